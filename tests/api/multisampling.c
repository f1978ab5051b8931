/* Sample positions, masks, sample shading and resolves. */
#include "canvas.h"

static const char writes_its_mask[] =
    "layout(location = 0) out float color; void main() { color = gl_SampleMaskIn[0]; }";

/* Each row's edge is one sixteenth further in, so the resolved value counts the samples left of it. */
TEST(samples_lie_at_the_standard_positions)
{
    const char *const pictures[] = {"1111222233334444", ".112233445566778"};
    for (uint32_t samples = 4; samples <= 8; samples += 4) {
        open_canvas(1, 16, samples);
        for (uint32_t row = 0; row < 16; row++)
            draw(rectangle(0, row, (row + (samples == 4 ? 2.5F : 0.5F)) / 16, row + 1.0F, 0, (float)samples));
        assert_picture(pictures[samples / 8]);
    }
}

TEST(the_shader_sees_which_samples_are_covered)
{
    open_canvas(2, 1, 4);
    draw(VERTICES({0.5F, -9}, {0.5F, 9}, {-9, 0}), .fragment = writes_its_mask);
    draw(VERTICES({1, 0.5F}, {9, 0.5F}, {1, -9}), .fragment = writes_its_mask);
    assert_floats(close_canvas(), 0, 5 / 2.0F, 3 / 2.0F);
}

TEST(masks_and_alpha_take_samples_away)
{
    open_canvas(5, 1, 8);
    draw(rectangle(0, 0, 1, 1, 0, 8), .multisample.pSampleMask = &(VkSampleMask){0x1c});
    draw(rectangle(1, 0, 2, 1, 0, 0),
         .fragment =
             "layout(location = 0) out float color; void main() { color = 8; gl_SampleMask[0] = 0xf1; }");
    for (uint32_t x = 2; x < 5; x++)
        draw(rectangle(x, 0, x + 1.0F, 1, 0, (x - 2) / 2.0F), .multisample.alphaToCoverageEnable = VK_TRUE,
             .fragment = R"(layout(location = 0) in float value;
                            layout(location = 0) out vec4 color;
                            void main() { color = vec4(8, 0, 0, value); })");
    assert_picture("35.48");
}

TEST(sample_shading_keeps_a_value_for_each_sample)
{
    open_canvas(1, 1, 4, .format = VK_FORMAT_R32G32B32A32_SFLOAT);
    draw(VERTICES({0, 0, 0, 0}, {4, 0, 0, 4}, {0, 4, 0, 0}), .fragment = R"(
        layout(location = 0) sample in float value;
        layout(location = 0) out vec4 color;
        void main() { color = vec4(gl_SampleID, value, gl_SamplePosition); })");
    assert_floats(close_canvas(), 1e-6F, 1.5F, 0.5F, 0.5F, 0.5F);

    Buffer out = make_buffer(.size = 64);
    run_compute(R"(layout(binding = 0) uniform texture2DMS image;
                   layout(binding = 1) buffer Out { vec4 samples[4]; };
                   void main() { for (int i = 0; i < 4; i++) samples[i] = texelFetch(image, ivec2(0), i); })",
                .bindings = {sampled(canvas.color.view, VK_NULL_HANDLE), storage_buffer(out)});
    assert_floats(out.data, 1e-6F, 0, 0.375F, 0.375F, 0.125F, 1, 0.875F, 0.875F, 0.375F, 2, 0.125F, 0.125F,
                  0.625F, 3, 0.625F, 0.625F, 0.875F);
}

TEST(centroid_values_come_from_inside_the_primitive)
{
    open_canvas(1, 1, 4);
    draw(VERTICES({0, -9, 0, 0}, {0.25F, 0.5F, 0, 1}, {0, 9, 0, 0}), .fragment = R"(
        layout(location = 0) centroid in float value;
        layout(location = 0) out float color;
        void main() { color = value >= 0 && value <= 1 ? 4 : 8; })");
    assert_picture("1");
}

TEST(depth_is_tested_for_each_sample)
{
    VkPipelineDepthStencilStateCreateInfo greater = {.depthTestEnable = VK_TRUE,
                                                     .depthCompareOp = VK_COMPARE_OP_GREATER};
    open_canvas(3, 1, 4, .depth_format = VK_FORMAT_D32_SFLOAT, .clear_depth.depthStencil = {0.375F});
    draw(VERTICES({0, 0, 0, 4}, {4, 0, 1, 4}, {0, 99, 0, 4}), .depth_stencil = greater);
    assert_picture(".24");
}

TEST(the_resolve_command_agrees_with_the_pass)
{
    enum { SIDE = 90 };
    open_canvas(SIDE, SIDE, 4, .format = VK_FORMAT_R8G8B8A8_UNORM,
                .clear.color.float32 = {0.2F, 0.4F, 0.6F, 1});
    draw(VERTICES({3, 1, 0, 0.1F}, {88, 31, 0, 1}, {17, 87, 0, 0.5F}));
    const uint8_t *in_pass = close_canvas();
    Image copy = make_image(.width = SIDE, .height = SIDE);
    VkImageSubresourceLayers layer = {VK_IMAGE_ASPECT_COLOR_BIT, .layerCount = 1};
    vkCmdResolveImage(
        gpu.commands, canvas.color.handle, VK_IMAGE_LAYOUT_GENERAL, copy.handle, VK_IMAGE_LAYOUT_GENERAL, 1,
        &(VkImageResolve){.srcSubresource = layer, .dstSubresource = layer, .extent = {SIDE, SIDE, 1}});
    const uint8_t *by_command = read_image(copy);
    for (uint32_t i = 0; i < 4 * SIDE * SIDE; i++)
        assert_in_range(by_command[i] + 1 - in_pass[i], 0, 2); /* they may round a tie differently */
    assert_words(in_pass, 0xff996633);
}

/* The depth of 0.5 lets through the two samples that lie above the middle of the pixel. */
TEST(the_sample_mask_is_untested_unless_the_shader_asks)
{
    reopen_gpu(.extensions = {"VK_EXT_post_depth_coverage"});
    const char *const layouts[] = {"", "layout(early_fragment_tests) in;", "layout(post_depth_coverage) in;"};
    for (size_t i = 0; i < COUNT_OF(layouts); i++) {
        open_canvas(1, 1, .samples = 4, .depth_format = VK_FORMAT_D32_SFLOAT,
                    .clear_depth.depthStencil = {0.5F});
        draw(VERTICES({0, 0, 0}, {1, 0, 0}, {0, 1, 1}, {1, 1, 1}),
             .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP, ADDING,
             .depth_stencil = {.depthTestEnable = VK_TRUE, .depthCompareOp = VK_COMPARE_OP_LESS},
             .fragment = text(
                 "#extension GL_ARB_post_depth_coverage : enable\n%s layout(location = 0) out float color;"
                 "void main() { color = 4 * bitCount(gl_SampleMaskIn[0]); }",
                 layouts[i]));
        assert_filled(i < 2 ? 4 : 2); /* each triangle covers two samples, and one of them passes */
    }
}
