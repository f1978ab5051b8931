/* Surfaces, and what can be presented to them. */
#include "present/surface.h"

#include "device/instance.h"

VkResult surface_create(VkInstance instance, const VkAllocationCallbacks *allocator, NativeWindow window,
                        VkSurfaceKHR *handle)
{
    VkSurfaceKHR surface = host_alloc(instance_allocator(instance, allocator), sizeof *surface,
                                      alignof(struct VkSurfaceKHR_T), VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!surface)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    *surface = (struct VkSurfaceKHR_T){OWN_PLATFORM, window};
    *handle = surface;
    return VK_SUCCESS;
}

VkResult inlay_CreateHeadlessSurfaceEXT(VkInstance instance, const VkHeadlessSurfaceCreateInfoEXT *info,
                                        const VkAllocationCallbacks *allocator, VkSurfaceKHR *handle)
{
    return surface_create(instance, allocator, window_headless(), handle);
}

void inlay_DestroySurfaceKHR(VkInstance instance, VkSurfaceKHR surface,
                             const VkAllocationCallbacks *allocator)
{
    if (surface && surface->platform == OWN_PLATFORM)
        host_free(instance_allocator(instance, allocator), surface);
}

VkResult inlay_GetPhysicalDeviceSurfaceSupportKHR(VkPhysicalDevice physical_device, uint32_t family,
                                                  VkSurfaceKHR surface, VkBool32 *supported)
{
    NativeWindow native = surface_window(surface);
    WindowInfo window = {0};
    VkResult result = native.system ? window_describe(native, &window) : VK_SUCCESS;
    *supported = result == VK_SUCCESS && window.format_count > 0;
    return result;
}

static VkImageUsageFlags supported_usage(const WindowInfo *window)
{
    /* sRGB formats cannot be stored to, but a mutable-format swapchain has views that can. */
    bool stores = window->format_count && format_find(window->formats[0])->bytes == sizeof(uint32_t);
    return VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT |
           VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT |
           (stores ? VK_IMAGE_USAGE_STORAGE_BIT : 0);
}

VkResult inlay_GetPhysicalDeviceSurfaceCapabilitiesKHR(VkPhysicalDevice physical_device, VkSurfaceKHR surface,
                                                       VkSurfaceCapabilitiesKHR *capabilities)
{
    WindowInfo window;
    VkResult result = window_describe(surface_window(surface), &window);
    if (result != VK_SUCCESS)
        return result;
    bool any_extent = window.extent.width == ANY_EXTENT.width;
    *capabilities = (VkSurfaceCapabilitiesKHR){
        .minImageCount = window.min_images,
        .maxImageCount = MAX_SWAPCHAIN_IMAGES,
        .currentExtent = window.extent,
        .minImageExtent = any_extent ? (VkExtent2D){1, 1} : window.extent,
        .maxImageExtent = any_extent ? (VkExtent2D){MAX_IMAGE_SIDE, MAX_IMAGE_SIDE} : window.extent,
        .maxImageArrayLayers = 1,
        .supportedTransforms = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .currentTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .supportedCompositeAlpha = window.alpha_modes,
        .supportedUsageFlags = supported_usage(&window),
    };
    return VK_SUCCESS;
}

VkResult inlay_GetPhysicalDeviceSurfaceCapabilities2KHR(VkPhysicalDevice physical_device,
                                                        const VkPhysicalDeviceSurfaceInfo2KHR *info,
                                                        VkSurfaceCapabilities2KHR *capabilities)
{
    VkSurfaceProtectedCapabilitiesKHR *protection =
        (void *)chain_find(capabilities->pNext, VK_STRUCTURE_TYPE_SURFACE_PROTECTED_CAPABILITIES_KHR);
    if (protection)
        protection->supportsProtected = false;
    return inlay_GetPhysicalDeviceSurfaceCapabilitiesKHR(physical_device, info->surface,
                                                         &capabilities->surfaceCapabilities);
}

VkResult inlay_GetPhysicalDeviceSurfaceFormatsKHR(VkPhysicalDevice physical_device, VkSurfaceKHR surface,
                                                  uint32_t *count, VkSurfaceFormatKHR *formats)
{
    WindowInfo window;
    VkResult result = window_describe(surface_window(surface), &window);
    if (result != VK_SUCCESS)
        return result;
    result = enumerate(window.format_count, count, formats);
    for (uint32_t index = 0; formats && index < *count; index++)
        formats[index] = (VkSurfaceFormatKHR){window.formats[index], VK_COLOR_SPACE_SRGB_NONLINEAR_KHR};
    return result;
}

VkResult inlay_GetPhysicalDeviceSurfaceFormats2KHR(VkPhysicalDevice physical_device,
                                                   const VkPhysicalDeviceSurfaceInfo2KHR *info,
                                                   uint32_t *count, VkSurfaceFormat2KHR *formats)
{
    VkSurfaceFormatKHR plain[MAX_WINDOW_FORMATS];
    VkResult result = inlay_GetPhysicalDeviceSurfaceFormatsKHR(physical_device, info->surface, count,
                                                               formats ? plain : NULL);
    for (uint32_t index = 0; result >= VK_SUCCESS && formats && index < *count; index++)
        formats[index].surfaceFormat = plain[index];
    return result;
}

VkResult inlay_GetPhysicalDeviceSurfacePresentModesKHR(VkPhysicalDevice physical_device, VkSurfaceKHR surface,
                                                       uint32_t *count, VkPresentModeKHR *modes)
{
    WindowInfo window;
    VkResult result = window_describe(surface_window(surface), &window);
    if (result != VK_SUCCESS)
        return result;
    result = enumerate(window.mode_count, count, modes);
    if (modes)
        memcpy(modes, window.modes, *count * sizeof *modes);
    return result;
}

/* ---- A device group has one device, which presents its own images. ---- */

VkResult inlay_GetPhysicalDevicePresentRectanglesKHR(VkPhysicalDevice physical_device, VkSurfaceKHR surface,
                                                     uint32_t *count, VkRect2D *rectangles)
{
    VkSurfaceCapabilitiesKHR capabilities;
    bool exists =
        inlay_GetPhysicalDeviceSurfaceCapabilitiesKHR(physical_device, surface, &capabilities) == VK_SUCCESS;
    VkResult result = enumerate(exists, count, rectangles);
    if (exists && rectangles && *count)
        rectangles[0] = (VkRect2D){.extent = capabilities.maxImageExtent};
    return result;
}

VkResult inlay_GetDeviceGroupPresentCapabilitiesKHR(VkDevice device,
                                                    VkDeviceGroupPresentCapabilitiesKHR *capabilities)
{
    *capabilities =
        (VkDeviceGroupPresentCapabilitiesKHR){capabilities->sType, capabilities->pNext, .presentMask = {1},
                                              .modes = VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR};
    return VK_SUCCESS;
}

VkResult inlay_GetDeviceGroupSurfacePresentModesKHR(VkDevice device, VkSurfaceKHR surface,
                                                    VkDeviceGroupPresentModeFlagsKHR *modes)
{
    *modes = VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR;
    return VK_SUCCESS;
}
