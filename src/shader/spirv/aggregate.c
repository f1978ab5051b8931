/* Values of more than MAX_FLAT_SCALARS scalars. A node for each scalar would make code that grows with the
 * size of types rather than of the module. So a large value lives in a variable of its own, and loops copy
 * it. */
#include "reader.h"

/* A copy between two buffers that is longer than this is not staged; see copy_memory. */
enum { MAX_STAGED_SCALARS = 1 << 18 };

/* A constant that was assigned to the whole of a variable. */
struct TableCopy {
    const TableCopy *next;
    IrVariable *variable;
    IrTable *table;
    uint32_t store_count; /* that the copy took */
};

IrVariable *create_temporary(Reader *r, const Type *type)
{
    IrVariable *variable = ir_variable_create(r->shader, type->scalar_count);
    variable->is_temporary = true;
    return variable;
}

static Value new_value(Reader *r, const Type *type)
{
    return (Value){.type = type, .variable = create_temporary(r, type), .owns_variable = true};
}

Pointer large_value_pointer(Reader *r, const Value *value)
{
    Pointer pointer = variable_pointer(r, value->type, value->variable);
    pointer.index = ir_u32(&r->builder, value->first);
    return pointer;
}

Value large_value(Reader *r, const Type *type, IrNode *const *scalars)
{
    uint32_t constants = 0;
    while (scalars && constants < type->scalar_count && ir_is_constant(scalars[constants]))
        constants++;
    if (scalars && constants < type->scalar_count) {
        Value value = new_value(r, type);
        for (uint32_t i = 0; i < type->scalar_count; i++)
            ir_variable_store(&r->builder, value.variable, ir_u32(&r->builder, i), scalars[i]);
        return value;
    }
    IrVariable *variable = ir_variable_create(r->shader, type->scalar_count);
    variable->table = IR_NEW(r->shader, IrTable, 1);
    variable->table->elements = scalars;
    return (Value){.type = type, .variable = variable};
}

/* ---- Copies ---- */

static void copy_parts(Reader *r, const Pointer *to, const Pointer *from);

Count begin_count(Reader *r, IrNode *count)
{
    Builder *b = &r->builder;
    IrVariable *counter = ir_variable_create(r->shader, 1);
    IrNode *zero = ir_u32(b, 0);
    ir_variable_store(b, counter, zero, zero);
    IrNode *done = ir_begin(b, IR_BLOCK, NULL), *loop = ir_begin(b, IR_LOOP, NULL);
    IrNode *index = ir_variable_load(b, counter, zero, IR_I32);
    ir_begin(b, IR_IF, ir_binary(b, IR_IEQ, index, count));
    ir_jump(b, done, NULL);
    ir_end(b);
    return (Count){counter, loop, index};
}

void end_count(Reader *r, Count count)
{
    Builder *b = &r->builder;
    ir_variable_store(b, count.counter, ir_u32(b, 0), ir_with(b, IR_IADD, count.index, 1));
    ir_jump(b, count.loop, NULL);
    ir_end(b);
    ir_end(b);
}

static void copy_elements(Reader *r, const Pointer *to, const Pointer *from)
{
    Count count = begin_count(r, ir_u32(&r->builder, to->type->length));
    Pointer part = element_pointer(r, *to, count.index), source = element_pointer(r, *from, count.index);
    copy_parts(r, &part, &source);
    end_count(r, count);
}

/* Large ones must be the same object, or not overlap. */
static void copy_parts(Reader *r, const Pointer *to, const Pointer *from)
{
    const Type *type = to->type;
    if (from->type->scalar_count != type->scalar_count ||
        (is_large(type) && (from->type->op != type->op || from->type->length != type->length)))
        reject_instruction(r, "copies between different types");
    if (!is_large(type)) {
        store_pointee(r, to, load_pointee(r, from));
    } else if (is_array(type)) {
        copy_elements(r, to, from);
    } else {
        for (uint32_t i = 0; i < type->length; i++) {
            Pointer part = part_pointer(r, *to, i), source = part_pointer(r, *from, i);
            copy_parts(r, &part, &source);
        }
    }
}

static Value load_large(Reader *r, const Pointer *from)
{
    Value value = new_value(r, from->type);
    Pointer to = large_value_pointer(r, &value);
    copy_parts(r, &to, from);
    return value;
}

/* Any two buffers may be the same memory, and so may blocks of shared memory. */
static bool may_overlap(const Pointer *x, const Pointer *y)
{
    return x->kind == POINTS_TO_MEMORY && y->kind == POINTS_TO_MEMORY &&
           !((x->address.flags ^ y->address.flags) & (IR_WORKER_LOCAL | IR_READ_ONLY));
}

void copy_memory(Reader *r, const Pointer *to, const Pointer *from)
{
    if (is_large(from->type) && from->type->scalar_count <= MAX_STAGED_SCALARS && may_overlap(to, from)) {
        Value staged = load_large(r, from);
        store_value(r, to, &staged);
    } else {
        copy_parts(r, to, from);
    }
}

