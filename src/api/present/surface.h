#pragma once

#include "object.h"
#include "wsi.h"

/* The loader passes on a structure of its own for a surface that the driver did not make. That starts with a
 * VkIcdWsiPlatform, which is never this. */
enum { OWN_PLATFORM = 0x496e6c61 };

struct VkSurfaceKHR_T {
    uint32_t platform;
    NativeWindow window;
};

/* Takes the loader's surfaces too, and VK_NULL_HANDLE, which comes when another driver offers
 * VK_GOOGLE_surfaceless_query. A window of a kind that we cannot present to has no system. */
NativeWindow surface_window(VkSurfaceKHR surface);

VkResult surface_create(VkInstance instance, const VkAllocationCallbacks *allocator, NativeWindow window,
                        VkSurfaceKHR *handle);
