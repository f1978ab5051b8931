/* Calls the shaders of a ray tracing pipeline. Each is a function of its own, which calls back here to trace.
 * Lanes that want the same shader share one call, whatever their records. */
#include "tracing.h"

/* Half of a driver thread's stack. */
enum { MAX_STACK_BYTES = 8 << 20 };

/* One call of a shader. */
typedef struct {
    ShaderCall call; /* first, so that its callbacks can find the rest */
    Tracer *tracer;
    const TraceArguments *trace;
    RayCall ray;
} Invocation;

typedef struct {
    VkDeviceAddress address;
    VkDeviceSize size, stride;
    const char *name;
} Table;

#define TABLE(tracer, name)                                             \
    ((Table){(tracer)->launch->command.name##ShaderBindingTableAddress, \
             (tracer)->launch->command.name##ShaderBindingTableSize,    \
             (tracer)->launch->command.name##ShaderBindingTableStride, #name})

/* A shader that went on without its calls might wait for their results for ever. */
static _Noreturn void abandon_shaders(Tracer *tracer)
{
    longjmp(tracer->way_out, 1);
}

static _Noreturn void fail(Tracer *tracer, VkResult result)
{
    if (atomic_compare_exchange_strong(tracer->result, &(VkResult){VK_SUCCESS}, result) &&
        result == VK_ERROR_DEVICE_LOST)
        log_line("device lost: ray tracing shaders went deeper than %d traces or %d calls", MAX_RAY_RECURSION,
                 MAX_SHADER_NESTING);
    abandon_shaders(tracer);
}

static bool has_failed(const Tracer *tracer)
{
    return atomic_load_explicit(tracer->result, memory_order_relaxed) != VK_SUCCESS;
}

static void begin_invocation(Invocation *callee, Tracer *tracer, LaneSlot *payload, uint64_t payload_bytes)
{
    const VkTraceRaysIndirectCommand2KHR *command = &tracer->launch->command;
    callee->call = (ShaderCall){.bindings = tracer->launch->bindings,
                                .images = tracer->images,
                                .rays = tracer->functions,
                                .ray = &callee->ray,
                                .item_count = 1,
                                .lane_count = LANES};
    callee->tracer = tracer;
    callee->ray = (RayCall){.launch_size = {command->width, command->height, command->depth},
                            .launch_id = tracer->launch_id,
                            .payload = payload,
                            .payload_bytes = (uint32_t)payload_bytes};
}

static void call_shader(Invocation *callee, const RayShader *shader, uint32_t lanes)
{
    Tracer *tracer = callee->tracer;
    if (tracer->nesting == MAX_SHADER_NESTING ||
        tracer->stack_start - (uintptr_t)__builtin_frame_address(0) > MAX_STACK_BYTES)
        fail(tracer, VK_ERROR_DEVICE_LOST);
    callee->call.scratch =
        scratch_reserve(&tracer->memory->shaders[tracer->nesting], shader->info->scratch_bytes);
    if (!callee->call.scratch)
        fail(tracer, VK_ERROR_OUT_OF_HOST_MEMORY);
    if (has_failed(tracer))
        abandon_shaders(tracer);
    callee->ray.lanes = lanes;
    callee->ray.embedded_samplers = shader->embedded_samplers;
    tracer->nesting++;
    atomic_load_explicit(&shader->function, memory_order_relaxed)(&callee->call);
    tracer->nesting--;
}

/* Notes the lane's record. NULL if it names no shader of that stage, or is outside the table. A table without
 * a stride has one record, whatever its size. */
static const RayShader *find_shader(Invocation *callee, Table table, uint32_t index, Stage stage,
                                    uint32_t lane)
{
    uint64_t start = index * table.stride,
             end = table.stride ? table.size : MAX(table.size, MAX_RECORD_BYTES);
    if (!table.address) /* as if all its handles were null */
        return NULL;
    if (start + SHADER_HANDLE_BYTES > end) {
        tell_checker(&callee->call, MISUSE_OUTSIDE_TABLE, table.name, index);
        return NULL;
    }
    const GroupHandle *handle = (const GroupHandle *)(uintptr_t)(table.address + start);
    uint64_t id = handle->ids[stage == STAGE_ANY_HIT        ? GROUP_ANY_HIT
                              : stage == STAGE_INTERSECTION ? GROUP_INTERSECTION
                                                            : GROUP_MAIN];
    const RayShader *shader = ray_pipeline_find(callee->tracer->launch->pipeline, id);
    callee->ray.record.wide[lane] = (uintptr_t)(handle + 1);
    callee->ray.record_bytes.u[lane] = (uint32_t)MIN(end - start - SHADER_HANDLE_BYTES, MAX_BUFFER_RANGE);
    if (shader->id && shader->info->stage == stage)
        return shader;
    if (id)
        tell_checker(&callee->call, MISUSE_NO_HANDLE, table.name, index);
    return NULL;
}

static void call_by_index(Invocation *callee, Table table, const Lanes *indices, Stage stage, uint32_t lanes)
{
    const RayShader *shaders[LANES];
    for_each_bit (lane, lanes)
        shaders[lane] = find_shader(callee, table, indices->u[lane], stage, lane);
    while (lanes) {
        const RayShader *shader = shaders[__builtin_ctz(lanes)];
        uint32_t alike = 0;
        for_each_bit (lane, lanes)
            alike |= (uint32_t)(shaders[lane] == shader) << lane;
        if (shader)
            call_shader(callee, shader, alike);
        lanes &= ~alike;
    }
}

/* "Indexing Rules": only four bits of the offset and of the stride count. */
static void call_hit_group(Invocation *callee, RayHits *hits, Stage stage, uint32_t lanes)
{
    const TraceArguments *trace = callee->trace;
    Lanes indices;
    for_each_bit (lane, lanes)
        indices.u[lane] = ((const RayInstance *)(uintptr_t)hits->instance.wide[lane])->record_offset +
                          hits->geometry.u[lane] * (trace->record_stride.u[lane] & 15) +
                          (trace->record_offset.u[lane] & 15);
    callee->ray.hits = hits;
    call_by_index(callee, TABLE(callee->tracer, hit), &indices, stage, lanes);
}

/* ---- Candidates ---- */

/* Makes a lane's candidate its hit. */
static void commit_candidate(RayQuery *query, uint32_t lane, uint32_t attribute_count)
{
    RayHits *to = &query->committed;
    const RayHits *from = &query->candidate;
    to->type.u[lane] = from->type.u[lane];
    to->t.u[lane] = from->t.u[lane];
    to->primitive.u[lane] = from->primitive.u[lane];
    to->geometry.u[lane] = from->geometry.u[lane];
    to->kind.u[lane] = from->kind.u[lane];
    to->is_opaque.u[lane] = from->is_opaque.u[lane];
    to->vertex_stride.u[lane] = from->vertex_stride.u[lane];
    to->vertices.wide[lane] = from->vertices.wide[lane];
    to->instance.wide[lane] = from->instance.wide[lane];
    for (uint32_t i = 0; i < attribute_count; i++) {
        to->attributes[i].words.u[lane] = from->attributes[i].words.u[lane];
        to->attributes[i].high_words.u[lane] = from->attributes[i].high_words.u[lane];
    }
    if (query->rays.flags.u[lane] & RAY_ENDS_AT_FIRST_HIT)
        query->progress.u[lane] = RAY_HAS_ENDED;
}

static bool is_in_range(const RayQuery *query, uint32_t lane, float t)
{
    return t >= query->rays.t_min.f[lane] && t <= query->committed.t.f[lane];
}

void commit_queries(const ShaderCall *call, void *memory, uint64_t bytes, Lanes *arguments, uint32_t lanes)
{
    for_each_bit (lane, lanes) {
        RayQuery *query = arguments[0].u[lane] ? (RayQuery *)memory + (arguments[0].u[lane] - 1) : NULL;
        HitType type = query ? query->candidate.type.u[lane] : HIT_NONE;
        if (type == HIT_TRIANGLE) {
            commit_candidate(query, lane, BARYCENTRIC_COUNT);
        } else if (type == HIT_BOX && is_in_range(query, lane, arguments[1].f[lane])) {
            query->candidate.t.f[lane] = arguments[1].f[lane];
            commit_candidate(query, lane, 0);
        }
    }
}

/* Lets any-hit shaders judge those that are not opaque, and commits what they accept. The verdicts are left
 * in the callee. */
static void confirm_candidates(Invocation *callee, uint32_t lanes)
{
    RayQuery *query = callee->ray.query;
    uint32_t doubted = 0;
    for_each_bit (lane, lanes)
        doubted |= (uint32_t)!query->candidate.is_opaque.u[lane] << lane;
    callee->ray.verdict = (Lanes){0};
    call_hit_group(callee, &query->candidate, STAGE_ANY_HIT, doubted);
    for_each_bit (lane, lanes) {
        if (callee->ray.verdict.u[lane] == VERDICT_TERMINATE)
            query->progress.u[lane] = RAY_HAS_ENDED;
        if (callee->ray.verdict.u[lane] != VERDICT_IGNORE)
            commit_candidate(query, lane, callee->tracer->launch->pipeline->attribute_count);
    }
}

void report_intersections(const ShaderCall *call, void *memory, uint64_t bytes, Lanes *arguments,
                          uint32_t lanes)
{
    const Invocation *caller = (const Invocation *)call;
    RayQuery *query = caller->ray.query;
    uint32_t in_range = 0;
    for_each_bit (lane, lanes) {
        in_range |= (uint32_t)is_in_range(query, lane, arguments[0].f[lane]) << lane;
        query->candidate.t.f[lane] = arguments[0].f[lane];
        query->candidate.kind.u[lane] = arguments[1].u[lane];
    }
    Invocation callee = *caller;
    callee.call.ray = &callee.ray;
    confirm_candidates(&callee, in_range);
    for_each_bit (lane, lanes)
        arguments[0].u[lane] = !(in_range >> lane & 1)                    ? VERDICT_IGNORE
                               : query->progress.u[lane] == RAY_HAS_ENDED ? VERDICT_TERMINATE
                                                                          : callee.ray.verdict.u[lane];
}

/* ---- Traces and calls ---- */

static void begin_query(RayQuery *query, const Rays *rays, uint32_t attribute_count)
{
    query->rays = *rays;
    query->progress = query->committed.type = (Lanes){0};
    query->committed.t = rays->t_max;
    for (uint32_t i = 0; i < attribute_count; i++)
        query->committed.attributes[i] = query->candidate.attributes[i] = (LaneSlot){0};
}

static void find_closest_hits(Invocation *callee, uint32_t lanes)
{
    Tracer *tracer = callee->tracer;
    RayQuery *query = callee->ray.query;
    while (!shaders_have_stopped(callee->call.bindings) &&
           (lanes = tracer->advance(query, lanes, tracer->launch->pipeline->ray_flags))) {
        uint32_t boxes = 0;
        for_each_bit (lane, lanes)
            boxes |= (uint32_t)(query->candidate.type.u[lane] == HIT_BOX) << lane;
        call_hit_group(callee, &query->candidate, STAGE_INTERSECTION, boxes);
        confirm_candidates(callee, lanes & ~boxes);
    }
}

static void shade_results(Invocation *callee, uint32_t lanes)
{
    RayQuery *query = callee->ray.query;
    uint32_t missed = 0, skipped = 0;
    Lanes miss_indices;
    for (uint32_t lane = 0; lane < LANES; lane++) {
        missed |= (uint32_t)(query->committed.type.u[lane] == HIT_NONE) << lane;
        skipped |= (uint32_t)!!(query->rays.flags.u[lane] & RAY_SKIPS_CLOSEST_HIT) << lane;
        miss_indices.u[lane] = callee->trace->miss_index.u[lane] & UINT16_MAX;
    }
    call_hit_group(callee, &query->committed, STAGE_CLOSEST_HIT, lanes & ~missed & ~skipped);
    call_by_index(callee, TABLE(callee->tracer, miss), &miss_indices, STAGE_MISS, lanes & missed);
}

void trace_rays(const ShaderCall *call, void *memory, uint64_t bytes, Lanes *arguments, uint32_t lanes)
{
    Tracer *tracer = ((const Invocation *)call)->tracer;
    if (!lanes)
        return;
    bool is_too_deep = tracer->recursion == MAX_RAY_RECURSION;
    RayQuery *query =
        is_too_deep ? NULL : scratch_reserve(&tracer->memory->queries[tracer->recursion], sizeof *query);
    if (!query)
        fail(tracer, is_too_deep ? VK_ERROR_DEVICE_LOST : VK_ERROR_OUT_OF_HOST_MEMORY);
    Invocation callee;
    begin_invocation(&callee, tracer, memory, bytes);
    callee.trace = (const TraceArguments *)arguments;
    callee.ray.query = query;
    begin_query(query, &callee.trace->rays, tracer->launch->pipeline->attribute_count);
    check_scenes(call, query, lanes);
    tracer->recursion++;
    find_closest_hits(&callee, lanes);
    shade_results(&callee, lanes);
    tracer->recursion--;
}

void call_callables(const ShaderCall *call, void *memory, uint64_t bytes, Lanes *arguments, uint32_t lanes)
{
    Invocation callee;
    begin_invocation(&callee, ((const Invocation *)call)->tracer, memory, bytes);
    call_by_index(&callee, TABLE(callee.tracer, callable), arguments, STAGE_CALLABLE, lanes);
}

void run_generation(Tracer *tracer, uint32_t lanes)
{
    const VkTraceRaysIndirectCommand2KHR *command = &tracer->launch->command;
    Invocation callee;
    begin_invocation(&callee, tracer, NULL, 0);
    if (setjmp(tracer->way_out))
        return;
    call_by_index(&callee,
                  (Table){command->raygenShaderRecordAddress, command->raygenShaderRecordSize, 0, "raygen"},
                  &(Lanes){0}, STAGE_RAY_GENERATION, lanes);
}
