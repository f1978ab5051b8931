#include "transfer_rows.h"

#include "simd.h"
#include "texture.h"

/* ---- The blit that builds mipmaps ---- */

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

/* ---- Around the image functions ---- */

static void name_texels(ImageArguments *arguments, uint32_t count, VkOffset3D at, uint32_t sample)
{
    for (; count; count--, arguments++, at.x += LANES) {
        for_each_part (lane) {
            vstore(&arguments->coordinates[0].i[lane], vlane_index() + (at.x + (int32_t)lane));
            vstore(&arguments->coordinates[1].i[lane], vsplat_i(at.y));
            vstore(&arguments->coordinates[2].i[lane], vsplat_i(at.z));
            vstore(&arguments->sample.u[lane], vsplat_u(sample));
        }
    }
}

static void map_texels(ImageArguments *arguments, uint32_t count, Mapping across, int32_t x, float v, float w)
{
    for (; count; count--, arguments++, x += LANES) {
        for (int32_t lane = 0; lane < LANES; lane++)
            arguments->coordinates[0].f[lane] = map(across, x + lane);
        for_each_part (lane) {
            vstore(&arguments->coordinates[1].f[lane], vsplat_f(v));
            vstore(&arguments->coordinates[2].f[lane], vsplat_f(w));
        }
    }
}

enum { DATA_WORDS = 4 * LANES };

static void nudge(ImageArguments *arguments, uint32_t count)
{
    for (; count; count--, arguments++)
        for (float *words = (float *)arguments->data; words < (float *)arguments->data + DATA_WORDS;
             words += SIMD_WIDTH)
            vstore(words, vload_f(words) + TIE_NUDGE);
}

/* Adding in pairs leaves equal samples exactly as they were. */
static void average(ImageArguments *samples, uint32_t count, uint32_t sample_count)
{
    for (uint32_t half = sample_count / 2; half; half /= 2) {
        float scale = half == sample_count / 2 ? 1.0F / (float)sample_count : 1;
        for (uint32_t batch = 0; batch < half * count; batch++) {
            float *sums = (float *)samples[batch].data, *others = (float *)samples[batch + half * count].data;
            for (uint32_t i = 0; i < DATA_WORDS; i += SIMD_WIDTH)
                vstore(sums + i, vload_f(sums + i) * scale + vload_f(others + i) * scale);
        }
    }
}

/* Of depths or stencils, which have one channel. */
static void pick_extreme(ImageArguments *samples, uint32_t count, uint32_t sample_count, bool is_integer,
                         bool takes_largest)
{
    for (uint32_t batch = count; batch < sample_count * count; batch++) {
        for_each_part (lane) {
            uint32_t *kept = &samples[batch % count].data[0].u[lane];
            vu32 old = vload_u(kept), other = vload_u(&samples[batch].data[0].u[lane]);
            vu32 low = takes_largest ? old : other, high = takes_largest ? other : old;
            vstore(kept, vselect(is_integer ? vless(low, high) : vless((vf32)low, (vf32)high), other, old));
        }
    }
}

static void combine(ImageArguments *samples, uint32_t count, uint32_t sample_count,
                    VkResolveModeFlagBits mode, bool is_integer)
{
    if (mode == VK_RESOLVE_MODE_AVERAGE_BIT)
        average(samples, count, sample_count);
    else
        pick_extreme(samples, count, sample_count, is_integer, mode == VK_RESOLVE_MODE_MAX_BIT);
}

const TransferRows SIMD_NAME(transfer_rows) = {halve_row, name_texels, map_texels, nudge, combine};
