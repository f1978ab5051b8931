#include "transfers/regions.h"

#include "resources/buffer.h"

Surface region_surface(VkImage image, VkImageAspectFlags aspect, const VkImageSubresourceLayers *layers)
{
    bool volume = image->type == VK_IMAGE_TYPE_3D;
    return image_surface(image, aspect, layers->mipLevel, volume ? 0 : layers->baseArrayLayer,
                         volume ? VK_REMAINING_ARRAY_LAYERS : layers->layerCount);
}

/* Makes the depth count layers, where the image has those. */
static VkExtent3D sliced_extent(VkImage image, const Surface *surface, VkExtent3D extent)
{
    if (image->type != VK_IMAGE_TYPE_3D)
        extent.depth = surface->layers;
    return extent;
}

Copy region_into_image(VkImage image, const VkDeviceMemoryImageCopyKHR *region)
{
    Surface surface = region_surface(image, region->imageSubresource.aspectMask, &region->imageSubresource);
    PackedRegion packed = {
        .memory = device_address_bytes(region->addressRange.address),
        .row_length = region->addressRowLength,
        .height = region->addressImageHeight,
        .offset = region->imageOffset,
        .extent = sliced_extent(image, &surface, region->imageExtent),
    };
    return copy_into_surface(&surface, &packed);
}

Copy region_between_images(VkImage to, VkImage from, const VkImageCopy2 *region, VkImageAspectFlags aspect)
{
    /* The two masks differ only when each names one aspect. */
    VkImageAspectFlags to_aspects = region->dstSubresource.aspectMask;
    Surface source = region_surface(from, aspect, &region->srcSubresource);
    Surface target = region_surface(to, to_aspects == region->srcSubresource.aspectMask ? aspect : to_aspects,
                                    &region->dstSubresource);
    return (Copy){
        .to = surface_box(&target, region->dstOffset),
        .from = surface_box(&source, region->srcOffset),
        .size = surface_box_size(&source, sliced_extent(from, &source, region->extent)),
    };
}
