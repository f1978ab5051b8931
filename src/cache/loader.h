/* Puts a blob's code in executable memory. Thread-safe. */
#pragma once

#include "blob.h"
#include "debugger.h"

typedef struct {
    uint8_t *memory;
    DebuggerEntry *debugger;
} LoadedCode;

/* Says why, if it fails. Debuggers, and with `perf_map` also perf, know the code by its label and key. */
VkResult loader_map(const Blob *blob, const char *label, bool perf_map, LoadedCode *code);

/* Takes what loader_map took and made. */
void loader_unmap(const Blob *blob, bool perf_map, const LoadedCode *code);
