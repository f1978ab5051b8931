/* The stages before binning. Each takes a Batch: primitives over a few hundred distinct vertices. */
#pragma once

#include "binner.h"
#include "simd.h"
#include "tessellator.h"

enum { BATCH_VERTICES = MAX_BATCHES * LANES, BATCH_INDICES = 1536, REUSE_ENTRIES = 1024 };
enum { POOL_GRAIN = 4 }; /* a draw has a multiple of this many vertices in the pool */

typedef struct {
    uint32_t vertex_count, index_count, primitive_size;
    uint32_t first_primitive_id, primitive_id_step;
    uint32_t stream;
    bool continues_strip[BATCH_INDICES / 2]; /* of each line */
    uint32_t ids[BATCH_VERTICES + LANES];
    uint8_t indices[BATCH_INDICES + 3 * LANES]; /* with room for a vector to read on */
    /* Of recent vertices: the id, the generation, and in the low byte its place in the batch. */
    uint64_t reuse[REUSE_ENTRIES];
    uint32_t generation; /* counts batches, above the low byte; never 0 */
} Batch;

typedef struct {
    SlotGroup vertices[SLOT_GROUP_COUNT], primitives[SLOT_GROUP_COUNT];
    uint8_t payload[MAX_TASK_PAYLOAD_BYTES + sizeof(Lanes)]; /* a load may read on for a vector */
} MeshMemory;

/* Memory that a vertex shader alone does not need. */
typedef union {
    struct {
        SlotRecord patch_inputs[BATCH_VERTICES], patch_outputs[MAX_PATCH_VERTICES], patch;
        Tessellation tessellation;
        SlotRecord geometry_inputs[BATCH_VERTICES], emitted[LANES * MAX_GEOMETRY_VERTICES];
    };
    MeshMemory mesh;
} Records;

typedef struct {
    Binner binner;
    const PassCommand *command;
    const Draw *draw;
    const Plan *plan;
    ShaderCall call;
    Slots *slots;
    Records *records;
    Batch batches[3]; /* of the vertex, evaluation and geometry shaders */
    Batch pool;       /* empty between jobs */
    uint8_t pooled_draws[BATCH_VERTICES / POOL_GRAIN];
} FrontEnd;

static inline void batch_start(Batch *batch, uint32_t primitive_size, uint32_t first_primitive_id,
                               uint32_t primitive_id_step)
{
    batch->generation += 1 << 8;
    if (UNLIKELY(!batch->generation)) {
        memset(batch->reuse, 0, sizeof batch->reuse);
        batch->generation = 1 << 8;
    }
    batch->vertex_count = batch->index_count = 0;
    batch->primitive_size = primitive_size;
    batch->first_primitive_id = first_primitive_id;
    batch->primitive_id_step = primitive_id_step;
}

/* How many more primitives are sure to fit. */
static inline uint32_t batch_room(const Batch *batch)
{
    return MIN(BATCH_VERTICES - batch->vertex_count, BATCH_INDICES - batch->index_count) /
           MAX(batch->primitive_size, 1);
}

/* Without a branch, since whether a vertex is new cannot be predicted. */
ALWAYS_INLINE uint8_t batch_vertex(Batch *batch, uint32_t generation, uint64_t *vertex_count, uint32_t id)
{
    uint64_t *entry = &batch->reuse[id % REUSE_ENTRIES], key = (uint64_t)id << 32 | generation;
    /* A miss gives a number above any place, and the next place is above all those taken. */
    uint64_t place = MIN(*entry ^ key, *vertex_count);
    batch->ids[*vertex_count] = id;
    *vertex_count += place == *vertex_count;
    *entry = key | place;
    return (uint8_t)place;
}

static inline void batch_add(Batch *batch, uint32_t id)
{
    uint64_t vertex_count = batch->vertex_count;
    batch->indices[batch->index_count++] = batch_vertex(batch, batch->generation, &vertex_count, id);
    batch->vertex_count = (uint32_t)vertex_count;
}

/* Call this before adding a line's vertices. */
static inline void batch_note_strip(Batch *batch, bool continues)
{
    batch->continues_strip[batch->index_count / 2] = continues;
}

static inline uint32_t batch_primitive_id(const Batch *batch, uint32_t primitive)
{
    return batch->first_primitive_id + primitive * batch->primitive_id_step;
}

static inline void run_stage(FrontEnd *front, Stage stage, uint32_t invocations)
{
    front->call.lane_count = invocations;
    front->call.item_count = stage == STAGE_TESS_CONTROL ? 1 : DIVIDE_UP(invocations, LANES);
    front->plan->stages[stage].function(&front->call);
}

#define run_job SIMD_NAME(run_job)
#define fetch_vertices SIMD_NAME(fetch_vertices)
#define run_tessellation SIMD_NAME(run_tessellation)
#define run_geometry SIMD_NAME(run_geometry)
#define run_mesh_piece SIMD_NAME(run_mesh_piece)
#define copy_to_records SIMD_NAME(copy_to_records)
#define bin_batch SIMD_NAME(bin_batch)
#define pool_accepts SIMD_NAME(pool_accepts)
#define pool_add SIMD_NAME(pool_add)
#define pool_flush SIMD_NAME(pool_flush)

size_t run_job(Pass *pass, Workspace *workspace, Bin *bins, Job *job);

/* Its primitives are workgroups. */
void run_mesh_piece(FrontEnd *front, const Piece *piece);

/* Fills the vertex shader's inputs. */
void fetch_vertices(FrontEnd *front, Batch *batch, uint32_t instance);

/* These take the batch's vertices from the outputs of the stage before. */
void run_tessellation(FrontEnd *front, const Batch *batch);
void run_geometry(FrontEnd *front, const Batch *batch, const ShaderInfo *producer);
void bin_batch(FrontEnd *front, const Batch *batch);

/* Instead of bin_batch, for small batches. Flush before the command or the view changes, and before shading a
 * batch that is not to be added. */
bool pool_accepts(const FrontEnd *front, const Batch *batch);
void pool_add(FrontEnd *front, const Batch *batch);
void pool_flush(FrontEnd *front);

static inline bool pool_has_room(const FrontEnd *front, const Batch *batch)
{
    return front->pool.vertex_count + batch->vertex_count <= BATCH_VERTICES &&
           front->pool.index_count + batch->index_count <= BATCH_INDICES;
}

/* The slots that `consumer` reads, from the outputs of `producer`. */
void copy_to_records(const FrontEnd *front, const ShaderInfo *producer, const ShaderInfo *consumer,
                     uint32_t count, SlotRecord *records);
