#pragma once

#include "abi.h"
#include "object.h"

/* Push constants are one block that every stage sees, so their ranges are not kept. */
struct VkPipelineLayout_T {
    Object object;
    VkDescriptorSetLayout sets[MAX_BOUND_SETS]; /* retained; null where there is none */
    bool has_variable_count;
};
