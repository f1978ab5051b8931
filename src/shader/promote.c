/* SSA construction. Structured control flow makes it one walk: a construct gets a phi for each scalar that is
 * stored inside it and still wanted afterwards.
 *
 *   block { if c { store t, 1; break }  store t, 2; break }  load t     becomes
 *   block { if c { break 1 }  break 2 }  phi
 *
 * Precondition: every index of the variable is a constant within it. Phis can need as many operands as there
 * are scalars times jumps, so where they would outgrow the shader, the dearest variables stay in memory. */
#include "passes.h"

enum { OPERANDS_PER_NODE = 8, FREE_OPERANDS = 4096 };

typedef struct {
    IrNode *value; /* NULL until the first store */
    IrType type;
    const IrNode *first_store;
    uint32_t
        last_load; /* a position; one that may see a loop's earlier round counts as being at the loop's end */
} Scalar;

typedef struct {
    Scalar *scalars;
    const IrNode **last_stores; /* of each scalar, as far as a walk has got */
    bool stays;
    uint64_t access_count, operand_count;
} Variable;

/* A scalar that a construct changes. */
typedef struct Change Change;
struct Change {
    Change *next;
    Scalar *scalar;
    IrNode *phi, *afterwards;
};

typedef struct {
    Change *changes;
    uint32_t jump_count;
} Construct;

typedef struct {
    Builder builder;
    const IrPlace *places;
    Variable *variables;
    Construct *constructs;
} Promotion;

static Variable *variable_of(const Promotion *promotion, const IrNode *node)
{
    Variable *variable = ir_is_variable_access(node) ? &promotion->variables[node->variable->number] : NULL;
    return variable && !variable->stays ? variable : NULL;
}

static Scalar *scalar_of(const Promotion *promotion, const IrNode *node)
{
    const Variable *variable = variable_of(promotion, node);
    return variable ? &variable->scalars[node->operands[0]->immediate] : NULL;
}

/* ---- Choosing ---- */

static void rule_out_indexed(Promotion *promotion)
{
    ir_walk (node, promotion->builder.shader->root) {
        if (ir_is_jump(node))
            promotion->constructs[node->target->number].jump_count++;
        Variable *variable = variable_of(promotion, node);
        if (variable)
            variable->stays = !ir_is_constant(node->operands[0]) || node->variable->table ||
                              node->operands[0]->immediate >= node->variable->length ||
                              node->variable->length > IR_MAX_TRACKED_LENGTH;
    }
}

static void note_accesses(Promotion *promotion)
{
    IrShader *shader = promotion->builder.shader;
    const IrPlace *places = promotion->places;
    ir_walk (node, shader->root) {
        Variable *variable = variable_of(promotion, node);
        if (!variable)
            continue;
        if (!variable->access_count++) {
            variable->scalars = IR_NEW(shader, Scalar, node->variable->length);
            variable->last_stores = IR_NEW(shader, const IrNode *, node->variable->length);
        }
        Scalar *scalar = scalar_of(promotion, node);
        if (scalar->type && scalar->type != ir_accessed_type(node))
            ir_fail(shader, "a variable is used as two types");
        scalar->type = ir_accessed_type(node);
        if (node->op == IR_VARIABLE_STORE) {
            scalar->first_store = scalar->first_store ? scalar->first_store : node;
            continue;
        }
        /* A store that dominates the load hides the earlier rounds of every loop around both. */
        const IrNode *first = scalar->first_store;
        const IrNode *loop =
            ir_loop_between(places, first && ir_dominates(places, first, node) ? first : NULL, node);
        scalar->last_load = MAX(scalar->last_load, places[(loop ? loop : node)->number].end);
    }
}

typedef void ChangeVisitor(Promotion *promotion, const IrNode *store, Construct *construct);

/* Visits once each construct that stores to a scalar which is wanted afterwards, or in its next round. */
static void visit_changes(Promotion *promotion, ChangeVisitor *visit)
{
    IrNode *root = promotion->builder.shader->root;
    ir_walk (node, root)
        if (variable_of(promotion, node))
            variable_of(promotion, node)->last_stores[node->operands[0]->immediate] = NULL;
    ir_walk (node, root) {
        if (node->op != IR_VARIABLE_STORE || !variable_of(promotion, node))
            continue;
        const IrNode **last = &variable_of(promotion, node)->last_stores[node->operands[0]->immediate];
        for (const IrNode *outer = node->parent; outer != root; outer = outer->parent) {
            const IrPlace *place = &promotion->places[outer->number];
            if (*last && ir_contains(promotion->places, outer, *last))
                break;
            if (scalar_of(promotion, node)->last_load >= place->end)
                visit(promotion, node, &promotion->constructs[outer->number]);
        }
        *last = node;
    }
}

