/* Records copies, clears, blits and resolves. Memory is bound by now, so they are recorded as addresses. */
#include "commands/command_buffer.h"
#include "device/device.h"
#include "resources/buffer.h"
#include "resources/image.h"
#include "transfer.h"

static Surface surface_of(VkImage image, VkImageAspectFlags aspect, const VkImageSubresourceLayers *layers)
{
    bool volume = image->type == VK_IMAGE_TYPE_3D;
    return image_surface(image, aspect, layers->mipLevel, volume ? 0 : layers->baseArrayLayer,
                         volume ? VK_REMAINING_ARRAY_LAYERS : layers->layerCount);
}

/* The slices that a region covers: its depth, or its layers. */
static uint32_t slice_count(VkImage image, const Surface *surface, VkExtent3D extent)
{
    return image->type == VK_IMAGE_TYPE_3D ? extent.depth : surface->layers;
}

/* The samples of a layer count as slices too. */
static Box box_at(const Surface *surface, VkOffset3D offset)
{
    return (Box){surface_address(surface, offset.x, offset.y, offset.z), surface->row_pitch,
                 surface->sample_pitch};
}

static BoxSize box_size(const Surface *surface, uint32_t width, uint32_t height, uint32_t slices)
{
    const Format *format = surface->format;
    return (BoxSize){(size_t)DIVIDE_UP(width, format->block_width) * format->bytes,
                     DIVIDE_UP(height, format->block_height), slices * surface->samples};
}

/* ---- Buffers ---- */

static void record_bytes(VkCommandBuffer commands, uint8_t *to, uint8_t *from, VkDeviceSize size)
{
    Copy copy = {.to = {to}, .from = {from}, .size = {size, 1, 1}};
    command_record(commands, transfer_copy, &copy, sizeof copy);
}

void inlay_CmdCopyBuffer2(VkCommandBuffer commands, const VkCopyBufferInfo2 *info)
{
    for (const VkBufferCopy2 *region = info->pRegions; region < info->pRegions + info->regionCount; region++)
        record_bytes(commands, info->dstBuffer->address + region->dstOffset,
                     info->srcBuffer->address + region->srcOffset, region->size);
}

void inlay_CmdUpdateBuffer(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset, VkDeviceSize size,
                           const void *data)
{
    void *copy = command_copy(commands, data, size);
    if (copy)
        record_bytes(commands, buffer->address + offset, copy, size);
}

void inlay_CmdFillBuffer(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset, VkDeviceSize size,
                         uint32_t word)
{
    Fill fill = {
        .to = {buffer->address + offset},
        .size = {buffer_range(buffer, offset, size) / sizeof word * sizeof word, 1, 1},
        .pattern = {word},
        .pattern_bytes = sizeof word,
    };
    command_record(commands, transfer_fill, &fill, sizeof fill);
}

/* ---- Copies of images ---- */

static Copy buffer_to_image(VkBuffer buffer, VkImage image, const VkBufferImageCopy2 *region)
{
    Surface surface = surface_of(image, region->imageSubresource.aspectMask, &region->imageSubresource);
    VkExtent3D extent = region->imageExtent;
    BoxSize packed = box_size(&surface, region->bufferRowLength ? region->bufferRowLength : extent.width,
                              region->bufferImageHeight ? region->bufferImageHeight : extent.height, 1);
    return (Copy){
        .to = box_at(&surface, region->imageOffset),
        .from = {buffer->address + region->bufferOffset, packed.row_bytes, packed.row_bytes * packed.rows},
        .size = box_size(&surface, extent.width, extent.height, slice_count(image, &surface, extent)),
    };
}

void inlay_CmdCopyBufferToImage2(VkCommandBuffer commands, const VkCopyBufferToImageInfo2 *info)
{
    for (uint32_t i = 0; i < info->regionCount; i++) {
        Copy copy = buffer_to_image(info->srcBuffer, info->dstImage, &info->pRegions[i]);
        command_record(commands, transfer_copy, &copy, sizeof copy);
    }
}

