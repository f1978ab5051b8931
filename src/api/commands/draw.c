/* Draws, dispatches and clears inside a pass, and the predicate that may skip them. */
#include "commands/command_buffer.h"
#include "debug/debug_utils.h"
#include "debug/inspection.h"
#include "resources/buffer.h"

/* Brings CommandState.setup up to date, and returns the bindings. NULL when memory runs out. */
static inline const Bindings *prepare_draw(VkCommandBuffer commands)
{
    CommandState *state = &commands->state;
    return !state->stale || draw_state_snapshot(commands)
               ? bindings_snapshot(commands, &state->resources[BIND_GRAPHICS])
               : NULL;
}

static inline DrawSetup bound_setup(const CommandState *state, bool indexed)
{
    DrawSetup setup = state->setup;
    setup.index_bytes = indexed ? setup.index_bytes : 0;
    return setup;
}

/* Whether it equals bound_setup. Making that first would cost more than the rest of a draw. */
static inline bool is_bound_setup(const DrawSetup *setup, const CommandState *state, bool indexed)
{
    const DrawSetup *bound = &state->setup;
    return setup->state == bound->state && setup->viewports == bound->viewports &&
           setup->vertex_buffers == bound->vertex_buffers && setup->indices == bound->indices &&
           setup->indices_bound == bound->indices_bound && setup->restart_index == bound->restart_index &&
           setup->index_bytes == (indexed ? bound->index_bytes : 0) &&
           setup->viewport_count == bound->viewport_count &&
           setup->vertex_buffer_count == bound->vertex_buffer_count;
}

/* The last command, if that is a series which the next draw may join; otherwise a new one. Each that fills up
 * is followed by one twice as long. NULL when memory runs out. */
static inline DrawSeries *series_with_room(VkCommandBuffer commands, bool indexed)
{
    CommandState *state = &commands->state;
    DrawSeries *series = state->series;
    bool continues =
        commands->link == state->link_after_series && is_bound_setup(&series->setup, state, indexed);
    if (LIKELY(continues && series->count < series->capacity))
        return series;
    uint32_t capacity = continues ? MIN(2 * series->capacity, (uint32_t)MAX_SERIES_DRAWS) : 1;
    series = command_append(commands, execute_draw_series, sizeof *series + capacity * sizeof(Draw));
    if (series) {
        *series = (DrawSeries){bound_setup(state, indexed), .capacity = capacity};
        state->series = series;
        state->link_after_series = commands->link;
    }
    return series;
}

static inline void record_draw(VkCommandBuffer commands, bool indexed, VkDrawIndexedIndirectCommand range,
                               uint32_t draw_index)
{
    const Bindings *bindings = range.indexCount && range.instanceCount ? prepare_draw(commands) : NULL;
    DrawSeries *series = bindings ? series_with_room(commands, indexed) : NULL;
    if (!series)
        return;
    Draw *draw = &series->draws[series->count++];
    prefetch_for_writing(draw, ARENA_PREFETCH_BYTES);
    *draw = (Draw){.bindings = bindings,
                   .count = range.indexCount,
                   .first = range.firstIndex,
                   .instance_count = range.instanceCount,
                   .first_instance = range.firstInstance,
                   .vertex_offset = range.vertexOffset,
                   .draw_index = draw_index};
}

void inlay_CmdDraw(VkCommandBuffer commands, uint32_t count, uint32_t instance_count, uint32_t first,
                   uint32_t first_instance)
{
    record_draw(commands, false,
                (VkDrawIndexedIndirectCommand){count, instance_count, first, 0, first_instance}, 0);
}

void inlay_CmdDrawIndexed(VkCommandBuffer commands, uint32_t count, uint32_t instance_count, uint32_t first,
                          int32_t vertex_offset, uint32_t first_instance)
{
    record_draw(commands, true,
                (VkDrawIndexedIndirectCommand){count, instance_count, first, vertex_offset, first_instance},
                0);
}

