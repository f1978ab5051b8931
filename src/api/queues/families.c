/* The queue families. */
#include "object.h"

void inlay_GetPhysicalDeviceQueueFamilyProperties(VkPhysicalDevice physical_device, uint32_t *count,
                                                  VkQueueFamilyProperties *families)
{
    enumerate(1, count, families);
    if (families && *count)
        families[0] = (VkQueueFamilyProperties){
            .queueFlags = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT,
            .queueCount = 1,
            .timestampValidBits = 64,
            .minImageTransferGranularity = {1, 1, 1},
        };
}

void inlay_GetPhysicalDeviceQueueFamilyProperties2(VkPhysicalDevice physical_device, uint32_t *count,
                                                   VkQueueFamilyProperties2 *families)
{
    inlay_GetPhysicalDeviceQueueFamilyProperties(physical_device, count,
                                                 families ? &families->queueFamilyProperties : NULL);
}