void inlay_CmdCopyImageToBuffer2(VkCommandBuffer commands, const VkCopyImageToBufferInfo2 *info)
{
    for (uint32_t i = 0; i < info->regionCount; i++) {
        Copy inward = buffer_to_image(info->dstBuffer, info->srcImage, &info->pRegions[i]);
        Copy copy = {.to = inward.from, .from = inward.to, .size = inward.size};
        command_record(commands, transfer_copy, &copy, sizeof copy);
    }
}

void inlay_CmdCopyImage2(VkCommandBuffer commands, const VkCopyImageInfo2 *info)
{
    for (const VkImageCopy2 *region = info->pRegions; region < info->pRegions + info->regionCount; region++) {
        /* The two masks differ only when each names one aspect. */
        VkImageAspectFlags aspects = region->srcSubresource.aspectMask,
                           to_aspects = region->dstSubresource.aspectMask;
        for_each_bit (bit, aspects) {
            Surface from = surface_of(info->srcImage, 1U << bit, &region->srcSubresource);
            Surface to = surface_of(info->dstImage, aspects == to_aspects ? 1U << bit : to_aspects,
                                    &region->dstSubresource);
            Copy copy = {
                .to = box_at(&to, region->dstOffset),
                .from = box_at(&from, region->srcOffset),
                .size = box_size(&from, region->extent.width, region->extent.height,
                                 slice_count(info->srcImage, &from, region->extent)),
            };
            command_record(commands, transfer_copy, &copy, sizeof copy);
        }
    }
}

void inlay_CmdBlitImage2(VkCommandBuffer commands, const VkBlitImageInfo2 *info)
{
    for (const VkImageBlit2 *region = info->pRegions; region < info->pRegions + info->regionCount; region++) {
        for_each_bit (bit, region->srcSubresource.aspectMask) {
            Blit blit = {
                .to = surface_of(info->dstImage, 1U << bit, &region->dstSubresource),
                .from = surface_of(info->srcImage, 1U << bit, &region->srcSubresource),
                .to_corners = {region->dstOffsets[0], region->dstOffsets[1]},
                .from_corners = {region->srcOffsets[0], region->srcOffsets[1]},
                .linear = info->filter == VK_FILTER_LINEAR,
                .volume = info->srcImage->type == VK_IMAGE_TYPE_3D,
            };
            if (!blit.volume && blit.from.layers > 1) {
                blit.to_corners[0].z = blit.from_corners[0].z = 0;
                blit.to_corners[1].z = blit.from_corners[1].z = blit.from.layers;
            }
            command_record(commands, transfer_blit, &blit, sizeof blit);
        }
    }
}

void inlay_CmdResolveImage2(VkCommandBuffer commands, const VkResolveImageInfo2 *info)
{
    for (const VkImageResolve2 *region = info->pRegions; region < info->pRegions + info->regionCount;
         region++) {
        Resolve resolve = {
            .to = surface_of(info->dstImage, VK_IMAGE_ASPECT_COLOR_BIT, &region->dstSubresource),
            .from = surface_of(info->srcImage, VK_IMAGE_ASPECT_COLOR_BIT, &region->srcSubresource),
            .to_offset = region->dstOffset,
            .from_offset = region->srcOffset,
            .extent = region->extent,
        };
        resolve.extent.depth = resolve.from.layers;
        command_record(commands, transfer_resolve, &resolve, sizeof resolve);
    }
}

/* ---- Clears ---- */

static void record_clear(VkCommandBuffer commands, VkImage image, VkImageAspectFlags aspect,
                         const VkImageSubresourceRange *range, const VkClearColorValue *value)
{
    for (uint32_t level = 0; level < image_level_count(image, range); level++) {
        VkImageSubresourceLayers layers = {aspect, range->baseMipLevel + level, range->baseArrayLayer,
                                           range->layerCount};
        Surface surface = surface_of(image, aspect, &layers);
        Fill fill = {
            .to = box_at(&surface, (VkOffset3D){0}),
            .size = box_size(&surface, surface.width, surface.height, surface.layers),
            .pattern_bytes = surface.format->bytes,
        };
        uint32_t float_mode = float_mode_enter();
        texel_from_clear(commands->device->texture_kernels, surface.format, value, fill.pattern);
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
