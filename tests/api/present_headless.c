/* The rules of swapchains, on headless surfaces. INLAY_FRAMES shows the pixels. */
#include "present.h"
#include "server.h"

#include <dlfcn.h>

static const VkExtent2D extent = {131, 67};
static VkSurfaceKHR surface;

static int set_up(void **state)
{
    if (scratch_enter(state) || setenv("INLAY_FRAMES", "frames", true) || harness_set_up(state))
        return 1;
    reopen_gpu(PRESENTING("VK_EXT_headless_surface"));
    surface = make_headless_surface();
    return 0;
}

static int tear_down(void **state)
{
    return harness_tear_down(state) | scratch_leave(state);
}

#define HEADLESS_TEST(name) TEST_WITH_FIXTURE(name, set_up, tear_down)

/* Reads and removes the only frame that has been written. */
static const uint32_t *take_frame(void)
{
    glob_t found;
    assert_int_equal(glob("frames/*", 0, NULL, &found), 0);
    assert_int_equal(found.gl_pathc, 1);
    const uint32_t *pixels = read_png(found.gl_pathv[0], extent);
    unlink(found.gl_pathv[0]);
    globfree(&found);
    return pixels;
}

static VkResult acquire(const Swapchain *swapchain, uint64_t timeout, uint32_t *index)
{
    return vkAcquireNextImageKHR(gpu.device, swapchain->handle, timeout, swapchain->acquired, VK_NULL_HANDLE,
                                 index);
}

