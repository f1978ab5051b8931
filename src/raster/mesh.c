/* Task and mesh shaders, a workgroup at a time. A mesh is a Batch as it stands. Only if its primitives have
 * attributes are they given vertices of their own, which then carry those. */
#include "front_end.h"

typedef struct {
    uint32_t vertices, primitives;
} MeshCounts;

static uint64_t workgroup_invocations(const ShaderInfo *info)
{
    return (uint64_t)info->workgroup_size[0] * info->workgroup_size[1] * info->workgroup_size[2];
}

/* `counts` start as zeros. */
static void run_workgroup(FrontEnd *front, Stage stage, const uint32_t size[3], uint32_t index,
                          uint32_t counts[3])
{
    ShaderCall *call = &front->call;
    memcpy(call->workgroup_count, size, sizeof call->workgroup_count);
    call->first_workgroup[0] = index % size[0];
    call->first_workgroup[1] = index / size[0] % size[1];
    call->first_workgroup[2] = index / size[0] / size[1];
    call->item_count = 1;
    call->mesh_counts = counts;
    front->plan->stages[stage].function(call);
    call->mesh_counts = NULL;
    count_statistic(front->command, stage == STAGE_TASK ? COUNTER_TASK_INVOCATIONS : COUNTER_MESH_INVOCATIONS,
                    workgroup_invocations(front->plan->stages[stage].info));
}

static uint32_t *output_of(SlotGroup *groups, uint32_t slot, uint32_t index)
{
    return &slot_lanes(groups, slot, index / LANES)->u[index % LANES];
}

static SlotGroup *home_of(const FrontEnd *front, uint32_t slot)
{
    return front->plan->last->per_primitive[slot] ? front->call.primitive_outputs : front->call.outputs;
}

/* What a workgroup leaves unwritten must not be what another one wrote. */
static void clear_outputs(FrontEnd *front)
{
    const Plan *plan = front->plan;
    for (const uint8_t *slot = plan->mesh_slots; slot < plan->mesh_slots + plan->mesh_slot_count; slot++) {
        uint32_t count =
            plan->last->per_primitive[*slot] ? plan->last->output_primitives : plan->last->output_vertices;
        Lanes(*batches)[4] = (Lanes(*)[4])slot_lanes(home_of(front, *slot), *slot, 0);
        for (uint32_t batch = 0; batch < DIVIDE_UP(count, LANES); batch++)
            for_each_part (lane)
                vstore(&batches[batch]->u[lane], vsplat_u(0));
    }
}

/* Leaves out primitives that are culled, or name a vertex that is not there. `numbers` gets those of the
 * rest. */
static void assemble(FrontEnd *front, Batch *batch, MeshCounts counts, uint8_t numbers[MAX_MESH_OUTPUTS])
{
    const ShaderInfo *info = front->plan->last;
    SlotGroup *outputs = front->call.primitive_outputs;
    uint32_t size = MAX(info->output_primitive, PRIMITIVE_POINTS), kept = 0;
    batch_start(batch, size, 0, 1);
    for (uint32_t primitive = 0; primitive < counts.primitives; primitive++) {
        bool is_kept = !info->writes[SLOT_PRIMITIVE_IS_CULLED] ||
                       !*output_of(outputs, SLOT_PRIMITIVE_IS_CULLED, primitive);
        for (uint32_t corner = 0; corner < size; corner++) {
            uint32_t slot = SLOT_PRIMITIVE_INDICES + corner,
                     vertex = info->writes[slot] ? *output_of(outputs, slot, primitive) : 0;
            batch->indices[kept * size + corner] = (uint8_t)vertex;
            is_kept &= vertex < counts.vertices;
        }
        batch->continues_strip[kept] = false;
        numbers[kept] = (uint8_t)primitive;
        kept += is_kept;
    }
    batch->vertex_count = counts.vertices;
    batch->index_count = kept * size;
}

static void bin_with_own_vertices(FrontEnd *front, const Batch *mesh, const uint8_t *numbers)
{
    const Plan *plan = front->plan;
    uint32_t size = mesh->primitive_size, most = BATCH_VERTICES / size * size;
    Batch *batch = &front->batches[1];
    for (uint32_t first = 0; first < mesh->index_count; first += most) {
        uint32_t count = MIN(most, mesh->index_count - first);
        uint8_t owners[BATCH_VERTICES];
        batch_start(batch, size, first / size, 1);
        batch->vertex_count = batch->index_count = count;
        memset(batch->continues_strip, false, count / size);
        for (uint32_t i = 0; i < count; i++) {
            batch->indices[i] = (uint8_t)i;
            owners[i] = numbers[(first + i) / size];
        }
        for (const uint8_t *slot = plan->mesh_slots;
             slot < plan->mesh_slots + plan->mesh_slot_count && *slot < SLOT_VERTEX_INDEX; slot++) {
            const uint8_t *sources = plan->last->per_primitive[*slot] ? owners : mesh->indices + first;
            SlotGroup *home = home_of(front, *slot);
            for (uint32_t i = 0; i < count; i++)
                *output_of(front->slots->outputs, *slot, i) = *output_of(home, *slot, sources[i]);
        }
        bin_batch(front, batch);
    }
}

static void run_mesh(FrontEnd *front, const uint32_t size[3], uint32_t index)
{
    const ShaderInfo *info = front->plan->last;
    uint32_t counts[3] = {0};
    clear_outputs(front);
    run_workgroup(front, STAGE_MESH, size, index, counts);
    MeshCounts made = {MIN(counts[0], info->output_vertices), MIN(counts[1], info->output_primitives)};
    count_statistic(front->command, COUNTER_MESH_PRIMITIVES, made.primitives);
    Batch *batch = &front->batches[0];
    uint8_t numbers[MAX_MESH_OUTPUTS];
    assemble(front, batch, made, numbers);
    if (front->plan->has_primitive_attributes)
        bin_with_own_vertices(front, batch, numbers);
    else if (batch->index_count)
        bin_batch(front, batch);
}

static bool goes_on(const FrontEnd *front)
{
    return front->binner.pass->result == VK_SUCCESS && !shaders_have_stopped(front->call.bindings);
}

static void run_task(FrontEnd *front, const uint32_t size[3], uint32_t index)
{
    uint32_t meshes[3] = {0};
    memset(front->call.task_payload, 0, front->plan->payload_bytes);
    run_workgroup(front, STAGE_TASK, size, index, meshes);
    for (uint32_t mesh = 0, count = mesh_workgroup_count(meshes); mesh < count && goes_on(front); mesh++)
        run_mesh(front, meshes, mesh);
}

void run_mesh_piece(FrontEnd *front, const Piece *piece)
{
    const Plan *plan = front->plan;
    const Draw *draw = front->draw;
    MeshMemory *memory = &front->records->mesh;
    front->call.task_payload = memory->payload;
    front->call.primitive_outputs = memory->primitives;
    front->call.outputs = plan->has_primitive_attributes ? memory->vertices : front->slots->outputs;
    uint32_t size[3] = {MAX(draw->groups_across, 1), MAX(draw->groups_down, 1)};
    size[2] = draw->count / size[0] / size[1];
    memset(memory->payload, 0, plan->payload_bytes);
    for (uint32_t index = piece->first; index < piece->first + piece->count && goes_on(front); index++)
        (plan->stages[STAGE_TASK].info ? run_task : run_mesh)(front, size, index);
    front->call.outputs = front->slots->outputs;
}
