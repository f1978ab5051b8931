/* The bytes that transfers touch. What they write counts as defined, wherever it came from. */
#include "replay.h"

#include <stdlib.h>

static void touch_region(const CheckedWork *work, uint32_t access, const Surface *surface, VkOffset3D offset,
                         VkExtent3D extent)
{
    replay_touch_box(work, USAGE_TRANSFER, access, surface_box(surface, offset),
                     surface_box_size(surface, extent));
}

static void touch_corners(const CheckedWork *work, uint32_t access, const Surface *surface,
                          const VkOffset3D corners[2])
{
    VkOffset3D x = corners[0], y = corners[1];
    touch_region(work, access, surface, (VkOffset3D){MIN(x.x, y.x), MIN(x.y, y.y), MIN(x.z, y.z)},
                 (VkExtent3D){abs(x.x - y.x), abs(x.y - y.y), abs(x.z - y.z)});
}

static void note_copy(const CheckedWork *work, const void *arguments)
{
    const Copy *copy = arguments;
    replay_touch_box(work, USAGE_TRANSFER, ACCESS_READS, copy->from, copy->size);
    replay_touch_box(work, USAGE_TRANSFER, ACCESS_WRITES, copy->to, copy->size);
}

static void note_fill(const CheckedWork *work, const void *arguments)
{
    const Fill *fill = arguments;
    replay_touch_box(work, USAGE_TRANSFER, ACCESS_WRITES, fill->to, fill->size);
}

static void note_blit(const CheckedWork *work, const void *arguments)
{
    const Blit *blit = arguments;
    touch_corners(work, ACCESS_READS, &blit->from, blit->from_corners);
    touch_corners(work, ACCESS_WRITES, &blit->to, blit->to_corners);
}

static void note_resolve(const CheckedWork *work, const void *arguments)
{
    const Resolve *resolve = arguments;
    touch_region(work, ACCESS_READS, &resolve->from, resolve->from_offset, resolve->extent);
    touch_region(work, ACCESS_WRITES, &resolve->to, resolve->to_offset, resolve->extent);
}

static void note_indirect_copies(const CheckedWork *work, const void *arguments)
{
    const IndirectCopies *copies = arguments;
    for (uint32_t i = 0; i < copies->count; i++) {
        VkCopyMemoryIndirectCommandKHR record;
        memcpy(&record, copies->records + i * copies->stride, sizeof record);
        work_touch(work, USAGE_TRANSFER, ACCESS_READS,
                   (Bytes){(const uint8_t *)(uintptr_t)record.srcAddress, record.size});
        work_touch(work, USAGE_TRANSFER, ACCESS_WRITES,
                   (Bytes){(const uint8_t *)(uintptr_t)record.dstAddress, record.size});
    }
}

static void note_indirect_upload(const CheckedWork *work, const void *arguments)
{
    const Surface *to = &((const IndirectUpload *)arguments)->to;
    order_define(work->order, (Bytes){to->memory, to->layers * to->layer_pitch});
}

bool replay_note_transfer(Replay *replay, const Command *command)
{
    static const struct {
        CommandFunction *execute;
        void (*note)(const CheckedWork *work, const void *arguments);
    } TRANSFERS[] = {
        {transfer_copy, note_copy},
        {transfer_fill, note_fill},
        {transfer_blit, note_blit},
        {transfer_resolve, note_resolve},
        {transfer_indirect_copies, note_indirect_copies},
        {transfer_indirect_upload, note_indirect_upload},
    };
    for (size_t index = 0; index < COUNT_OF(TRANSFERS); index++) {
        if (command->execute == TRANSFERS[index].execute) {
            CheckedWork work = order_next(replay->order, NULL);
            TRANSFERS[index].note(&work, command->arguments);
            return true;
        }
    }
    return false;
}