static VkFence make_fence(void)
{
    VkFence fence;
    VK(vkCreateFence(gpu.device, &(VkFenceCreateInfo){VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, NULL, &fence));
    return gpu_own(VK_OBJECT_TYPE_FENCE, fence);
}

HEADLESS_TEST(frames_hold_the_pixels_of_each_format)
{
    const VkFormat formats[] = {VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB, VK_FORMAT_R8G8B8A8_UNORM};
    for (size_t index = 0; index < COUNT_OF(formats); index++) {
        Swapchain swapchain =
            make_swapchain(.surface = surface, .imageExtent = extent, .imageFormat = formats[index]);
        for (uint32_t frame = 0; frame < 3; frame++) {
            VK(present_pattern(&swapchain, frame));
            assert_int_equal(count_off_pattern(take_frame(), extent, frame), 0);
        }
        gpu_destroy(swapchain.handle);
    }
}

HEADLESS_TEST(no_library_of_a_window_system_is_loaded_for_it)
{
    Swapchain swapchain = make_swapchain(.surface = surface, .imageExtent = extent);
    VK(present_pattern(&swapchain, 0));
    const char *const libraries[] = {"libxcb.so.1", "libX11-xcb.so.1", "libwayland-client.so.0"};
    for (size_t index = 0; index < COUNT_OF(libraries); index++)
        assert_null(dlopen(libraries[index], RTLD_LAZY | RTLD_NOLOAD));
}

HEADLESS_TEST(acquiring_signals_and_ends_when_the_images_run_out)
{
    Swapchain swapchain = make_swapchain(.surface = surface, .imageExtent = extent, .minImageCount = 3);
    assert_int_equal(swapchain.image_count, 3);
    uint32_t index;
    for (uint32_t expected = 0; expected < 3; expected++) {
        VkFence fence = make_fence();
        VK(vkAcquireNextImageKHR(gpu.device, swapchain.handle, 0, VK_NULL_HANDLE, fence, &index));
        assert_int_equal(index, expected);
        VK(vkWaitForFences(gpu.device, 1, &fence, true, 0));
    }
    assert_int_equal(acquire(&swapchain, 0, &index), VK_NOT_READY);
    assert_int_equal(acquire(&swapchain, 1000, &index), VK_TIMEOUT);
}

/* The second present is ready, but must not pass the first. It also acquires with a semaphore whose last wait
 * is still queued, as many programs wrongly do. */
HEADLESS_TEST(a_present_waits_on_the_queue_and_not_in_the_call)
{
    tolerate("VUID-vkAcquireNextImageKHR-semaphore");
    tolerate("VUID-vkSetEvent");
    tolerate("QueueForwardProgress");
    Swapchain swapchain = make_swapchain(.surface = surface, .imageExtent = extent);
    for (uint32_t index = 0; index < swapchain.image_count; index++) {
        VK(present_pattern(&swapchain, index));
        take_frame();
    }
    VkEvent event = stall_on_event(swapchain.drawn);
    uint32_t index;
    for (uint32_t count = 0; count < swapchain.image_count; count++) {
        VK(acquire(&swapchain, 0, &index));
        const VkSemaphore waits[] = {swapchain.acquired, swapchain.drawn};
        VkPresentInfoKHR present = {
            VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, NULL, count ? 1 : 2, waits, 1, &swapchain.handle, &index};
        VK(vkQueuePresentKHR(gpu.queue, &present));
    }
    VkResult while_blocked =
        vkAcquireNextImageKHR(gpu.device, swapchain.handle, 1000, VK_NULL_HANDLE, make_fence(), &index);
    size_t written_early = count_files("frames/*");
    VK(vkSetEvent(gpu.device, event));
    VK(vkQueueWaitIdle(gpu.queue));
    assert_int_equal(while_blocked, VK_TIMEOUT);
    assert_int_equal(written_early, 0);
    assert_int_equal(count_files("frames/*"), swapchain.image_count);
}

HEADLESS_TEST(finished_images_pass_a_stalled_queue)
{
    tolerate("VUID-vkSetEvent");
    Swapchain swapchain = make_swapchain(.surface = surface, .imageExtent = extent);
    expect_presents_during_stalls(&swapchain);
    assert_int_equal(count_files("frames/*"), (1 + 4 * 2) * swapchain.image_count);
}

static void present_clear(const Swapchain *swapchain, uint32_t index, VkImage handle, VkFormat view_format)
{
    Image image = {
        handle, VK_NULL_HANDLE, view_format, VK_IMAGE_ASPECT_COLOR_BIT, extent.width, extent.height, 1, 1, 1};
    image.view = make_view(image, .viewType = VK_IMAGE_VIEW_TYPE_2D);
    change_layout(handle, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    begin_rendering(.colors[0] = {image, .clear.color.float32 = {1, 0.2F, 0, 0}}); /* frames drop alpha */
    end_rendering();
    change_layout(handle, VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    VK(submit_and_present(swapchain, index));
}

HEADLESS_TEST(a_mutable_swapchain_is_drawn_to_as_srgb)
{
    VkImageFormatListCreateInfo list = {VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO, NULL, 2,
                                        (VkFormat[]){VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB}};
    Swapchain swapchain = make_swapchain(.pNext = &list, .flags = VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR,
                                         .surface = surface, .imageExtent = extent);
    uint32_t index;
    VK(acquire(&swapchain, UINT64_MAX, &index));
    present_clear(&swapchain, index, swapchain.images[index], VK_FORMAT_B8G8R8A8_SRGB);
    assert_int_equal(take_frame()[extent.width * extent.height - 1], 0xffff7c00);
}

HEADLESS_TEST(an_image_can_be_bound_to_a_swapchain_s_memory)
{
    Swapchain swapchain = make_swapchain(.surface = surface, .imageExtent = extent);
    VK(present_pattern(&swapchain, 0));
    take_frame();
    uint32_t index;
    VK(acquire(&swapchain, UINT64_MAX, &index));
    VkImageCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .pNext = &(VkImageSwapchainCreateInfoKHR){VK_STRUCTURE_TYPE_IMAGE_SWAPCHAIN_CREATE_INFO_KHR, NULL,
                                                  swapchain.handle},
        .imageType = VK_IMAGE_TYPE_2D,
        .format = swapchain.format,
        .extent = {extent.width, extent.height, 1},
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = 1,
        .usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
    };
    VkImage alias;
    VK(vkCreateImage(gpu.device, &info, NULL, &alias));
    gpu_own(VK_OBJECT_TYPE_IMAGE, alias);
    VkBindImageMemorySwapchainInfoKHR place = {VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR, NULL,
                                               swapchain.handle, index};
    VK(vkBindImageMemory2(gpu.device, 1,
                          &(VkBindImageMemoryInfo){VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, &place, alias}));
    present_clear(&swapchain, index, alias, swapchain.format);
    assert_int_equal(take_frame()[extent.width * extent.height - 1], 0xffff3300);
}

HEADLESS_TEST(a_retired_swapchain_presents_what_was_acquired_and_no_more)
{
    tolerate("VUID-vkAcquireNextImageKHR-swapchain-01285");
    Swapchain old = make_swapchain(.surface = surface, .imageExtent = extent);
    uint32_t index;
    VK(acquire(&old, UINT64_MAX, &index));
    Swapchain new = make_swapchain(.surface = surface, .imageExtent = extent, .oldSwapchain = old.handle);
    present_clear(&old, index, old.images[index], old.format);
    assert_int_equal(take_frame()[0], 0xffff3300);
    assert_int_equal(acquire(&old, 0, &index), VK_ERROR_OUT_OF_DATE_KHR);
    VK(present_pattern(&new, 1));
    assert_int_equal(count_off_pattern(take_frame(), extent, 1), 0);
}

HEADLESS_TEST(the_second_queries_and_those_of_device_groups_agree_with_the_first)
{
    VkPhysicalDeviceSurfaceInfo2KHR info = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SURFACE_INFO_2_KHR,
                                            .surface = surface};
    VkSurfaceCapabilities2KHR second = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_2_KHR};
    VkSurfaceCapabilitiesKHR first = capabilities_of(surface);
    VK(vkGetPhysicalDeviceSurfaceCapabilities2KHR(gpu.physical_device, &info, &second));
    assert_memory_equal(&first, &second.surfaceCapabilities, sizeof first);
    assert_int_equal(first.currentExtent.width, UINT32_MAX);

    uint32_t count;
    VkSurfaceFormat2KHR format = {VK_STRUCTURE_TYPE_SURFACE_FORMAT_2_KHR};
    VK(vkGetPhysicalDeviceSurfaceFormats2KHR(gpu.physical_device, &info, &count, NULL));
    assert_int_equal(count, 4);
    count = 1;
    assert_int_equal(vkGetPhysicalDeviceSurfaceFormats2KHR(gpu.physical_device, &info, &count, &format),
                     VK_INCOMPLETE);
    assert_int_equal(format.surfaceFormat.format, VK_FORMAT_B8G8R8A8_SRGB);

    VkDeviceGroupPresentCapabilitiesKHR group = {VK_STRUCTURE_TYPE_DEVICE_GROUP_PRESENT_CAPABILITIES_KHR};
    VkDeviceGroupPresentModeFlagsKHR modes;
    VK(vkGetDeviceGroupPresentCapabilitiesKHR(gpu.device, &group));
    VK(vkGetDeviceGroupSurfacePresentModesKHR(gpu.device, surface, &modes));
    assert_words(group.presentMask, 1, 0);
    assert_int_equal(modes, VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR);
    assert_int_equal(group.modes, modes);
}

