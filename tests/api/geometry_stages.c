/* Tessellation and geometry shaders. */
#include "canvas.h"

/* Patches are rectangles, as two corners. The first one's value is the level, and z is handed on. */
static const char control_shader[] = R"(
    layout(vertices = 2) out;
    layout(location = 0) in float level[];
    layout(location = 0) patch out float sum;
    layout(location = 1) out float depths[];
    void main()
    {
        gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
        depths[gl_InvocationID] = gl_in[gl_InvocationID].gl_Position.z;
        barrier();
        if (gl_InvocationID == 0) {
            sum = 8 * (depths[0] + depths[1]);
            gl_TessLevelOuter = float[](level[0], level[1], level[0], level[1]);
            gl_TessLevelInner = float[](level[0], level[1]);
        }
    })";

static const char *evaluation_shader(const char *layout)
{
    return text(R"(
        layout(%s) in;
        layout(location = 0) patch in float sum;
        layout(location = 1) in float depths[];
        layout(location = 0) out float value;
        void main()
        {
            gl_Position = vec4(mix(gl_in[0].gl_Position.xy, gl_in[1].gl_Position.xy, gl_TessCoord.xy), 0, 1);
            gl_PointSize = 1;
            value = sum;
        })",
                layout);
}

#define TESSELLATED(layout) \
    .patch_size = 2, .tess_control = control_shader, .tess_evaluation = evaluation_shader(layout)

TEST(tessellated_domains_are_covered_once)
{
    const char *const spacings[] = {"equal_spacing", "fractional_even_spacing", "fractional_odd_spacing"};
    const float levels[][2] = {{1, 1}, {1, 4.3F}, {7.6F, 2}, {64, 33}};
    for (size_t i = 0; i < COUNT_OF(spacings); i++) {
        open_canvas(128, 128);
        for (size_t j = 0; j < COUNT_OF(levels); j++) {
            draw(VERTICES({0, 0, 0.125F, levels[j][0]}, {128, 128, 0, levels[j][1]}),
                 TESSELLATED(text("quads, %s", spacings[i])), ADDING);
            draw(VERTICES({0, 0, 0, levels[j][0]}, {256, 256, 0.125F, levels[j][1]}),
                 TESSELLATED(text("triangles, %s", spacings[i])), ADDING);
        }
        assert_filled(8);
    }
}

TEST(point_mode_shows_each_vertex_once_and_level_zero_drops_a_patch)
{
    open_canvas(8, 4);
    draw(VERTICES({0.5F, 0.5F, 0.125F, 2}, {4.5F, 2.5F, 0.25F, 2}, {6.5F, 0.5F, 1, 0}, {7.5F, 3.5F, 0, 2}),
         TESSELLATED("quads, point_mode"), ADDING);
    assert_picture("3.3.3..."
                   "3.3.3..."
                   "3.3.3..."
                   "........");
}

TEST(isolines_leave_out_the_far_edge)
{
    open_canvas(4, 6);
    draw(VERTICES({0, 0.5F, 0.125F, 2}, {4, 4.5F, 0, 4}), TESSELLATED("isolines"), ADDING);
    assert_picture("1111"
                   "...."
                   "1111"
                   "...."
                   "...."
                   "....");
}

TEST(the_winding_mode_decides_the_facing)
{
    open_canvas(2, 1);
    draw(VERTICES({0, 0, 0.125F, 3}, {1, 1, 0, 3}), TESSELLATED("quads, ccw"),
         .rasterization.cullMode = VK_CULL_MODE_BACK_BIT);
    draw(VERTICES({1, 0, 0.125F, 3}, {2, 1, 0, 3}), TESSELLATED("quads, cw"),
         .rasterization.cullMode = VK_CULL_MODE_BACK_BIT);
    assert_picture("1.");
}

/* HLSL front ends decorate it so. */
TEST(patch_on_the_domain_coordinate_is_ignored)
{
    tolerate("UNASSIGNED-CoreValidation-Shader");
    open_canvas(8, 8);
    draw(VERTICES({0, 0, 0, 3}, {0, 0, 0, 3}), .patch_size = 2, .tess_control = control_shader,
         .fragment = "layout(location = 0) out float color; void main() { color = 1; }",
         .tess_evaluation = R"(
                     OpCapability Tessellation
                     OpMemoryModel Logical GLSL450
                     OpEntryPoint TessellationEvaluation %main "main" %coordinate %position
                     OpExecutionMode %main Quads
                     OpExecutionMode %main SpacingEqual
                     OpExecutionMode %main VertexOrderCw
                     OpDecorate %coordinate BuiltIn TessCoord
                     OpDecorate %coordinate Patch
                     OpDecorate %position BuiltIn Position
             %void = OpTypeVoid
         %function = OpTypeFunction %void
            %float = OpTypeFloat 32
             %vec3 = OpTypeVector %float 3
             %vec4 = OpTypeVector %float 4
            %input = OpTypePointer Input %vec3
           %output = OpTypePointer Output %vec4
             %zero = OpConstant %float 0
              %one = OpConstant %float 1
           %offset = OpConstantComposite %vec4 %one %one %zero %zero
       %coordinate = OpVariable %input Input
         %position = OpVariable %output Output
             %main = OpFunction %void None %function
            %entry = OpLabel
              %uvw = OpLoad %vec3 %coordinate
          %doubled = OpFAdd %vec3 %uvw %uvw
           %padded = OpCompositeConstruct %vec4 %doubled %one
          %centred = OpFSub %vec4 %padded %offset
                     OpStore %position %centred
                     OpReturn
                     OpFunctionEnd)");
    assert_filled(1);
}

