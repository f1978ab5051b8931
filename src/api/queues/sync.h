#pragma once

#include "exec.h"
#include "object.h"

struct VkFence_T {
    Object object;
    Timeline signalled;
};

struct VkSemaphore_T {
    Object object;
    Timeline value;
    bool is_binary;
    uint64_t waits; /* of a binary one: how many have been submitted */
};

struct VkEvent_T {
    Object object;
    Timeline is_set;
};
