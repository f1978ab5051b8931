/* Layouts of generated commands, and the sets of pipelines or shaders that those commands choose from. */
#include "commands/generated.h"

/* ---- Layouts ---- */

static Token read_token(const VkIndirectCommandsLayoutTokenEXT *info)
{
    Token token = {.type = info->type, .offset = info->offset};
    switch (info->type) {
    case TOKEN(EXECUTION_SET):
        token.execution_set = *info->data.pExecutionSet;
        token.size = sizeof(uint32_t);
        if (token.execution_set.type == VK_INDIRECT_EXECUTION_SET_INFO_TYPE_SHADER_OBJECTS_EXT)
            token.size *= __builtin_popcount(token.execution_set.shaderStages);
        break;
    case TOKEN(PUSH_CONSTANT):
    case TOKEN(PUSH_DATA):
        token.push_offset = info->data.pPushConstant->updateRange.offset;
        token.size = info->data.pPushConstant->updateRange.size;
        break;
    case TOKEN(SEQUENCE_INDEX):
    case TOKEN(PUSH_DATA_SEQUENCE_INDEX):
        token.push_offset = info->data.pPushConstant->updateRange.offset;
        break;
    case TOKEN(INDEX_BUFFER):
        token.index_mode = info->data.pIndexBuffer->mode;
        token.size = sizeof(VkBindIndexBufferIndirectCommandEXT);
        break;
    case TOKEN(VERTEX_BUFFER):
        token.vertex_binding = info->data.pVertexBuffer->vertexBindingUnit;
        token.size = sizeof(VkBindVertexBufferIndirectCommandEXT);
        break;
    case TOKEN(DRAW): token.size = sizeof(VkDrawIndirectCommand); break;
    case TOKEN(DRAW_INDEXED): token.size = sizeof(VkDrawIndexedIndirectCommand); break;
    case TOKEN(DRAW_MESH_TASKS): token.size = sizeof(VkDrawMeshTasksIndirectCommandEXT); break;
    case TOKEN(TRACE_RAYS2):
        token.size = offsetof(VkTraceRaysIndirectCommand2KHR, depth) + sizeof(uint32_t);
        break;
    case TOKEN(DRAW_MESH_TASKS_COUNT):
    case TOKEN(DRAW_COUNT):
    case TOKEN(DRAW_INDEXED_COUNT): token.size = sizeof(VkDrawIndirectCountIndirectCommandEXT); break;
    case TOKEN(DISPATCH): token.size = sizeof(VkDispatchIndirectCommand); break;
    default: break; /* of an extension that is not offered */
    }
    return token;
}

VkResult inlay_CreateIndirectCommandsLayoutEXT(VkDevice device,
                                               const VkIndirectCommandsLayoutCreateInfoEXT *info,
                                               const VkAllocationCallbacks *allocator,
                                               VkIndirectCommandsLayoutEXT *handle)
{
    VkIndirectCommandsLayoutEXT layout =
        object_create(device, allocator, sizeof *layout + info->tokenCount * sizeof(Token));
    if (!layout)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    layout->bind_point = VK_PIPELINE_BIND_POINT_GRAPHICS;
    layout->stride = info->indirectStride;
    layout->token_count = info->tokenCount;
    for (uint32_t index = 0; index < info->tokenCount; index++) {
        Token token = layout->tokens[index] = read_token(&info->pTokens[index]);
        layout->sequence_size = MAX(layout->sequence_size, token.offset + token.size);
        if (token.type == TOKEN(DISPATCH))
            layout->bind_point = VK_PIPELINE_BIND_POINT_COMPUTE;
        if (token.type == TOKEN(TRACE_RAYS2))
            layout->bind_point = VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR;
    }
    *handle = layout;
    return VK_SUCCESS;
}

void inlay_DestroyIndirectCommandsLayoutEXT(VkDevice device, VkIndirectCommandsLayoutEXT layout,
                                            const VkAllocationCallbacks *allocator)
{
    object_destroy(device, allocator, layout);
}

/* ---- Execution sets ---- */

VkResult inlay_CreateIndirectExecutionSetEXT(VkDevice device, const VkIndirectExecutionSetCreateInfoEXT *info,
                                             const VkAllocationCallbacks *allocator,
                                             VkIndirectExecutionSetEXT *handle)
{
    bool of_shaders = info->type == VK_INDIRECT_EXECUTION_SET_INFO_TYPE_SHADER_OBJECTS_EXT;
    uint32_t capacity =
        of_shaders ? info->info.pShaderInfo->maxShaderCount : info->info.pPipelineInfo->maxPipelineCount;
    VkIndirectExecutionSetEXT set =
        object_create(device, allocator, sizeof *set + capacity * sizeof(ExecutionSetEntry));
    if (!set)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    set->capacity = capacity;
    if (of_shaders) {
        for (uint32_t index = 0; index < info->info.pShaderInfo->shaderCount; index++)
            set->entries[index].shader = info->info.pShaderInfo->pInitialShaders[index];
    } else {
        set->entries[0].pipeline = info->info.pPipelineInfo->initialPipeline;
    }
    *handle = set;
    return VK_SUCCESS;
}

void inlay_DestroyIndirectExecutionSetEXT(VkDevice device, VkIndirectExecutionSetEXT set,
                                          const VkAllocationCallbacks *allocator)
{
    object_destroy(device, allocator, set);
}

void inlay_UpdateIndirectExecutionSetPipelineEXT(VkDevice device, VkIndirectExecutionSetEXT set,
                                                 uint32_t count,
                                                 const VkWriteIndirectExecutionSetPipelineEXT *writes)
{
    for (uint32_t index = 0; index < count; index++)
        set->entries[writes[index].index].pipeline = writes[index].pipeline;
}

void inlay_UpdateIndirectExecutionSetShaderEXT(VkDevice device, VkIndirectExecutionSetEXT set, uint32_t count,
                                               const VkWriteIndirectExecutionSetShaderEXT *writes)
{
    for (uint32_t index = 0; index < count; index++)
        set->entries[writes[index].index].shader = writes[index].shader;
}
