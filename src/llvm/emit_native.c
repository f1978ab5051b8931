/* The operations that are an instruction of the processor, or a few, which LLVM would not find. */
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

/* An instruction that takes two registers and gives one, over as many as the lanes fill. */
static LLVMValueRef by_registers(Emitter *e, const char *name, LLVMValueRef x, LLVMValueRef y)
{
    uint32_t count = e->lanes / isa_lane_count(e->isa), size = LLVMGetVectorSize(LLVMTypeOf(x)) / count;
    LLVMValueRef parts[LANES / 4];
    for (uint32_t i = 0; i < count; i++)
        parts[i] =
            intrinsic(e, name, NULL, 0,
                      (LLVMValueRef[]){slice(e, x, x, i * size, size), slice(e, y, y, i * size, size)}, 2);
    return concatenate(e, parts, count);
}

static LLVMValueRef dot_halves(Emitter *e, LLVMValueRef a, LLVMValueRef b)
{
    static const char *const NAMES[ISA_COUNT] = {"llvm.x86.sse2.pmadd.wd", "llvm.x86.avx2.pmadd.wd",
                                                 "llvm.x86.avx512.pmaddw.d.512"};
    return by_registers(e, NAMES[e->isa], as_elements(e, a, IR_I16), as_elements(e, b, IR_I16));
}

/* The bits that may be set, as far as masks and shifts nearby show. */
static uint32_t possible_bits(const IrNode *word, uint32_t depth)
{
    if (word->op == IR_CONSTANT)
        return (uint32_t)word->immediate;
    if (!depth || word->operand_count != 2 || !(ir_traits(word->op) & IR_ON_INTEGERS))
        return UINT32_MAX;
    uint32_t x = possible_bits(word->operands[0], depth - 1), y = possible_bits(word->operands[1], depth - 1);
    bool is_by_constant = word->operands[1]->op == IR_CONSTANT;
    return word->op == IR_AND                                                    ? x & y
           : word->op == IR_OR                                                   ? x | y
           : word->op == IR_USHR && is_by_constant                               ? x >> y % 32
           : word->op == IR_IMUL && is_by_constant && __builtin_popcount(y) == 1 ? x * y
                                                                                 : UINT32_MAX;
}

/* The even bytes of each word, or the odd ones, each extended to half of it. */
static LLVMValueRef widen_bytes(Emitter *e, LLVMValueRef words, bool odd, bool is_signed)
{
    LLVMValueRef halves = as_elements(e, words, IR_I16), eight = constant_like(LLVMTypeOf(halves), 8);
    return LLVMBuildBinOp(e->builder, is_signed ? LLVMAShr : LLVMLShr,
                          odd ? halves : LLVMBuildShl(e->builder, halves, eight, ""), eight, "");
}

LLVMValueRef emit_dot_bytes(Emitter *e, const IrNode *node)
{
    static const char *const PAIRS[ISA_COUNT] = {
        [ISA_AVX2] = "llvm.x86.avx2.pmadd.ub.sw", [ISA_AVX512] = "llvm.x86.avx512.pmaddubs.w.512"};
    LLVMValueRef words[] = {vector(e, node->operands[0]), vector(e, node->operands[1])}, sums[2];
    bool is_signed[] = {node->immediate & 1, node->immediate >> 1};
    /* That takes unsigned bytes and signed ones. It cannot saturate if one side has seven bits, as quantised
     * weights do, or six against unsigned bytes. */
    for (uint32_t i = 0; i < 2 && PAIRS[e->isa] && e->shader->optimise; i++) {
        if (possible_bits(node->operands[i], 4) & (is_signed[!i] ? 0x80808080 : 0xc0c0c0c0))
            continue;
        uint32_t first = is_signed[!i] ? i : !i;
        LLVMValueRef pairs = by_registers(e, PAIRS[e->isa], as_elements(e, words[first], IR_I8),
                                          as_elements(e, words[!first], IR_I8));
        return dot_halves(e, pairs, constant_like(LLVMTypeOf(pairs), 1));
    }
    for (uint32_t odd = 0; odd < 2; odd++)
        sums[odd] = dot_halves(e, widen_bytes(e, words[0], odd, is_signed[0]),
                               widen_bytes(e, words[1], odd, is_signed[1]));
    return LLVMBuildAdd(e->builder, sums[0], sums[1], "");
}

/* One permutation parts the low halves from the high, and serves both conversions. */
static LLVMValueRef from_half(Emitter *e, LLVMValueRef words, uint32_t half)
{
    LLVMValueRef halves = as_elements(e, words, IR_I16);
    halves = LLVMBuildShuffleVector(e->builder, halves, halves,
                                    lane_pattern(e, 2 * e->lanes, 0, e->lanes, 2, 1), "");
    halves = LLVMBuildFreeze(e->builder, halves, "");
    halves = as_half(e, slice(e, halves, halves, half * e->lanes, e->lanes));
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
