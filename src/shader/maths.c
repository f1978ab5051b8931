/* The polynomials are minimax fits for relative error; each states its range and the error of the fit. */
#include "maths.h"

#include <float.h>
#include <math.h>

/* Adding this rounds a float to an integer, which lands in the low bits of the sum. */
static const double ROUNDING_BIAS = 0x1.8p23;

static IrNode *number(Builder *b, double value)
{
    return ir_float(b, IR_F32, value);
}

static IrNode *bits_of(Builder *b, IrNode *x)
{
    return ir_convert(b, IR_BITCAST, ir_integer_type(ir_bits(x->type)), x);
}

static IrNode *polynomial(Builder *b, IrNode *x, const double *coefficients, size_t count)
{
    IrNode *sum = number(b, coefficients[count - 1]);
    for (size_t i = count - 1; i--;)
        sum = ir_fma(b, sum, x, number(b, coefficients[i]));
    return sum;
}

/* x + x^3 * (c0 + c1 * x^2 + ...), in two halves that do not wait for each other. */
static IrNode *odd_series(Builder *b, IrNode *x, IrNode *square, const double *coefficients, size_t count)
{
    IrNode *power = square;
    for (size_t i = 1; i < count / 2; i++)
        power = ir_binary(b, IR_FMUL, power, square);
    IrNode *sum = ir_fma(b, power, polynomial(b, square, coefficients + count / 2, count - count / 2),
                         polynomial(b, square, coefficients, count / 2));
    return ir_fma(b, ir_binary(b, IR_FMUL, x, square), sum, x);
}

IrNode *ir_reciprocal(Builder *b, IrNode *x)
{
    return ir_binary(b, IR_FDIV, ir_float(b, x->type, 1), x);
}

IrNode *ir_inverse_sqrt(Builder *b, IrNode *x)
{
    return ir_reciprocal(b, ir_unary(b, IR_SQRT, x));
}

IrNode *ir_clamp_float(Builder *b, IrNode *x, double low, double high)
{
    return ir_binary(b, IR_FMIN, ir_float(b, x->type, high),
                     ir_binary(b, IR_FMAX, ir_float(b, x->type, low), x));
}

IrNode *ir_copy_sign(Builder *b, IrNode *magnitude, IrNode *sign)
{
    IrNode *sign_bit = ir_binary(b, IR_AND, bits_of(b, sign), bits_of(b, ir_float(b, sign->type, -0.0)));
    return ir_convert(b, IR_BITCAST, sign->type,
                      ir_binary(b, IR_OR, bits_of(b, ir_unary(b, IR_FABS, magnitude)), sign_bit));
}

IrNode *ir_is_nan(Builder *b, IrNode *x)
{
    return ir_not(b, ir_binary(b, IR_FEQ, x, x));
}

IrNode *ir_min_number(Builder *b, IrNode *x, IrNode *y)
{
    return ir_select(b, ir_is_nan(b, y), x, ir_binary(b, IR_FMIN, x, y));
}

IrNode *ir_max_number(Builder *b, IrNode *x, IrNode *y)
{
    return ir_select(b, ir_is_nan(b, y), x, ir_binary(b, IR_FMAX, x, y));
}

IrNode *ir_dot(Builder *b, IrNode *const *x, IrNode *const *y, uint32_t count)
{
    IrNode *sum = ir_binary(b, IR_FMUL, x[0], y[0]);
    for (uint32_t i = 1; i < count; i++)
        sum = ir_binary(b, IR_FADD, sum, ir_binary(b, IR_FMUL, x[i], y[i]));
    return sum;
}

/* ---- Exponentials ---- */

IrNode *ir_exp2(Builder *b, IrNode *x)
{
    /* [0, 1], 8.3e-8 */
    static const double SERIES[] = {1, 0.693151312, 0.24016445, 0.0557999131, 0.00901703028, 0.00186713009};
    x = ir_clamp_float(b, x, -127, 128); /* the ends give the exponent fields of zero and infinity */
    IrNode *whole = ir_unary(b, IR_FLOOR, x);
    IrNode *scale = ir_with(b, IR_SHL, bits_of(b, ir_with_float(b, IR_FADD, whole, ROUNDING_BIAS + 127)), 23);
    return ir_binary(b, IR_FMUL, polynomial(b, ir_binary(b, IR_FSUB, x, whole), SERIES, COUNT_OF(SERIES)),
                     ir_convert(b, IR_BITCAST, IR_F32, scale));
}

