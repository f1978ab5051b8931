/* Draws: vertex stages, clipping, binning, and the tiles with their depth, shading and blending. */
#pragma once

#include "abi.h"
#include "base.h"
#include "cache.h"
#include "kernels.h"

enum {
    MAX_COLOR_ATTACHMENTS = 8,
    MAX_VERTEX_BINDINGS = 32,
    MAX_VIEWPORTS = 16,
    MAX_VIEWS = 32,
    MAX_FRAMEBUFFER_SIDE = 16384,
    MAX_FRAMEBUFFER_LAYERS = 2048,
    MAX_POINT_SIZE = 1024, /* both from 1, in steps of 1/128 */
    MAX_LINE_WIDTH = 128,
    MAX_OVERESTIMATION = 1, /* in pixels */
    MAX_COARSE_SAMPLES = 4, /* of a pixel, in a fragment that has several */
    MAX_SERIES_DRAWS = 256,
    MAX_MESH_WORKGROUPS = 1 << 22, /* of a draw, or of one task */
    SUBPIXEL_BITS = 8,
    SAMPLE_LOCATION_BITS = 4,
};

/* ---- State. A draw points to immutable snapshots; equal pointers let it reuse derived state. ---- */

typedef struct {
    VkFormat format; /* VK_FORMAT_UNDEFINED where no attribute is bound */
    uint32_t binding, offset;
} VertexAttribute;

typedef struct {
    VertexAttribute attributes[MAX_LOCATIONS];
    uint32_t per_instance;                  /* a bit for each binding */
    uint32_t divisors[MAX_VERTEX_BINDINGS]; /* of the per-instance ones: normally 1 */
} VertexInputState;

typedef struct {
    VkPrimitiveTopology topology;
    bool primitive_restart;
    bool lower_left_domain_origin;
    uint32_t patch_control_points;
} AssemblyState;

typedef struct {
    bool discard, depth_clamp, depth_clip, depth_bias;
    bool unrestricted_depth; /* the device has VK_EXT_depth_range_unrestricted enabled */
    bool negative_one_to_one, provoking_last, line_stipple;
    VkPolygonMode polygon_mode;
    VkCullModeFlags cull_mode;
    VkFrontFace front_face;
    float bias_constant, bias_clamp, bias_slope, line_width;
    VkDepthBiasRepresentationEXT bias_representation;
    bool bias_is_exact;
    VkLineRasterizationMode line_mode;
    uint32_t stipple_factor, stipple_pattern;
    uint32_t stream; /* the vertex stream that is rasterised */
    VkConservativeRasterizationModeEXT conservative;
    float overestimation; /* in pixels */
} RasterizationState;

typedef struct {
    uint8_t x, y; /* from the pixel's corner, with SAMPLE_LOCATION_BITS below the point */
} SampleLocation;

typedef struct {
    uint32_t samples, sample_mask;
    bool sample_shading, alpha_to_coverage, alpha_to_one;
    float min_sample_shading;
    bool has_locations; /* otherwise they are the standard ones */
    SampleLocation locations[MAX_SAMPLES];
} MultisampleState;

typedef struct {
    bool depth_test, depth_write, bounds_test, stencil_test;
    VkCompareOp depth_compare;
    float min_bound, max_bound;
    VkStencilOpState front, back;
} DepthStencilState;

/* For the operations of VK_EXT_blend_operation_advanced. All zero is Vulkan's default. */
typedef struct {
    bool straight_source, straight_destination; /* not premultiplied by alpha */
    bool clamps;
    uint8_t overlap; /* a VkBlendOverlapEXT */
} AdvancedBlend;

/* Which output of the fragment shader each colour attachment takes. All zero is the one of its own number. */
typedef struct {
    bool is_remapped;
    uint8_t of[MAX_COLOR_ATTACHMENTS]; /* MAX_COLOR_ATTACHMENTS for none */
} ColorLocations;

