/* A pass gathers commands, then runs them in slices: workers bin jobs until the bins are as large as we
 * allow, and then draw the tiles. */
#include "jobs.h"

#include <pthread.h>
#include <stdlib.h>

enum { MAX_SLICE_BYTES = 16 << 20, MAX_WAITING_COMMANDS = 1 << 15, MAX_WAITING_PLANS = 1 << 12 };

struct Raster {
    Workers *workers;
    const RasterKernels *kernels;
    Pass pass;
    Scratch begun, spills[ATTACHMENT_COUNT];
    Workspace workspaces[MAX_WORKERS];

    Arena arena; /* commands, plans and views */
    PassCommand *first, *last;
    uint32_t command_count, plan_count;
    const PassCommand *last_draw;

    pthread_mutex_t lock; /* of the two below */
    JobCursor cursor;
    size_t binned_bytes;
};

Raster *raster_create(Workers *workers, const Settings *settings, Kernels *kernels)
{
    Raster *raster = calloc(1, sizeof *raster);
    if (!raster)
        return NULL;
    raster->workers = workers;
    raster->kernels = SIMD_CHOOSE(settings->isa, raster_kernels);
    raster->pass.kernels = kernels;
    raster->pass.optimise = settings->optimise;
    raster->pass.worker_count = workers_count(workers);
    /* It is held too briefly to be worth sleeping on. */
    raster->lock = (pthread_mutex_t)PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
    return raster;
}

void raster_destroy(Raster *raster)
{
    if (!raster)
        return;
    for (Workspace *space = raster->workspaces; space < raster->workspaces + MAX_WORKERS; space++) {
        Scratch *all[] = {&space->slots,  &space->front_end, &space->records, &space->tile,
                          &space->planes, &space->shader,    &space->bins,    &space->sorted};
        for (size_t i = 0; i < COUNT_OF(all); i++)
            scratch_free(all[i]);
        arena_free(&space->binned);
    }
    scratch_free(&raster->begun);
    for (uint32_t index = 0; index < ATTACHMENT_COUNT; index++)
        scratch_free(&raster->spills[index]);
    arena_free(&raster->arena);
    pthread_mutex_destroy(&raster->lock);
    free(raster);
}

static void *zeroed(Pass *pass, Scratch *scratch, size_t size)
{
    void *memory = scratch_reserve(scratch, size);
    if (!memory)
        pass->result = VK_ERROR_OUT_OF_HOST_MEMORY;
    return memory ? memset(memory, 0, size) : NULL;
}

static void fit_inside(Pass *pass, const Attachment *attachment)
{
    const Surface *surface = &attachment->surface;
    if (surface->memory)
        pass->area =
            box_intersect(pass->area, (Box){0, 0, (int32_t)surface->width, (int32_t)surface->height});
}

void raster_begin(Raster *raster, const Rendering *rendering)
{
    Pass *pass = &raster->pass;
    pass->rendering = *rendering;
    pass->result = VK_SUCCESS;
    pass->reads_attachments = rendering->has_feedback_loop;
    pass->layers = rendering->view_mask ? MAX_VIEWS - (uint32_t)__builtin_clz(rendering->view_mask)
                                        : MIN(rendering->layers, (uint32_t)MAX_FRAMEBUFFER_LAYERS);
    pass->area =
        box_intersect(box_of_rect(rendering->area), (Box){0, 0, MAX_FRAMEBUFFER_SIDE, MAX_FRAMEBUFFER_SIDE});
    pass->visits_every_tile = false;
    for (uint32_t index = 0; index < ATTACHMENT_COUNT; index++) {
        const Attachment *attachment = attachment_at(rendering, index);
        fit_inside(pass, attachment);
        pass->visits_every_tile |=
            attachment->surface.memory && (attachment->load_op == VK_ATTACHMENT_LOAD_OP_CLEAR ||
                                           attachment->resolve.memory || is_upsampled(rendering, attachment));
    }
    if (box_is_empty(pass->area))
        pass->area = (Box){0};
    pass->tiles = tiles_of(pass->area);
    pass->begun = zeroed(pass, &raster->begun, pass_tile_count(pass) * sizeof(bool));
}