void inlay_CmdDrawMultiEXT(VkCommandBuffer commands, uint32_t count, const VkMultiDrawInfoEXT *infos,
                           uint32_t instance_count, uint32_t first_instance, uint32_t stride)
{
    for (uint32_t index = 0; index < count; index++) {
        const VkMultiDrawInfoEXT *info = (const void *)((const uint8_t *)infos + (size_t)index * stride);
        record_draw(commands, false,
                    (VkDrawIndexedIndirectCommand){info->vertexCount, instance_count, info->firstVertex, 0,
                                                   first_instance},
                    index);
    }
}

void inlay_CmdDrawMultiIndexedEXT(VkCommandBuffer commands, uint32_t count,
                                  const VkMultiDrawIndexedInfoEXT *infos, uint32_t instance_count,
                                  uint32_t first_instance, uint32_t stride, const int32_t *common_offset)
{
    for (uint32_t index = 0; index < count; index++) {
        const VkMultiDrawIndexedInfoEXT *info =
            (const void *)((const uint8_t *)infos + (size_t)index * stride);
        int32_t vertex_offset = common_offset ? *common_offset : info->vertexOffset;
        record_draw(commands, true,
                    (VkDrawIndexedIndirectCommand){info->indexCount, instance_count, info->firstIndex,
                                                   vertex_offset, first_instance},
                    index);
    }
}

void inlay_CmdDrawIndirectByteCount2EXT(VkCommandBuffer commands, uint32_t instance_count,
                                        uint32_t first_instance,
                                        const VkBindTransformFeedbackBuffer2InfoEXT *counter,
                                        uint32_t skipped_bytes, uint32_t stride)
{
    const Bindings *bindings = stride ? prepare_draw(commands) : NULL;
    if (!bindings)
        return;
    CapturedDraw captured = {
        .setup = bound_setup(&commands->state, false),
        .draw = {bindings, .instance_count = instance_count, .first_instance = first_instance},
        .counter = (const uint32_t *)device_address_bytes(counter->addressRange.address),
        .skipped_bytes = skipped_bytes,
        .stride = stride,
    };
    command_record(commands, execute_captured_draw, &captured, sizeof captured);
}

void inlay_CmdDrawIndirectByteCountEXT(VkCommandBuffer commands, uint32_t instance_count,
                                       uint32_t first_instance, VkBuffer counter, VkDeviceSize offset,
                                       uint32_t skipped_bytes, uint32_t stride)
{
    VkBindTransformFeedbackBuffer2InfoEXT info = {.addressRange =
                                                      buffer_addresses(counter, offset, VK_WHOLE_SIZE)};
    inlay_CmdDrawIndirectByteCount2EXT(commands, instance_count, first_instance, &info, skipped_bytes,
                                       stride);
}

void inlay_CmdDrawMeshTasksEXT(VkCommandBuffer commands, uint32_t x, uint32_t y, uint32_t z)
{
    const uint32_t size[] = {x, y, z};
    const Bindings *bindings = mesh_workgroup_count(size) ? prepare_draw(commands) : NULL;
    DrawSeries *series = bindings ? series_with_room(commands, false) : NULL;
    if (series)
        series->draws[series->count++] = mesh_draw(bindings, size, 0);
}

/* What tells the kinds of indirect draws apart. */
enum {
    PLAIN = sizeof(VkDrawIndirectCommand),
    INDEXED = sizeof(VkDrawIndexedIndirectCommand),
    MESHES = sizeof(VkDrawMeshTasksIndirectCommandEXT),
};

