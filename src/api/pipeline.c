/* Creating pipelines and their programs. */
#include "pipeline.h"

#include "descriptor_set_layout.h"
#include "device.h"
#include "pipeline_cache.h"
#include "pipeline_layout.h"
#include "shader_module.h"

/* What graphics and compute pipelines are both made from. */
typedef struct {
    const void *chain;
    VkPipelineCreateFlags flags;
    VkPipelineLayout layout;
    const VkPipelineShaderStageCreateInfo *stages;
    uint32_t stage_count;
    const VkGraphicsPipelineCreateInfo *graphics; /* NULL for compute */
} Recipe;

typedef Recipe RecipeReader(const void *infos, uint32_t index);

static VkPipelineCreationFeedback feedback_since(uint64_t start, bool from_cache)
{
    VkPipelineCreationFeedbackFlags hit = VK_PIPELINE_CREATION_FEEDBACK_APPLICATION_PIPELINE_CACHE_HIT_BIT;
    return (VkPipelineCreationFeedback){VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT | (from_cache ? hit : 0),
                                        clock_now() - start};
}

static ProgramRequest request_for(const Recipe *recipe, VkPipelineCache cache,
                                  const VkPipelineShaderStageCreateInfo *stage)
{
    ProgramRequest request = {
        .source = {.words = stage->module->words,
                   .word_count = stage->module->word_count,
                   .entry_point = stage->pName,
                   .stage = (Stage)__builtin_ctz(stage->stage),
                   .specialization = stage->pSpecializationInfo},
        .cache = cache ? cache->programs : NULL,
        .only_if_cached = recipe->flags & VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT,
    };
    for (uint32_t set = 0; recipe->layout && set < MAX_BOUND_SETS; set++)
        if (recipe->layout->sets[set])
            request.source.sets[set] = recipe->layout->sets[set]->layout.interface;
    return request;
}

/* If `source` feeds the rasteriser, it need not compute what the fragment shader does not read. */
static void drop_unread_outputs(ShaderSource *source, Program *const programs[GRAPHICS_STAGE_COUNT])
{
    if (source->stage >= STAGE_FRAGMENT)
        return;
    for (uint32_t later = source->stage + 1; later < STAGE_FRAGMENT; later++)
        if (programs[later])
            return;
    const Program *fragment = programs[STAGE_FRAGMENT];
    for (uint32_t location = 0; location < MAX_LOCATIONS; location++)
        source->unused_outputs[location] =
            (uint8_t)~(fragment ? program_info(fragment)->locations_read[location] : 0);
}

static const VkPipelineShaderStageCreateInfo *find_stage(const Recipe *recipe, uint32_t stage)
{
    for (uint32_t index = 0; index < recipe->stage_count; index++)
        if (recipe->stages[index].stage == 1U << stage)
            return &recipe->stages[index];
    return NULL;
}

static VkResult create_programs(VkDevice device, VkPipelineCache cache, const Recipe *recipe,
                                VkPipeline pipeline)
{
    const VkPipelineCreationFeedbackCreateInfo *feedback =
        chain_find(recipe->chain, VK_STRUCTURE_TYPE_PIPELINE_CREATION_FEEDBACK_CREATE_INFO);
    uint64_t pipeline_start = clock_now();
    bool all_from_cache = true;
    Program **programs = pipeline->fixed.graphics.programs;

    /* Last stage first, so that each knows what follows it. */
    for (uint32_t stage = STAGE_COMPUTE + 1; stage-- > 0;) {
        const VkPipelineShaderStageCreateInfo *info = find_stage(recipe, stage);
        if (!info)
            continue;
        uint64_t start = clock_now();
        ProgramRequest request = request_for(recipe, cache, info);
        drop_unread_outputs(&request.source, programs);
        Program *program = NULL;
        bool from_cache = false;
        VkResult result = program_create(device->compiler, &request, &program, &from_cache);
        if (result != VK_SUCCESS)
            return result;
        *(stage == STAGE_COMPUTE ? &pipeline->compute : &programs[stage]) = program;

        all_from_cache &= from_cache;
        if (feedback && info - recipe->stages < feedback->pipelineStageCreationFeedbackCount)
            feedback->pPipelineStageCreationFeedbacks[info - recipe->stages] =
                feedback_since(start, from_cache);
    }
    if (feedback)
        *feedback->pPipelineCreationFeedback = feedback_since(pipeline_start, all_from_cache);
    return VK_SUCCESS;
}

