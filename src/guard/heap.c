/* A guarded library's allocations: the C library's blocks, listed so that all can be freed at once. */
#include "inside.h"

#include <sched.h>

REAL(void *, malloc, size_t size);
REAL(void, free, void *memory);

/* Lies just before the bytes that are handed out. */
typedef struct Block Block;
struct Block {
    Block *next, **link;
    void *allocation; /* NULL in `loading_area` */
    size_t size;
};

/* A block's address picks its list. Threads tend to allocate from regions of their own, so they seldom meet.
 */
enum { LIST_COUNT = 251, REGION_BITS = 20 };
typedef struct {
    alignas(CACHE_LINE) atomic_flag is_locked;
    Block *first;
} List;
static List lists[LIST_COUNT];

/* Constructors run inside dlopen, which cannot be abandoned, so their memory comes with the library. */
enum { LOADING_BYTES = 4 << 20 };
static alignas(max_align_t) uint8_t loading_area[LOADING_BYTES];
static size_t loading_room = LOADING_BYTES;

static List *lock_list(const Block *block)
{
    List *list = &lists[((uintptr_t)block >> REGION_BITS) % LIST_COUNT];
    while (atomic_flag_test_and_set_explicit(&list->is_locked, memory_order_acquire))
        sched_yield();
    return list;
}

static void unlock_list(List *list)
{
    atomic_flag_clear_explicit(&list->is_locked, memory_order_release);
}

static void *allocate_or_abandon(size_t size)
{
    void *memory = real_malloc(size);
    if (UNLIKELY(!memory))
        abandon_call(CALL_RAN_OUT_OF_MEMORY);
    return memory;
}

static Block *place_block(uint8_t *start, size_t alignment)
{
    return (Block *)(start + (-(uintptr_t)(start + sizeof(Block)) & (alignment - 1)));
}

static void *allocate(size_t size, size_t alignment)
{
    if (UNLIKELY(size > SIZE_MAX / 2))
        abandon_call(CALL_RAN_OUT_OF_MEMORY);
    size_t total = sizeof(Block) + size + (alignment > alignof(max_align_t) ? alignment : 0);
    if (UNLIKELY(total <= loading_room)) {
        loading_room -= ALIGN_UP(total, alignof(max_align_t));
        Block *block = place_block(loading_area + loading_room, alignment);
        block->size = size;
        return block + 1;
    }
    void *allocation = allocate_or_abandon(total);
    Block *block = place_block(allocation, alignment);
    List *list = lock_list(block);
    *block = (Block){list->first, &list->first, allocation, size};
    if (block->next)
        block->next->link = &block->next;
    list->first = block;
    unlock_list(list);
    return block + 1;
}

void heap_finish_loading(void)
{
    loading_room = 0;
}

void heap_free_all(void)
{
    for (List *list = lists; list < lists + LIST_COUNT; list++) {
        while (list->first) {
            Block *block = list->first;
            list->first = block->next;
            real_free(block->allocation);
        }
    }
}

void *guard_export(const void *bytes, size_t size)
{
    return memcpy(allocate_or_abandon(size), bytes, size);
}

/* ---- The C library's interface ---- */

WRAP(void, free, void *memory)
{
    Block *block = memory ? (Block *)memory - 1 : NULL;
    if (!block || !block->allocation)
        return;
    List *list = lock_list(block);
    *block->link = block->next;
    if (block->next)
        block->next->link = block->link;
    unlock_list(list);
    real_free(block->allocation);
}

WRAP(void *, malloc, size_t size)
{
    return allocate(size, 1);
}

WRAP(void *, aligned_alloc, size_t alignment, size_t size)
{
    return allocate(size, alignment);
}

WRAP(int, posix_memalign, void **memory, size_t alignment, size_t size)
{
    *memory = allocate(size, alignment);
    return 0;
}

WRAP(void *, calloc, size_t count, size_t size)
{
    size_t total;
    if (__builtin_mul_overflow(count, size, &total))
        abandon_call(CALL_RAN_OUT_OF_MEMORY);
    return memset(allocate(total, 1), 0, total);
}

WRAP(void *, realloc, void *memory, size_t size)
{
    void *moved = allocate(size, 1);
    if (memory)
        memcpy(moved, memory, MIN(size, ((const Block *)memory - 1)->size));
    wrapped_free(memory);
    return moved;
}

WRAP(char *, strndup, const char *string, size_t limit)
{
    size_t length = strnlen(string, limit);
    return memcpy(wrapped_calloc(length + 1, 1), string, length);
}

WRAP(char *, strdup, const char *string)
{
    return wrapped_strndup(string, strlen(string));
}
