/* What the processor can do, and how much of it this process may use. */
#pragma once

#include "base.h"

#include <sched.h>

Isa cpu_widest_isa(void);

typedef struct {
    cpu_set_t masks[8]; /* room for the 8192 processors that Linux can have */
} Processors;

/* Takes note of the processors that any thread of the process may run on. Engines pin the thread that
 * renders, which says nothing of the others; taskset pins them all. */
void cpu_note_allowed(void);
Processors cpu_allowed(void); /* none before that */

/* At least 1: the number of allowed processors, or fewer if the cgroup quota pays for fewer. */
uint32_t cpu_usable_count(void);

/* The tightest quota, in processors rounded up, of the cgroups that the file `membership` lists and of their
 * ancestors, with the cgroup file systems under `root`. UINT32_MAX when there is none. */
uint32_t cpu_cgroup_quota(const char *membership, const char *root);
