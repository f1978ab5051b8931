#include "astc_hdr.h"

enum { LARGEST_END = 0xfff, END_OF_ONE = 0x780, LARGEST_HALF = 0x7bff };

/* Where a mode puts one of the bits whose meaning depends on it. */
typedef struct {
    uint8_t field, bit;
} Place;

static void place_bits(const Place *places, const uint8_t *bits, size_t count, int32_t *fields)
{
    for (size_t i = 0; i < count; i++)
        fields[places[i].field] |= (bits[i] & 1) << places[i].bit;
}

/* The largest channel was coded as red. */
static void set_color(int32_t end[4], uint32_t largest, int32_t red, int32_t green, int32_t blue)
{
    end[0] = largest == 1 ? green : largest == 2 ? blue : red;
    end[1] = largest == 1 ? red : green;
    end[2] = largest == 2 ? red : blue;
}

static void set_greys(int32_t ends[2][4], int32_t first, int32_t second)
{
    set_color(ends[0], 0, first, first, first);
    set_color(ends[1], 0, second, second, second);
}

static void decode_luminance(const uint8_t *v, int32_t ends[2][4])
{
    if (v[1] >= v[0])
        set_greys(ends, 16 * v[0], 16 * v[1]);
    else
        set_greys(ends, 16 * v[1] + 8, 16 * v[0] - 8);
}

/* The top bit trades precision for range. */
static void decode_narrow_luminance(const uint8_t *v, int32_t ends[2][4])
{
    int32_t shift = 1 + (v[0] >> 7), offset_mask = (8 << shift) - 1;
    int32_t base = (v[1] & ~offset_mask) << 4 | (v[0] & 0x7f) << shift;
    set_greys(ends, base, base + ((v[1] & offset_mask) << shift));
}

/* The second end, and how far below it the first is. */
static void decode_scaled_rgb(const uint8_t *v, int32_t ends[2][4])
{
    enum { R, G, B, S, FIELD_COUNT, DIRECT = 5, LOOSE_BITS = 7 };
    static const struct {
        uint8_t shift;
        Place places[LOOSE_BITS];
    } layouts[] = {
        {1, {{R, 9}, {R, 8}, {R, 7}, {R, 10}, {R, 6}, {S, 6}, {S, 5}}},
        {1, {{R, 8}, {G, 5}, {R, 7}, {B, 5}, {R, 6}, {R, 10}, {R, 9}}},
        {2, {{R, 9}, {R, 8}, {R, 7}, {R, 6}, {S, 7}, {S, 6}, {S, 5}}},
        {3, {{R, 8}, {G, 5}, {R, 7}, {B, 5}, {R, 6}, {S, 6}, {S, 5}}},
        {4, {{G, 6}, {G, 5}, {B, 6}, {B, 5}, {R, 6}, {R, 7}, {S, 5}}},
        [DIRECT] = {5, {{G, 6}, {G, 5}, {B, 6}, {B, 5}, {R, 6}, {S, 6}, {S, 5}}},
    };
    uint32_t layout = v[0] >> 6, largest = v[1] >> 7 | v[2] >> 7 << 1;
    if (largest == 3) {
        largest = layout % 3;
        layout = layout == 3 ? DIRECT : DIRECT - 1;
    }
    int32_t f[FIELD_COUNT] = {v[0] & 0x3f, v[1] & 0x1f, v[2] & 0x1f, v[3] & 0x1f};
    const uint8_t loose[LOOSE_BITS] = {v[1] >> 6, v[1] >> 5, v[2] >> 6, v[2] >> 5,
                                       v[3] >> 7, v[3] >> 6, v[3] >> 5};
    place_bits(layouts[layout].places, loose, LOOSE_BITS, f);
    for (int i = 0; i < FIELD_COUNT; i++)
        f[i] <<= layouts[layout].shift;
    int32_t green = layout == DIRECT ? f[G] : f[R] - f[G], blue = layout == DIRECT ? f[B] : f[R] - f[B];
    set_color(ends[0], largest, f[R] - f[S], green - f[S], blue - f[S]);
    set_color(ends[1], largest, f[R], green, blue);
}

/* A is the second end's largest channel, and the others are B0 and B1 below it. The first end is C lower, and
 * its smaller channels D0 and D1 lower still. */
