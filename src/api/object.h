/* What all Vulkan objects share.
 *
 * A handle is a pointer to the structure that Vulkan's header leaves open: VkBuffer points to
 * `struct VkBuffer_T`, which buffer.h defines. So there is nothing to convert. */
#pragma once

#include "base.h"
#include "vk_generated.h"

_Static_assert(VK_USE_64_BIT_PTR_DEFINES, "handles must be pointers");

/* The first member of every object. It starts as zeros and owns nothing, so an object that lives in a pool
 * needs no destructor. */
typedef struct {
    uintptr_t loader_data; /* of dispatchable objects */
    uint64_t serial;       /* tells apart objects that had one address; given out with private data */
} Object;

static inline Object dispatchable_object(void)
{
    return (Object){.loader_data = 0x01cdc0de}; /* the loader checks for this before it replaces it */
}

/* Callbacks that are used after the call that gave them. It points into itself, so it cannot be moved. */
typedef struct {
    const VkAllocationCallbacks *callbacks; /* NULL for the C library's */
    VkAllocationCallbacks copy;
} SavedAllocator;

static inline void allocator_save(SavedAllocator *saved, const VkAllocationCallbacks *callbacks)
{
    if (callbacks)
        saved->copy = *callbacks;
    saved->callbacks = callbacks ? &saved->copy : NULL;
}

/* Zeroed and aligned to 16 bytes, from `allocator` or else the device's; NULL when memory runs out. */
void *object_create(VkDevice device, const VkAllocationCallbacks *allocator, size_t size);
void object_destroy(VkDevice device, const VkAllocationCallbacks *allocator, void *object); /* takes NULL */

/* For an object and its arrays in one allocation: makes room at the end of `*size`, and says where. */
static inline size_t object_reserve(size_t *size, size_t bytes)
{
    size_t offset = ALIGN_UP(*size, 16);
    *size = offset + bytes;
    return offset;
}

static inline void *object_at(void *object, size_t offset)
{
    return (uint8_t *)object + offset;
}

/* Visits the structures of a pNext chain. */
#define for_each_chained(structure, chain)                                         \
    for (VkBaseOutStructure *structure = (VkBaseOutStructure *)(chain); structure; \
         structure = structure->pNext)

/* The two-call idiom: settles `*count` for `available` results. The caller then writes that many to `array`,
 * unless it is NULL. */
static inline VkResult enumerate(uint32_t available, uint32_t *count, const void *array)
{
    *count = array ? MIN(*count, available) : available;
    return *count < available ? VK_INCOMPLETE : VK_SUCCESS;
}
