/* Marks what matters. A construct matters if something inside it does, or if a phi of it is used; then the
 * jumps that decide whether and how its end is reached matter too.
 *
 * Precondition for dropping the rest: it has no effect. A loop without one is taken to end. */
#include "passes.h"

typedef struct {
    IrNode **pending;
    uint32_t count;
} Liveness;

static void keep(Liveness *liveness, IrNode *node)
{
    node = ir_resolve(node);
    if (node->is_live || ir_traits(node->op) & IR_LEAF)
        return;
    node->is_live = true;
    liveness->pending[liveness->count++] = node;
}

static void keep_dependencies(Liveness *liveness, IrNode *node)
{
    if (node->parent)
        keep(liveness, node->parent);
    if (node->op == IR_PHI && node->parent)
        for (IrNode *jump = node->parent->jumps; jump; jump = jump->next_jump)
            keep(liveness, jump->operands[node->immediate]);
    if (ir_is_construct(node))
        for (IrNode *jump = node->jumps; jump; jump = jump->next_jump)
            keep(liveness, jump);
    /* A list must keep its end, even if that is a loop that never does anything. */
    if (ir_is_construct(node) && node->op != IR_ITEMS && node->parent)
        keep(liveness, node->last);
    if (ir_is_jump(node))
        keep(liveness, node->target);
    else
        for (uint32_t i = 0; i < node->operand_count; i++)
            keep(liveness, node->operands[i]);
}

void ir_mark_live(IrShader *shader)
{
    Liveness liveness = {.pending = IR_NODE_TABLE(shader, IrNode *)};
    shader->root->is_live = false;
    ir_walk (node, shader->root) {
        node->is_live = false;
        for (uint32_t i = 0; i < node->phi_count; i++)
            node->phis[i]->is_live = false;
    }
    ir_walk (node, shader->root)
        if (ir_has_effect(node))
            keep(&liveness, node);
    while (liveness.count)
        keep_dependencies(&liveness, liveness.pending[--liveness.count]);
}

static void mark_if_atomic(IrNode *value)
{
    if (value->op == IR_ATOMIC)
        value->flags |= IR_RESULT_USED;
}

void ir_mark_used_atomics(IrShader *shader)
{
    ir_walk (node, shader->root) {
        node->flags &= ~IR_RESULT_USED;
        for (uint32_t i = 0; i < node->operand_count; i++)
            mark_if_atomic(node->operands[i]);
        for (uint32_t i = 0; node->op == IR_LOOP && i < node->phi_count; i++)
            mark_if_atomic(node->phis[i]->operands[0]);
    }
}
