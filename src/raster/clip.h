/* Clipping in homogeneous coordinates. A new vertex is a mixture of the primitive's own. */
#pragma once

#include "plan.h"

enum {
    MAX_CLIP_PLANES = 6 + MAX_CLIP_CULL_DISTANCES,
    MAX_CLIPPED_VERTICES = 3 + MAX_CLIP_PLANES,
};

typedef struct {
    float position[4];
    float distances[MAX_CLIP_CULL_DISTANCES];
} ClipCorner;

typedef struct {
    double of[3];
} Mixture;

/* Clips a point, line or triangle to the depth range, the guard band and the shader's clip distances.
 * Returns how many vertices are left. */
uint32_t clip_primitive(const Plan *plan, const View *view, const ClipCorner *corners, uint32_t count,
                        Mixture clipped[MAX_CLIPPED_VERTICES]);

static inline double mix_of(const Mixture *mixture, const double values[3])
{
    return mixture->of[0] * values[0] + mixture->of[1] * values[1] + mixture->of[2] * values[2];
}
