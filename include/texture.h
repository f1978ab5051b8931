/* Formats, the layout of images in memory, and sampling. Everything here is immutable once made, and so
 * may be used from any thread. */
#pragma once

#include "abi.h"
#include "base.h"

typedef enum {
    NUMERIC_UNORM,
    NUMERIC_SNORM,
    NUMERIC_USCALED,
    NUMERIC_SSCALED,
    NUMERIC_UINT,
    NUMERIC_SINT,
    NUMERIC_UFLOAT,
    NUMERIC_SFLOAT,
    NUMERIC_SRGB,
} Numeric;

typedef struct {
    uint8_t shift, bits; /* within the texel; no bits means that the format lacks the channel */
} Channel;

typedef struct {
    VkFormat id;
    uint8_t bytes; /* of a texel or block */
    Numeric numeric;
    Channel channels[4]; /* red (or depth, or stencil), green, blue, alpha */
} Format;

/* NULL for a format that the driver does not know. */
const Format *format_find(VkFormat id);

/* One level of one aspect of an image, from some layer on. Rows are linear. Depth and stencil are separate
 * surfaces, whose formats are D16_UNORM, X8_D24_UNORM_PACK32, D32_SFLOAT and S8_UINT. */
typedef struct {
    uint8_t *memory; /* NULL for no surface */
    const Format *format;
    uint32_t width, height, layers, samples; /* the slices of a 3D image count as layers */
    size_t row_pitch, layer_pitch, sample_pitch;
} Surface;

/* Convert batches between a colour or vertex format and what shaders see: floats, or integers for UINT and
 * SINT. words[w] holds the w-th 32 bits of each lane's texel; when decoding, bits beyond the texel hold
 * anything. Missing channels decode as 0, 0, 0, 1. Encoding clamps and rounds to nearest. The arrays hold
 * `count` batches of four Lanes each. */
typedef void TexelCodec(const Format *format, const Lanes *from, Lanes *to, uint32_t count);

typedef struct {
    ImageFunctions image;
    /* These pick the best loop for a format, once. */
    TexelCodec *(*decoder)(const Format *format);
    TexelCodec *(*encoder)(const Format *format);
} TextureKernels;
SIMD_DECLARE(TextureKernels, texture_kernels);
