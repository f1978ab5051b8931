#include "present.h"
#include "harness.h"

#include <unistd.h>

VkSurfaceKHR make_headless_surface(void)
{
    VkHeadlessSurfaceCreateInfoEXT info = {VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
    PFN_vkVoidFunction create = vkGetInstanceProcAddr(gpu.instance, "vkCreateHeadlessSurfaceEXT");
    VkSurfaceKHR surface;
    VK(((PFN_vkCreateHeadlessSurfaceEXT)create)(gpu.instance, &info, NULL, &surface));
    return gpu_own(VK_OBJECT_TYPE_SURFACE_KHR, surface);
}

VkSurfaceCapabilitiesKHR capabilities_of(VkSurfaceKHR surface)
{
    VkSurfaceCapabilitiesKHR capabilities;
    VK(vkGetPhysicalDeviceSurfaceCapabilitiesKHR(gpu.physical_device, surface, &capabilities));
    return capabilities;
}

static VkSemaphore make_semaphore(void)
{
    VkSemaphore semaphore;
    VK(vkCreateSemaphore(gpu.device, &(VkSemaphoreCreateInfo){VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO}, NULL,
                         &semaphore));
    return gpu_own(VK_OBJECT_TYPE_SEMAPHORE, semaphore);
}

Swapchain harness_swapchain(VkSwapchainCreateInfoKHR info)
{
    VkSurfaceCapabilitiesKHR capabilities = capabilities_of(info.surface);
    info.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR;
    info.minImageCount = MAX(info.minImageCount, capabilities.minImageCount);
    info.imageFormat = info.imageFormat ? info.imageFormat : VK_FORMAT_B8G8R8A8_UNORM;
    info.imageExtent = info.imageExtent.width ? info.imageExtent : capabilities.currentExtent;
    info.imageArrayLayers = 1;
    info.imageUsage |= VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
    info.preTransform = capabilities.currentTransform;
    info.compositeAlpha = info.compositeAlpha ? info.compositeAlpha : VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR;

    Swapchain swapchain = {.format = info.imageFormat,
                           info.imageExtent,
                           COUNT_OF(swapchain.images),
                           .acquired = make_semaphore(),
                           .drawn = make_semaphore()};
    for (uint32_t index = 0; index < COUNT_OF(swapchain.finished); index++)
        swapchain.finished[index] = make_semaphore();
    VK(vkCreateSwapchainKHR(gpu.device, &info, NULL, &swapchain.handle));
    gpu_own(VK_OBJECT_TYPE_SWAPCHAIN_KHR, swapchain.handle);
    VK(vkGetSwapchainImagesKHR(gpu.device, swapchain.handle, &swapchain.image_count, NULL));
    VK(vkGetSwapchainImagesKHR(gpu.device, swapchain.handle, &swapchain.image_count, swapchain.images));
    return swapchain;
}

void change_layout(VkImage image, VkImageLayout from, VkImageLayout to)
{
    VkImageMemoryBarrier change = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
        .oldLayout = from,
        .newLayout = to,
        .image = image,
        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1},
    };
    vkCmdPipelineBarrier(gpu.commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                         0, 0, NULL, 0, NULL, 1, &change);
}

VkResult submit_and_present(const Swapchain *swapchain, uint32_t index)
{
    VK(vkEndCommandBuffer(gpu.commands));
    VkSubmitInfo batch = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
        .waitSemaphoreCount = 1,
        .pWaitSemaphores = &swapchain->acquired,
        .pWaitDstStageMask = &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT},
        .commandBufferCount = 1,
        .pCommandBuffers = &gpu.commands,
        .signalSemaphoreCount = 1,
        .pSignalSemaphores = &swapchain->finished[index],
    };
    VK(vkQueueSubmit(gpu.queue, 1, &batch, VK_NULL_HANDLE));
    VkPresentInfoKHR present = {VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
                                swapchain->present_chain,
                                1,
                                &swapchain->finished[index],
                                1,
                                &swapchain->handle,
                                &index};
    VkResult result = vkQueuePresentKHR(gpu.queue, &present);
    VK(vkQueueWaitIdle(gpu.queue));
    VK(vkBeginCommandBuffer(gpu.commands,
                            &(VkCommandBufferBeginInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO}));
    return result;
}

static Buffer pattern_texels(VkFormat format, VkExtent2D extent, uint32_t frame)
{
    Buffer buffer = make_buffer(.size = (VkDeviceSize)extent.width * extent.height * sizeof(uint32_t));
    for (uint32_t index = 0; index < extent.width * extent.height; index++) {
        uint32_t rgb = pattern_at(index % extent.width, index / extent.width, frame);
        if (format == VK_FORMAT_R5G6B5_UNORM_PACK16)
            ((uint16_t *)buffer.data)[index] = (rgb >> 8 & 0xf800) | (rgb >> 5 & 0x7e0) | (rgb >> 3 & 0x1f);
        else
            ((uint32_t *)buffer.data)[index] =
                0xff000000 | (format == VK_FORMAT_R8G8B8A8_UNORM ? __builtin_bswap32(rgb) >> 8 : rgb);
    }
    return buffer;
}

