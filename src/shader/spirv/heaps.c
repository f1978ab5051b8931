/* From set and binding numbers to descriptor heaps, as a shader's mappings say. A heap holds the same bytes
 * as a set, and data that is mapped to one, or to push data, is read like an inline block: with one load. */
#include "reader.h"

#define SOURCE(name) VK_DESCRIPTOR_MAPPING_SOURCE_##name##_EXT
#define RESOURCE(name) VK_SPIRV_RESOURCE_TYPE_##name##_BIT_EXT

/* Where one word holds two indices, the image's is the low part. */
enum { PACKED_IMAGE_BITS = 20 };

static bool is_read_only(Reader *r, uint32_t id, const Type *type)
{
    bool has_writable_member = !type->members;
    for (uint32_t i = 0; type->members && i < type->length; i++)
        has_writable_member |= !has_decoration(r, type->id, i, SpvDecorationNonWritable);
    return !has_writable_member || has_decoration(r, id, WHOLE, SpvDecorationNonWritable);
}

static VkSpirvResourceTypeFlagsEXT resource_type(Reader *r, uint32_t id, const Pointer *pointer)
{
    const Type *type = innermost_element(pointer->type);
    switch (type->op) {
    case SpvOpTypeAccelerationStructureKHR: return RESOURCE(ACCELERATION_STRUCTURE);
    case SpvOpTypeSampler: return RESOURCE(SAMPLER);
    case SpvOpTypeSampledImage: return RESOURCE(COMBINED_SAMPLED_IMAGE);
    case SpvOpTypeImage:
        return !type->is_storage           ? RESOURCE(SAMPLED_IMAGE)
               : is_read_only(r, id, type) ? RESOURCE(READ_ONLY_IMAGE)
                                           : RESOURCE(READ_WRITE_IMAGE);
    default:
        if (pointer->is_uniform_class && !has_decoration(r, type->id, WHOLE, SpvDecorationBufferBlock))
            return RESOURCE(UNIFORM_BUFFER);
        return is_read_only(r, id, type) ? RESOURCE(READ_ONLY_STORAGE_BUFFER)
                                         : RESOURCE(READ_WRITE_STORAGE_BUFFER);
    }
}

void map_variable(Reader *r, uint32_t id, Pointer *pointer)
{
    const ShaderSource *source = r->source;
    if (!source->mapping_count)
        return;
    uint32_t binding = decoration_or(r, id, WHOLE, SpvDecorationBinding, 0);
    VkSpirvResourceTypeFlagsEXT type = resource_type(r, id, pointer);
    ir_spend(r->shader, source->mapping_count);
    for (const BindingMapping *mapping = source->mappings; mapping < source->mappings + source->mapping_count;
         mapping++) {
        if (mapping->set == pointer->set && binding >= mapping->first_binding &&
            binding - mapping->first_binding < mapping->binding_count && mapping->resources & type) {
            pointer->mapping = mapping;
            pointer->index = ir_u32(&r->builder, binding - mapping->first_binding);
            r->has_optional_descriptors = true;
            return;
        }
    }
}

Address heap_memory(Reader *r, Heap heap)
{
    size_t bound = offsetof(Bindings, sets) + heap * sizeof(BoundSet);
    r->has_optional_descriptors = true;
    return (Address){bindings_field(r, bound + offsetof(BoundSet, memory), IR_I64), ir_u32(&r->builder, 0),
                     bindings_field(r, bound + offsetof(BoundSet, size), IR_I32), IR_READ_ONLY};
}

static IrNode *pushed(Reader *r, uint32_t offset, IrType type)
{
    return ir_load_scalar(&r->builder, ir_advance(&r->builder, push_constant_memory(r), offset), type);
}

static IrNode *recorded(Reader *r, uint32_t offset, IrType type)
{
    return ir_load_scalar(&r->builder, ir_advance(&r->builder, shader_record_memory(r), offset), type);
}

/* The address in push data need only be valid if the shader gets this far, so the load stays where it is. */
static IrNode *load_indirectly(Reader *r, const MappedPlace *place, IrNode *word_index, IrType type)
{
    Builder *b = &r->builder;
    IrNode *base = ir_with(b, IR_IADD, pushed(r, place->push_offset, IR_I64), place->address_offset);
    return ir_load_scalar(b, (Address){base, ir_with(b, IR_IMUL, word_index, sizeof(uint32_t))}, type);
}