typedef struct {
    bool logic_op_enable;
    VkLogicOp logic_op;
    uint32_t write_disabled; /* a bit for each attachment */
    float constants[4];
    VkPipelineColorBlendAttachmentState attachments[MAX_COLOR_ATTACHMENTS];
    AdvancedBlend advanced[MAX_COLOR_ATTACHMENTS];
    ColorLocations locations;
} BlendState;

/* A fragment is one or two pixels wide and tall. These are SPIR-V's flags for two. */
enum { RATE_TALL = 1, RATE_WIDE = 4 };

/* From SPIR-V's flags, or a texel of an attachment. */
static inline uint32_t clamp_rate(uint32_t flags)
{
    return (flags | flags >> 1) & (RATE_TALL | RATE_WIDE);
}

typedef struct {
    uint32_t rate;
    VkFragmentShadingRateCombinerOpKHR combiners[2];
} ShadingRate;

/* Attachments are numbered from the colours on. */
enum { DEPTH_ATTACHMENT = MAX_COLOR_ATTACHMENTS, STENCIL_ATTACHMENT, ATTACHMENT_COUNT };

/* Static and dynamic state alike: the rasteriser does not know the difference. */
typedef struct {
    Program *programs[BOUND_STAGE_COUNT]; /* NULL for an absent stage */
    VertexInputState vertex_input;
    AssemblyState assembly;
    RasterizationState rasterization;
    MultisampleState multisample;
    DepthStencilState depth_stencil;
    BlendState blend;
    ShadingRate shading_rate;
    uint32_t unused_attachments;    /* a bit for each that the pipeline has no format for */
    bool samples_attachments;       /* a feedback loop: the shaders may read the attachments as textures */
    bool ordered_attachment_access; /* input attachments show all earlier primitives without a barrier */
} GraphicsState;

typedef struct {
    VkViewport viewport;
    VkRect2D scissor;
} Viewport;

typedef struct {
    const uint8_t *address; /* NULL, with no size, when unbound */
    uint64_t size;
    uint32_t stride;
} VertexBuffer;

/* Where active queries count; added to atomically. Each is complete after raster_flush or raster_end. */
typedef enum {
    /* In the order of VkQueryPipelineStatisticFlagBits. */
    COUNTER_INPUT_VERTICES,
    COUNTER_INPUT_PRIMITIVES,
    COUNTER_VERTEX_INVOCATIONS,
    COUNTER_GEOMETRY_INVOCATIONS,
    COUNTER_GEOMETRY_PRIMITIVES,
    COUNTER_CLIPPING_INVOCATIONS,
    COUNTER_CLIPPING_PRIMITIVES,
    COUNTER_FRAGMENT_INVOCATIONS,
    COUNTER_TESS_CONTROL_PATCHES,
    COUNTER_TESS_EVALUATION_INVOCATIONS,
    COUNTER_COMPUTE_INVOCATIONS,
    COUNTER_TASK_INVOCATIONS,
    COUNTER_MESH_INVOCATIONS,
    COUNTER_MESH_PRIMITIVES, /* which has a type of query to itself */
    STATISTIC_COUNT,
} Statistic;

/* Transform feedback and the queries on vertex streams. */
typedef struct {
    struct {
        uint8_t *address;      /* NULL while nothing is captured to it */
        uint64_t size, offset; /* capturing advances the offset */
    } buffers[MAX_FEEDBACK_BUFFERS];
    bool is_capturing;
    /* For each stream, added to: primitives that reached this stage, and those of them that came while
     * capturing and that were written. */
    uint64_t generated[MAX_STREAMS], needed[MAX_STREAMS], written[MAX_STREAMS];
} Feedback;

typedef struct {
    Feedback *feedback;               /* NULL unless capturing or counting; see raster_drain */
    _Atomic uint64_t *samples_passed; /* NULL without an occlusion query */
    _Atomic uint64_t *statistics;     /* STATISTIC_COUNT of them, or NULL */
} Counters;

