/* From located texels to colours. Common formats have loops of their own, with the same results. */
#include "corners.h"

/* ---- Any format, with borders and reductions ---- */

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
    /* A format's own loop only averages, and compares only depths. It leaves borders to filter_any. */
    bool is_usual = !(request->flags & IMAGE_GENERAL) &&
                    request->sampler->reduction == VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE &&
                    (!(request->flags & IMAGE_HAS_REFERENCE) || has_depth(texture->texel_format));
    if (is_usual && loops[texture->filter_loop])
        loops[texture->filter_loop](request, footprints);
    else
        filter_rest_of_any(request, false, footprints);
}
