/* Set layouts, the pool allocator, and writes and copies of set memory. */
#pragma once

#include "abi.h"
#include "base.h"

/* Where one binding lies in set memory. Plain data without padding, so that it can be hashed. */
typedef struct {
    uint32_t number;
    VkDescriptorType type;
    uint32_t count;         /* descriptors; bytes for an inline uniform block; the upper bound if variable */
    uint32_t offset;        /* from the start of set memory */
    uint32_t stride;        /* from one descriptor to the next; 1 for an inline uniform block */
    uint32_t dynamic_index; /* of its first descriptor among the set's dynamic offsets */
    VkDescriptorBindingFlags flags;
} BindingLayout;

/* All that a shader needs to know about a set. */
typedef struct {
    const BindingLayout *bindings; /* sorted by number */
    uint32_t binding_count;
} SetInterface;

/* NULL if the set has no such binding. */
const BindingLayout *set_interface_find(const SetInterface *set, uint32_t number);
