/* The interface to the Vulkan loader. This is linked twice: for the system's loader, and for a current one.
 */
#include "scratch.h"
#include "workload.h"

#include <dlfcn.h>
#include <vulkan/vk_icd.h>

static PFN_vk_icdGetInstanceProcAddr open_driver(void)
{
    void *driver = dlopen(DRIVER, RTLD_LAZY);
    assert_non_null(driver);
    return dlsym(driver, "vk_icdGetInstanceProcAddr");
}

static uint32_t negotiate(uint32_t version)
{
    PFN_vkVoidFunction function = open_driver()(NULL, "vk_icdNegotiateLoaderICDInterfaceVersion");
    assert_non_null(function);
    assert_int_equal(((PFN_vk_icdNegotiateLoaderICDInterfaceVersion)function)(&version), VK_SUCCESS);
    return version;
}

UNIT_TEST(the_interface_is_the_newest_that_both_know)
{
    assert_int_equal(negotiate(5), 5);
    assert_int_equal(negotiate(7), 7);
    assert_int_equal(negotiate(100), 7);
}

UNIT_TEST(the_interface_needs_only_one_export)
{
    assert_non_null(open_driver()(NULL, "vk_icdGetPhysicalDeviceProcAddr"));
    assert_null(open_driver()(NULL, "vk_icdEnumerateAdapterPhysicalDevices")); /* of Windows */
    assert_null(open_driver()(NULL, NULL));
}

UNIT_TEST(a_program_may_bring_the_driver_itself)
{
    uint32_t loader_version;
    assert_int_equal(vkEnumerateInstanceVersion(&loader_version), VK_SUCCESS);
    if (loader_version < VK_API_VERSION_1_4) /* Debian 12's lacks the extension */
        skip();
    VkDirectDriverLoadingInfoLUNARG driver = {VK_STRUCTURE_TYPE_DIRECT_DRIVER_LOADING_INFO_LUNARG,
                                              .pfnGetInstanceProcAddr = open_driver()};
    VkDirectDriverLoadingListLUNARG list = {VK_STRUCTURE_TYPE_DIRECT_DRIVER_LOADING_LIST_LUNARG,
                                            .mode = VK_DIRECT_DRIVER_LOADING_MODE_EXCLUSIVE_LUNARG,
                                            .driverCount = 1, .pDrivers = &driver};
    setenv("INLAY_CACHE", "off", true);
    open_plain_gpu_with(
        "no-manifest.json",
        (GpuOptions){.instance_extensions = {"VK_LUNARG_direct_driver_loading"}, .instance_chain = &list});
    assert_non_null(strstr(gpu.properties.deviceName, "Inlay"));
    run_compute_workload();
    gpu_close();
}

UNIT_TEST(the_commands_of_vulkan_1_4_pass_through)
{
    open_plain_gpu_with(INLAY_MANIFEST, (GpuOptions){.api_version = VK_API_VERSION_1_4});
    assert_int_equal(VK_API_VERSION_MINOR(gpu.properties.apiVersion), 4);
    Buffer buffer = make_buffer(.size = 8, .data = (uint32_t[]){3, 4});
    VK(GPU_COMMAND(vkUnmapMemory2)(
        gpu.device, &(VkMemoryUnmapInfo){VK_STRUCTURE_TYPE_MEMORY_UNMAP_INFO, .memory = buffer.memory}));
    VkMemoryMapInfo second_word = {VK_STRUCTURE_TYPE_MEMORY_MAP_INFO, .memory = buffer.memory, .offset = 4,
                                   .size = 4};
    VK(GPU_COMMAND(vkMapMemory2)(gpu.device, &second_word, &buffer.data));
    assert_words(buffer.data, 4);
    gpu_close();
}

static VkResult try_manifest(const char *text)
{
    write_file("copy.json", text);
    setenv("VK_DRIVER_FILES", "./copy.json", true);
    VkInstance instance = VK_NULL_HANDLE;
    VkResult result =
        vkCreateInstance(&(VkInstanceCreateInfo){VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO}, NULL, &instance);
    vkDestroyInstance(instance, NULL);
    return result;
}

/* As a 32-bit loader does with the real manifest. */
SCRATCH_TEST(a_loader_passes_over_a_manifest_of_the_other_width)
{
    assert_int_equal(symlink(DRIVER, "libvulkan_inlay.so"), 0);
    char *manifest = strdup(read_file(INLAY_MANIFEST)), *width = strstr(manifest, "\"64\"");
    assert_non_null(width);
    assert_int_equal(try_manifest(manifest), VK_SUCCESS);
    width[1] = '3';
    width[2] = '2';
    assert_int_equal(try_manifest(manifest), VK_ERROR_INCOMPATIBLE_DRIVER);
    free(manifest);
}