static Pointer unit_pointer(Reader *r, Pointer pointer, const Type *units, IrNode *index)
{
    if (pointer.kind != POINTS_TO_MEMORY)
        reject_instruction(r, "needs pointers into memory");
    pointer.type = units;
    pointer.layout = (Layout){0};
    return element_pointer(r, pointer, index);
}

/* Whole words, and then the bytes that are left. */
void copy_bytes(Reader *r, const Pointer *to, const Pointer *from, IrNode *size)
{
    static const Type UNITS[] = {
        {.op = SpvOpTypeInt, .scalar = IR_I32, .scalar_count = 1, .size = 4},
        {.op = SpvOpTypeInt, .scalar = IR_I8, .scalar_count = 1, .size = 1},
    };
    static const Type ARRAYS[] = {
        {.op = SpvOpTypeRuntimeArray, .element = &UNITS[0], .stride = 4},
        {.op = SpvOpTypeRuntimeArray, .element = &UNITS[1], .stride = 1},
    };
    Builder *b = &r->builder;
    IrNode *firsts[] = {ir_u32(b, 0), ir_with(b, IR_AND, size, ~3)};
    IrNode *counts[] = {ir_with(b, IR_USHR, size, 2), ir_with(b, IR_AND, size, 3)};
    for (size_t unit = 0; unit < COUNT_OF(UNITS); unit++) {
        if (ir_is_constant(counts[unit]) && !counts[unit]->immediate)
            continue;
        Count count = begin_count(r, counts[unit]);
        IrNode *index = ir_binary(b, IR_IADD, firsts[unit], count.index);
        Pointer part = unit_pointer(r, *to, &ARRAYS[unit], index),
                source = unit_pointer(r, *from, &ARRAYS[unit], index);
        copy_parts(r, &part, &source);
        end_count(r, count);
    }
}

/* ---- Stores ---- */

void store_value(Reader *r, const Pointer *to, const Value *value)
{
    if (to->type->scalar_count != value->type->scalar_count)
        reject_instruction(r, "has an operand of the wrong size");
    if (!value->variable) {
        store_pointee(r, to, scalars_of(r, value));
        return;
    }
    IrVariable *variable = to->variable;
    uint32_t count = value->type->scalar_count, stores_before = variable ? variable->store_count : 0;
    Pointer from = large_value_pointer(r, value);
    copy_parts(r, to, &from);
    if (value->variable->table && value->variable->length == count && variable && variable->length == count) {
        TableCopy *copy = IR_NEW(r->shader, TableCopy, 1);
        *copy = (TableCopy){.next = r->table_copies,
                            .variable = variable,
                            .table = value->variable->table,
                            .store_count = variable->store_count - stores_before};
        r->table_copies = copy;
    }
}

/* Compilers index a constant by copying it to a variable first. If nothing else is stored there, the variable
 * can be the constant: until the copy, what it holds is undefined. */
void share_tables(Reader *r)
{
    for (const TableCopy *copy = r->table_copies; copy; copy = copy->next)
        if (copy->store_count == copy->variable->store_count)
            copy->variable->table = copy->table;
}

/* Whether a value was loaded so lately that its memory cannot have changed; if so, from where. */
static bool was_just_loaded(Reader *r, uint32_t id, Pointer *from)
{
    const uint32_t *store = r->instruction;
    r->instruction = id_entry(r, id)->definition;
    if (opcode(r) == SpvOpCopyLogical)
        r->instruction = id_entry(r, word(r, 3))->definition;
    const uint32_t *load = r->instruction;
    if (opcode(r) == SpvOpLoad && load < store) {
        do
            next_instruction(r);
        while (opcode(r) == SpvOpAccessChain || opcode(r) == SpvOpCopyLogical || opcode(r) == SpvOpLine);
    }
    bool is_fresh = r->instruction == store;
    r->instruction = load;
    if (is_fresh)
        *from = pointer_to(r, 3, result_type(r));
    r->instruction = store;
    return is_fresh;
}

/* Copying straight from the source usually leaves the value's own variable unused. */
void store_operand(Reader *r, const Pointer *to, uint32_t index)
{
    const Value *value = value_at(r, index);
    Pointer from;
    if (value->variable && was_just_loaded(r, word(r, index), &from))
        copy_memory(r, to, &from);
    else
        store_value(r, to, value);
}

/* ---- Loads ---- */

/* Parts that are extracted later are loaded now, straight from the source. */
static void load_extracted_parts(Reader *r, const Pointer *whole)
{
    const uint32_t *load = r->instruction;
    for (const Extraction *use = id_entry(r, word(r, 2))->extractions; use; use = use->next) {
        r->instruction = use->instruction;
        Pointer part = *whole;
        for (uint32_t i = 4, start; i < word_count(r); i++) {
            type_part(r, part.type, word(r, i), &start); /* checks the index */
            part = part_pointer(r, part, word(r, i));
        }
        if (word_count(r) == 4)
            continue;
        define_loaded(r, &part);
        Id *entry = id_entry(r, word(r, 2));
        entry->extracted_call = r->call_number;
        entry->value.owns_variable = false; /* the extraction may be in a loop that the load is not in */
    }
    r->instruction = load;
}

