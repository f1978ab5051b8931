#pragma once

#include "object.h"

enum {
    MEMORY_ALIGNMENT = 64, /* of every allocation */
    PAGE_BYTES = 4 << 10,
    MEMORY_SLACK = 128, /* bytes that may be read beyond the end, so that vector loads need no tail */
};

#define MAX_ALLOCATION_BYTES ((VkDeviceSize)1 << 32)

typedef enum { BACKING_HEAP, BACKING_PAGES, BACKING_FILE, BACKING_APPLICATION } Backing;

struct VkDeviceMemory_T {
    Object object;
    uint8_t *address; /* starts as zeros, with or without VK_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT */
    VkDeviceSize size;
    Backing backing;
    int file; /* with BACKING_FILE */
};

/* Its pages can be mapped more than once, and by other processes. */
static inline bool memory_is_shared(VkDeviceMemory memory)
{
    return memory->backing == BACKING_FILE || memory->backing == BACKING_APPLICATION;
}

/* The length of the mapping, for memory in pages or in a file. */
static inline size_t memory_mapped_size(VkDeviceSize size)
{
    return ALIGN_UP(size + MEMORY_SLACK, PAGE_BYTES);
}

/* What all devices of the process have allocated. Any thread. */
VkDeviceSize memory_in_use(void);

/* Fills in the requirements of a buffer or an image, and the structures chained to them. */
void memory_requirements_fill(VkDeviceSize size, VkDeviceSize alignment, VkMemoryRequirements2 *requirements);

/* Answers a VkBindMemoryStatus in the chain. Binding cannot fail. */
void memory_report_bound(const void *chain);
