/* Loads whose lanes follow no known pattern, but may turn out to be close together. */
#include "emit_memory.h"

enum { HALF = LANES / 2 };

/* ---- In a compute shader, each half of the lanes often stays within a register's worth of words: as with a
 * stride that only run time knows, or a small table. ---- */

bool may_lie_in_windows(const Emitter *e, const IrGroup *group)
{
    const IrNode *first = group->members[0];
    bool is_one_word = group->bytes == WORD_BYTES || group->bytes == ir_bits(first->type) / 8;
    return first->group && e->isa != ISA_BASELINE && is_one_word && group->bytes <= WORD_BYTES &&
           !ir_is_frame_address(first->operands[IR_BASE]) && ir_has_bound(first);
}

static LLVMValueRef pick_from_windows(Emitter *e, LLVMValueRef windows[2], LLVMValueRef sources)
{
    if (e->isa == ISA_AVX512) {
        sources = LLVMBuildOr(e->builder, sources, lane_pattern(e, LANES, 0, HALF, 0, LANES), "");
        return intrinsic(e, "llvm.x86.avx512.vpermi2var.d.512", NULL, 0,
                         (LLVMValueRef[]){windows[0], sources, windows[1]}, 3);
    }
    for (uint32_t half = 0; half < 2; half++)
        windows[half] =
            intrinsic(e, "llvm.x86.avx2.permd", NULL, 0,
                      (LLVMValueRef[]){windows[half], slice(e, sources, sources, half * HALF, HALF)}, 2);
    return concatenate(e, windows, 2);
}

/* A window starts at the first lane of its half, or else is the last that is in bounds. */
Words load_from_windows(Emitter *e, const IrGroup *group)
{
    LLVMBuilderRef b = e->builder;
    LLVMTypeRef words = vector_type(e, IR_I32);
    const uint32_t size = isa_lane_count(e->isa), last_word = WORD_BYTES * (size - 1);
    LLVMValueRef offsets = group_offsets(e, group, 0), limit = group_limit(e, group, last_word + WORD_BYTES);
    LLVMValueRef within_word = LLVMBuildAnd(b, offsets, constant_like(words, WORD_BYTES - group->bytes), "");
    offsets = LLVMBuildXor(b, offsets, within_word, "");
    LLVMValueRef last_start = LLVMBuildAnd(b, LLVMBuildSub(b, limit, int32(e, 1), ""), int32(e, ~3U), "");
    LLVMValueRef firsts =
        LLVMBuildShuffleVector(b, offsets, offsets, lane_pattern(e, LANES, 0, HALF, 0, HALF), "");
    LLVMValueRef starts =
        intrinsic(e, "llvm.umin", &words, 1, (LLVMValueRef[]){firsts, splat(e, last_start)}, 2);
    LLVMValueRef within = LLVMBuildSub(b, offsets, starts, "");
    LLVMValueRef strays =
        LLVMBuildICmp(b, LLVMIntNE, LLVMBuildAnd(b, within, constant_like(words, ~last_word), ""),
                      LLVMConstNull(words), "");
    Attempt attempt = begin_attempt(e,
                                    LLVMBuildOr(b, any_lane(e, LLVMBuildAnd(b, e->active, strays, "")),
                                                LLVMBuildICmp(b, LLVMIntEQ, limit, int32(e, 0), ""), ""),
                                    false);
    LLVMValueRef windows[2];
    for (uint32_t half = 0; half < 2; half++)
        windows[half] = load(
            e, LLVMVectorType(e->types[IR_I32], size),
            at_offset(e, group->members[0], LLVMBuildExtractElement(b, starts, int32(e, half * HALF), "")));
    LLVMValueRef picked =
        pick_from_windows(e, windows, LLVMBuildLShr(b, within, constant_like(words, 2), ""));
    picked = LLVMBuildLShr(b, picked, LLVMBuildShl(b, within_word, constant_like(words, 3), ""), "");
    begin_other_way(e, &attempt, zero_idle_lanes(e, (Words){{picked}}));
    return end_attempt(e, &attempt, load_scattered(e, group, false));
}

/* ---- Outside compute shaders, lanes that could differ mostly read the same: a material, a light, an
 * instance. ---- */

bool should_try_one_address(Emitter *e, const IrNode *load)
{
    /* Each costs LLVM a branch. */
    enum { MAX_TRIES = 192 };
    return e->shader->optimise && e->shader->info.stage != STAGE_COMPUTE && ir_bits(load->type) == 32 &&
           !(load->flags & IR_WORKER_LOCAL) && ir_is_uniform(load->operands[IR_BASE]) &&
           e->one_address_tries++ < MAX_TRIES;
}

/* For a group of one. */
Words load_one_address_or_many(Emitter *e, const IrGroup *group)
{
    LLVMBuilderRef b = e->builder;
    const IrNode *node = group->members[0];
    LLVMValueRef mask = lanes_in_bounds(e, node), offsets = vector(e, node->operands[IR_OFFSET]);
    LLVMValueRef first = lowest_bit(e, LLVMBuildOr(b, lane_bits(e, mask), int32(e, 1U << (LANES - 1)), ""));
    LLVMValueRef offset = LLVMBuildExtractElement(b, offsets, first, "");
    LLVMValueRef strays =
        LLVMBuildAnd(b, mask, LLVMBuildICmp(b, LLVMIntNE, offsets, splat(e, offset), ""), "");
    Attempt attempt = begin_attempt(e, any_lane(e, strays), false);
    LLVMValueRef address = LLVMBuildSelect(
        b, any_lane(e, mask),
        LLVMBuildGEP2(b, e->types[IR_I8], as_pointer(e, node->operands[IR_BASE]), &offset, 1, ""),
        e->constant_data, "");
    Words words = {0};
    for (const IrNode *extract = node->next; extract && extract->op == IR_EXTRACT; extract = extract->next)
        words.at[extract->immediate] =
            splat(e, load(e, e->types[IR_I32], offset_by(e, address, extract->immediate * WORD_BYTES)));
    begin_other_way(e, &attempt, zero_outside(e, words, mask));
    return end_attempt(e, &attempt, load_scattered(e, group, false));
}
