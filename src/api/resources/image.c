#include "resources/image.h"

#include "debug/check_mode.h"
#include "debug/inspection.h"
#include "present/swapchain.h"
#include "resources/memory.h"
#include "resources/sparse.h"

_Static_assert((int)MEMORY_SLACK >= (int)TEXEL_SLACK, "a texel buffer may end where its memory does");

void image_init(VkImage image, const VkImageCreateInfo *info, const Format *format)
{
    image->format = format;
    image->type = info->imageType;
    image->shaders_may_write = info->usage & VK_IMAGE_USAGE_STORAGE_BIT;
    image->plane_count = format_plane_count(format);
    image->is_sparse = info->flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT;
    image->disjoint = info->flags & VK_IMAGE_CREATE_DISJOINT_BIT && image->plane_count > 1;
    for (uint32_t p = 0; p < image->plane_count; p++) {
        uint32_t across = p ? 1U << format->chroma_shift[0] : 1, down = p ? 1U << format->chroma_shift[1] : 1;
        image->planes[p].layout = (PlaneLayout){
            .format = format_plane(format, p),
            .extent = {DIVIDE_UP(info->extent.width, across), DIVIDE_UP(info->extent.height, down),
                       info->extent.depth},
            .levels = MIN(info->mipLevels, MAX_LEVELS),
            .layers = info->arrayLayers,
            .samples = info->samples,
            .tight = info->tiling == VK_IMAGE_TILING_LINEAR,
            .in_blocks = image->is_sparse && info->flags & VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT &&
                         format_fits_sparse_blocks(format),
            .is_volume = info->imageType == VK_IMAGE_TYPE_3D,
        };
    }
}

uint32_t image_plane_of(VkImage image, VkImageAspectFlags aspect)
{
    switch (aspect) {
    case VK_IMAGE_ASPECT_STENCIL_BIT: return image->plane_count - 1;
    case VK_IMAGE_ASPECT_PLANE_1_BIT: return 1;
    case VK_IMAGE_ASPECT_PLANE_2_BIT: return 2;
    default: return 0;
    }
}

VkDeviceSize image_plane_start(VkImage image, uint32_t plane)
{
    VkDeviceSize offset = 0;
    for (uint32_t p = 0; p < plane; p++)
        offset += plane_size(&image->planes[p].layout);
    return offset;
}

Surface image_surface(VkImage image, VkImageAspectFlags aspect, uint32_t level, uint32_t first_layer,
                      uint32_t layer_count)
{
    const ImagePlane *plane = &image->planes[image_plane_of(image, aspect)];
    Surface surface = plane_surface(&plane->layout, plane->address, level);
    surface.sparse = plane->sparse_levels ? &plane->sparse_levels[MIN(level, MAX_LEVELS - 1)] : NULL;
    if (surface.memory)
        surface.memory = surface_address(&surface, 0, 0, first_layer);
    surface.layers = MIN(layer_count, surface.layers - first_layer);
    return surface;
}

static void place_planes(VkImage image, uint8_t *address)
{
    for (uint32_t p = 0; p < image->plane_count; p++)
        image->planes[p].address = address + image_plane_start(image, p);
}

static VkResult make_sparse(VkDevice device, VkImage image)
{
    /* Whatever writes texels leaves out the unbound ones, so these need no placeholder. */
    VkResult result =
        sparse_space_create(device, image_plane_start(image, image->plane_count), false, &image->sparse);
    if (result != VK_SUCCESS)
        return result;
    place_planes(image, image->sparse->residency.start);
    SparseLevel *next = (SparseLevel *)(image + 1);
    for (uint32_t p = 0; p < image->plane_count && image->planes[p].layout.in_blocks; p++) {
        image->planes[p].sparse_levels = next;
        for (uint32_t level = 0; level < MAX_LEVELS; level++)
            *next++ = sparse_level(&image->planes[p].layout, &image->sparse->residency, level);
    }
    return VK_SUCCESS;
}

VkResult inlay_CreateImage(VkDevice device, const VkImageCreateInfo *info,
                           const VkAllocationCallbacks *allocator, VkImage *created)
{
    const Format *format = format_find(info->format);
    if (!format)
        return VK_ERROR_FORMAT_NOT_SUPPORTED;
    struct VkImage_T image = {0};
    image_init(&image, info, format);
    image.changes_only_by_copies =
        format_is_compressed(format) && !image.is_sparse && info->tiling == VK_IMAGE_TILING_OPTIMAL &&
        info->initialLayout != VK_IMAGE_LAYOUT_PREINITIALIZED &&
        !(info->flags & (VK_IMAGE_CREATE_ALIAS_BIT | VK_IMAGE_CREATE_BLOCK_TEXEL_VIEW_COMPATIBLE_BIT));
    if (image_plane_start(&image, image.plane_count) > MAX_IMAGE_BYTES)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    size_t sparse_levels = image.planes[0].layout.in_blocks ? (size_t)image.plane_count * MAX_LEVELS : 0;
    *created = object_create(device, allocator, sizeof image + sparse_levels * sizeof(SparseLevel));
    if (!*created)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    **created = image;
    shared_table_init(&(*created)->shared_views);
    VkResult result = image.is_sparse ? make_sparse(device, *created) : VK_SUCCESS;
    if (result != VK_SUCCESS) {
        inlay_DestroyImage(device, *created, allocator);
        *created = VK_NULL_HANDLE;
    }
    return result;
}

void inlay_DestroyImage(VkDevice device, VkImage image, const VkAllocationCallbacks *allocator)
{
    if (is_inspected(device))
        inspector_remove(device->inspector, image);
    if (image) {
        shared_table_destroy(&image->shared_views);
        sparse_space_destroy(image->sparse);
    }
    object_destroy(device, allocator, image);
}

