/* Records copies, clears, blits and resolves. Commands on buffers forward to those on addresses. */
#include "commands/command_buffer.h"
#include "device/device.h"
#include "resources/buffer.h"
#include "transfers/regions.h"

static void record_copy(VkCommandBuffer commands, Copy copy)
{
    command_record(commands, transfer_copy, &copy, sizeof copy);
}

static VkDeviceAddressRangeKHR range_of(VkBuffer buffer, VkDeviceSize offset, VkDeviceSize size)
{
    return (VkDeviceAddressRangeKHR){(uintptr_t)buffer->address + offset, buffer_range(buffer, offset, size)};
}

/* ---- Plain memory ---- */

static void record_bytes(VkCommandBuffer commands, uint8_t *to, uint8_t *from, VkDeviceSize size)
{
    record_copy(commands, (Copy){.to = {to}, .from = {from}, .size = {size, 1, 1}});
}

void inlay_CmdCopyMemoryKHR(VkCommandBuffer commands, const VkCopyDeviceMemoryInfoKHR *info)
{
    for (uint32_t i = 0; i < info->regionCount; i++) {
        const VkDeviceMemoryCopyKHR *region = &info->pRegions[i];
        record_bytes(commands, device_address_bytes(region->dstRange.address),
                     device_address_bytes(region->srcRange.address), region->srcRange.size);
    }
}

void inlay_CmdCopyBuffer2(VkCommandBuffer commands, const VkCopyBufferInfo2 *info)
{
    for (const VkBufferCopy2 *region = info->pRegions; region < info->pRegions + info->regionCount; region++)
        record_bytes(commands, info->dstBuffer->address + region->dstOffset,
                     info->srcBuffer->address + region->srcOffset, region->size);
}

void inlay_CmdCopyMemoryIndirectKHR(VkCommandBuffer commands, const VkCopyMemoryIndirectInfoKHR *info)
{
    IndirectCopies copies = {
        .records = device_address_bytes(info->copyAddressRange.address),
        .stride = info->copyAddressRange.stride,
        .count = info->copyCount,
    };
    command_record(commands, transfer_indirect_copies, &copies, sizeof copies);
}

void inlay_CmdUpdateMemoryKHR(VkCommandBuffer commands, const VkDeviceAddressRangeKHR *range,
                              VkAddressCommandFlagsKHR flags, VkDeviceSize size, const void *data)
{
    void *copy = command_copy(commands, data, size);
    if (copy)
        record_bytes(commands, device_address_bytes(range->address), copy, size);
}

void inlay_CmdUpdateBuffer(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset, VkDeviceSize size,
                           const void *data)
{
    VkDeviceAddressRangeKHR range = range_of(buffer, offset, size);
    inlay_CmdUpdateMemoryKHR(commands, &range, 0, size, data);
}

void inlay_CmdFillMemoryKHR(VkCommandBuffer commands, const VkDeviceAddressRangeKHR *range,
                            VkAddressCommandFlagsKHR flags, uint32_t word)
{
    Fill fill = {
        .to = {device_address_bytes(range->address)},
        .size = {range->size / sizeof word * sizeof word, 1, 1},
        .pattern = {word},
        .pattern_bytes = sizeof word,
    };
    command_record(commands, transfer_fill, &fill, sizeof fill);
}

void inlay_CmdFillBuffer(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset, VkDeviceSize size,
                         uint32_t word)
{
    VkDeviceAddressRangeKHR range = range_of(buffer, offset, size);
    inlay_CmdFillMemoryKHR(commands, &range, 0, word);
}

/* ---- Copies of images ---- */

void inlay_CmdCopyMemoryToImageKHR(VkCommandBuffer commands, const VkCopyDeviceMemoryImageInfoKHR *info)
{
    for (uint32_t i = 0; i < info->regionCount; i++)
        record_copy(commands, region_into_image(info->image, &info->pRegions[i]));
}

