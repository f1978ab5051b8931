/* Loops that the emitter makes for itself. */
#include "emitter.h"

LaneLoop begin_lane_loop(Emitter *e, LLVMValueRef mask)
{
    LaneLoop loop = {.cell = local(e, e->types[IR_I32]), .head = new_block(e), .end = new_block(e)};
    LLVMBasicBlockRef body = new_block(e);
    store(e, lane_bits(e, mask), loop.cell);
    continue_in(e, loop.head);
    loop.left = load(e, e->types[IR_I32], loop.cell);
    LLVMBuildCondBr(e->builder, LLVMBuildICmp(e->builder, LLVMIntNE, loop.left, int32(e, 0), ""), body,
                    loop.end);
    continue_in(e, body);
    loop.lane = lowest_bit(e, loop.left);
    return loop;
}

void end_lane_loop(Emitter *e, const LaneLoop *loop, LLVMValueRef done)
{
    LLVMValueRef others =
        done ? LLVMBuildNot(e->builder, done, "") : LLVMBuildSub(e->builder, loop->left, int32(e, 1), "");
    store(e, LLVMBuildAnd(e->builder, loop->left, others, ""), loop->cell);
    LLVMBuildBr(e->builder, loop->head);
    continue_in(e, loop->end);
}

CountedLoop begin_counting(Emitter *e)
{
    CountedLoop loop = {local(e, e->types[IR_I32]), NULL, new_block(e)};
    store(e, int32(e, 0), loop.cell);
    continue_in(e, loop.head);
    loop.index = load(e, e->types[IR_I32], loop.cell);
    return loop;
}

void repeat_while(Emitter *e, LLVMValueRef condition, LLVMBasicBlockRef head)
{
    LLVMBasicBlockRef after = new_block(e);
    LLVMBuildCondBr(e->builder, condition, head, after);
    continue_in(e, after);
}

void end_counting(Emitter *e, const CountedLoop *loop, LLVMValueRef count)
{
    LLVMValueRef next = LLVMBuildNSWAdd(e->builder, loop->index, int32(e, 1), "");
    store(e, next, loop->cell);
    repeat_while(e, LLVMBuildICmp(e->builder, LLVMIntULT, next, count, ""), loop->head);
}
