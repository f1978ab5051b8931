/* The bytes that passes and draws touch outside their shaders. An attachment is touched once, all over the
 * render area: as written if anything may write it, and otherwise as read if it is loaded. */
#include "replay.h"

/* A draw that reaches beyond this many vertices has only those below followed. */
enum { MAX_FOLLOWED_VERTICES = 1 << 24 };

_Static_assert((int)MAX_CHECKED_COLORS == (int)MAX_COLOR_ATTACHMENTS, "each has its channels");

/* ---- Attachments ---- */

static const Attachment *attachment_of(const Replay *replay, uint32_t index)
{
    const Rendering *rendering = replay->rendering;
    return index == DEPTH_ATTACHMENT     ? &rendering->depth
           : index == STENCIL_ATTACHMENT ? &rendering->stencil
                                         : &rendering->colors[index];
}

/* With no `access`, the area is discarded. */
static void touch_area(const Replay *replay, const Surface *surface, Usage usage, uint32_t access)
{
    const Rendering *rendering = replay->rendering;
    VkOffset2D corner = rendering->area.offset;
    if (!surface->memory || (uint32_t)corner.x >= surface->width || (uint32_t)corner.y >= surface->height)
        return;
    BoxSize size = surface_box_size(
        surface, (VkExtent3D){MIN(rendering->area.extent.width, surface->width - corner.x),
                              MIN(rendering->area.extent.height, surface->height - corner.y), 1});
    for (uint32_t layer = 0; layer < surface->layers; layer++) {
        if (rendering->view_mask ? layer >= MAX_VIEWS || !(rendering->view_mask >> layer & 1)
                                 : layer >= rendering->layers)
            continue;
        Box box = surface_box(surface, (VkOffset3D){corner.x, corner.y, (int32_t)layer});
        if (access)
            replay_touch_box(&replay->pass, usage, access, box, size);
        for (uint32_t sample = 0; !access && sample < size.slices; sample++)
            for (uint32_t row = 0; row < size.rows; row++)
                order_discard(
                    replay->order,
                    (Bytes){box.memory + sample * box.slice_pitch + row * box.row_pitch, size.row_bytes});
    }
}

static void touch_attachment(const Replay *replay, uint32_t index, uint32_t access)
{
    const Attachment *attachment = attachment_of(replay, index);
    access |= attachment->load_op == VK_ATTACHMENT_LOAD_OP_LOAD ? ACCESS_READS : 0;
    if (access)
        touch_area(replay, &attachment->surface, index < DEPTH_ATTACHMENT ? USAGE_COLOR : USAGE_DEPTH_STENCIL,
                   access);
}

static void write_attachments(Replay *replay, uint32_t attachments)
{
    for_each_bit (index, attachments & ~replay->written)
        touch_attachment(replay, index, ACCESS_WRITES);
    replay->written |= attachments;
}

static void begin_pass(Replay *replay, const Rendering *rendering)
{
    replay->rendering = rendering;
    replay->pass = order_next(replay->order, NULL);
    replay->pass.pass = replay->pass.stamp;
    replay->written = 0;
    for (uint32_t index = 0; index < ATTACHMENT_COUNT; index++)
        if (attachment_of(replay, index)->load_op == VK_ATTACHMENT_LOAD_OP_CLEAR)
            write_attachments(replay, 1U << index);
}

static void end_pass(Replay *replay)
{
    for (uint32_t index = 0; index < ATTACHMENT_COUNT; index++) {
        const Attachment *attachment = attachment_of(replay, index);
        if (!(replay->written >> index & 1))
            touch_attachment(replay, index, 0);
        else if (attachment->store_op == VK_ATTACHMENT_STORE_OP_DONT_CARE)
            touch_area(replay, &attachment->surface, USAGE_COLOR, 0);
        touch_area(replay, &attachment->resolve, USAGE_RESOLVE, ACCESS_WRITES);
    }
    replay->rendering = NULL;
    arena_reset(&replay->arena);
}

static uint32_t cleared_attachments(const VkClearAttachment *clear)
{
    return (clear->aspectMask & VK_IMAGE_ASPECT_COLOR_BIT ? 1U << clear->colorAttachment : 0) |
           (clear->aspectMask & VK_IMAGE_ASPECT_DEPTH_BIT ? 1U << DEPTH_ATTACHMENT : 0) |
           (clear->aspectMask & VK_IMAGE_ASPECT_STENCIL_BIT ? 1U << STENCIL_ATTACHMENT : 0);
}

static bool changes_stencil(const VkStencilOpState *face)
{
    return face->writeMask && (face->failOp | face->passOp | face->depthFailOp) != VK_STENCIL_OP_KEEP;
}

