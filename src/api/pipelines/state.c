/* The fixed-function state of a graphics pipeline. Where Vulkan says that a pointer is ignored it may hold
 * anything, so each is followed only when it has to be valid. */
#include "pipelines/state.h"

#include "device/device.h"
#include "pipelines/pipeline.h"
#include "pipelines/render_pass.h"

#define CHAINED(info, TYPE) chain_find((info)->pNext, VK_STRUCTURE_TYPE_PIPELINE_##TYPE)

void describe_vertex_binding(DrawState *state, VkVertexInputBindingDescription binding)
{
    state->strides[binding.binding] = binding.stride;
    state->vertex_buffer_count = MAX(state->vertex_buffer_count, binding.binding + 1);
    state->graphics.vertex_input.divisors[binding.binding] = 1;
    if (binding.inputRate == VK_VERTEX_INPUT_RATE_INSTANCE)
        state->graphics.vertex_input.per_instance |= 1U << binding.binding;
}

static void read_vertex_input(VkPipeline pipeline, const VkPipelineVertexInputStateCreateInfo *info)
{
    VertexInputState *state = &pipeline->fixed.graphics.vertex_input;
    for (uint32_t index = 0; index < info->vertexBindingDescriptionCount; index++)
        describe_vertex_binding(&pipeline->fixed, info->pVertexBindingDescriptions[index]);
    const VkPipelineVertexInputDivisorStateCreateInfoEXT *divisors =
        CHAINED(info, VERTEX_INPUT_DIVISOR_STATE_CREATE_INFO_EXT);
    for (uint32_t index = 0; divisors && index < divisors->vertexBindingDivisorCount; index++)
        state->divisors[divisors->pVertexBindingDivisors[index].binding] =
            divisors->pVertexBindingDivisors[index].divisor;
    for (uint32_t index = 0; index < info->vertexAttributeDescriptionCount; index++) {
        const VkVertexInputAttributeDescription *attribute = &info->pVertexAttributeDescriptions[index];
        state->attributes[attribute->location] =
            (VertexAttribute){attribute->format, attribute->binding, attribute->offset};
    }
}

static bool has_stage(const VkGraphicsPipelineCreateInfo *info, Stage stage)
{
    for (uint32_t index = 0; index < info->stageCount; index++)
        if (info->pStages[index].stage == STAGES[stage].bit)
            return true;
    return false;
}

static void read_tessellation(AssemblyState *state, const VkPipelineTessellationStateCreateInfo *info)
{
    const VkPipelineTessellationDomainOriginStateCreateInfo *origin =
        CHAINED(info, TESSELLATION_DOMAIN_ORIGIN_STATE_CREATE_INFO);
    state->patch_control_points = info->patchControlPoints;
    state->lower_left_domain_origin =
        origin && origin->domainOrigin == VK_TESSELLATION_DOMAIN_ORIGIN_LOWER_LEFT;
}

void describe_bias_representation(RasterizationState *state, const void *chain)
{
    const VkDepthBiasRepresentationInfoEXT *info =
        chain_find(chain, VK_STRUCTURE_TYPE_DEPTH_BIAS_REPRESENTATION_INFO_EXT);
    state->bias_representation = info ? info->depthBiasRepresentation
                                      : VK_DEPTH_BIAS_REPRESENTATION_LEAST_REPRESENTABLE_VALUE_FORMAT_EXT;
    state->bias_is_exact = info && info->depthBiasExact;
}

static void read_rasterization(RasterizationState *state, const VkPipelineRasterizationStateCreateInfo *info)
{
    state->discard = info->rasterizerDiscardEnable;
    state->depth_clamp = info->depthClampEnable;
    state->polygon_mode = info->polygonMode;
    state->cull_mode = info->cullMode;
    state->front_face = info->frontFace;
    state->depth_bias = info->depthBiasEnable;
    state->bias_constant = info->depthBiasConstantFactor;
    state->bias_clamp = info->depthBiasClamp;
    state->bias_slope = info->depthBiasSlopeFactor;
    describe_bias_representation(state, info->pNext);
    state->line_width = info->lineWidth;

    const VkPipelineRasterizationStateStreamCreateInfoEXT *stream =
        CHAINED(info, RASTERIZATION_STATE_STREAM_CREATE_INFO_EXT);
    state->stream = stream ? stream->rasterizationStream : 0;
    const VkPipelineRasterizationProvokingVertexStateCreateInfoEXT *provoking =
        CHAINED(info, RASTERIZATION_PROVOKING_VERTEX_STATE_CREATE_INFO_EXT);
    state->provoking_last =
        provoking && provoking->provokingVertexMode == VK_PROVOKING_VERTEX_MODE_LAST_VERTEX_EXT;
    const VkPipelineRasterizationConservativeStateCreateInfoEXT *conservative =
        CHAINED(info, RASTERIZATION_CONSERVATIVE_STATE_CREATE_INFO_EXT);
    if (conservative) {
        state->conservative = conservative->conservativeRasterizationMode;
        state->overestimation = conservative->extraPrimitiveOverestimationSize;
    }
    const VkPipelineRasterizationLineStateCreateInfoEXT *lines =
        CHAINED(info, RASTERIZATION_LINE_STATE_CREATE_INFO_EXT);
    if (lines) {
        state->line_mode = lines->lineRasterizationMode;
        state->line_stipple = lines->stippledLineEnable;
        state->stipple_factor = lines->lineStippleFactor;
        state->stipple_pattern = lines->lineStipplePattern;
    }
}

