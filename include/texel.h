/* One vector of texels to colours and back. With a format that is known when compiling, these fold into
 * its few instructions; so the specialised loops and the general ones are the same code. */
#pragma once

#include "format_table.h"
#include "texel_vector.h"

/* The formats that get loops of their own. */
/* clang-format off */
#define COMMON_FORMATS(X) \
    X(R8_UNORM) X(R8G8_UNORM) X(R8G8B8_UNORM) X(R8G8B8A8_UNORM) X(R8G8B8A8_SNORM) X(R8G8B8A8_UINT) \
    X(R8G8B8A8_SRGB) X(B8G8R8A8_UNORM) X(B8G8R8A8_SRGB) X(A2B10G10R10_UNORM_PACK32) X(R16G16_SFLOAT) \
    X(R16G16B16A16_UNORM) X(R16G16B16A16_SFLOAT) X(R32_UINT) X(R32_SINT) X(R32_SFLOAT) X(R32G32_SFLOAT) \
    X(R32G32B32_SFLOAT) X(R32G32B32A32_UINT) X(R32G32B32A32_SFLOAT) X(B10G11R11_UFLOAT_PACK32) \
    X(D16_UNORM) X(D32_SFLOAT)
/* clang-format on */

ALWAYS_INLINE uint32_t low_bits(uint32_t count)
{
    return UINT32_MAX >> (32 - count);
}

/* The bits of 1 as a shader would read it from this format. */
ALWAYS_INLINE uint32_t format_one(const Format *format)
{
    return format_is_integer(format) ? 1 : float_bits(1);
}

ALWAYS_INLINE Numeric channel_numeric(const Format *format, int channel)
{
    return format->numeric == NUMERIC_SRGB && channel == 3 ? NUMERIC_UNORM : format->numeric;
}

/* ---- Decoding ---- */

ALWAYS_INLINE vf32 decode_channel(Numeric numeric, vu32 word, uint32_t shift, uint32_t bits)
{
    if (bits == 32)
        return (vf32)word;
    vi32 as_unsigned = (vi32)(word >> shift & low_bits(bits));
    vi32 as_signed = (vi32)(word << (32 - shift - bits)) >> (32 - bits);
    switch (numeric) {
    case NUMERIC_UNORM:
        /* The reciprocal takes 255 to exactly 1, which does not hold for every width. */
        return bits == 8 ? vto_float(as_unsigned) * (1.0F / 255)
                         : vto_float(as_unsigned) / (float)low_bits(bits);
    case NUMERIC_SNORM: return vmax_f(vto_float(as_signed) / (float)low_bits(bits - 1), vsplat_f(-1));
    case NUMERIC_USCALED: return vto_float(as_unsigned);
    case NUMERIC_SSCALED: return vto_float(as_signed);
    case NUMERIC_UINT: return (vf32)as_unsigned;
    case NUMERIC_SINT: return (vf32)as_signed;
    case NUMERIC_UFLOAT: return vfrom_half((vu32)as_unsigned << (15 - bits));
    case NUMERIC_SFLOAT: return vfrom_half(word >> shift);
    default: return vlookup256(srgb_to_linear, word >> shift);
    }
}

/* Integers come back as their bits. */
ALWAYS_INLINE vf32 decode_texel_channel(const Format *format, const vu32 words[4], int c)
{
    Channel channel = format->channels[c];
    if (!channel.bits)
        return (vf32)vsplat_u(c == 3 ? format_one(format) : 0);
    if (format->packing == PACKING_SHARED_EXPONENT) {
        vf32 unit = (vf32)(((words[0] >> 27) + (127 - 24)) << 23);
        return vto_float((vi32)(words[0] >> channel.shift & 511)) * unit;
    }
    return decode_channel(channel_numeric(format, c), words[channel.shift / 32], channel.shift % 32,
                          channel.bits);
}

ALWAYS_INLINE void decode_texel(const Format *format, const vu32 words[4], vf32 color[4])
{
    UNROLLED
    for (int c = 0; c < 4; c++)
        color[c] = decode_texel_channel(format, words, c);
}

/* ---- Encoding ---- */

/* Within 0.003 of the exact code before rounding. The power is that of the exponent times that of the
 * mantissa. */
