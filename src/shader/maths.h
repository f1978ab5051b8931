/* Maths functions built from the IR's exactly rounded operations, so that they give the same bits on every
 * machine. The transcendental ones take F32; the rest take F64 too. */
#pragma once

#include "builder.h"

IrNode *ir_exp2(Builder *b, IrNode *x);
IrNode *ir_log2(Builder *b, IrNode *x);
IrNode *ir_exp(Builder *b, IrNode *x);
IrNode *ir_log(Builder *b, IrNode *x);
IrNode *ir_pow(Builder *b, IrNode *x, IrNode *y);
IrNode *ir_sin(Builder *b, IrNode *x);
IrNode *ir_cos(Builder *b, IrNode *x);
IrNode *ir_tan(Builder *b, IrNode *x);
IrNode *ir_asin(Builder *b, IrNode *x);
IrNode *ir_acos(Builder *b, IrNode *x);
IrNode *ir_atan(Builder *b, IrNode *x);
IrNode *ir_atan2(Builder *b, IrNode *y, IrNode *x);
IrNode *ir_sinh(Builder *b, IrNode *x);
IrNode *ir_cosh(Builder *b, IrNode *x);
IrNode *ir_tanh(Builder *b, IrNode *x);
IrNode *ir_asinh(Builder *b, IrNode *x);
IrNode *ir_acosh(Builder *b, IrNode *x);
IrNode *ir_atanh(Builder *b, IrNode *x);

IrNode *ir_reciprocal(Builder *b, IrNode *x);
IrNode *ir_inverse_sqrt(Builder *b, IrNode *x);
IrNode *ir_clamp_float(Builder *b, IrNode *x, double low, double high); /* keeps NaN */
IrNode *ir_copy_sign(Builder *b, IrNode *magnitude, IrNode *sign);
IrNode *ir_is_nan(Builder *b, IrNode *x);
IrNode *ir_min_number(Builder *b, IrNode *x, IrNode *y); /* these prefer a number to NaN */
IrNode *ir_max_number(Builder *b, IrNode *x, IrNode *y);
IrNode *ir_ldexp(Builder *b, IrNode *x, IrNode *exponent);
IrNode *ir_frexp(Builder *b, IrNode *x, IrNode **exponent);
IrNode *ir_dot(Builder *b, IrNode *const *x, IrNode *const *y, uint32_t count);
