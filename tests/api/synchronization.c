/* Fences, semaphores, events and timestamps, between the host, the queue and other processes. */
#include "harness.h"
#include "threads.h"

#include <fcntl.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MILLISECOND = 1000000, SECONDS_BEFORE_HUNG = 60 };

static VkFence make_fence(VkFenceCreateFlags flags)
{
    VkFence fence;
    VK(vkCreateFence(gpu.device, &(VkFenceCreateInfo){VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, .flags = flags},
                     NULL, &fence));
    return gpu_own(VK_OBJECT_TYPE_FENCE, fence);
}

static VkSemaphore make_exportable(VkSemaphoreType type, VkExternalSemaphoreHandleTypeFlags handle_types)
{
    VkExportSemaphoreCreateInfo export = {VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO, NULL, handle_types};
    VkSemaphoreTypeCreateInfo type_info = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
                                           handle_types ? &export : NULL, .semaphoreType = type};
    VkSemaphore semaphore;
    VK(vkCreateSemaphore(gpu.device,
                         &(VkSemaphoreCreateInfo){VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type_info}, NULL,
                         &semaphore));
    return gpu_own(VK_OBJECT_TYPE_SEMAPHORE, semaphore);
}

static VkSemaphore make_semaphore(VkSemaphoreType type)
{
    return make_exportable(type, 0);
}

/* An empty batch between two semaphores, either of which may be null, with the value for whichever is a
 * timeline. */
static void relay(VkSemaphore from, VkSemaphore to, uint64_t value, VkFence fence)
{
    VkTimelineSemaphoreSubmitInfo values = {VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
                                            NULL,
                                            from != VK_NULL_HANDLE,
                                            &value,
                                            to != VK_NULL_HANDLE,
                                            &value};
    VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          &values,
                          .waitSemaphoreCount = from != VK_NULL_HANDLE,
                          .pWaitSemaphores = &from,
                          .pWaitDstStageMask = &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT},
                          .signalSemaphoreCount = to != VK_NULL_HANDLE,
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

TEST(queries_start_reset_and_are_copied_to_an_address_in_either_width)
{
    reopen_gpu(.extensions = {"VK_KHR_maintenance7", "VK_KHR_maintenance9",
                              "VK_KHR_device_address_commands"});
    VkQueryPoolCreateInfo info = {VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, NULL,
                                  VK_QUERY_POOL_CREATE_RESET_BIT_KHR, VK_QUERY_TYPE_TIMESTAMP, 2};
    VkQueryPool pool;
    VK(vkCreateQueryPool(gpu.device, &info, NULL, &pool));
    gpu_own(VK_OBJECT_TYPE_QUERY_POOL, pool);
    Buffer out = make_buffer(.size = 32);
    memset(out.data, 7, out.size);
    vkCmdWriteTimestamp(gpu.commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 1);
    VkStridedDeviceAddressRangeKHR range = {buffer_address(out), out.size, 16};
    GPU_COMMAND(vkCmdCopyQueryPoolResultsToMemoryKHR)(gpu.commands, pool, 0, 2, &range,
                                                      VK_ADDRESS_COMMAND_UNKNOWN_STORAGE_BUFFER_USAGE_BIT_KHR,
                                                      VK_QUERY_RESULT_WITH_AVAILABILITY_BIT);
    submit();
    uint64_t time;
    VK(vkGetQueryPoolResults(gpu.device, pool, 1, 1, sizeof time, &time, sizeof time,
                             VK_QUERY_RESULT_64_BIT));
    assert_words(out.data, 0x07070707, 0, 0x07070707, 0x07070707, (uint32_t)time, 1);
}

/* ---- File descriptors ---- */

#define SHARING .extensions = {"VK_KHR_external_semaphore_fd", "VK_KHR_external_fence_fd"}
#define OPAQUE VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT
#define SYNC_FILE VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT
#define OPAQUE_FENCE VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT
#define SYNC_FILE_FENCE VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT

static int export_semaphore(VkSemaphore semaphore, VkExternalSemaphoreHandleTypeFlagBits type)
{
    int file;
    VkSemaphoreGetFdInfoKHR info = {VK_STRUCTURE_TYPE_SEMAPHORE_GET_FD_INFO_KHR, NULL, semaphore, type};
    VK(GPU_COMMAND(vkGetSemaphoreFdKHR)(gpu.device, &info, &file));
    return file;
}

static VkResult import_semaphore(VkSemaphore semaphore, VkExternalSemaphoreHandleTypeFlagBits type, int file,
                                 bool temporary)
{
    VkImportSemaphoreFdInfoKHR info = {VK_STRUCTURE_TYPE_IMPORT_SEMAPHORE_FD_INFO_KHR,    NULL, semaphore,
                                       temporary ? VK_SEMAPHORE_IMPORT_TEMPORARY_BIT : 0, type, file};
    return GPU_COMMAND(vkImportSemaphoreFdKHR)(gpu.device, &info);
}

