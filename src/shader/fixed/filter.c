/* From located texels to colours. */
#include "image.h"

/* ---- Whole numbers ---- */

Value filters_whole_numbers(const ImageCall *call, Value filters)
{
    Record format = call->texel_format;
    Value has_normalised_bytes =
        both(holds_bytes(format), either(FORMAT_IS(format, UNORM), FORMAT_IS(format, SRGB)));
    return both(both(filters, has_normalised_bytes), invert(HAS_FLAG(call, HAS_REFERENCE)));
}

static Value is_curved(const ImageCall *call, uint32_t c)
{
    return both(FORMAT_IS(call->texel_format, SRGB), truth(call->b, c < 3));
}

/* What stands for 1, before it is multiplied by FILTER_ONE. */
static Value whole_one(const ImageCall *call, uint32_t c)
{
    return choose(is_curved(call, c), real(call->b, UINT16_MAX), UINT8_MAX);
}

Color from_whole_numbers(const ImageCall *call, Value is_whole, Color color)
{
    when (is_whole, color)
        for (uint32_t c = 0; c < 4; c++)
            color.c[c] = multiply(color.c[c], divide(1, multiply(whole_one(call, c), FILTER_ONE)));
    return color;
}

/* ---- Mixing ---- */

static Value fraction_of(Value weight)
{
    return multiply(to_float(weight), 1.0 / FILTER_ONE);
}

static Value lerp_finite(Value first, Value second, Value weight)
{
    if (is_known_zero(weight))
        return first;
    return add(first, multiply(subtract(second, first), fraction_of(weight)));
}

Color mix_colors(const ImageCall *call, Color first, Color second, Value weight)
{
    Record format = call->texel_format;
    Value is_normalised = either(FORMAT_IS(format, UNORM), FORMAT_IS(format, SRGB));
    for_each_case (mode, SAMPLER_HAS(call, reduction), VK_SAMPLER_REDUCTION_MODE_MAX + 1, first) {
        bool averages = mode == VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE;
        for (uint32_t c = 0; c < 4; c++) {
            Value mixed = averages ? lerp_finite(first.c[c], second.c[c], weight)
                          : mode == VK_SAMPLER_REDUCTION_MODE_MIN ? minimum(first.c[c], second.c[c])
                                                                  : maximum(first.c[c], second.c[c]);
            /* Only infinities, NaNs and negative zeros show through a weight of 0. */
            Value is_tame =
                either(is_normalised, both(HAS_FLAG(call, HAS_REFERENCE), truth(call->b, c == 0)));
            first.c[c] =
                choose(either(both(is_tame, truth(call->b, averages)), less(0, weight)), mixed, first.c[c]);
        }
    }
    return first;
}

/* ---- The colours of a square's texels ---- */

static Value is_gap(const Square *square, uint32_t corner)
{
    return lanes_of_mask(resize(shift_right(square->gaps, LANES * corner), IR_I32));
}

/* As a texel of the format could hold it. */
static Value border_channel(const ImageCall *call, uint32_t c)
{
    Value border = OF_SAMPLER(call, border.float32[c]),
          largest = low_bits(channel_bits(call->texel_format, c));
    Value highest = shift_right(largest, 1);
    for_each_case (numeric, FORMAT_HAS(call->texel_format, numeric), NUMERIC_SRGB + 1, border) {
        switch (numeric) {
        case NUMERIC_UINT: border = as_float(unsigned_minimum(as_bits(border), largest)); break;
        case NUMERIC_SINT: border = as_float(clamp(as_bits(border), invert(highest), highest)); break;
        case NUMERIC_UNORM:
        case NUMERIC_SRGB: border = clamp(border, 0, 1); break;
        case NUMERIC_SNORM: border = clamp(border, -1, 1); break;
        case NUMERIC_UFLOAT: border = maximum(border, 0); break;
        default: break;
        }
    }
    return border;
}

static void fill_border(const ImageCall *call, Value is_whole, const Square *square, uint32_t count,
                        Color *colors)
{
    for (uint32_t c = 0; c < 4; c++) {
        Value border = border_channel(call, c);
        border = choose(is_whole, multiply(border, multiply(whole_one(call, c), FILTER_ONE)), border);
        for (uint32_t corner = 0; corner < count; corner++)
            colors[corner].c[c] = choose(is_gap(square, corner), border, colors[corner].c[c]);
    }
}

static Value passes(VkCompareOp op, Value reference, Value depth)
{
    switch (op) {
    case VK_COMPARE_OP_LESS: return less(reference, depth);
    case VK_COMPARE_OP_EQUAL: return equal(reference, depth);
    case VK_COMPARE_OP_LESS_OR_EQUAL: return float_at_most(reference, depth);
    case VK_COMPARE_OP_GREATER: return less(depth, reference);
    case VK_COMPARE_OP_NOT_EQUAL: return invert(equal(reference, depth));
    case VK_COMPARE_OP_GREATER_OR_EQUAL: return float_at_most(depth, reference);
    default: return truth(depth.b, op == VK_COMPARE_OP_ALWAYS);
    }
}

