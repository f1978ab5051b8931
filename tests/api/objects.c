/* What holds for every kind of object: host allocation, private data, and what a device refuses. */
#include <stdlib.h>

#include "harness.h"

typedef struct {
    uint32_t allowed; /* allocations that succeed before the rest fail */
    int live;
} Budget;

static void *budget_allocate(void *user, size_t size, size_t alignment, VkSystemAllocationScope scope)
{
    Budget *budget = user;
    if (!budget->allowed)
        return NULL;
    budget->allowed--;
    budget->live++;
    return aligned_alloc(alignment, ALIGN_UP(size, alignment));
}

static void *budget_reallocate(void *user, void *memory, size_t size, size_t alignment,
                               VkSystemAllocationScope scope)
{
    return memory ? realloc(memory, size) : budget_allocate(user, size, alignment, scope);
}

static void budget_free(void *user, void *memory)
{
    ((Budget *)user)->live -= memory != NULL;
    free(memory);
}

/* Fails each allocation of `use` in turn. It creates something, and destroys it if that succeeded. */
static void fail_each_allocation(VkResult (*use)(const VkAllocationCallbacks *))
{
    for (uint32_t allowed = 0;; allowed++) {
        Budget budget = {allowed};
        VkResult result =
            use(&(VkAllocationCallbacks){&budget, budget_allocate, budget_reallocate, budget_free});
        assert_int_equal(budget.live, 0);
        if (result == VK_SUCCESS && allowed > 0)
            return;
        assert_int_equal(result, VK_ERROR_OUT_OF_HOST_MEMORY);
    }
}

#define DEFINE_USE(Type, create, destroy, ...)                                  \
    static VkResult use_##Type(const VkAllocationCallbacks *callbacks)          \
    {                                                                           \
        Type object;                                                            \
        VkResult result = create(gpu.device, &__VA_ARGS__, callbacks, &object); \
        if (result == VK_SUCCESS)                                               \
            destroy(gpu.device, object, callbacks);                             \
        return result;                                                          \
    }
#define DEFINE_CREATED(Name, TYPE, ...)                   \
    DEFINE_USE(Vk##Name, vkCreate##Name, vkDestroy##Name, \
               (Vk##Name##CreateInfo){VK_STRUCTURE_TYPE_##TYPE##_CREATE_INFO, __VA_ARGS__})

DEFINE_CREATED(Buffer, BUFFER, .size = 4, .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT)
DEFINE_CREATED(Event, EVENT)
DEFINE_CREATED(Fence, FENCE)
DEFINE_CREATED(Semaphore, SEMAPHORE)
DEFINE_CREATED(PipelineCache, PIPELINE_CACHE)
DEFINE_CREATED(PipelineLayout, PIPELINE_LAYOUT)
DEFINE_CREATED(PrivateDataSlot, PRIVATE_DATA_SLOT)
DEFINE_CREATED(QueryPool, QUERY_POOL, .queryCount = 1)
DEFINE_CREATED(RenderPass, RENDER_PASS, .subpassCount = 1, .pSubpasses = &(VkSubpassDescription){0})
DEFINE_USE(VkDeviceMemory, vkAllocateMemory, vkFreeMemory,
           (VkMemoryAllocateInfo){VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .allocationSize = 4})

TEST(creation_survives_each_failed_allocation)
{
    VkResult (*const uses[])(const VkAllocationCallbacks *) = {
        use_VkBuffer,         use_VkEvent,           use_VkFence,     use_VkSemaphore,  use_VkPipelineCache,
        use_VkPipelineLayout, use_VkPrivateDataSlot, use_VkQueryPool, use_VkRenderPass, use_VkDeviceMemory,
    };
    for (size_t index = 0; index < COUNT_OF(uses); index++)
        fail_each_allocation(uses[index]);
}

static VkResult record_many_commands(const VkAllocationCallbacks *callbacks)
{
    VkCommandPool pool;
    VkResult result = vkCreateCommandPool(
        gpu.device, &(VkCommandPoolCreateInfo){VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO}, callbacks, &pool);
    if (result != VK_SUCCESS)
        return result;
    VkCommandBuffer buffers[2] = {gpu.commands, gpu.commands};
    VkCommandBufferAllocateInfo info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = pool,
                                        .commandBufferCount = 2};
    result = vkAllocateCommandBuffers(gpu.device, &info, buffers);
    if (result == VK_SUCCESS) {
        VK(vkBeginCommandBuffer(buffers[0],
                                &(VkCommandBufferBeginInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO}));
        for (uint32_t index = 0; index < 20; index++) {
            vkCmdBeginRendering(buffers[0], &(VkRenderingInfo){VK_STRUCTURE_TYPE_RENDERING_INFO,
                                                               .renderArea.extent = {1, 1}, .layerCount = 1});
            vkCmdEndRendering(buffers[0]);
        }
        result = vkEndCommandBuffer(buffers[0]);
    } else {
        assert_true(!buffers[0] && !buffers[1]);
    }
    vkDestroyCommandPool(gpu.device, pool, callbacks);
    return result;
}

TEST(recording_survives_each_failed_allocation)
{
    fail_each_allocation(record_many_commands);
}

TEST(private_data_ends_with_its_object)
{
    VkPrivateDataSlot slot;
    VkPrivateDataSlotCreateInfo info = {VK_STRUCTURE_TYPE_PRIVATE_DATA_SLOT_CREATE_INFO};
    VK(vkCreatePrivateDataSlot(gpu.device, &info, NULL, &slot));
    /* The second round gets the addresses of the first. */
    for (uint32_t round = 0; round < 2; round++) {
        VkEvent events[100];
        uint64_t data;
        for (uint32_t index = 0; index < COUNT_OF(events); index++) {
            VK(vkCreateEvent(gpu.device, &(VkEventCreateInfo){VK_STRUCTURE_TYPE_EVENT_CREATE_INFO}, NULL,
                             &events[index]));
            vkGetPrivateData(gpu.device, VK_OBJECT_TYPE_EVENT, (uint64_t)events[index], slot, &data);
            assert_int_equal(data, 0);
            VK(vkSetPrivateData(gpu.device, VK_OBJECT_TYPE_EVENT, (uint64_t)events[index], slot, index + 1));
        }
        for (uint32_t index = 0; index < COUNT_OF(events); index++) {
            vkGetPrivateData(gpu.device, VK_OBJECT_TYPE_EVENT, (uint64_t)events[index], slot, &data);
            assert_int_equal(data, index + 1);
            vkDestroyEvent(gpu.device, events[index], NULL);
        }
    }
    vkDestroyPrivateDataSlot(gpu.device, slot, NULL);
}

TEST(new_memory_is_zero_whatever_its_size)
{
    const VkDeviceSize sizes[] = {1, 4096, (128 << 10) - 1, 128 << 10, (2 << 20) + 1};
    for (size_t round = 0; round < 2 * COUNT_OF(sizes); round++) {
        VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
                                     .allocationSize = sizes[round / 2]};
        VkDeviceMemory memory;
        void *bytes;
        VK(vkAllocateMemory(gpu.device, &info, NULL, &memory));
        VK(vkMapMemory(gpu.device, memory, 0, VK_WHOLE_SIZE, 0, &bytes));
        assert_int_equal((uintptr_t)bytes % gpu.properties.limits.minMemoryMapAlignment, 0);
        assert_memory_equal(bytes, scratch(info.allocationSize), info.allocationSize);
        memset(bytes, 0xff, info.allocationSize);
        vkFreeMemory(gpu.device, memory, NULL);
    }
}

