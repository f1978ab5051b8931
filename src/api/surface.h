#pragma once

#include "object.h"
#include "wsi.h"

struct VkSurfaceKHR_T {
    Object object;
    NativeWindow window;
};

VkResult surface_create(VkInstance instance, const VkAllocationCallbacks *allocator, NativeWindow window,
                        VkSurfaceKHR *handle);