static VkSemaphore imported_timeline(int file)
{
    VkSemaphore semaphore = make_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
    VK(import_semaphore(semaphore, OPAQUE, file, false));
    return semaphore;
}

static VkFence make_exportable_fence(void)
{
    VkExportFenceCreateInfo export = {VK_STRUCTURE_TYPE_EXPORT_FENCE_CREATE_INFO, NULL, OPAQUE_FENCE};
    VkFence fence;
    VK(vkCreateFence(gpu.device, &(VkFenceCreateInfo){VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, &export}, NULL,
                     &fence));
    return gpu_own(VK_OBJECT_TYPE_FENCE, fence);
}

static int export_fence(VkFence fence)
{
    int file;
    VkFenceGetFdInfoKHR info = {VK_STRUCTURE_TYPE_FENCE_GET_FD_INFO_KHR, NULL, fence, OPAQUE_FENCE};
    VK(GPU_COMMAND(vkGetFenceFdKHR)(gpu.device, &info, &file));
    return file;
}

static VkFence imported_fence(VkExternalFenceHandleTypeFlagBits type, int file, bool temporary)
{
    VkImportFenceFdInfoKHR info = {VK_STRUCTURE_TYPE_IMPORT_FENCE_FD_INFO_KHR,    NULL, make_fence(0),
                                   temporary ? VK_FENCE_IMPORT_TEMPORARY_BIT : 0, type, file};
    VK(GPU_COMMAND(vkImportFenceFdKHR)(gpu.device, &info));
    return info.fence;
}

static void signal_timeline(VkSemaphore timeline, uint64_t value)
{
    VK(vkSignalSemaphore(gpu.device, &(VkSemaphoreSignalInfo){VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, NULL,
                                                              timeline, value}));
}

static VkResult wait_for_timeline(VkSemaphore timeline, uint64_t value, uint64_t timeout)
{
    return vkWaitSemaphores(
        gpu.device,
        &(VkSemaphoreWaitInfo){VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, NULL, 0, 1, &timeline, &value},
        timeout);
}

/* A wait for external payloads starts a thread for each just before it sleeps. */
static void await_lookouts(uint32_t count)
{
    while (count_threads("inlay-lookout") < count)
        usleep(1000);
}

static void fail_in_child(const char *message)
{
    (void)fprintf(stderr, "%s\n", message);
    _exit(1);
}

/* The child's queue answers each ping, and its waits are all submitted before the first. */
TEST(timelines_pass_between_processes)
{
    enum { ROUNDS = 50 };
    reopen_gpu(SHARING);
    int files[2];
    for (uint32_t index = 0; index < 2; index++)
        files[index] = export_semaphore(make_exportable(VK_SEMAPHORE_TYPE_TIMELINE, OPAQUE), OPAQUE);
    assert_true(fcntl(files[0], F_GETFD) & FD_CLOEXEC);
    gpu_close();
    pid_t child = fork();
    assert_true(child >= 0);
    alarm(SECONDS_BEFORE_HUNG);
    if (child == 0)
        gpu_open(&(GpuOptions){.fail = fail_in_child, SHARING});
    else
        reopen_gpu(SHARING);
    VkSemaphore ping = imported_timeline(files[0]), pong = imported_timeline(files[1]);
    if (child == 0) {
        for (uint64_t round = 1; round <= ROUNDS; round++)
            relay(ping, pong, round, VK_NULL_HANDLE);
        gpu_close();
        _exit(0);
    }
    for (uint64_t round = 1; round <= ROUNDS; round++) {
        assert_int_equal(wait_for_timeline(pong, round, MILLISECOND / 10), VK_TIMEOUT);
        signal_timeline(ping, round);
        VK(wait_for_timeline(pong, round, UINT64_MAX));
    }
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    alarm(0);
    assert_int_equal(status, 0);
}