static IrNode *given_index(Reader *r, const Pointer *pointer, const MappedPlace *place)
{
    switch (pointer->mapping->source) {
    case SOURCE(HEAP_WITH_PUSH_INDEX): return pushed(r, place->push_offset, IR_I32);
    case SOURCE(HEAP_WITH_SHADER_RECORD_INDEX): return recorded(r, place->push_offset, IR_I32);
    case SOURCE(HEAP_WITH_INDIRECT_INDEX): return load_indirectly(r, place, ir_u32(&r->builder, 0), IR_I32);
    case SOURCE(HEAP_WITH_INDIRECT_INDEX_ARRAY): return load_indirectly(r, place, pointer->index, IR_I32);
    default: return ir_u32(&r->builder, 0);
    }
}

static Address place_in_heap(Reader *r, const Pointer *pointer, Heap heap)
{
    Builder *b = &r->builder;
    const BindingMapping *mapping = pointer->mapping;
    bool is_combined = pointer->type->op == SpvOpTypeSampledImage,
         is_second = is_combined && heap == HEAP_OF_SAMPLERS;
    bool is_packed = is_combined && mapping->packs_indices;
    const MappedPlace *place = is_second ? &mapping->combined_sampler : &mapping->place;
    IrNode *index = given_index(r, pointer, is_packed ? &mapping->place : place);
    if (is_packed)
        index = is_second ? ir_with(b, IR_USHR, index, PACKED_IMAGE_BITS)
                          : ir_with(b, IR_AND, index, (1 << PACKED_IMAGE_BITS) - 1);
    Address address = heap_memory(r, heap);
    address.offset = ir_binary(
        b, IR_IADD, ir_with(b, IR_IADD, ir_with(b, IR_IMUL, index, place->index_stride), place->heap_offset),
        ir_with(b, IR_IMUL, pointer->index, place->array_stride));
    return address;
}

Address mapped_buffer(Reader *r, Pointer *pointer)
{
    Builder *b = &r->builder;
    const MappedPlace *place = &pointer->mapping->place;
    switch (pointer->mapping->source) {
    case SOURCE(PUSH_DATA): return ir_advance(b, push_constant_memory(r), place->push_offset);
    case SOURCE(SHADER_RECORD_DATA): return ir_advance(b, shader_record_memory(r), place->push_offset);
    case SOURCE(RESOURCE_HEAP_DATA): {
        Address address = heap_memory(r, HEAP_OF_RESOURCES);
        address.offset = ir_with(b, IR_IADD, pushed(r, place->push_offset, IR_I32), place->heap_offset);
        return address;
    }
    /* Nothing says where these end, as with any device address. */
    case SOURCE(PUSH_ADDRESS):
        return (Address){pushed(r, place->push_offset, IR_I64), ir_u32(b, 0), ir_u32(b, MAX_BUFFER_RANGE)};
    case SOURCE(SHADER_RECORD_ADDRESS):
        return (Address){recorded(r, place->push_offset, IR_I64), ir_u32(b, 0), ir_u32(b, MAX_BUFFER_RANGE)};
    case SOURCE(INDIRECT_ADDRESS):
        return (Address){load_indirectly(r, place, ir_u32(b, 0), IR_I64), ir_u32(b, 0),
                         ir_u32(b, MAX_BUFFER_RANGE)};
    default: break;
    }
    Address descriptor = place_in_heap(r, pointer, HEAP_OF_RESOURCES);
    trace_heap_buffer(r, pointer, descriptor);
    return buffer_of_descriptor(r, descriptor);
}

IrNode *mapped_descriptor_address(Reader *r, const Pointer *pointer, uint32_t scalar)
{
    Builder *b = &r->builder;
    bool is_sampler = pointer->type->op == SpvOpTypeSampler || scalar == 1;
    if (!is_sampler || !pointer->mapping->embeds_sampler)
        return address_of_descriptor(
            r, place_in_heap(r, pointer, is_sampler ? HEAP_OF_SAMPLERS : HEAP_OF_RESOURCES), pointer->type);
    IrNode *table = STAGES[r->info->stage].bind_point == BIND_RAYS
                        ? ray_embedded_samplers(r)
                        : ir_load_field(b, bindings_field(r, offsetof(Bindings, embedded_samplers), IR_I64),
                                        r->info->stage * sizeof(Descriptor *), IR_I64);
    return ir_with(b, IR_IADD, table, (pointer->mapping - r->source->mappings) * (int64_t)sizeof(Descriptor));
}
