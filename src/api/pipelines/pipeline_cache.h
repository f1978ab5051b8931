#pragma once

#include "cache.h"
#include "object.h"

struct VkPipelineCache_T {
    Object object;
    ProgramCache *programs;
};
