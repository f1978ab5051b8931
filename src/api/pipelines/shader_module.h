#pragma once

#include "object.h"

/* Only a copy of the code, which is read and checked when a pipeline uses it. */
struct VkShaderModule_T {
    Object object;
    size_t word_count;
    uint32_t words[];
};
