/* Variables that could not become values. Each takes the first of these forms whose precondition it meets:
 *
 *   a table in constant data   each element only gets one constant, by a store that dominates every load
 *   selections                 it is short, and its elements have one type
 *   memory in the frame        none. The lanes of each element are side by side, and temporaries that are
 * never alive together share their bytes. */
#include "passes.h"

enum { MAX_SELECTED_LENGTH = 8, MAX_PRIVATE_BYTES = 1 << 26 };

typedef struct Variable Variable;
struct Variable {
    IrVariable *source;
    enum { AS_TABLE, AS_SELECTIONS, IN_FRAME } form;
    uint32_t element_bytes, accessed_types;
    const IrNode *first_access;
    const IrNode *extreme_loads[2]; /* what dominates these two dominates them all */
    IrNode **constants;
    uint32_t position; /* in the frame */
    uint32_t end;      /* the last position in the shader at which it is alive */
    Variable *next;    /* that dies at the same position; then, whose bytes are free */
};

typedef struct {
    IrShader *shader;
    const IrPlace *places;
    Variable *variables;
} Lowering;

static Variable *variable_of(const Lowering *lowering, const IrNode *node)
{
    return ir_is_variable_access(node) ? &lowering->variables[node->variable->number] : NULL;
}

static uint32_t bytes_for(IrType type)
{
    return ir_bits(type) == 64        ? sizeof(uint64_t)
           : ir_is_narrow_float(type) ? sizeof(uint16_t)
                                      : sizeof(uint32_t);
}

/* ---- Choosing ---- */

static void note_access(const Lowering *lowering, Variable *variable, const IrNode *access)
{
    const IrPlace *places = lowering->places;
    if (!variable->first_access)
        *variable = (Variable){.source = access->variable, .first_access = access};
    variable->element_bytes = MAX(variable->element_bytes, bytes_for(ir_accessed_type(access)));
    variable->accessed_types |= 1U << ir_accessed_type(access);
    const IrNode *loop = ir_loop_between(places, variable->first_access, access);
    variable->end = MAX(variable->end, places[(loop ? loop : access)->number].end);
    if (access->op != IR_VARIABLE_LOAD)
        return;
    const IrNode **extremes = variable->extreme_loads;
    uint32_t rank = places[access->number].first_dominated;
    if (!extremes[0] || rank < places[extremes[0]->number].first_dominated)
        extremes[0] = access;
    if (!extremes[1] || rank > places[extremes[1]->number].first_dominated)
        extremes[1] = access;
}

static bool fits_table(const Lowering *lowering, Variable *variable, const IrNode *store)
{
    IrNode *index = store->operands[0], *value = store->operands[1];
    if (!variable->extreme_loads[0])
        return true;
    if (!lowering->shader->optimise || !ir_is_constant(index) || !ir_is_constant(value) ||
        index->immediate >= variable->source->length)
        return false;
    if (!variable->constants)
        variable->constants = IR_NEW(lowering->shader, IrNode *, variable->source->length);
    IrNode **element = &variable->constants[index->immediate];
    if (*element)
        return (*element)->immediate == value->immediate;
    *element = value;
    return ir_dominates(lowering->places, store, variable->extreme_loads[0]) &&
           ir_dominates(lowering->places, store, variable->extreme_loads[1]);
}

static void choose_forms(const Lowering *lowering, bool may_select)
{
    ir_walk (node, lowering->shader->root)
        if (ir_is_variable_access(node))
            note_access(lowering, variable_of(lowering, node), node);
    ir_walk (node, lowering->shader->root) {
        Variable *variable = variable_of(lowering, node);
        if (node->op != IR_VARIABLE_STORE || variable->form != AS_TABLE ||
            fits_table(lowering, variable, node))
            continue;
        bool is_short = variable->source->length <= MAX_SELECTED_LENGTH;
        variable->form = may_select && is_short && __builtin_popcount(variable->accessed_types) == 1
                             ? AS_SELECTIONS
                             : IN_FRAME;
    }
}

/* ---- Placing ---- */

static void place_table(IrShader *shader, Variable *variable)
{
    IrVariable *source = variable->source;
    if (!source->table && variable->constants) {
        source->table = IR_NEW(shader, IrTable, 1);
        source->table->elements = variable->constants;
    }
    IrTable *table = source->table;
    if (!table || table->position)
        return;
    table->element_bytes = sizeof(uint32_t);
    for (size_t i = 0; i < source->length; i++)
        if (table->elements[i])
            table->element_bytes = MAX(table->element_bytes, bytes_for(table->elements[i]->type));
    uint8_t *bytes = IR_NEW(shader, uint8_t, (size_t)source->length * table->element_bytes);
    for (size_t i = 0; i < source->length; i++)
        if (table->elements[i])
            memcpy(bytes + i * table->element_bytes, &table->elements[i]->immediate, table->element_bytes);
    table->position = ir_add_constant_data(shader, bytes, source->length * table->element_bytes);
}

