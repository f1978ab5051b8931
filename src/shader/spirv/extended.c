/* The GLSL.std.450 instructions. Their operands start at word 5. */
#include "../maths.h"
#include "reader.h"

#include <math.h>
#include <spirv/unified1/GLSL.std.450.h>

static IrNode *(*const FUNCTIONS[GLSLstd450Count])(Builder *b, IrNode *x) = {
    [GLSLstd450Sin] = ir_sin,
    [GLSLstd450Cos] = ir_cos,
    [GLSLstd450Tan] = ir_tan,
    [GLSLstd450Asin] = ir_asin,
    [GLSLstd450Acos] = ir_acos,
    [GLSLstd450Atan] = ir_atan,
    [GLSLstd450Sinh] = ir_sinh,
    [GLSLstd450Cosh] = ir_cosh,
    [GLSLstd450Tanh] = ir_tanh,
    [GLSLstd450Asinh] = ir_asinh,
    [GLSLstd450Acosh] = ir_acosh,
    [GLSLstd450Atanh] = ir_atanh,
    [GLSLstd450Exp] = ir_exp,
    [GLSLstd450Log] = ir_log,
    [GLSLstd450Exp2] = ir_exp2,
    [GLSLstd450Log2] = ir_log2,
    [GLSLstd450InverseSqrt] = ir_inverse_sqrt,
};

static const IrOp UNARY_OPS[GLSLstd450Count] = {
    [GLSLstd450Round] = IR_ROUND, [GLSLstd450RoundEven] = IR_ROUND, [GLSLstd450Trunc] = IR_TRUNC,
    [GLSLstd450FAbs] = IR_FABS,   [GLSLstd450Floor] = IR_FLOOR,     [GLSLstd450Ceil] = IR_CEIL,
    [GLSLstd450Sqrt] = IR_SQRT,
};

static const IrOp BINARY_OPS[GLSLstd450Count] = {
    [GLSLstd450FMin] = IR_FMIN, [GLSLstd450UMin] = IR_UMIN, [GLSLstd450SMin] = IR_SMIN,
    [GLSLstd450FMax] = IR_FMAX, [GLSLstd450UMax] = IR_UMAX, [GLSLstd450SMax] = IR_SMAX,
};

/* Unlike ir_clamp_float, this turns NaN into `low`, as saturation on GPUs does. */
static IrNode *saturate(Builder *b, IrNode *x, double low)
{
    return ir_with_float(b, IR_FMIN, ir_with_float(b, IR_FMAX, x, low), 1);
}

static IrNode *float_sign(Builder *b, IrNode *x)
{
    IrNode *is_nonzero = ir_binary(b, IR_FLT, ir_float(b, x->type, 0), ir_unary(b, IR_FABS, x));
    return ir_select(b, is_nonzero, ir_copy_sign(b, ir_float(b, x->type, 1), x), x);
}

static IrNode *smooth_step(Builder *b, IrNode *low, IrNode *high, IrNode *x)
{
    IrNode *t = saturate(
        b, ir_binary(b, IR_FDIV, ir_binary(b, IR_FSUB, x, low), ir_binary(b, IR_FSUB, high, low)), 0);
    return ir_binary(b, IR_FMUL, ir_binary(b, IR_FMUL, t, t),
                     ir_fma(b, t, ir_float(b, t->type, -2), ir_float(b, t->type, 3)));
}

static IrNode *highest_bit(Builder *b, IrNode *x)
{
    return ir_binary(b, IR_ISUB, ir_constant(b, x->type, ir_bits(x->type) - 1),
                     ir_unary(b, IR_LEADING_ZEROS, x));
}

/* Vulkan defines this as a product with the constant rounded to the declared type, and halves can tell. */
static IrNode *degrees(Builder *b, IrNode *x, IrType declared)
{
    return ir_with_float(b, IR_FMUL, x, ir_float_value(ir_float(b, declared, 180 / M_PI)));
}