/* What consecutive draws often share. What it and a Draw point to stays alive and unchanged until the next
 * raster_flush or raster_end. */
typedef struct {
    const GraphicsState *state;
    const Viewport *viewports;
    const VertexBuffer *vertex_buffers;
    const uint8_t *indices; /* the bound index buffer */
    uint64_t indices_bound; /* how many it holds; those beyond read as 0 */
    uint32_t restart_index;
    uint8_t index_bytes; /* 1, 2 or 4; 0 for draws that are not indexed */
    uint8_t viewport_count, vertex_buffer_count;
} DrawSetup;

/* Small, since the thread that records it is not the one that reads it. */
typedef struct {
    const Bindings *bindings;
    uint32_t count, first; /* of indices or vertices; or of the workgroups of a mesh draw */
    uint32_t instance_count;
    union {
        struct {
            uint32_t first_instance;
            int32_t vertex_offset;
        };
        struct {
            uint32_t groups_across, groups_down;
        };
    };
    uint32_t draw_index;
} Draw;

/* 0 beyond the limit, since a shader may have written the size. */
static inline uint32_t mesh_workgroup_count(const uint32_t size[3])
{
    uint64_t layer = (uint64_t)size[0] * size[1];
    return layer <= MAX_MESH_WORKGROUPS && layer * size[2] <= MAX_MESH_WORKGROUPS ? (uint32_t)layer * size[2]
                                                                                  : 0;
}

static inline Draw mesh_draw(const Bindings *bindings, const uint32_t size[3], uint32_t draw_index)
{
    return (Draw){.bindings = bindings,
                  .count = mesh_workgroup_count(size),
                  .instance_count = 1,
                  .groups_across = size[0],
                  .groups_down = size[1],
                  .draw_index = draw_index};
}

/* ---- Passes. A subpass of a render pass is one rendering; input attachments are read from memory. ---- */

typedef struct {
    Surface surface; /* no memory: unused */
    VkAttachmentLoadOp load_op;
    VkAttachmentStoreOp store_op;
    VkClearValue clear;
    Surface resolve; /* no memory: none */
    VkResolveModeFlagBits resolve_mode;
    bool resolves_encoded; /* sRGB samples are averaged as they are stored */
} Attachment;

typedef struct {
    Surface surface; /* no memory: none */
    VkExtent2D texel_size;
} RateAttachment;

typedef struct {
    VkRect2D area;
    uint32_t layers; /* ignored with a view mask */
    uint32_t view_mask;
    /* If not 0, attachments with one sample have this many during the pass, and are stored by resolving. */
    uint32_t samples;
    bool has_feedback_loop; /* any draw may read the attachments as textures */
    Attachment colors[MAX_COLOR_ATTACHMENTS], depth, stencil;
    RateAttachment rates;
} Rendering;

/* One for each queue, used by one thread at a time. NULL when memory runs out. */
typedef struct Raster Raster;
Raster *raster_create(Workers *workers, const Settings *settings, Kernels *kernels);
void raster_destroy(Raster *raster);

/* These copy their arguments and only note the work. A failure is kept for raster_end to return. */
void raster_begin(Raster *raster, const Rendering *rendering);
void raster_draw(Raster *raster, const DrawSetup *setup, const Draw *draw, Counters counters);
void raster_clear(Raster *raster, const VkClearAttachment *clear, const VkClearRect *rect);
/* Costs as much as one raster_draw, because it only keeps a pointer to the draws. There are from 1 to
 * MAX_SERIES_DRAWS, and none is empty. */
void raster_draw_series(Raster *raster, const DrawSetup *setup, const Draw *draws, uint32_t count,
                        Counters counters);

/* Carries out the work so far, after which a Feedback may be read or changed. */
void raster_drain(Raster *raster);
/* Carries out the work so far and leaves the attachments in memory: for a barrier inside a pass. */
void raster_flush(Raster *raster);
/* Carries out the rest, then resolves and stores. */
VkResult raster_end(Raster *raster);
