/* Compute and graphics pipelines, and the commands that use them. */
#include "kit.h"

VkPipelineLayout kit_layout(const VkDescriptorSetLayout sets[KIT_MAX_SETS])
{
    VkPushConstantRange constants = {VK_SHADER_STAGE_ALL, 0, gpu.properties.limits.maxPushConstantsSize};
    VkPipelineLayoutCreateInfo info = {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, .pSetLayouts = sets,
                                       .pushConstantRangeCount = 1, .pPushConstantRanges = &constants};
    while (info.setLayoutCount < KIT_MAX_SETS && sets[info.setLayoutCount])
        info.setLayoutCount++;
    VkPipelineLayout layout;
    VK(vkCreatePipelineLayout(gpu.device, &info, NULL, &layout));
    return gpu_own(VK_OBJECT_TYPE_PIPELINE_LAYOUT, layout);
}

VkPipelineShaderStageCreateInfo kit_stage(VkShaderStageFlagBits stage, const char *shader,
                                          const VkSpecializationInfo *specialization)
{
    Spirv code = gpu.options.load_shader(stage, shader);
    VkShaderModuleCreateInfo info = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = code.size,
                                     .pCode = code.words};
    VkShaderModule module;
    VK(vkCreateShaderModule(gpu.device, &info, NULL, &module));
    return (VkPipelineShaderStageCreateInfo){VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                                             .stage = stage,
                                             .module = gpu_own(VK_OBJECT_TYPE_SHADER_MODULE, module),
                                             .pName = "main", .pSpecializationInfo = specialization};
}

Pipeline kit_compute_pipeline(const ComputeOptions *options)
{
    Pipeline pipeline = {.layout = kit_layout(options->sets), .bind_point = VK_PIPELINE_BIND_POINT_COMPUTE};
    VkComputePipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .flags = options->flags,
        .stage = kit_stage(VK_SHADER_STAGE_COMPUTE_BIT, options->shader, options->specialization),
        .layout = pipeline.layout,
    };
    VK(vkCreateComputePipelines(gpu.device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline.handle));
    gpu_own(VK_OBJECT_TYPE_PIPELINE, pipeline.handle);
    return pipeline;
}

static void describe_stages(const GraphicsOptions *options, VkGraphicsPipelineCreateInfo *info)
{
    const char *shaders[] = {options->vertex,   options->tess_control, options->tess_evaluation,
                             options->geometry, options->fragment,     NULL /* compute */,
                             options->task,     options->mesh};
    VkPipelineShaderStageCreateInfo *stages = scratch(COUNT_OF(shaders) * sizeof *stages);
    for (uint32_t i = 0; i < COUNT_OF(shaders); i++)
        if (shaders[i])
            stages[info->stageCount++] = kit_stage(1U << i, shaders[i], options->specialization);
    info->pStages = stages;
}

static void describe_input(const GraphicsOptions *options, VkGraphicsPipelineCreateInfo *info)
{
    VkVertexInputAttributeDescription *attributes = scratch(KIT_MAX_ATTRIBUTES * sizeof *attributes);
    uint32_t count = 0;
    for (uint32_t i = 0; i < KIT_MAX_ATTRIBUTES; i++)
        if (options->attributes[i].format)
            attributes[count++] = (VkVertexInputAttributeDescription){i, 0, options->attributes[i].format,
                                                                      options->attributes[i].offset};
    const VkVertexInputBindingDescription *binding =
        KEPT(VkVertexInputBindingDescription, .stride = options->vertex_stride);
    info->pVertexInputState =
        KEPT(VkPipelineVertexInputStateCreateInfo, VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO,
             .vertexBindingDescriptionCount = count != 0, .pVertexBindingDescriptions = binding,
             .vertexAttributeDescriptionCount = count, .pVertexAttributeDescriptions = attributes);

    VkPrimitiveTopology topology = options->topology;
    if (!topology && !options->points)
        topology =
            options->patch_size ? VK_PRIMITIVE_TOPOLOGY_PATCH_LIST : VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST;
    info->pInputAssemblyState = KEPT(
        VkPipelineInputAssemblyStateCreateInfo, VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
        .topology = topology, .primitiveRestartEnable = options->primitive_restart);
    if (options->patch_size)
        info->pTessellationState = KEPT(VkPipelineTessellationStateCreateInfo,
                                        VK_STRUCTURE_TYPE_PIPELINE_TESSELLATION_STATE_CREATE_INFO,
                                        .patchControlPoints = options->patch_size);
}

