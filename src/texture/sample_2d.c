/* Specialised loops for 2D images: bilinear and trilinear in the common formats, and nearest in any.
 *
 * The two texels of a row nearly always lie side by side, so one load fetches both. */
#include "filter.h"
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

/* The level of each lane, or else the one that they share. */
typedef struct {
    const vi32 *each;
    uint32_t shared;
    bool only; /* no mipmaps are in use */
} Level;

ALWAYS_INLINE vi32 entry(const uint32_t *table, Level level)
{
    return level.each ? vlookup16(table, *level.each) : vsplat_i(table[level.shared]);
}

ALWAYS_INLINE vu32 slice_start(const Texture *texture, const ImageArguments *arguments, uint32_t flags,
                               uint32_t lane, Level level)
{
    vu32 start = (vu32)entry(texture->offsets, level);
    if (LIKELY(!(flags & IMAGE_ARRAYED)))
        return start;
    vi32 layer = choose_layer(vload_f(&arguments->coordinates[2].f[lane]), entry(texture->slices, level));
    return start + (vu32)layer * (vu32)entry(texture->slice_pitches, level);
}

/* For vectors that touch an edge, or mix levels. `start` is where each lane's slice is. */
ALWAYS_INLINE void load_scattered(const Format *format, const uint8_t *memory, vu32 start, vu32 pitch, Span x,
                                  Span y, Pair rows[2])
{
    vi32 step = x.texels[1] - x.texels[0];
    bool apart = vmask_bits(vnonzero(step - 1));
    UNROLLED
    for (int row = 0; row < 2; row++) {
        vu32 offsets = start + (vu32)x.texels[0] * format->bytes + (vu32)y.texels[row] * pitch;
        Scalars at;
        vspill(&at, offsets);
        rows[row] = load_pair(format, memory, &at);
        if (apart) {
            vspill(&at, offsets + (vu32)step * format->bytes);
            rows[row].right = load_pair(format, memory, &at).left;
        }
    }
}

/* Upright pictures near their own size put all of a vector's texels in a window of 16x4, from its first lane
 * on. Four loads and some permutes then replace 32 loads. Returns whether that was so. */
ALWAYS_INLINE bool load_window(const Texture *texture, const vi32 texels[2], Pair rows[2])
{
#if SIMD_WIDTH == 16
    uint32_t x = texels[0][0], y = texels[1][0];
    vu32 across = (vu32)texels[0] - x, down = (vu32)texels[1] - y;
    if ((vless(across, vsplat_u(15)) & vless(down, vsplat_u(3))) != SIMD_ALL || y + 3 >= texture->heights[0])
        return false;
    size_t pitch = texture->row_pitches[0];
    const uint8_t *origin = texture->memory + y * pitch + 4 * x;
    vmask lowest = vequal(down, vsplat_u(2));
    vu32 index = across + 16 * down;
    UNROLLED
    for (int row = 0; row < 2; row++) {
        const uint8_t *top = origin + row * pitch;
        vf32 first = vload_f(top), second = vload_f(top + pitch), third = vload_f(top + 2 * pitch);
#define PICK(at)                                                                                    \
    (vu32) _mm512_mask_permutexvar_ps(_mm512_permutex2var_ps(first, (__m512i)(at), second), lowest, \
                                      (__m512i)(at), third)
        rows[row] = (Pair){{PICK(index)}, {PICK(index + 1)}};
#undef PICK
    }
    return true;
#else
    return false;
#endif
}

