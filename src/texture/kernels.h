/* What the files that are compiled for each instruction set offer each other. */
#pragma once

#include "texel_vector.h"
#include "texture.h"

/* Joins the flags of an image function, to keep it off every fast path. */
enum { IMAGE_GENERAL = 1 << 30 };

#define decode_any SIMD_NAME(decode_any)
#define encode_any SIMD_NAME(encode_any)
#define choose_decoder SIMD_NAME(choose_decoder)
#define choose_encoder SIMD_NAME(choose_encoder)
#define decode_vector SIMD_NAME(decode_vector)
#define encode_vector SIMD_NAME(encode_vector)
#define load_block_texels SIMD_NAME(load_block_texels)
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
#define image_gather_batches SIMD_NAME(image_gather_batches)

/* codec.c */
TexelCodec decode_any, encode_any;
TexelCodec *choose_decoder(const Format *format);
TexelCodec *choose_encoder(const Format *format);
void decode_vector(const Format *format, uint32_t flags, const vu32 words[4], vf32 color[4]);
void encode_vector(const Format *format, uint32_t flags, const vf32 color[4], vu32 words[4]);

/* access.c */
ImageFunction image_read, image_write, image_texel_address;
ImageFunction image_query_size, image_query_levels, image_query_samples;

void swizzle_result(const Texture *texture, ImageArguments *arguments);

/* sample.c */
ImageFunction image_sample, image_gather, image_query_lod;
ImageBatchFunction image_sample_batches, image_gather_batches;

/* blocks.c: texels of Texture.texel_format. `within` is what find_blocks gave, with anything above its low
 * byte. Only `lanes` are sure to be done. */
void load_block_texels(const Texture *texture, uint32_t flags, const Scalars *offsets, vu32 within,
                       uint32_t lanes, vu32 words[4]);

/* Exact for any coordinate in an image, and sides of up to 16. */
ALWAYS_INLINE vi32 block_along(vi32 texel, uint32_t side)
{
    return (vi32)((vu32)texel * DIVIDE_UP(1U << 18, side) >> 18);
}

/* Changes the coordinates of texels to those of their blocks. Returns where in those they are: x, and four
 * bits above it y. */
ALWAYS_INLINE vu32 find_blocks(const Format *format, vi32 *x, vi32 *y)
{
    vi32 column = block_along(*x, format->block_width), row = block_along(*y, format->block_height);
    vu32 within = (vu32)((*x - column * format->block_width) | (*y - row * format->block_height) << 4);
    *x = column;
    *y = row;
    return within;
}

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
