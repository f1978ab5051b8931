/* Points and lines become pairs of triangles. */
#include "primitive.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
    int32_t x, y;
} Offset;

static Vertex *put_corner(const Plan *plan, Mesh *mesh, uint32_t corner, const FullVertex *from,
                          Offset offset)
{
    Vertex *to = fan_vertex(plan, mesh, corner);
    copy_vertex(plan, to, from);
    to->x = from->vertex.x + offset.x;
    to->y = from->vertex.y + offset.y;
    return to;
}

static void set_input(const Plan *plan, Vertex *vertex, uint32_t slot, float value)
{
    for (uint32_t g = 0; g < plan->group_count; g++)
        for (uint32_t i = 0; i < plan->groups[g].count; i++)
            if (plan->groups[g].to[i] == slot)
                ((float *)(vertex + 1 + g))[i] = value;
}

static float clamp_size(float size, float most)
{
    return size > 1 ? MIN(size, most) : 1;
}

void bin_point(const Primitive *primitive, const FullVertex *centre)
{
    int32_t radius = (int32_t)lrintf(clamp_size(centre->point_size, MAX_POINT_SIZE) * (SUBPIXELS / 2.0F));
    const Plan *plan = primitive->plan;
    Mesh *mesh = begin_fan(primitive, 4);
    if (!mesh)
        return;
    for (uint32_t corner = 0; corner < 4; corner++) {
        bool right = corner == 1 || corner == 2, bottom = corner >= 2;
        Vertex *vertex = put_corner(plan, mesh, corner, centre,
                                    (Offset){right ? radius : -radius, bottom ? radius : -radius});
        if (!plan->reads_point_coord)
            continue;
        set_input(plan, vertex, SLOT_POINT_COORD, right);
        set_input(plan, vertex, SLOT_POINT_COORD + 1, bottom);
    }
    bin_rectangle(primitive->binner, mesh, fan_place(plan, 1) - 1, primitive->flags);
}

/* ---- Lines ---- */

typedef struct {
    Primitive primitive;
    const FullVertex *from, *to;
    Offset side; /* from its middle to one edge */
    Offset cap;  /* how far a smooth line reaches beyond its end */
    float edge_distance;
    /* What is drawn, as fractions of the way; and how many steps of the stipple pattern that is. */
    double start, end, steps;
} Line;

/* Either an end, or `out`. */
static const FullVertex *point_along(const Line *line, double t, FullVertex *out)
{
    const Plan *plan = line->primitive.plan;
    const Vertex *from = &line->from->vertex, *to = &line->to->vertex;
    if (t == 0 || t == 1)
        return t == 1 ? line->to : line->from;
    copy_vertex(plan, out, line->from);
    /* Going a little beyond an end must not reach w = 0. */
    double inverse_w = MAX(from->inverse_w + t * ((double)to->inverse_w - from->inverse_w),
                           MIN(from->inverse_w, to->inverse_w) / 2.0);
    out->vertex = (Vertex){from->x + (int32_t)lrint(t * (to->x - from->x)),
                           from->y + (int32_t)lrint(t * (to->y - from->y)),
                           (float)(from->z + t * ((double)to->z - from->z)), (float)inverse_w};
    for (uint32_t g = 0; g < plan->group_count; g++) {
        double share = plan->groups[g].weights & WEIGHTS_LINEAR ? t : t * to->inverse_w / inverse_w;
        for (uint32_t i = 0; i < 4 && plan->groups[g].weights != WEIGHTS_FLAT; i++)
            out->words[g][i] += (float)(share * ((double)line->to->words[g][i] - line->from->words[g][i]));
    }
    return out;
}

static void bin_dash(const Line *line, double first_step, double last_step)
{
    double scale = (line->end - line->start) / line->steps;
    const Plan *plan = line->primitive.plan;
    FullVertex between[2];
    const FullVertex *ends[] = {
        point_along(line, line->start + first_step * scale, &between[0]),
        point_along(line, last_step == line->steps ? line->end : line->start + last_step * scale,
                    &between[1]),
    };
    Mesh *mesh = begin_fan(&line->primitive, 4);
    if (!mesh)
        return;
    for (uint32_t corner = 0; corner < 4; corner++) {
        bool is_end = corner == 1 || corner == 2;
        int32_t side = corner < 2 ? -1 : 1, cap = is_end ? 1 : -1;
        Vertex *vertex = put_corner(
            plan, mesh, corner, ends[is_end],
            (Offset){side * line->side.x + cap * line->cap.x, side * line->side.y + cap * line->cap.y});
        if (!plan->smooth_lines)
            continue;
        float far_from_end = (float)(first_step - last_step);
        set_input(plan, vertex, SLOT_LINE_DISTANCE, (float)side * line->edge_distance);
        set_input(plan, vertex, SLOT_LINE_START, is_end ? far_from_end : 1);
        set_input(plan, vertex, SLOT_LINE_END, is_end ? 1 : far_from_end);
    }
    end_fan(&line->primitive, mesh, 4);
}

