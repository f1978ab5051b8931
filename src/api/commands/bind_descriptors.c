/* The ways to give shaders descriptors: in a set from a pool, pushed, in a buffer, or in heaps. Each ends in
 * a pointer to plain bytes. */
#include "commands/command_buffer.h"
#include "debug/check_mode.h"
#include "descriptors/set.h"
#include "pipelines/layout.h"
#include "resources/buffer.h"

static BoundResources *change_resources(VkCommandBuffer commands, VkPipelineBindPoint bind_point)
{
    BoundResources *resources = &commands->state.resources[bind_point_of(bind_point)];
    resources->snapshot = NULL;
    return resources;
}

static const VkPipelineBindPoint POINTS[BIND_POINT_COUNT] = {
    VK_PIPELINE_BIND_POINT_GRAPHICS, VK_PIPELINE_BIND_POINT_COMPUTE, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR};

static void bind_memory(BoundResources *resources, uint32_t set, const uint8_t *bytes, uint32_t size)
{
    resources->current.sets[set].memory = bytes;
    resources->current.sets[set].size = size;
    resources->set_count = MAX(resources->set_count, set + 1);
}

void inlay_CmdBindDescriptorSets(VkCommandBuffer commands, VkPipelineBindPoint bind_point,
                                 VkPipelineLayout layout, uint32_t first, uint32_t count,
                                 const VkDescriptorSet *sets, uint32_t offset_count,
                                 const uint32_t *given_offsets)
{
    const uint32_t *offsets = NULL;
    if (offset_count) {
        offsets = command_copy(commands, given_offsets, offset_count * sizeof *offsets);
        if (!offsets)
            return;
    }

    BoundResources *resources = change_resources(commands, bind_point);
    /* Otherwise a set is not read at all: that is a cache miss on the one thread that records. */
    bool needs_size = layout->has_variable_count || resources->current.hooks;
    for (uint32_t index = 0; index < count; index++) {
        VkDescriptorSet set = sets[index];
        if (!set)
            continue;
        bind_memory(resources, first + index, set->memory, needs_size ? set->size : 0);
        resources->current.sets[first + index].dynamic_offsets = offsets;
        if (offsets)
            offsets += set->layout->layout.dynamic_count;
    }
}

/* ---- Sets in the command buffer's own memory ---- */

/* Holds what `previous` does, if given, and the immutable samplers. It has no bytes when memory runs out. */
static SetMemory record_set(VkCommandBuffer commands, VkDescriptorSetLayout layout, const uint8_t *previous)
{
    uint32_t size = layout->layout.fixed_size;
    SetMemory memory = {&layout->layout.interface, command_alloc(commands, size), size};
    if (!memory.bytes)
        return (SetMemory){0};
    if (previous)
        memcpy(memory.bytes, previous, size);
    else
        memset(memory.bytes, 0, size);
    descriptor_set_layout_place_samplers(layout, &memory);
    if (is_checked(commands->device))
        check_note_recorded_set(commands, memory, previous);
    return memory;
}

static bool same_bindings(const SetInterface *a, const SetInterface *b)
{
    return a == b || (a->binding_count == b->binding_count &&
                      memcmp(a->bindings, b->bindings, a->binding_count * sizeof *a->bindings) == 0);
}

/* Binds memory for a push to write to, with the descriptors of earlier pushes. NULL when memory runs out. */
static const SetMemory *begin_push(VkCommandBuffer commands, VkPipelineBindPoint bind_point,
                                   VkPipelineLayout layout, uint32_t set)
{
    BoundResources *resources = change_resources(commands, bind_point);
    SetMemory *pushed = &resources->pushed;
    const SetInterface *interface = &layout->sets[set]->layout.interface;
    if (resources->pushed_is_shared || pushed->interface != interface) {
        bool continues = pushed->bytes && same_bindings(pushed->interface, interface);
        *pushed = record_set(commands, layout->sets[set], continues ? pushed->bytes : NULL);
        resources->pushed_is_shared = false;
    }
    bind_memory(resources, set, pushed->bytes, pushed->size);
    return pushed->bytes ? pushed : NULL;
}

void inlay_CmdPushDescriptorSet(VkCommandBuffer commands, VkPipelineBindPoint bind_point,
                                VkPipelineLayout layout, uint32_t set, uint32_t count,
                                const VkWriteDescriptorSet *writes)
{
    const SetMemory *memory = begin_push(commands, bind_point, layout, set);
    for (uint32_t index = 0; memory && index < count; index++)
        descriptor_write(memory, &writes[index]);
    for (uint32_t index = 0; is_checked(commands->device) && memory && index < count; index++)
        check_note_write(commands->device, *memory, &writes[index]);
}

