/* Memory whose blocks sparse resources can map.
 *
 * They ask for MEMORY_TYPE_SPARSE, but Zink binds the first type whatever they ask for. So blocks of ordinary
 * memory are copied to shareable pages when they are first bound, and those take their place. A write to such
 * a block during that very call could be lost, which is why there is a second type at all. */
#include "debug/check_mode.h"
#include "device/device.h"
#include "resources/mappings.h"
#include "resources/memory.h"

#include <sys/mman.h>

/* For ordinary memory, a flag for each block follows: whether it has moved. */
static size_t shareable_size(VkDeviceMemory memory)
{
    return memory_mapped_size(memory_bindable_size(memory) +
                              (memory->backing == BACKING_PAGES ? memory->size / SPARSE_BLOCK_BYTES : 0));
}

VkDeviceSize memory_bindable_size(VkDeviceMemory memory)
{
    switch (memory->backing) {
    case BACKING_SHAREABLE: return ALIGN_UP(memory->size, SPARSE_BLOCK_BYTES);
    case BACKING_PAGES:
    case BACKING_FILE: return memory->size / SPARSE_BLOCK_BYTES * SPARSE_BLOCK_BYTES;
    default: return 0;
    }
}

bool memory_back_shareably(VkDeviceMemory memory)
{
    memory->backing = BACKING_SHAREABLE;
    memory->address = memory->shareable = shareable_create(shareable_size(memory));
    return memory->address != NULL;
}

void memory_free_shareable(VkDeviceMemory memory)
{
    if (memory->backing == BACKING_PAGES)
        munmap(memory->address, memory_mapped_size(memory->size));
    shareable_destroy(memory->shareable, shareable_size(memory));
    mappings_release(memory->extra_mappings);
}

static bool move_block(VkDeviceMemory memory, size_t block)
{
    bool *has_moved = (bool *)(memory->shareable + memory_bindable_size(memory));
    if (has_moved[block])
        return true;
    size_t offset = block * SPARSE_BLOCK_BYTES, mappings = block && has_moved[block - 1] ? 0 : 2;
    if (!mappings_reserve(mappings))
        return false;
    memory->extra_mappings += mappings;
    memcpy(memory->shareable + offset, memory->address + offset, SPARSE_BLOCK_BYTES);
    has_moved[block] = map_again(memory->address + offset, memory->shareable + offset, SPARSE_BLOCK_BYTES);
    return has_moved[block];
}

uint8_t *memory_share_blocks(VkDevice device, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size)
{
    if (is_checked(device)) /* check mode does not see what is written at other addresses */
        checker_note_mapped(device->hooks.checker, memory->address);
    if (memory->backing != BACKING_PAGES)
        return memory->address + offset;
    pthread_mutex_lock(&device->sparse_lock);
    if (!memory->shareable)
        memory->shareable = shareable_create(shareable_size(memory));
    bool has_moved = memory->shareable != NULL;
    for (size_t done = 0; has_moved && done < size; done += SPARSE_BLOCK_BYTES)
        has_moved = move_block(memory, (offset + done) / SPARSE_BLOCK_BYTES);
    pthread_mutex_unlock(&device->sparse_lock);
    return has_moved ? memory->shareable + offset : NULL;
}
