/* The codecs of every format, against a scalar model and against each other. */
#include "textures.h"

enum { ROUNDS = 300 };

static double small_float(uint32_t bits, uint32_t mantissa_bits)
{
    int exponent = (int)(bits >> mantissa_bits & 31);
    double fraction = ldexp(bits & ((1U << mantissa_bits) - 1), -(int)mantissa_bits);
    if (exponent == 31)
        return fraction ? NAN : INFINITY;
    return exponent ? ldexp(1 + fraction, exponent - 15) : ldexp(fraction, -14);
}

static uint32_t code_of(const Format *format, const Lanes words[4], int c, int lane)
{
    Channel channel = format->channels[c];
    return words[channel.shift / 32].u[lane] >> channel.shift % 32 & UINT32_MAX >> (32 - channel.bits);
}

static double model(const Format *format, int c, uint32_t code)
{
    int bits = format->channels[c].bits;
    double largest = ldexp(1, bits) - 1, as_signed = code >> (bits - 1) ? code - largest - 1 : code;
    double unit = code / largest;
    switch (format->numeric) {
    case NUMERIC_UNORM: return unit;
    case NUMERIC_SRGB:
        return c == 3 ? unit : unit <= 0.04045 ? unit / 12.92 : pow((unit + 0.055) / 1.055, 2.4);
    case NUMERIC_SNORM: return fmax(as_signed / floor(largest / 2), -1);
    case NUMERIC_USCALED:
    case NUMERIC_UINT: return code;
    case NUMERIC_SSCALED:
    case NUMERIC_SINT: return as_signed;
    case NUMERIC_UFLOAT: return small_float(code, bits - 5);
    default: return bits == 32 ? bits_float(code) : (code >> 15 ? -1 : 1) * small_float(code, 10);
    }
}

static double number(const Format *format, const Lanes *value, int lane)
{
    if (format->numeric == NUMERIC_UINT)
        return value->u[lane];
    return format->numeric == NUMERIC_SINT ? (double)value->i[lane] : (double)value->f[lane];
}

/* Runs the general kernel on every instruction set, and the format's own on one, which must all agree. */
static void convert(const Format *format, bool encode, const Lanes from[4], Lanes to[4])
{
    static Isa widest = ISA_COUNT;
    widest = widest == ISA_COUNT ? widest_isa() : widest;
    for (uint32_t i = 0; i < widest + 2; i++) {
        Kernels *kernels =
            i <= widest ? kernels_of(i, GENERAL) : kernels_of(format->id % (widest + 1), SPECIALISED);
        Lanes result[4] = {0};
        kernel_convert((encode ? kernel_for_encoding : kernel_for_decoding)(kernels, format), format, from,
                       result, 1);
        if (i)
            assert_memory_equal(result, to, sizeof result);
        memcpy(to, result, sizeof result);
    }
}

static void for_plain_formats(void (*check)(const Format *format, uint64_t *seed))
{
    const Format *formats[256];
    uint64_t seed = 1;
    for (uint32_t i = all_formats(formats); i--;)
        for (int round = 0; round < ROUNDS && formats[i]->packing == PACKING_PLAIN; round++)
            check(formats[i], &seed);
}

static void randomize(Lanes lanes[4], uint64_t *seed)
{
    for (int i = 0; i < 4 * LANES; i++)
        lanes[i / LANES].u[i % LANES] = random_bits(seed);
}

static void check_decoding(const Format *format, uint64_t *seed)
{
    Lanes words[4], color[4], again[4];
    randomize(words, seed);
    convert(format, false, words, color);
    convert(format, true, color, again);
    for (int c = 0; c < 4; c++) {
        for (int lane = 0; lane < LANES; lane++) {
            double got = number(format, &color[c], lane);
            if (!format->channels[c].bits) {
                assert_true(got == (c == 3));
                continue;
            }
            double expected = model(format, c, code_of(format, words, c, lane));
            double returned = model(format, c, code_of(format, again, c, lane));
            if (isnan(expected)) {
                assert_true(isnan(got) && isnan(returned));
                continue;
            }
            assert_true(returned == expected);
            if (got != expected)
                assert_near(got, expected, expected == 1 ? 0 : fabs(expected) * 0x1p-23);
        }
    }
}

