#include "cpu.h"

#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

Isa cpu_widest_isa(void)
{
    __builtin_cpu_init();
    if (__builtin_cpu_supports("x86-64-v4"))
        return ISA_AVX512;
    return __builtin_cpu_supports("x86-64-v3") ? ISA_AVX2 : ISA_BASELINE;
}

/* The number in the given column of a one-line file; 0 if there is none, as for "max". */
static long read_number(const char *folder, const char *name, int column)
{
    char path[PATH_MAX], line[64];
    if (snprintf(path, sizeof path, "%s/%s", folder, name) >= (int)sizeof path)
        return 0;
    FILE *file = fopen(path, "re");
    if (!file)
        return 0;
    const char *text = fgets(line, sizeof line, file);
    fclose(file);
    for (; text && column > 0; column--)
        text = strchr(text + 1, ' ');
    return text ? strtol(text, NULL, 10) : 0;
}

static uint32_t folder_quota(const char *folder, bool unified)
{
    long quota = read_number(folder, unified ? "cpu.max" : "cpu.cfs_quota_us", 0);
    if (quota <= 0)
        return UINT32_MAX;
    long period = unified ? read_number(folder, "cpu.max", 1) : read_number(folder, "cpu.cfs_period_us", 0);
    return period > 0 ? MIN((quota - 1) / period + 1, UINT32_MAX) : UINT32_MAX;
}

/* A container often sees its own group at the top of the mount, whatever its path: the walk ends there. */
static uint32_t lineage_quota(const char *root, const char *group, bool unified)
{
    char folder[PATH_MAX];
    int length = snprintf(folder, sizeof folder, "%s%s%s", root, unified ? "" : "/cpu", group);
    if (length < 0 || length >= (int)sizeof folder)
        return UINT32_MAX;

    char *below_mount = folder + length - strlen(group);
    for (uint32_t tightest = UINT32_MAX;;) {
        uint32_t quota = folder_quota(folder, unified);
        tightest = MIN(tightest, quota);
        char *slash = strrchr(below_mount, '/');
        if (!slash)
            return tightest;
        *slash = '\0';
    }
}

static bool lists_cpu(char *controllers)
{
    while (controllers) {
        if (strcmp(strsep(&controllers, ","), "cpu") == 0)
            return true;
    }
    return false;
}

uint32_t cpu_cgroup_quota(const char *membership, const char *root)
{
    uint32_t tightest = UINT32_MAX;
    FILE *file = fopen(membership, "re");
    if (!file)
        return tightest;

    /* Each line is "number:controllers:group". Version 2, the unified hierarchy, names no controllers. */
    char line[PATH_MAX];
    while (fgets(line, sizeof line, file)) {
        char *rest = line;
        strsep(&rest, ":");
        char *controllers = strsep(&rest, ":");
        const char *group = strsep(&rest, "\n");
        if (!group)
            continue;
        bool unified = controllers[0] == '\0';
        if (unified || lists_cpu(controllers)) {
            uint32_t quota = lineage_quota(root, group, unified);
            tightest = MIN(tightest, quota);
        }
    }
    fclose(file);
    return tightest;
}

uint32_t cpu_usable_count(void)
{
    cpu_set_t masks[8]; /* room for the 8192 processors that Linux can have */
    if (sched_getaffinity(0, sizeof masks, masks) != 0)
        return 1;
    uint32_t allowed = CPU_COUNT_S(sizeof masks, masks);
    uint32_t quota = cpu_cgroup_quota("/proc/self/cgroup", "/sys/fs/cgroup");
    return MIN(allowed, quota);
}