VkResult present_pattern(const Swapchain *swapchain, uint32_t frame)
{
    uint32_t index;
    VkResult result = vkAcquireNextImageKHR(gpu.device, swapchain->handle, UINT64_MAX, swapchain->acquired,
                                            VK_NULL_HANDLE, &index);
    if (result != VK_SUCCESS)
        return result;
    VkImage image = swapchain->images[index];
    VkBufferImageCopy region = {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, .layerCount = 1},
                                .imageExtent = {swapchain->extent.width, swapchain->extent.height, 1}};
    Buffer texels = pattern_texels(swapchain->format, swapchain->extent, frame);
    change_layout(image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    vkCmdCopyBufferToImage(gpu.commands, texels.handle, image, VK_IMAGE_LAYOUT_GENERAL, 1, &region);
    change_layout(image, VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    return submit_and_present(swapchain, index);
}

VkResult present_with_id(Swapchain swapchain, uint32_t frame, uint64_t id)
{
    swapchain.present_chain = &(VkPresentIdKHR){VK_STRUCTURE_TYPE_PRESENT_ID_KHR, NULL, 1, &id};
    return present_pattern(&swapchain, frame);
}

VkResult present_with_damage(Swapchain swapchain, uint32_t frame, uint32_t count,
                             const VkRectLayerKHR *rectangles)
{
    swapchain.present_chain = &(VkPresentRegionsKHR){VK_STRUCTURE_TYPE_PRESENT_REGIONS_KHR, NULL, 1,
                                                     &(VkPresentRegionKHR){count, rectangles}};
    return present_pattern(&swapchain, frame);
}

VkResult wait_for_present(const Swapchain *swapchain, uint64_t id, uint64_t timeout)
{
    return GPU_COMMAND(vkWaitForPresentKHR)(gpu.device, swapchain->handle, id, timeout);
}

static VkSemaphore stall_on_semaphore(void)
{
    VkSemaphoreTypeCreateInfo type = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
                                      .semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE};
    VkSemaphoreSubmitInfo wait = {VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, .value = 1,
                                  VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
    VK(vkCreateSemaphore(gpu.device, &(VkSemaphoreCreateInfo){VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type},
                         NULL, &wait.semaphore));
    VK(vkQueueSubmit2(gpu.queue, 1,
                      &(VkSubmitInfo2){VK_STRUCTURE_TYPE_SUBMIT_INFO_2, .waitSemaphoreInfoCount = 1, &wait},
                      VK_NULL_HANDLE));
    return gpu_own(VK_OBJECT_TYPE_SEMAPHORE, wait.semaphore);
}

VkEvent stall_on_event(VkSemaphore then_signal)
{
    tolerate("VUID-vkCmdWaitEvents-srcStageMask"); /* the host sets it only after the submission */
    VkEvent event;
    VK(vkCreateEvent(gpu.device, &(VkEventCreateInfo){VK_STRUCTURE_TYPE_EVENT_CREATE_INFO}, NULL, &event));
    vkCmdWaitEvents(gpu.commands, 1, &event, VK_PIPELINE_STAGE_HOST_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                    0, NULL, 0, NULL, 0, NULL);
    VK(vkEndCommandBuffer(gpu.commands));
    VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, &gpu.commands,
                          then_signal != VK_NULL_HANDLE, &then_signal};
    VK(vkQueueSubmit(gpu.queue, 1, &batch, VK_NULL_HANDLE));
    return gpu_own(VK_OBJECT_TYPE_EVENT, event);
}

static void present_during_stall(const Swapchain *swapchain, bool on_event, bool with_semaphores)
{
    VkEvent event = on_event ? stall_on_event(VK_NULL_HANDLE) : VK_NULL_HANDLE;
    VkSemaphore timeline = event ? VK_NULL_HANDLE : stall_on_semaphore();

    alarm(SECONDS_BEFORE_HUNG);
    for (uint32_t frame = 0; frame < 2 * swapchain->image_count; frame++) {
        VkSemaphore acquired = with_semaphores ? make_semaphore() : VK_NULL_HANDLE;
        VkFence fence;
        VK(vkCreateFence(gpu.device, &(VkFenceCreateInfo){VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, NULL,
                         &fence));
        gpu_own(VK_OBJECT_TYPE_FENCE, fence);
        uint32_t index;
        VK(vkAcquireNextImageKHR(gpu.device, swapchain->handle, UINT64_MAX, acquired, fence, &index));
        VK(vkWaitForFences(gpu.device, 1, &fence, true, UINT64_MAX));
        VK(vkQueuePresentKHR(gpu.queue,
                             &(VkPresentInfoKHR){VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, NULL, with_semaphores,
                                                 &acquired, 1, &swapchain->handle, &index}));
    }
    alarm(0);

    VkSemaphoreSignalInfo signal = {VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, NULL, timeline, 1};
    VK(event ? vkSetEvent(gpu.device, event) : vkSignalSemaphore(gpu.device, &signal));
    VK(vkQueueWaitIdle(gpu.queue));
    if (event)
        VK(vkBeginCommandBuffer(gpu.commands,
                                &(VkCommandBufferBeginInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO}));
}

void expect_presents_during_stalls(const Swapchain *swapchain)
{
    tolerate("VUID-VkSemaphoreSignalInfo-value"); /* the layer takes an acquired image to end the stall */
    for (uint32_t frame = 0; frame < swapchain->image_count; frame++)
        VK(present_pattern(swapchain, frame));
    for (uint32_t choices = 0; choices < 4; choices++)
        present_during_stall(swapchain, choices & 1, choices & 2);
}
