/* Instructions, constants and global variables. */
#include "generator.h"

Generator g;

typedef struct Constant {
    Value value;
    uint64_t bits;
    const struct Constant *next;
} Constant;

uint32_t new_id(void)
{
    return g.bound++;
}

void put(Words *section, SpvOp opcode, const uint32_t *operands, uint32_t count)
{
    append(section, LIST((count + 1) << SpvWordCountShift | opcode));
    append(section, operands, count);
}

static Value define(Words *section, const Type *type, SpvOp opcode, const uint32_t *operands, uint32_t count)
{
    Value value = {.id = new_id(), .type = type};
    append(section, LIST((count + 3) << SpvWordCountShift | opcode, type->id, value.id));
    append(section, operands, count);
    return value;
}

Value operation(const Type *type, SpvOp opcode, const uint32_t *operands, uint32_t count)
{
    return define(&g.function->body, type, opcode, operands, count);
}

Value declare(const Type *type, SpvOp opcode, const uint32_t *operands, uint32_t count)
{
    return define(&g.globals, type, opcode, operands, count);
}

static Value new_constant(const Type *type, uint64_t bits)
{
    if (type->kind == BOOLEAN)
        return declare(type, bits ? SpvOpConstantTrue : SpvOpConstantFalse, NULL, 0);
    if (type->kind == VECTOR) {
        uint32_t part = constant(type->element, bits).id;
        return declare(type, SpvOpConstantComposite, (uint32_t[]){part, part, part, part}, type->count);
    }
    if (type->is_signed)
        bits = sign_extend(bits, type->width);
    return declare(type, SpvOpConstant, (uint32_t[]){bits, bits >> 32}, type->width == 64 ? 2 : 1);
}

Value constant(const Type *type, uint64_t bits)
{
    bits = low_bits(bits, scalar_of(type)->width);
    for (const Constant *old = g.constants; old; old = old->next)
        if (old->value.type == type && old->bits == bits)
            return old->value;
    Constant *made = temporary(sizeof *made);
    made->value = new_constant(type, bits);
    made->bits = bits;
    made->next = g.constants;
    g.constants = made;
    return made->value;
}

uint32_t word(uint32_t bits)
{
    return constant(g.word, bits).id;
}

Value with(SpvOp opcode, Value value, uint64_t bits)
{
    return OP(value.type, opcode, value.id, constant(value.type, bits).id);
}

Value global_variable(SpvStorageClass storage, const Type *type, uint32_t initialiser)
{
    Value variable = declare(pointer_to(storage, type), SpvOpVariable, (uint32_t[]){storage, initialiser},
                             initialiser ? 2 : 1);
    append(&g.interface, &variable.id, 1);
    return variable;
}

Value built_in(SpvBuiltIn name, const Type *type)
{
    Value *variable = &g.built_ins[name];
    if (!variable->id) {
        *variable = global_variable(SpvStorageClassInput, type, 0);
        DECORATE(variable->id, SpvDecorationBuiltIn, name);
    }
    return load(*variable);
}

void note(Topic topic)
{
    Note *made = temporary(sizeof *made);
    *made = (Note){.topic = topic, .block = g.function->block, .next = g.program.notes};
    g.program.notes = made;
}
