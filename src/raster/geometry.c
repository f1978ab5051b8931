/* The geometry stage. Each lane is one invocation for one primitive, in the order that their output must
 * keep. */
#include "front_end.h"
#include "topology.h"

void copy_to_records(const FrontEnd *front, const ShaderInfo *producer, const ShaderInfo *consumer,
                     uint32_t count, SlotRecord *records)
{
    for (uint32_t slot = 0; slot < SLOT_COUNT; slot++)
        for (uint32_t i = 0; consumer->reads[slot] && i < count; i++)
            records[i].slots[slot] =
                producer->writes[slot] ? slot_lanes(front->slots->outputs, slot, i / LANES)->u[i % LANES] : 0;
}

/* The batch's ids are the numbers of emitted records. */
static void bin_emitted(FrontEnd *front, Batch *batch)
{
    for (uint32_t slot = 0; slot < SLOT_VERTEX_INDEX; slot++)
        for (uint32_t i = 0; front->plan->last->writes[slot] && i < batch->vertex_count; i++)
            slot_lanes(front->slots->outputs, slot, i / LANES)->u[i % LANES] =
                front->records->emitted[batch->ids[i]].slots[slot];
    count_statistic(front->command, COUNTER_GEOMETRY_PRIMITIVES, batch->index_count / batch->primitive_size);
    if (batch->index_count)
        bin_batch(front, batch);
    batch_start(batch, batch->primitive_size, 0, 0);
}

static void assemble_strips(FrontEnd *front, Batch *batch, uint32_t first, uint32_t count)
{
    uint32_t size = batch->primitive_size, in_strip = 0, latest[3] = {0};
    for (uint32_t record = first; record < first + count; record++) {
        const uint32_t *slots = front->records->emitted[record].slots;
        if (slots[SLOT_STREAM] != batch->stream)
            continue;
        in_strip = slots[SLOT_STRIP_START] ? 1 : in_strip + 1;
        latest[0] = latest[1];
        latest[1] = latest[2];
        latest[2] = record;
        if (in_strip < size)
            continue;
        if (!batch_room(batch))
            bin_emitted(front, batch);
        batch_note_strip(batch, in_strip > size);
        uint32_t positions[] = {0, 1, 2};
        if (size == 3)
            alternate_winding(&front->plan->state->rasterization, in_strip - size, positions);
        for (uint32_t i = 0; i < size; i++)
            batch_add(batch, latest[3 - size + positions[i]]);
    }
}

static void run_lanes(FrontEnd *front, const Batch *batch, uint32_t first, uint32_t count)
{
    const ShaderInfo *info = front->plan->last;
    uint32_t table[LANES][MAX_GEOMETRY_INPUT_VERTICES], invocations = MAX(1, info->invocations);
    for (uint32_t lane = 0; lane < LANES; lane++) {
        uint32_t invocation = first + MIN(lane, count - 1), primitive = invocation / invocations;
        slot_lanes(front->slots->inputs, SLOT_PRIMITIVE_ID, 0)->u[lane] =
            batch_primitive_id(batch, primitive);
        slot_lanes(front->slots->inputs, SLOT_VERTEX_INDEX, 0)->u[lane] = invocation % invocations;
        for (uint32_t i = 0; i < MAX_GEOMETRY_INPUT_VERTICES; i++)
            table[lane][i] =
                batch->indices[primitive * batch->primitive_size + MIN(i, batch->primitive_size - 1)];
    }
    front->call.vertex_table = table[0];
    front->call.input_records = front->records->geometry_inputs;
    front->call.output_records = front->records->emitted;
    Lanes *counts = slot_lanes(front->slots->outputs, SLOT_EMITTED, 0);
    *counts = (Lanes){0};
    run_stage(front, STAGE_GEOMETRY, count);
    front->call.vertex_table = NULL;

    Batch *emitted = &front->batches[2];
    batch_start(emitted, MAX(info->output_primitive, PRIMITIVE_POINTS), 0, 0);
    for_each_bit (stream, info->streams) {
        emitted->stream = stream;
        for (uint32_t lane = 0; lane < count; lane++)
            assemble_strips(front, emitted, lane * info->output_vertices, counts->u[lane]);
        bin_emitted(front, emitted);
    }
}

void run_geometry(FrontEnd *front, const Batch *batch, const ShaderInfo *producer)
{
    const ShaderInfo *info = front->plan->stages[STAGE_GEOMETRY].info;
    if (!info) {
        bin_batch(front, batch);
        return;
    }
    copy_to_records(front, producer, info, batch->vertex_count, front->records->geometry_inputs);
    uint32_t total = batch->index_count / batch->primitive_size * MAX(1, info->invocations);
    count_statistic(front->command, COUNTER_GEOMETRY_INVOCATIONS, total);
    for (uint32_t first = 0; first < total; first += LANES)
        run_lanes(front, batch, first, MIN(total - first, (uint32_t)LANES));
}
