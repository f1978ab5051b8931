/* From set and binding numbers to addresses. The set's layout, not the shader, says whether a block is
 * inline:
 *
 *   inline block member   load [set + constant]
 *   buffer member         load [load [set + constant] + offset], checked against the descriptor's size
 */
#include "reader.h"

static IrNode *bindings_field(Reader *r, size_t offset, IrType type)
{
    return ir_load_field(&r->builder, IR_CALL_FIELD(&r->builder, bindings, IR_I64), offset, type);
}

static IrNode *set_field(Reader *r, const Pointer *pointer, size_t offset, IrType type)
{
    return bindings_field(r, offsetof(Bindings, sets) + pointer->set * sizeof(BoundSet) + offset, type);
}

Pointer resource_pointer(Reader *r, uint32_t id, const Type *pointer_type)
{
    Builder *b = &r->builder;
    Pointer pointer = {.kind = POINTS_TO_DESCRIPTORS, .type = pointer_type->element, .index = ir_u32(b, 0)};
    if (pointer_type->storage == SpvStorageClassPushConstant) {
        pointer.kind = POINTS_TO_MEMORY;
        pointer.address = (Address){bindings_field(r, offsetof(Bindings, push_constants), IR_I64),
                                    ir_u32(b, 0), ir_u32(b, MAX_PUSH_CONSTANT_BYTES), IR_READ_ONLY};
        return pointer;
    }
    pointer.set = decoration_or(r, id, WHOLE, SpvDecorationDescriptorSet, 0);
    if (pointer.set < MAX_BOUND_SETS)
        pointer.binding = set_interface_find(&r->source->sets[pointer.set],
                                             decoration_or(r, id, WHOLE, SpvDecorationBinding, 0));
    r->has_optional_descriptors |=
        pointer.binding && pointer.binding->flags & VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT;
    pointer.is_uniform_class = pointer_type->storage == SpvStorageClassUniform;
    return pointer;
}

/* All of a binding's bytes in set memory. */
static Address binding_memory(Reader *r, const Pointer *pointer)
{
    Builder *b = &r->builder;
    const BindingLayout *binding = pointer->binding;
    IrNode *set = set_field(r, pointer, offsetof(BoundSet, memory), IR_I64);
    IrNode *size = ir_u32(b, binding->count * binding->stride);
    if (binding->flags & VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT) {
        IrNode *set_size = set_field(r, pointer, offsetof(BoundSet, size), IR_I32);
        size = ir_with(b, IR_ISUB, ir_with(b, IR_UMAX, set_size, binding->offset), binding->offset);
    }
    return (Address){ir_with(b, IR_IADD, set, binding->offset), ir_u32(b, 0), size, IR_READ_ONLY};
}

/* An index beyond the binding gives an address just past it, where loads see a null descriptor. */
static Address descriptor_memory(Reader *r, const Pointer *pointer)
{
    Address address = binding_memory(r, pointer);
    address.offset =
        ir_with(&r->builder, IR_IMUL, ir_with(&r->builder, IR_UMIN, pointer->index, pointer->binding->count),
                pointer->binding->stride);
    return address;
}

static bool holds_descriptors_of(const BindingLayout *binding, size_t bytes)
{
    return binding && binding->count && binding->type != VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK &&
           binding->stride >= bytes;
}

static IrNode *dynamic_offset(Reader *r, const Pointer *pointer)
{
    Builder *b = &r->builder;
    IrNode *offsets = set_field(r, pointer, offsetof(BoundSet, dynamic_offsets), IR_I64);
    IrNode *index = ir_with(b, IR_IADD, ir_with(b, IR_UMIN, pointer->index, pointer->binding->count - 1),
                            pointer->binding->dynamic_index);
    return ir_load_scalar(
        b, (Address){offsets, ir_with(b, IR_IMUL, index, sizeof(uint32_t)), NULL, IR_READ_ONLY}, IR_I32);
}

static Address buffer_memory(Reader *r, const Pointer *pointer, bool is_uniform)
{
    Builder *b = &r->builder;
    const BindingLayout *binding = pointer->binding;
    if (is_uniform && binding && binding->type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
        return binding_memory(r, pointer);
    if (!holds_descriptors_of(binding, sizeof(BufferDescriptor)))
        return (Address){ir_constant(b, IR_I64, 0), ir_u32(b, 0), ir_u32(b, 0)};

    Address descriptor = descriptor_memory(r, pointer);
    Address buffer = {
        .base = ir_load_scalar(b, ir_advance(b, descriptor, offsetof(BufferDescriptor, address)), IR_I64),
        .offset = ir_u32(b, 0),
        .size = ir_load_scalar(b, ir_advance(b, descriptor, offsetof(BufferDescriptor, size)), IR_I32),
    };
    if (binding->type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC ||
        binding->type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC)
        buffer.base =
            ir_binary(b, IR_IADD, buffer.base, ir_convert(b, IR_URESIZE, IR_I64, dynamic_offset(r, pointer)));
    /* A descriptor that need not be valid may name freed memory, so it is only followed when the shader does.
     */
    if (is_uniform && !(binding->flags & VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT))
        buffer.flags = IR_UNIFORM_BUFFER;
    return buffer;
}

Pointer enter_buffer(Reader *r, Pointer pointer)
{
    if (pointer.kind != POINTS_TO_DESCRIPTORS || pointer.type->op != SpvOpTypeStruct)
        return pointer;
    bool is_uniform =
        pointer.is_uniform_class && !has_decoration(r, pointer.type->id, WHOLE, SpvDecorationBufferBlock);
    trace_element(r, &pointer);
    return (Pointer){.kind = POINTS_TO_MEMORY,
                     .type = pointer.type,
                     .address = buffer_memory(r, &pointer, is_uniform),
                     .origin = pointer.origin};
}

static IrNode *descriptor_or_null(Reader *r, const Pointer *pointer)
{
    Builder *b = &r->builder;
    IrNode *null = ir_leaf(b, IR_CONSTANT_DATA);
    bool is_texel_buffer =
        (pointer->type->op == SpvOpTypeSampledImage ? pointer->type->element : pointer->type)->dim ==
        SpvDimBuffer;
    if (!holds_descriptors_of(pointer->binding,
                              is_texel_buffer ? sizeof(BufferDescriptor) : sizeof(Descriptor)))
        return null;
    Address descriptor = descriptor_memory(r, pointer);
    IrNode *address =
        ir_binary(b, IR_IADD, descriptor.base, ir_convert(b, IR_URESIZE, IR_I64, descriptor.offset));
    IrNode *is_present = ir_binary(b, IR_ULT, descriptor.offset, descriptor.size);
    return ir_select(b, is_present, address, null);
}

IrNode *image_descriptor_address(Reader *r, const Pointer *pointer)
{
    IrNode *address = descriptor_or_null(r, pointer);
    trace_descriptor(r, pointer, address);
    return address;
}