TEST(geometry_shaders_emit_as_many_strips_as_they_like)
{
    open_canvas(8, 2, .layers = 2);
    draw(VERTICES({0, 0, 0, 3}, {1, 1, 0, 0}, {1, 1, 0, 2}), .points = true, ADDING,
         .geometry = text("%s%s", canvas_functions, R"(
        layout(points, invocations = 2) in;
        layout(triangle_strip, max_vertices = 20) out;
        layout(location = 0) in float count[];
        layout(location = 0) out float value;
        void main()
        {
            for (int square = 0; square < count[0]; square++) {
                for (int corner = 0; corner < 4; corner++) {
                    vec2 offset = vec2(2 * square + corner % 2, corner / 2) / canvas_size * 2;
                    gl_Position = gl_in[0].gl_Position + vec4(offset, 0, 0);
                    gl_Layer = gl_InvocationID;
                    value = 1 + gl_PrimitiveIDIn + 4 * gl_InvocationID;
                    EmitVertex();
                }
                EndPrimitive();
            }
            EmitVertex(); /* too few for a triangle */
        })"));
    assert_picture("1.1.1..."
                   ".3.3...."
                   "5.5.5..."
                   ".7.7....");
}

TEST(geometry_shaders_see_adjacent_vertices)
{
    open_canvas(5, 1);
    draw(VERTICES({0.5F, 0.5F, 0, 1}, {1.5F, 0.5F, 0, 2}, {2.5F, 0.5F, 0, 3}, {3.5F, 0.5F, 0, 4},
                  {4.5F, 0.5F, 0, 6}),
         .topology = VK_PRIMITIVE_TOPOLOGY_LINE_STRIP_WITH_ADJACENCY, .geometry = R"(
        layout(lines_adjacency) in;
        layout(points, max_vertices = 1) out;
        layout(location = 0) in float values[];
        layout(location = 0) out float value;
        void main() { gl_Position = gl_in[1].gl_Position; gl_PointSize = 1; value = values[0] + values[3]; EmitVertex(); })");
    assert_picture(".58..");
}

TEST(feedback_captures_whole_primitives_in_order)
{
    enum { POINTS = 3000, LENGTH = 6 * POINTS };
    reopen_gpu(.extensions = {"VK_EXT_transform_feedback"});
    Buffer captured =
        make_buffer(.size = (LENGTH - 1) * 4, .usage = VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT);
    open_canvas(1, 1);
    use_pipeline(.points = true, .rasterization.rasterizerDiscardEnable = VK_TRUE, .geometry = R"(
        layout(points) in;
        layout(triangle_strip, max_vertices = 4) out;
        layout(location = 0) in float unused[];
        layout(location = 0, xfb_buffer = 0, xfb_offset = 0) out float value;
        void main() { for (int i = 0; i < 4; i++) { value = 4 * gl_PrimitiveIDIn + i; EmitVertex(); } })");
    bind_vertices((Vertices){scratch(POINTS * sizeof(Vertex)), POINTS});
    GPU_COMMAND(vkCmdBindTransformFeedbackBuffersEXT)(gpu.commands, 0, 1, &captured.handle,
                                                      &(VkDeviceSize){0}, NULL);
    GPU_COMMAND(vkCmdBeginTransformFeedbackEXT)(gpu.commands, 0, 0, NULL, NULL);
    vkCmdDraw(gpu.commands, POINTS, 1, 0, 0);
    GPU_COMMAND(vkCmdEndTransformFeedbackEXT)(gpu.commands, 0, 0, NULL, NULL);
    close_canvas();

    const float *values = captured.data;
    for (float first = 0; values + 6 < (float *)captured.data + LENGTH; first += 4, values += 6)
        assert_floats(values, 0, first, first + 1, first + 2, first + 1, first + 3, first + 2);
    assert_floats(values + 3, 0, 0, 0); /* the last triangle does not fit */
}
