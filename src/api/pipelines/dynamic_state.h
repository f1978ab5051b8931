#pragma once

#include "object.h"
#include "raster.h"

/* The subsets of state that a pipeline library may hold. */
typedef VkGraphicsPipelineLibraryFlagsEXT Subsets;
enum {
    SUBSET_INPUT = VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT,
    SUBSET_GEOMETRY = VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT,
    SUBSET_FRAGMENT = VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT,
    SUBSET_OUTPUT = VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT,
    SUBSET_ALL = SUBSET_INPUT | SUBSET_GEOMETRY | SUBSET_FRAGMENT | SUBSET_OUTPUT,
};

/* The state that a pipeline leaves to commands. */
typedef struct {
    uint8_t mask[sizeof(GraphicsState)]; /* all ones in the bytes that commands set */
    bool has_mask;
    bool viewports, scissors, viewport_count, strides;
    bool clip_follows_clamp; /* nothing sets depth clipping, so it is on when clamping is off */
} DynamicStateSet;

#define IS_DYNAMIC(set, member) ((set)->mask[offsetof(GraphicsState, member)] != 0)

/* Adds those states of `info`, which may be NULL, that belong to `subsets`. */
void dynamic_states_add(DynamicStateSet *set, const VkPipelineDynamicStateCreateInfo *info, Subsets subsets);

/* Gives a pipeline the state, fixed or dynamic, of a library whose subsets it lacks. */
void pipeline_link_state(VkPipeline pipeline, VkPipeline library);