void inlay_CmdPushDescriptorSetWithTemplate(VkCommandBuffer commands, VkDescriptorUpdateTemplate update,
                                            VkPipelineLayout layout, uint32_t set, const void *data)
{
    const SetMemory *memory = begin_push(commands, descriptor_template_bind_point(update), layout, set);
    if (memory)
        descriptor_template_apply(commands->device, update, memory, data);
}

void inlay_CmdBindDescriptorBufferEmbeddedSamplersEXT(VkCommandBuffer commands,
                                                      VkPipelineBindPoint bind_point, VkPipelineLayout layout,
                                                      uint32_t set)
{
    SetMemory memory = record_set(commands, layout->sets[set], NULL);
    bind_memory(change_resources(commands, bind_point), set, memory.bytes, memory.size);
}

/* ---- Sets in the application's buffers ---- */

void inlay_CmdBindDescriptorBuffersEXT(VkCommandBuffer commands, uint32_t count,
                                       const VkDescriptorBufferBindingInfoEXT *infos)
{
    for (uint32_t index = 0; index < count; index++)
        commands->state.descriptor_buffers[index] = device_address_bytes(infos[index].address);
}

void inlay_CmdSetDescriptorBufferOffsetsEXT(VkCommandBuffer commands, VkPipelineBindPoint bind_point,
                                            VkPipelineLayout layout, uint32_t first, uint32_t count,
                                            const uint32_t *buffer_indices, const VkDeviceSize *offsets)
{
    BoundResources *resources = change_resources(commands, bind_point);
    for (uint32_t index = 0; index < count; index++) {
        VkDescriptorSetLayout set_layout = layout->sets[first + index];
        /* Nothing says where the buffer ends, so a variable count is taken at its upper bound. */
        bind_memory(resources, first + index,
                    commands->state.descriptor_buffers[buffer_indices[index]] + offsets[index],
                    set_layout ? set_layout_size(&set_layout->layout, UINT32_MAX) : MAX_SET_BYTES);
    }
}

/* ---- Heaps. Binding one invalidates all sets and the reverse, so they take the places of sets. ---- */

static void bind_heap(VkCommandBuffer commands, Heap heap, const VkBindHeapInfoEXT *info)
{
    for_each_bit (point, bind_points_of(VK_SHADER_STAGE_ALL))
        bind_memory(change_resources(commands, POINTS[point]), heap,
                    device_address_bytes(info->heapRange.address),
                    (uint32_t)MIN(info->heapRange.size, MAX_SET_BYTES));
}

void inlay_CmdBindResourceHeapEXT(VkCommandBuffer commands, const VkBindHeapInfoEXT *info)
{
    bind_heap(commands, HEAP_OF_RESOURCES, info);
}

void inlay_CmdBindSamplerHeapEXT(VkCommandBuffer commands, const VkBindHeapInfoEXT *info)
{
    bind_heap(commands, HEAP_OF_SAMPLERS, info);
}

/* ---- The second forms, which name stages and so may reach several bind points ---- */

void inlay_CmdBindDescriptorSets2(VkCommandBuffer commands, const VkBindDescriptorSetsInfo *info)
{
    for_each_bit (point, bind_points_of(info->stageFlags))
        inlay_CmdBindDescriptorSets(commands, POINTS[point], info->layout, info->firstSet,
                                    info->descriptorSetCount, info->pDescriptorSets, info->dynamicOffsetCount,
                                    info->pDynamicOffsets);
}

void inlay_CmdPushDescriptorSet2(VkCommandBuffer commands, const VkPushDescriptorSetInfo *info)
{
    for_each_bit (point, bind_points_of(info->stageFlags))
        inlay_CmdPushDescriptorSet(commands, POINTS[point], info->layout, info->set,
                                   info->descriptorWriteCount, info->pDescriptorWrites);
}

void inlay_CmdPushDescriptorSetWithTemplate2(VkCommandBuffer commands,
                                             const VkPushDescriptorSetWithTemplateInfo *info)
{
    inlay_CmdPushDescriptorSetWithTemplate(commands, info->descriptorUpdateTemplate, info->layout, info->set,
                                           info->pData);
}

void inlay_CmdSetDescriptorBufferOffsets2EXT(VkCommandBuffer commands,
                                             const VkSetDescriptorBufferOffsetsInfoEXT *info)
{
    for_each_bit (point, bind_points_of(info->stageFlags))
        inlay_CmdSetDescriptorBufferOffsetsEXT(commands, POINTS[point], info->layout, info->firstSet,
                                               info->setCount, info->pBufferIndices, info->pOffsets);
}

void inlay_CmdBindDescriptorBufferEmbeddedSamplers2EXT(
    VkCommandBuffer commands, const VkBindDescriptorBufferEmbeddedSamplersInfoEXT *info)
{
    for_each_bit (point, bind_points_of(info->stageFlags))
        inlay_CmdBindDescriptorBufferEmbeddedSamplersEXT(commands, POINTS[point], info->layout, info->set);
}
