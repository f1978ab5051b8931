/* Runs a job: gathers its primitives into batches, shades their vertices, and passes them on. */
#include "front_end.h"
#include "topology.h"

/* `has_company`: other draws or instances of its command are near. */
static void shade_batch(FrontEnd *front, Batch *batch, uint32_t instance, bool has_company)
{
    if (!batch->index_count)
        return;
    const StagePlan *stages = front->plan->stages;
    uint32_t primitives = batch->index_count / batch->primitive_size;
    count_statistic(front->command, COUNTER_INPUT_PRIMITIVES, primitives);
    count_statistic(front->command, COUNTER_VERTEX_INVOCATIONS, batch->vertex_count);
    bool is_pooled = has_company && pool_accepts(front, batch);
    if (!is_pooled || !pool_has_room(front, batch))
        pool_flush(front);
    fetch_vertices(front, batch, instance);
    run_stage(front, STAGE_VERTEX, batch->vertex_count);
    if (is_pooled)
        pool_add(front, batch);
    else if (stages[STAGE_TESS_CONTROL].info && stages[STAGE_TESS_EVALUATION].info)
        run_tessellation(front, batch);
    else
        run_geometry(front, batch, stages[STAGE_VERTEX].info);
    batch_start(batch, batch->primitive_size, batch_primitive_id(batch, primitives), 1);
}

ALWAYS_INLINE void add_indices(Batch *batch, const DrawSetup *setup, const Draw *draw, uint32_t index_bytes,
                               size_t first, uint32_t count)
{
    uint64_t vertex_count = batch->vertex_count;
    uint32_t generation = batch->generation, offset = (uint32_t)draw->vertex_offset;
    const uint8_t *indices = setup->indices;
    uint8_t *out = batch->indices + batch->index_count;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t index = index_bytes == 4 ? ((const uint32_t *)indices)[first + i]
                                          : ((const uint16_t *)indices)[first + i];
        out[i] = batch_vertex(batch, generation, &vertex_count, index + offset);
    }
    batch->vertex_count = (uint32_t)vertex_count;
    batch->index_count += count;
}

/* No vertex comes twice. */
static void add_in_order(Batch *batch, uint32_t first, uint32_t count)
{
    uint32_t *ids = batch->ids + batch->vertex_count, place = batch->vertex_count;
    uint8_t *indices = batch->indices + batch->index_count;
    for (uint32_t i = 0; i < count; i += SIMD_WIDTH) {
        vstore(ids + i, (vu32)vlane_index() + (first + i));
        vstore_bytes(indices + i, ((vu32)vlane_index() + (place + i)) & UINT8_MAX);
    }
    batch->vertex_count += count;
    batch->index_count += count;
}

/* The common case: a list, all of it within the index buffer. */
static bool add_list(Batch *batch, const DrawSetup *setup, const Draw *draw, uint32_t position,
                     uint32_t count)
{
    size_t first = (size_t)draw->first + position;
    if (setup->index_bytes && (setup->index_bytes < 2 || first + count > setup->indices_bound))
        return false;
    if (!setup->index_bytes)
        add_in_order(batch, (uint32_t)first, count);
    else if (setup->index_bytes == 4)
        add_indices(batch, setup, draw, 4, first, count);
    else
        add_indices(batch, setup, draw, 2, first, count);
    return true;
}

static void add_primitives(Batch *batch, const Piece *piece, Topology topology, uint32_t first,
                           uint32_t count)
{
    const DrawSetup *setup = &piece->command->setup;
    const Draw *draw = piece_draw(piece);
    bool keeps_all = batch->primitive_size == topology.size;
    /* Lists whose every index is taken in order. Lines also have to say where their strips start. */
    if (piece->command->plan->optimise && keeps_all && topology.step == topology.size && topology.size != 2 &&
        add_list(batch, setup, draw, piece->strip_start + first * topology.size, count * topology.size))
        return;
    uint32_t last = primitives_in(topology, piece->strip_length) - 1;
    for (uint32_t primitive = first; primitive < first + count; primitive++) {
        uint32_t positions[MAX_PATCH_VERTICES];
        primitive_positions(setup->state, topology, primitive, primitive == last, positions);
        batch_note_strip(batch, primitive && topology.step == 1);
        for (uint32_t i = 0; i < batch->primitive_size; i++) {
            uint32_t position = piece->strip_start + positions[keeps_all            ? i
                                                               : topology.size == 4 ? i + 1
                                                                                    : 2 * i];
            batch_add(batch, setup->index_bytes
                                 ? read_index(setup, draw, position) + (uint32_t)draw->vertex_offset
                                 : draw->first + position);
        }
    }
}

static void add_piece(FrontEnd *front, Batch *batch, const Piece *piece, Topology topology)
{
    for (uint32_t done = 0, count; done < piece->count; done += count) {
        /* Filling the last few places would take many short rounds. */
        if (batch_room(batch) < MIN(piece->count - done, 4U))
            shade_batch(front, batch, piece->instance, false);
        count = MIN(batch_room(batch), piece->count - done);
        add_primitives(batch, piece, topology, piece->first + done, count);
    }
}

