/* What the two halves of the rasteriser share: the front end fills bins, and the tiles empty them. */
#pragma once

#include "plan.h"
#include "rays.h"

enum { TILE_BITS = 6, TILE_SIDE = 1 << TILE_BITS };

typedef struct {
    VkClearAttachment attachment;
    Box box;
    uint32_t first_layer, layer_count;
} Clear;

/* A series of draws, or a clear, that waits in the pass. */
typedef struct PassCommand PassCommand;
struct PassCommand {
    PassCommand *next;
    const Clear *clear;
    const Plan *plan;
    const View *views;
    Counters counters;
    DrawSetup setup;
    const Draw *draws;
    uint32_t draw_count;
};

/* In window coordinates. The words of Plan.groups follow it. */
typedef struct {
    int32_t x, y; /* in subpixels */
    float z, inverse_w;
} Vertex;

/* What some triangles have in common. Their vertices follow it. */
typedef struct {
    const PassCommand *command;
    uint32_t primitive_id;
    uint16_t layer; /* with multiview, the view */
    uint8_t viewport;
    uint8_t draw; /* of the command's */
} Mesh;
_Static_assert(MAX_SERIES_DRAWS <= UINT8_MAX + 1, "a mesh numbers its draw in a byte");
_Static_assert(sizeof(Mesh) == sizeof(Vertex), "vertices are counted in units of these");

enum {
    TRIANGLE_FRONT_FACING = 1,
    TRIANGLE_TAKES_BIAS = 2,
    TRIANGLE_COVERS_PIXELS = 4, /* a pixel's centre decides for all its samples */
    /* Edges that are rasterised conservatively, from that of the first two vertices on. */
    TRIANGLE_FIRST_EDGE = 8,
    TRIANGLE_SECOND_EDGE = 16,
    TRIANGLE_THIRD_EDGE = 32,
    TRIANGLE_RATE_SHIFT = 8,
};

/* Its vertices run clockwise on the screen, from the provoking one. Points and lines become triangles too. */
typedef struct {
    const Mesh *mesh;
    uint16_t vertices[3];
    uint16_t flags;
} BinEntry;

/* In registers: a compiler would store the fields one by one, and the load of them together would wait. */
ALWAYS_INLINE BinEntry bin_entry(const Mesh *mesh, uint16_t a, uint16_t b, uint16_t c, uint16_t flags)
{
    uint64_t words[] = {(uintptr_t)mesh, a | (uint64_t)b << 16 | (uint64_t)c << 32 | (uint64_t)flags << 48};
    BinEntry entry;
    memcpy(&entry, words, sizeof entry);
    return entry;
}

static inline const Vertex *entry_vertex(const BinEntry *entry, uint32_t corner)
{
    return (const Vertex *)entry->mesh + entry->vertices[corner];
}

/* Each worker has a list of these for each tile. Job numbers restore the order between the lists. */
typedef struct BinChunk BinChunk;
struct BinChunk {
    BinChunk *next;
    uint32_t job, count;
    BinEntry entries[LANES];
};

typedef struct {
    BinChunk *first, *last;
} Bin;

/* Room in the buffers of transform feedback. */
typedef struct {
    uint32_t count; /* of primitives */
    uint32_t offsets[MAX_FEEDBACK_BUFFERS];
} Reservation;

/* A range of the primitives in one strip: all the indices of a draw, or those between two restarts. */
typedef struct {
    const PassCommand *command;
    uint32_t draw, view, instance;
    uint32_t strip_start, strip_length;
    uint32_t first, count;
    uint32_t primitive_id;
    Reservation reserved;
} Piece;

static inline const Draw *piece_draw(const Piece *piece)
{
    return &piece->command->draws[piece->draw];
}

enum { MAX_JOB_PIECES = 256 };

typedef struct {
    uint32_t number, piece_count;
    bool splits_stipple;     /* the next job goes on with its last strip's pattern */
    double stipple_position; /* where it starts; once it has run, where it ended */
    Piece pieces[MAX_JOB_PIECES];
} Job;

typedef enum {
    SLICE_PARTIAL, /* tiles that it does not touch are left for later */
    SLICE_FLUSH,   /* memory is brought up to date */
    SLICE_LAST,    /* the store operations and resolves apply */
} Slice;

