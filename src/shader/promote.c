/* SSA construction. Structured control flow makes it one walk: a construct gets a phi for each scalar that is
 * stored inside it and still wanted afterwards. */
#include "passes.h"

typedef struct {
    IrNode *value; /* NULL until the first store */
    IrType type;
    uint32_t last_load;   /* in walk order; a load in a loop counts as being at the loop's end */
    const IrNode *listed; /* the construct whose stores were last collected */
} Scalar;

typedef struct {
    Scalar **scalars;
    uint32_t count, first_phi;
} Stored;

typedef struct {
    Builder builder;
    Scalar *scalars;
    Scalar **collected;
} Promotion;

static bool is_access(const IrNode *node)
{
    return node->op == IR_VARIABLE_LOAD || node->op == IR_VARIABLE_STORE;
}

static Scalar *scalar_of(const Promotion *promotion, const IrNode *node)
{
    if (!is_access(node) || node->variable->storage != VARIABLE_PROMOTED)
        return NULL;
    return &promotion->scalars[node->variable->position + node->operands[0]->immediate];
}

static IrNode *current_value(Promotion *promotion, const Scalar *scalar)
{
    return scalar->value ? scalar->value : ir_undefined(&promotion->builder, scalar->type);
}

static uint32_t end_position(const IrNode *node)
{
    while (ir_is_construct(node) && node->last)
        node = node->last;
    return node->mark;
}

static Stored *collect_stores(Promotion *promotion, IrNode *construct)
{
    uint32_t count = 0, wanted_from = construct->op == IR_LOOP ? construct->mark : end_position(construct);
    ir_spend(promotion->builder.shader, end_position(construct) - construct->mark);
    ir_walk (node, construct) {
        Scalar *scalar = node->op == IR_VARIABLE_STORE ? scalar_of(promotion, node) : NULL;
        if (scalar && scalar->listed != construct &&
            (construct->op == IR_IF || scalar->last_load >= wanted_from)) {
            scalar->listed = construct;
            promotion->collected[count++] = scalar;
        }
    }
    Stored *stored = IR_NEW(promotion->builder.shader, Stored, 1);
    *stored = (Stored){IR_NEW(promotion->builder.shader, Scalar *, count), count, construct->phi_count};
    for (uint32_t i = 0; i < count; i++)
        stored->scalars[i] = promotion->collected[i];
    return stored;
}

static void extend_jump(Promotion *promotion, IrNode *jump)
{
    const Stored *stored = jump->target->data;
    IrNode **operands = IR_NEW(promotion->builder.shader, IrNode *, jump->target->phi_count);
    for (uint32_t i = 0; i < stored->first_phi; i++)
        operands[i] = jump->operands[i];
    for (uint32_t i = 0; i < stored->count; i++)
        operands[stored->first_phi + i] = current_value(promotion, stored->scalars[i]);
    jump->operands = operands;
    jump->operand_count = jump->target->phi_count;
}

static void promote_list(Promotion *promotion, IrNode *list);

static void promote_construct(Promotion *promotion, IrNode *construct)
{
    Stored *stored = construct->data = collect_stores(promotion, construct);
    IrNode **afterwards = IR_NEW(promotion->builder.shader, IrNode *, stored->count);
    for (uint32_t i = 0; i < stored->count; i++) {
        Scalar *scalar = stored->scalars[i];
        if (construct->op == IR_BLOCK)
            afterwards[i] = ir_add_phi(&promotion->builder, construct, scalar->type, NULL);
        else if (construct->op == IR_LOOP)
            scalar->value =
                ir_add_phi(&promotion->builder, construct, scalar->type, current_value(promotion, scalar));
        else
            afterwards[i] = scalar->value;
    }
    promote_list(promotion, construct);
    for (uint32_t i = 0; i < stored->count; i++)
        stored->scalars[i]->value = afterwards[i];
}

static void promote_list(Promotion *promotion, IrNode *list)
{
    ir_for_each (node, list) {
        Scalar *scalar = scalar_of(promotion, node);
        if (scalar && node->op == IR_VARIABLE_LOAD) {
            node->link = current_value(promotion, scalar);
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

/* Numbers the nodes and the scalars to promote; returns how many of those there are. */
static uint32_t choose_variables(IrShader *shader)
{
    for (IrVariable *variable = shader->variables; variable; variable = variable->next) {
        variable->storage = VARIABLE_PROMOTED;
        variable->position = UINT32_MAX;
    }
    uint32_t position = 0, count = 0;
    ir_walk (node, shader->root) {
        node->mark = ++position;
        if (is_access(node) &&
            (!ir_is_constant(node->operands[0]) || node->operands[0]->immediate >= node->variable->length))
            node->variable->storage = VARIABLE_INDEXED;
    }
    ir_walk (node, shader->root) {
        if (is_access(node) && node->variable->storage == VARIABLE_PROMOTED &&
            node->variable->position == UINT32_MAX) {
            node->variable->position = count;
            if (__builtin_add_overflow(count, node->variable->length, &count))
                ir_fail(shader, "its variables are too large");
        }
    }
    return count;
}

static void note_accesses(Promotion *promotion, IrShader *shader)
{
    uint32_t loop_end = 0;
    ir_walk (node, shader->root) {
        if (node->op == IR_LOOP)
            loop_end = MAX(loop_end, end_position(node));
        Scalar *scalar = scalar_of(promotion, node);
        if (!scalar)
            continue;
        IrType type = node->op == IR_VARIABLE_LOAD ? node->type : node->operands[1]->type;
        if (scalar->type && scalar->type != type)
            ir_fail(shader, "a variable is used as two types");
        scalar->type = type;
        if (node->op == IR_VARIABLE_LOAD)
            scalar->last_load = MAX(node->mark, loop_end);
    }
}

bool ir_promote_variables(IrShader *shader)
{
    uint32_t count = choose_variables(shader);
    if (!count)
        return false;
    Promotion promotion = {.builder.shader = shader,
                           .scalars = IR_NEW(shader, Scalar, count),
                           .collected = IR_NEW(shader, Scalar *, count)};
    note_accesses(&promotion, shader);
    promote_list(&promotion, shader->root);
    return true;
}
