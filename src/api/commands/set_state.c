/* The commands that set dynamic state. dynamic_state.c decides which of it a draw sees. */
#include "commands/command_buffer.h"
#include "pipelines/state.h"

static GraphicsState *change_state(VkCommandBuffer commands)
{
    commands->state.stale |= STALE_STATE;
    return &commands->state.dynamic.graphics;
}

void inlay_CmdSetViewport(VkCommandBuffer commands, uint32_t first, uint32_t count,
                          const VkViewport *viewports)
{
    for (uint32_t index = 0; index < count; index++)
        commands->state.dynamic.viewports[first + index].viewport = viewports[index];
    commands->state.stale |= STALE_VIEWPORTS;
}

void inlay_CmdSetViewportWithCount(VkCommandBuffer commands, uint32_t count, const VkViewport *viewports)
{
    commands->state.dynamic.viewport_count = count;
    inlay_CmdSetViewport(commands, 0, count, viewports);
}

void inlay_CmdSetScissor(VkCommandBuffer commands, uint32_t first, uint32_t count, const VkRect2D *scissors)
{
    for (uint32_t index = 0; index < count; index++)
        commands->state.dynamic.viewports[first + index].scissor = scissors[index];
    commands->state.stale |= STALE_VIEWPORTS;
}

/* By the time of a draw, there must be as many scissors as viewports. */
void inlay_CmdSetScissorWithCount(VkCommandBuffer commands, uint32_t count, const VkRect2D *scissors)
{
    inlay_CmdSetScissor(commands, 0, count, scissors);
}

void inlay_CmdSetVertexInputEXT(VkCommandBuffer commands, uint32_t binding_count,
                                const VkVertexInputBindingDescription2EXT *bindings, uint32_t attribute_count,
                                const VkVertexInputAttributeDescription2EXT *attributes)
{
    DrawState *state = &commands->state.dynamic;
    VertexInputState *input = &change_state(commands)->vertex_input;
    *input = (VertexInputState){0};
    state->vertex_buffer_count = 0;
    for (const VkVertexInputBindingDescription2EXT *each = bindings; binding_count--; each++) {
        describe_vertex_binding(
            state, (VkVertexInputBindingDescription){each->binding, each->stride, each->inputRate});
        input->divisors[each->binding] = each->divisor;
    }
    for (const VkVertexInputAttributeDescription2EXT *each = attributes; attribute_count--; each++)
        input->attributes[each->location] = (VertexAttribute){each->format, each->binding, each->offset};
    commands->state.stale |= STALE_VERTEX_BUFFERS;
}

void inlay_CmdSetPrimitiveTopology(VkCommandBuffer commands, VkPrimitiveTopology topology)
{
    change_state(commands)->assembly.topology = topology;
}

void inlay_CmdSetPrimitiveRestartEnable(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->assembly.primitive_restart = enable;
}

void inlay_CmdSetPatchControlPointsEXT(VkCommandBuffer commands, uint32_t count)
{
    change_state(commands)->assembly.patch_control_points = count;
}

void inlay_CmdSetRasterizerDiscardEnable(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->rasterization.discard = enable;
}

void inlay_CmdSetCullMode(VkCommandBuffer commands, VkCullModeFlags mode)
{
    change_state(commands)->rasterization.cull_mode = mode;
}

void inlay_CmdSetFrontFace(VkCommandBuffer commands, VkFrontFace face)
{
    change_state(commands)->rasterization.front_face = face;
}

void inlay_CmdSetFragmentShadingRateKHR(VkCommandBuffer commands, const VkExtent2D *size,
                                        const VkFragmentShadingRateCombinerOpKHR combiners[2])
{
    change_state(commands)->shading_rate = shading_rate(*size, combiners);
}

void inlay_CmdSetConservativeRasterizationModeEXT(VkCommandBuffer commands,
                                                  VkConservativeRasterizationModeEXT mode)
{
    change_state(commands)->rasterization.conservative = mode;
}

void inlay_CmdSetExtraPrimitiveOverestimationSizeEXT(VkCommandBuffer commands, float size)
{
    change_state(commands)->rasterization.overestimation = size;
}

void inlay_CmdSetLineWidth(VkCommandBuffer commands, float width)
{
    change_state(commands)->rasterization.line_width = width;
}

void inlay_CmdSetDepthBiasEnable(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->rasterization.depth_bias = enable;
}

void inlay_CmdSetDepthTestEnable(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->depth_stencil.depth_test = enable;
}

void inlay_CmdSetDepthWriteEnable(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->depth_stencil.depth_write = enable;
}

