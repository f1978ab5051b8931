/* Queries about the physical device, other than its features, properties and formats. */
#include "host_memory.h"
#include "resources/memory.h"

void inlay_GetPhysicalDeviceMemoryProperties(VkPhysicalDevice physical_device,
                                             VkPhysicalDeviceMemoryProperties *properties)
{
    *properties = (VkPhysicalDeviceMemoryProperties){
        .memoryTypeCount = 1,
        .memoryTypes = {{.propertyFlags =
                             VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT | VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT |
                             VK_MEMORY_PROPERTY_HOST_COHERENT_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT}},
        .memoryHeapCount = 1,
        .memoryHeaps = {{.size = host_memory_size(), .flags = VK_MEMORY_HEAP_DEVICE_LOCAL_BIT}},
    };
}

void inlay_GetPhysicalDeviceMemoryProperties2(VkPhysicalDevice physical_device,
                                              VkPhysicalDeviceMemoryProperties2 *properties)
{
    inlay_GetPhysicalDeviceMemoryProperties(physical_device, &properties->memoryProperties);
    VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget =
        (void *)chain_find(properties->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT);
    if (!budget)
        return;
    VkDeviceSize used = memory_in_use(), possible = used + host_memory_available();
    *budget = (VkPhysicalDeviceMemoryBudgetPropertiesEXT){
        budget->sType, budget->pNext,
        .heapBudget = {CLAMP(possible, 1, properties->memoryProperties.memoryHeaps[0].size)},
        .heapUsage = {used}};
}

VkResult inlay_GetPhysicalDeviceToolProperties(VkPhysicalDevice physical_device, uint32_t *count,
                                               VkPhysicalDeviceToolProperties *tools)
{
    return enumerate(0, count, tools);
}
