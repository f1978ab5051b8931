/* VK_EXT_debug_report, the forerunner of debug_utils' messengers. */
#include "debug/debug_report.h"

#include "device/instance.h"

struct VkDebugReportCallbackEXT_T {
    Object object;
    VkDebugReportCallbackCreateInfoEXT info;
    VkDebugReportCallbackEXT next;
};

VkResult inlay_CreateDebugReportCallbackEXT(VkInstance instance,
                                            const VkDebugReportCallbackCreateInfoEXT *info,
                                            const VkAllocationCallbacks *allocator,
                                            VkDebugReportCallbackEXT *handle)
{
    VkDebugReportCallbackEXT callback =
        host_alloc(instance_allocator(instance, allocator), sizeof *callback,
                   alignof(struct VkDebugReportCallbackEXT_T), VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!callback)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    callback->info = *info;
    pthread_mutex_lock(&instance->messenger_lock);
    callback->next = instance->report_callbacks;
    instance->report_callbacks = callback;
    pthread_mutex_unlock(&instance->messenger_lock);
    *handle = callback;
    return VK_SUCCESS;
}

void inlay_DestroyDebugReportCallbackEXT(VkInstance instance, VkDebugReportCallbackEXT callback,
                                         const VkAllocationCallbacks *allocator)
{
    if (!callback)
        return;
    pthread_mutex_lock(&instance->messenger_lock);
    VkDebugReportCallbackEXT *link = &instance->report_callbacks;
    while (*link != callback)
        link = &(*link)->next;
    *link = callback->next;
    pthread_mutex_unlock(&instance->messenger_lock);
    host_free(instance_allocator(instance, allocator), callback);
}

/* The loader shows the application's message to every driver, and then calls the callbacks itself. */
void inlay_DebugReportMessageEXT(VkInstance instance, VkDebugReportFlagsEXT flags,
                                 VkDebugReportObjectTypeEXT type, uint64_t object, size_t location,
                                 int32_t code, const char *prefix, const char *text)
{
}

void debug_report_error(VkInstance instance, const char *text)
{
    pthread_mutex_lock(&instance->messenger_lock);
    for (VkDebugReportCallbackEXT callback = instance->report_callbacks; callback; callback = callback->next)
        if (callback->info.flags & VK_DEBUG_REPORT_ERROR_BIT_EXT)
            callback->info.pfnCallback(VK_DEBUG_REPORT_ERROR_BIT_EXT, VK_DEBUG_REPORT_OBJECT_TYPE_UNKNOWN_EXT,
                                       0, 0, 0, "Inlay", text, callback->info.pUserData);
    pthread_mutex_unlock(&instance->messenger_lock);
}
