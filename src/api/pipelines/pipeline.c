/* Creating pipelines and their programs. */
#include "pipelines/pipeline.h"

#include "device/deferred.h"
#include "pipelines/layout.h"
#include "pipelines/pipeline_binary.h"
#include "pipelines/pipeline_cache.h"
#include "pipelines/ray_groups.h"
#include "pipelines/shader_module.h"
#include "pipelines/state.h"

/* What every kind of pipeline is made from. */
typedef struct {
    const void *chain;
    VkPipelineCreateFlags2 flags;
    VkPipelineLayout layout;
    const VkPipelineShaderStageCreateInfo *stages;
    uint32_t stage_count;
    const VkGraphicsPipelineCreateInfo *graphics; /* NULL for other kinds, as is the next */
    const VkRayTracingPipelineCreateInfoKHR *rays;
} Recipe;

typedef Recipe RecipeReader(const void *infos, uint32_t index);

static VkPipelineCreationFeedback feedback_since(uint64_t start, bool from_cache)
{
    VkPipelineCreationFeedbackFlags hit = VK_PIPELINE_CREATION_FEEDBACK_APPLICATION_PIPELINE_CACHE_HIT_BIT;
    return (VkPipelineCreationFeedback){VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT | (from_cache ? hit : 0),
                                        clock_now() - start};
}

static StageRequest request_for(const Recipe *recipe, VkPipelineCache cache,
                                const VkPipelineShaderStageCreateInfo *info)
{
    Stage stage = stage_of_bit(info->stage);
    StageRequest request = {
        .program = {.source = {.stage = stage,
                               .entry_point = info->pName,
                               .specialization = info->pSpecializationInfo},
                    .cache = cache ? cache->programs : NULL,
                    .only_if_cached =
                        recipe->flags & VK_PIPELINE_CREATE_2_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT},
        .binary =
            pipeline_binary_find(recipe->chain, stage, recipe->rays ? (uint32_t)(info - recipe->stages) : 0),
        .chain = info->pNext,
        .keeps_source = recipe->flags & VK_PIPELINE_CREATE_2_CAPTURE_DATA_BIT_KHR,
        .keeps_listings = recipe->flags & VK_PIPELINE_CREATE_2_CAPTURE_INTERNAL_REPRESENTATIONS_BIT_KHR,
    };
    ShaderSource *source = &request.program.source;
    source->view_is_device = recipe->flags & VK_PIPELINE_CREATE_2_VIEW_INDEX_FROM_DEVICE_INDEX_BIT;
    if (recipe->layout)
        source_set_layouts(source, recipe->layout->sets, MAX_BOUND_SETS);
    if (request.binary.data)
        return request;
    const VkShaderModuleCreateInfo *code =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO);
    request.module = info->module;
    source->words = info->module ? info->module->words : code ? code->pCode : NULL;
    source->word_count = info->module ? info->module->word_count
                         : code       ? code->codeSize / sizeof(uint32_t)
                                      : 0;
    return request;
}

static uint32_t turn_count(const Recipe *recipe)
{
    return recipe->rays ? recipe->stage_count : BOUND_STAGE_COUNT;
}

/* The stage to compile in a turn, or NULL. The last comes first, so that each knows what follows it. Those
 * outside `subsets` are ignored. */
static const VkPipelineShaderStageCreateInfo *find_stage(const Recipe *recipe, Subsets subsets, uint32_t turn)
{
    if (recipe->rays)
        return &recipe->stages[turn];
    Stage stage = STAGES_FROM_LAST[turn];
    if (recipe->graphics && !(subsets & (stage == STAGE_FRAGMENT ? SUBSET_FRAGMENT : SUBSET_GEOMETRY)))
        return NULL;
    for (uint32_t index = 0; index < recipe->stage_count; index++)
        if (recipe->stages[index].stage == STAGES[stage].bit)
            return &recipe->stages[index];
    return NULL;
}

