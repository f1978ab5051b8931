/* Puts a blob's code in executable memory. Thread-safe. */
#pragma once

#include "blob.h"

/* Says why, if it fails. With `perf_map`, perf is told the code's name. */
/* With a label, it goes in the perf map. */
VkResult loader_map(const Blob *blob, const char *perf_label, ShaderFunction **function);

/* Takes what loader_map took and returned. */
void loader_unmap(const Blob *blob, bool perf_map, ShaderFunction *function);
