#pragma once

#include "commands/command_state.h"
#include "pipelines/dynamic_state.h"

/* Adds the given subsets of `info`, but for their programs, to a pipeline that lacks them. */
void pipeline_read_state(VkDevice device, VkPipeline pipeline, const VkGraphicsPipelineCreateInfo *info,
                         Subsets subsets);

/* What pipelines and the commands for dynamic state read alike. */
void describe_vertex_binding(DrawState *state, VkVertexInputBindingDescription binding);
uint32_t disabled_attachments(uint32_t count, const VkBool32 *enables); /* a bit for each */
void describe_bias_representation(RasterizationState *state, const void *chain);
void describe_sample_locations(MultisampleState *state, const VkSampleLocationsInfoEXT *info);
ColorLocations color_locations(const VkRenderingAttachmentLocationInfo *info); /* takes NULL */
ShadingRate shading_rate(VkExtent2D size, const VkFragmentShadingRateCombinerOpKHR combiners[2]);
