/* Accesses that are not strided move whole words for each lane, whatever their types. */
#include "emit_memory.h"

LLVMValueRef group_offsets(Emitter *e, const IrGroup *group, uint32_t start)
{
    LLVMValueRef offsets = vector(e, group->members[0]->operands[IR_OFFSET]);
    uint32_t distance = start - group->starts[0];
    return distance ? LLVMBuildAdd(e->builder, offsets, constant_like(LLVMTypeOf(offsets), distance), "")
                    : offsets;
}

LLVMValueRef group_limit(Emitter *e, const IrGroup *group, uint32_t bytes)
{
    const IrNode *first = group->members[0];
    LLVMValueRef bound = held(e, first->operands[IR_BOUND]);
    if (bytes <= ir_accessed_bytes(first))
        return bound;
    return intrinsic(e, "llvm.usub.sat", &e->types[IR_I32], 1,
                     (LLVMValueRef[]){bound, int32(e, bytes - ir_accessed_bytes(first))}, 2);
}

bool is_in_bounds(const IrGroup *group)
{
    for (uint32_t i = 0; i < group->count; i++)
        if (!(group->members[i]->flags & IR_IN_BOUNDS))
            return false;
    return true;
}

LLVMValueRef at_offset(Emitter *e, const IrNode *access, LLVMValueRef offset)
{
    offset = LLVMBuildZExt(e->builder, offset, e->types[IR_I64], "");
    return LLVMBuildGEP2(e->builder, e->types[IR_I8], as_pointer(e, access->operands[IR_BASE]), &offset, 1,
                         "");
}

/* ---- Values in words ---- */

static LLVMValueRef shifted(Emitter *e, LLVMOpcode shift, LLVMValueRef value, uint32_t bytes)
{
    return bytes ? LLVMBuildBinOp(e->builder, shift, value,
                                  constant_like(LLVMTypeOf(value), 8 * (uint64_t)bytes), "")
                 : value;
}

static void merge_into(Emitter *e, LLVMValueRef *word, LLVMValueRef bits)
{
    *word = *word ? LLVMBuildOr(e->builder, *word, bits, "") : bits;
}

void put_bytes(Emitter *e, Words *words, uint32_t start, LLVMValueRef bits, uint32_t count)
{
    uint32_t index = start / WORD_BYTES, within = start % WORD_BYTES;
    merge_into(e, &words->at[index], shifted(e, LLVMShl, bits, within));
    if (within + count > WORD_BYTES)
        merge_into(e, &words->at[index + 1], shifted(e, LLVMLShr, bits, WORD_BYTES - within));
}

static LLVMValueRef take_bytes(Emitter *e, const LLVMValueRef *words, uint32_t start, uint32_t count)
{
    uint32_t index = start / WORD_BYTES, within = start % WORD_BYTES;
    LLVMValueRef bits = shifted(e, LLVMLShr, words[index], within);
    if (within + count > WORD_BYTES)
        merge_into(e, &bits, shifted(e, LLVMShl, words[index + 1], WORD_BYTES - within));
    return bits;
}

LLVMValueRef take_value(Emitter *e, const LLVMValueRef *words, uint32_t start, IrType type)
{
    uint32_t bytes = ir_bits(type) / 8;
    LLVMValueRef bits = take_bytes(e, words, start, MIN(bytes, (uint32_t)WORD_BYTES));
    if (bytes < WORD_BYTES)
        return LLVMBuildTruncOrBitCast(e->builder, bits, vector_type(e, type), "");
    if (bytes > WORD_BYTES)
        bits = LLVMBuildShuffleVector(e->builder, bits, take_bytes(e, words, start + WORD_BYTES, WORD_BYTES),
                                      lane_pattern(e, 2 * LANES, 0, 2, LANES, 1), "");
    return LLVMBuildBitCast(e->builder, bits, vector_type(e, type), "");
}

static void put_value(Emitter *e, Words *words, uint32_t start, const IrNode *value)
{
    uint32_t bytes = ir_bits(value->type) / 8;
    if (bytes <= WORD_BYTES) {
        put_bytes(e, words, start,
                  LLVMBuildZExtOrBitCast(e->builder, vector(e, value), vector_type(e, IR_I32), ""), bytes);
        return;
    }
    LLVMValueRef halves =
        LLVMBuildBitCast(e->builder, vector(e, value), LLVMVectorType(e->types[IR_I32], 2 * LANES), "");
    for (uint32_t half = 0; half < 2; half++)
        put_bytes(
            e, words, start + half * WORD_BYTES,
            LLVMBuildShuffleVector(e->builder, halves, halves, lane_pattern(e, LANES, half, LANES, 2, 0), ""),
            WORD_BYTES);
}

Words stored_words(Emitter *e, const IrGroup *group)
{
    Words words = {0};
    for (uint32_t i = 0; i < group->count; i++) {
        const IrNode *store = group->members[i];
        for (uint32_t c = 0; c < ir_component_count(store); c++)
            put_value(e, &words, group->starts[i] + c * ir_bits(ir_accessed_type(store)) / 8,
                      store->operands[IR_FIRST_VALUE + c]);
    }
    return words;
}

Words zero_outside(Emitter *e, Words words, LLVMValueRef mask)
{
    for (uint32_t w = 0; w < MAX_GROUP_WORDS && !is_full(mask); w++)
        if (words.at[w])
            words.at[w] =
                LLVMBuildSelect(e->builder, mask, words.at[w], LLVMConstNull(LLVMTypeOf(words.at[w])), "");
    return words;
}

Words zero_idle_lanes(Emitter *e, Words words)
{
    return e->shader->shows_idle_lanes ? zero_outside(e, words, e->active) : words;
}

/* ---- Attempts ---- */

Attempt begin_attempt(Emitter *e, LLVMValueRef fails, bool usually_works)
{
    if (!fails)
        return (Attempt){0};
    Attempt attempt = {new_block(e), new_block(e)};
    LLVMBasicBlockRef fast = new_block(e);
    LLVMValueRef branch = LLVMBuildCondBr(e->builder, fails, attempt.otherwise, fast);
    if (usually_works)
        mark_as_seldom_taken(e, branch);
    continue_in(e, fast);
    return attempt;
}

bool begin_other_way(Emitter *e, Attempt *attempt, Words loaded)
{
    if (!attempt->otherwise) {
        attempt->cells = loaded;
        return false;
    }
    for (uint32_t w = 0; w < MAX_GROUP_WORDS; w++)
        if (loaded.at[w])
            store(e, loaded.at[w], attempt->cells.at[w] = local(e, LLVMTypeOf(loaded.at[w])));
    LLVMBuildBr(e->builder, attempt->done);
    continue_in(e, attempt->otherwise);
    return true;
}

Words end_attempt(Emitter *e, Attempt *attempt, Words loaded)
{
    if (!attempt->otherwise)
        return attempt->cells;
    LLVMValueRef *cells = attempt->cells.at;
    for (uint32_t w = 0; w < MAX_GROUP_WORDS; w++)
        if (cells[w] && loaded.at[w])
            store(e, LLVMBuildTruncOrBitCast(e->builder, loaded.at[w], LLVMGetAllocatedType(cells[w]), ""),
                  cells[w]);
    continue_in(e, attempt->done);
    Words merged = {0};
    for (uint32_t w = 0; w < MAX_GROUP_WORDS; w++)
        if (cells[w])
            merged.at[w] = load(e, LLVMGetAllocatedType(cells[w]), cells[w]);
    return merged;
}
