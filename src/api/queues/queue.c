/* Submissions. The queue finishes each command before the next, so stage masks change nothing. */
#include "commands/command_buffer.h"
#include "debug/debug_utils.h"
#include "device/device.h"
#include "queues/sparse_binds.h"
#include "queues/sync.h"

static void add_signal(Submission *submission, VkSemaphore semaphore, uint64_t value)
{
    submission_add_signal(submission, semaphore_next_signal(semaphore, value));
}

static void add_commands(Submission *submission, VkCommandBuffer commands)
{
    submission_add_list(submission, commands->first);
    if (trace_is_on())
        submission_name(submission, debug_name(commands->device, commands));
}

static VkResult submit(VkQueue queue, Submission *submission, VkFence fence)
{
    if (fence)
        submission_add_signal(submission, fence_point(fence));
    return queue_submit(queue->queue, submission);
}

VkResult inlay_QueueSubmit2(VkQueue queue, uint32_t count, const VkSubmitInfo2 *batches, VkFence fence)
{
    size_t steps = 1;
    for (uint32_t index = 0; index < count; index++)
        steps += (size_t)batches[index].waitSemaphoreInfoCount + batches[index].commandBufferInfoCount +
                 batches[index].signalSemaphoreInfoCount;
    Submission *submission = submission_create(queue->queue, steps);
    if (!submission)
        return VK_ERROR_OUT_OF_HOST_MEMORY;

    for (uint32_t position = 0; position < count; position++) {
        const VkSubmitInfo2 *batch = &batches[position];
        const VkSemaphoreSubmitInfo *waits = batch->pWaitSemaphoreInfos;
        const VkSemaphoreSubmitInfo *signals = batch->pSignalSemaphoreInfos;
        for (uint32_t index = 0; index < batch->waitSemaphoreInfoCount; index++)
            submission_wait_for_semaphore(submission, waits[index].semaphore, waits[index].value);
        for (uint32_t index = 0; index < batch->commandBufferInfoCount; index++)
            add_commands(submission, batch->pCommandBufferInfos[index].commandBuffer);
        for (uint32_t index = 0; index < batch->signalSemaphoreInfoCount; index++)
            add_signal(submission, signals[index].semaphore, signals[index].value);
    }
    return submit(queue, submission, fence);
}

/* Values are given only if the batch has a timeline semaphore. */
static uint64_t value_for(VkSemaphore semaphore, const uint64_t *values, uint32_t index)
{
    return semaphore->payloads.kind == PAYLOAD_BINARY || !values ? 0 : values[index];
}

static void add_waits(Submission *submission, const VkSemaphore *waits, uint32_t count, const void *chain)
{
    const VkTimelineSemaphoreSubmitInfo *timeline =
        count ? chain_find(chain, VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO) : NULL;
    const uint64_t *values = timeline ? timeline->pWaitSemaphoreValues : NULL;
    for (uint32_t index = 0; index < count; index++)
        submission_wait_for_semaphore(submission, waits[index], value_for(waits[index], values, index));
}

static void add_signals(Submission *submission, const VkSemaphore *signals, uint32_t count, const void *chain)
{
    const VkTimelineSemaphoreSubmitInfo *timeline =
        count ? chain_find(chain, VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO) : NULL;
    const uint64_t *values = timeline ? timeline->pSignalSemaphoreValues : NULL;
    for (uint32_t index = 0; index < count; index++)
        add_signal(submission, signals[index], value_for(signals[index], values, index));
}

static void add_batch(Submission *submission, const VkSubmitInfo *batch)
{
    add_waits(submission, batch->pWaitSemaphores, batch->waitSemaphoreCount, batch->pNext);
    for (uint32_t index = 0; index < batch->commandBufferCount; index++)
        add_commands(submission, batch->pCommandBuffers[index]);
    add_signals(submission, batch->pSignalSemaphores, batch->signalSemaphoreCount, batch->pNext);
}

/* Forwarding to the second form would cost a copy of every array. */
VkResult inlay_QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *batches, VkFence fence)
{
    size_t steps = 1;
    for (uint32_t index = 0; index < count; index++)
        steps += (size_t)batches[index].waitSemaphoreCount + batches[index].commandBufferCount +
                 batches[index].signalSemaphoreCount;
    Submission *submission = submission_create(queue->queue, steps);
    if (!submission)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    for (uint32_t index = 0; index < count; index++)
        add_batch(submission, &batches[index]);
    return submit(queue, submission, fence);
}

static VkResult submit_binds(VkQueue queue, uint32_t count, const VkBindSparseInfo *batches,
                             const SparseBindList *list, VkFence fence)
{
    size_t steps = 1 + list->count;
    for (uint32_t index = 0; index < count; index++)
        steps += (size_t)batches[index].waitSemaphoreCount + batches[index].signalSemaphoreCount;
    Submission *submission = submission_create(queue->queue, steps);
    if (!submission)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    if (!sparse_plan_binds(queue->device, list->binds, list->count)) {
        submission_discard(submission);
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    }
    if (list->count)
        device_expect_aliases(queue->device);
    for (size_t index = 0, next = 0; index < count; index++) {
        const VkBindSparseInfo *batch = &batches[index];
        add_waits(submission, batch->pWaitSemaphores, batch->waitSemaphoreCount, batch->pNext);
        for (; next < list->batch_ends[index]; next++)
            submission_add_command(submission, execute_sparse_bind, &list->binds[next], sizeof(SparseBind));
        add_signals(submission, batch->pSignalSemaphores, batch->signalSemaphoreCount, batch->pNext);
    }
    return submit(queue, submission, fence);
}

VkResult inlay_QueueBindSparse(VkQueue queue, uint32_t count, const VkBindSparseInfo *batches, VkFence fence)
{
    SparseBindList list = {0};
    VkResult result = sparse_binds_list(queue->device, batches, count, &list);
    if (result == VK_SUCCESS)
        result = submit_binds(queue, count, batches, &list, fence);
    sparse_binds_free(&list);
    return result;
}

VkResult inlay_QueueWaitIdle(VkQueue queue)
{
    return queue_wait_idle(queue->queue);
}
