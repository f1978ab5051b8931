/* Counters and histograms. Locked additions from several threads spend their time passing cache lines around.
 * If nothing in a dispatch can see a buffer's sums before it ends, each worker may add them up by itself and
 * hand them over once, at the end of its call. */
#include "passes.h"

static bool is_shared_access(const IrNode *node)
{
    bool is_access = node->op == IR_LOAD || node->op == IR_STORE || node->op == IR_ATOMIC;
    return is_access && !(node->flags & (IR_READ_ONLY | IR_WORKER_LOCAL));
}

/* An addition whose result has been found dead. */
static bool is_blind_sum(const IrNode *node)
{
    return node->op == IR_ATOMIC && node->immediate == IR_ATOMIC_ADD && node->type == IR_I32 && !node->mark;
}

/* The first blind sum, if its buffer has no other kind of access. Without an Aliased decoration, buffers of
 * different descriptors may be taken not to overlap; those are the bases that are known before the items. */
static IrNode *find_candidate(IrShader *shader)
{
    IrNode *first = NULL;
    ir_mark_used(shader);
    ir_walk (node, shader->root) {
        if (!is_shared_access(node))
            continue;
        bool is_buffer =
            node->operands[0]->parent == shader->root && node->operands[2]->parent == shader->root;
        if (!is_buffer || (node->op == IR_ATOMIC && node->mark))
            return NULL;
        if (!first && is_blind_sum(node))
            first = node;
    }
    ir_walk (node, shader->root)
        if (first && is_shared_access(node) && node->operands[0] == first->operands[0] && !is_blind_sum(node))
            return NULL;
    return first;
}

static Address sums_at(Builder *b, IrNode *offset, IrNode *size)
{
    return (Address){IR_CALL_FIELD(b, sums, IR_I64), offset, ir_with(b, IR_UMIN, size, DEFERRED_SUM_BYTES),
                     IR_WORKER_LOCAL};
}

static IrNode *buffer_size(Builder *b, const IrNode *atomic)
{
    return ir_with(b, IR_IADD, atomic->operands[2], sizeof(uint32_t) - 1);
}

static void hand_over(IrShader *shader, const IrNode *atomic)
{
    Builder *b = &(Builder){.shader = shader, .list = shader->root};
    IrNode *size = buffer_size(b, atomic), *zero = ir_u32(b, 0);
    IrNode *done = ir_begin(b, IR_BLOCK, NULL), *loop = ir_begin(b, IR_LOOP, NULL),
           *start = ir_add_phi(b, loop, IR_I32, zero);
    Address sums = sums_at(
        b, ir_binary(b, IR_IADD, start, ir_with(b, IR_IMUL, ir_leaf(b, IR_LANE), sizeof(uint32_t))), size);
    ir_begin(b, IR_IF, ir_not(b, ir_binary(b, IR_ULT, start, sums.size)));
    ir_jump(b, done, NULL);
    ir_end(b);

    IrNode *sum = ir_load_scalar(b, sums, IR_I32);
    ir_begin_when(b, ir_nonzero(b, sum));
    ir_atomic(b, (Address){atomic->operands[0], sums.offset, size}, IR_ATOMIC_ADD, sum, sum);
    ir_store(b, sums, 1, &zero);
    ir_end_when(b);
    ir_jump(b, loop, (IrNode *[]){ir_with(b, IR_IADD, start, sizeof(Lanes))});
    ir_end(b);
    ir_end(b);
}

static IrNode *add_locally(Builder *b, const IrNode *node)
{
    if (node->op != IR_ATOMIC || !(node->flags & IR_DEFERRED))
        return NULL;
    IrNode *offset = node->operands[1], *value = node->operands[3], *size = buffer_size(b, node);
    ir_atomic(b, sums_at(b, offset, size), IR_ATOMIC_ADD, value, value);
    ir_begin_when(b, ir_not(b, ir_with(b, IR_ULT, offset, DEFERRED_SUM_BYTES)));
    ir_atomic(b, (Address){node->operands[0], offset, size}, IR_ATOMIC_ADD, value, value);
    ir_end_when(b);
    return value;
}

bool ir_defer_sums(IrShader *shader)
{
    IrNode *first =
        shader->info.stage == STAGE_COMPUTE && !shader->has_aliases ? find_candidate(shader) : NULL;
    if (!first)
        return false;
    ir_walk (node, shader->root)
        if (is_shared_access(node) && node->operands[0] == first->operands[0])
            node->flags |= IR_DEFERRED;
    hand_over(shader, first);
    ir_rebuild(shader, add_locally);
    return true;
}