static void adopt_stage(VkPipeline pipeline, Stage stage)
{
    if (stage != STAGE_COMPUTE)
        pipeline->fixed.graphics.programs[stage] = pipeline->stages[stage].program;
    pipeline->embeds_samplers |= pipeline->stages[stage].embedded_samplers != NULL;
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

    for (uint32_t turn = 0; turn < turn_count(recipe); turn++) {
        const VkPipelineShaderStageCreateInfo *info = find_stage(recipe, subsets, turn);
        if (!info)
            continue;
        uint64_t start = clock_now();
        StageRequest request = request_for(recipe, cache, info);
        Stage stage = request.program.source.stage;
        if (stage == STAGE_COUNT)
            return VK_ERROR_UNKNOWN;
        if (knows_fragment)
            source_drop_unread_outputs(&request.program.source, pipeline->fixed.graphics.programs);
        bool from_cache = false;
        VkResult result =
            stage_create(device, &request, &pipeline->stages[recipe->rays ? turn : stage], &from_cache);
        if (result != VK_SUCCESS) /* the error for a damaged binary is only for shader objects */
            return result == VK_INCOMPATIBLE_SHADER_BINARY_EXT ? VK_ERROR_UNKNOWN : result;
        if (!recipe->rays)
            adopt_stage(pipeline, stage);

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

/* A program does not depend on the state around it, so linking only gathers what the libraries hold. */
static VkResult link_libraries(VkPipeline pipeline, const VkPipelineLibraryCreateInfoKHR *linked)
{
    for (uint32_t index = 0; linked && index < linked->libraryCount; index++) {
        VkPipeline library = linked->pLibraries[index];
        if (pipeline->subsets & library->subsets)
            continue;
        pipeline_link_state(pipeline, library);
        for (Stage stage = 0; stage < BOUND_STAGE_COUNT; stage++) {
            VkResult result = stage_share(&library->stages[stage], &pipeline->stages[stage]);
            if (result != VK_SUCCESS)
                return result;
            adopt_stage(pipeline, stage);
        }
    }
    return VK_SUCCESS;
}

static const VkPipelineLibraryCreateInfoKHR *libraries_of(const Recipe *recipe)
{
    return recipe->graphics ? chain_find(recipe->chain, VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR)
                            : NULL;
}

/* Those that the recipe describes itself. */
static Subsets stated_subsets(const Recipe *recipe)
{
    const VkGraphicsPipelineLibraryCreateInfoEXT *stated =
        chain_find(recipe->chain, VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT);
    const VkPipelineLibraryCreateInfoKHR *linked = libraries_of(recipe);
    bool stands_alone =
        !(linked && linked->libraryCount) && !(recipe->flags & VK_PIPELINE_CREATE_LIBRARY_BIT_KHR);
    return stated ? stated->flags : stands_alone ? SUBSET_ALL : 0;
}

static VkPipeline allocate_pipeline(VkDevice device, const Recipe *recipe,
                                    const VkAllocationCallbacks *allocator)
{
    RayCounts counts =
        recipe->rays ? ray_counts(recipe->rays) : (RayCounts){.stage_count = BOUND_STAGE_COUNT};
    size_t size = sizeof(struct VkPipeline_T) + counts.stage_count * sizeof(CompiledStage);
    size_t groups = object_reserve(&size, counts.group_count * sizeof(GroupHandle)),
           shaders = object_reserve(&size, counts.capacity * sizeof(RayShader));
    VkPipeline pipeline = object_create(device, allocator, size);
    if (!pipeline)
        return NULL;
    pipeline->stage_count = counts.stage_count;
    pipeline->group_count = counts.group_count;
    pipeline->groups = object_at(pipeline, groups);
    pipeline->rays = (RayPipeline){.shaders = object_at(pipeline, shaders), .capacity = counts.capacity};
    return pipeline;
}

static VkResult create_pipeline(VkDevice device, VkPipelineCache cache, const Recipe *recipe,
                                const VkAllocationCallbacks *allocator, VkPipeline *handle)
{
    VkPipeline pipeline = allocate_pipeline(device, recipe, allocator);
    if (!pipeline)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkResult result = link_libraries(pipeline, libraries_of(recipe));
    Subsets own = stated_subsets(recipe) & ~pipeline->subsets;
    if (recipe->graphics)
        pipeline_read_state(device, pipeline, recipe->graphics, own);
    if (result == VK_SUCCESS)
        result = create_programs(device, cache, recipe, own, pipeline);
    if (result == VK_SUCCESS && recipe->rays)
        result = ray_groups_link(pipeline, recipe->rays);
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
    return (Recipe){info->pNext,      pipeline_flags(info->pNext, info->flags),
                    info->layout,     info->pStages,
                    info->stageCount, info};
}

static Recipe compute_recipe(const void *infos, uint32_t index)
{
    const VkComputePipelineCreateInfo *info = (const VkComputePipelineCreateInfo *)infos + index;
    return (Recipe){info->pNext, pipeline_flags(info->pNext, info->flags), info->layout, &info->stage, 1,
                    NULL};
}

static Recipe ray_recipe(const void *infos, uint32_t index)
{
    const VkRayTracingPipelineCreateInfoKHR *info = (const VkRayTracingPipelineCreateInfoKHR *)infos + index;
    return (Recipe){info->pNext,      pipeline_flags(info->pNext, info->flags),
                    info->layout,     info->pStages,
                    info->stageCount, .rays = info};
}

VkResult pipeline_digest(const void *info, uint8_t digest[DIGEST_BYTES])
{
    VkStructureType type = ((const VkBaseInStructure *)info)->sType;
    Recipe recipe = (type == VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO    ? compute_recipe
                     : type == VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO ? graphics_recipe
                                                                               : ray_recipe)(info, 0);
    VkResult result = VK_SUCCESS;
    for (uint32_t turn = 0; turn < turn_count(&recipe) && result == VK_SUCCESS; turn++) {
        const VkPipelineShaderStageCreateInfo *found = find_stage(&recipe, stated_subsets(&recipe), turn);
        if (found) {
            StageRequest request = request_for(&recipe, VK_NULL_HANDLE, found);
            result = stage_digest(&request, digest);
        }
    }
    return result;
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

VkResult inlay_CreateRayTracingPipelinesKHR(VkDevice device, VkDeferredOperationKHR operation,
                                            VkPipelineCache cache, uint32_t count,
                                            const VkRayTracingPipelineCreateInfoKHR *infos,
                                            const VkAllocationCallbacks *allocator, VkPipeline *handles)
{
    return deferred_complete(operation,
                             create_pipelines(device, cache, count, infos, ray_recipe, allocator, handles));
}

void inlay_DestroyPipeline(VkDevice device, VkPipeline pipeline, const VkAllocationCallbacks *allocator)
{
    for (uint32_t index = 0; pipeline && index < pipeline->stage_count; index++)
        stage_destroy(&pipeline->stages[index]);
    object_destroy(device, allocator, pipeline);
}
