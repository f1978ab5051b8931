/* How much memory this process can have, from the machine and from a container that it is in. Thread-safe. */
#pragma once

#include <stdint.h>

/* The machine's memory, or the tightest cgroup limit if that is less. It never changes. */
uint64_t host_memory_size(void);

/* How much more it could take now without swapping or being throttled. Caches that would be dropped count. */
uint64_t host_memory_available(void);

/* How many mappings a process may have. */
uint64_t host_mapping_limit(void);
