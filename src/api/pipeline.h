#pragma once

#include "command_state.h"
#include "dynamic_state.h"

/* Owns its programs, and refers to nothing else. */
struct VkPipeline_T {
    Object object;
    Program *compute;
    /* Of a graphics pipeline or library. The bytes that belong to other subsets are zero. */
    Subsets subsets;
    DrawState fixed; /* all that `dynamic` does not name */
    DynamicStateSet dynamic;
};
