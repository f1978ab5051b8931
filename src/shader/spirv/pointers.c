/* Pointers, and the instructions that compute with them. */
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

/* As it was defined, so perhaps without a type, or to a buffer's descriptor. */
static Pointer defined_pointer(Reader *r, uint32_t index)
{
    const Value *value = value_at(r, index);
    if (value->pointer)
        return *value->pointer;
    if (value->type->op != SpvOpTypePointer || (!value->type->element && !value->type->is_untyped))
        reject_instruction(r, "needs a pointer");
    IrNode **scalars = scalars_of(r, value);
    Address address = {scalars[0], ir_u32(&r->builder, 0)};
    if (value->type->scalar_count > 1)
        address = (Address){scalars[0], scalars[1], scalars[2],
                            value->type->storage == SpvStorageClassWorkgroup ? IR_WORKER_LOCAL : 0};
    return (Pointer){.kind = POINTS_TO_MEMORY, .type = value->type->element, .address = address};
}

Pointer pointer_at(Reader *r, uint32_t index)
{
    Pointer pointer = defined_pointer(r, index);
    if (value_at(r, index)->type->is_untyped || !pointer.type)
        reject_instruction(r, "needs a pointer with a type");
    return enter_buffer(r, pointer);
}

static bool is_block(Reader *r, const Type *type)
{
    return has_decoration(r, type->id, WHOLE, SpvDecorationBlock) ||
           has_decoration(r, type->id, WHOLE, SpvDecorationBufferBlock);
}

/* Among descriptors, an array of blocks or of images is still those descriptors. Any other type is one for
 * the contents of the first buffer. */
static Pointer with_type(Reader *r, Pointer pointer, const Type *type)
{
    if (pointer.type == type)
        return pointer;
    if (pointer.kind == POINTS_TO_DESCRIPTORS && innermost_element(pointer.type)->op == SpvOpTypeStruct &&
        !is_block(r, innermost_element(type))) {
        pointer.type = innermost_element(pointer.type);
        pointer = enter_buffer(r, pointer);
    }
    if (pointer.kind == POINTS_TO_VARIABLE || pointer.kind == POINTS_TO_RECORDS ||
        pointer.kind == POINTS_TO_LANES ||
        (pointer.kind == POINTS_TO_TEXEL && (type->length || is_array(type))))
        reject_instruction(r, "gives another type to memory that has no explicit layout");
    pointer.type = type;
    pointer.layout = (Layout){0};
    return pointer;
}

Pointer pointer_to(Reader *r, uint32_t index, const Type *type)
{
    if (!value_at(r, index)->type->is_untyped)
        return pointer_at(r, index);
    return enter_buffer(r, with_type(r, defined_pointer(r, index), type));
}

/* Between logical pointers, which keeps what is known of the memory. */
void cast_pointer(Reader *r, uint32_t index)
{
    Pointer pointer = defined_pointer(r, index);
    define_pointer(r, result_type(r)->element ? with_type(r, pointer, result_type(r)->element) : pointer);
}

/* ---- Access chains ---- */

static IrNode *add_scaled(Builder *b, IrNode *start, IrNode *index, uint32_t stride)
{
    return ir_binary(b, IR_IADD, start, ir_with(b, IR_IMUL, index, stride));
}

/* Indices are signed, whatever their type (SPIR-V, OpAccessChain). */
static IrNode *narrow_index(Builder *b, IrNode *index)
{
    return ir_convert(b, IR_SRESIZE, IR_I32, index);
}

/* Offsets have 32 bits, which is enough within a buffer's range. From a device address, a step that might not
 * fit moves the base instead. */
static Address step_address(Builder *b, Address address, IrNode *index, uint32_t stride, IrOp widen_by)
{
    IrNode *narrow = narrow_index(b, index);
    bool fits =
        index->type != IR_I64 && (uint64_t)narrow->maximum * stride + address.offset->maximum <= INT32_MAX;
    if (address.size || fits)
        address.offset = add_scaled(b, address.offset, narrow, stride);
    else
        address.base = add_scaled(b, address.base, ir_convert(b, widen_by, IR_I64, index), stride);
    return address;
}

