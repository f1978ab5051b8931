/* Primitives reach each pixel in the order of the API, however tiles, workers and slices divide the work. */
#include "canvas.h"

#include <stdlib.h>

enum { WIDTH = 256, HEIGHT = 256 };

/* Mostly a few pixels, and now and then many tiles. */
static void random_rectangle(uint64_t *seed, uint32_t box[4])
{
    uint32_t reach = random_below(seed, 2000) ? 5 : WIDTH;
    box[0] = random_below(seed, WIDTH);
    box[1] = random_below(seed, HEIGHT);
    box[2] = box[0] + 1 + random_below(seed, reach);
    box[3] = box[1] + 1 + random_below(seed, reach);
}

/* Blending makes each pixel `value - pixel`, which depends on the order and stays exact. An opaque draw takes
 * other paths, and leaves the last value. */
static void check_order(uint32_t draws, uint32_t rectangles_each, bool blended)
{
    uint64_t seed = draws;
    uint32_t count = draws * rectangles_each;
    float *expected = scratch(WIDTH * HEIGHT * sizeof *expected);
    Vertex(*vertices)[6] = scratch(count * sizeof *vertices);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t box[4];
        random_rectangle(&seed, box);
        float value = (float)random_below(&seed, 1000);
        for (uint32_t corner = 0; corner < 6; corner++)
            vertices[i][corner] =
                (Vertex){(float)box["020022"[corner] - '0'], (float)box["113313"[corner] - '0'], 0, value};
        for (uint32_t y = box[1]; y < MIN(box[3], HEIGHT); y++)
            for (float *pixel = &expected[y * WIDTH + box[0]];
                 pixel < &expected[y * WIDTH + MIN(box[2], WIDTH)]; pixel++)
                *pixel = blended ? value - *pixel : value;
    }
    open_canvas(WIDTH, HEIGHT);
    use_pipeline(.blend[0] = {blended, VK_BLEND_FACTOR_ONE, VK_BLEND_FACTOR_ONE, VK_BLEND_OP_SUBTRACT},
                 .fragment = R"(layout(location = 0) flat in float value;
                                layout(location = 0) out vec4 color;
                                void main() { color = vec4(value); })");
    bind_vertices((Vertices){*vertices, 6 * count});
    for (uint32_t i = 0; i < draws; i++)
        vkCmdDraw(gpu.commands, 6 * rectangles_each, 1, 6 * rectangles_each * i, 0);
    harness_assert_floats(close_canvas(), 0, expected, WIDTH * HEIGHT, __FILE__, __LINE__);
}

static void check_with_any_threads(uint32_t draws, uint32_t rectangles_each)
{
    const char *const threads[] = {"1", "7"};
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        setenv("INLAY_THREADS", threads[i], true);
        reopen_gpu();
        check_order(draws, rectangles_each, true);
        check_order(draws, rectangles_each, false);
    }
}

TEST(a_few_draws)
{
    check_with_any_threads(7, 900);
}

TEST(one_draw_that_fills_several_slices)
{
    check_with_any_threads(1, 300000);
}

TEST(more_draws_than_a_slice_holds)
{
    check_with_any_threads(40000, 1);
}

TEST(a_clear_takes_its_place_among_the_draws)
{
    open_canvas(4, 1);
    draw(rectangle(0, 0, 3, 1, 0, 1), ADDING);
    vkCmdClearAttachments(gpu.commands, 1,
                          &(VkClearAttachment){VK_IMAGE_ASPECT_COLOR_BIT, .clearValue.color.float32 = {5}}, 1,
                          &(VkClearRect){{{1, 0}, {3, 1}}, .layerCount = 1});
    draw(rectangle(0, 0, 2, 1, 0, 2), ADDING);
    assert_picture("3755");
}

/* Enough of them for several series, with breaks at no power of two. */
TEST(consecutive_draws_keep_their_own_constants_and_scissors)
{
    enum { DRAWS = 700, SCISSORED = 611 };
    float expected[DRAWS];
    open_canvas(DRAWS, 1);
    Pipeline pipeline =
        use_pipeline(.fragment = R"(layout(push_constant) uniform Pushed { layout(offset = 8) float own; };
                                layout(location = 0) out vec4 color;
                                void main() { color = vec4(own); })");
    for (uint32_t i = 0; i < DRAWS; i++) {
        expected[i] = i == SCISSORED ? 0 : (float)i + 1;
        vkCmdSetScissor(gpu.commands, 0, 1, &(VkRect2D){{0, 0}, {i == SCISSORED ? 1 : DRAWS, 1}});
        push_constants(pipeline, (float[]){DRAWS, 1, (float)i + 1}, 3 * sizeof(float));
        bind_vertices(rectangle((float)i, 0, (float)i + 1, 1, 0, 0));
        vkCmdDraw(gpu.commands, 6, 1, 0, 0);
    }
    harness_assert_floats(close_canvas(), 0, expected, DRAWS, __FILE__, __LINE__);
}

