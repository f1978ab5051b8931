/* The fixed-function state of a graphics pipeline. Where Vulkan says that a pointer is ignored it may hold
 * anything, so each is followed only when it has to be valid. */
#include "pipeline.h"
#include "render_pass.h"

static void read_vertex_input(VkPipeline pipeline, const VkPipelineVertexInputStateCreateInfo *info)
{
    VertexInputState *state = &pipeline->fixed.graphics.vertex_input;
    for (uint32_t index = 0; index < info->vertexBindingDescriptionCount; index++) {
        const VkVertexInputBindingDescription *binding = &info->pVertexBindingDescriptions[index];
        pipeline->fixed.strides[binding->binding] = binding->stride;
        pipeline->vertex_buffer_count = MAX(pipeline->vertex_buffer_count, binding->binding + 1);
        state->divisors[binding->binding] = 1;
        if (binding->inputRate == VK_VERTEX_INPUT_RATE_INSTANCE)
            state->per_instance |= 1U << binding->binding;
    }
    for (uint32_t index = 0; index < info->vertexAttributeDescriptionCount; index++) {
        const VkVertexInputAttributeDescription *attribute = &info->pVertexAttributeDescriptions[index];
        state->attributes[attribute->location] =
            (VertexAttribute){attribute->format, attribute->binding, attribute->offset};
    }
}

static bool has_tessellation(const VkGraphicsPipelineCreateInfo *info)
{
    for (uint32_t index = 0; index < info->stageCount; index++)
        if (info->pStages[index].stage == VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT)
            return true;
    return false;
}

static void read_assembly(AssemblyState *state, const VkGraphicsPipelineCreateInfo *info)
{
    if (info->pInputAssemblyState) {
        state->topology = info->pInputAssemblyState->topology;
        state->primitive_restart = info->pInputAssemblyState->primitiveRestartEnable;
    }
    if (has_tessellation(info) && info->pTessellationState) {
        const VkPipelineTessellationDomainOriginStateCreateInfo *origin =
            chain_find(info->pTessellationState->pNext,
                       VK_STRUCTURE_TYPE_PIPELINE_TESSELLATION_DOMAIN_ORIGIN_STATE_CREATE_INFO);
        state->patch_control_points = info->pTessellationState->patchControlPoints;
        state->lower_left_domain_origin =
            origin && origin->domainOrigin == VK_TESSELLATION_DOMAIN_ORIGIN_LOWER_LEFT;
    }
}

static void read_rasterization(RasterizationState *state, const VkPipelineRasterizationStateCreateInfo *info)
{
    state->discard = info->rasterizerDiscardEnable;
    state->depth_clamp = info->depthClampEnable;
    state->depth_clip = !info->depthClampEnable;
    state->polygon_mode = info->polygonMode;
    state->cull_mode = info->cullMode;
    state->front_face = info->frontFace;
    state->depth_bias = info->depthBiasEnable;
    state->bias_constant = info->depthBiasConstantFactor;
    state->bias_clamp = info->depthBiasClamp;
    state->bias_slope = info->depthBiasSlopeFactor;
    state->line_width = info->lineWidth;
}

static void read_viewports(VkPipeline pipeline, const VkPipelineViewportStateCreateInfo *info)
{
    DrawState *state = &pipeline->fixed;
    state->viewport_count = info->viewportCount;
    for (uint32_t index = 0; !pipeline->dynamic.viewports && index < info->viewportCount; index++)
        state->viewports[index].viewport = info->pViewports[index];
    for (uint32_t index = 0; !pipeline->dynamic.scissors && index < info->scissorCount; index++)
        state->viewports[index].scissor = info->pScissors[index];
}

static void read_multisample(MultisampleState *state, const VkPipelineMultisampleStateCreateInfo *info)
{
    state->samples = info->rasterizationSamples;
    if (info->pSampleMask)
        state->sample_mask = *info->pSampleMask;
    state->sample_shading = info->sampleShadingEnable;
    state->min_sample_shading = info->minSampleShading;
    state->alpha_to_coverage = info->alphaToCoverageEnable;
    state->alpha_to_one = info->alphaToOneEnable;
}

static void read_depth_stencil(DepthStencilState *state, const VkPipelineDepthStencilStateCreateInfo *info)
{
    state->depth_test = info->depthTestEnable;
    state->depth_write = info->depthWriteEnable;
    state->depth_compare = info->depthCompareOp;
    state->bounds_test = info->depthBoundsTestEnable;
    state->min_bound = info->minDepthBounds;
    state->max_bound = info->maxDepthBounds;
    state->stencil_test = info->stencilTestEnable;
    state->front = info->front;
    state->back = info->back;
}

static void read_blend(BlendState *state, const VkPipelineColorBlendStateCreateInfo *info)
{
    state->logic_op_enable = info->logicOpEnable;
    state->logic_op = info->logicOp;
    memcpy(state->constants, info->blendConstants, sizeof state->constants);
    for (uint32_t index = 0; index < info->attachmentCount && index < MAX_COLOR_ATTACHMENTS; index++)
        state->attachments[index] = info->pAttachments[index];
}

static VkImageAspectFlags attachment_aspects(const VkGraphicsPipelineCreateInfo *info)
{
    if (info->renderPass)
        return info->renderPass->subpasses[info->subpass].aspects;
    const VkPipelineRenderingCreateInfo *formats =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO);
    if (!formats)
        return 0;
    VkImageAspectFlags aspects = (formats->depthAttachmentFormat ? VK_IMAGE_ASPECT_DEPTH_BIT : 0) |
                                 (formats->stencilAttachmentFormat ? VK_IMAGE_ASPECT_STENCIL_BIT : 0);
    for (uint32_t index = 0; index < formats->colorAttachmentCount; index++)
        if (formats->pColorAttachmentFormats[index])
            aspects |= VK_IMAGE_ASPECT_COLOR_BIT;
    return aspects;
}

void pipeline_read_state(VkPipeline pipeline, const VkGraphicsPipelineCreateInfo *info)
{
    GraphicsState *state = &pipeline->fixed.graphics;
    pipeline->dynamic = dynamic_state_set(info->pDynamicState);
    state->multisample.samples = 1;
    state->multisample.sample_mask = UINT32_MAX;

    if (info->pVertexInputState)
        read_vertex_input(pipeline, info->pVertexInputState);
    read_assembly(&state->assembly, info);
    read_rasterization(&state->rasterization, info->pRasterizationState);
    if (state->rasterization.discard && !pipeline->dynamic.discard)
        return;

    if (info->pViewportState)
        read_viewports(pipeline, info->pViewportState);
    if (info->pMultisampleState)
        read_multisample(&state->multisample, info->pMultisampleState);
    VkImageAspectFlags aspects = attachment_aspects(info);
    if (aspects & (VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT) && info->pDepthStencilState)
        read_depth_stencil(&state->depth_stencil, info->pDepthStencilState);
    if (aspects & VK_IMAGE_ASPECT_COLOR_BIT && info->pColorBlendState)
        read_blend(&state->blend, info->pColorBlendState);
}
