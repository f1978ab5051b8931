#pragma once

#include "object.h"
#include "resources/shared_table.h"
#include "texture.h"

/* Depth and stencil are planes too, in that order. */
typedef struct {
    PlaneLayout layout;
    uint8_t *address;                 /* NULL until memory is bound, unless the image is sparse */
    const SparseLevel *sparse_levels; /* MAX_LEVELS of them, if the layout is in blocks */
} ImagePlane;

typedef struct SparseSpace SparseSpace;

struct VkImage_T {
    Object object;
    const Format *format;
    VkImageType type;
    bool disjoint, is_sparse, shaders_may_write;
    /* No map, shader or other image may define its texels (the spec's "Memory Aliasing"). */
    bool changes_only_by_copies;
    uint32_t plane_count;
    ImagePlane planes[MAX_PLANES];
    SharedTable shared_views; /* see image_shared_texture */
    SparseSpace *sparse;
    /* The planes' sparse levels follow. */
};

/* Only lays it out. The image starts as zeros. */
void image_init(VkImage image, const VkImageCreateInfo *info, const Format *format);
uint32_t image_plane_of(VkImage image, VkImageAspectFlags aspect);
/* Where a plane starts when all share one binding; for the plane after the last, their size. */
VkDeviceSize image_plane_start(VkImage image, uint32_t plane);

/* One aspect of a level. Its layers are the slices of a 3D image. `layer_count` may be
 * VK_REMAINING_ARRAY_LAYERS. The colour aspect of a planar image gives its first plane. */
Surface image_surface(VkImage image, VkImageAspectFlags aspect, uint32_t level, uint32_t first_layer,
                      uint32_t layer_count);

/* Resolves VK_REMAINING_MIP_LEVELS. */
static inline uint32_t image_level_count(VkImage image, const VkImageSubresourceRange *range)
{
    return MIN(range->levelCount, image->planes[0].layout.levels - range->baseMipLevel);
}
