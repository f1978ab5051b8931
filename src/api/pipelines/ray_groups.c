/* The shader groups of ray tracing pipelines. Each shader is a program of its own, so linking only gathers.
 */
#include "pipelines/ray_groups.h"

static uint32_t library_count(const VkRayTracingPipelineCreateInfoKHR *info)
{
    return info->pLibraryInfo ? info->pLibraryInfo->libraryCount : 0;
}

RayCounts ray_counts(const VkRayTracingPipelineCreateInfoKHR *info)
{
    RayCounts counts = {info->stageCount, info->groupCount, 1};
    for (uint32_t i = 0; i < library_count(info); i++) {
        counts.stage_count += info->pLibraryInfo->pLibraries[i]->stage_count;
        counts.group_count += info->pLibraryInfo->pLibraries[i]->group_count;
    }
    while (counts.capacity <= 2 * counts.stage_count)
        counts.capacity *= 2;
    return counts;
}

static uint64_t id_of_stage(VkPipeline pipeline, uint32_t index)
{
    return index < pipeline->stage_count ? pipeline->stages[index].id : 0;
}

static GroupHandle handle_of(VkPipeline pipeline, const VkRayTracingShaderGroupCreateInfoKHR *group)
{
    if (group->type == VK_RAY_TRACING_SHADER_GROUP_TYPE_GENERAL_KHR)
        return (GroupHandle){{[GROUP_MAIN] = id_of_stage(pipeline, group->generalShader)}};
    return (GroupHandle){{[GROUP_MAIN] = id_of_stage(pipeline, group->closestHitShader),
                          [GROUP_ANY_HIT] = id_of_stage(pipeline, group->anyHitShader),
                          [GROUP_INTERSECTION] = id_of_stage(pipeline, group->intersectionShader)}};
}

static void fill_table(VkPipeline pipeline)
{
    for (const CompiledStage *stage = pipeline->stages; stage < pipeline->stages + pipeline->stage_count;
         stage++) {
        const ShaderInfo *info = program_info(stage->program);
        *ray_pipeline_find(&pipeline->rays, stage->id) =
            (RayShader){.id = stage->id,
                        .program = stage->program,
                        .embedded_samplers = stage->embedded_samplers,
                        .info = info};
        pipeline->rays.attribute_count = MAX(pipeline->rays.attribute_count, info->attribute_count);
    }
}

VkResult ray_groups_link(VkPipeline pipeline, const VkRayTracingPipelineCreateInfoKHR *info)
{
    CompiledStage *stage = pipeline->stages + info->stageCount;
    GroupHandle *group = pipeline->groups + info->groupCount;
    for (uint32_t i = 0; i < library_count(info); i++) {
        VkPipeline library = info->pLibraryInfo->pLibraries[i];
        for (uint32_t index = 0; index < library->stage_count; index++) {
            VkResult result = stage_share(&library->stages[index], stage++);
            if (result != VK_SUCCESS)
                return result;
        }
        memcpy(group, library->groups, library->group_count * sizeof *group);
        group += library->group_count;
    }
    for (uint32_t i = 0; i < info->groupCount; i++)
        pipeline->groups[i] = handle_of(pipeline, &info->pGroups[i]);
    VkPipelineCreateFlags2 flags = pipeline_flags(info->pNext, info->flags);
    pipeline->rays.ray_flags =
        (flags & VK_PIPELINE_CREATE_RAY_TRACING_SKIP_TRIANGLES_BIT_KHR ? RAY_SKIPS_TRIANGLES : 0) |
        (flags & VK_PIPELINE_CREATE_RAY_TRACING_SKIP_AABBS_BIT_KHR ? RAY_SKIPS_BOXES : 0);
    fill_table(pipeline);
    return VK_SUCCESS;
}

VkResult inlay_GetRayTracingShaderGroupHandlesKHR(VkDevice device, VkPipeline pipeline, uint32_t first,
                                                  uint32_t count, size_t size, void *data)
{
    if (count)
        memcpy(data, pipeline->groups + first, count * sizeof(GroupHandle));
    return VK_SUCCESS;
}

/* A handle depends only on the group's shaders, so a replay gets the same one by itself. */
VkResult inlay_GetRayTracingCaptureReplayShaderGroupHandlesKHR(VkDevice device, VkPipeline pipeline,
                                                               uint32_t first, uint32_t count, size_t size,
                                                               void *data)
{
    return inlay_GetRayTracingShaderGroupHandlesKHR(device, pipeline, first, count, size, data);
}

/* Shaders take nothing from the stack whose size an application sets. */
VkDeviceSize inlay_GetRayTracingShaderGroupStackSizeKHR(VkDevice device, VkPipeline pipeline, uint32_t group,
                                                        VkShaderGroupShaderKHR shader)
{
    return 0;
}
