#include "astc_sequence.h"

/* Widening a number multiplies its digit by `step`, and adds its upper bits times `spread` / 16, which
 * repeats them. Its lowest bit mirrors the result. */
typedef struct {
    uint16_t step, spread;
} Widening;

typedef struct {
    uint8_t base, bits; /* base 1: no digit */
    Widening color, weight;
} Range;

static const Range ranges[] = {
    {1, 1},
    {3, 0},
    {1, 2},
    {5, 0},
    {3, 1, {204}, {50}},
    {1, 3},
    {5, 1, {113}, {28}},
    {3, 2, {93, 0x1160}, {23, 0x450}},
    {1, 4},
    {5, 2, {54, 0x10c0}, {13, 0x420}},
    {3, 3, {44, 0x850}, {11, 0x210}},
    {1, 5},
    {5, 3, {26, 0x828}},
    {3, 4, {22, 0x410}},
    {1, 6},
    {5, 4, {13, 0x408}},
    {3, 5, {11, 0x204}},
    {1, 7},
    {5, 5, {6, 0x202}},
    {3, 6, {5, 0x101}},
    {1, 8},
};

uint32_t astc_sequence_bits(uint32_t range, uint32_t count)
{
    uint32_t base = ranges[range].base;
    return count * ranges[range].bits + (base == 3   ? DIVIDE_UP(8 * count, 5)
                                         : base == 5 ? DIVIDE_UP(7 * count, 3)
                                                     : 0);
}

static void unpack_trits(uint32_t packed, uint8_t digits[5])
{
    uint32_t rest = packed & 31, middle = packed >> 5 & 3, top = packed >> 7;
    if ((packed >> 2 & 7) == 7) {
        rest = packed >> 5 << 2 | (packed & 3);
        digits[3] = digits[4] = 2;
    } else {
        digits[3] = middle == 3 ? top : middle;
        digits[4] = middle == 3 ? 2 : top;
    }
    uint32_t low = rest & 3, next = rest >> 2 & 3;
    digits[0] = low == 3 ? MIN(next, 2) : low;
    digits[1] = low == 3 ? rest >> 4 : MIN(next, 2);
    digits[2] = low == 3 || next == 3 ? 2 : rest >> 4;
}

static void unpack_quints(uint32_t packed, uint8_t digits[5])
{
    uint32_t top = packed >> 5, rest = packed & 31;
    bool escaped = (packed & 6) == 6;
    if (escaped && !top) {
        digits[0] = digits[1] = 4;
        digits[2] = packed & 1 ? 4 : rest >> 3;
        return;
    }
    if (escaped)
        rest ^= top << 1;
    digits[0] = (rest & 7) == 5 ? rest >> 3 : rest & 7;
    digits[1] = (rest & 7) == 5 ? 4 : rest >> 3;
    digits[2] = escaped ? 4 : top;
}

/* Each number comes out as its digit above its bits. */
static void read_sequence(Block bits, uint32_t range, uint32_t count, uint8_t *numbers)
{
    /* How many bits of a group's packed digits follow each of its numbers. */
    static const uint8_t shares[3][5] = {{0}, {2, 2, 1, 2, 1}, {3, 2, 2}};
    uint32_t base = ranges[range].base, low_bits = ranges[range].bits, group = base == 5 ? 3 : 5;
    bits &= ((Block)1 << astc_sequence_bits(range, count)) - 1;
    for (uint32_t first = 0; first < count; first += group) {
        uint8_t low[5] = {0}, digits[5] = {0};
        uint32_t packed = 0;
        for (uint32_t i = 0, shift = 0; i < group; shift += shares[base / 2][i++]) {
            low[i] = take_bits(&bits, low_bits);
            packed |= take_bits(&bits, shares[base / 2][i]) << shift;
        }
        if (base == 3)
            unpack_trits(packed, digits);
        if (base == 5)
            unpack_quints(packed, digits);
        for (uint32_t i = 0; i < group && first + i < count; i++)
            numbers[first + i] = digits[i] << low_bits | low[i];
    }
}

static uint32_t widen(const Range *range, Widening widening, uint32_t number, uint32_t to_bits)
{
    if (range->base == 1)
        return replicate(number, range->bits, to_bits);
    uint32_t upper = block_bits(number, 1, range->bits - 1), mirror = number & 1 ? (2U << to_bits) - 1 : 0;
    uint32_t sum = (number >> range->bits) * widening.step + upper * widening.spread / 16;
    return (mirror & 1U << (to_bits - 1)) | (sum ^ mirror) >> 2;
}

void astc_read_colors(Block bits, uint32_t range, uint32_t count, uint8_t *colors)
{
    read_sequence(bits, range, count, colors);
    for (uint32_t i = 0; i < count; i++)
        colors[i] = widen(&ranges[range], ranges[range].color, colors[i], 8);
}

void astc_read_weights(Block bits, uint32_t range, uint32_t count, uint8_t *weights)
{
    const Range *kind = &ranges[range];
    read_sequence(bits, range, count, weights);
    for (uint32_t i = 0; i < count; i++) {
        if (kind->bits) {
            uint32_t weight = widen(kind, kind->weight, weights[i], 6);
            weights[i] = weight + (weight > 32);
        } else {
            weights[i] *= kind->base == 3 ? 32 : 16;
        }
    }
}
