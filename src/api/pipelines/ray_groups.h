#pragma once

#include "pipelines/pipeline.h"

/* The room that a ray tracing pipeline needs, with its libraries'. */
typedef struct {
    uint32_t stage_count, group_count, capacity;
} RayCounts;

RayCounts ray_counts(const VkRayTracingPipelineCreateInfoKHR *info);

/* Adds the libraries' stages to a pipeline that has its own, and makes its groups and its table of shaders.
 */
VkResult ray_groups_link(VkPipeline pipeline, const VkRayTracingPipelineCreateInfoKHR *info);
