/* Device-generated commands. vkCmdExecuteGeneratedCommandsEXT keeps a copy of the command buffer's state.
 * When the queue gets there, it reads the stream, records ordinary commands on top of that state, and runs
 * them.
 *
 * A shader may have written the stream, so no layer has checked it. Only its addresses are trusted, as all
 * device addresses are. */
#include "commands/generated.h"

#include "commands/command_buffer.h"
#include "pipelines/shader_object.h"
#include "resources/buffer.h"
#include "resources/memory.h"

enum { SEQUENCES_PER_LIST = MAX_SERIES_DRAWS, DXGI_FORMAT_R32_UINT = 42, DXGI_FORMAT_R16_UINT = 57 };

typedef struct {
    VkDevice device;
    VkIndirectCommandsLayoutEXT layout;
    VkIndirectExecutionSetEXT set; /* may be VK_NULL_HANDLE */
    const uint8_t *stream;
    const uint32_t *count; /* may be NULL */
    uint32_t max_count, max_draw_count;
    CommandState state;
} GeneratedCommands;

/* Declares `name` as a copy of a token's data, which need not be aligned for its type. */
#define READ(Type, name, data) \
    Type name;                 \
    memcpy(&(name), data, sizeof(name))

/* ---- State tokens ---- */

static ExecutionSetEntry entry_at(VkIndirectExecutionSetEXT set, const uint8_t *data)
{
    READ(uint32_t, index, data);
    return index < set->capacity ? set->entries[index] : (ExecutionSetEntry){0};
}

/* These two return false if the set lacks what the stream asks for. */
static bool bind_pipeline(VkCommandBuffer commands, const GeneratedCommands *generated, const uint8_t *data)
{
    VkPipeline pipeline = entry_at(generated->set, data).pipeline;
    if (pipeline)
        inlay_CmdBindPipeline(commands, generated->layout->bind_point, pipeline);
    return pipeline != VK_NULL_HANDLE;
}

static bool bind_shaders(VkCommandBuffer commands, VkIndirectExecutionSetEXT set, VkShaderStageFlags stages,
                         const uint8_t *data)
{
    for_each_bit (position, stages) {
        VkShaderStageFlagBits bit = 1U << position;
        VkShaderEXT shader = entry_at(set, data).shader;
        if (!shader || program_info(shader->stage.program)->stage != stage_of_bit(bit))
            return false;
        inlay_CmdBindShadersEXT(commands, 1, &bit, &shader);
        data += sizeof(uint32_t);
    }
    return true;
}

static VkIndexType index_type_of_dxgi(uint32_t format)
{
    return format == DXGI_FORMAT_R32_UINT   ? VK_INDEX_TYPE_UINT32
           : format == DXGI_FORMAT_R16_UINT ? VK_INDEX_TYPE_UINT16
                                            : VK_INDEX_TYPE_NONE_KHR;
}

static bool can_hold_indices(VkDeviceAddress address, VkIndexType type)
{
    switch (type) {
    case VK_INDEX_TYPE_UINT8: return address != 0;
    case VK_INDEX_TYPE_UINT16: return address != 0 && address % sizeof(uint16_t) == 0;
    case VK_INDEX_TYPE_UINT32: return address != 0 && address % sizeof(uint32_t) == 0;
    default: return false;
    }
}

/* Here and below, a faulty buffer is bound as an empty one. Direct3D unbinds one with a view of zeros. */
static void bind_index_buffer(VkCommandBuffer commands, const Token *token, const uint8_t *data)
{
    READ(VkBindIndexBufferIndirectCommandEXT, view, data);
    if (token->index_mode == VK_INDIRECT_COMMANDS_INPUT_MODE_DXGI_INDEX_BUFFER_EXT)
        view.indexType = index_type_of_dxgi(view.indexType);
    VkBindIndexBuffer3InfoKHR info = {.indexType = view.indexType};
    if (can_hold_indices(view.bufferAddress, view.indexType))
        info.addressRange = (VkDeviceAddressRangeKHR){view.bufferAddress, view.size};
    inlay_CmdBindIndexBuffer3KHR(commands, &info);
}

