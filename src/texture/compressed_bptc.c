/* BC6H and BC7, which share their partitions and their interpolation. */
#include "compressed.h"

typedef struct {
    uint32_t subsets; /* two bits for each texel */
    uint16_t anchors; /* texels whose index leaves out its top bit */
} Partition;

/* clang-format off */
static const Partition partitions[2][64] = {
    { /* Two subsets */
        {0x50505050, 0x8001}, {0x40404040, 0x8001}, {0x54545454, 0x8001}, {0x54505040, 0x8001},
        {0x50404000, 0x8001}, {0x55545450, 0x8001}, {0x55545040, 0x8001}, {0x54504000, 0x8001},
        {0x50400000, 0x8001}, {0x55555450, 0x8001}, {0x55544000, 0x8001}, {0x54400000, 0x8001},
        {0x55555440, 0x8001}, {0x55550000, 0x8001}, {0x55555500, 0x8001}, {0x55000000, 0x8001},
        {0x55150100, 0x8001}, {0x00004054, 0x0005}, {0x15010000, 0x0101}, {0x00405054, 0x0005},
        {0x00004050, 0x0005}, {0x15050100, 0x0101}, {0x05010000, 0x0101}, {0x40505054, 0x8001},
        {0x00404050, 0x0005}, {0x05010100, 0x0101}, {0x14141414, 0x0005}, {0x05141450, 0x0005},
        {0x01155440, 0x0101}, {0x00555500, 0x0101}, {0x15014054, 0x0005}, {0x05414150, 0x0005},
        {0x44444444, 0x8001}, {0x55005500, 0x8001}, {0x11441144, 0x0041}, {0x05055050, 0x0101},
        {0x05500550, 0x0005}, {0x11114444, 0x0101}, {0x41144114, 0x8001}, {0x44111144, 0x8001},
        {0x15055054, 0x0005}, {0x01055040, 0x0101}, {0x05041050, 0x0005}, {0x05455150, 0x0005},
        {0x14414114, 0x0005}, {0x50050550, 0x8001}, {0x41411414, 0x8001}, {0x00141400, 0x0041},
        {0x00041504, 0x0041}, {0x00105410, 0x0005}, {0x10541000, 0x0041}, {0x04150400, 0x0101},
        {0x50410514, 0x8001}, {0x41051450, 0x8001}, {0x05415014, 0x0005}, {0x14054150, 0x0005},
        {0x41050514, 0x8001}, {0x41505014, 0x8001}, {0x40011554, 0x8001}, {0x54150140, 0x8001},
        {0x50505500, 0x8001}, {0x00555050, 0x0005}, {0x15151010, 0x0005}, {0x54540404, 0x8001},
    },
    { /* Three subsets */
        {0xaa685050, 0x8009}, {0x6a5a5040, 0x0109}, {0x5a5a4200, 0x8101}, {0x5450a0a8, 0x8009},
        {0xa5a50000, 0x8101}, {0xa0a05050, 0x8009}, {0x5555a0a0, 0x8009}, {0x5a5a5050, 0x8101},
        {0xaa550000, 0x8101}, {0xaa555500, 0x8101}, {0xaaaa5500, 0x8041}, {0x90909090, 0x8041},
        {0x94949494, 0x8041}, {0xa4a4a4a4, 0x8021}, {0xa9a59450, 0x8009}, {0x2a0a4250, 0x0109},
        {0xa5945040, 0x8009}, {0x0a425054, 0x0109}, {0xa5a5a500, 0x8101}, {0x55a0a0a0, 0x8009},
        {0xa8a85454, 0x8009}, {0x6a6a4040, 0x0109}, {0xa4a45000, 0x8041}, {0x1a1a0500, 0x0501},
        {0x0050a4a4, 0x0029}, {0xaaa59090, 0x8101}, {0x14696914, 0x0141}, {0x69691400, 0x0441},
        {0xa08585a0, 0x8101}, {0xaa821414, 0x8021}, {0x50a4a450, 0x8401}, {0x6a5a0200, 0x8101},
        {0xa9a58000, 0x8101}, {0x5090a0a8, 0x8009}, {0xa8a09050, 0x8009}, {0x24242424, 0x0421},
        {0x00aa5500, 0x0441}, {0x24924924, 0x0501}, {0x24499224, 0x0301}, {0x50a50a50, 0x8401},
        {0x500aa550, 0x8041}, {0xaaaa4444, 0x8009}, {0x66660000, 0x8101}, {0xa5a0a5a0, 0x8021},
        {0x50a050a0, 0x8009}, {0x69286928, 0x8041}, {0x44aaaa44, 0x8041}, {0x66666600, 0x8101},
        {0xaa444444, 0x8009}, {0x54a854a8, 0x8009}, {0x95809580, 0x8021}, {0x96969600, 0x8021},
        {0xa85454a8, 0x8021}, {0x80959580, 0x8101}, {0xaa141414, 0x8021}, {0x96960000, 0x8401},
        {0xaaaa1414, 0x8021}, {0xa05050a0, 0x8401}, {0xa0a5a5a0, 0x8101}, {0x96000000, 0xa001},
        {0x40804080, 0x8009}, {0xa9a8a9a8, 0x9001}, {0xaaaaaa44, 0x8009}, {0x2a4a5254, 0x0109},
    },
};
/* clang-format on */

