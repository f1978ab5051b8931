#include "dispatch.h"

#include <stdlib.h>

/* Enough pieces to even out the workers, each large enough to hide the cost of claiming it. */
enum { PIECES_PER_WORKER = 16, MIN_PIECE_INVOCATIONS = 64 };

struct Dispatcher {
    Workers *workers;
    const ImageFunctions *images;
    atomic_bool expects_aliases;
    Scratch scratch[MAX_WORKERS];
    uint32_t sums[][DEFERRED_SUM_BYTES / sizeof(uint32_t)]; /* for each worker */
};

typedef struct {
    Dispatcher *dispatcher;
    const Dispatch *dispatch;
    ShaderFunction *function;
    uint32_t scratch_bytes;
    uint64_t total, per_piece; /* workgroups */
    atomic_bool out_of_memory;
} Run;

Dispatcher *dispatcher_create(Workers *workers, const ImageFunctions *images)
{
    Dispatcher *dispatcher =
        calloc(1, sizeof *dispatcher + workers_count(workers) * sizeof *dispatcher->sums);
    if (dispatcher)
        *dispatcher = (Dispatcher){.workers = workers, .images = images};
    return dispatcher;
}

void dispatcher_destroy(Dispatcher *dispatcher)
{
    for (uint32_t worker = 0; dispatcher && worker < MAX_WORKERS; worker++)
        scratch_free(&dispatcher->scratch[worker]);
    free(dispatcher);
}

void dispatcher_expect_aliases(Dispatcher *dispatcher)
{
    atomic_store(&dispatcher->expects_aliases, true);
}

static void run_piece(void *context, uint32_t piece, uint32_t worker)
{
    Run *run = context;
    const uint32_t *base = run->dispatch->base, *count = run->dispatch->count;
    ShaderCall call = {
        .bindings = run->dispatch->bindings,
        .images = run->dispatcher->images,
        .rays = run->dispatch->rays,
        .scratch = scratch_reserve(&run->dispatcher->scratch[worker], run->scratch_bytes),
        .workgroup_count = {count[0], count[1], count[2]},
        .sums = run->dispatcher->sums[worker],
        .sum_bytes = atomic_load(&run->dispatcher->expects_aliases) ? 0 : DEFERRED_SUM_BYTES,
    };
    if (!call.scratch) {
        run->out_of_memory = true;
        return;
    }
    uint64_t end = MIN((piece + 1) * run->per_piece, run->total);
    for (uint64_t next = piece * run->per_piece; next < end && !shaders_have_stopped(call.bindings);
         next += call.item_count) {
        uint64_t row = next / count[0], x = next % count[0];
        call.first_workgroup[0] = base[0] + (uint32_t)x;
        call.first_workgroup[1] = base[1] + (uint32_t)(row % count[1]);
        call.first_workgroup[2] = base[2] + (uint32_t)(row / count[1]);
        call.item_count = (uint32_t)MIN(count[0] - x, end - next);
        run->function(&call);
    }
}

VkResult dispatcher_run(Dispatcher *dispatcher, const Dispatch *dispatch)
{
    const ShaderInfo *info = program_info(dispatch->program);
    Run run = {
        .dispatcher = dispatcher,
        .dispatch = dispatch,
        .scratch_bytes = info->scratch_bytes,
        .total = (uint64_t)dispatch->count[0] * dispatch->count[1] * dispatch->count[2],
    };
    VkResult result = program_function(dispatch->program, &run.function);
    if (result != VK_SUCCESS)
        return result;
    uint64_t invocations =
        (uint64_t)info->workgroup_size[0] * info->workgroup_size[1] * info->workgroup_size[2];
    uint64_t pieces = (uint64_t)workers_count(dispatcher->workers) * PIECES_PER_WORKER;
    run.per_piece = MAX(DIVIDE_UP(run.total, pieces), MIN_PIECE_INVOCATIONS / MAX(invocations, LANES));
    if (run.total)
        workers_run(dispatcher->workers, run_piece, &run, (uint32_t)DIVIDE_UP(run.total, run.per_piece));
    return run.out_of_memory ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_SUCCESS;
}
