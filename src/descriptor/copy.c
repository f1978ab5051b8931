/* Copies between sets. Descriptors are plain bytes, so no pointer is followed and no type is needed. */
#include "descriptor.h"

static void copy_run(uint8_t *to, const SetRun *to_run, const uint8_t *from, const SetRun *from_run)
{
    if (to_run->stride == from_run->stride && !to_run->keeps_samplers) {
        memmove(to, from, (size_t)from_run->count * from_run->stride);
        return;
    }
    /* Inline bytes must never become a pointer that a shader follows. */
    if (MIN(to_run->stride, from_run->stride) < sizeof(BufferDescriptor))
        return;
    for (uint32_t i = 0; i < from_run->count; i++, to += to_run->stride, from += from_run->stride) {
        Descriptor descriptor = {.buffer = *(const BufferDescriptor *)from};
        if (from_run->stride == sizeof(Descriptor))
            descriptor = *(const Descriptor *)from;
        descriptor_store(to, to_run, descriptor);
    }
}

void set_copy_runs(const SetMemory *to, const SetMemory *from, const VkCopyDescriptorSet *copy)
{
    SetCursor target = set_cursor(to->interface, to->size, copy->dstBinding, copy->dstArrayElement);
    SetCursor source = set_cursor(from->interface, from->size, copy->srcBinding, copy->srcArrayElement);
    SetRun to_run = {0};
    for (uint32_t left = copy->descriptorCount; left != 0;) {
        if (to_run.count == 0)
            to_run = set_cursor_take(&target, left);
        SetRun from_run = set_cursor_take(&source, to_run.count);
        if (from_run.count == 0)
            return;
        copy_run(to->bytes + to_run.offset, &to_run, from->bytes + from_run.offset, &from_run);
        to_run.offset += from_run.count * to_run.stride;
        to_run.count -= from_run.count;
        left -= from_run.count;
    }
}
