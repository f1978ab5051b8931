/* How C calls generated code, and where the two leave inputs and outputs for each other. */
#pragma once

#include "abi.h"
#include "ray_call.h"

/* A slot is one 32-bit input or output. Component c of location n is slot 4n + c; built-ins follow. Narrower
 * types are widened to a slot, and 64-bit ones take two. */
enum {
    SLOT_SECOND_COLOR = 4 * 8,         /* fragment output 0, index 1 */
    SLOT_POSITION = 4 * MAX_LOCATIONS, /* FragCoord, in a fragment shader */
    SLOT_CLIP_DISTANCE = SLOT_POSITION + 4,
    SLOT_CULL_DISTANCE = SLOT_CLIP_DISTANCE + MAX_CLIP_CULL_DISTANCES,
    SLOT_POINT_COORD = SLOT_CULL_DISTANCE + MAX_CLIP_CULL_DISTANCES,
    SLOT_BARYCENTRIC = SLOT_POINT_COORD + 2, /* three with perspective, and three without */
    SLOT_POINT_SIZE = SLOT_BARYCENTRIC + 6,
    SLOT_LAYER,
    SLOT_VIEWPORT,
    SLOT_PRIMITIVE_ID,
    SLOT_SHADING_RATE,
    SLOT_VERTEX_INDEX, /* InvocationId, in a geometry shader */
    SLOT_FRONT_FACING,
    SLOT_COVERAGE,  /* the sample mask, in and out; helper invocations come in with none */
    SLOT_DISCARDED, /* non-zero for an invocation that was discarded */
    SLOT_DEPTH,
    SLOT_STENCIL,
    SLOT_TESS_COORD,
    SLOT_TESS_OUTER = SLOT_TESS_COORD + 3,
    SLOT_TESS_INNER = SLOT_TESS_OUTER + 4,
    SLOT_EMITTED = SLOT_TESS_INNER + 2, /* how many vertices a geometry shader emitted */
    SLOT_STRIP_START,                   /* non-zero in an emitted vertex that starts a strip */
    SLOT_STREAM,
    SLOT_GROUP_COUNT = SLOT_STREAM / 4 + 1,
    SLOT_COUNT = 4 * SLOT_GROUP_COUNT,
    /* Of the primitives of a mesh shader. */
    SLOT_PRIMITIVE_INDICES = SLOT_TESS_COORD,
    SLOT_PRIMITIVE_IS_CULLED = SLOT_TESS_OUTER,
};

/* Slot s of batch b is groups[s / 4][b][s % 4]. The spare batch keeps groups off each other's cache sets. */
typedef Lanes SlotGroup[MAX_BATCHES + 1][4];

/* Tessellation and geometry shaders index their vertices, so each of those is a record of all slots. */
typedef struct {
    uint32_t slots[SLOT_COUNT];
} SlotRecord;

enum { MAX_GEOMETRY_INPUT_VERTICES = 6, DEFERRED_SUM_BYTES = 1 << 15 };

typedef enum { AT_CENTROID, AT_SAMPLE, AT_OFFSET, AT_VERTEX } InterpolateAt;

typedef void ShaderFunction(const ShaderCall *call);

/* data[0] holds each lane's slot and gets the result; data[1] holds the sample or the vertex, or with data[2]
 * the offset.
 */
typedef void InterpolateFunction(const ShaderCall *call, Lanes data[3], uint32_t at, uint32_t batch);

struct ShaderCall {
    const Bindings *bindings;
    const ImageFunctions *images;
    const RayFunctions *rays;
    uint8_t *scratch; /* ShaderInfo.scratch_bytes, aligned to 64 */
    const SlotGroup *inputs;
    SlotGroup *outputs;
    uint32_t item_count; /* batches; or workgroups along x; or the one patch. At least 1. */
    uint32_t lane_count; /* invocations in all the batches together */

    uint32_t first_workgroup[3], workgroup_count[3];
    uint32_t *sums;     /* the worker's own, all zero before and after a call; see defer_sums.c */
    uint32_t sum_bytes; /* DEFERRED_SUM_BYTES; 0 if buffers at different addresses may be the same memory */

    uint32_t view_index, instance_index, base_vertex, base_instance, draw_index;

    uint32_t layer, sample_index;
    float sample_position[2];
    InterpolateFunction *interpolate;

    /* Vertex v of the patch is input_records[vertex_table[v]]. In a geometry shader, each lane has
     * MAX_GEOMETRY_INPUT_VERTICES entries of the table, and output_vertices of output_records. */
    const SlotRecord *input_records;
    const uint32_t *vertex_table;
    SlotRecord *output_records, *patch_record;
    uint32_t patch_vertices, primitive_id;

    /* A task shader leaves three counts of workgroups, and a mesh shader those of vertices and primitives. */
    uint32_t *mesh_counts;
    uint8_t *task_payload;
    SlotGroup *primitive_outputs;

    RayCall *ray;
};