/* ---- Slices ---- */

/* Replaces `job`, which has been run. */
static bool take_job(Raster *raster, size_t bytes_binned, Job *job)
{
    pthread_mutex_lock(&raster->lock);
    raster->binned_bytes += bytes_binned;
    job_finish(&raster->cursor, job);
    bool taken = raster->binned_bytes < MAX_SLICE_BYTES && job_take(&raster->cursor, job);
    pthread_mutex_unlock(&raster->lock);
    return taken;
}

static void bin_jobs(void *context, uint32_t item, uint32_t worker)
{
    Raster *raster = context;
    Pass *pass = &raster->pass;
    Workspace *workspace = &raster->workspaces[worker];
    if (!pass->bins[worker])
        pass->bins[worker] = zeroed(pass, &workspace->bins, pass_tile_count(pass) * sizeof(Bin));
    Job job;
    job.splits_stipple = false;
    for (size_t bytes = 0; pass->result == VK_SUCCESS && take_job(raster, bytes, &job);)
        bytes = raster->kernels->run_job(pass, workspace, pass->bins[worker], &job);
}

static void draw_tile(void *context, uint32_t tile, uint32_t worker)
{
    Raster *raster = context;
    raster->kernels->draw_tile(&raster->pass, &raster->workspaces[worker], tile);
}

static bool is_worth_sharing(const Raster *raster)
{
    const PassCommand *first = raster->first;
    if (!first || raster->pass.captures_in_turn)
        return false;
    return first->next || first->draw_count > 1 ||
           (first->plan && first->plan->last->stage == STAGE_MESH && first->draws->count > 1) ||
           (first->draws && (uint64_t)first->draws->count * first->draws->instance_count > LANES);
}

/* Most passes are one slice, and need none. */
static void reserve_spills(Raster *raster)
{
    Pass *pass = &raster->pass;
    for (uint32_t index = 0; index < ATTACHMENT_COUNT; index++) {
        const Attachment *attachment = attachment_at(&pass->rendering, index);
        if (!is_upsampled(&pass->rendering, attachment))
            continue;
        PlaneLayout layout = {.format = attachment->surface.format,
                              .extent = {(uint32_t)pass->area.right, (uint32_t)pass->area.bottom, 1},
                              .levels = 1,
                              .layers = pass->layers,
                              .samples = pass->rendering.samples};
        uint8_t *memory = scratch_reserve(&raster->spills[index], plane_size(&layout));
        pass->spills[index] = plane_surface(&layout, memory, 0);
        if (!memory)
            pass->result = VK_ERROR_OUT_OF_HOST_MEMORY;
    }
}

static void run_commands(Raster *raster, Slice final_slice)
{
    Pass *pass = &raster->pass;
    raster->cursor = job_cursor(pass, raster->first);
    do {
        raster->binned_bytes = 0;
        memset(pass->bins, 0, pass->worker_count * sizeof(Bin *));
        workers_run(raster->workers, bin_jobs, raster, is_worth_sharing(raster) ? pass->worker_count : 1);
        pass->slice = raster->cursor.next.command ? SLICE_PARTIAL : final_slice;
        if (pass->slice != SLICE_LAST && pass->rendering.samples)
            reserve_spills(raster);
        if (pass->result == VK_SUCCESS && pass_tile_count(pass))
            workers_run(raster->workers, draw_tile, raster, pass_tile_count(pass));
        for (uint32_t worker = 0; worker < pass->worker_count; worker++)
            arena_reset(&raster->workspaces[worker].binned);
    } while (raster->cursor.next.command && pass->result == VK_SUCCESS);

    arena_reset(&raster->arena);
    raster->first = raster->last = NULL;
    raster->last_draw = NULL;
    pass->captures_in_turn = false;
    raster->command_count = raster->plan_count = 0;
}

