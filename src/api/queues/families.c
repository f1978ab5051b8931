/* The queue families. Every queue can do everything; the narrower families are for programs that look for
 * one to run uploads or compute beside their drawing. */
#include "queues/families.h"

#include "exec.h"

enum { GRAPHICS_QUEUES = 8, COMPUTE_QUEUES = 4, TRANSFER_QUEUES = 4 };
_Static_assert(GRAPHICS_QUEUES + COMPUTE_QUEUES + TRANSFER_QUEUES == MAX_QUEUES, "each has a number");

static const struct {
    VkQueueFlags flags;
    uint32_t first, count;
} all_families[] = {
    {VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT, 0, GRAPHICS_QUEUES},
    {VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT, GRAPHICS_QUEUES, COMPUTE_QUEUES},
    {VK_QUEUE_TRANSFER_BIT, GRAPHICS_QUEUES + COMPUTE_QUEUES, TRANSFER_QUEUES},
};

uint32_t queue_number(uint32_t family, uint32_t index)
{
    bool exists = family < COUNT_OF(all_families) && index < all_families[family].count;
    return exists ? all_families[family].first + index : MAX_QUEUES;
}

/* A process may lower the priority of its threads, but needs a privilege to raise it. */
VkResult queue_choose_priority(const VkDeviceQueueCreateInfo *info, const Features *features, bool *is_low)
{
    const VkDeviceQueueGlobalPriorityCreateInfo *wanted =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_DEVICE_QUEUE_GLOBAL_PRIORITY_CREATE_INFO);
    *is_low = wanted && wanted->globalPriority == VK_QUEUE_GLOBAL_PRIORITY_LOW;
    if (!wanted || wanted->globalPriority <= VK_QUEUE_GLOBAL_PRIORITY_MEDIUM)
        return VK_SUCCESS;
    return features->globalPriorityQuery ? VK_ERROR_INITIALIZATION_FAILED : VK_ERROR_NOT_PERMITTED;
}

static VkQueueFamilyProperties properties_of(uint32_t family)
{
    return (VkQueueFamilyProperties){
        .queueFlags = all_families[family].flags | VK_QUEUE_SPARSE_BINDING_BIT,
        .queueCount = all_families[family].count,
        .timestampValidBits = 64,
        .minImageTransferGranularity = {1, 1, 1},
    };
}

void inlay_GetPhysicalDeviceQueueFamilyProperties(VkPhysicalDevice physical_device, uint32_t *count,
                                                  VkQueueFamilyProperties *families)
{
    enumerate(COUNT_OF(all_families), count, families);
    for (uint32_t family = 0; families && family < *count; family++)
        families[family] = properties_of(family);
}

static void fill_chained(VkBaseOutStructure *structure)
{
    switch (structure->sType) {
    case VK_STRUCTURE_TYPE_QUEUE_FAMILY_GLOBAL_PRIORITY_PROPERTIES:
        *(VkQueueFamilyGlobalPriorityProperties *)structure = (VkQueueFamilyGlobalPriorityProperties){
            structure->sType, structure->pNext, .priorityCount = 2,
            .priorities = {VK_QUEUE_GLOBAL_PRIORITY_LOW, VK_QUEUE_GLOBAL_PRIORITY_MEDIUM}};
        break;
    case VK_STRUCTURE_TYPE_QUEUE_FAMILY_OWNERSHIP_TRANSFER_PROPERTIES_KHR:
        /* An image has one layout, whoever owns it. */
        ((VkQueueFamilyOwnershipTransferPropertiesKHR *)structure)->optimalImageTransferToQueueFamilies =
            (1U << COUNT_OF(all_families)) - 1;
        break;
    case VK_STRUCTURE_TYPE_QUEUE_FAMILY_OPTIMAL_IMAGE_TRANSFER_GRANULARITY_PROPERTIES_KHR:
        ((VkQueueFamilyOptimalImageTransferGranularityPropertiesKHR *)structure)
            ->optimalImageTransferGranularity = (VkExtent3D){1, 1, 1};
        break;
    default: break;
    }
}

void inlay_GetPhysicalDeviceQueueFamilyProperties2(VkPhysicalDevice physical_device, uint32_t *count,
                                                   VkQueueFamilyProperties2 *families)
{
    enumerate(COUNT_OF(all_families), count, families);
    for (uint32_t family = 0; families && family < *count; family++) {
        families[family].queueFamilyProperties = properties_of(family);
        for_each_chained (structure, families[family].pNext)
            fill_chained(structure);
    }
}
