/* Texels by integer coordinates: reads, writes and addresses for atomics. */
#include "image.h"

/* ---- Results ---- */

void store_result(const ImageCall *call, uint32_t component, Value value)
{
    if (!is_known_zero(flags_among(call, 1U << (IMAGE_USED_COMPONENTS_SHIFT + component))))
        store_lanes(advance(call->arguments, offsetof(ImageArguments, data[component])), value);
}

Value swizzled(const ImageCall *call, Color color, Value component)
{
    Value choices[] = {[SWIZZLE_ZERO] = real(call->b, 0), [SWIZZLE_ONE] = one_of(call->texel_format)},
          swizzles[4];
    for (uint32_t c = 0; c < 4; c++) {
        choices[c] = color.c[c];
        swizzles[c] = TEXTURE_HAS(call, swizzle[c]);
    }
    return pick(pick(component, swizzles, COUNT_OF(swizzles)), choices, COUNT_OF(choices));
}

void store_swizzled(const ImageCall *call, Color color)
{
    for (uint32_t c = 0; c < 4; c++)
        store_result(call, c, swizzled(call, color, integer(call->b, c)));
}

/* ---- Locating ---- */

/* Lanes that are not `inside` hold the first texel. */
typedef struct {
    TexelPlace place;
    Value level, inside;
} Location;

static Value coordinate(const ImageCall *call, uint32_t axis, bool takes_offset)
{
    Value value = ARGUMENT(call, coordinates[axis], IR_I32);
    when (both(HAS_FLAG(call, HAS_OFFSET), truth(call->b, takes_offset)), value)
        value = add(value, ARGUMENT(call, offset[axis], IR_I32));
    return value;
}

/* Returns `index`. */
static Value require_below(Location *at, Value index, Value limit)
{
    at->inside = both(at->inside, unsigned_less(index, limit));
    return index;
}

static Location locate_in_level(const ImageCall *call, bool has_level)
{
    Value zero = integer(call->b, 0);
    Location at = {.place = {zero, zero, zero, zero}, .level = zero, .inside = truth(call->b, true)};
    if (has_level) {
        at.level = require_below(&at, ARGUMENT(call, lod, IR_I32), OF_TEXTURE(call, levels, IR_I32));
        /* With one level, the tables hold the same for any. */
        if (is_known_zero(TEXTURE_HAS(call, has_mipmaps)))
            at.level = zero;
        else
            at.place.start = OF_LEVEL(call, offsets, at.level);
    }
    at.place.x = require_below(&at, coordinate(call, 0, true), OF_LEVEL(call, widths, at.level));
    if (call->dim != IMAGE_DIM_1D) {
        at.place.y = require_below(&at, coordinate(call, 1, true), OF_LEVEL(call, heights, at.level));
        at.place.pitch = OF_LEVEL(call, row_pitches, at.level);
    }
    when (either(HAS_FLAG(call, ARRAYED), truth(call->b, call->dim >= IMAGE_DIM_3D)), at) {
        Value slice = coordinate(call, call->dim == IMAGE_DIM_1D ? 1 : 2, call->dim == IMAGE_DIM_3D);
        require_below(&at, slice, OF_LEVEL(call, slices, at.level));
        at.place.start = add(at.place.start, multiply(slice, OF_LEVEL(call, slice_pitches, at.level)));
    }
    return at;
}

static Location locate(const ImageCall *call)
{
    Location at = {0};
    for_each_side (has_level, HAS_FLAG(call, HAS_LOD), at)
        at = locate_in_level(call, has_level);
    when (HAS_FLAG(call, HAS_SAMPLE), at) {
        Value sample = require_below(&at, ARGUMENT(call, sample, IR_I32), OF_TEXTURE(call, samples, IR_I32));
        at.place.start = add(at.place.start, multiply(sample, OF_TEXTURE(call, sample_pitch, IR_I32)));
    }
    at.place.start = choose(at.inside, at.place.start, 0);
    at.place.x = choose(at.inside, at.place.x, 0);
    at.place.y = choose(at.inside, at.place.y, 0);
    at.place.level = is_known_zero(at.level) ? at.level : choose(at.inside, at.level, 0);
    return at;
}

void define_read(ImageCall *call)
{
    Fetches fetches = {0};
    Note insides = {0};
    Loop stage = begin_stage(call);
    Location at = locate(call);
    when (nonzero(TEXTURE_HAS(call, has_min_level)), at.inside)
        at.inside = both(
            at.inside, invert(less(at.level, round_to_int(round_down(OF_TEXTURE(call, min_level, IR_F32))))));
    note_lanes(call->vector, &insides, at.inside);
    plan_texels(call, call->vector, &fetches, &at.place, 1);
    end_stage(call, &stage);

    stage = begin_stage(call);
    Value inside = recall(call->vector, &insides);
    Texel texel;
    fetch_texels(call, call->vector, &fetches, 1, bit_and(lanes_where(inside), call->lanes), &texel);
    for (uint32_t w = 0; w < 4; w++)
        texel.words[w] = choose(inside, texel.words[w], 0);
    store_swizzled(call, decode_texel(call->texel_format, texel));
    end_stage(call, &stage);
}

