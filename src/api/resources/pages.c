#include "resources/pages.h"

#include "resources/memory.h"

#include <sys/mman.h>

enum { HUGE_PAGE_BYTES = 2 << 20, MAX_SPARE_BYTES = 64 << 20, MAX_SPARE_SIZE = MAX_SPARE_BYTES / 4 };

static uint8_t *map_pages(size_t size)
{
    /* Only whole, aligned huge pages get used, so the tail stays in small ones and nothing is wasted. */
    size_t alignment = size >= HUGE_PAGE_BYTES ? HUGE_PAGE_BYTES : PAGE_BYTES;
    size_t spare = alignment - PAGE_BYTES;
    uint8_t *mapping = mmap(NULL, size + spare, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapping == MAP_FAILED)
        return NULL;
    size_t before = ALIGN_UP((uintptr_t)mapping, alignment) - (uintptr_t)mapping;
    if (before)
        munmap(mapping, before);
    if (before < spare)
        munmap(mapping + before + size, spare - before);
    if (alignment == HUGE_PAGE_BYTES)
        madvise(mapping + before, size, MADV_HUGEPAGE);
    return mapping + before;
}

void pages_init(Pages *pages)
{
    *pages = (Pages){.lock = PTHREAD_MUTEX_INITIALIZER};
}

static Mapping remove_spare(Pages *pages, uint32_t index)
{
    Mapping spare = pages->spares[index];
    memmove(&pages->spares[index], &pages->spares[index + 1], (--pages->count - index) * sizeof spare);
    pages->bytes -= spare.size;
    return spare;
}

static void keep_at_most(Pages *pages, uint32_t count, size_t bytes)
{
    while (pages->count > count || pages->bytes > bytes) {
        Mapping oldest = remove_spare(pages, 0);
        munmap(oldest.address, oldest.size);
    }
}

void pages_destroy(Pages *pages)
{
    keep_at_most(pages, 0, 0);
    pthread_mutex_destroy(&pages->lock);
}

uint8_t *pages_take(Pages *pages, size_t size)
{
    uint8_t *spare = NULL;
    pthread_mutex_lock(&pages->lock);
    for (uint32_t i = pages->count; i-- && !spare;)
        if (pages->spares[i].size == size)
            spare = remove_spare(pages, i).address;
    /* So spares never add to the peak of device memory. */
    if (!spare)
        keep_at_most(pages, pages->count, pages->bytes - MIN(size, pages->bytes));
    pthread_mutex_unlock(&pages->lock);
    return spare ? memset(spare, 0, size) : map_pages(size);
}

void pages_give_back(Pages *pages, Mapping mapping)
{
    if (mapping.size > MAX_SPARE_SIZE) {
        munmap(mapping.address, mapping.size);
        return;
    }
    pthread_mutex_lock(&pages->lock);
    keep_at_most(pages, MAX_SPARE_MAPPINGS - 1, MAX_SPARE_BYTES - mapping.size);
    pages->spares[pages->count++] = mapping;
    pages->bytes += mapping.size;
    pthread_mutex_unlock(&pages->lock);
}
