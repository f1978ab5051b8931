#include "cpu.h"
#include "cgroup.h"

#include <sched.h>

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

uint32_t cpu_usable_count(void)
{
    cpu_set_t masks[8]; /* room for the 8192 processors that Linux can have */
    if (sched_getaffinity(0, sizeof masks, masks) != 0)
        return 1;
    uint32_t allowed = CPU_COUNT_S(sizeof masks, masks);
    uint32_t quota = cpu_cgroup_quota(CGROUP_MEMBERSHIP, CGROUP_ROOT);
    return MIN(allowed, quota);
}
