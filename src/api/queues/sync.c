/* Fences, semaphores and events, as the host sees them. */
#include "queues/sync.h"

#include "device/device.h"

/* ---- Fences ---- */

VkResult inlay_CreateFence(VkDevice device, const VkFenceCreateInfo *info,
                           const VkAllocationCallbacks *allocator, VkFence *handle)
{
    VkFence fence = object_create(device, allocator, sizeof *fence);
    if (!fence)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    atomic_init(&fence->signalled, (info->flags & VK_FENCE_CREATE_SIGNALED_BIT) != 0);
    *handle = fence;
    return VK_SUCCESS;
}

void inlay_DestroyFence(VkDevice device, VkFence fence, const VkAllocationCallbacks *allocator)
{
    object_destroy(device, allocator, fence);
}

VkResult inlay_ResetFences(VkDevice device, uint32_t count, const VkFence *fences)
{
    for (uint32_t index = 0; index < count; index++)
        atomic_store(&fences[index]->signalled, false);
    return VK_SUCCESS;
}

VkResult inlay_GetFenceStatus(VkDevice device, VkFence fence)
{
    VkResult result = timeline_wait(&device->monitor, &fence->signalled, true, 0);
    return result == VK_TIMEOUT ? VK_NOT_READY : result;
}

typedef struct {
    const VkFence *fences;
    uint32_t count, needed;
} FenceWait;

static bool enough_fences_signalled(const void *context)
{
    const FenceWait *wait = context;
    uint32_t signalled = 0;
    for (uint32_t index = 0; index < wait->count; index++)
        signalled += atomic_load(&wait->fences[index]->signalled) != 0;
    return signalled >= wait->needed;
}

VkResult inlay_WaitForFences(VkDevice device, uint32_t count, const VkFence *fences, VkBool32 all,
                             uint64_t timeout)
{
    FenceWait wait = {fences, count, all ? count : 1};
    return monitor_wait(&device->monitor, enough_fences_signalled, &wait, timeout);
}

/* ---- Semaphores ---- */

VkResult inlay_CreateSemaphore(VkDevice device, const VkSemaphoreCreateInfo *info,
                               const VkAllocationCallbacks *allocator, VkSemaphore *handle)
{
    VkSemaphore semaphore = object_create(device, allocator, sizeof *semaphore);
    if (!semaphore)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    const VkSemaphoreTypeCreateInfo *type =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO);
    if (type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE)
        atomic_init(&semaphore->value, type->initialValue);
    else
        semaphore->is_binary = true;
    *handle = semaphore;
    return VK_SUCCESS;
}

void inlay_DestroySemaphore(VkDevice device, VkSemaphore semaphore, const VkAllocationCallbacks *allocator)
{
    object_destroy(device, allocator, semaphore);
}

VkResult inlay_GetSemaphoreCounterValue(VkDevice device, VkSemaphore semaphore, uint64_t *value)
{
    *value = atomic_load(&semaphore->value);
    /* Seeing a value counts as a wait for it. */
    return timeline_wait(&device->monitor, &semaphore->value, 0, 0);
}

VkResult inlay_SignalSemaphore(VkDevice device, const VkSemaphoreSignalInfo *info)
{
    timeline_set(&device->monitor, &info->semaphore->value, info->value);
    return VK_SUCCESS;
}

static bool enough_semaphores_reached(const void *context)
{
    const VkSemaphoreWaitInfo *info = context;
    uint32_t reached = 0;
    for (uint32_t index = 0; index < info->semaphoreCount; index++)
        reached += atomic_load(&info->pSemaphores[index]->value) >= info->pValues[index];
    return reached == info->semaphoreCount || (reached && info->flags & VK_SEMAPHORE_WAIT_ANY_BIT);
}

VkResult inlay_WaitSemaphores(VkDevice device, const VkSemaphoreWaitInfo *info, uint64_t timeout)
{
    return monitor_wait(&device->monitor, enough_semaphores_reached, info, timeout);
}

/* ---- Events ---- */

VkResult inlay_CreateEvent(VkDevice device, const VkEventCreateInfo *info,
                           const VkAllocationCallbacks *allocator, VkEvent *handle)
{
    VkEvent event = object_create(device, allocator, sizeof *event);
    if (!event)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    *handle = event;
    return VK_SUCCESS;
}

void inlay_DestroyEvent(VkDevice device, VkEvent event, const VkAllocationCallbacks *allocator)
{
    object_destroy(device, allocator, event);
}

VkResult inlay_GetEventStatus(VkDevice device, VkEvent event)
{
    VkResult status = monitor_status(&device->monitor);
    if (status != VK_SUCCESS)
        return status;
    return atomic_load(&event->is_set) ? VK_EVENT_SET : VK_EVENT_RESET;
}

VkResult inlay_SetEvent(VkDevice device, VkEvent event)
{
    timeline_set(&device->monitor, &event->is_set, true);
    return VK_SUCCESS;
}

VkResult inlay_ResetEvent(VkDevice device, VkEvent event)
{
    atomic_store(&event->is_set, false);
    return VK_SUCCESS;
}
