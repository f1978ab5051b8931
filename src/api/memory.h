#pragma once

#include "object.h"

enum {
    MEMORY_ALIGNMENT = 64, /* of every allocation */
    MEMORY_SLACK = 64,     /* bytes that may be read beyond the end, so that vector loads need no tail */
};

#define MAX_ALLOCATION_BYTES ((VkDeviceSize)1 << 32)

struct VkDeviceMemory_T {
    Object object;
    uint8_t *address; /* starts as zeros */
    VkDeviceSize size;
};

/* Fills in the requirements of a buffer or an image, and the structures chained to them. */
void memory_requirements_fill(VkDeviceSize size, VkDeviceSize alignment, VkMemoryRequirements2 *requirements);
