/* Spreads a launch over the workers, in patches of one invocation for each lane. Rays of a square patch stay
 * close to each other. */
#include "tracing.h"

#include <stdlib.h>

enum { PATCH_SIDE = 4, PIECES_PER_WORKER = 64 };

struct Launcher {
    Workers *workers;
    const ImageFunctions *images;
    Isa isa;
    RayMemory *memory[MAX_WORKERS]; /* once a worker has taken part */
};

typedef struct {
    Launcher *launcher;
    const Launch *launch;
    uint32_t patch_width, patch_height, columns, rows;
    uint64_t total, per_piece; /* patches */
    _Atomic VkResult result;
} Run;

Launcher *launcher_create(Workers *workers, const ImageFunctions *images, Isa isa)
{
    Launcher *launcher = malloc(sizeof *launcher);
    if (launcher)
        *launcher = (Launcher){.workers = workers, .images = images, .isa = isa};
    return launcher;
}

void launcher_destroy(Launcher *launcher)
{
    for (uint32_t worker = 0; launcher && worker < MAX_WORKERS; worker++) {
        RayMemory *memory = launcher->memory[worker];
        for (uint32_t level = 0; memory && level < MAX_SHADER_NESTING; level++)
            scratch_free(&memory->shaders[level]);
        for (uint32_t level = 0; memory && level < MAX_RAY_RECURSION; level++)
            scratch_free(&memory->queries[level]);
        free(memory);
    }
    free(launcher);
}

/* Returns the lanes that are inside the launch. */
static uint32_t enter_patch(const Run *run, uint64_t patch, Lanes id[3])
{
    uint64_t row = patch / run->columns;
    uint32_t left = (uint32_t)(patch % run->columns) * run->patch_width,
             top = (uint32_t)(row % run->rows) * run->patch_height, z = (uint32_t)(row / run->rows),
             lanes = 0;
    uint32_t shift = __builtin_ctz(run->patch_width);
    for (uint32_t lane = 0; lane < LANES; lane++) {
        uint32_t x = id[0].u[lane] = left + (lane & (run->patch_width - 1)),
                 y = id[1].u[lane] = top + (lane >> shift);
        id[2].u[lane] = z;
        lanes |= (uint32_t)(x < run->launch->command.width && y < run->launch->command.height) << lane;
    }
    return lanes;
}

static void run_piece(void *context, uint32_t piece, uint32_t worker)
{
    Run *run = context;
    Launcher *launcher = run->launcher;
    if (!launcher->memory[worker])
        launcher->memory[worker] = calloc(1, sizeof(RayMemory));
    if (!launcher->memory[worker]) {
        run->result = VK_ERROR_OUT_OF_HOST_MEMORY;
        return;
    }
    Tracer tracer = {
        .launch = run->launch,
        .images = launcher->images,
        .functions = SIMD_CHOOSE(launcher->isa, ray_functions),
        .advance = SIMD_CHOOSE(launcher->isa, traversal)->advance,
        .memory = launcher->memory[worker],
        .result = &run->result,
        .stack_start = (uintptr_t)__builtin_frame_address(0),
    };
    uint64_t end = MIN((piece + 1) * run->per_piece, run->total);
    for (uint64_t patch = piece * run->per_piece;
         patch < end && run->result == VK_SUCCESS && !shaders_have_stopped(run->launch->bindings); patch++)
        run_generation(&tracer, enter_patch(run, patch, tracer.launch_id));
}

static VkResult await_code(const RayPipeline *pipeline)
{
    VkResult result = VK_SUCCESS;
    for (RayShader *shader = pipeline->shaders;
         shader < pipeline->shaders + pipeline->capacity && result == VK_SUCCESS; shader++) {
        if (!shader->id || shader->function)
            continue;
        ShaderFunction *function;
        result = program_function(shader->program, &function);
        if (result == VK_SUCCESS)
            shader->function = function;
    }
    return result;
}

VkResult launcher_run(Launcher *launcher, const Launch *launch)
{
    const VkTraceRaysIndirectCommand2KHR *size = &launch->command;
    /* A shader may have written the size. */
    if ((double)size->width * size->height * size->depth > MAX_RAY_LAUNCH) {
        log_line("a launch of %ux%ux%u rays is beyond the limit, and is skipped", size->width, size->height,
                 size->depth);
        return VK_SUCCESS;
    }
    Run run = {
        .launcher = launcher, .launch = launch, .patch_height = size->height < PATCH_SIDE ? 1 : PATCH_SIDE};
    run.patch_width = LANES / run.patch_height;
    run.columns = DIVIDE_UP(size->width, run.patch_width);
    run.rows = DIVIDE_UP(size->height, run.patch_height);
    run.total = (uint64_t)run.columns * run.rows * size->depth;
    run.per_piece = DIVIDE_UP(run.total, (uint64_t)workers_count(launcher->workers) * PIECES_PER_WORKER);
    VkResult result = run.total ? await_code(launch->pipeline) : VK_SUCCESS;
    if (run.total && result == VK_SUCCESS)
        workers_run(launcher->workers, run_piece, &run, (uint32_t)DIVIDE_UP(run.total, run.per_piece));
    return result == VK_SUCCESS ? run.result : result;
}
