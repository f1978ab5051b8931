/* Runs of basic blocks become pieces: functions that take the address of a state, and the number of a block
 * to start at. A branch to another piece is a tail call, and a value that another piece uses passes through
 * the state. The original function keeps its first block, and has the state on its stack.
 *
 * A loop that spans a cut has one at its head too. So control only comes back into a piece at its start, and
 * what a piece alone uses need not outlive its call. */
#include "split.h"

#include "base.h"
#include "helper.h"

#include <llvm-c/Target.h>
#include <stdlib.h>

enum {
    MAX_WHOLE_INSTRUCTIONS = 6000,
    PIECE_INSTRUCTIONS = 1000, /* at least; up to twice that, in search of a place outside loops */
    STATE_ALIGNMENT = 64,
    MAX_STATE_BYTES = 12 << 20, /* of a worker's stack */
};

typedef struct {
    LLVMBasicBlockRef block;
    uint32_t size;
    uint32_t loop_end;   /* of a loop's head: the last block that branches back to it */
    uint32_t loop_depth; /* the number of loops that a cut before it would span */
    bool starts_piece, is_entered;
    LLVMValueRef piece, entries; /* its function, and the switch at the start of that */
    LLVMBasicBlockRef exit;      /* that calls it, in the piece that last branched here */
} Block;

typedef struct {
    LLVMBasicBlockRef block;
    uint32_t index;
} BlockKey;

typedef struct {
    LLVMValueRef function, state;
    LLVMContextRef context;
    LLVMBuilderRef builder;
    LLVMTypeRef piece_type;
    Block *blocks;
    BlockKey *keys; /* sorted by address */
    uint32_t count;
    uint64_t state_bytes;
} Split;