IrNode *ir_log2(Builder *b, IrNode *x)
{
    /* log2(1 + t) / t for 1 + t in [sqrt(1/2), sqrt(2)], 2.7e-8 */
    static const double SERIES[] = {1.442695,     -0.721347347, 0.480910643,  -0.360703683, 0.287916248,
                                    -0.238944824, 0.215715611,  -0.207269729, 0.125836983};
    IrNode *bits = bits_of(b, x);
    IrNode *exponent = ir_with(b, IR_SSHR, ir_with(b, IR_ISUB, bits, float_bits((float)M_SQRT1_2)), 23);
    IrNode *mantissa =
        ir_convert(b, IR_BITCAST, IR_F32, ir_binary(b, IR_ISUB, bits, ir_with(b, IR_SHL, exponent, 23)));
    IrNode *t = ir_with_float(b, IR_FSUB, mantissa, 1);
    IrNode *result = ir_fma(b, t, polynomial(b, t, SERIES, COUNT_OF(SERIES)),
                            ir_convert(b, IR_S_TO_FLOAT, IR_F32, exponent));

    IrNode *is_normal = ir_with(b, IR_ULT, ir_with(b, IR_ISUB, bits, float_bits(FLT_MIN)),
                                float_bits(INFINITY) - float_bits(FLT_MIN));
    IrNode *itself_or_nan =
        ir_convert(b, IR_BITCAST, IR_F32, ir_binary(b, IR_OR, bits, ir_with(b, IR_SSHR, bits, 31)));
    IrNode *is_tiny = ir_with_float(b, IR_FLT, ir_unary(b, IR_FABS, x), FLT_MIN);
    return ir_select(b, is_normal, result, ir_select(b, is_tiny, number(b, -INFINITY), itself_or_nan));
}

IrNode *ir_exp(Builder *b, IrNode *x)
{
    return ir_exp2(b, ir_with_float(b, IR_FMUL, x, M_LOG2E));
}

IrNode *ir_log(Builder *b, IrNode *x)
{
    return ir_with_float(b, IR_FMUL, ir_log2(b, x), M_LN2);
}

IrNode *ir_pow(Builder *b, IrNode *x, IrNode *y)
{
    double power = ir_is_constant(y) ? ir_float_value(y) : 0;
    if (power == 0.5)
        return ir_unary(b, IR_SQRT, x);
    if (!(power >= 1 && power <= 128) || power != floor(power))
        return ir_exp2(b, ir_binary(b, IR_FMUL, y, ir_log2(b, x)));
    IrNode *product = ir_float(b, x->type, 1);
    for (uint32_t left = (uint32_t)power; left; left /= 2, x = ir_binary(b, IR_FMUL, x, x))
        if (left & 1)
            product = ir_binary(b, IR_FMUL, product, x);
    return product;
}

IrNode *ir_sinh(Builder *b, IrNode *x)
{
    return ir_with_float(b, IR_FMUL, ir_binary(b, IR_FSUB, ir_exp(b, x), ir_exp(b, ir_unary(b, IR_FNEG, x))),
                         0.5);
}

IrNode *ir_cosh(Builder *b, IrNode *x)
{
    return ir_with_float(b, IR_FMUL, ir_binary(b, IR_FADD, ir_exp(b, x), ir_exp(b, ir_unary(b, IR_FNEG, x))),
                         0.5);
}

IrNode *ir_tanh(Builder *b, IrNode *x)
{
    IrNode *growth = ir_exp2(b, ir_with_float(b, IR_FMUL, ir_clamp_float(b, x, -10, 10), 2 * M_LOG2E));
    return ir_binary(b, IR_FDIV, ir_with_float(b, IR_FSUB, growth, 1), ir_with_float(b, IR_FADD, growth, 1));
}

