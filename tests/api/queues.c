/* Devices with many queues, or none. */
#include "harness.h"
#include "present.h"
#include "threads.h"

#include <unistd.h>

enum { FAMILY_COUNT = 3, MOST_QUEUES = 16 };

static struct {
    VkQueue handle;
    uint32_t family;
} queues[MOST_QUEUES];
static uint32_t queue_count;

/* Every queue of every family, or none without `with_queues`. */
static VkResult create_device(bool with_queues, VkQueueGlobalPriority priority, bool knows_priorities,
                              VkDevice *device)
{
    static const float priorities[MOST_QUEUES];
    VkQueueFamilyProperties families[FAMILY_COUNT];
    vkGetPhysicalDeviceQueueFamilyProperties(gpu.physical_device, &(uint32_t){FAMILY_COUNT}, families);
    VkDeviceQueueGlobalPriorityCreateInfo global = {
        VK_STRUCTURE_TYPE_DEVICE_QUEUE_GLOBAL_PRIORITY_CREATE_INFO, .globalPriority = priority};
    VkDeviceQueueCreateInfo wanted[FAMILY_COUNT];
    for (uint32_t family = 0; family < FAMILY_COUNT; family++)
        wanted[family] = (VkDeviceQueueCreateInfo){VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                                   &global,
                                                   0,
                                                   family,
                                                   families[family].queueCount,
                                                   priorities};
    VkPhysicalDeviceMaintenance9FeaturesKHR ninth = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_9_FEATURES_KHR, .maintenance9 = true};
    VkPhysicalDeviceVulkan14Features four = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_4_FEATURES, &ninth,
                                             .globalPriorityQuery = knows_priorities, .maintenance5 = true};
    VkPhysicalDeviceVulkan13Features three = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES, &four,
                                              .synchronization2 = true, .maintenance4 = true};
    VkPhysicalDeviceVulkan12Features two = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES, &three,
                                            .timelineSemaphore = true, .bufferDeviceAddress = true};
    VkDeviceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .pNext = &two,
        .queueCreateInfoCount = with_queues ? FAMILY_COUNT : 0,
        .pQueueCreateInfos = wanted,
        .enabledExtensionCount = 2,
        .ppEnabledExtensionNames = (const char *[]){"VK_KHR_maintenance9", "VK_KHR_swapchain"},
    };
    VkResult result = vkCreateDevice(gpu.physical_device, &info, NULL, device);
    queue_count = 0;
    for (uint32_t family = 0; result == VK_SUCCESS && family < info.queueCreateInfoCount; family++) {
        for (uint32_t index = 0; index < families[family].queueCount; index++, queue_count++) {
            queues[queue_count].family = family;
            vkGetDeviceQueue(*device, family, index, &queues[queue_count].handle);
        }
    }
    return result;
}

static VkCommandBuffer begin_commands(VkCommandPool pool)
{
    VkCommandBuffer commands;
    VK(vkAllocateCommandBuffers(gpu.device,
                                &(VkCommandBufferAllocateInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                                               .commandPool = pool, .commandBufferCount = 1},
                                &commands));
    VK(vkBeginCommandBuffer(commands,
                            &(VkCommandBufferBeginInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO}));
    return commands;
}

static VkCommandPool create_pool(uint32_t family)
{
    VkCommandPoolCreateInfo info = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                    .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT, family};
    VkCommandPool pool;
    VK(vkCreateCommandPool(gpu.device, &info, NULL, &pool));
    return pool;
}

/* Gives the kit another device in place of its own. */
static void open_device(bool with_queues, VkQueueGlobalPriority priority)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4, PRESENTING("VK_EXT_headless_surface"));
    vkDestroyCommandPool(gpu.device, gpu.command_pool, NULL);
    vkDestroyDevice(gpu.device, NULL);
    VK(create_device(with_queues, priority, true, &gpu.device));
    gpu.queue = with_queues ? queues[0].handle : VK_NULL_HANDLE;
    gpu.command_pool = with_queues ? create_pool(0) : VK_NULL_HANDLE;
    gpu.commands = with_queues ? begin_commands(gpu.command_pool) : VK_NULL_HANDLE;
}

static void open_all_queues(void)
{
    open_device(true, VK_QUEUE_GLOBAL_PRIORITY_MEDIUM);
}

/* The kit records for this queue from now on. */
static void record_for(uint32_t queue)
{
    gpu.commands = begin_commands(gpu_own(VK_OBJECT_TYPE_COMMAND_POOL, create_pool(queues[queue].family)));
}