/* `count` is 0, or the address of a number of draws that `max_count` bounds. */
static void record_indirect(VkCommandBuffer commands, size_t record_size,
                            VkStridedDeviceAddressRangeKHR records, VkDeviceAddress count, uint32_t max_count)
{
    const Bindings *bindings = records.size >= record_size ? prepare_draw(commands) : NULL;
    if (!bindings)
        return;
    IndirectDraw indirect = {
        .setup = bound_setup(&commands->state, record_size == INDEXED),
        .bindings = bindings,
        .records = device_address_bytes(records.address),
        .stride = (uint32_t)records.stride,
        /* A shader may have written the count, so it must not lead outside the buffer. */
        .max_count = records.stride
                         ? (uint32_t)MIN(max_count, (records.size - record_size) / records.stride + 1)
                         : max_count,
        .count = (const uint32_t *)device_address_bytes(count),
    };
    command_record(commands, execute_indirect_draw, &indirect, sizeof indirect);
}

void inlay_CmdDrawIndirect2KHR(VkCommandBuffer commands, const VkDrawIndirect2InfoKHR *info)
{
    record_indirect(commands, PLAIN, info->addressRange, 0, info->drawCount);
}

void inlay_CmdDrawIndexedIndirect2KHR(VkCommandBuffer commands, const VkDrawIndirect2InfoKHR *info)
{
    record_indirect(commands, INDEXED, info->addressRange, 0, info->drawCount);
}

void inlay_CmdDrawIndirectCount2KHR(VkCommandBuffer commands, const VkDrawIndirectCount2InfoKHR *info)
{
    record_indirect(commands, PLAIN, info->addressRange, info->countAddressRange.address, info->maxDrawCount);
}

void inlay_CmdDrawIndexedIndirectCount2KHR(VkCommandBuffer commands, const VkDrawIndirectCount2InfoKHR *info)
{
    record_indirect(commands, INDEXED, info->addressRange, info->countAddressRange.address,
                    info->maxDrawCount);
}

void inlay_CmdDrawMeshTasksIndirect2EXT(VkCommandBuffer commands, const VkDrawIndirect2InfoKHR *info)
{
    record_indirect(commands, MESHES, info->addressRange, 0, info->drawCount);
}

void inlay_CmdDrawMeshTasksIndirectCount2EXT(VkCommandBuffer commands,
                                             const VkDrawIndirectCount2InfoKHR *info)
{
    record_indirect(commands, MESHES, info->addressRange, info->countAddressRange.address,
                    info->maxDrawCount);
}

static VkStridedDeviceAddressRangeKHR records_in(VkBuffer buffer, VkDeviceSize offset, uint32_t stride)
{
    VkDeviceAddressRangeKHR range = buffer_addresses(buffer, offset, VK_WHOLE_SIZE);
    return (VkStridedDeviceAddressRangeKHR){range.address, range.size, stride};
}

void inlay_CmdDrawIndirect(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset, uint32_t count,
                           uint32_t stride)
{
    record_indirect(commands, PLAIN, records_in(buffer, offset, stride), 0, count);
}

void inlay_CmdDrawIndexedIndirect(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset,
                                  uint32_t count, uint32_t stride)
{
    record_indirect(commands, INDEXED, records_in(buffer, offset, stride), 0, count);
}

void inlay_CmdDrawIndirectCount(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset,
                                VkBuffer count_buffer, VkDeviceSize count_offset, uint32_t max_count,
                                uint32_t stride)
{
    record_indirect(commands, PLAIN, records_in(buffer, offset, stride),
                    (uintptr_t)count_buffer->address + count_offset, max_count);
}

void inlay_CmdDrawIndexedIndirectCount(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset,
                                       VkBuffer count_buffer, VkDeviceSize count_offset, uint32_t max_count,
                                       uint32_t stride)
{
    record_indirect(commands, INDEXED, records_in(buffer, offset, stride),
                    (uintptr_t)count_buffer->address + count_offset, max_count);
}

void inlay_CmdDrawMeshTasksIndirectEXT(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset,
                                       uint32_t count, uint32_t stride)
{
    record_indirect(commands, MESHES, records_in(buffer, offset, stride), 0, count);
}

