/* Variables, and loads and stores a scalar or vector at a time. */
#include "reader.h"

/* A scalar, or a vector whose components are adjacent. */
static void access_memory(Reader *r, const Pointer *pointer, IrNode **scalars, bool store)
{
    Builder *b = &r->builder;
    uint32_t count = pointer->type->scalar_count;
    if (!pointer->type->scalar && (pointer->type->op != SpvOpTypePointer || count != 1))
        reject_instruction(r, "keeps something opaque in memory");
    IrType type = pointer->type->scalar ? pointer->type->scalar : IR_I64;
    if (store)
        check_stored(r, pointer, scalars, count);
    Address address = check_access(r, pointer, store ? ACCESS_WRITES : ACCESS_READS,
                                   count * ir_bits(type == IR_BOOL ? IR_I32 : type) / 8);
    IrNode *words[MAX_VECTOR];
    if (store) {
        for (uint32_t i = 0; i < count; i++)
            words[i] = scalars[i]->type == IR_BOOL ? ir_to_word(b, scalars[i], IR_I32) : scalars[i];
        ir_store(b, address, count, words);
        return;
    }
    ir_load(b, address, type == IR_BOOL ? IR_I32 : type, count, words);
    check_loaded(r, words, count);
    for (uint32_t i = 0; i < count; i++)
        scalars[i] = type == IR_BOOL ? ir_nonzero(b, words[i]) : words[i];
}

static void access_leaf(Reader *r, const Pointer *pointer, IrNode **scalars, bool store)
{
    Builder *b = &r->builder;
    bool is_opaque = pointer->type->op == SpvOpTypeImage || pointer->type->op == SpvOpTypeSampler;
    if (pointer->is_in_heap && is_opaque && !store) {
        scalars[0] = address_of_descriptor(r, pointer->address, pointer->type);
        trace_descriptor(r, pointer, scalars[0]);
        return;
    }
    if (pointer->type->op == SpvOpTypeAccelerationStructureKHR && !store &&
        (pointer->is_in_heap || pointer->kind == POINTS_TO_DESCRIPTORS)) {
        scalars[0] = structure_address(r, pointer);
        return;
    }
    if (pointer->kind == POINTS_TO_MEMORY) {
        access_memory(r, pointer, scalars, store);
        return;
    }
    const IrType *types = pointer->type->scalar ? &pointer->type->scalar : scalar_types(r, pointer->type);
    for (uint32_t i = 0; i < pointer->type->scalar_count; i++) {
        if (pointer->kind == POINTS_TO_VARIABLE && store)
            ir_variable_store(b, pointer->variable, ir_with(b, IR_IADD, pointer->index, i), scalars[i]);
        else if (pointer->kind == POINTS_TO_VARIABLE)
            scalars[i] =
                ir_variable_load(b, pointer->variable, ir_with(b, IR_IADD, pointer->index, i), types[i]);
        else if (pointer->kind == POINTS_TO_RECORDS && store)
            store_record(r, pointer, scalars[i]);
        else if (pointer->kind == POINTS_TO_RECORDS)
            scalars[i] = load_record(r, pointer, types[i]);
        else if (pointer->kind == POINTS_TO_LANES && store)
            store_to_lanes(r, pointer, i, scalars[i]);
        else if (pointer->kind == POINTS_TO_LANES)
            scalars[i] = load_from_lanes(r, pointer, i, types[i]);
        else if (pointer->kind == POINTS_TO_DESCRIPTORS && !store && !pointer->type->scalar)
            scalars[i] = image_descriptor_address(r, pointer, i);
        else
            reject_instruction(r, "cannot go through its pointer");
    }
    check_variable(r, pointer, scalars, store);
}

static void access(Reader *r, const Pointer *pointer, IrNode **scalars, bool store)
{
    const Type *type = pointer->type;
    bool is_packed_vector =
        type->op == SpvOpTypeVector && pointer->kind == POINTS_TO_MEMORY && !pointer->layout.component_stride;
    if (!type->scalar_count)
        return;
    if (!type->length || is_packed_vector) {
        access_leaf(r, pointer, scalars, store);
        return;
    }
    for (uint32_t i = 0; i < type->length; i++) {
        Pointer part = part_pointer(r, *pointer, i);
        access(r, &part, scalars, store);
        scalars += part.type->scalar_count;
    }
}

IrNode **load_pointee(Reader *r, const Pointer *pointer)
{
    if (pointer->type->scalar_count > MAX_SCALARS)
        reject_instruction(r, "loads too much at once");
    IrNode **scalars = IR_NEW(r->shader, IrNode *, pointer->type->scalar_count);
    access(r, pointer, scalars, false);
    check_indices(r, pointer, ACCESS_READS);
    return scalars;
}

void store_pointee(Reader *r, const Pointer *pointer, IrNode **scalars)
{
    if (pointer->kind != POINTS_TO_MEMORY) {
        access(r, pointer, scalars, true);
        check_indices(r, pointer, ACCESS_WRITES);
        return;
    }
    if (pointer->address.flags & (IR_READ_ONLY | IR_UNIFORM_BUFFER))
        reject_instruction(r, "writes to memory that is read-only");
    begin_side_effect(r);
    access(r, pointer, scalars, true);
    check_indices(r, pointer, ACCESS_WRITES);
    end_side_effect(r);
}

/* ---- Instructions ---- */

void initialise_variable(Reader *r)
{
    if (word_count(r) <= 4)
        return;
    Pointer pointer = pointer_at(r, 2);
    /* Private variables start as zero, and large ones are cheaper left alone. */
    const uint32_t *initialiser = id_entry(r, word(r, 4))->definition;
    bool is_null = initialiser && (initialiser[0] & SpvOpCodeMask) == SpvOpConstantNull;
    if (!is_null || word(r, 3) != SpvStorageClassPrivate)
        store_operand(r, &pointer, 4);
}

static void read_variable(Reader *r)
{
    const Type *type = result_type(r)->element;
    if (!type)
        reject_instruction(r, "is not a pointer");
    Pointer pointer = variable_pointer(r, type, ir_variable_create(r->shader, type->scalar_count));
    pointer.declaration = id_entry(r, word(r, 2));
    define_pointer(r, pointer);
    initialise_variable(r);
}

bool read_memory(Reader *r)
{
    switch (opcode(r)) {
    case SpvOpVariable: read_variable(r); return true;
    case SpvOpLoad: {
        Pointer pointer = pointer_to(r, 3, result_type(r));
        define_loaded(r, &pointer);
        return true;
    }
    case SpvOpStore: {
        Pointer pointer = pointer_to(r, 1, value_at(r, 2)->type);
        store_operand(r, &pointer, 2);
        return true;
    }
    case SpvOpCopyMemory: {
        const Type *type = pointer_at(r, value_at(r, 1)->type->is_untyped ? 2 : 1).type;
        Pointer to = pointer_to(r, 1, type), from = pointer_to(r, 2, type);
        copy_memory(r, &to, &from);
        return true;
    }
    case SpvOpCopyMemorySized: {
        const Type *any = value_at(r, 3)->type;
        Pointer to = pointer_to(r, 1, any), from = pointer_to(r, 2, any);
        copy_bytes(r, &to, &from, ir_convert(&r->builder, IR_URESIZE, IR_I32, scalar_at(r, 3)));
        return true;
    }
    default: return false;
    }
}
