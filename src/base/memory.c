/* Host memory and arenas. */
#include "base.h"

#include <stdlib.h>

enum { FIRST_BLOCK_BYTES = 4 << 10, LARGEST_BLOCK_BYTES = 1 << 20 };

struct ArenaBlock {
    ArenaBlock *next;
    size_t capacity;
    alignas(16) uint8_t bytes[];
};

static void *alloc_uncleared(const VkAllocationCallbacks *callbacks, size_t size, size_t alignment,
                             VkSystemAllocationScope scope)
{
    if (callbacks)
        return callbacks->pfnAllocation(callbacks->pUserData, size, alignment, scope);
    void *memory;
    return posix_memalign(&memory, MAX(alignment, sizeof(void *)), size) == 0 ? memory : NULL;
}

void *host_alloc(const VkAllocationCallbacks *callbacks, size_t size, size_t alignment,
                 VkSystemAllocationScope scope)
{
    size = MAX(size, 1); /* so that NULL always means failure */
    /* calloc leaves fresh pages untouched. */
    if (!callbacks && alignment <= alignof(max_align_t))
        return calloc(1, size);
    void *memory = alloc_uncleared(callbacks, size, alignment, scope);
    return memory ? memset(memory, 0, size) : NULL;
}

void host_free(const VkAllocationCallbacks *callbacks, void *memory)
{
    if (!callbacks)
        free(memory);
    else if (memory)
        callbacks->pfnFree(callbacks->pUserData, memory);
}

static void free_blocks(const Arena *arena, ArenaBlock **list)
{
    while (*list) {
        ArenaBlock *block = *list;
        *list = block->next;
        host_free(arena->callbacks, block);
    }
}

static ArenaBlock *take_spare_block(Arena *arena, size_t size)
{
    for (ArenaBlock **link = &arena->spare; *link; link = &(*link)->next) {
        ArenaBlock *block = *link;
        if (block->capacity >= size) {
            *link = block->next;
            return block;
        }
    }
    return NULL;
}

static ArenaBlock *new_block(const Arena *arena, size_t size)
{
    size_t usual = arena->blocks ? MIN(2 * arena->blocks->capacity, LARGEST_BLOCK_BYTES) : FIRST_BLOCK_BYTES;
    size_t capacity = MAX(size, usual);
    ArenaBlock *block = alloc_uncleared(arena->callbacks, sizeof *block + capacity, alignof(ArenaBlock),
                                        VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (block)
        block->capacity = capacity;
    return block;
}

void *arena_alloc_slow(Arena *arena, size_t size)
{
    if (size > SIZE_MAX / 4)
        return NULL;
    size = ALIGN_UP(size, 16);

    ArenaBlock *block = take_spare_block(arena, size);
    if (!block) {
        /* Blocks that have become too small would otherwise pile up, reset after reset. */
        free_blocks(arena, &arena->spare);
        block = new_block(arena, size);
        if (!block)
            return NULL;
    }
    block->next = arena->blocks;
    arena->blocks = block;

    /* Go on in whichever block has more room. */
    if (block->capacity - size >= (size_t)(arena->end - arena->next)) {
        arena->next = block->bytes + size;
        arena->end = block->bytes + block->capacity;
    }
    return block->bytes;
}

void arena_reset(Arena *arena)
{
    /* This puts the oldest block first, so the same requests find the same blocks again. */
    while (arena->blocks) {
        ArenaBlock *block = arena->blocks;
        arena->blocks = block->next;
        block->next = arena->spare;
        arena->spare = block;
    }
    arena->next = arena->end = NULL;
}

void arena_free(Arena *arena)
{
    arena_reset(arena);
    free_blocks(arena, &arena->spare);
}
