/* What the rasteriser works out once from a GraphicsState, so that its loops have little left to decide. */
#pragma once

#include "raster.h"

enum {
    SUBPIXELS = 1 << SUBPIXEL_BITS,
    /* Within these window coordinates, an edge function changes by less than 2^30 across a tile. */
    GUARD_LOW = -4096,
    GUARD_HIGH = 20480,
    /* Each way of interpolating may leave a group part empty, and values at vertices come three times. */
    MAX_VARYING_GROUPS = SLOT_POINT_SIZE / 4 + 7 + 2 * (MAX_LOCATIONS + 1),
    /* Of a smooth line: how far a fragment is from its middle, and how much of it each end leaves uncovered.
     */
    SLOT_LINE_DISTANCE = SLOT_TESS_COORD,
    SLOT_LINE_START,
    SLOT_LINE_END,
    BYTE_SAMPLES = 8, /* as many as a byte of coverage holds */
    ZERO_SLOT =
        SLOT_STENCIL, /* of the outputs before rasterising: stands in for those that are not written */
};

/* Where the weights of a triangle's vertices are taken. Bits, but for WEIGHTS_FLAT. */
enum { WEIGHTS_LINEAR = 1, WEIGHTS_CENTROID = 2, WEIGHTS_FLAT = 4 };

/* Four words of a vertex, interpolated alike. */
typedef struct {
    uint8_t weights, count;
    uint8_t from[4], to[4]; /* output slots before the rasteriser, and input slots after it */
} VaryingGroup;

/* What fills one location. */
typedef struct {
    uint32_t location, binding, offset;
    uint32_t end;         /* of the whole attribute, from the start of its vertex; 0 without one */
    uint32_t word_count;  /* that are read */
    uint32_t fourth_word; /* if it is not among those; the others are then 0 */
    const Format *format;
    Kernel *decode; /* NULL if the shader takes the words as they are */
} AttributePlan;

typedef struct {
    uint32_t index;    /* of the colour attachment */
    uint32_t location; /* of the shader's output */
    const Format *format;
    ColorState state;
    Kernel *write;
    /* An advanced operation blends before the kernel runs. Without one, these are NULL. */
    const AdvancedBlend *advanced;
    Kernel *decode;
    VkBlendOp advanced_op;
} ColorPlan;

/* How a draw's fragments wait to be shaded. Only draws of one kind wait together. */
typedef enum {
    SHADE_NEVER,    /* depth and stencil are all that they change */
    SHADE_IF_SEEN,  /* they replace what they cover, so those that get covered in turn are dropped */
    SHADE_IN_ORDER, /* they have passed their tests */
    SHADE_AND_TEST, /* the tests follow the shader, or with early tests come just before it */
} Shading;

typedef struct {
    const ShaderInfo *info; /* NULL for an absent stage */
    ShaderFunction *function;
} StagePlan;

typedef struct {
    uint8_t x, y; /* in subpixels from the pixel's corner */
} SamplePosition;

static const SamplePosition PIXEL_CENTRE = {SUBPIXELS / 2, SUBPIXELS / 2};

typedef struct {
    const GraphicsState *state;
    bool optimise;
    StagePlan stages[BOUND_STAGE_COUNT];
    const ShaderInfo *last; /* the stage before the rasteriser */
    uint32_t scratch_bytes;

    AttributePlan attributes[MAX_LOCATIONS];
    uint32_t attribute_count;
    /* Of a mesh shader: the outputs that it writes, in rising order. */
    uint8_t mesh_slots[SLOT_COUNT];
    uint32_t mesh_slot_count, payload_bytes;
    bool has_primitive_attributes;

    uint32_t clip_distances, cull_distances; /* a bit for each that is written */
    bool bins_in_bulk;
    VaryingGroup groups[MAX_VARYING_GROUPS];
    uint32_t group_count;
    /* The groups after those of inputs are flat, and have values at vertex 0, 1 and 2 in turn. This tells
     * which word of them a slot has. */
    uint32_t input_group_count;
    uint8_t vertex_words[SLOT_POSITION];
    uint32_t weights_used; /* a bit for each value of VaryingGroup.weights */
    bool smooth_lines, reads_point_coord;

    uint32_t samples, sample_mask;
    SamplePosition sample_positions[MAX_SAMPLES];
    int32_t sample_margin; /* how far from a pixel's edges its samples keep, in subpixels */
    bool per_sample, is_coarse;
    int32_t overestimation; /* in subpixels */
    /* Subgroup operations can tell which quads share a run, so that must depend on the draws of this plan
     * alone: not on the instruction set, nor on a fast path. */
    bool shows_packing;
    Shading shading, occlusion_shading, counted_shading; /* the others are for draws in queries */
    /* Samples that fail the depth test now would also fail it after the shader, and leave no trace. */
    bool rejects_early;

    bool depth_test, depth_write, bounds_test, stencil_test, stencil_write;
    float depth_scale; /* the greatest value of a fixed-point depth; 0 for floats */

    ColorPlan colors[MAX_COLOR_ATTACHMENTS];
    uint32_t color_count;
    uint8_t unwritten_outputs[4 * MAX_COLOR_ATTACHMENTS + 8];
    uint32_t unwritten_output_count;
} Plan;

static inline bool is_conservative(const Plan *plan)
{
    return plan->state->rasterization.conservative != VK_CONSERVATIVE_RASTERIZATION_MODE_DISABLED_EXT;
}

static inline bool samples_pixel_centres(const Plan *plan)
{
    return plan->sample_margin == SUBPIXELS / 2;
}

typedef struct {
    int32_t left, top, right, bottom; /* right and bottom are just outside */
} Box;

/* A viewport with its scissor. */
typedef struct {
    float scale[3], offset[3];
    float least_depth, greatest_depth;
    Box box;
} View;

/* Fails if a shader has no code. */
VkResult plan_create(Plan *plan, const GraphicsState *state, const Rendering *rendering, Kernels *kernels,
                     bool optimise);
View view_create(const Viewport *viewport, const RasterizationState *state, Box area);

float depth_format_scale(const Format *format);

static inline Box box_intersect(Box a, Box b)
{
    return (Box){MAX(a.left, b.left), MAX(a.top, b.top), MIN(a.right, b.right), MIN(a.bottom, b.bottom)};
}

static inline bool box_is_empty(Box box)
{
    return box.left >= box.right || box.top >= box.bottom;
}

static inline Box box_of_rect(VkRect2D rect)
{
    return (Box){rect.offset.x, rect.offset.y,
                 (int32_t)MIN((int64_t)rect.offset.x + rect.extent.width, INT32_MAX),
                 (int32_t)MIN((int64_t)rect.offset.y + rect.extent.height, INT32_MAX)};
}
