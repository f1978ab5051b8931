/* Properties of the tessellator's output that a picture would not show. */
#include "test.h"

#include "../../src/raster/tessellator.h"

#include <math.h>

static Tessellation out;

static float distance_to_border(const float point[3])
{
    return fminf(fminf(point[0], 1 - point[0]), fminf(point[1], 1 - point[1]));
}

UNIT_TEST(the_triangles_of_a_quad_form_rings)
{
    tessellate((TessMode){DOMAIN_QUADS, SPACING_EQUAL}, (float[]){8, 8, 8, 8}, (float[]){8, 8}, &out);
    assert_int_equal(out.index_count, 3 * 2 * 8 * 8);
    for (uint32_t first = 0; first < out.index_count; first += 3) {
        float nearest = 1, farthest = 0;
        for (uint32_t corner = 0; corner < 3; corner++) {
            nearest = fminf(nearest, distance_to_border(out.points[out.indices[first + corner]]));
            farthest = fmaxf(farthest, distance_to_border(out.points[out.indices[first + corner]]));
        }
        assert_float_equal(farthest - nearest, 0.125, 0);
    }
}

UNIT_TEST(an_odd_inner_level_of_one_puts_nothing_inside)
{
    tessellate((TessMode){DOMAIN_QUADS, SPACING_FRACTIONAL_ODD}, (float[]){3, 5, 1, 7}, (float[]){1, 1},
               &out);
    assert_int_equal(out.point_count, 3 + 5 + 1 + 7 + 4);
    for (uint32_t point = 0; point < out.point_count; point++)
        assert_float_equal(distance_to_border(out.points[point]), 0, 0);
}

UNIT_TEST(an_undivided_triangle_starts_at_v)
{
    tessellate((TessMode){DOMAIN_TRIANGLES, SPACING_EQUAL, .point_mode = true}, (float[]){1, 1, 1, 0},
               (float[]){1, 0}, &out);
    assert_int_equal(out.index_count, 3);
    assert_memory_equal(out.points, ((float[]){0, 1, 0, 0, 0, 1, 1, 0, 0}), 9 * sizeof(float));
}

UNIT_TEST(short_segments_take_turns_from_the_end_to_the_middle)
{
    static const uint32_t shortest[] = {1, 1, 3, 1, 3, 5, 7, 1};
    for (uint32_t step = 0; step < COUNT_OF(shortest); step++) {
        for (uint32_t is_odd = 0; is_odd < 2; is_odd++) {
            uint32_t segments = 4 + 2 * step + is_odd;
            tessellate((TessMode){DOMAIN_ISOLINES, is_odd ? SPACING_FRACTIONAL_ODD : SPACING_FRACTIONAL_EVEN},
                       (float[]){1, (float)segments - 1.5F, 0, 0}, (float[]){0, 0}, &out);
            assert_int_equal(out.point_count, segments + 1);
            for (uint32_t i = 0; i < segments; i++) {
                bool is_short = out.points[i + 1][0] - out.points[i][0] < 0.5F / (float)segments;
                assert_int_equal(is_short, MIN(i, segments - 1 - i) == shortest[step]);
            }
        }
    }
}
