/* Surfaces that the driver did not make: the loader hands over its own structures for those. */
#include "base.h"
#include "test.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <vulkan/vk_icd.h>

static void *library;
static PFN_vkGetInstanceProcAddr find_command;
static VkInstance instance;
static VkPhysicalDevice physical;
static VkDevice device;

#define COMMAND(name) ((PFN_##name)find_command(instance, #name))

static int open_driver(void **state)
{
    setenv("INLAY_CACHE", "off", true);
    library = dlopen(DRIVER, RTLD_NOW);
    if (!library)
        return 1;
    find_command = (PFN_vkGetInstanceProcAddr)dlsym(library, "vk_icdGetInstanceProcAddr");
    VkInstanceCreateInfo instance_info = {
        VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .enabledExtensionCount = 2,
        (const char *[]){"VK_KHR_surface", "VK_KHR_get_surface_capabilities2"}};
    VkDeviceCreateInfo device_info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &(VkDeviceQueueCreateInfo){VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                                        .queueCount = 1, .pQueuePriorities = &(float){1}},
        .enabledExtensionCount = 1,
        .ppEnabledExtensionNames = (const char *[]){"VK_KHR_swapchain"},
    };
    instance = VK_NULL_HANDLE;
    return COMMAND(vkCreateInstance)(&instance_info, NULL, &instance) ||
           COMMAND(vkEnumeratePhysicalDevices)(instance, &(uint32_t){1}, &physical) ||
           COMMAND(vkCreateDevice)(physical, &device_info, NULL, &device);
}

static int close_driver(void **state)
{
    COMMAND(vkDestroyDevice)(device, NULL);
    COMMAND(vkDestroyInstance)(instance, NULL);
    return dlclose(library);
}

static VkResult try_swapchain(VkSurfaceKHR surface)
{
    VkSwapchainCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
        .surface = surface,
        .minImageCount = 2,
        .imageFormat = VK_FORMAT_B8G8R8A8_UNORM,
        .imageExtent = {8, 8},
        .imageArrayLayers = 1,
        .imageUsage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
        .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
    };
    VkSwapchainKHR swapchain = VK_NULL_HANDLE;
    VkResult result = COMMAND(vkCreateSwapchainKHR)(device, &info, NULL, &swapchain);
    COMMAND(vkDestroySwapchainKHR)(device, swapchain, NULL);
    return result;
}

/* Calls every command that takes a surface. */
static void expect_support(VkSurfaceKHR surface, bool is_supported)
{
    VkBool32 supported = !is_supported;
    assert_int_equal(COMMAND(vkGetPhysicalDeviceSurfaceSupportKHR)(physical, 0, surface, &supported),
                     VK_SUCCESS);
    assert_int_equal(supported, is_supported);

    VkPhysicalDeviceSurfaceInfo2KHR info = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SURFACE_INFO_2_KHR,
                                            .surface = surface};
    VkSurfaceCapabilities2KHR capabilities = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_2_KHR};
    uint32_t count;
    const VkResult results[] = {
        COMMAND(vkGetPhysicalDeviceSurfaceCapabilitiesKHR)(physical, surface,
                                                           &capabilities.surfaceCapabilities),
        COMMAND(vkGetPhysicalDeviceSurfaceCapabilities2KHR)(physical, &info, &capabilities),
        COMMAND(vkGetPhysicalDeviceSurfaceFormatsKHR)(physical, surface, &count, NULL),
        COMMAND(vkGetPhysicalDeviceSurfaceFormats2KHR)(physical, &info, &count, NULL),
        COMMAND(vkGetPhysicalDeviceSurfacePresentModesKHR)(physical, surface, &count, NULL),
        try_swapchain(surface),
    };
    for (size_t index = 0; index < COUNT_OF(results); index++)
        assert_int_equal(results[index], is_supported ? VK_SUCCESS : VK_ERROR_SURFACE_LOST_KHR);

    assert_int_equal(COMMAND(vkGetPhysicalDevicePresentRectanglesKHR)(physical, surface, &count, NULL),
                     VK_SUCCESS);
    assert_int_equal(count, is_supported);
    VkDeviceGroupPresentModeFlagsKHR modes;
    assert_int_equal(COMMAND(vkGetDeviceGroupSurfacePresentModesKHR)(device, surface, &modes), VK_SUCCESS);
    COMMAND(vkDestroySurfaceKHR)(instance, surface, NULL); /* it is not the driver's to free */
}

TEST_WITH_FIXTURE(other_platforms_are_unsupported, open_driver, close_driver)
{
    static const VkIcdWsiPlatform platforms[] = {VK_ICD_WSI_PLATFORM_MIR, VK_ICD_WSI_PLATFORM_DISPLAY,
                                                 VK_ICD_WSI_PLATFORM_DIRECTFB,
                                                 VK_ICD_WSI_PLATFORM_FUCHSIA + 1};
    for (size_t index = 0; index < COUNT_OF(platforms); index++) {
        VkIcdSurfaceDisplay surface;
        memset(&surface, 0x55, sizeof surface);
        surface.base.platform = platforms[index];
        expect_support((VkSurfaceKHR)&surface, false);
    }
}

TEST_WITH_FIXTURE(no_surface_is_unsupported, open_driver, close_driver)
{
    expect_support(VK_NULL_HANDLE, false);
}

TEST_WITH_FIXTURE(the_loader_s_surface_of_a_known_platform_works, open_driver, close_driver)
{
    alignas(void *) VkIcdSurfaceHeadless surface = {{VK_ICD_WSI_PLATFORM_HEADLESS}};
    expect_support((VkSurfaceKHR)&surface, true);
}
