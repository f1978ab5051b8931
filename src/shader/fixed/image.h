/* What the definitions of image instructions share.
 *
 * Coordinates and the level of detail are rounded to FILTER_BITS fractional bits, which give the weights.
 * Texels are blended along x, then y, then z, then between levels, then across an anisotropic footprint. */
#pragma once

#include "notes.h"
#include "shader_kernels.h"
#include "texels.h"

enum { FILTER_ONE = 1 << FILTER_BITS, FILTER_HALF = FILTER_ONE / 2 };

/* An ImageKernel's parameters, and the vector that its code has come to. */
typedef struct {
    Builder *b;
    Notebook *book;
    uint32_t dim;
    Value texture, sampler, flags;
    uint32_t known_flags, open_flags; /* as in KernelSource */
    Record texture_state, sampler_state, format, texel_format;
    Value batches, mask;
    Value first, end; /* of the vectors that have lanes to do */

    Page vector;
    Value arguments; /* an ImageArguments, from the vector's first lane on */
    Value lanes;     /* a bit for each that counts */
} ImageCall;

static inline void go_to_vector(ImageCall *call, Value vector)
{
    call->vector = (Page){call->book, vector, MAX_BATCHES * vectors_per_batch(call->b)};
    call->arguments = address_of_vector(call->batches, sizeof(ImageArguments), vector);
    call->lanes = bit_and(shift_right(call->mask, first_lane_of(vector)), all_lanes(call->b));
}

static inline Loop begin_stage(ImageCall *call)
{
    Loop loop = loop_begin_plain(call->b, true);
    go_to_vector(call, add(call->first, loop.round));
    return loop;
}

static inline void end_stage(const ImageCall *call, Loop *loop)
{
    loop_end_after(loop, subtract(call->end, call->first));
}

static inline Value flags_among(const ImageCall *call, uint32_t bits)
{
    return bit_or(bit_and(call->flags, bits & call->open_flags), bits & call->known_flags);
}

#define HAS_FLAG(call, name) nonzero(flags_among(call, IMAGE_##name))
#define TEXTURE_HAS(call, member) INTEGER_OF((call)->texture_state, TextureState, member)
#define HAS_LAYOUT(call, name) equal(TEXTURE_HAS(call, layout), LAYOUT_##name)
#define SAMPLER_HAS(call, member) INTEGER_OF((call)->sampler_state, SamplerState, member)
#define SAMPLER_IS(call, member) nonzero(SAMPLER_HAS(call, member))
#define OF_TEXTURE(call, member, type) LOAD_MEMBER((call)->texture, Texture, member, type)
#define OF_SAMPLER(call, member) LOAD_MEMBER((call)->sampler, Sampler, member, IR_F32)
#define ARGUMENT(call, member, type) \
    load_lanes(advance((call)->arguments, offsetof(ImageArguments, member)), type)
#define OF_LEVEL(call, table, level) level_entry(call, offsetof(Texture, table), level)

/* Of a texel or a block; 0 if only run time knows. */
static inline uint32_t known_bytes(const ImageCall *call)
{
    return call->format.known ? ((const Format *)call->format.known)->bytes : 0;
}

/* A shortcut gives the bits of the long way. INLAY_OPTIMISE=0 takes none. */
static inline Value takes_shortcuts(const ImageCall *call)
{
    return invert(HAS_FLAG(call, NO_SHORTCUTS));
}

static inline uint32_t coordinate_count(const ImageCall *call)
{
    return MIN(call->dim + 1, 3);
}

/* Along which it filters. */
static inline uint32_t axis_count(const ImageCall *call)
{
    return call->dim == IMAGE_DIM_CUBE ? 2 : coordinate_count(call);
}

static inline Value is_seamless(const ImageCall *call)
{
    return call->dim == IMAGE_DIM_CUBE ? SAMPLER_IS(call, seamless) : truth(call->b, false);
}

static inline Value level_entry(const ImageCall *call, size_t table, Value level)
{
    Value entries = advance(call->texture, table);
    return is_known_zero(level) ? load_scalar(entries, IR_I32) : look_up(entries, level, LANES);
}

/* ---- cubes.c ---- */

/* A face, as the axis that it is perpendicular to and its side. */
typedef struct {
    Value on_y, on_z;
    Value sign; /* of the major coordinate: the top bit only */
} Face;

Face face_of(const Value direction[3]);
Value face_index(Face face);
/* A direction, or its derivative, as seen from a face: across it, down it, and out through it. */
void onto_face(Face face, const Value direction[3], Value local[3]);
/* Moves texels that lie just beyond an edge of `face` to the face that they touch. Returns its index. */
Value cross_edge(Face face, Value size, Value texels[2]);

