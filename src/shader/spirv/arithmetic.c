/* Arithmetic, logic, comparisons, bit fields and derivatives. */
#include "../maths.h"
#include "reader.h"

#include <math.h>

enum { SWAPPED = 1, NEGATED = 2, BOTH_WAYS = 4 };

/* Instructions that are one IR operation. An unordered comparison negates the opposite ordered one. */
static const struct {
    IrOp op;
    uint32_t how;
} DIRECT[] = {
    [SpvOpFNegate] = {IR_FNEG},
    [SpvOpIAdd] = {IR_IADD},
    [SpvOpFAdd] = {IR_FADD},
    [SpvOpISub] = {IR_ISUB},
    [SpvOpFSub] = {IR_FSUB},
    [SpvOpIMul] = {IR_IMUL},
    [SpvOpFMul] = {IR_FMUL},
    [SpvOpUDiv] = {IR_UDIV},
    [SpvOpSDiv] = {IR_SDIV},
    [SpvOpFDiv] = {IR_FDIV},
    [SpvOpLogicalEqual] = {IR_XOR, NEGATED},
    [SpvOpLogicalNotEqual] = {IR_XOR},
    [SpvOpLogicalOr] = {IR_OR},
    [SpvOpLogicalAnd] = {IR_AND},
    [SpvOpIEqual] = {IR_IEQ},
    [SpvOpINotEqual] = {IR_IEQ, NEGATED},
    [SpvOpUGreaterThan] = {IR_ULT, SWAPPED},
    [SpvOpSGreaterThan] = {IR_SLT, SWAPPED},
    [SpvOpUGreaterThanEqual] = {IR_ULT, NEGATED},
    [SpvOpSGreaterThanEqual] = {IR_SLT, NEGATED},
    [SpvOpULessThan] = {IR_ULT},
    [SpvOpSLessThan] = {IR_SLT},
    [SpvOpULessThanEqual] = {IR_ULT, SWAPPED | NEGATED},
    [SpvOpSLessThanEqual] = {IR_SLT, SWAPPED | NEGATED},
    [SpvOpFOrdEqual] = {IR_FEQ},
    [SpvOpFUnordEqual] = {IR_FLT, BOTH_WAYS | NEGATED},
    [SpvOpFOrdNotEqual] = {IR_FLT, BOTH_WAYS},
    [SpvOpFUnordNotEqual] = {IR_FEQ, NEGATED},
    [SpvOpFOrdLessThan] = {IR_FLT},
    [SpvOpFUnordLessThan] = {IR_FLE, SWAPPED | NEGATED},
    [SpvOpFOrdGreaterThan] = {IR_FLT, SWAPPED},
    [SpvOpFUnordGreaterThan] = {IR_FLE, NEGATED},
    [SpvOpFOrdLessThanEqual] = {IR_FLE},
    [SpvOpFUnordLessThanEqual] = {IR_FLT, SWAPPED | NEGATED},
    [SpvOpFOrdGreaterThanEqual] = {IR_FLE, SWAPPED},
    [SpvOpFUnordGreaterThanEqual] = {IR_FLT, NEGATED},
    [SpvOpShiftRightLogical] = {IR_USHR},
    [SpvOpShiftRightArithmetic] = {IR_SSHR},
    [SpvOpShiftLeftLogical] = {IR_SHL},
    [SpvOpBitwiseOr] = {IR_OR},
    [SpvOpBitwiseXor] = {IR_XOR},
    [SpvOpBitwiseAnd] = {IR_AND},
    [SpvOpBitReverse] = {IR_REVERSE_BITS},
};

static IrNode *direct(Builder *b, SpvOp spirv, IrNode *x, IrNode *y)
{
    IrOp op = DIRECT[spirv].op;
    uint32_t how = DIRECT[spirv].how;
    if (op == IR_FNEG || op == IR_REVERSE_BITS)
        return ir_unary(b, op, x);
    if (op == IR_SHL || op == IR_USHR || op == IR_SSHR)
        y = ir_convert(b, IR_URESIZE, x->type, y);
    IrNode *result = how & SWAPPED ? ir_binary(b, op, y, x) : ir_binary(b, op, x, y);
    if (how & BOTH_WAYS)
        result = ir_binary(b, IR_OR, result, ir_binary(b, op, y, x));
    return how & NEGATED ? ir_not(b, result) : result;
}

