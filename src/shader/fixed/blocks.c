/* BC1 to BC5 are two endpoints and points on the line between them, which is quick to work out for each lane.
 * The other compressed formats are decoded in C, by a BlockReader. */
#include "texels.h"

/* Exact for any coordinate in an image, and sides of up to 16. */
static Value block_along(Value texel, Value side)
{
    enum { FRACTION_BITS = 18 };
    if (is_known(side) && __builtin_popcountll(side.node->immediate) == 1)
        return shift_right(texel, __builtin_ctzll(side.node->immediate));
    return shift_right(multiply(texel, divide(add(side, (1 << FRACTION_BITS) - 1), side)), FRACTION_BITS);
}

Value locate_blocks(Record format, Value *x, Value *y)
{
    Value width = FORMAT_HAS(format, block_width), height = FORMAT_HAS(format, block_height);
    Value column = block_along(*x, width), row = block_along(*y, height);
    Value across = subtract(*x, multiply(column, width)), down = subtract(*y, multiply(row, height));
    *x = column;
    *y = row;
    return bit_or(across, shift_left(down, 4));
}

/* Both endpoints of a channel, each widened to a byte in its half. */
static Value widen_endpoints(Value endpoints, Channel field)
{
    enum { EACH_HALF = 0x00010001 };
    Value narrow = bit_and(shift_right(endpoints, field.shift), ((1U << field.bits) - 1) * EACH_HALF);
    return bit_and(bit_or(shift_left(narrow, 8 - field.bits), shift_right(narrow, 2 * field.bits - 8)),
                   0xff * EACH_HALF);
}

/* `punches_through`: the order of the endpoints may ask for three colours and transparent black. */
static Value decode_color(const Value block[2], Value texel, bool punches_through)
{
    enum { ONE_SIXTH = DIVIDE_UP(1 << 16, 6) };
    /* In sixths, of the first endpoint and above that of the second. */
    static const uint32_t WEIGHTS[LANES] = {6, 6 << 16, 4 | 2 << 16, 2 | 4 << 16, 6, 6 << 16, 3 | 3 << 16, 0};
    static const Channel FIELDS[3] = {{11, 5}, {5, 6}, {0, 5}};
    Value choice = bit_and(shift_right(block[1], add(texel, texel)), 3);
    if (punches_through)
        choice =
            choose(less(shift_right(block[0], 16), bit_and(block[0], 0xffff)), choice, bit_or(choice, 4));
    Value weights = look_up(constant_table(texel.b, WEIGHTS, sizeof WEIGHTS), choice, 8);
    Value color = choose(nonzero(weights), 0xff000000, 0);
    for (uint32_t c = 0; c < 3; c++) {
        Value sixths = add(dot_halves(widen_endpoints(block[0], FIELDS[c]), weights), 3);
        color = bit_or(color, shift_left(shift_right(dot_halves(sixths, ONE_SIXTH), 16), 8 * c));
    }
    return color;
}

static Value endpoint(Value word, uint32_t shift, bool is_signed)
{
    return is_signed ? shift_signed(shift_left(word, 24 - shift), 24)
                     : bit_and(shift_right(word, shift), 0xff);
}

/* One channel, as a normalised number in which `one` stands for 1. */
static Value decode_ramp(const Value block[2], Value texel, bool is_signed, int32_t one)
{
    int32_t largest = is_signed ? INT8_MAX : UINT8_MAX;
    Value first = endpoint(block[0], 0, is_signed), last = endpoint(block[0], 8, is_signed);
    Value early = bit_or(shift_right(block[0], 16), shift_left(block[1], 16));
    Value choices = choose(less(texel, 8), early, shift_right(block[1], 8));
    Value choice = bit_and(shift_right(choices, multiply(bit_and(texel, 7), 3)), 7);
    Value is_long = less(last, first), steps = choose(is_long, 7, 5);
    Value step = choose(equal(choice, 1), steps, maximum(subtract(choice, 1), 0));
    /* The upper halves of the steps are zero. */
    Value sum = add(dot_halves(subtract(steps, step), is_signed ? maximum(first, -largest) : first),
                    dot_halves(step, is_signed ? maximum(last, -largest) : last));
    Value scale =
        choose(is_long, real(texel.b, (float)one / (float)(7 * largest)), (float)one / (float)(5 * largest));
    Value extreme = choose(equal(choice, 7), one, is_signed ? -one : 0);
    return choose(less(steps, choice), extreme, round_to_int(multiply(to_float(sum), scale)));
}

static Value decode_data(Record format, const Value block[2], Value texel)
{
    Value data = {0};
    for_each_side (is_signed, FORMAT_IS(format, SNORM), data)
        data = bit_and(decode_ramp(block, texel, is_signed, is_signed ? INT16_MAX : UINT16_MAX), 0xffff);
    return data;
}

static Value decode_with_alpha(Packing packing, const Value block[4], Value texel)
{
    Value nibbles = choose(less(texel, 8), block[0], block[1]);
    Value alpha = packing == PACKING_BC2
                      ? multiply(bit_and(shift_right(nibbles, shift_left(bit_and(texel, 7), 2)), 15), 17)
                      : decode_ramp(block, texel, false, UINT8_MAX);
    return bit_or(bit_and(decode_color(block + 2, texel, false), 0xffffff), shift_left(alpha, 24));
}

Value decode_block(Record format, Texel block, Value place)
{
    Value texel = bit_or(bit_and(place, 3), bit_and(shift_right(place, 2), 12)), word = {0};
    Value kind = subtract(FORMAT_HAS(format, packing), PACKING_BC1);
    for_each_case (index, kind, PACKING_BC5 - PACKING_BC1 + 1, word) {
        Packing packing = PACKING_BC1 + index;
        if (packing == PACKING_BC1)
            word = decode_color(block.words, texel, true);
        else if (packing < PACKING_BC4)
            word = decode_with_alpha(packing, block.words, texel);
        else
            word = decode_data(format, block.words, texel);
        if (packing == PACKING_BC5)
            word = bit_or(word, shift_left(decode_data(format, block.words + 2, texel), 16));
    }
    return word;
}
