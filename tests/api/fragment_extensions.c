/* Coarse shading rates, barycentrics and conservative rasterisation. */
#include "canvas.h"

#include <math.h>

#define COLOR "layout(location = 0) out vec4 color;"
#define FLOAT4 .format = VK_FORMAT_R32G32B32A32_SFLOAT

/* ---- Shading rates ---- */

static const void *rate_state(uint32_t width, uint32_t height)
{
    return KEPT(VkPipelineFragmentShadingRateStateCreateInfoKHR,
                VK_STRUCTURE_TYPE_PIPELINE_FRAGMENT_SHADING_RATE_STATE_CREATE_INFO_KHR,
                .fragmentSize = {width, height});
}

TEST_ON_EVERY_TARGET(coarse_fragments_have_their_centres_derivatives_and_rate,
                     .extensions = {"VK_KHR_fragment_shading_rate"})
{
    enum { WIDTH = 70, HEIGHT = 10 };
    for (uint32_t rate = 0; rate < 4; rate++) {
        uint32_t width = 1 + rate % 2, height = 1 + rate / 2;
        open_canvas(WIDTH, HEIGHT, FLOAT4);
        draw(VERTICES({0, 0}, {256, 0, .value = 256}, {0, 256, .value = 2560}),
             .chain = rate_state(width, height),
             .fragment = "#extension GL_EXT_fragment_shading_rate : enable\n" COLOR R"(
                layout(location = 0) in float value;
                void main() { color = vec4(gl_FragCoord.x + 100 * gl_FragCoord.y, value, dFdx(value) + dFdy(value), gl_ShadingRateEXT); })");
        const float *pixel = close_canvas();
        for (uint32_t i = 0; i < WIDTH * HEIGHT; i++, pixel += 4) {
            uint32_t left = i % WIDTH / width * width, top = i / WIDTH / height * height;
            float x = (float)left + (float)width / 2, y = (float)top + (float)height / 2;
            assert_floats(pixel, 0.02F, x + 100 * y, x + 10 * y, (float)(width + 10 * height),
                          (float)(4 * (width - 1) + height - 1));
        }
    }
}

TEST(a_coarse_fragment_has_a_mask_bit_for_each_pixel)
{
    reopen_gpu(.extensions = {"VK_KHR_fragment_shading_rate"});
    open_canvas(6, 4);
    draw(rectangle(1, 1, 5, 3, 0, 0), .chain = rate_state(2, 2),
         .fragment = COLOR "void main() { color = vec4(1); }", ADDING);
    assert_picture("......"
                   ".1111."
                   ".1111."
                   "......");

    open_canvas(4, 4);
    draw(VERTICES({1, 1}, {100, 1}, {1, 100}), .chain = rate_state(2, 2),
         .fragment = COLOR "void main() { color = vec4(bitCount(gl_SampleMaskIn[0])); }");
    assert_picture("...."
                   ".122"
                   ".244"
                   ".244");

    /* The bit that a pixel has on the way in is the one that keeps it on the way out. */
    for (uint32_t pixel = 0; pixel < 4; pixel++) {
        uint32_t row = pixel / 2;
        float x = (float)(pixel % 2), y = (float)row;
        open_canvas(2, 2);
        draw(VERTICES({x + 0.25F, y + 0.25F}, {x + 1, y + 0.25F}, {x + 0.25F, y + 1}),
             .chain = rate_state(2, 2),
             .fragment = COLOR "void main() { color = vec4(gl_SampleMaskIn[0]); }");
        uint32_t mask = (uint32_t)((const float *)close_canvas())[pixel];
        assert_int_equal(__builtin_popcount(mask), 1);
        open_canvas(2, 2);
        draw(rectangle(0, 0, 2, 2, 0, 0), .chain = rate_state(2, 2),
             .fragment = text(COLOR "void main() { color = vec4(1); gl_SampleMask[0] = %u; }", mask));
        assert_picture(((const char *[]){"1...", ".1..", "..1.", "...1"})[pixel]);
    }
}

/* ---- Barycentrics ---- */

