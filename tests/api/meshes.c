/* Task and mesh shaders, against the same triangles from a vertex shader. */
#include "canvas.h"

#define MESH "#extension GL_EXT_mesh_shader : enable\n"
#define MESH_EXTENSIONS .extensions = {"VK_EXT_mesh_shader", "VK_KHR_fragment_shading_rate"}

enum { SIDE = 96, TASKS = 5, MESHLETS = 6, PRIMITIVES = 100 };

/* A meshlet has 70 vertices, some beyond the canvas and the near plane. */
static const char model[] = R"(
    uint hash(uint n) { n = (n ^ n >> 15) * 0x2c1b3c6d + 1; n = (n ^ n >> 12) * 0x297a2d39; return n ^ n >> 15; }
    vec4 noise(uint n) { return vec4(uvec4(hash(n)) >> uvec4(0, 8, 16, 24) & 255) / 256; }
    vec4 position(uint meshlet, uint vertex)
    {
        vec4 own = noise(meshlet * 100 + vertex);
        return vec4(noise(~meshlet).xy * 2 - 1.25 + own.xy / 2, own.z - 0.125, 0.75 + own.w / 2);
    }
    uvec3 corners(uint primitive) { return (primitive + uvec3(0, 1, 2 + primitive / 70)) % 70; }
    bool is_shown(uint meshlet) { return meshlet / 6 != 2 && hash(meshlet) % 4 != 0; }
    bool is_culled(uint primitive) { return primitive % 7 == 3; })";

static const char task_shader[] = R"(
    layout(local_size_x = 6) in;
    taskPayloadSharedEXT uint meshlets[6];
    void main()
    {
        uvec4 shown = subgroupBallot(is_shown(gl_GlobalInvocationID.x));
        if (is_shown(gl_GlobalInvocationID.x))
            meshlets[subgroupBallotExclusiveBitCount(shown)] = gl_GlobalInvocationID.x;
        EmitMeshTasksEXT(1, subgroupBallotBitCount(shown), 1);
    })";

static const char mesh_shader[] = R"(
    layout(local_size_x = 24) in;
    layout(triangles, max_vertices = 80, max_primitives = 128) out;
    taskPayloadSharedEXT uint meshlets[6];
    layout(location = 0) out vec2 smoothed[];
    layout(location = 1) perprimitiveEXT out uint tag[];
    void main()
    {
        uint meshlet = meshlets[gl_WorkGroupID.y];
        SetMeshOutputsEXT(70, 100);
        for (uint i = gl_LocalInvocationIndex; i < 70; i += 24) {
            gl_MeshVerticesEXT[i].gl_Position = position(meshlet, i);
            smoothed[i] = noise(i).xy;
        }
        for (uint i = gl_LocalInvocationIndex; i < 100; i += 24) {
            gl_PrimitiveTriangleIndicesEXT[i] = corners(i);
            gl_MeshPrimitivesEXT[i].gl_CullPrimitiveEXT = is_culled(i);
            tag[i] = meshlet * 100 + i;
        }
    })";

static const char vertex_shader[] = R"(
    layout(location = 0) out vec2 smoothed;
    layout(location = 1) flat out uint tag;
    void main()
    {
        tag = gl_VertexIndex / 3;
        uint meshlet = tag / 100, vertex = corners(tag % 100)[gl_VertexIndex % 3];
        gl_Position = is_shown(meshlet) && !is_culled(tag % 100) ? position(meshlet, vertex) : vec4(0, 0, 0, 1);
        smoothed = noise(vertex).xy;
    })";

static const char *fragment_shader(const char *qualifier, const char *tag)
{
    return text(MESH R"(
        layout(location = 0) in vec2 smoothed;
        layout(location = 1) %s flat in uint tag;
        layout(location = 0) out vec4 color;
        void main() { color = vec4(smoothed, %s, gl_FragCoord.z); })",
                qualifier, tag);
}

static void draw_tasks(uint32_t count)
{
    GPU_COMMAND(vkCmdDrawMeshTasksEXT)(gpu.commands, count, 1, 1);
}

