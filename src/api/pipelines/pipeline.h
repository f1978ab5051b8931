#pragma once

#include "commands/command_state.h"
#include "pipelines/dynamic_state.h"
#include "pipelines/stage.h"

/* Owns its stages, and refers to nothing else. */
struct VkPipeline_T {
    Object object;
    CompiledStage stages[STAGE_COUNT];
    bool embeds_samplers; /* in any stage */
    /* Of a graphics pipeline or library. What belongs to other subsets is zero. */
    Subsets subsets;
    DrawState fixed; /* all that `dynamic` does not name */
    DynamicStateSet dynamic;
};

/* Those in the chain replace the others. */
static inline VkPipelineCreateFlags2 pipeline_flags(const void *chain, VkPipelineCreateFlags flags)
{
    const VkPipelineCreateFlags2CreateInfo *wide =
        chain_find(chain, VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO);
    return wide ? wide->flags : flags;
}

/* Mixes in the shaders of a VkGraphicsPipelineCreateInfo or a VkComputePipelineCreateInfo. */
VkResult pipeline_digest(const void *info, uint8_t digest[DIGEST_BYTES]);
