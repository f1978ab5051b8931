/* Binding pipelines, shaders, push constants and buffers. */
#include "commands/command_buffer.h"
#include "pipelines/pipeline.h"
#include "pipelines/shader_object.h"
#include "resources/buffer.h"

/* Snapshots point to the list of tables, so a change makes a new one. */
static void bind_embedded_samplers(VkCommandBuffer commands, Stage stage, const Descriptor *table)
{
    BoundResources *resources = &commands->state.resources[STAGES[stage].bind_point];
    const Descriptor *const *bound = resources->current.embedded_samplers;
    if (LIKELY(!table) || (bound && bound[stage] == table))
        return;
    const Descriptor *tables[BOUND_STAGE_COUNT] = {0};
    if (bound)
        memcpy((void *)tables, (const void *)bound, sizeof tables);
    tables[stage] = table;
    resources->current.embedded_samplers =
        (const Descriptor **)command_copy(commands, (const void *)tables, sizeof tables);
    resources->snapshot = NULL;
}

static void prepare_programs(VkPipeline pipeline)
{
    for (uint32_t stage = 0; stage < pipeline->stage_count; stage++)
        program_prepare(pipeline->stages[stage].program);
    atomic_store_explicit(&pipeline->was_bound, true, memory_order_relaxed);
}

void inlay_CmdBindPipeline(VkCommandBuffer commands, VkPipelineBindPoint bind_point, VkPipeline pipeline)
{
    CommandState *state = &commands->state;
    if (bind_point == VK_PIPELINE_BIND_POINT_COMPUTE) {
        state->compute_program = pipeline->stages[STAGE_COMPUTE].program;
        state->compute_owner = pipeline;
    } else if (bind_point == VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR) {
        state->ray_pipeline = pipeline;
    } else if (state->graphics_pipeline != pipeline) {
        state->graphics_pipeline = pipeline;
        state->stale = STALE_ALL;
    }
    if (UNLIKELY(!atomic_load_explicit(&pipeline->was_bound, memory_order_relaxed)))
        prepare_programs(pipeline);
    for (Stage stage = 0; UNLIKELY(pipeline->embeds_samplers) && stage < BOUND_STAGE_COUNT; stage++)
        bind_embedded_samplers(commands, stage, pipeline->stages[stage].embedded_samplers);
}

static void bind_graphics_shader(CommandState *state, Stage stage, Program *program)
{
    Program **programs = state->dynamic.graphics.programs;
    if (state->graphics_pipeline) { /* which unbound all earlier shaders */
        memset((void *)programs, 0, sizeof state->dynamic.graphics.programs);
        state->graphics_pipeline = VK_NULL_HANDLE;
        state->stale = STALE_ALL;
    }
    programs[stage] = program;
    state->stale |= STALE_STATE;
}

void inlay_CmdBindShadersEXT(VkCommandBuffer commands, uint32_t count, const VkShaderStageFlagBits *stages,
                             const VkShaderEXT *shaders)
{
    for (uint32_t index = 0; index < count; index++) {
        Stage stage = stage_of_bit(stages[index]);
        VkShaderEXT shader = shaders ? shaders[index] : VK_NULL_HANDLE;
        Program *program = shader ? shader->stage.program : NULL;
        program_prepare(program);
        if (stage == STAGE_COMPUTE) {
            commands->state.compute_program = program;
            commands->state.compute_owner = shader;
        } else if (stage < BOUND_STAGE_COUNT) {
            bind_graphics_shader(&commands->state, stage, program);
        }
        if (shader)
            bind_embedded_samplers(commands, stage, shader->stage.embedded_samplers);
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
    for_each_bit (point, bind_points_of(stages))
        push_constants(&commands->state.resources[point], offset, size, values);
}

void inlay_CmdPushConstants2(VkCommandBuffer commands, const VkPushConstantsInfo *info)
{
    inlay_CmdPushConstants(commands, info->layout, info->stageFlags, info->offset, info->size, info->pValues);
}

void inlay_CmdPushDataEXT(VkCommandBuffer commands, const VkPushDataInfoEXT *info)
{
    inlay_CmdPushConstants(commands, VK_NULL_HANDLE, VK_SHADER_STAGE_ALL, info->offset,
                           (uint32_t)info->data.size, info->data.address);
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
    copy->embedded_samplers = current->embedded_samplers;
    for (uint32_t set = 0; set < set_count; set++) {
        const volatile BoundSet *bound = &current->sets[set];
        copy->sets[set] = (BoundSet){bound->memory, bound->dynamic_offsets, bound->size};
    }
    resources->snapshot = copy;
    return copy;
}

void inlay_CmdBindIndexBuffer3KHR(VkCommandBuffer commands, const VkBindIndexBuffer3InfoKHR *info)
{
    DrawSetup *setup = &commands->state.setup;
    uint32_t shift = info->indexType == VK_INDEX_TYPE_UINT32 ? 2 : info->indexType == VK_INDEX_TYPE_UINT16;
    setup->index_bytes = (uint8_t)(1 << shift);
    setup->indices = device_address_bytes(info->addressRange.address);
    setup->indices_bound = info->addressRange.size >> shift;
    setup->restart_index = UINT32_MAX >> (32 - 8 * setup->index_bytes);
}

void inlay_CmdBindIndexBuffer2(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset,
                               VkDeviceSize size, VkIndexType type)
{
    inlay_CmdBindIndexBuffer3KHR(
        commands, &(VkBindIndexBuffer3InfoKHR){.addressRange = buffer_addresses(buffer, offset, size),
                                               .indexType = type});
}

void inlay_CmdBindIndexBuffer(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset,
                              VkIndexType type)
{
    inlay_CmdBindIndexBuffer2(commands, buffer, offset, VK_WHOLE_SIZE, type);
}

void inlay_CmdSetPrimitiveRestartIndexEXT(VkCommandBuffer commands, uint32_t index)
{
    commands->state.setup.restart_index = index;
}

/* `stride` may be NULL. */
static void bind_vertex_buffer(CommandState *state, uint32_t binding, VkDeviceAddressRangeKHR range,
                               const VkDeviceSize *stride)
{
    state->vertex_buffers[binding].address = range.size ? device_address_bytes(range.address) : NULL;
    state->vertex_buffers[binding].size = range.size;
    if (stride)
        state->dynamic.strides[binding] = (uint32_t)*stride;
    state->stale |= STALE_VERTEX_BUFFERS;
}

void inlay_CmdBindVertexBuffers3KHR(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                    const VkBindVertexBuffer3InfoKHR *infos)
{
    for (uint32_t index = 0; index < count; index++) {
        const VkStridedDeviceAddressRangeKHR *range = &infos[index].addressRange;
        bind_vertex_buffer(&commands->state, first + index,
                           (VkDeviceAddressRangeKHR){range->address, range->size},
                           infos[index].setStride ? &range->stride : NULL);
    }
}

void inlay_CmdBindVertexBuffers2(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                 const VkBuffer *buffers, const VkDeviceSize *offsets,
                                 const VkDeviceSize *sizes, const VkDeviceSize *strides)
{
    for (uint32_t index = 0; index < count; index++)
        bind_vertex_buffer(
            &commands->state, first + index,
            buffer_addresses(buffers[index], offsets[index], sizes ? sizes[index] : VK_WHOLE_SIZE),
            strides ? &strides[index] : NULL);
}

void inlay_CmdBindVertexBuffers(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                const VkBuffer *buffers, const VkDeviceSize *offsets)
{
    inlay_CmdBindVertexBuffers2(commands, first, count, buffers, offsets, NULL, NULL);
}
