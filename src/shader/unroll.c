/* Decides which loops to unroll, by running their counters on constants. A wrong count would only cost time;
 * see rebuild.c. */
#include "passes.h"

enum {
    MAX_ROUNDS = 65,
    MAX_COUNTERS = 8,
    MAX_EXPRESSION_DEPTH = 6,
    /* Code generation costs about 20 us a node. Turning an array into values is worth more of that. */
    MAX_NODES = 400,
    MAX_NODES_WITH_ARRAYS = 1500,
};

typedef struct {
    const IrNode *phis[MAX_COUNTERS];
    uint64_t values[MAX_COUNTERS];
    uint32_t count;
} Counters;

static bool evaluate(const Counters *counters, IrNode *node, uint32_t depth, uint64_t *result)
{
    node = ir_resolve(node);
    if (ir_is_constant(node)) {
        *result = node->immediate;
        return true;
    }
    for (uint32_t i = 0; i < counters->count; i++) {
        if (counters->phis[i] == node) {
            *result = counters->values[i];
            return true;
        }
    }
    uint64_t operands[3];
    if (!depth || !(ir_traits(node->op) & IR_PURE) || !node->operand_count ||
        node->operand_count > COUNT_OF(operands))
        return false;
    for (uint32_t i = 0; i < node->operand_count; i++)
        if (!evaluate(counters, node->operands[i], depth - 1, &operands[i]))
            return false;
    return ir_fold(node, operands, result);
}

/* Whether a test that every round reaches leaves the loop in this one. */
static bool exits(const Counters *counters, const IrNode *loop, const IrNode *list)
{
    bool may_skip = false;
    ir_for_each (node, list) {
        uint64_t taken;
        if (node->op == IR_BLOCK && exits(counters, loop, node))
            return true;
        if (node->op != IR_IF)
            continue;
        bool leaves = node->last->op == IR_BREAK && !ir_is_inside(node->last->target, loop);
        if (leaves && !may_skip && evaluate(counters, node->operands[0], MAX_EXPRESSION_DEPTH, &taken) &&
            taken)
            return true;
        may_skip |= !leaves;
    }
    return false;
}

static Counters next_round(const Counters *counters, const IrNode *loop, bool entering)
{
    Counters next = {0};
    for (uint32_t i = 0; i < loop->phi_count && next.count < MAX_COUNTERS; i++) {
        IrNode *phi = loop->phis[i], *value = entering ? phi->operands[0] : loop->jumps->operands[i];
        if (phi->is_live && (!entering || !ir_is_float(phi->type) || loop->phi_count <= MAX_COUNTERS) &&
            evaluate(counters, value, MAX_EXPRESSION_DEPTH, &next.values[next.count]))
            next.phis[next.count++] = phi;
    }
    return next;
}

uint32_t ir_unroll_count(IrNode *loop)
{
    uint32_t size = 0, budget = MAX_NODES;
    ir_walk (node, loop) {
        size += node->is_live && node->op != IR_EXTRACT;
        if ((node->op == IR_LOOP && !(node->flags & IR_SELDOM_RUNS)) || node->op == IR_BARRIER)
            return 0;
        if (node->op == IR_VARIABLE_STORE && !ir_is_constant(node->operands[0]))
            budget = MAX_NODES_WITH_ARRAYS;
    }
    Counters counters = next_round(&(Counters){0}, loop, true);
    for (uint32_t done = 0; done < MAX_ROUNDS && done * size <= budget && counters.count; done++) {
        if (exits(&counters, loop, loop))
            return done + 1;
        counters = next_round(&counters, loop, false);
    }
    return 0;
}
