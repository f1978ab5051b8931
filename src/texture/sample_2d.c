/* Specialised loops for 2D images: bilinear and trilinear in the common formats, and nearest in any.
 *
 * The two texels of a row nearly always lie side by side, so one load fetches both. */
#include "filter.h"
#include "shader_call.h"
#include "texel.h"

/* Of up to eight bytes. */
typedef struct {
    vu32 low, high;
} Texel;

typedef struct {
    Texel left, right;
} Pair;

ALWAYS_INLINE Pair load_pair(const Format *format, const uint8_t *memory, const Scalars *offsets)
{
    vu32 words[4];
    vload_words(memory, offsets, 2 * format->bytes, words);
    if (format->bytes == 8)
        return (Pair){{words[0], words[1]}, {words[2], words[3]}};
    vu32 right = format->bytes == 4 ? words[1] : words[0] >> (8 * format->bytes & 31);
    return (Pair){{words[0], words[0]}, {right, right}};
}

ALWAYS_INLINE vf32 channel_of(const Format *format, Texel texel, int c)
{
    Channel channel = format->channels[c];
    return decode_channel(format->numeric, channel.shift < 32 ? texel.low : texel.high, channel.shift % 32,
                          channel.bits);
}

/* Alpha is the one channel that goes unused often enough to pay for a test. */
ALWAYS_INLINE bool wanted(const Format *format, uint32_t flags, int c)
{
    return format->channels[c].bits && (c < 3 || component_used(flags, c));
}

