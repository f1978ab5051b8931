#pragma once

#include "object.h"

enum {
    MEMORY_ALIGNMENT = 64,     /* of most resources */
    STRUCTURE_ALIGNMENT = 256, /* of the address of an acceleration structure, and so of every allocation */
    PAGE_BYTES = 4 << 10,
    MEMORY_SLACK = 128, /* bytes that may be read beyond the end, so that vector loads need no tail */
};

#define MAX_ALLOCATION_BYTES ((VkDeviceSize)1 << 32)

/* They have the same properties. Only pages of the second can be mapped twice, as sparse binding does, but
 * those are slower to fault in and are never huge. */
enum { MEMORY_TYPE_ORDINARY, MEMORY_TYPE_SPARSE, MEMORY_TYPE_COUNT };

typedef enum { BACKING_HEAP, BACKING_PAGES, BACKING_SHAREABLE, BACKING_FILE, BACKING_APPLICATION } Backing;

struct VkDeviceMemory_T {
    Object object;
    uint8_t *address; /* starts as zeros, with or without VK_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT */
    VkDeviceSize size;
    Backing backing;
    int file; /* with BACKING_FILE */
    /* With BACKING_SHAREABLE, or with BACKING_PAGES once some are bound sparsely; see sparse_memory.c. */
    uint8_t *shareable;
    size_t extra_mappings;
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
void memory_requirements_fill(VkDeviceSize size, VkDeviceSize alignment, bool is_sparse,
                              VkMemoryRequirements2 *requirements);

/* Answers a VkBindMemoryStatus in the chain. Binding cannot fail. */
void memory_report_bound(const void *chain);

/* ---- sparse_memory.c ---- */

/* How much of it sparse resources can have, in whole blocks. */
VkDeviceSize memory_bindable_size(VkDeviceMemory memory);
/* Of whole blocks within that: an address that map_again can take them from, or NULL. Any thread. */
uint8_t *memory_share_blocks(VkDevice device, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size);
/* These back memory of MEMORY_TYPE_SPARSE, and free any that has pages of that kind. */
bool memory_back_shareably(VkDeviceMemory memory);
void memory_free_shareable(VkDeviceMemory memory);