void raster_drain(Raster *raster)
{
    if (raster->first)
        run_commands(raster, SLICE_PARTIAL);
}

void raster_flush(Raster *raster)
{
    run_commands(raster, SLICE_FLUSH);
}

VkResult raster_end(Raster *raster)
{
    run_commands(raster, SLICE_LAST);
    return raster->pass.result;
}

/* ---- Commands ---- */

static void *allocate(Raster *raster, size_t size)
{
    void *memory = arena_alloc(&raster->arena, size);
    if (!memory)
        raster->pass.result = VK_ERROR_OUT_OF_HOST_MEMORY;
    return memory;
}

static void append(Raster *raster, const PassCommand *model)
{
    PassCommand *command = allocate(raster, sizeof *command);
    if (!command)
        return;
    *command = *model;
    *(raster->last ? &raster->last->next : &raster->first) = command;
    raster->last = command;
    raster->pass.captures_in_turn |= command->counters.feedback &&
                                     (command->plan->last->stage != STAGE_VERTEX || !command->plan->optimise);
    if (!command->clear)
        raster->last_draw = command;
    if (++raster->command_count == MAX_WAITING_COMMANDS || raster->plan_count == MAX_WAITING_PLANS)
        run_commands(raster, SLICE_PARTIAL);
}

static const Plan *make_plan(Raster *raster, const GraphicsState *state)
{
    Pass *pass = &raster->pass;
    Plan *plan = allocate(raster, sizeof *plan);
    if (pass->result == VK_SUCCESS)
        pass->result = plan_create(plan, state, &pass->rendering, pass->kernels, pass->optimise);
    if (pass->result != VK_SUCCESS)
        return NULL;
    raster->plan_count++;
    pass->reads_attachments |= state->samples_attachments;
    pass->reads_attachments |=
        plan->stages[STAGE_FRAGMENT].info && plan->stages[STAGE_FRAGMENT].info->reads_attachments;
    return plan;
}

static const View *make_views(Raster *raster, const DrawSetup *setup)
{
    View *views = allocate(raster, MAX(1, setup->viewport_count) * sizeof *views);
    if (views)
        views[0] = (View){0};
    for (uint32_t i = 0; views && i < setup->viewport_count; i++)
        views[i] = view_create(&setup->viewports[i], &setup->state->rasterization, raster->pass.area);
    return views;
}

void raster_draw_series(Raster *raster, const DrawSetup *setup, const Draw *draws, uint32_t count,
                        Counters counters)
{
    const PassCommand *last = raster->last_draw;
    bool same_state = last && last->setup.state == setup->state;
    bool same_views = same_state && last->setup.viewports == setup->viewports &&
                      last->setup.viewport_count == setup->viewport_count;
    PassCommand command = {
        .plan = same_state ? last->plan : make_plan(raster, setup->state),
        .views = same_views ? last->views : make_views(raster, setup),
        .counters = counters,
        .setup = *setup,
        .draws = draws,
        .draw_count = count,
    };
    if (command.plan && command.views)
        append(raster, &command);
}

void raster_draw(Raster *raster, const DrawSetup *setup, const Draw *draw, Counters counters)
{
    Draw *copy = draw->count && draw->instance_count ? allocate(raster, sizeof *copy) : NULL;
    if (copy) {
        *copy = *draw;
        raster_draw_series(raster, setup, copy, 1, counters);
    }
}

void raster_clear(Raster *raster, const VkClearAttachment *clear, const VkClearRect *rect)
{
    Clear *copy = allocate(raster, sizeof *copy);
    if (!copy)
        return;
    *copy = (Clear){*clear, box_intersect(box_of_rect(rect->rect), raster->pass.area), rect->baseArrayLayer,
                    rect->layerCount};
    append(raster, &(PassCommand){.clear = copy});
}
