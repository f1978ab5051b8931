/* What later extensions add to passes and draws: samples, blending, local reads and addresses. */
#include "canvas.h"

static void open_device(void)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4,
               .extensions = {"VK_EXT_blend_operation_advanced", "VK_EXT_depth_bias_control",
                              "VK_EXT_dynamic_rendering_unused_attachments",
                              "VK_EXT_multisampled_render_to_single_sampled",
                              "VK_EXT_primitive_restart_index", "VK_EXT_sample_locations",
                              "VK_KHR_device_address_commands", "VK_KHR_maintenance10"});
}

/* ---- Samples ---- */

static const char writes_its_mask[] =
    "layout(location = 0) out float color; void main() { color = gl_SampleMaskIn[0]; }";

/* Each edge is one sixteenth further in, so the resolved value counts the samples before it. */
TEST_IN_EVERY_MODE(two_and_sixteen_samples_lie_at_the_standard_positions)
{
    for (uint32_t samples = 2; samples <= 16; samples *= 8) {
        open_canvas(16, 16, samples);
        for (uint32_t i = 0; i < 16; i++) {
            float edge = (i + 0.5F) / 16;
            draw(rectangle(0, i, edge, i + 1.0F, 0, (float)samples));
            draw(rectangle(15, i, 16, i + edge, 0, (float)samples));
        }
        const float *texels = close_canvas();
        for (size_t i = 0; i < 16; i++) {
            float count = samples == 16 ? (float)i + 1 : (float)(i >= 4) + (float)(i >= 12);
            assert_floats(&texels[16 * i], 0, count, 0);
            assert_floats(&texels[16 * i + 14], 0, 0, count);
        }
    }
}

/* Samples 8 and above are kept apart from the others while they wait. */
TEST_IN_EVERY_MODE(sixteen_samples_are_shaded_together_and_in_order)
{
    open_canvas(3, 1, 16);
    draw(rectangle(0, 0, 1, 1, 0, 0), .fragment = writes_its_mask, .vertex = covering_vertex_shader);
    draw(rectangle(1, 0, 3, 1, 0, 0));
    draw(rectangle(1, 0, 2, 1, 0, 16), .multisample.pSampleMask = &(VkSampleMask){0x8100});
    draw(VERTICES({2, -9, 0, 16}, {9, 0, 0, 16}, {2, 9, 0, 16}, {2, -9, 0, 16}, {9, 0, 0, 16}, {2, 9, 0, 16}),
         .multisample.pSampleMask = &(VkSampleMask){0x7000}, ADDING);
    assert_floats(close_canvas(), 0, 0xffff, 2, 6);
}

TEST_IN_EVERY_MODE(samples_lie_where_they_are_put)
{
    open_device();
    for (uint32_t samples = 1; samples <= 2; samples++) {
        VkSampleLocationEXT locations[] = {{0, 15 / 16.0F}, {15 / 16.0F, 0}};
        VkPipelineSampleLocationsStateCreateInfoEXT state = {
            VK_STRUCTURE_TYPE_PIPELINE_SAMPLE_LOCATIONS_STATE_CREATE_INFO_EXT,
            NULL,
            true,
            {VK_STRUCTURE_TYPE_SAMPLE_LOCATIONS_INFO_EXT, NULL, samples, {1, 1}, samples, locations}};
        open_canvas(4, 1, samples);
        draw(rectangle(0.98F, 0.9F, 1.02F, 0.98F, 0, 2), .multisample.pNext = &state);
        draw(rectangle(2.9F, -0.02F, 2.98F, 0.02F, 0, 4), .multisample.pNext = &state);
        draw(rectangle(3.1F, 0.1F, 3.9F, 0.9F, 0, 8), .multisample.pNext = &state);
        assert_picture(samples == 1 ? ".2.." : ".12.");
    }
}

static void barrier_in_pass(void)
{
    VkMemoryBarrier barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT,
                               VK_ACCESS_INPUT_ATTACHMENT_READ_BIT};
    vkCmdPipelineBarrier(gpu.commands, VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT,
                         VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT, VK_DEPENDENCY_BY_REGION_BIT, 1, &barrier, 0,
                         NULL, 0, NULL);
}

static VkRenderingAttachmentInfo loaded(Image image)
{
    return (VkRenderingAttachmentInfo){VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO, .imageView = image.view,
                                       .imageLayout = VK_IMAGE_LAYOUT_GENERAL};
}

/* In place of the canvas's own rendering. */
static void render_to(const void *chain, uint32_t count, const VkRenderingAttachmentInfo *colors)
{
    barrier();
    vkCmdBeginRendering(gpu.commands,
                        &(VkRenderingInfo){VK_STRUCTURE_TYPE_RENDERING_INFO, chain,
                                           .renderArea.extent = {canvas.options.width, 1}, .layerCount = 1,
                                           .colorAttachmentCount = count, .pColorAttachments = colors});
}

