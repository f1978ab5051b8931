/* The commands that order work, draw and dispatch. */
#include "dispatch.h"
#include "exec.h"
#include "query.h"
#include "replay.h"

void commands_run(Executor *executor, const Command *first)
{
    if (UNLIKELY(executor->replay)) {
        replay_run(executor, first);
        return;
    }
    for (const Command *command = first; command && executor->result == VK_SUCCESS; command = command->next)
        command->execute(executor, command->arguments);
}

void execute_list(Executor *executor, const void *arguments)
{
    commands_run(executor, *(const Command *const *)arguments);
}

void execute_signal(Executor *executor, const void *arguments)
{
    const TimelinePoint *point = arguments;
    timeline_set(executor->monitor, point->timeline, point->value);
}

void execute_begin_pass(Executor *executor, const void *arguments)
{
    const Rendering *rendering = arguments;
    executor_begin_span(executor, SPAN_PASS, NULL);
    raster_begin(executor->raster, rendering);
    executor->in_pass = true;
    executor->view_mask = rendering->view_mask;
}

void execute_end_pass(Executor *executor, const void *arguments)
{
    executor->result = raster_end(executor->raster);
    executor->in_pass = false;
    executor->view_mask = 0;
    generated_release(executor);
    queries_finish(executor);
    executor_end_span(executor, SPAN_PASS);
}

void execute_flush_pass(Executor *executor, const void *arguments)
{
    raster_flush(executor->raster);
}

void execute_set_predicate(Executor *executor, const void *arguments)
{
    const Predicate *predicate = arguments;
    executor->condition_failed = predicate->value && (*predicate->value != 0) == predicate->inverted;
}

void execute_draw_series(Executor *executor, const void *arguments)
{
    const DrawSeries *series = arguments;
    if (!executor->condition_failed)
        raster_draw_series(executor->raster, &series->setup, series->draws, series->count,
                           executor->counters);
}

static void execute_draw(Executor *executor, const DrawSetup *setup, const Draw *draw)
{
    if (!executor->condition_failed)
        raster_draw(executor->raster, setup, draw, executor->counters);
}

void execute_captured_draw(Executor *executor, const void *arguments)
{
    const CapturedDraw *captured = arguments;
    Draw draw = captured->draw;
    draw.count =
        (MAX(*captured->counter, captured->skipped_bytes) - captured->skipped_bytes) / captured->stride;
    execute_draw(executor, &captured->setup, &draw);
}

void read_draw_record(Draw *draw, const DrawSetup *setup, const void *record)
{
    if (setup->state->programs[STAGE_MESH]) {
        *draw = mesh_draw(draw->bindings, record, draw->draw_index);
    } else if (setup->index_bytes) {
        const VkDrawIndexedIndirectCommand *indexed = record;
        draw->count = indexed->indexCount;
        draw->first = indexed->firstIndex;
        draw->instance_count = indexed->instanceCount;
        draw->first_instance = indexed->firstInstance;
        draw->vertex_offset = indexed->vertexOffset;
    } else {
        const VkDrawIndirectCommand *plain = record;
        draw->count = plain->vertexCount;
        draw->first = plain->firstVertex;
        draw->instance_count = plain->instanceCount;
        draw->first_instance = plain->firstInstance;
    }
}

void execute_indirect_draw(Executor *executor, const void *arguments)
{
    const IndirectDraw *indirect = arguments;
    uint32_t count = indirect->count ? MIN(*indirect->count, indirect->max_count) : indirect->max_count;
    Draw draw = {indirect->bindings};
    for (draw.draw_index = 0; draw.draw_index < count; draw.draw_index++) {
        read_draw_record(&draw, &indirect->setup,
                         indirect->records + (size_t)draw.draw_index * indirect->stride);
        execute_draw(executor, &indirect->setup, &draw);
    }
}

void execute_clear_attachment(Executor *executor, const void *arguments)
{
    const AttachmentClear *clear = arguments;
    if (!executor->condition_failed)
        raster_clear(executor->raster, &clear->attachment, &clear->rect);
}

void execute_dispatch(Executor *executor, const void *arguments)
{
    const ComputeDispatch *compute = arguments;
    VkDispatchIndirectCommand size = *compute->size;
    if (executor->condition_failed || !size.x || !size.y || !size.z)
        return;
    executor_begin_span(executor, SPAN_DISPATCH, NULL);
    executor->result = dispatcher_run(executor->dispatcher,
                                      &(Dispatch){
                                          .program = compute->program,
                                          .bindings = compute->bindings,
                                          .rays = SIMD_CHOOSE(executor->isa, ray_functions),
                                          .base = {compute->base[0], compute->base[1], compute->base[2]},
                                          .count = {size.x, size.y, size.z},
                                      });
    executor_end_span(executor, SPAN_DISPATCH);

    if (executor->counters.statistics) {
        const uint32_t *group = program_info(compute->program)->workgroup_size;
        atomic_fetch_add(&executor->counters.statistics[COUNTER_COMPUTE_INVOCATIONS],
                         (uint64_t)size.x * size.y * size.z * group[0] * group[1] * group[2]);
    }
}
