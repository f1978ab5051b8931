#include "corners.h"

void load_each(const Texture *texture, uint32_t flags, const Square *square, uint32_t count, uint32_t lanes,
               Texel *texels)
{
    uint32_t bytes = texture->format->bytes;
    for (uint32_t corner = 0; corner < count; corner++) {
        uint32_t follows = square->arrangement == SIDE_BY_SIDE ? corner & 1 : 0;
        if (square->arrangement == IN_BLOCKS)
            load_block_texels(texture, flags, &square->offsets[corner], square->within_blocks >> 8 * corner,
                              lanes, texels[corner].words);
        else
            vload_words(texture->memory + (size_t)follows * bytes, &square->offsets[corner - follows], bytes,
                        texels[corner].words);
    }
}

/* The border colour as a texel of this format could hold it. */
static uint32_t border_channel(const Format *format, const VkClearColorValue *border, int c)
{
    uint32_t bits = format->channels[c].bits;
    if (!bits)
        return c == 3 ? format_one(format) : 0;
    int32_t half = (int32_t)(low_bits(bits) / 2);
    switch (format->numeric) {
    case NUMERIC_UINT: return MIN(border->uint32[c], low_bits(bits));
    case NUMERIC_SINT: return CLAMP(border->int32[c], ~half, half);
    case NUMERIC_UNORM:
    case NUMERIC_SRGB: return float_bits(CLAMP(border->float32[c], 0.0F, 1.0F));
    case NUMERIC_SNORM: return float_bits(CLAMP(border->float32[c], -1.0F, 1.0F));
    case NUMERIC_UFLOAT: return float_bits(MAX(border->float32[c], 0.0F));
    default: return border->uint32[c];
    }
}

static void fill_border(const Request *request, const Square *square, uint32_t count, Color *colors)
{
    const Format *format = request->texture->texel_format;
    for (int c = 0; c < 4; c++) {
        vf32 border = (vf32)vsplat_u(border_channel(format, &request->sampler->border, c));
        if (unit_of(request, format, c) != 1)
            border *= unit_of(request, format, c);
        for (uint32_t corner = 0; corner < count; corner++)
            colors[corner].c[c] = vselect(square->gaps[corner], border, colors[corner].c[c]);
    }
}

/* Only three texels meet at the corner of a cube, and their mean stands in for the fourth. */
static void mend_cube_corners(const Square *square, Color colors[CORNERS])
{
    for (uint32_t corner = 0; corner < CORNERS; corner++) {
        for (int c = 0; c < 4; c++) {
            vf32 own = colors[corner ^ 3].c[c];
            vf32 mean =
                own + ((colors[corner ^ 1].c[c] - own) + (colors[corner ^ 2].c[c] - own)) * (1.0F / 3);
            colors[corner].c[c] = vselect(square->gaps[corner], mean, colors[corner].c[c]);
        }
    }
}

void read_corners(const Request *request, const ImageArguments *arguments, uint32_t lane,
                  const Square *square, Color colors[CORNERS])
{
    const Format *format = request->texture->texel_format;
    uint32_t count = request->is_nearest ? 1 : CORNERS;
    Texel texels[CORNERS];
    if (request->is_nearest)
        load_corners(request, format, lane, square, false, 1, texels);
    else
        load_corners(request, format, lane, square, false, CORNERS, texels);
    for (uint32_t corner = 0; corner < count; corner++)
        decode_vector(format, request->flags, texels[corner].words, colors[corner].c);
    for (int c = 0; c < 4; c++)
        for (uint32_t corner = 0; corner < CORNERS && unit_of(request, format, c) != 1; corner++)
            colors[corner].c[c] =
                vto_float(vround_to_int(colors[corner].c[c] * whole_number_scale(format, c)) * FILTER_ONE);

    if (square->has_gaps && !is_seamless(request))
        fill_border(request, square, count, colors);
    for (uint32_t corner = 0; request->flags & IMAGE_HAS_REFERENCE && corner < count; corner++)
        compare_depths(request->sampler->compare, depth_reference(format, arguments, lane), colors[corner].c,
                       1);
    if (square->has_gaps && is_seamless(request) && count == CORNERS && !format_is_integer(format))
        mend_cube_corners(square, colors);
}
