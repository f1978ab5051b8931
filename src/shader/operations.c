/* Shorthands for making common nodes. */
#include "builder.h"

IrNode *ir_unary(Builder *b, IrOp op, IrNode *x)
{
    return ir_op(b, op, x->type, 0, 1, &x);
}

IrNode *ir_binary(Builder *b, IrOp op, IrNode *x, IrNode *y)
{
    return ir_op(b, op, ir_traits(op) & IR_COMPARES ? IR_BOOL : x->type, 0, 2, (IrNode *[]){x, y});
}

IrNode *ir_with(Builder *b, IrOp op, IrNode *x, int64_t constant)
{
    return ir_binary(b, op, x, ir_constant(b, x->type, (uint64_t)constant));
}

IrNode *ir_with_float(Builder *b, IrOp op, IrNode *x, double constant)
{
    return ir_binary(b, op, x, ir_float(b, x->type, constant));
}

static bool can_convert(IrOp op, IrType to, IrType from)
{
    switch (op) {
    case IR_URESIZE:
    case IR_SRESIZE: return ir_is_integer(from) && ir_is_integer(to);
    case IR_WIDEN_INDEX: return ir_is_integer(from) && to == IR_I64;
    case IR_FRESIZE: return ir_is_float(from) && ir_is_float(to);
    case IR_FLOAT_TO_U:
    case IR_FLOAT_TO_S: return from > IR_F16 && ir_is_integer(to);
    case IR_U_TO_FLOAT:
    case IR_S_TO_FLOAT: return ir_is_integer(from) && to > IR_F16;
    default: return ir_bits(from) == ir_bits(to);
    }
}

/* A BF16 is the high half of an F32. Rounding is to the nearest even, and a NaN stays one. */
static IrNode *resize_brain_float(Builder *b, IrType type, IrNode *x)
{
    if (x->type == IR_BF16)
        return ir_convert(b, IR_FRESIZE, type,
                          ir_from_word(b, ir_with(b, IR_SHL, ir_to_word(b, x, IR_I32), 16), IR_F32));
    x = ir_convert(b, IR_FRESIZE, IR_F32, x);
    IrNode *bits = ir_to_word(b, x, IR_I32), *is_odd = ir_with(b, IR_AND, ir_with(b, IR_USHR, bits, 16), 1);
    IrNode *rounded = ir_with(b, IR_IADD, ir_binary(b, IR_IADD, bits, is_odd), INT16_MAX);
    IrNode *quiet = ir_with(b, IR_OR, bits, 1 << 22);
    return ir_from_word(b, ir_with(b, IR_USHR, ir_select(b, ir_binary(b, IR_FEQ, x, x), rounded, quiet), 16),
                        IR_BF16);
}

IrNode *ir_convert(Builder *b, IrOp op, IrType type, IrNode *x)
{
    if (!can_convert(op, type, x->type))
        ir_fail(b->shader, "a conversion has the wrong types");
    if (type == x->type)
        return x;
    if (op == IR_FRESIZE && (type == IR_BF16 || x->type == IR_BF16))
        return resize_brain_float(b, type, x);
    return ir_op(b, op, type, 0, 1, &x);
}

IrNode *ir_to_word(Builder *b, IrNode *x, IrType word)
{
    if (x->type == IR_BOOL)
        return ir_select(b, x, ir_constant(b, word, 1), ir_constant(b, word, 0));
    return ir_convert(b, IR_URESIZE, word, ir_convert(b, IR_BITCAST, ir_integer_type(ir_bits(x->type)), x));
}

IrNode *ir_from_word(Builder *b, IrNode *word, IrType type)
{
    if (type == IR_BOOL)
        return ir_nonzero(b, word);
    return ir_convert(b, IR_BITCAST, type, ir_convert(b, IR_URESIZE, ir_integer_type(ir_bits(type)), word));
}

IrNode *ir_select(Builder *b, IrNode *condition, IrNode *x, IrNode *y)
{
    if (condition->type != IR_BOOL || x->type != y->type)
        ir_fail(b->shader, "a selection has the wrong types");
    return ir_op(b, IR_SELECT, x->type, 0, 3, (IrNode *[]){condition, x, y});
}

IrNode *ir_fma(Builder *b, IrNode *x, IrNode *y, IrNode *z)
{
    return ir_op(b, IR_FMA, x->type, 0, 3, (IrNode *[]){x, y, z});
}

IrNode *ir_remainder(Builder *b, IrNode *x, IrNode *y)
{
    if (ir_is_constant(y) && __builtin_popcountll(y->immediate) == 1)
        return ir_with(b, IR_AND, x, (int64_t)(y->immediate - 1));
    return ir_binary(b, IR_ISUB, x, ir_binary(b, IR_IMUL, ir_binary(b, IR_UDIV, x, y), y));
}