TEST_ON_EVERY_TARGET(meshlets_give_the_bits_of_the_same_triangles, MESH_EXTENSIONS)
{
    static const char *const tags[] = {"tag",
                                       "1"}; /* a mesh whose attributes are not read takes another path */
    for (size_t i = 0; i < COUNT_OF(tags); i++) {
        open_canvas(SIDE, SIDE, .format = VK_FORMAT_R32G32B32A32_SFLOAT);
        bind_pipeline(make_graphics_pipeline(.vertex = text("%s%s", model, vertex_shader),
                                             .fragment = fragment_shader("", tags[i]),
                                             .colors = {canvas.color.format}));
        vkCmdDraw(gpu.commands, 3 * TASKS * MESHLETS * PRIMITIVES, 1, 0, 0);
        const uint32_t *expected = close_canvas();
        uint32_t covered = 0;
        for (uint32_t pixel = 0; pixel < SIDE * SIDE; pixel++)
            covered += expected[4 * pixel + 2] != 0;
        assert_in_range(covered, SIDE * SIDE / 5, SIDE * SIDE);

        open_canvas(SIDE, SIDE, .format = VK_FORMAT_R32G32B32A32_SFLOAT);
        use_pipeline(.task = text(MESH "%s%s", model, task_shader),
                     .mesh = text(MESH "%s%s", model, mesh_shader),
                     .fragment = fragment_shader("perprimitiveEXT", tags[i]));
        draw_tasks(TASKS);
        assert_word_array(close_canvas(), expected, 4 * SIDE * SIDE);
    }
}

/* Four points in a row, whose values count from 1. `zero` is not known to the compiler. */
static void draw_points(const char *counts, const char *afterwards, const char *task)
{
    open_canvas(4, 1);
    use_pipeline(.task = task,
                 .mesh = text(MESH R"(%s
        layout(local_size_x = 4) in;
        layout(points, max_vertices = 4, max_primitives = 4) out;
        layout(location = 0) out float value[];
        void main()
        {
            uint i = gl_LocalInvocationIndex, zero = gl_WorkGroupID.z;
            SetMeshOutputsEXT(%s);
            gl_MeshVerticesEXT[i].gl_Position = place(vec3(i + 0.5, 0.5, 0));
            gl_MeshVerticesEXT[i].gl_PointSize = 1;
            value[i] = i + 1;
            gl_PrimitivePointIndicesEXT[i] = i;
            %s
        })",
                              canvas_functions, counts, afterwards),
                 ADDING);
    draw_tasks(1);
}

TEST(bad_indices_and_counts_spoil_nothing_else)
{
    static const char *const cases[][3] = {
        {"4, 4", "", "1234"},
        {"4, 2", "", "12.."},
        {"3, 4", "", "123."},
        {"0, 0", "", "...."},
        {"~zero, ~zero", "", "1234"},
        {"4, 4", "gl_PrimitivePointIndicesEXT[i] = uint[](0, 256, ~0u, 3)[i];", "1..4"},
        {"4, 4", "if (i == 3) { value[i + 100000] = 4; gl_PrimitivePointIndicesEXT[~zero] = 3; }", "1234"},
    };
    reopen_gpu(MESH_EXTENSIONS);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        draw_points(cases[i][0], cases[i][1], NULL);
        assert_picture(cases[i][2]);
    }
}

TEST(a_task_that_asks_for_too_many_meshes_gets_none)
{
    reopen_gpu(MESH_EXTENSIONS);
    draw_points("4, 4", "", MESH "void main() { EmitMeshTasksEXT(2, 1, 1); }");
    assert_picture("2468");
    draw_points("4, 4", "", MESH "void main() { uint n = ~gl_WorkGroupID.x; EmitMeshTasksEXT(n, n, 1); }");
    assert_picture("....");
}

/* They are joined into one access, at an offset that follows no pattern. */
TEST(neighbouring_loads_all_get_their_values)
{
    reopen_gpu(MESH_EXTENSIONS);
    open_canvas(4, 1);
    const uint32_t words[] = {3, 2, 4, 5, 1, 2, 4, 1, 2, 4, 0, 7};
    Buffer data = make_buffer(.size = sizeof words);
    memcpy(data.data, words, sizeof words);
    Set set = make_set(storage_buffer(data));
    const char *mesh = text(MESH R"(%s
        layout(local_size_x = 4) in;
        layout(points, max_vertices = 4, max_primitives = 4) out;
        layout(location = 0) out float value[];
        layout(binding = 0) readonly buffer Data { uint words[]; };
        void main()
        {
            uint i = gl_LocalInvocationIndex, first = 2 * words[i];
            SetMeshOutputsEXT(4, 4);
            gl_MeshVerticesEXT[i].gl_Position = place(vec3(i + 0.5, 0.5, 0));
            gl_MeshVerticesEXT[i].gl_PointSize = 1;
            value[i] = words[first] + words[first + 1];
            gl_PrimitivePointIndicesEXT[i] = i;
        })",
                            canvas_functions);
    bind_set(use_pipeline(.mesh = mesh, .sets = {set.layout}, ADDING), 0, set.handle);
    draw_tasks(1);
    assert_picture("5367");
}
