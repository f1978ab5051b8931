#pragma once

#include "commands/command_state.h"
#include "pipelines/dynamic_state.h"
#include "pipelines/stage.h"

/* Owns its stages, and refers to nothing else. */
struct VkPipeline_T {
    Object object;
    atomic_bool was_bound;
    bool embeds_samplers; /* in any stage that is bound */
    /* Of a graphics pipeline or library. What belongs to other subsets is zero. */
    Subsets subsets;
    DrawState fixed; /* all that `dynamic` does not name */
    DynamicStateSet dynamic;
    /* Of a ray tracing pipeline or library. */
    RayPipeline rays;
    GroupHandle *groups;
    uint32_t group_count;

    uint32_t stage_count;
    CompiledStage stages[]; /* by Stage; or, for rays, its own and then those of its libraries */
};

/* Those in the chain replace the others. */
static inline VkPipelineCreateFlags2 pipeline_flags(const void *chain, VkPipelineCreateFlags flags)
{
    const VkPipelineCreateFlags2CreateInfo *wide =
        chain_find(chain, VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO);
    return wide ? wide->flags : flags;
}

/* Mixes in the shaders of the create info of any kind of pipeline. */
VkResult pipeline_digest(const void *info, uint8_t digest[DIGEST_BYTES]);
