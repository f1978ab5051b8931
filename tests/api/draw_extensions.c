/* The commands that OpenGL layers draw with. Most tests watch their vertices through transform feedback. */
#include "harness.h"

static const char index_shader[] = R"(
    layout(location = 0, xfb_buffer = 0, xfb_offset = 0) out uint value;
    void main()
    {
        value = 100 * gl_DrawID + gl_VertexIndex;
        gl_PointSize = 1;
    })";

static Buffer make_capture_buffer(uint32_t words)
{
    return make_buffer(.size = words * sizeof(uint32_t),
                       .usage = VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT);
}

static void begin_points(const char *shader, VkDynamicState dynamic)
{
    bind_pipeline(make_graphics_pipeline(.vertex = shader, .points = true,
                                         .rasterization.rasterizerDiscardEnable = true,
                                         .colors = {VK_FORMAT_R8G8B8A8_UNORM}, .dynamic = {dynamic}));
    begin_rendering(.colors[0].image = make_image(.width = 1, .height = 1));
}

/* `counter` may be null. */
static void begin_capture(Buffer into, VkBuffer counter)
{
    GPU_COMMAND(vkCmdBindTransformFeedbackBuffersEXT)(gpu.commands, 0, 1, &into.handle, &(VkDeviceSize){0},
                                                      NULL);
    GPU_COMMAND(vkCmdBeginTransformFeedbackEXT)(gpu.commands, 0, 1, &counter, NULL);
}

static void end_capture(VkBuffer counter)
{
    GPU_COMMAND(vkCmdEndTransformFeedbackEXT)(gpu.commands, 0, 1, &counter, NULL);
}

static void finish(void)
{
    end_rendering();
    submit();
}

TEST(capture_pauses_resumes_and_feeds_a_draw)
{
    reopen_gpu(.extensions = {"VK_EXT_transform_feedback"});
    Buffer captured = make_capture_buffer(6), replayed = make_capture_buffer(6);
    Buffer counter =
        make_buffer(.size = 4, .usage = VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_COUNTER_BUFFER_BIT_EXT |
                                        VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
    begin_points(index_shader, 0);
    begin_capture(captured, VK_NULL_HANDLE);
    vkCmdDraw(gpu.commands, 2, 1, 10, 0);
    end_capture(counter.handle);
    vkCmdDraw(gpu.commands, 1, 1, 20, 0);
    end_rendering();

    begin_points(index_shader, 0);
    begin_capture(captured, counter.handle);
    vkCmdDraw(gpu.commands, 3, 1, 30, 0);
    end_capture(counter.handle);
    end_rendering();

    begin_points(index_shader, 0);
    begin_capture(replayed, VK_NULL_HANDLE);
    GPU_COMMAND(vkCmdDrawIndirectByteCountEXT)(gpu.commands, 1, 0, counter.handle, 0, 4, 4);
    end_capture(VK_NULL_HANDLE);
    finish();
    assert_words(captured.data, 10, 11, 30, 31, 32, 0);
    assert_words(counter.data, 20);
    assert_words(replayed.data, 0, 1, 2, 3, 0, 0);
}

TEST(stream_queries_count_only_their_own_draws)
{
    reopen_gpu(.extensions = {"VK_EXT_transform_feedback", "VK_EXT_primitives_generated_query"});
    VkQueryPool captures = make_query_pool(VK_QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT, 0, 1);
    VkQueryPool generated = make_query_pool(VK_QUERY_TYPE_PRIMITIVES_GENERATED_EXT, 0, 1);
    begin_points(index_shader, 0);
    vkCmdBeginQuery(gpu.commands, generated, 0, 0);
    vkCmdDraw(gpu.commands, 100, 1, 0, 0);
    begin_capture(make_capture_buffer(4), VK_NULL_HANDLE);
    vkCmdDraw(gpu.commands, 1, 1, 0, 0);
    vkCmdBeginQuery(gpu.commands, captures, 0, 0);
    vkCmdDraw(gpu.commands, 7, 1, 0, 0);
    vkCmdEndQuery(gpu.commands, generated, 0);
    vkCmdDraw(gpu.commands, 2, 1, 0, 0);
    vkCmdEndQuery(gpu.commands, captures, 0);
    end_capture(VK_NULL_HANDLE);
    finish();

    uint32_t results[3];
    VK(vkGetQueryPoolResults(gpu.device, captures, 0, 1, 8, results, 8, 0));
    VK(vkGetQueryPoolResults(gpu.device, generated, 0, 1, 4, results + 2, 4, 0));
    assert_words(results, 3, 9, 108);
}

TEST(a_predicate_is_read_at_execution_and_may_be_inverted)
{
    reopen_gpu(.extensions = {"VK_EXT_transform_feedback", "VK_EXT_conditional_rendering"});
    Buffer captured = make_capture_buffer(4);
    Buffer predicates = make_buffer(.size = 8, .usage = VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT);
    begin_points(index_shader, 0);
    begin_capture(captured, VK_NULL_HANDLE);
    for (uint32_t draw = 0; draw < 4; draw++) {
        VkConditionalRenderingBeginInfoEXT info = {VK_STRUCTURE_TYPE_CONDITIONAL_RENDERING_BEGIN_INFO_EXT,
                                                   NULL, predicates.handle, draw % 2 * sizeof(uint32_t),
                                                   draw < 2 ? 0 : VK_CONDITIONAL_RENDERING_INVERTED_BIT_EXT};
        GPU_COMMAND(vkCmdBeginConditionalRenderingEXT)(gpu.commands, &info);
        vkCmdDraw(gpu.commands, 1, 1, 10 + draw, 0);
        GPU_COMMAND(vkCmdEndConditionalRenderingEXT)(gpu.commands);
    }
    vkCmdDraw(gpu.commands, 1, 1, 14, 0);
    end_capture(VK_NULL_HANDLE);
    ((uint32_t *)predicates.data)[1] = 0x100;
    finish();
    assert_words(captured.data, 11, 12, 14, 0);
}

TEST(a_multi_draw_numbers_its_draws_over_byte_indices)
{
    reopen_gpu(.extensions = {"VK_EXT_transform_feedback", "VK_EXT_multi_draw", "VK_EXT_index_type_uint8"});
    Buffer captured = make_capture_buffer(6),
           indices = make_buffer(.size = 4, .data = (uint8_t[]){7, 5, 3, 1});
    const VkMultiDrawIndexedInfoEXT draws[] = {{0, 2, 10}, {0, 0, 0}, {3, 1, 20}};
    vkCmdBindIndexBuffer(gpu.commands, indices.handle, 0, VK_INDEX_TYPE_UINT8_EXT);
    begin_points(index_shader, 0);
    begin_capture(captured, VK_NULL_HANDLE);
    GPU_COMMAND(vkCmdDrawMultiIndexedEXT)(gpu.commands, 3, draws, 1, 0, sizeof *draws, NULL);
    GPU_COMMAND(vkCmdDrawMultiIndexedEXT)(gpu.commands, 3, draws, 1, 0, sizeof *draws, &(int32_t){40});
    end_capture(VK_NULL_HANDLE);
    finish();
    assert_words(captured.data, 17, 15, 221, 47, 45, 241);
}

TEST(vertex_input_and_its_divisor_change_between_draws)
{
    reopen_gpu(.extensions = {"VK_EXT_transform_feedback", "VK_EXT_vertex_input_dynamic_state",
                              "VK_EXT_vertex_attribute_divisor"});
    Buffer captured = make_capture_buffer(9),
           vertices = make_buffer(.size = 24, .data = (uint32_t[]){1, 2, 3, 4, 5, 6});
    vkCmdBindVertexBuffers(gpu.commands, 3, 1, &vertices.handle, &(VkDeviceSize){0});
    begin_points(R"(
        layout(location = 0) in uint given;
        layout(location = 0, xfb_buffer = 0, xfb_offset = 0) out uint value;
        void main() { value = given; gl_PointSize = 1; })",
                 VK_DYNAMIC_STATE_VERTEX_INPUT_EXT);
    begin_capture(captured, VK_NULL_HANDLE);
    for (uint32_t divisor = 0; divisor < 3; divisor++) {
        VkVertexInputBindingDescription2EXT binding = {
            VK_STRUCTURE_TYPE_VERTEX_INPUT_BINDING_DESCRIPTION_2_EXT,
            NULL,
            3,
            8,
            VK_VERTEX_INPUT_RATE_INSTANCE,
            divisor};
        VkVertexInputAttributeDescription2EXT attribute = {
            VK_STRUCTURE_TYPE_VERTEX_INPUT_ATTRIBUTE_DESCRIPTION_2_EXT,
            NULL,
            0,
            3,
            VK_FORMAT_R32_UINT,
            divisor % 2 * 4};
        GPU_COMMAND(vkCmdSetVertexInputEXT)(gpu.commands, 1, &binding, 1, &attribute);
        vkCmdDraw(gpu.commands, 1, 3, 0, 0);
    }
    end_capture(VK_NULL_HANDLE);
    finish();
    assert_words(captured.data, 1, 1, 1, 2, 4, 6, 1, 1, 3);
}

