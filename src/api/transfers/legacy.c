/* The transfer commands of Vulkan 1.0, forwarded a region at a time to their "2" forms. */
#include "object.h"

void inlay_CmdCopyBuffer(VkCommandBuffer commands, VkBuffer from, VkBuffer to, uint32_t count,
                         const VkBufferCopy *regions)
{
    for (const VkBufferCopy *old = regions; old < regions + count; old++) {
        VkBufferCopy2 region = {.srcOffset = old->srcOffset, .dstOffset = old->dstOffset, .size = old->size};
        VkCopyBufferInfo2 info = {.srcBuffer = from, .dstBuffer = to, .regionCount = 1, .pRegions = &region};
        inlay_CmdCopyBuffer2(commands, &info);
    }
}

static VkBufferImageCopy2 buffer_image_region(const VkBufferImageCopy *old)
{
    return (VkBufferImageCopy2){
        .bufferOffset = old->bufferOffset,
        .bufferRowLength = old->bufferRowLength,
        .bufferImageHeight = old->bufferImageHeight,
        .imageSubresource = old->imageSubresource,
        .imageOffset = old->imageOffset,
        .imageExtent = old->imageExtent,
    };
}

void inlay_CmdCopyBufferToImage(VkCommandBuffer commands, VkBuffer from, VkImage to, VkImageLayout layout,
                                uint32_t count, const VkBufferImageCopy *regions)
{
    for (uint32_t i = 0; i < count; i++) {
        VkBufferImageCopy2 region = buffer_image_region(&regions[i]);
        VkCopyBufferToImageInfo2 info = {
            .srcBuffer = from, .dstImage = to, .regionCount = 1, .pRegions = &region};
        inlay_CmdCopyBufferToImage2(commands, &info);
    }
}

void inlay_CmdCopyImageToBuffer(VkCommandBuffer commands, VkImage from, VkImageLayout layout, VkBuffer to,
                                uint32_t count, const VkBufferImageCopy *regions)
{
    for (uint32_t i = 0; i < count; i++) {
        VkBufferImageCopy2 region = buffer_image_region(&regions[i]);
        VkCopyImageToBufferInfo2 info = {
            .srcImage = from, .dstBuffer = to, .regionCount = 1, .pRegions = &region};
        inlay_CmdCopyImageToBuffer2(commands, &info);
    }
}

void inlay_CmdCopyImage(VkCommandBuffer commands, VkImage from, VkImageLayout from_layout, VkImage to,
                        VkImageLayout to_layout, uint32_t count, const VkImageCopy *regions)
{
    for (const VkImageCopy *old = regions; old < regions + count; old++) {
        VkImageCopy2 region = {
            .srcSubresource = old->srcSubresource,
            .srcOffset = old->srcOffset,
            .dstSubresource = old->dstSubresource,
            .dstOffset = old->dstOffset,
            .extent = old->extent,
        };
        VkCopyImageInfo2 info = {.srcImage = from, .dstImage = to, .regionCount = 1, .pRegions = &region};
        inlay_CmdCopyImage2(commands, &info);
    }
}

void inlay_CmdBlitImage(VkCommandBuffer commands, VkImage from, VkImageLayout from_layout, VkImage to,
                        VkImageLayout to_layout, uint32_t count, const VkImageBlit *regions, VkFilter filter)
{
    for (const VkImageBlit *old = regions; old < regions + count; old++) {
        VkImageBlit2 region = {
            .srcSubresource = old->srcSubresource,
            .srcOffsets = {old->srcOffsets[0], old->srcOffsets[1]},
            .dstSubresource = old->dstSubresource,
            .dstOffsets = {old->dstOffsets[0], old->dstOffsets[1]},
        };
        VkBlitImageInfo2 info = {
            .srcImage = from, .dstImage = to, .regionCount = 1, .pRegions = &region, .filter = filter};
        inlay_CmdBlitImage2(commands, &info);
    }
}

void inlay_CmdResolveImage(VkCommandBuffer commands, VkImage from, VkImageLayout from_layout, VkImage to,
                           VkImageLayout to_layout, uint32_t count, const VkImageResolve *regions)
{
    for (const VkImageResolve *old = regions; old < regions + count; old++) {
        VkImageResolve2 region = {
            .srcSubresource = old->srcSubresource,
            .srcOffset = old->srcOffset,
            .dstSubresource = old->dstSubresource,
            .dstOffset = old->dstOffset,
            .extent = old->extent,
        };
        VkResolveImageInfo2 info = {.srcImage = from, .dstImage = to, .regionCount = 1, .pRegions = &region};
        inlay_CmdResolveImage2(commands, &info);
    }
}
