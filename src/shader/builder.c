#include "builder.h"

void ir_builder_start(Builder *b, IrShader *shader)
{
    shader->node_count = 0;
    shader->root = ir_node_create(shader, IR_BLOCK, IR_VOID, 0);
    shader->root->is_open = true;
    *b = (Builder){.shader = shader, .list = shader->root};
}

static bool is_visible(const IrNode *value)
{
    const IrNode *scope = ir_scope(value);
    return !scope || scope->is_open;
}

static IrNode *copy_node(Builder *b, const IrNode *model)
{
    IrNode *node = ir_node_create(b->shader, model->op, model->type, model->operand_count);
    node->flags = model->flags;
    node->immediate = model->immediate;
    node->variable = model->variable;
    for (uint32_t i = 0; i < model->operand_count; i++)
        node->operands[i] = model->operands[i];
    return node;
}

/* SPIR-V may use a value wherever it dominates, as after its loop. Such a use goes through a variable,
 * which promotion then turns into phis. */
static IrNode *bring_into_scope(Builder *b, IrNode *value)
{
    if (is_visible(value))
        return value;
    IrNode *zero = ir_u32(b, 0);
    if (!value->carrier) {
        value->carrier = ir_variable_create(b->shader, 1);
        value->carrier->is_carrier = true;
        IrNode store = {.op = IR_VARIABLE_STORE,
                        .operand_count = 2,
                        .operands = (IrNode *[]){zero, value},
                        .variable = value->carrier};
        ir_insert_after(value->parent, value, copy_node(b, &store));
    }
    return ir_variable_load(b, value->carrier, zero, value->type);
}

/* ---- Value numbering ---- */

static uint32_t hash_node(const IrNode *node)
{
    uint64_t hash = node->op | node->type << 8;
    hash = (hash ^ node->immediate) * 0x9e3779b97f4a7c15;
    for (uint32_t i = 0; i < node->operand_count; i++)
        hash = (hash ^ hash >> 29 ^ (uintptr_t)node->operands[i]) * 0x9e3779b97f4a7c15;
    return (uint32_t)((hash ^ hash >> 32) * 0x9e3779b97f4a7c15 >> 32);
}

static bool nodes_equal(const IrNode *x, const IrNode *y)
{
    if (x->op != y->op || x->type != y->type || x->flags != y->flags || x->immediate != y->immediate ||
        x->operand_count != y->operand_count)
        return false;
    for (uint32_t i = 0; i < x->operand_count; i++)
        if (x->operands[i] != y->operands[i])
            return false;
    return true;
}

static IrNode **numbered_entry(Builder *b, const IrNode *node)
{
    uint32_t index = hash_node(node) & (b->numbered_capacity - 1);
    while (b->numbered[index] && !nodes_equal(b->numbered[index], node))
        index = (index + 1) & (b->numbered_capacity - 1);
    return &b->numbered[index];
}

static void make_room_to_number(Builder *b)
{
    if (b->numbered_count < b->numbered_capacity / 2)
        return;
    IrNode **old = b->numbered;
    uint32_t old_capacity = b->numbered_capacity;
    b->numbered_capacity = MAX(1024, old_capacity * 4);
    b->numbered = IR_NEW(b->shader, IrNode *, b->numbered_capacity);
    for (uint32_t i = 0; i < old_capacity; i++)
        if (old[i])
            *numbered_entry(b, old[i]) = old[i];
}

/* ---- Values ---- */

static uint64_t upper_bound(const Builder *b, const IrNode *node)
{
    uint64_t x = node->operand_count > 0 ? node->operands[0]->maximum : 0;
    uint64_t y = node->operand_count > 1 ? node->operands[1]->maximum : 0;
    bool by_constant = node->operand_count > 1 && ir_is_constant(node->operands[1]);
    switch (node->op) {
    case IR_CONSTANT: return node->immediate;
    case IR_LANE: return LANES - 1;
    case IR_SUBGROUP: return b->shader->subgroup_count - 1;
    case IR_IADD:
    case IR_OR: return x + y;
    case IR_IMUL: return x * y;
    case IR_SHL: return y < 32 ? x << y : UINT32_MAX;
    case IR_AND:
    case IR_UMIN: return MIN(x, y);
    case IR_UDIV: return by_constant && y ? x / y : x;
    case IR_USHR: return by_constant ? x >> (y % 32) : x;
    case IR_SHUFFLE: return x;
    case IR_SELECT: return MAX(y, node->operands[2]->maximum);
    default: return UINT32_MAX;
    }
}