IrNode *ir_asinh(Builder *b, IrNode *x)
{
    IrNode *root = ir_unary(b, IR_SQRT, ir_fma(b, x, x, number(b, 1)));
    return ir_copy_sign(b, ir_log(b, ir_binary(b, IR_FADD, ir_unary(b, IR_FABS, x), root)), x);
}

IrNode *ir_acosh(Builder *b, IrNode *x)
{
    return ir_log(b, ir_binary(b, IR_FADD, x, ir_unary(b, IR_SQRT, ir_fma(b, x, x, number(b, -1)))));
}

IrNode *ir_atanh(Builder *b, IrNode *x)
{
    IrNode *ratio =
        ir_binary(b, IR_FDIV, ir_with_float(b, IR_FADD, x, 1), ir_binary(b, IR_FSUB, number(b, 1), x));
    return ir_with_float(b, IR_FMUL, ir_log(b, ratio), 0.5);
}

/* ---- Trigonometry ---- */

/* sin(x + phase * pi), for a phase of 0 or 1/2. */
static IrNode *shifted_sine(Builder *b, IrNode *x, double phase)
{
    /* [-pi/2, pi/2], 6.1e-9; then the last is raised a little, so that cos(0) rounds to 1. */
    static const double SERIES[] = {-0.166666595, 0.00833306521, -0.000198095215, 2.6066e-06};
    IrNode *biased = phase == 0 ? ir_fma(b, x, number(b, M_1_PI), number(b, ROUNDING_BIAS))
                                : ir_with_float(b, IR_FADD, ir_fma(b, x, number(b, M_1_PI), number(b, phase)),
                                                ROUNDING_BIAS);
    IrNode *half_turns = ir_with_float(b, IR_FSUB, biased, ROUNDING_BIAS);
    if (phase != 0)
        half_turns = ir_with_float(b, IR_FSUB, half_turns, phase);
    IrNode *rest = ir_fma(b, half_turns, number(b, -M_PI), x);
    rest = ir_fma(b, half_turns, number(b, (double)(float)M_PI - M_PI), rest);
    IrNode *signed_rest =
        ir_convert(b, IR_BITCAST, IR_F32,
                   ir_binary(b, IR_XOR, bits_of(b, rest), ir_with(b, IR_SHL, bits_of(b, biased), 31)));
    /* The clamp is for arguments too large to reduce. */
    return ir_clamp_float(
        b, odd_series(b, signed_rest, ir_binary(b, IR_FMUL, rest, rest), SERIES, COUNT_OF(SERIES)), -1, 1);
}

IrNode *ir_sin(Builder *b, IrNode *x)
{
    return shifted_sine(b, x, 0);
}

IrNode *ir_cos(Builder *b, IrNode *x)
{
    return shifted_sine(b, x, 0.5);
}

IrNode *ir_tan(Builder *b, IrNode *x)
{
    return ir_binary(b, IR_FDIV, ir_sin(b, x), ir_cos(b, x));
}

IrNode *ir_atan2(Builder *b, IrNode *y, IrNode *x)
{
    /* [0, 1], 1.1e-7 */
    static const double SERIES[] = {-0.333323916,  0.199742141,  -0.140413277,  0.0996847295,
                                    -0.0602031281, 0.0247340619, -0.00482253386};
    IrNode *rise = ir_unary(b, IR_FABS, y), *run = ir_unary(b, IR_FABS, x);
    IrNode *is_steep = ir_binary(b, IR_FLT, run, rise);
    IrNode *ratio =
        ir_binary(b, IR_FDIV, ir_select(b, is_steep, run, rise), ir_select(b, is_steep, rise, run));
    /* Zero over zero, and infinity over infinity. */
    ratio = ir_select(b, ir_binary(b, IR_FEQ, rise, run),
                      ir_with_float(b, IR_FMIN, ir_with_float(b, IR_FMUL, rise, 0x1p127), 1), ratio);
    IrNode *angle = odd_series(b, ratio, ir_binary(b, IR_FMUL, ratio, ratio), SERIES, COUNT_OF(SERIES));
    angle = ir_select(b, is_steep, ir_binary(b, IR_FSUB, number(b, M_PI_2), angle), angle);
    angle =
        ir_select(b, ir_with_float(b, IR_FLT, x, 0), ir_binary(b, IR_FSUB, number(b, M_PI), angle), angle);
    return ir_copy_sign(b, angle, y);
}

