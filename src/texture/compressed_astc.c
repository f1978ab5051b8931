/* ASTC. Only the SFLOAT formats have its HDR profile. What a format's profile leaves out, and any illegal
 * block, decodes as magenta. */
#include "astc_hdr.h"
#include "astc_sequence.h"

enum {
    MAX_WEIGHTS = 64,
    MAX_COLOR_VALUES = 18,
    MAX_GRID_WIDTH = 12,
    VOID_EXTENT = 0x1fc,
    HDR_VOID_EXTENT = 0x3fc
};

typedef struct {
    uint32_t grid_width, grid_height, planes, weight_range;
    uint32_t partitions, seed, second_plane_channel;
    uint32_t endpoint_modes[4];
    /* Interpolation reads, and gives no weight to, a row and a column beyond the grid. */
    uint8_t weights[MAX_WEIGHTS + 2 * (MAX_GRID_WIDTH + 1)];
    int32_t ends[4][2][4];
} Unpacked;

#define BITS(first, count) block_bits(block, first, count)

static bool read_grid(Block block, Unpacked *out)
{
    uint32_t a = BITS(5, 2), b = BITS(7, 2), range = BITS(0, 2), precise = BITS(9, 1), dual = BITS(10, 1);
    uint32_t width, height;
    if (range) {
        switch (BITS(2, 2)) {
        case 0: width = b + 4, height = a + 2; break;
        case 1: width = b + 8, height = a + 2; break;
        case 2: width = a + 2, height = b + 8; break;
        default: width = b & 2 ? b : a + 2, height = b & 2 ? a + 2 : b + 6;
        }
    } else {
        range = BITS(2, 2);
        switch (b) {
        case 0: width = 12, height = a + 2; break;
        case 1: width = a + 2, height = 12; break;
        case 2: width = a + 6, height = BITS(9, 2) + 6, precise = dual = 0; break;
        default: width = a ? 10 : 6, height = a ? 6 : 10;
        }
        if (!range || (b == 3 && a > 1))
            return false;
    }
    out->grid_width = width;
    out->grid_height = height;
    out->planes = 1 + dual;
    out->weight_range = 2 * range + BITS(4, 1) - 2 + 6 * precise;
    return true;
}

/* Some of the modes lie just below `*top`, which then moves down. */
static void read_endpoint_modes(Block block, uint32_t *top, Unpacked *out)
{
    uint32_t count = out->partitions, base_class = count > 1 ? BITS(23, 2) : 0;
    uint32_t modes = BITS(count > 1 ? 25 : 13, 4);
    if (base_class) {
        *top -= 3 * count - 4;
        modes |= BITS(*top, 3 * count - 4) << 4;
    }
    for (uint32_t i = 0; i < count; i++)
        out->endpoint_modes[i] =
            base_class ? 4 * (base_class - 1 + (modes >> i & 1)) + (modes >> (count + 2 * i) & 3) : modes;
}

/* ---- Endpoints ---- */

static uint32_t value_count(uint32_t mode)
{
    return 2 * (mode / 4 + 1);
}

static void set_ends(int32_t ends[2][4], int channel, int32_t first, int32_t second)
{
    ends[0][channel] = first;
    ends[1][channel] = second;
}

/* A pair of values is two ends; or a base and an offset, which lends the base its top bit. */
static void set_pair(int32_t ends[2][4], int channel, const uint8_t *pair, bool offset)
{
    int32_t base = pair[0] >> 1 | (pair[1] & 0x80);
    set_ends(ends, channel, offset ? base : pair[0], offset ? base + sign_extend(pair[1] >> 1, 6) : pair[1]);
}

/* Ends stored with the darker last are swapped, and have red and green stretched away from blue. */
static void undo_blue_contraction(int32_t ends[2][4])
{
    if (ends[1][0] + ends[1][1] + ends[1][2] >= ends[0][0] + ends[0][1] + ends[0][2])
        return;
    for (int c = 0; c < 4; c++)
        set_ends(ends, c, ends[1][c], ends[0][c]);
    for (int c = 0; c < 2; c++)
        set_ends(ends, c, (ends[0][c] + ends[0][2]) >> 1, (ends[1][c] + ends[1][2]) >> 1);
}

static void decode_ends(uint32_t mode, const uint8_t *v, int32_t ends[2][4])
{
    bool offset = mode % 2;
    set_ends(ends, 3, 255, 255);
    for (int c = 0; c < 3; c++) {
        int32_t dark = v[0] >> 2 | (v[1] & 0xc0);
        if (mode == 1)
            set_ends(ends, c, dark, dark + (v[1] & 0x3f));
        else if (mode == 6 || mode == 10)
            set_ends(ends, c, v[c] * v[3] >> 8, v[c]);
        else
            set_pair(ends, c, mode < 8 ? v : v + 2 * c, offset);
    }
    if (mode == 4 || mode == 5 || mode >= 10)
        set_pair(ends, 3, v + value_count(mode) - 2, offset);
    if (mode >= 8 && mode != 10)
        undo_blue_contraction(ends);
    for (int c = 0; c < 4; c++)
        set_ends(ends, c, CLAMP(ends[0][c], 0, 255), CLAMP(ends[1][c], 0, 255));
}