ALWAYS_INLINE vi32 encode_srgb(vf32 value)
{
    vf32 linear = vclamp(value, vsplat_f(0), vsplat_f(1)),
         m = (vf32)(((vi32)linear & 0x7fffff) | 0x3f800000) - 1.0F;
    vf32 power =
        (((-0.0110241986F * m + 0.0461031242F) * m - 0.116386241F) * m + 0.416125998F) * m + 1.00000907F;
    vf32 curve =
        power * (vf32)vlookup16((const uint32_t *)srgb_octaves, (vi32)linear >> 23 & 15) - 0.055F * 255;
    return vround_to_int(vselect(vless(linear, vsplat_f(0.0031308F)), linear * (12.92F * 255), curve));
}

/* Negative numbers become zero, and finite ones stay finite. */
ALWAYS_INLINE vu32 encode_unsigned_float(vf32 value, uint32_t mantissa)
{
    vf32 largest = vsplat_f(65536.0F - (float)(32768U >> mantissa));
    vmask special = (vmask)~vless_equal(value, vsplat_f(0x1.fffffep127F));
    return vto_small_float(vselect(special, value, vclamp(value, vsplat_f(0), largest)), mantissa);
}

ALWAYS_INLINE vu32 encode_signed(vf32 value, float scale, float low, float high, uint32_t bits)
{
    vf32 number = vselect(vequal(value, value), value, vsplat_f(0));
    return (vu32)vround_to_int(vclamp(number, vsplat_f(low), vsplat_f(high)) * scale) & low_bits(bits);
}

ALWAYS_INLINE vu32 encode_channel(Numeric numeric, vf32 value, uint32_t bits)
{
    if (bits == 32)
        return (vu32)value;
    int32_t largest = (int32_t)low_bits(bits), half = largest / 2;
    switch (numeric) {
    case NUMERIC_UNORM: return (vu32)vround_to_int(vclamp(value, vsplat_f(0), vsplat_f(1)) * (float)largest);
    case NUMERIC_SNORM: return encode_signed(value, (float)half, -1, 1, bits);
    case NUMERIC_USCALED: return (vu32)vround_to_int(vclamp(value, vsplat_f(0), vsplat_f((float)largest)));
    case NUMERIC_SSCALED: return encode_signed(value, 1, (float)~half, (float)half, bits);
    case NUMERIC_UINT: return vmin_u((vu32)value, vsplat_u(largest));
    case NUMERIC_SINT: return (vu32)(vclamp((vi32)value, vsplat_i(~half), vsplat_i(half)) & largest);
    case NUMERIC_UFLOAT: return encode_unsigned_float(value, bits - 5);
    case NUMERIC_SFLOAT: return vto_half(value);
    default: return (vu32)encode_srgb(value);
    }
}

ALWAYS_INLINE vi32 shared_mantissa(vf32 value, vi32 exponent)
{
    /* Twice the mantissa is exact, where adding a half to it might round. */
    return (vtruncate_to_int(value * (vf32)((127 + 25 - exponent) << 23)) + 1) >> 1;
}

ALWAYS_INLINE vu32 encode_shared_exponent(const vf32 color[4])
{
    vf32 clamped[3];
    for (int c = 0; c < 3; c++)
        clamped[c] = vclamp(color[c], vsplat_f(0), vsplat_f(65408));
    vf32 largest = vmax_f(vmax_f(clamped[0], clamped[1]), clamped[2]);
    vi32 exponent = vmax_i(((vi32)largest >> 23) - (127 - 16), vsplat_i(0));
    exponent += shared_mantissa(largest, exponent) >> 9;
    vu32 word = (vu32)exponent << 27;
    for (int c = 0; c < 3; c++)
        word |= (vu32)shared_mantissa(clamped[c], exponent) << 9 * c;
    return word;
}

ALWAYS_INLINE void encode_texel(const Format *format, const vf32 color[4], vu32 words[4])
{
    words[0] = words[1] = words[2] = words[3] = vsplat_u(0);
    if (format->packing == PACKING_SHARED_EXPONENT) {
        words[0] = encode_shared_exponent(color);
        return;
    }
    UNROLLED
    for (int c = 0; c < 4; c++) {
        Channel channel = format->channels[c];
        if (channel.bits)
            words[channel.shift / 32] |= encode_channel(channel_numeric(format, c), color[c], channel.bits)
                                         << channel.shift % 32;
    }
}
