/* What the files that are compiled for each instruction set offer each other. */
#pragma once

#include "texel_vector.h"
#include "texture.h"

#define choose_decoder SIMD_NAME(choose_decoder)
#define choose_encoder SIMD_NAME(choose_encoder)
#define decode_vector SIMD_NAME(decode_vector)
#define encode_vector SIMD_NAME(encode_vector)
#define fetch_texels SIMD_NAME(fetch_texels)
#define swizzle_result SIMD_NAME(swizzle_result)
#define image_read SIMD_NAME(image_read)
#define image_write SIMD_NAME(image_write)
#define image_texel_address SIMD_NAME(image_texel_address)
#define image_query_size SIMD_NAME(image_query_size)
#define image_query_levels SIMD_NAME(image_query_levels)
#define image_query_samples SIMD_NAME(image_query_samples)
#define image_query_lod SIMD_NAME(image_query_lod)
#define image_sample SIMD_NAME(image_sample)
#define image_sample_batches SIMD_NAME(image_sample_batches)
#define image_gather SIMD_NAME(image_gather)
#define sample_general SIMD_NAME(sample_general)
#define sample_nearest SIMD_NAME(sample_nearest)
#define bilinear_loops SIMD_NAME(bilinear_loops)

/* codec.c */
TexelCodec *choose_decoder(const Format *format);
TexelCodec *choose_encoder(const Format *format);
void decode_vector(const Format *format, const vu32 words[4], vf32 color[4]);
void encode_vector(const Format *format, const vf32 color[4], vu32 words[4]);

/* access.c */
ImageFunction image_read, image_write, image_texel_address;
ImageFunction image_query_size, image_query_levels, image_query_samples;

/* The unswizzled colours at (x, y) of the slices that start at `offset`, which must all be inside the
 * texture. Lanes outside `present` read as a texel of zero bits. */
void fetch_texels(const Texture *texture, vi32 offset, vi32 row_pitch, vi32 x, vi32 y, vmask present,
                  vf32 color[4]);
void swizzle_result(const Texture *texture, ImageArguments *arguments);

/* sample.c */
ImageFunction image_sample, image_query_lod;
void image_sample_batches(const Descriptor *image, const Descriptor *sampler, ImageArguments *arguments,
                          uint32_t flags, uint32_t count);

/* Samples `count` batches isotropically, without swizzle or YCbCr conversion. `mask` is that of each. */
typedef void SampleLoop(const Texture *texture, const Sampler *sampler, ImageArguments *arguments,
                        uint32_t flags, uint32_t mask, uint32_t count);

/* sample_general.c */
SampleLoop sample_general;
ImageFunction image_gather;

/* sample_2d.c */
SampleLoop sample_nearest; /* for `nearest` samplers, from one level, without a reference */
/* For 2D images and `bilinear` samplers, by Texture.loop and whether they use mipmaps;
 * NULL where a format has none. */
extern SampleLoop *const bilinear_loops[LOOP_COUNT][2];

enum { IMAGE_ALL_COMPONENTS = 15 << IMAGE_USED_COMPONENTS_SHIFT };

ALWAYS_INLINE bool component_used(uint32_t flags, int component)
{
    return flags >> (IMAGE_USED_COMPONENTS_SHIFT + component) & 1;
}

/* The bits of `mask` for the vector that starts at `lane`. */
ALWAYS_INLINE uint32_t part_of(uint32_t mask, uint32_t lane)
{
    return mask >> lane & SIMD_ALL;
}

ALWAYS_INLINE void store_color(ImageArguments *arguments, uint32_t lane, const vf32 color[4])
{
    for (int c = 0; c < 4; c++)
        vstore(&arguments->data[c].f[lane], color[c]);
}

/* What a null descriptor gives. */
ALWAYS_INLINE void clear_result(ImageArguments *arguments)
{
    memset(arguments->data, 0, sizeof arguments->data);
}