void inlay_CmdCopyImageToMemoryKHR(VkCommandBuffer commands, const VkCopyDeviceMemoryImageInfoKHR *info)
{
    for (uint32_t i = 0; i < info->regionCount; i++)
        record_copy(commands, copy_reversed(region_into_image(info->image, &info->pRegions[i])));
}

static Copy buffer_into_image(VkBuffer buffer, VkImage image, const VkBufferImageCopy2 *region)
{
    return region_into_image(image, &(VkDeviceMemoryImageCopyKHR){
                                        .addressRange = range_of(buffer, region->bufferOffset, VK_WHOLE_SIZE),
                                        .addressRowLength = region->bufferRowLength,
                                        .addressImageHeight = region->bufferImageHeight,
                                        .imageSubresource = region->imageSubresource,
                                        .imageOffset = region->imageOffset,
                                        .imageExtent = region->imageExtent,
                                    });
}

void inlay_CmdCopyBufferToImage2(VkCommandBuffer commands, const VkCopyBufferToImageInfo2 *info)
{
    for (uint32_t i = 0; i < info->regionCount; i++)
        record_copy(commands, buffer_into_image(info->srcBuffer, info->dstImage, &info->pRegions[i]));
}

void inlay_CmdCopyImageToBuffer2(VkCommandBuffer commands, const VkCopyImageToBufferInfo2 *info)
{
    for (uint32_t i = 0; i < info->regionCount; i++)
        record_copy(commands,
                    copy_reversed(buffer_into_image(info->dstBuffer, info->srcImage, &info->pRegions[i])));
}

void inlay_CmdCopyMemoryToImageIndirectKHR(VkCommandBuffer commands,
                                           const VkCopyMemoryToImageIndirectInfoKHR *info)
{
    for (uint32_t i = 0; i < info->copyCount; i++) {
        /* Here alone, the layers of a subresource may be slices of a 3D image. */
        const VkImageSubresourceLayers *layers = &info->pImageSubresources[i];
        IndirectUpload upload = {
            .record =
                device_address_bytes(info->copyAddressRange.address + i * info->copyAddressRange.stride),
            .to = image_surface(info->dstImage, layers->aspectMask, layers->mipLevel, layers->baseArrayLayer,
                                layers->layerCount),
        };
        command_record(commands, transfer_indirect_upload, &upload, sizeof upload);
    }
}

void inlay_CmdCopyImage2(VkCommandBuffer commands, const VkCopyImageInfo2 *info)
{
    for (const VkImageCopy2 *region = info->pRegions; region < info->pRegions + info->regionCount; region++)
        for_each_bit (bit, region->srcSubresource.aspectMask)
            record_copy(commands, region_between_images(info->dstImage, info->srcImage, region, 1U << bit));
}

/* ---- Blits and resolves ---- */

/* Makes z span the layers, where the image has those. */
static void set_corners(VkOffset3D corners[2], const VkOffset3D offsets[2], VkImage image,
                        const Surface *surface)
{
    for (uint32_t end = 0; end < 2; end++) {
        corners[end] = offsets[end];
        if (image->type != VK_IMAGE_TYPE_3D)
            corners[end].z = end * surface->layers;
    }
}

void inlay_CmdBlitImage2(VkCommandBuffer commands, const VkBlitImageInfo2 *info)
{
    for (const VkImageBlit2 *region = info->pRegions; region < info->pRegions + info->regionCount; region++) {
        for_each_bit (bit, region->srcSubresource.aspectMask) {
            Blit blit = {
                .to = region_surface(info->dstImage, 1U << bit, &region->dstSubresource),
                .from = region_surface(info->srcImage, 1U << bit, &region->srcSubresource),
                .linear = info->filter == VK_FILTER_LINEAR,
                .volume = info->srcImage->type == VK_IMAGE_TYPE_3D,
            };
            set_corners(blit.to_corners, region->dstOffsets, info->dstImage, &blit.to);
            set_corners(blit.from_corners, region->srcOffsets, info->srcImage, &blit.from);
            command_record(commands, transfer_blit, &blit, sizeof blit);
        }
    }
}

