/* What the device shares with the host: imported and exported memory, its budget, and a clock. */
#include "harness.h"

#include <sys/mman.h>
#include <unistd.h>

enum { SIZE = 1 << 16 };

static VkResult try_allocate(const void *chain, VkDeviceSize size, VkDeviceMemory *memory)
{
    return vkAllocateMemory(gpu.device,
                            &(VkMemoryAllocateInfo){VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, chain, size},
                            NULL, memory);
}

static VkDeviceMemory allocate(const void *chain)
{
    VkDeviceMemory memory;
    VK(try_allocate(chain, SIZE, &memory));
    return gpu_own(VK_OBJECT_TYPE_DEVICE_MEMORY, memory);
}

static void fill(VkDeviceMemory memory, VkExternalMemoryHandleTypeFlags type, uint32_t word)
{
    VkExternalMemoryBufferCreateInfo external = {VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO, NULL,
                                                 type};
    VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, &external, .size = SIZE,
                               .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer buffer;
    VK(vkCreateBuffer(gpu.device, &info, NULL, &buffer));
    VK(vkBindBufferMemory(gpu.device, gpu_own(VK_OBJECT_TYPE_BUFFER, buffer), memory, 0));
    vkCmdFillBuffer(gpu.commands, buffer, 0, SIZE, word);
    submit();
}

TEST(the_device_writes_to_imported_pages_and_leaves_them_mapped)
{
    reopen_gpu(.extensions = {"VK_EXT_external_memory_host"});
    uint32_t *pages = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_ptr_not_equal(pages, MAP_FAILED);
    VkImportMemoryHostPointerInfoEXT import = {VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT, NULL,
                                               VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT, pages};
    VkDeviceMemory memory = allocate(&import);
    fill(memory, import.handleType, 7);
    gpu_destroy(memory);
    assert_words(pages + SIZE / 4 - 1, 7);
    munmap(pages, SIZE);
}

TEST(an_exported_file_outlives_its_memory)
{
    reopen_gpu(.extensions = {"VK_KHR_external_memory_fd"});
    const VkExternalMemoryHandleTypeFlagBits type = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT;
    VkDeviceMemory exported =
        allocate(&(VkExportMemoryAllocateInfo){VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, NULL, type});
    fill(exported, type, 9);
    VkImportMemoryFdInfoKHR import = {VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR, NULL, type};
    VK(GPU_COMMAND(vkGetMemoryFdKHR)(
        gpu.device, &(VkMemoryGetFdInfoKHR){VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR, NULL, exported, type},
        &import.fd));
    gpu_destroy(exported);

    VkDeviceMemory too_large;
    assert_int_equal(try_allocate(&import, 2 * (VkDeviceSize)SIZE, &too_large),
                     VK_ERROR_INVALID_EXTERNAL_HANDLE);
    void *data;
    VK(vkMapMemory(gpu.device, allocate(&import), SIZE - 4, 4, 0, &data));
    assert_words(data, 9);
}

TEST(a_file_that_could_shrink_is_refused_and_left_open)
{
    reopen_gpu(.extensions = {"VK_KHR_external_memory_fd"});
    VkImportMemoryFdInfoKHR import = {VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR, NULL,
                                      VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT,
                                      memfd_create("unsealed", MFD_CLOEXEC)};
    assert_int_equal(ftruncate(import.fd, 2 * (off_t)SIZE), 0);
    VkDeviceMemory memory;
    assert_int_equal(try_allocate(&import, SIZE, &memory), VK_ERROR_INVALID_EXTERNAL_HANDLE);
    assert_int_equal(close(import.fd), 0);
}

static VkDeviceSize heap_usage(void)
{
    VkPhysicalDeviceMemoryBudgetPropertiesEXT budget = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT};
    VkPhysicalDeviceMemoryProperties2 properties = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2,
                                                    &budget};
    vkGetPhysicalDeviceMemoryProperties2(gpu.physical_device, &properties);
    assert_in_range(budget.heapBudget[0], budget.heapUsage[0] + 1,
                    properties.memoryProperties.memoryHeaps[0].size);
    return budget.heapUsage[0];
}

TEST(the_budget_follows_allocations)
{
    reopen_gpu(.extensions = {"VK_EXT_memory_budget"});
    VkDeviceSize before = heap_usage();
    VkDeviceMemory memory = allocate(NULL);
    assert_int_equal(heap_usage(), before + SIZE);
    gpu_destroy(memory);
    assert_int_equal(heap_usage(), before);
}

static uint64_t device_time(void)
{
    VkCalibratedTimestampInfoEXT info = {VK_STRUCTURE_TYPE_CALIBRATED_TIMESTAMP_INFO_EXT, NULL,
                                         VK_TIME_DOMAIN_DEVICE_EXT};
    uint64_t time, deviation;
    VK(GPU_COMMAND(vkGetCalibratedTimestampsEXT)(gpu.device, 1, &info, &time, &deviation));
    return time;
}

TEST(a_timestamp_lies_between_two_calibrations)
{
    reopen_gpu(.extensions = {"VK_EXT_calibrated_timestamps"});
    VkQueryPool pool = make_query_pool(VK_QUERY_TYPE_TIMESTAMP, 0, 1);
    vkCmdWriteTimestamp(gpu.commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 0);
    uint64_t before = device_time(), written;
    submit();
    VK(vkGetQueryPoolResults(gpu.device, pool, 0, 1, 8, &written, 8, VK_QUERY_RESULT_64_BIT));
    assert_in_range(written, before, device_time());
}