static void check_arithmetic(Builder *b, const IrNode *node)
{
    uint32_t traits = ir_traits(node->op);
    if (!(traits & (IR_ON_INTEGERS | IR_ON_FLOATS)))
        return;
    IrType type = node->operands[0]->type;
    uint32_t needed = ir_is_integer(type) ? IR_ON_INTEGERS
                      : type > IR_F16     ? IR_ON_FLOATS
                      : type == IR_BOOL   ? IR_ON_BOOLEANS
                                          : 0;
    for (uint32_t i = 0; i < node->operand_count; i++)
        if (node->operands[i]->type != type || !(traits & needed))
            ir_fail(b->shader, "an operand has the wrong type");
}

static IrNode *fold_constants(Builder *b, const IrNode *node)
{
    uint64_t operands[3], result;
    if (!node->operand_count || node->operand_count > COUNT_OF(operands))
        return NULL;
    for (uint32_t i = 0; i < node->operand_count; i++) {
        if (!ir_is_constant(node->operands[i]))
            return NULL;
        operands[i] = node->operands[i]->immediate;
    }
    return ir_fold(node, operands, &result) ? ir_constant(b, node->type, result) : NULL;
}

static IrNode *table_element(Builder *b, const IrNode *node)
{
    if (node->op != IR_VARIABLE_LOAD || !node->variable->table)
        return NULL;
    IrNode *const *elements = node->variable->table->elements;
    if (elements && !ir_is_constant(node->operands[0]))
        return NULL;
    uint64_t index = node->operands[0]->immediate;
    const IrNode *element = elements && index < node->variable->length ? elements[index] : NULL;
    return ir_constant(b, node->type, element ? element->immediate : 0);
}

static IrNode *find_simpler(Builder *b, IrNode *node)
{
    if (!ir_is_pure(node))
        return table_element(b, node);
    if (ir_traits(node->op) & IR_COMMUTES && ir_is_constant(node->operands[0])) {
        IrNode *constant = node->operands[0];
        node->operands[0] = node->operands[1];
        node->operands[1] = constant;
    }
    IrNode *folded = fold_constants(b, node);
    return folded ? folded : ir_simplify(b, node);
}

static IrNode *place(Builder *b, const IrNode *model)
{
    IrNode *node = copy_node(b, model);
    node->maximum = model->maximum;
    /* Components stay next to their source, so that no pass has to part them. */
    if (node->op == IR_EXTRACT)
        ir_insert_after(node->operands[0]->parent, node->operands[0], node);
    else if (!(ir_traits(node->op) & IR_LEAF))
        ir_insert_after(b->list, b->list->last, node);
    return node;
}

static bool is_proven_in_bounds(const IrNode *node)
{
    return (node->op == IR_LOAD || node->op == IR_STORE || node->op == IR_ATOMIC) &&
           ir_is_constant(node->operands[2]) && node->operands[1]->maximum < node->operands[2]->immediate;
}

IrNode *ir_emit(Builder *b, const IrNode *model)
{
    ir_spend(b->shader, 8); /* it costs about as much as eight steps along a list */
    IrNode node = *model;
    IrNode *operands[IR_MAX_OPERANDS];
    for (uint32_t i = 0; i < node.operand_count; i++)
        operands[i] = node.operands[i];
    node.operands = operands;
    check_arithmetic(b, &node);
    /* This sees the operands themselves, wherever they were made: other code decides what is in scope. */
    IrNode *simpler = find_simpler(b, &node);
    if (simpler)
        return simpler;
    node.maximum = node.type == IR_I32 ? (uint32_t)MIN(upper_bound(b, &node), UINT32_MAX) : UINT32_MAX;
    if (b->shader->optimise && is_proven_in_bounds(&node))
        node.flags |= IR_IN_BOUNDS;

    for (uint32_t i = 0; i < node.operand_count; i++)
        operands[i] = bring_into_scope(b, operands[i]);
    if (!ir_is_pure(&node) && !(ir_traits(node.op) & IR_LEAF))
        return place(b, &node);
    make_room_to_number(b);
    IrNode **entry = numbered_entry(b, &node);
    b->numbered_count += !*entry;
    if (!*entry || !is_visible(*entry))
        *entry = place(b, &node);
    return *entry;
}

IrNode *ir_op(Builder *b, IrOp op, IrType type, uint64_t immediate, uint32_t count, IrNode **operands)
{
    bool fusable = op == IR_FADD || op == IR_FSUB || op == IR_FMUL || op == IR_FDIV;
    return ir_emit(b, &(IrNode){.op = op,
                                .type = type,
                                .flags = fusable ? b->float_flags : 0,
                                .immediate = immediate,
                                .operand_count = count,
                                .operands = operands});
}