/* ---- levels.c ---- */

/* A pixel's footprint is covered by `taps` samples along its longer `side`. */
typedef struct {
    Value lod; /* biased, but not clamped */
    Value taps, side[3];
} Stretch;

Value is_anisotropic(const ImageCall *call);
Stretch stretch_of(const ImageCall *call);
Value clamp_lod(const ImageCall *call, Value lod);
/* The level, with the weight of the one after it as FILTER_BITS fractional bits. */
Value choose_level(const ImageCall *call, Value lod);

/* ---- fetch.c. Bit 0 of a corner says that it is on the right, and bit 1 that it is below. ---- */

enum { CORNERS = 4 };

typedef struct {
    Value start, pitch; /* of its slice and its rows */
    Value x, y;
    Value level;
} TexelPlace;

/* For a format without compressed blocks. */
Value offset_of_texel(const ImageCall *call, TexelPlace place);
/* Whether the texels of a row follow each other in memory, at least within a sparse block. */
Value has_plain_rows(const ImageCall *call);

/* How to load the texels of a vector: one for each lane, or the 2x2 around it. */
typedef struct {
    Note route, offsets[CORNERS], within_blocks[CORNERS], window_starts[2], pitch;
    uint32_t routes; /* a bit for each that may be taken */
    bool is_of_one_level;
} Fetches;

/* `count` is 1 or CORNERS. */
void plan_texels(const ImageCall *call, Page page, Fetches *fetches, const TexelPlace *places,
                 uint32_t count);
/* The 2x2 texels from `first` on, which are all inside plain rows; or only that one, if no lane
 * `needs_others`. */
void plan_square(const ImageCall *call, Page page, Fetches *fetches, TexelPlace first, bool is_of_one_level,
                 Value needs_others);
Value fetches_one_texel(Page page, Fetches *fetches);
/* Of the call's texel_format. Only `lanes` are sure to be done. */
void fetch_texels(const ImageCall *call, Page page, Fetches *fetches, uint32_t count, Value lanes,
                  Texel *texels);

/* ---- locate.c ---- */

/* Where samples are, before a level is chosen. */
typedef struct {
    Value coordinates[3]; /* in their first period; of a cube, on its face */
    Value layer;          /* of a cube, its first face */
    Face face;
    Value is_linear;
    Value may_be_nearest; /* in any lane */
} Lookup;

typedef struct {
    Lookup lookup;
    Value level;
    Value is_far;           /* chooses between the two slices of a volume */
    bool needs_all_corners; /* even those without weight */
} SquareRequest;

typedef struct {
    Fetches fetches;
    Note weights[2], gaps;
} Squares;

/* The texels around each sample, in one slice of one level. */
typedef struct {
    Texel texels[CORNERS];
    Value weights[2]; /* of the right and the lower corners */
    /* LANES bits for each corner: a border, or with seamless cubes the corner where only three texels meet.
     */
    Value gaps;
} Square;

Lookup lookup_at(const ImageCall *call, const Value coordinates[3], Value is_linear);
/* Of the second slice of a volume; otherwise 0. */
Value weight_of_slice(const ImageCall *call, const Lookup *lookup, Value level);
/* The first corner, or all. */
void locate_square(const ImageCall *call, Page page, Squares *squares, const SquareRequest *request,
                   uint32_t count);
Square read_square(const ImageCall *call, Page page, Squares *squares, uint32_t count);

/* ---- filter.c ---- */

/* Normalised bytes are filtered as whole numbers, so that integer instructions can do it: the bytes
 * themselves, or 16-bit linear values for sRGB, times FILTER_ONE. `is_whole` says so below. */
Value filters_whole_numbers(const ImageCall *call, Value filters);
Color from_whole_numbers(const ImageCall *call, Value is_whole, Color color);
/* With borders and depth comparisons applied. */
void colors_of_square(const ImageCall *call, Value is_whole, const Square *square, uint32_t count,
                      Color *colors);
Color filter_square(const ImageCall *call, Value is_whole, const Square *square, uint32_t count);
/* By the sampler's reduction mode. A colour without weight has no effect, whatever it holds. */
Color mix_colors(const ImageCall *call, Color first, Color second, Value weight);

/* ---- access.c and sample.c ---- */

void store_result(const ImageCall *call, uint32_t component, Value value);
/* What the view makes of a completed colour. */
Value swizzled(const ImageCall *call, Color color, Value component);
void store_swizzled(const ImageCall *call, Color color);

typedef void ImageDefinition(ImageCall *call);
ImageDefinition define_sample, define_gather, define_query_lod;
ImageDefinition define_read, define_write, define_texel_address;