/* Resolving at the barrier would spread the first draw over the samples that the second replaces. */
TEST_IN_EVERY_MODE(a_pass_keeps_more_samples_than_its_image_has)
{
    open_device();
    for (uint32_t has_barrier = 0; has_barrier < 2; has_barrier++) {
        float texels[130];
        for (size_t i = 0; i < COUNT_OF(texels); i++)
            texels[i] = 2;
        Image image =
            make_image(VK_FORMAT_R32_SFLOAT, COUNT_OF(texels), 1, .data = texels, .size = sizeof texels,
                       .flags = VK_IMAGE_CREATE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_BIT_EXT);
        open_canvas(COUNT_OF(texels), 1, 4);
        end_rendering();
        VkRenderingAttachmentInfo color = loaded(image);
        color.resolveMode = VK_RESOLVE_MODE_AVERAGE_BIT;
        render_to(
            &(VkMultisampledRenderToSingleSampledInfoEXT){
                VK_STRUCTURE_TYPE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_INFO_EXT, NULL, true, 4},
            1, &color);
        draw(rectangle(0, 0, 1.5F, 1, 0, 6));
        if (has_barrier)
            barrier_in_pass();
        draw(rectangle(1.5F, 0, 2.5F, 1, 0, 10));
        draw(rectangle(129.5F, 0, 130, 1, 0, 4));
        end_rendering();
        const float *result = read_image(image);
        assert_floats(result, 0, 6, 8, 6, 2);
        assert_floats(result + 127, 0, 2, 2, 3);
    }
}

TEST_IN_EVERY_MODE(srgb_samples_are_averaged_as_light_or_as_stored)
{
    open_device();
    for (uint32_t as_stored = 0; as_stored < 2; as_stored++) {
        open_canvas(1, 1, 4, .format = VK_FORMAT_R8G8B8A8_SRGB);
        draw(rectangle(0, 0, 0.5F, 1, 0, 1));
        end_rendering();
        VkRenderingAttachmentInfo color = loaded(canvas.color);
        color.pNext = &(VkRenderingAttachmentFlagsInfoKHR){
            VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_FLAGS_INFO_KHR, NULL,
            as_stored ? VK_RENDERING_ATTACHMENT_RESOLVE_SKIP_TRANSFER_FUNCTION_BIT_KHR : 0};
        color.resolveMode = VK_RESOLVE_MODE_AVERAGE_BIT;
        color.resolveImageView = canvas.resolved.view;
        color.resolveImageLayout = VK_IMAGE_LAYOUT_GENERAL;
        render_to(NULL, 1, &color);
        assert_words(close_canvas(), as_stored ? 0x80808080 : 0x80bcbcbc);
    }
}

/* ---- Blending and depth ---- */

/* The expected colours are worked out from the spec's tables, for premultiplied colours whose straight
 * forms are (1, 1/2, 0) and (1/4, 1/2, 1). */
TEST_IN_EVERY_MODE(advanced_operations_follow_the_tables)
{
    open_device();
    const struct {
        VkBlendOp op;
        float result[4];
    } cases[] = {
        {VK_BLEND_OP_MULTIPLY_EXT, {0.375F, 0.3125F, 0.25F, 0.75F}},
        {VK_BLEND_OP_SRC_ATOP_EXT, {0.3125F, 0.25F, 0.25F, 0.5F}},
        {VK_BLEND_OP_XOR_EXT, {0.3125F, 0.25F, 0.25F, 0.5F}},
        {VK_BLEND_OP_OVERLAY_EXT, {0.4375F, 0.375F, 0.5F, 0.75F}},
        {VK_BLEND_OP_COLORDODGE_EXT, {0.5625F, 0.5F, 0.5F, 0.75F}},
        {VK_BLEND_OP_HSL_LUMINOSITY_EXT, {0.4164663F, 0.4026442F, 0.5F, 0.75F}},
        {VK_BLEND_OP_PLUS_DARKER_EXT, {0.625F, 0.5F, 0.5F, 1}},
        {VK_BLEND_OP_GREEN_EXT, {0.125F, 0.25F, 0.5F, 0.5F}},
    };
    open_canvas(COUNT_OF(cases), 1, .format = VK_FORMAT_R32G32B32A32_SFLOAT,
                .clear.color.float32 = {0.125F, 0.25F, 0.5F, 0.5F});
    for (uint32_t i = 0; i < COUNT_OF(cases); i++)
        draw(rectangle(i, 0, i + 1.0F, 1, 0, 0),
             .blend[0] = {VK_TRUE, .colorBlendOp = cases[i].op, .alphaBlendOp = cases[i].op},
             .fragment = "layout(location = 0) in float value; layout(location = 0) out vec4 color; void "
                         "main() { color = vec4(0.5, 0.25, value, 0.5); }");
    const float(*texels)[4] = close_canvas();
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        harness_assert_floats(texels[i], 1e-6F, cases[i].result, 4, __FILE__, __LINE__);
}