static bool read_ends(Block block, uint32_t top, Unpacked *out)
{
    uint32_t start = out->partitions > 1 ? 29 : 17, count = 0, range = RANGE_OF_256;
    for (uint32_t i = 0; i < out->partitions; i++)
        count += value_count(out->endpoint_modes[i]);
    while (range >= RANGE_OF_6 && start + astc_sequence_bits(range, count) > top)
        range--;
    if (count > MAX_COLOR_VALUES || range < RANGE_OF_6)
        return false;
    uint8_t values[MAX_COLOR_VALUES] = {0};
    astc_read_colors(block >> start, range, count, values);
    for (uint32_t i = 0, used = 0; i < out->partitions; used += value_count(out->endpoint_modes[i++])) {
        if (astc_mode_is_hdr(out->endpoint_modes[i]))
            astc_decode_hdr_ends(out->endpoint_modes[i], values + used, out->ends[i]);
        else
            decode_ends(out->endpoint_modes[i], values + used, out->ends[i]);
    }
    return true;
}

static uint64_t reverse_bits(uint64_t bits)
{
    bits = __builtin_bswap64(bits);
    bits = (bits & 0x0f0f0f0f0f0f0f0f) << 4 | (bits >> 4 & 0x0f0f0f0f0f0f0f0f);
    bits = (bits & 0x3333333333333333) << 2 | (bits >> 2 & 0x3333333333333333);
    return (bits & 0x5555555555555555) << 1 | (bits >> 1 & 0x5555555555555555);
}

static bool unpack(const Format *format, Block block, Unpacked *out)
{
    if (!read_grid(block, out) || out->grid_width > format->block_width ||
        out->grid_height > format->block_height)
        return false;
    out->partitions = BITS(11, 2) + 1;
    out->seed = BITS(13, 10);
    uint32_t count = out->grid_width * out->grid_height * out->planes;
    uint32_t weight_bits = astc_sequence_bits(out->weight_range, count);
    if (count > MAX_WEIGHTS || weight_bits < 24 || weight_bits > 96 ||
        (out->planes == 2 && out->partitions == 4))
        return false;
    Block reversed = (Block)reverse_bits((uint64_t)block) << 64 | reverse_bits(block >> 64);
    astc_read_weights(reversed, out->weight_range, count, out->weights);

    uint32_t top = 128 - weight_bits;
    read_endpoint_modes(block, &top, out);
    top -= out->planes == 2 ? 2 : 0;
    out->second_plane_channel = BITS(top, 2);
    return read_ends(block, top, out);
}

/* ---- Texels ---- */

/* Each partition has a ramp that wraps around, drawn from a hash; the highest at a texel wins. */
static uint32_t partition_at(const Format *format, const Unpacked *block, uint32_t x, uint32_t y)
{
    uint32_t seed = block->seed + 1024 * (block->partitions - 1), hash = seed;
    hash = (hash ^ hash >> 15) * 0xeede0891;
    hash = (hash ^ hash >> 5) * 0x10001;
    hash ^= hash >> 7;
    hash ^= hash >> 3;
    hash ^= hash << 6;
    hash ^= hash >> 17;

    const uint32_t shifts[2] = {block->partitions == 3 ? 6 : 5, seed & 2 ? 4 : 5};
    uint32_t scale = format->block_width * format->block_height < 31 ? 2 : 1, winner = 0, highest = 0;
    for (uint32_t i = 0; i < block->partitions; i++) {
        uint32_t across = hash >> 8 * i & 15, down = hash >> (8 * i + 4) & 15;
        uint32_t slope = (across * across >> shifts[seed & 1]) * x + (down * down >> shifts[~seed & 1]) * y;
        uint32_t height = (slope * scale + (hash >> (14 - 4 * i))) & 63;
        if (height > highest) {
            highest = height;
            winner = i;
        }
    }
    return winner;
}

/* In sixteenths of a grid cell. */
static uint32_t grid_position(uint32_t texel, uint32_t block_side, uint32_t grid_side)
{
    return ((1024 + block_side / 2) / (block_side - 1) * texel * (grid_side - 1) + 32) >> 6;
}

