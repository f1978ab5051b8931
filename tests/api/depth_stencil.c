/* The tests between the rasteriser and the blender. */
#include "canvas.h"

#define DEPTH(compare, writes) \
    .depth_stencil = {.depthTestEnable = VK_TRUE, .depthWriteEnable = (writes), .depthCompareOp = (compare)}

static const VkFormat depth_formats[] = {VK_FORMAT_D16_UNORM, VK_FORMAT_X8_D24_UNORM_PACK32,
                                         VK_FORMAT_D32_SFLOAT, VK_FORMAT_D24_UNORM_S8_UINT,
                                         VK_FORMAT_D32_SFLOAT_S8_UINT};

TEST(each_comparison_in_each_format)
{
    for (size_t i = 0; i < COUNT_OF(depth_formats); i++) {
        open_canvas(8, 3, .depth_format = depth_formats[i], .clear_depth.depthStencil = {0.25F});
        use_pipeline(DEPTH(0, VK_FALSE), .dynamic = {VK_DYNAMIC_STATE_DEPTH_COMPARE_OP});
        for (VkCompareOp op = VK_COMPARE_OP_NEVER; op <= VK_COMPARE_OP_ALWAYS; op++) {
            vkCmdSetDepthCompareOp(gpu.commands, op);
            for (uint32_t row = 0; row < 3; row++) {
                bind_vertices(rectangle(op, row, op + 1.0F, row + 1.0F, (row + 1.0F) / 8, 1));
                vkCmdDraw(gpu.commands, 6, 1, 0, 0);
            }
        }
        assert_picture(".1.1.1.1"
                       "..11..11"
                       "....1111");
    }
}

TEST(the_nearest_of_many_rectangles_shows)
{
    enum { SIDE = 128, COUNT = 300 };
    float *nearest = scratch(SIDE * SIDE * sizeof *nearest);
    Vertex(*vertices)[6] = scratch(COUNT * sizeof *vertices);
    uint64_t seed = 1;
    for (uint32_t i = 0; i < COUNT; i++) {
        uint32_t left = random_below(&seed, SIDE), top = random_below(&seed, SIDE),
                 side = random_below(&seed, 50);
        float z = (float)random_below(&seed, 1024) / 1024;
        memcpy(vertices[i], rectangle(left, top, left + side, top + side, z, z).at, sizeof vertices[i]);
        for (uint32_t y = top; y < MIN(top + side, SIDE); y++)
            for (uint32_t x = left; x < MIN(left + side, SIDE); x++)
                nearest[y * SIDE + x] = MAX(nearest[y * SIDE + x], z);
    }
    open_canvas(SIDE, SIDE, .depth_format = VK_FORMAT_D32_SFLOAT);
    draw(((Vertices){*vertices, 6 * COUNT}), DEPTH(VK_COMPARE_OP_GREATER, VK_TRUE));
    harness_assert_floats(close_canvas(), 1e-6F, nearest, SIDE * SIDE, __FILE__, __LINE__);
    harness_assert_floats(read_image(canvas.depth), 1e-6F, nearest, SIDE * SIDE, __FILE__, __LINE__);
}

TEST(one_unit_of_bias_always_counts)
{
    Vertices slope = VERTICES({0, 0, 0.1F, 1}, {100, 0, 0.7F, 1}, {0, 100, 0.39F, 1}, {100, 100, 0.99F, 1});
    for (size_t i = 0; i < COUNT_OF(depth_formats); i++) {
        open_canvas(100, 100, .depth_format = depth_formats[i]);
        draw(slope, .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP, DEPTH(VK_COMPARE_OP_ALWAYS, VK_TRUE));
        for (uint32_t bias = 0; bias < 2; bias++)
            draw(slope, .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP,
                 DEPTH(VK_COMPARE_OP_GREATER, VK_FALSE), ADDING,
                 .rasterization = {.depthBiasEnable = VK_TRUE, .depthBiasConstantFactor = (float)bias});
        assert_filled(2);
    }
}

TEST(many_units_of_bias_stay_close_to_as_many_steps)
{
    open_canvas(1, 1, .depth_format = VK_FORMAT_D16_UNORM);
    draw(rectangle(0, 0, 1, 1, 0.25F, 1), DEPTH(VK_COMPARE_OP_ALWAYS, VK_TRUE),
         .rasterization = {.depthBiasEnable = VK_TRUE, .depthBiasConstantFactor = 16384});
    close_canvas();
    assert_in_range(*(uint16_t *)read_image(canvas.depth), 2 * 16384, 2 * 16384 + 16384 / 100);
}

TEST(bias_follows_the_slope_up_to_its_clamp)
{
    open_canvas(2, 1, .depth_format = VK_FORMAT_D32_SFLOAT);
    for (uint32_t x = 0; x < 2; x++)
        draw(VERTICES({x, 0, 0}, {x + 1.0F, 0, 0}, {x, 4, 0.5F}), DEPTH(VK_COMPARE_OP_ALWAYS, VK_TRUE),
             .rasterization = {
                 .depthBiasEnable = VK_TRUE, .depthBiasSlopeFactor = 2, .depthBiasClamp = x / 8.0F});
    close_canvas();
    assert_floats(read_image(canvas.depth), 1e-6F, 0.0625F + 0.25F, 0.0625F + 0.125F);
}

