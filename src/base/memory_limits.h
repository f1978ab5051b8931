/* What cgroups allow a process, in bytes, or NO_LIMIT. */
#pragma once

#include "cgroup.h"

uint64_t memory_cgroup_limit(const char *membership, const char *root);

/* The least that any of them has left: its limit, less what its processes hold that cannot be reclaimed. */
uint64_t memory_cgroup_room(const char *membership, const char *root);