/* `info` may be NULL. */
static void read_depth_clip(VkPipeline pipeline, const VkPipelineRasterizationStateCreateInfo *info)
{
    RasterizationState *state = &pipeline->fixed.graphics.rasterization;
    const VkPipelineRasterizationDepthClipStateCreateInfoEXT *clip =
        info ? CHAINED(info, RASTERIZATION_DEPTH_CLIP_STATE_CREATE_INFO_EXT) : NULL;
    state->depth_clip = clip ? clip->depthClipEnable : !state->depth_clamp;
    pipeline->dynamic.clip_follows_clamp = !clip && !IS_DYNAMIC(&pipeline->dynamic, rasterization.depth_clip);
}

static void read_viewports(VkPipeline pipeline, const VkPipelineViewportStateCreateInfo *info)
{
    DrawState *state = &pipeline->fixed;
    const VkPipelineViewportDepthClipControlCreateInfoEXT *control =
        CHAINED(info, VIEWPORT_DEPTH_CLIP_CONTROL_CREATE_INFO_EXT);
    state->graphics.rasterization.negative_one_to_one = control && control->negativeOneToOne;
    state->viewport_count = info->viewportCount;
    for (uint32_t index = 0; !pipeline->dynamic.viewports && index < info->viewportCount; index++)
        state->viewports[index].viewport = info->pViewports[index];
    for (uint32_t index = 0; !pipeline->dynamic.scissors && index < info->scissorCount; index++)
        state->viewports[index].scissor = info->pScissors[index];
}

/* The nearest step, found by comparing so that the caller's rounding mode has no say. */
static uint8_t sample_coordinate(float value)
{
    enum { STEPS = 1 << SAMPLE_LOCATION_BITS };
    uint8_t step = 0;
    while (step < STEPS - 1 && value >= ((float)step + 0.5F) / STEPS)
        step++;
    return step;
}

void describe_sample_locations(MultisampleState *state, const VkSampleLocationsInfoEXT *info)
{
    for (uint32_t index = 0; index < info->sampleLocationsCount && index < MAX_SAMPLES; index++)
        state->locations[index] = (SampleLocation){sample_coordinate(info->pSampleLocations[index].x),
                                                   sample_coordinate(info->pSampleLocations[index].y)};
}