/* Fills in the work's channels, and returns the attachments that the draw may write. */
static uint32_t find_outputs(const Replay *replay, const GraphicsState *state, CheckedWork *work)
{
    const DepthStencilState *tests = &state->depth_stencil;
    const BlendState *blend = &state->blend;
    uint32_t written =
        (uint32_t)(tests->depth_test && tests->depth_write) << DEPTH_ATTACHMENT |
        (uint32_t)(tests->stencil_test && (changes_stencil(&tests->front) || changes_stencil(&tests->back)))
            << STENCIL_ATTACHMENT;
    for (uint32_t index = 0; index < MAX_COLOR_ATTACHMENTS; index++) {
        const Surface *surface = &replay->rendering->colors[index].surface;
        uint32_t mask = surface->memory && !(blend->write_disabled >> index & 1)
                            ? blend->attachments[index].colorWriteMask
                            : 0;
        uint32_t location = blend->locations.is_remapped ? blend->locations.of[index] : index;
        written |= (uint32_t)(mask != 0) << index;
        for_each_bit (channel, location < MAX_COLOR_ATTACHMENTS ? mask & 0xf : 0)
            work->channels[location] |= (surface->format->channels[channel].bits != 0) << channel;
    }
    return state->rasterization.discard ? 0 : written & ~state->unused_attachments;
}

/* ---- Vertices ---- */

/* The bytes of each element of a binding that the vertex shader reads. */
typedef struct {
    uint32_t count;
    struct {
        uint32_t offset, size;
    } parts[MAX_LOCATIONS];
} Element;

static Element element_of(const DrawSetup *setup, uint32_t binding)
{
    const ShaderInfo *info = program_info(setup->state->programs[STAGE_VERTEX]);
    Element element = {0};
    for (uint32_t location = 0; location < MAX_LOCATIONS; location++) {
        const VertexAttribute *attribute = &setup->state->vertex_input.attributes[location];
        if (!info->locations_read[location] || !attribute->format || attribute->binding != binding)
            continue;
        const Format *format = format_find(attribute->format);
        uint32_t size = format ? format->bytes : wide_format_bytes(attribute->format);
        typeof(*element.parts) *last = element.count ? &element.parts[element.count - 1] : NULL;
        if (last && last->offset + last->size == attribute->offset)
            last->size += size;
        else
            element.parts[element.count++] = (typeof(*last)){attribute->offset, size};
    }
    return element;
}

static void read_elements(const CheckedWork *work, const VertexBuffer *buffer, const Element *element,
                          uint64_t first, uint64_t count)
{
    bool is_dense = element->count == 1 && element->parts[0].size == buffer->stride;
    uint64_t reads = is_dense || !buffer->stride ? 1 : count;
    for (uint64_t index = first; index < first + reads && index * buffer->stride < buffer->size; index++) {
        for (uint32_t part = 0; part < element->count; part++) {
            uint64_t start = index * buffer->stride + element->parts[part].offset;
            uint64_t size = element->parts[part].size * (is_dense ? count : 1);
            if (start < buffer->size)
                replay_read(work, USAGE_VERTICES, buffer->address + start, MIN(size, buffer->size - start));
        }
    }
}

static uint32_t index_at(const DrawSetup *setup, uint64_t position)
{
    uint32_t index = 0;
    const uint8_t *place = setup->indices + position * setup->index_bytes;
    if (setup->index_bytes == sizeof(uint32_t))
        memcpy(&index, place, sizeof index);
    else
        index = setup->index_bytes == sizeof(uint16_t) ? place[0] | place[1] << 8 : place[0];
    return index;
}

/* The vertices of a draw: from `first` on, all of `count` or those whose bits are set. */
typedef struct {
    uint32_t first, count;
    const uint64_t *bits;
} Fetched;

static Fetched read_indices(Replay *replay, const CheckedWork *work, const DrawSetup *setup, const Draw *draw)
{
    uint64_t end = MIN((uint64_t)draw->first + draw->count, setup->indices_bound);
    if (draw->first >= end)
        return (Fetched){0};
    replay_read(work, USAGE_INDICES, setup->indices + (uint64_t)draw->first * setup->index_bytes,
                (end - draw->first) * setup->index_bytes);
    bool restarts = setup->state->assembly.primitive_restart;
    uint32_t low = UINT32_MAX, high = 0;
    for (uint64_t position = draw->first; position < end; position++) {
        uint32_t index = index_at(setup, position);
        if (!restarts || index != setup->restart_index) {
            low = MIN(low, index);
            high = MAX(high, index);
        }
    }
    uint32_t count = MIN(high - low, MAX_FOLLOWED_VERTICES - 1U) + 1;
    size_t bytes = DIVIDE_UP(count, 64) * sizeof(uint64_t);
    uint64_t *bits = low <= high ? scratch_reserve(&replay->fetched, bytes) : NULL;
    if (!bits)
        return (Fetched){0};
    memset(bits, 0, bytes);
    for (uint64_t position = draw->first; position < end; position++) {
        uint32_t index = index_at(setup, position), bit = index - low;
        if (bit < count && (!restarts || index != setup->restart_index))
            bits[bit / 64] |= (uint64_t)1 << bit % 64;
    }
    return (Fetched){low + (uint32_t)draw->vertex_offset, count, bits};
}

