#include "resources/buffer.h"

#include "debug/check_mode.h"
#include "debug/inspection.h"
#include "device/device.h"
#include "resources/memory.h"
#include "resources/sparse.h"

static VkResult make_sparse(VkDevice device, VkBuffer buffer, const VkBufferCreateInfo *info)
{
    /* Shaders write through plain addresses, so nothing keeps them from unbound blocks. */
    bool has_holes = info->flags & VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT;
    VkResult result = sparse_space_create(device, info->size, has_holes, &buffer->sparse);
    if (result != VK_SUCCESS)
        return result;
    buffer->address = buffer->sparse->residency.start;
    if (has_holes && buffer_usage(info->usage, info->pNext) & (VK_BUFFER_USAGE_2_UNIFORM_TEXEL_BUFFER_BIT |
                                                               VK_BUFFER_USAGE_2_STORAGE_TEXEL_BUFFER_BIT))
        kernels_add_sparse_buffer(device->kernels, &buffer->sparse->residency);
    if (is_checked(device))
        check_note_buffer_memory(device, buffer, VK_NULL_HANDLE);
    return VK_SUCCESS;
}

static VkDeviceSize alignment_of(const VkBufferCreateInfo *info)
{
    return buffer_usage(info->usage, info->pNext) & VK_BUFFER_USAGE_2_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR
               ? STRUCTURE_ALIGNMENT
               : MEMORY_ALIGNMENT;
}

VkResult inlay_CreateBuffer(VkDevice device, const VkBufferCreateInfo *info,
                            const VkAllocationCallbacks *allocator, VkBuffer *handle)
{
    if (info->size > MAX_ALLOCATION_BYTES)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    VkBuffer buffer = object_create(device, allocator, sizeof *buffer);
    if (!buffer)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    buffer->size = info->size;
    buffer->alignment = alignment_of(info);
    buffer->has_device_address =
        buffer_usage(info->usage, info->pNext) & VK_BUFFER_USAGE_2_SHADER_DEVICE_ADDRESS_BIT;
    buffer->shaders_may_write =
        buffer->has_device_address ||
        buffer_usage(info->usage, info->pNext) &
            (VK_BUFFER_USAGE_2_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_2_STORAGE_TEXEL_BUFFER_BIT |
             VK_BUFFER_USAGE_2_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT);
    VkResult result =
        info->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT ? make_sparse(device, buffer, info) : VK_SUCCESS;
    if (result == VK_SUCCESS)
        *handle = buffer;
    else
        object_destroy(device, allocator, buffer);
    return result;
}

void inlay_DestroyBuffer(VkDevice device, VkBuffer buffer, const VkAllocationCallbacks *allocator)
{
    if (is_inspected(device))
        inspector_remove(device->inspector, buffer);
    if (buffer && buffer->sparse) {
        kernels_remove_sparse_buffer(device->kernels, &buffer->sparse->residency);
        sparse_space_destroy(buffer->sparse);
    }
    object_destroy(device, allocator, buffer);
}

void inlay_GetDeviceBufferMemoryRequirements(VkDevice device, const VkDeviceBufferMemoryRequirements *info,
                                             VkMemoryRequirements2 *requirements)
{
    memory_requirements_fill(info->pCreateInfo->size, alignment_of(info->pCreateInfo),
                             info->pCreateInfo->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT, requirements);
}

void inlay_GetBufferMemoryRequirements2(VkDevice device, const VkBufferMemoryRequirementsInfo2 *info,
                                        VkMemoryRequirements2 *requirements)
{
    memory_requirements_fill(info->buffer->size, info->buffer->alignment, info->buffer->sparse != NULL,
                             requirements);
}

void inlay_GetBufferMemoryRequirements(VkDevice device, VkBuffer buffer, VkMemoryRequirements *requirements)
{
    VkMemoryRequirements2 extended = {0};
    inlay_GetBufferMemoryRequirements2(device, &(VkBufferMemoryRequirementsInfo2){.buffer = buffer},
                                       &extended);
    *requirements = extended.memoryRequirements;
}

VkResult inlay_BindBufferMemory2(VkDevice device, uint32_t count, const VkBindBufferMemoryInfo *infos)
{
    for (const VkBindBufferMemoryInfo *info = infos; info < infos + count; info++) {
        info->buffer->address = info->memory->address + info->memoryOffset;
        if (is_checked(device))
            check_note_buffer_memory(device, info->buffer, info->memory);
        if (is_inspected(device))
            inspection_note_buffer(device, info->buffer, info->memory);
        memory_report_bound(info->pNext);
    }
    return VK_SUCCESS;
}

VkResult inlay_BindBufferMemory(VkDevice device, VkBuffer buffer, VkDeviceMemory memory, VkDeviceSize offset)
{
    VkBindBufferMemoryInfo info = {.buffer = buffer, .memory = memory, .memoryOffset = offset};
    return inlay_BindBufferMemory2(device, 1, &info);
}

VkDeviceAddress inlay_GetBufferDeviceAddress(VkDevice device, const VkBufferDeviceAddressInfo *info)
{
    return (uintptr_t)info->buffer->address;
}

uint64_t inlay_GetBufferOpaqueCaptureAddress(VkDevice device, const VkBufferDeviceAddressInfo *info)
{
    return 0; /* addresses cannot be replayed */
}
