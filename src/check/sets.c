/* What each descriptor and inline byte of a set was last written as. */
#include "checker.h"

#include <search.h>
#include <stdlib.h>

_Static_assert(BINDING_ALIGNMENT == 16, "SlotShadow.written has a bit for each byte");

typedef struct {
    uintptr_t start, end; /* of the set's memory */
    SlotShadow slots[];
} SetShadow;

/* Sets do not overlap, so a key that overlaps one finds it. */
static int compare_places(const void *left, const void *right)
{
    const SetShadow *x = left, *y = right;
    return (x->start >= y->end) - (x->end <= y->start);
}

static SetShadow *find(const Checker *checker, const void *start, size_t size)
{
    SetShadow key = {(uintptr_t)start, (uintptr_t)start + size};
    SetShadow **node = size ? (SetShadow **)tfind(&key, &checker->sets, compare_places) : NULL;
    return node ? *node : NULL;
}

const SlotShadow *set_shadow(const Checker *checker, const uint8_t *memory)
{
    const SetShadow *shadow = find(checker, memory, 1);
    return shadow ? shadow->slots : NULL;
}

static SlotShadow retain_slot(SlotShadow slot)
{
    if (slot.resource)
        slot.resource->references++;
    if (slot.sampler)
        slot.sampler->references++;
    return slot;
}

void checker_add_set(Checker *checker, SetMemory set, const uint8_t *model)
{
    size_t slot_count = DIVIDE_UP(set.size, BINDING_ALIGNMENT);
    if (!slot_count)
        return;
    SetShadow *shadow = calloc(1, sizeof *shadow + slot_count * sizeof(SlotShadow));
    if (shadow)
        *shadow = (SetShadow){(uintptr_t)set.bytes, (uintptr_t)set.bytes + set.size};
    lock_for_change(checker);
    const SetShadow *earlier = model ? find(checker, model, set.size) : NULL;
    if (shadow && (earlier || !model) && tsearch(shadow, &checker->sets, compare_places)) {
        for (size_t index = 0; earlier && index < slot_count; index++)
            shadow->slots[index] = retain_slot(earlier->slots[index]);
    } else {
        free(shadow);
        checker->lost_a_descriptor = true;
    }
    pthread_rwlock_unlock(&checker->lock);
}

/* Takes over the references of `value`. */
static void replace_slot(SlotShadow *slot, SlotShadow value)
{
    resource_release(slot->resource);
    resource_release(slot->sampler);
    *slot = value;
}

static void free_shadow(void *node)
{
    SetShadow *shadow = node;
    for (size_t index = 0; index < DIVIDE_UP(shadow->end - shadow->start, BINDING_ALIGNMENT); index++) {
        resource_release(shadow->slots[index].resource);
        resource_release(shadow->slots[index].sampler);
    }
    free(shadow);
}

void checker_remove_sets(Checker *checker, const void *start, size_t size)
{
    lock_for_change(checker);
    for (SetShadow *shadow; (shadow = find(checker, start, size));) {
        tdelete(shadow, &checker->sets, compare_places);
        free_shadow(shadow);
    }
    pthread_rwlock_unlock(&checker->lock);
}

void sets_free(Checker *checker)
{
    tdestroy(checker->sets, free_shadow);
}

/* ---- Updates ---- */

void checker_write_descriptor(Checker *checker, SetMemory set, uint32_t offset, VkDescriptorType type,
                              Handle resource, Handle sampler)
{
    lock_for_change(checker);
    SetShadow *shadow = find(checker, set.bytes, set.size);
    if (shadow)
        replace_slot(&shadow->slots[offset / BINDING_ALIGNMENT],
                     (SlotShadow){resource_retain(checker, resource), resource_retain(checker, sampler), type,
                                  UINT16_MAX});
    pthread_rwlock_unlock(&checker->lock);
}

static void mark_byte(SetShadow *shadow, uint32_t offset, bool is_written)
{
    uint16_t *written = &shadow->slots[offset / BINDING_ALIGNMENT].written;
    uint32_t bit = 1U << offset % BINDING_ALIGNMENT;
    *written = is_written ? *written | bit : *written & ~bit;
}

void checker_write_inline(Checker *checker, SetMemory set, uint32_t offset, uint32_t size)
{
    lock_for_change(checker);
    SetShadow *shadow = find(checker, set.bytes, set.size);
    for (uint32_t byte = offset; shadow && byte < offset + size; byte++)
        mark_byte(shadow, byte, true);
    pthread_rwlock_unlock(&checker->lock);
}

static void copy_one(SetShadow *to, SetRun target, const SetShadow *from, SetRun source)
{
    SlotShadow value = from->slots[source.offset / BINDING_ALIGNMENT];
    if (target.stride == 1) {
        mark_byte(to, target.offset, value.written >> source.offset % BINDING_ALIGNMENT & 1);
        return;
    }
    replace_slot(&to->slots[target.offset / BINDING_ALIGNMENT], retain_slot(value));
}

void checker_copy(Checker *checker, SetMemory to, SetMemory from, const VkCopyDescriptorSet *copy)
{
    SetCursor targets = set_cursor(to.interface, to.size, copy->dstBinding, copy->dstArrayElement);
    SetCursor sources = set_cursor(from.interface, from.size, copy->srcBinding, copy->srcArrayElement);
    lock_for_change(checker);
    SetShadow *to_shadow = find(checker, to.bytes, to.size);
    const SetShadow *from_shadow = find(checker, from.bytes, from.size);
    if (to_shadow && !from_shadow) { /* what it holds is no longer known */
        tdelete(to_shadow, &checker->sets, compare_places);
        free_shadow(to_shadow);
    }
    for (uint32_t left = to_shadow && from_shadow ? copy->descriptorCount : 0; left != 0; left--) {
        SetRun target = set_cursor_take(&targets, 1), source = set_cursor_take(&sources, 1);
        if (!target.count || !source.count)
            break;
        copy_one(to_shadow, target, from_shadow, source);
    }
    pthread_rwlock_unlock(&checker->lock);
}
