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

static Surface level_shape(const PlaneLayout *plane, uint32_t level)
{
    Surface surface = {
        .format = plane->format,
        .width = MAX(plane->extent.width >> level, 1),
        .height = MAX(plane->extent.height >> level, 1),
        .layers = MAX(plane->extent.depth >> level, 1) * plane->layers,
        .samples = plane->samples,
    };
    surface.row_pitch = row_pitch(plane, surface.width);
    surface.sample_pitch = surface.row_pitch * DIVIDE_UP(surface.height, plane->format->block_height);
    surface.layer_pitch = surface.sample_pitch * surface.samples;
    return surface;
}

uint64_t plane_level_offset(const PlaneLayout *plane, uint32_t level)
{
    uint64_t offset = 0;
    for (uint32_t before = 0; before < level; before++) {
        Surface surface = level_shape(plane, before);
        offset += ALIGN_UP(surface.layer_pitch * surface.layers, PLANE_ALIGNMENT);
    }
    return offset;
}

uint64_t plane_size(const PlaneLayout *plane)
{
    return plane_level_offset(plane, plane->levels) + TEXEL_SLACK;
}

Surface plane_surface(const PlaneLayout *plane, uint8_t *memory, uint32_t level)
{
    Surface surface = level_shape(plane, level);
    surface.memory = memory ? memory + plane_level_offset(plane, level) : NULL;
    return surface;
}