/* `info` may be NULL. */
static void read_coverage(VkPipeline pipeline, const VkPipelineMultisampleStateCreateInfo *info)
{
    MultisampleState *state = &pipeline->fixed.graphics.multisample;
    bool has_mask = info && !IS_DYNAMIC(&pipeline->dynamic, multisample.sample_mask) && info->pSampleMask;
    state->samples = info ? info->rasterizationSamples : 1;
    state->sample_mask = has_mask ? *info->pSampleMask : UINT32_MAX;
    state->alpha_to_coverage = info && info->alphaToCoverageEnable;
    state->alpha_to_one = info && info->alphaToOneEnable;

    const VkPipelineSampleLocationsStateCreateInfoEXT *locations =
        info ? CHAINED(info, SAMPLE_LOCATIONS_STATE_CREATE_INFO_EXT) : NULL;
    state->has_locations = locations && locations->sampleLocationsEnable;
    bool may_use_them = state->has_locations || IS_DYNAMIC(&pipeline->dynamic, multisample.has_locations);
    if (locations && may_use_them && !IS_DYNAMIC(&pipeline->dynamic, multisample.locations))
        describe_sample_locations(state, &locations->sampleLocationsInfo);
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

uint32_t disabled_attachments(uint32_t count, const VkBool32 *enables)
{
    uint32_t disabled = 0;
    for (uint32_t index = 0; index < count && index < MAX_COLOR_ATTACHMENTS; index++)
        disabled |= (uint32_t)!enables[index] << index;
    return disabled;
}

static void read_blend(VkPipeline pipeline, const VkPipelineColorBlendStateCreateInfo *info)
{
    BlendState *state = &pipeline->fixed.graphics.blend;
    const DynamicStateSet *dynamic = &pipeline->dynamic;
    state->logic_op_enable = info->logicOpEnable;
    state->logic_op = info->logicOp;
    memcpy(state->constants, info->blendConstants, sizeof state->constants);
    pipeline->fixed.graphics.ordered_attachment_access |=
        (info->flags & VK_PIPELINE_COLOR_BLEND_STATE_CREATE_RASTERIZATION_ORDER_ATTACHMENT_ACCESS_BIT_EXT) !=
        0;

    const VkPipelineColorWriteCreateInfoEXT *writes = CHAINED(info, COLOR_WRITE_CREATE_INFO_EXT);
    if (writes && !IS_DYNAMIC(dynamic, blend.write_disabled))
        state->write_disabled = disabled_attachments(writes->attachmentCount, writes->pColorWriteEnables);
    const VkPipelineColorBlendAdvancedStateCreateInfoEXT *advanced =
        CHAINED(info, COLOR_BLEND_ADVANCED_STATE_CREATE_INFO_EXT);
    for (uint32_t index = 0; advanced && index < MAX_COLOR_ATTACHMENTS; index++)
        state->advanced[index] = (AdvancedBlend){.straight_source = !advanced->srcPremultiplied,
                                                 .straight_destination = !advanced->dstPremultiplied,
                                                 .overlap = (uint8_t)advanced->blendOverlap};
    if (IS_DYNAMIC(dynamic, blend.attachments[0].blendEnable) &&
        IS_DYNAMIC(dynamic, blend.attachments[0].srcColorBlendFactor) &&
        IS_DYNAMIC(dynamic, blend.attachments[0].colorWriteMask))
        return;
    for (uint32_t index = 0; index < info->attachmentCount && index < MAX_COLOR_ATTACHMENTS; index++)
        state->attachments[index] = info->pAttachments[index];
}

ColorLocations color_locations(const VkRenderingAttachmentLocationInfo *info)
{
    ColorLocations locations = {.is_remapped = info && info->pColorAttachmentLocations};
    for (uint32_t index = 0; locations.is_remapped && index < MAX_COLOR_ATTACHMENTS; index++)
        locations.of[index] = index < info->colorAttachmentCount
                                  ? MIN(info->pColorAttachmentLocations[index], MAX_COLOR_ATTACHMENTS)
                                  : MAX_COLOR_ATTACHMENTS;
    return locations;
}

/* Of dynamic rendering; a bit for each. */
static uint32_t attachments_with_formats(const VkGraphicsPipelineCreateInfo *info)
{
    const VkPipelineRenderingCreateInfo *formats = CHAINED(info, RENDERING_CREATE_INFO);
    if (!formats)
        return 0;
    uint32_t present = (formats->depthAttachmentFormat ? 1U << DEPTH_ATTACHMENT : 0) |
                       (formats->stencilAttachmentFormat ? 1U << STENCIL_ATTACHMENT : 0);
    for (uint32_t index = 0; index < formats->colorAttachmentCount && index < MAX_COLOR_ATTACHMENTS; index++)
        present |= formats->pColorAttachmentFormats[index] ? 1U << index : 0;
    return present;
}

static VkImageAspectFlags attachment_aspects(const VkGraphicsPipelineCreateInfo *info, Subsets subsets)
{
    if (info->renderPass)
        return info->renderPass->subpasses[info->subpass].aspects;
    if (!(subsets & SUBSET_OUTPUT)) /* the formats are another library's */
        return VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT;
    uint32_t present = attachments_with_formats(info);
    return (present & ((1U << MAX_COLOR_ATTACHMENTS) - 1) ? VK_IMAGE_ASPECT_COLOR_BIT : 0) |
           (present >> DEPTH_ATTACHMENT & 1 ? VK_IMAGE_ASPECT_DEPTH_BIT : 0) |
           (present >> STENCIL_ATTACHMENT & 1 ? VK_IMAGE_ASPECT_STENCIL_BIT : 0);
}

/* ---- The four subsets ---- */

static bool discards_always(VkPipeline pipeline)
{
    return pipeline->fixed.graphics.rasterization.discard &&
           !IS_DYNAMIC(&pipeline->dynamic, rasterization.discard);
}

static void read_input_subset(VkPipeline pipeline, const VkGraphicsPipelineCreateInfo *info)
{
    if (!IS_DYNAMIC(&pipeline->dynamic, vertex_input) && info->pVertexInputState)
        read_vertex_input(pipeline, info->pVertexInputState);
    if (info->pInputAssemblyState) {
        pipeline->fixed.graphics.assembly.topology = info->pInputAssemblyState->topology;
        pipeline->fixed.graphics.assembly.primitive_restart =
            info->pInputAssemblyState->primitiveRestartEnable;
    }
}

ShadingRate shading_rate(VkExtent2D size, const VkFragmentShadingRateCombinerOpKHR combiners[2])
{
    return (ShadingRate){(size.width > 1 ? RATE_WIDE : 0) | (size.height > 1 ? RATE_TALL : 0),
                         {combiners[0], combiners[1]}};
}

static void read_geometry_subset(VkPipeline pipeline, const VkGraphicsPipelineCreateInfo *info)
{
    GraphicsState *state = &pipeline->fixed.graphics;
    if (has_stage(info, STAGE_TESS_EVALUATION) && info->pTessellationState)
        read_tessellation(&state->assembly, info->pTessellationState);
    if (info->pRasterizationState)
        read_rasterization(&state->rasterization, info->pRasterizationState);
    read_depth_clip(pipeline, info->pRasterizationState);
    const VkPipelineFragmentShadingRateStateCreateInfoKHR *rate =
        CHAINED(info, FRAGMENT_SHADING_RATE_STATE_CREATE_INFO_KHR);
    if (rate)
        state->shading_rate = shading_rate(rate->fragmentSize, rate->combinerOps);
    if (!discards_always(pipeline) && info->pViewportState)
        read_viewports(pipeline, info->pViewportState);
}

static void read_fragment_subset(VkPipeline pipeline, const VkGraphicsPipelineCreateInfo *info,
                                 VkImageAspectFlags aspects)
{
    GraphicsState *state = &pipeline->fixed.graphics;
    if (info->pMultisampleState) {
        state->multisample.sample_shading = info->pMultisampleState->sampleShadingEnable;
        state->multisample.min_sample_shading = info->pMultisampleState->minSampleShading;
    }
    if (aspects & (VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT) && info->pDepthStencilState) {
        read_depth_stencil(&state->depth_stencil, info->pDepthStencilState);
        state->ordered_attachment_access |=
            (info->pDepthStencilState->flags &
             (VK_PIPELINE_DEPTH_STENCIL_STATE_CREATE_RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_BIT_EXT |
              VK_PIPELINE_DEPTH_STENCIL_STATE_CREATE_RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_BIT_EXT)) !=
            0;
    }
}

static void read_output_subset(VkDevice device, VkPipeline pipeline, const VkGraphicsPipelineCreateInfo *info,
                               VkImageAspectFlags aspects)
{
    read_coverage(pipeline, info->pMultisampleState);
    if (aspects & VK_IMAGE_ASPECT_COLOR_BIT && info->pColorBlendState)
        read_blend(pipeline, info->pColorBlendState);
    if (info->renderPass)
        return;
    GraphicsState *state = &pipeline->fixed.graphics;
    state->blend.locations =
        color_locations(chain_find(info->pNext, VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_LOCATION_INFO));
    /* Otherwise formats must match, and programs that get them wrong still draw. */
    if (device->features.dynamicRenderingUnusedAttachments)
        state->unused_attachments = ~attachments_with_formats(info);
}

void pipeline_read_state(VkDevice device, VkPipeline pipeline, const VkGraphicsPipelineCreateInfo *info,
                         Subsets subsets)
{
    VkPipelineCreateFlags2 flags = pipeline_flags(info->pNext, info->flags);
    pipeline->fixed.graphics.rasterization.unrestricted_depth =
        device->extensions[EXT_DEPTH_RANGE_UNRESTRICTED];
    pipeline->subsets |= subsets;
    pipeline->fixed.graphics.samples_attachments |=
        (flags & (VK_PIPELINE_CREATE_COLOR_ATTACHMENT_FEEDBACK_LOOP_BIT_EXT |
                  VK_PIPELINE_CREATE_DEPTH_STENCIL_ATTACHMENT_FEEDBACK_LOOP_BIT_EXT)) != 0;
    if (subsets)
        dynamic_states_add(&pipeline->dynamic, info->pDynamicState, subsets);
    bool has_meshes = subsets & SUBSET_GEOMETRY ? has_stage(info, STAGE_MESH)
                                                : pipeline->fixed.graphics.programs[STAGE_MESH] != NULL;
    if (subsets & SUBSET_INPUT && !has_meshes)
        read_input_subset(pipeline, info);
    if (subsets & SUBSET_GEOMETRY)
        read_geometry_subset(pipeline, info);
    if (discards_always(pipeline)) {
        if (!(flags & VK_PIPELINE_CREATE_LIBRARY_BIT_KHR))
            read_coverage(pipeline, NULL);
        return;
    }
    if (subsets & SUBSET_FRAGMENT)
        read_fragment_subset(pipeline, info, attachment_aspects(info, subsets));
    if (subsets & SUBSET_OUTPUT)
        read_output_subset(device, pipeline, info, attachment_aspects(info, subsets));
}
