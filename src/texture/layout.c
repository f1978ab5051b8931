/* Where the levels, layers, samples and rows of an image lie. */
#include "texture.h"

static size_t row_pitch(const PlaneLayout *plane, uint32_t width)
{
    size_t blocks = DIVIDE_UP(width, plane->format->block_width);
    if (plane->tight)
        return ALIGN_UP(blocks, 4) * plane->format->bytes;
    size_t bytes = blocks * plane->format->bytes;
    if (bytes <= CACHE_LINE)
        return ALIGN_UP(bytes, 16);
    /* With a pitch that is a multiple of a large power of two, a column of texels would fall into the same
     * few sets of the cache. */
    size_t lines = DIVIDE_UP(bytes, CACHE_LINE);
    return (lines + (lines % 8 == 0)) * CACHE_LINE;
}

/* ---- The standard sparse block shapes: sides are as equal as they can be, and the first are the longer ----
 */

/* log2 of its sides, in texels or compressed blocks. */
static VkExtent3D block_bits(const PlaneLayout *plane)
{
    uint32_t bits = SPARSE_BLOCK_BITS - __builtin_ctz(plane->format->bytes);
    if (plane->is_volume)
        return (VkExtent3D){(bits + 2) / 3, (bits + 1) / 3, bits / 3};
    uint32_t sample_bits = __builtin_ctz(plane->samples);
    return (VkExtent3D){(bits + 1) / 2 - (sample_bits + 1) / 2, bits / 2 - sample_bits / 2, 0};
}

VkExtent3D sparse_block_extent(const PlaneLayout *plane)
{
    VkExtent3D bits = block_bits(plane);
    return (VkExtent3D){plane->format->block_width << bits.width, plane->format->block_height << bits.height,
                        1U << bits.depth};
}

uint32_t sparse_tail_level(const PlaneLayout *plane)
{
    VkExtent3D block = sparse_block_extent(plane), extent = plane->extent;
    uint32_t level = 0;
    while (level < plane->levels && extent.width >> level >= block.width &&
           extent.height >> level >= block.height && MAX(extent.depth >> level, 1) >= block.depth)
        level++;
    return level;
}

static bool is_in_blocks(const PlaneLayout *plane, uint32_t level)
{
    return plane->in_blocks && level < sparse_tail_level(plane);
}

static VkExtent3D count_blocks(const PlaneLayout *plane, const Surface *level)
{
    VkExtent3D block = sparse_block_extent(plane);
    return (VkExtent3D){DIVIDE_UP(level->width, block.width), DIVIDE_UP(level->height, block.height),
                        DIVIDE_UP(level->layers, block.depth)};
}

/* ---- Levels ---- */

static Surface level_shape(const PlaneLayout *plane, uint32_t level)
{
    Surface surface = {
        .format = plane->format,
        .width = MAX(plane->extent.width >> level, 1),
        .height = MAX(plane->extent.height >> level, 1),
        .layers = MAX(plane->extent.depth >> level, 1) * plane->layers,
        .samples = plane->samples,
    };
    if (is_in_blocks(plane, level)) {
        VkExtent3D bits = block_bits(plane);
        surface.row_pitch = (size_t)plane->format->bytes << bits.width;
        surface.sample_pitch = surface.row_pitch << bits.height;
    } else {
        surface.row_pitch = row_pitch(plane, surface.width);
        surface.sample_pitch = surface.row_pitch * DIVIDE_UP(surface.height, plane->format->block_height);
    }
    surface.layer_pitch = surface.sample_pitch * surface.samples;
    return surface;
}

static uint64_t level_size(const PlaneLayout *plane, uint32_t level)
{
    Surface surface = level_shape(plane, level);
    if (!is_in_blocks(plane, level))
        return ALIGN_UP(surface.layer_pitch * surface.layers, PLANE_ALIGNMENT);
    VkExtent3D blocks = count_blocks(plane, &surface);
    return (uint64_t)blocks.width * blocks.height * blocks.depth * SPARSE_BLOCK_BYTES;
}

uint64_t plane_level_offset(const PlaneLayout *plane, uint32_t level)
{
    uint64_t offset = 0;
    for (uint32_t before = 0; before < level; before++)
        offset += level_size(plane, before);
    return offset;
}

uint64_t plane_size(const PlaneLayout *plane)
{
    uint64_t size = plane_level_offset(plane, plane->levels);
    return plane->in_blocks ? ALIGN_UP(size, SPARSE_BLOCK_BYTES) : size + TEXEL_SLACK;
}

Surface plane_surface(const PlaneLayout *plane, uint8_t *memory, uint32_t level)
{
    Surface surface = level_shape(plane, level);
    surface.memory = memory ? memory + plane_level_offset(plane, level) : NULL;
    return surface;
}

/* ---- From block to block. They lie row by row, and then slice by slice. ---- */

SparseLevel sparse_level(const PlaneLayout *plane, const Residency *residency, uint32_t level)
{
    if (!is_in_blocks(plane, level))
        return (SparseLevel){.residency = residency, .byte_bits = SPARSE_BLOCK_BITS};
    Surface surface = level_shape(plane, level);
    VkExtent3D blocks = count_blocks(plane, &surface);
    size_t block_row_bytes = (size_t)blocks.width * SPARSE_BLOCK_BYTES;
    return (SparseLevel){
        .residency = residency,
        .byte_bits = __builtin_ctzll(surface.row_pitch),
        .row_bits = block_bits(plane).height,
        .skips = {SPARSE_BLOCK_BYTES - surface.row_pitch, block_row_bytes - surface.sample_pitch,
                  block_row_bytes * blocks.height - SPARSE_BLOCK_BYTES},
    };
}

static size_t lowest_bits(size_t number, uint32_t count)
{
    return number & (((size_t)1 << count) - 1);
}

size_t sparse_skips(const SparseLevel *level, const uint8_t *origin, size_t bytes, size_t rows,
                    size_t slice_bytes)
{
    size_t within = (size_t)(origin - level->residency->start) % SPARSE_BLOCK_BYTES;
    size_t across = (lowest_bits(within, level->byte_bits) + bytes) >> level->byte_bits,
           down = (lowest_bits(within >> level->byte_bits, level->row_bits) + rows) >> level->row_bits,
           through = (within + slice_bytes) / SPARSE_BLOCK_BYTES;
    return across * level->skips[0] + down * level->skips[1] + through * level->skips[2];
}

SparseRun sparse_run_at(const SparseLevel *level, uint8_t *address)
{
    const Residency *residency = level->residency;
    size_t offset = (size_t)(address - residency->start);
    return (SparseRun){
        .address = address,
        .size = ((size_t)1 << level->byte_bits) - lowest_bits(offset, level->byte_bits),
        .is_bound = offset < residency->size && !residency->holes[offset / SPARSE_BLOCK_BYTES],
    };
}