UNIT_TEST(decodes_as_the_model_and_encodes_back)
{
    for_plain_formats(check_decoding);
}

static void check_encoding(const Format *format, uint64_t *seed)
{
    Lanes color[4], words[4];
    randomize(color, seed);
    convert(format, true, color, words); /* NaNs and infinities have one result too */
    for (int i = 0; i < 4 * LANES && !format_is_integer(format); i++)
        color[i / LANES].f[i % LANES] =
            ldexpf(random_between(seed, -0.5F, 1.5F), i % 2 ? 0 : (int)random_below(seed, 40) - 26);
    convert(format, true, color, words);
    for (int c = 0; c < 4 && format->channels[c].bits; c++) {
        for (int lane = 0; lane < LANES; lane++) {
            double wanted = number(format, &color[c], lane);
            uint32_t code = code_of(format, words, c, lane),
                     mask = UINT32_MAX >> (32 - format->channels[c].bits);
            double error = fabs(model(format, c, code) - wanted);
            /* sRGB rounds along its curve, and 24 bits are as many as a float has. */
            double leeway = format->numeric == NUMERIC_SRGB ? 0.05 * error
                            : format->channels[c].bits > 12 ? 0x1p-23 * fabs(wanted)
                                                            : 1e-7;
            assert_false(fabs(model(format, c, (code + 1) & mask) - wanted) < error - leeway);
            assert_false(fabs(model(format, c, (code - 1) & mask) - wanted) < error - leeway);
        }
    }
}

UNIT_TEST(encodes_to_the_nearest_code)
{
    for_plain_formats(check_encoding);
}

UNIT_TEST(shares_an_exponent)
{
    const Format *format = format_find(VK_FORMAT_E5B9G9R9_UFLOAT_PACK32);
    Lanes color[4] = {{.f = {1, 1e9F, 0.9999F}}, {.f = {0.5F, -1, 0}}, {.f = {0.25F, NAN, 0}}},
          words[4] = {0}, back[4] = {0};
    convert(format, true, color, words);
    assert_int_equal(words[0].u[0], 16U << 27 | 64 << 18 | 128 << 9 | 256);
    assert_int_equal(words[0].u[1], 31U << 27 | 511);
    assert_int_equal(words[0].u[2], 16U << 27 | 256);
    convert(format, false, words, back);
    assert_true(back[0].f[0] == 1 && back[1].f[0] == 0.5F && back[2].f[0] == 0.25F && back[0].f[1] == 65408);
}

UNIT_TEST(clears_cast_unsigned_integers)
{
    uint32_t words[4];
    texel_from_clear(kernels_of(ISA_BASELINE, GENERAL), format_find(VK_FORMAT_B8G8R8A8_UINT),
                     &(VkClearColorValue){.uint32 = {0x101, 2, 3, 0xf04}}, words);
    assert_int_equal(words[0], 0x04010203);
}

UNIT_TEST(knows_every_core_format_but_most_of_those_with_64_bit_channels)
{
    for (VkFormat id = VK_FORMAT_R4G4_UNORM_PACK8; id <= VK_FORMAT_ASTC_12x12_SRGB_BLOCK; id++)
        assert_int_equal(!format_find(id), id >= VK_FORMAT_R64_SFLOAT && id <= VK_FORMAT_R64G64B64A64_SFLOAT);
    for (VkFormat id = VK_FORMAT_G8B8G8R8_422_UNORM; id <= VK_FORMAT_G16_B16_R16_3PLANE_444_UNORM; id++)
        assert_non_null(format_find(id));
    for (VkFormat id = VK_FORMAT_ASTC_4x4_SFLOAT_BLOCK; id <= VK_FORMAT_ASTC_12x12_SFLOAT_BLOCK; id++)
        assert_non_null(format_find(id));
    assert_null(format_find(VK_FORMAT_ASTC_12x12_SFLOAT_BLOCK + 1));
    assert_null(format_find(VK_FORMAT_A8_UNORM + 1));
    assert_null(format_find(VK_FORMAT_UNDEFINED));
    assert_null(format_find(VK_FORMAT_ASTC_12x12_SRGB_BLOCK + 1));
    assert_null(format_find(VK_FORMAT_MAX_ENUM));
}
