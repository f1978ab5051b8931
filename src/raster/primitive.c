/* One primitive, from shaded vertices to triangles in bins: culled, clipped and projected. */
#include "primitive.h"
#include "clip.h"

#include <math.h>

static const Lanes *lanes_of(const Primitive *primitive, uint32_t slot, uint32_t vertex)
{
    return slot_lanes(primitive->binner->shaded, slot, vertex / LANES);
}

static float float_output(const Primitive *primitive, uint32_t slot, uint32_t vertex)
{
    return lanes_of(primitive, slot, vertex)->f[vertex % LANES];
}

static uint32_t provoking_output(const Primitive *primitive, uint32_t slot, uint32_t otherwise)
{
    return primitive->plan->last->writes[slot]
               ? lanes_of(primitive, slot, primitive->provoking)->u[primitive->provoking % LANES]
               : otherwise;
}

static float mixed_output(const Primitive *primitive, uint32_t slot, const Mixture *mixture)
{
    if (slot - SLOT_BARYCENTRIC < 6)
        return (float)mixture->of[(primitive->first_corner + slot - SLOT_BARYCENTRIC) % 3];
    double values[3];
    for (uint32_t i = 0; i < 3; i++) {
        if (mixture->of[i] == 1)
            return float_output(primitive, slot, primitive->corners[i]);
        values[i] = float_output(primitive, slot, primitive->corners[i]);
    }
    return (float)mix_of(mixture, values);
}

/* The arithmetic is that of bulk.c, so that triangles from the two paths meet without a gap. */
static bool project(const Primitive *primitive, const Mixture *mixture, FullVertex *out)
{
    const Plan *plan = primitive->plan;
    float w = mixed_output(primitive, SLOT_POSITION + 3, mixture), inverse_w = 1 / w, window[3];
    for (uint32_t axis = 0; axis < 3; axis++)
        window[axis] = mixed_output(primitive, SLOT_POSITION + axis, mixture) * inverse_w *
                           primitive->view->scale[axis] +
                       primitive->view->offset[axis];
    if (!(w > 0) || !isfinite(window[0] + window[1] + inverse_w))
        return false;
    out->vertex =
        (Vertex){(int32_t)lrintf(CLAMP(window[0], GUARD_LOW, GUARD_HIGH) * SUBPIXELS),
                 (int32_t)lrintf(CLAMP(window[1], GUARD_LOW, GUARD_HIGH) * SUBPIXELS), window[2], inverse_w};
    out->point_size =
        plan->last->writes[SLOT_POINT_SIZE] ? mixed_output(primitive, SLOT_POINT_SIZE, mixture) : 1;

    Mixture on_screen;
    for (uint32_t i = 0; i < 3; i++)
        on_screen.of[i] =
            mixture->of[i] * float_output(primitive, SLOT_POSITION + 3, primitive->corners[i]) / w;
    for (uint32_t g = 0; g < plan->group_count; g++) {
        const VaryingGroup *group = &plan->groups[g];
        uint32_t flat = g < plan->input_group_count
                            ? primitive->provoking
                            : primitive->corners[(primitive->first_corner + g - plan->input_group_count) % 3];
        for (uint32_t i = 0; i < 4; i++)
            out->words[g][i] = group->weights == WEIGHTS_FLAT
                                   ? float_output(primitive, group->from[i], flat)
                                   : mixed_output(primitive, group->from[i],
                                                  group->weights & WEIGHTS_LINEAR ? &on_screen : mixture);
    }
    return true;
}

Mesh *begin_fan(const Primitive *primitive, uint32_t count)
{
    Mesh *mesh = binner_alloc(primitive->binner,
                              (1 + count * (1 + (size_t)primitive->plan->group_count)) * sizeof(Vertex));
    if (mesh)
        *mesh = primitive->mesh;
    return mesh;
}

void end_fan(const Primitive *primitive, const Mesh *mesh, uint32_t count)
{
    for (uint32_t i = 2; i < count; i++) {
        /* Inner edges share pixels out as usual, so that none is drawn twice or left out. */
        uint32_t inner = (i > 2 ? TRIANGLE_FIRST_EDGE : 0) | (i + 1 < count ? TRIANGLE_THIRD_EDGE : 0);
        bin_triangle(primitive->binner, mesh, fan_place(primitive->plan, 0),
                     fan_place(primitive->plan, i - 1), fan_place(primitive->plan, i),
                     primitive->flags & ~inner);
    }
}

static void bin_fan(const Primitive *primitive, const FullVertex *vertices, uint32_t count)
{
    Mesh *mesh = begin_fan(primitive, count);
    if (!mesh)
        return;
    for (uint32_t i = 0; i < count; i++)
        copy_vertex(primitive->plan, fan_vertex(primitive->plan, mesh, i), &vertices[i]);
    end_fan(primitive, mesh, count);
}

