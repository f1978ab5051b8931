/* Coordinates are worked out in fixed point, so that x and 1 - x are both exact and shared edges match. */
#include "tessellator.h"

#include <math.h>

enum { ONE = 1 << 22 };

/* Where a level cuts the range from 0 to ONE. */
typedef struct {
    uint32_t segments;
    int32_t cuts[MAX_TESSELLATION_LEVEL + 1];
} Division;

/* A row of points, and how far along its side of the domain each is. */
typedef struct {
    uint16_t points[MAX_TESSELLATION_LEVEL + 1];
    const int32_t *along;
    uint32_t segments;
} Side;

typedef struct {
    TessMode mode;
    Tessellation *out;
} Tessellator;

/* The segment that grows as half a side goes from `whole` segments to one more. They split in turn, from the
 * end to the middle, until their number has doubled. Vulkan leaves this open, but the Khronos suite does not.
 */
static uint32_t short_segment(uint32_t whole)
{
    return whole ? 2 * (whole - (1U << (31 - __builtin_clz(whole)))) + 1 : 0;
}

static Division divide(float level, TessSpacing spacing)
{
    bool is_even = spacing == SPACING_FRACTIONAL_EVEN, is_odd = spacing == SPACING_FRACTIONAL_ODD;
    level = fminf(fmaxf(level, is_even ? 2 : 1), MAX_TESSELLATION_LEVEL - (float)is_odd);
    Division division = {(uint32_t)ceilf(level)};
    uint32_t count = division.segments += (is_even || is_odd) && division.segments % 2 != is_odd;
    /* Fractional spacing moves each cut steadily, from its place among two segments fewer to its place among
     * equal ones. */
    double remaining = (is_even || is_odd) && count > 2 ? (count - (double)level) / 2 : 0;
    for (uint32_t i = 0; i <= count / 2; i++) {
        double cut = (double)ONE * i / count;
        if (remaining != 0)
            cut += remaining * ((double)ONE * (i - (i > short_segment(count / 2 - 1))) / (count - 2) - cut);
        division.cuts[i] = (int32_t)lrint(cut);
        division.cuts[count - i] = ONE - division.cuts[i];
    }
    return division;
}

/* An inner level of one counts as a little more, once anything else is divided. */
static Division divide_inner(float level, TessSpacing spacing)
{
    return divide(fmaxf(level, 1 + 0x1p-23F), spacing);
}

static uint16_t add_point(Tessellator *t, int32_t u, int32_t v)
{
    float *point = t->out->points[t->out->point_count];
    point[0] = (float)u / ONE;
    point[1] = (float)v / ONE;
    point[2] = t->mode.domain == DOMAIN_TRIANGLES ? (float)(ONE - u - v) / ONE : 0;
    return (uint16_t)t->out->point_count++;
}

static void add_triangle(Tessellator *t, uint16_t a, uint16_t b, uint16_t c)
{
    const uint16_t corners[] = {a, t->mode.reversed ? c : b, t->mode.reversed ? b : c};
    memcpy(t->out->indices + t->out->index_count, corners, sizeof corners);
    t->out->index_count += 3;
}

/* Fills the band between a side and the one within it, which lies to its left. */
static void stitch(Tessellator *t, const Side *outer, const Side *inner)
{
    for (uint32_t o = 0, i = 0; o < outer->segments || i < inner->segments;) {
        bool outer_is_behind = i == inner->segments;
        if (!outer_is_behind && o < outer->segments) {
            /* Twice the middles of the next two segments. Ties go as the Khronos suite requires. */
            int32_t of_outer = outer->along[o] + outer->along[o + 1],
                    of_inner = inner->along[i] + inner->along[i + 1];
            bool is_middle_of_quad = t->mode.domain == DOMAIN_QUADS && of_outer == ONE;
            outer_is_behind = of_outer < of_inner || (of_outer == of_inner && !is_middle_of_quad);
        }
        add_triangle(t, outer->points[o], outer_is_behind ? outer->points[o + 1] : inner->points[i + 1],
                     inner->points[i]);
        o += outer_is_behind;
        i += !outer_is_behind;
    }
}

/* A point `along` a side of the domain and `inset` from it. Sides turn from u towards v. A quad's start at v
 * = 0; a triangle's at u = 0, as on GPUs, whose order of points some programs rely on. */
static uint16_t add_side_point(Tessellator *t, uint32_t side, int32_t along, int32_t inset)
{
    if (t->mode.domain == DOMAIN_QUADS) {
        const int32_t coordinates[] = {along, ONE, ONE - along, 0};
        return add_point(t, coordinates[side], coordinates[(side + 3) % 4]);
    }
    /* Each ring is where perpendiculars from the outer edges meet. */
    const int32_t weights[] = {along - inset / 3, 2 * (inset / 3), ONE - along - inset / 3};
    return add_point(t, weights[(4 - side) % 3], weights[(5 - side) % 3]);
}

/* `skipped` segments at either end are left out, and make the inset. */
static void make_ring(Tessellator *t, const Division *const *divisions, uint32_t count, uint32_t skipped,
                      Side *sides)
{
    for (uint32_t side = 0; side < count; side++) {
        sides[side].along = divisions[side]->cuts + skipped;
        sides[side].segments = divisions[side]->segments - 2 * skipped;
        for (uint32_t i = 0; i < sides[side].segments; i++)
            sides[side].points[i] = add_side_point(t, side, sides[side].along[i], sides[side].along[0]);
    }
    if (!sides[0].segments)
        sides[0].points[0] = sides[1].points[0] = sides[2].points[0] = add_point(t, ONE / 3, ONE / 3);
    for (uint32_t side = 0; side < count; side++)
        sides[side].points[sides[side].segments] = sides[(side + 1) % count].points[0];
}

