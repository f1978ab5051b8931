/* The arithmetic of sampling. The general loops and the specialised ones share it, and so agree to the bit.
 *
 * Coordinates and the level of detail are rounded to FILTER_BITS fractional bits, which give the weights.
 * Texels are blended along x, then y, then z, then between levels. */
#pragma once

#include "kernels.h"

enum { FILTER_ONE = 1 << FILTER_BITS, MAX_TEXEL_OFFSET = 1 << 10 };

/* ---- Cubes ---- */

/* A face, as the axis that it is perpendicular to and its side. */
typedef struct {
    vmask on_y, on_z;
    vi32 sign; /* of the major coordinate: the top bit only */
} Face;

ALWAYS_INLINE vf32 flip_sign(vf32 value, vi32 sign)
{
    return (vf32)((vi32)value ^ sign);
}

ALWAYS_INLINE Face face_of(const vf32 direction[3])
{
    vf32 x = vabs(direction[0]), y = vabs(direction[1]), z = vabs(direction[2]);
    Face face = {.on_z = vless_equal(x, z) & vless_equal(y, z)};
    face.on_y = vless_equal(x, y) & ~face.on_z;
    face.sign =
        (vi32)vselect(face.on_z, direction[2], vselect(face.on_y, direction[1], direction[0])) & INT32_MIN;
    return face;
}

ALWAYS_INLINE vi32 face_index(Face face)
{
    vi32 axis = vselect(face.on_z, vsplat_i(4), vselect(face.on_y, vsplat_i(2), vsplat_i(0)));
    return axis + (vi32)((vu32)face.sign >> 31);
}

/* A direction, or its derivative, as seen from a face: across it, down it, and out through it. */
ALWAYS_INLINE void onto_face(Face face, const vf32 direction[3], vf32 local[3])
{
    vf32 x = direction[0], y = direction[1], z = direction[2];
    local[0] = vselect(face.on_y, x, flip_sign(vselect(face.on_z, x, -z), face.sign));
    local[1] = vselect(face.on_y, flip_sign(z, face.sign), -y);
    local[2] = flip_sign(vselect(face.on_z, z, vselect(face.on_y, y, x)), face.sign);
}

ALWAYS_INLINE void off_face(Face face, const vf32 local[3], vf32 direction[3])
{
    vf32 across = flip_sign(local[0], face.sign), out = flip_sign(local[2], face.sign);
    direction[0] = vselect(face.on_z, across, vselect(face.on_y, local[0], out));
    direction[1] = vselect(face.on_y, out, -local[1]);
    direction[2] = vselect(face.on_z, out, vselect(face.on_y, flip_sign(local[1], face.sign), -across));
}

/* ---- Level of detail ---- */

ALWAYS_INLINE int coordinate_count(uint32_t flags)
{
    return MIN((int)(flags & IMAGE_DIM_MASK) + 1, 3);
}

/* The bits of a NaN depend on the order that a compiler gives to operands, so it counts as infinity. */
ALWAYS_INLINE vf32 no_nan(vf32 value)
{
    return vmin_f(value, vsplat_f(__builtin_inff()));
}

/* How the coordinates change towards the next pixel to the right (0) and below (1). */
typedef struct {
    vf32 steps[2][3];
    vf32 squared[2]; /* their lengths in texels */
} Gradients;

ALWAYS_INLINE Gradients gradients_of(const Texture *texture, const ImageArguments *arguments, uint32_t flags,
                                     uint32_t lane)
{
    Gradients gradients;
    vf32 at[3];
    int count = coordinate_count(flags);
    UNROLLED
    for (int i = 0; i < 3; i++) {
        at[i] = i < count ? vload_f(&arguments->coordinates[i].f[lane]) : vsplat_f(0);
        if (flags & IMAGE_HAS_GRADIENTS && i < count) {
            gradients.steps[0][i] = vload_f(&arguments->ddx[i].f[lane]);
            gradients.steps[1][i] = vload_f(&arguments->ddy[i].f[lane]);
        } else {
            gradients.steps[0][i] = vquad_broadcast(at[i], 1) - vquad_broadcast(at[i], 0);
            gradients.steps[1][i] = vquad_broadcast(at[i], 2) - vquad_broadcast(at[i], 0);
        }
    }
    UNROLLED
    for (int way = 0; way < 2; way++) {
        vf32 step[3] = {gradients.steps[way][0], gradients.steps[way][1], gradients.steps[way][2]};
        if ((flags & IMAGE_DIM_MASK) == IMAGE_DIM_CUBE) {
            Face face = face_of(at);
            vf32 local[3], change[3];
            onto_face(face, at, local);
            onto_face(face, step, change);
            for (int i = 0; i < 2; i++)
                step[i] = (change[i] - local[i] / local[2] * change[2]) / (local[2] + local[2]);
            step[2] = vsplat_f(0);
        }
        vf32 u = step[0] * (float)texture->widths[0], v = step[1] * (float)texture->heights[0];
        vf32 squared = u * u + v * v, w = step[2] * (float)texture->slices[0];
        gradients.squared[way] = no_nan(count == 3 ? squared + w * w : squared);
    }
    return gradients;
}