static void read_fetched(const CheckedWork *work, const VertexBuffer *buffer, const Element *element,
                         Fetched fetched)
{
    for (uint32_t start = 0, end; start < fetched.count; start = end + 1) {
        end = fetched.bits ? start : fetched.count;
        while (end < fetched.count && fetched.bits[end / 64] >> end % 64 & 1)
            end++;
        if (end > start)
            read_elements(work, buffer, element, fetched.first + start, end - start);
    }
}

static void read_vertices(Replay *replay, const CheckedWork *work, const DrawSetup *setup, const Draw *draw)
{
    const VertexInputState *input = &setup->state->vertex_input;
    if (!draw->count || !draw->instance_count || !setup->state->programs[STAGE_VERTEX] ||
        setup->state->programs[STAGE_MESH])
        return;
    Fetched fetched =
        setup->index_bytes ? read_indices(replay, work, setup, draw) : (Fetched){draw->first, draw->count};
    for (uint32_t binding = 0; binding < setup->vertex_buffer_count; binding++) {
        const VertexBuffer *buffer = &setup->vertex_buffers[binding];
        Element element = element_of(setup, binding);
        uint32_t divisor = input->divisors[binding];
        if (!element.count || !buffer->address)
            continue;
        if (input->per_instance >> binding & 1)
            read_elements(work, buffer, &element, draw->first_instance,
                          divisor ? (draw->instance_count - 1) / divisor + 1 : 1);
        else
            read_fetched(work, buffer, &element, fetched);
    }
}

/* ---- Draws ---- */

/* It lasts until the pass ends, as shaders may not run before. NULL if the draw is not to be made. */
static const CheckedWork *begin_draw(Executor *executor, const DrawSetup *setup, const Bindings *bindings)
{
    Replay *replay = executor->replay;
    if (executor->condition_failed || !replay->rendering)
        return NULL;
    CheckedWork *work = arena_alloc(&replay->arena, sizeof *work);
    if (!work) {
        executor->result = VK_ERROR_OUT_OF_HOST_MEMORY;
        return NULL;
    }
    *work = order_next(replay->order, bindings);
    work->pass = replay->pass.stamp;
    write_attachments(replay, find_outputs(replay, setup->state, work));
    return work;
}

static void replay_series(Executor *executor, const DrawSeries *series)
{
    for (uint32_t index = 0; index < series->count; index++) {
        Draw draw = series->draws[index];
        const CheckedWork *work = begin_draw(executor, &series->setup, draw.bindings);
        if (!work)
            return;
        read_vertices(executor->replay, work, &series->setup, &draw);
        draw.bindings = &work->checked.bindings;
        raster_draw(executor->raster, &series->setup, &draw, executor->counters);
    }
}

static void replay_indirect(Executor *executor, IndirectDraw indirect)
{
    const CheckedWork *work = begin_draw(executor, &indirect.setup, indirect.bindings);
    if (!work)
        return;
    if (indirect.count)
        replay_read(work, USAGE_INDIRECT, indirect.count, sizeof *indirect.count);
    size_t size = indirect.setup.state->programs[STAGE_MESH] ? sizeof(VkDrawMeshTasksIndirectCommandEXT)
                  : indirect.setup.index_bytes               ? sizeof(VkDrawIndexedIndirectCommand)
                                                             : sizeof(VkDrawIndirectCommand);
    uint32_t count = indirect.count ? MIN(*indirect.count, indirect.max_count) : indirect.max_count;
    for (uint32_t index = 0; index < count; index++) {
        const uint8_t *record = indirect.records + (size_t)index * indirect.stride;
        Draw draw = {0};
        replay_read(work, USAGE_INDIRECT, record, size);
        read_draw_record(&draw, &indirect.setup, record);
        read_vertices(executor->replay, work, &indirect.setup, &draw);
    }
    indirect.bindings = &work->checked.bindings;
    execute_indirect_draw(executor, &indirect);
}

static void replay_captured(Executor *executor, CapturedDraw captured)
{
    const CheckedWork *work = begin_draw(executor, &captured.setup, captured.draw.bindings);
    if (!work)
        return;
    captured.draw.bindings = &work->checked.bindings;
    execute_captured_draw(executor, &captured);
}

bool replay_in_pass(Executor *executor, const Command *command)
{
    Replay *replay = executor->replay;
    const void *arguments = command->arguments;
    if (command->execute == execute_draw_series) {
        replay_series(executor, arguments);
    } else if (command->execute == execute_indirect_draw) {
        replay_indirect(executor, *(const IndirectDraw *)arguments);
    } else if (command->execute == execute_captured_draw) {
        replay_captured(executor, *(const CapturedDraw *)arguments);
    } else if (command->execute == execute_begin_pass) {
        begin_pass(replay, arguments);
        execute_begin_pass(executor, arguments);
    } else if (command->execute == execute_clear_attachment && replay->rendering &&
               !executor->condition_failed) {
        write_attachments(replay, cleared_attachments(&((const AttachmentClear *)arguments)->attachment));
        execute_clear_attachment(executor, arguments);
    } else if (command->execute == execute_end_pass && replay->rendering) {
        execute_end_pass(executor, arguments);
        end_pass(replay);
    } else {
        return false;
    }
    return true;
}
