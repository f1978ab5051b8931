/* Device memory: one heap, which is the host's own. */
#include "resources/memory.h"

#include "debug/check_mode.h"
#include "debug/inspection.h"
#include "device/device.h"
#include "resources/external_memory.h"

#include <sys/mman.h>
#include <unistd.h>

enum {
    MAPPED_FROM_BYTES = 128 << 10, /* from here on, pages that are never touched should cost nothing */
};

static _Atomic VkDeviceSize bytes_in_use;

VkDeviceSize memory_in_use(void)
{
    return atomic_load(&bytes_in_use);
}

static VkResult back_memory(VkDevice device, VkDeviceMemory memory, const VkMemoryAllocateInfo *info)
{
    if (memory->size > MAX_ALLOCATION_BYTES)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    VkResult result = external_memory_back(memory, info->pNext);
    if (result != VK_SUCCESS || memory->address)
        return result;
    bool may_be_sparse = device->features.features.sparseBinding;
    if (may_be_sparse && info->memoryTypeIndex == MEMORY_TYPE_SPARSE)
        return memory_back_shareably(memory) ? VK_SUCCESS : VK_ERROR_OUT_OF_DEVICE_MEMORY;
    bool needs_pages =
        memory->size >= MAPPED_FROM_BYTES || (may_be_sparse && memory->size == SPARSE_BLOCK_BYTES);
    memory->backing = needs_pages ? BACKING_PAGES : BACKING_HEAP;
    memory->address = memory->backing == BACKING_PAGES
                          ? pages_take(&device->pages, memory_mapped_size(memory->size))
                          : host_alloc(NULL, memory->size + MEMORY_SLACK, STRUCTURE_ALIGNMENT,
                                       VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    return memory->address ? VK_SUCCESS : VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

VkResult inlay_AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *info,
                              const VkAllocationCallbacks *allocator, VkDeviceMemory *handle)
{
    VkDeviceMemory memory = object_create(device, allocator, sizeof *memory);
    if (!memory)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    memory->size = info->allocationSize;
    VkResult result = back_memory(device, memory, info);
    if (result != VK_SUCCESS) {
        object_destroy(device, allocator, memory);
        return result;
    }
    if (memory_is_shared(memory))
        device_expect_aliases(device);
    if (is_checked(device))
        check_note_memory(device, memory, info->pNext);
    atomic_fetch_add(&bytes_in_use, memory->size);
    *handle = memory;
    return VK_SUCCESS;
}

void inlay_FreeMemory(VkDevice device, VkDeviceMemory memory, const VkAllocationCallbacks *allocator)
{
    if (!memory)
        return;
    if (is_inspected(device))
        inspector_remove_memory(device->inspector, memory);
    if (is_checked(device))
        checker_remove_memory(device->hooks.checker, memory->address, memory->size);
    if (memory->backing == BACKING_HEAP)
        host_free(NULL, memory->address);
    if (memory->shareable)
        memory_free_shareable(memory);
    else if (memory->backing == BACKING_PAGES)
        pages_give_back(&device->pages, (Mapping){memory->address, memory_mapped_size(memory->size)});
    if (memory->backing == BACKING_FILE) {
        munmap(memory->address, memory_mapped_size(memory->size));
        close(memory->file);
    }
    atomic_fetch_sub(&bytes_in_use, memory->size);
    object_destroy(device, allocator, memory);
}

/* There is one heap, and nowhere to evict anything to. */
void inlay_SetDeviceMemoryPriorityEXT(VkDevice device, VkDeviceMemory memory, float priority)
{
}

void memory_requirements_fill(VkDeviceSize size, VkDeviceSize alignment, bool is_sparse,
                              VkMemoryRequirements2 *requirements)
{
    requirements->memoryRequirements =
        is_sparse ? (VkMemoryRequirements){ALIGN_UP(size, SPARSE_BLOCK_BYTES), SPARSE_BLOCK_BYTES,
                                           1 << MEMORY_TYPE_SPARSE}
                  : (VkMemoryRequirements){size, alignment, (1 << MEMORY_TYPE_COUNT) - 1};
    VkMemoryDedicatedRequirements *dedicated =
        (void *)chain_find(requirements->pNext, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS);
    if (dedicated)
        dedicated->prefersDedicatedAllocation = dedicated->requiresDedicatedAllocation = false;
}

void memory_report_bound(const void *chain)
{
    const VkBindMemoryStatus *status = chain_find(chain, VK_STRUCTURE_TYPE_BIND_MEMORY_STATUS);
    if (status)
        *status->pResult = VK_SUCCESS;
}

/* ---- Memory is always mapped, and coherent. ---- */

VkResult inlay_MapMemory2(VkDevice device, const VkMemoryMapInfo *info, void **data)
{
    if (is_checked(device))
        checker_note_mapped(device->hooks.checker, info->memory->address);
    *data = info->memory->address + info->offset;
    return VK_SUCCESS;
}

VkResult inlay_MapMemory(VkDevice device, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size,
                         VkMemoryMapFlags flags, void **data)
{
    VkMemoryMapInfo info = {.flags = flags, .memory = memory, .offset = offset, .size = size};
    return inlay_MapMemory2(device, &info, data);
}

VkResult inlay_UnmapMemory2(VkDevice device, const VkMemoryUnmapInfo *info)
{
    return VK_SUCCESS;
}

void inlay_UnmapMemory(VkDevice device, VkDeviceMemory memory)
{
}

VkResult inlay_FlushMappedMemoryRanges(VkDevice device, uint32_t count, const VkMappedMemoryRange *ranges)
{
    return VK_SUCCESS;
}

VkResult inlay_InvalidateMappedMemoryRanges(VkDevice device, uint32_t count,
                                            const VkMappedMemoryRange *ranges)
{
    return VK_SUCCESS;
}

void inlay_GetDeviceMemoryCommitment(VkDevice device, VkDeviceMemory memory, VkDeviceSize *committed)
{
    *committed = memory->size;
}

uint64_t inlay_GetDeviceMemoryOpaqueCaptureAddress(VkDevice device,
                                                   const VkDeviceMemoryOpaqueCaptureAddressInfo *info)
{
    return 0; /* addresses cannot be replayed */
}

void inlay_GetDeviceGroupPeerMemoryFeatures(VkDevice device, uint32_t heap, uint32_t local_device,
                                            uint32_t remote_device, VkPeerMemoryFeatureFlags *features)
{
    *features = VK_PEER_MEMORY_FEATURE_COPY_SRC_BIT | VK_PEER_MEMORY_FEATURE_COPY_DST_BIT |
                VK_PEER_MEMORY_FEATURE_GENERIC_SRC_BIT | VK_PEER_MEMORY_FEATURE_GENERIC_DST_BIT;
}