void define_loaded(Reader *r, const Pointer *from)
{
    if (!is_large(from->type) || from->kind == POINTS_TO_DESCRIPTORS) {
        define_result(r, load_pointee(r, from), from->type->scalar_count);
        return;
    }
    if (result_type(r)->scalar_count != from->type->scalar_count)
        reject_instruction(r, "has a result of the wrong size");
    define_value(r, load_large(r, from));
    load_extracted_parts(r, from);
}

/* ---- Instructions ---- */

/* The result is a part of the operand, in place. */
static void define_part(Reader *r, const Type *type, uint32_t start)
{
    Value *whole = &id_entry(r, word(r, 3))->value;
    Value part = {.type = result_type(r), .variable = whole->variable, .first = whole->first + start};
    if (type->scalar_count != part.type->scalar_count)
        reject_instruction(r, "has a result of the wrong size");
    if (is_large(type)) {
        whole->owns_variable = false;
        define_value(r, part);
    } else {
        define_result(r, scalars_of(r, &part), type->scalar_count);
    }
}

static void read_extract(Reader *r)
{
    uint32_t start;
    const Type *part = find_part(r, value_at(r, 3)->type, 4, &start);
    if (!r->call || id_entry(r, word(r, 2))->extracted_call != r->call_number)
        define_part(r, part, start);
}

/* A chain of insertions in one block then changes one variable. */
static bool may_overwrite(Reader *r, uint32_t index)
{
    const Id *entry = id_entry(r, word(r, index));
    return entry->value.owns_variable && entry->last_use == r->instruction && entry->definition > r->label &&
           entry->definition < r->instruction && entry->value.type == result_type(r);
}

static void read_insert(Reader *r)
{
    Value result = may_overwrite(r, 4) ? *value_at(r, 4) : new_value(r, result_type(r));
    Pointer pointer = large_value_pointer(r, &result);
    if (result.variable != value_at(r, 4)->variable)
        store_operand(r, &pointer, 4);
    uint32_t start;
    pointer.type = find_part(r, result.type, 5, &start);
    pointer.index = ir_u32(&r->builder, start);
    store_value(r, &pointer, value_at(r, 3));
    define_value(r, result);
}

static void read_construct(Reader *r)
{
    Value result = new_value(r, result_type(r));
    if (word_count(r) - 3 != result.type->length)
        reject_instruction(r, "has the wrong number of parts");
    for (uint32_t i = 0; i < result.type->length; i++) {
        Pointer part = part_pointer(r, large_value_pointer(r, &result), i);
        store_value(r, &part, value_at(r, 3 + i));
    }
    define_value(r, result);
}

static void read_replicate(Reader *r)
{
    Value result = new_value(r, result_type(r));
    Pointer whole = large_value_pointer(r, &result);
    if (is_array(result.type)) {
        Count count = begin_count(r, ir_u32(&r->builder, result.type->length));
        Pointer part = element_pointer(r, whole, count.index);
        store_value(r, &part, value_at(r, 3));
        end_count(r, count);
    }
    for (uint32_t i = 0; result.type->members && i < result.type->length; i++) {
        Pointer part = part_pointer(r, whole, i);
        store_value(r, &part, value_at(r, 3));
    }
    define_value(r, result);
}

static void read_select(Reader *r)
{
    Builder *b = &r->builder;
    Value result = new_value(r, result_type(r));
    Pointer pointer = large_value_pointer(r, &result);
    IrNode *done = ir_begin(b, IR_BLOCK, NULL);
    ir_begin(b, IR_IF, scalar_at(r, 3));
    for (uint32_t side = 0; side < 2; side++) {
        store_value(r, &pointer, value_at(r, 4 + side));
        ir_jump(b, done, NULL);
        ir_end(b);
    }
    define_value(r, result);
}

/* Among the declarations there is nowhere to put a loop, and all scalars are constants. */
bool read_large_composite(Reader *r)
{
    SpvOp op = opcode(r);
    bool copies = op == SpvOpCopyObject || op == SpvOpCopyLogical;
    bool makes = op == SpvOpCompositeInsert || op == SpvOpCompositeConstruct ||
                 op == SpvOpCompositeConstructReplicateEXT || op == SpvOpSelect;
    if (copies || op == SpvOpCompositeExtract ? !value_at(r, 3)->variable
                                              : !makes || !r->call || !is_large(result_type(r)))
        return false;
    if (copies)
        define_part(r, value_at(r, 3)->type, 0);
    else if (op == SpvOpCompositeExtract)
        read_extract(r);
    else if (op == SpvOpCompositeInsert)
        read_insert(r);
    else if (op == SpvOpCompositeConstruct)
        read_construct(r);
    else if (op == SpvOpCompositeConstructReplicateEXT)
        read_replicate(r);
    else
        read_select(r);
    return true;
}
