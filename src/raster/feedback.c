/* Transform feedback: whole primitives, in order, for as long as every buffer of their stream has room. */
#include "binner.h"

static uint32_t primitives_that_fit(const Feedback *feedback, const ShaderInfo *info, uint32_t buffers,
                                    uint32_t size, uint32_t count)
{
    for_each_bit (index, buffers) {
        uint64_t bytes = (uint64_t)size * info->feedback_strides[index];
        if (feedback->buffers[index].offset > feedback->buffers[index].size)
            return 0;
        if (bytes)
            count = (uint32_t)MIN(count,
                                  (feedback->buffers[index].size - feedback->buffers[index].offset) / bytes);
    }
    return count;
}

static uint32_t buffers_of(const PassCommand *command, uint32_t stream)
{
    uint32_t buffers = 0;
    for_each_bit (index, command->plan->last->stream_buffers[stream])
        buffers |= command->counters.feedback->buffers[index].address ? 1U << index : 0;
    return buffers;
}

Reservation reserve_feedback(const PassCommand *command, uint32_t stream, uint32_t size, uint32_t count)
{
    Feedback *feedback = command->counters.feedback;
    const ShaderInfo *info = command->plan->last;
    feedback->generated[stream] += count;
    if (!feedback->is_capturing)
        return (Reservation){0};
    uint32_t buffers = buffers_of(command, stream);
    Reservation reserved = {primitives_that_fit(feedback, info, buffers, size, count)};
    feedback->needed[stream] += count;
    feedback->written[stream] += reserved.count;
    for_each_bit (index, buffers) {
        reserved.offsets[index] = (uint32_t)feedback->buffers[index].offset;
        feedback->buffers[index].offset += (uint64_t)reserved.count * size * info->feedback_strides[index];
    }
    return reserved;
}

/* `places` are those of the vertices' words in a SlotGroup. */
static void capture_word(const Binner *binner, const Capture *capture, const uint16_t *places, uint32_t count)
{
    const ShaderInfo *info = binner->command->plan->last;
    const uint32_t *words = slot_lanes(binner->shaded, capture->slot, 0)->u;
    const uint32_t kept = info->writes[capture->slot] ? UINT32_MAX : 0;
    const size_t stride = info->feedback_strides[capture->buffer];
    uint8_t *to = binner->command->counters.feedback->buffers[capture->buffer].address +
                  binner->reserved.offsets[capture->buffer] + capture->offset;
#pragma GCC unroll 4
    for (uint32_t i = 0; i < count; i++, to += stride) {
        uint32_t word = words[places[i]] & kept;
        memcpy(to, &word, sizeof word);
    }
}

/* So few that what they write stays in the cache from one word to the next. */
enum { VERTICES_AT_ONCE = 128 };

static void capture_vertices(Binner *binner, uint32_t buffers, const uint8_t *vertices, uint32_t count)
{
    const ShaderInfo *info = binner->command->plan->last;
    uint16_t places[VERTICES_AT_ONCE];
    for (uint32_t i = 0; i < count; i++)
        places[i] = vertices[i] / LANES * 4 * LANES + vertices[i] % LANES;
    for (const Capture *capture = info->captures; capture < info->captures + info->capture_count; capture++)
        if (buffers >> capture->buffer & 1 &&
            capture->offset + sizeof(uint32_t) <= info->feedback_strides[capture->buffer])
            capture_word(binner, capture, places, count);
    for_each_bit (index, buffers)
        binner->reserved.offsets[index] += count * info->feedback_strides[index];
}

void capture_primitives(Binner *binner, uint32_t stream, const uint8_t *vertices, uint32_t size,
                        uint32_t count)
{
    if (binner->pass->captures_in_turn)
        binner->reserved = reserve_feedback(binner->command, stream, size, count);
    count = MIN(count, binner->reserved.count);
    binner->reserved.count -= count;
    for (uint32_t done = 0; done < count * size; done += VERTICES_AT_ONCE)
        capture_vertices(binner, buffers_of(binner->command, stream), vertices + done,
                         MIN(count * size - done, VERTICES_AT_ONCE));
}
