/* From located texels to colours. Common formats have loops of their own, with the same results. */
#include "footprint.h"
#include "texel.h"

typedef struct {
    vu32 words[4];
} Texel;

typedef struct {
    vf32 c[4];
} Color;

/* ---- Loading ---- */

__attribute__((noinline)) static void load_each(const Texture *texture, const Square *square, uint32_t count,
                                                uint32_t lanes, Texel *texels)
{
    uint32_t bytes = texture->format->bytes;
    for (uint32_t corner = 0; corner < count; corner++) {
        uint32_t follows = square->arrangement == SIDE_BY_SIDE ? corner & 1 : 0;
        if (square->arrangement == IN_BLOCKS)
            load_block_texels(texture, &square->offsets[corner], square->within_blocks >> 8 * corner, lanes,
                              texels[corner].words);
        else
            vload_words(texture->memory + (size_t)follows * bytes, &square->offsets[corner - follows], bytes,
                        texels[corner].words);
    }
}

/* One load fetches both texels of a row, if they are of 1, 2, 4 or 8 bytes. */
ALWAYS_INLINE void load_pair(const uint8_t *memory, const Scalars *offsets, uint32_t bytes, Texel pair[2])
{
    vu32 words[4];
    vload_words(memory, offsets, 2 * bytes, words);
    pair[0] = (Texel){{words[0], words[1]}};
    pair[1] = (Texel){{bytes == 8   ? words[2]
                       : bytes == 4 ? words[1]
                                    : words[0] >> (8 * bytes & 31),
                       words[3]}};
}

ALWAYS_INLINE void load_window(const Square *square, size_t pitch, uint32_t count, Texel *texels)
{
#if SIMD_WIDTH == 16
    vu32 place = vload_u(square->offsets[0].at);
    vmask is_third = vtest(place, vsplat_u(2 * WINDOW_WIDTH));
    UNROLLED
    for (uint32_t corner = 0; corner < count; corner++) {
        const uint8_t *top = square->window + corner / 2 * pitch;
        __m512i at = (__m512i)(place + corner % 2);
        vf32 of_first_two = _mm512_permutex2var_ps(vload_f(top), at, vload_f(top + pitch));
        texels[corner] =
            (Texel){{(vu32)_mm512_mask_permutexvar_ps(of_first_two, is_third, at, vload_f(top + 2 * pitch))}};
    }
#endif
}

/* The first corner, or all. `is_inside`: the caller knows that of the footprint. */
ALWAYS_INLINE void load_corners(const Request *request, const Format *format, uint32_t lane,
                                const Square *square, bool is_inside, uint32_t count, Texel *texels)
{
    const Texture *texture = request->texture;
    uint32_t bytes = format->bytes;
    if (HAS_WINDOWS && bytes == WINDOW_TEXEL_BYTES && square->arrangement == IN_WINDOW) {
        load_window(square, texture->row_pitches[0], count, texels);
    } else if (count == 1 && (is_inside || square->arrangement != IN_BLOCKS)) {
        vload_words(texture->memory, square->offsets, bytes, texels->words);
    } else if (count == CORNERS && (is_inside || square->arrangement == SIDE_BY_SIDE) && bytes <= 8 &&
               bytes % 3) {
        load_pair(texture->memory, &square->offsets[0], bytes, &texels[0]);
        load_pair(texture->memory, &square->offsets[2], bytes, &texels[2]);
    } else {
        Texel loaded[CORNERS]; /* so that `texels` can stay in registers */
        load_each(texture, square, count, part_of(request->mask, lane), loaded);
        UNROLLED
        for (uint32_t corner = 0; corner < count; corner++)
            texels[corner] = loaded[corner];
    }
}

/* ---- Any format, with borders and reductions ---- */

/* What stands for 1 in a channel while it is filtered; see whole_number_scale. */
ALWAYS_INLINE float unit_of(const Request *request, const Format *format, int c)
{
    bool is_whole = whole_number_scale(format, c) != 0 && !request->is_nearest && !request->gathers &&
                    !(request->flags & IMAGE_HAS_REFERENCE);
    return is_whole ? whole_number_scale(format, c) * FILTER_ONE : 1;
}

/* The border colour as a texel of this format could hold it. */
static uint32_t border_channel(const Format *format, const VkClearColorValue *border, int c)
{
    uint32_t bits = format->channels[c].bits;
    if (!bits)
        return c == 3 ? format_one(format) : 0;
    int32_t half = (int32_t)(low_bits(bits) / 2);
    switch (format->numeric) {
    case NUMERIC_UINT: return MIN(border->uint32[c], low_bits(bits));
    case NUMERIC_SINT: return CLAMP(border->int32[c], ~half, half);
    case NUMERIC_UNORM:
    case NUMERIC_SRGB: return float_bits(CLAMP(border->float32[c], 0.0F, 1.0F));
    case NUMERIC_SNORM: return float_bits(CLAMP(border->float32[c], -1.0F, 1.0F));
    case NUMERIC_UFLOAT: return float_bits(MAX(border->float32[c], 0.0F));
    default: return border->uint32[c];
    }
}

