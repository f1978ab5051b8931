/* Pointers, loads and stores. */
#include "reader.h"

Pointer variable_pointer(Reader *r, const Type *type, IrVariable *variable)
{
    if (type->scalar_count > MAX_SCALARS)
        reject_instruction(r, "has a variable that is too large");
    return (Pointer){
        .kind = POINTS_TO_VARIABLE, .type = type, .index = ir_u32(&r->builder, 0), .variable = variable};
}

void define_pointer(Reader *r, Pointer pointer)
{
    if (result_type(r)->op != SpvOpTypePointer)
        reject_instruction(r, "does not give a pointer");
    trace_variable(r, &pointer);
    define_value(
        r, (Value){result_type(r), NULL, memcpy(IR_NEW(r->shader, Pointer, 1), &pointer, sizeof pointer)});
}

Pointer pointer_at(Reader *r, uint32_t index)
{
    const Value *value = value_at(r, index);
    if (value->pointer)
        return enter_buffer(r, *value->pointer);
    if (value->type->op != SpvOpTypePointer || !value->type->element)
        reject_instruction(r, "needs a pointer");
    IrNode **scalars = scalars_of(r, value);
    Address address = {scalars[0], ir_u32(&r->builder, 0)};
    if (value->type->scalar_count > 1)
        address = (Address){scalars[0], scalars[1], scalars[2],
                            value->type->storage == SpvStorageClassWorkgroup ? IR_WORKER_LOCAL : 0};
    return (Pointer){.kind = POINTS_TO_MEMORY, .type = value->type->element, .address = address};
}

/* ---- Access chains ---- */

static IrNode *add_scaled(Builder *b, IrNode *start, IrNode *index, uint32_t stride)
{
    return ir_binary(b, IR_IADD, start, ir_with(b, IR_IMUL, index, stride));
}

/* The distance between elements in memory. Changes the layout to that of an element. */
static uint32_t element_stride(const Type *type, Layout *layout)
{
    if (type->op == SpvOpTypeVector && layout->component_stride)
        return layout->component_stride;
    if (type->op != SpvOpTypeMatrix || !layout->matrix_stride)
        return type->stride;
    layout->component_stride = layout->row_major ? layout->matrix_stride : 0;
    return layout->row_major ? type->element->stride : layout->matrix_stride;
}

static Pointer member_pointer(Reader *r, Pointer pointer, uint32_t index)
{
    uint32_t first_scalar;
    const Type *type = pointer.type;
    trace_member(r, &pointer, index);
    pointer.type = type_part(r, type, index, &first_scalar);
    if (pointer.kind == POINTS_TO_MEMORY) {
        pointer.address = ir_advance(&r->builder, pointer.address, type->members[index].offset);
        pointer.layout = type->members[index].layout;
    } else {
        pointer.index = ir_with(&r->builder, IR_IADD, pointer.index, first_scalar);
    }
    return pointer;
}

static Pointer element_pointer(Reader *r, Pointer pointer, IrNode *index)
{
    Builder *b = &r->builder;
    const Type *type = pointer.type;
    if (!type->length && !is_array(type))
        reject_instruction(r, "indexes something that has no parts");
    trace_index(r, &pointer, index);
    pointer.type = type->element;
    if (pointer.kind == POINTS_TO_MEMORY)
        pointer.address.offset =
            add_scaled(b, pointer.address.offset, index, element_stride(type, &pointer.layout));
    else if (pointer.kind == POINTS_TO_DESCRIPTORS)
        pointer.index =
            add_scaled(b, pointer.index, index, is_array(type->element) ? type->element->length : 1);
    else if (pointer.kind == POINTS_TO_RECORDS && !pointer.vertex)
        pointer.vertex = index;
    else
        pointer.index = add_scaled(b, pointer.index, ir_with(b, IR_UMIN, index, (int64_t)type->length - 1),
                                   type->element->scalar_count);
    return enter_buffer(r, pointer);
}

/* The first index of OpPtrAccessChain, which treats the pointer as one into an array. */
static Pointer offset_pointer(Reader *r, Pointer pointer)
{
    Builder *b = &r->builder;
    const Value *base = value_at(r, 3);
    IrNode *element = scalar_at(r, 4);
    if (base->pointer && base->pointer->kind == POINTS_TO_DESCRIPTORS) {
        pointer = *base->pointer;
        pointer.index = ir_binary(b, IR_IADD, pointer.index, index_at(r, 4));
        return enter_buffer(r, pointer);
    }
    if (pointer.kind != POINTS_TO_MEMORY)
        reject_instruction(r, "needs a pointer into memory");
    IrNode **moved = pointer.address.size ? &pointer.address.offset : &pointer.address.base;
    *moved = add_scaled(b, *moved, ir_convert(b, IR_SRESIZE, (*moved)->type, element), base->type->stride);
    return pointer;
}