ALWAYS_INLINE vf32 longer_squared(const Gradients *gradients)
{
    return vmax_f(gradients->squared[0], gradients->squared[1]);
}

/* log2 of the square root: exact at powers of two, and otherwise within 1/2000. */
ALWAYS_INLINE vf32 lod_of_squared(vf32 squared)
{
    vf32 exponent = vto_float(((vi32)squared >> 23) - 127);
    vf32 m = (vf32)(((vi32)squared & 0x7fffff) | 0x3f800000) - 1.0F;
    return (exponent + m + (m - m * m) * (0.4228653F - 0.1592201F * m)) * 0.5F;
}

ALWAYS_INLINE vf32 add_bias(const Sampler *sampler, const ImageArguments *arguments, uint32_t flags,
                            uint32_t lane, vf32 lod)
{
    if (!(flags & IMAGE_HAS_BIAS))
        return lod + sampler->bias;
    vf32 bias = vload_f(&arguments->lod.f[lane]) + sampler->bias;
    return lod + vclamp(bias, vsplat_f(-MAX_LOD_BIAS), vsplat_f(MAX_LOD_BIAS));
}

ALWAYS_INLINE vf32 biased_lod(const Texture *texture, const Sampler *sampler, const ImageArguments *arguments,
                              uint32_t flags, uint32_t lane)
{
    if (flags & IMAGE_HAS_LOD)
        return vload_f(&arguments->lod.f[lane]) + sampler->bias;
    Gradients gradients = gradients_of(texture, arguments, flags, lane);
    return add_bias(sampler, arguments, flags, lane, lod_of_squared(longer_squared(&gradients)));
}

ALWAYS_INLINE vf32 clamp_lod(const Sampler *sampler, const ImageArguments *arguments, uint32_t flags,
                             uint32_t lane, vf32 lod)
{
    vf32 low = vsplat_f(sampler->min_lod);
    if (flags & IMAGE_HAS_MIN_LOD)
        low = vmax_f(vload_f(&arguments->min_lod.f[lane]), low);
    return vclamp(lod, low, vsplat_f(sampler->max_lod));
}

/* The level, with the weight of the one after it as FILTER_BITS fractional bits. */
ALWAYS_INLINE vi32 choose_level(const Texture *texture, const Sampler *sampler, vf32 lod)
{
    vf32 level = vclamp(lod, vsplat_f(texture->min_level), vsplat_f((float)(texture->levels - 1)));
    vi32 fixed = vround_to_int(level * (float)FILTER_ONE);
    return sampler->linear_mipmap ? fixed : (fixed + (FILTER_ONE / 2 - 1)) & -FILTER_ONE;
}

ALWAYS_INLINE bool only_first_level(const Texture *texture, const Sampler *sampler)
{
    return texture->levels == 1 || (sampler->max_lod <= 0 && texture->min_level == 0);
}

/* ---- From coordinates to texels ---- */

/* The two texels that a sample falls between along one axis. Both are inside the level. */
typedef struct {
    vi32 texels[2];
    vi32 weight;     /* of the second, below FILTER_ONE */
    vmask beyond[2]; /* with CLAMP_TO_BORDER: where it was outside before it was clamped */
} Span;

ALWAYS_INLINE vi32 texel_offset(const ImageArguments *arguments, uint32_t flags, int axis, uint32_t lane)
{
    if (!(flags & IMAGE_HAS_OFFSET))
        return vsplat_i(0);
    return vclamp(vload_i(&arguments->offset[axis].i[lane]), vsplat_i(-MAX_TEXEL_OFFSET),
                  vsplat_i(MAX_TEXEL_OFFSET));
}

ALWAYS_INLINE bool repeats(VkSamplerAddressMode mode)
{
    return mode == VK_SAMPLER_ADDRESS_MODE_REPEAT || mode == VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT;
}

/* Takes a coordinate to the first period of a mode that repeats. A NaN stays one. */
ALWAYS_INLINE vf32 first_period(VkSamplerAddressMode mode, vf32 coordinate)
{
    if (mode == VK_SAMPLER_ADDRESS_MODE_REPEAT)
        return coordinate - vfloor(coordinate);
    if (UNLIKELY(mode == VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT))
        return coordinate - 2.0F * vfloor(coordinate * 0.5F);
    return coordinate;
}

/* To units of 1 / FILTER_ONE texels. */
ALWAYS_INLINE vf32 scale_coordinate(const Sampler *sampler, vf32 coordinate, vi32 size)
{
    return coordinate *
           (UNLIKELY(sampler->unnormalized) ? vsplat_f(FILTER_ONE) : vto_float(size << FILTER_BITS));
}

