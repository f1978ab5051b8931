/* The tessellation stages, a patch at a time. */
#include "front_end.h"

static TessMode mode_of(const Plan *plan)
{
    const ShaderInfo *control = plan->stages[STAGE_TESS_CONTROL].info,
                     *evaluation = plan->stages[STAGE_TESS_EVALUATION].info;
    TessWinding winding = MAX(control->winding, evaluation->winding);
    return (TessMode){
        .domain = MAX(control->domain, evaluation->domain),
        .spacing = MAX(control->spacing, evaluation->spacing),
        .point_mode = control->point_mode || evaluation->point_mode,
        .reversed = (winding == WINDING_CLOCKWISE) == plan->state->assembly.lower_left_domain_origin,
    };
}

static void evaluate(FrontEnd *front, Batch *batch)
{
    const Tessellation *tessellation = &front->records->tessellation;
    if (!batch->index_count)
        return;
    for (uint32_t i = 0; i < ALIGN_UP(batch->vertex_count, LANES); i++)
        for (uint32_t axis = 0; axis < 3; axis++)
            slot_lanes(front->slots->inputs, SLOT_TESS_COORD + axis, i / LANES)->f[i % LANES] =
                tessellation->points[batch->ids[i < batch->vertex_count ? i : 0]][axis];
    uint32_t in_order[MAX_PATCH_VERTICES];
    for (uint32_t i = 0; i < MAX_PATCH_VERTICES; i++)
        in_order[i] = MIN(i, front->call.patch_vertices - 1);
    front->call.vertex_table = in_order;
    front->call.input_records = front->records->patch_outputs;
    count_statistic(front->command, COUNTER_TESS_EVALUATION_INVOCATIONS, batch->vertex_count);
    run_stage(front, STAGE_TESS_EVALUATION, batch->vertex_count);
    front->call.vertex_table = NULL;
    run_geometry(front, batch, front->plan->stages[STAGE_TESS_EVALUATION].info);
    batch_start(batch, batch->primitive_size, batch->first_primitive_id, 0);
}

static void control(FrontEnd *front, const uint8_t *vertices, uint32_t count, uint32_t output_count)
{
    Records *records = front->records;
    uint32_t table[MAX_PATCH_VERTICES];
    for (uint32_t i = 0; i < MAX_PATCH_VERTICES; i++)
        table[i] = vertices[MIN(i, count - 1)];
    memset(records->patch_outputs, 0, output_count * sizeof(SlotRecord));
    memset(&records->patch, 0, sizeof records->patch);
    ShaderCall *call = &front->call;
    call->vertex_table = table;
    call->input_records = records->patch_inputs;
    call->output_records = records->patch_outputs;
    call->patch_record = &records->patch;
    call->patch_vertices = count;
    run_stage(front, STAGE_TESS_CONTROL, output_count);
    call->vertex_table = NULL;
    call->patch_vertices = output_count;
}

void run_tessellation(FrontEnd *front, const Batch *batch)
{
    const StagePlan *stages = front->plan->stages;
    Tessellation *tessellation = &front->records->tessellation;
    uint32_t output_count = MAX(1, MAX(stages[STAGE_TESS_CONTROL].info->output_vertices,
                                       stages[STAGE_TESS_EVALUATION].info->output_vertices));
    uint32_t patch_count = batch->index_count / batch->primitive_size;
    count_statistic(front->command, COUNTER_TESS_CONTROL_PATCHES, patch_count);
    copy_to_records(front, stages[STAGE_VERTEX].info, stages[STAGE_TESS_CONTROL].info, batch->vertex_count,
                    front->records->patch_inputs);

    for (uint32_t patch = 0; patch < patch_count; patch++) {
        front->call.primitive_id = batch_primitive_id(batch, patch);
        control(front, batch->indices + (size_t)patch * batch->primitive_size, batch->primitive_size,
                output_count);
        const float *levels = (const float *)front->records->patch.slots;
        tessellate(mode_of(front->plan), levels + SLOT_TESS_OUTER, levels + SLOT_TESS_INNER, tessellation);

        Batch *points = &front->batches[1];
        batch_start(points, tessellation->primitive_size, front->call.primitive_id, 0);
        for (uint32_t first = 0; first < tessellation->index_count; first += points->primitive_size) {
            if (!batch_room(points))
                evaluate(front, points);
            for (uint32_t i = 0; i < points->primitive_size; i++)
                batch_add(points, tessellation->indices[first + i]);
        }
        evaluate(front, points);
    }
}