static VkSemaphore make_timeline(void)
{
    VkSemaphoreTypeCreateInfo type = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
                                      .semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE};
    VkSemaphore semaphore;
    VK(vkCreateSemaphore(gpu.device, &(VkSemaphoreCreateInfo){VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type},
                         NULL, &semaphore));
    return gpu_own(VK_OBJECT_TYPE_SEMAPHORE, semaphore);
}

/* Submits gpu.commands between two values of a timeline, which may be null. A signal of 0 is none. */
static void submit_to(uint32_t queue, VkSemaphore timeline, uint64_t wait, uint64_t signal)
{
    barrier();
    VK(vkEndCommandBuffer(gpu.commands));
    VkSemaphoreSubmitInfo before = {VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, NULL, timeline, wait,
                                    VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
    VkSemaphoreSubmitInfo after = before;
    after.value = signal;
    VkSubmitInfo2 batch = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO_2,
        .waitSemaphoreInfoCount = timeline != VK_NULL_HANDLE,
        .pWaitSemaphoreInfos = &before,
        .commandBufferInfoCount = 1,
        .pCommandBufferInfos =
            &(VkCommandBufferSubmitInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, NULL, gpu.commands},
        .signalSemaphoreInfoCount = signal != 0,
        .pSignalSemaphoreInfos = &after,
    };
    VK(vkQueueSubmit2(queues[queue].handle, 1, &batch, VK_NULL_HANDLE));
}

static void signal_timeline(VkSemaphore timeline, uint64_t value)
{
    VK(vkSignalSemaphore(gpu.device, &(VkSemaphoreSignalInfo){VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, NULL,
                                                              timeline, value}));
}

static void record_dispatch(uint32_t queue, Pipeline pipeline, Set set, uint32_t groups)
{
    record_for(queue);
    bind_pipeline(pipeline);
    bind_set(pipeline, 0, set.handle);
    vkCmdDispatch(gpu.commands, groups, 1, 1);
}

TEST(the_families_describe_themselves)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4);
    VkQueueFamilyOptimalImageTransferGranularityPropertiesKHR granularity[FAMILY_COUNT];
    VkQueueFamilyOwnershipTransferPropertiesKHR ownership[FAMILY_COUNT];
    VkQueueFamilyGlobalPriorityProperties priorities[FAMILY_COUNT];
    VkQueueFamilyProperties2 families[FAMILY_COUNT];
    for (uint32_t family = 0; family < FAMILY_COUNT; family++) {
        granularity[family] = (VkQueueFamilyOptimalImageTransferGranularityPropertiesKHR){
            VK_STRUCTURE_TYPE_QUEUE_FAMILY_OPTIMAL_IMAGE_TRANSFER_GRANULARITY_PROPERTIES_KHR};
        ownership[family] = (VkQueueFamilyOwnershipTransferPropertiesKHR){
            VK_STRUCTURE_TYPE_QUEUE_FAMILY_OWNERSHIP_TRANSFER_PROPERTIES_KHR, &granularity[family]};
        priorities[family] = (VkQueueFamilyGlobalPriorityProperties){
            VK_STRUCTURE_TYPE_QUEUE_FAMILY_GLOBAL_PRIORITY_PROPERTIES, &ownership[family]};
        families[family] =
            (VkQueueFamilyProperties2){VK_STRUCTURE_TYPE_QUEUE_FAMILY_PROPERTIES_2, &priorities[family]};
    }
    uint32_t count;
    vkGetPhysicalDeviceQueueFamilyProperties2(gpu.physical_device, &count, NULL);
    assert_int_equal(count, FAMILY_COUNT);
    vkGetPhysicalDeviceQueueFamilyProperties2(gpu.physical_device, &count, families);
    VkQueueFlags flags = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT;
    for (uint32_t family = 0; family < FAMILY_COUNT; family++, flags &= flags - 1) {
        assert_int_equal(families[family].queueFamilyProperties.queueFlags,
                         flags | VK_QUEUE_SPARSE_BINDING_BIT);
        assert_words(&granularity[family].optimalImageTransferGranularity, 1, 1, 1);
        assert_int_equal(ownership[family].optimalImageTransferToQueueFamilies, 7);
        assert_words(&priorities[family].priorityCount, 2, VK_QUEUE_GLOBAL_PRIORITY_LOW,
                     VK_QUEUE_GLOBAL_PRIORITY_MEDIUM);
    }
}

