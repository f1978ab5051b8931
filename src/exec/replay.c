#include "replay.h"

#include <stdlib.h>

Replay *replay_create(Checker *checker, uint32_t queue_number)
{
    Replay *replay = calloc(1, sizeof *replay);
    if (!replay)
        return NULL;
    replay->order = order_create(checker, queue_number);
    if (replay->order)
        return replay;
    free(replay);
    return NULL;
}

void replay_destroy(Replay *replay)
{
    if (!replay)
        return;
    order_destroy(replay->order);
    arena_free(&replay->arena);
    scratch_free(&replay->fetched);
    free(replay);
}

/* Whether anyone waits for a signal is not known here, so all are taken to be waited for. */
void replay_begin_step(Replay *replay, bool is_list)
{
    if (!is_list || replay->has_set_event)
        order_settle(replay->order);
    replay->has_set_event = false;
}

void execute_dependency(Executor *executor, const void *arguments)
{
    order_add(executor->replay->order, arguments);
}

void execute_discard(Executor *executor, const void *arguments)
{
    order_discard(executor->replay->order, *(const Bytes *)arguments);
}

void replay_read(const CheckedWork *work, Usage usage, const void *start, size_t size)
{
    if (work_touch(work, usage, ACCESS_READS, (Bytes){start, size}))
        work_report_undefined(work, usage, (Bytes){start, size});
}

void replay_touch_box(const CheckedWork *work, Usage usage, uint32_t access, Box box, BoxSize size)
{
    if (box.row_pitch == size.row_bytes)
        size = (BoxSize){size.row_bytes * size.rows, 1, size.slices};
    for (uint32_t slice = 0; slice < size.slices; slice++)
        for (uint32_t row = 0; row < size.rows; row++)
            work_touch(work, usage, access,
                       (Bytes){box.memory + slice * box.slice_pitch + row * box.row_pitch, size.row_bytes});
}

static void replay_dispatch(Executor *executor, ComputeDispatch dispatch)
{
    CheckedWork work = order_next(executor->replay->order, dispatch.bindings);
    if (!executor->condition_failed)
        replay_read(&work, USAGE_INDIRECT, dispatch.size, sizeof *dispatch.size);
    dispatch.bindings = &work.checked.bindings;
    execute_dispatch(executor, &dispatch);
}

static void replay_launch(Executor *executor, RayLaunch command)
{
    CheckedWork work = order_next(executor->replay->order, command.launch.bindings);
    if (command.indirect)
        replay_read(&work, USAGE_INDIRECT, command.indirect,
                    offsetof(VkTraceRaysIndirectCommand2KHR, depth) + sizeof(uint32_t) -
                        command.indirect_offset);
    command.launch.bindings = &work.checked.bindings;
    execute_trace_rays(executor, &command);
}

/* Their writes are not followed, but what they may have written counts as defined. */
static void note_other_writes(Replay *replay, const Command *command)
{
    if (command->execute == execute_copy_queries) {
        const QueryCopy *copy = (const QueryCopy *)command->arguments;
        size_t words = __builtin_popcount(copy->range.reported) + 1; /* with its availability */
        if (copy->range.count)
            order_define(replay->order, (Bytes){copy->to, (copy->range.count - 1) * copy->stride +
                                                              words * sizeof(uint64_t)});
    } else if (command->execute == execute_copy_structure) {
        const StructureCopy *copy = (const StructureCopy *)command->arguments;
        if (copy->mode == VK_COPY_ACCELERATION_STRUCTURE_MODE_SERIALIZE_KHR)
            order_define(
                replay->order,
                (Bytes){copy->to.address,
                        structure_property(copy->from,
                                           VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR)});
    } else if (command->execute == execute_begin_capture || command->execute == execute_end_capture) {
        const CaptureTargets *targets = (const CaptureTargets *)command->arguments;
        for (const CaptureBuffer *buffer = targets->buffers; buffer < targets->buffers + MAX_FEEDBACK_BUFFERS;
             buffer++) {
            order_define(replay->order, (Bytes){buffer->address, buffer->size});
            order_define(replay->order, (Bytes){(const uint8_t *)buffer->counter, sizeof *buffer->counter});
        }
    }
}

void replay_run(Executor *executor, const Command *first)
{
    Replay *replay = executor->replay;
    for (const Command *command = first; command && executor->result == VK_SUCCESS; command = command->next) {
        replay->has_set_event |= command->execute == execute_signal;
        if (command->execute == execute_dispatch) {
            replay_dispatch(executor, *(const ComputeDispatch *)command->arguments);
        } else if (command->execute == execute_trace_rays) {
            replay_launch(executor, *(const RayLaunch *)command->arguments);
        } else if (!replay_in_pass(executor, command)) {
            if (!replay_note_transfer(replay, command))
                note_other_writes(replay, command);
            command->execute(executor, command->arguments);
        }
    }
}