static uint32_t weight_at(const Unpacked *block, uint32_t plane, uint32_t s, uint32_t t)
{
    uint32_t right = block->planes, below = right * block->grid_width;
    const uint8_t *cell = &block->weights[t / 16 * below + s / 16 * right + plane];
    uint32_t across = s % 16, down = t % 16, both = (across * down + 8) / 16;
    return (cell[0] * (16 + both - across - down) + cell[right] * (across - both) +
            cell[below] * (down - both) + cell[below + right] * both + 8) /
           16;
}

/* A fraction of 65536, rounded down; except that the largest is 1. */
static uint32_t to_half(uint32_t value)
{
    if (value == 0xffff)
        return 0x3c00;
    return value < 4 ? value << 8 : (float_bits((float)value) >> 13) - ((112 + 16) << 10);
}

static uint64_t pack_texel(const Format *format, const uint32_t color[4])
{
    uint64_t texel = 0;
    for (int c = 0; c < 4; c++)
        texel |=
            format->numeric == NUMERIC_SRGB ? color[c] >> 8 << 8 * c : (uint64_t)to_half(color[c]) << 16 * c;
    return texel;
}

static const uint32_t magenta[4] = {0xffff, 0, 0xffff, 0xffff};

static bool has_hdr(const Format *format)
{
    return format->numeric == NUMERIC_SFLOAT;
}

/* To a fraction of 65536. */
static uint32_t ldr_channel(const Format *format, uint32_t first, uint32_t second, uint32_t weight)
{
    bool is_srgb = format->numeric == NUMERIC_SRGB;
    uint32_t from = first << 8 | (is_srgb ? 0x80 : first), to = second << 8 | (is_srgb ? 0x80 : second);
    return (from * (64 - weight) + to * weight + 32) / 64;
}

static uint64_t hdr_texel(const Format *format, AstcHdrMode mode, const int32_t ends[2][4],
                          const uint32_t weights[4])
{
    uint64_t texel = 0;
    for (int c = 0; c < 4; c++) {
        uint64_t half = c == 3 && mode == ASTC_HDR_RGB_LDR_ALPHA
                            ? to_half(ldr_channel(format, ends[0][c], ends[1][c], weights[c]))
                            : astc_hdr_channel(ends[0][c], ends[1][c], weights[c]);
        texel |= half << 16 * c;
    }
    return texel;
}

static uint64_t decode_texel(const Format *format, const Unpacked *block, uint32_t x, uint32_t y)
{
    uint32_t partition = block->partitions > 1 ? partition_at(format, block, x, y) : 0;
    uint32_t s = grid_position(x, format->block_width, block->grid_width);
    uint32_t t = grid_position(y, format->block_height, block->grid_height);
    uint32_t weight = weight_at(block, 0, s, t), weights[4] = {weight, weight, weight, weight};
    if (block->planes == 2)
        weights[block->second_plane_channel] = weight_at(block, 1, s, t);

    const int32_t(*ends)[4] = block->ends[partition];
    uint32_t mode = block->endpoint_modes[partition], color[4];
    if (astc_mode_is_hdr(mode))
        return has_hdr(format) ? hdr_texel(format, mode, ends, weights) : pack_texel(format, magenta);
    for (int c = 0; c < 4; c++)
        color[c] = ldr_channel(format, ends[0][c], ends[1][c], weights[c]);
    return pack_texel(format, color);
}

/* Of a block without weights: a void extent, or an illegal one. */
static uint64_t constant_texel(const Format *format, Block block)
{
    bool unbounded = BITS(12, 26) == (1U << 26) - 1 && BITS(38, 26) == (1U << 26) - 1;
    bool has_extent = unbounded || (BITS(12, 13) < BITS(25, 13) && BITS(38, 13) < BITS(51, 13));
    /* Two reserved bits must be set, which the LDR formats do not insist on. */
    if (has_hdr(format) && BITS(10, 2) != 3)
        return pack_texel(format, magenta);
    if (has_extent && BITS(0, 10) == HDR_VOID_EXTENT && has_hdr(format))
        return block >> 64; /* four half floats */
    const uint32_t color[4] = {BITS(64, 16), BITS(80, 16), BITS(96, 16), BITS(112, 16)};
    return pack_texel(format, has_extent && BITS(0, 10) == VOID_EXTENT ? color : magenta);
}

void decode_astc(const Format *format, Block block, uint32_t x, uint32_t y, Tile *tile)
{
    Unpacked unpacked = {0};
    if (!unpack(format, block, &unpacked)) {
        uint64_t texel = constant_texel(format, block);
        for (uint32_t i = 0; i < TILE_TEXELS; i++)
            tile->texels[i] = texel;
        return;
    }
    for (uint32_t row = 0; row < MIN(format->block_height - y, TILE_SIDE); row++)
        for (uint32_t column = 0; column < MIN(format->block_width - x, TILE_SIDE); column++)
            tile->texels[row * TILE_SIDE + column] = decode_texel(format, &unpacked, x + column, y + row);
}
