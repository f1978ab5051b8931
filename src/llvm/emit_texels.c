/* How kernels load and store texels. A load for each lane, and a transposition, beat the gather instructions.
 */
#include "emit_memory.h"

#include <assert.h>

/* ---- At an offset for each lane ---- */

/* Volatile, since reading them one by one is faster than the extracts that LLVM would make of that. */
static LLVMValueRef offset_of_lane(Emitter *e, const IrNode *node, uint32_t lane)
{
    LLVMValueRef offset =
        load(e, e->types[IR_I32], offset_by(e, as_pointer(e, node->operands[0]), lane * sizeof(uint32_t)));
    LLVMSetVolatile(offset, true);
    return LLVMBuildZExt(e->builder, offset, e->types[IR_I64], "");
}

static LLVMValueRef load_words(Emitter *e, const IrNode *address, LLVMValueRef offset, uint32_t words)
{
    LLVMTypeRef type = words == 2 ? e->types[IR_F64] : LLVMVectorType(e->types[IR_F32], words);
    return load(e, type, LLVMBuildGEP2(e->builder, e->types[IR_I8], as_pointer(e, address), &offset, 1, ""));
}

/* Four words: those of one lane, or of two that follow each other. */
static LLVMValueRef quad_of(Emitter *e, const LLVMValueRef *loaded, uint32_t words)
{
    if (words == 4)
        return loaded[0];
    LLVMValueRef pair = LLVMGetPoison(LLVMVectorType(e->types[IR_F64], 2));
    for (uint32_t i = 0; i < 2; i++)
        pair = LLVMBuildInsertElement(e->builder, pair, loaded[i], int32(e, i), "");
    return LLVMBuildBitCast(e->builder, pair, LLVMVectorType(e->types[IR_F32], 4), "");
}

void emit_texels(Emitter *e, const IrNode *node)
{
    enum { MAX_ADDRESSES = 2 };
    static const uint32_t ALTERNATE[2][4] = {{0, 2, 4, 6}, {1, 3, 5, 7}};
    uint32_t words = (uint32_t)node->immediate, addresses = node->operand_count - 1, step = 4 / words;
    assert((words == 2 || words == 4) && addresses <= MAX_ADDRESSES);
    LLVMValueRef rows[MAX_ADDRESSES][4] = {0};
    for (uint32_t row = 0; row < words; row++) {
        LLVMValueRef quads[MAX_ADDRESSES][QUADS];
        for (uint32_t quad = 0; quad < e->lanes / 4; quad++) {
            LLVMValueRef loaded[MAX_ADDRESSES][2] = {0};
            for (uint32_t i = 0; i < step; i++) {
                LLVMValueRef offset = offset_of_lane(e, node, 4 * quad + row * step + i);
                for (uint32_t a = 0; a < addresses; a++)
                    loaded[a][i] = load_words(e, node->operands[1 + a], offset, words);
            }
            for (uint32_t a = 0; a < addresses; a++)
                quads[a][quad] = quad_of(e, loaded[a], words);
        }
        for (uint32_t a = 0; a < addresses; a++)
            rows[a][row] = concatenate(e, quads[a], e->lanes / 4);
    }
    e->source = (Source){FROM_WORDS};
    for (uint32_t a = 0; a < addresses; a++) {
        if (words == 4)
            transpose_quads(e, rows[a]);
        for (uint32_t w = 0; w < words; w++) {
            LLVMValueRef word = words == 4 ? rows[a][w] : mix_quads(e, rows[a][0], rows[a][1], ALTERNATE[w]);
            e->source.words[a * words + w] = LLVMBuildBitCast(e->builder, word, vector_type(e, IR_I32), "");
        }
    }
}

/* ---- In runs of texels that lie side by side. A texel is of 1, 2, 4, 8 or 16 bytes. ---- */

static uint32_t word_count(const IrNode *node)
{
    return DIVIDE_UP((uint32_t)node->immediate, sizeof(uint32_t));
}

static LLVMTypeRef element_type(const Emitter *e, const IrNode *node)
{
    return e->types[node->immediate == 1 ? IR_I8 : node->immediate == 2 ? IR_I16 : IR_I32];
}

void emit_runs(Emitter *e, const IrNode *node)
{
    uint32_t words = word_count(node), runs = node->operand_count;
    LLVMValueRef parts[QUADS];
    for (uint32_t run = 0; run < runs; run++)
        parts[run] = load(e, LLVMVectorType(element_type(e, node), e->lanes / runs * words),
                          as_pointer(e, node->operands[run]));
    LLVMValueRef all = concatenate(e, parts, runs);
    e->source = (Source){FROM_WORDS};
    for (uint32_t w = 0; w < words; w++) {
        LLVMValueRef word = LLVMBuildShuffleVector(e->builder, all, all,
                                                   lane_pattern(e, e->lanes, w, e->lanes, words, 0), "");
        e->source.words[w] = LLVMBuildZExtOrBitCast(e->builder, word, vector_type(e, IR_I32), "");
    }
}

/* Without AVX-512, masked stores are slow. */
static void store_where(Emitter *e, LLVMValueRef mask, LLVMValueRef value, LLVMValueRef address)
{
    if (mask == LLVMConstAllOnes(LLVMTypeOf(mask)))
        store(e, value, address);
    else if (e->isa == ISA_AVX512)
        masked_store(e, "llvm.masked.store", value, address, mask);
    else
        store(e, LLVMBuildSelect(e->builder, mask, value, load(e, LLVMTypeOf(value), address), ""), address);
}

void emit_store_runs(Emitter *e, const IrNode *node)
{
    uint32_t words = word_count(node), runs = node->operand_count - 1 - words, size = e->lanes / runs * words;
    LLVMValueRef parts[4];
    for (uint32_t w = 0; w < words; w++)
        parts[w] = LLVMBuildTruncOrBitCast(e->builder, vector(e, node->operands[1 + w]),
                                           LLVMVectorType(element_type(e, node), e->lanes), "");
    LLVMValueRef all = concatenate(e, parts, words);
    all = LLVMBuildShuffleVector(e->builder, all, all,
                                 lane_pattern(e, e->lanes * words, 0, words, e->lanes, 1), "");
    LLVMValueRef mask = interleave_mask(e, vector(e, node->operands[0]), words, words);
    for (uint32_t run = 0; run < runs; run++)
        store_where(e, slice(e, mask, mask, run * size, size), slice(e, all, all, run * size, size),
                    as_pointer(e, node->operands[1 + words + run]));
}
