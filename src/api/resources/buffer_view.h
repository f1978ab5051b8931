#pragma once

#include "abi.h"
#include "object.h"

struct VkBufferView_T {
    Object object;
    BufferDescriptor descriptor;
};
