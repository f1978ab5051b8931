/* Samples and gathers. A sample has three stages: choosing its levels and taps, locating its texels, and
 * filtering them. The last two each loop over taps, levels and slices. */
#include "image.h"

typedef struct {
    ImageCall *call;
    Value filters; /* any lane may blend texels within a level */
    Value is_whole;
    uint32_t most_levels, most_slices;

    /* By vector. */
    Note level; /* as choose_level gives it */
    Note is_linear, has_second_level, taps, tap_count, side[3];
    /* By tap and level. */
    Note slice_weight, has_second_slice;
    /* By tap, level and slice. */
    Squares squares;
} Sampling;

static Value in_any_lane_that_counts(const ImageCall *call, Value condition)
{
    return has_bits(lanes_where(condition), call->lanes);
}

/* Each element of `page` has `count` of the result's. */
static Page part_of(Page page, uint32_t count, Value part)
{
    return (Page){page.book, add(multiply(page.index, count), part), page.count * count};
}

static void end_after_second(Loop *loop, Value has_second)
{
    loop_end(loop, both(equal(loop->round, 0), has_second));
}

static void load_coordinates(const ImageCall *call, Value coordinates[3])
{
    for (uint32_t i = 0; i < 3; i++)
        coordinates[i] =
            i < coordinate_count(call) ? ARGUMENT(call, coordinates[i], IR_F32) : real(call->b, 0);
}

/* ---- Levels and taps ---- */

static Value weight_of_level(const ImageCall *call, Value level)
{
    Value blends = both(SAMPLER_IS(call, linear_mipmap), invert(holds_integers(call->texel_format)));
    return choose(blends, bit_and(level, FILTER_ONE - 1), 0);
}

static Value most_taps_of_any_lane(const ImageCall *call, Value taps)
{
    Value most = integer(call->b, 1);
    when (is_anisotropic(call), most) {
        most = choose(lanes_of_mask(call->lanes), round_to_int(taps), 1);
        for (uint32_t apart = 1; apart < lane_count(call->b); apart *= 2)
            most = maximum(most, permute(most, ir_lane_xor, apart));
        most = in_lane(most, 0);
    }
    return most;
}

static void choose_levels(Sampling *sampling)
{
    const ImageCall *call = sampling->call;
    Value leaves_first_level =
        both(nonzero(TEXTURE_HAS(call, has_mipmaps)),
             either(SAMPLER_IS(call, has_mipmaps), nonzero(TEXTURE_HAS(call, has_min_level))));
    Value is_alike = equal(SAMPLER_HAS(call, linear_minify), SAMPLER_HAS(call, linear_magnify));
    struct {
        Stretch stretch;
        Value level;
    } found = {{.lod = real(call->b, 0), .taps = real(call->b, 1)}, integer(call->b, 0)};
    when (either(either(leaves_first_level, invert(is_alike)), is_anisotropic(call)), found) {
        found.stretch = stretch_of(call);
        found.stretch.lod = clamp_lod(call, found.stretch.lod);
        found.level = choose(leaves_first_level, choose_level(call, found.stretch.lod), 0);
    }
    Stretch stretch = found.stretch;
    Value lod = stretch.lod, level = found.level;
    Value is_chosen_linear =
        choose(less(0, lod), SAMPLER_IS(call, linear_minify), SAMPLER_IS(call, linear_magnify));
    Value has_second_level = in_any_lane_that_counts(call, nonzero(weight_of_level(call, level)));
    note_lanes(call->vector, &sampling->level, level);
    note_lanes(call->vector, &sampling->is_linear,
               both(sampling->filters, either(is_alike, is_chosen_linear)));
    note_scalar(call->vector, &sampling->has_second_level, has_second_level);
    note_lanes(call->vector, &sampling->taps, stretch.taps);
    note_scalar(call->vector, &sampling->tap_count, most_taps_of_any_lane(call, stretch.taps));
    for (uint32_t i = 0; i < coordinate_count(call) && stretch.side[i].node; i++)
        note_lanes(call->vector, &sampling->side[i], stretch.side[i]);
    sampling->most_levels = is_known_zero(has_second_level) ? 1 : 2;
}

/* ---- Locating ---- */

