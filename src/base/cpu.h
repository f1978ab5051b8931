/* What the processor can do, and how much of it this process may use. */
#pragma once

#include "base.h"

Isa cpu_widest_isa(void);

/* At least 1: the processors in the affinity mask, or fewer if the cgroup quota pays for fewer. */
uint32_t cpu_usable_count(void);

/* The tightest quota, in processors rounded up, of the cgroups that the file `membership` lists and of their
 * ancestors, with the cgroup file systems under `root`. UINT32_MAX when there is none. */
uint32_t cpu_cgroup_quota(const char *membership, const char *root);
