/* Transform feedback: whole primitives, in order, for as long as every buffer of their stream has room. */
#include "binner.h"

static bool has_room(const Feedback *feedback, const ShaderInfo *info, uint32_t buffers,
                     uint32_t vertex_count)
{
    for_each_bit (index, buffers)
        if (feedback->buffers[index].offset + (uint64_t)vertex_count * info->feedback_strides[index] >
            feedback->buffers[index].size)
            return false;
    return true;
}

static void capture_vertex(const Binner *binner, Feedback *feedback, uint32_t buffers, uint32_t vertex)
{
    const ShaderInfo *info = binner->command->plan->last;
    for (const Capture *capture = info->captures; capture < info->captures + info->capture_count; capture++) {
        if (!(buffers >> capture->buffer & 1) ||
            capture->offset + sizeof(uint32_t) > info->feedback_strides[capture->buffer])
            continue;
        uint32_t word = info->writes[capture->slot]
                            ? slot_lanes(binner->shaded, capture->slot, vertex / LANES)->u[vertex % LANES]
                            : 0;
        memcpy(feedback->buffers[capture->buffer].address + feedback->buffers[capture->buffer].offset +
                   capture->offset,
               &word, sizeof word);
    }
    for_each_bit (index, buffers)
        feedback->buffers[index].offset += info->feedback_strides[index];
}

void capture_primitives(const Binner *binner, uint32_t stream, const uint8_t *vertices, uint32_t size,
                        uint32_t count)
{
    Feedback *feedback = binner->command->counters.feedback;
    const ShaderInfo *info = binner->command->plan->last;
    feedback->generated[stream] += count;
    if (!feedback->is_capturing)
        return;
    feedback->needed[stream] += count;
    uint32_t buffers = 0;
    for_each_bit (index, info->stream_buffers[stream])
        buffers |= feedback->buffers[index].address ? 1U << index : 0;
    for (; count && has_room(feedback, info, buffers, size); count--) {
        for (uint32_t i = 0; i < size; i++)
            capture_vertex(binner, feedback, buffers, *vertices++);
        feedback->written[stream]++;
    }
}
