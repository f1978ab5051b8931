/* A tile while it is drawn. Its attachments are planes of one word for each pixel, stored quad by quad, so
 * that a vector holds a row of quads and any quad is one 16-byte load. */
#pragma once

#include "pass.h"
#include "simd.h"

enum {
    QUADS_PER_ROW = TILE_SIDE / 2,
    TILE_QUADS = QUADS_PER_ROW * QUADS_PER_ROW,
    PLANE_WORDS = 4 * TILE_QUADS + LANES, /* the spare keeps planes off each other's cache sets */
    MAX_WAITING_QUADS = 8192,
    MAX_WAITING_TRIANGLES = 2048,
    QUADS_PER_BATCH = LANES / 4,
    RUN_QUADS = MAX_BATCHES * QUADS_PER_BATCH,
};

/* Texels keep their format's bits, but depths are floats: whole numbers, if the format is fixed point. */
typedef struct {
    const Attachment *attachment; /* NULL if unused */
    uint32_t *planes;
    uint32_t word_count, samples;
} TileAttachment;

static inline uint32_t *plane_of(const TileAttachment *attachment, uint32_t sample, uint32_t word)
{
    return attachment->planes + (size_t)(sample * attachment->word_count + word) * PLANE_WORDS;
}

/* A quantity that is linear across the screen; see Triangle. */
typedef struct {
    float at_origin, across, down, extra;
} Gradient;

/* A triangle that has quads waiting. Each row of 16 bytes is loaded for four quads at once. */
typedef struct {
    /* The weights of the second and third vertices over w; their `extra`s are the origin, in the tile. */
    Gradient second, third;
    Gradient inverse_w, depth; /* their `extra`s are 1 / w of the second and third vertices */
    float bias;                /* added last, since rounding in the gradient could swallow it */
    float least_depth, greatest_depth;
    uint32_t flags; /* the entry's */
    const uint8_t *varyings[3];
    const BinEntry *entry;
} Triangle;

/* Some quads of one draw on their way through the shader, in batches of four. */
typedef struct {
    ShaderCall call; /* first, so that the shader's callbacks can find the rest */
    const PassCommand *command;
    const Plan *plan;
    uint32_t batch_count;
    bool is_coarse;        /* as its plan */
    bool has_one_triangle; /* then its quads are in rising order */
    /* The shader's flat inputs are still those of this triangle, in so many batches. */
    const Triangle *flat_triangle;
    uint32_t flat_batches;
    uint32_t
        quads[RUN_QUADS + QUADS_PER_BATCH]; /* the last batch is filled up with copies of the first quad */
    const Triangle *triangles[RUN_QUADS + QUADS_PER_BATCH];
    Lanes coverage[MAX_BATCHES]; /* a bit for each sample */
    Lanes weights[WEIGHTS_FLAT][MAX_BATCHES][2];
    Lanes colors[MAX_BATCHES][4], words[MAX_BATCHES][4], old_words[MAX_BATCHES][4];
    /* Of a coarse plan. By axis: how far each lane's fragment is from its pixel, and its centroid from there.
     */
    uint8_t rates[RUN_QUADS];
    Lanes shifts[MAX_BATCHES][2], centroids[MAX_BATCHES][2];
} Run;

typedef struct {
    Run run;
    Pass *pass;
    Workspace *workspace;
    Slots *slots;
    Box box; /* the tile's part of the render area */
    int32_t left, top;
    uint32_t layer;
    TileAttachment attachments[ATTACHMENT_COUNT];
    /* A bit for each attachment. Loads and clears are put off, since a draw may not need them. */
    uint32_t loaded, changed, to_load, to_clear;
    bool is_begun; /* by an earlier slice */

    /* Quads that wait to be shaded. Coverage has a byte for each pixel; a place is a quad of the tile, and
     * above that the number of its triangle. */
    Shading shading;
    const Plan *latest_plan;
    uint32_t quad_count, triangle_count;
    uint32_t coverage[MAX_WAITING_QUADS + RUN_QUADS], places[MAX_WAITING_QUADS + RUN_QUADS];
    Triangle triangles[MAX_WAITING_TRIANGLES];
    uint32_t covered[TILE_QUADS]; /* all zero between uses */
    /* Of the samples beyond BYTE_SAMPLES, and only for the quads of plans that have such. */
    uint32_t high_coverage[MAX_WAITING_QUADS + RUN_QUADS];
} Tile;

