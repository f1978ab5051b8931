/* From set and binding numbers to addresses. The set's layout, not the shader, says whether a block is
 * inline:
 *
 *   inline block member   load [set + constant]
 *   buffer member         load [load [set + constant] + offset], checked against the descriptor's size
 */
#include "reader.h"

IrNode *bindings_field(Reader *r, size_t offset, IrType type)
{
    return ir_load_field(&r->builder, IR_CALL_FIELD(&r->builder, bindings, IR_I64), offset, type);
}

static IrNode *set_field(Reader *r, const Pointer *pointer, size_t offset, IrType type)
{
    return bindings_field(r, offsetof(Bindings, sets) + pointer->set * sizeof(BoundSet) + offset, type);
}

Address push_constant_memory(Reader *r)
{
    return (Address){bindings_field(r, offsetof(Bindings, push_constants), IR_I64), ir_u32(&r->builder, 0),
                     ir_u32(&r->builder, MAX_PUSH_CONSTANT_BYTES), IR_READ_ONLY};
}

Pointer resource_pointer(Reader *r, uint32_t id, SpvStorageClass storage, const Type *type)
{
    SpvBuiltIn builtin = decoration_or(r, id, WHOLE, SpvDecorationBuiltIn, SpvBuiltInMax);
    if (builtin == SpvBuiltInResourceHeapEXT || builtin == SpvBuiltInSamplerHeapEXT)
        return (Pointer){.kind = POINTS_TO_MEMORY,
                         .type = type,
                         .is_in_heap = true,
                         .address = heap_memory(r, builtin == SpvBuiltInSamplerHeapEXT ? HEAP_OF_SAMPLERS
                                                                                       : HEAP_OF_RESOURCES)};
    if (!type)
        reject_instruction(r, "has no type of data");
    if (storage == SpvStorageClassPushConstant)
        return (Pointer){.kind = POINTS_TO_MEMORY, .type = type, .address = push_constant_memory(r)};

    Pointer pointer = {.kind = POINTS_TO_DESCRIPTORS,
                       .type = type,
                       .index = ir_u32(&r->builder, 0),
                       .set = decoration_or(r, id, WHOLE, SpvDecorationDescriptorSet, 0),
                       .is_uniform_class = storage == SpvStorageClassUniform};
    map_variable(r, id, &pointer);
    if (!pointer.mapping && pointer.set < MAX_BOUND_SETS)
        pointer.binding = set_interface_find(&r->source->sets[pointer.set],
                                             decoration_or(r, id, WHOLE, SpvDecorationBinding, 0));
    r->has_optional_descriptors |=
        pointer.binding && pointer.binding->flags & VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT;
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

Address buffer_of_descriptor(Reader *r, Address descriptor)
{
    Builder *b = &r->builder;
    return (Address){
        .base = ir_load_scalar(b, ir_advance(b, descriptor, offsetof(BufferDescriptor, address)), IR_I64),
        .offset = ir_u32(b, 0),
        .size = ir_load_scalar(b, ir_advance(b, descriptor, offsetof(BufferDescriptor, size)), IR_I32),
    };
}

static Address buffer_memory(Reader *r, Pointer *pointer, bool is_uniform)
{
    Builder *b = &r->builder;
    const BindingLayout *binding = pointer->binding;
    if (pointer->mapping)
        return mapped_buffer(r, pointer);
    if (is_uniform && binding && binding->type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
        return binding_memory(r, pointer);
    if (!holds_descriptors_of(binding, sizeof(BufferDescriptor)))
        return (Address){ir_constant(b, IR_I64, 0), ir_u32(b, 0), ir_u32(b, 0)};

    Address buffer = buffer_of_descriptor(r, descriptor_memory(r, pointer));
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

IrNode *structure_address(Reader *r, const Pointer *pointer)
{
    Pointer traced = *pointer;
    return (pointer->is_in_heap ? buffer_of_descriptor(r, pointer->address)
                                : buffer_memory(r, &traced, false))
        .base;
}

Pointer enter_buffer(Reader *r, Pointer pointer)
{
    if (pointer.kind != POINTS_TO_DESCRIPTORS || pointer.type->op != SpvOpTypeStruct)
        return pointer;
    bool is_uniform =
        pointer.is_uniform_class && !has_decoration(r, pointer.type->id, WHOLE, SpvDecorationBufferBlock);
    trace_element(r, &pointer);
    Address address = buffer_memory(r, &pointer, is_uniform);
    return (Pointer){
        .kind = POINTS_TO_MEMORY, .type = pointer.type, .address = address, .origin = pointer.origin};
}

static uint32_t descriptor_bytes(const Type *type)
{
    const Type *image = type->op == SpvOpTypeSampledImage ? type->element : type;
    return image->op == SpvOpTypeImage && image->dim == SpvDimBuffer ? sizeof(BufferDescriptor)
                                                                     : sizeof(Descriptor);
}

IrNode *address_of_descriptor(Reader *r, Address descriptor, const Type *type)
{
    Builder *b = &r->builder;
    int64_t spare = descriptor_bytes(type) - 1;
    IrNode *bound = ir_with(b, IR_ISUB, ir_with(b, IR_UMAX, descriptor.size, spare), spare);
    IrNode *address =
        ir_binary(b, IR_IADD, descriptor.base, ir_convert(b, IR_URESIZE, IR_I64, descriptor.offset));
    return ir_select(b, ir_binary(b, IR_ULT, descriptor.offset, bound), address,
                     ir_leaf(b, IR_CONSTANT_DATA));
}

IrNode *image_descriptor_address(Reader *r, const Pointer *pointer, uint32_t scalar)
{
    IrNode *address = pointer->mapping ? mapped_descriptor_address(r, pointer, scalar)
                      : holds_descriptors_of(pointer->binding, descriptor_bytes(pointer->type))
                          ? address_of_descriptor(r, descriptor_memory(r, pointer), pointer->type)
                          : ir_leaf(&r->builder, IR_CONSTANT_DATA);
    trace_descriptor(r, pointer, address);
    return address;
}
