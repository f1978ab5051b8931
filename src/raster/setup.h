/* Triangles made ready for one tile, a vector of them at a time. */
#pragma once

#include "tile.h"

/* A lane for each of up to LANES bin entries, which share a plan, a view and counters. */
typedef struct {
    Lanes left, top, right, bottom; /* the pixels of the tile that it may cover */
    /* An edge function is not negative inside. Whole pixels apart it differs by multiples of SUBPIXELS, so
     * the bits below those are dropped. */
    Lanes across[3], down[3], at_corner[MAX_SAMPLES][3];
    Lanes area;                               /* in pixels, of the whole triangle */
    Lanes origin_x, origin_y, depth[3], bias; /* as in Triangle */

    const BinEntry *entries;
    uint32_t count;
    const PassCommand *command; /* of the first */
    const View *view;
    Box box; /* the view's, in the tile */
} Setup;

#define set_up_triangles SIMD_NAME(set_up_triangles)

/* With `triangles`, it also fills in LANES of those. */
void set_up_triangles(const Tile *tile, Setup *setup, Triangle *triangles);
