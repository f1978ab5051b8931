/* From coordinates to texels and their weights: address modes, borders, layers and the edges of cubes. */
#include "image.h"

enum { MAX_TEXEL_OFFSET = 1 << 10, ADDRESS_MODE_COUNT = VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE + 1 };

/* A seamless cube has other faces for its border. */
static Value address_mode(const ImageCall *call, uint32_t axis)
{
    return choose(is_seamless(call), VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER,
                  SAMPLER_HAS(call, address[axis]));
}

/* Takes a coordinate to the first period of a mode that repeats. A NaN stays one. */
static Value first_period(Value modes, Value coordinate)
{
    for_each_case (mode, modes, VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE + 1, coordinate) {
        if (mode == VK_SAMPLER_ADDRESS_MODE_REPEAT)
            coordinate = subtract(coordinate, round_down(coordinate));
        if (mode == VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT)
            coordinate = subtract(coordinate, multiply(round_down(multiply(coordinate, 0.5)), 2));
    }
    return coordinate;
}

static Value nearest_layer(const ImageCall *call)
{
    Value slices = OF_TEXTURE(call, slices, IR_I32);
    Value count = call->dim == IMAGE_DIM_CUBE ? maximum(divide(slices, 6), 1) : slices;
    Value coordinate = ARGUMENT(call, coordinates[coordinate_count(call)], IR_F32);
    return round_to_int(clamp(coordinate, 0, to_float(subtract(count, 1))));
}

Lookup lookup_at(const ImageCall *call, const Value coordinates[3], Value is_linear)
{
    Lookup lookup = {.layer = integer(call->b, 0),
                     .is_linear = is_linear,
                     .may_be_nearest = invert(in_all_lanes(is_linear))};
    memcpy(lookup.coordinates, coordinates, sizeof lookup.coordinates);
    when (HAS_FLAG(call, ARRAYED), lookup.layer)
        lookup.layer = nearest_layer(call);
    if (call->dim == IMAGE_DIM_CUBE) {
        Value local[3];
        lookup.layer = multiply(lookup.layer, 6);
        lookup.face = face_of(coordinates);
        onto_face(lookup.face, coordinates, local);
        for (uint32_t i = 0; i < 2; i++)
            lookup.coordinates[i] = clamp(add(multiply(divide(local[i], local[2]), 0.5), 0.5), 0, 1);
    }
    for (uint32_t axis = 0; axis < axis_count(call); axis++)
        lookup.coordinates[axis] = first_period(address_mode(call, axis), lookup.coordinates[axis]);
    return lookup;
}

/* Where samples are along one axis of a level. */
typedef struct {
    Value size;
    Value first;  /* texel, before the address mode is applied */
    Value weight; /* of the next, below FILTER_ONE */
} Position;

typedef struct {
    Value level;
    Position along[3];
} Footprint;

/* Unless it `may_wrap`, it is only right inside the level, and is anywhere else outside. */
static Position position_along(const ImageCall *call, const Lookup *lookup, uint32_t axis, Value size,
                               bool may_wrap)
{
    /* Keeps it within what `wrap` can take, without changing the texels that it leads to. */
    enum { LIMIT = 2 * MAX_IMAGE_SIDE * FILTER_ONE };
    Value repeats = less(address_mode(call, axis), VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE);
    Value scale = choose(SAMPLER_IS(call, unnormalized), FILTER_ONE, to_float(multiply(size, FILTER_ONE)));
    Value scaled = multiply(lookup->coordinates[axis], scale);
    if (may_wrap)
        scaled = clamp(scaled, choose(repeats, real(call->b, 0), -LIMIT), LIMIT);
    Value linear = subtract(round_to_int(scaled), FILTER_HALF);
    Position position = {
        .size = size, .first = shift_signed(linear, FILTER_BITS), .weight = bit_and(linear, FILTER_ONE - 1)};
    when (lookup->may_be_nearest, position) {
        position.first = choose(lookup->is_linear, position.first,
                                shift_signed(round_to_int(round_down(scaled)), FILTER_BITS));
        position.weight = choose(lookup->is_linear, position.weight, 0);
    }
    when (HAS_FLAG(call, HAS_OFFSET), position.first)
        position.first = add(
            position.first, clamp(ARGUMENT(call, offset[axis], IR_I32), -MAX_TEXEL_OFFSET, MAX_TEXEL_OFFSET));
    return position;
}

