/* Copies, fills, blits and resolves. Each is a command whose arguments are the structure of its name; it
 * spreads its work over the executor's workers and has finished when it returns. */
#pragma once

#include "exec.h"

/* Rows of bytes, in slices. */
typedef struct {
    uint8_t *memory;
    size_t row_pitch, slice_pitch;
} Box;

typedef struct {
    size_t row_bytes;
    uint32_t rows, slices;
} BoxSize;

/* The boxes must not overlap. */
typedef struct {
    Box to, from;
    BoxSize size;
} Copy;
CommandFunction transfer_copy;

/* Each row starts with the pattern, whose size divides 48. */
typedef struct {
    Box to;
    BoxSize size;
    uint32_t pattern[4], pattern_bytes;
} Fill;
CommandFunction transfer_fill;

/* The corners are as in VkImageBlit. Unless the source is a `volume`, z counts layers. */
typedef struct {
    Surface to, from;
    VkOffset3D to_corners[2], from_corners[2];
    bool linear, volume;
} Blit;
CommandFunction transfer_blit;

/* Averages the samples, or takes the first of an integer format. z counts layers. */
typedef struct {
    Surface to, from;
    VkOffset3D to_offset, from_offset;
    VkExtent3D extent;
} Resolve;
CommandFunction transfer_resolve;
