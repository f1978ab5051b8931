/* Algebra on single nodes. The builder has moved the constant of a commutative operation to the right. Each
 * rule but fusing keeps every bit of the result, a NaN's payload apart. */
#include "builder.h"

#include <math.h>

static bool is_power_of_two(uint64_t value)
{
    return value && !(value & (value - 1));
}

/* The constant in `x op constant`, or NULL if the node is something else. */
static IrNode *constant_of(const IrNode *node, IrOp op)
{
    return node->op == op && ir_is_constant(node->operands[1]) ? node->operands[1] : NULL;
}

/* Constants move outwards, so that addresses a fixed distance apart share the rest of their arithmetic. */
static IrNode *simplify_sum(Builder *b, IrNode *x, IrNode *y)
{
    IrNode *in_x = constant_of(x, IR_IADD), *in_y = constant_of(y, IR_IADD);
    if (in_x && ir_is_constant(y))
        return ir_binary(b, IR_IADD, x->operands[0], ir_binary(b, IR_IADD, in_x, y));
    if (in_x)
        return ir_binary(b, IR_IADD, ir_binary(b, IR_IADD, x->operands[0], y), in_x);
    if (in_y)
        return ir_binary(b, IR_IADD, ir_binary(b, IR_IADD, x, y->operands[0]), in_y);
    return NULL;
}

static IrNode *simplify_scaling(Builder *b, IrNode *x, IrNode *factor)
{
    if (constant_of(x, IR_IMUL))
        return ir_binary(b, IR_IMUL, x->operands[0], ir_binary(b, IR_IMUL, x->operands[1], factor));
    if (constant_of(x, IR_IADD))
        return ir_binary(b, IR_IADD, ir_binary(b, IR_IMUL, x->operands[0], factor),
                         ir_binary(b, IR_IMUL, x->operands[1], factor));
    return NULL;
}

static IrNode *simplify_with_constant(Builder *b, IrOp op, IrNode *x, IrNode *y)
{
    uint64_t value = y->immediate, ones = ir_all_ones(y->type);
    bool never_above = x->type == IR_I32 && x->maximum <= value;
    switch (op) {
    case IR_IADD: return value == 0 ? x : simplify_sum(b, x, y);
    case IR_ISUB: return ir_with(b, IR_IADD, x, (int64_t)-value);
    case IR_IMUL: return value == 0 ? y : value == 1 ? x : simplify_scaling(b, x, y);
    case IR_SHL: return ir_with(b, IR_IMUL, x, (int64_t)((uint64_t)1 << value % ir_bits(x->type)));
    case IR_UDIV: return is_power_of_two(value) ? ir_with(b, IR_USHR, x, __builtin_ctzll(value)) : NULL;
    case IR_USHR:
    case IR_SSHR:
    case IR_UMAX: return value == 0 ? x : NULL;
    case IR_UMIN: return never_above ? x : NULL;
    case IR_AND:
        return value == 0 ? y : value == ones || (never_above && is_power_of_two(value + 1)) ? x : NULL;
    case IR_OR: return value == 0 ? x : value == ones ? y : NULL;
    case IR_XOR: return value == 0 ? x : constant_of(x, IR_XOR) == y ? x->operands[0] : NULL;
    case IR_ULT: return never_above && x->maximum < value ? ir_bool(b, true) : NULL;
    default: return NULL;
    }
}

static bool is_fusable_product(const IrNode *node)
{
    return node->op == IR_FMUL && !(node->flags & IR_EXACT);
}

static IrNode *fuse(Builder *b, IrNode *x, IrNode *y, bool subtract)
{
    if (is_fusable_product(y))
        return ir_fma(b, subtract ? ir_unary(b, IR_FNEG, y->operands[0]) : y->operands[0], y->operands[1], x);
    if (is_fusable_product(x))
        return ir_fma(b, x->operands[0], x->operands[1], subtract ? ir_unary(b, IR_FNEG, y) : y);
    return NULL;
}

static bool is_float_one(const IrNode *node)
{
    return ir_is_constant(node) && ir_float_value(node) == 1;
}

