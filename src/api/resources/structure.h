#pragma once

#include "object.h"
#include "rays.h"
#include "resources/buffer.h"

struct VkAccelerationStructureKHR_T {
    Object object;
    VkDeviceAddressRangeKHR range; /* in the buffer, if it has one */
    VkBuffer buffer;               /* only if that had no memory yet */
};

static inline StructureMemory structure_memory(VkAccelerationStructureKHR structure)
{
    uintptr_t start = structure->buffer ? (uintptr_t)structure->buffer->address : 0;
    return (StructureMemory){device_address_bytes(start + structure->range.address), structure->range.size};
}
