/* The order of nodes, and their dominators. In structured code a node's dominators all come before it, so one
 * walk finds them. */
#include "passes.h"

/* Of two positions, given each position's immediate dominator. */
static uint32_t common_dominator(const uint32_t *dominators, uint32_t x, uint32_t y)
{
    while (x != y) {
        if (x > y)
            x = dominators[x];
        else
            y = dominators[y];
    }
    return x;
}

static uint32_t immediate_dominator(const IrPlace *places, const uint32_t *dominators, const IrNode *node)
{
    const IrNode *before = node->previous;
    if (!before || before->op != IR_BLOCK || !before->jumps)
        return places[(before ? before : node->parent)->number].position;
    /* The latest jump is listed first, so the common dominator only ever moves up. */
    uint32_t common = places[before->jumps->number].position;
    for (const IrNode *jump = before->jumps; jump; jump = jump->next_jump)
        common = common_dominator(dominators, common, places[jump->number].position);
    return common;
}

const IrPlace *ir_find_places(IrShader *shader)
{
    IrPlace *places = IR_NODE_TABLE(shader, IrPlace);
    /* These three are by position, and the root is at 0. */
    const IrNode **nodes = IR_NODE_TABLE(shader, const IrNode *);
    uint32_t *dominators = IR_NODE_TABLE(shader, uint32_t), *next_free = IR_NODE_TABLE(shader, uint32_t);
    uint32_t count = 1;
    nodes[0] = shader->root;
    ir_walk (node, shader->root) {
        places[node->number] = (IrPlace){.position = count, .end = count, .dominated_count = 1};
        dominators[count] = immediate_dominator(places, dominators, node);
        nodes[count++] = node;
    }
    places[shader->root->number].dominated_count = 1;
    for (uint32_t position = count - 1; position > 0; position--) {
        const IrPlace *place = &places[nodes[position]->number];
        IrPlace *outer = &places[nodes[position]->parent->number];
        outer->end = MAX(outer->end, place->end);
        places[nodes[dominators[position]]->number].dominated_count += place->dominated_count;
    }
    /* Each node's range of numbers lies within its dominator's. */
    next_free[0] = 1;
    for (uint32_t position = 1; position < count; position++) {
        IrPlace *place = &places[nodes[position]->number];
        place->first_dominated = next_free[dominators[position]];
        next_free[dominators[position]] += place->dominated_count;
        next_free[position] = place->first_dominated + 1;
    }
    return places;
}

const IrNode *ir_loop_between(const IrPlace *places, const IrNode *other, const IrNode *node)
{
    const IrNode *loop = NULL;
    for (node = node->parent; node && !(other && ir_contains(places, node, other)); node = node->parent)
        if (node->op == IR_LOOP)
            loop = node;
    return loop;
}
