/* Pipeline libraries, the later dynamic states, and what tools can read about a pipeline. */
#include "harness.h"

static const char white_shader[] = R"(
    layout(location = 0) out vec4 first;
    layout(location = 1) out vec4 second;
    void main() { first = second = vec4(1); })";

static void draw_pixel(int32_t x)
{
    vkCmdSetScissor(gpu.commands, 0, 1, &(VkRect2D){{x, 0}, {1, 1}});
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
}

#define SUBSET(name)                                                                                \
    .flags = VK_PIPELINE_CREATE_LIBRARY_BIT_KHR, .chain = &(VkGraphicsPipelineLibraryCreateInfoEXT) \
    {                                                                                               \
        VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT, NULL,                          \
            VK_GRAPHICS_PIPELINE_LIBRARY_##name##_BIT_EXT                                           \
    }

TEST(linking_takes_each_subset_from_its_own_library_and_compiles_nothing)
{
    reopen_gpu(.extensions = {"VK_KHR_pipeline_library", "VK_EXT_graphics_pipeline_library"});
    Pipeline geometry = make_graphics_pipeline(SUBSET(PRE_RASTERIZATION_SHADERS),
                                               .vertex = covering_vertex_shader, .points = true);
    VkPipeline libraries[] = {
        make_graphics_pipeline(SUBSET(VERTEX_INPUT_INTERFACE),
                               .dynamic = {VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE})
            .handle,
        geometry.handle,
        make_graphics_pipeline(SUBSET(FRAGMENT_SHADER), .rasterization.cullMode = VK_CULL_MODE_FRONT_AND_BACK,
                               .fragment = R"(
            layout(location = 0) in vec2 uv;
            layout(location = 0) out float color;
            void main() { color = uv.x; })")
            .handle,
        make_graphics_pipeline(SUBSET(FRAGMENT_OUTPUT_INTERFACE), .colors = {VK_FORMAT_R32_SFLOAT},
                               .dynamic = {VK_DYNAMIC_STATE_BLEND_CONSTANTS},
                               .blend[0] = {true, VK_BLEND_FACTOR_CONSTANT_COLOR})
            .handle,
    };
    VkGraphicsPipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
        .pNext = &(VkPipelineLibraryCreateInfoKHR){VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR, NULL,
                                                   COUNT_OF(libraries), libraries},
        .flags = VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT,
        .layout = geometry.layout,
    };
    Pipeline linked = geometry;
    VK(vkCreateGraphicsPipelines(gpu.device, VK_NULL_HANDLE, 1, &info, NULL, &linked.handle));
    gpu_own(VK_OBJECT_TYPE_PIPELINE, linked.handle);

    Image target = make_image(.format = VK_FORMAT_R32_SFLOAT, .width = 2, .height = 1);
    vkCmdSetRasterizerDiscardEnable(gpu.commands, true);
    bind_pipeline(linked);
    vkCmdSetBlendConstants(gpu.commands, (float[4]){4});
    begin_rendering(.colors[0].image = target);
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
    end_rendering();
    assert_floats(read_image(target), 1e-5F, 1, 3);
}

TEST(write_masks_and_enables_are_dynamic_for_each_attachment)
{
    reopen_gpu(.extensions = {"VK_EXT_extended_dynamic_state3", "VK_EXT_color_write_enable"});
    Image first = make_image(.width = 2, .height = 1), second = make_image(.width = 2, .height = 1);
    bind_pipeline(make_graphics_pipeline(.vertex = covering_vertex_shader, .fragment = white_shader,
                                         .colors = {first.format, second.format},
                                         .dynamic = {VK_DYNAMIC_STATE_COLOR_WRITE_MASK_EXT,
                                                     VK_DYNAMIC_STATE_COLOR_WRITE_ENABLE_EXT}));
    begin_rendering(.colors = {{first}, {second}});
    GPU_COMMAND(vkCmdSetColorWriteMaskEXT)(
        gpu.commands, 0, 2, (VkColorComponentFlags[]){VK_COLOR_COMPONENT_R_BIT, VK_COLOR_COMPONENT_G_BIT});
    GPU_COMMAND(vkCmdSetColorWriteEnableEXT)(gpu.commands, 2, (VkBool32[]){true, true});
    draw_pixel(0);
    GPU_COMMAND(vkCmdSetColorWriteMaskEXT)(gpu.commands, 1, 1,
                                           &(VkColorComponentFlags){VK_COLOR_COMPONENT_B_BIT});
    GPU_COMMAND(vkCmdSetColorWriteEnableEXT)(gpu.commands, 2, (VkBool32[]){false, true});
    draw_pixel(1);
    end_rendering();
    assert_words(read_image(first), 0xff, 0);
    assert_words(read_image(second), 0xff00, 0xff0000);
}

TEST(depth_clipping_follows_a_dynamic_clamp)
{
    reopen_gpu(.extensions = {"VK_EXT_extended_dynamic_state3"});
    Image first = make_image(.width = 2, .height = 1), second = make_image(.width = 2, .height = 1);
    bind_pipeline(make_graphics_pipeline(.vertex = R"(
        void main() { gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4 - 1, 2, 1); })",
                                         .fragment = white_shader, .colors = {first.format, second.format},
                                         .dynamic = {VK_DYNAMIC_STATE_DEPTH_CLAMP_ENABLE_EXT}));
    begin_rendering(.colors = {{first}, {second}});
    for (int32_t clamps = 0; clamps < 2; clamps++) {
        GPU_COMMAND(vkCmdSetDepthClampEnableEXT)(gpu.commands, clamps);
        draw_pixel(clamps);
    }
    end_rendering();
    assert_words(read_image(first), 0, UINT32_MAX);
}

TEST(a_pipeline_shows_its_ir_and_assembly)
{
    reopen_gpu(.extensions = {"VK_KHR_pipeline_executable_properties"});
    Pipeline pipeline =
        make_compute_pipeline(.shader = R"(
        layout(binding = 0) buffer Out { uint word; };
        void main() { word = 987654321; })",
                              .sets = {make_set(storage_buffer(make_buffer(.size = 4))).layout},
                              .flags = VK_PIPELINE_CREATE_CAPTURE_INTERNAL_REPRESENTATIONS_BIT_KHR);
    VkPipelineExecutableInfoKHR info = {VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_INFO_KHR, NULL,
                                        pipeline.handle};
    PFN_vkGetPipelineExecutableInternalRepresentationsKHR get =
        GPU_COMMAND(vkGetPipelineExecutableInternalRepresentationsKHR);
    const VkStructureType type = VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_INTERNAL_REPRESENTATION_KHR;
    VkPipelineExecutableInternalRepresentationKHR texts[2] = {{type}, {type}};
    uint32_t count = COUNT_OF(texts);
    VK(get(gpu.device, &info, &count, texts));
    assert_int_equal(count, 2);
    for (uint32_t index = 0; index < count; index++)
        texts[index].pData = scratch(texts[index].dataSize);
    VK(get(gpu.device, &info, &count, texts));
    for (uint32_t index = 0; index < count; index++)
        assert_non_null(strstr(texts[index].pData, "987654321"));
    assert_non_null(strstr(texts[1].pData, "ret"));

    texts[0].dataSize = 4;
    assert_int_equal(get(gpu.device, &info, &count, texts), VK_INCOMPLETE);
    assert_int_equal(strlen(texts[0].pData), 3);
}