static Partition find_partition(uint32_t subsets, uint32_t number)
{
    return subsets == 1 ? (Partition){0, 1} : partitions[subsets - 2][number];
}

/* Indices become weights out of 64. */
static void take_weights(Block *block, uint32_t bits, uint32_t anchors, int32_t weights[TILE_TEXELS])
{
    uint32_t largest = (1U << bits) - 1;
    for (uint32_t i = 0; i < TILE_TEXELS; i++)
        weights[i] = (64 * take_bits(block, bits - (anchors >> i & 1)) + largest / 2) / largest;
}

static int32_t interpolate(int32_t first, int32_t second, int32_t weight)
{
    return ((64 - weight) * first + weight * second + 32) >> 6;
}

/* ---- BC7 ---- */

/* All but `subsets` count bits. */
typedef struct {
    uint8_t subsets, partition, rotation, selector, color, alpha, index, second_index;
    uint8_t endpoints_per_low_bit; /* 0 where endpoints get no extra bit */
} ByteMode;

static const ByteMode byte_modes[8] = {
    {3, 4, 0, 0, 4, 0, 3, 0, 1}, {2, 6, 0, 0, 6, 0, 3, 0, 2}, {3, 6, 0, 0, 5, 0, 2, 0, 0},
    {2, 6, 0, 0, 7, 0, 2, 0, 1}, {1, 0, 2, 1, 5, 6, 2, 3, 0}, {1, 0, 2, 0, 7, 8, 2, 2, 0},
    {1, 0, 0, 0, 7, 7, 4, 0, 1}, {2, 6, 0, 0, 5, 5, 2, 0, 1},
};

static void take_byte_endpoints(Block *block, const ByteMode *mode, int32_t ends[6][4])
{
    uint32_t count = 2 * mode->subsets, sharing = mode->endpoints_per_low_bit, extra = sharing != 0,
             low_bit = 0;
    for (int c = 0; c < 4; c++)
        for (uint32_t e = 0; e < count; e++)
            ends[e][c] = take_bits(block, c == 3 ? mode->alpha : mode->color);
    for (uint32_t e = 0; e < count; e++) {
        if (sharing && e % sharing == 0)
            low_bit = take_bits(block, 1);
        for (int c = 0; c < 4; c++) {
            uint32_t bits = c == 3 ? mode->alpha : mode->color;
            ends[e][c] = bits ? replicate(ends[e][c] << extra | low_bit, bits + extra, 8) : 255;
        }
    }
}

