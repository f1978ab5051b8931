/* Runs a shape on the driver, from a thread with a small stack. */
#pragma once

#include "shapes.h"

enum { CALLER_STACK_BYTES = 64 << 10 };

typedef struct {
    size_t module_bytes;
    double seconds;   /* of processor time, from creating the pipeline to the end of its first dispatch */
    double mebibytes; /* by which that raised the process's peak memory */
} Cost;

/* Fails the test if a result is wrong. */
Cost run_shape(const Shape *shape, uint32_t size);