static void bind_vertex_buffer(VkCommandBuffer commands, const Token *token, const uint8_t *data)
{
    READ(VkBindVertexBufferIndirectCommandEXT, view, data);
    VkBindVertexBuffer3InfoKHR info = {.setStride = true};
    if (view.bufferAddress && view.stride <= MAX_VERTEX_STRIDE)
        info.addressRange = (VkStridedDeviceAddressRangeKHR){view.bufferAddress, view.size, view.stride};
    inlay_CmdBindVertexBuffers3KHR(commands, token->vertex_binding, 1, &info);
}

/* "The stageFlags member of updateRange is ignored." */
static void push(VkCommandBuffer commands, const Token *token, const void *values, uint32_t size)
{
    inlay_CmdPushConstants(commands, VK_NULL_HANDLE, VK_SHADER_STAGE_ALL, token->push_offset, size, values);
}

/* ---- Action tokens ---- */

static void draw(VkCommandBuffer commands, const uint8_t *data)
{
    READ(VkDrawIndirectCommand, range, data);
    inlay_CmdDraw(commands, range.vertexCount, range.instanceCount, range.firstVertex, range.firstInstance);
}

static void draw_indexed(VkCommandBuffer commands, const uint8_t *data)
{
    READ(VkDrawIndexedIndirectCommand, range, data);
    inlay_CmdDrawIndexed(commands, range.indexCount, range.instanceCount, range.firstIndex,
                         range.vertexOffset, range.firstInstance);
}

static void draw_meshes(VkCommandBuffer commands, const uint8_t *data)
{
    READ(VkDrawMeshTasksIndirectCommandEXT, size, data);
    inlay_CmdDrawMeshTasksEXT(commands, size.groupCountX, size.groupCountY, size.groupCountZ);
}

static void draw_many(VkCommandBuffer commands, PFN_vkCmdDrawIndirect2KHR record, uint32_t max_count,
                      const uint8_t *data)
{
    READ(VkDrawIndirectCountIndirectCommandEXT, list, data);
    uint32_t count = MIN(list.commandCount, max_count);
    uint32_t stride = count > 1 ? list.stride : 0; /* which a single draw ignores */
    if (count && list.bufferAddress && (list.bufferAddress | stride) % sizeof(uint32_t) == 0)
        record(commands,
               &(VkDrawIndirect2InfoKHR){.addressRange = {list.bufferAddress, MAX_ALLOCATION_BYTES, stride},
                                         .drawCount = count});
}

static void dispatch(VkCommandBuffer commands, const uint8_t *data)
{
    READ(VkDispatchIndirectCommand, size, data);
    inlay_CmdDispatch(commands, size.x, size.y, size.z);
}

/* ---- On the queue's thread ---- */

/* Every sequence has the same tokens, so one that is given up leaves nothing behind for the next. */
static void record_sequence(VkCommandBuffer commands, const GeneratedCommands *generated, uint32_t index)
{
    VkIndirectCommandsLayoutEXT layout = generated->layout;
    for (const Token *token = layout->tokens; token < layout->tokens + layout->token_count; token++) {
        const uint8_t *data = generated->stream + (size_t)index * layout->stride + token->offset;
        switch (token->type) {
        case TOKEN(EXECUTION_SET):
            if (token->execution_set.type == VK_INDIRECT_EXECUTION_SET_INFO_TYPE_PIPELINES_EXT
                    ? !bind_pipeline(commands, generated, data)
                    : !bind_shaders(commands, generated->set, token->execution_set.shaderStages, data))
                return;
            break;
        case TOKEN(PUSH_CONSTANT):
        case TOKEN(PUSH_DATA): push(commands, token, data, token->size); break;
        case TOKEN(SEQUENCE_INDEX):
        case TOKEN(PUSH_DATA_SEQUENCE_INDEX): push(commands, token, &index, sizeof index); break;
        case TOKEN(INDEX_BUFFER): bind_index_buffer(commands, token, data); break;
        case TOKEN(VERTEX_BUFFER): bind_vertex_buffer(commands, token, data); break;
        case TOKEN(DRAW): draw(commands, data); break;
        case TOKEN(DRAW_INDEXED): draw_indexed(commands, data); break;
        case TOKEN(DRAW_COUNT):
            draw_many(commands, inlay_CmdDrawIndirect2KHR, generated->max_draw_count, data);
            break;
        case TOKEN(DRAW_INDEXED_COUNT):
            draw_many(commands, inlay_CmdDrawIndexedIndirect2KHR, generated->max_draw_count, data);
            break;
        case TOKEN(DRAW_MESH_TASKS): draw_meshes(commands, data); break;
        case TOKEN(DRAW_MESH_TASKS_COUNT):
            draw_many(commands, inlay_CmdDrawMeshTasksIndirect2EXT, generated->max_draw_count, data);
            break;
        case TOKEN(TRACE_RAYS2): inlay_CmdTraceRaysIndirect2KHR(commands, (uintptr_t)data); break;
        case TOKEN(DISPATCH): dispatch(commands, data); break;
        default: break;
        }
    }
}

