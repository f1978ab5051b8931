/* Binding pipelines, push constants and buffers. */
#include "commands/command_buffer.h"
#include "pipelines/pipeline.h"
#include "resources/buffer.h"

void inlay_CmdBindPipeline(VkCommandBuffer commands, VkPipelineBindPoint bind_point, VkPipeline pipeline)
{
    CommandState *state = &commands->state;
    if (bind_point == VK_PIPELINE_BIND_POINT_COMPUTE) {
        state->compute_pipeline = pipeline;
    } else if (state->graphics_pipeline != pipeline) {
        state->graphics_pipeline = pipeline;
        state->stale = STALE_ALL;
    }
}

static void push_constants(BoundResources *resources, uint32_t offset, uint32_t size, const void *values)
{
    memcpy(resources->push_constants + offset, values, size);
    resources->current.push_constants = NULL;
    resources->snapshot = NULL;
}

void inlay_CmdPushConstants(VkCommandBuffer commands, VkPipelineLayout layout, VkShaderStageFlags stages,
                            uint32_t offset, uint32_t size, const void *values)
{
    if (stages & VK_SHADER_STAGE_ALL_GRAPHICS)
        push_constants(&commands->state.graphics, offset, size, values);
    if (stages & VK_SHADER_STAGE_COMPUTE_BIT)
        push_constants(&commands->state.compute, offset, size, values);
}

const Bindings *bindings_snapshot(VkCommandBuffer commands, BoundResources *resources)
{
    if (resources->snapshot)
        return resources->snapshot;
    resources->pushed_is_shared = true;
    Bindings *current = &resources->current;
    if (!current->push_constants)
        current->push_constants = command_copy(commands, resources->push_constants, MAX_PUSH_CONSTANT_BYTES);
    uint32_t set_count = current->hooks ? MAX_BOUND_SETS : MAX(resources->set_count, 1);
    Bindings *copy = current->push_constants
                         ? command_alloc(commands, offsetof(Bindings, sets) + set_count * sizeof(BoundSet))
                         : NULL;
    if (!copy)
        return NULL;
    /* By fields, which were just stored one by one: a wider load would wait for them. */
    copy->push_constants = current->push_constants;
    copy->hooks = current->hooks;
    for (uint32_t set = 0; set < set_count; set++) {
        const volatile BoundSet *bound = &current->sets[set];
        copy->sets[set] = (BoundSet){bound->memory, bound->dynamic_offsets, bound->size};
    }
    resources->snapshot = copy;
    return copy;
}

void inlay_CmdBindIndexBuffer(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset,
                              VkIndexType type)
{
    DrawSetup *setup = &commands->state.setup;
    setup->index_bytes = type == VK_INDEX_TYPE_UINT32 ? 4 : type == VK_INDEX_TYPE_UINT16 ? 2 : 1;
    setup->indices = buffer->address + offset;
    setup->indices_bound = buffer_range(buffer, offset, VK_WHOLE_SIZE) / setup->index_bytes;
}

void inlay_CmdBindVertexBuffers2(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                 const VkBuffer *buffers, const VkDeviceSize *offsets,
                                 const VkDeviceSize *sizes, const VkDeviceSize *strides)
{
    CommandState *state = &commands->state;
    for (uint32_t index = 0; index < count; index++) {
        VertexBuffer *bound = &state->vertex_buffers[first + index];
        VkBuffer buffer = buffers[index];
        bound->size = buffer ? buffer_range(buffer, offsets[index], sizes ? sizes[index] : VK_WHOLE_SIZE) : 0;
        bound->address = bound->size ? buffer->address + offsets[index] : NULL;
        if (strides)
            state->dynamic.strides[first + index] = (uint32_t)strides[index];
    }
    state->stale |= STALE_VERTEX_BUFFERS;
}

void inlay_CmdBindVertexBuffers(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                const VkBuffer *buffers, const VkDeviceSize *offsets)
{
    inlay_CmdBindVertexBuffers2(commands, first, count, buffers, offsets, NULL, NULL);
}
