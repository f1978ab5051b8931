/* XCB and Xlib windows, on an X server of the test's own. */
#define VK_USE_PLATFORM_XCB_KHR
#define VK_USE_PLATFORM_XLIB_KHR
#include <vulkan/vulkan.h>

#include "present.h"
#include "server.h"

#include <X11/Xlib-xcb.h>

static pid_t server;
static Display *display;
static xcb_connection_t *connection;
static xcb_window_t window;

static int set_up(void **state)
{
    return scratch_enter(state) || harness_set_up(state);
}

static int tear_down(void **state)
{
    int failed = harness_tear_down(state);
    if (display)
        XCloseDisplay(display);
    display = NULL;
    server_stop(&server);
    return failed | scratch_leave(state);
}

#define X11_TEST(name) TEST_WITH_FIXTURE(name, set_up, tear_down)

static void start_server(int depth, bool with_shm)
{
    int pipe_ends[2];
    assert_int_equal(pipe(pipe_ends), 0);
    server = server_start((const char *[]){"Xvfb", "-displayfd", text("%d", pipe_ends[1]), "-screen", "0",
                                           text("320x1100x%d", depth), "-nolisten", "tcp", "-extension",
                                           "GLX", with_shm ? "+extension" : "-extension", "MIT-SHM", NULL});
    close(pipe_ends[1]);
    FILE *answer = fdopen(pipe_ends[0], "r");
    char number[16];
    if (!fgets(number, sizeof number, answer))
        fail_msg("Xvfb did not start: %s", read_file("server.log"));
    fclose(answer);
    XInitThreads();
    display = XOpenDisplay(text(":%ld", strtol(number, NULL, 10)));
    assert_non_null(display);
    connection = XGetXCBConnection(display);
}

static VkSurfaceKHR open_window(VkExtent2D extent, bool through_xlib)
{
    reopen_gpu(PRESENTING_IN_FULL(through_xlib ? "VK_KHR_xlib_surface" : "VK_KHR_xcb_surface"));
    window =
        XCreateSimpleWindow(display, DefaultRootWindow(display), 0, 0, extent.width, extent.height, 0, 0, 0);
    XMapWindow(display, window);
    XSync(display, false);

    VisualID visual = XVisualIDFromVisual(DefaultVisual(display, 0));
    VkSurfaceKHR surface;
    if (through_xlib) {
        VkXlibSurfaceCreateInfoKHR info = {VK_STRUCTURE_TYPE_XLIB_SURFACE_CREATE_INFO_KHR, .dpy = display,
                                           window};
        assert_true(vkGetPhysicalDeviceXlibPresentationSupportKHR(gpu.physical_device, 0, display, visual));
        VK(vkCreateXlibSurfaceKHR(gpu.instance, &info, NULL, &surface));
    } else {
        VkXcbSurfaceCreateInfoKHR info = {VK_STRUCTURE_TYPE_XCB_SURFACE_CREATE_INFO_KHR,
                                          .connection = connection, window};
        assert_true(vkGetPhysicalDeviceXcbPresentationSupportKHR(gpu.physical_device, 0, connection, visual));
        VK(vkCreateXcbSurfaceKHR(gpu.instance, &info, NULL, &surface));
    }
    return gpu_own(VK_OBJECT_TYPE_SURFACE_KHR, surface);
}

static const void *read_window(int16_t x, VkExtent2D extent)
{
    xcb_get_image_cookie_t request = xcb_get_image(connection, XCB_IMAGE_FORMAT_Z_PIXMAP, window, x, 0,
                                                   extent.width, extent.height, UINT32_MAX);
    xcb_get_image_reply_t *reply = xcb_get_image_reply(connection, request, NULL);
    assert_non_null(reply);
    return xcb_get_image_data(gpu_own(VK_OBJECT_TYPE_UNKNOWN, reply));
}

static void expect_frames(const Swapchain *swapchain, VkExtent2D visible)
{
    for (uint32_t frame = 0; frame <= swapchain->image_count; frame++) {
        VK(present_pattern(swapchain, frame));
        assert_int_equal(count_off_pattern(read_window(0, visible), visible, frame), 0);
    }
}

static bool server_maps_the_images(void)
{
    FILE *maps = fopen(text("/proc/%d/maps", (int)server), "r");
    assert_non_null(maps);
    bool found = false;
    for (char line[512]; fgets(line, sizeof line, maps);)
        found |= strstr(line, "inlay-swapchain") != NULL;
    fclose(maps);
    return found;
}

X11_TEST(an_xcb_window_shows_each_frame_from_shared_memory)
{
    start_server(24, true);
    Swapchain swapchain = make_swapchain(.surface = open_window((VkExtent2D){131, 67}, false));
    expect_frames(&swapchain, swapchain.extent);
    assert_true(server_maps_the_images());
    gpu_destroy(swapchain.handle);
    XSync(display, false);
    assert_false(server_maps_the_images());
}

