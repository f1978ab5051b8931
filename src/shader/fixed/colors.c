/* From a shader's colours to the tile: blending, encoding, logic operations and write masks. */
#include "colors.h"

#define STATE_HAS(call, member) INTEGER_OF((call)->state, ColorState, member)
#define OF_WRITE(call, member, type) LOAD_MEMBER((call)->write, ColorWrite, member, type)

/* ---- Blending ---- */

typedef struct {
    Color source, second, constant, destination;
} Operands;

/* To the range of a fixed-point format. What is decoded from one is within it already. */
static Color limited(Record format, Color color)
{
    Value low = choose(FORMAT_IS(format, SNORM), real(color.c[0].b, -1), 0);
    when (invert(holds_floats(format)), color)
        for (uint32_t c = 0; c < 4; c++)
            color.c[c] = clamp(color.c[c], low, 1);
    return color;
}

static Color load_color(const ColorCall *call, Value batches)
{
    Color color;
    for (uint32_t c = 0; c < 4; c++)
        color.c[c] = load_lanes(
            advance(address_of_vector(batches, 4 * sizeof(Lanes), call->vector), c * sizeof(Lanes)), IR_F32);
    return color;
}

static Value plain_factor(const Operands *in, VkBlendFactor factor, uint32_t c)
{
    Builder *b = in->source.c[0].b;
    switch (factor) {
    case VK_BLEND_FACTOR_SRC_COLOR: return in->source.c[c];
    case VK_BLEND_FACTOR_SRC_ALPHA: return in->source.c[3];
    case VK_BLEND_FACTOR_DST_COLOR: return in->destination.c[c];
    case VK_BLEND_FACTOR_DST_ALPHA: return in->destination.c[3];
    case VK_BLEND_FACTOR_CONSTANT_COLOR: return in->constant.c[c];
    case VK_BLEND_FACTOR_CONSTANT_ALPHA: return in->constant.c[3];
    case VK_BLEND_FACTOR_SRC_ALPHA_SATURATE:
        return c == 3 ? real(b, 1) : minimum(in->source.c[3], subtract(1, in->destination.c[3]));
    case VK_BLEND_FACTOR_SRC1_COLOR: return in->second.c[c];
    case VK_BLEND_FACTOR_SRC1_ALPHA: return in->second.c[3];
    default: return real(b, 0);
    }
}

/* Each factor is followed by one minus it, but for the saturating one in the middle. So they reach 2 for
 * signed formats; see docs/conformance.md. Sets the channels from `first` up to `end`. */
static Color find_factors(const Operands *in, Value factor, uint32_t first, uint32_t end)
{
    enum {
        SATURATE = VK_BLEND_FACTOR_SRC_ALPHA_SATURATE,
        PAIR_COUNT = VK_BLEND_FACTOR_ONE_MINUS_SRC1_ALPHA / 2 + 1
    };
    Value place = choose(less(SATURATE, factor), add(factor, 1), factor);
    Color factors = {0};
    for_each_case (pair, shift_right(place, 1), PAIR_COUNT, factors)
        for (uint32_t c = first; c < end; c++)
            factors.c[c] = plain_factor(in, 2 * pair - (2 * pair > SATURATE), c);
    when (has_bits(place, 1), factors)
        for (uint32_t c = first; c < end; c++)
            factors.c[c] = subtract(1, factors.c[c]);
    return factors;
}

static Value combine(VkBlendOp op, Value source, Value source_factor, Value destination,
                     Value destination_factor)
{
    Value weighted[2] = {multiply(source, source_factor), multiply(destination, destination_factor)};
    switch (op) {
    case VK_BLEND_OP_ADD: return add(weighted[0], weighted[1]);
    case VK_BLEND_OP_SUBTRACT: return subtract(weighted[0], weighted[1]);
    case VK_BLEND_OP_REVERSE_SUBTRACT: return subtract(weighted[1], weighted[0]);
    case VK_BLEND_OP_MIN: return minimum(source, destination);
    default: return maximum(source, destination);
    }
}

static Color blend(const ColorCall *call, Color source, Color destination)
{
    Operands in = {
        .source = limited(call->format, source), .second = zero_color(call->b), .destination = destination};
    Value highest_factor = integer(call->b, 0);
    for (uint32_t i = 0; i < 2; i++)
        highest_factor = maximum(highest_factor, maximum(STATE_HAS(call, equations[i].source),
                                                         STATE_HAS(call, equations[i].destination)));
    when (less(VK_BLEND_FACTOR_SRC_ALPHA_SATURATE, highest_factor), in.second)
        in.second = limited(call->format, load_color(call, OF_WRITE(call, second_source, IR_I64)));
    for (uint32_t c = 0; c < 4; c++)
        in.constant.c[c] = load_scalar(advance(OF_WRITE(call, constants, IR_I64), c * sizeof(float)), IR_F32);
    in.constant = limited(call->format, in.constant);

    Color result = {0};
    for (uint32_t i = 0; i < 2; i++) {
        uint32_t first = i ? 3 : 0, end = i ? 4 : 3;
        Color of_source = find_factors(&in, STATE_HAS(call, equations[i].source), first, end);
        Color of_destination = find_factors(&in, STATE_HAS(call, equations[i].destination), first, end);
        for_each_case (op, STATE_HAS(call, equations[i].op), VK_BLEND_OP_MAX + 1, result)
            for (uint32_t c = first; c < end; c++)
                result.c[c] =
                    combine(op, in.source.c[c], of_source.c[c], destination.c[c], of_destination.c[c]);
    }
    return result;
}