static void read_access_chain(Reader *r, bool offsets_first)
{
    Pointer pointer = pointer_at(r, 3);
    if (pointer.kind == POINTS_TO_TEXEL)
        reject_instruction(r, "indexes a texel");
    if (offsets_first)
        pointer = offset_pointer(r, pointer);
    for (uint32_t i = offsets_first ? 5 : 4; i < word_count(r); i++)
        pointer = pointer.type->op == SpvOpTypeStruct ? member_pointer(r, pointer, constant_at(r, i))
                                                      : element_pointer(r, pointer, index_at(r, i));
    define_pointer(r, pointer);
}

/* ---- Loads and stores ---- */

enum { MAX_UNROLLED_SCALARS = 1024 };

/* A scalar, or a vector whose components are adjacent. */
static void access_memory(Reader *r, const Pointer *pointer, IrNode **scalars, bool store)
{
    Builder *b = &r->builder;
    uint32_t count = pointer->type->scalar_count;
    if (!pointer->type->scalar && (pointer->type->op != SpvOpTypePointer || count != 1))
        reject_instruction(r, "keeps something opaque in memory");
    IrType type = pointer->type->scalar ? pointer->type->scalar : IR_I64;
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
    for (uint32_t i = 0; i < count; i++)
        scalars[i] = type == IR_BOOL ? ir_nonzero(b, words[i]) : words[i];
}

static void access_leaf(Reader *r, const Pointer *pointer, IrNode **scalars, bool store)
{
    Builder *b = &r->builder;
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
        else if (pointer->kind == POINTS_TO_DESCRIPTORS && !store && !pointer->type->scalar)
            scalars[i] = image_descriptor_address(r, pointer);
        else
            reject_instruction(r, "cannot go through its pointer");
    }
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
    /* A large load is usually dead, since a loop does the copy that it is for; but its checks would stay. So
     * only the ends of its arrays have them. */
    Checks *checks = r->checks;
    bool checks_ends = !store && is_array(type) && type->scalar_count > MAX_UNROLLED_SCALARS;
    for (uint32_t i = 0; i < type->length; i++) {
        r->checks = checks_ends && i && i + 1 < type->length ? NULL : checks;
        Pointer part = type->members ? member_pointer(r, *pointer, i)
                                     : element_pointer(r, *pointer, ir_u32(&r->builder, i));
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
    if (pointer->address.flags & IR_READ_ONLY)
        reject_instruction(r, "writes to memory that is read-only");
    begin_side_effect(r);
    access(r, pointer, scalars, true);
    check_indices(r, pointer, ACCESS_WRITES);
    end_side_effect(r);
}

/* ---- Large copies, which are loops: a node for each scalar would take LLVM minutes ---- */

static void copy_pointee(Reader *r, const Pointer *to, const Pointer *from);

static void copy_elements(Reader *r, const Pointer *to, const Pointer *from)
{
    Builder *b = &r->builder;
    IrVariable *counter = ir_variable_create(r->shader, 1);
    IrNode *zero = ir_u32(b, 0);
    ir_variable_store(b, counter, zero, zero);
    IrNode *done = ir_begin(b, IR_BLOCK, NULL), *loop = ir_begin(b, IR_LOOP, NULL);
    IrNode *index = ir_variable_load(b, counter, zero, IR_I32);
    ir_begin(b, IR_IF, ir_with(b, IR_IEQ, index, to->type->length));
    ir_jump(b, done, NULL);
    ir_end(b);
    Pointer part = element_pointer(r, *to, index), source = from ? element_pointer(r, *from, index) : part;
    copy_pointee(r, &part, from ? &source : NULL);
    ir_variable_store(b, counter, zero, ir_with(b, IR_IADD, index, 1));
    ir_jump(b, loop, NULL);
    ir_end(b);
    ir_end(b);
}

/* Without `from`, it stores zeros. */
static void copy_pointee(Reader *r, const Pointer *to, const Pointer *from)
{
    const Type *type = to->type, *other = from ? from->type : type;
    if (other->scalar_count != type->scalar_count)
        reject_instruction(r, "copies between different types");
    if (type->scalar_count <= MAX_UNROLLED_SCALARS || other->op != type->op ||
        other->length != type->length) {
        store_pointee(r, to, from ? load_pointee(r, from) : zero_scalars(r, type));
    } else if (is_array(type)) {
        copy_elements(r, to, from);
    } else {
        for (uint32_t i = 0; i < type->length; i++) {
            Pointer part = member_pointer(r, *to, i), source = from ? member_pointer(r, *from, i) : part;
            copy_pointee(r, &part, from ? &source : NULL);
        }
    }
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
        *from = pointer_at(r, 3);
    r->instruction = store;
    return is_fresh;
}