ALWAYS_INLINE void filter_floats(const Format *format, const Sampler *sampler,
                                 const ImageArguments *arguments, uint32_t flags, uint32_t lane,
                                 const Pair rows[2], vi32 across, vi32 down, vf32 color[4])
{
    UNROLLED
    for (int c = 0; c < 4; c++) {
        if (!wanted(format, flags, c))
            continue;
        vf32 t[4] = {channel_of(format, rows[0].left, c), channel_of(format, rows[0].right, c),
                     channel_of(format, rows[1].left, c), channel_of(format, rows[1].right, c)};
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
        if (!wanted(format, flags, c))
            continue;
        uint32_t shift = format->channels[c].shift;
        vf32 blended[2];
        UNROLLED
        for (int row = 0; row < 2; row++) {
            vu32 left = rows[row].left.low, right = rows[row].right.low;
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

/* ---- Locating: where a vector's texels are in one level ---- */

/* `levels` is NULL for the first level in every lane. */
ALWAYS_INLINE vi32 entry(const uint32_t *table, const vi32 *levels)
{
    return levels ? vlookup16(table, *levels) : vsplat_i((int32_t)table[0]);
}

ALWAYS_INLINE vu32 slice_start(const Texture *texture, const ImageArguments *arguments, uint32_t flags,
                               uint32_t lane, const vi32 *levels)
{
    vu32 start = (vu32)entry(texture->offsets, levels);
    if (LIKELY(!(flags & IMAGE_ARRAYED)))
        return start;
    vi32 layer = choose_layer(vload_f(&arguments->coordinates[2].f[lane]), entry(texture->slices, levels));
    return start + (vu32)layer * (vu32)entry(texture->slice_pitches, levels);
}

typedef struct {
    vi32 weights[2];
    Scalars left[2];  /* the offsets of each row's left texels; in a window, the first has places there */
    Scalars right[2]; /* only if they are apart */
    enum { SIDE_BY_SIDE, APART, IN_WINDOW } arrangement;
    const uint8_t *window;
} Footprint;

/* Upright pictures near their own size put all of a vector's texels in a window of 16x4, from its first lane
 * on. Four loads and some permutes then replace 32 loads. Returns whether that is so. */
ALWAYS_INLINE bool locate_window(const Texture *texture, const vi32 texels[2], Footprint *footprint)
{
    uint32_t x = (uint32_t)texels[0][0], y = (uint32_t)texels[1][0];
    vu32 across = (vu32)texels[0] - x, down = (vu32)texels[1] - y;
    if (SIMD_WIDTH < 16 || vmask_bits(vless(across, vsplat_u(15)) & vless(down, vsplat_u(3))) != SIMD_ALL ||
        y + 3 >= texture->heights[0])
        return false;
    size_t pitch = texture->row_pitches[0];
    footprint->arrangement = IN_WINDOW;
    footprint->window = texture->memory + y * pitch + 4 * (size_t)x;
    vstore(footprint->left[0].at, across + 16 * down);
    UNROLLED
    for (size_t row = 0; row < 4; row++)
        __builtin_prefetch(footprint->window + row * pitch + sizeof(Lanes) - 1);
    return true;
}

/* `coordinates` are in their first period. */
ALWAYS_INLINE void locate(const Format *format, const Texture *texture, const Sampler *sampler,
                          const ImageArguments *arguments, uint32_t flags, uint32_t lane,
                          const vf32 coordinates[2], const vi32 *levels, Footprint *footprint)
{
    const vi32 sizes[2] = {entry(texture->widths, levels), entry(texture->heights, levels)};
    vu32 start = slice_start(texture, arguments, flags, lane, levels),
         pitch = (vu32)entry(texture->row_pitches, levels), offsets[2];
    vf32 scaled[2];
    vi32 texels[2];
    vmask interior = vmask_all();
    UNROLLED
    for (int axis = 0; axis < 2; axis++) {
        scaled[axis] = scale_coordinate(sampler, coordinates[axis], sizes[axis]);
        vi32 position = linear_position(scaled[axis]);
        texels[axis] = position >> FILTER_BITS;
        footprint->weights[axis] = position & (FILTER_ONE - 1);
        if (UNLIKELY(flags & IMAGE_HAS_OFFSET))
            texels[axis] += texel_offset(arguments, flags, axis, lane);
        interior &= vless((vu32)texels[axis], (vu32)sizes[axis] - 1);
    }

    footprint->arrangement = SIDE_BY_SIDE;
    if (LIKELY(vmask_bits(interior) == SIMD_ALL)) { /* away from the edges, all address modes are alike */
        if (format->bytes == 4 && !levels && !(flags & IMAGE_ARRAYED) &&
            locate_window(texture, texels, footprint))
            return;
        offsets[0] = start + (vu32)texels[0] * format->bytes + (vu32)texels[1] * pitch;
        offsets[1] = offsets[0] + pitch;
    } else {
        Span spans[2];
        UNROLLED
        for (int axis = 0; axis < 2; axis++) {
            VkSamplerAddressMode mode = sampler->address[axis];
            spans[axis] = wrap(mode, linear_position(bound_coordinate(mode, scaled[axis])), sizes[axis],
                               flags, texel_offset(arguments, flags, axis, lane));
            footprint->weights[axis] = spans[axis].weight;
        }
        vi32 step = spans[0].texels[1] - spans[0].texels[0];
        UNROLLED
        for (int row = 0; row < 2; row++) {
            offsets[row] =
                start + (vu32)spans[0].texels[0] * format->bytes + (vu32)spans[1].texels[row] * pitch;
            vstore(footprint->right[row].at, offsets[row] + (vu32)step * format->bytes);
        }
        footprint->arrangement = vmask_bits(vnonzero(step - 1)) ? APART : SIDE_BY_SIDE;
    }
    UNROLLED
    for (int row = 0; row < 2; row++) {
        vspill(&footprint->left[row], offsets[row]);
        __builtin_prefetch(texture->memory + footprint->left[row].at[row ? SIMD_WIDTH - 1 : 0]);
        __builtin_prefetch(texture->memory + footprint->left[row].at[row ? 0 : SIMD_WIDTH - 1]);
    }
}

/* ---- Loading and filtering ---- */

ALWAYS_INLINE void load_window(const Footprint *footprint, size_t pitch, Pair rows[2])
{
#if SIMD_WIDTH == 16
    vu32 place = vload_u(footprint->left[0].at);
    vmask is_lowest = vtest(place, vsplat_u(32));
    vf32 lines[4];
    UNROLLED
    for (size_t row = 0; row < 4; row++)
        lines[row] = vload_f(footprint->window + row * pitch);
#define PICK(row, at)                                                                                      \
    (vu32) _mm512_mask_permutexvar_ps(_mm512_permutex2var_ps(lines[row], (__m512i)(at), lines[(row) + 1]), \
                                      is_lowest, (__m512i)(at), lines[(row) + 2])
    rows[0] = (Pair){{PICK(0, place)}, {PICK(0, place + 1)}};
    rows[1] = (Pair){{PICK(1, place)}, {PICK(1, place + 1)}};
#undef PICK
#endif
}

ALWAYS_INLINE void filter(const Format *format, bool may_be_in_window, const Texture *texture,
                          const Sampler *sampler, const ImageArguments *arguments, uint32_t flags,
                          uint32_t lane, const Footprint *footprint, vf32 color[4])
{
    Pair rows[2];
    if (SIMD_WIDTH == 16 && may_be_in_window && format->bytes == 4 && footprint->arrangement == IN_WINDOW) {
        load_window(footprint, texture->row_pitches[0], rows);
    } else {
        UNROLLED
        for (int row = 0; row < 2; row++)
            rows[row] = load_pair(format, texture->memory, &footprint->left[row]);
        if (footprint->arrangement == APART) {
            UNROLLED
            for (int row = 0; row < 2; row++)
                rows[row].right = load_pair(format, texture->memory, &footprint->right[row]).left;
        }
    }
    const vi32 *weights = footprint->weights;
    if (whole_number_scale(format, 0))
        filter_bytes(format, flags, rows, weights[0], weights[1], color);
    else
        filter_floats(format, sampler, arguments, flags, lane, rows, weights[0], weights[1], color);
}

ALWAYS_INLINE vf32 reduced_coordinate(const Sampler *sampler, const ImageArguments *arguments, int axis,
                                      uint32_t lane)
{
    return first_period(sampler->address[axis], vload_f(&arguments->coordinates[axis].f[lane]));
}

ALWAYS_INLINE vi32 level_of(const Texture *texture, const Sampler *sampler, const ImageArguments *arguments,
                            uint32_t flags, uint32_t lane)
{
    vf32 lod = biased_lod(texture, sampler, arguments, flags, lane);
    return choose_level(texture, sampler, clamp_lod(sampler, arguments, flags, lane, lod));
}

/* A vector's samples, between two of the steps. */
typedef struct {
    vi32 level; /* as choose_level gives it */
    bool blends;
    Footprint footprints[2];
} Pending;

ALWAYS_INLINE void locate_levels(const Format *format, bool mipmapped, const Texture *texture,
                                 const Sampler *sampler, const ImageArguments *arguments, uint32_t flags,
                                 uint32_t mask, uint32_t lane, Pending *pending)
{
    const vf32 at[2] = {reduced_coordinate(sampler, arguments, 0, lane),
                        reduced_coordinate(sampler, arguments, 1, lane)};
    if (!mipmapped) {
        locate(format, texture, sampler, arguments, flags, lane, at, NULL, pending->footprints);
        return;
    }
    vi32 level = pending->level >> FILTER_BITS, next = level + 1;
    locate(format, texture, sampler, arguments, flags, lane, at, &level, &pending->footprints[0]);
    pending->blends = vmask_bits(vnonzero(pending->level & (FILTER_ONE - 1))) & mask >> lane;
    if (pending->blends)
        locate(format, texture, sampler, arguments, flags, lane, at, &next, &pending->footprints[1]);
}

ALWAYS_INLINE void filter_levels(const Format *format, bool mipmapped, const Texture *texture,
                                 const Sampler *sampler, ImageArguments *arguments, uint32_t flags,
                                 uint32_t lane, const Pending *pending)
{
    vf32 zero = vsplat_f(0), color[4] = {zero, zero, zero, vsplat_f(1)};
    filter(format, !mipmapped, texture, sampler, arguments, flags, lane, &pending->footprints[0], color);
    if (mipmapped && pending->blends) {
        vf32 next[4] = {zero, zero, zero, zero};
        vi32 weight = pending->level & (FILTER_ONE - 1);
        filter(format, false, texture, sampler, arguments, flags, lane, &pending->footprints[1], next);
        UNROLLED
        for (int c = 0; c < 4; c++)
            if (wanted(format, flags, c))
                color[c] = whole_number_scale(format, c) ? lerp_finite(color[c], next[c], weight)
                                                         : lerp(color[c], next[c], weight);
    }
    UNROLLED
    for (int c = 0; c < 4; c++) {
        float scale = whole_number_scale(format, c);
        vstore(&arguments->data[c].f[lane], scale ? color[c] * (1 / scale / FILTER_ONE) : color[c]);
    }
}

/* Visits the vectors of `count` batches in which `mask` has any lane. */
#define for_each_vector(batch, lane, count, mask)      \
    for (uint32_t batch = 0; batch < (count); batch++) \
        for_each_part (lane)                           \
            if (SIMD_WIDTH == LANES || part_of(mask, lane))

/* Each step is taken for all batches before the next. Its chains are then short enough to overlap, and texels
 * arrive while later batches are located. */
ALWAYS_INLINE void sample(const Format *format, bool mipmapped, const Texture *texture,
                          const Sampler *sampler, ImageArguments *arguments, uint32_t flags, uint32_t mask,
                          uint32_t count)
{
    Pending pending[MAX_BATCHES][LANES / SIMD_WIDTH];
    for_each_vector (batch, lane, mipmapped ? count : 0, mask)
        pending[batch][lane / SIMD_WIDTH].level = level_of(texture, sampler, &arguments[batch], flags, lane);
    for_each_vector (batch, lane, count, mask)
        locate_levels(format, mipmapped, texture, sampler, &arguments[batch], flags, mask, lane,
                      &pending[batch][lane / SIMD_WIDTH]);
    for_each_vector (batch, lane, count, mask)
        filter_levels(format, mipmapped, texture, sampler, &arguments[batch], flags, lane,
                      &pending[batch][lane / SIMD_WIDTH]);
}

/* Fixing what can be known of the flags removes the code that tests them. */
ALWAYS_INLINE uint32_t known_flags(const Format *format, uint32_t flags)
{
    uint32_t impossible = format->aspects & VK_IMAGE_ASPECT_DEPTH_BIT ? 0 : IMAGE_HAS_REFERENCE;
    return (flags & ~(IMAGE_DIM_MASK | impossible)) | IMAGE_DIM_2D;
}

/* Without a `format`, it takes any. */
ALWAYS_INLINE void nearest(const Format *format, bool mipmapped, const Texture *texture,
                           const Sampler *sampler, ImageArguments *first, uint32_t flags, uint32_t mask,
                           uint32_t count)
{
    flags = (flags & ~IMAGE_DIM_MASK) | IMAGE_DIM_2D;
    for_each_vector (batch, lane, count, mask) {
        ImageArguments *arguments = &first[batch];
        vi32 each =
                 mipmapped ? level_of(texture, sampler, arguments, flags, lane) >> FILTER_BITS : vsplat_i(0),
             texels[2];
        const vi32 *level = mipmapped ? &each : NULL;
        UNROLLED
        for (int axis = 0; axis < 2; axis++) {
            VkSamplerAddressMode mode = sampler->address[axis];
            vi32 size = entry(axis ? texture->heights : texture->widths, level);
            vf32 scaled = scale_coordinate(sampler, reduced_coordinate(sampler, arguments, axis, lane), size);
            texels[axis] = wrap(mode, nearest_position(bound_coordinate(mode, scaled)), size, flags,
                                texel_offset(arguments, flags, axis, lane))
                               .texels[0];
        }
        vu32 start = slice_start(texture, arguments, flags, lane, level), words[4];
        vi32 pitch = entry(texture->row_pitches, level);
        vf32 color[4];
        if (format) {
            Scalars at;
            vspill(&at, start + (vu32)texels[0] * format->bytes + (vu32)texels[1] * (vu32)pitch);
            vload_words(texture->memory, &at, format->bytes, words);
            decode_texel(format, words, color);
        } else {
            fetch_texels(texture, (vi32)start, pitch, texels[0], texels[1], vmask_from_bits(mask >> lane),
                         color);
        }
        store_color(arguments, lane, color);
    }
}

void sample_nearest(const Texture *texture, const Sampler *sampler, ImageArguments *arguments, uint32_t flags,
                    uint32_t mask, uint32_t count)
{
    bool mipmapped = !only_first_level(texture, sampler);
    if (!mipmapped && texture->format->id == VK_FORMAT_R8G8B8A8_UNORM)
        nearest(KNOWN_FORMAT(R8G8B8A8_UNORM), false, texture, sampler, arguments, flags, mask, count);
    else if (!mipmapped && texture->format->id == VK_FORMAT_B8G8R8A8_UNORM)
        nearest(KNOWN_FORMAT(B8G8R8A8_UNORM), false, texture, sampler, arguments, flags, mask, count);
    else
        nearest(NULL, mipmapped, texture, sampler, arguments, flags, mask, count);
}

/* clang-format off */
#define BILINEAR_FORMATS(X) \
    X(R8_UNORM) X(R8G8_UNORM) X(R8G8B8A8_UNORM) X(R8G8B8A8_SRGB) X(B8G8R8A8_UNORM) X(B8G8R8A8_SRGB) \
    X(R16G16B16A16_SFLOAT) X(R32_SFLOAT) X(B10G11R11_UFLOAT_PACK32) X(D16_UNORM) X(X8_D24_UNORM_PACK32) \
    X(D32_SFLOAT)
/* clang-format on */

#define DEFINE_LOOP(loop, name, mipmapped)                                                               \
    static void loop(const Texture *texture, const Sampler *sampler, ImageArguments *arguments,          \
                     uint32_t flags, uint32_t mask, uint32_t count)                                      \
    {                                                                                                    \
        const Format *format = KNOWN_FORMAT(name);                                                       \
        sample(format, mipmapped, texture, sampler, arguments, known_flags(format, flags), mask, count); \
    }
#define DEFINE_LOOPS(name) DEFINE_LOOP(bilinear_##name, name, false) DEFINE_LOOP(mipmapped_##name, name, true)
BILINEAR_FORMATS(DEFINE_LOOPS)

#define LOOP_ENTRY(name) [VK_FORMAT_##name] = {bilinear_##name, mipmapped_##name},
SampleLoop *const bilinear_loops[LOOP_COUNT][2] = {BILINEAR_FORMATS(LOOP_ENTRY)};
