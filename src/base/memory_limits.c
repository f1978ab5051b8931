#include "memory_limits.h"
#include "host_memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define KEYS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Version 1 has no word for no limit, but gives a number just under 2^63. */
#define LEAST_UNLIMITED (UINT64_C(1) << 62)

static uint64_t limit_of(Cgroup group)
{
    if (group.is_unified)
        return cgroup_number(group, "memory.max", 0, NO_LIMIT);
    /* This one takes in the ancestors that a container cannot see. */
    uint64_t limit = cgroup_sum(group, "memory.stat", KEYS("hierarchical_memory_limit"));
    if (limit == 0)
        limit = cgroup_number(group, "memory.limit_in_bytes", 0, NO_LIMIT);
    return limit < LEAST_UNLIMITED ? limit : NO_LIMIT;
}

/* Shared memory and tmpfs are listed with the anonymous pages, so they do not count as files here. */
static uint64_t unreclaimable_in(Cgroup group)
{
    uint64_t used = cgroup_number(group, group.is_unified ? "memory.current" : "memory.usage_in_bytes", 0, 0);
    uint64_t caches = cgroup_sum(group, "memory.stat",
                                 group.is_unified ? KEYS("active_file", "inactive_file", "slab_reclaimable")
                                                  : KEYS("total_active_file", "total_inactive_file"));
    return used - MIN(used, caches);
}

static uint64_t room_in(Cgroup group)
{
    uint64_t killed_at = limit_of(group);
    uint64_t throttled_at = group.is_unified ? cgroup_number(group, "memory.high", 0, NO_LIMIT) : NO_LIMIT;
    uint64_t limit = MIN(killed_at, throttled_at);
    if (limit == NO_LIMIT)
        return NO_LIMIT;
    uint64_t held = unreclaimable_in(group);
    return limit - MIN(limit, held);
}

uint64_t memory_cgroup_limit(const char *membership, const char *root)
{
    return cgroup_tightest(membership, root, "memory", limit_of);
}

uint64_t memory_cgroup_room(const char *membership, const char *root)
{
    return cgroup_tightest(membership, root, "memory", room_in);
}

/* Programs ask before each allocation, and must get the same answer even if the limit has been changed. */
uint64_t host_memory_size(void)
{
    static _Atomic uint64_t kept;
    if (atomic_load(&kept) == 0) {
        uint64_t installed = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)getpagesize();
        uint64_t limit = memory_cgroup_limit(CGROUP_MEMBERSHIP, CGROUP_ROOT), unknown = 0;
        atomic_compare_exchange_strong(&kept, &unknown, CLAMP(limit, 1, installed));
    }
    return atomic_load(&kept);
}

static uint64_t available_on_machine(void)
{
    static const char label[] = "MemAvailable:";
    char text[256] = "";
    FILE *file = fopen("/proc/meminfo", "re");
    if (file) {
        text[fread(text, 1, sizeof text - 1, file)] = '\0';
        fclose(file);
    }
    const char *line = strstr(text, label);
    return line ? strtoull(line + strlen(label), NULL, 10) << 10
                : (uint64_t)sysconf(_SC_AVPHYS_PAGES) * (uint64_t)getpagesize();
}

uint64_t host_memory_available(void)
{
    uint64_t on_machine = available_on_machine(),
             in_cgroups = memory_cgroup_room(CGROUP_MEMBERSHIP, CGROUP_ROOT);
    return MIN(on_machine, in_cgroups);
}

uint64_t host_mapping_limit(void)
{
    enum { LINUX_DEFAULT = 65530 };
    return cgroup_number((Cgroup){.folder = "/proc/sys/vm"}, "max_map_count", 0, LINUX_DEFAULT);
}