static void decode_rgb(const uint8_t *v, int32_t ends[2][4])
{
    enum { A, B0, B1, C, D0, D1, FIELD_COUNT, LOOSE_BITS = 6 };
    static const struct {
        uint8_t shift, d_bits;
        Place places[LOOSE_BITS];
    } layouts[] = {
        {3, 7, {{B0, 6}, {B1, 6}, {D0, 6}, {D1, 6}, {D0, 5}, {D1, 5}}},
        {3, 6, {{B0, 6}, {B1, 6}, {B0, 7}, {B1, 7}, {D0, 5}, {D1, 5}}},
        {2, 7, {{A, 9}, {C, 6}, {D0, 6}, {D1, 6}, {D0, 5}, {D1, 5}}},
        {2, 6, {{B0, 6}, {B1, 6}, {A, 9}, {C, 6}, {D0, 5}, {D1, 5}}},
        {1, 5, {{B0, 6}, {B1, 6}, {B0, 7}, {B1, 7}, {A, 9}, {A, 10}}},
        {1, 6, {{A, 9}, {A, 10}, {C, 7}, {C, 6}, {D0, 5}, {D1, 5}}},
        {0, 5, {{B0, 6}, {B1, 6}, {A, 11}, {C, 6}, {A, 9}, {A, 10}}},
        {0, 6, {{A, 9}, {A, 10}, {A, 11}, {C, 6}, {D0, 5}, {D1, 5}}},
    };
    uint32_t largest = v[4] >> 7 | v[5] >> 7 << 1;
    if (largest == 3) { /* none: the channels are given as they are */
        for (int e = 0; e < 2; e++)
            set_color(ends[e], 0, v[e] << 4, v[2 + e] << 4, (v[4 + e] & 0x7f) << 5);
        return;
    }
    uint32_t layout = v[1] >> 7 | v[2] >> 7 << 1 | v[3] >> 7 << 2;
    int32_t f[FIELD_COUNT] = {
        [A] = v[0] | (v[1] & 0x40) << 2,
        [B0] = v[2] & 0x3f,
        [B1] = v[3] & 0x3f,
        [C] = v[1] & 0x3f,
        [D0] = v[4] & 0x1f,
        [D1] = v[5] & 0x1f,
    };
    const uint8_t loose[LOOSE_BITS] = {v[2] >> 6, v[3] >> 6, v[4] >> 6, v[5] >> 6, v[4] >> 5, v[5] >> 5};
    place_bits(layouts[layout].places, loose, LOOSE_BITS, f);
    for (int i = 0; i < FIELD_COUNT; i++)
        f[i] = (i >= D0 ? sign_extend(f[i], layouts[layout].d_bits) : f[i]) * (1 << layouts[layout].shift);
    int32_t green = f[A] - f[B0], blue = f[A] - f[B1];
    set_color(ends[0], largest, f[A] - f[C], green - f[C] - f[D0], blue - f[C] - f[D1]);
    set_color(ends[1], largest, f[A], green, blue);
}

/* Two ends; or a base and an offset, which lends the base up to three top bits. */
static void decode_alpha(const uint8_t *v, int32_t ends[2][4])
{
    uint32_t layout = v[0] >> 7 | v[1] >> 7 << 1;
    int32_t first = v[0] & 0x7f, second = v[1] & 0x7f;
    if (layout == 3) {
        ends[0][3] = first << 5;
        ends[1][3] = second << 5;
        return;
    }
    uint32_t offset_bits = 6 - layout;
    int32_t base = second >> offset_bits << 7 | first, unit = 16 >> layout;
    ends[0][3] = base * unit;
    ends[1][3] = (base + sign_extend(second, offset_bits)) * unit;
}

void astc_decode_hdr_ends(AstcHdrMode mode, const uint8_t *values, int32_t ends[2][4])
{
    enum { ALPHA_VALUES = 6 };
    switch (mode) {
    case ASTC_HDR_LUMINANCE: decode_luminance(values, ends); break;
    case ASTC_HDR_NARROW_LUMINANCE: decode_narrow_luminance(values, ends); break;
    case ASTC_HDR_SCALED_RGB: decode_scaled_rgb(values, ends); break;
    default: decode_rgb(values, ends);
    }
    for (int e = 0; e < 2; e++)
        ends[e][3] = mode == ASTC_HDR_RGB_LDR_ALPHA ? values[ALPHA_VALUES + e] : END_OF_ONE;
    if (mode == ASTC_HDR_RGBA)
        decode_alpha(values + ALPHA_VALUES, ends);
    for (int e = 0; e < 2; e++)
        for (int c = 0; c < 4; c++)
            ends[e][c] = CLAMP(ends[e][c], 0, LARGEST_END);
}

/* The top five bits are the exponent. Three straight pieces take the rest from a logarithm to a mantissa. */
uint32_t astc_hdr_channel(int32_t first, int32_t second, uint32_t weight)
{
    uint32_t value = (16 * (first * (64 - weight) + second * weight) + 32) / 64, fraction = value & 0x7ff;
    uint32_t mantissa = fraction < 512    ? 3 * fraction
                        : fraction < 1536 ? 4 * fraction - 512
                                          : 5 * fraction - 2048;
    return MIN((value >> 11 << 10) + (mantissa >> 3), LARGEST_HALF);
}