void inlay_CmdDrawMeshTasksIndirectCountEXT(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset,
                                            VkBuffer count_buffer, VkDeviceSize count_offset,
                                            uint32_t max_count, uint32_t stride)
{
    record_indirect(commands, MESHES, records_in(buffer, offset, stride),
                    (uintptr_t)count_buffer->address + count_offset, max_count);
}

void inlay_CmdClearAttachments(VkCommandBuffer commands, uint32_t attachment_count,
                               const VkClearAttachment *attachments, uint32_t rect_count,
                               const VkClearRect *rects)
{
    for (uint32_t index = 0; index < attachment_count; index++) {
        const VkClearAttachment *attachment = &attachments[index];
        if (attachment->aspectMask & VK_IMAGE_ASPECT_COLOR_BIT &&
            attachment->colorAttachment >= MAX_COLOR_ATTACHMENTS)
            continue;
        for (uint32_t rect = 0; rect < rect_count; rect++)
            command_record(commands, execute_clear_attachment, &(AttachmentClear){*attachment, rects[rect]},
                           sizeof(AttachmentClear));
    }
}

static void record_dispatch(VkCommandBuffer commands, ComputeDispatch dispatch)
{
    CommandState *state = &commands->state;
    dispatch.bindings = bindings_snapshot(commands, &state->resources[BIND_COMPUTE]);
    if (!dispatch.bindings || !dispatch.size || !state->compute_program)
        return;
    dispatch.program = state->compute_program;
    name_next_span(commands, state->compute_owner);
    record_inspection(commands, inspect_begin_step, NULL);
    command_record(commands, execute_dispatch, &dispatch, sizeof dispatch);
    record_inspection(commands, inspect_end_step, NULL);
}

void inlay_CmdDispatchBase(VkCommandBuffer commands, uint32_t base_x, uint32_t base_y, uint32_t base_z,
                           uint32_t x, uint32_t y, uint32_t z)
{
    VkDispatchIndirectCommand size = {x, y, z};
    record_dispatch(commands, (ComputeDispatch){.base = {base_x, base_y, base_z},
                                                .size = command_copy(commands, &size, sizeof size)});
}

void inlay_CmdDispatch(VkCommandBuffer commands, uint32_t x, uint32_t y, uint32_t z)
{
    inlay_CmdDispatchBase(commands, 0, 0, 0, x, y, z);
}

void inlay_CmdDispatchIndirect2KHR(VkCommandBuffer commands, const VkDispatchIndirect2InfoKHR *info)
{
    record_dispatch(
        commands, (ComputeDispatch){.size = (const void *)device_address_bytes(info->addressRange.address)});
}

void inlay_CmdDispatchIndirect(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset)
{
    inlay_CmdDispatchIndirect2KHR(
        commands,
        &(VkDispatchIndirect2InfoKHR){.addressRange = buffer_addresses(buffer, offset, VK_WHOLE_SIZE)});
}

void inlay_CmdBeginConditionalRendering2EXT(VkCommandBuffer commands,
                                            const VkConditionalRenderingBeginInfo2EXT *info)
{
    Predicate predicate = {(const uint32_t *)device_address_bytes(info->addressRange.address),
                           info->flags & VK_CONDITIONAL_RENDERING_INVERTED_BIT_EXT};
    command_record(commands, execute_set_predicate, &predicate, sizeof predicate);
}

void inlay_CmdBeginConditionalRenderingEXT(VkCommandBuffer commands,
                                           const VkConditionalRenderingBeginInfoEXT *info)
{
    inlay_CmdBeginConditionalRendering2EXT(
        commands, &(VkConditionalRenderingBeginInfo2EXT){
                      .addressRange = buffer_addresses(info->buffer, info->offset, VK_WHOLE_SIZE),
                      .flags = info->flags});
}

void inlay_CmdEndConditionalRenderingEXT(VkCommandBuffer commands)
{
    command_record(commands, execute_set_predicate, &(Predicate){0}, sizeof(Predicate));
}
