/* The operations of kernels that are an instruction of the processor, or a few, which LLVM would not find. */
#include "emitter.h"

#include <assert.h>

static LLVMValueRef as_elements(Emitter *e, LLVMValueRef words, IrType element)
{
    uint32_t count = e->lanes * ir_bits(IR_I32) / ir_bits(element);
    return LLVMBuildBitCast(e->builder, words, LLVMVectorType(e->types[element], count), "");
}

static LLVMValueRef round_to_int(Emitter *e, LLVMValueRef floats)
{
    static const char *const NAMES[ISA_COUNT] = {"llvm.x86.sse2.cvtps2dq", "llvm.x86.avx.cvt.ps2dq.256",
                                                 "llvm.x86.avx512.mask.cvtps2dq.512"};
    enum { CURRENT_ROUNDING = 4 };
    LLVMValueRef operands[] = {floats, LLVMConstNull(vector_type(e, IR_I32)),
                               LLVMConstAllOnes(e->types[IR_I16]), int32(e, CURRENT_ROUNDING)};
    return intrinsic(e, NAMES[e->isa], NULL, 0, operands, e->isa == ISA_AVX512 ? COUNT_OF(operands) : 1);
}

static LLVMValueRef dot_halves(Emitter *e, LLVMValueRef a, LLVMValueRef b)
{
    static const char *const NAMES[ISA_COUNT] = {"llvm.x86.sse2.pmadd.wd", "llvm.x86.avx2.pmadd.wd",
                                                 "llvm.x86.avx512.pmaddw.d.512"};
    return intrinsic(e, NAMES[e->isa], NULL, 0,
                     (LLVMValueRef[]){as_elements(e, a, IR_I16), as_elements(e, b, IR_I16)}, 2);
}

/* One permutation parts the low halves from the high, and serves both conversions. */
static LLVMValueRef from_half(Emitter *e, LLVMValueRef words, uint32_t half)
{
    LLVMValueRef halves = as_elements(e, words, IR_I16);
    halves = LLVMBuildShuffleVector(e->builder, halves, halves,
                                    lane_pattern(e, 2 * e->lanes, 0, e->lanes, 2, 1), "");
    halves = LLVMBuildFreeze(e->builder, halves, "");
    halves = LLVMBuildBitCast(e->builder, slice(e, halves, halves, half * e->lanes, e->lanes),
                              vector_type(e, IR_F16), "");
    return LLVMBuildFPExt(e->builder, halves, vector_type(e, IR_F32), "");
}

/* ---- Tables ---- */

static LLVMValueRef has_bit(Emitter *e, LLVMValueRef indices, uint32_t bit)
{
    /* As a sign, which is what AVX2 blends by. */
    LLVMTypeRef type = LLVMTypeOf(indices);
    uint32_t width = LLVMGetIntTypeWidth(LLVMGetElementType(type));
    LLVMValueRef moved =
        LLVMBuildShl(e->builder, indices, constant_like(type, width - 1 - __builtin_ctz(bit)), "");
    return LLVMBuildICmp(e->builder, LLVMIntSLT, moved, LLVMConstNull(type), "");
}

/* Permutes each piece of the table that an instruction can take, and chooses among the results. `indices`
 * has the type of the entries. */
static LLVMValueRef permute_table(Emitter *e, LLVMValueRef table, LLVMValueRef upper, LLVMValueRef indices,
                                  uint32_t entries)
{
    LLVMTypeRef type = LLVMTypeOf(indices);
    uint32_t size = LLVMGetVectorSize(type), entry_bytes = LLVMGetIntTypeWidth(LLVMGetElementType(type)) / 8;
    upper = upper ? upper : offset_by(e, table, (uint64_t)entries / 2 * entry_bytes);
    if (entries <= size)
        return intrinsic(e, e->isa == ISA_AVX512 ? "llvm.x86.avx512.permvar.si.512" : "llvm.x86.avx2.permd",
                         NULL, 0, (LLVMValueRef[]){load(e, type, table), indices}, 2);
    if (e->isa == ISA_AVX512 && entries == 2 * size)
        return intrinsic(
            e, size == LANES ? "llvm.x86.avx512.vpermi2var.d.512" : "llvm.x86.avx512.vpermi2var.hi.512", NULL,
            0, (LLVMValueRef[]){load(e, type, table), indices, load(e, type, upper)}, 3);
    LLVMValueRef low = permute_table(e, table, NULL, indices, entries / 2),
                 high = permute_table(e, upper, NULL, indices, entries / 2);
    return LLVMBuildSelect(e->builder, has_bit(e, indices, entries / 2), high, low, "");
}

/* The indices are read back one by one, which is faster than the extracts that LLVM would make of that. */
static LLVMValueRef load_each_entry(Emitter *e, LLVMValueRef table, LLVMValueRef indices, uint32_t count)
{
    LLVMTypeRef type = LLVMTypeOf(indices), entry = LLVMGetElementType(type);
    if (count <= UINT8_MAX)
        indices = LLVMBuildAnd(e->builder, indices, constant_like(type, count - 1), "");
    LLVMSetVolatile(LLVMBuildStore(e->builder, indices, e->image_arguments), true);
    LLVMValueRef entries = LLVMGetPoison(type);
    for (uint32_t i = 0; i < LLVMGetVectorSize(type); i++) {
        LLVMValueRef index =
            load(e, e->types[IR_I8], offset_by(e, e->image_arguments, i * LLVMGetIntTypeWidth(entry) / 8));
        LLVMSetVolatile(index, true);
        index = LLVMBuildZExt(e->builder, index, e->types[IR_I64], "");
        entries = LLVMBuildInsertElement(
            e->builder, entries, load(e, entry, LLVMBuildGEP2(e->builder, entry, table, &index, 1, "")),
            int32(e, i), "");
    }
    return entries;
}

static LLVMValueRef look_up(Emitter *e, const IrNode *node, IrType entry, uint32_t entries)
{
    LLVMValueRef table = as_pointer(e, node->operands[0]);
    LLVMValueRef indices = as_elements(e, vector(e, node->operands[1]), entry);
    bool permutes = e->isa == ISA_AVX512 || (e->isa == ISA_AVX2 && entries <= LANES);
    LLVMValueRef upper = node->operand_count > 2 ? as_pointer(e, node->operands[2]) : NULL;
    assert(permutes || !upper);
    return LLVMBuildBitCast(e->builder,
                            permutes ? permute_table(e, table, upper, indices, entries)
                                     : load_each_entry(e, table, indices, entries),
                            node_type(e, node), "");
}

LLVMValueRef emit_native(Emitter *e, const IrNode *node)
{
    assert(e->lanes == isa_lane_count(e->isa));
    switch (node->op) {
    case IR_ROUND_TO_INT: return round_to_int(e, vector(e, node->operands[0]));
    case IR_DOT_HALVES: return dot_halves(e, vector(e, node->operands[0]), vector(e, node->operands[1]));
    case IR_FROM_HALF: return from_half(e, vector(e, node->operands[0]), (uint32_t)node->immediate);
    case IR_LOOKUP: return look_up(e, node, IR_I32, (uint32_t)node->immediate);
    default: return look_up(e, node, IR_I16, UINT8_MAX + 1);
    }
}