void decode_bc7(Block block, Tile *tile)
{
    uint32_t number = __builtin_ctz(block_bits(block, 0, 8) | 256);
    if (number == 8) {
        *tile = (Tile){0};
        return;
    }
    const ByteMode *mode = &byte_modes[number];
    block >>= number + 1;
    Partition partition = find_partition(mode->subsets, take_bits(&block, mode->partition));
    uint32_t rotation = take_bits(&block, mode->rotation), color_set = take_bits(&block, mode->selector);
    uint32_t alpha_set = mode->second_index ? 1 - color_set : 0;
    int32_t ends[6][4] = {0}, weights[2][TILE_TEXELS] = {0};
    take_byte_endpoints(&block, mode, ends);
    take_weights(&block, mode->index, partition.anchors, weights[0]);
    if (mode->second_index)
        take_weights(&block, mode->second_index, partition.anchors, weights[1]);

    for (uint32_t i = 0; i < TILE_TEXELS; i++) {
        uint32_t first = 2 * (partition.subsets >> 2 * i & 3);
        int32_t color[4];
        for (int c = 0; c < 4; c++)
            color[c] =
                interpolate(ends[first][c], ends[first + 1][c], weights[c == 3 ? alpha_set : color_set][i]);
        if (rotation) {
            int32_t alpha = color[3];
            color[3] = color[rotation - 1];
            color[rotation - 1] = alpha;
        }
        tile->texels[i] = pack_bytes(color);
    }
}

/* ---- BC6H ---- */

/* Neighbouring bits of a block that go to one channel of one endpoint, from bit `shift` up. */
typedef struct {
    uint8_t channel, endpoint, shift, bits;
} Run;

typedef struct {
    uint8_t bits;          /* of an endpoint; 0 for a reserved mode */
    uint8_t delta_bits[3]; /* 0 unless the other endpoints are relative to the first */
    Run runs[24];
} HalfMode;

