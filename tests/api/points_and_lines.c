/* Points, lines, and triangles drawn as either. The default vertex shader makes a point as large as its
 * value. */
#include "canvas.h"

#include <stdlib.h>

TEST(points_are_squares_that_survive_the_edge)
{
    open_canvas(8, 4);
    draw(VERTICES({0.5F, 0.5F, 0, 1}, {3, 1, 0, 2}, {7.5F, 2.5F, 0, 3}, {2, 3, -1, 4}), .points = true);
    assert_picture("1.22...."
                   "..22..33"
                   "......33"
                   "......33");
}

TEST(point_coordinates_run_from_the_top_left)
{
    open_canvas(4, 2);
    draw(VERTICES({2, 2, 0, 4}), .points = true, .fragment = R"(
        layout(location = 0) out float color;
        void main() { color = dot(gl_PointCoord * 4 - 0.5, vec2(1, 4)); })");
    assert_picture(".123"
                   "4567");
}

TEST(lines_follow_their_major_axis)
{
    open_canvas(8, 8);
    draw(VERTICES({1, 0.5F, 0, 1}, {5, 0.5F, 0, 1}, {7.5F, 7, 0, 2}, {7.5F, 2, 0, 2}, {0, 2, 0, 3},
                  {4, 6, 0, 3}),
         .topology = VK_PRIMITIVE_TOPOLOGY_LINE_LIST, ADDING);
    assert_picture(".1111..."
                   "........"
                   "3......2"
                   ".3.....2"
                   "..3....2"
                   "...3...2"
                   ".......2"
                   "........");
}

TEST(a_wide_strip_interpolates_and_draws_its_joints_once)
{
    open_canvas(8, 4);
    draw(VERTICES({0, 2, 0, 0.5F}, {3, 2, 0, 3.5F}, {16, 2, 0, 16.5F}),
         .topology = VK_PRIMITIVE_TOPOLOGY_LINE_STRIP, .rasterization.lineWidth = 2, ADDING);
    assert_picture("........"
                   "12345678"
                   "12345678"
                   "........");
}

TEST(lines_are_clipped_in_depth)
{
    open_canvas(8, 1);
    draw(VERTICES({0, 0.5F, -0.5F, 1}, {8, 0.5F, 1.5F, 1}), .topology = VK_PRIMITIVE_TOPOLOGY_LINE_LIST);
    assert_picture("..1111..");
}

TEST(polygon_modes_draw_corners_and_edges)
{
    Vertices triangle = VERTICES({0.5F, 0.5F, 0, 1}, {3.5F, 0.5F, 0, 1}, {0.5F, 3.5F, 0, 1});
    open_canvas(4, 4);
    draw(triangle, .rasterization.polygonMode = VK_POLYGON_MODE_POINT);
    assert_picture("1..1"
                   "...."
                   "...."
                   "1...");

    open_canvas(4, 4);
    draw(VERTICES({0.5F, 0.5F, 0, 1}, {99, 0.5F, 0, 1}, {0.5F, 99, 0, 1}),
         .rasterization.polygonMode = VK_POLYGON_MODE_LINE);
    draw(VERTICES({0.5F, 0.5F, 0, 1}), .points = true); /* lines may leave out their ends */
    assert_picture("1111"
                   "1..."
                   "1..."
                   "1...");
}

TEST(smooth_lines_fade_at_their_sides_and_ends)
{
    reopen_gpu(.extensions = {"VK_EXT_line_rasterization"});
    VkPipelineRasterizationLineStateCreateInfoEXT smooth = {
        VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_LINE_STATE_CREATE_INFO_EXT,
        .lineRasterizationMode = VK_LINE_RASTERIZATION_MODE_RECTANGULAR_SMOOTH_EXT};
    open_canvas(5, 3);
    draw(VERTICES({0.5F, 1.25F, 0, 1}, {3.5F, 1.25F, 0, 1}), .topology = VK_PRIMITIVE_TOPOLOGY_LINE_LIST,
         .rasterization.pNext = &smooth,
         .blend[0] = {VK_TRUE, VK_BLEND_FACTOR_SRC_ALPHA, VK_BLEND_FACTOR_ZERO});
    assert_floats(close_canvas(), 1e-3F, 0.125F, 0.25F, 0.25F, 0.125F, 0, 0.375F, 0.75F, 0.75F, 0.375F, 0, 0,
                  0, 0, 0, 0);

    /* Lines shorter than a pixel: one inside the first, and one across the edge between the others. */
    open_canvas(3, 1);
    draw(VERTICES({0.25F, 0.5F, 0, 1}, {0.5F, 0.5F, 0, 1}, {1.75F, 0.5F, 0, 1}, {2.5F, 0.5F, 0, 1}),
         .topology = VK_PRIMITIVE_TOPOLOGY_LINE_LIST, .rasterization.pNext = &smooth,
         .blend[0] = {VK_TRUE, VK_BLEND_FACTOR_SRC_ALPHA, VK_BLEND_FACTOR_ZERO});
    assert_floats(close_canvas(), 1e-3F, 0.25F, 0.25F, 0.5F);
}

/* Pixel-long lines back and forth along a row, in many jobs and several slices. */
TEST(a_stipple_pattern_runs_on_through_a_long_strip)
{
    enum { WIDTH = 13, LINES = 700000, PATTERN = 0x0107 };
    setenv("INLAY_THREADS", "3", true);
    reopen_gpu(.extensions = {"VK_EXT_line_rasterization"});
    VkPipelineRasterizationLineStateCreateInfoEXT stipple = {
        VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_LINE_STATE_CREATE_INFO_EXT,
        .lineRasterizationMode = VK_LINE_RASTERIZATION_MODE_RECTANGULAR_EXT, .stippledLineEnable = true,
        .lineStippleFactor = 3, .lineStipplePattern = PATTERN};
    Vertex *vertices = scratch((LINES + 1) * sizeof *vertices);
    float expected[WIDTH] = {0};
    uint64_t seed = 1;
    for (uint32_t line = 0, x = 0; line <= LINES; line++) {
        vertices[line] = (Vertex){(float)x, 0.5F, 0, 1};
        uint32_t next = x == 0 || (x < WIDTH && random_below(&seed, 2)) ? x + 1 : x - 1;
        expected[MIN(x, next)] += (float)(line < LINES && PATTERN >> line / 3 % 16 & 1);
        x = next;
    }
    open_canvas(WIDTH, 1);
    draw(((Vertices){vertices, LINES + 1}), .topology = VK_PRIMITIVE_TOPOLOGY_LINE_STRIP,
         .rasterization.pNext = &stipple, ADDING);
    harness_assert_floats(close_canvas(), 0, expected, WIDTH, __FILE__, __LINE__);
}