TEST(a_custom_border_follows_the_swizzle_of_a_slice_of_a_volume)
{
    reopen_gpu(.extensions = {"VK_EXT_custom_border_color", "VK_EXT_border_color_swizzle",
                              "VK_EXT_image_2d_view_of_3d"});
    Image volume = make_image(.format = VK_FORMAT_R32G32_SFLOAT, .width = 1, .height = 1, .depth = 2,
                              .flags = VK_IMAGE_CREATE_2D_VIEW_COMPATIBLE_BIT_EXT,
                              .data = (float[]){1, 2, 3, 4}, .size = 16);
    VkImageView slice = make_view(volume, .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                  .components = {VK_COMPONENT_SWIZZLE_G, VK_COMPONENT_SWIZZLE_R},
                                  .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 1, 1});
    VkSamplerCustomBorderColorCreateInfoEXT border = {
        VK_STRUCTURE_TYPE_SAMPLER_CUSTOM_BORDER_COLOR_CREATE_INFO_EXT, .customBorderColor = {{5, 6, 7, 8}}};
    VkSampler sampler =
        make_sampler(.pNext = &border, .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER,
                     .borderColor = VK_BORDER_COLOR_FLOAT_CUSTOM_EXT);
    Buffer out = make_buffer(.size = 16);
    run_compute(R"(
        layout(binding = 0) buffer Out { vec2 inside, outside; };
        layout(binding = 1) uniform sampler2D slice;
        void main()
        {
            inside = textureLod(slice, vec2(0.5), 0).xy;
            outside = textureLod(slice, vec2(2), 0).xy;
        })",
                .bindings = {storage_buffer(out), sampled(slice, sampler)});
    assert_floats(out.data, 0, 4, 3, 6, 5);
}
