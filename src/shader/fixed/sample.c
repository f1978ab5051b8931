/* Samples and gathers: the loops over slices, levels and the taps of an anisotropic footprint. */
#include "image.h"

/* What all taps of a sample share. */
typedef struct {
    Value filters; /* any lane may blend texels within a level */
    Value is_linear, is_whole;
    Value level; /* as choose_level gives it */
} Sampling;

static Value in_any_lane_that_counts(const ImageCall *call, Value condition)
{
    return has_bits(lanes_where(condition), call->lanes);
}

/* Takes the colour of a loop's first round, and mixes in that of its second. */
static Color accumulate(const ImageCall *call, const Loop *loop, Color sum, Color fresh, Value weight)
{
    when (nonzero(loop->round), fresh)
        fresh = mix_colors(call, sum, fresh, weight);
    return fresh;
}

static void end_after_second(Loop *loop, Value has_second)
{
    loop_end(loop, both(equal(loop->round, 0), has_second));
}

/* A tap at a texel's centre needs no filter, as in any pass over a picture at its own size. */
static Value takes_one_texel(const ImageCall *call, const Sampling *sampling, const Footprint *footprint)
{
    Value is_centred = in_all_lanes(equal(bit_or(footprint->along[0].weight, footprint->along[1].weight), 0));
    /* Elsewhere it is too rare to be worth its code. */
    bool is_worthwhile = call->is_specialised && call->dim == IMAGE_DIM_2D && is_known(sampling->level) &&
                         !is_known_zero(has_plain_rows(call));
    return either(invert(sampling->filters), both(is_centred, truth(call->b, is_worthwhile)));
}

static Color sample_level(const ImageCall *call, const Sampling *sampling, const Lookup *lookup, Value level)
{
    Footprint footprint = footprint_in(call, lookup, level);
    Value weight = footprint.along[2].weight, is_single = takes_one_texel(call, sampling, &footprint);
    Color color = zero_color(call->b);
    Loop slices = loop_begin(call->b, !is_known_zero(weight), color);
    Color fresh = {0};
    for_each_side (single, is_single, fresh) {
        uint32_t count = single ? 1 : CORNERS;
        Square square = read_square(call, lookup, &footprint, nonzero(slices.round), count);
        fresh = filter_square(call, sampling->is_whole, &footprint, &square, count);
    }
    color = accumulate(call, &slices, color, fresh, weight);
    end_after_second(&slices, in_any_lane_that_counts(call, nonzero(weight)));
    return color;
}

static Color sample_at(const ImageCall *call, const Sampling *sampling, const Value coordinates[3])
{
    Lookup lookup = lookup_at(call, coordinates, sampling->is_linear);
    Value blends = both(SAMPLER_IS(call, linear_mipmap), invert(holds_integers(call->texel_format)));
    Value weight = choose(blends, bit_and(sampling->level, FILTER_ONE - 1), 0);
    Color color = zero_color(call->b);
    Loop levels = loop_begin(call->b, !is_known_zero(weight), color);
    Color fresh = sample_level(call, sampling, &lookup, add(shift_signed(sampling->level, FILTER_BITS), levels.round));
    color = accumulate(call, &levels, color, fresh, weight);
    end_after_second(&levels, in_any_lane_that_counts(call, nonzero(weight)));
    return from_whole_numbers(call, sampling->is_whole, color);
}

static Sampling sampling_at(const ImageCall *call, Value unclamped_lod)
{
    Value lod = clamp_lod(call, unclamped_lod);
    Value minifies = SAMPLER_IS(call, linear_minify), magnifies = SAMPLER_IS(call, linear_magnify);
    Value leaves_first_level = both(nonzero(TEXTURE_HAS(call, has_mipmaps)), either(SAMPLER_IS(call, has_mipmaps), nonzero(TEXTURE_HAS(call, has_min_level))));
    Sampling sampling = {
        .filters = both(either(minifies, magnifies), invert(holds_integers(call->texel_format))),
        .level = choose(leaves_first_level, choose_level(call, lod), 0),
    };
    Value is_alike = equal(SAMPLER_HAS(call, linear_minify), SAMPLER_HAS(call, linear_magnify));
    sampling.is_linear = both(sampling.filters, either(is_alike, choose(less(0, lod), minifies, magnifies)));
    sampling.is_whole = filters_whole_numbers(call, sampling.filters);
    return sampling;
}

static void load_coordinates(const ImageCall *call, Value coordinates[3])
{
    for (uint32_t i = 0; i < 3; i++)
        coordinates[i] = i < coordinate_count(call) ? ARGUMENT(call, coordinates[i], IR_F32) : real(call->b, 0);
}

static void move_to_tap(const ImageCall *call, const Stretch *stretch, Value tap, Value coordinates[3])
{
    Value along = subtract(divide(add(minimum(tap, subtract(stretch->taps, 1)), 0.5), stretch->taps), 0.5);
    for (uint32_t i = 0; i < coordinate_count(call); i++)
        coordinates[i] = choose(equal(along, 0), coordinates[i], add(coordinates[i], multiply(stretch->side[i], along)));
}

void define_sample(const ImageCall *call)
{
    Stretch stretch = stretch_of(call);
    Sampling sampling = sampling_at(call, stretch.lod);
    Color mean = zero_color(call->b);
    Loop taps = loop_begin(call->b, !is_known(stretch.taps), mean);
    Value tap = to_float(taps.round), coordinates[3];
    load_coordinates(call, coordinates);
    when (is_anisotropic(call), coordinates)
        move_to_tap(call, &stretch, tap, coordinates);
    Color fresh = sample_at(call, &sampling, coordinates);
    /* A running mean gives back exactly the value that all samples share. */
    when (nonzero(taps.round), fresh)
        for (uint32_t c = 0; c < 4; c++)
            fresh.c[c] = choose(less(tap, stretch.taps), add(mean.c[c], multiply(subtract(fresh.c[c], mean.c[c]), divide(1, add(tap, 1)))), mean.c[c]);
    mean = fresh;
    loop_end(&taps, in_any_lane_that_counts(call, less(add(tap, 1), stretch.taps)));
    store_swizzled(call, complete_color(call->texel_format, mean));
}

void define_gather(const ImageCall *call)
{
    static const uint8_t ORDER[CORNERS] = {2, 3, 1, 0};
    Value coordinates[3], never = truth(call->b, false);
    load_coordinates(call, coordinates);
    Lookup lookup = lookup_at(call, coordinates, truth(call->b, true));
    Footprint footprint = footprint_in(call, &lookup, integer(call->b, 0));
    Square square = read_square(call, &lookup, &footprint, never, CORNERS);
    Color colors[CORNERS];
    colors_of_square(call, never, &square, CORNERS, colors);
    Value component = bit_and(shift_right(call->flags, IMAGE_GATHER_COMPONENT_SHIFT), 3);
    for (uint32_t i = 0; i < CORNERS; i++)
        store_result(call, i, swizzled(call, complete_color(call->texel_format, colors[ORDER[i]]), component));
}

void define_query_lod(const ImageCall *call)
{
    Value lod = stretch_of(call).lod;
    store_result(call, 0, multiply(to_float(choose_level(call, clamp_lod(call, lod))), 1.0 / FILTER_ONE));
    store_result(call, 1, lod);
}
