/* The control-flow graph of a function, with what flow.c needs in order to read each block once. */
#pragma once

#include "reader.h"

/* A value that a block hands to an OpPhi of one of its successors. */
typedef struct PhiInput PhiInput;
struct PhiInput {
    const PhiInput *next;
    const uint32_t *phi;
    uint32_t word; /* of the value */
};

typedef struct Literal Literal;
struct Literal {
    const Literal *next;
    uint64_t first, count; /* consecutive ones are one run */
};

/* One of the distinct blocks that an OpSwitch names. */
typedef struct {
    Block *block;
    Literal *literals;
} Case;

typedef struct Target Target;

struct Block {
    const uint32_t *label, *merge, *terminator; /* instructions; `merge` may be NULL */
    const PhiInput *phi_inputs;

    /* Its place in reverse postorder, from 1. The edges from a header to its merge block and its continue
     * target count, so these come after all of the construct. */
    uint32_t order;
    uint32_t entry_count; /* of distinct earlier blocks that branch to it */
    Block *dominator;
    enum { BLOCK_PLAIN, BLOCK_SELECTION_MERGE, BLOCK_LOOP_TARGET, BLOCK_CASE } role;

    /* Where paths that part at this block meet again, the latest first: its selection's merge block, and any
     * other that it dominates and that has several entries. */
    Block *joins, *next_join;
    Case *cases; /* in order, so one that is fallen into comes later */
    uint32_t case_count;

    /* For flow.c. */
    const Target *target;
    uint32_t read_in_call;
};

/* Returns the first block of the function that is the current instruction. */
Block *find_blocks(Reader *r);
Block *block_at(Reader *r, uint32_t index);

static inline bool ends_operations(SpvOp op)
{
    return (op >= SpvOpLoopMerge && op <= SpvOpUnreachable) || op == SpvOpTerminateInvocation ||
           op == SpvOpIgnoreIntersectionKHR || op == SpvOpTerminateRayKHR || op == SpvOpEmitMeshTasksEXT;
}