static void locate_level(Sampling *sampling, Page page, const Lookup *lookup, Value level)
{
    const ImageCall *call = sampling->call;
    Value weight = weight_of_slice(call, lookup, level),
          has_second = in_any_lane_that_counts(call, nonzero(weight));
    note_lanes(page, &sampling->slice_weight, weight);
    note_scalar(page, &sampling->has_second_slice, has_second);
    sampling->most_slices = is_known_zero(has_second) ? 1 : 2;
    Loop slices = loop_begin_plain(call->b, sampling->most_slices > 1);
    Nothing nothing = {0};
    SquareRequest request = {.lookup = *lookup, .level = level, .is_far = nonzero(slices.round)};
    for_each_side (filters, sampling->filters, nothing)
        locate_square(call, part_of(page, sampling->most_slices, slices.round), &sampling->squares, &request,
                      filters ? CORNERS : 1);
    end_after_second(&slices, has_second);
}

static void move_to_tap(Sampling *sampling, Value tap, Value coordinates[3])
{
    const ImageCall *call = sampling->call;
    Value taps = recall(call->vector, &sampling->taps);
    Value along = subtract(divide(add(minimum(to_float(tap), subtract(taps, 1)), 0.5), taps), 0.5);
    for (uint32_t i = 0; i < coordinate_count(call); i++) {
        Value moved = add(coordinates[i], multiply(recall(call->vector, &sampling->side[i]), along));
        coordinates[i] = choose(equal(along, 0), coordinates[i], moved);
    }
}

static void locate_tap(Sampling *sampling, Page page, Value tap)
{
    const ImageCall *call = sampling->call;
    Value coordinates[3];
    load_coordinates(call, coordinates);
    when (less(1, recall(call->vector, &sampling->tap_count)), coordinates)
        move_to_tap(sampling, tap, coordinates);
    Lookup lookup = lookup_at(call, coordinates, recall(call->vector, &sampling->is_linear));
    Value first = shift_signed(recall(call->vector, &sampling->level), FILTER_BITS);
    Loop levels = loop_begin_plain(call->b, sampling->most_levels > 1);
    locate_level(sampling, part_of(page, sampling->most_levels, levels.round), &lookup,
                 add(first, levels.round));
    end_after_second(&levels, recall(call->vector, &sampling->has_second_level));
}

/* ---- Filtering ---- */

/* Takes the colour of a loop's first round, and mixes in that of its second. */
static Color accumulate(const ImageCall *call, const Loop *loop, Color sum, Color fresh, Value weight)
{
    when (nonzero(loop->round), fresh)
        fresh = mix_colors(call, sum, fresh, weight);
    return fresh;
}

static Color filter_level(Sampling *sampling, Page page)
{
    const ImageCall *call = sampling->call;
    Color color = zero_color(call->b), fresh = {0};
    Loop slices = loop_begin(call->b, sampling->most_slices > 1, color);
    Page slice = part_of(page, sampling->most_slices, slices.round);
    for_each_side (single, fetches_one_texel(slice, &sampling->squares.fetches), fresh) {
        Square square = read_square(call, slice, &sampling->squares, single ? 1 : CORNERS);
        fresh = filter_square(call, sampling->is_whole, &square, single ? 1 : CORNERS);
    }
    color = accumulate(call, &slices, color, fresh, recall(page, &sampling->slice_weight));
    end_after_second(&slices, recall(page, &sampling->has_second_slice));
    return color;
}

static Color filter_tap(Sampling *sampling, Page page)
{
    const ImageCall *call = sampling->call;
    Color color = zero_color(call->b);
    Loop levels = loop_begin(call->b, sampling->most_levels > 1, color);
    Color fresh = filter_level(sampling, part_of(page, sampling->most_levels, levels.round));
    color = accumulate(call, &levels, color, fresh,
                       weight_of_level(call, recall(call->vector, &sampling->level)));
    end_after_second(&levels, recall(call->vector, &sampling->has_second_level));
    return from_whole_numbers(call, sampling->is_whole, color);
}