static void fill_border(const Request *request, const Square *square, uint32_t count, Color *colors)
{
    const Format *format = request->texture->texel_format;
    for (int c = 0; c < 4; c++) {
        vf32 border = (vf32)vsplat_u(border_channel(format, &request->sampler->border, c));
        if (unit_of(request, format, c) != 1)
            border *= unit_of(request, format, c);
        for (uint32_t corner = 0; corner < count; corner++)
            colors[corner].c[c] = vselect(square->gaps[corner], border, colors[corner].c[c]);
    }
}

/* Only three texels meet at the corner of a cube, and their mean stands in for the fourth. */
static void mend_cube_corners(const Square *square, Color colors[CORNERS])
{
    for (uint32_t corner = 0; corner < CORNERS; corner++) {
        for (int c = 0; c < 4; c++) {
            vf32 own = colors[corner ^ 3].c[c];
            vf32 mean =
                own + ((colors[corner ^ 1].c[c] - own) + (colors[corner ^ 2].c[c] - own)) * (1.0F / 3);
            colors[corner].c[c] = vselect(square->gaps[corner], mean, colors[corner].c[c]);
        }
    }
}

static void read_corners(const Request *request, const ImageArguments *arguments, uint32_t lane,
                         const Square *square, Color colors[CORNERS])
{
    const Format *format = request->texture->texel_format;
    uint32_t count = request->is_nearest ? 1 : CORNERS;
    Texel texels[CORNERS];
    if (request->is_nearest)
        load_corners(request, format, lane, square, false, 1, texels);
    else
        load_corners(request, format, lane, square, false, CORNERS, texels);
    for (uint32_t corner = 0; corner < count; corner++)
        decode_vector(format, texels[corner].words, colors[corner].c);
    for (int c = 0; c < 4 && unit_of(request, format, c) != 1; c++)
        for (uint32_t corner = 0; corner < CORNERS; corner++)
            colors[corner].c[c] =
                vto_float(vround_to_int(colors[corner].c[c] * whole_number_scale(format, c)) * FILTER_ONE);

    if (square->has_gaps && !is_seamless(request))
        fill_border(request, square, count, colors);
    for (uint32_t corner = 0; request->flags & IMAGE_HAS_REFERENCE && corner < count; corner++)
        compare_depths(request->sampler->compare, depth_reference(format, arguments, lane), colors[corner].c,
                       1);
    if (square->has_gaps && is_seamless(request) && count == CORNERS && !format_is_integer(format))
        mend_cube_corners(square, colors);
}

ALWAYS_INLINE vf32 reduce(VkSamplerReductionMode reduction, vf32 first, vf32 second, vi32 weight)
{
    if (LIKELY(reduction == VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE))
        return lerp(first, second, weight);
    return vselect(vnonzero(weight),
                   reduction == VK_SAMPLER_REDUCTION_MODE_MIN ? vmin_f(first, second) : vmax_f(first, second),
                   first);
}

__attribute__((noinline)) static Color filter_any(const Request *request, const ImageArguments *arguments,
                                                  uint32_t lane, const Square *square)
{
    VkSamplerReductionMode reduction = request->sampler->reduction;
    Color colors[CORNERS], result;
    read_corners(request, arguments, lane, square, colors);
    if (request->is_nearest)
        return colors[0];
    UNROLLED
    for (int c = 0; c < 4; c++)
        result.c[c] =
            reduce(reduction, reduce(reduction, colors[0].c[c], colors[1].c[c], square->weights[0]),
                   reduce(reduction, colors[2].c[c], colors[3].c[c], square->weights[0]), square->weights[1]);
    return result;
}

/* ---- A format that is known when compiling, averaged and without gaps ---- */

/* Alpha is the one channel that goes unused often enough to pay for a test. */
ALWAYS_INLINE bool is_wanted(const Request *request, const Format *format, int c)
{
    return format->channels[c].bits && (c < 3 || component_used(request->flags, c));
}

