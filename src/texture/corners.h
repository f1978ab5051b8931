/* Reads the texels that a footprint has located, for filtering or gathering. */
#pragma once

#include "footprint.h"
#include "texel.h"

typedef struct {
    vu32 words[4];
} Texel;

typedef struct {
    vf32 c[4];
} Color;

/* The formats that have loops of their own. */
/* clang-format off */
#define FILTERED_FORMATS(X) \
    X(R5G6B5_UNORM_PACK16) X(R8_UNORM) X(R8G8_UNORM) X(R8G8B8_UNORM) X(R8G8B8_SRGB) X(R8G8B8A8_UNORM) \
    X(R8G8B8A8_SRGB) X(B8G8R8A8_UNORM) X(B8G8R8A8_SRGB) X(A2B10G10R10_UNORM_PACK32) X(R16_UNORM) X(R16_SFLOAT) \
    X(R16G16_UNORM) X(R16G16_SFLOAT) X(R16G16B16A16_SFLOAT) X(R32_SFLOAT) X(R32G32_SFLOAT) \
    X(R32G32B32A32_SFLOAT) X(B10G11R11_UFLOAT_PACK32) X(D16_UNORM) X(X8_D24_UNORM_PACK32) X(D32_SFLOAT)
/* clang-format on */

#define load_each SIMD_NAME(load_each)
#define read_corners SIMD_NAME(read_corners)

/* The first `count` corners, however they are arranged. */
void load_each(const Texture *texture, uint32_t flags, const Square *square, uint32_t count, uint32_t lanes,
               Texel *texels);

/* Of any format, with borders and depth comparisons applied. */
void read_corners(const Request *request, const ImageArguments *arguments, uint32_t lane,
                  const Square *square, Color colors[CORNERS]);

/* One load fetches both texels of a row, if they are of 1, 2, 4 or 8 bytes. */
ALWAYS_INLINE void load_pair(const uint8_t *memory, const Scalars *offsets, uint32_t bytes, Texel pair[2])
{
    vu32 words[4];
    vload_words(memory, offsets, 2 * bytes, words);
    pair[0] = (Texel){{words[0], words[1]}};
    pair[1] = (Texel){{bytes == 8   ? words[2]
                       : bytes == 4 ? words[1]
                                    : words[0] >> (8 * bytes & 31),
                       words[3]}};
}

ALWAYS_INLINE void load_window(const Square *square, size_t pitch, uint32_t count, Texel *texels)
{
#if SIMD_WIDTH == 16
    vu32 place = vload_u(square->offsets[0].at);
    vmask is_third = vtest(place, vsplat_u(2 * WINDOW_WIDTH));
    UNROLLED
    for (uint32_t corner = 0; corner < count; corner++) {
        const uint8_t *top = square->window + corner / 2 * pitch;
        __m512i at = (__m512i)(place + corner % 2);
        vf32 of_first_two = _mm512_permutex2var_ps(vload_f(top), at, vload_f(top + pitch));
        texels[corner] =
            (Texel){{(vu32)_mm512_mask_permutexvar_ps(of_first_two, is_third, at, vload_f(top + 2 * pitch))}};
    }
#endif
}

/* The first corner, or all. `is_inside`: the caller knows that of the footprint. */
ALWAYS_INLINE void load_corners(const Request *request, const Format *format, uint32_t lane,
                                const Square *square, bool is_inside, uint32_t count, Texel *texels)
{
    const Texture *texture = request->texture;
    uint32_t bytes = format->bytes;
    if (HAS_WINDOWS && bytes == WINDOW_TEXEL_BYTES && square->arrangement == IN_WINDOW) {
        load_window(square, texture->row_pitches[0], count, texels);
    } else if (count == 1 && (is_inside || square->arrangement != IN_BLOCKS)) {
        vload_words(texture->memory, square->offsets, bytes, texels->words);
    } else if (count == CORNERS && (is_inside || square->arrangement == SIDE_BY_SIDE) && bytes <= 8 &&
               bytes % 3) {
        load_pair(texture->memory, &square->offsets[0], bytes, &texels[0]);
        load_pair(texture->memory, &square->offsets[2], bytes, &texels[2]);
    } else {
        Texel loaded[CORNERS]; /* so that `texels` can stay in registers */
        load_each(texture, request->flags, square, count, part_of(request->mask, lane), loaded);
        UNROLLED
        for (uint32_t corner = 0; corner < count; corner++)
            texels[corner] = loaded[corner];
    }
}

/* What stands for 1 in a channel while it is filtered; see whole_number_scale. */
ALWAYS_INLINE float unit_of(const Request *request, const Format *format, int c)
{
    bool is_whole = whole_number_scale(format, c) != 0 && !request->is_nearest && !request->gathers &&
                    !(request->flags & IMAGE_HAS_REFERENCE);
    return is_whole ? whole_number_scale(format, c) * FILTER_ONE : 1;
}

ALWAYS_INLINE bool has_depth(const Format *format)
{
    return format->aspects & VK_IMAGE_ASPECT_DEPTH_BIT;
}