/* Lanes that wait elsewhere keep their own bytes only if the elements are as wide as before. */
static bool take_free_bytes(IrShader *shader, Variable **link, Variable *variable)
{
    for (; *link; link = &(*link)->next) {
        ir_spend(shader, 1);
        const Variable *dead = *link;
        if (dead->element_bytes == variable->element_bytes &&
            dead->source->length == variable->source->length) {
            variable->position = dead->position;
            *link = dead->next;
            return true;
        }
    }
    return false;
}

static void take_new_bytes(IrShader *shader, Variable *variable)
{
    uint64_t bytes = (uint64_t)variable->source->length * variable->element_bytes * LANES;
    if (shader->private_bytes + bytes > MAX_PRIVATE_BYTES)
        ir_fail(shader, "its private arrays take more than %d bytes", MAX_PRIVATE_BYTES / LANES);
    variable->position = IR_FRAME_HEADER_BYTES + shader->private_bytes;
    shader->private_bytes += ALIGN_UP((uint32_t)bytes, sizeof(Lanes));
}

static void place_variables(const Lowering *lowering)
{
    IrShader *shader = lowering->shader;
    Variable **dying = IR_NODE_TABLE(shader, Variable *), *dead = NULL; /* the first is by position */
    ir_walk (node, shader->root) {
        Variable *variable = variable_of(lowering, node);
        bool is_new = variable && variable->first_access == node;
        if (is_new && variable->form == AS_TABLE)
            place_table(shader, variable);
        if (is_new && variable->form == IN_FRAME) {
            bool shares = variable->source->is_temporary;
            if (!shares || !take_free_bytes(shader, &dead, variable))
                take_new_bytes(shader, variable);
            if (shares) {
                variable->next = dying[variable->end];
                dying[variable->end] = variable;
            }
        }
        for (Variable *freed = dying[lowering->places[node->number].position], *next; freed; freed = next) {
            next = freed->next;
            freed->next = dead;
            dead = freed;
        }
    }
}

/* ---- Rewriting ---- */

static IrNode *lower_to_selections(Builder *b, const IrNode *access)
{
    IrType type = ir_accessed_type(access);
    IrNode *result = ir_constant(b, type, 0);
    for (uint32_t i = 0; i < access->variable->length; i++) {
        IrNode *chosen = ir_with(b, IR_IEQ, access->operands[0], i);
        IrNode *element = ir_variable_load(b, access->variable, ir_u32(b, i), type);
        if (access->op == IR_VARIABLE_LOAD)
            result = ir_select(b, chosen, element, result);
        else
            ir_variable_store(b, access->variable, ir_u32(b, i),
                              ir_select(b, chosen, access->operands[1], element));
    }
    return result;
}

static Address element_address(Builder *b, const IrNode *access, IrOp base, uint32_t position,
                               uint32_t stride)
{
    return (Address){.base = ir_with(b, IR_IADD, ir_leaf(b, base), position),
                     .offset = ir_with(b, IR_IMUL, access->operands[0], stride),
                     .size = ir_u32(b, access->variable->length * stride),
                     .flags = base == IR_FRAME ? IR_WORKER_LOCAL : IR_READ_ONLY};
}

static IrNode *lower_to_table(Builder *b, const IrNode *access)
{
    const IrTable *table = access->variable->table;
    if (access->op == IR_VARIABLE_STORE || !table)
        return ir_constant(b, ir_accessed_type(access), 0);
    Address address = element_address(b, access, IR_CONSTANT_DATA, table->position, table->element_bytes);
    return ir_from_word(b, ir_load_scalar(b, address, ir_integer_type(8 * table->element_bytes)),
                        access->type);
}

static IrNode *lower_to_frame(Builder *b, const Variable *variable, const IrNode *access)
{
    Address address =
        element_address(b, access, IR_FRAME, variable->position, variable->element_bytes * LANES);
    address.offset = ir_binary(b, IR_IADD, address.offset,
                               ir_with(b, IR_IMUL, ir_leaf(b, IR_LANE), variable->element_bytes));
    IrType word = ir_integer_type(8 * variable->element_bytes);
    if (access->op == IR_VARIABLE_LOAD)
        return ir_from_word(b, ir_load_scalar(b, address, word), access->type);
    IrNode *value = ir_to_word(b, access->operands[1], word);
    ir_store(b, address, 1, &value);
    return value;
}

static IrNode *lower_access(Builder *b, const IrNode *access, void *lowering)
{
    const Variable *variable = variable_of(lowering, access);
    return !variable                    ? NULL
           : variable->form == AS_TABLE ? lower_to_table(b, access)
           : variable->form == IN_FRAME ? lower_to_frame(b, variable, access)
                                        : lower_to_selections(b, access);
}

bool ir_lower_variables(IrShader *shader, bool may_select)
{
    if (!ir_has_variables(shader))
        return false;
    Lowering lowering = {shader, ir_find_places(shader), IR_VARIABLE_TABLE(shader, Variable)};
    choose_forms(&lowering, may_select);
    place_variables(&lowering);
    ir_rebuild(shader, (RebuildOptions){.rewrite = lower_access, .context = &lowering});
    return true;
}