static bool begin_draw(FrontEnd *front, Workspace *workspace, const Piece *piece)
{
    const Draw *draw = front->draw = piece_draw(piece);
    const Plan *plan = front->plan = piece->command->plan;
    ShaderCall *call = &front->call;
    call->bindings = draw->bindings;
    call->view_index = piece->view;
    call->instance_index = draw->first_instance + piece->instance;
    call->base_vertex = piece->command->setup.index_bytes ? (uint32_t)draw->vertex_offset : draw->first;
    call->base_instance = draw->first_instance;
    call->draw_index = draw->draw_index;
    call->scratch = scratch_reserve(&workspace->shader, plan->scratch_bytes);
    bool needs_records = plan->last->stage != STAGE_VERTEX;
    front->records = needs_records ? scratch_reserve(&workspace->records, sizeof(Records)) : NULL;
    return call->scratch && (front->records || !needs_records);
}

static bool continues(const Piece *piece, const Piece *first)
{
    return piece->command == first->command && piece->draw == first->draw && piece->view == first->view &&
           piece->instance == first->instance;
}

/* Takes the pieces of one instance, which share batches; returns the piece after them. */
static const Piece *run_instance(FrontEnd *front, const Piece *first, const Piece *end)
{
    Topology topology = topology_of(&front->plan->state->assembly);
    Batch *batch = &front->batches[0];
    batch_start(batch, assembled_size(front->plan), first->primitive_id, 1);
    const Piece *piece = first;
    front->binner.reserved = first->reserved;
    front->binner.reserved.count = 0;
    for (; piece < end && continues(piece, first); piece++) {
        front->binner.reserved.count += piece->reserved.count;
        add_piece(front, batch, piece, topology);
    }
    bool has_company = front->pool.index_count || (piece < end && piece->command == first->command);
    shade_batch(front, batch, first->instance, has_company);
    return piece;
}

enum { PREFETCH_DRAWS = 6 };

/* A draw leads to its bindings, and they to set memory. Another thread wrote both, so each is asked for a few
 * draws before it is followed. */
ALWAYS_INLINE void prefetch_later_draws(const Piece *piece)
{
    if (piece->draw + 2 * PREFETCH_DRAWS >= piece->command->draw_count)
        return;
    const Draw *soon = piece_draw(piece) + PREFETCH_DRAWS, *later = soon + PREFETCH_DRAWS;
    __builtin_prefetch(later->bindings->sets);
    const uint8_t *memory = soon->bindings->sets[0].memory;
    if (memory) {
        __builtin_prefetch(memory);
        __builtin_prefetch(memory + CACHE_LINE);
    }
}

size_t run_job(Pass *pass, Workspace *workspace, Bin *bins, Job *job)
{
    bool is_new = !workspace->front_end.memory;
    FrontEnd *front = scratch_reserve(&workspace->front_end, sizeof *front);
    if (front && is_new)
        memset(front, 0, sizeof *front);
    Slots *slots = scratch_reserve(&workspace->slots, sizeof *slots);
    if (!front || !slots) {
        pass->result = VK_ERROR_OUT_OF_HOST_MEMORY;
        return 0;
    }
    front->slots = slots;
    front->binner = (Binner){pass,
                             bins,
                             &workspace->binned,
                             .job = job->number,
                             .shaded = front->slots->outputs,
                             .stipple_position = job->stipple_position};
    front->call = (ShaderCall){.images = kernels_image_functions(pass->kernels),
                               .rays = &SIMD_NAME(ray_functions),
                               .inputs = front->slots->inputs,
                               .outputs = front->slots->outputs};
    for (uint32_t batch = 0; batch < MAX_BATCHES; batch++)
        *slot_lanes(front->slots->outputs, ZERO_SLOT, batch) = (Lanes){0};

    for (const Piece *piece = job->pieces, *end = piece + job->piece_count;
         piece < end && pass->result == VK_SUCCESS;) {
        prefetch_later_draws(piece);
        if (piece->command != front->command || piece->view != front->binner.view)
            pool_flush(front);
        front->command = front->binner.command = piece->command;
        front->binner.draw = piece->draw;
        front->binner.view = piece->view;
        if (piece->command->clear) {
            bin_clear(&front->binner);
            piece++;
        } else if (!begin_draw(front, workspace, piece)) {
            pass->result = VK_ERROR_OUT_OF_HOST_MEMORY;
        } else if (front->plan->last->stage == STAGE_MESH) {
            run_mesh_piece(front, piece++);
        } else {
            piece = run_instance(front, piece, end);
        }
    }
    pool_flush(front);
    job->stipple_position = front->binner.stipple_position;
    return front->binner.bytes;
}
