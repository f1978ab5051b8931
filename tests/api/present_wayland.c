/* Wayland surfaces, which fill the output of a headless Weston of the test's own. */
#define VK_USE_PLATFORM_WAYLAND_KHR
#include <vulkan/vulkan.h>

#include "present.h"
#include "server.h"
#include "xdg-shell.h"

enum { WIDTH = 131, HEIGHT = 67 };
static const VkExtent2D extent = {WIDTH, HEIGHT};

static pid_t server;
static struct {
    struct wl_display *display;
    struct wl_compositor *compositor;
    struct wl_subcompositor *subcompositor;
    struct xdg_wm_base *shell;
    struct wl_surface *surface;
    struct xdg_surface *role;
    struct xdg_toplevel *window;
} client;
static VkSurfaceKHR surface;

static void on_global(void *data, struct wl_registry *registry, uint32_t name, const char *interface,
                      uint32_t version)
{
    if (strcmp(interface, wl_compositor_interface.name) == 0)
        client.compositor = wl_registry_bind(registry, name, &wl_compositor_interface,
                                             WL_SURFACE_DAMAGE_BUFFER_SINCE_VERSION);
    if (strcmp(interface, wl_subcompositor_interface.name) == 0)
        client.subcompositor = wl_registry_bind(registry, name, &wl_subcompositor_interface, 1);
    if (strcmp(interface, xdg_wm_base_interface.name) == 0)
        client.shell = wl_registry_bind(registry, name, &xdg_wm_base_interface, 1);
}

static void on_configure(void *configured, struct xdg_surface *role, uint32_t serial)
{
    xdg_surface_ack_configure(role, serial);
    *(bool *)configured = true;
}

static void start_server(const char *folder)
{
    setenv("XDG_RUNTIME_DIR", folder, true);
    setenv("WAYLAND_DISPLAY", "test", true);
    unsetenv("WAYLAND_SOCKET");
    write_file("weston.ini", "[shell]\nstartup-animation=none\npanel-position=none\n");
    /* --debug lets weston-screenshooter in. */
    server = server_start((const char *[]){"weston", "--backend=headless-backend.so", "--use-pixman",
                                           "--debug", text("--config=%s/weston.ini", folder), "--socket=test",
                                           text("--width=%d", WIDTH), text("--height=%d", HEIGHT), NULL});
    while (!(client.display = wl_display_connect(NULL))) {
        if (waitpid(server, NULL, WNOHANG) != 0)
            fail_msg("Weston did not start: %s", read_file("server.log"));
        usleep(10000);
    }
}

static void open_window(void)
{
    static const struct wl_registry_listener globals = {on_global};
    static const struct xdg_surface_listener configures = {on_configure};
    static bool configured;
    struct wl_registry *registry = wl_display_get_registry(client.display);
    wl_registry_add_listener(registry, &globals, NULL);
    assert_true(wl_display_roundtrip(client.display) >= 0);
    wl_registry_destroy(registry);

    client.surface = wl_compositor_create_surface(client.compositor);
    client.role = xdg_wm_base_get_xdg_surface(client.shell, client.surface);
    client.window = xdg_surface_get_toplevel(client.role);
    xdg_surface_add_listener(client.role, &configures, &configured);
    xdg_toplevel_set_fullscreen(client.window, NULL);
    wl_surface_commit(client.surface);
    for (configured = false; !configured;)
        assert_true(wl_display_dispatch(client.display) >= 0);
}

static VkSurfaceKHR make_surface(struct wl_surface *window)
{
    VkWaylandSurfaceCreateInfoKHR info = {VK_STRUCTURE_TYPE_WAYLAND_SURFACE_CREATE_INFO_KHR,
                                          .display = client.display, window};
    VkSurfaceKHR made;
    VK(vkCreateWaylandSurfaceKHR(gpu.instance, &info, NULL, &made));
    return gpu_own(VK_OBJECT_TYPE_SURFACE_KHR, made);
}

static int set_up(void **state)
{
    if (scratch_enter(state) || harness_set_up(state))
        return 1;
    reopen_gpu(PRESENTING_IN_FULL("VK_KHR_wayland_surface"));
    start_server(((ScratchFolder *)*state)->path);
    open_window();
    assert_true(vkGetPhysicalDeviceWaylandPresentationSupportKHR(gpu.physical_device, 0, client.display));
    surface = make_surface(client.surface);
    return 0;
}

