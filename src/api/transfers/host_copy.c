/* Copies to, from and between images, on the calling thread (VK_EXT_host_image_copy). */
#include "transfers/host_copy.h"

#include "debug/check_mode.h"
#include "device/device.h"
#include "transfers/regions.h"

/* ---- An image's bytes are the same in every layout. ---- */

static const VkImageLayout layouts[] = {
    VK_IMAGE_LAYOUT_GENERAL,
    VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL,
    VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
    VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL,
    VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL,
    VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
    VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
    VK_IMAGE_LAYOUT_PREINITIALIZED,
    VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL,
    VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL,
    VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_OPTIMAL,
    VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_OPTIMAL,
    VK_IMAGE_LAYOUT_STENCIL_ATTACHMENT_OPTIMAL,
    VK_IMAGE_LAYOUT_STENCIL_READ_ONLY_OPTIMAL,
    VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL,
    VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL,
    VK_IMAGE_LAYOUT_RENDERING_LOCAL_READ,
    VK_IMAGE_LAYOUT_PRESENT_SRC_KHR,
    VK_IMAGE_LAYOUT_ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT,
};

static void list_layouts(uint32_t *count, VkImageLayout *list)
{
    enumerate(COUNT_OF(layouts), count, list);
    if (list)
        memcpy(list, layouts, *count * sizeof *list);
}

void host_copy_layouts_fill(void *chain)
{
    VkPhysicalDeviceHostImageCopyProperties *own =
        (void *)chain_find(chain, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_HOST_IMAGE_COPY_PROPERTIES);
    if (own) {
        list_layouts(&own->copySrcLayoutCount, own->pCopySrcLayouts);
        list_layouts(&own->copyDstLayoutCount, own->pCopyDstLayouts);
    }
    VkPhysicalDeviceVulkan14Properties *core =
        (void *)chain_find(chain, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_4_PROPERTIES);
    if (core) {
        list_layouts(&core->copySrcLayoutCount, core->pCopySrcLayouts);
        list_layouts(&core->copyDstLayoutCount, core->pCopyDstLayouts);
    }
}

VkResult inlay_TransitionImageLayout(VkDevice device, uint32_t count,
                                     const VkHostImageLayoutTransitionInfo *transitions)
{
    return VK_SUCCESS;
}

/* ---- Copies ---- */

static Copy host_into_image(VkImage image, VkHostImageCopyFlags flags, const VkMemoryToImageCopy *region)
{
    /* Sparse blocks may be unbound. Packed texels take no more room than they do. */
    if (!(flags & VK_HOST_IMAGE_COPY_MEMCPY_BIT) || image->planes[0].layout.in_blocks)
        return region_into_image(image, &(VkDeviceMemoryImageCopyKHR){
                                            .addressRange.address = (uintptr_t)region->pHostPointer,
                                            .addressRowLength = region->memoryRowLength,
                                            .addressImageHeight = region->memoryImageHeight,
                                            .imageSubresource = region->imageSubresource,
                                            .imageOffset = region->imageOffset,
                                            .imageExtent = region->imageExtent,
                                        });
    /* Whole subresources as they lie, padding included; VkSubresourceHostMemcpySize agrees. */
    Surface surface = region_surface(image, region->imageSubresource.aspectMask, &region->imageSubresource);
    return (Copy){
        .to = {surface.memory},
        .from = {(uint8_t *)region->pHostPointer},
        .size = {surface.layers * surface.layer_pitch, 1, 1},
    };
}

static void copy_into_image(VkDevice device, Copy copy)
{
    if (is_checked(device))
        check_note_host_copy(device, &copy);
    transfer_copy_here(device->kernels, copy, device->settings->optimise);
}

VkResult inlay_CopyMemoryToImage(VkDevice device, const VkCopyMemoryToImageInfo *info)
{
    for (uint32_t i = 0; i < info->regionCount; i++)
        copy_into_image(device, host_into_image(info->dstImage, info->flags, &info->pRegions[i]));
    return VK_SUCCESS;
}

VkResult inlay_CopyImageToMemory(VkDevice device, const VkCopyImageToMemoryInfo *info)
{
    for (uint32_t i = 0; i < info->regionCount; i++) {
        const VkImageToMemoryCopy *region = &info->pRegions[i];
        VkMemoryToImageCopy inward = {
            .pHostPointer = region->pHostPointer,
            .memoryRowLength = region->memoryRowLength,
            .memoryImageHeight = region->memoryImageHeight,
            .imageSubresource = region->imageSubresource,
            .imageOffset = region->imageOffset,
            .imageExtent = region->imageExtent,
        };
        transfer_copy_here(device->kernels,
                           copy_reversed(host_into_image(info->srcImage, info->flags, &inward)),
                           device->settings->optimise);
    }
    return VK_SUCCESS;
}

/* With VK_HOST_IMAGE_COPY_MEMCPY_BIT the images are alike and the regions whole, so the texels come out the
 * same without heeding it. */
VkResult inlay_CopyImageToImage(VkDevice device, const VkCopyImageToImageInfo *info)
{
    for (const VkImageCopy2 *region = info->pRegions; region < info->pRegions + info->regionCount; region++)
        for_each_bit (bit, region->srcSubresource.aspectMask)
            copy_into_image(device, region_between_images(info->dstImage, info->srcImage, region, 1U << bit));
    return VK_SUCCESS;
}
