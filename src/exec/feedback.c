/* Transform feedback and the queries on vertex streams, which share the executor's one Feedback. */
#include "feedback.h"

/* Counts a user in or out, and returns the Feedback with no draw still to use it. */
static Feedback *change_users(Executor *executor, int change)
{
    if (executor->feedback_users)
        raster_drain(executor->raster);
    executor->feedback_users += change;
    executor->counters.feedback = executor->feedback_users ? &executor->feedback : NULL;
    return &executor->feedback;
}

void execute_begin_capture(Executor *executor, const void *arguments)
{
    const CaptureTargets *capture = arguments;
    Feedback *feedback = change_users(executor, 1);
    feedback->is_capturing = true;
    for (uint32_t index = 0; index < MAX_FEEDBACK_BUFFERS; index++) {
        const CaptureBuffer *buffer = &capture->buffers[index];
        feedback->buffers[index].address = buffer->address;
        feedback->buffers[index].size = MIN(buffer->size, UINT32_MAX); /* as far as a counter goes */
        feedback->buffers[index].offset = buffer->counter ? MIN(*buffer->counter, buffer->size) : 0;
    }
}

void execute_end_capture(Executor *executor, const void *arguments)
{
    const CaptureTargets *capture = arguments;
    Feedback *feedback = change_users(executor, -1);
    /* The counter of a full 4 GiB buffer must not wrap to its start. */
    for (uint32_t index = 0; index < MAX_FEEDBACK_BUFFERS; index++)
        if (capture->buffers[index].counter)
            *capture->buffers[index].counter = (uint32_t)MIN(feedback->buffers[index].offset, UINT32_MAX);
    memset(feedback->buffers, 0, sizeof feedback->buffers);
    feedback->is_capturing = false;
}

/* A stream has at most one active query of each type, so that query can have its counts to itself. */
void stream_query_begin(Executor *executor, const QueryRange *range)
{
    Feedback *feedback = change_users(executor, 1);
    if (range->type == VK_QUERY_TYPE_PRIMITIVES_GENERATED_EXT)
        feedback->generated[range->stream] = 0;
    else
        feedback->written[range->stream] = feedback->needed[range->stream] = 0;
}

void stream_query_end(Executor *executor, const QueryRange *range)
{
    const Feedback *feedback = change_users(executor, -1);
    _Atomic uint64_t *counts = range->first->counts;
    if (range->type == VK_QUERY_TYPE_PRIMITIVES_GENERATED_EXT) {
        counts[0] = feedback->generated[range->stream];
    } else {
        counts[0] = feedback->written[range->stream];
        counts[1] = feedback->needed[range->stream];
    }
}