static void compare_depths(const ImageCall *call, uint32_t count, Color (*colors)[CORNERS])
{
    Value reference = ARGUMENT(call, reference, IR_F32);
    reference = choose(FORMAT_IS(call->texel_format, UNORM), clamp(reference, 0, 1), reference);
    for_each_case (op, SAMPLER_HAS(call, compare), VK_COMPARE_OP_ALWAYS + 1, *colors)
        for (Color *color = *colors; color < *colors + count; color++)
            color->c[0] = choose(passes(op, reference, color->c[0]), real(call->b, 1), 0);
}

/* Only three texels meet at the corner of a cube, and their mean stands in for the fourth. */
static void mend_cube_corners(const Square *square, Color colors[CORNERS])
{
    for (uint32_t corner = 0; corner < CORNERS; corner++) {
        for (uint32_t c = 0; c < 4; c++) {
            Value own = colors[corner ^ 3].c[c];
            Value others =
                add(subtract(colors[corner ^ 1].c[c], own), subtract(colors[corner ^ 2].c[c], own));
            colors[corner].c[c] =
                choose(is_gap(square, corner), add(own, multiply(others, 1.0F / 3)), colors[corner].c[c]);
        }
    }
}

void colors_of_square(const ImageCall *call, Value is_whole, const Square *square, uint32_t count,
                      Color *colors)
{
    Color made[CORNERS] = {0};
    decode_texels(call->texel_format, square->texels, count, made);
    when (is_whole, made)
        for (uint32_t corner = 0; corner < count; corner++)
            for (uint32_t c = 0; c < 4; c++)
                made[corner].c[c] = to_float(
                    multiply(round_to_int(multiply(made[corner].c[c], whole_one(call, c))), FILTER_ONE));
    when (both(nonzero(square->gaps), invert(is_seamless(call))), made)
        fill_border(call, is_whole, square, count, made);
    when (HAS_FLAG(call, HAS_REFERENCE), made)
        compare_depths(call, count, &made);
    if (count == CORNERS)
        when (
            both(both(nonzero(square->gaps), is_seamless(call)), invert(holds_integers(call->texel_format))),
            made)
            mend_cube_corners(square, made);
    memcpy(colors, made, count * sizeof *colors);
}

/* ---- Filtering a square ---- */

/* Blending along a row is exact, as it is in floats. */
static Value blend_bytes(const ImageCall *call, uint32_t c, Value left, Value right, Value weight)
{
    Value shift = channel_shift(call->texel_format, c), row = {0};
    Value weights = bit_or(shift_left(weight, 16), subtract(FILTER_ONE, weight));
    Value halves = choose(less(shift, 16), bit_or(bit_and(left, 0xffff), shift_left(right, 16)),
                          bit_or(shift_right(left, 16), bit_and(right, 0xffff0000)));
    Value bytes = shift_right(halves, bit_and(shift, 8));
    if (is_known_zero(weight) && is_known_zero(is_curved(call, c)))
        return to_float(multiply(bit_and(shift_right(left, shift), 0xff), FILTER_ONE));
    for_each_side (is_srgb, is_curved(call, c), row) {
        if (is_srgb) {
            Value linear =
                look_up_halves(constant_table(call->b, srgb_to_linear16, sizeof srgb_to_linear16), bytes);
            row = add(dot_halves(linear, weights), 32768 * FILTER_ONE);
        } else {
            row = dot_halves(bit_and(bytes, 0x00ff00ff), weights);
        }
    }
    return to_float(row);
}

static Color filter_bytes(const ImageCall *call, const Value weights[2], const Square *square, uint32_t count)
{
    Color color;
    for (uint32_t c = 0; c < 4; c++) {
        Value rows[2];
        for (uint32_t row = 0; row < 2; row++)
            rows[row] = blend_bytes(call, c, square->texels[2 * row % count].words[0],
                                    square->texels[(2 * row + 1) % count].words[0], weights[0]);
        /* With 8 bits, so is blending the rows. */
        bool is_exact = is_known_zero(is_curved(call, c)) && !is_known_zero(weights[1]);
        color.c[c] = is_exact
                         ? exact_multiply_add(subtract(rows[1], rows[0]), fraction_of(weights[1]), rows[0])
                         : lerp_finite(rows[0], rows[1], weights[1]);
    }
    return color;
}

Color filter_square(const ImageCall *call, Value is_whole, const Square *square, uint32_t count)
{
    Value averages = equal(SAMPLER_HAS(call, reduction), VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE);
    const Value *weights = square->weights;
    Color color = {0}, corners[CORNERS];
    for_each_side (stays_packed,
                   both(both(is_whole, averages), both(takes_shortcuts(call), invert(nonzero(square->gaps)))),
                   color) {
        if (stays_packed) {
            color = filter_bytes(call, weights, square, count);
            continue;
        }
        colors_of_square(call, is_whole, square, count, corners);
        color = count == 1 ? corners[0]
                           : mix_colors(call, mix_colors(call, corners[0], corners[1], weights[0]),
                                        mix_colors(call, corners[2], corners[3], weights[0]), weights[1]);
    }
    return color;
}