/* Blending along a row is exact, as it is in floats. */
ALWAYS_INLINE vf32 filter_bytes(const Format *format, int c, const Texel texels[CORNERS],
                                const vi32 weights[2])
{
    vu16 across = (vu16)(weights[0] << 16 | (FILTER_ONE - weights[0]));
    uint32_t shift = format->channels[c].shift;
    vf32 rows[2];
    UNROLLED
    for (size_t row = 0; row < 2; row++) {
        vu32 left = texels[2 * row].words[0], right = texels[2 * row + 1].words[0];
        vu16 both = (vu16)(shift < 16 ? vjoin_halves(left, right << 16) : vjoin_halves(left >> 16, right));
        rows[row] = vto_float(
            channel_numeric(format, c) == NUMERIC_SRGB
                ? vdot_halves(vlookup256_halves(srgb_to_linear16, shift & 8 ? both >> 8 : both), across) +
                      32768 * FILTER_ONE
                : vdot_halves(shift & 8 ? both >> 8 : both & 255, across));
    }
    return lerp_finite(rows[0], rows[1], weights[1]);
}

ALWAYS_INLINE vf32 filter_floats(const Request *request, const Format *format, int c,
                                 const ImageArguments *arguments, uint32_t lane, const Texel *texels,
                                 const vi32 weights[2])
{
    vf32 values[CORNERS];
    int count = request->is_nearest ? 1 : CORNERS;
    UNROLLED
    for (int corner = 0; corner < count; corner++)
        values[corner] = decode_texel_channel(format, texels[corner].words, c);
    if (request->flags & IMAGE_HAS_REFERENCE)
        compare_depths(request->sampler->compare, depth_reference(format, arguments, lane), values, count);
    if (request->is_nearest)
        return values[0];
    return lerp(lerp(values[0], values[1], weights[0]), lerp(values[2], values[3], weights[0]), weights[1]);
}

ALWAYS_INLINE Color filter_known(const Request *request, const Format *format,
                                 const ImageArguments *arguments, uint32_t lane, const Square *square,
                                 bool is_inside)
{
    Texel texels[CORNERS];
    load_corners(request, format, lane, square, is_inside, request->is_nearest ? 1 : CORNERS, texels);
    Color color;
    UNROLLED
    for (int c = 0; c < 4; c++)
        color.c[c] = !is_wanted(request, format, c) ? vsplat_f(c == 3)
                     : unit_of(request, format, c) != 1
                         ? filter_bytes(format, c, texels, square->weights)
                         : filter_floats(request, format, c, arguments, lane, texels, square->weights);
    return color;
}

/* ---- Slices and levels. `known` is NULL, or the format as a constant. ---- */

ALWAYS_INLINE void blend_into(const Request *request, const Format *known, Color *first, const Color *second,
                              vi32 weight)
{
    UNROLLED
    for (int c = 0; c < 4; c++) {
        if (!known)
            first->c[c] = reduce(request->sampler->reduction, first->c[c], second->c[c], weight);
        else if (known->channels[c].bits)
            first->c[c] = unit_of(request, known, c) != 1 ? lerp_finite(first->c[c], second->c[c], weight)
                                                          : lerp(first->c[c], second->c[c], weight);
    }
}

ALWAYS_INLINE void store_result(const Request *request, const Format *format, ImageArguments *arguments,
                                uint32_t lane, const Color *color)
{
    UNROLLED
    for (int c = 0; c < 4; c++) {
        float unit = unit_of(request, format, c);
        vstore(&arguments->data[c].f[lane], unit != 1 ? color->c[c] * (1 / unit) : color->c[c]);
    }
}

/* A loop without calls, for the vectors that are inside one slice. Returns whether those were all. */
ALWAYS_INLINE bool filter_inside(const Request *request, const Format *known, BatchFootprint *footprints)
{
    bool all_inside = true;
    for_each_vector (batch, lane, request) {
        ImageArguments *arguments = &request->arguments[batch];
        const Footprint *footprint = &footprints[batch][lane / SIMD_WIDTH];
        all_inside &= footprint->is_inside;
        if (UNLIKELY(!footprint->is_inside))
            continue;
        Color color = filter_known(request, known, arguments, lane, footprint->squares[0], true);
        if (level_count(request, footprint) > 1) {
            Color next = filter_known(request, known, arguments, lane, footprint->squares[1], true);
            blend_into(request, known, &color, &next, footprint->level & (FILTER_ONE - 1));
        }
        store_result(request, known, arguments, lane, &color);
    }
    return all_inside;
}

