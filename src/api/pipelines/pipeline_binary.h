#pragma once

#include "pipelines/stage.h"

/* The binary for a stage, among those that the chain of a pipeline gives. It has no data if there is none. */
Binary pipeline_binary_find(const void *chain, Stage stage);
