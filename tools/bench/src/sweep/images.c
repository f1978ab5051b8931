#include "images.h"

#include "rows.h"

Image plain_image(FormatId format, VkExtent2D extent, VkImageUsageFlags usage)
{
    return image_create(formats[format].vulkan, extent, 1, VK_SAMPLE_COUNT_1_BIT, usage | COPYABLE);
}

/* With the layers counted as slices. */
static VkExtent3D stacked_extent(const Image *image, uint32_t level)
{
    VkExtent2D extent = level_extent(image->extent, level);
    uint32_t depth = image->depth >> level;
    return (VkExtent3D){extent.width, extent.height, (depth ? depth : 1) * image->layers};
}

static VkDeviceSize packed_offset(FormatId format, const Image *image, uint32_t level)
{
    VkDeviceSize offset = 0;
    for (uint32_t i = 0; i < level; i++)
        offset += format_size(&formats[format], stacked_extent(image, i));
    return offset;
}

VkBufferImageCopy packed_region(FormatId format, const Image *image, uint32_t level)
{
    VkExtent3D extent = stacked_extent(image, level);
    extent.depth /= image->layers;
    return (VkBufferImageCopy){
        .bufferOffset = packed_offset(format, image, level),
        .imageSubresource = {image->aspect & ~VK_IMAGE_ASPECT_STENCIL_BIT, level, 0, image->layers},
        .imageExtent = extent};
}

Buffer painted_texels(FormatId format, const Image *image, uint32_t seed)
{
    Buffer texels =
        buffer_create(packed_offset(format, image, image->levels), VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
    for (uint32_t level = 0; level < image->levels; level++)
        format_paint(&formats[format], (uint8_t *)texels.data + packed_offset(format, image, level),
                     stacked_extent(image, level), seed);
    return texels;
}

void paint_image(FormatId format, const Image *image, uint32_t seed, Use next)
{
    size_t mark = gpu_mark();
    Buffer texels = painted_texels(format, image, seed);
    VkCommandBuffer commands = once_begin();
    image_barrier(commands, image, USE_NONE, USE_COPY_TARGET);
    for (uint32_t level = 0; level < image->levels; level++) {
        VkBufferImageCopy region = packed_region(format, image, level);
        vkCmdCopyBufferToImage(commands, texels.handle, image->handle, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
                               1, &region);
    }
    image_barrier(commands, image, USE_COPY_TARGET, next);
    once_finish(commands);
    gpu_release(mark);
}

Buffer read_image(FormatId format, const Image *image, Use last)
{
    Buffer texels =
        buffer_create(packed_offset(format, image, image->levels), VK_BUFFER_USAGE_TRANSFER_DST_BIT);
    VkCommandBuffer commands = once_begin();
    image_barrier(commands, image, last, USE_COPY_SOURCE);
    for (uint32_t level = 0; level < image->levels; level++) {
        VkBufferImageCopy region = packed_region(format, image, level);
        vkCmdCopyImageToBuffer(commands, image->handle, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, texels.handle,
                               1, &region);
    }
    memory_barrier(commands, USE_COPY_TARGET, USE_HOST_READ);
    once_finish(commands);
    if (format == D24S8) /* the top byte is undefined */
        for (VkDeviceSize at = 3; at < texels.size; at += 4)
            ((uint8_t *)texels.data)[at] = 0;
    return texels;
}

/* A mip chain is shown without its first level, which is an input and would outweigh the rest. */
static void report_as_picture(FormatId format, const Image *image, const Buffer *texels)
{
    uint32_t level = image->levels > 1, width = level_extent(image->extent, level).width;
    VkDeviceSize start = packed_offset(format, image, level);
    size_t count = (texels->size - start) / formats[format].bytes, height = (count + width - 1) / width;
    uint8_t *rgba = allocate(width * height, 4);
    format_show(&formats[format], (const uint8_t *)texels->data + start, count, rgba);
    report_hash(texels->data, texels->size);
    report_picture(rgba, width, (uint32_t)height);
    free(rgba);
}

void measure_image(VkCommandBuffer commands, FormatId format, const Image *image, Use last)
{
    /* The wipe discards every level, and can clear only plain colours. */
    bool wipeable = image->aspect == VK_IMAGE_ASPECT_COLOR_BIT && formats[format].encoding != BLOCKS &&
                    image->levels == 1;
    job_measure((Job){.commands = commands, .picture = wipeable ? image : NULL});
    Buffer texels = read_image(format, image, last);
    if (row_check() == SAME_BITS)
        report_bytes(texels.data, texels.size);
    else
        report_as_picture(format, image, &texels);
}

void measure_buffer(VkCommandBuffer commands, const Buffer *buffer, Use last)
{
    memory_barrier(commands, last, USE_HOST_READ);
    job_measure((Job){.commands = commands, .buffers = buffer, .buffer_count = 1});
    report_bytes(buffer->data, buffer->size);
}