/* `original` is for calls out of line, and `request` is the same but for what is known of it. */
ALWAYS_INLINE void filter_rest(const Request *original, const Request *request, const Format *known,
                               bool inside_is_done, BatchFootprint *footprints)
{
    uint32_t slices = is_volume(request->flags) && !request->is_nearest ? 2 : 1;
    for_each_vector (batch, lane, request) {
        ImageArguments *arguments = &request->arguments[batch];
        const Footprint *footprint = &footprints[batch][lane / SIMD_WIDTH];
        if (inside_is_done && footprint->is_inside)
            continue;
        Color color = {0}, in_level = {0};
        for (uint32_t level = 0; level < level_count(request, footprint); level++) {
            for (uint32_t slice = 0; slice < slices; slice++) {
                const Square *square = &footprint->squares[level][slice];
                Color fresh = known && LIKELY(!square->has_gaps)
                                  ? filter_known(request, known, arguments, lane, square, false)
                                  : filter_any(original, arguments, lane, square);
                if (slice)
                    blend_into(request, known, &in_level, &fresh, footprint->slice_weights[level]);
                else
                    in_level = fresh;
            }
            if (level)
                blend_into(request, known, &color, &in_level, footprint->level & (FILTER_ONE - 1));
            else
                color = in_level;
        }
        store_result(request, known ? known : request->texture->texel_format, arguments, lane, &color);
    }
}

__attribute__((noinline)) static void filter_rest_of_any(const Request *request, bool inside_is_done,
                                                         BatchFootprint *footprints)
{
    filter_rest(request, request, NULL, inside_is_done, footprints);
}

ALWAYS_INLINE bool has_depth(const Format *format)
{
    return format->aspects & VK_IMAGE_ASPECT_DEPTH_BIT;
}

ALWAYS_INLINE Request request_with(const Request *original, const Format *known, bool is_nearest)
{
    Request request = *original;
    request.is_nearest = is_nearest;
    request.gathers = false;
    if (!has_depth(known))
        request.flags &= ~IMAGE_HAS_REFERENCE;
    return request;
}

ALWAYS_INLINE void filter_all(const Request *original, const Format *known, BatchFootprint *footprints)
{
    Request nearest = request_with(original, known, true), linear = request_with(original, known, false);
    if (original->is_nearest) {
        if (!filter_inside(&nearest, known, footprints))
            filter_rest_of_any(original, true, footprints);
    } else if (is_volume(linear.flags) || !filter_inside(&linear, known, footprints)) {
        filter_rest(original, &linear, known, !is_volume(linear.flags), footprints);
    }
}

/* clang-format off */
#define FILTERED_FORMATS(X) \
    X(R5G6B5_UNORM_PACK16) X(R8_UNORM) X(R8G8_UNORM) X(R8G8B8_UNORM) X(R8G8B8_SRGB) X(R8G8B8A8_UNORM) \
    X(R8G8B8A8_SRGB) X(B8G8R8A8_UNORM) X(B8G8R8A8_SRGB) X(A2B10G10R10_UNORM_PACK32) X(R16_UNORM) X(R16_SFLOAT) \
    X(R16G16_UNORM) X(R16G16_SFLOAT) X(R16G16B16A16_SFLOAT) X(R32_SFLOAT) X(R32G32_SFLOAT) \
    X(R32G32B32A32_SFLOAT) X(B10G11R11_UFLOAT_PACK32) X(D16_UNORM) X(X8_D24_UNORM_PACK32) X(D32_SFLOAT)
/* clang-format on */

#define DEFINE_LOOP(name)                                                         \
    static void filter_##name(const Request *request, BatchFootprint *footprints) \
    {                                                                             \
        filter_all(request, KNOWN_FORMAT(name), footprints);                      \
    }
FILTERED_FORMATS(DEFINE_LOOP)

#define LOOP_ENTRY(name) [VK_FORMAT_##name] = filter_##name,
static void (*const loops[LOOP_COUNT])(const Request *, BatchFootprint *) = {FILTERED_FORMATS(LOOP_ENTRY)};

void filter_texels(const Request *request, BatchFootprint *footprints)
{
    const Texture *texture = request->texture;
    bool is_usual = request->sampler->reduction == VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE &&
                    (!(request->flags & IMAGE_HAS_REFERENCE) || has_depth(texture->texel_format));
    if (is_usual && loops[texture->filter_loop])
        loops[texture->filter_loop](request, footprints);
    else
        filter_rest_of_any(request, false, footprints);
}

void gather_texels(const Request *request, BatchFootprint *footprints)
{
    static const uint8_t ORDER[CORNERS] = {2, 3, 1, 0};
    const Texture *texture = request->texture;
    uint32_t channel = texture->swizzle[request->flags >> IMAGE_GATHER_COMPONENT_SHIFT & 3];
    vf32 constant = (vf32)vsplat_u(channel == SWIZZLE_ONE ? format_one(texture->texel_format) : 0);
    for_each_vector (batch, lane, request) {
        ImageArguments *arguments = &request->arguments[batch];
        Color colors[CORNERS];
        read_corners(request, arguments, lane, footprints[batch][lane / SIMD_WIDTH].squares[0], colors);
        for (int i = 0; i < CORNERS; i++)
            vstore(&arguments->data[i].f[lane], channel < 4 ? colors[ORDER[i]].c[channel] : constant);
    }
}
