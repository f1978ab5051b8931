#include "resources/sparse.h"

#include "device/device.h"
#include "resources/mappings.h"
#include "resources/memory.h"

#include <sys/mman.h>

/* Writes to unbound blocks can cost this much memory, and a buffer takes a mapping for each repetition. */
enum { PLACEHOLDER_BYTES = 16 << 20 };

static size_t block_count(const SparseSpace *space)
{
    return space->residency.size / SPARSE_BLOCK_BYTES;
}

static bool map_unbound(const SparseSpace *space, size_t offset, size_t size)
{
    uint8_t *start = space->residency.start;
    if (!space->placeholder)
        return map_zeros(start + offset, size) != NULL;
    for (size_t end = offset + size, piece; offset < end; offset += piece) {
        piece = MIN(end - offset, PLACEHOLDER_BYTES - offset % PLACEHOLDER_BYTES);
        if (!map_again(start + offset, space->placeholder + offset % PLACEHOLDER_BYTES, piece))
            return false;
    }
    return true;
}

static void mark_blocks(const SparseSpace *space, size_t first, size_t count, uint32_t mark)
{
    for (size_t block = first; block < first + count; block++)
        space->residency.holes[block] = mark;
}

/* ---- Making and destroying ---- */

static uint8_t *placeholder_of(VkDevice device)
{
    pthread_mutex_lock(&device->sparse_lock);
    if (!device->sparse_placeholder)
        device->sparse_placeholder = shareable_create(PLACEHOLDER_BYTES);
    uint8_t *placeholder = device->sparse_placeholder;
    pthread_mutex_unlock(&device->sparse_lock);
    return placeholder;
}

void sparse_placeholder_destroy(VkDevice device)
{
    if (device->sparse_placeholder)
        shareable_destroy(device->sparse_placeholder, PLACEHOLDER_BYTES);
}

static bool take_addresses(SparseSpace *space)
{
    size_t size = space->residency.size;
    size_t mapping_count = 1 + (space->placeholder ? DIVIDE_UP(size, PLACEHOLDER_BYTES) : 0);
    if (!mappings_reserve(mapping_count))
        return false;
    space->mapping_count = mapping_count;
    space->residency.start = map_zeros(NULL, memory_mapped_size(size));
    return space->residency.start && (!space->placeholder || map_unbound(space, 0, size));
}

VkResult sparse_space_create(VkDevice device, VkDeviceSize size, bool needs_placeholder,
                             SparseSpace **created)
{
    size_t blocks = DIVIDE_UP(size, SPARSE_BLOCK_BYTES),
           bytes = sizeof(SparseSpace) + blocks * sizeof(uintptr_t);
    size_t holes = object_reserve(&bytes, blocks * sizeof(uint32_t) + TEXEL_SLACK);
    SparseSpace *space = host_alloc(NULL, bytes, alignof(SparseSpace), VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!space)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    space->residency = (Residency){.size = blocks * SPARSE_BLOCK_BYTES, .holes = object_at(space, holes)};
    mark_blocks(space, 0, blocks, SPARSE_HOLE);
    space->placeholder = needs_placeholder ? placeholder_of(device) : NULL;
    if ((needs_placeholder && !space->placeholder) || !take_addresses(space)) {
        sparse_space_destroy(space);
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    }
    *created = space;
    return VK_SUCCESS;
}

void sparse_space_destroy(SparseSpace *space)
{
    if (!space)
        return;
    if (space->residency.start)
        munmap(space->residency.start, memory_mapped_size(space->residency.size));
    mappings_release(space->mapping_count);
    host_free(NULL, space);
}

/* ---- Counting mappings. Linux joins neighbours whose pages follow each other, so each seam adds one. ----
 */

/* Whether there is one before `block`, which may be the end. Those of the placeholder are always counted. */
static bool has_seam(const SparseSpace *space, size_t block)
{
    uintptr_t before = block ? space->sources[block - 1] : 0;
    uintptr_t after = block < block_count(space) ? space->sources[block] : 0;
    return after != (before ? before + SPARSE_BLOCK_BYTES : 0);
}

static size_t count_seams(const SparseBind *bind)
{
    size_t seams = 0;
    for (size_t block = bind->first; block <= bind->first + bind->count; block++)
        seams += has_seam(bind->space, block);
    return seams;
}

bool sparse_plan_binds(VkDevice device, const SparseBind *binds, size_t count)
{
    pthread_mutex_lock(&device->sparse_lock);
    /* New seams can only be at the ends of binds. */
    size_t spare = 0;
    for (size_t i = 0; i < count; i++)
        spare += !has_seam(binds[i].space, binds[i].first) +
                 !has_seam(binds[i].space, (size_t)binds[i].first + binds[i].count);
    bool has_room = mappings_reserve(spare);
    for (size_t i = 0; has_room && i < count; i++) {
        const SparseBind *bind = &binds[i];
        size_t old_seams = count_seams(bind);
        for (size_t block = 0; block < bind->count; block++)
            bind->space->sources[bind->first + block] =
                bind->source ? (uintptr_t)bind->source + block * SPARSE_BLOCK_BYTES : 0;
        size_t new_seams = count_seams(bind);
        bind->space->mapping_count = bind->space->mapping_count + new_seams - old_seams;
        spare = spare + old_seams - new_seams;
    }
    if (has_room)
        mappings_release(spare);
    pthread_mutex_unlock(&device->sparse_lock);
    return has_room;
}

/* ---- On a queue ---- */

void execute_sparse_bind(Executor *executor, const void *arguments)
{
    const SparseBind *bind = arguments;
    size_t offset = (size_t)bind->first * SPARSE_BLOCK_BYTES, size = (size_t)bind->count * SPARSE_BLOCK_BYTES;
    if (bind->source ? map_again(bind->space->residency.start + offset, bind->source, size)
                     : map_unbound(bind->space, offset, size)) {
        mark_blocks(bind->space, bind->first, bind->count, bind->source ? 0 : SPARSE_HOLE);
        return;
    }
    log_line("the device is lost: the system refused a mapping for a sparse resource; see vm.max_map_count");
    executor->result = VK_ERROR_DEVICE_LOST;
}