/* A running mean gives back exactly the value that all taps share. */
static Color add_to_mean(Sampling *sampling, Color mean, Color fresh, Value tap)
{
    when (nonzero(tap), fresh) {
        Value counts = less(to_float(tap), recall(sampling->call->vector, &sampling->taps)),
              share = divide(1, to_float(add(tap, 1)));
        for (uint32_t c = 0; c < 4; c++)
            fresh.c[c] =
                choose(counts, add(mean.c[c], multiply(subtract(fresh.c[c], mean.c[c]), share)), mean.c[c]);
    }
    return fresh;
}

/* ---- The stages ---- */

/* Of as many vectors from `first` on as the notes have room for. Returns the one after them. */
static Value run_stage(Sampling *sampling, Value first, bool filters)
{
    ImageCall *call = sampling->call;
    bool has_taps = !is_known_zero(is_anisotropic(call));
    struct {
        Value vector, taps;
    } next = {first, integer(call->b, 0)};
    Loop vectors = loop_begin(call->b, true, next);
    go_to_vector(call, next.vector);
    Value count = recall(call->vector, &sampling->tap_count);
    Color mean = zero_color(call->b);
    Loop taps = loop_begin(call->b, has_taps, mean);
    Page page =
        has_taps ? (Page){call->book, add(next.taps, taps.round), 2 * call->vector.count} : call->vector;
    _Static_assert((int)MAX_ANISOTROPY <= MAX_BATCHES, "the taps of one vector always fit");
    if (filters)
        mean = add_to_mean(sampling, mean, filter_tap(sampling, page), taps.round);
    else
        locate_tap(sampling, page, taps.round);
    loop_end_after(&taps, count);
    if (filters)
        store_swizzled(call, complete_color(call->texel_format, mean));

    next.vector = add(next.vector, 1);
    next.taps = add(next.taps, count);
    Page following = {call->book, unsigned_minimum(next.vector, subtract(call->end, 1)), call->vector.count};
    Value has_room = has_taps ? less(add(next.taps, recall(following, &sampling->tap_count)), page.count + 1)
                              : truth(call->b, true);
    loop_end(&vectors, both(less(next.vector, call->end), has_room));
    return next.vector;
}

void define_sample(ImageCall *call)
{
    Value may_filter = either(SAMPLER_IS(call, linear_minify), SAMPLER_IS(call, linear_magnify));
    Sampling sampling = {.call = call,
                         .filters = both(may_filter, invert(holds_integers(call->texel_format)))};
    sampling.is_whole = filters_whole_numbers(call, sampling.filters);
    Loop stage = begin_stage(call);
    choose_levels(&sampling);
    end_stage(call, &stage);

    Value first = call->first;
    Loop rounds = loop_begin(call->b, !is_known_zero(is_anisotropic(call)), first);
    run_stage(&sampling, first, false);
    first = run_stage(&sampling, first, true);
    loop_end(&rounds, less(first, call->end));
}

void define_gather(ImageCall *call)
{
    static const uint8_t ORDER[CORNERS] = {2, 3, 1, 0};
    Value coordinates[3], never = truth(call->b, false);
    Squares squares = {0};
    Loop stage = begin_stage(call);
    load_coordinates(call, coordinates);
    SquareRequest request = {.lookup = lookup_at(call, coordinates, truth(call->b, true)),
                             .level = integer(call->b, 0),
                             .is_far = never,
                             .needs_all_corners = true};
    locate_square(call, call->vector, &squares, &request, CORNERS);
    end_stage(call, &stage);

    stage = begin_stage(call);
    Square square = read_square(call, call->vector, &squares, CORNERS);
    Color colors[CORNERS];
    colors_of_square(call, never, &square, CORNERS, colors);
    Value component =
        shift_right(flags_among(call, 3 << IMAGE_GATHER_COMPONENT_SHIFT), IMAGE_GATHER_COMPONENT_SHIFT);
    for (uint32_t i = 0; i < CORNERS; i++)
        store_result(call, i,
                     swizzled(call, complete_color(call->texel_format, colors[ORDER[i]]), component));
    end_stage(call, &stage);
}

void define_query_lod(ImageCall *call)
{
    Loop stage = begin_stage(call);
    Value lod = stretch_of(call).lod;
    store_result(call, 0, multiply(to_float(choose_level(call, clamp_lod(call, lod))), 1.0 / FILTER_ONE));
    store_result(call, 1, lod);
    end_stage(call, &stage);
}
