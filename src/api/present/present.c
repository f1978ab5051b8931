/* Presenting, and waiting for it. */
#include "device/device.h"
#include "present/swapchain.h"
#include "queues/sync.h"

/* Of the results for several swapchains, the specification ranks a lost device, then a lost surface, first.
 */
static VkResult graver(VkResult first, VkResult second)
{
    if (first == VK_ERROR_DEVICE_LOST || second == VK_ERROR_DEVICE_LOST)
        return VK_ERROR_DEVICE_LOST;
    return first == VK_SUCCESS || second == VK_ERROR_SURFACE_LOST_KHR ? second : first;
}

/* A call that must wait for its images waits only for their semaphores. Without any it stays in the queue's
 * order, for programs that forget them. */
static bool bypasses_queue(const VkPresentInfoKHR *info)
{
    for (uint32_t index = 0; index < info->swapchainCount; index++)
        if (!presenter_blocks(info->pSwapchains[index]->presenter))
            return false;
    return info->waitSemaphoreCount > 0;
}

static uint64_t present_id(const VkPresentInfoKHR *info, uint32_t index)
{
    const VkPresentId2KHR *newer = chain_find(info->pNext, VK_STRUCTURE_TYPE_PRESENT_ID_2_KHR);
    const VkPresentIdKHR *older = chain_find(info->pNext, VK_STRUCTURE_TYPE_PRESENT_ID_KHR);
    if (newer && newer->pPresentIds)
        return newer->pPresentIds[index];
    return older && older->pPresentIds ? older->pPresentIds[index] : 0;
}

static void add_presents(Submission *submission, const VkPresentInfoKHR *info)
{
    const VkPresentRegionsKHR *regions = chain_find(info->pNext, VK_STRUCTURE_TYPE_PRESENT_REGIONS_KHR);
    const VkSwapchainPresentModeInfoKHR *modes =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODE_INFO_KHR);
    for (uint32_t index = 0; index < info->swapchainCount; index++) {
        Presenter *presenter = info->pSwapchains[index]->presenter;
        PresentRequest request = {
            .index = info->pImageIndices[index],
            .id = present_id(info, index),
            .damage = regions && regions->pRegions ? &regions->pRegions[index] : NULL,
        };
        if (modes)
            presenter_set_mode(presenter, modes->pPresentModes[index]);
        presenter_add_present(presenter, &request, submission);
    }
}

/* They allow the semaphores and the swapchain to be destroyed. A server keeps its own mapping of the images.
 */
static void add_fences(Submission *submission, const VkPresentInfoKHR *info)
{
    const VkSwapchainPresentFenceInfoKHR *fences =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_FENCE_INFO_KHR);
    for (uint32_t index = 0; fences && index < info->swapchainCount; index++)
        if (fences->pFences[index])
            submission_add_signal(submission, fence_point(fences->pFences[index]));
}

VkResult inlay_QueuePresentKHR(VkQueue queue, const VkPresentInfoKHR *info)
{
    size_t steps = info->waitSemaphoreCount + (size_t)info->swapchainCount * (STEPS_PER_PRESENT + 1);
    Submission *submission = submission_create(queue->queue, steps);
    if (!submission)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    for (uint32_t index = 0; index < info->waitSemaphoreCount; index++)
        submission_wait_for_semaphore(submission, info->pWaitSemaphores[index], 0);
    add_presents(submission, info);
    add_fences(submission, info);

    VkResult submitted = bypasses_queue(info) ? queue_present_now(queue->queue, submission)
                                              : queue_submit_present(queue->queue, submission);
    VkResult gravest = submitted;
    for (uint32_t index = 0; index < info->swapchainCount; index++) {
        VkResult result = graver(submitted, presenter_finish_present(info->pSwapchains[index]->presenter,
                                                                     info->pImageIndices[index]));
        if (info->pResults)
            info->pResults[index] = result;
        gravest = graver(gravest, result);
    }
    return gravest;
}

VkResult inlay_WaitForPresentKHR(VkDevice device, VkSwapchainKHR swapchain, uint64_t id, uint64_t timeout)
{
    return presenter_wait(swapchain->presenter, id, timeout);
}

VkResult inlay_WaitForPresent2KHR(VkDevice device, VkSwapchainKHR swapchain,
                                  const VkPresentWait2InfoKHR *info)
{
    return presenter_wait(swapchain->presenter, info->presentId, info->timeout);
}
