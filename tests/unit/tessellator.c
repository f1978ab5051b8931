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