static IrNode *component(Builder *b, uint32_t instruction, IrType declared, IrNode *x, IrNode *y, IrNode *z)
{
    if (FUNCTIONS[instruction])
        return FUNCTIONS[instruction](b, x);
    if (UNARY_OPS[instruction])
        return ir_unary(b, UNARY_OPS[instruction], x);
    if (BINARY_OPS[instruction])
        return ir_binary(b, BINARY_OPS[instruction], x, y);
    switch (instruction) {
    case GLSLstd450SAbs:
        return ir_binary(b, IR_SMAX, x, ir_binary(b, IR_ISUB, ir_constant(b, x->type, 0), x));
    case GLSLstd450FSign: return float_sign(b, x);
    case GLSLstd450SSign: return ir_with(b, IR_SMIN, ir_with(b, IR_SMAX, x, -1), 1);
    case GLSLstd450Fract: return ir_binary(b, IR_FSUB, x, ir_unary(b, IR_FLOOR, x));
    case GLSLstd450Radians: return ir_with_float(b, IR_FMUL, x, M_PI / 180);
    case GLSLstd450Degrees: return degrees(b, x, declared);
    case GLSLstd450Atan2: return ir_atan2(b, x, y);
    case GLSLstd450Pow: return ir_pow(b, x, y);
    case GLSLstd450FClamp: return ir_binary(b, IR_FMIN, ir_binary(b, IR_FMAX, x, y), z);
    case GLSLstd450UClamp: return ir_binary(b, IR_UMIN, ir_binary(b, IR_UMAX, x, y), z);
    case GLSLstd450SClamp: return ir_binary(b, IR_SMIN, ir_binary(b, IR_SMAX, x, y), z);
    case GLSLstd450NMin: return ir_min_number(b, x, y);
    case GLSLstd450NMax: return ir_max_number(b, x, y);
    case GLSLstd450NClamp: return ir_min_number(b, ir_max_number(b, x, y), z);
    case GLSLstd450FMix:
        return ir_fma(b, y, z, ir_binary(b, IR_FMUL, x, ir_binary(b, IR_FSUB, ir_float(b, z->type, 1), z)));
    case GLSLstd450Step:
        return ir_select(b, ir_binary(b, IR_FLT, y, x), ir_float(b, x->type, 0), ir_float(b, x->type, 1));
    case GLSLstd450SmoothStep: return smooth_step(b, x, y, z);
    case GLSLstd450Fma: return ir_fma(b, x, y, z);
    case GLSLstd450Ldexp: return ir_ldexp(b, x, y);
    case GLSLstd450FindILsb:
        return ir_select(b, ir_nonzero(b, x), ir_unary(b, IR_TRAILING_ZEROS, x),
                         ir_constant(b, x->type, UINT64_MAX));
    case GLSLstd450FindUMsb: return highest_bit(b, x);
    case GLSLstd450FindSMsb:
        return highest_bit(b, ir_binary(b, IR_XOR, x, ir_with(b, IR_SSHR, x, ir_bits(x->type) - 1)));
    default: return NULL;
    }
}

/* ---- What differs once SPV_KHR_float_controls2 takes a liberty away ---- */

/* `result` is the lesser or greater of the two, but for zeros, of which -0 is the lesser. */
static IrNode *order_zeros(Builder *b, IrOp op, IrNode *x, IrNode *y, IrNode *result)
{
    IrType word = ir_integer_type(ir_bits(x->type));
    IrNode *bits =
        ir_binary(b, op == IR_FMIN ? IR_OR : IR_AND, ir_to_word(b, x, word), ir_to_word(b, y, word));
    return ir_select(b, ir_binary(b, IR_FEQ, x, y), ir_from_word(b, bits, x->type), result);
}

static IrNode *extreme(Builder *b, IrOp op, bool skips_nan, IrNode *x, IrNode *y)
{
    IrNode *result = !skips_nan      ? ir_binary(b, op, x, y)
                     : op == IR_FMIN ? ir_min_number(b, x, y)
                                     : ir_max_number(b, x, y);
    return order_zeros(b, op, x, y, result);
}

/* NULL if it is as usual. */
static IrNode *strict_component(Reader *r, uint32_t instruction, IrNode *x, IrNode *y, IrNode *z)
{
    Builder *b = &r->builder;
    if (instruction == GLSLstd450FSign && !allows_fast_math(r, SpvFPFastMathModeNotNaNMask))
        return ir_select(b, ir_is_nan(b, x), ir_float(b, x->type, 0), float_sign(b, x));
    if (allows_fast_math(r, SpvFPFastMathModeNSZMask))
        return NULL;
    bool skips_nan = instruction >= GLSLstd450NMin;
    switch (instruction) {
    case GLSLstd450FMin:
    case GLSLstd450NMin: return extreme(b, IR_FMIN, skips_nan, x, y);
    case GLSLstd450FMax:
    case GLSLstd450NMax: return extreme(b, IR_FMAX, skips_nan, x, y);
    case GLSLstd450FClamp:
    case GLSLstd450NClamp: return extreme(b, IR_FMIN, skips_nan, extreme(b, IR_FMAX, skips_nan, x, y), z);
    default: return NULL;
    }
}

