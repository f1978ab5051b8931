#include "resources/image.h"

#include "debug/check_mode.h"
#include "debug/inspection.h"
#include "present/swapchain.h"
#include "resources/memory.h"

_Static_assert((int)MEMORY_SLACK >= (int)TEXEL_SLACK, "a texel buffer may end where its memory does");

static void image_init(VkImage image, const VkImageCreateInfo *info, const Format *format)
{
    image->format = format;
    image->type = info->imageType;
    image->shaders_may_write = info->usage & VK_IMAGE_USAGE_STORAGE_BIT;
    image->plane_count = format_plane_count(format);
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
        };
    }
}

static uint32_t plane_of(VkImage image, VkImageAspectFlags aspect)
{
    switch (aspect) {
    case VK_IMAGE_ASPECT_STENCIL_BIT: return image->plane_count - 1;
    case VK_IMAGE_ASPECT_PLANE_1_BIT: return 1;
    case VK_IMAGE_ASPECT_PLANE_2_BIT: return 2;
    default: return 0;
    }
}

/* Where a plane starts when all share one binding; for the plane after the last, their size. */
static VkDeviceSize plane_start(VkImage image, uint32_t plane)
{
    VkDeviceSize offset = 0;
    for (uint32_t p = 0; p < plane; p++)
        offset += plane_size(&image->planes[p].layout);
    return offset;
}

Surface image_surface(VkImage image, VkImageAspectFlags aspect, uint32_t level, uint32_t first_layer,
                      uint32_t layer_count)
{
    const ImagePlane *plane = &image->planes[plane_of(image, aspect)];
    Surface surface = plane_surface(&plane->layout, plane->address, level);
    if (surface.memory)
        surface.memory += first_layer * surface.layer_pitch;
    surface.layers = MIN(layer_count, surface.layers - first_layer);
    return surface;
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
        format_is_compressed(format) && info->tiling == VK_IMAGE_TILING_OPTIMAL &&
        info->initialLayout != VK_IMAGE_LAYOUT_PREINITIALIZED &&
        !(info->flags & (VK_IMAGE_CREATE_ALIAS_BIT | VK_IMAGE_CREATE_BLOCK_TEXEL_VIEW_COMPATIBLE_BIT));
    if (plane_start(&image, image.plane_count) > MAX_IMAGE_BYTES)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    *created = object_create(device, allocator, sizeof image);
    if (!*created)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    **created = image;
    shared_table_init(&(*created)->shared_views);
    return VK_SUCCESS;
}

void inlay_DestroyImage(VkDevice device, VkImage image, const VkAllocationCallbacks *allocator)
{
    if (is_inspected(device))
        inspector_remove(device->inspector, image);
    if (image)
        shared_table_destroy(&image->shared_views);
    object_destroy(device, allocator, image);
}

void inlay_GetImageSubresourceLayout(VkDevice device, VkImage image, const VkImageSubresource *subresource,
                                     VkSubresourceLayout *layout)
{
    uint32_t index = plane_of(image, subresource->aspectMask);
    const PlaneLayout *plane = &image->planes[index].layout;
    Surface surface = plane_surface(plane, NULL, subresource->mipLevel);
    *layout = (VkSubresourceLayout){
        .offset = (image->disjoint ? 0 : plane_start(image, index)) +
                  plane_level_offset(plane, subresource->mipLevel) +
                  subresource->arrayLayer * surface.layer_pitch,
        .size = surface.layer_pitch * (surface.layers / plane->layers),
        .rowPitch = surface.row_pitch,
        .arrayPitch = surface.layer_pitch,
        .depthPitch = surface.layer_pitch,
    };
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
    VkDeviceSize size = image->disjoint ? plane_size(&image->planes[plane_of(image, aspect)].layout)
                                        : plane_start(image, image->plane_count);
    memory_requirements_fill(size, PLANE_ALIGNMENT, requirements);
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
        image->changes_only_by_copies &= info->memory && !memory_is_shared(info->memory);
        if (is_checked(device))
            checker_add_parent(device->hooks.checker, HANDLE(IMAGE, image),
                               HANDLE(DEVICE_MEMORY, info->memory));
        const VkBindImagePlaneMemoryInfo *plane =
            chain_find(info->pNext, VK_STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO);
        if (image->disjoint && plane) {
            image->planes[plane_of(image, plane->planeAspect)].address = address;
            continue;
        }
        for (uint32_t p = 0; p < image->plane_count; p++)
            image->planes[p].address = address + plane_start(image, p);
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

/* ---- No image is sparse. ---- */

void inlay_GetImageSparseMemoryRequirements(VkDevice device, VkImage image, uint32_t *count,
                                            VkSparseImageMemoryRequirements *requirements)
{
    *count = 0;
}

void inlay_GetImageSparseMemoryRequirements2(VkDevice device,
                                             const VkImageSparseMemoryRequirementsInfo2 *info,
                                             uint32_t *count, VkSparseImageMemoryRequirements2 *requirements)
{
    *count = 0;
}

void inlay_GetDeviceImageSparseMemoryRequirements(VkDevice device,
                                                  const VkDeviceImageMemoryRequirements *info,
                                                  uint32_t *count,
                                                  VkSparseImageMemoryRequirements2 *requirements)
{
    *count = 0;
}
