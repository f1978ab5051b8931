/* Checked access to the words and ids of a module. */
#include "reader.h"

void reject_instruction(Reader *r, const char *problem)
{
    reject(r, "%s at word %td %s", opcode_facts(opcode(r))->name, r->instruction - r->source->words, problem);
}

void next_instruction(Reader *r)
{
    ir_spend(r->shader, word_count(r));
    if (r->instruction + word_count(r) >= r->end)
        reject(r, "the module ends too early");
    r->instruction += word_count(r);
}

void seek(Reader *r, uint32_t id, SpvOp expected)
{
    const uint32_t *definition = id_entry(r, id)->definition;
    if (!definition || (definition[0] & SpvOpCodeMask) != expected)
        reject_instruction(r, "names the wrong kind of id");
    r->instruction = definition;
}

uint32_t word(Reader *r, uint32_t index)
{
    if (index >= word_count(r))
        reject_instruction(r, "lacks an operand");
    return r->instruction[index];
}

const char *string_at(Reader *r, uint32_t index)
{
    const char *text = (const char *)(r->instruction + index);
    ir_spend(r->shader, word_count(r));
    if (index >= word_count(r) || !memchr(text, 0, (word_count(r) - index) * sizeof(uint32_t)))
        reject_instruction(r, "has a string without an end");
    return text;
}

Id *id_entry(Reader *r, uint32_t id)
{
    if (id >= r->id_bound)
        reject_instruction(r, "uses an id beyond the bound");
    if (!r->ids[id])
        r->ids[id] = IR_NEW(r->shader, Id, 1);
    return r->ids[id];
}

const Type *type_at(Reader *r, uint32_t index)
{
    const Type *type = id_entry(r, word(r, index))->type;
    if (!type)
        reject_instruction(r, "names something that is not a type");
    return type;
}

const Type *result_type(Reader *r)
{
    return type_at(r, 1);
}

const Value *value_at(Reader *r, uint32_t index)
{
    const Value *value = &id_entry(r, word(r, index))->value;
    if (!value->type)
        reject_instruction(r, "uses a value that is not defined");
    return value;
}

IrNode **scalars_of(Reader *r, const Value *value)
{
    if (value->variable) {
        Pointer pointer = large_value_pointer(r, value);
        return load_pointee(r, &pointer);
    }
    if (!value->pointer)
        return value->scalars ? value->scalars : zero_scalars(r, value->type);
    Pointer pointer = enter_buffer(r, *value->pointer);
    bool is_physical = value->type->scalar_count == 1;
    if (pointer.kind != POINTS_TO_MEMORY || is_physical != !pointer.address.size)
        reject_instruction(r, "treats a pointer as data, which its storage class does not allow");
    Address address = pointer.address;
    IrNode **scalars = IR_NEW(r->shader, IrNode *, 3);
    scalars[0] = is_physical ? ir_binary(&r->builder, IR_IADD, address.base,
                                         ir_convert(&r->builder, IR_SRESIZE, IR_I64, address.offset))
                             : address.base;
    scalars[1] = address.offset;
    scalars[2] = address.size;
    return scalars;
}

IrNode **scalars_at(Reader *r, uint32_t index, uint32_t count)
{
    const Value *value = value_at(r, index);
    if (value->type->scalar_count != count)
        reject_instruction(r, "has an operand of the wrong size");
    return scalars_of(r, value);
}

IrNode *scalar_at(Reader *r, uint32_t index)
{
    return scalars_at(r, index, 1)[0];
}

IrNode *index_at(Reader *r, uint32_t index)
{
    return ir_convert(&r->builder, value_at(r, index)->type->is_signed ? IR_SRESIZE : IR_URESIZE, IR_I32,
                      scalar_at(r, index));
}

uint32_t constant_at(Reader *r, uint32_t index)
{
    IrNode *value = scalar_at(r, index);
    if (!ir_is_constant(value))
        reject_instruction(r, "needs a constant");
    return (uint32_t)MIN(value->immediate, UINT32_MAX);
}

IrNode *widen(Reader *r, IrNode *value)
{
    return ir_is_narrow_float(value->type) ? ir_convert(&r->builder, IR_FRESIZE, IR_F32, value) : value;
}

Numbers numbers_like(Reader *r, uint32_t index, uint32_t count)
{
    Numbers numbers = {.count = count};
    if (!count || count > COUNT_OF(numbers.at))
        reject_instruction(r, "needs a scalar, vector or matrix");
    IrNode **scalars = scalars_at(r, index, count);
    for (uint32_t i = 0; i < count; i++)
        numbers.at[i] = widen(r, scalars[i]);
    return numbers;
}

Numbers numbers_at(Reader *r, uint32_t index)
{
    return numbers_like(r, index, value_at(r, index)->type->scalar_count);
}

void define_value(Reader *r, Value value)
{
    id_entry(r, word(r, 2))->value = value;
}

void define_result(Reader *r, IrNode *const *scalars, uint32_t count)
{
    const Type *type = result_type(r);
    if (type->scalar_count != count)
        reject_instruction(r, "has a result of the wrong size");
    IrNode **copy = IR_NEW(r->shader, IrNode *, count);
    const IrType *types = type->scalar ? NULL : scalar_types(r, type);
    for (uint32_t i = 0; i < count; i++) {
        IrType wanted = types ? types[i] : type->scalar;
        copy[i] =
            ir_is_narrow_float(wanted) ? ir_convert(&r->builder, IR_FRESIZE, wanted, scalars[i]) : scalars[i];
        if (copy[i]->type != wanted)
            reject_instruction(r, "has a result of the wrong type");
    }
    define_value(r, is_large(type) ? large_value(r, type, copy) : (Value){type, copy});
}