static int tear_down(void **state)
{
    int failed = harness_tear_down(state);
    xdg_toplevel_destroy(client.window);
    xdg_surface_destroy(client.role);
    wl_surface_destroy(client.surface);
    xdg_wm_base_destroy(client.shell);
    wl_subcompositor_destroy(client.subcompositor);
    wl_compositor_destroy(client.compositor);
    wl_display_disconnect(client.display);
    server_stop(&server);
    return failed | scratch_leave(state);
}

#define WAYLAND_TEST(name) TEST_WITH_FIXTURE(name, set_up, tear_down)

static void expect_on_screen(uint32_t frame)
{
    assert_true(wl_display_roundtrip(client.display) >= 0);
    child_expect_success(server_start((const char *[]){"weston-screenshooter", NULL}));
    glob_t found;
    assert_int_equal(glob("wayland-screenshot*.png", 0, NULL, &found), 0);
    const uint32_t *pixels = read_png(found.gl_pathv[0], extent);
    unlink(found.gl_pathv[0]);
    globfree(&found);
    assert_int_equal(count_off_pattern(pixels, extent, frame), 0);
}

WAYLAND_TEST(the_output_shows_the_last_frame_in_either_mode_and_after_a_resize)
{
    const struct {
        VkExtent2D extent;
        VkPresentModeKHR mode;
    } steps[] = {{extent, VK_PRESENT_MODE_MAILBOX_KHR},
                 {{64, 32}, VK_PRESENT_MODE_MAILBOX_KHR},
                 {extent, VK_PRESENT_MODE_FIFO_KHR}};
    VkSwapchainKHR old = VK_NULL_HANDLE;
    uint32_t frame = 0;
    for (size_t step = 0; step < COUNT_OF(steps); step++) {
        Swapchain swapchain = make_swapchain(.surface = surface, .imageExtent = steps[step].extent,
                                             .presentMode = steps[step].mode, .oldSwapchain = old);
        if (old)
            gpu_destroy(old);
        for (uint32_t count = 0; count < 2 * swapchain.image_count + 1; count++)
            VK(present_pattern(&swapchain, ++frame));
        if (swapchain.extent.width == WIDTH)
            expect_on_screen(frame);
        old = swapchain.handle;
    }
}

WAYLAND_TEST(a_compositor_that_has_gone_is_a_lost_surface)
{
    Swapchain swapchain =
        make_swapchain(.surface = surface, .imageExtent = extent, .presentMode = VK_PRESENT_MODE_FIFO_KHR);
    VK(present_pattern(&swapchain, 0));
    server_stop(&server);
    assert_int_equal(present_pattern(&swapchain, 1), VK_ERROR_SURFACE_LOST_KHR);
}

WAYLAND_TEST(a_subsurface_goes_on_while_the_compositor_keeps_its_oldest_image)
{
    struct wl_surface *child = wl_compositor_create_surface(client.compositor);
    struct wl_subsurface *role = wl_subcompositor_get_subsurface(client.subcompositor, child, client.surface);
    VkSurfaceKHR own = make_surface(child);
    Swapchain swapchain =
        make_swapchain(.surface = own, .imageExtent = extent, .presentMode = VK_PRESENT_MODE_MAILBOX_KHR);
    for (uint32_t frame = 0; frame < 4 * swapchain.image_count; frame++) {
        uint32_t index;
        VK(vkAcquireNextImageKHR(gpu.device, swapchain.handle, 0, swapchain.acquired, VK_NULL_HANDLE,
                                 &index));
        assert_int_equal(index == 0, frame == 0);
        change_layout(swapchain.images[index], VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
        VK(submit_and_present(&swapchain, index));
        if (frame == 0)
            wl_surface_commit(client.surface);
        assert_true(wl_display_roundtrip(client.display) >= 0);
    }
    gpu_destroy(swapchain.handle);
    gpu_destroy(own);
    wl_subsurface_destroy(role);
    wl_surface_destroy(child);
}

WAYLAND_TEST(finished_images_pass_a_stalled_queue)
{
    tolerate("VUID-vkSetEvent");
    Swapchain swapchain =
        make_swapchain(.surface = surface, .imageExtent = extent, .presentMode = VK_PRESENT_MODE_MAILBOX_KHR);
    expect_presents_during_stalls(&swapchain);
    VK(present_pattern(&swapchain, 9));
    expect_on_screen(9);
}

WAYLAND_TEST(a_present_waits_for_its_semaphore_and_not_for_work_that_runs)
{
    Swapchain swapchain =
        make_swapchain(.surface = surface, .imageExtent = extent, .presentMode = VK_PRESENT_MODE_MAILBOX_KHR);
    for (uint32_t frame = 0; frame < swapchain.image_count; frame++)
        VK(present_pattern(&swapchain, frame));
    Buffer flag = make_buffer(.size = sizeof(uint32_t));
    Set set = make_set(storage_buffer(flag));
    Pipeline spin = make_compute_pipeline(R"(
        layout(binding = 0) buffer Flag { uint is_presented; };
        void main() { while (atomicCompSwap(is_presented, 1, 2) == 0); })",
                                          .sets = {set.layout});
    bind_pipeline(spin);
    bind_set(spin, 0, set.handle);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    VK(vkEndCommandBuffer(gpu.commands));
    VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, &gpu.commands};
    VK(vkQueueSubmit(gpu.queue, 1, &batch, VK_NULL_HANDLE));

    uint32_t index;
    VK(vkAcquireNextImageKHR(gpu.device, swapchain.handle, UINT64_MAX, swapchain.acquired, VK_NULL_HANDLE,
                             &index));
    VkPresentInfoKHR present = {
        VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, NULL, 1, &swapchain.acquired, 1, &swapchain.handle, &index};
    alarm(SECONDS_BEFORE_HUNG);
    VkResult result = vkQueuePresentKHR(gpu.queue, &present);
    alarm(0);
    atomic_store((atomic_uint *)flag.data, 1);
    VK(result);
}