static void open_in_full(void)
{
    reopen_gpu(PRESENTING_IN_FULL("VK_EXT_headless_surface"));
    surface = make_headless_surface();
}

HEADLESS_TEST(a_present_s_id_and_fence_wait_for_its_semaphore)
{
    open_in_full();
    Swapchain swapchain = make_swapchain(.surface = surface, .imageExtent = extent,
                                         .flags = VK_SWAPCHAIN_CREATE_PRESENT_ID_2_BIT_KHR |
                                                  VK_SWAPCHAIN_CREATE_PRESENT_WAIT_2_BIT_KHR);
    for (uint32_t frame = 0; frame < swapchain.image_count; frame++)
        VK(present_pattern(&swapchain, frame));
    tolerate("VUID-vkSetEvent");
    VkEvent event = stall_on_event(swapchain.drawn);
    uint32_t index;
    VK(acquire(&swapchain, 0, &index));
    VkFence fence = make_fence();
    VkSwapchainPresentFenceInfoKHR fences = {VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_FENCE_INFO_KHR, NULL, 1,
                                             &fence};
    VkPresentId2KHR ids = {VK_STRUCTURE_TYPE_PRESENT_ID_2_KHR, &fences, 1, &(uint64_t){UINT64_MAX}};
    const VkSemaphore waits[] = {swapchain.acquired, swapchain.drawn};
    VK(vkQueuePresentKHR(gpu.queue, &(VkPresentInfoKHR){VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, &ids, 2, waits, 1,
                                                        &swapchain.handle, &index}));
    VkPresentWait2InfoKHR wait = {VK_STRUCTURE_TYPE_PRESENT_WAIT_2_INFO_KHR, NULL, UINT64_MAX, 1000000};
    VkResult id_before = GPU_COMMAND(vkWaitForPresent2KHR)(gpu.device, swapchain.handle, &wait);
    VkResult fence_before = vkGetFenceStatus(gpu.device, fence);
    VK(vkSetEvent(gpu.device, event));
    assert_int_equal(id_before, VK_TIMEOUT);
    assert_int_equal(fence_before, VK_NOT_READY);

    wait.timeout = UINT64_MAX;
    VK(GPU_COMMAND(vkWaitForPresent2KHR)(gpu.device, swapchain.handle, &wait));
    assert_int_equal(count_files("frames/*"), swapchain.image_count + 1);
    VK(vkWaitForFences(gpu.device, 1, &fence, true, UINT64_MAX));
}

