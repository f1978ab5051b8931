/* The level of detail, and the shape of a pixel's footprint. */
#include "image.h"

#include <math.h>

/* How the coordinates change towards the next pixel to the right (0) and below (1). */
typedef struct {
    Value steps[2][3];
    Value squared[2]; /* their lengths in texels */
} Gradients;

static uint32_t lane_in_quad(uint32_t lane, uint32_t pixel)
{
    return lane / 4 * 4 + pixel;
}

static void project_step(const Value at[3], Value step[3])
{
    Face face = face_of(at);
    Value local[3], change[3];
    onto_face(face, at, local);
    onto_face(face, step, change);
    for (uint32_t i = 0; i < 2; i++)
        step[i] = divide(subtract(change[i], multiply(divide(local[i], local[2]), change[2])),
                         add(local[2], local[2]));
}

static Value squared_length(const ImageCall *call, const Value at[3], const Value given[3])
{
    const Value sides[3] = {OF_TEXTURE(call, widths, IR_I32), OF_TEXTURE(call, heights, IR_I32),
                            OF_TEXTURE(call, slices, IR_I32)};
    Value step[3] = {given[0], given[1], given[2]}, sum = {0};
    if (call->dim == IMAGE_DIM_CUBE)
        project_step(at, step);
    for (uint32_t axis = 0; axis < axis_count(call); axis++) {
        Value texels = multiply(step[axis], to_float(sides[axis])), squared = multiply(texels, texels);
        sum = axis ? add(sum, squared) : squared;
    }
    /* The bits of a NaN depend on the order that a compiler gives to operands, so it counts as infinity. */
    return minimum(sum, INFINITY);
}

static Gradients gradients_of(const ImageCall *call)
{
    Gradients gradients = {0};
    Value at[3] = {0};
    for (uint32_t i = 0; i < coordinate_count(call); i++)
        at[i] = ARGUMENT(call, coordinates[i], IR_F32);
    for_each_side (are_given, HAS_FLAG(call, HAS_GRADIENTS), gradients.steps) {
        for (uint32_t i = 0; i < coordinate_count(call); i++) {
            for (uint32_t way = 0; way < 2; way++)
                gradients.steps[way][i] = !are_given ? subtract(permute(at[i], lane_in_quad, 1 + way),
                                                                permute(at[i], lane_in_quad, 0))
                                          : way      ? ARGUMENT(call, ddy[i], IR_F32)
                                                     : ARGUMENT(call, ddx[i], IR_F32);
        }
    }
    for (uint32_t way = 0; way < 2; way++)
        gradients.squared[way] = squared_length(call, at, gradients.steps[way]);
    return gradients;
}

/* log2 of the square root: exact at powers of two, and otherwise within 1/2000. */
static Value lod_of_squared(Value squared)
{
    Value exponent = to_float(subtract(shift_signed(as_bits(squared), 23), 127));
    Value m = subtract(as_float(bit_or(bit_and(as_bits(squared), 0x7fffff), float_bits(1))), 1);
    Value bend = multiply(subtract(m, multiply(m, m)), subtract(0.4228653F, multiply(m, 0.1592201F)));
    return multiply(add(add(exponent, m), bend), 0.5);
}

Value is_anisotropic(const ImageCall *call)
{
    return both(SAMPLER_IS(call, is_anisotropic),
                invert(either(HAS_FLAG(call, HAS_LOD), holds_integers(call->texel_format))));
}

/* Its `lod` is still the square of a length. */
static Stretch stretch_along(const ImageCall *call, const Gradients *gradients, Value longer)
{
    Value is_tall = less(gradients->squared[0], gradients->squared[1]), most = OF_SAMPLER(call, anisotropy);
    Value shorter = choose(is_tall, gradients->squared[0], gradients->squared[1]);
    Value ratio = clamp(unary(IR_SQRT, divide(longer, shorter)), 1, most);
    /* Samples closer than a texel add nothing; nor does one more for a ratio that is barely above 1. */
    Value taps = clamp(minimum(ratio, unary(IR_SQRT, longer)), 1, most);
    Stretch stretch = {.lod = divide(longer, multiply(ratio, ratio)),
                       .taps = unary(IR_FNEG, round_down(subtract(0.0625, taps)))};
    for (uint32_t i = 0; i < coordinate_count(call); i++)
        stretch.side[i] = choose(is_tall, gradients->steps[1][i], gradients->steps[0][i]);
    return stretch;
}

Stretch stretch_of(const ImageCall *call)
{
    Stretch stretch = {.taps = real(call->b, 1)};
    Value bias = OF_SAMPLER(call, bias);
    for_each_side (is_given, HAS_FLAG(call, HAS_LOD), stretch) {
        if (is_given) {
            stretch.lod = add(ARGUMENT(call, lod, IR_F32), bias);
            continue;
        }
        Gradients gradients = gradients_of(call);
        Value longer = stretch.lod = maximum(gradients.squared[0], gradients.squared[1]), total_bias = bias;
        when (is_anisotropic(call), stretch)
            stretch = stretch_along(call, &gradients, longer);
        when (HAS_FLAG(call, HAS_BIAS), total_bias)
            total_bias = clamp(add(ARGUMENT(call, lod, IR_F32), bias), -MAX_LOD_BIAS, MAX_LOD_BIAS);
        stretch.lod = add(lod_of_squared(stretch.lod), total_bias);
    }
    return stretch;
}

Value clamp_lod(const ImageCall *call, Value lod)
{
    Value low = OF_SAMPLER(call, min_lod);
    when (HAS_FLAG(call, HAS_MIN_LOD), low)
        low = maximum(ARGUMENT(call, min_lod, IR_F32), low);
    return clamp(lod, low, OF_SAMPLER(call, max_lod));
}

Value choose_level(const ImageCall *call, Value lod)
{
    Value last = to_float(subtract(OF_TEXTURE(call, levels, IR_I32), 1));
    Value fixed = round_to_int(multiply(clamp(lod, OF_TEXTURE(call, min_level, IR_F32), last), FILTER_ONE));
    return choose(SAMPLER_IS(call, linear_mipmap), fixed, bit_and(add(fixed, FILTER_HALF - 1), -FILTER_ONE));
}