static Footprint footprint_in(const ImageCall *call, const Lookup *lookup, Value level, bool may_wrap)
{
    const Value sizes[3] = {OF_LEVEL(call, widths, level), OF_LEVEL(call, heights, level),
                            OF_LEVEL(call, slices, level)};
    Footprint footprint = {.level = level};
    Value zero = integer(call->b, 0);
    for (uint32_t axis = 0; axis < 3; axis++)
        footprint.along[axis] = axis < axis_count(call)
                                    ? position_along(call, lookup, axis, sizes[axis], may_wrap || axis == 2)
                                    : (Position){sizes[axis], zero, zero};
    return footprint;
}

Value weight_of_slice(const ImageCall *call, const Lookup *lookup, Value level)
{
    return footprint_in(call, lookup, level, false).along[2].weight;
}

/* The two texels that a sample falls between along one axis. Both are inside the level. */
typedef struct {
    Value texels[2];
    Value beyond[2]; /* with CLAMP_TO_BORDER: where it was outside before it was clamped */
} Span;

static void repeat(const ImageCall *call, bool mirrors, Position position, Value texels[2])
{
    Value period = multiply(position.size, 1 + mirrors), last = subtract(period, 1), first = position.first;
    when (HAS_FLAG(call, HAS_OFFSET), first)
        first = subtract(
            first, multiply(round_to_int(round_down(divide(to_float(first), to_float(period)))), period));
    /* It is at least -1, which this takes to the end. */
    texels[0] = unsigned_minimum(first, last);
    texels[1] = choose(equal(texels[0], last), 0, add(texels[0], 1));
    for (uint32_t i = 0; i < 2 && mirrors; i++)
        texels[i] = minimum(texels[i], subtract(last, texels[i]));
}

static Span wrap(const ImageCall *call, const Footprint *footprint, uint32_t axis)
{
    Position position = footprint->along[axis];
    Value never = truth(call->b, false), last = subtract(position.size, 1);
    Span span = {{position.first, position.first}, {never, never}};
    if (axis >= axis_count(call))
        return span;
    for_each_case (mode, address_mode(call, axis), ADDRESS_MODE_COUNT, span) {
        bool repeats = mode < VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE;
        if (repeats)
            repeat(call, mode == VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT, position, span.texels);
        for (uint32_t i = 0; i < 2 && !repeats; i++) {
            Value texel = add(position.first, i);
            if (mode == VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER)
                span.beyond[i] = unsigned_less(last, texel);
            if (mode == VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE)
                texel = bit_xor(texel, shift_signed(texel, 31));
            span.texels[i] = clamp(texel, 0, last);
        }
    }
    return span;
}

/* The slice is kept within the level, since the view may not be of the shape that the shader says. */
static TexelPlace place_in(const ImageCall *call, const Footprint *footprint, Value slice, Value x, Value y)
{
    Value level = footprint->level, zero = integer(call->b, 0);
    TexelPlace place = {
        .start = is_known_zero(level) ? zero : OF_LEVEL(call, offsets, level),
        .pitch = call->dim == IMAGE_DIM_1D ? zero : OF_LEVEL(call, row_pitches, level),
        .x = x,
        .y = y,
        .level = level,
    };
    if (!is_known_zero(slice))
        place.start = add(place.start, multiply(minimum(slice, subtract(footprint->along[2].size, 1)),
                                                OF_LEVEL(call, slice_pitches, level)));
    return place;
}

/* Sets the place's slice to that of its face, or of the neighbour that it has strayed to. */
static TexelPlace place_on_cube(const ImageCall *call, const Lookup *lookup, const Footprint *footprint,
                                const Span spans[2], uint32_t corner)
{
    struct {
        Value texels[2], face;
    } at = {{spans[0].texels[corner % 2], spans[1].texels[corner / 2]}, face_index(lookup->face)};
    const Value beyond[2] = {spans[0].beyond[corner % 2], spans[1].beyond[corner / 2]};
    Value is_square = equal(OF_TEXTURE(call, widths, IR_I32), OF_TEXTURE(call, heights, IR_I32));
    when (both(both(is_seamless(call), is_square), in_any_lane(either(beyond[0], beyond[1]))), at) {
        for (uint32_t axis = 0; axis < 2; axis++)
            at.texels[axis] = add(at.texels[axis], choose(beyond[axis], corner >> axis & 1 ? 1 : -1, 0));
        at.face = cross_edge(lookup->face, footprint->along[0].size, at.texels);
    }
    return place_in(call, footprint, add(lookup->layer, at.face), at.texels[0], at.texels[1]);
}

