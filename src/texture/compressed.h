/* The costlier compressed blocks are decoded when they are read, a tile of 4x4 texels at a time, into a small
 * cache that each thread has. The cache is keyed by a block's contents, so no write to an image can make it
 * stale. */
#pragma once

#include "texture.h"

enum { TILE_SIDE = 4, TILE_TEXELS = TILE_SIDE * TILE_SIDE, TILE_CACHE_BITS = 8 };

/* A block's bits, least significant first; zero beyond its end. */
typedef unsigned __int128 Block;

/* Row by row, in the format's `decoded` format. */
typedef struct {
    uint64_t texels[TILE_TEXELS];
} Tile;

/* Only ASTC has blocks of more than one tile; (x, y) is the tile's first texel within the block. */
void decode_bc6h(const Format *format, Block block, Tile *tile);
void decode_bc7(Block block, Tile *tile);
void decode_etc(const Format *format, Block block, Tile *tile); /* ETC2 and EAC */
void decode_astc(const Format *format, Block block, uint32_t x, uint32_t y, Tile *tile);

BlockReader read_compressed_texels;

/* ---- For the decoders ---- */

/* `count` is below 32. */
static inline uint32_t block_bits(Block block, uint32_t first, uint32_t count)
{
    return (uint32_t)(block >> first) & ((1U << count) - 1);
}

/* Removes the lowest bits and returns them. */
static inline uint32_t take_bits(Block *block, uint32_t count)
{
    uint32_t bits = block_bits(*block, 0, count);
    *block >>= count;
    return bits;
}

static inline int32_t sign_extend(uint32_t value, uint32_t bits)
{
    return (int32_t)(value << (32 - bits)) >> (32 - bits);
}

/* Widens a value by repeating its bits. */
static inline uint32_t replicate(uint32_t value, uint32_t from_bits, uint32_t to_bits)
{
    uint32_t repeated = value, bits = from_bits;
    for (; bits < to_bits; bits += from_bits)
        repeated = repeated << from_bits | value;
    return repeated >> (bits - to_bits);
}

static inline uint32_t pack_bytes(const int32_t color[4])
{
    return (uint32_t)color[0] | (uint32_t)color[1] << 8 | (uint32_t)color[2] << 16 | (uint32_t)color[3] << 24;
}