/* Red adds up to 1 before the destination is rounded down to 76/255. */
TEST(hard_mix_allows_for_the_rounding_of_the_destination)
{
    open_device();
    open_canvas(1, 1, .format = VK_FORMAT_R8G8B8A8_UNORM, .clear.color.float32 = {0.299F, 0.29F, 0.31F, 1});
    draw(rectangle(0, 0, 1, 1, 0.701F, 0),
         .blend[0] = {VK_TRUE, .colorBlendOp = VK_BLEND_OP_HARDMIX_EXT,
                      .alphaBlendOp = VK_BLEND_OP_HARDMIX_EXT},
         .fragment = "layout(location = 0) in float value; layout(location = 0) out vec4 color; void "
                     "main() { color = vec4(vec3(0.701), 1); }");
    assert_int_equal(*(const uint32_t *)close_canvas(), 0xffff00ff);
}

TEST_IN_EVERY_MODE(a_depth_bias_has_the_unit_that_is_asked_for)
{
    open_device();
    const struct {
        VkDepthBiasRepresentationEXT representation;
        float factor;
        bool may_be_inexact;
    } cases[] = {{VK_DEPTH_BIAS_REPRESENTATION_LEAST_REPRESENTABLE_VALUE_FORMAT_EXT, 0x1p22F},
                 {VK_DEPTH_BIAS_REPRESENTATION_LEAST_REPRESENTABLE_VALUE_FORCE_UNORM_EXT, 0x1p22F},
                 {VK_DEPTH_BIAS_REPRESENTATION_FLOAT_EXT, 0.5F},
                 {VK_DEPTH_BIAS_REPRESENTATION_LEAST_REPRESENTABLE_VALUE_FORCE_UNORM_EXT, 0x1p22F, true}};
    open_canvas(4, 1, .depth_format = VK_FORMAT_D32_SFLOAT);
    for (uint32_t i = 0; i < COUNT_OF(cases); i++)
        draw(rectangle(i, 0, i + 1.0F, 1, 0.25F, 0),
             .rasterization = {.pNext =
                                   &(VkDepthBiasRepresentationInfoEXT){
                                       VK_STRUCTURE_TYPE_DEPTH_BIAS_REPRESENTATION_INFO_EXT, NULL,
                                       cases[i].representation, !cases[i].may_be_inexact},
                               .depthBiasEnable = true,
                               .depthBiasConstantFactor = cases[i].factor},
             .depth_stencil = {
                 .depthTestEnable = true, .depthWriteEnable = true, .depthCompareOp = VK_COMPARE_OP_ALWAYS});
    close_canvas();
    assert_floats(read_image(canvas.depth), 0, 0.375F, 0.5F, 0.75F, 0.5F);
}

/* ---- Attachments of dynamic rendering ---- */

TEST_IN_EVERY_MODE(outputs_are_remapped_and_attachments_read_back)
{
    open_device();
    Image images[3];
    VkRenderingAttachmentInfo colors[3];
    for (size_t i = 0; i < COUNT_OF(images); i++) {
        images[i] = make_image(VK_FORMAT_R32_SFLOAT, 1, 1, .data = &(float){9}, .size = sizeof(float));
        colors[i] = loaded(images[i]);
    }
    Set input = make_set({VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT, 1,
                          .image = {VK_NULL_HANDLE, images[0].view, VK_IMAGE_LAYOUT_GENERAL}});
    open_canvas(1, 1);
    end_rendering();
    render_to(NULL, 3, colors);
    Pipeline first =
        make_graphics_pipeline(.vertex = covering_vertex_shader, .colors = {VK_FORMAT_R32_SFLOAT},
                               .fragment =
                                   "layout(location = 0) out float color; void main() { color = 3; }");
    bind_pipeline(first);
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
    barrier_in_pass();

    VkRenderingAttachmentLocationInfo locations = {VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_LOCATION_INFO, NULL,
                                                   3, (uint32_t[]){VK_ATTACHMENT_UNUSED, 2, 0}};
    GPU_COMMAND(vkCmdSetRenderingAttachmentLocations)(gpu.commands, &locations);
    Pipeline second = make_graphics_pipeline(
            .vertex = covering_vertex_shader, .sets = {input.layout}, .chain = &locations,
            .colors = {VK_FORMAT_R32_SFLOAT, VK_FORMAT_R32_SFLOAT, VK_FORMAT_R32_SFLOAT},
            .fragment = R"(layout(input_attachment_index = 0, binding = 0) uniform subpassInput earlier;
                       layout(location = 0) out float zero;
                       layout(location = 2) out float two;
                       void main() { zero = subpassLoad(earlier).r + 1; two = zero + 1; })");
    bind_pipeline(second);
    bind_set(second, 0, input.handle);
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
    end_rendering();
    const float expected[] = {3, 5, 4};
    for (size_t i = 0; i < COUNT_OF(images); i++)
        assert_floats(read_image(images[i]), 0, expected[i]);
}

