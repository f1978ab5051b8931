#pragma once

#include "pipelines/stage.h"

/* The binary for a stage, among those that the chain of a pipeline gives, from the `first` on. It has no data
 * if there is none. */
Binary pipeline_binary_find(const void *chain, Stage stage, uint32_t first);
