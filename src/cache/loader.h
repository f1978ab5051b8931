/* Puts a blob's code in executable memory. Thread-safe. */
#pragma once

#include "blob.h"

/* NULL, with a message, on failure. With `perf_map`, perf is told the code's name. */
ShaderFunction *loader_map(const Blob *blob, bool perf_map);

/* Takes what loader_map took and returned. */
void loader_unmap(const Blob *blob, bool perf_map, ShaderFunction *function);
