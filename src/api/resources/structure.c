/* Acceleration structures, which only name a range of the application's memory. */
#include "resources/structure.h"

VkResult inlay_CreateAccelerationStructure2KHR(VkDevice device,
                                               const VkAccelerationStructureCreateInfo2KHR *info,
                                               const VkAllocationCallbacks *allocator,
                                               VkAccelerationStructureKHR *handle)
{
    VkAccelerationStructureKHR structure = object_create(device, allocator, sizeof *structure);
    if (!structure)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    structure->range = info->addressRange;
    *handle = structure;
    return VK_SUCCESS;
}

VkResult inlay_CreateAccelerationStructureKHR(VkDevice device,
                                              const VkAccelerationStructureCreateInfoKHR *info,
                                              const VkAllocationCallbacks *allocator,
                                              VkAccelerationStructureKHR *handle)
{
    VkAccelerationStructureCreateInfo2KHR placed = {
        .addressRange = buffer_addresses(info->buffer, info->offset, info->size)};
    VkResult result = inlay_CreateAccelerationStructure2KHR(device, &placed, allocator, handle);
    if (result == VK_SUCCESS && !info->buffer->address)
        (*handle)->buffer = info->buffer;
    return result;
}

void inlay_DestroyAccelerationStructureKHR(VkDevice device, VkAccelerationStructureKHR structure,
                                           const VkAllocationCallbacks *allocator)
{
    object_destroy(device, allocator, structure);
}

VkDeviceAddress
inlay_GetAccelerationStructureDeviceAddressKHR(VkDevice device,
                                               const VkAccelerationStructureDeviceAddressInfoKHR *info)
{
    return (uintptr_t)structure_memory(info->accelerationStructure).address;
}

void inlay_GetDeviceAccelerationStructureCompatibilityKHR(
    VkDevice device, const VkAccelerationStructureVersionInfoKHR *version,
    VkAccelerationStructureCompatibilityKHR *compatibility)
{
    *compatibility = structure_version_is_readable(version->pVersionData)
                         ? VK_ACCELERATION_STRUCTURE_COMPATIBILITY_COMPATIBLE_KHR
                         : VK_ACCELERATION_STRUCTURE_COMPATIBILITY_INCOMPATIBLE_KHR;
}

VkResult inlay_WriteAccelerationStructuresPropertiesKHR(VkDevice device, uint32_t count,
                                                        const VkAccelerationStructureKHR *structures,
                                                        VkQueryType type, size_t size, void *data,
                                                        size_t stride)
{
    for (uint32_t i = 0; i < count; i++) {
        VkDeviceSize value = structure_property(structure_memory(structures[i]).address, type);
        memcpy(object_at(data, i * stride), &value, sizeof value);
    }
    return VK_SUCCESS;
}