TEST_ON_EVERY_TARGET(barycentrics_and_vertices_are_those_from_before_clipping,
                     .extensions = {"VK_KHR_fragment_shader_barycentric"})
{
    enum { SIDE = 32 };
    /* Whole; through the near and far planes; and far beyond the sides. */
    static const Vertex triangles[][3] = {
        {{2, 1, 0.5F, 3, 1}, {30, 4, 0.5F, 5, 2}, {6, 31, 0.5F, 7, 4}},
        {{2, 1, -0.5F, 3, 1}, {6, 31, 0.5F, 5, 2}, {30, 4, 1.5F, 7, 4}},
        {{-90000, -70000, -1, 3, 4}, {90000, 4, 0.5F, 5, 1}, {6, 80000, 1.5F, 7, 2}},
    };
    for (size_t i = 0; i < COUNT_OF(triangles); i++) {
        const Vertex *at = triangles[i];
        open_canvas(SIDE, SIDE, FLOAT4);
        draw(((Vertices){at, 3}),
             .fragment = "#extension GL_EXT_fragment_shader_barycentric : enable\n" COLOR R"(
            layout(location = 0) pervertexEXT in float value[];
            void main() { color = vec4(gl_BaryCoordEXT.yz, gl_BaryCoordNoPerspEXT.x, 100 * value[0] + 10 * value[1] + value[2]); })");
        const float *pixel = close_canvas();
        uint32_t covered = 0;
        for (uint32_t place = 0; place < SIDE * SIDE; place++, pixel += 4) {
            double x = place % SIDE + 0.5, y = floor((double)place / SIDE) + 0.5, areas[3], sum = 0,
                   divided = 0;
            for (uint32_t corner = 0; corner < 3; corner++) {
                Vertex from = at[(corner + 1) % 3], to = at[(corner + 2) % 3];
                sum += areas[corner] = (from.x - x) * (to.y - y) - (from.y - y) * (to.x - x);
                divided += areas[corner] / at[corner].w;
            }
            covered += pixel[3] != 0;
            if (pixel[3] != 0)
                assert_floats(pixel, 1e-3F, areas[1] / at[1].w / divided, areas[2] / at[2].w / divided,
                              areas[0] / sum, 357);
        }
        assert_in_range(covered, 100, SIDE * SIDE);
    }
}

/* ---- Conservative rasterisation ---- */

/* Whether a triangle touches, or holds all of, the square that reaches so far from a point. */
static bool covers(const Vertex at[3], double x, double y, double reach, bool wholly)
{
    double turn =
        (at[1].x - at[0].x) * (at[2].y - at[0].y) - (at[1].y - at[0].y) * (at[2].x - at[0].x) > 0 ? 1 : -1;
    uint32_t sides = 0; /* of the square, that some vertex is not beyond */
    for (uint32_t i = 0; i < 3; i++) {
        double dx = at[(i + 1) % 3].x - at[i].x, dy = at[(i + 1) % 3].y - at[i].y;
        if (turn * (dx * (y - at[i].y) - dy * (x - at[i].x)) <
            (wholly ? reach : -reach) * (fabs(dx) + fabs(dy)))
            return false;
        sides |= (at[i].x >= x - reach) | (at[i].x <= x + reach) << 1 | (at[i].y >= y - reach) << 2 |
                 (at[i].y <= y + reach) << 3;
    }
    return sides == 15;
}

TEST_ON_EVERY_TARGET(conservative_coverage_is_what_the_triangle_touches_or_holds,
                     .extensions = {"VK_EXT_conservative_rasterization"})
{
    enum { SIDE = 80, TRIANGLES = 12 };
    const double doubt = 3.0 / 256;
    uint64_t seed = 1;
    for (uint32_t mode = 0; mode < 3; mode++) {
        bool wholly = mode == 2;
        VkPipelineRasterizationConservativeStateCreateInfoEXT state = {
            VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_CONSERVATIVE_STATE_CREATE_INFO_EXT,
            .conservativeRasterizationMode = wholly ? VK_CONSERVATIVE_RASTERIZATION_MODE_UNDERESTIMATE_EXT
                                                    : VK_CONSERVATIVE_RASTERIZATION_MODE_OVERESTIMATE_EXT,
            .extraPrimitiveOverestimationSize = mode == 1 ? 0.5F : 0};
        Vertex at[TRIANGLES][3];
        for (uint32_t i = 0; i < TRIANGLES; i++) {
            uint32_t size = (uint32_t[]){1, 8, 120}[i % 3], x = random_below(&seed, SIDE),
                     y = random_below(&seed, SIDE);
            for (uint32_t corner = 0; corner < 3; corner++) {
                at[i][corner] = (Vertex){(float)x - (float)size / 2, (float)y - (float)size / 2,
                                         .value = (float)(1 << i)};
                at[i][corner].x += (float)random_below(&seed, 64 * size) / 64;
                at[i][corner].y += (float)random_below(&seed, 64 * size) / 64;
            }
        }
        open_canvas(SIDE, SIDE);
        draw(((Vertices){at[0], 3 * TRIANGLES}), .rasterization.pNext = &state, ADDING,
             .fragment =
                 COLOR "layout(location = 0) flat in float value; void main() { color = vec4(value); }");
        const float *pixels = close_canvas();
        double reach = 0.5 + state.extraPrimitiveOverestimationSize, slack = wholly ? -doubt : doubt;
        for (uint32_t place = 0; place < SIDE * SIDE * TRIANGLES; place++) {
            uint32_t x = place % SIDE, y = place / SIDE % SIDE, i = place / SIDE / SIDE;
            bool is_drawn = (uint32_t)pixels[y * SIDE + x] >> i & 1;
            if (is_drawn != covers(at[i], x + 0.5, y + 0.5,
                                   is_drawn ? reach + slack : reach - (wholly ? slack : 0), wholly))
                fail_msg("mode %u, triangle %u: pixel %u, %u is%s drawn", mode, i, x, y,
                         is_drawn ? "" : " not");
        }
    }
}