/* clang-format off */
#define R(...) {0, __VA_ARGS__}
#define G(...) {1, __VA_ARGS__}
#define B(...) {2, __VA_ARGS__}
static const HalfMode half_modes[32] = {
    [0] = {10, {5, 5, 5}, {G(2, 4, 1), B(2, 4, 1), B(3, 4, 1), R(0, 0, 10), G(0, 0, 10), B(0, 0, 10),
        R(1, 0, 5), G(3, 4, 1), G(2, 0, 4), G(1, 0, 5), B(3, 0, 1), G(3, 0, 4), B(1, 0, 5), B(3, 1, 1),
        B(2, 0, 4), R(2, 0, 5), B(3, 2, 1), R(3, 0, 5), B(3, 3, 1)}},
    [1] = {7, {6, 6, 6}, {G(2, 5, 1), G(3, 4, 1), G(3, 5, 1), R(0, 0, 7), B(3, 0, 1), B(3, 1, 1),
        B(2, 4, 1), G(0, 0, 7), B(2, 5, 1), B(3, 2, 1), G(2, 4, 1), B(0, 0, 7), B(3, 3, 1), B(3, 5, 1),
        B(3, 4, 1), R(1, 0, 6), G(2, 0, 4), G(1, 0, 6), G(3, 0, 4), B(1, 0, 6), B(2, 0, 4), R(2, 0, 6),
        R(3, 0, 6)}},
    [2] = {11, {5, 4, 4}, {R(0, 0, 10), G(0, 0, 10), B(0, 0, 10), R(1, 0, 5), R(0, 10, 1), G(2, 0, 4),
        G(1, 0, 4), G(0, 10, 1), B(3, 0, 1), G(3, 0, 4), B(1, 0, 4), B(0, 10, 1), B(3, 1, 1), B(2, 0, 4),
        R(2, 0, 5), B(3, 2, 1), R(3, 0, 5), B(3, 3, 1)}},
    [6] = {11, {4, 5, 4}, {R(0, 0, 10), G(0, 0, 10), B(0, 0, 10), R(1, 0, 4), R(0, 10, 1), G(3, 4, 1),
        G(2, 0, 4), G(1, 0, 5), G(0, 10, 1), G(3, 0, 4), B(1, 0, 4), B(0, 10, 1), B(3, 1, 1), B(2, 0, 4),
        R(2, 0, 4), B(3, 0, 1), B(3, 2, 1), R(3, 0, 4), G(2, 4, 1), B(3, 3, 1)}},
    [10] = {11, {4, 4, 5}, {R(0, 0, 10), G(0, 0, 10), B(0, 0, 10), R(1, 0, 4), R(0, 10, 1), B(2, 4, 1),
        G(2, 0, 4), G(1, 0, 4), G(0, 10, 1), B(3, 0, 1), G(3, 0, 4), B(1, 0, 5), B(0, 10, 1), B(2, 0, 4),
        R(2, 0, 4), B(3, 1, 1), B(3, 2, 1), R(3, 0, 4), B(3, 4, 1), B(3, 3, 1)}},
    [14] = {9, {5, 5, 5}, {R(0, 0, 9), B(2, 4, 1), G(0, 0, 9), G(2, 4, 1), B(0, 0, 9), B(3, 4, 1),
        R(1, 0, 5), G(3, 4, 1), G(2, 0, 4), G(1, 0, 5), B(3, 0, 1), G(3, 0, 4), B(1, 0, 5), B(3, 1, 1),
        B(2, 0, 4), R(2, 0, 5), B(3, 2, 1), R(3, 0, 5), B(3, 3, 1)}},
    [18] = {8, {6, 5, 5}, {R(0, 0, 8), G(3, 4, 1), B(2, 4, 1), G(0, 0, 8), B(3, 2, 1), G(2, 4, 1),
        B(0, 0, 8), B(3, 3, 1), B(3, 4, 1), R(1, 0, 6), G(2, 0, 4), G(1, 0, 5), B(3, 0, 1), G(3, 0, 4),
        B(1, 0, 5), B(3, 1, 1), B(2, 0, 4), R(2, 0, 6), R(3, 0, 6)}},
    [22] = {8, {5, 6, 5}, {R(0, 0, 8), B(3, 0, 1), B(2, 4, 1), G(0, 0, 8), G(2, 5, 1), G(2, 4, 1),
        B(0, 0, 8), G(3, 5, 1), B(3, 4, 1), R(1, 0, 5), G(3, 4, 1), G(2, 0, 4), G(1, 0, 6), G(3, 0, 4),
        B(1, 0, 5), B(3, 1, 1), B(2, 0, 4), R(2, 0, 5), B(3, 2, 1), R(3, 0, 5), B(3, 3, 1)}},
    [26] = {8, {5, 5, 6}, {R(0, 0, 8), B(3, 1, 1), B(2, 4, 1), G(0, 0, 8), B(2, 5, 1), G(2, 4, 1),
        B(0, 0, 8), B(3, 5, 1), B(3, 4, 1), R(1, 0, 5), G(3, 4, 1), G(2, 0, 4), G(1, 0, 5), B(3, 0, 1),
        G(3, 0, 4), B(1, 0, 6), B(2, 0, 4), R(2, 0, 5), B(3, 2, 1), R(3, 0, 5), B(3, 3, 1)}},
    [30] = {6, {0, 0, 0}, {R(0, 0, 6), G(3, 4, 1), B(3, 0, 1), B(3, 1, 1), B(2, 4, 1), G(0, 0, 6),
        G(2, 5, 1), B(2, 5, 1), B(3, 2, 1), G(2, 4, 1), B(0, 0, 6), G(3, 5, 1), B(3, 3, 1), B(3, 5, 1),
        B(3, 4, 1), R(1, 0, 6), G(2, 0, 4), G(1, 0, 6), G(3, 0, 4), B(1, 0, 6), B(2, 0, 4), R(2, 0, 6),
        R(3, 0, 6)}},
    [3] = {10, {0, 0, 0}, {R(0, 0, 10), G(0, 0, 10), B(0, 0, 10), R(1, 0, 10), G(1, 0, 10), B(1, 0, 10)}},
    [7] = {11, {9, 9, 9}, {R(0, 0, 10), G(0, 0, 10), B(0, 0, 10), R(1, 0, 9), R(0, 10, 1), G(1, 0, 9),
        G(0, 10, 1), B(1, 0, 9), B(0, 10, 1)}},
    [11] = {12, {8, 8, 8}, {R(0, 0, 10), G(0, 0, 10), B(0, 0, 10), R(1, 0, 8), R(0, 11, 1), R(0, 10, 1),
        G(1, 0, 8), G(0, 11, 1), G(0, 10, 1), B(1, 0, 8), B(0, 11, 1), B(0, 10, 1)}},
    [15] = {16, {4, 4, 4}, {R(0, 0, 10), G(0, 0, 10), B(0, 0, 10), R(1, 0, 4), R(0, 15, 1), R(0, 14, 1),
        R(0, 13, 1), R(0, 12, 1), R(0, 11, 1), R(0, 10, 1), G(1, 0, 4), G(0, 15, 1), G(0, 14, 1),
        G(0, 13, 1), G(0, 12, 1), G(0, 11, 1), G(0, 10, 1), B(1, 0, 4), B(0, 15, 1), B(0, 14, 1),
        B(0, 13, 1), B(0, 12, 1), B(0, 11, 1), B(0, 10, 1)}},
};
/* clang-format on */

