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

static void init_texture(ImageView *view, VkComponentMapping swizzle, VkSamplerYcbcrConversion conversion)
{
    uint32_t level_count = view->range.levelCount,
             plane_count = conversion ? format_plane_count(view->format) : 1;
    Surface levels[MAX_PLANES][MAX_LEVELS];
    for (uint32_t p = 0; p < plane_count; p++) {
        VkImageAspectFlags aspect =
            plane_count > 1 ? (uint32_t)VK_IMAGE_ASPECT_PLANE_0_BIT << p : view->range.aspectMask;
        for (uint32_t level = 0; level < level_count; level++)
            levels[p][level] = level_surface(view, aspect, level);
    }
    if (conversion)
        texture_init_ycbcr(&view->texture, view->ycbcr, (const Surface *[]){levels[0], levels[1], levels[2]},
                           level_count, &conversion->info);
    else
        texture_init(&view->texture, levels[0], level_count, swizzle);
}

VkResult inlay_CreateImageView(VkDevice device, const VkImageViewCreateInfo *info,
                               const VkAllocationCallbacks *allocator, VkImageView *created)
{
    const Format *format = format_find(info->format);
    if (!format)
        return VK_ERROR_FORMAT_NOT_SUPPORTED;
    const VkSamplerYcbcrConversionInfo *chained =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_SAMPLER_YCBCR_CONVERSION_INFO);
    VkSamplerYcbcrConversion conversion = chained ? chained->conversion : NULL;
    ImageView *view =
        host_alloc(device_allocator(device, allocator), sizeof *view + (conversion ? sizeof *view->ycbcr : 0),
                   alignof(ImageView), VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!view)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    view->image = info->image;
    view->format = format;
    view->range = info->subresourceRange;
    view->range.levelCount = image_level_count(info->image, &info->subresourceRange);
    /* Each level of a 3D view has all the slices that it happens to have. */
    if (info->viewType == VK_IMAGE_VIEW_TYPE_3D)
        view->range.layerCount = VK_REMAINING_ARRAY_LAYERS;
    init_texture(view, info->components, conversion);
    if (is_checked(device))
        checker_add_parent(device->hooks.checker, HANDLE(IMAGE_VIEW, view), HANDLE(IMAGE, info->image));
    *created = view;
    return VK_SUCCESS;
}

void inlay_DestroyImageView(VkDevice device, VkImageView view, const VkAllocationCallbacks *allocator)
{
    object_destroy(device, allocator, view);
}
