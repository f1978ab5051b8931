/* The blit that builds mipmaps. */
#include "transfer_halve.h"

#include "simd.h"

#define EVERY_OTHER(q, first) \
    2 * (q) + (first), 2 * (q) + 2 + (first), 2 * (q) + 4 + (first), 2 * (q) + 6 + (first)

ALWAYS_INLINE vu32 halve_vector(const uint8_t *upper, const uint8_t *lower)
{
    vu32 even_bytes = vsplat_u(0x00020002), odd_bytes = even_bytes;
    for (int row = 0; row < 2; row++) {
        const uint8_t *from = row ? lower : upper;
        vu32 first = vload_u(from), second = vload_u(from + sizeof first);
        vu32 left = __builtin_shufflevector(first, second, SIMD_EACH_QUAD(EVERY_OTHER, 0));
        vu32 right = __builtin_shufflevector(first, second, SIMD_EACH_QUAD(EVERY_OTHER, 1));
        even_bytes += (left & 0x00ff00ff) + (right & 0x00ff00ff);
        odd_bytes += (left >> 8 & 0x00ff00ff) + (right >> 8 & 0x00ff00ff);
    }
    return (even_bytes >> 2 & 0x00ff00ff) | (odd_bytes << 6 & 0xff00ff00);
}

static void halve_row(uint8_t *to, const uint8_t *upper, const uint8_t *lower, uint32_t width)
{
    size_t x = 0;
    for (; x + SIMD_WIDTH <= width; x += SIMD_WIDTH)
        vstore(to + 4 * x, halve_vector(upper + 8 * x, lower + 8 * x));
    for (; x < width; x++)
        for (size_t i = 8 * x; i < 8 * x + 4; i++)
            to[i - 4 * x] = (upper[i] + upper[i + 4] + lower[i] + lower[i + 4] + 2) / 4;
}

const HalveKernel SIMD_NAME(halve_kernel) = {halve_row};