/* Each queue copies the word that the one before it wrote. They are submitted last first. */
TEST(work_passes_through_every_queue_with_waits_before_their_signals)
{
    open_all_queues();
    assert_int_equal(queue_count, MOST_QUEUES);
    Buffer words = make_buffer(.size = (MOST_QUEUES + 1) * sizeof(uint32_t));
    VkSemaphore timeline = make_timeline();
    for (uint32_t queue = queue_count; queue-- > 0;) {
        assert_int_equal(count_threads("inlay-queue*"), queue_count - 1 - queue);
        record_for(queue);
        VkBufferCopy onward = {queue * sizeof(uint32_t), (queue + 1) * sizeof(uint32_t), sizeof(uint32_t)};
        vkCmdCopyBuffer(gpu.commands, words.handle, words.handle, 1, &onward);
        submit_to(queue, timeline, queue + 1, queue + 2);
    }
    *(uint32_t *)words.data = 77;
    signal_timeline(timeline, 1);
    VK(vkDeviceWaitIdle(gpu.device));
    assert_int_equal(((uint32_t *)words.data)[MOST_QUEUES], 77);
}

TEST(a_queue_runs_while_another_is_inside_a_shader)
{
    open_all_queues();
    Buffer data = make_buffer(.size = 2 * sizeof(uint32_t));
    Set set = make_set(storage_buffer(data));
    const char *block = "layout(binding = 0) buffer Data { uint ping, pong; };";
    Pipeline first = make_compute_pipeline(
        text("%s void main() { atomicExchange(ping, 1); while (atomicCompSwap(pong, 1, 2) == 0); }", block),
        .sets = {set.layout});
    Pipeline second = make_compute_pipeline(
        text("%s void main() { while (atomicCompSwap(ping, 1, 2) == 0); atomicExchange(pong, 1); }", block),
        .sets = {set.layout});
    record_dispatch(0, first, set, 1);
    submit_to(0, VK_NULL_HANDLE, 0, 0);
    record_dispatch(1, second, set, 1);
    submit_to(1, VK_NULL_HANDLE, 0, 0);
    alarm(SECONDS_BEFORE_HUNG);
    VK(vkDeviceWaitIdle(gpu.device));
    alarm(0);
    assert_words(data.data, 2, 2);
}

/* More queues than the pool has room for runs. Half of them defer their sums, and all use shared memory. */
TEST(atomics_of_all_queues_add_up_in_one_buffer)
{
    enum { GROUPS = 2048, SIZE = 64, BINS = 4 };
    setenv("INLAY_THREADS", "4", true);
    open_all_queues();
    unsetenv("INLAY_THREADS");
    Buffer bins = make_buffer(.size = (BINS + 1) * sizeof(uint32_t));
    Set set = make_set(storage_buffer(bins));
    Pipeline pipelines[2];
    for (uint32_t reads = 0; reads < 2; reads++)
        pipelines[reads] = make_compute_pipeline(text(R"(layout(local_size_x = 64) in;
                    layout(binding = 0) buffer Bins { uint bins[]; };
                    shared uint mine[64];
                    void main()
                    {
                        mine[gl_LocalInvocationIndex] = gl_WorkGroupID.x;
                        barrier();
                        uint before = atomicAdd(bins[mine[63 - gl_LocalInvocationIndex] & 3], 1);
                        %s
                    })",
                                                      reads ? "if (before == 0xffffffffu) bins[4] = 1;" : ""),
                                                 .sets = {set.layout});
    VkSemaphore start = make_timeline();
    uint32_t count = 0;
    for (; queues[count].family < 2; count++) {
        record_dispatch(count, pipelines[count & 1], set, GROUPS);
        submit_to(count, start, 1, 0);
    }
    signal_timeline(start, 1);
    VK(vkDeviceWaitIdle(gpu.device));
    uint32_t each = count * GROUPS * SIZE / BINS;
    assert_words(bins.data, each, each, each, each, 0);
}