void inlay_CmdSetDepthCompareOp(VkCommandBuffer commands, VkCompareOp compare)
{
    change_state(commands)->depth_stencil.depth_compare = compare;
}

void inlay_CmdSetDepthBoundsTestEnable(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->depth_stencil.bounds_test = enable;
}

void inlay_CmdSetStencilTestEnable(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->depth_stencil.stencil_test = enable;
}

void inlay_CmdSetLogicOpEXT(VkCommandBuffer commands, VkLogicOp operation)
{
    change_state(commands)->blend.logic_op = operation;
}

void inlay_CmdSetTessellationDomainOriginEXT(VkCommandBuffer commands, VkTessellationDomainOrigin origin)
{
    change_state(commands)->assembly.lower_left_domain_origin =
        origin == VK_TESSELLATION_DOMAIN_ORIGIN_LOWER_LEFT;
}

void inlay_CmdSetRasterizationStreamEXT(VkCommandBuffer commands, uint32_t stream)
{
    change_state(commands)->rasterization.stream = stream;
}

void inlay_CmdSetDepthClampEnableEXT(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->rasterization.depth_clamp = enable;
}

void inlay_CmdSetDepthClipEnableEXT(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->rasterization.depth_clip = enable;
}

void inlay_CmdSetDepthClipNegativeOneToOneEXT(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->rasterization.negative_one_to_one = enable;
}

void inlay_CmdSetProvokingVertexModeEXT(VkCommandBuffer commands, VkProvokingVertexModeEXT mode)
{
    change_state(commands)->rasterization.provoking_last = mode == VK_PROVOKING_VERTEX_MODE_LAST_VERTEX_EXT;
}

void inlay_CmdSetPolygonModeEXT(VkCommandBuffer commands, VkPolygonMode mode)
{
    change_state(commands)->rasterization.polygon_mode = mode;
}

void inlay_CmdSetLineRasterizationModeEXT(VkCommandBuffer commands, VkLineRasterizationModeEXT mode)
{
    change_state(commands)->rasterization.line_mode = mode;
}

void inlay_CmdSetLineStippleEnableEXT(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->rasterization.line_stipple = enable;
}

void inlay_CmdSetRasterizationSamplesEXT(VkCommandBuffer commands, VkSampleCountFlagBits samples)
{
    change_state(commands)->multisample.samples = samples;
}

void inlay_CmdSetSampleMaskEXT(VkCommandBuffer commands, VkSampleCountFlagBits samples,
                               const VkSampleMask *mask)
{
    change_state(commands)->multisample.sample_mask = mask ? *mask : UINT32_MAX;
}

void inlay_CmdSetAlphaToCoverageEnableEXT(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->multisample.alpha_to_coverage = enable;
}

void inlay_CmdSetAlphaToOneEnableEXT(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->multisample.alpha_to_one = enable;
}

void inlay_CmdSetLogicOpEnableEXT(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->blend.logic_op_enable = enable;
}

void inlay_CmdSetLineStipple(VkCommandBuffer commands, uint32_t factor, uint16_t pattern)
{
    RasterizationState *state = &change_state(commands)->rasterization;
    state->stipple_factor = factor;
    state->stipple_pattern = pattern;
}

void inlay_CmdSetDepthBias2EXT(VkCommandBuffer commands, const VkDepthBiasInfoEXT *info)
{
    RasterizationState *state = &change_state(commands)->rasterization;
    state->bias_constant = info->depthBiasConstantFactor;
    state->bias_clamp = info->depthBiasClamp;
    state->bias_slope = info->depthBiasSlopeFactor;
    describe_bias_representation(state, info->pNext);
}

void inlay_CmdSetDepthBias(VkCommandBuffer commands, float constant, float clamp, float slope)
{
    inlay_CmdSetDepthBias2EXT(commands, &(VkDepthBiasInfoEXT){.depthBiasConstantFactor = constant,
                                                              .depthBiasClamp = clamp,
                                                              .depthBiasSlopeFactor = slope});
}

void inlay_CmdSetSampleLocationsEnableEXT(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->multisample.has_locations = enable;
}

void inlay_CmdSetSampleLocationsEXT(VkCommandBuffer commands, const VkSampleLocationsInfoEXT *info)
{
    describe_sample_locations(&change_state(commands)->multisample, info);
}

void inlay_CmdSetAttachmentFeedbackLoopEnableEXT(VkCommandBuffer commands, VkImageAspectFlags aspects)
{
    change_state(commands)->samples_attachments = aspects != 0;
}

