/* Surfaces, and what can be presented to them. */
#include "present/surface.h"

#include "device/instance.h"

/* Memory is always deferred: the system gives an image its pages when they are first touched. */
enum {
    SWAPCHAIN_FLAGS = VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR |
                      VK_SWAPCHAIN_CREATE_DEFERRED_MEMORY_ALLOCATION_BIT_KHR |
                      VK_SWAPCHAIN_CREATE_PRESENT_ID_2_BIT_KHR | VK_SWAPCHAIN_CREATE_PRESENT_WAIT_2_BIT_KHR |
                      VK_SWAPCHAIN_CREATE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_BIT_EXT,
};

static const VkExtent2D least_extent = {1, 1}, greatest_extent = {MAX_IMAGE_SIDE, MAX_IMAGE_SIDE};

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
           VK_IMAGE_USAGE_HOST_TRANSFER_BIT | VK_IMAGE_USAGE_ATTACHMENT_FEEDBACK_LOOP_BIT_EXT |
           (stores ? VK_IMAGE_USAGE_STORAGE_BIT : 0);
}

static VkSurfaceCapabilitiesKHR capabilities_of(const WindowInfo *window)
{
    bool any_extent = window->extent.width == ANY_EXTENT.width;
    return (VkSurfaceCapabilitiesKHR){
        .minImageCount = window->min_images,
        .maxImageCount = MAX_SWAPCHAIN_IMAGES,
        .currentExtent = window->extent,
        .minImageExtent = any_extent ? least_extent : window->extent,
        .maxImageExtent = any_extent ? greatest_extent : window->extent,
        .maxImageArrayLayers = 1,
        .supportedTransforms = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .currentTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .supportedCompositeAlpha = window->alpha_modes,
        .supportedUsageFlags = supported_usage(window),
    };
}

VkResult inlay_GetPhysicalDeviceSurfaceCapabilitiesKHR(VkPhysicalDevice physical_device, VkSurfaceKHR surface,
                                                       VkSurfaceCapabilitiesKHR *capabilities)
{
    WindowInfo window;
    VkResult result = window_describe(surface_window(surface), &window);
    if (result == VK_SUCCESS)
        *capabilities = capabilities_of(&window);
    return result;
}

/* A window either takes its extent from the images or can crop them, so any extent will do. */
static void fill_scaling(const WindowInfo *window, VkSurfacePresentScalingCapabilitiesKHR *scaling)
{
    scaling->supportedPresentScaling = window->crops ? VK_PRESENT_SCALING_ONE_TO_ONE_BIT_KHR : 0;
    scaling->supportedPresentGravityX = window->crops ? VK_PRESENT_GRAVITY_MIN_BIT_KHR : 0;
    scaling->supportedPresentGravityY = scaling->supportedPresentGravityX;
    scaling->minScaledImageExtent = least_extent;
    scaling->maxScaledImageExtent = greatest_extent;
}

/* The mode that was asked about must be in even the shortest list, so it comes first. */
static void fill_compatible_modes(const WindowInfo *window, const VkSurfacePresentModeKHR *asked,
                                  VkSurfacePresentModeCompatibilityKHR *compatible)
{
    VkPresentModeKHR modes[MAX_PRESENT_MODES + 1] = {asked ? asked->presentMode : VK_PRESENT_MODE_FIFO_KHR};
    uint32_t count = 1;
    for (uint32_t index = 0; index < window->mode_count; index++)
        if (window->modes[index] != modes[0])
            modes[count++] = window->modes[index];
    bool is_supported = count == window->mode_count;
    enumerate(is_supported ? count : 1, &compatible->presentModeCount, compatible->pPresentModes);
    if (compatible->pPresentModes)
        memcpy(compatible->pPresentModes, modes, compatible->presentModeCount * sizeof *modes);
}

static void fill_chained(const WindowInfo *window, const VkPhysicalDeviceSurfaceInfo2KHR *info,
                         VkBaseOutStructure *structure)
{
    switch (structure->sType) {
    case VK_STRUCTURE_TYPE_SURFACE_PROTECTED_CAPABILITIES_KHR:
        ((VkSurfaceProtectedCapabilitiesKHR *)structure)->supportsProtected = false;
        break;
    case VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_PRESENT_ID_2_KHR:
        ((VkSurfaceCapabilitiesPresentId2KHR *)structure)->presentId2Supported = true;
        break;
    case VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_PRESENT_WAIT_2_KHR:
        ((VkSurfaceCapabilitiesPresentWait2KHR *)structure)->presentWait2Supported = true;
        break;
    case VK_STRUCTURE_TYPE_SWAPCHAIN_FLAGS_SURFACE_CAPABILITIES_EXT:
        ((VkSwapchainFlagsSurfaceCapabilitiesEXT *)structure)->swapchainSupportedFlags = SWAPCHAIN_FLAGS;
        break;
    case VK_STRUCTURE_TYPE_SURFACE_PRESENT_SCALING_CAPABILITIES_KHR:
        fill_scaling(window, (VkSurfacePresentScalingCapabilitiesKHR *)structure);
        break;
    case VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_COMPATIBILITY_KHR:
        fill_compatible_modes(window, chain_find(info->pNext, VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_KHR),
                              (VkSurfacePresentModeCompatibilityKHR *)structure);
        break;
    default: break;
    }
}

VkResult inlay_GetPhysicalDeviceSurfaceCapabilities2KHR(VkPhysicalDevice physical_device,
                                                        const VkPhysicalDeviceSurfaceInfo2KHR *info,
                                                        VkSurfaceCapabilities2KHR *capabilities)
{
    WindowInfo window;
    VkResult result = window_describe(surface_window(info->surface), &window);
    if (result != VK_SUCCESS)
        return result;
    capabilities->surfaceCapabilities = capabilities_of(&window);
    for_each_chained (structure, capabilities->pNext)
        fill_chained(&window, info, structure);
    return VK_SUCCESS;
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