static VkResult create_device(VkDeviceCreateInfo info, VkDevice *device)
{
    info.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO;
    info.queueCreateInfoCount = 1;
    info.pQueueCreateInfos = &(VkDeviceQueueCreateInfo){VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                                        .queueCount = 1, .pQueuePriorities = &(float){1}};
    return vkCreateDevice(gpu.physical_device, &info, NULL, device);
}

TEST(refuses_features_that_it_lacks)
{
    tolerate("Loader Message");
    VkDevice device;
    VkPhysicalDeviceVulkan11Features protected = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_FEATURES,
                                                  .protectedMemory = true};
    assert_int_equal(create_device((VkDeviceCreateInfo){.pNext = &protected}, &device),
                     VK_ERROR_FEATURE_NOT_PRESENT);
}

TEST(offers_an_extension_command_only_when_enabled)
{
    const char *extension = VK_KHR_MAINTENANCE1_EXTENSION_NAME;
    for (uint32_t count = 0; count < 2; count++) {
        VkDevice device;
        VK(create_device(
            (VkDeviceCreateInfo){.enabledExtensionCount = count, .ppEnabledExtensionNames = &extension},
            &device));
        assert_int_equal(vkGetDeviceProcAddr(device, "vkTrimCommandPoolKHR") != NULL, count);
        assert_non_null(vkGetDeviceProcAddr(device, "vkTrimCommandPool"));
        vkDestroyDevice(device, NULL);
    }
}

TEST(repeated_properties_agree)
{
    VkPhysicalDeviceSubgroupProperties subgroup = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SUBGROUP_PROPERTIES};
    VkPhysicalDeviceVulkan11Properties core = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_PROPERTIES,
                                               &subgroup};
    vkGetPhysicalDeviceProperties2(
        gpu.physical_device,
        &(VkPhysicalDeviceProperties2){VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &core});
    assert_int_equal(subgroup.subgroupSize, 16);
    assert_int_equal(core.subgroupSize, 16);
    assert_true(subgroup.supportedOperations & VK_SUBGROUP_FEATURE_QUAD_BIT);
    assert_int_equal(subgroup.supportedOperations, core.subgroupSupportedOperations);
}
