#pragma once

#include "command_state.h"
#include "dynamic_state.h"

/* Owns its programs, and refers to nothing else. */
struct VkPipeline_T {
    Object object;
    Program *compute;
    DrawState fixed; /* all that `dynamic` does not name */
    DynamicStateSet dynamic;
    uint32_t vertex_buffer_count; /* up to the last binding that it has */
};

/* Fills in all of a new graphics pipeline but its programs. */
void pipeline_read_state(VkPipeline pipeline, const VkGraphicsPipelineCreateInfo *info);