/* Each list starts from the kept state, and so points to nothing that an earlier one allocated. */
static void run_sequences(Executor *executor, const GeneratedCommands *generated, uint32_t first,
                          uint32_t count)
{
    generated_make_room(executor, count);
    struct VkCommandBuffer_T commands = {
        .device = generated->device,
        .arena = executor->generated,
        .link = &commands.first,
        .state = generated->state,
    };
    for (uint32_t index = first; index < first + count; index++)
        record_sequence(&commands, generated, index);
    executor->generated = commands.arena;
    executor->result = commands.result;
    commands_run(executor, commands.first);
}

static void execute_generated(Executor *executor, const void *arguments)
{
    const GeneratedCommands *generated = arguments;
    if (executor->condition_failed)
        return;
    uint32_t total = generated->count ? *generated->count : generated->max_count;
    total = MIN(total, generated->max_count);
    for (uint32_t done = 0; done < total && executor->result == VK_SUCCESS && watchdog_time_left(executor);) {
        uint32_t count = MIN(total - done, (uint32_t)SEQUENCES_PER_LIST);
        run_sequences(executor, generated, done, count);
        done += count;
    }
}

/* ---- On the application's thread ---- */

static uint32_t sequences_in_stream(const VkGeneratedCommandsInfoEXT *info)
{
    VkIndirectCommandsLayoutEXT layout = info->indirectCommandsLayout;
    if (info->indirectAddressSize < layout->sequence_size)
        return 0;
    VkDeviceSize rest = info->indirectAddressSize - layout->sequence_size;
    return layout->stride ? (uint32_t)MIN(info->maxSequenceCount, rest / layout->stride + 1)
                          : info->maxSequenceCount;
}

void inlay_CmdExecuteGeneratedCommandsEXT(VkCommandBuffer commands, VkBool32 is_preprocessed,
                                          const VkGeneratedCommandsInfoEXT *info)
{
    /* Snapshots that are taken now serve all sequences, and keep later pushes out of their descriptors. */
    CommandState *state = &commands->state;
    BindPoint point = bind_point_of(info->indirectCommandsLayout->bind_point);
    if (point == BIND_GRAPHICS && state->stale)
        draw_state_snapshot(commands);
    bindings_snapshot(commands, &state->resources[point]);

    GeneratedCommands *generated = command_append(commands, execute_generated, sizeof *generated);
    if (generated)
        *generated = (GeneratedCommands){
            .device = commands->device,
            .layout = info->indirectCommandsLayout,
            .set = info->indirectExecutionSet,
            .stream = device_address_bytes(info->indirectAddress),
            .count = (const uint32_t *)device_address_bytes(info->sequenceCountAddress),
            .max_count = sequences_in_stream(info),
            .max_draw_count = info->maxDrawCount,
            .state = *state,
        };
}

void inlay_GetGeneratedCommandsMemoryRequirementsEXT(VkDevice device,
                                                     const VkGeneratedCommandsMemoryRequirementsInfoEXT *info,
                                                     VkMemoryRequirements2 *requirements)
{
    memory_requirements_fill(0, MEMORY_ALIGNMENT, false, requirements);
}

/* "If the size returned is zero, the preprocessing step can be skipped for this layout." */
void inlay_CmdPreprocessGeneratedCommandsEXT(VkCommandBuffer commands, const VkGeneratedCommandsInfoEXT *info,
                                             VkCommandBuffer state_commands)
{
}