X11_TEST(an_xlib_window_shows_each_frame)
{
    start_server(24, true);
    Swapchain swapchain = make_swapchain(.surface = open_window((VkExtent2D){256, 3}, true));
    expect_frames(&swapchain, swapchain.extent);
    assert_int_equal(XPending(display), 0);
}

X11_TEST(without_shared_memory_a_frame_larger_than_a_request_is_sent_in_parts)
{
    start_server(24, false);
    Swapchain swapchain = make_swapchain(.surface = open_window((VkExtent2D){4100, 1100}, false));
    assert_true(XExtendedMaxRequestSize(display) < 4100L * 1100);
    expect_frames(&swapchain, (VkExtent2D){320, 1100});
    assert_false(server_maps_the_images());
}

X11_TEST(a_screen_of_16_bits_has_its_own_format)
{
    start_server(16, true);
    VkExtent2D extent = {50, 20};
    Swapchain swapchain =
        make_swapchain(.surface = open_window(extent, false), .imageFormat = VK_FORMAT_R5G6B5_UNORM_PACK16);
    VK(present_pattern(&swapchain, 1));
    const uint16_t *pixels = read_window(0, extent);
    assert_int_equal(pattern_at(49, 19, 1), 0xbb6022);
    assert_int_equal(pixels[19 * 50 + 49], 0xbb >> 3 << 11 | 0x60 >> 2 << 5 | 0x22 >> 3);
}

X11_TEST(a_screen_of_30_bits_has_its_own_format)
{
    start_server(30, true);
    Swapchain swapchain = make_swapchain(.surface = open_window((VkExtent2D){50, 20}, false),
                                         .imageFormat = VK_FORMAT_A2R10G10B10_UNORM_PACK32);
    expect_frames(&swapchain, swapchain.extent); /* the pattern's bits, whatever colours they make here */
}

/* The news comes with the answer to a present, so it may take a round of the images. */
static VkResult present_until_refused(const Swapchain *swapchain)
{
    VkResult result = VK_SUCCESS;
    for (uint32_t frame = 0; frame <= swapchain->image_count && result == VK_SUCCESS; frame++)
        result = present_pattern(swapchain, frame);
    return result;
}

X11_TEST(a_resized_window_puts_its_swapchain_out_of_date)
{
    start_server(24, false);
    VkSurfaceKHR surface = open_window((VkExtent2D){131, 67}, true);
    Swapchain old = make_swapchain(.surface = surface);
    expect_frames(&old, old.extent);
    XSetWindowBackground(display, window, 0x123456);
    XResizeWindow(display, window, 200, 90);
    XSync(display, false);
    assert_int_equal(present_until_refused(&old), VK_ERROR_OUT_OF_DATE_KHR);
    /* The padding of the rows has not been drawn. */
    assert_int_equal(*(const uint32_t *)read_window(131, (VkExtent2D){1, 1}) & 0xffffff, 0x123456);

    Swapchain new = make_swapchain(.surface = surface, .oldSwapchain = old.handle);
    assert_words(&new.extent, 200, 90);
    expect_frames(&new, new.extent);
}

X11_TEST(images_acquired_in_a_row_all_come_though_the_window_was_resized)
{
    start_server(24, true);
    Swapchain swapchain =
        make_swapchain(.surface = open_window((VkExtent2D){131, 67}, true), .minImageCount = 3);
    VK(present_pattern(&swapchain, 0));
    XResizeWindow(display, window, 200, 90);
    XSync(display, false);
    for (uint32_t frame = 1; frame < swapchain.image_count; frame++)
        VK(present_pattern(&swapchain, frame));
    uint32_t first, second;
    VK(vkAcquireNextImageKHR(gpu.device, swapchain.handle, UINT64_MAX, swapchain.acquired, NULL, &first));
    assert_int_equal(
        vkAcquireNextImageKHR(gpu.device, swapchain.handle, UINT64_MAX, swapchain.drawn, NULL, &second),
        VK_SUBOPTIMAL_KHR);
    assert_int_equal(second, 1);
    assert_int_equal(submit_and_present(&swapchain, first), VK_ERROR_OUT_OF_DATE_KHR);
}

/* Xlib would end this process over any error that reached it. */
X11_TEST(a_destroyed_window_is_a_lost_surface)
{
    start_server(24, true);
    VkSurfaceKHR surface = open_window((VkExtent2D){131, 67}, true);
    Swapchain swapchain = make_swapchain(.surface = surface);
    XDestroyWindow(display, window);
    XSync(display, false);
    assert_int_equal(present_until_refused(&swapchain), VK_ERROR_SURFACE_LOST_KHR);
    assert_int_equal(vkGetPhysicalDeviceSurfaceCapabilitiesKHR(gpu.physical_device, surface,
                                                               &(VkSurfaceCapabilitiesKHR){0}),
                     VK_ERROR_SURFACE_LOST_KHR);
    gpu_destroy(swapchain.handle);
    XSync(display, false);
}