TEST(the_view_index_can_be_the_device_index)
{
    for (uint32_t from_device = 0; from_device < 2; from_device++) {
        Image target = make_image(VK_FORMAT_R32_SFLOAT, 1, 1, .layers = 2);
        bind_pipeline(
            make_graphics_pipeline(.vertex = covering_vertex_shader, .colors = {target.format},
                                   .view_mask = 3,
                                   .flags =
                                       from_device ? VK_PIPELINE_CREATE_VIEW_INDEX_FROM_DEVICE_INDEX_BIT : 0,
                                   .fragment = R"(#version 460
                           #extension GL_EXT_multiview : require
                           layout(location = 0) out float color;
                           void main() { color = 5 + gl_ViewIndex; })"));
        begin_rendering(.colors[0].image = target, .view_mask = 3);
        vkCmdDraw(gpu.commands, 3, 1, 0, 0);
        end_rendering();
        assert_floats(read_image(target), 0, 5, from_device ? 5 : 6);
    }
}

/* ---- Indices and addresses ---- */

static VkDeviceAddressRangeKHR range_of(const void *data, size_t size)
{
    return (VkDeviceAddressRangeKHR){buffer_address(make_buffer(.size = size, .data = data)), size};
}

/* Binding the indices again brings the usual restart index back. */
TEST_IN_EVERY_MODE(a_draw_by_addresses_restarts_at_the_given_index)
{
    open_device();
    Vertex vertices[5];
    for (size_t i = 0; i < COUNT_OF(vertices); i++)
        vertices[i] = (Vertex){(float)i, 0.5F, 0, 1};
    const VkAddressCommandFlagsKHR flags =
        VK_ADDRESS_COMMAND_FULLY_BOUND_BIT_KHR | VK_ADDRESS_COMMAND_STORAGE_BUFFER_USAGE_BIT_KHR;
    VkDeviceAddressRangeKHR corners = range_of(vertices, sizeof vertices),
                            record = range_of(&(VkDrawIndexedIndirectCommand){5, 1},
                                              sizeof(VkDrawIndexedIndirectCommand));
    VkBindIndexBuffer3InfoKHR indices = {VK_STRUCTURE_TYPE_BIND_INDEX_BUFFER_3_INFO_KHR, NULL,
                                         range_of((uint16_t[]){0, 1, 2, 3, 4}, 10), flags,
                                         VK_INDEX_TYPE_UINT16};
    open_canvas(4, 1);
    use_pipeline(.topology = VK_PRIMITIVE_TOPOLOGY_LINE_STRIP, .primitive_restart = true, ADDING);
    GPU_COMMAND(vkCmdBindVertexBuffers3KHR)(
        gpu.commands, 0, 1,
        &(VkBindVertexBuffer3InfoKHR){VK_STRUCTURE_TYPE_BIND_VERTEX_BUFFER_3_INFO_KHR,
                                      NULL,
                                      false,
                                      {corners.address, corners.size},
                                      flags});
    GPU_COMMAND(vkCmdBindIndexBuffer3KHR)(gpu.commands, &indices);
    vkCmdDrawIndexed(gpu.commands, 5, 1, 0, 0, 0);
    GPU_COMMAND(vkCmdSetPrimitiveRestartIndexEXT)(gpu.commands, 2);
    vkCmdDrawIndexed(gpu.commands, 5, 1, 0, 0, 0);
    GPU_COMMAND(vkCmdBindIndexBuffer3KHR)(gpu.commands, &indices);
    GPU_COMMAND(vkCmdDrawIndexedIndirect2KHR)(
        gpu.commands, &(VkDrawIndirect2InfoKHR){VK_STRUCTURE_TYPE_DRAW_INDIRECT_2_INFO_KHR,
                                                NULL,
                                                {record.address, record.size, record.size},
                                                flags,
                                                1});
    assert_picture("3223");
}