IrNode *ir_atan(Builder *b, IrNode *x)
{
    return ir_atan2(b, x, number(b, 1));
}

static IrNode *other_side(Builder *b, IrNode *x)
{
    return ir_unary(b, IR_SQRT, ir_fma(b, ir_unary(b, IR_FNEG, x), x, number(b, 1)));
}

IrNode *ir_asin(Builder *b, IrNode *x)
{
    return ir_atan2(b, x, other_side(b, x));
}

IrNode *ir_acos(Builder *b, IrNode *x)
{
    return ir_atan2(b, other_side(b, x), x);
}

/* ---- Exponent fields ---- */

typedef struct {
    int64_t mantissa_bits, bias;
} FloatLayout;

static FloatLayout layout_of(const IrNode *x)
{
    return x->type == IR_F64 ? (FloatLayout){52, 1023} : (FloatLayout){23, 127};
}

/* Three steps span every exponent that can matter, and each is a normal number. */
IrNode *ir_ldexp(Builder *b, IrNode *x, IrNode *exponent)
{
    FloatLayout layout = layout_of(x);
    int64_t reach = 3 * (layout.bias - 1);
    if (exponent->type != IR_I64)
        exponent = ir_convert(b, IR_SRESIZE, IR_I32, exponent);
    exponent =
        ir_convert(b, IR_SRESIZE, IR_I32, ir_with(b, IR_SMIN, ir_with(b, IR_SMAX, exponent, -reach), reach));
    for (int steps = 3; steps > 0; steps--) {
        IrNode *step = steps > 1 ? ir_with(b, IR_SDIV, exponent, steps) : exponent;
        IrNode *field = ir_convert(b, IR_SRESIZE, ir_integer_type(ir_bits(x->type)),
                                   ir_with(b, IR_IADD, step, layout.bias));
        x = ir_binary(b, IR_FMUL, x,
                      ir_convert(b, IR_BITCAST, x->type, ir_with(b, IR_SHL, field, layout.mantissa_bits)));
        exponent = ir_binary(b, IR_ISUB, exponent, step);
    }
    return x;
}

IrNode *ir_frexp(Builder *b, IrNode *x, IrNode **exponent)
{
    FloatLayout layout = layout_of(x);
    IrNode *magnitude = ir_unary(b, IR_FABS, x);
    IrNode *is_denormal = ir_with_float(b, IR_FLT, magnitude, ldexp(1, 1 - (int)layout.bias));
    IrNode *bits = bits_of(b, ir_select(b, is_denormal, ir_with_float(b, IR_FMUL, x, 0x1p64), x));
    IrNode *field = ir_with(b, IR_AND, ir_with(b, IR_USHR, bits, layout.mantissa_bits), 2 * layout.bias + 1);
    IrNode *shift = ir_with(b, IR_ISUB, field, layout.bias - 1);
    IrNode *significand = ir_convert(
        b, IR_BITCAST, x->type, ir_binary(b, IR_ISUB, bits, ir_with(b, IR_SHL, shift, layout.mantissa_bits)));
    IrNode *power = ir_binary(b, IR_ISUB, ir_convert(b, IR_SRESIZE, IR_I32, shift),
                              ir_select(b, is_denormal, ir_u32(b, 64), ir_u32(b, 0)));
    IrNode *is_ordinary = ir_binary(b, IR_AND, ir_binary(b, IR_FLT, ir_float(b, x->type, 0), magnitude),
                                    ir_with_float(b, IR_FLT, magnitude, INFINITY));
    *exponent = ir_select(b, is_ordinary, power, ir_u32(b, 0));
    return ir_select(b, is_ordinary, significand, x);
}
