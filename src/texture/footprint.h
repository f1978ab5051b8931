/* Sampling has two steps: finding the texels, which depends on the image's shape, and filtering them, which
 * depends on its format. Each is done for all batches of a call before the next. Chains of dependent
 * instructions are then short enough to overlap, and texels arrive while later batches are located. */
#pragma once

#include "filter.h"

/* Isotropic samples or gathers, without swizzle or YCbCr conversion. */
typedef struct {
    const Texture *texture;
    const Sampler *sampler;
    ImageArguments *arguments;
    uint32_t flags;
    uint32_t count, mask; /* of batches, and of the lanes in each */
    bool gathers;
    bool is_nearest;    /* every lane takes one texel of a level */
    bool mixes_filters; /* one filter is nearest and the other linear */
    bool has_levels;    /* the level of detail matters */
} Request;

/* Bit 0 of a corner says that it is on the right, and bit 1 that it is below. */
enum { CORNERS = 4 };

/* Upright pictures near their own size put all of a vector's texels in a window, from its first lane on.
 * Four loads and some permutes then replace 32 loads. */
enum { HAS_WINDOWS = SIMD_WIDTH == 16, WINDOW_WIDTH = 16, WINDOW_HEIGHT = 4, WINDOW_TEXEL_BYTES = 4 };

typedef enum {
    SIDE_BY_SIDE, /* each right corner follows its left one, and has no offsets of its own */
    APART,
    IN_BLOCKS, /* the offsets are those of blocks */
    IN_WINDOW, /* the first corner's offsets are places in the window, row by row */
} Arrangement;

/* The 2x2 texels around each sample of a vector, in one slice of one level. */
typedef struct {
    Scalars offsets[CORNERS];
    vu32 within_blocks; /* a byte for each corner; see load_block_texels */
    vi32 weights[2];    /* of the right and lower corners */
    Arrangement arrangement;
    const uint8_t *window;
    bool has_gaps;
    vmask gaps[CORNERS]; /* a border, or with seamless cubes the corner where only three texels meet */
} Square;

typedef struct {
    /* These three are only there if the request has levels. */
    vi32 level; /* as choose_level gives it */
    vmask is_minified;
    uint32_t level_count;

    bool is_inside; /* all squares are side by side or in a window, without gaps */
    vi32 slice_weights[2];
    Square squares[2][2]; /* by level, and in a volume by slice */
} Footprint;

/* Visits the vectors that have any lane to do. */
#define for_each_vector(batch, lane, request)                   \
    for (uint32_t batch = 0; batch < (request)->count; batch++) \
        for_each_part (lane)                                    \
            if (SIMD_WIDTH == LANES || part_of((request)->mask, lane))

typedef Footprint BatchFootprint[LANES / SIMD_WIDTH];

ALWAYS_INLINE uint32_t level_count(const Request *request, const Footprint *footprint)
{
    return request->has_levels ? footprint->level_count : 1;
}

ALWAYS_INLINE bool is_volume(uint32_t flags)
{
    return coordinate_count(flags) == 3 && (flags & IMAGE_DIM_MASK) != IMAGE_DIM_CUBE;
}

ALWAYS_INLINE bool is_seamless(const Request *request)
{
    return (request->flags & IMAGE_DIM_MASK) == IMAGE_DIM_CUBE && request->sampler->seamless;
}

#define locate_texels SIMD_NAME(locate_texels)
#define filter_texels SIMD_NAME(filter_texels)
#define gather_texels SIMD_NAME(gather_texels)

/* sample_locate.c */
void locate_texels(const Request *request, BatchFootprint *footprints);

/* sample_filter.c */
void filter_texels(const Request *request, BatchFootprint *footprints);

/* sample_gather.c */
void gather_texels(const Request *request, BatchFootprint *footprints);
