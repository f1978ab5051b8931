/* Which pixels a triangle covers, and what it interpolates there. */
#include "canvas.h"

#include <math.h>

TEST(centres_on_top_and_left_edges_are_inside)
{
    open_canvas(8, 8);
    draw(rectangle(0.5F, 0.5F, 2.5F, 2.5F, 0, 1), ADDING);
    draw(VERTICES({3.5F, 0.5F, 0, 2}, {7.5F, 0.5F, 0, 2}, {3.5F, 4.5F, 0, 2}, /* clockwise */
                  {7.5F, 0.5F, 0, 3}, {7.5F, 4.5F, 0, 3}, {3.5F, 4.5F, 0, 3}, /* and the rest of its square */
                  {0.5F, 4.5F, 0, 4}, {0.5F, 7.5F, 0, 4}, {3.5F, 7.5F, 0, 4}, /* counterclockwise */
                  {4.5F, 6.5F, 0, 5}, {5.5F, 6.5F, 0, 5}, {7.5F, 6.5F, 0, 5}), /* without area */
         ADDING);
    assert_picture("11.2222."
                   "11.2223."
                   "...2233."
                   "...2333."
                   "........"
                   "4......."
                   "44......"
                   "........");
}

TEST(culling_follows_the_winding)
{
    open_canvas(2, 4);
    for (uint32_t mode = 0; mode < 4; mode++) {
        float y = (float)mode;
        draw(VERTICES({0, y}, {1, y}, {0.5F, y + 1}, {1, y}, {1.5F, y + 1}, {2, y}),
             .rasterization.cullMode = mode,
             .fragment =
                 "layout(location = 0) out float color; void main() { color = gl_FrontFacing ? 1 : 2; }");
    }
    assert_picture("21"
                   "2."
                   ".1"
                   "..");
}

/* A grid of about the given pitch that overhangs the canvas. Half of its points are on pixel centres. */
static Vertices jittered_mesh(float pitch, uint64_t seed)
{
    uint32_t columns = (uint32_t)(canvas.color.width / pitch) + 4,
             rows = (uint32_t)(canvas.color.height / pitch) + 4;
    Vertex *grid = scratch(columns * rows * sizeof *grid), *mesh = scratch(6 * columns * rows * sizeof *mesh);
    for (uint32_t i = 0; i < columns * rows; i++) {
        float steps = random_below(&seed, 2) ? 2 : 1024;
        uint32_t column = i % columns, row = i / columns;
        float x = (column - 1.0F + random_below(&seed, 256) / 1024.0F) * pitch;
        float y = (row - 1.0F + random_below(&seed, 256) / 1024.0F) * pitch;
        grid[i] = (Vertex){roundf(x * steps) / steps, roundf(y * steps) / steps, 0.5F, 1,
                           1 + random_below(&seed, 9)};
    }
    uint32_t count = 0;
    for (uint32_t i = 0; i < columns * (rows - 1); i++)
        for (uint32_t corner = 0; corner < 6 && (i + 1) % columns; corner++)
            mesh[count++] = grid[i + (uint32_t[]){0, 1, columns, columns, 1, columns + 1}[corner]];
    return (Vertices){mesh, count};
}

TEST(meshes_cover_each_sample_once)
{
    const float pitches[] = {3, 11, 70, 900};
    for (uint32_t samples = 1; samples <= 8; samples += samples == 1 ? 3 : 4) {
        open_canvas(301, 203, samples);
        for (size_t i = 0; i < COUNT_OF(pitches); i++)
            draw(jittered_mesh(pitches[i], i + samples), ADDING,
                 .fragment = "layout(location = 0) out float color; void main() { color = 1; }");
        assert_filled(4);
    }
}

TEST(a_fan_that_reaches_far_beyond_the_canvas_is_watertight)
{
    enum { BLADES = 97 };
    Vertex fan[BLADES + 2] = {{70.3F, 41.5F, 0.5F, 1}};
    for (uint32_t i = 0; i <= BLADES; i++) {
        float angle = (float)(i % BLADES) * 2 * (float)M_PI / BLADES, reach = i % BLADES % 2 ? 3e3F : 4e6F;
        fan[i + 1] = (Vertex){reach * cosf(angle), reach * sinf(angle), 0.5F, 1};
    }
    open_canvas(150, 100);
    draw(((Vertices){fan, COUNT_OF(fan)}), .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_FAN, ADDING);
    assert_filled(1);
}

TEST(near_and_far_planes_clip_unless_depth_is_clamped)
{
    open_canvas(8, 2);
    for (uint32_t row = 0; row < 2; row++) {
        float y = (float)row;
        draw(VERTICES({0, y, -0.5F, 1}, {8, y, 1.5F, 1}, {0, y + 1, -0.5F, 1}, {8, y + 1, 1.5F, 1}),
             .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP, .rasterization.depthClampEnable = row);
    }
    assert_picture("..1111.."
                   "11111111");
}