HEADLESS_TEST(released_images_are_acquired_again_first)
{
    open_in_full();
    Swapchain swapchain = make_swapchain(.surface = surface, .imageExtent = extent, .minImageCount = 4);
    uint32_t indices[6];
    for (uint32_t turn = 0; turn < COUNT_OF(indices); turn++) {
        VkFence fence = make_fence();
        VK(vkAcquireNextImageKHR(gpu.device, swapchain.handle, 0, VK_NULL_HANDLE, fence, &indices[turn]));
        VK(vkWaitForFences(gpu.device, 1, &fence, true, 0));
        VkReleaseSwapchainImagesInfoKHR release = {VK_STRUCTURE_TYPE_RELEASE_SWAPCHAIN_IMAGES_INFO_KHR, NULL,
                                                   swapchain.handle, 2, (uint32_t[]){2, 0}};
        if (turn == 2)
            VK(GPU_COMMAND(vkReleaseSwapchainImagesKHR)(gpu.device, &release));
    }
    assert_words(indices, 0, 1, 2, 2, 0, 3);
}

HEADLESS_TEST(the_mode_asked_about_leads_its_compatible_ones)
{
    open_in_full();
    VkSurfacePresentModeKHR asked = {VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_KHR, NULL,
                                     VK_PRESENT_MODE_FIFO_LATEST_READY_KHR};
    VkPhysicalDeviceSurfaceInfo2KHR info = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SURFACE_INFO_2_KHR, &asked,
                                            surface};
    VkSwapchainFlagsSurfaceCapabilitiesEXT flags = {
        VK_STRUCTURE_TYPE_SWAPCHAIN_FLAGS_SURFACE_CAPABILITIES_EXT};
    VkSurfacePresentModeCompatibilityKHR compatible = {
        VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_COMPATIBILITY_KHR, &flags};
    VkSurfaceCapabilities2KHR capabilities = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_2_KHR, &compatible};
    VK(vkGetPhysicalDeviceSurfaceCapabilities2KHR(gpu.physical_device, &info, &capabilities));
    assert_int_equal(compatible.presentModeCount, 5);
    assert_true(flags.swapchainSupportedFlags &
                VK_SWAPCHAIN_CREATE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_BIT_EXT);

    VkPresentModeKHR modes[] = {VK_PRESENT_MODE_MAX_ENUM_KHR, VK_PRESENT_MODE_MAX_ENUM_KHR};
    compatible.presentModeCount = 1;
    compatible.pPresentModes = modes;
    VK(vkGetPhysicalDeviceSurfaceCapabilities2KHR(gpu.physical_device, &info, &capabilities));
    assert_words(modes, asked.presentMode, VK_PRESENT_MODE_MAX_ENUM_KHR);
}
