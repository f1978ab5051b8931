/* Extensions, as icd/extensions.txt lists them, and layers, of which the driver has none. */
#include "device/extensions.h"

#include "tables.h"

bool extensions_enable(const char *const *names, uint32_t count, bool of_instance,
                       bool enabled[EXTENSION_COUNT])
{
    for (uint32_t index = 0; index < count; index++) {
        uint32_t extension = 0;
        while (extension < EXTENSION_COUNT && strcmp(extension_infos[extension].name, names[index]) != 0)
            extension++;
        if (extension == EXTENSION_COUNT || extension_infos[extension].of_instance != of_instance)
            return false;
        enabled[extension] = true;
    }
    return true;
}

static VkResult list_extensions(bool of_instance, const char *layer, uint32_t *count,
                                VkExtensionProperties *properties)
{
    if (layer)
        return VK_ERROR_LAYER_NOT_PRESENT;
    uint32_t available = 0;
    for (const ExtensionInfo *info = extension_infos; info < extension_infos + EXTENSION_COUNT; info++) {
        if (info->of_instance != of_instance)
            continue;
        if (properties && available < *count) {
            properties[available] = (VkExtensionProperties){.specVersion = info->version};
            memcpy(properties[available].extensionName, info->name, strlen(info->name) + 1);
        }
        available++;
    }
    return enumerate(available, count, properties);
}

VkResult inlay_EnumerateInstanceExtensionProperties(const char *layer, uint32_t *count,
                                                    VkExtensionProperties *properties)
{
    return list_extensions(true, layer, count, properties);
}

VkResult inlay_EnumerateDeviceExtensionProperties(VkPhysicalDevice physical_device, const char *layer,
                                                  uint32_t *count, VkExtensionProperties *properties)
{
    return list_extensions(false, layer, count, properties);
}

VkResult inlay_EnumerateInstanceLayerProperties(uint32_t *count, VkLayerProperties *properties)
{
    return enumerate(0, count, properties);
}

VkResult inlay_EnumerateDeviceLayerProperties(VkPhysicalDevice physical_device, uint32_t *count,
                                              VkLayerProperties *properties)
{
    return enumerate(0, count, properties);
}
