#include "pipeline.h"

static VkSpecializationInfo specialization(const uint32_t *constants, uint32_t count)
{
    static const VkSpecializationMapEntry words[] = {{0, 0, 4}, {1, 4, 4}, {2, 8, 4}, {3, 12, 4}};
    if (count > COUNT(words))
        fail("%u specialization constants are too many", count);
    return (VkSpecializationInfo){count, words, count * sizeof *constants, constants};
}

VkPipelineShaderStageCreateInfo shader_stage(VkShaderStageFlagBits stage, const Spirv *spirv,
                                             const VkSpecializationInfo *constants)
{
    VkShaderModuleCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = spirv->size, .pCode = spirv->words};
    VkShaderModule module;
    VK(vkCreateShaderModule(gpu.device, &info, NULL, &module));
    gpu_own(VK_OBJECT_TYPE_SHADER_MODULE, module);
    return (VkPipelineShaderStageCreateInfo){.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                                             .stage = stage,
                                             .module = module,
                                             .pName = "main",
                                             .pSpecializationInfo = constants->pData ? constants : NULL};
}

static VkPipelineColorBlendAttachmentState blend_state(Blend blend)
{
    return (VkPipelineColorBlendAttachmentState){
        .blendEnable = blend != BLEND_NONE,
        .srcColorBlendFactor = blend == BLEND_ALPHA ? VK_BLEND_FACTOR_SRC_ALPHA : VK_BLEND_FACTOR_ONE,
        .dstColorBlendFactor =
            blend == BLEND_ADDITIVE ? VK_BLEND_FACTOR_ONE : VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA,
        .srcAlphaBlendFactor = VK_BLEND_FACTOR_ONE,
        .dstAlphaBlendFactor = VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA,
        .colorWriteMask = VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_G_BIT | VK_COLOR_COMPONENT_B_BIT |
                          VK_COLOR_COMPONENT_A_BIT};
}