enum { PLACE_QUAD_MASK = 0xffff, PLACE_TRIANGLE_SHIFT = 16 };

/* Where each lane of a vector is, in pixels from its first. */
ALWAYS_INLINE vi32 lane_x(void)
{
    return (vlane_index() >> 2 << 1) + (vlane_index() & 1);
}

ALWAYS_INLINE vi32 lane_y(void)
{
    return vlane_index() >> 1 & 1;
}

/* A vector's worth of quads from anywhere in a plane. */
ALWAYS_INLINE vu32 gather_quads(const uint32_t *plane, const uint32_t *quads)
{
    const uint8_t *from[SIMD_QUADS];
    for (uint32_t q = 0; q < SIMD_QUADS; q++)
        from[q] = (const uint8_t *)(plane + 4 * (size_t)quads[q]);
    return (vu32)vload_quads(from, 0);
}

/* Whether a vector's worth of a run's quads lie side by side. */
ALWAYS_INLINE bool are_adjacent(const Run *run, size_t first)
{
    return SIMD_QUADS == 1 || (run->has_one_triangle &&
                               run->quads[first + SIMD_QUADS - 1] - run->quads[first] == SIMD_QUADS - 1);
}

/* Two of the quads may be the same one, with different pixels chosen. */
ALWAYS_INLINE void scatter_quads(uint32_t *plane, const uint32_t *quads, vmask chosen, vu32 values)
{
    UNROLLED
    for (uint32_t q = 0; q < SIMD_QUADS; q++) {
        float *to = (float *)(plane + 4 * (size_t)quads[q]);
#if SIMD_WIDTH == 16
        _mm_mask_storeu_ps(to, (__mmask8)(chosen >> 4 * q), vquad_at((vf32)values, q));
#else
        __m128 mask = vquad_at((vf32)chosen, q);
        _mm_storeu_ps(to, _mm_or_ps(_mm_and_ps(mask, vquad_at((vf32)values, q)),
                                    _mm_andnot_ps(mask, _mm_loadu_ps(to))));
#endif
    }
}

/* The run's pixels of one vector, in a plane. */
ALWAYS_INLINE vu32 read_quads(const Run *run, const uint32_t *plane, size_t batch, uint32_t lane)
{
    size_t first = batch * QUADS_PER_BATCH + lane / 4;
    return are_adjacent(run, first) ? vload_u(plane + 4 * (size_t)run->quads[first])
                                    : gather_quads(plane, run->quads + first);
}

ALWAYS_INLINE void write_quads(const Run *run, uint32_t *plane, size_t batch, uint32_t lane, vmask covered,
                               vu32 words)
{
    size_t first = batch * QUADS_PER_BATCH + lane / 4;
    if (are_adjacent(run, first))
        vstore_where(plane + 4 * (size_t)run->quads[first], covered, words);
    else
        scatter_quads(plane, run->quads + first, covered, words);
}

#define draw_tile SIMD_NAME(draw_tile)
#define run_load_operations SIMD_NAME(run_load_operations)
#define store_attachment SIMD_NAME(store_attachment)
#define resolve_attachment SIMD_NAME(resolve_attachment)
#define clear_attachment SIMD_NAME(clear_attachment)
#define rasterise SIMD_NAME(rasterise)
#define run_late_tests SIMD_NAME(run_late_tests)
#define shade_waiting SIMD_NAME(shade_waiting)
#define interpolate_inputs SIMD_NAME(interpolate_inputs)
#define interpolate_at SIMD_NAME(interpolate_at)
#define place_fragments SIMD_NAME(place_fragments)
#define fill_fragment_inputs SIMD_NAME(fill_fragment_inputs)
#define fragments_alive SIMD_NAME(fragments_alive)
#define spread_fragment_outputs SIMD_NAME(spread_fragment_outputs)
#define write_color SIMD_NAME(write_color)
#define blend_advanced SIMD_NAME(blend_advanced)

