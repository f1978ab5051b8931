/* Shader objects. A program does not depend on the state around it, so one is only a compiled stage. */
#include "pipelines/shader_object.h"

static StageRequest request_for(const VkShaderCreateInfoEXT *info)
{
    StageRequest request = {
        .program.source.stage = stage_of_bit(info->stage), .chain = info->pNext, .keeps_source = true};
    ShaderSource *source = &request.program.source;
    source_set_layouts(source, info->pSetLayouts, info->setLayoutCount);
    if (info->codeType == VK_SHADER_CODE_TYPE_BINARY_EXT) {
        request.binary = (Binary){info->pCode, info->codeSize};
    } else {
        source->words = info->pCode;
        source->word_count = info->codeSize / sizeof(uint32_t);
        source->entry_point = info->pName;
        source->specialization = info->pSpecializationInfo;
    }
    return request;
}

/* `linked` holds the later stages that were made together with it, and gets this one. */
static VkResult create_shader(VkDevice device, const VkShaderCreateInfoEXT *info,
                              Program *linked[BOUND_STAGE_COUNT], const VkAllocationCallbacks *allocator,
                              VkShaderEXT *handle)
{
    StageRequest request = request_for(info);
    Stage stage = request.program.source.stage;
    if (stage >= BOUND_STAGE_COUNT)
        return VK_ERROR_INITIALIZATION_FAILED;
    VkShaderEXT shader = object_create(device, allocator, sizeof *shader);
    if (!shader)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    /* Linked shaders must be bound together, with no other stage between them. */
    bool is_linked = info->flags & VK_SHADER_CREATE_LINK_STAGE_BIT_EXT && stage != STAGE_COMPUTE;
    if (is_linked && linked[STAGE_FRAGMENT])
        source_drop_unread_outputs(&request.program.source, linked);
    VkResult result = stage_create(device, &request, &shader->stage, &(bool){false});
    if (result != VK_SUCCESS) {
        inlay_DestroyShaderEXT(device, shader, allocator);
        return result;
    }
    if (is_linked)
        linked[stage] = shader->stage.program;
    *handle = shader;
    return VK_SUCCESS;
}

/* Every shader is tried, so that the first null handle is that of the error returned. */
VkResult inlay_CreateShadersEXT(VkDevice device, uint32_t count, const VkShaderCreateInfoEXT *infos,
                                const VkAllocationCallbacks *allocator, VkShaderEXT *handles)
{
    Program *linked[BOUND_STAGE_COUNT] = {0};
    VkResult first_result = VK_SUCCESS;
    uint32_t first_failure = count;
    memset((void *)handles, 0, count * sizeof(VkShaderEXT));
    /* Last stage first, so that each knows what follows it. Then any that cannot be an object. */
    for (uint32_t turn = 0; turn <= BOUND_STAGE_COUNT; turn++) {
        Stage stage = turn < BOUND_STAGE_COUNT ? STAGES_FROM_LAST[turn] : BOUND_STAGE_COUNT;
        for (uint32_t index = 0; index < count; index++) {
            if (MIN(stage_of_bit(infos[index].stage), BOUND_STAGE_COUNT) != stage)
                continue;
            VkResult result = create_shader(device, &infos[index], linked, allocator, &handles[index]);
            if (result != VK_SUCCESS && index < first_failure) {
                first_failure = index;
                first_result = result;
            }
        }
    }
    return first_result;
}

void inlay_DestroyShaderEXT(VkDevice device, VkShaderEXT shader, const VkAllocationCallbacks *allocator)
{
    if (shader)
        stage_destroy(&shader->stage);
    object_destroy(device, allocator, shader);
}

VkResult inlay_GetShaderBinaryDataEXT(VkDevice device, VkShaderEXT shader, size_t *size, void *data)
{
    size_t needed;
    VkResult result = binary_write(shader->stage.source, shader->stage.program, &needed, NULL);
    if (result != VK_SUCCESS)
        return result;
    if (data && *size < needed) {
        *size = 0;
        return VK_INCOMPLETE;
    }
    return binary_write(shader->stage.source, shader->stage.program, size, data);
}