WAYLAND_TEST(a_swapchain_changes_its_mode_and_waits_for_each_present)
{
    const VkPresentModeKHR modes[] = {VK_PRESENT_MODE_FIFO_KHR, VK_PRESENT_MODE_MAILBOX_KHR,
                                      VK_PRESENT_MODE_FIFO_LATEST_READY_KHR};
    VkSwapchainPresentModesCreateInfoKHR all = {VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODES_CREATE_INFO_KHR,
                                                NULL, COUNT_OF(modes), modes};
    Swapchain swapchain =
        make_swapchain(.pNext = &all, .surface = surface, .imageExtent = extent, .presentMode = modes[0]);
    uint64_t id = 1;
    for (; id <= 2 * COUNT_OF(modes); id++) {
        VkSwapchainPresentModeInfoKHR mode = {VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODE_INFO_KHR, NULL, 1,
                                              &modes[id % COUNT_OF(modes)]};
        swapchain.present_chain = &(VkPresentIdKHR){VK_STRUCTURE_TYPE_PRESENT_ID_KHR, &mode, 1, &id};
        VK(present_pattern(&swapchain, id));
        VK(wait_for_present(&swapchain, id, UINT64_MAX));
    }
    assert_int_equal(wait_for_present(&swapchain, id, 1000000), VK_TIMEOUT);
    expect_on_screen(id - 1);
}

/* It has no role, so the compositor never asks it for a frame. */
WAYLAND_TEST(waits_for_the_presents_of_a_hidden_surface_end)
{
    enum { PRESENTS = 40 };
    struct wl_surface *hidden = wl_compositor_create_surface(client.compositor);
    VkSurfaceKHR own = make_surface(hidden);
    Swapchain swapchain =
        make_swapchain(.surface = own, .imageExtent = extent, .presentMode = VK_PRESENT_MODE_MAILBOX_KHR);
    alarm(SECONDS_BEFORE_HUNG);
    for (uint64_t id = 1; id <= PRESENTS; id++)
        VK(present_with_id(swapchain, 0, id));
    VK(wait_for_present(&swapchain, PRESENTS, UINT64_MAX));
    alarm(0);
    gpu_destroy(swapchain.handle);
    gpu_destroy(own);
    wl_surface_destroy(hidden);
}

WAYLAND_TEST(damage_in_pieces_brings_the_whole_frame_up)
{
    Swapchain swapchain =
        make_swapchain(.surface = surface, .imageExtent = extent, .presentMode = VK_PRESENT_MODE_FIFO_KHR);
    VK(present_pattern(&swapchain, 0));
    expect_on_screen(0);
    const VkRectLayerKHR pieces[] = {
        {{0, 0}, {WIDTH, 20}}, {{0, 20}, {31, HEIGHT - 20}}, {{31, 20}, {WIDTH - 31, HEIGHT - 20}}};
    VK(present_with_damage(swapchain, 1, COUNT_OF(pieces), pieces));
    expect_on_screen(1);
}