void draw_tile(Pass *pass, Workspace *workspace, uint32_t index);

/* ---- tile_memory.c ---- */

void run_load_operations(Tile *tile, uint32_t attachments);

/* Before anything reads their planes, or writes a part of them. */
static inline void need_attachments(Tile *tile, uint32_t attachments)
{
    if (UNLIKELY((tile->to_load | tile->to_clear) & attachments))
        run_load_operations(tile, attachments);
}

/* Instead, before every sample in the tile's box is written. */
static inline void overwrite_attachments(Tile *tile, uint32_t attachments)
{
    tile->to_load &= ~attachments;
    tile->to_clear &= ~attachments;
}

/* As many samples as `surface` has. */
void store_attachment(Tile *tile, uint32_t index, const Surface *surface);
void clear_attachment(Tile *tile, uint32_t index, const VkClearValue *value, Box box);

/* ---- resolve.c: leaves the result in the first sample's planes ---- */

void resolve_attachment(Tile *tile, uint32_t index);

/* ---- coverage.c: finds the quads of triangles, tests them if it may, and leaves them waiting ---- */

/* Takes as many of the entries as are alike, and returns their number. */
uint32_t rasterise(Tile *tile, const BinEntry *entries, uint32_t most);

/* ---- shade.c ---- */

void shade_waiting(Tile *tile);

/* ---- coarse.c: these go before interpolating, after it, and after the shader ---- */

void place_fragments(Tile *tile);
void fill_fragment_inputs(Tile *tile);
void spread_fragment_outputs(Tile *tile);
uint32_t fragments_alive(Run *run, uint32_t index); /* a bit for each lane of a quad that has any sample */

/* ---- late_tests.c: takes the samples that fail out of Run.coverage ---- */

void run_late_tests(Tile *tile, uint32_t samples);

/* ---- interpolate.c ---- */

/* Fills the shader's inputs for the run, at the pixels' centres or at one sample. */
void interpolate_inputs(Tile *tile, SamplePosition position);
InterpolateFunction interpolate_at;

/* ---- blend.c ---- */

void write_color(Tile *tile, const ColorPlan *color, uint32_t samples);

/* To the range of a fixed-point format. */
ALWAYS_INLINE vf32 limited(const Format *format, vf32 value)
{
    if (format->numeric == NUMERIC_SFLOAT || format->numeric == NUMERIC_UFLOAT)
        return value;
    return vclamp(value, vsplat_f(format->numeric == NUMERIC_SNORM ? -1 : 0), vsplat_f(1));
}

/* ---- blend_advanced.c: takes the shader's colours into Run.colors ---- */

void blend_advanced(Tile *tile, const ColorPlan *color);

/* ---- Triangles, a vector of quads at a time ---- */

/* The four floats at `offset` in each quad's triangle, each spread over the quad. */
ALWAYS_INLINE void spread_row(const Triangle *const *triangles, size_t offset, vf32 fields[4])
{
    vf32 row = vload_quads((const uint8_t *const *)triangles, offset);
    fields[0] = vquad_broadcast(row, 0);
    fields[1] = vquad_broadcast(row, 1);
    fields[2] = vquad_broadcast(row, 2);
    fields[3] = vquad_broadcast(row, 3);
}

/* The corners of the pixels of some quads, within the tile. */
ALWAYS_INLINE void quad_pixels(const uint32_t *quads, vf32 *x, vf32 *y)
{
    vi32 quad = vspread_over_quads(quads);
    *x = vto_float((quad & (QUADS_PER_ROW - 1)) * 2 + (vlane_index() & 1));
    *y = vto_float((quad >> (TILE_BITS - 1)) * 2 + lane_y());
}

ALWAYS_INLINE vf32 evaluate_gradient(const vf32 fields[3], vf32 x, vf32 y)
{
    return vfma(fields[1], x, vfma(fields[2], y, fields[0]));
}

ALWAYS_INLINE float subpixel_fraction(uint32_t subpixels)
{
    return (float)subpixels * (1.0F / SUBPIXELS);
}
