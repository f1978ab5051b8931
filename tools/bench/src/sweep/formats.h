/* The sweep's formats, and their texels on the host. A format with stencil describes its depth alone. */
#pragma once

#include "harness/resource.h"

typedef enum {
    NO_FORMAT,
    R8,
    RG8,
    RGBA8_UNORM,
    BGRA8,
    SRGB8,
    RGBA16,
    R16F,
    RGBA16F,
    R32F,
    RGBA32F,
    RGB565,
    RGB10A2,
    RG11B10F,
    RGBA8UI,
    R32UI,
    D16,
    D24S8,
    D32,
    D32S8,
    BC1,
    BC3,
    BC5,
    BC7,
} FormatId;

/* INTEGER texels are treated as fractions of their largest value, like UNORM ones. */
typedef enum { UNORM, INTEGER, FLOAT, BLOCKS } Encoding;

typedef struct {
    const char *name;
    VkFormat vulkan;
    Encoding encoding;
    uint8_t bytes;   /* of a texel, or of a block of 4x4 */
    uint8_t bits[4]; /* of the channels, from the lowest bit up */
} Format;

extern const Format formats[];

size_t format_size(const Format *format, VkExtent3D extent);
/* Fills slices with coloured waves that are alike in all mip levels, under a grain that is not. */
void format_paint(const Format *format, uint8_t *texels, VkExtent3D extent, uint32_t seed);
/* Channels in the order of memory, clamped to 8 bits. */
void format_show(const Format *format, const uint8_t *texels, size_t count, uint8_t *rgba);