static void describe_rasterization(GraphicsOptions *options, VkGraphicsPipelineCreateInfo *info)
{
    options->rasterization.sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO;
    if (options->rasterization.lineWidth == 0)
        options->rasterization.lineWidth = 1;
    options->multisample.sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO;
    options->multisample.rasterizationSamples = MAX(options->multisample.rasterizationSamples, 1);
    options->depth_stencil.sType = VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO;
    info->pRasterizationState = &options->rasterization;
    info->pMultisampleState = &options->multisample;
    info->pDepthStencilState = &options->depth_stencil;
    info->pViewportState =
        KEPT(VkPipelineViewportStateCreateInfo, VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
             .viewportCount = 1, .scissorCount = 1);

    VkDynamicState *states = scratch(sizeof options->dynamic + 2 * sizeof *states);
    uint32_t count = 0;
    states[count++] = VK_DYNAMIC_STATE_VIEWPORT;
    states[count++] = VK_DYNAMIC_STATE_SCISSOR;
    for (uint32_t i = 0; i < COUNT_OF(options->dynamic) && options->dynamic[i]; i++)
        states[count++] = options->dynamic[i];
    info->pDynamicState =
        KEPT(VkPipelineDynamicStateCreateInfo, VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO,
             .dynamicStateCount = count, .pDynamicStates = states);
}

static void describe_output(GraphicsOptions *options, VkGraphicsPipelineCreateInfo *info)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < KIT_MAX_COLORS; i++) {
        count = options->colors[i] ? i + 1 : count;
        if (!options->blend[i].colorWriteMask)
            options->blend[i].colorWriteMask = (VK_COLOR_COMPONENT_A_BIT << 1) - 1;
    }
    info->pColorBlendState =
        KEPT(VkPipelineColorBlendStateCreateInfo, VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
             .attachmentCount = count, .pAttachments = options->blend);
    if (!options->render_pass)
        info->pNext =
            KEPT(VkPipelineRenderingCreateInfo, VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
                 options->chain, .viewMask = options->view_mask, .colorAttachmentCount = count,
                 .pColorAttachmentFormats = options->colors, .depthAttachmentFormat = options->depth_format,
                 .stencilAttachmentFormat = options->stencil_format);
}

Pipeline kit_graphics_pipeline(const GraphicsOptions *options)
{
    GraphicsOptions completed = *options;
    Pipeline pipeline = {.layout = kit_layout(options->sets), .bind_point = VK_PIPELINE_BIND_POINT_GRAPHICS};
    VkGraphicsPipelineCreateInfo info = {VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                                         options->chain,
                                         options->flags,
                                         .layout = pipeline.layout,
                                         .renderPass = options->render_pass,
                                         .subpass = options->subpass};
    describe_stages(options, &info);
    describe_input(options, &info);
    describe_rasterization(&completed, &info);
    describe_output(&completed, &info);
    VK(vkCreateGraphicsPipelines(gpu.device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline.handle));
    gpu_own(VK_OBJECT_TYPE_PIPELINE, pipeline.handle);
    return pipeline;
}

void bind_pipeline(Pipeline pipeline)
{
    vkCmdBindPipeline(gpu.commands, pipeline.bind_point, pipeline.handle);
}

void bind_set(Pipeline pipeline, uint32_t number, VkDescriptorSet set)
{
    vkCmdBindDescriptorSets(gpu.commands, pipeline.bind_point, pipeline.layout, number, 1, &set, 0, NULL);
}

void push_constants(Pipeline pipeline, const void *data, uint32_t size)
{
    vkCmdPushConstants(gpu.commands, pipeline.layout, VK_SHADER_STAGE_ALL, 0, size, data);
}
