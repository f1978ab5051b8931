#pragma once

#include "object.h"

struct VkBuffer_T {
    Object object;
    uint8_t *address; /* NULL until memory is bound */
    VkDeviceSize size;
};

/* Resolves VK_WHOLE_SIZE, and keeps any range inside the buffer. */
static inline VkDeviceSize buffer_range(VkBuffer buffer, VkDeviceSize offset, VkDeviceSize range)
{
    return offset < buffer->size ? MIN(range, buffer->size - offset) : 0;
}
