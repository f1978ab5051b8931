/* Loop-invariant code motion. A node's `mark` is the number of loops around it. */
#include "passes.h"

static uint32_t depth_needed(const IrNode *node)
{
    uint32_t depth = 0;
    for (uint32_t i = 0; i < node->operand_count; i++) {
        const IrNode *operand = node->operands[i];
        /* Leaves that change from item to item belong to the outermost loop. */
        depth = MAX(depth, ir_traits(operand->op) & IR_LEAF ? !ir_is_pure(operand) : operand->mark);
    }
    return depth;
}

static void hoist_list(IrNode *list, uint32_t depth)
{
    for (IrNode *node = list->first, *next; node; node = next) {
        next = node->next;
        node->mark = depth;
        if (ir_is_construct(node)) {
            uint32_t inner = depth + (node->op == IR_LOOP || node->op == IR_ITEMS);
            for (uint32_t i = 0; i < node->phi_count; i++)
                node->phis[i]->mark = inner;
            hoist_list(node, inner);
        } else if (ir_is_pure(node) && depth_needed(node) < depth) {
            node->mark = depth_needed(node);
            IrNode *loop = list;
            while (loop->mark != node->mark || (loop->op != IR_LOOP && loop->op != IR_ITEMS))
                loop = loop->parent;
            ir_remove(node);
            ir_insert_after(loop->parent, loop->previous, node);
        }
    }
}

void ir_hoist_invariants(IrShader *shader)
{
    hoist_list(shader->root, 0);
}