static void tessellate_triangle(Tessellator *t, const Division outer[4], float inner_level, bool is_whole)
{
    Side rings[2][3];
    make_ring(t, (const Division *[]){&outer[0], &outer[1], &outer[2]}, 3, 0, rings[0]);
    Division inner = divide_inner(inner_level, t->mode.spacing);
    uint32_t ring_count = is_whole ? 0 : inner.segments / 2;
    for (uint32_t ring = 1; ring <= ring_count; ring++) {
        make_ring(t, (const Division *[]){&inner, &inner, &inner}, 3, ring, rings[ring % 2]);
        for (uint32_t side = 0; side < 3; side++)
            stitch(t, &rings[(ring - 1) % 2][side], &rings[ring % 2][side]);
    }
    const Side *last = rings[ring_count % 2];
    if (last->segments)
        add_triangle(t, last[0].points[0], last[1].points[0], last[2].points[0]);
}

static void add_quad(Tessellator *t, uint32_t a, uint32_t b, uint32_t c, uint32_t d)
{
    add_triangle(t, (uint16_t)a, (uint16_t)b, (uint16_t)c);
    add_triangle(t, (uint16_t)a, (uint16_t)c, (uint16_t)d);
}

static void tessellate_quad(Tessellator *t, const Division outer[4], const float inner_levels[2],
                            bool is_whole)
{
    Side border[4];
    make_ring(t, (const Division *[]){&outer[1], &outer[2], &outer[3], &outer[0]}, 4, 0, border);
    if (is_whole) {
        add_quad(t, 1, 2, 3, 0);
        return;
    }
    Division inner[] = {divide_inner(inner_levels[0], t->mode.spacing),
                        divide_inner(inner_levels[1], t->mode.spacing)};
    int32_t first = (int32_t)t->out->point_count, columns = (int32_t)inner[0].segments - 1,
            rows = (int32_t)inner[1].segments - 1;
    for (int32_t row = 0; row < rows; row++) {
        for (int32_t column = 0; column < columns; column++) {
            uint32_t point = add_point(t, inner[0].cuts[column + 1], inner[1].cuts[row + 1]);
            uint32_t above = point - (uint32_t)columns;
            /* Diagonals point to the middle, so that the triangles form rings. That of the middle itself is
             * as the Khronos suite requires. */
            bool is_middle = 2 * column == columns && 2 * row == rows;
            if (row && column && (2 * column < columns) == (2 * row < rows) && !is_middle)
                add_quad(t, above - 1, above, point, point - 1);
            else if (row && column)
                add_quad(t, above, point, point - 1, above - 1);
        }
    }
    const int32_t corners[] = {0, columns - 1, rows * columns - 1, (rows - 1) * columns},
                  steps[] = {1, columns, -1, -columns};
    for (uint32_t side = 0; side < 4; side++) {
        Side edge = {.along = inner[side % 2].cuts + 1, .segments = inner[side % 2].segments - 2};
        for (uint32_t i = 0; i <= edge.segments; i++)
            edge.points[i] = (uint16_t)(first + corners[side] + (int32_t)i * steps[side]);
        stitch(t, &border[side], &edge);
    }
}

static void tessellate_isolines(Tessellator *t, const Division *lines, const Division *along)
{
    for (uint32_t line = 0; line < lines->segments; line++) {
        for (uint32_t i = 0; i <= along->segments; i++) {
            uint16_t point = add_point(t, along->cuts[i], lines->cuts[line]);
            if (i) {
                t->out->indices[t->out->index_count++] = point - 1;
                t->out->indices[t->out->index_count++] = point;
            }
        }
    }
}

void tessellate(TessMode mode, const float outer[4], const float inner[2], Tessellation *out)
{
    out->point_count = out->index_count = 0;
    out->primitive_size = mode.point_mode ? 1 : mode.domain == DOMAIN_ISOLINES ? 2 : 3;
    uint32_t sides = mode.domain == DOMAIN_ISOLINES ? 2 : mode.domain == DOMAIN_QUADS ? 4 : 3;
    Division divisions[4];
    bool is_whole = true;
    for (uint32_t side = 0; side < sides; side++) {
        if (!(outer[side] > 0))
            return;
        divisions[side] =
            divide(outer[side], mode.domain == DOMAIN_ISOLINES && side == 0 ? SPACING_EQUAL : mode.spacing);
        is_whole &= divisions[side].segments == 1 && (side + 2 >= sides || !(inner[side] > 1));
    }
    Tessellator t = {mode, out};
    if (sides == 2)
        tessellate_isolines(&t, &divisions[0], &divisions[1]);
    else if (sides == 4)
        tessellate_quad(&t, divisions, inner, is_whole);
    else
        tessellate_triangle(&t, divisions, inner[0], is_whole);
    if (mode.point_mode)
        for (out->index_count = 0; out->index_count < out->point_count; out->index_count++)
            out->indices[out->index_count] = (uint16_t)out->index_count;
}
