/* Chooses the file that keeps every value of a surface. */
#include "pictures.h"

#include "inspect.h"
#include "library.h"
#include "results.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <zlib.h>

#define ZLIB_SYMBOLS(X) X(compress2) X(compressBound) X(crc32)
DEFINE_LIBRARY(zlib, "libz.so.1", ZLIB_SYMBOLS);

size_t deflate_bound(size_t size)
{
    return zlib.compressBound(size);
}

size_t deflate_bytes(uint8_t *to, const uint8_t *from, size_t size)
{
    uLongf deflated = deflate_bound(size);
    return zlib.compress2(to, &deflated, from, size, Z_BEST_SPEED) == Z_OK ? deflated : 0;
}

uint32_t crc_of(uint32_t so_far, const void *bytes, size_t size)
{
    return zlib.crc32(so_far, bytes, size);
}

const uint8_t *picture_row(const Picture *picture, uint32_t y)
{
    const Surface *surface = &picture->surface;
    uint32_t slice = y / surface->height;
    return surface->memory + slice / surface->samples * surface->layer_pitch +
           slice % surface->samples * surface->sample_pitch + y % surface->height * surface->row_pitch;
}

static void save(const Settings *settings, const char *stem, const Picture *picture)
{
    const Format *format = picture->surface.format;
    bool is_normalised = format->numeric == NUMERIC_UNORM || format->numeric == NUMERIC_SRGB;
    bool is_png = is_normalised && format->channels[0].bits <= 16;
    char name[NAME_MAX + 1];
    snprintf(name, sizeof name, "%s.%s", stem, is_png ? "png" : "exr");
    if (zlib_open())
        result_write(settings, name, is_png ? png_write : exr_write, picture);
    else
        result_fail(name, ELIBACC);
}

/* What a program made of a compressed or 4:2:2 image is its blocks, so each becomes a texel of integers. */
static Surface blocks_as_texels(Surface surface)
{
    const Format *format = surface.format;
    surface.width = DIVIDE_UP(surface.width, format->block_width);
    surface.height = DIVIDE_UP(surface.height, format->block_height);
    surface.format = format_find(format->bytes == 4   ? VK_FORMAT_R32_UINT
                                 : format->bytes == 8 ? VK_FORMAT_R32G32_UINT
                                                      : VK_FORMAT_R32G32B32A32_UINT);
    return surface;
}

void picture_save(const Settings *settings, const char *stem, const Surface *surface)
{
    bool has_blocks = surface->format->block_width > 1;
    save(settings, stem, &(Picture){has_blocks ? blocks_as_texels(*surface) : *surface});
}

void picture_save_as_shown(const Settings *settings, const char *stem, const Surface *surface)
{
    Picture picture = {*surface, .as_shown = true};
    picture.surface.layers = picture.surface.samples = 1;
    save(settings, stem, &picture);
}