/* ---- Bits ---- */

/* The four bits of a VkLogicOp are its truth table. */
static Value logic_operation(Value op, Value source, Value destination)
{
    Value result = integer(op.b, 0);
    for (uint32_t row = 0; row < 4; row++) {
        Value matching =
            bit_and(row & 2 ? invert(source) : source, row & 1 ? invert(destination) : destination);
        result = bit_or(result, bit_and(matching, choose(has_bits(op, 1U << row), -1, 0)));
    }
    return choose(equal(op, VK_LOGIC_OP_COPY), source, result);
}

static Value written_bits(const ColorCall *call, uint32_t word)
{
    Value written = integer(call->b, 0);
    for (uint32_t c = 0; c < 4; c++) {
        Value shift = channel_shift(call->format, c), bits = channel_bits(call->format, c);
        Value is_here = both(nonzero(bits), equal(shift_right(shift, 5), word));
        written = bit_or(written, choose(both(is_here, has_bits(STATE_HAS(call, write_mask), 1U << c)),
                                         shift_left(low_bits(bits), shift), 0));
    }
    return written;
}

static Texel merge(const ColorCall *call, Texel fresh, Texel old)
{
    for (uint32_t w = 0; w < 4; w++) {
        Value changes =
            bit_xor(old.words[w], logic_operation(STATE_HAS(call, logic_op), fresh.words[w], old.words[w]));
        fresh.words[w] = bit_xor(old.words[w], bit_and(changes, written_bits(call, w)));
    }
    return fresh;
}

/* ---- The planes ---- */

enum { MAX_QUADS = LANES / 4 };

typedef struct {
    Value offsets[MAX_QUADS];
    Value are_adjacent;
    uint32_t count;
} Quads;

static Quads quads_of(const ColorCall *call)
{
    Quads quads = {.count = lane_count(call->b) / 4};
    Value numbers =
        advance(OF_WRITE(call, quads, IR_I64), multiply(call->vector, quads.count * sizeof(uint32_t)));
    for (uint32_t q = 0; q < quads.count; q++)
        quads.offsets[q] =
            multiply(load_scalar(advance(numbers, q * sizeof(uint32_t)), IR_I32), 4 * sizeof(uint32_t));
    Value reach = subtract(quads.offsets[quads.count - 1], quads.offsets[0]);
    quads.are_adjacent = either(truth(call->b, quads.count == 1),
                                both(nonzero(OF_WRITE(call, quads_rise, IR_I8)),
                                     equal(reach, (quads.count - 1) * 4 * sizeof(uint32_t))));
    return quads;
}

/* Loads a sample's words; or with `covered`, stores them there. Two of the quads may be the same one, with
 * different pixels covered. */
static void move_words(const ColorCall *call, const Quads *quads, Value planes, const Value *covered,
                       Texel *texel)
{
    for_each_side (are_adjacent, quads->are_adjacent, *texel) {
        for (uint32_t w = 0; w < 4; w++) {
            when (less(w, word_count_of(call->format)), texel->words[w]) {
                Value plane = advance(planes, multiply(OF_WRITE(call, plane_bytes, IR_I32), w));
                Value operands[2 + MAX_QUADS] = {covered ? *covered : plane, texel->words[w]},
                                   *addresses = operands + 2;
                uint32_t runs = are_adjacent ? 1 : quads->count;
                for (uint32_t run = 0; run < runs; run++)
                    addresses[run] = advance(plane, quads->offsets[run]);
                if (covered)
                    emit_operation(IR_STORE_RUNS, sizeof(uint32_t), operands, 2 + runs, NULL, 0);
                else
                    emit_operation(IR_RUNS, sizeof(uint32_t), addresses, runs, &texel->words[w], 1);
            }
        }
    }
}

void define_color_write(const ColorCall *call)
{
    Builder *b = call->b;
    Value blends = nonzero(STATE_HAS(call, blends)),
          is_multisampled = nonzero(STATE_HAS(call, is_multisampled));
    Value merges = invert(both(equal(STATE_HAS(call, write_mask), ALL_CHANNELS),
                               equal(STATE_HAS(call, logic_op), VK_LOGIC_OP_COPY)));
    Value coverage = load_lanes(
        advance(OF_WRITE(call, coverage, IR_I64), multiply(call->vector, lane_count(b) * sizeof(uint32_t))),
        IR_I32);
    Color source = load_color(call, OF_WRITE(call, source, IR_I64));
    Quads quads = quads_of(call);
    Texel unblended = zero_texel(b);
    when (invert(blends), unblended)
        unblended = encode_texel(call->format, source);

    Value samples = choose(is_multisampled, OF_WRITE(call, samples, IR_I32), 1);
    Loop loop = loop_begin(b, !is_known_zero(is_multisampled), samples);
    Value sample = unary(IR_TRAILING_ZEROS, samples), covered = has_bits(coverage, shift_left(1, sample));
    Value planes =
        advance(OF_WRITE(call, planes, IR_I64),
                multiply(multiply(sample, word_count_of(call->format)), OF_WRITE(call, plane_bytes, IR_I32)));
    Texel old = zero_texel(b), fresh = unblended;
    when (either(blends, merges), old)
        move_words(call, &quads, planes, NULL, &old);
    when (blends, fresh)
        fresh = encode_texel(call->format, blend(call, source, decode_texel(call->format, old)));
    when (merges, fresh)
        fresh = merge(call, fresh, old);
    move_words(call, &quads, planes, &covered, &fresh);
    samples = bit_and(samples, subtract(samples, 1));
    loop_end(&loop, nonzero(samples));
}
