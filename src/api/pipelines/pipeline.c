/* Creating pipelines and their programs. */
#include "pipelines/pipeline.h"

#include "debug/check_mode.h"
#include "descriptors/set_layout.h"
#include "device/device.h"
#include "pipelines/layout.h"
#include "pipelines/pipeline_cache.h"
#include "pipelines/shader_module.h"
#include "pipelines/state.h"

#include <stdlib.h>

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
    const VkShaderModuleCreateInfo *code =
        chain_find(stage->pNext, VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO);
    ProgramRequest request = {
        .source = {.words = stage->module ? stage->module->words : code->pCode,
                   .word_count =
                       stage->module ? stage->module->word_count : code->codeSize / sizeof(uint32_t),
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

/* Stages outside `subsets` are ignored. */
static const VkPipelineShaderStageCreateInfo *find_stage(const Recipe *recipe, Subsets subsets,
                                                         uint32_t stage)
{
    if (recipe->graphics && !(subsets & (stage == STAGE_FRAGMENT ? SUBSET_FRAGMENT : SUBSET_GEOMETRY)))
        return NULL;
    for (uint32_t index = 0; index < recipe->stage_count; index++)
        if (recipe->stages[index].stage == 1U << stage)
            return &recipe->stages[index];
    return NULL;
}

static VkResult create_programs(VkDevice device, VkPipelineCache cache, const Recipe *recipe, Subsets subsets,
                                VkPipeline pipeline)
{
    const VkPipelineCreationFeedbackCreateInfo *feedback =
        chain_find(recipe->chain, VK_STRUCTURE_TYPE_PIPELINE_CREATION_FEEDBACK_CREATE_INFO);
    uint64_t pipeline_start = clock_now();
    bool all_from_cache = cache != VK_NULL_HANDLE;
    bool knows_fragment =
        pipeline->subsets & SUBSET_FRAGMENT || !(recipe->flags & VK_PIPELINE_CREATE_LIBRARY_BIT_KHR);
    Program **programs = pipeline->fixed.graphics.programs;

    /* Last stage first, so that each knows what follows it. */
    for (uint32_t stage = STAGE_COMPUTE + 1; stage-- > 0;) {
        const VkPipelineShaderStageCreateInfo *info = find_stage(recipe, subsets, stage);
        if (!info)
            continue;
        uint64_t start = clock_now();
        ProgramRequest request = request_for(recipe, cache, info);
        request.source.unoptimised = !device->settings->optimise;
        if (knows_fragment && device->settings->optimise)
            drop_unread_outputs(&request.source, programs);
        VkResult result = hooks_instrument(device, info->module, &request.source);
        Program *program = NULL;
        bool from_cache = false;
        if (result == VK_SUCCESS)
            result = program_create(device->compiler, &request, &program, &from_cache);
        if (result != VK_SUCCESS)
            return result;
        *(stage == STAGE_COMPUTE ? &pipeline->compute : &programs[stage]) = program;
        if (device->hooks.watchdog) /* so that compiling takes none of a submission's time */
            result = program_function(program, &(ShaderFunction *){NULL});
        if (result == VK_SUCCESS &&
            recipe->flags & VK_PIPELINE_CREATE_CAPTURE_INTERNAL_REPRESENTATIONS_BIT_KHR)
            result = compiler_list(device->compiler, &request.source, pipeline->listings[stage]);
        if (result != VK_SUCCESS)
            return result;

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

static void merge_bytes(void *into, const void *from, size_t size)
{
    for (size_t index = 0; index < size; index++)
        ((uint8_t *)into)[index] |= ((const uint8_t *)from)[index];
}

/* A program does not depend on the state around it, so linking only gathers what the libraries hold. */
static void link_library(VkPipeline pipeline, VkPipeline library)
{
    if (pipeline->subsets & library->subsets)
        return;
    pipeline->subsets |= library->subsets;
    merge_bytes(&pipeline->fixed, &library->fixed, sizeof pipeline->fixed);
    merge_bytes(&pipeline->dynamic, &library->dynamic, sizeof pipeline->dynamic);
    for (uint32_t stage = 0; stage < GRAPHICS_STAGE_COUNT; stage++) {
        if (library->fixed.graphics.programs[stage])
            program_retain(library->fixed.graphics.programs[stage]);
        for (Listing kind = 0; kind < LISTING_COUNT; kind++)
            if (library->listings[stage][kind]) /* the pipeline is as good if this fails */
                pipeline->listings[stage][kind] = strdup(library->listings[stage][kind]);
    }
}

/* Links the libraries and reads the state. Returns the subsets that `info` gives itself. */
static Subsets gather_subsets(VkPipeline pipeline, const VkGraphicsPipelineCreateInfo *info)
{
    const VkPipelineLibraryCreateInfoKHR *linked =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR);
    const VkGraphicsPipelineLibraryCreateInfoEXT *stated =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT);
    uint32_t library_count = linked ? linked->libraryCount : 0;
    for (uint32_t index = 0; index < library_count; index++)
        link_library(pipeline, linked->pLibraries[index]);

    bool stands_alone = !library_count && !(info->flags & VK_PIPELINE_CREATE_LIBRARY_BIT_KHR);
    Subsets own = (stated ? stated->flags : stands_alone ? SUBSET_ALL : 0) & ~pipeline->subsets;
    pipeline_read_state(pipeline, info, own);
    return own;
}

static VkResult create_pipeline(VkDevice device, VkPipelineCache cache, const Recipe *recipe,
                                const VkAllocationCallbacks *allocator, VkPipeline *handle)
{
    VkPipeline pipeline = object_create(device, allocator, sizeof *pipeline);
    if (!pipeline)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    Subsets own = recipe->graphics ? gather_subsets(pipeline, recipe->graphics) : 0;
    pipeline->fixed.graphics.rasterization.unrestricted_depth =
        device->extensions[EXT_DEPTH_RANGE_UNRESTRICTED];
    VkResult result = create_programs(device, cache, recipe, own, pipeline);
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
    for (Stage stage = 0; stage <= STAGE_COMPUTE; stage++) {
        program_release(pipeline_program(pipeline, stage));
        for (Listing kind = 0; kind < LISTING_COUNT; kind++)
            free(pipeline->listings[stage][kind]);
    }
    object_destroy(device, allocator, pipeline);
}
