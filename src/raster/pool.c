/* A draw or instance of a few triangles leaves most of each vector empty, and its steps wait for one another.
 * So small batches of one command are shaded one by one, but pool their vertices to be culled and binned
 * together. The pool lies in the output slots behind the first vector, where the next small batch is shaded.
 */
#include "front_end.h"

/* The batch fits in the first vector, goes straight to the bulk path, and is not captured in order. */
bool pool_accepts(const FrontEnd *front, const Batch *batch)
{
    const Plan *plan = front->plan;
    return batch->vertex_count <= LANES && batch->primitive_size == 3 && plan->bins_in_bulk &&
           plan->last->stage == STAGE_VERTEX && !front->command->counters.feedback;
}

ALWAYS_INLINE void copy_slot(SlotGroup *slots, uint32_t slot, uint32_t from, uint32_t to)
{
    memcpy(&slot_lanes(slots, slot, to / LANES)->u[to % LANES], &slot_lanes(slots, slot, 0)->u[from],
           POOL_GRAIN * sizeof(uint32_t));
}

static void copy_grain(const FrontEnd *front, uint32_t from, uint32_t to)
{
    const Plan *plan = front->plan;
    SlotGroup *slots = front->slots->outputs;
    UNROLLED
    for (uint32_t axis = 0; axis < 4; axis++)
        copy_slot(slots, SLOT_POSITION + axis, from, to);
    for_each_bit (i, plan->clip_distances | plan->cull_distances << MAX_CLIP_CULL_DISTANCES)
        copy_slot(slots, SLOT_CLIP_DISTANCE + i, from, to);
    for (const VaryingGroup *group = plan->groups; group < plan->groups + plan->group_count; group++) {
        UNROLLED
        for (uint32_t i = 0; i < 4; i++)
            copy_slot(slots, group->from[i], from, to);
    }
}

void pool_add(FrontEnd *front, const Batch *batch)
{
    Batch *pool = &front->pool;
    if (!pool->index_count) {
        pool->vertex_count = LANES;
        pool->primitive_size = 3;
    }
    uint32_t first = pool->vertex_count;
    for (uint32_t from = 0; from < batch->vertex_count; from += POOL_GRAIN) {
        copy_grain(front, from, first + from);
        front->pooled_draws[(first + from) / POOL_GRAIN] = (uint8_t)front->binner.draw;
    }
    uint8_t *indices = pool->indices + pool->index_count;
    for (uint32_t i = 0, count = batch->index_count; i < count; i++)
        indices[i] = (uint8_t)(first + batch->indices[i]);
    pool->vertex_count += ALIGN_UP(batch->vertex_count, POOL_GRAIN);
    pool->index_count += batch->index_count;
}

void pool_flush(FrontEnd *front)
{
    if (!front->pool.index_count)
        return;
    uint32_t draw = front->binner.draw;
    bin_batch(front, &front->pool);
    front->binner.draw = draw;
    front->pool.index_count = front->pool.vertex_count = 0;
}