/* Keeps it within what `wrap` can take, without changing the texels that it leads to. */
ALWAYS_INLINE vf32 bound_coordinate(VkSamplerAddressMode mode, vf32 scaled)
{
    const vf32 limit = vsplat_f(2 * MAX_IMAGE_SIDE * FILTER_ONE);
    return vclamp(scaled, repeats(mode) ? vsplat_f(0) : -limit, limit);
}

/* Positions are a texel, then the weight of the next as FILTER_BITS fractional bits. */
ALWAYS_INLINE vi32 linear_position(vf32 scaled)
{
    return (vi32)((vu32)vround_to_int(scaled) - FILTER_ONE / 2);
}

ALWAYS_INLINE vi32 nearest_position(vf32 scaled)
{
    return vtruncate_to_int(vfloor(scaled)) & -FILTER_ONE;
}

ALWAYS_INLINE Span wrap(VkSamplerAddressMode mode, vi32 position, vi32 size, uint32_t flags, vi32 offset)
{
    vi32 zero = vsplat_i(0), last = size - 1, first = (position >> FILTER_BITS) + offset;
    Span span = {{first, first + 1}, position & (FILTER_ONE - 1), {vmask_none(), vmask_none()}};
    if (repeats(mode)) {
        vi32 period = mode == VK_SAMPLER_ADDRESS_MODE_REPEAT ? size : size + size;
        if (flags & IMAGE_HAS_OFFSET)
            first -= vtruncate_to_int(vfloor(vto_float(first) / vto_float(period))) * period;
        /* It is at least -1, which this takes to the end. */
        first = (vi32)vmin_u((vu32)first, (vu32)period - 1);
        span.texels[0] = first;
        span.texels[1] = vselect(vequal(first, period - 1), zero, first + 1);
        for (int i = 0; i < 2 && mode != VK_SAMPLER_ADDRESS_MODE_REPEAT; i++)
            span.texels[i] = vmin_i(span.texels[i], period - 1 - span.texels[i]);
        return span;
    }
    for (int i = 0; i < 2; i++) {
        vi32 texel = span.texels[i];
        if (mode == VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER)
            span.beyond[i] = vless((vu32)last, (vu32)texel);
        if (mode == VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE)
            texel ^= texel >> 31;
        span.texels[i] = vclamp(texel, zero, last);
    }
    return span;
}

/* The nearest of `count` layers. */
ALWAYS_INLINE vi32 choose_layer(vf32 coordinate, vi32 count)
{
    return vround_to_int(vclamp(coordinate, vsplat_f(0), vto_float(count - 1)));
}

/* ---- Texels ---- */

/* Normalised bytes are filtered as whole numbers, so that integer instructions can do it: the bytes
 * themselves, or 16-bit linear values for sRGB. This is the number that stands for 1; for other channels it
 * is 0. */
ALWAYS_INLINE float whole_number_scale(const Format *format, int channel)
{
    if (format->channels[channel].bits != 8)
        return 0;
    if (format->numeric == NUMERIC_SRGB)
        return channel == 3 ? 255 : 65535;
    return format->numeric == NUMERIC_UNORM ? 255 : 0;
}

ALWAYS_INLINE vf32 lerp_finite(vf32 first, vf32 second, vi32 weight)
{
    return first + (second - first) * (vto_float(weight) * (1.0F / FILTER_ONE));
}

/* A texel without weight has no effect, whatever it holds. */
ALWAYS_INLINE vf32 lerp(vf32 first, vf32 second, vi32 weight)
{
    return vselect(vnonzero(weight), lerp_finite(first, second, weight), first);
}

ALWAYS_INLINE vf32 depth_reference(const Format *format, const ImageArguments *arguments, uint32_t lane)
{
    vf32 reference = vload_f(&arguments->reference.f[lane]);
    return format->numeric == NUMERIC_UNORM ? vclamp(reference, vsplat_f(0), vsplat_f(1)) : reference;
}

/* Replaces each of `count` depths with 1 where the reference passes, and 0 elsewhere. */
ALWAYS_INLINE void compare_depths(VkCompareOp op, vf32 reference, vf32 *depths, int count)
{
#define EACH(passes)                                           \
    for (int i = 0; i < count; i++)                            \
        depths[i] = vselect(passes, vsplat_f(1), vsplat_f(0)); \
    break
    switch (op) {
    case VK_COMPARE_OP_LESS: EACH(vless(reference, depths[i]));
    case VK_COMPARE_OP_EQUAL: EACH(vequal(reference, depths[i]));
    case VK_COMPARE_OP_LESS_OR_EQUAL: EACH(vless_equal(reference, depths[i]));
    case VK_COMPARE_OP_GREATER: EACH(vless(depths[i], reference));
    case VK_COMPARE_OP_NOT_EQUAL: EACH((vmask)~vequal(reference, depths[i]));
    case VK_COMPARE_OP_GREATER_OR_EQUAL: EACH(vless_equal(depths[i], reference));
    case VK_COMPARE_OP_ALWAYS: EACH(vmask_all());
    default: EACH(vmask_none());
    }
#undef EACH
}