typedef struct {
    Rendering rendering;
    Kernels *kernels;
    bool optimise;
    Box area;
    Box tiles; /* the area, in tiles */
    uint32_t layers;
    bool *begun; /* of each tile: its load operations are done */
    bool reads_attachments;
    /* A shader decides how many primitives reach transform feedback, so jobs must run one after another.
     * Otherwise each reserves its room as it is cut. */
    bool captures_in_turn;
    bool visits_every_tile; /* even where nothing is drawn, as to clear or to resolve */
    /* Where attachments that have more samples than their images wait between slices. */
    Surface spills[ATTACHMENT_COUNT];
    Slice slice;
    Bin *bins[MAX_WORKERS];
    uint32_t worker_count;
    _Atomic VkResult result; /* after a failure, nothing more is drawn */
} Pass;

static inline const Attachment *attachment_at(const Rendering *rendering, uint32_t index)
{
    return index < DEPTH_ATTACHMENT    ? &rendering->colors[index]
           : index == DEPTH_ATTACHMENT ? &rendering->depth
                                       : &rendering->stencil;
}

/* Whether it has more samples during the pass than its image does. */
static inline bool is_upsampled(const Rendering *rendering, const Attachment *attachment)
{
    return attachment->surface.memory && attachment->surface.samples == 1 && rendering->samples > 1;
}

/* The tiles that a box of pixels touches. */
static inline Box tiles_of(Box box)
{
    return (Box){box.left / TILE_SIDE, box.top / TILE_SIDE, DIVIDE_UP(box.right, TILE_SIDE),
                 DIVIDE_UP(box.bottom, TILE_SIDE)};
}

static inline uint32_t pass_columns(const Pass *pass)
{
    return (uint32_t)(pass->tiles.right - pass->tiles.left);
}

static inline uint32_t pass_tile_count(const Pass *pass)
{
    return pass_columns(pass) * (uint32_t)(pass->tiles.bottom - pass->tiles.top);
}

/* What a worker lends to whichever half it is running. */
typedef struct {
    SlotGroup inputs[SLOT_GROUP_COUNT], outputs[SLOT_GROUP_COUNT];
} Slots;

typedef struct {
    Scratch slots, front_end, records, tile, planes, shader, bins, sorted;
    Arena binned;
    uint8_t apart[128]; /* keeps the next worker's off these cache lines */
} Workspace;

typedef struct {
    /* Returns how many bytes it added to the bins. */
    size_t (*run_job)(Pass *pass, Workspace *workspace, Bin *bins, Job *job);
    void (*draw_tile)(Pass *pass, Workspace *workspace, uint32_t tile);
} RasterKernels;
SIMD_DECLARE(RasterKernels, raster_kernels);

static inline Lanes *slot_lanes(const SlotGroup *groups, uint32_t slot, uint32_t batch)
{
    return (Lanes *)&groups[slot / 4][batch][slot % 4];
}

static inline void count_statistic(const PassCommand *command, Statistic statistic, uint64_t amount)
{
    if (UNLIKELY(command->counters.statistics))
        atomic_fetch_add_explicit(&command->counters.statistics[statistic], amount, memory_order_relaxed);
}

/* Twice the area; positive for a triangle that is clockwise on the screen. */
static inline int64_t signed_area(const Vertex *a, const Vertex *b, const Vertex *c)
{
    return (int64_t)(b->x - a->x) * (c->y - a->y) - (int64_t)(c->x - a->x) * (b->y - a->y);
}

/* The pixels that have a sample within the triangle's extent. */
static inline Box triangle_box(const Plan *plan, const Vertex *a, const Vertex *b, const Vertex *c)
{
    int32_t margin = plan->sample_margin;
    return (Box){
        (MIN(MIN(a->x, b->x), c->x) + margin - 1) >> SUBPIXEL_BITS,
        (MIN(MIN(a->y, b->y), c->y) + margin - 1) >> SUBPIXEL_BITS,
        (MAX(MAX(a->x, b->x), c->x) - margin + SUBPIXELS) >> SUBPIXEL_BITS,
        (MAX(MAX(a->y, b->y), c->y) - margin + SUBPIXELS) >> SUBPIXEL_BITS,
    };
}

/* ---- feedback.c ---- */

/* Counts primitives of `size` vertices, and takes room for as many of them as fit. */
Reservation reserve_feedback(const PassCommand *command, uint32_t stream, uint32_t size, uint32_t count);

/* ---- depth_bias.c ---- */

float depth_bias(const Plan *plan, const Vertex *a, const Vertex *b, const Vertex *c);