static bool has_exact_reciprocal(const IrNode *node)
{
    int exponent;
    return ir_is_constant(node) && fabs(frexp(ir_float_value(node), &exponent)) == 0.5 && exponent > -100 &&
           exponent < 100;
}

static IrNode *multiply_by_reciprocal(Builder *b, const IrNode *division)
{
    IrNode product = *division;
    IrNode *factors[] = {division->operands[0],
                         ir_float(b, product.type, 1 / ir_float_value(division->operands[1]))};
    product.op = IR_FMUL;
    product.operands = factors;
    return ir_emit(b, &product);
}

/* Whether equal values are one node depends on the rest of the shader, and must not decide a fusion. */
static bool are_same(const Builder *b, const IrNode *x, const IrNode *y)
{
    return x == y && !b->fuses;
}

static IrNode *simplify_select(Builder *b, IrNode *condition, IrNode *x, IrNode *y)
{
    if (ir_is_constant(condition) || are_same(b, x, y))
        return condition->immediate ? x : y;
    if (constant_of(condition, IR_XOR))
        return ir_select(b, condition->operands[0], y, x);
    if (x->type == IR_BOOL)
        return ir_binary(b, IR_OR, ir_binary(b, IR_AND, condition, x),
                         ir_binary(b, IR_AND, ir_not(b, condition), y));
    return NULL;
}

/* Whether an F32 is sure to be a value that an F16 can hold. */
static bool is_half(const IrNode *x, uint32_t depth)
{
    if (ir_is_constant(x))
        return ir_float_value(
                   &(IrNode){.type = IR_F16, .immediate = ir_float_to_bits(IR_F16, ir_float_value(x))}) ==
               ir_float_value(x);
    if (x->op == IR_FRESIZE)
        return x->operands[0]->type == IR_F16;
    bool chooses = x->op == IR_FMIN || x->op == IR_FMAX || x->op == IR_FNEG || x->op == IR_FABS;
    return chooses && depth && is_half(x->operands[0], depth - 1) &&
           is_half(x->operands[x->operand_count - 1], depth - 1);
}

/* Arithmetic on halves rounds after each step, which a minimum or a sign does not need. */
static IrNode *skip_rounding(const Builder *b, const IrNode *widening)
{
    enum { MAX_DEPTH = 4 };
    const IrNode *half = widening->operands[0];
    bool is_round_trip = widening->type == IR_F32 && half->op == IR_FRESIZE && half->type == IR_F16 &&
                         half->operands[0]->type == IR_F32;
    return is_round_trip && !b->fuses && is_half(half->operands[0], MAX_DEPTH) ? half->operands[0] : NULL;
}

IrNode *ir_simplify(Builder *b, const IrNode *node)
{
    if (!node->operand_count)
        return NULL;
    IrNode *x = node->operands[0], *y = node->operands[node->operand_count > 1];
    if (ir_traits(node->op) & IR_ON_INTEGERS && ir_is_constant(y))
        return simplify_with_constant(b, node->op, x, y);
    switch (node->op) {
    case IR_IADD: return simplify_sum(b, x, y);
    case IR_AND:
    case IR_OR: return are_same(b, x, y) ? x : NULL;
    case IR_IEQ: return are_same(b, x, y) ? ir_bool(b, true) : NULL;
    case IR_FADD:
    case IR_FSUB: return b->fuses && !(node->flags & IR_EXACT) ? fuse(b, x, y, node->op == IR_FSUB) : NULL;
    case IR_FMUL: return is_float_one(y) ? x : is_float_one(x) ? y : NULL;
    case IR_FDIV: return has_exact_reciprocal(y) ? multiply_by_reciprocal(b, node) : NULL;
    case IR_FNEG: return x->op == IR_FNEG ? x->operands[0] : NULL;
    case IR_FRESIZE: return skip_rounding(b, node);
    case IR_SELECT: return simplify_select(b, x, y, node->operands[2]);
    case IR_BITCAST:
        return x->op == IR_BITCAST ? ir_convert(b, IR_BITCAST, node->type, x->operands[0]) : NULL;
    default: return NULL;
    }
}
