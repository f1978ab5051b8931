/* ETC2 and EAC. Their 64-bit words are big-endian, and number texels down the columns. */
#include "compressed.h"

typedef struct {
    int32_t c[3];
} Rgb;

static uint32_t column_order(uint32_t texel)
{
    return texel % TILE_SIDE * TILE_SIDE + texel / TILE_SIDE;
}

static Rgb widen(uint32_t bits, uint32_t red, uint32_t green, uint32_t blue)
{
    return (Rgb){{replicate(red, bits, 8), replicate(green, bits, 8), replicate(blue, bits, 8)}};
}

static uint32_t brighten(Rgb base, int32_t by)
{
    int32_t color[4] = {[3] = 255};
    for (int c = 0; c < 3; c++)
        color[c] = CLAMP(base.c[c] + by, 0, 255);
    return pack_bytes(color);
}

#define BITS(first, count) block_bits(word, first, count)

static void decode_planar(uint64_t word, Tile *tile)
{
    const uint32_t stored[3][3] = {
        {BITS(57, 6), BITS(56, 1) << 6 | BITS(49, 6), BITS(48, 1) << 5 | BITS(43, 2) << 3 | BITS(39, 3)},
        {BITS(34, 5) << 1 | BITS(32, 1), BITS(25, 7), BITS(19, 6)},
        {BITS(13, 6), BITS(6, 7), BITS(0, 6)},
    };
    for (int32_t i = 0; i < TILE_TEXELS; i++) {
        Rgb color;
        for (int c = 0; c < 3; c++) {
            uint32_t bits = c == 1 ? 7 : 6;
            int32_t origin = replicate(stored[0][c], bits, 8), right = replicate(stored[1][c], bits, 8);
            int32_t below = replicate(stored[2][c], bits, 8);
            color.c[c] =
                origin + ((i % TILE_SIDE * (right - origin) + i / TILE_SIDE * (below - origin) + 2) >> 2);
        }
        tile->texels[i] = brighten(color, 0);
    }
}

static const uint8_t distances[8] = {3, 6, 11, 16, 23, 32, 41, 64};

static void t_palette(uint64_t word, uint32_t palette[4])
{
    Rgb lone = widen(4, BITS(59, 2) << 2 | BITS(56, 2), BITS(52, 4), BITS(48, 4));
    Rgb centre = widen(4, BITS(44, 4), BITS(40, 4), BITS(36, 4));
    int32_t distance = distances[BITS(34, 2) << 1 | BITS(32, 1)];
    palette[0] = brighten(lone, 0);
    for (int i = 1; i < 4; i++)
        palette[i] = brighten(centre, (2 - i) * distance);
}

static void h_palette(uint64_t word, uint32_t palette[4])
{
    const Rgb bases[2] = {
        widen(4, BITS(59, 4), BITS(56, 3) << 1 | BITS(52, 1), BITS(51, 1) << 3 | BITS(47, 3)),
        widen(4, BITS(43, 4), BITS(39, 4), BITS(35, 4))};
    /* The order of the two colours is a third bit of the distance. */
    int32_t difference = 0;
    for (int c = 0; c < 3; c++)
        difference = 256 * difference + bases[0].c[c] - bases[1].c[c];
    int32_t distance = distances[BITS(34, 1) << 2 | BITS(32, 1) << 1 | (difference >= 0)];
    for (int i = 0; i < 4; i++)
        palette[i] = brighten(bases[i / 2], i % 2 ? -distance : distance);
}

static void half_palette(Rgb base, uint32_t table, bool opaque, uint32_t palette[4])
{
    static const uint8_t steps[8][2] = {{2, 8},   {5, 17},  {9, 29},   {13, 42},
                                        {18, 60}, {24, 80}, {33, 106}, {47, 183}};
    for (int i = 0; i < 4; i++) {
        int32_t step = opaque || i % 2 ? steps[table][i % 2] : 0;
        palette[i] = brighten(base, i < 2 ? step : -step);
    }
}