/* ---- Instructions ---- */

static void read_componentwise(Reader *r)
{
    Numbers x = numbers_at(r, 5);
    Numbers y = word_count(r) > 6 ? numbers_like(r, 6, x.count) : x,
            z = word_count(r) > 7 ? numbers_like(r, 7, x.count) : x;
    for (uint32_t i = 0; i < x.count; i++) {
        IrNode *strict = strict_component(r, word(r, 4), x.at[i], y.at[i], z.at[i]);
        x.at[i] = strict
                      ? strict
                      : component(&r->builder, word(r, 4), result_type(r)->scalar, x.at[i], y.at[i], z.at[i]);
        if (!x.at[i])
            reject_instruction(r, "is not supported");
    }
    define_result(r, x.at, x.count);
}

/* Modf and Frexp return their second part in a structure, or store it through a pointer. */
static void read_split(Reader *r, bool is_modf, bool returns_both)
{
    Builder *b = &r->builder;
    Numbers x = numbers_at(r, 5);
    IrNode *parts[2 * COUNT_OF(x.at)], **second = parts + x.count;
    Pointer pointer = returns_both ? (Pointer){0} : pointer_at(r, 6);
    uint32_t first_scalar;
    const Type *second_type = returns_both ? type_part(r, result_type(r), 1, &first_scalar) : pointer.type;
    if (second_type->scalar_count != x.count)
        reject_instruction(r, "has parts of different sizes");
    for (uint32_t i = 0; i < x.count; i++) {
        if (is_modf) {
            second[i] = ir_unary(b, IR_TRUNC, x.at[i]);
            IrNode *is_whole = ir_binary(b, IR_FEQ, x.at[i], second[i]); /* infinities too */
            parts[i] = ir_copy_sign(b,
                                    ir_select(b, is_whole, ir_float(b, x.at[i]->type, 0),
                                              ir_binary(b, IR_FSUB, x.at[i], second[i])),
                                    x.at[i]);
        } else {
            parts[i] = ir_frexp(b, x.at[i], &second[i]);
        }
        second[i] = ir_convert(b, is_modf ? IR_FRESIZE : IR_SRESIZE, second_type->scalar, second[i]);
    }
    if (!returns_both)
        store_pointee(r, &pointer, second);
    define_result(r, parts, returns_both ? 2 * x.count : x.count);
}

/* ---- Packing ---- */

typedef struct {
    uint32_t count;
    enum { PACK_UNORM, PACK_SNORM, PACK_HALF } kind;
} Packing;

static void read_pack(Reader *r, Packing packing, bool unpack)
{
    Builder *b = &r->builder;
    uint32_t bits = 32 / packing.count;
    IrType field_type = ir_integer_type(bits);
    bool is_signed = packing.kind == PACK_SNORM;
    double scale = (double)(ir_all_ones(field_type) >> is_signed);
    Numbers from = numbers_like(r, 5, unpack ? 1 : packing.count);
    IrNode *result[MAX_VECTOR] = {ir_u32(b, 0)};
    for (uint32_t i = 0; i < packing.count; i++) {
        if (unpack) {
            IrNode *field =
                ir_convert(b, IR_URESIZE, field_type, ir_with(b, IR_USHR, from.at[0], (int64_t)i * bits));
            result[i] =
                packing.kind == PACK_HALF
                    ? widen(r, ir_convert(b, IR_BITCAST, IR_F16, field))
                    : ir_with_float(b, IR_FMAX,
                                    ir_with_float(b, IR_FDIV,
                                                  ir_convert(b, is_signed ? IR_S_TO_FLOAT : IR_U_TO_FLOAT,
                                                             IR_F32, field),
                                                  scale),
                                    -1);
            continue;
        }
        IrNode *field =
            packing.kind == PACK_HALF
                ? ir_convert(b, IR_FRESIZE, IR_F16, from.at[i])
                : ir_convert(b, IR_FLOAT_TO_S, IR_I32,
                             ir_unary(b, IR_ROUND,
                                      ir_with_float(b, IR_FMUL, saturate(b, from.at[i], is_signed ? -1 : 0),
                                                    scale)));
        field = ir_with(b, IR_AND, ir_to_word(b, field, IR_I32), (int64_t)ir_all_ones(field_type));
        result[0] = ir_binary(b, IR_OR, result[0], ir_with(b, IR_SHL, field, (int64_t)i * bits));
    }
    define_result(r, result, unpack ? packing.count : 1);
}

