/* Marks what matters. A construct matters if something inside it does, or if a phi of it is used; then the
 * jumps that decide whether and how its end is reached matter too. */
#include "passes.h"

typedef struct {
    IrNode *pending; /* chained through IrNode.data */
} Liveness;

static void keep(Liveness *liveness, IrNode *node)
{
    node = ir_resolve(node);
    if (node->mark)
        return;
    node->mark = 1;
    node->data = liveness->pending;
    liveness->pending = node;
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

static void clear_marks(IrNode *node)
{
    node->mark = 0;
    for (uint32_t i = 0; i < node->operand_count; i++)
        ir_resolve(node->operands[i])->mark = 0;
    for (uint32_t i = 0; i < node->phi_count; i++)
        clear_marks(node->phis[i]);
}

void ir_mark_live(IrShader *shader)
{
    Liveness liveness = {0};
    clear_marks(shader->root);
    ir_walk (node, shader->root)
        clear_marks(node);
    ir_walk (node, shader->root) {
        bool is_unwritten = node->op == IR_OUTPUT && ir_resolve(node->operands[0])->flags & IR_UNDEFINED;
        if (ir_has_effect(node) && !is_unwritten)
            keep(&liveness, node);
    }
    while (liveness.pending) {
        IrNode *node = liveness.pending;
        liveness.pending = node->data;
        keep_dependencies(&liveness, node);
    }
}
