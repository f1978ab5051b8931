/* Bilinear and trilinear sampling of 2D images in the common formats.
 *
 * The two texels of a row nearly always lie side by side, so one load fetches both. */
#include "filter.h"
#include "texel.h"

/* Two texels, each as its words. */
typedef struct {
    vu32 left[4], right[4];
} Pair;

ALWAYS_INLINE void load_pair(const Format *format, const uint8_t *memory, vu32 offsets, Pair *pair)
{
    vu32 words[4];
    vload_words(memory, offsets, 2 * format->bytes, words);
    pair->left[0] = words[0];
    if (format->bytes == 8) {
        pair->left[1] = words[1];
        pair->right[0] = words[2];
        pair->right[1] = words[3];
    } else {
        pair->right[0] = format->bytes == 4 ? words[1] : words[0] >> (8 * format->bytes & 31);
    }
}

ALWAYS_INLINE void filter_floats(const Format *format, const Sampler *sampler,
                                 const ImageArguments *arguments, uint32_t flags, uint32_t lane,
                                 const Pair rows[2], vi32 across, vi32 down, vf32 color[4])
{
    UNROLLED
    for (int c = 0; c < 4; c++) {
        if (!format->channels[c].bits || !component_used(flags, c))
            continue;
        vf32 t[4] = {
            decode_texel_channel(format, rows[0].left, c), decode_texel_channel(format, rows[0].right, c),
            decode_texel_channel(format, rows[1].left, c), decode_texel_channel(format, rows[1].right, c)};
        if (flags & IMAGE_HAS_REFERENCE) {
            compare_depths(sampler->compare, depth_reference(format, arguments, lane), t, 4);
            color[c] = lerp_finite(lerp_finite(t[0], t[1], across), lerp_finite(t[2], t[3], across), down);
        } else {
            color[c] = lerp(lerp(t[0], t[1], across), lerp(t[2], t[3], across), down);
        }
    }
}

/* Gives whole_number_scale's units. Blending along a row is exact, as it is in floats. */
ALWAYS_INLINE void filter_bytes(const Format *format, uint32_t flags, const Pair rows[2], vi32 across,
                                vi32 down, vf32 color[4])
{
    vu16 weights = (vu16)(across << 16 | (FILTER_ONE - across));
    UNROLLED
    for (int c = 0; c < 4; c++) {
        if (!component_used(flags, c))
            continue;
        uint32_t shift = format->channels[c].shift;
        vf32 blended[2];
        UNROLLED
        for (int row = 0; row < 2; row++) {
            vu32 left = rows[row].left[0], right = rows[row].right[0];
            vu16 both =
                (vu16)(shift < 16 ? vjoin_halves(left, right << 16) : vjoin_halves(left >> 16, right));
            vi32 sum;
            if (channel_numeric(format, c) == NUMERIC_SRGB)
                sum =
                    vdot_halves(vlookup256_halves(srgb_to_linear16, shift & 8 ? both >> 8 : both), weights) +
                    32768 * FILTER_ONE;
            else
                sum = vdot_halves(shift & 8 ? both >> 8 : both & 255, weights);
            blended[row] = vto_float(sum);
        }
        color[c] = lerp_finite(blended[0], blended[1], down);
    }
}

/* `level` is NULL for the first. */
ALWAYS_INLINE vi32 entry(const uint32_t *table, const vi32 *level)
{
    return level ? vlookup16(table, *level) : vsplat_i(table[0]);
}

ALWAYS_INLINE Span find_span(const Sampler *sampler, const ImageArguments *arguments, uint32_t flags,
                             uint32_t lane, int axis, vi32 size)
{
    vf32 coordinate = vload_f(&arguments->coordinates[axis].f[lane]);
    vi32 offset = texel_offset(arguments, flags, axis, lane);
#define WITH(mode) \
    wrap(mode, fixed_position(sampler, mode, coordinate, size, true, vmask_all()), size, flags, offset)
    if (sampler->address[axis] == VK_SAMPLER_ADDRESS_MODE_REPEAT)
        return WITH(VK_SAMPLER_ADDRESS_MODE_REPEAT);
    if (sampler->address[axis] == VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE)
        return WITH(VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE);
    return WITH(sampler->address[axis]);
#undef WITH
}

