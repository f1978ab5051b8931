/* The control groups, of version 1 or 2, that limit this process. */
#pragma once

#include "base.h"

/* The file that lists the process's groups, and the folder that their file systems are mounted at or in.
 * Tests make up their own. */
#define CGROUP_MEMBERSHIP "/proc/self/cgroup"
#define CGROUP_ROOT "/sys/fs/cgroup"

#define NO_LIMIT UINT64_MAX

typedef struct {
    const char *folder;
    bool is_unified; /* of version 2 */
} Cgroup;

/* The least that `limit_of` gives for the process's groups with that controller and their ancestors. */
uint64_t cgroup_tightest(const char *membership, const char *root, const char *controller,
                         uint64_t (*limit_of)(Cgroup group));

/* A column of a one-line file. `otherwise` if it is missing or no natural number, as "max" and -1 are not. */
uint64_t cgroup_number(Cgroup group, const char *file_name, uint32_t column, uint64_t otherwise);

/* From a file with a key and a number on each line, the sum for `keys`, which end with NULL. */
uint64_t cgroup_sum(Cgroup group, const char *file_name, const char *const *keys);
