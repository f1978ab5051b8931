/* Texture streaming: upload, build the mip chain with linear blits, read every level back.
 * Scale adds textures. */
#include "harness/job.h"
#include "harness/texture.h"
#include "workloads.h"

#include <string.h>

enum { TEXTURES = 4, SIDE = 2048, MAX_LEVELS = 16 };

static const VkExtent2D extent = {SIDE, SIDE};

static void blit_level(VkCommandBuffer commands, const Image *image, uint32_t level)
{
    int32_t side = SIDE >> level;
    VkImageBlit blit = {.srcSubresource = {image->aspect, level - 1, 0, 1},
                        .srcOffsets[1] = {side * 2, side * 2, 1},
                        .dstSubresource = {image->aspect, level, 0, 1},
                        .dstOffsets[1] = {side, side, 1}};
    vkCmdBlitImage(commands, image->handle, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, image->handle,
                   VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &blit, VK_FILTER_LINEAR);
}

static void record_texture(VkCommandBuffer commands, const Buffer *source, const Image *image,
                           const Buffer *result)
{
    VkBufferImageCopy regions[MAX_LEVELS];
    image_barrier(commands, image, USE_NONE, USE_COPY_TARGET);
    for (uint32_t level = 0; level < image->levels; level++) {
        regions[level] = level_region(image, level);
        if (level == 0)
            vkCmdCopyBufferToImage(commands, source->handle, image->handle,
                                   VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, regions);
        else
            blit_level(commands, image, level);
        levels_barrier(commands, image, level, 1, USE_COPY_TARGET, USE_COPY_SOURCE);
    }
    vkCmdCopyImageToBuffer(commands, image->handle, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, result->handle,
                           image->levels, regions);
}

/* Each level is judged against the driver's own previous one, so rounding does not pile up. */
static void check(const Buffer *source, const uint8_t *chain, uint32_t levels)
{
    if (memcmp(source->data, chain, source->size) != 0)
        mismatch("level 0 came back changed");
    uint8_t *wanted = allocate(source->size / 4, 1);
    for (uint32_t level = 1; level < levels; level++) {
        size_t start = level_offset(extent, level), end = level_offset(extent, level + 1);
        halve(wanted, chain + level_offset(extent, level - 1), level_extent(extent, level - 1));
        for (size_t i = start; i < end; i++)
            expect_near("byte of mip chain", i, chain[i], wanted[i - start], 1);
    }
    free(wanted);
}

/* Level 1 on the left, and the smaller levels stacked to its right, on black. */
static void report_chain(const uint8_t *chain, uint32_t levels)
{
    const uint32_t width = SIDE / 2 + SIDE / 4, height = SIDE / 2;
    uint8_t *sheet = allocate(width * height, 4);
    for (uint32_t i = 0; i < width * height; i++)
        sheet[4 * i + 3] = 255;
    for (uint32_t level = 1; level < levels; level++) {
        uint32_t side = SIDE >> level, left = level == 1 ? 0 : SIDE / 2,
                 top = level == 1 ? 0 : height - 2 * side;
        for (uint32_t y = 0; y < side; y++)
            memcpy(sheet + 4 * ((top + y) * width + left), chain + level_offset(extent, level) + 4 * y * side,
                   4 * side);
    }
    report_picture(sheet, width, height);
    free(sheet);
}

void run_transfer(void)
{
    uint32_t count = TEXTURES * options.scale, levels = full_level_count(extent);
    Buffer *sources = allocate(count, sizeof *sources), *results = allocate(count, sizeof *results);
    VkCommandBuffer commands = job_begin();
    for (uint32_t i = 0; i < count; i++) {
        sources[i] = buffer_create(level_offset(extent, 1), VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
        results[i] = buffer_create(level_offset(extent, levels), VK_BUFFER_USAGE_TRANSFER_DST_BIT);
        paint_photo(sources[i].data, extent, 15 + i);
        Image image = image_create(RGBA8, extent, levels, VK_SAMPLE_COUNT_1_BIT,
                                   VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                                       VK_IMAGE_USAGE_SAMPLED_BIT);
        record_texture(commands, &sources[i], &image, &results[i]);
    }
    memory_barrier(commands, USE_COPY_TARGET, USE_HOST_READ);
    job_measure((Job){.commands = commands, .buffers = results, .buffer_count = count});

    for (uint32_t i = 0; i < count; i++)
        check(&sources[i], results[i].data, levels);
    report_chain(results[count - 1].data, levels);
    free(sources);
    free(results);
}
