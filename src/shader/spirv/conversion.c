/* Conversions between numeric types, and reinterpretation of bits. */
#include "../maths.h"
#include "reader.h"

static IrNode *quantize_to_half(Builder *b, IrNode *x)
{
    IrNode *rounded = ir_convert(b, IR_FRESIZE, IR_F32, ir_convert(b, IR_FRESIZE, IR_F16, x));
    IrNode *is_denormal = ir_with_float(b, IR_FLT, ir_unary(b, IR_FABS, x), 0x1p-14);
    return ir_select(b, is_denormal, ir_copy_sign(b, ir_float(b, IR_F32, 0), x), rounded);
}

/* Rounds to nearest, then steps back where that went the wrong way. */
static IrNode *narrow(Reader *r, IrNode *x, IrType type)
{
    Builder *b = &r->builder;
    IrNode *nearest = ir_convert(b, IR_FRESIZE, type, x);
    uint32_t mode = decoration_or(r, word(r, 2), WHOLE, SpvDecorationFPRoundingMode, SpvFPRoundingModeRTE);
    if (mode != SpvFPRoundingModeRTZ)
        return nearest;
    IrNode *grew = ir_binary(b, IR_FLT, ir_unary(b, IR_FABS, x),
                             ir_unary(b, IR_FABS, ir_convert(b, IR_FRESIZE, x->type, nearest)));
    IrType bits = ir_integer_type(ir_bits(type));
    return ir_from_word(b, ir_binary(b, IR_ISUB, ir_to_word(b, nearest, bits), ir_to_word(b, grew, bits)),
                        type);
}

static IrNode *convert(Reader *r, IrNode *x)
{
    Builder *b = &r->builder;
    IrType type = result_type(r)->op == SpvOpTypePointer ? IR_I64 : result_type(r)->scalar;
    IrType wide = ir_is_narrow_float(type) ? IR_F32 : type;
    switch (opcode(r)) {
    case SpvOpConvertFToU: return ir_convert(b, IR_FLOAT_TO_U, type, x);
    case SpvOpConvertFToS: return ir_convert(b, IR_FLOAT_TO_S, type, x);
    case SpvOpConvertSToF: return ir_convert(b, IR_S_TO_FLOAT, wide, x);
    case SpvOpConvertUToF: return ir_convert(b, IR_U_TO_FLOAT, wide, x);
    case SpvOpSConvert: return ir_convert(b, IR_SRESIZE, type, x);
    case SpvOpFConvert: return narrow(r, x, type);
    case SpvOpQuantizeToF16: return quantize_to_half(b, x);
    default: return ir_convert(b, IR_URESIZE, type, x);
    }
}

void reinterpret(Reader *r, uint32_t index)
{
    Builder *b = &r->builder;
    uint32_t from_count = value_at(r, index)->type->scalar_count, count = result_type(r)->scalar_count;
    if (!from_count || !count || count > LANES)
        reject_instruction(r, "needs scalars or vectors");
    IrNode **from = scalars_at(r, index, from_count), *result[LANES];
    IrType type = scalar_types(r, result_type(r))[0];
    uint32_t from_bits = ir_bits(from[0]->type), bits = ir_bits(type);
    if (from_bits * from_count != bits * count)
        reject_instruction(r, "changes the number of bits");
    IrType wide = ir_integer_type(MAX(from_bits, bits));
    for (uint32_t i = 0; i < count; i++) {
        uint32_t first = i * bits / from_bits;
        IrNode *sum = ir_with(b, IR_USHR, ir_to_word(b, from[first], wide), i * bits % from_bits);
        for (uint32_t part = 1; part < bits / from_bits; part++)
            sum = ir_binary(
                b, IR_OR, sum,
                ir_with(b, IR_SHL, ir_to_word(b, from[first + part], wide), (int64_t)part * from_bits));
        result[i] = ir_from_word(b, sum, type);
    }
    define_result(r, result, count);
}

bool read_conversion(Reader *r)
{
    SpvOp op = opcode(r);
    if (op == SpvOpBitcast && result_type(r)->op == SpvOpTypePointer && result_type(r)->scalar_count > 1) {
        cast_pointer(r, 3);
        return true;
    }
    if (op == SpvOpBitcast) {
        reinterpret(r, 3);
        return true;
    }
    if ((op < SpvOpConvertFToU || op > SpvOpConvertPtrToU) && op != SpvOpConvertUToPtr)
        return false;
    Numbers x = numbers_at(r, 3);
    for (uint32_t i = 0; i < x.count; i++)
        x.at[i] = convert(r, x.at[i]);
    define_result(r, x.at, x.count);
    return true;
}