static void decode_colors(uint64_t word, bool punch_through, Tile *tile)
{
    bool differential = punch_through || BITS(33, 1), opaque = !punch_through || BITS(33, 1);
    /* A difference that takes red, green or blue out of range selects the T, H or planar mode. */
    Rgb bases[2];
    int overflow = -1;
    for (int c = 2; c >= 0; c--) {
        uint32_t byte = BITS(56 - 8 * c, 8), second = (byte >> 3) + sign_extend(byte, 3);
        bases[0].c[c] = differential ? replicate(byte >> 3, 5, 8) : 17 * (byte >> 4);
        bases[1].c[c] = differential ? replicate(second & 31, 5, 8) : 17 * (byte & 15);
        if (differential && second > 31)
            overflow = c;
    }
    uint32_t palettes[2][4];
    switch (overflow) {
    case 0: t_palette(word, palettes[0]); break;
    case 1: h_palette(word, palettes[0]); break;
    case 2: decode_planar(word, tile); return;
    default:
        half_palette(bases[0], BITS(37, 3), opaque, palettes[0]);
        half_palette(bases[1], BITS(34, 3), opaque, palettes[1]);
    }
    for (uint32_t i = 0; i < TILE_TEXELS; i++) {
        uint32_t place = column_order(i), index = BITS(16 + place, 1) << 1 | BITS(place, 1);
        bool second_half = overflow < 0 && (BITS(32, 1) ? i : place) >= TILE_TEXELS / 2;
        tile->texels[i] = !opaque && index == 2 ? 0 : palettes[second_half][index];
    }
}

static int32_t eac_step(uint64_t word, uint32_t texel)
{
    /* Indices 4 to 7 step up by these; 0 to 3 step down by one more. */
    static const uint8_t steps[16][4] = {
        {2, 5, 8, 14}, {2, 6, 9, 12}, {1, 4, 7, 12}, {1, 3, 5, 12}, {2, 5, 7, 11}, {2, 6, 8, 10},
        {3, 6, 7, 10}, {2, 4, 7, 10}, {1, 5, 7, 9},  {1, 4, 7, 9},  {1, 3, 7, 9},  {1, 4, 6, 9},
        {2, 3, 6, 9},  {0, 1, 2, 9},  {3, 5, 7, 8},  {2, 4, 6, 8},
    };
    uint32_t index = BITS(45 - 3 * column_order(texel), 3);
    int32_t step = steps[BITS(48, 4)][index % 4];
    return index < 4 ? -1 - step : step;
}

static uint32_t eac_alpha(uint64_t word, uint32_t texel)
{
    int32_t value = (int32_t)BITS(56, 8) + eac_step(word, texel) * (int32_t)BITS(52, 4);
    return CLAMP(value, 0, 255);
}

/* Eleven bits, widened to sixteen. */
static uint16_t eac_value(uint64_t word, bool is_signed, uint32_t texel)
{
    int32_t change = eac_step(word, texel) * (int32_t)MAX(8 * BITS(52, 4), 1);
    if (!is_signed) {
        int32_t value = 8 * (int32_t)BITS(56, 8) + 4 + change;
        return replicate(CLAMP(value, 0, 2047), 11, 16);
    }
    int32_t value = 8 * MAX(sign_extend(BITS(56, 8), 8), -127) + change;
    int32_t magnitude = replicate(MIN(MAX(value, -value), 1023), 10, 15);
    return value < 0 ? -magnitude : magnitude;
}

void decode_etc(const Format *format, Block block, Tile *tile)
{
    const uint64_t words[2] = {__builtin_bswap64((uint64_t)block), __builtin_bswap64(block >> 64)};
    if (format->packing == PACKING_EAC) {
        bool is_signed = format->numeric == NUMERIC_SNORM;
        for (uint32_t i = 0; i < TILE_TEXELS; i++)
            tile->texels[i] = eac_value(words[0], is_signed, i) | (uint32_t)eac_value(words[1], is_signed, i)
                                                                      << 16;
    } else if (format->packing == PACKING_ETC2_EAC) {
        decode_colors(words[1], false, tile);
        for (uint32_t i = 0; i < TILE_TEXELS; i++)
            tile->texels[i] = (tile->texels[i] & 0xffffff) | eac_alpha(words[0], i) << 24;
    } else {
        decode_colors(words[0], format->packing == PACKING_ETC2_PUNCH_THROUGH, tile);
    }
}