/* ---- Geometry ---- */

static IrNode *length(Builder *b, const Numbers *x)
{
    return x->count == 1 ? ir_unary(b, IR_FABS, x->at[0])
                         : ir_unary(b, IR_SQRT, ir_dot(b, x->at, x->at, x->count));
}

static IrNode *product_difference(Builder *b, IrNode *x, IrNode *y, IrNode *z, IrNode *w)
{
    return ir_binary(b, IR_FSUB, ir_binary(b, IR_FMUL, x, y), ir_binary(b, IR_FMUL, z, w));
}

static IrNode *refract(Reader *r, const Numbers *incident, const Numbers *normal, uint32_t i)
{
    Builder *b = &r->builder;
    IrType type = incident->at[0]->type;
    IrNode *one = ir_float(b, type, 1), *eta = ir_convert(b, IR_FRESIZE, type, scalar_at(r, 7));
    IrNode *cosine = ir_dot(b, normal->at, incident->at, normal->count);
    IrNode *sine_squared = ir_binary(b, IR_FSUB, one, ir_binary(b, IR_FMUL, cosine, cosine));
    IrNode *k =
        ir_binary(b, IR_FSUB, one, ir_binary(b, IR_FMUL, ir_binary(b, IR_FMUL, eta, eta), sine_squared));
    IrNode *bend = ir_binary(b, IR_FADD, ir_binary(b, IR_FMUL, eta, cosine), ir_unary(b, IR_SQRT, k));
    return ir_select(b, ir_with_float(b, IR_FLT, k, 0), ir_float(b, type, 0),
                     product_difference(b, eta, incident->at[i], bend, normal->at[i]));
}

static IrNode *geometric_component(Reader *r, const Numbers *x, const Numbers *y, uint32_t i)
{
    Builder *b = &r->builder;
    uint32_t next = (i + 1) % x->count, last = (i + 2) % x->count;
    switch (word(r, 4)) {
    case GLSLstd450Length: return x->at[i];
    case GLSLstd450Distance: return ir_binary(b, IR_FSUB, x->at[i], y->at[i]);
    case GLSLstd450Cross: return product_difference(b, x->at[next], y->at[last], y->at[next], x->at[last]);
    case GLSLstd450Normalize:
        return ir_binary(b, IR_FMUL, x->at[i], ir_inverse_sqrt(b, ir_dot(b, x->at, x->at, x->count)));
    case GLSLstd450FaceForward: {
        IrNode *facing = ir_dot(b, numbers_like(r, 7, x->count).at, y->at, x->count);
        return ir_select(b, ir_with_float(b, IR_FLT, facing, 0), x->at[i], ir_unary(b, IR_FNEG, x->at[i]));
    }
    case GLSLstd450Reflect:
        return ir_fma(b, ir_with_float(b, IR_FMUL, ir_dot(b, y->at, x->at, x->count), -2), y->at[i],
                      x->at[i]);
    default: return refract(r, x, y, i);
    }
}

static void read_geometric(Reader *r)
{
    Numbers x = numbers_at(r, 5), y = word_count(r) > 6 ? numbers_like(r, 6, x.count) : x, result = x;
    for (uint32_t i = 0; i < x.count; i++)
        result.at[i] = geometric_component(r, &x, &y, i);
    if (word(r, 4) == GLSLstd450Length || word(r, 4) == GLSLstd450Distance) {
        result.at[0] = length(&r->builder, &result);
        result.count = 1;
    }
    define_result(r, result.at, result.count);
}