static void clear_feedback(const Recipe *recipe)
{
    const VkPipelineCreationFeedbackCreateInfo *feedback =
        chain_find(recipe->chain, VK_STRUCTURE_TYPE_PIPELINE_CREATION_FEEDBACK_CREATE_INFO);
    if (!feedback)
        return;
    *feedback->pPipelineCreationFeedback = (VkPipelineCreationFeedback){0};
    for (uint32_t index = 0; index < feedback->pipelineStageCreationFeedbackCount; index++)
        feedback->pPipelineStageCreationFeedbacks[index] = (VkPipelineCreationFeedback){0};
}

static VkResult create_pipeline(VkDevice device, VkPipelineCache cache, const Recipe *recipe,
                                const VkAllocationCallbacks *allocator, VkPipeline *handle)
{
    VkPipeline pipeline = object_create(device, allocator, sizeof *pipeline);
    if (!pipeline)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    if (recipe->graphics)
        pipeline_read_state(pipeline, recipe->graphics);
    VkResult result = create_programs(device, cache, recipe, pipeline);
    if (result == VK_SUCCESS)
        *handle = pipeline;
    else
        inlay_DestroyPipeline(device, pipeline, allocator);
    return result;
}

/* One failure does not stop the others, unless it asks to. An error outranks VK_PIPELINE_COMPILE_REQUIRED. */
static VkResult create_pipelines(VkDevice device, VkPipelineCache cache, uint32_t count, const void *infos,
                                 RecipeReader *read_recipe, const VkAllocationCallbacks *allocator,
                                 VkPipeline *handles)
{
    memset(handles, 0, count * sizeof(VkPipeline));
    VkResult worst = VK_SUCCESS;
    for (uint32_t index = 0; index < count; index++) {
        Recipe recipe = read_recipe(infos, index);
        VkResult result = create_pipeline(device, cache, &recipe, allocator, &handles[index]);
        if (result == VK_SUCCESS)
            continue;
        clear_feedback(&recipe);
        if (worst >= VK_SUCCESS)
            worst = result;
        if (recipe.flags & VK_PIPELINE_CREATE_EARLY_RETURN_ON_FAILURE_BIT)
            break;
    }
    return worst;
}

static Recipe graphics_recipe(const void *infos, uint32_t index)
{
    const VkGraphicsPipelineCreateInfo *info = (const VkGraphicsPipelineCreateInfo *)infos + index;
    return (Recipe){info->pNext, info->flags, info->layout, info->pStages, info->stageCount, info};
}

static Recipe compute_recipe(const void *infos, uint32_t index)
{
    const VkComputePipelineCreateInfo *info = (const VkComputePipelineCreateInfo *)infos + index;
    return (Recipe){info->pNext, info->flags, info->layout, &info->stage, 1, NULL};
}

VkResult inlay_CreateGraphicsPipelines(VkDevice device, VkPipelineCache cache, uint32_t count,
                                       const VkGraphicsPipelineCreateInfo *infos,
                                       const VkAllocationCallbacks *allocator, VkPipeline *handles)
{
    return create_pipelines(device, cache, count, infos, graphics_recipe, allocator, handles);
}

VkResult inlay_CreateComputePipelines(VkDevice device, VkPipelineCache cache, uint32_t count,
                                      const VkComputePipelineCreateInfo *infos,
                                      const VkAllocationCallbacks *allocator, VkPipeline *handles)
{
    return create_pipelines(device, cache, count, infos, compute_recipe, allocator, handles);
}

void inlay_DestroyPipeline(VkDevice device, VkPipeline pipeline, const VkAllocationCallbacks *allocator)
{
    if (!pipeline)
        return;
    program_release(pipeline->compute);
    for (uint32_t stage = 0; stage < GRAPHICS_STAGE_COUNT; stage++)
        program_release(pipeline->fixed.graphics.programs[stage]);
    object_destroy(device, allocator, pipeline);
}