/* `coordinates` are in their first period. */
ALWAYS_INLINE void sample_level(const Format *format, const Texture *texture, const Sampler *sampler,
                                const ImageArguments *arguments, uint32_t flags, uint32_t lane,
                                const vf32 coordinates[2], Level level, vf32 color[4])
{
    const vi32 sizes[2] = {entry(texture->widths, level), entry(texture->heights, level)};
    vu32 start = slice_start(texture, arguments, flags, lane, level),
         pitch = (vu32)entry(texture->row_pitches, level);
    vf32 scaled[2];
    vi32 texels[2], weights[2];
    vmask interior = vmask_all();
    UNROLLED
    for (int axis = 0; axis < 2; axis++) {
        scaled[axis] = scale_coordinate(sampler, coordinates[axis], sizes[axis]);
        vi32 position = linear_position(scaled[axis]);
        texels[axis] = position >> FILTER_BITS;
        weights[axis] = position & (FILTER_ONE - 1);
        if (UNLIKELY(flags & IMAGE_HAS_OFFSET))
            texels[axis] += texel_offset(arguments, flags, axis, lane);
        interior &= vless((vu32)texels[axis], (vu32)sizes[axis] - 1);
    }

    Pair rows[2];
    if (!level.each && LIKELY(vmask_bits(interior) == SIMD_ALL)) {
        /* Away from the edges, all address modes are alike, and both rows have the same offsets. */
        bool picture = whole_number_scale(format, 0) && level.only && !(flags & IMAGE_ARRAYED);
        if (!picture || !load_window(texture, texels, rows)) {
            Scalars at;
            vspill(&at, start + (vu32)texels[0] * format->bytes + (vu32)texels[1] * pitch);
            rows[0] = load_pair(format, texture->memory, &at);
            rows[1] = load_pair(format, texture->memory + texture->row_pitches[level.shared], &at);
        }
    } else {
        Span spans[2];
        UNROLLED
        for (int axis = 0; axis < 2; axis++) {
            VkSamplerAddressMode mode = sampler->address[axis];
            spans[axis] = wrap(mode, linear_position(bound_coordinate(mode, scaled[axis])), sizes[axis],
                               flags, texel_offset(arguments, flags, axis, lane));
            weights[axis] = spans[axis].weight;
        }
        load_scattered(format, texture->memory, start, pitch, spans[0], spans[1], rows);
    }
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

/* The same number, found by branches rather than arithmetic. The processor guesses those from earlier calls,
 * and so loads texels while the long chain that gives the level of detail is still running. */
ALWAYS_INLINE uint32_t predicted(uint32_t level)
{
    uint32_t count = 0;
    for (; count < level; count++)
        __asm__ volatile("" : "+r"(count));
    return count;
}

ALWAYS_INLINE void sample(const Format *format, bool mipmapped, const Texture *texture,
                          const Sampler *sampler, ImageArguments *arguments, uint32_t flags, uint32_t mask)
{
    for_each_part (lane) {
        if (SIMD_WIDTH < LANES && !part_of(mask, lane))
            continue;
        const vf32 at[2] = {reduced_coordinate(sampler, arguments, 0, lane),
                            reduced_coordinate(sampler, arguments, 1, lane)};
        vf32 zero = vsplat_f(0), color[4] = {zero, zero, zero, vsplat_f(1)};
        if (mipmapped) {
            vi32 fixed = level_of(texture, sampler, arguments, flags, lane), level = fixed >> FILTER_BITS;
            vi32 weight = fixed & (FILTER_ONE - 1);
            bool blends = vmask_bits(vnonzero(weight)) & mask >> lane;
            vf32 next[4] = {zero, zero, zero, vsplat_f(1)};
            if (LIKELY(!(vmask_bits(vnonzero(level - level[0])) & mask >> lane))) {
                uint32_t shared = predicted(level[0]);
                sample_level(format, texture, sampler, arguments, flags, lane, at, (Level){.shared = shared},
                             color);
                if (blends)
                    sample_level(format, texture, sampler, arguments, flags, lane, at,
                                 (Level){.shared = shared + 1}, next);
            } else {
                sample_level(format, texture, sampler, arguments, flags, lane, at, (Level){&level}, color);
                level += 1;
                if (blends)
                    sample_level(format, texture, sampler, arguments, flags, lane, at, (Level){&level}, next);
            }
            UNROLLED
            for (int c = 0; c < 4; c++)
                if (wanted(format, flags, c))
                    color[c] = whole_number_scale(format, c) ? lerp_finite(color[c], next[c], weight)
                                                             : lerp(color[c], next[c], weight);
        } else {
            sample_level(format, texture, sampler, arguments, flags, lane, at, (Level){.only = true}, color);
        }
        UNROLLED
        for (int c = 0; c < 4; c++) {
            float scale = whole_number_scale(format, c);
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

/* Without a `format`, it takes any. */
ALWAYS_INLINE void nearest(const Format *format, bool mipmapped, const Texture *texture,
                           const Sampler *sampler, ImageArguments *arguments, uint32_t flags, uint32_t mask)
{
    flags = (flags & ~IMAGE_DIM_MASK) | IMAGE_DIM_2D;
    for_each_part (lane) {
        if (!part_of(mask, lane))
            continue;
        vi32 each =
                 mipmapped ? level_of(texture, sampler, arguments, flags, lane) >> FILTER_BITS : vsplat_i(0),
             texels[2];
        Level level = {mipmapped ? &each : NULL};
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
                    uint32_t mask)
{
    bool mipmapped = !only_first_level(texture, sampler);
    if (!mipmapped && texture->format->id == VK_FORMAT_R8G8B8A8_UNORM)
        nearest(KNOWN_FORMAT(R8G8B8A8_UNORM), false, texture, sampler, arguments, flags, mask);
    else if (!mipmapped && texture->format->id == VK_FORMAT_B8G8R8A8_UNORM)
        nearest(KNOWN_FORMAT(B8G8R8A8_UNORM), false, texture, sampler, arguments, flags, mask);
    else
        nearest(NULL, mipmapped, texture, sampler, arguments, flags, mask);
}

/* clang-format off */
#define BILINEAR_FORMATS(X) \
    X(R8_UNORM) X(R8G8_UNORM) X(R8G8B8A8_UNORM) X(R8G8B8A8_SRGB) X(B8G8R8A8_UNORM) X(B8G8R8A8_SRGB) \
    X(R16G16B16A16_SFLOAT) X(R32_SFLOAT) X(B10G11R11_UFLOAT_PACK32) X(D16_UNORM) X(X8_D24_UNORM_PACK32) \
    X(D32_SFLOAT)
/* clang-format on */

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
