/* Copies, fills, blits and resolves. Each is a command whose arguments are the structure of its name; it
 * spreads its work over the executor's workers and has finished when it returns. */
#pragma once

#include "exec.h"

/* Rows of bytes, in slices. */
typedef struct {
    uint8_t *memory;
    size_t row_pitch, slice_pitch;
    const SparseLevel *sparse; /* as in a Surface */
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
void transfer_copy_here(Kernels *kernels, Copy copy, bool optimise); /* on this thread alone */

/* In a box of a surface, the samples of a layer count as slices too. z and the depth count layers. */
Box surface_box(const Surface *surface, VkOffset3D offset);
BoxSize surface_box_size(const Surface *surface, VkExtent3D extent);

/* Texels in plain memory, and their place in a surface, as in VkBufferImageCopy. */
typedef struct {
    uint8_t *memory;
    uint32_t row_length, height; /* of the memory's slices, in texels; 0 for those of the extent */
    VkOffset3D offset;
    VkExtent3D extent;
} PackedRegion;
Copy copy_into_surface(const Surface *surface, const PackedRegion *region);

typedef struct {
    const uint8_t *records; /* each a VkCopyMemoryIndirectCommandKHR */
    size_t stride;
    uint32_t count;
} IndirectCopies;
CommandFunction transfer_indirect_copies;

typedef struct {
    const uint8_t *record; /* a VkCopyMemoryToImageIndirectCommandKHR */
    Surface to;            /* all of its layers are written */
} IndirectUpload;
CommandFunction transfer_indirect_upload;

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

/* z counts layers. Integers cannot be averaged, and signed ones have no minimum or maximum. */
typedef struct {
    Surface to, from;
    VkOffset3D to_offset, from_offset;
    VkExtent3D extent;
    VkResolveModeFlagBits mode;
} Resolve;
CommandFunction transfer_resolve;
