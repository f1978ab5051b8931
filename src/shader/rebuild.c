/* Copies the shader through the builder. When it may reshape:
 *
 *   loop { body }                             becomes     body  body  ...  loop { body }
 *   block { if c { break x }  break y }       becomes     select c, x, y
 *
 * Copying rounds of a loop ahead of it has no precondition: the loop stays unless a copy is found to leave
 * it. A selection needs every node of the block to be pure, and to read no memory. */
#include "passes.h"

/* Up to this many nodes, running both sides of a branch beats testing for live lanes. */
enum { MAX_SELECTED_NODES = 24 };

typedef struct {
    Builder builder;
    RebuildOptions options;
    IrNode **copies; /* by the number of the old node */
    bool changed;
} Rebuild;

static void copy_list(Rebuild *rebuild, IrNode *list);

static IrNode *copy_of(Rebuild *rebuild, IrNode *old)
{
    old = ir_resolve(old);
    return ir_traits(old->op) & IR_LEAF ? ir_emit(&rebuild->builder, old) : rebuild->copies[old->number];
}

static void copy_value(Rebuild *rebuild, IrNode *old)
{
    IrNode *operands[IR_MAX_OPERANDS];
    IrNode model = *old;
    for (uint32_t i = 0; i < old->operand_count; i++)
        operands[i] = copy_of(rebuild, old->operands[i]);
    model.operands = operands;
    IrNode *copy = rebuild->options.rewrite
                       ? rebuild->options.rewrite(&rebuild->builder, &model, rebuild->options.context)
                       : NULL;
    rebuild->copies[old->number] = copy ? copy : ir_emit(&rebuild->builder, &model);
}

/* A phi of a loop that is handed only itself is the value on entry. */
static bool is_kept(const IrNode *construct, uint32_t index)
{
    const IrNode *phi = construct->phis[index];
    return phi->is_live &&
           (construct->op == IR_BLOCK || ir_resolve(construct->jumps->operands[index]) != phi);
}

static IrNode **copy_jump_values(Rebuild *rebuild, const IrNode *jump)
{
    IrNode **values = IR_NEW(rebuild->builder.shader, IrNode *, jump->operand_count);
    for (uint32_t i = 0, count = 0; i < jump->operand_count; i++)
        if (is_kept(jump->target, i))
            values[count++] = copy_of(rebuild, jump->operands[i]);
    return values;
}

/* Copies the nodes from `first` up to the jump that ends their list, and returns that; NULL if not reached.
 */
static IrNode *copy_until_jump(Rebuild *rebuild, IrNode *first);

/* The number of nodes that selecting would run, or more than is allowed if a jump leaves the block or a node
 * cannot be run early. Every `if` of such a block holds only pure nodes and a break. */
static uint32_t selection_cost(const IrNode *block, const IrNode *list)
{
    uint32_t cost = 0;
    ir_for_each (node, list) {
        if (!node->is_live)
            continue;
        if (node->op == IR_IF && list == block)
            cost += selection_cost(block, node);
        else if (node->op == IR_BREAK && node->target == block)
            continue;
        else
            cost += ir_traits(node->op) & IR_PURE ? 1 : MAX_SELECTED_NODES + 1;
    }
    return cost;
}

static void select_results(Rebuild *rebuild, IrNode *block)
{
    ir_walk (node, block)
        if (node->is_live && ir_is_pure(node))
            copy_value(rebuild, node);
    for (uint32_t i = 0; i < block->phi_count; i++) {
        if (!block->phis[i]->is_live)
            continue;
        IrNode *result = copy_of(rebuild, block->last->operands[i]);
        for (IrNode *node = block->last; node; node = node->previous)
            if (node->op == IR_IF)
                result = ir_select(&rebuild->builder, copy_of(rebuild, node->operands[0]),
                                   copy_of(rebuild, node->last->operands[i]), result);
        rebuild->copies[block->phis[i]->number] = result;
    }
    rebuild->changed = true;
}

