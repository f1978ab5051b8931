#include "clip.h"

#include <float.h>
#include <math.h>

/* How far inside each plane a corner is; returns the number of planes. */
static uint32_t measure(const Plan *plan, const View *view, const ClipCorner *corner, uint32_t index,
                        double distances[][3])
{
    const RasterizationState *state = &plan->state->rasterization;
    double z = corner->position[2], w = corner->position[3];
    uint32_t count = 0;
    if (state->depth_clip) {
        distances[count++][index] = state->negative_one_to_one ? z + w : z;
        distances[count++][index] = w - z;
    }
    /* Only a negative distance is outside, as in bulk.c: infinity and NaN are far inside. */
    for_each_bit (i, plan->clip_distances)
        distances[count++][index] = corner->distances[i] < FLT_MAX ? corner->distances[i] : FLT_MAX;
    for (uint32_t axis = 0; axis < 2; axis++) {
        double window = (double)corner->position[axis] * view->scale[axis] + view->offset[axis] * w;
        distances[count++][index] = window - GUARD_LOW * w;
        distances[count++][index] = GUARD_HIGH * w - window;
    }
    return count;
}

/* Always from the inside out, so that the two triangles of an edge agree. */
static Mixture crossing(const Mixture *inside, const Mixture *outside, const double plane[3])
{
    double depth = mix_of(inside, plane), t = depth / (depth - mix_of(outside, plane));
    Mixture result;
    for (uint32_t i = 0; i < 3; i++)
        result.of[i] = inside->of[i] + t * (outside->of[i] - inside->of[i]);
    return result;
}

static uint32_t clip_to_plane(Mixture vertices[MAX_CLIPPED_VERTICES], uint32_t count, bool is_polygon,
                              const double plane[3])
{
    Mixture kept[2 * MAX_CLIPPED_VERTICES];
    uint32_t kept_count = 0;
    for (uint32_t i = 0; i < count; i++) {
        const Mixture *here = &vertices[i], *next = &vertices[(i + 1) % count];
        bool is_inside = mix_of(here, plane) >= 0;
        if (is_inside)
            kept[kept_count++] = *here;
        if ((is_polygon || i + 1 < count) && is_inside != (mix_of(next, plane) >= 0))
            kept[kept_count++] = is_inside ? crossing(here, next, plane) : crossing(next, here, plane);
    }
    /* Rounding can make a sliver cross a plane more than twice. */
    kept_count = MIN(kept_count, count + 1);
    memcpy(vertices, kept, kept_count * sizeof *kept);
    return kept_count;
}

uint32_t clip_primitive(const Plan *plan, const View *view, const ClipCorner *corners, uint32_t count,
                        Mixture clipped[MAX_CLIPPED_VERTICES])
{
    double planes[MAX_CLIP_PLANES][3];
    uint32_t plane_count = 0, left = count;
    for (uint32_t i = 0; i < count; i++) {
        plane_count = measure(plan, view, &corners[i], i, planes);
        clipped[i] = (Mixture){{i == 0, i == 1, i == 2}};
    }
    for (uint32_t i = 0; i < plane_count && left >= count; i++) {
        planes[i][1] = count > 1 ? planes[i][1] : 0;
        planes[i][2] = count > 2 ? planes[i][2] : 0;
        if (!isfinite(planes[i][0] + planes[i][1] + planes[i][2]))
            return 0;
        if (planes[i][0] < 0 || planes[i][1] < 0 || planes[i][2] < 0)
            left = clip_to_plane(clipped, left, count == 3, planes[i]);
    }
    return left >= count ? left : 0;
}