#define for_each_instruction(instruction, block)                                         \
    for (LLVMValueRef instruction = LLVMGetFirstInstruction(block), instruction##_after; \
         instruction && (instruction##_after = LLVMGetNextInstruction(instruction), 1);  \
         (instruction) = instruction##_after)

static uint32_t size_of(LLVMBasicBlockRef block)
{
    uint32_t size = 0;
    for_each_instruction (instruction, block)
        size++;
    return size;
}

static bool is_long(LLVMValueRef function)
{
    uint32_t size = 0;
    for (LLVMBasicBlockRef block = LLVMGetFirstBasicBlock(function); block;
         block = LLVMGetNextBasicBlock(block))
        size += size_of(block);
    return size > MAX_WHOLE_INSTRUCTIONS;
}

/* They could make a block of a later piece seem reachable without its dominators. Emptying a block takes away
 * its branches, so one pass finds them all, but for loops that nothing enters; the emitter makes none of
 * those. */
static void remove_unreachable_blocks(LLVMValueRef function)
{
    LLVMBasicBlockRef block = LLVMGetNextBasicBlock(LLVMGetFirstBasicBlock(function)), next;
    for (; block; block = next) {
        next = LLVMGetNextBasicBlock(block);
        if (LLVMGetFirstUse(LLVMBasicBlockAsValue(block)))
            continue;
        for_each_instruction (instruction, block)
            if (LLVMGetFirstUse(instruction))
                LLVMReplaceAllUsesWith(instruction, LLVMGetPoison(LLVMTypeOf(instruction)));
        LLVMDeleteBasicBlock(block);
    }
}

/* ---- Where to cut ---- */

static int compare_keys(const void *x, const void *y)
{
    uintptr_t first = (uintptr_t)((const BlockKey *)x)->block,
              second = (uintptr_t)((const BlockKey *)y)->block;
    return (first > second) - (first < second);
}

static uint32_t index_of(const Split *split, LLVMBasicBlockRef block)
{
    const BlockKey *key = bsearch(&(BlockKey){block}, split->keys, split->count, sizeof *key, compare_keys);
    return key->index;
}

static void list_blocks(Split *split)
{
    split->count = LLVMCountBasicBlocks(split->function);
    split->blocks = calloc(split->count, sizeof *split->blocks);
    split->keys = calloc(split->count, sizeof *split->keys);
    LLVMBasicBlockRef block = LLVMGetFirstBasicBlock(split->function);
    for (uint32_t i = 0; i < split->count; i++, block = LLVMGetNextBasicBlock(block)) {
        split->blocks[i] = (Block){.block = block, .size = size_of(block), .piece = split->function};
        split->keys[i] = (BlockKey){block, i};
    }
    qsort(split->keys, split->count, sizeof *split->keys, compare_keys);
}

static void find_loops(const Split *split)
{
    for (uint32_t i = 0; i < split->count; i++) {
        LLVMValueRef branch = LLVMGetBasicBlockTerminator(split->blocks[i].block);
        for (unsigned edge = 0; edge < LLVMGetNumSuccessors(branch); edge++) {
            uint32_t head = index_of(split, LLVMGetSuccessor(branch, edge));
            if (head < i)
                split->blocks[head].loop_end = i;
        }
    }
    /* Each loop adds one from its second block to its last: first the changes, then their running sum. */
    for (uint32_t i = 0; i < split->count; i++) {
        uint32_t end = split->blocks[i].loop_end;
        if (end)
            split->blocks[i + 1].loop_depth++;
        if (end && end + 1 < split->count)
            split->blocks[end + 1].loop_depth--;
    }
    for (uint32_t i = 1; i < split->count; i++)
        split->blocks[i].loop_depth += split->blocks[i - 1].loop_depth;
}

/* `count` if the rest is short enough. */
static uint32_t next_cut(const Split *split, uint32_t start)
{
    uint32_t best = start, size = 0;
    for (uint32_t i = start + 1; i < split->count; i++) {
        size += split->blocks[i - 1].size;
        if (size >= PIECE_INSTRUCTIONS &&
            (best == start || split->blocks[i].loop_depth < split->blocks[best].loop_depth))
            best = i;
        if (size >= 2 * PIECE_INSTRUCTIONS)
            return best;
    }
    return split->count;
}

static void choose_cuts(const Split *split)
{
    for (uint32_t cut = 1; cut < split->count; cut = next_cut(split, cut))
        split->blocks[cut].starts_piece = true;
    for (uint32_t i = split->count - 1, following = split->count; i > 0; i--) {
        Block *block = &split->blocks[i];
        block->starts_piece |= block->loop_end >= following;
        if (block->starts_piece)
            following = i;
    }
}

/* ---- Pieces ---- */

static LLVMValueRef number(const Split *split, uint64_t value)
{
    return LLVMConstInt(LLVMInt32TypeInContext(split->context), value, false);
}

static void move_blocks(const Split *split)
{
    LLVMValueRef piece = NULL, entries = NULL;
    for (Block *block = split->blocks + 1; block < split->blocks + split->count; block++) {
        if (block->starts_piece) {
            piece = LLVMAddFunction(LLVMGetGlobalParent(split->function), "piece", split->piece_type);
            LLVMSetLinkage(piece, LLVMInternalLinkage);
            LLVMPositionBuilderAtEnd(split->builder,
                                     LLVMAppendBasicBlockInContext(split->context, piece, ""));
            entries = LLVMBuildSwitch(split->builder, LLVMGetParam(piece, 1), block->block, 1);
        }
        LLVMRemoveBasicBlockFromParent(block->block);
        LLVMAppendExistingBasicBlock(piece, block->block);
        block->piece = piece;
        block->entries = entries;
    }
}

static LLVMValueRef state_in(const Split *split, LLVMValueRef function)
{
    return function == split->function ? split->state : LLVMGetParam(function, 0);
}

static LLVMBasicBlockRef exit_to(const Split *split, LLVMValueRef from, uint32_t index)
{
    Block *to = &split->blocks[index];
    if (!to->is_entered && !to->starts_piece)
        LLVMAddCase(to->entries, number(split, index), to->block);
    to->is_entered = true;
    if (to->exit && LLVMGetBasicBlockParent(to->exit) == from)
        return to->exit;
    to->exit = LLVMAppendBasicBlockInContext(split->context, from, "");
    LLVMPositionBuilderAtEnd(split->builder, to->exit);
    LLVMValueRef arguments[] = {state_in(split, from), number(split, index)};
    LLVMValueRef call =
        LLVMBuildCall2(split->builder, split->piece_type, to->piece, arguments, COUNT_OF(arguments), "");
    if (from != split->function)
        LLVMSetTailCallKind(call, LLVMTailCallKindMustTail);
    LLVMBuildRetVoid(split->builder);
    return to->exit;
}

static void redirect_branches(const Split *split)
{
    for (const Block *block = split->blocks; block < split->blocks + split->count; block++) {
        LLVMValueRef branch = LLVMGetBasicBlockTerminator(block->block);
        for (unsigned edge = 0; edge < LLVMGetNumSuccessors(branch); edge++) {
            uint32_t to = index_of(split, LLVMGetSuccessor(branch, edge));
            if (split->blocks[to].piece != block->piece)
                LLVMSetSuccessor(branch, edge, exit_to(split, block->piece, to));
        }
    }
}

/* ---- Values ---- */

static LLVMValueRef function_of(LLVMValueRef instruction)
{
    return LLVMGetBasicBlockParent(LLVMGetInstructionParent(instruction));
}

static uint64_t reserve(Split *split, LLVMTypeRef type)
{
    uint64_t bytes = LLVMABISizeOfType(LLVMGetModuleDataLayout(LLVMGetGlobalParent(split->function)), type);
    uint64_t offset =
        ALIGN_UP(split->state_bytes, MIN(bytes, STATE_ALIGNMENT)); /* small sizes are powers of two */
    split->state_bytes = offset + bytes;
    if (split->state_bytes > MAX_STATE_BYTES)
        service_fail("too many values are alive at once");
    return offset;
}

/* Leaves the builder there. */
static LLVMValueRef address_before(const Split *split, LLVMValueRef instruction, uint64_t offset)
{
    LLVMValueRef index = number(split, offset);
    LLVMPositionBuilderBefore(split->builder, instruction);
    return LLVMBuildGEP2(split->builder, LLVMInt8TypeInContext(split->context),
                         state_in(split, function_of(instruction)), &index, 1, "");
}

static void replace_use(LLVMUseRef use, LLVMValueRef value)
{
    LLVMValueRef user = LLVMGetUser(use);
    unsigned index = 0;
    while (LLVMGetOperandUse(user, index) != use)
        index++;
    LLVMSetOperand(user, index, value);
}

/* `following` is the instruction before which the value is first there. */
static void share_value(Split *split, LLVMValueRef value, LLVMValueRef following)
{
    uint64_t offset = UINT64_MAX;
    for (LLVMUseRef use = LLVMGetFirstUse(value), next; use; use = next) {
        next = LLVMGetNextUse(use);
        if (function_of(LLVMGetUser(use)) == function_of(following))
            continue;
        if (offset == UINT64_MAX)
            offset = reserve(split, LLVMTypeOf(value));
        LLVMValueRef address = address_before(split, LLVMGetUser(use), offset);
        replace_use(use, LLVMBuildLoad2(split->builder, LLVMTypeOf(value), address, ""));
    }
    if (offset != UINT64_MAX) {
        LLVMValueRef address = address_before(split, following, offset);
        LLVMBuildStore(split->builder, value, address);
    }
}

/* Addresses that are derived from it count too. */
static bool is_only_used_in(LLVMValueRef address, LLVMValueRef piece)
{
    for (LLVMUseRef use = LLVMGetFirstUse(address); use; use = LLVMGetNextUse(use)) {
        LLVMValueRef user = LLVMGetUser(use);
        bool derives = LLVMGetTypeKind(LLVMTypeOf(user)) != LLVMVoidTypeKind && !LLVMIsALoadInst(user) &&
                       !LLVMIsACallInst(user);
        if (function_of(user) != piece || (derives && !is_only_used_in(user, piece)))
            return false;
    }
    return true;
}

static void place_alloca(Split *split, LLVMValueRef alloca)
{
    LLVMUseRef use = LLVMGetFirstUse(alloca);
    if (use && is_only_used_in(alloca, function_of(LLVMGetUser(use)))) {
        LLVMBasicBlockRef start = LLVMGetFirstBasicBlock(function_of(LLVMGetUser(use)));
        LLVMInstructionRemoveFromParent(alloca);
        LLVMPositionBuilderBefore(split->builder, LLVMGetFirstInstruction(start));
        LLVMInsertIntoBuilder(split->builder, alloca);
        return;
    }
    uint64_t offset = use ? reserve(split, LLVMGetAllocatedType(alloca)) : 0;
    for (; use; use = LLVMGetFirstUse(alloca))
        replace_use(use, address_before(split, LLVMGetUser(use), offset));
    LLVMInstructionEraseFromParent(alloca);
}

static void share_values(Split *split)
{
    LLVMBasicBlockRef first = split->blocks[0].block;
    for_each_instruction (instruction, first)
        if (LLVMIsAAllocaInst(instruction) && instruction != split->state)
            place_alloca(split, instruction);
    share_value(split, LLVMGetParam(split->function, 0), LLVMGetBasicBlockTerminator(first));
    for (const Block *block = split->blocks; block < split->blocks + split->count; block++)
        for_each_instruction (instruction, block->block)
            if (LLVMGetFirstUse(instruction))
                share_value(split, instruction, LLVMGetNextInstruction(instruction));
}

void split_if_long(LLVMValueRef function)
{
    if (!is_long(function))
        return;
    remove_unreachable_blocks(function);
    LLVMContextRef context = LLVMGetModuleContext(LLVMGetGlobalParent(function));
    LLVMTypeRef parameters[] = {LLVMPointerTypeInContext(context, 0), LLVMInt32TypeInContext(context)};
    Split split = {
        .function = function,
        .context = context,
        .builder = LLVMCreateBuilderInContext(context),
        .piece_type =
            LLVMFunctionType(LLVMVoidTypeInContext(context), parameters, COUNT_OF(parameters), false),
    };
    list_blocks(&split);
    find_loops(&split);
    choose_cuts(&split);

    LLVMPositionBuilderBefore(split.builder, LLVMGetFirstInstruction(split.blocks[0].block));
    split.state = LLVMBuildArrayAlloca(split.builder, LLVMInt8TypeInContext(context), number(&split, 1), "");
    LLVMSetAlignment(split.state, STATE_ALIGNMENT);
    move_blocks(&split);
    redirect_branches(&split);
    share_values(&split);
    LLVMSetOperand(split.state, 0, number(&split, split.state_bytes));

    LLVMDisposeBuilder(split.builder);
    free(split.keys);
    free(split.blocks);
}
