/* Queries about the physical device, other than its features, properties and formats. */
#include "resources/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

void inlay_GetPhysicalDeviceMemoryProperties(VkPhysicalDevice physical_device,
                                             VkPhysicalDeviceMemoryProperties *properties)
{
    *properties = (VkPhysicalDeviceMemoryProperties){
        .memoryTypeCount = 1,
        .memoryTypes = {{.propertyFlags =
                             VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT | VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT |
                             VK_MEMORY_PROPERTY_HOST_COHERENT_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT}},
        .memoryHeapCount = 1,
        .memoryHeaps = {{.size = (VkDeviceSize)sysconf(_SC_PHYS_PAGES) * (VkDeviceSize)sysconf(_SC_PAGESIZE),
                         .flags = VK_MEMORY_HEAP_DEVICE_LOCAL_BIT}},
    };
}

/* What the system could give without swapping: unlike its free pages, this counts caches that it would drop.
 */
static VkDeviceSize available_memory(void)
{
    static const char label[] = "MemAvailable:";
    char text[256] = "";
    FILE *file = fopen("/proc/meminfo", "re");
    if (file) {
        text[fread(text, 1, sizeof text - 1, file)] = '\0';
        fclose(file);
    }
    const char *line = strstr(text, label);
    return line ? strtoull(line + strlen(label), NULL, 10) << 10
                : (VkDeviceSize)sysconf(_SC_AVPHYS_PAGES) * PAGE_BYTES;
}

void inlay_GetPhysicalDeviceMemoryProperties2(VkPhysicalDevice physical_device,
                                              VkPhysicalDeviceMemoryProperties2 *properties)
{
    inlay_GetPhysicalDeviceMemoryProperties(physical_device, &properties->memoryProperties);
    VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget =
        (void *)chain_find(properties->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT);
    if (!budget)
        return;
    VkDeviceSize used = memory_in_use(), possible = used + available_memory();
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