static IrNode *integer_remainder(Builder *b, IrOp divide, IrNode *x, IrNode *y)
{
    if (divide == IR_UDIV)
        return ir_remainder(b, x, y);
    return ir_binary(b, IR_ISUB, x, ir_binary(b, IR_IMUL, ir_binary(b, divide, x, y), y));
}

static IrNode *signed_modulo(Builder *b, IrNode *x, IrNode *y)
{
    IrNode *rest = integer_remainder(b, IR_SDIV, x, y);
    IrNode *has_wrong_sign =
        ir_binary(b, IR_AND, ir_nonzero(b, rest), ir_with(b, IR_SLT, ir_binary(b, IR_XOR, rest, y), 0));
    return ir_select(b, has_wrong_sign, ir_binary(b, IR_IADD, rest, y), rest);
}

static IrNode *float_remainder(Builder *b, IrOp round, IrNode *x, IrNode *y)
{
    return ir_binary(b, IR_FSUB, x,
                     ir_binary(b, IR_FMUL, y, ir_unary(b, round, ir_binary(b, IR_FDIV, x, y))));
}

static IrNode *bit_field(Reader *r, IrNode *base, IrNode *inserted)
{
    Builder *b = &r->builder;
    bool inserts = opcode(r) == SpvOpBitFieldInsert;
    uint32_t first = inserts ? 5 : 4;
    IrNode *offset = ir_convert(b, IR_URESIZE, base->type, scalar_at(r, first));
    IrNode *count = ir_convert(b, IR_URESIZE, base->type, scalar_at(r, first + 1));
    IrNode *spare = ir_binary(b, IR_ISUB, ir_constant(b, base->type, ir_bits(base->type)), count);
    IrNode *is_empty = ir_with(b, IR_IEQ, count, 0);
    if (!inserts) {
        IrNode *at_top = ir_binary(b, IR_SHL, base, ir_binary(b, IR_ISUB, spare, offset));
        return ir_select(b, is_empty, ir_constant(b, base->type, 0),
                         ir_binary(b, opcode(r) == SpvOpBitFieldSExtract ? IR_SSHR : IR_USHR, at_top, spare));
    }
    IrNode *mask =
        ir_binary(b, IR_SHL, ir_binary(b, IR_USHR, ir_constant(b, base->type, UINT64_MAX), spare), offset);
    IrNode *changes =
        ir_binary(b, IR_AND, ir_binary(b, IR_XOR, base, ir_binary(b, IR_SHL, inserted, offset)), mask);
    return ir_select(b, is_empty, base, ir_binary(b, IR_XOR, base, changes));
}

static uint32_t lane_with(uint32_t lane, uint32_t bits)
{
    return lane | bits;
}

static uint32_t lane_without(uint32_t lane, uint32_t bits)
{
    return lane & ~bits;
}

/* `axis` is the lane bit of x or y. */
static IrNode *derivative(Builder *b, IrNode *x, uint32_t axis, bool coarse)
{
    IrNode *far = ir_permute(b, x, lane_with, axis), *near = ir_permute(b, x, lane_without, axis);
    IrNode *fine = ir_binary(b, IR_FSUB, far, near);
    return coarse ? ir_permute(b, fine, lane_without, 3) : fine;
}

static IrNode *derivative_width(Builder *b, IrNode *x, bool coarse)
{
    return ir_binary(b, IR_FADD, ir_unary(b, IR_FABS, derivative(b, x, 1, coarse)),
                     ir_unary(b, IR_FABS, derivative(b, x, 2, coarse)));
}