TEST(a_temporary_payload_lasts_for_one_wait_and_outlives_its_semaphores)
{
    reopen_gpu(SHARING);
    VkSemaphore source = make_exportable(VK_SEMAPHORE_TYPE_BINARY, OPAQUE);
    VkSemaphore gate = make_semaphore(VK_SEMAPHORE_TYPE_TIMELINE),
                target = make_semaphore(VK_SEMAPHORE_TYPE_BINARY);
    int file = export_semaphore(source, OPAQUE);
    relay(VK_NULL_HANDLE, target, 0, VK_NULL_HANDLE);
    relay(VK_NULL_HANDLE, source, 0, VK_NULL_HANDLE);
    VK(vkQueueWaitIdle(gpu.queue));
    gpu_destroy(source);

    /* Two imports wait for the one signal, as Chromium's do. The third wait is for the semaphore's own. */
    VkSemaphore second = make_semaphore(VK_SEMAPHORE_TYPE_BINARY);
    VK(import_semaphore(target, OPAQUE, dup(file), true));
    VK(import_semaphore(second, OPAQUE, file, true));
    relay(gate, VK_NULL_HANDLE, 1, VK_NULL_HANDLE);
    relay(target, VK_NULL_HANDLE, 0, VK_NULL_HANDLE);
    relay(second, VK_NULL_HANDLE, 0, VK_NULL_HANDLE);
    relay(target, VK_NULL_HANDLE, 0, VK_NULL_HANDLE);
    assert_int_not_equal(fcntl(file, F_GETFD), -1);
    signal_timeline(gate, 1);
    alarm(SECONDS_BEFORE_HUNG);
    VK(vkQueueWaitIdle(gpu.queue));
    alarm(0);
    assert_int_equal(fcntl(file, F_GETFD), -1);
}

TEST(fences_share_a_payload_until_a_reset_ends_a_temporary_import)
{
    reopen_gpu(SHARING);
    VkFence source = make_exportable_fence();
    VkFence permanent = imported_fence(OPAQUE_FENCE, export_fence(source), false);
    VkFence temporary = imported_fence(OPAQUE_FENCE, export_fence(source), true);
    assert_int_equal(vkWaitForFences(gpu.device, 1, &permanent, true, MILLISECOND), VK_TIMEOUT);
    relay(VK_NULL_HANDLE, VK_NULL_HANDLE, 0, source);
    VK(vkWaitForFences(gpu.device, 3, (VkFence[]){permanent, temporary, source}, true, UINT64_MAX));
    VK(vkQueueWaitIdle(gpu.queue));

    VK(vkResetFences(gpu.device, 1, &temporary));
    assert_int_equal(vkGetFenceStatus(gpu.device, temporary), VK_NOT_READY);
    VK(vkGetFenceStatus(gpu.device, source));
    VK(vkResetFences(gpu.device, 1, &permanent));
    assert_int_equal(vkGetFenceStatus(gpu.device, source), VK_NOT_READY);
}

typedef struct {
    VkSemaphore gate; /* to open; or else */
    int file;         /* an eventfd to write to */
} Waker;

static void *wake_sleeper(void *argument)
{
    const Waker *waker = argument;
    await_lookouts(2);
    if (waker->gate)
        signal_timeline(waker->gate, 1);
    else
        eventfd_write(waker->file, 1);
    return NULL;
}

TEST(a_sleeping_wait_for_any_fence_wakes_for_each_kind)
{
    for (uint32_t kind = 0; kind < 3; kind++) {
        reopen_gpu(SHARING);
        VkFence source = make_exportable_fence();
        int file = eventfd(0, EFD_CLOEXEC);
        const VkFence fences[] = {make_fence(0), imported_fence(OPAQUE_FENCE, export_fence(source), false),
                                  imported_fence(SYNC_FILE_FENCE, dup(file), true)};
        assert_int_equal(vkWaitForFences(gpu.device, 3, fences, false, 0), VK_TIMEOUT);
        Waker waker = {kind < 2 ? make_semaphore(VK_SEMAPHORE_TYPE_TIMELINE) : VK_NULL_HANDLE, file};
        if (waker.gate)
            relay(waker.gate, VK_NULL_HANDLE, 1, kind ? source : fences[0]);
        pthread_t thread;
        assert_int_equal(pthread_create(&thread, NULL, wake_sleeper, &waker), 0);
        alarm(SECONDS_BEFORE_HUNG);
        VK(vkWaitForFences(gpu.device, 3, fences, false, UINT64_MAX));
        pthread_join(thread, NULL);
        alarm(0);
        for (uint32_t index = 0; index < 3; index++)
            assert_int_equal(vkGetFenceStatus(gpu.device, fences[index]),
                             index == kind ? VK_SUCCESS : VK_NOT_READY);
        close(file);
    }
}

static void *write_to_sleeper(void *file)
{
    await_lookouts(1);
    eventfd_write(*(int *)file, 1);
    return NULL;
}

