#pragma once

#include "object.h"

/* The state that a pipeline leaves to commands. */
typedef struct {
    uint64_t fields; /* of GraphicsState: a bit for each row of the table in dynamic_state.c */
    bool viewports, scissors, viewport_count, strides, discard;
} DynamicStateSet;

DynamicStateSet dynamic_state_set(const VkPipelineDynamicStateCreateInfo *info); /* takes NULL */