VkPipeline graphics_pipeline_create(const GraphicsState *state)
{
    VkSpecializationInfo constants = specialization(state->constant, 1);
    VkPipelineShaderStageCreateInfo stages[3];
    uint32_t stage_count = 0;
    if (state->mesh) {
        stages[stage_count++] = shader_stage(VK_SHADER_STAGE_TASK_BIT_EXT, state->task, &constants);
        stages[stage_count++] = shader_stage(VK_SHADER_STAGE_MESH_BIT_EXT, state->mesh, &constants);
    } else {
        stages[stage_count++] = shader_stage(VK_SHADER_STAGE_VERTEX_BIT, state->vertex, &constants);
    }
    if (state->fragment)
        stages[stage_count++] = shader_stage(VK_SHADER_STAGE_FRAGMENT_BIT, state->fragment, &constants);

    static const VkVertexInputBindingDescription stream = {0, sizeof(Vertex), VK_VERTEX_INPUT_RATE_VERTEX};
    static const VkVertexInputAttributeDescription attributes[] = {
        {0, 0, VK_FORMAT_R32G32B32_SFLOAT, offsetof(Vertex, position)},
        {1, 0, VK_FORMAT_R32G32B32_SFLOAT, offsetof(Vertex, normal)},
        {2, 0, VK_FORMAT_R32G32_SFLOAT, offsetof(Vertex, uv)},
        {3, 0, VK_FORMAT_R32G32B32_SFLOAT, offsetof(Vertex, tangent)},
    };
    VkPipelineVertexInputStateCreateInfo input = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO,
        .vertexBindingDescriptionCount = state->attributes > 0,
        .pVertexBindingDescriptions = &stream,
        .vertexAttributeDescriptionCount = state->attributes,
        .pVertexAttributeDescriptions = attributes};
    VkPipelineInputAssemblyStateCreateInfo assembly = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
        .topology =
            state->strip ? VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP : VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST};
    if (state->topology)
        assembly.topology = *state->topology;
    VkPipelineViewportStateCreateInfo viewport = {.sType =
                                                      VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
                                                  .viewportCount = 1,
                                                  .scissorCount = 1};
    VkPipelineRasterizationStateCreateInfo raster = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO,
        .rasterizerDiscardEnable = state->rasterizer_discard,
        .cullMode = state->cull,
        .frontFace = VK_FRONT_FACE_COUNTER_CLOCKWISE,
        .depthBiasEnable = state->depth_bias,
        .depthBiasSlopeFactor = 2.5f,
        .lineWidth = 1};
    VkPipelineMultisampleStateCreateInfo multisample = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
        .rasterizationSamples = state->multisampled ? VK_SAMPLE_COUNT_4_BIT : VK_SAMPLE_COUNT_1_BIT};
    VkPipelineDepthStencilStateCreateInfo depth = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO,
        .depthTestEnable = state->depth_test,
        .depthWriteEnable = state->depth_test,
        .depthCompareOp = VK_COMPARE_OP_LESS};

    uint32_t colors = state->color[1] ? 2 : state->color[0] ? 1 : 0;
    VkPipelineColorBlendAttachmentState blends[] = {
        state->blending ? *state->blending : blend_state(state->blend), blend_state(BLEND_NONE)};
    VkPipelineColorBlendStateCreateInfo blend = {.sType =
                                                     VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
                                                 .logicOpEnable = state->logic_op != VK_LOGIC_OP_CLEAR,
                                                 .logicOp = state->logic_op,
                                                 .attachmentCount = colors,
                                                 .pAttachments = blends};
    static const VkDynamicState changing[] = {VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR};
    VkPipelineDynamicStateCreateInfo dynamic = {.sType = VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO,
                                                .dynamicStateCount = COUNT(changing),
                                                .pDynamicStates = changing};
    VkPipelineRenderingCreateInfo rendering = {.sType = VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
                                               .colorAttachmentCount = colors,
                                               .pColorAttachmentFormats = state->color,
                                               .depthAttachmentFormat = state->depth,
                                               .stencilAttachmentFormat =
                                                   state->has_stencil ? state->depth : VK_FORMAT_UNDEFINED};

    VkGraphicsPipelineCreateInfo info = {.sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                                         .pNext = state->render_pass ? NULL : &rendering,
                                         .stageCount = stage_count,
                                         .pStages = stages,
                                         .pVertexInputState = &input,
                                         .pInputAssemblyState = &assembly,
                                         .pViewportState = &viewport,
                                         .pRasterizationState = &raster,
                                         .pMultisampleState = &multisample,
                                         .pDepthStencilState =
                                             state->depth_stencil ? state->depth_stencil : &depth,
                                         .pColorBlendState = &blend,
                                         .pDynamicState = &dynamic,
                                         .layout = state->layout->pipeline,
                                         .renderPass = state->render_pass,
                                         .subpass = state->subpass};
    VkPipeline pipeline;
    VK(vkCreateGraphicsPipelines(gpu.device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    gpu_own(VK_OBJECT_TYPE_PIPELINE, pipeline);
    return pipeline;
}

void set_viewport(VkCommandBuffer commands, VkRect2D area)
{
    VkViewport viewport = {area.offset.x, area.offset.y, area.extent.width, area.extent.height, 0, 1};
    vkCmdSetViewport(commands, 0, 1, &viewport);
    vkCmdSetScissor(commands, 0, 1, &area);
}

void rendering_begin(VkCommandBuffer commands, const Targets *targets)
{
    const Image *first = targets->color[0] ? targets->color[0] : targets->depth;
    if (!first)
        fail("a pass needs an attachment");
    VkRenderingAttachmentInfo colors[2] = {0};
    uint32_t count = 0;
    for (; count < COUNT(colors) && targets->color[count]; count++) {
        image_barrier(commands, targets->color[count], USE_NONE, USE_COLOR_TARGET);
        colors[count] = (VkRenderingAttachmentInfo){.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
                                                    .imageView = targets->color[count]->view,
                                                    .imageLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL,
                                                    .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                                    .storeOp = VK_ATTACHMENT_STORE_OP_STORE};
    }
    Vec4 background = targets->background;
    colors[0].clearValue.color =
        (VkClearColorValue){{background.x, background.y, background.z, background.w}};
    if (targets->resolve) {
        image_barrier(commands, targets->resolve, USE_NONE, USE_COLOR_TARGET);
        colors[0].resolveMode = VK_RESOLVE_MODE_AVERAGE_BIT;
        colors[0].resolveImageView = targets->resolve->view;
        colors[0].resolveImageLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL;
        colors[0].storeOp = VK_ATTACHMENT_STORE_OP_DONT_CARE;
    }
    VkRenderingAttachmentInfo depth = {.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
                                       .imageLayout = VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
                                       .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                       .storeOp = targets->keep_depth ? VK_ATTACHMENT_STORE_OP_STORE
                                                                      : VK_ATTACHMENT_STORE_OP_DONT_CARE,
                                       .clearValue.depthStencil.depth = 1};
    if (targets->depth) {
        image_barrier(commands, targets->depth, USE_NONE, USE_DEPTH_TARGET);
        depth.imageView = targets->depth->view;
    }
    VkRenderingInfo info = {.sType = VK_STRUCTURE_TYPE_RENDERING_INFO,
                            .renderArea.extent = first->extent,
                            .layerCount = first->layers,
                            .colorAttachmentCount = count,
                            .pColorAttachments = colors,
                            .pDepthAttachment = targets->depth ? &depth : NULL};
    if (targets->depth && targets->depth->aspect & VK_IMAGE_ASPECT_STENCIL_BIT)
        info.pStencilAttachment = &depth;
    vkCmdBeginRendering(commands, &info);
    set_viewport(commands, info.renderArea);
}

Kernel kernel_create(const Spirv *spirv, Layout layout, const uint32_t *constant)
{
    return kernel_specialise(spirv, layout, constant, 1);
}

Kernel kernel_specialise(const Spirv *spirv, Layout layout, const uint32_t *constants, uint32_t count)
{
    Kernel kernel = {.layout = layout, .spirv = spirv};
    VkSpecializationInfo values = specialization(constants, count);
    VkComputePipelineCreateInfo info = {.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                                        .stage = shader_stage(VK_SHADER_STAGE_COMPUTE_BIT, spirv, &values),
                                        .layout = layout.pipeline};
    VK(vkCreateComputePipelines(gpu.device, VK_NULL_HANDLE, 1, &info, NULL, &kernel.pipeline));
    gpu_own(VK_OBJECT_TYPE_PIPELINE, kernel.pipeline);
    return kernel;
}

Kernel kernel_for(const char *shader, const Binding *bindings, uint32_t count, uint32_t push_size)
{
    Layout layout = layout_create(VK_SHADER_STAGE_COMPUTE_BIT, bindings, count, push_size);
    return kernel_create(spirv_load(shader), layout, NULL);
}

void kernel_bind(VkCommandBuffer commands, const Kernel *kernel, VkDescriptorSet set, const void *push)
{
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel->pipeline);
    set_bind(commands, &kernel->layout, set);
    push_constants(commands, &kernel->layout, push);
}

void kernel_cover(VkCommandBuffer commands, const Kernel *kernel, uint32_t width, uint32_t height)
{
    const uint32_t *coverage = kernel->spirv->coverage;
    uint32_t x = (width + coverage[0] - 1) / coverage[0], y = (height + coverage[1] - 1) / coverage[1];
    if (x > gpu.limits.maxComputeWorkGroupCount[0] || y > gpu.limits.maxComputeWorkGroupCount[1])
        fail("%ux%u workgroups are more than the device allows", x, y);
    vkCmdDispatch(commands, x, y, 1);
}
