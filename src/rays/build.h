/* What the steps of a build share. */
#pragma once

#define SIMD_MAX_WIDTH 4
#include "simd.h"
#include "structure.h"

#include <math.h>

/* The fourth lanes mean nothing. */
typedef struct {
    vf32 low, high;
} Bounds;

static inline Bounds empty_bounds(void)
{
    return (Bounds){vsplat_f(INFINITY), vsplat_f(-INFINITY)};
}

static inline Bounds unite(Bounds a, Bounds b)
{
    return (Bounds){vmin(a.low, b.low), vmax(a.high, b.high)};
}

typedef struct {
    uint32_t geometry, primitive;
} PrimitiveId;

/* A primitive while the tree is built, in scratch memory of any alignment. Its box is finite, and small
 * enough for areas to be finite too. Its id is in the fourth lanes, as normal floats. */
typedef struct {
    float low[3];
    uint32_t geometry;
    float high[3];
    uint32_t primitive;
} Item;
enum { ITEM_ID_TAG = 1 << 30 };

static inline Bounds item_bounds(const Item *item)
{
    return (Bounds){vload_f(item->low), vload_f(item->high)};
}

/* Below this many primitives, other threads are not worth waking. */
enum { MIN_SHARED_PRIMITIVES = 4096 };

/* ---- geometry.c. A primitive that is inactive, or not finite, has empty bounds. ---- */

Bounds read_triangle(const Build *build, PrimitiveId id, vf32 vertices[3]); /* NaN, if they are empty */
Bounds read_box(const Build *build, PrimitiveId id);
Bounds read_instance(const Build *build, PrimitiveId id, RayInstance *instance);

/* ---- split.c ---- */

/* Consecutive items. */
typedef struct {
    uint32_t first, count;
    Bounds centres; /* doubled */
    float area;
} Range;

Range range_of(const Item *items, uint32_t first, uint32_t count);
/* Reorders its items, and gives two ranges that are not empty. `evenly` halves it as it is. */
void split_range(Item *items, Range range, uint32_t leaf_size, bool evenly, Range halves[2]);

/* ---- fit.c ---- */

/* Fills in the primitives, whose ids are there, and all bounds. */
void structure_fit(Workers *workers, const Build *build, Structure *structure);
