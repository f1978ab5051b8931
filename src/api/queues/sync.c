/* Fences, semaphores and events, as the host sees them. */
#include "queues/sync.h"

#include "device/device.h"

/* ---- Payloads ---- */

/* One that can be exported as an opaque file lives in that file from the start. */
static bool payloads_init(Payloads *payloads, PayloadKind kind, uint64_t value, bool is_exportable)
{
    *payloads = (Payloads){.kind = kind, .own.value = value};
    if (is_exportable)
        payloads->permanent = external_create(kind, value);
    return !is_exportable || payloads->permanent;
}

void payloads_drop_temporary(Payloads *payloads)
{
    if (LIKELY(!payloads->temporary))
        return;
    external_release(payloads->temporary);
    payloads->temporary = NULL;
}

static void payloads_release(Payloads *payloads)
{
    external_release(payloads->temporary);
    external_release(payloads->permanent);
}

static Payload *current_payload(Payloads *payloads)
{
    External *external = payloads_external(payloads);
    return UNLIKELY(external) ? external_payload(external) : &payloads->own;
}

static TimelinePoint point_at(Payloads *payloads, uint64_t value)
{
    return (TimelinePoint){&current_payload(payloads)->value, value, payloads_external(payloads)};
}

/* ---- Fences ---- */

VkResult inlay_CreateFence(VkDevice device, const VkFenceCreateInfo *info,
                           const VkAllocationCallbacks *allocator, VkFence *handle)
{
    const VkExportFenceCreateInfo *export =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_EXPORT_FENCE_CREATE_INFO);
    VkFence fence = object_create(device, allocator, sizeof *fence);
    if (!fence ||
        !payloads_init(&fence->payloads, PAYLOAD_FENCE, (info->flags & VK_FENCE_CREATE_SIGNALED_BIT) != 0,
                       export && export->handleTypes & VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT)) {
        object_destroy(device, allocator, fence);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    *handle = fence;
    return VK_SUCCESS;
}

void inlay_DestroyFence(VkDevice device, VkFence fence, const VkAllocationCallbacks *allocator)
{
    if (fence)
        payloads_release(&fence->payloads);
    object_destroy(device, allocator, fence);
}

TimelinePoint fence_point(VkFence fence)
{
    return point_at(&fence->payloads, true);
}

VkResult inlay_ResetFences(VkDevice device, uint32_t count, const VkFence *fences)
{
    for (uint32_t index = 0; index < count; index++) {
        payloads_drop_temporary(&fences[index]->payloads);
        atomic_store(fence_point(fences[index]).timeline, false);
    }
    return VK_SUCCESS;
}

VkResult inlay_GetFenceStatus(VkDevice device, VkFence fence)
{
    VkResult result = point_wait(&device->monitor, fence_point(fence), 0);
    return result == VK_TIMEOUT ? VK_NOT_READY : result;
}

static TimelinePoint listed_fence(const void *fences, uint32_t index)
{
    return fence_point(((const VkFence *)fences)[index]);
}

VkResult inlay_WaitForFences(VkDevice device, uint32_t count, const VkFence *fences, VkBool32 all,
                             uint64_t timeout)
{
    PointWait wait = {.count = count, .for_any = !all, .point = listed_fence, .context = fences};
    return points_wait(&device->monitor, &wait, timeout);
}

/* ---- Semaphores ---- */

VkResult inlay_CreateSemaphore(VkDevice device, const VkSemaphoreCreateInfo *info,
                               const VkAllocationCallbacks *allocator, VkSemaphore *handle)
{
    const VkSemaphoreTypeCreateInfo *type =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO);
    const VkExportSemaphoreCreateInfo *export =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO);
    bool is_timeline = type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE;
    VkSemaphore semaphore = object_create(device, allocator, sizeof *semaphore);
    if (!semaphore ||
        !payloads_init(&semaphore->payloads, is_timeline ? PAYLOAD_TIMELINE : PAYLOAD_BINARY,
                       is_timeline ? type->initialValue : 0,
                       export && export->handleTypes & VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT)) {
        object_destroy(device, allocator, semaphore);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    *handle = semaphore;
    return VK_SUCCESS;
}

void inlay_DestroySemaphore(VkDevice device, VkSemaphore semaphore, const VkAllocationCallbacks *allocator)
{
    if (semaphore)
        payloads_release(&semaphore->payloads);
    object_destroy(device, allocator, semaphore);
}

TimelinePoint semaphore_next_signal(VkSemaphore semaphore, uint64_t value)
{
    TimelinePoint point = point_at(&semaphore->payloads, value);
    point.increments = semaphore->payloads.kind == PAYLOAD_BINARY;
    if (point.increments)
        atomic_fetch_add(&current_payload(&semaphore->payloads)->signals, 1);
    return point;
}

TimelinePoint semaphore_last_signal(VkSemaphore semaphore)
{
    return point_at(&semaphore->payloads, atomic_load(&current_payload(&semaphore->payloads)->signals));
}

/* The nth wait for a binary semaphore is for its nth signal, and changes nothing. So no signal is lost when a
 * program acquires with a semaphore whose last wait is still queued, as many do.
 *
 * Kernel drivers leave a payload signalled when a temporary import of it is waited for, and programs use that
 * to wait several times for one signal. So such a wait, if it finds every signal taken, is for the last. */
TimelinePoint semaphore_next_wait(VkSemaphore semaphore, uint64_t value)
{
    Payloads *payloads = &semaphore->payloads;
    if (payloads->kind != PAYLOAD_BINARY)
        return point_at(payloads, value);
    Payload *payload = current_payload(payloads);
    uint64_t waits = atomic_load(&payload->waits);
    do {
        if (payloads->temporary && waits && waits == atomic_load(&payload->signals))
            return point_at(payloads, waits);
    } while (!atomic_compare_exchange_weak(&payload->waits, &waits, waits + 1));
    return point_at(payloads, waits + 1);
}

void submission_wait_for_semaphore(Submission *submission, VkSemaphore semaphore, uint64_t value)
{
    submission_add_wait(submission, semaphore_next_wait(semaphore, value));
    payloads_drop_temporary(&semaphore->payloads);
}

VkResult inlay_GetSemaphoreCounterValue(VkDevice device, VkSemaphore semaphore, uint64_t *value)
{
    *value = atomic_load(&current_payload(&semaphore->payloads)->value);
    /* Seeing a value counts as a wait for it. */
    monitor_await_publishing(&device->monitor);
    return monitor_status(&device->monitor);
}

VkResult inlay_SignalSemaphore(VkDevice device, const VkSemaphoreSignalInfo *info)
{
    point_signal(&device->monitor, point_at(&info->semaphore->payloads, info->value));
    return VK_SUCCESS;
}

static TimelinePoint listed_semaphore(const void *context, uint32_t index)
{
    const VkSemaphoreWaitInfo *info = context;
    return point_at(&info->pSemaphores[index]->payloads, info->pValues[index]);
}

VkResult inlay_WaitSemaphores(VkDevice device, const VkSemaphoreWaitInfo *info, uint64_t timeout)
{
    PointWait wait = {.count = info->semaphoreCount,
                      .for_any = info->flags & VK_SEMAPHORE_WAIT_ANY_BIT,
                      .point = listed_semaphore,
                      .context = info};
    return points_wait(&device->monitor, &wait, timeout);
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
