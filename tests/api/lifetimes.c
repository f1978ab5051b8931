/* Once the application has seen any sign that work is complete, it may destroy what that work used, so the
 * queue must have written to it by then. One object lives on a read-only page. The queue's write faults, and
 * the handler dawdles before it lets the write through, to give a sign that came too early time to show. */
#include "harness.h"

#include <signal.h>
#include <sys/mman.h>
#include <time.h>

enum { PAGE_BYTES = 4096, DAWDLE_NANOSECONDS = 50 * 1000 * 1000 };

static alignas(PAGE_BYTES) uint8_t page[PAGE_BYTES];
static atomic_bool is_written;
static struct sigaction usual_handler;

static void *give_page(void *user, size_t size, size_t alignment, VkSystemAllocationScope scope)
{
    return size <= PAGE_BYTES ? page : NULL;
}

static void *refuse(void *user, void *old, size_t size, size_t alignment, VkSystemAllocationScope scope)
{
    return NULL;
}

static void keep_page(void *user, void *memory)
{
}

static const VkAllocationCallbacks on_page = {NULL, give_page, refuse, keep_page};

static void on_write(int number)
{
    nanosleep(&(struct timespec){0, DAWDLE_NANOSECONDS}, NULL);
    atomic_store(&is_written, true);
    mprotect(page, PAGE_BYTES, PROT_READ | PROT_WRITE);
}

static void watch_page(void)
{
    atomic_store(&is_written, false);
    assert_int_equal(sigaction(SIGSEGV, &(struct sigaction){.sa_handler = on_write}, &usual_handler), 0);
    assert_int_equal(mprotect(page, PAGE_BYTES, PROT_READ), 0);
}

static void assert_already_written(void)
{
    bool was_written = atomic_load(&is_written);
    VK(vkQueueWaitIdle(gpu.queue));
    sigaction(SIGSEGV, &usual_handler, NULL);
    assert_true(was_written);
}

static VkSemaphore make_semaphore(VkSemaphoreType type, const VkAllocationCallbacks *allocator)
{
    VkSemaphoreTypeCreateInfo kind = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, .semaphoreType = type};
    VkSemaphore semaphore;
    VK(vkCreateSemaphore(gpu.device, &(VkSemaphoreCreateInfo){VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &kind},
                         allocator, &semaphore));
    return allocator ? semaphore : gpu_own(VK_OBJECT_TYPE_SEMAPHORE, semaphore);
}

typedef enum { BY_COUNTER, BY_POLLING, BY_WAITING, WAY_COUNT } Way;

/* Signals a timeline and then the semaphore or the fence, and watches the timeline. */
static void expect_one_sign_for_all(Way way, VkSemaphore semaphore, VkFence fence)
{
    const VkSemaphore signals[] = {make_semaphore(VK_SEMAPHORE_TYPE_TIMELINE, NULL), semaphore};
    const uint64_t values[] = {1, 1};
    uint32_t count = semaphore ? 2 : 1;
    VkTimelineSemaphoreSubmitInfo timelines = {VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
                                               .signalSemaphoreValueCount = count, values};
    VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO, &timelines, .signalSemaphoreCount = count, signals};
    watch_page();
    VK(vkQueueSubmit(gpu.queue, 1, &batch, fence));

    VkSemaphoreWaitInfo wait = {VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, .semaphoreCount = 1, signals, values};
    for (uint64_t seen = 0; !seen;) {
        if (way == BY_COUNTER)
            VK(vkGetSemaphoreCounterValue(gpu.device, signals[0], &seen));
        else
            seen = vkWaitSemaphores(gpu.device, &wait, way == BY_WAITING ? UINT64_MAX : 0) != VK_TIMEOUT;
    }
    assert_already_written();
}

