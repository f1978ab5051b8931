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
} Primitive;

void bin_fan(const Primitive *primitive, const FullVertex *vertices, uint32_t count);

/* ---- widen.c ---- */

void bin_point(const Primitive *primitive, const FullVertex *centre);
void bin_line(const Primitive *primitive, const FullVertex *from, const FullVertex *to);