/* Of an array or a pointer type. ArrayStride only counts in memory that is laid out explicitly (SPIR-V,
 * OpPtrAccessChain); elsewhere the two must still agree. */
static uint32_t array_stride(const Reader *r, const Pointer *element, const Type *type)
{
    bool is_explicit = r->has_shared_blocks || !element->type || !(element->address.flags & IR_WORKER_LOCAL);
    return is_explicit ? type->stride : element->type->size;
}

/* The distance between elements in memory. The pointer has an element's type, and gets its layout. */
static uint32_t element_stride(const Reader *r, Pointer *pointer, const Type *type)
{
    Layout *layout = &pointer->layout;
    if (type->op == SpvOpTypeVector && layout->component_stride)
        return layout->component_stride;
    if (type->op != SpvOpTypeMatrix || !layout->matrix_stride)
        return array_stride(r, pointer, type);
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
        pointer.address = step_address(&r->builder, pointer.address, ir_u32(&r->builder, 1),
                                       type->members[index].offset, IR_SRESIZE);
        pointer.layout = type->members[index].layout;
    } else {
        pointer.index = ir_with(&r->builder, IR_IADD, pointer.index, first_scalar);
    }
    return pointer;
}

/* Stops at a buffer's descriptor, from which OpPtrAccessChain can go on to the next. */
static Pointer element_of(Reader *r, Pointer pointer, IrNode *any_index)
{
    Builder *b = &r->builder;
    IrNode *index = narrow_index(b, any_index);
    const Type *type = pointer.type;
    if (!type->length && !is_array(type))
        reject_instruction(r, "indexes something that has no parts");
    trace_index(r, &pointer, index);
    pointer.type = type->element;
    if (pointer.kind == POINTS_TO_MEMORY)
        pointer.address =
            step_address(b, pointer.address, any_index, element_stride(r, &pointer, type), IR_WIDEN_INDEX);
    else if (pointer.kind == POINTS_TO_DESCRIPTORS)
        pointer.index =
            add_scaled(b, pointer.index, index, is_array(type->element) ? type->element->length : 1);
    else if (pointer.kind == POINTS_TO_RECORDS && !pointer.vertex)
        pointer.vertex = index;
    else
        pointer.index = add_scaled(b, pointer.index, ir_with(b, IR_UMIN, index, (int64_t)type->length - 1),
                                   type->element->scalar_count);
    return pointer;
}

Pointer element_pointer(Reader *r, Pointer pointer, IrNode *index)
{
    return enter_buffer(r, element_of(r, pointer, index));
}

Pointer part_pointer(Reader *r, Pointer pointer, uint32_t index)
{
    return pointer.type->op == SpvOpTypeStruct ? member_pointer(r, pointer, index)
                                               : element_pointer(r, pointer, ir_u32(&r->builder, index));
}

/* The first index of OpPtrAccessChain, which treats the pointer at word `base` as one into an array. */
static Pointer offset_pointer(Reader *r, Pointer pointer, uint32_t base)
{
    Builder *b = &r->builder;
    IrNode *element = scalar_at(r, base + 1);
    if (pointer.kind == POINTS_TO_DESCRIPTORS) {
        pointer.index = ir_binary(b, IR_IADD, pointer.index, narrow_index(b, element));
        return pointer;
    }
    if (pointer.kind != POINTS_TO_MEMORY)
        reject_instruction(r, "needs a pointer into memory");
    pointer.address = step_address(b, pointer.address, element,
                                   array_stride(r, &pointer, value_at(r, base)->type), IR_SRESIZE);
    return pointer;
}

/* The untyped forms name a type before their base. */
static void read_access_chain(Reader *r, bool is_untyped, bool offsets_first)
{
    uint32_t base = is_untyped ? 4 : 3;
    Pointer pointer = defined_pointer(r, base);
    if (is_untyped)
        pointer = with_type(r, pointer, type_at(r, 3));
    if (pointer.kind == POINTS_TO_TEXEL || !pointer.type)
        reject_instruction(r, "indexes a texel, or a pointer without a type");
    if (offsets_first)
        pointer = offset_pointer(r, pointer, base);
    for (uint32_t i = base + 1 + offsets_first; i < word_count(r); i++) {
        pointer = enter_buffer(r, pointer);
        pointer = pointer.type->op == SpvOpTypeStruct ? member_pointer(r, pointer, constant_at(r, i))
                                                      : element_of(r, pointer, scalar_at(r, i));
    }
    define_pointer(r, pointer);
}

