/* At a barrier, the code moves on to the next subgroup, and comes back later. Whatever is wanted afterwards
 * must therefore be in the subgroup's frame. */
#include "passes.h"

typedef struct {
    IrShader *shader;
    uint32_t stretch;    /* between barriers, that the walk has reached */
    uint32_t *stretches; /* by node */
} Split;

static void reserve(IrShader *shader, IrNode *node, uint32_t bytes)
{
    if (node->frame_offset)
        return;
    node->frame_offset = ALIGN_UP(shader->frame_bytes, MIN(bytes, sizeof(Lanes)));
    shader->frame_bytes = node->frame_offset + bytes;
}

static void keep_in_frame(IrShader *shader, IrNode *value)
{
    reserve(shader, value, DIVIDE_UP(ir_bits(value->type), 8) * (ir_is_linear(value) ? 1 : LANES));
}

static void note_uses(const Split *split, const IrNode *user)
{
    for (uint32_t i = 0; i < user->operand_count; i++) {
        IrNode *value = user->operands[i];
        if (value->parent && value->parent != split->shader->root &&
            split->stretches[value->number] != split->stretch)
            keep_in_frame(split->shader, value);
    }
}

static void split_list(Split *split, IrNode *list)
{
    ir_for_each (node, list) {
        note_uses(split, node);
        split->stretches[node->number] = split->stretch;
        split->stretch += node->op == IR_BARRIER;
        if (!ir_is_construct(node))
            continue;
        for (uint32_t i = 0; i < node->phi_count; i++) {
            note_uses(split, node->phis[i]);
            split->stretches[node->phis[i]->number] = split->stretch;
        }
        if (node->flags & IR_HAS_BARRIER) {
            reserve(split->shader, node, 2 * sizeof(uint16_t)); /* its masks */
            for (uint32_t i = 0; i < node->phi_count; i++)
                keep_in_frame(split->shader, node->phis[i]);
            /* Later rounds of a loop come after the barrier. */
            split->stretch += node->op == IR_LOOP;
        }
        split_list(split, node);
    }
}

void ir_split_at_barriers(IrShader *shader)
{
    ir_walk (node, shader->root) {
        if (node->op != IR_BARRIER)
            continue;
        node->immediate = ++shader->barrier_count;
        for (IrNode *outer = node->parent; outer && !(outer->flags & IR_HAS_BARRIER); outer = outer->parent)
            outer->flags |= IR_HAS_BARRIER;
    }
    shader->frame_bytes = IR_FRAME_HEADER_BYTES + shader->private_bytes;
    if (shader->barrier_count)
        split_list(&(Split){.shader = shader, .stretches = IR_NODE_TABLE(shader, uint32_t)}, shader->root);
    shader->frame_bytes = ALIGN_UP(shader->frame_bytes, sizeof(Lanes));
}