static void bin_polygon(Primitive *primitive, FullVertex *vertices, uint32_t count)
{
    const RasterizationState *state = &primitive->plan->state->rasterization;
    int64_t area = 0;
    for (uint32_t i = 2; i < count; i++)
        area += signed_area(&vertices[0].vertex, &vertices[i - 1].vertex, &vertices[i].vertex);
    uint16_t facing;
    if (!passes_culling(state, area, &facing))
        return;
    primitive->flags = (primitive->flags & ~TRIANGLE_FRONT_FACING) | facing;
    if (state->polygon_mode == VK_POLYGON_MODE_FILL) {
        if (is_conservative(primitive->plan))
            primitive->flags |= TRIANGLE_FIRST_EDGE | TRIANGLE_SECOND_EDGE | TRIANGLE_THIRD_EDGE;
        bin_fan(primitive, vertices, count);
        return;
    }
    /* The bias comes from the polygon's slope, not from that of its edges or corners. */
    float bias = state->depth_bias ? depth_bias(primitive->plan, &vertices[0].vertex, &vertices[1].vertex,
                                                &vertices[2].vertex)
                                   : 0;
    primitive->flags &= ~TRIANGLE_TAKES_BIAS;
    for (uint32_t i = 0; i < count; i++)
        vertices[i].vertex.z += bias;
    primitive->binner->stipple_position = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (state->polygon_mode == VK_POLYGON_MODE_LINE)
            bin_line(primitive, &vertices[i], &vertices[(i + 1) % count]);
        else
            bin_point(primitive, &vertices[i]);
    }
}

static bool is_culled_by_distance(const Primitive *primitive)
{
    for_each_bit (i, primitive->plan->cull_distances) {
        bool all_outside = true;
        for (uint32_t corner = 0; corner < 3; corner++)
            all_outside &= float_output(primitive, SLOT_CULL_DISTANCE + i, primitive->corners[corner]) < 0;
        if (all_outside)
            return true;
    }
    return false;
}

static bool choose_target(Primitive *primitive, uint32_t primitive_id)
{
    const Binner *binner = primitive->binner;
    uint32_t layer =
        binner->pass->rendering.view_mask ? binner->view : provoking_output(primitive, SLOT_LAYER, 0);
    uint32_t viewport = provoking_output(primitive, SLOT_VIEWPORT, 0);
    if (viewport >= binner->command->setup.viewport_count)
        viewport = 0;
    primitive->view = &binner->command->views[viewport];
    primitive->mesh = (Mesh){binner->command, provoking_output(primitive, SLOT_PRIMITIVE_ID, primitive_id),
                             (uint16_t)layer, (uint8_t)viewport, (uint8_t)binner->draw};
    return layer < binner->pass->layers;
}

void bin_primitive(Binner *binner, const uint8_t *vertices, uint32_t count, uint32_t primitive_id)
{
    const Plan *plan = binner->command->plan;
    uint32_t provoking = plan->state->rasterization.provoking_last ? count - 1 : 0;
    Primitive primitive = {binner, plan, .flags = TRIANGLE_FRONT_FACING, .provoking = vertices[provoking]};
    primitive.first_corner = count == 3 ? (3 - provoking) % 3 : 0;
    primitive.flags |= clamp_rate(provoking_output(&primitive, SLOT_SHADING_RATE, 0)) << TRIANGLE_RATE_SHIFT;
    ClipCorner corners[3];
    for (uint32_t i = 0; i < 3; i++) {
        uint32_t vertex = primitive.corners[i] =
            vertices[count == 3 ? (provoking + i) % 3 : MIN(i, count - 1)];
        for (uint32_t axis = 0; axis < 4; axis++)
            corners[i].position[axis] = float_output(&primitive, SLOT_POSITION + axis, vertex);
        for_each_bit (distance, plan->clip_distances)
            corners[i].distances[distance] = float_output(&primitive, SLOT_CLIP_DISTANCE + distance, vertex);
    }
    if (!choose_target(&primitive, primitive_id) || is_culled_by_distance(&primitive))
        return;

    Mixture mixtures[MAX_CLIPPED_VERTICES];
    FullVertex clipped[MAX_CLIPPED_VERTICES];
    uint32_t left = clip_primitive(plan, primitive.view, corners, count, mixtures);
    for (uint32_t i = 0; i < left; i++)
        if (!project(&primitive, &mixtures[i], &clipped[i]))
            return;
    if (left >= 3)
        bin_polygon(&primitive, clipped, left);
    else if (left == 2)
        bin_line(&primitive, &clipped[0], &clipped[1]);
    else if (left == 1)
        bin_point(&primitive, &clipped[0]);
}