TEST(shaders_discard_and_replace_depth_unless_tests_are_early)
{
    const char *body = R"(
        layout(location = 0) out float color;
        void main() { if (gl_FragCoord.x < 1) discard; color = 1; gl_FragDepth = gl_FragCoord.x / 4; })";
    open_canvas(4, 2, .depth_format = VK_FORMAT_D32_SFLOAT, .clear_depth.depthStencil = {0.75F});
    draw(rectangle(0, 0, 4, 1, 0.5F, 0), DEPTH(VK_COMPARE_OP_LESS, VK_TRUE), .fragment = body);
    draw(rectangle(0, 1, 4, 2, 0.5F, 0), DEPTH(VK_COMPARE_OP_LESS, VK_TRUE),
         .fragment = R"(layout(early_fragment_tests) in;
                        layout(location = 0) out float color;
                        void main() { if (gl_FragCoord.x < 1) discard; color = 1; })");
    assert_picture(".11."
                   ".111");
    assert_floats(read_image(canvas.depth), 0, 0.75F, 0.375F, 0.625F, 0.75F, 0.5F, 0.5F, 0.5F, 0.5F);
}

TEST(depth_bounds_look_at_what_is_stored)
{
    open_canvas(4, 1, .depth_format = VK_FORMAT_D16_UNORM);
    draw(VERTICES({0, 0, 0}, {4, 0, 1}, {0, 99, 0}), DEPTH(VK_COMPARE_OP_ALWAYS, VK_TRUE));
    draw(rectangle(0, 0, 4, 1, 0, 1), .depth_stencil = {.depthBoundsTestEnable = VK_TRUE,
                                                        .minDepthBounds = 0.25F,
                                                        .maxDepthBounds = 0.75F});
    assert_picture(".11.");
}

static void draw_stencilled(Vertices vertices, VkStencilOpState state, VkCompareOp depth_op)
{
    draw(vertices, .depth_stencil = {.depthTestEnable = VK_TRUE,
                                     .depthCompareOp = depth_op,
                                     .stencilTestEnable = VK_TRUE,
                                     .front = state,
                                     .back = state});
}

TEST(each_stencil_operation)
{
    const uint8_t expected[][8] = {{0, 0, 9, 1, 0, 255, 1, 255}, {255, 0, 9, 255, 254, 0, 0, 254}};
    for (uint32_t i = 0; i < COUNT_OF(expected); i++) {
        open_canvas(8, 1, .depth_format = VK_FORMAT_D24_UNORM_S8_UINT,
                    .clear_depth.depthStencil = {0, 255 * i});
        for (VkStencilOp op = VK_STENCIL_OP_KEEP; op <= VK_STENCIL_OP_DECREMENT_AND_WRAP; op++)
            draw_stencilled(
                rectangle(op, 0, op + 1.0F, 1, 0, 1),
                (VkStencilOpState){
                    .passOp = op, .compareOp = VK_COMPARE_OP_ALWAYS, .writeMask = 255, .reference = 9},
                VK_COMPARE_OP_ALWAYS);
        assert_filled(1);
        assert_memory_equal(read_image(canvas.depth, .aspect = VK_IMAGE_ASPECT_STENCIL_BIT), expected[i], 8);
    }
}

TEST(stencil_masks_and_the_three_outcomes)
{
    open_canvas(3, 1, .depth_format = VK_FORMAT_D32_SFLOAT_S8_UINT, .clear_depth.depthStencil = {0, 0x35});
    VkStencilOpState masked = {.failOp = VK_STENCIL_OP_ZERO,
                               .passOp = VK_STENCIL_OP_INVERT,
                               .depthFailOp = VK_STENCIL_OP_REPLACE,
                               .compareOp = VK_COMPARE_OP_EQUAL,
                               .compareMask = 0x0f,
                               .writeMask = 0xf0,
                               .reference = 0x75};
    draw_stencilled(rectangle(0, 0, 1, 1, 0, 1), masked, VK_COMPARE_OP_ALWAYS);
    draw_stencilled(rectangle(1, 0, 2, 1, 0, 1), masked, VK_COMPARE_OP_NEVER);
    masked.compareMask = 0xff;
    draw_stencilled(rectangle(2, 0, 3, 1, 0, 1), masked, VK_COMPARE_OP_ALWAYS);
    assert_picture("1..");
    assert_memory_equal(read_image(canvas.depth, .aspect = VK_IMAGE_ASPECT_STENCIL_BIT), "\xc5\x75\x05", 3);
}

TEST(each_face_has_its_own_stencil_state)
{
    VkStencilOpState front = {
        .passOp = VK_STENCIL_OP_INCREMENT_AND_WRAP, .compareOp = VK_COMPARE_OP_ALWAYS, .writeMask = 255};
    VkStencilOpState back = front;
    back.passOp = VK_STENCIL_OP_DECREMENT_AND_WRAP;
    open_canvas(2, 1, .depth_format = VK_FORMAT_S8_UINT);
    draw(VERTICES({0, 0}, {1, 0}, {0.5F, 1}, {1, 0}, {1.5F, 1}, {2, 0}),
         .depth_stencil = {.stencilTestEnable = VK_TRUE, .front = front, .back = back});
    close_canvas();
    assert_memory_equal(read_image(canvas.depth), "\xff\x01", 2);
}