static void read_square_matrix(Reader *r, bool invert)
{
    Numbers matrix = numbers_at(r, 5), result = {.count = invert ? matrix.count : 1};
    uint32_t side = value_at(r, 5)->type->length;
    if (side < 2 || side > MAX_VECTOR || side * side != matrix.count)
        reject_instruction(r, "needs a square matrix");
    if (invert)
        matrix_invert(&r->builder, matrix.at, side, result.at);
    else
        result.at[0] = matrix_determinant(&r->builder, matrix.at, side);
    define_result(r, result.at, result.count);
}

static void read_interpolation(Reader *r, InterpolateAt at)
{
    Builder *b = &r->builder;
    Pointer pointer = pointer_at(r, 5);
    if (r->info->stage != STAGE_FRAGMENT || !pointer.interface || pointer.type->scalar_count > MAX_VECTOR)
        reject_instruction(r, "needs an input of a fragment shader");
    IrNode *operands[3] = {NULL, ir_u32(b, 0), ir_u32(b, 0)}, *result[MAX_VECTOR];
    if (at == AT_SAMPLE)
        operands[1] = index_at(r, 6);
    for (uint32_t axis = 0; at == AT_OFFSET && axis < 2; axis++)
        operands[1 + axis] = ir_convert(b, IR_FRESIZE, IR_F32, scalars_at(r, 6, 2)[axis]);
    for (uint32_t i = 0; i < pointer.interface->count; i++)
        r->info->reads[pointer.interface->scalars[i].slot] = true;
    for (uint32_t i = 0; i < pointer.type->scalar_count; i++) {
        operands[0] = interface_slot(r, &pointer, i);
        result[i] = ir_op(b, IR_INTERPOLATE, IR_F32, at, 3, operands);
    }
    define_result(r, result, pointer.type->scalar_count);
}

static void read_glsl(Reader *r)
{
    static const Packing PACKINGS[] = {
        {4, PACK_SNORM}, {4, PACK_UNORM}, {2, PACK_SNORM}, {2, PACK_UNORM}, {2, PACK_HALF}};
    static const Packing UNPACKINGS[] = {
        {2, PACK_SNORM}, {2, PACK_UNORM}, {2, PACK_HALF}, {4, PACK_SNORM}, {4, PACK_UNORM}};
    uint32_t which = word(r, 4);
    if (which >= GLSLstd450Count)
        reject_instruction(r, "is unknown");
    else if (which == GLSLstd450Determinant || which == GLSLstd450MatrixInverse)
        read_square_matrix(r, which == GLSLstd450MatrixInverse);
    else if (which == GLSLstd450Modf || which == GLSLstd450ModfStruct)
        read_split(r, true, which == GLSLstd450ModfStruct);
    else if (which == GLSLstd450Frexp || which == GLSLstd450FrexpStruct)
        read_split(r, false, which == GLSLstd450FrexpStruct);
    else if (which >= GLSLstd450PackSnorm4x8 && which <= GLSLstd450PackHalf2x16)
        read_pack(r, PACKINGS[which - GLSLstd450PackSnorm4x8], false);
    else if (which >= GLSLstd450UnpackSnorm2x16 && which <= GLSLstd450UnpackUnorm4x8)
        read_pack(r, UNPACKINGS[which - GLSLstd450UnpackSnorm2x16], true);
    else if (which == GLSLstd450PackDouble2x32 || which == GLSLstd450UnpackDouble2x32)
        reinterpret(r, 5);
    else if (which >= GLSLstd450Length && which <= GLSLstd450Refract)
        read_geometric(r);
    else if (which >= GLSLstd450InterpolateAtCentroid && which <= GLSLstd450InterpolateAtOffset)
        read_interpolation(r, (InterpolateAt)(which - GLSLstd450InterpolateAtCentroid));
    else
        read_componentwise(r);
}

void read_extended(Reader *r)
{
    const uint32_t *instruction = r->instruction;
    seek(r, word(r, 3), SpvOpExtInstImport);
    const char *set = string_at(r, 2);
    r->instruction = instruction;
    if (!strcmp(set, "GLSL.std.450"))
        read_glsl(r);
    else if (!strcmp(set, "NonSemantic.DebugPrintf"))
        read_debug_printf(r);
    else if (strncmp(set, "NonSemantic.", strlen("NonSemantic.")) != 0 && !strstr(set, "DebugInfo"))
        reject(r, "it uses the unsupported instruction set \"%.64s\"", set);
}
