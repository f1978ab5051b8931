#include "instance.h"

#include "extensions.h"

VkResult inlay_EnumerateInstanceVersion(uint32_t *version)
{
    *version = API_VERSION;
    return VK_SUCCESS;
}

VkResult inlay_CreateInstance(const VkInstanceCreateInfo *info, const VkAllocationCallbacks *allocator,
                              VkInstance *handle)
{
    VkInstance instance = host_alloc(allocator, sizeof *instance, alignof(struct VkInstance_T),
                                     VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (!instance)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    if (!extensions_enable(info->ppEnabledExtensionNames, info->enabledExtensionCount, true,
                           instance->extensions)) {
        host_free(allocator, instance);
        return VK_ERROR_EXTENSION_NOT_PRESENT;
    }
    instance->object = dispatchable_object();
    allocator_save(&instance->allocator, allocator);
    settings_read(&instance->settings);
    instance->physical_device = (struct VkPhysicalDevice_T){dispatchable_object(), instance};
    *handle = instance;
    return VK_SUCCESS;
}

void inlay_DestroyInstance(VkInstance instance, const VkAllocationCallbacks *allocator)
{
    if (instance)
        host_free(allocator ? allocator : instance->allocator.callbacks, instance);
}

VkResult inlay_EnumeratePhysicalDevices(VkInstance instance, uint32_t *count, VkPhysicalDevice *devices)
{
    VkResult result = enumerate(1, count, devices);
    if (devices && *count)
        devices[0] = &instance->physical_device;
    return result;
}

VkResult inlay_EnumeratePhysicalDeviceGroups(VkInstance instance, uint32_t *count,
                                             VkPhysicalDeviceGroupProperties *groups)
{
    VkResult result = enumerate(1, count, groups);
    if (groups && *count)
        groups[0] = (VkPhysicalDeviceGroupProperties){
            .sType = groups[0].sType,
            .pNext = groups[0].pNext,
            .physicalDeviceCount = 1,
            .physicalDevices = {&instance->physical_device},
        };
    return result;
}