static IrNode *component(Reader *r, IrNode *x, IrNode *y)
{
    Builder *b = &r->builder;
    switch (opcode(r)) {
    case SpvOpSNegate: return ir_binary(b, IR_ISUB, ir_constant(b, x->type, 0), x);
    case SpvOpNot:
    case SpvOpLogicalNot: return ir_not(b, x);
    case SpvOpUMod: return integer_remainder(b, IR_UDIV, x, y);
    case SpvOpSRem: return integer_remainder(b, IR_SDIV, x, y);
    case SpvOpSMod: return signed_modulo(b, x, y);
    case SpvOpFRem: return float_remainder(b, IR_TRUNC, x, y);
    case SpvOpFMod: return float_remainder(b, IR_FLOOR, x, y);
    case SpvOpIsNan: return ir_is_nan(b, x);
    case SpvOpIsInf: return ir_with_float(b, IR_FEQ, ir_unary(b, IR_FABS, x), INFINITY);
    case SpvOpBitCount: return ir_convert(b, IR_URESIZE, result_type(r)->scalar, ir_unary(b, IR_POPCOUNT, x));
    case SpvOpBitFieldInsert:
    case SpvOpBitFieldSExtract:
    case SpvOpBitFieldUExtract: return bit_field(r, x, y);
    case SpvOpDPdx:
    case SpvOpDPdxFine:
    case SpvOpDPdxCoarse: return derivative(b, x, 1, opcode(r) == SpvOpDPdxCoarse);
    case SpvOpDPdy:
    case SpvOpDPdyFine:
    case SpvOpDPdyCoarse: return derivative(b, x, 2, opcode(r) == SpvOpDPdyCoarse);
    case SpvOpFwidth:
    case SpvOpFwidthFine:
    case SpvOpFwidthCoarse: return derivative_width(b, x, opcode(r) == SpvOpFwidthCoarse);
    default: return opcode(r) < COUNT_OF(DIRECT) && DIRECT[opcode(r)].op ? direct(b, opcode(r), x, y) : NULL;
    }
}

static IrNode *multiply_high(Builder *b, IrNode *x, IrNode *y, bool is_signed)
{
    uint32_t bits = ir_bits(x->type);
    if (bits < 64) {
        IrOp extend = is_signed ? IR_SRESIZE : IR_URESIZE;
        IrNode *product =
            ir_binary(b, IR_IMUL, ir_convert(b, extend, IR_I64, x), ir_convert(b, extend, IR_I64, y));
        return ir_convert(b, IR_URESIZE, x->type, ir_with(b, IR_USHR, product, bits));
    }
    IrNode *x_low = ir_with(b, IR_AND, x, UINT32_MAX), *x_high = ir_with(b, IR_USHR, x, 32);
    IrNode *y_low = ir_with(b, IR_AND, y, UINT32_MAX), *y_high = ir_with(b, IR_USHR, y, 32);
    IrNode *first = ir_binary(b, IR_IADD, ir_binary(b, IR_IMUL, x_high, y_low),
                              ir_with(b, IR_USHR, ir_binary(b, IR_IMUL, x_low, y_low), 32));
    IrNode *second =
        ir_binary(b, IR_IADD, ir_binary(b, IR_IMUL, x_low, y_high), ir_with(b, IR_AND, first, UINT32_MAX));
    IrNode *high =
        ir_binary(b, IR_IADD, ir_binary(b, IR_IMUL, x_high, y_high),
                  ir_binary(b, IR_IADD, ir_with(b, IR_USHR, first, 32), ir_with(b, IR_USHR, second, 32)));
    if (!is_signed)
        return high;
    high = ir_binary(b, IR_ISUB, high, ir_binary(b, IR_AND, ir_with(b, IR_SSHR, x, 63), y));
    return ir_binary(b, IR_ISUB, high, ir_binary(b, IR_AND, ir_with(b, IR_SSHR, y, 63), x));
}

static void read_with_two_results(Reader *r)
{
    Builder *b = &r->builder;
    Numbers x = numbers_at(r, 3), y = numbers_like(r, 4, x.count);
    IrNode *result[2 * COUNT_OF(x.at)];
    IrOp op = opcode(r) == SpvOpIAddCarry ? IR_IADD : opcode(r) == SpvOpISubBorrow ? IR_ISUB : IR_IMUL;
    for (uint32_t i = 0; i < x.count; i++) {
        IrNode *low = result[i] = ir_binary(b, op, x.at[i], y.at[i]);
        result[x.count + i] =
            op == IR_IMUL
                ? multiply_high(b, x.at[i], y.at[i], opcode(r) == SpvOpSMulExtended)
                : ir_to_word(b, ir_binary(b, IR_ULT, op == IR_IADD ? low : x.at[i], y.at[i]), low->type);
    }
    define_result(r, result, 2 * x.count);
}

