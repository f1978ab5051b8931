/* A short application that reaches every part of the driver that keeps memory or threads. */
#pragma once

#include "harness.h"

/* Opens the device without the validation layer, whose own habits would hide the driver's. Without `fail`,
 * an error fails the test. */
void open_plain_gpu(const char *manifest, void (*fail)(const char *message));
void open_plain_gpu_with(const char *manifest, GpuOptions options);

/* These check their results. The second computes and then draws. */
void run_compute_workload(void);
void run_workload(void);

/* The lines of /proc/self/maps that hold `text`. */
size_t count_mappings(const char *text);

/* Whether a failure's message has the error that is due when memory runs out. */
bool tells_of_shortage(const char *message);