IrNode *ir_add_saturating(Builder *b, IrNode *x, IrNode *y, bool is_signed)
{
    IrNode *sum = ir_binary(b, IR_IADD, x, y);
    if (!is_signed)
        return ir_select(b, ir_binary(b, IR_ULT, sum, x), ir_constant(b, x->type, UINT64_MAX), sum);
    IrNode *overflows = ir_with(
        b, IR_SLT, ir_binary(b, IR_AND, ir_binary(b, IR_XOR, sum, x), ir_binary(b, IR_XOR, sum, y)), 0);
    IrNode *limit = ir_with(b, IR_XOR, ir_with(b, IR_SSHR, x, ir_bits(x->type) - 1),
                            (int64_t)(ir_all_ones(x->type) >> 1));
    return ir_select(b, overflows, limit, sum);
}

IrNode *ir_not(Builder *b, IrNode *x)
{
    return ir_with(b, IR_XOR, x, -1);
}

IrNode *ir_nonzero(Builder *b, IrNode *x)
{
    return ir_not(b, ir_with(b, IR_IEQ, x, 0));
}

IrNode *ir_u32(Builder *b, uint32_t value)
{
    return ir_constant(b, IR_I32, value);
}

IrNode *ir_bool(Builder *b, bool value)
{
    return ir_constant(b, IR_BOOL, value);
}

IrNode *ir_float(Builder *b, IrType type, double value)
{
    return ir_constant(b, type, ir_float_to_bits(type, value));
}

IrNode *ir_leaf(Builder *b, IrOp op)
{
    bool is_address = op == IR_CALL || op == IR_CONSTANT_DATA || op == IR_FRAME;
    return ir_op(b, op, is_address ? IR_I64 : IR_I32, 0, 0, NULL);
}

IrNode *ir_extract(Builder *b, IrNode *source, uint32_t component)
{
    return ir_op(b, IR_EXTRACT, source->type, component, 1, &source);
}

IrNode *ir_permute(Builder *b, IrNode *value, uint32_t (*source)(uint32_t lane, uint32_t argument),
                   uint32_t argument)
{
    uint64_t sources = 0;
    for (uint32_t lane = 0; lane < LANES; lane++)
        sources |= (uint64_t)(source(lane, argument) % LANES) << 4 * lane;
    return ir_op(b, IR_PERMUTE, value->type, sources, 1, &value);
}

uint32_t ir_lane_xor(uint32_t lane, uint32_t bits)
{
    return lane ^ bits;
}

/* ---- Memory ---- */

Address ir_advance(Builder *b, Address address, uint32_t bytes)
{
    address.offset = ir_with(b, IR_IADD, address.offset, bytes);
    return address;
}

/* The first three operands are left for the address. */
static IrNode *emit_access(Builder *b, Address address, uint32_t bytes, IrNode *model)
{
    if (address.base->type != IR_I64 || address.offset->type != IR_I32 || !bytes)
        ir_fail(b->shader, "a memory access has the wrong types");
    model->operands[0] = address.base;
    model->operands[1] = address.offset;
    model->operands[2] = address.size
                             ? ir_with(b, IR_ISUB, ir_with(b, IR_UMAX, address.size, bytes - 1), bytes - 1)
                             : ir_u32(b, 0);
    model->flags = address.flags | (address.size ? 0 : IR_IN_BOUNDS);
    return ir_emit(b, model);
}

void ir_load(Builder *b, Address address, IrType type, uint32_t count, IrNode **values)
{
    IrNode *operands[3];
    IrNode model = {
        .op = IR_LOAD, .type = type, .immediate = count, .operand_count = 3, .operands = operands};
    IrNode *load = emit_access(b, address, ir_bits(type) / 8 * count, &model);
    for (uint32_t i = 0; i < count; i++)
        values[i] = ir_extract(b, load, i);
}

void ir_store(Builder *b, Address address, uint32_t count, IrNode **values)
{
    IrNode *operands[3 + IR_MAX_COMPONENTS];
    for (uint32_t i = 0; i < count; i++) {
        if (values[i]->type != values[0]->type)
            ir_fail(b->shader, "a stored vector has components of different types");
        operands[3 + i] = values[i];
    }
    emit_access(b, address, ir_bits(values[0]->type) / 8 * count,
                &(IrNode){.op = IR_STORE, .operand_count = 3 + count, .operands = operands});
}

IrNode *ir_atomic(Builder *b, Address address, IrAtomic atomic, IrNode *value, IrNode *comparand)
{
    bool is_float = ir_is_float(value->type), moves_bits = atomic <= IR_ATOMIC_EXCHANGE;
    if (comparand->type != value->type || (!moves_bits && is_float != (atomic >= IR_ATOMIC_FADD)))
        ir_fail(b->shader, "an atomic has the wrong types");
    IrNode *operands[] = {NULL, NULL, NULL, value, comparand};
    IrNode model = {
        .op = IR_ATOMIC, .type = value->type, .immediate = atomic, .operand_count = 5, .operands = operands};
    return emit_access(b, address, ir_bits(value->type) / 8, &model);
}

IrNode *ir_load_scalar(Builder *b, Address address, IrType type)
{
    IrNode *value;
    ir_load(b, address, type, 1, &value);
    return value;
}

IrNode *ir_load_field(Builder *b, IrNode *structure, size_t offset, IrType type)
{
    return ir_load_scalar(b, (Address){structure, ir_u32(b, (uint32_t)offset), NULL, IR_READ_ONLY}, type);
}
