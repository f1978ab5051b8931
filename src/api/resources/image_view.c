#include "resources/image_view.h"

#include "debug/check_mode.h"
#include "device/device.h"
#include "resources/sampler.h"

/* One level of the view, counted from its first, in the view's format. */
static Surface level_surface(const ImageView *view, VkImageAspectFlags aspect, uint32_t level)
{
    const VkImageSubresourceRange *range = &view->range;
    Surface surface = image_surface(view->image, aspect, range->baseMipLevel + level, range->baseArrayLayer,
                                    range->layerCount);
    if (view->format->packing == PACKING_PLANES || view->format->aspects != VK_IMAGE_ASPECT_COLOR_BIT)
        return surface;
    if (view->format->block_width == 1) { /* each block of a compressed image is then a texel */
        surface.width = DIVIDE_UP(surface.width, surface.format->block_width);
        surface.height = DIVIDE_UP(surface.height, surface.format->block_height);
    }
    surface.format = view->format;
    return surface;
}

Surface image_view_surface(const ImageView *view, VkImageAspectFlagBits aspect)
{
    if (!(view->format->aspects & aspect))
        return (Surface){0};
    return level_surface(view, aspect == VK_IMAGE_ASPECT_COLOR_BIT ? view->range.aspectMask : aspect, 0);
}

/* All that makes a view what it is, with the chained structures by value. */
typedef struct {
    VkImage image;
    const Format *format;
    VkComponentMapping swizzle;
    VkImageSubresourceRange range;
    float min_level;
    uint32_t first_slice, slice_count; /* that a storage image sees */
    bool converts;
    VkSamplerYcbcrConversionCreateInfo conversion;
} ViewDescription;

/* False for an unknown format. The padding is cleared, so that equal views have equal bytes. */
static bool describe_view(const VkImageViewCreateInfo *info, ViewDescription *view)
{
    memset(view, 0, sizeof *view);
    view->image = info->image;
    view->format = format_find(info->format);
    view->swizzle = info->components;
    view->range = info->subresourceRange;
    view->range.levelCount = image_level_count(info->image, &info->subresourceRange);
    /* Each level of a 3D view has all the slices that it happens to have. */
    if (info->viewType == VK_IMAGE_VIEW_TYPE_3D)
        view->range.layerCount = VK_REMAINING_ARRAY_LAYERS;

    const VkImageViewMinLodCreateInfoEXT *clamp =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_IMAGE_VIEW_MIN_LOD_CREATE_INFO_EXT);
    if (clamp && clamp->minLod > (float)view->range.baseMipLevel)
        view->min_level = clamp->minLod - (float)view->range.baseMipLevel;

    const VkImageViewSlicedCreateInfoEXT *sliced =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_IMAGE_VIEW_SLICED_CREATE_INFO_EXT);
    view->first_slice = sliced ? sliced->sliceOffset : 0;
    view->slice_count = sliced ? sliced->sliceCount : VK_REMAINING_3D_SLICES_EXT;

    const VkSamplerYcbcrConversionInfo *ycbcr =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_SAMPLER_YCBCR_CONVERSION_INFO);
    view->converts = ycbcr && ycbcr->conversion;
    if (view->converts)
        memcpy(&view->conversion, &ycbcr->conversion->info, sizeof view->conversion);
    return view->format != NULL;
}

static bool differs_as_storage(const ViewDescription *view)
{
    return view->min_level > 0 || view->first_slice || view->slice_count != VK_REMAINING_3D_SLICES_EXT;
}

static size_t view_size(const ViewDescription *view)
{
    return sizeof(ImageView) + (view->converts             ? sizeof(YcbcrTexture)
                                : differs_as_storage(view) ? sizeof(Texture)
                                                           : 0);
}

/* A storage image has only one level. */
static void init_storage_texture(Texture *texture, Surface level, const ViewDescription *view)
{
    uint32_t first = MIN(view->first_slice, level.layers - 1);
    if (level.memory)
        level.memory = surface_address(&level, 0, 0, first);
    level.layers = CLAMP(view->slice_count, 1, level.layers - first);
    texture_init(texture, &level, 1, view->swizzle);
}

/* `memory` is view_size bytes of zeros, and `context` is the ViewDescription. */
static void init_view(void *memory, const void *context)
{
    const ViewDescription *wanted = context;
    ImageView *view = memory;
    view->image = wanted->image;
    view->format = wanted->format;
    view->range = wanted->range;

    uint32_t level_count = view->range.levelCount,
             plane_count = wanted->converts ? format_plane_count(view->format) : 1;
    Surface levels[MAX_PLANES][MAX_LEVELS];
    for (uint32_t p = 0; p < plane_count; p++) {
        VkImageAspectFlags aspect =
            plane_count > 1 ? (uint32_t)VK_IMAGE_ASPECT_PLANE_0_BIT << p : view->range.aspectMask;
        for (uint32_t level = 0; level < level_count; level++)
            levels[p][level] = level_surface(view, aspect, level);
    }
    void *appendix = view + 1;
    if (wanted->converts) {
        texture_init_ycbcr(&view->texture, appendix, (const Surface *[]){levels[0], levels[1], levels[2]},
                           level_count, &wanted->conversion);
        return;
    }
    texture_init(&view->texture, levels[0], level_count, wanted->swizzle);
    if (differs_as_storage(wanted)) {
        init_storage_texture(appendix, levels[0][0], wanted);
        view->texture.storage = appendix;
        texture_set_min_level(&view->texture, wanted->min_level);
    }
}

VkResult image_shared_texture(VkDevice device, const VkImageViewCreateInfo *info, const Texture **texture)
{
    ViewDescription wanted;
    if (!describe_view(info, &wanted))
        return VK_ERROR_FORMAT_NOT_SUPPORTED;
    SharedRequest request = {
        .key = &wanted,
        .key_size = sizeof wanted,
        .value_size = view_size(&wanted),
        .init = init_view,
        .context = &wanted,
    };
    const ImageView *view = shared_table_get(&info->image->shared_views, &request);
    if (!view)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    *texture = &view->texture;
    return VK_SUCCESS;
}

VkResult inlay_CreateImageView(VkDevice device, const VkImageViewCreateInfo *info,
                               const VkAllocationCallbacks *allocator, VkImageView *created)
{
    ViewDescription wanted;
    if (!describe_view(info, &wanted))
        return VK_ERROR_FORMAT_NOT_SUPPORTED;
    ImageView *view = host_alloc(device_allocator(device, allocator), view_size(&wanted), alignof(ImageView),
                                 VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!view)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    init_view(view, &wanted);
    if (info->image->changes_only_by_copies && format_is_compressed(view->format))
        view->texture.twin = twin_create(device->kernels, &view->texture);
    if (is_checked(device))
        checker_add_parent(device->hooks.checker, HANDLE(IMAGE_VIEW, view), HANDLE(IMAGE, info->image));
    *created = view;
    return VK_SUCCESS;
}

void inlay_DestroyImageView(VkDevice device, VkImageView view, const VkAllocationCallbacks *allocator)
{
    if (view)
        twin_destroy(device->kernels, view->texture.twin);
    object_destroy(device, allocator, view);
}