/* Only shader objects go by this; a pipeline has the same locations of its own. */
void inlay_CmdSetRenderingAttachmentLocations(VkCommandBuffer commands,
                                              const VkRenderingAttachmentLocationInfo *info)
{
    change_state(commands)->blend.locations = color_locations(info);
}

/* An input attachment is read through its descriptor, whatever its index. */
void inlay_CmdSetRenderingInputAttachmentIndices(VkCommandBuffer commands,
                                                 const VkRenderingInputAttachmentIndexInfo *info)
{
}

void inlay_CmdSetDepthBounds(VkCommandBuffer commands, float min, float max)
{
    DepthStencilState *state = &change_state(commands)->depth_stencil;
    state->min_bound = min;
    state->max_bound = max;
}

void inlay_CmdSetBlendConstants(VkCommandBuffer commands, const float constants[4])
{
    memcpy(change_state(commands)->blend.constants, constants, 4 * sizeof *constants);
}

void inlay_CmdSetColorWriteEnableEXT(VkCommandBuffer commands, uint32_t count, const VkBool32 *enables)
{
    change_state(commands)->blend.write_disabled = disabled_attachments(count, enables);
}

void inlay_CmdSetColorBlendEnableEXT(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                     const VkBool32 *enables)
{
    for (uint32_t index = 0; index < count; index++)
        change_state(commands)->blend.attachments[first + index].blendEnable = enables[index];
}

void inlay_CmdSetColorBlendEquationEXT(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                       const VkColorBlendEquationEXT *equations)
{
    for (uint32_t index = 0; index < count; index++) {
        VkPipelineColorBlendAttachmentState *blend =
            &change_state(commands)->blend.attachments[first + index];
        blend->srcColorBlendFactor = equations[index].srcColorBlendFactor;
        blend->dstColorBlendFactor = equations[index].dstColorBlendFactor;
        blend->colorBlendOp = equations[index].colorBlendOp;
        blend->srcAlphaBlendFactor = equations[index].srcAlphaBlendFactor;
        blend->dstAlphaBlendFactor = equations[index].dstAlphaBlendFactor;
        blend->alphaBlendOp = equations[index].alphaBlendOp;
    }
}

void inlay_CmdSetColorBlendAdvancedEXT(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                       const VkColorBlendAdvancedEXT *states)
{
    BlendState *blend = &change_state(commands)->blend;
    for (uint32_t index = 0; index < count; index++) {
        VkPipelineColorBlendAttachmentState *attachment = &blend->attachments[first + index];
        attachment->colorBlendOp = attachment->alphaBlendOp = states[index].advancedBlendOp;
        blend->advanced[first + index] =
            (AdvancedBlend){.straight_source = !states[index].srcPremultiplied,
                            .straight_destination = !states[index].dstPremultiplied,
                            .clamps = states[index].clampResults,
                            .overlap = (uint8_t)states[index].blendOverlap};
    }
}

void inlay_CmdSetColorWriteMaskEXT(VkCommandBuffer commands, uint32_t first, uint32_t count,
                                   const VkColorComponentFlags *masks)
{
    for (uint32_t index = 0; index < count; index++)
        change_state(commands)->blend.attachments[first + index].colorWriteMask = masks[index];
}

/* `face` is the number of a bit of VkStencilFaceFlags. */
static VkStencilOpState *change_stencil(VkCommandBuffer commands, uint32_t face)
{
    DepthStencilState *state = &change_state(commands)->depth_stencil;
    return 1U << face == VK_STENCIL_FACE_FRONT_BIT ? &state->front : &state->back;
}

void inlay_CmdSetStencilOp(VkCommandBuffer commands, VkStencilFaceFlags faces, VkStencilOp fail,
                           VkStencilOp pass, VkStencilOp depth_fail, VkCompareOp compare)
{
    for_each_bit (face, faces) {
        VkStencilOpState *stencil = change_stencil(commands, face);
        stencil->failOp = fail;
        stencil->passOp = pass;
        stencil->depthFailOp = depth_fail;
        stencil->compareOp = compare;
    }
}

void inlay_CmdSetStencilCompareMask(VkCommandBuffer commands, VkStencilFaceFlags faces, uint32_t mask)
{
    for_each_bit (face, faces)
        change_stencil(commands, face)->compareMask = mask;
}

void inlay_CmdSetStencilWriteMask(VkCommandBuffer commands, VkStencilFaceFlags faces, uint32_t mask)
{
    for_each_bit (face, faces)
        change_stencil(commands, face)->writeMask = mask;
}

void inlay_CmdSetStencilReference(VkCommandBuffer commands, VkStencilFaceFlags faces, uint32_t reference)
{
    for_each_bit (face, faces)
        change_stencil(commands, face)->reference = reference;
}