/* NULL unless the operand is up to four bytes. */
static IrNode *packed_bytes(Reader *r, uint32_t index)
{
    Builder *b = &r->builder;
    Numbers parts = numbers_at(r, index);
    if (parts.count == 1)
        return ir_convert(b, IR_URESIZE, IR_I32, parts.at[0]);
    if (parts.at[0]->type != IR_I8 || parts.count > 4)
        return NULL;
    IrNode *packed = ir_u32(b, 0);
    for (uint32_t i = 0; i < parts.count; i++)
        packed = ir_binary(b, IR_OR, packed,
                           ir_with(b, IR_SHL, ir_to_word(b, parts.at[i], IR_I32), 8 * (int64_t)i));
    return packed;
}

/* `signs` has a bit for each operand. */
static IrNode *integer_dot(Reader *r, IrType type, uint32_t signs)
{
    Builder *b = &r->builder;
    IrNode *packed[] = {packed_bytes(r, 3), packed_bytes(r, 4)};
    if (packed[0] && packed[1])
        return ir_convert(b, IR_SRESIZE, type, ir_op(b, IR_DOT_BYTES, IR_I32, signs, 2, packed));
    Numbers x = numbers_at(r, 3), y = numbers_like(r, 4, x.count);
    IrNode *sum = ir_constant(b, type, 0);
    for (uint32_t i = 0; i < x.count; i++)
        sum =
            ir_binary(b, IR_IADD, sum,
                      ir_binary(b, IR_IMUL, ir_convert(b, signs & 1 ? IR_SRESIZE : IR_URESIZE, type, x.at[i]),
                                ir_convert(b, signs & 2 ? IR_SRESIZE : IR_URESIZE, type, y.at[i])));
    return sum;
}

static void read_integer_dot(Reader *r)
{
    bool accumulates = opcode(r) >= SpvOpSDotAccSat;
    uint32_t kind = opcode(r) - (accumulates ? SpvOpSDotAccSat - SpvOpSDot : 0);
    IrNode *sum = integer_dot(r, result_type(r)->scalar, (kind != SpvOpUDot) | (kind == SpvOpSDot) << 1);
    if (accumulates)
        sum = ir_add_saturating(&r->builder, sum, scalar_at(r, 5), kind != SpvOpUDot);
    define_result(r, &sum, 1);
}

static void read_reduction(Reader *r, IrOp op)
{
    Numbers x = numbers_at(r, 3);
    for (uint32_t i = 1; i < x.count; i++)
        x.at[0] = ir_binary(&r->builder, op, x.at[0], x.at[i]);
    define_result(r, x.at, 1);
}

static bool is_componentwise(SpvOp op)
{
    return (op >= SpvOpSNegate && op <= SpvOpFMod) || (op >= SpvOpIsNan && op <= SpvOpFwidthCoarse);
}

bool read_arithmetic(Reader *r)
{
    SpvOp op = opcode(r);
    if (op >= SpvOpIAddCarry && op <= SpvOpSMulExtended) {
        read_with_two_results(r);
    } else if (op >= SpvOpSDot && op <= SpvOpSUDotAccSat) {
        read_integer_dot(r);
    } else if (op == SpvOpAny || op == SpvOpAll) {
        read_reduction(r, op == SpvOpAny ? IR_OR : IR_AND);
    } else if (is_componentwise(op)) {
        bool is_binary = word_count(r) > 4 && op != SpvOpBitFieldSExtract && op != SpvOpBitFieldUExtract;
        Numbers x = numbers_at(r, 3), y = is_binary ? numbers_like(r, 4, x.count) : x;
        for (uint32_t i = 0; i < x.count; i++) {
            x.at[i] = component(r, x.at[i], y.at[i]);
            if (!x.at[i])
                return false;
        }
        define_result(r, x.at, x.count);
    } else {
        return false;
    }
    return true;
}
