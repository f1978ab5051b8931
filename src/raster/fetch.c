/* Vertex attributes, from buffers to the vertex shader's slots. */
#include "front_end.h"

/* What is read beyond the end of a buffer. */
static const uint8_t ZEROS[16];

typedef struct {
    const uint8_t *start;
    uint64_t stride;
    int64_t last_offset; /* at which the whole attribute is within the buffer */
} Stream;

static Stream stream_of(const FrontEnd *front, const AttributePlan *attribute, uint32_t instance)
{
    const DrawSetup *setup = &front->command->setup;
    if (!attribute->end || attribute->binding >= setup->vertex_buffer_count ||
        !setup->vertex_buffers[attribute->binding].address)
        return (Stream){ZEROS};
    const VertexBuffer *buffer = &setup->vertex_buffers[attribute->binding];
    const VertexInputState *state = &setup->state->vertex_input;
    Stream stream = {buffer->address + attribute->offset, buffer->stride,
                     (int64_t)buffer->size - attribute->end};
    if (!(state->per_instance >> attribute->binding & 1))
        return stream;
    uint32_t divisor = state->divisors[attribute->binding];
    int64_t offset = (int64_t)(((uint64_t)front->draw->first_instance + (divisor ? instance / divisor : 0)) *
                               stream.stride);
    return (Stream){offset <= stream.last_offset ? stream.start + offset : ZEROS};
}

ALWAYS_INLINE void fetch_attribute(FrontEnd *front, const Batch *batch, const AttributePlan *attribute,
                                   Stream stream)
{
    uint32_t batch_count = DIVIDE_UP(batch->vertex_count, LANES);
    Lanes(*slots)[4] = front->slots->inputs[attribute->location];
    Lanes(*words)[4] = attribute->decode ? front->slots->outputs[0] : slots;
    uint32_t present = attribute->word_count;
    vf32 fourth = (vf32)vsplat_u(attribute->fourth_word);
    for (uint32_t b = 0; b < batch_count; b++) {
        for_each_part (lane) {
            const uint8_t *from[SIMD_WIDTH];
            UNROLLED
            for (uint32_t i = 0; i < SIMD_WIDTH; i++) {
                int64_t offset = (int64_t)(batch->ids[b * LANES + lane + i] * stream.stride);
                from[i] = offset <= stream.last_offset ? stream.start + offset : ZEROS;
            }
            vf32 loaded[4];
            vload_transposed(from, 0, loaded);
            UNROLLED
            for (uint32_t w = 0; w < 4; w++)
                vstore(&words[b][w].f[lane], w < present ? loaded[w] : w == 3 ? fourth : vsplat_f(0));
        }
    }
    if (attribute->decode)
        kernel_convert(attribute->decode, attribute->format, words[0], slots[0], batch_count);
}

void fetch_vertices(FrontEnd *front, Batch *batch, uint32_t instance)
{
    const Plan *plan = front->plan;
    for (uint32_t i = batch->vertex_count; i % LANES; i++)
        batch->ids[i] = batch->ids[0];
    for (uint32_t i = 0; i < plan->attribute_count; i++)
        fetch_attribute(front, batch, &plan->attributes[i], stream_of(front, &plan->attributes[i], instance));
    if (plan->stages[STAGE_VERTEX].info->reads[SLOT_VERTEX_INDEX])
        for (uint32_t first = 0; first < batch->vertex_count; first += LANES)
            memcpy(slot_lanes(front->slots->inputs, SLOT_VERTEX_INDEX, first / LANES), batch->ids + first,
                   sizeof(Lanes));
}
