/* Variables that are indexed at run time. A table of constants goes to constant data; a short array becomes
 * selections among its elements; the rest go to the frame, the lanes of each element side by side. */
#include "passes.h"

enum { MAX_SELECTED_LENGTH = 8, MAX_PRIVATE_BYTES = 1 << 26 };

static IrType accessed_type(const IrNode *access)
{
    return access->op == IR_VARIABLE_LOAD ? access->type : access->operands[1]->type;
}

/* Reading an element before it is written is undefined, so when a store runs does not matter. */
static bool fits_table(IrShader *shader, IrVariable *variable, const IrNode *store)
{
    IrNode *index = store->operands[0], *value = store->operands[1];
    if (variable->starts_as_zero || !ir_is_constant(index) || !ir_is_constant(value) ||
        index->immediate >= variable->length)
        return false;
    if (!variable->elements)
        variable->elements = IR_NEW(shader, IrNode *, variable->length);
    IrNode **element = &variable->elements[index->immediate];
    if (!*element)
        *element = value;
    return (*element)->immediate == value->immediate;
}

static void place_variable(IrShader *shader, IrVariable *variable, bool is_homogeneous)
{
    uint64_t bytes = (uint64_t)variable->length * variable->element_bytes;
    if (variable->storage == VARIABLE_TABLE) {
        uint8_t *table = IR_NEW(shader, uint8_t, bytes);
        for (size_t i = 0; variable->elements && i < variable->length; i++)
            if (variable->elements[i])
                memcpy(table + i * variable->element_bytes, &variable->elements[i]->immediate,
                       variable->element_bytes);
        variable->position = ir_add_constant_data(shader, table, (uint32_t)bytes);
    } else if (is_homogeneous && variable->length <= MAX_SELECTED_LENGTH) {
        variable->storage = VARIABLE_INDEXED;
    } else {
        if (shader->private_bytes + bytes * LANES > MAX_PRIVATE_BYTES)
            ir_fail(shader, "its private arrays take more than %d bytes", MAX_PRIVATE_BYTES / LANES);
        variable->position = IR_FRAME_HEADER_BYTES + shader->private_bytes;
        shader->private_bytes += (uint32_t)bytes * LANES;
    }
}

void ir_place_variables(IrShader *shader)
{
    for (IrVariable *variable = shader->variables; variable; variable = variable->next) {
        variable->storage = VARIABLE_TABLE;
        variable->element_bytes = variable->accessed_types = 0;
    }
    ir_walk (node, shader->root) {
        if (node->op != IR_VARIABLE_LOAD && node->op != IR_VARIABLE_STORE)
            continue;
        IrVariable *variable = node->variable;
        variable->element_bytes = MAX(variable->element_bytes, ir_bits(accessed_type(node)) == 64 ? 8U : 4U);
        variable->accessed_types |= 1U << accessed_type(node);
        if (node->op == IR_VARIABLE_STORE && variable->storage == VARIABLE_TABLE &&
            !fits_table(shader, variable, node))
            variable->storage = VARIABLE_IN_MEMORY;
    }
    for (IrVariable *variable = shader->variables; variable; variable = variable->next)
        if (variable->accessed_types)
            place_variable(shader, variable, __builtin_popcount(variable->accessed_types) == 1);
}

/* Leaves only constant indices, for the next promotion. */
static IrNode *lower_to_selections(Builder *b, const IrNode *access)
{
    IrType type = accessed_type(access);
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

static Address element_address(Builder *b, const IrVariable *variable, IrNode *index)
{
    bool is_table = variable->storage == VARIABLE_TABLE;
    uint32_t stride = variable->element_bytes * (is_table ? 1 : LANES);
    Address address = {
        .base = ir_with(b, IR_IADD, ir_leaf(b, is_table ? IR_CONSTANT_DATA : IR_FRAME), variable->position),
        .offset = ir_with(b, IR_IMUL, index, stride),
        .size = ir_u32(b, variable->length * stride),
        .flags = is_table ? IR_READ_ONLY : IR_WORKER_LOCAL,
    };
    if (!is_table)
        address.offset = ir_binary(b, IR_IADD, address.offset,
                                   ir_with(b, IR_IMUL, ir_leaf(b, IR_LANE), variable->element_bytes));
    return address;
}

IrNode *ir_lower_variable_access(Builder *b, const IrNode *access)
{
    if (access->op != IR_VARIABLE_LOAD && access->op != IR_VARIABLE_STORE)
        return NULL;
    const IrVariable *variable = access->variable;
    if (variable->storage == VARIABLE_INDEXED)
        return lower_to_selections(b, access);

    Address address = element_address(b, variable, access->operands[0]);
    IrType type = accessed_type(access), word = ir_integer_type(8 * variable->element_bytes);
    if (access->op == IR_VARIABLE_LOAD)
        return ir_from_word(b, ir_load_scalar(b, address, word), type);
    IrNode *value = ir_to_word(b, access->operands[1], word);
    if (variable->storage != VARIABLE_TABLE)
        ir_store(b, address, 1, &value);
    return value;
}
