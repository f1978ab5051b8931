/* The two file formats. Their libraries are often missing from a container, which zlib is not, and writing
 * either takes little more than that. */
#pragma once

#include "texture.h"

typedef struct {
    Surface surface; /* of plain texels, or ones with a shared exponent */
    bool as_shown;
} Picture;

static inline uint32_t picture_height(const Picture *picture)
{
    return picture->surface.height * picture->surface.samples * picture->surface.layers;
}

const uint8_t *picture_row(const Picture *picture, uint32_t y);

/* Every image has slack after its last texel. */
static inline uint32_t channel_bits(const uint8_t *texel, Channel channel)
{
    uint64_t bits;
    memcpy(&bits, texel + channel.shift / 8, sizeof bits);
    return (uint32_t)(bits >> channel.shift % 8 & ((UINT64_C(1) << channel.bits) - 1));
}

/* zlib is open while a writer runs. `to` has room for deflate_bound bytes. Gives 0 when memory runs out. */
size_t deflate_bound(size_t size);
size_t deflate_bytes(uint8_t *to, const uint8_t *from, size_t size);
uint32_t crc_of(uint32_t so_far, const void *bytes, size_t size);

/* ResultWriters of a Picture. PNG takes normalised channels of up to 16 bits. */
bool png_write(int file, const void *context);
bool exr_write(int file, const void *context);
