/* Fences, semaphores, events and timestamps, between the host and the queue. */
#include "harness.h"

enum { MILLISECOND = 1000000 };

static VkFence make_fence(VkFenceCreateFlags flags)
{
    VkFence fence;
    VK(vkCreateFence(gpu.device, &(VkFenceCreateInfo){VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, .flags = flags},
                     NULL, &fence));
    return gpu_own(VK_OBJECT_TYPE_FENCE, fence);
}

static VkSemaphore make_semaphore(VkSemaphoreType type)
{
    VkSemaphoreTypeCreateInfo type_info = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
                                           .semaphoreType = type};
    VkSemaphore semaphore;
    VK(vkCreateSemaphore(gpu.device,
                         &(VkSemaphoreCreateInfo){VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type_info}, NULL,
                         &semaphore));
    return gpu_own(VK_OBJECT_TYPE_SEMAPHORE, semaphore);
}

/* An empty batch between two semaphores, with the value for whichever is a timeline. */
static void relay(VkSemaphore from, VkSemaphore to, uint64_t value, VkFence fence)
{
    VkTimelineSemaphoreSubmitInfo values = {
        VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, NULL, 1, &value, 1, &value};
    VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          &values,
                          .waitSemaphoreCount = 1,
                          .pWaitSemaphores = &from,
                          .pWaitDstStageMask = &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT},
                          .signalSemaphoreCount = 1,
                          .pSignalSemaphores = &to};
    VK(vkQueueSubmit(gpu.queue, 1, &batch, fence));
}

TEST(waits_for_all_fences_or_any)
{
    VkFence fences[] = {make_fence(0), make_fence(VK_FENCE_CREATE_SIGNALED_BIT)};
    assert_int_equal(vkGetFenceStatus(gpu.device, fences[0]), VK_NOT_READY);
    assert_int_equal(vkWaitForFences(gpu.device, 2, fences, true, MILLISECOND), VK_TIMEOUT);
    VK(vkWaitForFences(gpu.device, 2, fences, false, UINT64_MAX));

    VK(vkQueueSubmit2(gpu.queue, 0, NULL, fences[0]));
    VK(vkWaitForFences(gpu.device, 2, fences, true, UINT64_MAX - 1));
    VK(vkResetFences(gpu.device, 2, fences));
    assert_int_equal(vkWaitForFences(gpu.device, 2, fences, false, 0), VK_TIMEOUT);
}

TEST(a_batch_waits_for_a_later_signal)
{
    VkSemaphore start = make_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
    VkSemaphore end = make_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
    VkFence fence = make_fence(0);
    for (uint64_t value = 1; value <= 3; value++) {
        relay(start, end, value, fence);
        VkSemaphoreWaitInfo wait = {VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, .semaphoreCount = 1,
                                    .pSemaphores = &end, .pValues = &value};
        assert_int_equal(vkWaitSemaphores(gpu.device, &wait, MILLISECOND), VK_TIMEOUT);
        VK(vkSignalSemaphore(gpu.device, &(VkSemaphoreSignalInfo){VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO,
                                                                  NULL, start, value}));
        VK(vkWaitForFences(gpu.device, 1, &fence, true, UINT64_MAX));
        VK(vkResetFences(gpu.device, 1, &fence));
        VK(vkWaitSemaphores(gpu.device, &wait, 0));
    }
}

TEST(a_binary_semaphore_is_reused)
{
    VkSemaphore timeline = make_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
    VkSemaphore binary = make_semaphore(VK_SEMAPHORE_TYPE_BINARY);
    for (uint64_t value = 0; value < 100; value++) {
        relay(timeline, binary, value, VK_NULL_HANDLE);
        relay(binary, timeline, value + 1, VK_NULL_HANDLE);
    }
    VK(vkDeviceWaitIdle(gpu.device));
    uint64_t reached;
    VK(vkGetSemaphoreCounterValue(gpu.device, timeline, &reached));
    assert_int_equal(reached, 100);
}

TEST(events_pass_both_ways)
{
    VkEvent events[2];
    for (uint32_t index = 0; index < 2; index++) {
        VK(vkCreateEvent(gpu.device, &(VkEventCreateInfo){VK_STRUCTURE_TYPE_EVENT_CREATE_INFO}, NULL,
                         &events[index]));
        gpu_own(VK_OBJECT_TYPE_EVENT, events[index]);
    }
    VkPipelineStageFlags stage = VK_PIPELINE_STAGE_TRANSFER_BIT;
    VK(vkSetEvent(gpu.device, events[0]));
    vkCmdWaitEvents(gpu.commands, 1, events, VK_PIPELINE_STAGE_HOST_BIT, stage, 0, NULL, 0, NULL, 0, NULL);
    vkCmdResetEvent(gpu.commands, events[0], stage);
    vkCmdSetEvent(gpu.commands, events[1], stage);
    assert_int_equal(vkGetEventStatus(gpu.device, events[1]), VK_EVENT_RESET);
    submit();
    assert_int_equal(vkGetEventStatus(gpu.device, events[0]), VK_EVENT_RESET);
    assert_int_equal(vkGetEventStatus(gpu.device, events[1]), VK_EVENT_SET);
}

TEST(only_written_timestamps_are_available)
{
    VkQueryPoolCreateInfo info = {VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO,
                                  .queryType = VK_QUERY_TYPE_TIMESTAMP, .queryCount = 3};
    VkQueryPool pool;
    VK(vkCreateQueryPool(gpu.device, &info, NULL, &pool));
    gpu_own(VK_OBJECT_TYPE_QUERY_POOL, pool);
    vkResetQueryPool(gpu.device, pool, 0, 3);
    for (uint32_t query = 0; query < 2; query++)
        vkCmdWriteTimestamp(gpu.commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, query);
    submit();

    struct {
        uint64_t time, available;
    } results[3] = {[2] = {7, 7}};
    VkQueryResultFlags flags = VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT;
    assert_int_equal(
        vkGetQueryPoolResults(gpu.device, pool, 0, 3, sizeof results, results, sizeof *results, flags),
        VK_NOT_READY);
    assert_true(results[0].available && results[1].available && !results[2].available);
    assert_in_range(results[0].time, 1, results[1].time);
    assert_int_equal(results[2].time, 7);
}
