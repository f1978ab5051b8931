#include "resources/mappings.h"

#include "host_memory.h"

#include <sys/mman.h>

static atomic_size_t reserved, share;

bool mappings_reserve(size_t count)
{
    if (!share)
        share = host_mapping_limit() / 4 * 3;
    if (atomic_fetch_add(&reserved, count) + count <= share || !count)
        return true;
    mappings_release(count);
    log_line("sparse resources would need over %zu mappings; raise vm.max_map_count", atomic_load(&share));
    return false;
}

void mappings_release(size_t count)
{
    atomic_fetch_sub(&reserved, count);
}

uint8_t *shareable_create(size_t size)
{
    if (!mappings_reserve(1))
        return NULL;
    uint8_t *address = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (address != MAP_FAILED)
        return address;
    mappings_release(1);
    return NULL;
}

void shareable_destroy(uint8_t *address, size_t size)
{
    madvise(address, size, MADV_REMOVE);
    munmap(address, size);
    mappings_release(1);
}

/* An old size of 0 asks for a second mapping. Unlike mmap, this needs no file descriptor for each allocation.
 */
bool map_again(uint8_t *to, uint8_t *from, size_t size)
{
    return mremap(from, 0, size, MREMAP_MAYMOVE | MREMAP_FIXED, to) != MAP_FAILED;
}

uint8_t *map_zeros(uint8_t *to, size_t size)
{
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | (to ? MAP_FIXED : 0);
    uint8_t *address = mmap(to, size, PROT_READ | PROT_WRITE, flags, -1, 0);
    return address == MAP_FAILED ? NULL : address;
}
