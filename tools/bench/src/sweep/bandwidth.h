/* What the machine can move, as a bound for transfers. */
#pragma once

#include <stddef.h>

/* The GB/s, read plus written, of a memcpy with that much traffic which is shared among all cores. */
double memcpy_rate(size_t traffic);
