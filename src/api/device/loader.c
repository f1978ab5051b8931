/* What the Vulkan loader calls, and the look-up of entry points. */
#include <stdlib.h>

#include "device/device.h"
#include "device/instance.h"
#include "tables.h"

#define EXPORTED __attribute__((visibility("default")))

EXPORTED VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version);
EXPORTED PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name);
EXPORTED PFN_vkVoidFunction vk_icdGetPhysicalDeviceProcAddr(VkInstance instance, const char *name);

/* See the loader's LoaderDriverInterface.md. Version 6 asks for nothing outside Windows. */
enum { LOADER_INTERFACE_VERSION = 7 };

static int compare_names(const void *name, const void *entry)
{
    return strcmp(name, ((const EntryPoint *)entry)->name);
}

static const EntryPoint *find_entry_point(const char *name)
{
    return name ? bsearch(name, entry_points, entry_point_count, sizeof *entry_points, compare_names) : NULL;
}

/* An instance cannot know which extensions its devices will enable, so it offers the commands of all. */
static bool is_offered(const EntryPoint *entry, const bool enabled[EXTENSION_COUNT], bool by_instance)
{
    for (uint32_t index = 0; index < entry->extension_count; index++) {
        Extension extension = entry->extensions[index];
        if (enabled[extension] || (by_instance && !extension_infos[extension].of_instance))
            return true;
    }
    return entry->core_version != 0;
}

PFN_vkVoidFunction inlay_GetInstanceProcAddr(VkInstance instance, const char *name)
{
    const EntryPoint *entry = find_entry_point(name);
    if (!entry)
        return NULL;
    if (entry->level == LEVEL_GLOBAL || entry->function == (PFN_vkVoidFunction)inlay_GetInstanceProcAddr)
        return entry->function;
    return instance && is_offered(entry, instance->extensions, true) ? entry->function : NULL;
}

PFN_vkVoidFunction inlay_GetDeviceProcAddr(VkDevice device, const char *name)
{
    const EntryPoint *entry = find_entry_point(name);
    if (!entry || entry->level != LEVEL_DEVICE || !device)
        return NULL;
    /* Without maintenance5, programs get away with using commands of a version that they did not ask for. */
    if (device->features.maintenance5 && entry->core_version > device->instance->api_version)
        return NULL;
    return is_offered(entry, device->extensions, false) ? entry->function : NULL;
}

VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version)
{
    *version = MIN(*version, (uint32_t)LOADER_INTERFACE_VERSION);
    return VK_SUCCESS;
}

PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name)
{
    /* From version 7. With VK_LUNARG_direct_driver_loading, this function is all that the loader is given. */
    if (name && strcmp(name, "vk_icdNegotiateLoaderICDInterfaceVersion") == 0)
        return (PFN_vkVoidFunction)vk_icdNegotiateLoaderICDInterfaceVersion;
    if (name && strcmp(name, "vk_icdGetPhysicalDeviceProcAddr") == 0)
        return (PFN_vkVoidFunction)vk_icdGetPhysicalDeviceProcAddr;
    return inlay_GetInstanceProcAddr(instance, name);
}

PFN_vkVoidFunction vk_icdGetPhysicalDeviceProcAddr(VkInstance instance, const char *name)
{
    const EntryPoint *entry = find_entry_point(name);
    return entry && entry->level == LEVEL_PHYSICAL_DEVICE ? inlay_GetInstanceProcAddr(instance, name) : NULL;
}
