/* BC1 to BC5: two endpoints, and points on the line between them. */
#include "compressed.h"

/* `punch_through`: the order of the endpoints may ask for three colours and transparent black. */
static void decode_colors(Block block, bool punch_through, Tile *tile)
{
    uint32_t ends[2] = {block_bits(block, 0, 16), block_bits(block, 16, 16)};
    bool three = punch_through && ends[0] <= ends[1];
    int32_t palette[4][4] = {{[3] = 255}, {[3] = 255}, {[3] = 255}, {[3] = three ? 0 : 255}};
    static const Channel fields[3] = {{11, 5}, {5, 6}, {0, 5}};
    for (int c = 0; c < 3; c++) {
        int32_t a = replicate(block_bits(ends[0], fields[c].shift, fields[c].bits), fields[c].bits, 8);
        int32_t b = replicate(block_bits(ends[1], fields[c].shift, fields[c].bits), fields[c].bits, 8);
        palette[0][c] = a;
        palette[1][c] = b;
        palette[2][c] = three ? (a + b + 1) / 2 : (2 * a + b + 1) / 3;
        palette[3][c] = three ? 0 : (a + 2 * b + 1) / 3;
    }
    for (uint32_t i = 0; i < TILE_TEXELS; i++)
        tile->texels[i] = pack_bytes(palette[block_bits(block, 32 + 2 * i, 2)]);
}

static int32_t divide_rounding(int32_t value, int32_t divisor)
{
    return (value + (value < 0 ? -divisor : divisor) / 2) / divisor;
}

/* One channel of 64 bits, as normalised numbers in which `one` stands for 1. */
static void decode_ramp(Block block, bool is_signed, int32_t one, int32_t values[TILE_TEXELS])
{
    int32_t largest = is_signed ? 127 : 255, lowest = is_signed ? -one : 0, ends[2];
    for (int i = 0; i < 2; i++)
        ends[i] =
            is_signed ? sign_extend(block_bits(block, 8 * i, 8), 8) : (int32_t)block_bits(block, 8 * i, 8);
    int32_t steps = ends[0] > ends[1] ? 7 : 5, palette[8] = {[6] = lowest, [7] = one};
    for (int32_t step = 0; step <= steps; step++) {
        int32_t sum = (steps - step) * MAX(ends[0], -largest) + step * MAX(ends[1], -largest);
        palette[step == 0 ? 0 : step == steps ? 1 : step + 1] = divide_rounding(sum * one, steps * largest);
    }
    for (uint32_t i = 0; i < TILE_TEXELS; i++)
        values[i] = palette[block_bits(block, 16 + 3 * i, 3)];
}

void decode_bc(const Format *format, Block block, Tile *tile)
{
    int32_t values[TILE_TEXELS];
    if (format->packing == PACKING_BC1) {
        decode_colors(block, true, tile);
    } else if (format->packing == PACKING_BC2 || format->packing == PACKING_BC3) {
        decode_colors(block >> 64, false, tile);
        decode_ramp(block, false, 255, values);
        for (uint32_t i = 0; i < TILE_TEXELS; i++) {
            uint32_t alpha =
                format->packing == PACKING_BC2 ? 17 * block_bits(block, 4 * i, 4) : (uint32_t)values[i];
            tile->texels[i] = (tile->texels[i] & 0xffffff) | alpha << 24;
        }
    } else {
        bool is_signed = format->numeric == NUMERIC_SNORM;
        *tile = (Tile){0};
        for (uint32_t c = 0; c < format->bytes / 8U; c++) {
            decode_ramp(block >> 64 * c, is_signed, is_signed ? INT16_MAX : UINT16_MAX, values);
            for (uint32_t i = 0; i < TILE_TEXELS; i++)
                tile->texels[i] |= (uint64_t)(uint16_t)values[i] << 16 * c;
        }
    }
}