/* A column for each draw, all with one state. Some are small enough to be pooled and some not; some are
 * clipped at the near plane or by a distance, or lie outside; and each has instances. */
TEST(small_draws_keep_their_own_vertices_and_constants_among_large_ones)
{
    enum { DRAWS = 600, MOST_RECTANGLES = 5, MOST_INSTANCES = 3 };
    Vertex(*vertices)[MOST_RECTANGLES][6] = scratch(DRAWS * sizeof *vertices);
    uint32_t rectangles[DRAWS], instances[DRAWS];
    float expected[DRAWS] = {0};
    uint64_t seed = 1;
    for (uint32_t i = 0; i < DRAWS; i++) {
        rectangles[i] = 1 + random_below(&seed, random_below(&seed, 20) ? 2 : MOST_RECTANGLES);
        instances[i] = 1 + random_below(&seed, MOST_INSTANCES);
        for (uint32_t r = 0; r < rectangles[i]; r++) {
            uint32_t kind = random_below(&seed, 5);
            float top = kind == 0 ? 2 : 0,
                  value = (float)(kind == 1 ? -1 : 1) * (float)(1 + random_below(&seed, 9));
            memcpy(vertices[i][r], rectangle((float)i, top, (float)i + 1, 4, 0.5F, value).at,
                   sizeof vertices[i][r]);
            for (Vertex *vertex = vertices[i][r]; kind == 2 && vertex < vertices[i][r] + 6; vertex++)
                vertex->z -= vertex->y / 4;
            for (uint32_t instance = 0; kind > 1 && instance < instances[i]; instance++)
                expected[i] += value * (float)(instance + 1) + (float)i;
        }
    }
    open_canvas(DRAWS, 1);
    Pipeline pipeline = use_pipeline(ADDING, .vertex = R"(
        layout(push_constant) uniform Pushed { vec2 size; };
        layout(location = 0) in vec4 vertex;
        layout(location = 0) flat out float value;
        out gl_PerVertex { vec4 gl_Position; float gl_ClipDistance[1]; };
        void main()
        {
            gl_Position = vec4(vertex.xy / size * 2 - 1, vertex.z, 1);
            gl_ClipDistance[0] = vertex.w;
            value = vertex.w * (gl_InstanceIndex + 1);
        })",
                                     .fragment = R"(
        layout(push_constant) uniform Pushed { layout(offset = 8) float own; };
        layout(location = 0) flat in float value;
        layout(location = 0) out vec4 color;
        void main() { color = vec4(value + own); })");
    bind_vertices((Vertices){**vertices, DRAWS * MOST_RECTANGLES * 6});
    for (uint32_t i = 0; i < DRAWS; i++) {
        push_constants(pipeline, (float[]){DRAWS, 1, (float)i}, 3 * sizeof(float));
        vkCmdDraw(gpu.commands, 6 * rectangles[i], instances[i], 6 * MOST_RECTANGLES * i, 0);
    }
    harness_assert_floats(close_canvas(), 0, expected, DRAWS, __FILE__, __LINE__);
}

TEST(a_triangle_over_a_whole_tile_takes_its_place_among_small_ones)
{
    for (uint32_t blended = 0; blended < 2; blended++) {
        open_canvas(64, 64);
        use_pipeline(.blend[0] = {blended, VK_BLEND_FACTOR_ONE, VK_BLEND_FACTOR_ONE, VK_BLEND_OP_SUBTRACT});
        bind_vertices(VERTICES({0, 0, .value = 1}, {4, 0, .value = 1}, {0, 4, .value = 1}, {0, 0, .value = 3},
                               {128, 0, .value = 3}, {0, 128, .value = 3}, {0, 0, .value = 8},
                               {1.5F, 0, .value = 8}, {0, 1.5F, .value = 8}));
        vkCmdDraw(gpu.commands, 9, 1, 0, 0);
        const float *pixels = close_canvas();
        assert_floats(pixels, 1e-4F, blended ? 6 : 8, blended ? 2 : 3, blended ? 2 : 3, 3);
        assert_floats(&pixels[64 * 64 - 1], 1e-4F, 3);
    }
}
