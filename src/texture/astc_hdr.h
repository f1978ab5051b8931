/* The HDR endpoint modes of ASTC ("HDR Endpoint Decoding" in the Khronos Data Format Specification). */
#pragma once

#include "compressed.h"

typedef enum {
    ASTC_HDR_LUMINANCE = 2,
    ASTC_HDR_NARROW_LUMINANCE = 3,
    ASTC_HDR_SCALED_RGB = 7,
    ASTC_HDR_RGB = 11,
    ASTC_HDR_RGB_LDR_ALPHA = 14,
    ASTC_HDR_RGBA = 15,
} AstcHdrMode;

static inline bool astc_mode_is_hdr(uint32_t mode)
{
    return mode == ASTC_HDR_LUMINANCE || mode == ASTC_HDR_NARROW_LUMINANCE || mode == ASTC_HDR_SCALED_RGB ||
           mode == ASTC_HDR_RGB || mode >= ASTC_HDR_RGB_LDR_ALPHA;
}

/* The ends are roughly logarithms, of 12 bits; but LDR alpha is a byte. */
void astc_decode_hdr_ends(AstcHdrMode mode, const uint8_t *values, int32_t ends[2][4]);

/* Interpolates between a partition's ends, by weights out of 64, to the bits of a half float. */
uint32_t astc_hdr_channel(int32_t first, int32_t second, uint32_t weight);
