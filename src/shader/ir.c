/* The IR's memory, lists and small queries. */
#include "builder.h"

#include <stdarg.h>
#include <stdio.h>

/* Well above any real shader, and reached in about a second by one that explodes when inlined. A fuzzer's
 * build is far slower, and has more to gain from the next input. */
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
static const size_t MAX_TRANSLATION_BYTES = (size_t)1 << 25, MAX_STEPS = (size_t)1 << 23;
#else
static const size_t MAX_TRANSLATION_BYTES = (size_t)1 << 30, MAX_STEPS = (size_t)1 << 28;
#endif

void ir_fail(IrShader *shader, const char *format, ...)
{
    char cause[200];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    log_line("cannot compile a shader: %s", cause);
    shader->failure = VK_ERROR_UNKNOWN;
    longjmp(*shader->on_failure, 1);
}

void ir_spend(IrShader *shader, size_t steps)
{
    shader->steps += steps;
    if (shader->steps > MAX_STEPS)
        ir_fail(shader, "it takes too many steps to translate");
}

void *ir_alloc(IrShader *shader, size_t count, size_t size)
{
    if (count > (MAX_TRANSLATION_BYTES - shader->allocated) / size)
        ir_fail(shader, "it is too large once inlined");
    shader->allocated += count * size;
    void *memory = arena_alloc(&shader->arena, count * size);
    if (!memory) {
        shader->failure = VK_ERROR_OUT_OF_HOST_MEMORY;
        longjmp(*shader->on_failure, 1);
    }
    return memset(memory, 0, count * size);
}

IrNode *ir_node_create(IrShader *shader, IrOp op, IrType type, uint32_t operand_count)
{
    IrNode *node = ir_alloc(shader, 1, sizeof(IrNode) + operand_count * sizeof(IrNode *));
    node->op = op;
    node->type = type;
    node->operand_count = operand_count;
    node->operands = (IrNode **)(node + 1);
    node->number = shader->node_count++;
    node->maximum = UINT32_MAX;
    return node;
}

IrVariable *ir_variable_create(IrShader *shader, uint32_t length)
{
    IrVariable *variable = IR_NEW(shader, IrVariable, 1);
    variable->length = length;
    variable->number = shader->variable_count++;
    return variable;
}

uint32_t ir_add_constant_data(IrShader *shader, const void *data, uint32_t bytes)
{
    uint32_t offset = ALIGN_UP(shader->constant_bytes, bytes % sizeof(Lanes) ? 8 : sizeof(Lanes));
    if ((size_t)offset + bytes > shader->constant_capacity) {
        uint8_t *grown = IR_NEW(shader, uint8_t, 2 * (size_t)offset + bytes);
        if (offset)
            memcpy(grown, shader->constant_data, shader->constant_bytes);
        shader->constant_data = grown;
        shader->constant_capacity = 2 * offset + bytes;
    }
    memcpy(shader->constant_data + offset, data, bytes);
    shader->constant_bytes = offset + bytes;
    return offset;
}

void ir_insert_after(IrNode *list, IrNode *previous, IrNode *node)
{
    node->parent = list;
    node->previous = previous;
    node->next = previous ? previous->next : list->first;
    *(previous ? &previous->next : &list->first) = node;
    *(node->next ? &node->next->previous : &list->last) = node;
}

void ir_remove(IrNode *node)
{
    *(node->previous ? &node->previous->next : &node->parent->first) = node->next;
    *(node->next ? &node->next->previous : &node->parent->last) = node->previous;
}

bool ir_is_pure(const IrNode *node)
{
    return ir_traits(node->op) & IR_PURE ||
           ((node->op == IR_LOAD || node->op == IR_IMAGE) && node->flags & IR_READ_ONLY);
}

bool ir_has_effect(const IrNode *node)
{
    return ir_traits(node->op) & IR_EFFECT ||
           (node->op == IR_IMAGE && ir_image_function(node) == IMAGE_WRITE);
}

bool ir_has_side_effect(const IrNode *node)
{
    if (node->op == IR_IMAGE)
        return ir_image_function(node) == IMAGE_WRITE;
    if (node->op == IR_RAYS)
        return node->immediate >= RAY_TRACE; /* these call other shaders */
    return (node->op == IR_STORE || node->op == IR_ATOMIC) && !(node->flags & IR_WORKER_LOCAL);
}

bool ir_is_variable_access(const IrNode *node)
{
    return node->op == IR_VARIABLE_LOAD || node->op == IR_VARIABLE_STORE;
}

bool ir_has_variables(IrShader *shader)
{
    ir_walk (node, shader->root)
        if (ir_is_variable_access(node))
            return true;
    return false;
}

bool ir_is_inside(const IrNode *node, const IrNode *construct)
{
    while (node && node != construct)
        node = node->parent;
    return node != NULL;
}

IrNode *ir_scope(const IrNode *value)
{
    return value->op == IR_PHI && value->parent->op == IR_BLOCK ? value->parent->parent : value->parent;
}

IrType ir_integer_type(uint32_t bits)
{
    return bits == 8 ? IR_I8 : bits == 16 ? IR_I16 : bits == 32 ? IR_I32 : bits == 64 ? IR_I64 : IR_VOID;
}

uint64_t ir_all_ones(IrType type)
{
    return ir_bits(type) == 64 ? UINT64_MAX : ((uint64_t)1 << ir_bits(type)) - 1;
}

int64_t ir_signed_value(const IrNode *constant)
{
    uint64_t sign = (ir_all_ones(constant->type) >> 1) + 1;
    return (int64_t)((constant->immediate ^ sign) - sign);
}