/* The second queue is in a shader when the first one's time runs out, and the third is stalled. */
TEST(a_timeout_stops_every_queue_and_every_command_then_fails)
{
    setenv("INLAY_TIMEOUT", "0.5", true);
    open_all_queues();
    unsetenv("INLAY_TIMEOUT");
    tolerate("VUID-vkDestroy"); /* the layer takes everything to be still in use */
    tolerate("VUID-vkFree");
    Swapchain swapchain = make_swapchain(.surface = make_headless_surface(), .imageExtent = {8, 8});
    Set set = make_set(storage_buffer(make_buffer(.size = 2 * sizeof(uint32_t))));
    Pipeline endless = make_compute_pipeline("layout(binding = 0) buffer Data { uint never, count; }; void "
                                             "main() { while (never == 0) atomicAdd(count, 1); }",
                                             .sets = {set.layout});
    VkSemaphore start = make_timeline(), never = make_timeline();
    record_for(2);
    submit_to(2, never, 1, 0);
    for (uint32_t queue = 0; queue < 2; queue++) {
        record_dispatch(queue, endless, set, 1);
        submit_to(queue, start, 1, queue ? 2 : 0);
    }
    signal_timeline(start, 1);

    alarm(SECONDS_BEFORE_HUNG);
    assert_int_equal(vkQueueWaitIdle(queues[2].handle), VK_ERROR_DEVICE_LOST);
    alarm(0);
    uint64_t value;
    uint32_t index;
    const VkResult results[] = {
        vkGetSemaphoreCounterValue(gpu.device, start, &value),
        vkQueueSubmit2(queues[3].handle, 0, NULL, VK_NULL_HANDLE),
        vkQueueWaitIdle(queues[4].handle),
        vkAcquireNextImageKHR(gpu.device, swapchain.handle, 0, swapchain.acquired, VK_NULL_HANDLE, &index),
        vkDeviceWaitIdle(gpu.device),
    };
    for (size_t call = 0; call < COUNT_OF(results); call++)
        assert_int_equal(results[call], VK_ERROR_DEVICE_LOST);
    assert_int_equal(value, 1);
}

TEST(a_low_queue_has_nicer_threads_and_a_high_one_is_refused)
{
    int nicer = MIN(getpriority(PRIO_PROCESS, 0) + 10, PRIO_MAX - 1);
    open_device(true, VK_QUEUE_GLOBAL_PRIORITY_LOW);
    Buffer word = make_buffer(.size = sizeof(uint32_t));
    run_compute("layout(binding = 0) buffer Out { uint word; }; void main() { word = 5; }",
                .bindings = {storage_buffer(word)});
    assert_words(word.data, 5);
    assert_int_not_equal(count_nice_threads("inlay-queue", nicer), 0);
    assert_int_not_equal(count_nice_threads("inlay-worker", nicer), 0);

    VkDevice device;
    assert_int_equal(create_device(true, VK_QUEUE_GLOBAL_PRIORITY_HIGH, true, &device),
                     VK_ERROR_INITIALIZATION_FAILED);
    assert_int_equal(create_device(true, VK_QUEUE_GLOBAL_PRIORITY_REALTIME, false, &device),
                     VK_ERROR_NOT_PERMITTED);
}

TEST(a_device_without_queues_compiles)
{
    open_device(false, VK_QUEUE_GLOBAL_PRIORITY_MEDIUM);
    assert_non_null(make_compute_pipeline("void main() {}").handle);
    VK(vkDeviceWaitIdle(gpu.device));
    assert_int_equal(count_threads("inlay-queue*"), 0);
}

/* The first present waits behind a stall on one queue, and the second is ready on a queue for transfers. */
TEST(presents_keep_their_order_across_queues)
{
    open_all_queues();
    VkSurfaceKHR surface = make_headless_surface();
    VkBool32 supported;
    VK(vkGetPhysicalDeviceSurfaceSupportKHR(gpu.physical_device, FAMILY_COUNT - 1, surface, &supported));
    assert_true(supported);
    Swapchain swapchain = make_swapchain(.surface = surface, .imageExtent = {8, 8});
    for (uint32_t frame = 0; frame < swapchain.image_count; frame++)
        VK(present_pattern(&swapchain, frame));

    tolerate("VUID-vkAcquireNextImageKHR-semaphore");
    tolerate("VUID-vkSetEvent");
    VkEvent event = stall_on_event(swapchain.drawn);
    const VkQueue presenters[] = {queues[1].handle, queues[MOST_QUEUES - 1].handle};
    uint32_t index;
    for (uint32_t turn = 0; turn < 2; turn++) {
        VK(vkAcquireNextImageKHR(gpu.device, swapchain.handle, 0, swapchain.acquired, VK_NULL_HANDLE,
                                 &index));
        const VkSemaphore waits[] = {swapchain.acquired, swapchain.drawn};
        VK(vkQueuePresentKHR(presenters[turn],
                             &(VkPresentInfoKHR){VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, NULL, 2 - turn, waits, 1,
                                                 &swapchain.handle, &index}));
    }
    VkResult while_stalled = vkAcquireNextImageKHR(gpu.device, swapchain.handle, 20000000, swapchain.acquired,
                                                   VK_NULL_HANDLE, &index);
    VK(vkSetEvent(gpu.device, event));
    VK(vkDeviceWaitIdle(gpu.device));
    assert_int_equal(while_stalled, VK_TIMEOUT);
    VK(vkAcquireNextImageKHR(gpu.device, swapchain.handle, 0, swapchain.acquired, VK_NULL_HANDLE, &index));
}