static void store_operand(Reader *r, const Pointer *to, uint32_t index)
{
    const Value *value = value_at(r, index);
    bool is_large = to->type->scalar_count > MAX_UNROLLED_SCALARS;
    Pointer from;
    if (is_large && !value->scalars && !value->pointer)
        copy_pointee(r, to, NULL);
    else if (is_large && was_just_loaded(r, word(r, index), &from))
        copy_pointee(r, to, &from);
    else
        store_pointee(r, to, scalars_at(r, index, to->type->scalar_count));
}

/* ---- Instructions ---- */

void initialise_variable(Reader *r)
{
    if (word_count(r) <= 4)
        return;
    Pointer pointer = pointer_at(r, 2);
    /* Private variables start as zero, and large ones are cheaper left alone. */
    if (word(r, 3) == SpvStorageClassPrivate && !value_at(r, 4)->scalars && !value_at(r, 4)->pointer &&
        !pointer.type->scalar && pointer.variable) {
        pointer.variable->starts_as_zero = true;
        return;
    }
    store_operand(r, &pointer, 4);
}

static void read_variable(Reader *r)
{
    const Type *type = result_type(r)->element;
    if (!type)
        reject_instruction(r, "is not a pointer");
    define_pointer(r, variable_pointer(r, type, ir_variable_create(r->shader, type->scalar_count)));
    initialise_variable(r);
}

static void read_array_length(Reader *r)
{
    Builder *b = &r->builder;
    Pointer pointer = pointer_at(r, 3);
    if (pointer.kind != POINTS_TO_MEMORY || !pointer.address.size || pointer.type->op != SpvOpTypeStruct)
        reject_instruction(r, "needs a buffer");
    check_access(r, &pointer, ACCESS_READS, 0);
    pointer = member_pointer(r, pointer, word(r, 4));
    IrNode *bytes = ir_binary(b, IR_ISUB, ir_binary(b, IR_UMAX, pointer.address.size, pointer.address.offset),
                              pointer.address.offset);
    IrNode *length =
        ir_convert(b, IR_URESIZE, result_type(r)->scalar, ir_with(b, IR_UDIV, bytes, pointer.type->stride));
    define_result(r, &length, 1);
}

static IrNode *flat_address_at(Reader *r, uint32_t index)
{
    Pointer pointer = pointer_at(r, index);
    if (pointer.kind != POINTS_TO_MEMORY)
        reject_instruction(r, "needs pointers into memory");
    return ir_binary(&r->builder, IR_IADD, pointer.address.base,
                     ir_convert(&r->builder, IR_SRESIZE, IR_I64, pointer.address.offset));
}

static void read_pointer_comparison(Reader *r)
{
    Builder *b = &r->builder;
    IrNode *distance = ir_binary(b, IR_ISUB, flat_address_at(r, 3), flat_address_at(r, 4));
    IrNode *result = opcode(r) == SpvOpPtrEqual ? ir_with(b, IR_IEQ, distance, 0)
                     : opcode(r) == SpvOpPtrNotEqual
                         ? ir_nonzero(b, distance)
                         : ir_convert(b, IR_SRESIZE, result_type(r)->scalar,
                                      ir_with(b, IR_SDIV, distance, value_at(r, 3)->type->stride));
    define_result(r, &result, 1);
}

bool read_memory(Reader *r)
{
    switch (opcode(r)) {
    case SpvOpVariable: read_variable(r); return true;
    case SpvOpLoad: {
        Pointer pointer = pointer_at(r, 3);
        define_result(r, load_pointee(r, &pointer), pointer.type->scalar_count);
        return true;
    }
    case SpvOpStore: {
        Pointer pointer = pointer_at(r, 1);
        store_operand(r, &pointer, 2);
        return true;
    }
    case SpvOpCopyMemory: {
        Pointer to = pointer_at(r, 1), from = pointer_at(r, 2);
        copy_pointee(r, &to, &from);
        return true;
    }
    case SpvOpAccessChain:
    case SpvOpInBoundsAccessChain: read_access_chain(r, false); return true;
    case SpvOpPtrAccessChain:
    case SpvOpInBoundsPtrAccessChain: read_access_chain(r, true); return true;
    case SpvOpArrayLength: read_array_length(r); return true;
    case SpvOpPtrEqual:
    case SpvOpPtrNotEqual:
    case SpvOpPtrDiff: read_pointer_comparison(r); return true;
    default: return false;
    }
}