TEST(a_queue_waits_for_a_sync_file_and_an_export_for_the_queue)
{
    reopen_gpu(SHARING);
    int file = eventfd(0, EFD_CLOEXEC);
    VkSemaphore before = make_semaphore(VK_SEMAPHORE_TYPE_BINARY),
                after = make_exportable(VK_SEMAPHORE_TYPE_BINARY, SYNC_FILE);
    VkFence fence = make_fence(0);
    VK(import_semaphore(before, SYNC_FILE, dup(file), true));
    relay(before, after, 0, fence);
    assert_int_equal(vkWaitForFences(gpu.device, 1, &fence, true, MILLISECOND), VK_TIMEOUT);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, write_to_sleeper, &file), 0);
    alarm(SECONDS_BEFORE_HUNG);
    assert_int_equal(export_semaphore(after, SYNC_FILE), -1);
    VK(vkGetFenceStatus(gpu.device, fence));
    pthread_join(thread, NULL);
    close(file);

    VK(vkGetFenceStatus(gpu.device, imported_fence(SYNC_FILE_FENCE, -1, true)));
    VK(import_semaphore(before, SYNC_FILE, -1, true));
    relay(before, VK_NULL_HANDLE, 0, VK_NULL_HANDLE);
    VK(vkQueueWaitIdle(gpu.queue));
    alarm(0);
}

TEST(a_bad_file_is_refused_and_stays_open)
{
    reopen_gpu(SHARING);
    tolerate("VUID-VkImportSemaphoreFdInfoKHR");
    VkSemaphore semaphore = make_semaphore(VK_SEMAPHORE_TYPE_BINARY);
    int good = export_semaphore(make_exportable(VK_SEMAPHORE_TYPE_BINARY, OPAQUE), OPAQUE);
    char bytes[256];
    ssize_t size = pread(good, bytes, sizeof bytes, 0);
    int unsealed = memfd_create("copy", MFD_CLOEXEC);
    assert_int_equal(write(unsealed, bytes, size), size);
    const struct {
        int file;
        VkExternalSemaphoreHandleTypeFlagBits type;
    } cases[] = {
        {unsealed, OPAQUE},
        {eventfd(0, EFD_CLOEXEC), OPAQUE},
        {export_semaphore(make_exportable(VK_SEMAPHORE_TYPE_TIMELINE, OPAQUE), OPAQUE), OPAQUE},
        {export_fence(make_exportable_fence()), OPAQUE},
        {open("/dev/null", O_RDWR | O_CLOEXEC), SYNC_FILE},
        {good, SYNC_FILE},
    };
    for (size_t index = 0; index < COUNT_OF(cases); index++) {
        assert_int_equal(import_semaphore(semaphore, cases[index].type, cases[index].file, true),
                         VK_ERROR_INVALID_EXTERNAL_HANDLE);
        assert_int_equal(close(cases[index].file), 0);
        assert_int_equal(import_semaphore(semaphore, cases[index].type, cases[index].file, true),
                         VK_ERROR_INVALID_EXTERNAL_HANDLE);
    }
    assert_int_equal(import_semaphore(semaphore, OPAQUE, -1, true), VK_ERROR_INVALID_EXTERNAL_HANDLE);
}

TEST(a_lost_device_still_signals_what_others_wait_for)
{
    setenv("INLAY_TIMEOUT", "0.1", true);
    reopen_gpu(SHARING);
    unsetenv("INLAY_TIMEOUT");
    tolerate("VUID-vkDestroy"); /* the layer takes everything to be still in use */
    tolerate("VUID-vkCmdWaitEvents-srcStageMask");
    VkSemaphore gate = make_semaphore(VK_SEMAPHORE_TYPE_TIMELINE),
                shared = make_exportable(VK_SEMAPHORE_TYPE_TIMELINE, OPAQUE);
    int file = export_semaphore(shared, OPAQUE);
    VkEvent never;
    VK(vkCreateEvent(gpu.device, &(VkEventCreateInfo){VK_STRUCTURE_TYPE_EVENT_CREATE_INFO}, NULL, &never));
    gpu_own(VK_OBJECT_TYPE_EVENT, never);
    vkCmdWaitEvents(gpu.commands, 1, &never, VK_PIPELINE_STAGE_HOST_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                    0, NULL, 0, NULL, 0, NULL);
    VK(vkEndCommandBuffer(gpu.commands));
    relay(gate, VK_NULL_HANDLE, 1, VK_NULL_HANDLE);
    VK(vkQueueSubmit(gpu.queue, 1,
                     &(VkSubmitInfo){VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, &gpu.commands},
                     VK_NULL_HANDLE));
    relay(VK_NULL_HANDLE, shared, 9, VK_NULL_HANDLE);
    signal_timeline(gate, 1);
    assert_int_equal(vkQueueWaitIdle(gpu.queue), VK_ERROR_DEVICE_LOST);

    reopen_gpu(SHARING);
    VK(wait_for_timeline(imported_timeline(file), 9, 0));
}
