#pragma once

#include "commands/command_state.h"
#include "pipelines/dynamic_state.h"

/* Owns its programs, and refers to nothing else. */
struct VkPipeline_T {
    Object object;
    Program *compute;
    char *listings[STAGE_COMPUTE + 1][LISTING_COUNT]; /* if they were asked for; to free() */
    /* Of a graphics pipeline or library. The bytes that belong to other subsets are zero. */
    Subsets subsets;
    DrawState fixed; /* all that `dynamic` does not name */
    DynamicStateSet dynamic;
};

/* NULL for a stage that it lacks. */
static inline Program *pipeline_program(VkPipeline pipeline, Stage stage)
{
    return stage == STAGE_COMPUTE ? pipeline->compute : pipeline->fixed.graphics.programs[stage];
}
