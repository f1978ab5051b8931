/* Fences and semaphores cannot be imported or exported. */
#include "object.h"

void inlay_GetPhysicalDeviceExternalFenceProperties(VkPhysicalDevice physical_device,
                                                    const VkPhysicalDeviceExternalFenceInfo *info,
                                                    VkExternalFenceProperties *properties)
{
    *properties = (VkExternalFenceProperties){.sType = properties->sType, .pNext = properties->pNext};
}

void inlay_GetPhysicalDeviceExternalSemaphoreProperties(VkPhysicalDevice physical_device,
                                                        const VkPhysicalDeviceExternalSemaphoreInfo *info,
                                                        VkExternalSemaphoreProperties *properties)
{
    *properties = (VkExternalSemaphoreProperties){.sType = properties->sType, .pNext = properties->pNext};
}