ALWAYS_INLINE void sample_level(const Format *format, const Texture *texture, const Sampler *sampler,
                                const ImageArguments *arguments, uint32_t flags, uint32_t lane, vmask live,
                                const vi32 *level, vf32 color[4])
{
    Span x = find_span(sampler, arguments, flags, lane, 0, entry(texture->widths, level));
    Span y = find_span(sampler, arguments, flags, lane, 1, entry(texture->heights, level));
    vu32 start = level ? (vu32)vlookup16(texture->offsets, *level) : vsplat_u(0);
    if (flags & IMAGE_ARRAYED) {
        vi32 layer = choose_layer(vload_f(&arguments->coordinates[2].f[lane]), entry(texture->slices, level));
        start += (vu32)layer * (vu32)entry(texture->slice_pitches, level);
    }
    vu32 pitch = (vu32)entry(texture->row_pitches, level), column = start + (vu32)x.texels[0] * format->bytes;
    vu32 offsets[2] = {column + (vu32)y.texels[0] * pitch, column + (vu32)y.texels[1] * pitch};

    Pair rows[2] = {0};
    load_pair(format, texture->memory, offsets[0], &rows[0]);
    /* Passes over a whole image hit the centres of its rows. */
    if (level || vmask_bits(vnonzero(y.weight) & live))
        load_pair(format, texture->memory, offsets[1], &rows[1]);
    else
        rows[1] = rows[0];
    vi32 step = x.texels[1] - x.texels[0];
    if (UNLIKELY(vmask_bits(vnonzero(step - 1) & live))) {
        for (int row = 0; row < 2; row++)
            vload_words(texture->memory, offsets[row] + (vu32)step * format->bytes, format->bytes,
                        rows[row].right);
    }
    if (whole_number_scale(format, 0))
        filter_bytes(format, flags, rows, x.weight, y.weight, color);
    else
        filter_floats(format, sampler, arguments, flags, lane, rows, x.weight, y.weight, color);
}

ALWAYS_INLINE void sample(const Format *format, bool mipmapped, const Texture *texture,
                          const Sampler *sampler, ImageArguments *arguments, uint32_t flags, uint32_t mask)
{
    for_each_part (lane) {
        if (SIMD_WIDTH < LANES && !part_of(mask, lane))
            continue;
        vmask live = vmask_from_bits(mask >> lane);
        vf32 color[4] = {[3] = vsplat_f(1)};
        if (mipmapped) {
            vf32 lod = clamp_lod(sampler, arguments, flags, lane,
                                 biased_lod(texture, sampler, arguments, flags, lane));
            vi32 fixed = choose_level(texture, sampler, lod), level = fixed >> FILTER_BITS;
            vi32 weight = fixed & (FILTER_ONE - 1);
            sample_level(format, texture, sampler, arguments, flags, lane, live, &level, color);
            if (vmask_bits(vnonzero(weight) & live)) {
                vf32 next[4] = {[3] = vsplat_f(1)};
                level += 1;
                sample_level(format, texture, sampler, arguments, flags, lane, live, &level, next);
                UNROLLED
                for (int c = 0; c < 4; c++)
                    if (format->channels[c].bits)
                        color[c] = whole_number_scale(format, c) ? lerp_finite(color[c], next[c], weight)
                                                                 : lerp(color[c], next[c], weight);
            }
        } else {
            sample_level(format, texture, sampler, arguments, flags, lane, live, NULL, color);
        }
        UNROLLED
        for (int c = 0; c < 4; c++) {
            float scale = whole_number_scale(format, c);
            if (component_used(flags, c))
                vstore(&arguments->data[c].f[lane], scale ? color[c] * (1 / scale / FILTER_ONE) : color[c]);
        }
    }
}

/* Fixing what can be known of the flags removes the code that tests them. */
ALWAYS_INLINE uint32_t known_flags(const Format *format, uint32_t flags)
{
    uint32_t impossible = format->aspects & VK_IMAGE_ASPECT_DEPTH_BIT ? 0 : IMAGE_HAS_REFERENCE;
    return (flags & ~(IMAGE_DIM_MASK | impossible)) | IMAGE_DIM_2D;
}

#define BILINEAR_FORMATS(X)                                                                             \
    X(R8_UNORM)                                                                                         \
    X(R8G8_UNORM)                                                                                       \
    X(R8G8B8A8_UNORM)                                                                                   \
    X(R8G8B8A8_SRGB)                                                                                    \
    X(B8G8R8A8_UNORM)                                                                                   \
    X(B8G8R8A8_SRGB)                                                                                    \
    X(R16G16B16A16_SFLOAT) X(R32_SFLOAT) X(B10G11R11_UFLOAT_PACK32) X(D16_UNORM) X(X8_D24_UNORM_PACK32) \
        X(D32_SFLOAT)

#define DEFINE_LOOP(loop, name, mipmapped)                                                        \
    static void loop(const Texture *texture, const Sampler *sampler, ImageArguments *arguments,   \
                     uint32_t flags, uint32_t mask)                                               \
    {                                                                                             \
        const Format *format = KNOWN_FORMAT(name);                                                \
        sample(format, mipmapped, texture, sampler, arguments, known_flags(format, flags), mask); \
    }
#define DEFINE_LOOPS(name) DEFINE_LOOP(bilinear_##name, name, false) DEFINE_LOOP(mipmapped_##name, name, true)
BILINEAR_FORMATS(DEFINE_LOOPS)

#define LOOP_ENTRY(name) [VK_FORMAT_##name] = {bilinear_##name, mipmapped_##name},
SampleLoop *const bilinear_loops[LOOP_COUNT][2] = {BILINEAR_FORMATS(LOOP_ENTRY)};
