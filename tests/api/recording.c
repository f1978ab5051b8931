/* Each draw and dispatch sees the state that was bound when it was recorded. */
#include "harness.h"

static const char pushed_color_shader[] = R"(
    layout(push_constant) uniform Constants { uint value; };
    layout(location = 0) out uint color;
    void main() { color = value; })";

static Image make_row(uint32_t width)
{
    return make_image(.format = VK_FORMAT_R32_UINT, .width = width, .height = 1);
}

static void draw_pixel(Pipeline pipeline, int32_t x, uint32_t value)
{
    vkCmdSetScissor(gpu.commands, 0, 1, &(VkRect2D){{x, 0}, {1, 1}});
    push_constants(pipeline, &value, sizeof value);
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
}

TEST(dynamic_state_applies_only_where_the_pipeline_asks)
{
    Image target = make_row(4);
    Pipeline fixed = make_graphics_pipeline(.vertex = covering_vertex_shader, .fragment = pushed_color_shader,
                                            .colors = {target.format});
    Pipeline dynamic =
        make_graphics_pipeline(.vertex = covering_vertex_shader, .fragment = pushed_color_shader,
                               .colors = {target.format}, .dynamic = {VK_DYNAMIC_STATE_CULL_MODE});
    begin_rendering(.colors[0].image = target);
    bind_pipeline(dynamic);
    vkCmdSetCullMode(gpu.commands, VK_CULL_MODE_NONE);
    draw_pixel(dynamic, 0, 1);
    vkCmdSetCullMode(gpu.commands, VK_CULL_MODE_FRONT_AND_BACK);
    draw_pixel(dynamic, 1, 2);
    bind_pipeline(fixed);
    draw_pixel(fixed, 2, 3);
    draw_pixel(fixed, 3, 4);
    end_rendering();
    assert_words(read_image(target), 1, 0, 3, 4);
}

TEST(an_indirect_count_is_read_at_execution)
{
    Image target = make_row(1);
    const VkDrawIndirectCommand draws[] = {{3, 1, 0, 5}, {3, 1, 0, 6}, {3, 1, 0, 7}};
    Buffer records = make_buffer(.size = sizeof draws, .data = draws), count = make_buffer(.size = 4);
    bind_pipeline(make_graphics_pipeline(.vertex = R"(
        layout(location = 0) out uint value;
        void main()
        {
            value = 10 * gl_DrawID + gl_InstanceIndex;
            gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4 - 1, 0, 1);
        })",
                                         .fragment = R"(
        layout(location = 0) flat in uint value;
        layout(location = 0) out uint color;
        void main() { color = value; })",
                                         .colors = {target.format}));
    begin_rendering(.colors[0].image = target);
    vkCmdDrawIndirectCount(gpu.commands, records.handle, 0, count.handle, 0, 3, sizeof *draws);
    end_rendering();
    *(uint32_t *)count.data = 2;
    assert_words(read_image(target), 16);
}

TEST(an_occlusion_query_counts_its_own_draws_in_every_view)
{
    Image target = make_image(.format = VK_FORMAT_R32_UINT, .width = 4, .height = 1, .layers = 2);
    Pipeline pipeline =
        make_graphics_pipeline(.vertex = covering_vertex_shader, .fragment = pushed_color_shader,
                               .colors = {target.format}, .view_mask = 3);
    VkQueryPool pool = make_query_pool(VK_QUERY_TYPE_OCCLUSION, 0, 2);
    Buffer results = make_buffer(.size = 16);
    bind_pipeline(pipeline);
    begin_rendering(.colors[0].image = target, .view_mask = 3);
    draw_pixel(pipeline, 0, 1);
    vkCmdBeginQuery(gpu.commands, pool, 0, VK_QUERY_CONTROL_PRECISE_BIT);
    draw_pixel(pipeline, 1, 1);
    draw_pixel(pipeline, 2, 1);
    vkCmdEndQuery(gpu.commands, pool, 0);
    draw_pixel(pipeline, 3, 1);
    end_rendering();
    vkCmdCopyQueryPoolResults(gpu.commands, pool, 0, 2, results.handle, 0, 8,
                              VK_QUERY_RESULT_WAIT_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT);
    submit();
    assert_words(results.data, 4, 1, 0, 1);
}

TEST(a_secondary_runs_each_time_and_is_counted)
{
    Buffer out = make_buffer(.size = 16);
    Set set = make_set(storage_buffer(out));
    Pipeline pipeline = make_compute_pipeline(.shader = R"(
        layout(local_size_x = 2) in;
        layout(binding = 0) buffer Out { uint words[]; };
        void main() { atomicAdd(words[gl_GlobalInvocationID.x], 1); })",
                                              .sets = {set.layout});
    VkQueryPipelineStatisticFlags statistics = VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT;

    VkCommandBuffer secondary;
    VkCommandBufferAllocateInfo info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, NULL,
                                        gpu.command_pool, VK_COMMAND_BUFFER_LEVEL_SECONDARY, 1};
    VK(vkAllocateCommandBuffers(gpu.device, &info, &secondary));
    VkCommandBufferInheritanceInfo inherited = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO,
                                                .pipelineStatistics = statistics};
    VK(vkBeginCommandBuffer(
        secondary, &(VkCommandBufferBeginInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, NULL,
                                               VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT, &inherited}));
    vkCmdBindPipeline(secondary, pipeline.bind_point, pipeline.handle);
    vkCmdBindDescriptorSets(secondary, pipeline.bind_point, pipeline.layout, 0, 1, &set.handle, 0, NULL);
    vkCmdDispatch(secondary, 2, 1, 1);
    VK(vkEndCommandBuffer(secondary));

    VkQueryPool pool = make_query_pool(VK_QUERY_TYPE_PIPELINE_STATISTICS, statistics, 1);
    vkCmdBeginQuery(gpu.commands, pool, 0, 0);
    vkCmdExecuteCommands(gpu.commands, 3, (VkCommandBuffer[]){secondary, secondary, secondary});
    vkCmdEndQuery(gpu.commands, pool, 0);
    submit();
    uint32_t invocations;
    VK(vkGetQueryPoolResults(gpu.device, pool, 0, 1, 4, &invocations, 4, VK_QUERY_RESULT_WAIT_BIT));
    assert_int_equal(invocations, 12);
    assert_words(out.data, 3, 3, 3, 3);
}

/* Vulkan allows one at a time, but Zink has several active. */
TEST(statistics_queries_may_overlap)
{
    tolerate("vkCmdBeginQuery-queryPool");
    VkQueryPool pool = make_query_pool(VK_QUERY_TYPE_PIPELINE_STATISTICS,
                                       VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT, 2);
    Pipeline pipeline = make_compute_pipeline(.shader = "void main() {}");
    vkCmdBindPipeline(gpu.commands, pipeline.bind_point, pipeline.handle);
    vkCmdBeginQuery(gpu.commands, pool, 0, 0);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    vkCmdBeginQuery(gpu.commands, pool, 1, 0);
    vkCmdDispatch(gpu.commands, 2, 1, 1);
    vkCmdEndQuery(gpu.commands, pool, 0);
    vkCmdDispatch(gpu.commands, 4, 1, 1);
    vkCmdEndQuery(gpu.commands, pool, 1);
    submit();
    uint32_t counts[2];
    VK(vkGetQueryPoolResults(gpu.device, pool, 0, 2, sizeof counts, counts, 4, VK_QUERY_RESULT_WAIT_BIT));
    assert_words(counts, 3, 6);
}