static void copy_block(Rebuild *rebuild, IrNode *old)
{
    Builder *b = &rebuild->builder;
    if (rebuild->options.reshapes && old->last->op == IR_BREAK && old->last->target == old &&
        selection_cost(old, old) <= MAX_SELECTED_NODES) {
        select_results(rebuild, old);
        return;
    }
    IrNode *block = rebuild->copies[old->number] = ir_begin(b, IR_BLOCK, NULL);
    for (uint32_t i = 0; i < old->phi_count; i++)
        if (is_kept(old, i))
            rebuild->copies[old->phis[i]->number] = ir_add_phi(b, block, old->phis[i]->type, NULL);
    copy_list(rebuild, old);
    ir_end(b);
    for (uint32_t i = 0; i < old->phi_count; i++) {
        if (is_kept(old, i)) {
            IrNode *phi = rebuild->copies[old->phis[i]->number];
            rebuild->copies[old->phis[i]->number] = phi->replacement;
            rebuild->changed |= phi->replacement != phi;
        }
    }
}

static void copy_loop(Rebuild *rebuild, IrNode *old)
{
    Builder *b = &rebuild->builder;
    for (uint32_t i = 0; i < old->phi_count; i++)
        if (old->phis[i]->is_live)
            rebuild->copies[old->phis[i]->number] = copy_of(rebuild, old->phis[i]->operands[0]);

    uint32_t rounds = !old->jumps ? 1 : rebuild->options.reshapes ? ir_unroll_count(old) : 0;
    for (; rounds; rounds--) {
        rebuild->changed = true;
        IrNode *jump = copy_until_jump(rebuild, old->first);
        if (!jump)
            return;
        IrNode **values = copy_jump_values(rebuild, jump);
        if (jump->op == IR_BREAK) {
            ir_jump(b, rebuild->copies[jump->target->number], values);
            return;
        }
        for (uint32_t i = 0; i < old->phi_count; i++)
            if (is_kept(old, i))
                rebuild->copies[old->phis[i]->number] = *values++;
    }

    IrNode *loop = rebuild->copies[old->number] = ir_begin(b, IR_LOOP, NULL);
    loop->flags = old->flags & IR_SELDOM_RUNS;
    for (uint32_t i = 0; i < old->phi_count; i++)
        if (is_kept(old, i))
            rebuild->copies[old->phis[i]->number] =
                ir_add_phi(b, loop, old->phis[i]->type, rebuild->copies[old->phis[i]->number]);
    copy_list(rebuild, old);
    ir_end(b);
}

static void copy_branch(Rebuild *rebuild, IrNode *old)
{
    IrNode *condition = old->op == IR_IF ? copy_of(rebuild, old->operands[0]) : NULL;
    if (condition && ir_is_constant(condition)) {
        rebuild->changed = true;
        if (condition->immediate)
            copy_list(rebuild, old);
        return;
    }
    ir_begin(&rebuild->builder, old->op, condition);
    copy_list(rebuild, old);
    ir_end(&rebuild->builder);
}

static IrNode *copy_until_jump(Rebuild *rebuild, IrNode *first)
{
    for (IrNode *node = first; node && !rebuild->builder.terminated; node = node->next) {
        if (ir_is_jump(node))
            return node;
        if (!node->is_live)
            continue;
        if (node->op == IR_BLOCK)
            copy_block(rebuild, node);
        else if (node->op == IR_LOOP)
            copy_loop(rebuild, node);
        else if (ir_is_construct(node))
            copy_branch(rebuild, node);
        else
            copy_value(rebuild, node);
    }
    return NULL;
}

static void copy_list(Rebuild *rebuild, IrNode *list)
{
    IrNode *jump = copy_until_jump(rebuild, list->first);
    if (jump)
        ir_jump(&rebuild->builder, rebuild->copies[jump->target->number], copy_jump_values(rebuild, jump));
}

bool ir_rebuild(IrShader *shader, RebuildOptions options)
{
    Rebuild rebuild = {.options = options, .copies = IR_NODE_TABLE(shader, IrNode *)};
    IrNode *old_root = shader->root;
    ir_mark_live(shader);
    ir_builder_start(&rebuild.builder, shader);
    rebuild.builder.fuses = options.fuses;
    copy_list(&rebuild, old_root);
#ifndef NDEBUG
    ir_validate(shader);
#endif
    return rebuild.changed;
}
