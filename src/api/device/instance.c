#include "device/instance.h"

#include "device/extensions.h"
#include "results.h"

#include <dlfcn.h>

VkResult inlay_EnumerateInstanceVersion(uint32_t *version)
{
    *version = API_VERSION;
    return VK_SUCCESS;
}

/* The loader unloads a driver with its last instance, but frame numbers and the trace go on with the next. */
static void stay_loaded(void)
{
    Dl_info driver;
    void *library =
        dladdr(&tracing, &driver) ? dlopen(driver.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE) : NULL;
    if (library)
        dlclose(library);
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
    pthread_mutex_init(&instance->messenger_lock, NULL);
    const VkApplicationInfo *application = info->pApplicationInfo;
    instance->api_version = MAX(application ? application->apiVersion : 0, VK_API_VERSION_1_0);
    settings_read(&instance->settings);
    if (instance->settings.trace_file[0] || instance->settings.frames_folder[0])
        stay_loaded();
    if (instance->settings.frames_folder[0])
        results_join(&instance->settings);
    if (instance->settings.trace_file[0])
        trace_start(instance->settings.trace_file);
    instance->physical_device = (struct VkPhysicalDevice_T){dispatchable_object(), instance};
    *handle = instance;
    return VK_SUCCESS;
}

void inlay_DestroyInstance(VkInstance instance, const VkAllocationCallbacks *allocator)
{
    if (!instance)
        return;
    trace_flush();
    pthread_mutex_destroy(&instance->messenger_lock);
    host_free(instance_allocator(instance, allocator), instance);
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
