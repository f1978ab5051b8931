/* Texels of formats that have blocks. BC1 to BC5 are two endpoints and points on the line between them, which
 * is quick to work out for each lane. The other compressed formats go through the cache of compressed.h. */
#include "compressed.h"
#include "kernels.h"

/* `punches_through`: the order of the endpoints may ask for three colours and transparent black. */
ALWAYS_INLINE vu32 decode_color(const vu32 block[2], vu32 texel, bool punches_through)
{
    /* In sixths, of the first endpoint and above that of the second. */
    static const uint32_t WEIGHTS[16] = {6, 6 << 16, 4 | 2 << 16, 2 | 4 << 16, 6, 6 << 16, 3 | 3 << 16, 0};
    static const Channel FIELDS[3] = {{11, 5}, {5, 6}, {0, 5}};
    vu32 choice = block[1] >> 2 * texel & 3;
    if (punches_through)
        choice = vselect(vless_equal(block[0] & 0xffff, block[0] >> 16), choice + 4, choice);
    vi32 weights = vlookup16(WEIGHTS, (vi32)choice);
    vu32 color = vselect(vnonzero(weights), vsplat_u(0xff000000), vsplat_u(0));
    UNROLLED
    for (uint32_t c = 0; c < 3; c++) {
        uint16_t bits = FIELDS[c].bits;
        vu16 ends = (vu16)block[0] >> FIELDS[c].shift & (uint16_t)((1 << bits) - 1);
        vi32 sixths = vdot_halves(ends << (8 - bits) | ends >> (2 * bits - 8), (vu16)weights) + 3;
        color |= (vu32)vdot_halves((vu16)sixths, (vu16)vsplat_u(DIVIDE_UP(1 << 16, 6))) >> 16 << 8 * c;
    }
    return color;
}

/* One channel, as a normalised number in which `one` stands for 1. */
ALWAYS_INLINE vi32 decode_ramp(const vu32 block[2], vu32 texel, bool is_signed, int32_t one)
{
    int32_t largest = is_signed ? 127 : 255;
    vi32 first = is_signed ? (vi32)(block[0] << 24) >> 24 : (vi32)(block[0] & 0xff),
         last = is_signed ? (vi32)(block[0] << 16) >> 24 : (vi32)(block[0] >> 8 & 0xff);
    vu32 choices = vselect(vless(texel, vsplat_u(8)), block[0] >> 16 | block[1] << 16, block[1] >> 8);
    vi32 choice = (vi32)(choices >> 3 * (texel & 7) & 7);
    vi32 steps = vselect(vless(last, first), vsplat_i(7), vsplat_i(5));
    vi32 step = vselect(vequal(choice, vsplat_i(1)), steps, vmax(choice - 1, vsplat_i(0)));
    vi32 sum = (steps - step) * vmax(first, vsplat_i(-largest)) + step * vmax(last, vsplat_i(-largest));
    vf32 scale = vselect(vless(last, first), vsplat_f((float)one / (float)(7 * largest)),
                         vsplat_f((float)one / (float)(5 * largest)));
    vi32 extreme = vselect(vequal(choice, vsplat_i(7)), vsplat_i(one), vsplat_i(is_signed ? -one : 0));
    return vselect(vless(steps, choice), extreme, vround_to_int(vto_float(sum) * scale));
}

ALWAYS_INLINE vu32 decode_data(const Format *format, const vu32 block[2], vu32 texel)
{
    return format->numeric == NUMERIC_SNORM ? (vu32)decode_ramp(block, texel, true, INT16_MAX) & 0xffff
                                            : (vu32)decode_ramp(block, texel, false, UINT16_MAX);
}

ALWAYS_INLINE vu32 decode_bc(const Format *format, const vu32 block[4], vu32 texel)
{
    switch (format->packing) {
    case PACKING_BC1: return decode_color(block, texel, true);
    case PACKING_BC4: return decode_data(format, block, texel);
    case PACKING_BC5: return decode_data(format, block, texel) | decode_data(format, block + 2, texel) << 16;
    default: break;
    }
    vu32 alpha = format->packing == PACKING_BC2
                     ? 17 * (vselect(vless(texel, vsplat_u(8)), block[0], block[1]) >> 4 * (texel & 7) & 15)
                     : (vu32)decode_ramp(block, texel, false, UINT8_MAX);
    return (decode_color(block + 2, texel, false) & 0xffffff) | alpha << 24;
}

static void load_cached(const Texture *texture, uint32_t flags, const Scalars *offsets, vu32 within,
                        uint32_t lanes, vu32 words[4])
{
    Scalars places, low = {0}, high = {0};
    vspill(&places, within);
    TileCache *cache = flags & IMAGE_GENERAL ? NULL : tile_cache();
    for_each_bit (lane, lanes) {
        uint64_t texel = compressed_texel(cache, texture->format, texture->memory + offsets->at[lane],
                                          places.at[lane] & 15, places.at[lane] >> 4 & 15);
        low.at[lane] = (uint32_t)texel;
        high.at[lane] = texel >> 32;
    }
    words[0] = vload_u(low.at);
    words[1] = vload_u(high.at);
    words[2] = words[3] = vsplat_u(0);
}

void load_block_texels(const Texture *texture, uint32_t flags, const Scalars *offsets, vu32 within,
                       uint32_t lanes, vu32 words[4])
{
    const Format *format = texture->format;
    if (format->packing > PACKING_BC5) {
        load_cached(texture, flags, offsets, within, lanes, words);
        return;
    }
    vu32 block[4];
    vload_words(texture->memory, offsets, format->bytes, block);
    if (format_is_compressed(format))
        block[0] = decode_bc(format, block, (within & 3) | (within >> 2 & 12));
    UNROLLED
    for (int w = 0; w < 4; w++)
        words[w] = block[w];
}