static void bin_dashes(const Line *line)
{
    const RasterizationState *state = &line->primitive.plan->state->rasterization;
    double factor = MAX(state->stipple_factor, 1), before = line->primitive.binner->stipple_position;
    double dash_start = -1;
    for (uint64_t bit = (uint64_t)(before / factor);; bit++) {
        double step = CLAMP((double)bit * factor - before, 0, line->steps);
        bool is_drawn = step < line->steps && state->stipple_pattern >> bit % 16 & 1;
        if (!is_drawn && dash_start >= 0)
            bin_dash(line, dash_start, step);
        dash_start = !is_drawn ? -1 : dash_start < 0 ? step : dash_start;
        if (step == line->steps)
            break;
    }
    line->primitive.binner->stipple_position = fmod(before + line->steps, 16 * factor);
}

static void shape_rectangle(Line *line, double across, double down, float width)
{
    double length = sqrt(across * across + down * down);
    float fringe = line->primitive.plan->smooth_lines ? 0.5F : 0;
    line->cap = (Offset){(int32_t)lrint(across * fringe * SUBPIXELS / length),
                         (int32_t)lrint(down * fringe * SUBPIXELS / length)};
    line->edge_distance = width / 2 + fringe;
    line->side = (Offset){(int32_t)lrint(-down * line->edge_distance * SUBPIXELS / length),
                          (int32_t)lrint(across * line->edge_distance * SUBPIXELS / length)};
    line->end = 1;
    line->steps = length / SUBPIXELS;
}

/* By the diamond-exit rule, the pixel edge along the major axis that lies before the next diamond that the
 * line leaves. Coordinates are mirrored so that the line runs towards greater `major`. */
static int32_t edge_before_exit(int32_t major, int32_t minor)
{
    int32_t ahead = (major & (SUBPIXELS - 1)) - SUBPIXELS / 2,
            aside = abs((minor & (SUBPIXELS - 1)) - SUBPIXELS / 2);
    bool has_left = ahead > 0 && ahead + aside >= SUBPIXELS / 2;
    return (major & -SUBPIXELS) + (has_left ? SUBPIXELS : 0);
}

/* A parallelogram one pixel thick holds exactly the pixel centres that Bresenham's algorithm picks. */
static void shape_bresenham(Line *line, int32_t across, int32_t down, float width)
{
    const Vertex *from = &line->from->vertex, *to = &line->to->vertex;
    bool is_x_major = abs(across) >= abs(down);
    int32_t sign = (is_x_major ? across : down) < 0 ? -1 : 1,
            thickness = (int32_t)lrintf(width) * (SUBPIXELS / 2);
    int32_t first = sign * (is_x_major ? from->x : from->y), last = sign * (is_x_major ? to->x : to->y);
    int32_t start = edge_before_exit(first, is_x_major ? from->y : from->x),
            end = edge_before_exit(last, is_x_major ? to->y : to->x);
    line->side = is_x_major ? (Offset){0, thickness} : (Offset){thickness, 0};
    line->start = (double)(start - first) / (last - first);
    line->end = (double)(end - first) / (last - first);
    line->steps = (double)(end - start) / SUBPIXELS;
    line->primitive.flags |= TRIANGLE_COVERS_PIXELS;
}

void bin_line(const Primitive *primitive, const FullVertex *from, const FullVertex *to)
{
    const RasterizationState *state = &primitive->plan->state->rasterization;
    int32_t across = to->vertex.x - from->vertex.x, down = to->vertex.y - from->vertex.y;
    if (!across && !down)
        return;
    Line line = {*primitive, from, to};
    if (state->line_mode == VK_LINE_RASTERIZATION_MODE_BRESENHAM_EXT)
        shape_bresenham(&line, across, down, clamp_size(state->line_width, MAX_LINE_WIDTH));
    else
        shape_rectangle(&line, across, down, clamp_size(state->line_width, MAX_LINE_WIDTH));
    if (line.steps <= 0)
        return;
    if (state->line_stipple)
        bin_dashes(&line);
    else
        bin_dash(&line, 0, line.steps);
}