/* To 16 bits. */
static int32_t widen_endpoint(int32_t value, uint32_t bits, bool is_signed)
{
    int32_t magnitude = MAX(value, -value), largest = (1 << (bits - is_signed)) - 1;
    if (bits == 16 || !value)
        return value;
    magnitude = magnitude >= largest ? 0xffff >> is_signed : (2 * magnitude + 1) << (15 - bits);
    return value < 0 ? -magnitude : magnitude;
}

static void take_half_endpoints(Block *block, const HalfMode *mode, bool is_signed, int32_t ends[4][3])
{
    uint32_t stored[4][3] = {0};
    for (size_t i = 0; i < COUNT_OF(mode->runs); i++) {
        Run run = mode->runs[i];
        stored[run.endpoint][run.channel] |= take_bits(block, run.bits) << run.shift;
    }
    for (int e = 0; e < 4; e++) {
        for (int c = 0; c < 3; c++) {
            uint32_t value = stored[e][c];
            if (e && mode->delta_bits[c])
                value = block_bits(stored[0][c] + sign_extend(value, mode->delta_bits[c]), 0, mode->bits);
            ends[e][c] = widen_endpoint(is_signed ? sign_extend(value, mode->bits) : (int32_t)value,
                                        mode->bits, is_signed);
        }
    }
}

void decode_bc6h(const Format *format, Block block, Tile *tile)
{
    bool is_signed = format->numeric == NUMERIC_SFLOAT;
    uint32_t number = take_bits(&block, block & 2 ? 5 : 2);
    *tile = (Tile){0};
    if (!half_modes[number].bits)
        return;
    int32_t ends[4][3], weights[TILE_TEXELS];
    take_half_endpoints(&block, &half_modes[number], is_signed, ends);
    bool whole = (number & 3) == 3;
    Partition partition = find_partition(whole ? 1 : 2, take_bits(&block, whole ? 0 : 5));
    take_weights(&block, whole ? 4 : 3, partition.anchors, weights);

    for (uint32_t i = 0; i < TILE_TEXELS; i++) {
        uint32_t first = 2 * (partition.subsets >> 2 * i & 3);
        for (int c = 0; c < 3; c++) {
            int32_t value = interpolate(ends[first][c], ends[first + 1][c], weights[i]);
            uint64_t half = 31 * MAX(value, -value) >> (is_signed ? 5 : 6) | (value < 0 ? 0x8000 : 0);
            tile->texels[i] |= half << 16 * c;
        }
    }
}
