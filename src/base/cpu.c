#include "cpu.h"
#include "cgroup.h"

#include <dirent.h>
#include <stdlib.h>

Isa cpu_widest_isa(void)
{
    __builtin_cpu_init();
    if (__builtin_cpu_supports("x86-64-v4"))
        return ISA_AVX512;
    return __builtin_cpu_supports("x86-64-v3") ? ISA_AVX2 : ISA_BASELINE;
}

static uint64_t quota_of(Cgroup group)
{
    uint64_t quota = cgroup_number(group, group.is_unified ? "cpu.max" : "cpu.cfs_quota_us", 0, 0);
    if (quota == 0)
        return NO_LIMIT;
    uint64_t period = group.is_unified ? cgroup_number(group, "cpu.max", 1, 0)
                                       : cgroup_number(group, "cpu.cfs_period_us", 0, 0);
    return period > 0 ? (quota - 1) / period + 1 : NO_LIMIT;
}

uint32_t cpu_cgroup_quota(const char *membership, const char *root)
{
    uint64_t quota = cgroup_tightest(membership, root, "cpu", quota_of);
    return MIN(quota, UINT32_MAX);
}

enum { PROCESSOR_WORDS = sizeof(Processors) / sizeof(uint64_t) };
static _Atomic(uint64_t) allowed_words[PROCESSOR_WORDS];

static void add_processors_of(pid_t thread, Processors *all)
{
    Processors own = {0};
    if (sched_getaffinity(thread, sizeof own, own.masks) == 0)
        CPU_OR_S(sizeof own, all->masks, all->masks, own.masks);
}

void cpu_note_allowed(void)
{
    Processors all = {0};
    add_processors_of(0, &all);
    DIR *threads = opendir("/proc/self/task");
    for (const struct dirent *thread; threads && (thread = readdir(threads));)
        add_processors_of((pid_t)strtol(thread->d_name, NULL, 10), &all);
    if (threads)
        closedir(threads);

    uint64_t words[PROCESSOR_WORDS];
    memcpy(words, &all, sizeof all);
    for (size_t index = 0; index < PROCESSOR_WORDS; index++)
        atomic_store_explicit(&allowed_words[index], words[index], memory_order_relaxed);
}

Processors cpu_allowed(void)
{
    uint64_t words[PROCESSOR_WORDS];
    for (size_t index = 0; index < PROCESSOR_WORDS; index++)
        words[index] = atomic_load_explicit(&allowed_words[index], memory_order_relaxed);
    Processors all;
    memcpy(&all, words, sizeof all);
    return all;
}

uint32_t cpu_usable_count(void)
{
    Processors all = cpu_allowed();
    uint32_t allowed = CPU_COUNT_S(sizeof all, all.masks);
    uint32_t quota = cpu_cgroup_quota(CGROUP_MEMBERSHIP, CGROUP_ROOT);
    return CLAMP(allowed, 1, quota);
}
