/* Loop-invariant code motion.
 *
 *   loop { if c { x = sqrt(y) } }     becomes     x = sqrt(y);  loop { if c { } }
 *
 * Precondition: the node is pure, so it cannot trap and may run in lanes that would not have run it. A load
 * is only pure if its memory is constant and exists whether or not the shader gets there; see resources.c. */
#include "passes.h"

typedef struct {
    uint32_t *depths; /* by node: the number of loops around it */
    IrNode **loops;   /* by depth: those around the node that the walk has reached */
} Hoisting;

static uint32_t depth_needed(const Hoisting *hoisting, const IrNode *node)
{
    uint32_t depth = 0;
    for (uint32_t i = 0; i < node->operand_count; i++) {
        const IrNode *operand = node->operands[i];
        /* Leaves that change from item to item belong to the outermost loop. */
        depth = MAX(depth, ir_traits(operand->op) & IR_LEAF ? !ir_is_pure(operand)
                                                            : hoisting->depths[operand->number]);
    }
    return depth;
}

static void hoist_list(Hoisting *hoisting, IrNode *list, uint32_t depth)
{
    for (IrNode *node = list->first, *next; node; node = next) {
        next = node->next;
        uint32_t needed = ir_is_pure(node) ? depth_needed(hoisting, node) : depth;
        hoisting->depths[node->number] = needed;
        if (needed < depth) {
            IrNode *loop = hoisting->loops[needed];
            ir_remove(node);
            ir_insert_after(loop->parent, loop->previous, node);
        } else if (ir_is_construct(node)) {
            uint32_t inner = depth + (node->op == IR_LOOP || node->op == IR_ITEMS);
            hoisting->loops[depth] = node;
            for (uint32_t i = 0; i < node->phi_count; i++)
                hoisting->depths[node->phis[i]->number] = inner;
            hoist_list(hoisting, node, inner);
        }
    }
}

void ir_hoist_invariants(IrShader *shader)
{
    Hoisting hoisting = {IR_NODE_TABLE(shader, uint32_t), IR_NODE_TABLE(shader, IrNode *)};
    hoist_list(&hoisting, shader->root, 0);
}
