#include "pass.h"

#include <math.h>

/* The spec's r ("Depth Bias Computation"), for a primitive whose depths are up to `greatest`. */
static double resolution(const Plan *plan, float greatest)
{
    const RasterizationState *state = &plan->state->rasterization;
    bool is_fixed_point = plan->depth_scale != 0;
    if (state->bias_representation == VK_DEPTH_BIAS_REPRESENTATION_FLOAT_EXT)
        return 1;
    if (!is_fixed_point)
        return state->bias_representation == VK_DEPTH_BIAS_REPRESENTATION_LEAST_REPRESENTABLE_VALUE_FORMAT_EXT
                   ? bits_float(float_bits(greatest) & float_bits(INFINITY)) * 0x1p-23
                   : 0x1p-24;
    if (state->bias_is_exact)
        return 1 / (plan->depth_scale + 1.0);
    /* Depth is interpolated in floats, which cannot always tell two 24-bit values apart. At 16 bits, exactly
     * one step could still round back to where it began. */
    return MAX(129.0 / 128 / plan->depth_scale, 0x1p-23);
}

float depth_bias(const Plan *plan, const Vertex *a, const Vertex *b, const Vertex *c)
{
    const RasterizationState *state = &plan->state->rasterization;
    double area = (double)signed_area(a, b, c), to_b = (double)b->z - a->z, to_c = (double)c->z - a->z;
    double across = fabs(to_b * (c->y - a->y) - to_c * (b->y - a->y)),
           down = fabs(to_c * (b->x - a->x) - to_b * (c->x - a->x));
    double slope = area != 0 ? MAX(across, down) * SUBPIXELS / fabs(area) : 0;

    float greatest = MAX(MAX(fabsf(a->z), fabsf(b->z)), fabsf(c->z));
    float bias = (float)(slope * state->bias_slope + resolution(plan, greatest) * state->bias_constant);
    return state->bias_clamp > 0   ? MIN(bias, state->bias_clamp)
           : state->bias_clamp < 0 ? MAX(bias, state->bias_clamp)
                                   : bias;
}
