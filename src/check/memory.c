/* The shadows of device memory, and which of its bytes are defined.
 *
 * A buffer's bytes are undefined until a command writes them, unless the host could have. An image's are
 * undefined from when they are discarded, which a layout transition does before any other use. */
#include "checker.h"

#include <search.h>
#include <stdlib.h>
#include <sys/mman.h>

/* Allocations do not overlap, so a key that overlaps one finds it. */
static int compare_places(const void *left, const void *right)
{
    const Allocation *x = left, *y = right;
    return (x->start >= y->end) - (x->end <= y->start);
}

static Allocation *find(const Checker *checker, uintptr_t address)
{
    Allocation **node =
        (Allocation **)tfind(&(Allocation){address, address + 1}, &checker->allocations, compare_places);
    return node ? *node : NULL;
}

static size_t line_count(const Allocation *allocation)
{
    return DIVIDE_UP(allocation->end - allocation->start, LINE_BYTES);
}

static size_t shadow_bytes(const Allocation *allocation)
{
    return line_count(allocation) * (sizeof(Line) + LINE_BYTES / sizeof(uint32_t) * sizeof(Word));
}

static void free_allocation(void *node)
{
    Allocation *allocation = node;
    munmap(allocation->lines, shadow_bytes(allocation));
    free(allocation);
}

void checker_add_memory(Checker *checker, const void *start, size_t size, MemoryContents contents)
{
    Allocation *allocation = malloc(sizeof *allocation);
    if (!allocation)
        return;
    *allocation = (Allocation){(uintptr_t)start, (uintptr_t)start + size, contents};
    allocation->lines = mmap(NULL, shadow_bytes(allocation), PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (allocation->lines == MAP_FAILED) {
        free(allocation);
        return;
    }
    allocation->words = (Word *)(allocation->lines + line_count(allocation));
    lock_for_change(checker);
    Allocation **node = (Allocation **)tsearch(allocation, &checker->allocations, compare_places);
    bool is_kept = node && *node == allocation; /* imported pages may have a shadow already */
    pthread_rwlock_unlock(&checker->lock);
    if (!is_kept)
        free_allocation(allocation);
}

void checker_remove_memory(Checker *checker, const void *start, size_t size)
{
    lock_for_change(checker);
    Allocation *allocation = find(checker, (uintptr_t)start);
    if (allocation && allocation->start == (uintptr_t)start && allocation->end == (uintptr_t)start + size) {
        tdelete(allocation, &checker->allocations, compare_places);
        checker->memory_generation++;
        free_allocation(allocation);
    }
    pthread_rwlock_unlock(&checker->lock);
}

void allocations_free(Checker *checker)
{
    tdestroy(checker->allocations, free_allocation);
}

static Allocation *find_locking(Checker *checker, uintptr_t address)
{
    pthread_rwlock_rdlock(&checker->lock);
    Allocation *allocation = find(checker, address);
    pthread_rwlock_unlock(&checker->lock);
    return allocation;
}

Allocation *allocation_find(Checker *checker, Watcher *watcher, uintptr_t address)
{
    uint64_t generation = LOAD(&checker->memory_generation);
    if (UNLIKELY(watcher->memory_generation != generation)) {
        memset(watcher->allocations, 0, sizeof watcher->allocations);
        watcher->memory_generation = generation;
    }
    for (uint32_t index = 0; index < WATCHER_ALLOCATIONS; index++)
        if (address - watcher->allocations[index].start <
            watcher->allocations[index].end - watcher->allocations[index].start)
            return watcher->allocations[index].allocation;
    Allocation *allocation = find_locking(checker, address);
    if (allocation)
        watcher->allocations[watcher->next_allocation++ % WATCHER_ALLOCATIONS] =
            (typeof(*watcher->allocations)){allocation->start, allocation->end, allocation};
    return allocation;
}

void checker_note_mapped(Checker *checker, const void *start)
{
    Allocation *allocation = find_locking(checker, (uintptr_t)start);
    if (allocation && allocation->contents == MEMORY_FRESH)
        allocation->contents = MEMORY_FILLED;
}

void checker_define(Checker *checker, Bytes bytes)
{
    uintptr_t start = (uintptr_t)bytes.start;
    const Allocation *allocation = find_locking(checker, start);
    Line *line;
    if (allocation)
        for_each_line (line, mask, allocation, start, MIN(start + bytes.size, allocation->end))
            line_define(line, mask);
}

void bytes_discard(Checker *checker, Bytes bytes)
{
    uintptr_t start = (uintptr_t)bytes.start;
    const Allocation *allocation =
        looks_for(checker, FAULT_UNINITIALISED_IMAGE) ? find_locking(checker, start) : NULL;
    if (!allocation || allocation->contents == MEMORY_SHARED)
        return;
    Line *line;
    for_each_line (line, mask, allocation, start, MIN(start + bytes.size, allocation->end)) {
        if (mask == UINT32_MAX)
            STORE(&line->discarded, mask);
        else
            atomic_fetch_or_explicit(&line->discarded, mask, memory_order_relaxed);
    }
}

bool bytes_have_undefined(const Allocation *allocation, uintptr_t start, uintptr_t end, bool is_image)
{
    const Line *line;
    for_each_line (line, mask, allocation, start, MIN(end, allocation->end))
        if (line_undefined(allocation, line, is_image) & mask)
            return true;
    return false;
}