/* ---- Writing ---- */

static void store_one_texel(Value address, Value bytes, const Value words[4])
{
    Nothing nothing = {0};
    for (uint32_t w = 0; w < 4; w++)
        when (less(4 * w + 3, bytes), nothing)
            store_scalar(advance(address, 4 * w), words[w]);
    Value rest = pick(shift_right(bytes, 2), words, 4), half = bit_and(bytes, 2);
    when (nonzero(half), nothing)
        store_scalar(advance(address, bit_and(bytes, ~3)), resize(rest, IR_I16));
    when (has_bits(bytes, 1), nothing)
        store_scalar(advance(address, bit_and(bytes, ~1)),
                     resize(shift_right(rest, multiply(half, 8)), IR_I8));
}

static void store_each(const ImageCall *call, Value offsets, Texel texel, Value lanes)
{
    Loop loop = loop_begin(call->b, true, lanes);
    Value lane = unary(IR_TRAILING_ZEROS, lanes), words[4];
    for (uint32_t w = 0; w < 4; w++)
        words[w] = in_lane(texel.words[w], lane);
    store_one_texel(advance(OF_TEXTURE(call, memory, IR_I64), in_lane(offsets, lane)),
                    FORMAT_HAS(call->format, bytes), words);
    lanes = bit_and(lanes, subtract(lanes, 1));
    loop_end(&loop, nonzero(lanes));
}

/* Where each pixel of two rows is, among the lanes of their quads. */
static uint32_t lane_of_pixel(uint32_t pixel, uint32_t row_length)
{
    uint32_t x = pixel % row_length, y = pixel / row_length % 2;
    return x / 2 * 4 + y * 2 + x % 2;
}

static uint32_t first_of_half(uint32_t lane, uint32_t half)
{
    return lane & half;
}

/* Each half of a vector is usually texels that follow each other, which one store writes. */
static void store_texels(const ImageCall *call, Value offsets, Texel texel, Value lanes)
{
    Builder *b = call->b;
    uint32_t half = lane_count(b) / 2, bytes = known_bytes(call);
    bool is_in_quads = is_known_true(HAS_FLAG(call, IN_QUADS));
    Value in_rows = is_in_quads ? permute(offsets, lane_of_pixel, half) : offsets;
    Value expected =
        add(permute(in_rows, first_of_half, half), multiply(bit_and(lane_index(b), half - 1), bytes));
    /* In quads, the lanes of the two rows take turns; so where the rows overlap, the order would matter. */
    Value distance = subtract(in_lane(in_rows, half), in_lane(in_rows, 0));
    Value may_join = both(truth(b, __builtin_popcount(bytes) == 1),
                          invert(unsigned_less(add(distance, half * bytes - 1), 2 * half * bytes - 1)));
    Nothing nothing = {0};
    for_each_side (joins,
                   both(may_join, equal(bit_and(lanes, lanes_where(equal(in_rows, expected))), all_lanes(b))),
                   nothing) {
        if (!joins) {
            when (nonzero(lanes), nothing)
                store_each(call, offsets, texel, lanes);
            continue;
        }
        Value operands[1 + 4 + 2] = {truth(b, true)}, *next = operands + 1;
        for (uint32_t w = 0; 4 * w < bytes; w++)
            *next++ = is_in_quads ? permute(texel.words[w], lane_of_pixel, half) : texel.words[w];
        for (uint32_t row = 0; row < 2; row++)
            *next++ = advance(OF_TEXTURE(call, memory, IR_I64), in_lane(in_rows, row * half));
        emit_operation(IR_STORE_RUNS, bytes, operands, next - operands, NULL, 0);
    }
}

void define_write(ImageCall *call)
{
    Loop stage = begin_stage(call);
    Location at = locate(call);
    Color color;
    for (uint32_t c = 0; c < 4; c++)
        color.c[c] = ARGUMENT(call, data[c], IR_F32);
    store_texels(call, offset_of_texel(call, at.place), encode_texel(call->format, color),
                 bit_and(lanes_where(at.inside), call->lanes));
    end_stage(call, &stage);
}

void define_texel_address(ImageCall *call)
{
    Loop stage = begin_stage(call);
    Location at = locate(call);
    Value memory = OF_TEXTURE(call, memory, IR_I64), offsets = offset_of_texel(call, at.place);
    Value low = add(offsets, resize(memory, IR_I32)), high = resize(shift_right(memory, 32), IR_I32);
    store_result(call, 0, choose(at.inside, low, 0));
    store_result(call, 1, choose(at.inside, choose(unsigned_less(low, offsets), add(high, 1), high), 0));
    end_stage(call, &stage);
}
