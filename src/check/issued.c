/* Descriptors in buffers and heaps. The application copies their bytes as it likes, so no slot has a shadow.
 * Instead, each texture and sampler that was ever handed out is looked up by its address, and a buffer by the
 * range that its address is in. */
#include "checker.h"

#include <search.h>
#include <stdlib.h>

typedef struct {
    const void *target;
    Resource *owner;
    uint32_t types; /* a bit for each that it was issued as */
} Issued;

static int compare_targets(const void *left, const void *right)
{
    uintptr_t x = (uintptr_t)((const Issued *)left)->target, y = (uintptr_t)((const Issued *)right)->target;
    return (x > y) - (x < y);
}

static Issued *find(const Checker *checker, const void *target)
{
    Issued **node = (Issued **)tfind(&(Issued){target}, &checker->issued, compare_targets);
    return node ? *node : NULL;
}

static Issued *add(Checker *checker, const void *target)
{
    Issued *issued = malloc(sizeof *issued);
    if (issued &&
        tsearch(memcpy(issued, &(Issued){target}, sizeof *issued), &checker->issued, compare_targets))
        return issued;
    free(issued);
    checker->lost_a_descriptor = true;
    return NULL;
}

static void issue(Checker *checker, const void *target, VkDescriptorType type, Handle handle)
{
    Issued *issued = find(checker, target);
    if (!issued)
        issued = add(checker, target);
    if (!issued)
        return;
    Resource *owner = resource_retain(checker, handle);
    if (owner != issued->owner) /* the address has been used again */
        issued->types = 0;
    resource_release(issued->owner);
    issued->owner = owner;
    issued->types |= 1U << type;
}

void checker_issue_descriptor(Checker *checker, const Descriptor *descriptor, VkDescriptorType type,
                              Handle image, Handle sampler)
{
    if (descriptor->buffer.address)
        return;
    lock_for_change(checker);
    checker->has_issued_null |= !descriptor->texture && type != VK_DESCRIPTOR_TYPE_SAMPLER;
    if (descriptor->texture)
        issue(checker, descriptor->texture,
              type == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER ? VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE : type,
              image);
    if (descriptor->sampler)
        issue(checker, descriptor->sampler, VK_DESCRIPTOR_TYPE_SAMPLER, sampler);
    pthread_rwlock_unlock(&checker->lock);
}

/* Uniform and storage buffers have the same bytes, so `used` decides between them. */
static VkDescriptorType buffer_type(const BufferDescriptor *buffer, VkDescriptorType used)
{
    bool is_uniform =
        used == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER || used == VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER;
    if (buffer->format)
        return is_uniform ? VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER : VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER;
    return is_uniform ? VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
}

static SlotShadow buffer_slot(const Checker *checker, const BufferDescriptor *buffer, VkDescriptorType used)
{
    const AddressRange *range = range_find(checker, (uintptr_t)buffer->address, 1);
    return (SlotShadow){range ? range->buffer : NULL, NULL, buffer_type(buffer, used), UINT16_MAX};
}

static SlotShadow image_slot(const Checker *checker, const Descriptor *descriptor, VkDescriptorType used)
{
    const Issued *image = find(checker, descriptor->texture), *sampler = find(checker, descriptor->sampler);
    if (sampler && !(sampler->types >> VK_DESCRIPTOR_TYPE_SAMPLER & 1))
        sampler = NULL;
    SlotShadow slot = {image ? image->owner : NULL, sampler ? sampler->owner : NULL, used, UINT16_MAX};
    bool is_combined = used == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
    if (used == VK_DESCRIPTOR_TYPE_SAMPLER && sampler)
        return slot;
    if (!descriptor->texture && used != VK_DESCRIPTOR_TYPE_SAMPLER && checker->has_issued_null)
        return (SlotShadow){.type = used, .written = UINT16_MAX};
    if (!image)
        return sampler ? (SlotShadow){.type = VK_DESCRIPTOR_TYPE_SAMPLER, .written = UINT16_MAX}
                       : (SlotShadow){0};
    if (!(image->types >> (is_combined ? VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE : used) & 1) ||
        (is_combined && !sampler))
        slot.type = __builtin_ctz(image->types);
    return slot;
}

bool issued_slot(const Checker *checker, const Descriptor *descriptor, VkDescriptorType used,
                 SlotShadow *slot)
{
    if (descriptor->buffer.address && descriptor->buffer.size &&
        (used >= VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER && used <= VK_DESCRIPTOR_TYPE_STORAGE_BUFFER))
        *slot = buffer_slot(checker, &descriptor->buffer, used);
    else if (used < VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER || used > VK_DESCRIPTOR_TYPE_STORAGE_BUFFER)
        *slot = image_slot(checker, descriptor, used);
    else if (descriptor->buffer.address) /* an empty range reaches nothing */
        return false;
    else
        *slot = (SlotShadow){.type = used, .written = checker->has_issued_null ? UINT16_MAX : 0};
    return !checker->lost_a_descriptor && !checker->lost_a_range;
}

static void free_issued(void *issued)
{
    resource_release(((Issued *)issued)->owner);
    free(issued);
}

void issued_free(Checker *checker)
{
    tdestroy(checker->issued, free_issued);
}
