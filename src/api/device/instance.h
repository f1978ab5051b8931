#pragma once

#include "object.h"

#define API_VERSION VK_MAKE_API_VERSION(0, 1, 4, VK_HEADER_VERSION)

enum { VENDOR_ID = 0, DEVICE_ID = 0 }; /* none has been assigned */

struct VkPhysicalDevice_T {
    Object object;
    VkInstance instance;
};

struct VkInstance_T {
    Object object;
    SavedAllocator allocator;
    Settings settings;
    uint32_t api_version; /* that the application asked for */
    bool extensions[EXTENSION_COUNT];
    struct VkPhysicalDevice_T physical_device;

    pthread_mutex_t messenger_lock;
    VkDebugUtilsMessengerEXT messengers;
    VkDebugReportCallbackEXT report_callbacks; /* under the same lock */
};

/* The callbacks for an object that was given `allocator`. */
static inline const VkAllocationCallbacks *instance_allocator(VkInstance instance,
                                                              const VkAllocationCallbacks *allocator)
{
    return allocator ? allocator : instance->allocator.callbacks;
}