/* A floor from the horizon to behind the eye, whose value is the distance. */
TEST(a_triangle_through_the_eye_plane_keeps_its_perspective)
{
    open_canvas(4, 16);
    draw(VERTICES({0, 1, 1000}, {-1000, 1, -10}, {1000, 1, -10}), .vertex = R"(
        layout(location = 0) in vec4 vertex;
        layout(location = 1) in float unused;
        layout(location = 0) out float value;
        void main() { value = vertex.z; gl_Position = vec4(vertex.xy, vertex.z - 0.5, vertex.z); })");
    const float *pixels = close_canvas();
    for (uint32_t row = 0; row < 16; row++) {
        float distance = row < 8 ? 0 : 8 / (row - 7.5F);
        assert_floats(pixels + 4 * row, distance / 100, distance, distance, distance, distance);
    }
}

TEST(clip_distances_cut_and_cull_distances_drop)
{
    open_canvas(8, 4);
    const char *shader = text("%s%s", canvas_functions, R"(
        layout(location = 0) in vec4 vertex;
        layout(location = 1) in float unused;
        layout(location = 0) out float value;
        out float gl_ClipDistance[2], gl_CullDistance[1];
        void main()
        {
            gl_Position = place(vertex.xyz);
            value = vertex.w;
            gl_ClipDistance = float[](vertex.x - 1, 7.5 - vertex.x - vertex.y);
            gl_CullDistance[0] = vertex.y - 2 * value;
        })");
    draw(rectangle(0, 0, 8, 4, 0, 1), .vertex = shader);
    draw(rectangle(0, 0, 8, 4, 0, 3), .vertex = shader);
    assert_picture(".111111."
                   ".11111.."
                   ".1111..."
                   ".111....");
}

TEST(the_viewport_maps_and_the_scissor_cuts)
{
    open_canvas(8, 4);
    vkCmdSetViewport(gpu.commands, 0, 1, &(VkViewport){4, 4, 4, -4, 0, 1});
    draw(rectangle(-20, -20, 20, 2, 0, 1));
    vkCmdSetViewport(gpu.commands, 0, 1, &(VkViewport){0, 0, 8, 4, 0, 1});
    vkCmdSetScissor(gpu.commands, 0, 1, &(VkRect2D){{1, 1}, {4, 2}});
    draw(rectangle(-20, -20, 20, 20, 0, 2), ADDING);
    assert_picture("........"
                   ".2222..."
                   ".2223111"
                   "....1111");
}

TEST(each_kind_of_interpolation)
{
    open_canvas(8, 2, .format = VK_FORMAT_R32G32B32A32_SFLOAT);
    draw(VERTICES({0, 0, 0, 2, 1}, {16, 0, 0, 10, 4}, {0, 16, 0, 2, 1}),
         .vertex = text("%s%s", canvas_functions, R"(
        layout(location = 0) in vec4 vertex;
        layout(location = 1) in float w;
        layout(location = 0) out float values[3];
        void main() { gl_Position = place(vertex.xyz) * w; values = float[](vertex.w, vertex.w, vertex.w); })"),
         .fragment = R"(
        layout(location = 0) in float curved;
        layout(location = 1) noperspective in float straight;
        layout(location = 2) flat in float first;
        layout(location = 0) out vec4 color;
        void main() { color = vec4(curved, straight, first, dFdx(straight)); })");
    const float *pixels = close_canvas();
    for (uint32_t x = 0; x < 8; x++) {
        float t = (x + 0.5F) / 16;
        assert_floats(pixels + 4 * x, 1e-5F, (2 * (1 - t) + 10 * t / 4) / (1 - t + t / 4), 2 + 8 * t, 2,
                      0.5F);
    }
}

TEST(indices_restart_strips)
{
    open_canvas(8, 1);
    Vertex vertices[18];
    for (uint32_t x = 0; x <= 8; x++) {
        vertices[2 * x] = (Vertex){(float)x, 0, 0, 1};
        vertices[2 * x + 1] = (Vertex){(float)x, 1, 0, 1};
    }
    const uint16_t indices[] = {0, 1, 2, 3, 4, 5, UINT16_MAX, 6, 7, UINT16_MAX, 10, 11, 12, 13};
    use_pipeline(.topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP, .primitive_restart = true, ADDING,
                 .rasterization.cullMode = VK_CULL_MODE_BACK_BIT);
    bind_vertices((Vertices){vertices, COUNT_OF(vertices)});
    vkCmdBindIndexBuffer(gpu.commands, make_buffer(.size = sizeof indices, .data = indices).handle, 0,
                         VK_INDEX_TYPE_UINT16);
    vkCmdDrawIndexed(gpu.commands, COUNT_OF(indices), 2, 0, 2, 0);
    assert_picture(".22...2.");
}
