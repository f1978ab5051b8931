/* From shaded vertices to bin entries. This is the general path, a primitive at a time; bulk.c is the fast
 * one. */
#pragma once

#include "pass.h"

typedef struct {
    Pass *pass;
    Bin *bins;
    Arena *arena;
    size_t bytes;
    uint32_t job;

    const PassCommand *command;
    uint32_t draw, view;
    const SlotGroup *shaded; /* the outputs of the last stage before the rasteriser */
    Reservation reserved;    /* for the primitives that are to come */
    double stipple_position; /* in the pattern, at the start of the next line */
} Binner;

/* NULL, with the pass marked as failed, when memory runs out. */
void *binner_alloc(Binner *binner, size_t size);
bool binner_grow(Binner *binner, Bin *bin);

static inline void bin_append(Binner *binner, uint32_t tile, BinEntry entry)
{
    Bin *bin = &binner->bins[tile];
    const BinChunk *last = bin->last;
    if (LIKELY(last && last->job == binner->job && last->count < COUNT_OF(last->entries)) ||
        binner_grow(binner, bin))
        bin->last->entries[bin->last->count++] = entry;
}

/* Adds an entry to each tile that the triangle touches. Its vertices may run either way. */
void bin_triangle(Binner *binner, const Mesh *mesh, uint16_t first, uint16_t second, uint16_t third,
                  uint16_t flags);
/* Two triangles of a rectangle along the axes, whose vertices are `step` apart and clockwise from the top
 * left. */
void bin_rectangle(Binner *binner, const Mesh *mesh, uint16_t step, uint16_t flags);
void bin_clear(Binner *binner);

/* Whether a polygon of that signed_area is drawn, and with which flags. */
static inline bool passes_culling(const RasterizationState *state, int64_t area, uint16_t *flags)
{
    bool is_front = state->front_face == VK_FRONT_FACE_CLOCKWISE ? area > 0 : area < 0;
    *flags = (is_front ? TRIANGLE_FRONT_FACING : 0) | (state->depth_bias ? TRIANGLE_TAKES_BIAS : 0);
    return !(state->cull_mode & (is_front ? VK_CULL_MODE_FRONT_BIT : VK_CULL_MODE_BACK_BIT));
}

/* ---- feedback.c ---- */

void capture_primitives(Binner *binner, uint32_t stream, const uint8_t *vertices, uint32_t size,
                        uint32_t count);

/* ---- primitive.c ---- */

/* Clips, projects and bins a point, line or triangle, given the numbers of its shaded vertices. */
void bin_primitive(Binner *binner, const uint8_t *vertices, uint32_t count, uint32_t primitive_id);