static VkResolveModeFlagBits resolve_mode(const VkResolveImageModeInfoKHR *modes, const Format *format)
{
    if (modes)
        return format->aspects == VK_IMAGE_ASPECT_STENCIL_BIT ? modes->stencilResolveMode
                                                              : modes->resolveMode;
    return format_is_integer(format) ? VK_RESOLVE_MODE_SAMPLE_ZERO_BIT : VK_RESOLVE_MODE_AVERAGE_BIT;
}

/* Each uncompressed sRGB format is equally far from the UNORM one with its channels. */
static const Format *without_transfer_function(const Format *format)
{
    enum { DISTANCE = VK_FORMAT_R8_SRGB - VK_FORMAT_R8_UNORM };
    return format->numeric == NUMERIC_SRGB ? format_find(format->id - DISTANCE) : format;
}

void inlay_CmdResolveImage2(VkCommandBuffer commands, const VkResolveImageInfo2 *info)
{
    const VkResolveImageModeInfoKHR *modes =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_RESOLVE_IMAGE_MODE_INFO_KHR);
    for (const VkImageResolve2 *region = info->pRegions; region < info->pRegions + info->regionCount;
         region++) {
        for_each_bit (bit, region->srcSubresource.aspectMask) {
            Resolve resolve = {
                .to = region_surface(info->dstImage, 1U << bit, &region->dstSubresource),
                .from = region_surface(info->srcImage, 1U << bit, &region->srcSubresource),
                .to_offset = region->dstOffset,
                .from_offset = region->srcOffset,
                .extent = region->extent,
            };
            resolve.extent.depth = resolve.from.layers;
            resolve.mode = resolve_mode(modes, resolve.from.format);
            if (modes && modes->flags & VK_RESOLVE_IMAGE_SKIP_TRANSFER_FUNCTION_BIT_KHR)
                resolve.to.format = resolve.from.format = without_transfer_function(resolve.from.format);
            if (resolve.mode != VK_RESOLVE_MODE_NONE)
                command_record(commands, transfer_resolve, &resolve, sizeof resolve);
        }
    }
}

/* ---- Clears ---- */

static void record_clear(VkCommandBuffer commands, VkImage image, VkImageAspectFlags aspect,
                         const VkImageSubresourceRange *range, const VkClearColorValue *value)
{
    for (uint32_t level = 0; level < image_level_count(image, range); level++) {
        VkImageSubresourceLayers layers = {aspect, range->baseMipLevel + level, range->baseArrayLayer,
                                           range->layerCount};
        Surface surface = region_surface(image, aspect, &layers);
        Fill fill = {
            .to = surface_box(&surface, (VkOffset3D){0}),
            .size = surface_box_size(&surface, (VkExtent3D){surface.width, surface.height, surface.layers}),
            .pattern_bytes = surface.format->bytes,
        };
        uint32_t float_mode = float_mode_enter();
        texel_from_clear(commands->device->kernels, surface.format, value, fill.pattern);
        float_mode_leave(float_mode);
        command_record(commands, transfer_fill, &fill, sizeof fill);
    }
}

void inlay_CmdClearColorImage(VkCommandBuffer commands, VkImage image, VkImageLayout layout,
                              const VkClearColorValue *color, uint32_t count,
                              const VkImageSubresourceRange *ranges)
{
    for (uint32_t i = 0; i < count; i++)
        record_clear(commands, image, VK_IMAGE_ASPECT_COLOR_BIT, &ranges[i], color);
}

void inlay_CmdClearDepthStencilImage(VkCommandBuffer commands, VkImage image, VkImageLayout layout,
                                     const VkClearDepthStencilValue *value, uint32_t count,
                                     const VkImageSubresourceRange *ranges)
{
    const VkClearColorValue depth = {.float32 = {value->depth}}, stencil = {.uint32 = {value->stencil}};
    for (uint32_t i = 0; i < count; i++)
        for_each_bit (bit, ranges[i].aspectMask & image->format->aspects)
            record_clear(commands, image, 1U << bit, &ranges[i],
                         1U << bit == VK_IMAGE_ASPECT_DEPTH_BIT ? &depth : &stencil);
}
