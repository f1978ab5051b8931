/* Queries about the physical device, other than its features, properties and formats. */
#include "abi.h"
#include "host_memory.h"
#include "resources/memory.h"

void inlay_GetPhysicalDeviceMemoryProperties(VkPhysicalDevice physical_device,
                                             VkPhysicalDeviceMemoryProperties *properties)
{
    const VkMemoryType type = {.propertyFlags =
                                   VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT | VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT |
                                   VK_MEMORY_PROPERTY_HOST_COHERENT_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT};
    *properties = (VkPhysicalDeviceMemoryProperties){
        .memoryTypeCount = MEMORY_TYPE_COUNT,
        .memoryTypes = {[MEMORY_TYPE_ORDINARY] = type, [MEMORY_TYPE_SPARSE] = type},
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

VkResult inlay_GetPhysicalDeviceCooperativeMatrixPropertiesKHR(VkPhysicalDevice physical_device,
                                                               uint32_t *count,
                                                               VkCooperativeMatrixPropertiesKHR *properties)
{
#define TYPE(name) VK_COMPONENT_TYPE_##name##_KHR
    static const struct {
        VkComponentTypeKHR a, b, sum;
        VkBool32 saturates;
    } PRODUCTS[] = {
        {TYPE(FLOAT16), TYPE(FLOAT16), TYPE(FLOAT32)},    {TYPE(FLOAT16), TYPE(FLOAT16), TYPE(FLOAT16)},
        {TYPE(FLOAT32), TYPE(FLOAT32), TYPE(FLOAT32)},    {TYPE(BFLOAT16), TYPE(BFLOAT16), TYPE(FLOAT32)},
        {TYPE(BFLOAT16), TYPE(BFLOAT16), TYPE(BFLOAT16)}, {TYPE(SINT8), TYPE(SINT8), TYPE(SINT32)},
        {TYPE(SINT8), TYPE(SINT8), TYPE(SINT32), true},   {TYPE(UINT8), TYPE(UINT8), TYPE(UINT32)},
        {TYPE(UINT8), TYPE(UINT8), TYPE(UINT32), true},   {TYPE(UINT8), TYPE(SINT8), TYPE(SINT32)},
        {TYPE(SINT8), TYPE(UINT8), TYPE(SINT32)},
    };
#undef TYPE
    VkResult result = enumerate(COUNT_OF(PRODUCTS), count, properties);
    for (uint32_t i = 0; properties && i < *count; i++)
        properties[i] = (VkCooperativeMatrixPropertiesKHR){
            .sType = properties[i].sType,
            .pNext = properties[i].pNext,
            .MSize = LANES,
            .NSize = LANES,
            .KSize = LANES,
            .AType = PRODUCTS[i].a,
            .BType = PRODUCTS[i].b,
            .CType = PRODUCTS[i].sum,
            .ResultType = PRODUCTS[i].sum,
            .saturatingAccumulation = PRODUCTS[i].saturates,
            .scope = VK_SCOPE_SUBGROUP_KHR,
        };
    return result;
}