void inlay_GetImageSubresourceLayout(VkDevice device, VkImage image, const VkImageSubresource *subresource,
                                     VkSubresourceLayout *layout)
{
    uint32_t index = image_plane_of(image, subresource->aspectMask);
    const PlaneLayout *plane = &image->planes[index].layout;
    Surface surface = plane_surface(plane, NULL, subresource->mipLevel);
    *layout = (VkSubresourceLayout){
        .offset = (image->disjoint ? 0 : image_plane_start(image, index)) +
                  plane_level_offset(plane, subresource->mipLevel) +
                  subresource->arrayLayer * surface.layer_pitch,
        .size = surface.layer_pitch * (surface.layers / plane->layers),
        .rowPitch = surface.row_pitch,
        .arrayPitch = surface.layer_pitch,
        .depthPitch = surface.layer_pitch,
    };
    /* Its pitches are those within a block. */
    if (plane->in_blocks && subresource->mipLevel < sparse_tail_level(plane)) {
        uint64_t start = plane_level_offset(plane, subresource->mipLevel);
        layout->size = (plane_level_offset(plane, subresource->mipLevel + 1) - start) / plane->layers;
        layout->offset = image_plane_start(image, index) + start + subresource->arrayLayer * layout->size;
    }
}

void inlay_GetImageSubresourceLayout2(VkDevice device, VkImage image, const VkImageSubresource2 *subresource,
                                      VkSubresourceLayout2 *layout)
{
    inlay_GetImageSubresourceLayout(device, image, &subresource->imageSubresource,
                                    &layout->subresourceLayout);
    VkSubresourceHostMemcpySize *host_copy =
        (void *)chain_find(layout->pNext, VK_STRUCTURE_TYPE_SUBRESOURCE_HOST_MEMCPY_SIZE);
    if (host_copy)
        host_copy->size = layout->subresourceLayout.size;
}

void inlay_GetDeviceImageSubresourceLayout(VkDevice device, const VkDeviceImageSubresourceInfo *info,
                                           VkSubresourceLayout2 *layout)
{
    const Format *format = format_find(info->pCreateInfo->format);
    if (!format) {
        layout->subresourceLayout = (VkSubresourceLayout){0};
        return;
    }
    struct VkImage_T image = {0};
    image_init(&image, info->pCreateInfo, format);
    inlay_GetImageSubresourceLayout2(device, &image, info->pSubresource, layout);
}

/* ---- Memory ---- */

static void requirements_of(VkImage image, VkImageAspectFlags aspect, VkMemoryRequirements2 *requirements)
{
    VkDeviceSize size = image->disjoint ? plane_size(&image->planes[image_plane_of(image, aspect)].layout)
                                        : image_plane_start(image, image->plane_count);
    memory_requirements_fill(size, PLANE_ALIGNMENT, image->is_sparse, requirements);
}

void inlay_GetImageMemoryRequirements2(VkDevice device, const VkImageMemoryRequirementsInfo2 *info,
                                       VkMemoryRequirements2 *requirements)
{
    const VkImagePlaneMemoryRequirementsInfo *plane =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO);
    requirements_of(info->image, plane ? plane->planeAspect : 0, requirements);
}

void inlay_GetImageMemoryRequirements(VkDevice device, VkImage image, VkMemoryRequirements *requirements)
{
    VkMemoryRequirements2 wrapped = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    requirements_of(image, 0, &wrapped);
    *requirements = wrapped.memoryRequirements;
}

void inlay_GetDeviceImageMemoryRequirements(VkDevice device, const VkDeviceImageMemoryRequirements *info,
                                            VkMemoryRequirements2 *requirements)
{
    const Format *format = format_find(info->pCreateInfo->format);
    struct VkImage_T image = {0};
    if (format)
        image_init(&image, info->pCreateInfo, format);
    requirements_of(&image, info->planeAspect, requirements);
}

static uint8_t *address_to_bind(const VkBindImageMemoryInfo *info)
{
    const VkBindImageMemorySwapchainInfoKHR *alias =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR);
    if (alias && alias->swapchain)
        return presenter_memory(alias->swapchain->presenter, alias->imageIndex);
    return info->memory->address + info->memoryOffset;
}

VkResult inlay_BindImageMemory2(VkDevice device, uint32_t count, const VkBindImageMemoryInfo *infos)
{
    for (const VkBindImageMemoryInfo *info = infos; info < infos + count; info++) {
        VkImage image = info->image;
        uint8_t *address = address_to_bind(info);
        memory_report_bound(info->pNext);
        if (image->is_sparse) /* against VUID-VkBindImageMemoryInfo-image-01045 */
            continue;
        image->changes_only_by_copies &= info->memory && !memory_is_shared(info->memory);
        if (is_checked(device))
            check_note_image_memory(device, image, info->memory, address);
        const VkBindImagePlaneMemoryInfo *plane =
            chain_find(info->pNext, VK_STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO);
        if (image->disjoint && plane) {
            image->planes[image_plane_of(image, plane->planeAspect)].address = address;
            continue;
        }
        place_planes(image, address);
        if (is_inspected(device))
            inspection_note_image(device, image, info->memory);
    }
    return VK_SUCCESS;
}

VkResult inlay_BindImageMemory(VkDevice device, VkImage image, VkDeviceMemory memory, VkDeviceSize offset)
{
    return inlay_BindImageMemory2(
        device, 1, &(VkBindImageMemoryInfo){.image = image, .memory = memory, .memoryOffset = offset});
}