/* ---- Instructions ---- */

static void read_array_length(Reader *r, Pointer pointer, uint32_t member)
{
    Builder *b = &r->builder;
    if (pointer.kind != POINTS_TO_MEMORY || !pointer.address.size || pointer.type->op != SpvOpTypeStruct)
        reject_instruction(r, "needs a buffer");
    check_access(r, &pointer, ACCESS_READS, 0);
    pointer = member_pointer(r, pointer, member);
    IrNode *bytes = ir_binary(b, IR_ISUB, ir_binary(b, IR_UMAX, pointer.address.size, pointer.address.offset),
                              pointer.address.offset);
    IrNode *length =
        ir_convert(b, IR_URESIZE, result_type(r)->scalar, ir_with(b, IR_UDIV, bytes, pointer.type->stride));
    define_result(r, &length, 1);
}

/* From a descriptor in a heap to its buffer. */
static void read_buffer_pointer(Reader *r)
{
    Pointer descriptor = defined_pointer(r, 3);
    if (!descriptor.is_in_heap)
        reject_instruction(r, "needs a pointer into a heap");
    Pointer buffer = {.kind = POINTS_TO_MEMORY,
                      .type = result_type(r)->element,
                      .address = buffer_of_descriptor(r, descriptor.address)};
    trace_heap_buffer(r, &buffer, descriptor.address);
    define_pointer(r, buffer);
}

static IrNode *flat_address_at(Reader *r, uint32_t index)
{
    Pointer pointer = enter_buffer(r, defined_pointer(r, index));
    if (pointer.kind != POINTS_TO_MEMORY)
        reject_instruction(r, "needs pointers into memory");
    return ir_binary(&r->builder, IR_IADD, pointer.address.base,
                     ir_convert(&r->builder, IR_SRESIZE, IR_I64, pointer.address.offset));
}

static void read_pointer_comparison(Reader *r)
{
    Builder *b = &r->builder;
    Pointer first = enter_buffer(r, defined_pointer(r, 3));
    IrNode *distance = ir_binary(b, IR_ISUB, flat_address_at(r, 3), flat_address_at(r, 4));
    IrNode *result = opcode(r) == SpvOpPtrEqual ? ir_with(b, IR_IEQ, distance, 0)
                     : opcode(r) == SpvOpPtrNotEqual
                         ? ir_nonzero(b, distance)
                         : ir_convert(b, IR_SRESIZE, result_type(r)->scalar,
                                      ir_with(b, IR_SDIV, distance,
                                              MAX(array_stride(r, &first, value_at(r, 3)->type), 1)));
    define_result(r, &result, 1);
}

bool read_pointer(Reader *r)
{
    switch (opcode(r)) {
    case SpvOpAccessChain:
    case SpvOpInBoundsAccessChain: read_access_chain(r, false, false); return true;
    case SpvOpPtrAccessChain:
    case SpvOpInBoundsPtrAccessChain: read_access_chain(r, false, true); return true;
    case SpvOpUntypedAccessChainKHR:
    case SpvOpUntypedInBoundsAccessChainKHR: read_access_chain(r, true, false); return true;
    case SpvOpUntypedPtrAccessChainKHR:
    case SpvOpUntypedInBoundsPtrAccessChainKHR: read_access_chain(r, true, true); return true;
    case SpvOpArrayLength: read_array_length(r, pointer_at(r, 3), word(r, 4)); return true;
    case SpvOpUntypedArrayLengthKHR:
        read_array_length(r, enter_buffer(r, with_type(r, defined_pointer(r, 4), type_at(r, 3))), word(r, 5));
        return true;
    case SpvOpBufferPointerEXT: read_buffer_pointer(r); return true;
    case SpvOpPtrEqual:
    case SpvOpPtrNotEqual:
    case SpvOpPtrDiff: read_pointer_comparison(r); return true;
    default: return false;
    }
}