static Value gaps_at(Value lanes, uint32_t corner)
{
    return shift_left(resize(lanes_where(lanes), IR_I64), LANES * corner);
}

/* Returns the gaps. */
static Value locate_anywhere(const ImageCall *call, Page page, Squares *squares, const Lookup *lookup,
                             const Footprint *footprint, Value slice, uint32_t count)
{
    Value gaps = resize(integer(call->b, 0), IR_I64);
    Span spans[2] = {wrap(call, footprint, 0), wrap(call, footprint, 1)};
    /* The far edge of a face is nearest to its own last texel. */
    for (uint32_t axis = 0; axis < 2; axis++)
        spans[axis].beyond[0] =
            both(spans[axis].beyond[0], either(lookup->is_linear, invert(is_seamless(call))));
    TexelPlace places[CORNERS];
    for (uint32_t corner = 0; corner < count; corner++) {
        Value beside = spans[0].beyond[corner % 2], beneath = spans[1].beyond[corner / 2];
        gaps = bit_or(
            gaps, gaps_at(choose(is_seamless(call), both(beside, beneath), either(beside, beneath)), corner));
        places[corner] =
            call->dim == IMAGE_DIM_CUBE
                ? place_on_cube(call, lookup, footprint, spans, corner)
                : place_in(call, footprint, slice, spans[0].texels[corner % 2], spans[1].texels[corner / 2]);
    }
    plan_texels(call, page, &squares->fetches, places, count);
    return gaps;
}

/* Away from the edges all address modes are alike, and the texels of a square lie side by side. */
static Value is_inside(const ImageCall *call, const Footprint *footprint)
{
    Value inside = both(takes_shortcuts(call), both(has_plain_rows(call), HAS_LAYOUT(call, ROWS)));
    for (uint32_t axis = 0; axis < MIN(axis_count(call), 2); axis++)
        inside = both(inside,
                      unsigned_less(footprint->along[axis].first, subtract(footprint->along[axis].size, 1)));
    return in_all_lanes(inside);
}

void locate_square(const ImageCall *call, Page page, Squares *squares, const SquareRequest *request,
                   uint32_t count)
{
    const Lookup *lookup = &request->lookup;
    Footprint unwrapped = footprint_in(call, lookup, request->level, false);
    Span depth = wrap(call, &unwrapped, 2);
    Value slice = call->dim == IMAGE_DIM_3D     ? choose(request->is_far, depth.texels[1], depth.texels[0])
                  : call->dim == IMAGE_DIM_CUBE ? add(lookup->layer, face_index(lookup->face))
                                                : lookup->layer;
    Value is_beyond = choose(request->is_far, depth.beyond[1], depth.beyond[0]), gaps = gaps_at(is_beyond, 0);
    for (uint32_t corner = 1; corner < count; corner++)
        gaps = bit_or(gaps, gaps_at(is_beyond, corner));
    for_each_side (inside, count == CORNERS ? is_inside(call, &unwrapped) : truth(call->b, false), gaps) {
        Footprint footprint = inside ? unwrapped : footprint_in(call, lookup, request->level, true);
        const Position *along = footprint.along;
        for (uint32_t axis = 0; axis < 2 && count == CORNERS; axis++)
            note_lanes(page, &squares->weights[axis], along[axis].weight);
        if (inside)
            plan_square(call, page, &squares->fetches,
                        place_in(call, &footprint, slice, along[0].first, along[1].first),
                        is_known(request->level),
                        either(truth(call->b, request->needs_all_corners),
                               nonzero(bit_or(along[0].weight, along[1].weight))));
        else
            gaps = bit_or(gaps, locate_anywhere(call, page, squares, lookup, &footprint, slice, count));
    }
    note_scalar(page, &squares->gaps, gaps);
}

Square read_square(const ImageCall *call, Page page, Squares *squares, uint32_t count)
{
    Square square = {.gaps = recall(page, &squares->gaps)};
    fetch_texels(call, page, &squares->fetches, count, call->lanes, square.texels);
    for (uint32_t axis = 0; axis < 2; axis++)
        square.weights[axis] = count == CORNERS ? recall(page, &squares->weights[axis]) : integer(call->b, 0);
    return square;
}