TEST(one_signal_of_a_batch_frees_its_other_semaphores)
{
    for (uint32_t round = 0; round < 2 * WAY_COUNT; round++) {
        VkSemaphore other =
            make_semaphore(round % 2 ? VK_SEMAPHORE_TYPE_TIMELINE : VK_SEMAPHORE_TYPE_BINARY, &on_page);
        expect_one_sign_for_all(round / 2, other, VK_NULL_HANDLE);
        vkDestroySemaphore(gpu.device, other, &on_page);
    }
}

TEST(a_signal_of_the_last_batch_frees_the_fence)
{
    for (Way way = 0; way < WAY_COUNT; way++) {
        VkFence fence;
        VK(vkCreateFence(gpu.device, &(VkFenceCreateInfo){VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, &on_page,
                         &fence));
        expect_one_sign_for_all(way, VK_NULL_HANDLE, fence);
        vkDestroyFence(gpu.device, fence, &on_page);
    }
}

TEST(the_last_query_of_a_pass_frees_the_pools_of_earlier_ones)
{
    VkQueryPoolCreateInfo info = {VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO,
                                  .queryType = VK_QUERY_TYPE_TIMESTAMP, .queryCount = 1};
    VkQueryPool earlier, last = make_query_pool(VK_QUERY_TYPE_TIMESTAMP, 0, 1);
    VK(vkCreateQueryPool(gpu.device, &info, &on_page, &earlier));
    vkResetQueryPool(gpu.device, earlier, 0, 1);
    Image target = make_image(.width = 1, .height = 1);
    Buffer gate = make_buffer(.size = 2 * sizeof(uint32_t));
    Set set = make_set(storage_buffer(gate));
    submit();

    /* The queue also writes to a query as it ends, so the page is watched only once the pass draws. */
    Pipeline pipeline =
        make_graphics_pipeline(.vertex = R"(
        layout(binding = 0) buffer Gate { uint is_drawing, is_watched; };
        void main()
        {
            atomicExchange(is_drawing, 1);
            while (atomicCompSwap(is_watched, 1, 1) == 0);
            gl_PointSize = 1;
        })",
                               .sets = {set.layout}, .points = true,
                               .rasterization.rasterizerDiscardEnable = true, .colors = {target.format});
    bind_pipeline(pipeline);
    bind_set(pipeline, 0, set.handle);
    begin_rendering(.colors[0].image = target);
    vkCmdDraw(gpu.commands, 1, 1, 0, 0);
    vkCmdWriteTimestamp(gpu.commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, earlier, 0);
    vkCmdWriteTimestamp(gpu.commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, last, 0);
    end_rendering();
    VK(vkEndCommandBuffer(gpu.commands));
    VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, &gpu.commands};
    VK(vkQueueSubmit(gpu.queue, 1, &batch, VK_NULL_HANDLE));

    atomic_uint *flags = gate.data;
    while (!atomic_load(&flags[0]))
        sched_yield();
    watch_page();
    atomic_store(&flags[1], 1);
    uint32_t time;
    while (vkGetQueryPoolResults(gpu.device, last, 0, 1, sizeof time, &time, sizeof time, 0) == VK_NOT_READY)
        sched_yield();
    assert_already_written();
    vkDestroyQueryPool(gpu.device, earlier, &on_page);
}

TEST(memory_whose_pages_were_used_before_starts_as_zeros)
{
    enum { BYTES = 1 << 20 };
    const uint8_t *zeros = scratch(BYTES);
    for (int round = 0; round < 40; round++) {
        VkDeviceMemory memory;
        void *data;
        VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
                                     .allocationSize = BYTES - round % 3 * 5000};
        VK(vkAllocateMemory(gpu.device, &info, NULL, &memory));
        VK(vkMapMemory(gpu.device, memory, 0, VK_WHOLE_SIZE, 0, &data));
        assert_true(memcmp(data, zeros, info.allocationSize) == 0);
        memset(data, 0xab, info.allocationSize);
        vkFreeMemory(gpu.device, memory, NULL);
    }
}