static void count_operands(Promotion *promotion, const IrNode *store, Construct *construct)
{
    variable_of(promotion, store)->operand_count += 1 + construct->jump_count;
}

/* Returns whether any is left. */
static bool rule_out_dearest(Promotion *promotion)
{
    const IrShader *shader = promotion->builder.shader;
    Variable *first = promotion->variables, *end = first + shader->variable_count;
    uint64_t total = 0;
    visit_changes(promotion, count_operands);
    for (const Variable *variable = first; variable < end; variable++)
        total += variable->operand_count;
    bool is_too_dear = total > FREE_OPERANDS + (uint64_t)OPERANDS_PER_NODE * shader->node_count, any = false;
    for (Variable *variable = first; variable < end; variable++) {
        variable->stays |=
            is_too_dear && variable->operand_count > OPERANDS_PER_NODE * variable->access_count;
        any |= !variable->stays && variable->access_count;
    }
    return any;
}

/* ---- Promoting ---- */

static void add_change(Promotion *promotion, const IrNode *store, Construct *construct)
{
    Change *change = IR_NEW(promotion->builder.shader, Change, 1);
    *change = (Change){.next = construct->changes, .scalar = scalar_of(promotion, store)};
    construct->changes = change;
}

static IrNode *current_value(Promotion *promotion, const Scalar *scalar)
{
    return scalar->value ? scalar->value : ir_constant(&promotion->builder, scalar->type, 0);
}

static void extend_jump(Promotion *promotion, IrNode *jump)
{
    IrNode **operands = IR_NEW(promotion->builder.shader, IrNode *, jump->target->phi_count);
    for (uint32_t i = 0; i < jump->operand_count; i++)
        operands[i] = jump->operands[i];
    for (Change *change = promotion->constructs[jump->target->number].changes; change; change = change->next)
        operands[change->phi->immediate] = current_value(promotion, change->scalar);
    jump->operands = operands;
    jump->operand_count = jump->target->phi_count;
}

static void promote_list(Promotion *promotion, IrNode *list);

static void promote_construct(Promotion *promotion, IrNode *construct)
{
    Change *changes = promotion->constructs[construct->number].changes;
    for (Change *change = changes; change; change = change->next) {
        Scalar *scalar = change->scalar;
        if (construct->op == IR_BLOCK)
            change->afterwards = change->phi = ir_add_phi(&promotion->builder, construct, scalar->type, NULL);
        else if (construct->op == IR_LOOP)
            scalar->value = change->phi =
                ir_add_phi(&promotion->builder, construct, scalar->type, current_value(promotion, scalar));
        else
            change->afterwards = scalar->value;
    }
    promote_list(promotion, construct);
    for (const Change *change = changes; change; change = change->next)
        change->scalar->value = change->afterwards;
}

static void promote_list(Promotion *promotion, IrNode *list)
{
    ir_for_each (node, list) {
        Scalar *scalar = scalar_of(promotion, node);
        if (scalar && node->op == IR_VARIABLE_LOAD) {
            node->replacement = current_value(promotion, scalar);
        } else if (scalar) {
            scalar->value = ir_resolve(node->operands[1]);
            ir_remove(node);
        } else if (ir_is_jump(node)) {
            extend_jump(promotion, node);
        } else if (ir_is_construct(node)) {
            promote_construct(promotion, node);
        }
    }
}

bool ir_promote_variables(IrShader *shader)
{
    if (!ir_has_variables(shader))
        return false;
    Promotion promotion = {.builder.shader = shader,
                           .places = ir_find_places(shader),
                           .variables = IR_VARIABLE_TABLE(shader, Variable),
                           .constructs = IR_NODE_TABLE(shader, Construct)};
    rule_out_indexed(&promotion);
    note_accesses(&promotion);
    if (!rule_out_dearest(&promotion))
        return false;
    visit_changes(&promotion, add_change);
    promote_list(&promotion, shader->root);
    return true;
}