X11_TEST(acquiring_times_out_while_the_server_has_not_read_the_image)
{
    start_server(24, true);
    Swapchain swapchain = make_swapchain(.surface = open_window((VkExtent2D){131, 67}, false));
    kill(server, SIGSTOP);
    waitpid(server, NULL, WUNTRACED);
    for (uint32_t frame = 0; frame < swapchain.image_count; frame++)
        VK(present_pattern(&swapchain, frame));
    uint32_t index;
    VkResult at_once =
        vkAcquireNextImageKHR(gpu.device, swapchain.handle, 0, swapchain.acquired, NULL, &index);
    VkResult soon =
        vkAcquireNextImageKHR(gpu.device, swapchain.handle, 2000000, swapchain.acquired, NULL, &index);
    kill(server, SIGCONT);
    assert_int_equal(at_once, VK_NOT_READY);
    assert_int_equal(soon, VK_TIMEOUT);
    VK(vkAcquireNextImageKHR(gpu.device, swapchain.handle, UINT64_MAX - 1, swapchain.acquired, NULL, &index));
}

X11_TEST(finished_images_pass_a_stalled_queue)
{
    start_server(24, true);
    Swapchain swapchain = make_swapchain(.surface = open_window((VkExtent2D){131, 67}, false));
    tolerate("VUID-vkSetEvent");
    expect_presents_during_stalls(&swapchain);
    expect_frames(&swapchain, swapchain.extent);
}

/* Against the rules, the second frame differs everywhere. That shows what was sent. */
static void expect_only_damage(bool with_shm)
{
    enum { DOTS = 20 }; /* more than the driver keeps apart */
    start_server(24, with_shm);
    Swapchain swapchain = make_swapchain(.surface = open_window((VkExtent2D){131, 67}, false));
    VkRectLayerKHR damage[DOTS + 1] = {{{100, 10}, {31, 5}}};
    for (int32_t dot = 1; dot <= DOTS; dot++)
        damage[dot] = (VkRectLayerKHR){{2 * dot, 20}, {1, 1}};
    VK(present_with_damage(swapchain, 0, 1, damage));
    assert_int_equal(count_off_pattern(read_window(0, swapchain.extent), swapchain.extent, 0), 0);

    VK(present_with_damage(swapchain, 1, COUNT_OF(damage), damage));
    const uint32_t *pixels = read_window(0, swapchain.extent);
    for (const VkRectLayerKHR *area = damage; area < damage + COUNT_OF(damage); area++) {
        uint32_t x = area->offset.x + area->extent.width - 1, y = area->offset.y + area->extent.height - 1;
        assert_int_equal(pixels[y * swapchain.extent.width + x] & 0xffffff, pattern_at(x, y, 1));
    }
    /* The last six dots become a line. Without shared memory, rows 10 to 20 are sent. */
    assert_int_equal(count_off_pattern(pixels, swapchain.extent, 0), with_shm ? 31 * 5 + 14 + 11 : 131 * 11);
}

X11_TEST(only_damage_is_copied_from_shared_memory)
{
    expect_only_damage(true);
}

X11_TEST(only_damaged_rows_are_sent)
{
    expect_only_damage(false);
}

X11_TEST(a_present_is_not_done_until_the_server_has_drawn_it)
{
    start_server(24, true);
    Swapchain swapchain = make_swapchain(.surface = open_window((VkExtent2D){131, 67}, false));
    VK(present_with_id(swapchain, 0, 5));
    VK(wait_for_present(&swapchain, 5, UINT64_MAX));
    kill(server, SIGSTOP);
    waitpid(server, NULL, WUNTRACED);
    VkResult presented = present_with_id(swapchain, 1, 8);
    VkResult earlier = wait_for_present(&swapchain, 5, 0), stopped = wait_for_present(&swapchain, 8, 2000000);
    kill(server, SIGCONT);
    VK(presented);
    VK(earlier);
    assert_int_equal(stopped, VK_TIMEOUT);
    alarm(SECONDS_BEFORE_HUNG);
    while (wait_for_present(&swapchain, 8, 0) == VK_TIMEOUT)
        usleep(1000);
    alarm(0);
    VK(wait_for_present(&swapchain, 8, 0));
}

X11_TEST(images_of_another_extent_are_shown_one_to_one)
{
    start_server(24, true);
    VkSwapchainPresentScalingCreateInfoKHR scaling = {
        VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_SCALING_CREATE_INFO_KHR, NULL,
        VK_PRESENT_SCALING_ONE_TO_ONE_BIT_KHR, VK_PRESENT_GRAVITY_MIN_BIT_KHR,
        VK_PRESENT_GRAVITY_MIN_BIT_KHR};
    Swapchain swapchain =
        make_swapchain(.pNext = &scaling, .surface = open_window((VkExtent2D){131, 67}, false),
                       .imageExtent = {200, 40});
    expect_frames(&swapchain, (VkExtent2D){131, 40});
}
