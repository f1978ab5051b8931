/* Swapchains. Their images are ordinary ones, bound to a presenter's memory. */
#include "present/swapchain.h"

#include "debug/check_mode.h"
#include "device/device.h"
#include "present/surface.h"
#include "queues/sync.h"
#include "resources/image.h"

static VkImageCreateFlags image_flags(VkSwapchainCreateFlagsKHR flags)
{
    VkImageCreateFlags image = 0;
    if (flags & VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR)
        image |= VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_EXTENDED_USAGE_BIT;
    if (flags & VK_SWAPCHAIN_CREATE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_BIT_EXT)
        image |= VK_IMAGE_CREATE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_BIT_EXT;
    return image;
}

static VkResult create_images(VkDevice device, const VkSwapchainCreateInfoKHR *info,
                              const VkAllocationCallbacks *allocator, VkSwapchainKHR swapchain)
{
    VkImageCreateInfo image = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .flags = image_flags(info->flags),
        .imageType = VK_IMAGE_TYPE_2D,
        .format = info->imageFormat,
        .extent = {info->imageExtent.width, info->imageExtent.height, 1},
        .mipLevels = 1,
        .arrayLayers = info->imageArrayLayers,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .usage = info->imageUsage,
    };
    VkResult result = VK_SUCCESS;
    for (uint32_t index = 0; index < swapchain->image_count && result == VK_SUCCESS; index++)
        result = inlay_CreateImage(device, &image, allocator, &swapchain->images[index]);
    return result;
}

static VkResult create_presenter(VkDevice device, const VkSwapchainCreateInfoKHR *info,
                                 VkSwapchainKHR swapchain)
{
    const PlaneLayout *layout = &swapchain->images[0]->planes[0].layout;
    const VkSwapchainPresentScalingCreateInfoKHR *scaling =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_SCALING_CREATE_INFO_KHR);
    PresenterInfo presenter = {
        .window = surface_window(info->surface),
        .shape = plane_surface(layout, NULL, 0),
        .image_bytes = plane_size(layout),
        .image_count = swapchain->image_count,
        .mode = info->presentMode,
        .opaque = info->compositeAlpha == VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
        .any_window_extent = scaling && scaling->scalingBehavior,
        .settings = device->settings,
        .monitor = &device->monitor,
    };
    VkResult result = presenter_create(&presenter, &swapchain->presenter);
    for (uint32_t index = 0; index < swapchain->image_count && result == VK_SUCCESS; index++)
        swapchain->images[index]->planes[0].address = presenter_memory(swapchain->presenter, index);
    for (uint32_t index = 0; is_checked(device) && index < swapchain->image_count; index++)
        check_note_swapchain_image(device, swapchain->images[index], true);
    return result;
}

/* A server would answer images that it cannot read by closing the application's connection. */
static bool window_takes(const WindowInfo *window, const VkSwapchainCreateInfoKHR *info)
{
    VkExtent2D extent = info->imageExtent;
    bool has_format = false;
    for (uint32_t index = 0; index < window->format_count; index++)
        has_format |= window->formats[index] == info->imageFormat;
    return has_format && info->minImageCount <= MAX_SWAPCHAIN_IMAGES &&
           MIN(extent.width, extent.height) > 0 && MAX(extent.width, extent.height) <= MAX_IMAGE_SIDE;
}

VkResult inlay_CreateSwapchainKHR(VkDevice device, const VkSwapchainCreateInfoKHR *info,
                                  const VkAllocationCallbacks *allocator, VkSwapchainKHR *handle)
{
    if (info->oldSwapchain) /* even if the new one cannot be made */
        presenter_retire(info->oldSwapchain->presenter);
    WindowInfo window;
    VkResult result = monitor_status(&device->monitor);
    if (result == VK_SUCCESS)
        result = window_describe(surface_window(info->surface), &window);
    if (result != VK_SUCCESS)
        return result;
    if (!window_takes(&window, info))
        return VK_ERROR_INITIALIZATION_FAILED;

    VkSwapchainKHR swapchain = object_create(device, allocator, sizeof *swapchain);
    if (!swapchain)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    swapchain->image_count = MAX(info->minImageCount, window.min_images);
    result = create_images(device, info, allocator, swapchain);
    if (result == VK_SUCCESS)
        result = create_presenter(device, info, swapchain);
    if (result == VK_SUCCESS)
        *handle = swapchain;
    else
        inlay_DestroySwapchainKHR(device, swapchain, allocator);
    return result;
}

void inlay_DestroySwapchainKHR(VkDevice device, VkSwapchainKHR swapchain,
                               const VkAllocationCallbacks *allocator)
{
    if (!swapchain)
        return;
    for (uint32_t index = 0; is_checked(device) && index < swapchain->image_count; index++)
        check_note_swapchain_image(device, swapchain->images[index], false);
    presenter_destroy(swapchain->presenter);
    for (uint32_t index = 0; index < swapchain->image_count; index++)
        inlay_DestroyImage(device, swapchain->images[index], allocator);
    object_destroy(device, allocator, swapchain);
}

VkResult inlay_GetSwapchainImagesKHR(VkDevice device, VkSwapchainKHR swapchain, uint32_t *count,
                                     VkImage *images)
{
    VkResult result = enumerate(swapchain->image_count, count, images);
    if (images)
        memcpy(images, swapchain->images, *count * sizeof *images);
    return result;
}

VkResult inlay_AcquireNextImageKHR(VkDevice device, VkSwapchainKHR swapchain, uint64_t timeout,
                                   VkSemaphore semaphore, VkFence fence, uint32_t *index)
{
    VkResult result = presenter_acquire(swapchain->presenter, timeout, index);
    if (result != VK_SUCCESS && result != VK_SUBOPTIMAL_KHR)
        return result;
    if (semaphore)
        point_signal(&device->monitor, semaphore_next_signal(semaphore, 0));
    if (fence)
        point_signal(&device->monitor, fence_point(fence));
    return result;
}

VkResult inlay_AcquireNextImage2KHR(VkDevice device, const VkAcquireNextImageInfoKHR *info, uint32_t *index)
{
    return inlay_AcquireNextImageKHR(device, info->swapchain, info->timeout, info->semaphore, info->fence,
                                     index);
}

VkResult inlay_ReleaseSwapchainImagesKHR(VkDevice device, const VkReleaseSwapchainImagesInfoKHR *info)
{
    for (uint32_t left = info->imageIndexCount; left-- > 0;) /* so that they come back in this order */
        presenter_release(info->swapchain->presenter, info->pImageIndices[left]);
    return VK_SUCCESS;
}

/* Every surface is in sRGB, so no window system has a use for this. The extension leaves its use open. */
void inlay_SetHdrMetadataEXT(VkDevice device, uint32_t count, const VkSwapchainKHR *swapchains,
                             const VkHdrMetadataEXT *metadata)
{
}
