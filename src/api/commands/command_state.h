/* What a command buffer has bound while it records. Draws and dispatches point to snapshots of it, and a new
 * snapshot is taken only of what has changed. */
#pragma once

#include "exec.h"
#include "object.h"

enum {
    MAX_DESCRIPTOR_BUFFERS = 32,
    MAX_PUSH_DESCRIPTORS = 32,
    MAX_COMMAND_NESTING = 1024,
    MAX_VERTEX_STRIDE = 2048
};

/* The sets and push constants of one pipeline bind point. */
typedef struct {
    Bindings current;         /* its push_constants is a snapshot, or NULL when that is out of date */
    const Bindings *snapshot; /* NULL when it is out of date */
    uint32_t set_count;       /* up to the last that was ever bound */
    uint8_t push_constants[MAX_PUSH_CONSTANT_BYTES];

    /* The latest push descriptors. A pipeline layout has at most one such set. */
    SetMemory pushed;
    bool pushed_is_shared; /* with a snapshot, so that the next push has to copy it */
} BoundResources;

enum { STALE_STATE = 1, STALE_VIEWPORTS = 2, STALE_VERTEX_BUFFERS = 4, STALE_ALL = 7 };

/* All that a pipeline may either fix or leave to commands. */
typedef struct {
    GraphicsState graphics;
    Viewport viewports[MAX_VIEWPORTS];
    uint32_t viewport_count;
    uint32_t vertex_buffer_count; /* up to the last binding that is described */
    uint32_t strides[MAX_VERTEX_BINDINGS];
} DrawState;

typedef struct {
    VkPipeline graphics_pipeline; /* without one, `dynamic` has the programs of shader objects */
    Program *compute_program;
    const void *compute_owner; /* its pipeline or shader object */
    VkPipeline ray_pipeline;
    BoundResources resources[BIND_POINT_COUNT];
    DrawSetup setup;    /* the latest snapshots, and the index buffer */
    uint32_t stale;     /* which of those snapshots are out of date */
    DrawSeries *series; /* the latest */
    const Command **link_after_series;
    DrawState dynamic;
    VertexBuffer vertex_buffers[MAX_VERTEX_BINDINGS];
    const uint8_t *descriptor_buffers[MAX_DESCRIPTOR_BUFFERS];
    CaptureTargets capture; /* without counters */

    bool in_pass;
    struct RenderPassInstance *render_pass;
} CommandState;

static inline BindPoint bind_point_of(VkPipelineBindPoint point)
{
    return point == VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR ? BIND_RAYS
           : point == VK_PIPELINE_BIND_POINT_COMPUTE       ? BIND_COMPUTE
                                                           : BIND_GRAPHICS;
}

/* A bit for each BindPoint. */
static inline uint32_t bind_points_of(VkShaderStageFlags stages)
{
    return (stages & GRAPHICS_STAGE_BITS ? 1U << BIND_GRAPHICS : 0) |
           (stages & VK_SHADER_STAGE_COMPUTE_BIT ? 1U << BIND_COMPUTE : 0) |
           (stages & RAY_STAGE_BITS ? 1U << BIND_RAYS : 0);
}

/* NULL when memory runs out. */
const Bindings *bindings_snapshot(VkCommandBuffer commands, BoundResources *resources);

/* Brings the snapshots of `setup` up to date. False when memory runs out. */
bool draw_state_snapshot(VkCommandBuffer commands);
