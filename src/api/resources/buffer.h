#pragma once

#include "object.h"

typedef struct SparseSpace SparseSpace;

struct VkBuffer_T {
    Object object;
    uint8_t *address; /* NULL until memory is bound, unless it is sparse */
    VkDeviceSize size, alignment;
    bool has_device_address, shaders_may_write;
    SparseSpace *sparse; /* NULL for an ordinary one */
};

/* A VkBufferUsageFlags2CreateInfo in the chain replaces `usage`. */
static inline VkBufferUsageFlags2 buffer_usage(VkBufferUsageFlags usage, const void *chain)
{
    const VkBufferUsageFlags2CreateInfo *wide =
        chain_find(chain, VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO);
    return wide ? wide->usage : usage;
}

/* Resolves VK_WHOLE_SIZE, and keeps any range inside the buffer. */
static inline VkDeviceSize buffer_range(VkBuffer buffer, VkDeviceSize offset, VkDeviceSize range)
{
    return offset < buffer->size ? MIN(range, buffer->size - offset) : 0;
}

/* A device address is the host's own. */
static inline uint8_t *device_address_bytes(VkDeviceAddress address)
{
    return (uint8_t *)(uintptr_t)address;
}

/* The same as buffer_range, in addresses. VK_NULL_HANDLE gives an empty range. */
static inline VkDeviceAddressRangeKHR buffer_addresses(VkBuffer buffer, VkDeviceSize offset,
                                                       VkDeviceSize range)
{
    if (!buffer)
        return (VkDeviceAddressRangeKHR){0};
    return (VkDeviceAddressRangeKHR){(uintptr_t)buffer->address + offset,
                                     buffer_range(buffer, offset, range)};
}