IrNode *ir_constant(Builder *b, IrType type, uint64_t bits)
{
    return ir_op(b, IR_CONSTANT, type, bits & ir_all_ones(type), 0, NULL);
}

IrNode *ir_variable_load(Builder *b, IrVariable *variable, IrNode *index, IrType type)
{
    return ir_emit(b, &(IrNode){.op = IR_VARIABLE_LOAD,
                                .type = type,
                                .operand_count = 1,
                                .operands = &index,
                                .variable = variable});
}

void ir_variable_store(Builder *b, IrVariable *variable, IrNode *index, IrNode *value)
{
    variable->store_count++;
    ir_emit(b, &(IrNode){.op = IR_VARIABLE_STORE,
                         .operand_count = 2,
                         .operands = (IrNode *[]){index, value},
                         .variable = variable});
}

/* ---- Control flow ---- */

IrNode *ir_begin(Builder *b, IrOp construct, IrNode *condition)
{
    if (condition && condition->type != IR_BOOL)
        ir_fail(b->shader, "a condition is not a boolean");
    if (++b->depth > IR_MAX_NESTING)
        ir_fail(b->shader, "its control flow nests more than %d deep", IR_MAX_NESTING);
    b->list = ir_op(b, construct, IR_VOID, 0, condition != NULL, &condition);
    b->list->is_open = true;
    return b->list;
}

IrNode *ir_add_phi(Builder *b, IrNode *construct, IrType type, IrNode *entry)
{
    uint32_t count = construct->phi_count++;
    if ((count & (count - 1)) == 0) {
        IrNode **phis = IR_NEW(b->shader, IrNode *, MAX(1, 2 * count));
        for (uint32_t i = 0; i < count; i++)
            phis[i] = construct->phis[i];
        construct->phis = phis;
    }
    IrNode *phi = ir_node_create(b->shader, IR_PHI, type, entry != NULL);
    if (entry)
        phi->operands[0] = entry;
    phi->parent = construct;
    phi->immediate = count;
    return construct->phis[count] = phi;
}

void ir_jump(Builder *b, IrNode *target, IrNode **values)
{
    IrNode *jump =
        ir_node_create(b->shader, target->op == IR_LOOP ? IR_CONTINUE : IR_BREAK, IR_VOID, target->phi_count);
    for (uint32_t i = 0; values && i < target->phi_count; i++)
        jump->operands[i] = values[i];
    jump->target = target;
    jump->next_jump = target->jumps;
    target->jumps = jump;
    ir_insert_after(b->list, b->list->last, jump);
    b->terminated = true;
}

static void dissolve(IrNode *block)
{
    while (block->first) {
        IrNode *node = block->first;
        ir_remove(node);
        ir_insert_after(block->parent, block->previous, node);
    }
    ir_remove(block);
}

static IrNode *value_of_phi(const IrNode *block, IrNode *phi)
{
    IrNode *value = block->jumps->operands[phi->immediate];
    for (const IrNode *jump = block->jumps; jump; jump = jump->next_jump)
        if (jump->operands[phi->immediate] != value)
            return phi;
    return is_visible(value) ? value : phi;
}

static void end_block(Builder *b, IrNode *block)
{
    IrNode *jump = block->jumps;
    b->terminated = !jump;
    if (!jump) {
        dissolve(block);
        return;
    }
    if (jump == block->last && !jump->next_jump) {
        ir_remove(jump);
        dissolve(block);
    }
    for (uint32_t i = 0; i < block->phi_count; i++)
        block->phis[i]->replacement = value_of_phi(block, block->phis[i]);
}

void ir_end(Builder *b)
{
    IrNode *construct = b->list;
    construct->is_open = false;
    b->list = construct->parent;
    b->depth--;
    if (construct->op == IR_BLOCK)
        end_block(b, construct);
    else
        b->terminated = construct->op == IR_LOOP;
}

void ir_begin_when(Builder *b, IrNode *condition)
{
    ir_begin(b, IR_BLOCK, NULL);
    ir_begin(b, IR_IF, condition);
}

void ir_end_when(Builder *b)
{
    IrNode *block = b->list->parent;
    if (!b->terminated)
        ir_jump(b, block, NULL);
    ir_end(b);
    ir_jump(b, block, NULL);
    ir_end(b);
}
