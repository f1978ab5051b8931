/* A primitive on the general path, after clipping and projection. */
#pragma once

#include "binner.h"

typedef struct {
    Vertex vertex;
    float words[MAX_VARYING_GROUPS][4];
    float point_size;
} FullVertex;

typedef struct {
    Binner *binner;
    const Plan *plan;
    const View *view;
    Mesh mesh;
    uint16_t flags;
    uint32_t corners[3], provoking;
    uint32_t first_corner; /* which of them is vertex 0 */
} Primitive;

/* The caller fills in the vertices between these two. NULL when memory runs out. */
Mesh *begin_fan(const Primitive *primitive, uint32_t count);
void end_fan(const Primitive *primitive, const Mesh *mesh, uint32_t count);

static inline uint16_t fan_place(const Plan *plan, uint32_t index)
{
    return (uint16_t)(1 + index * (1 + plan->group_count));
}

static inline Vertex *fan_vertex(const Plan *plan, Mesh *mesh, uint32_t index)
{
    return (Vertex *)mesh + fan_place(plan, index);
}

/* With the words that follow it. Too few for a call of memcpy. */
static inline void copy_vertex(const Plan *plan, void *to, const FullVertex *from)
{
    for (size_t unit = 0; unit <= plan->group_count; unit++)
        ((Vertex *)to)[unit] = ((const Vertex *)from)[unit];
}

/* ---- widen.c ---- */

void bin_point(const Primitive *primitive, const FullVertex *centre);
void bin_line(const Primitive *primitive, const FullVertex *from, const FullVertex *to);
