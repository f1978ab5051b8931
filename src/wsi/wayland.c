/* Wayland surfaces, through wl_shm: the compositor reads the images themselves. Our objects have an event
 * queue of their own, so the application's listeners never run inside a Vulkan call.
 *
 * The protocol's inline functions would link the library, so requests are marshalled here. */
#include "library.h"
#include "window_system.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <wayland-client.h>

/* clang-format off */
#define WAYLAND_SYMBOLS(X) \
    X(wl_buffer_interface) X(wl_callback_interface) X(wl_registry_interface) X(wl_shm_interface) \
    X(wl_shm_pool_interface) X(wl_display_cancel_read) X(wl_display_create_queue) \
    X(wl_display_dispatch_queue_pending) X(wl_display_flush) X(wl_display_get_error) X(wl_display_get_fd) \
    X(wl_display_prepare_read_queue) X(wl_display_read_events) X(wl_display_roundtrip_queue) \
    X(wl_event_queue_destroy) X(wl_proxy_add_listener) X(wl_proxy_create_wrapper) X(wl_proxy_destroy) \
    X(wl_proxy_marshal) X(wl_proxy_marshal_constructor) X(wl_proxy_marshal_constructor_versioned) \
    X(wl_proxy_set_queue) X(wl_proxy_wrapper_destroy)
/* clang-format on */

DEFINE_LIBRARY(wayland, "libwayland-client.so.0", WAYLAND_SYMBOLS);

/* A compositor asks a hidden surface for no frames, which must not stop the application for good. */
enum { FRAME_PATIENCE_NANOSECONDS = 100 * NANOSECONDS_PER_MILLISECOND };

typedef struct {
    struct wl_display *display;
    struct wl_event_queue *queue;
    struct wl_proxy *surface; /* a wrapper on our queue */
    struct wl_proxy *shm, *buffers[MAX_SWAPCHAIN_IMAGES];
    bool in_use[MAX_SWAPCHAIN_IMAGES];
    bool paced;
    struct wl_proxy *frame; /* the last callback */
    bool frame_pending;
} Link;

static VkResult describe(const NativeWindow *window, WindowInfo *info)
{
    *info = (WindowInfo){
        .extent = ANY_EXTENT,
        .min_images = 3, /* the compositor may keep one on screen and one for its next repaint */
        .alpha_modes = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR | VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR,
        .format_count = 2, /* what every compositor takes */
        .formats = {VK_FORMAT_B8G8R8A8_SRGB, VK_FORMAT_B8G8R8A8_UNORM},
        .mode_count = 2,
        .modes = {VK_PRESENT_MODE_MAILBOX_KHR, VK_PRESENT_MODE_FIFO_KHR},
    };
    return window->connection && !wayland.wl_display_get_error(window->connection)
               ? VK_SUCCESS
               : VK_ERROR_SURFACE_LOST_KHR;
}

/* ---- Events ---- */

static void on_global(void *state, struct wl_registry *registry, uint32_t name, const char *interface,
                      uint32_t version)
{
    Link *link = state;
    if (!link->shm && strcmp(interface, wayland.wl_shm_interface->name) == 0)
        link->shm = wayland.wl_proxy_marshal_constructor_versioned((struct wl_proxy *)registry,
                                                                   WL_REGISTRY_BIND, wayland.wl_shm_interface,
                                                                   1, name, interface, 1, NULL);
}

static void on_global_removed(void *state, struct wl_registry *registry, uint32_t name)
{
}

static void on_release(void *in_use, struct wl_buffer *buffer)
{
    *(bool *)in_use = false;
}

static void on_frame(void *pending, struct wl_callback *callback, uint32_t time)
{
    *(bool *)pending = false;
}

static void listen_to(struct wl_proxy *proxy, const void *listener, void *state)
{
    wayland.wl_proxy_add_listener(proxy, (void (**)(void))listener, state);
}

static bool flush(const Link *link)
{
    return wayland.wl_display_flush(link->display) >= 0 || errno == EAGAIN;
}

/* Moves what arrives in time from the socket to the queues. False if the connection has failed. */
static bool read_events(const Link *link, uint64_t deadline)
{
    if (wayland.wl_display_prepare_read_queue(link->display, link->queue) != 0)
        return true; /* ours has some already */
    struct pollfd socket = {wayland.wl_display_get_fd(link->display), POLLIN};
    if (wayland.wl_display_flush(link->display) < 0 && errno == EAGAIN)
        socket.events |= POLLOUT;
    if (poll(&socket, 1, milliseconds_until(deadline, INT_MAX)) > 0 && socket.revents != POLLOUT)
        return wayland.wl_display_read_events(link->display) == 0;
    wayland.wl_display_cancel_read(link->display);
    return !wayland.wl_display_get_error(link->display);
}

static bool dispatch_events(const Link *link, uint64_t deadline)
{
    return read_events(link, deadline) &&
           wayland.wl_display_dispatch_queue_pending(link->display, link->queue) >= 0;
}

static VkResult wait_while(const Link *link, const bool *flag, uint64_t deadline)
{
    while (*flag) {
        if (!dispatch_events(link, deadline))
            return VK_ERROR_SURFACE_LOST_KHR;
        if (*flag && clock_now() >= deadline)
            return VK_TIMEOUT;
    }
    return VK_SUCCESS;
}

/* ---- Presenting ---- */

static struct wl_proxy *wrap(const Link *link, void *proxy)
{
    struct wl_proxy *wrapper = wayland.wl_proxy_create_wrapper(proxy);
    if (wrapper)
        wayland.wl_proxy_set_queue(wrapper, link->queue);
    return wrapper;
}

static VkResult bind_shm(Link *link)
{
    static const struct wl_registry_listener listener = {on_global, on_global_removed};
    struct wl_proxy *display = wrap(link, link->display);
    if (!display)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    struct wl_proxy *registry = wayland.wl_proxy_marshal_constructor(display, WL_DISPLAY_GET_REGISTRY,
                                                                     wayland.wl_registry_interface, NULL);
    wayland.wl_proxy_wrapper_destroy(display);
    if (!registry)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    listen_to(registry, &listener, link);
    bool answered = wayland.wl_display_roundtrip_queue(link->display, link->queue) >= 0;
    wayland.wl_proxy_destroy(registry);
    return answered && link->shm ? VK_SUCCESS : VK_ERROR_SURFACE_LOST_KHR;
}

static void destroy_remote(struct wl_proxy *proxy, uint32_t request)
{
    wayland.wl_proxy_marshal(proxy, request);
    wayland.wl_proxy_destroy(proxy);
}

static VkResult create_buffers(Link *link, const ImageStore *store)
{
    static const struct wl_buffer_listener listener = {on_release};
    const PresenterInfo *info = store->info;
    struct wl_proxy *pool =
        wayland.wl_proxy_marshal_constructor(link->shm, WL_SHM_CREATE_POOL, wayland.wl_shm_pool_interface,
                                             NULL, store->file, (int32_t)store->size);
    if (!pool)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    uint32_t index = 0;
    for (; index < info->image_count; index++) {
        link->buffers[index] = wayland.wl_proxy_marshal_constructor(
            pool, WL_SHM_POOL_CREATE_BUFFER, wayland.wl_buffer_interface, NULL,
            (int32_t)(index * store->stride), info->shape.width, info->shape.height,
            (int32_t)info->shape.row_pitch, info->opaque ? WL_SHM_FORMAT_XRGB8888 : WL_SHM_FORMAT_ARGB8888);
        if (!link->buffers[index])
            break;
        listen_to(link->buffers[index], &listener, &link->in_use[index]);
    }
    destroy_remote(pool, WL_SHM_POOL_DESTROY);
    return index == info->image_count ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

static VkResult attach(void *state, const ImageStore *store)
{
    Link *link = state;
    link->display = store->info->window.connection;
    link->paced = store->info->mode == VK_PRESENT_MODE_FIFO_KHR;
    if (!link->display)
        return VK_ERROR_SURFACE_LOST_KHR;
    if (store->file < 0 || store->size > INT32_MAX)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    link->queue = wayland.wl_display_create_queue(link->display);
    link->surface = link->queue ? wrap(link, (void *)store->info->window.handle) : NULL;
    VkResult result = link->surface ? bind_shm(link) : VK_ERROR_OUT_OF_HOST_MEMORY;
    return result == VK_SUCCESS ? create_buffers(link, store) : result;
}

static void detach(void *state)
{
    const Link *link = state;
    if (!link->queue)
        return;
    for (uint32_t index = 0; index < MAX_SWAPCHAIN_IMAGES && link->buffers[index]; index++)
        destroy_remote(link->buffers[index], WL_BUFFER_DESTROY);
    if (link->frame)
        wayland.wl_proxy_destroy(link->frame);
    if (link->shm)
        wayland.wl_proxy_destroy(link->shm);
    if (link->surface)
        wayland.wl_proxy_wrapper_destroy(link->surface);
    flush(link);
    wayland.wl_event_queue_destroy(link->queue);
}

/* Waits until the compositor wants a frame, and asks to be told when it wants the next. */
static VkResult keep_pace(Link *link)
{
    static const struct wl_callback_listener listener = {on_frame};
    VkResult result = wait_while(link, &link->frame_pending, clock_now() + FRAME_PATIENCE_NANOSECONDS);
    if (result != VK_SUCCESS)
        return result == VK_TIMEOUT ? VK_SUCCESS : result; /* the old request still stands */
    if (link->frame)
        wayland.wl_proxy_destroy(link->frame);
    link->frame = wayland.wl_proxy_marshal_constructor(link->surface, WL_SURFACE_FRAME,
                                                       wayland.wl_callback_interface, NULL);
    if (!link->frame)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    listen_to(link->frame, &listener, &link->frame_pending);
    link->frame_pending = true;
    return VK_SUCCESS;
}

static VkResult show(void *state, uint32_t index)
{
    Link *link = state;
    VkResult result = link->paced ? keep_pace(link) : VK_SUCCESS;
    if (result != VK_SUCCESS)
        return result;
    link->in_use[index] = true;
    wayland.wl_proxy_marshal(link->surface, WL_SURFACE_ATTACH, link->buffers[index], 0, 0);
    wayland.wl_proxy_marshal(link->surface, WL_SURFACE_DAMAGE, 0, 0, INT32_MAX, INT32_MAX);
    wayland.wl_proxy_marshal(link->surface, WL_SURFACE_COMMIT);
    return flush(link) ? VK_SUCCESS : VK_ERROR_SURFACE_LOST_KHR;
}

/* Releases come in any order: a synchronised subsurface keeps its old buffer until its parent commits, while
 * newer ones replace each other. */
static VkResult reclaim(void *state, const ImageOrder *images, uint64_t deadline, uint32_t *index)
{
    Link *link = state;
    VkResult result = wait_while(link, &link->in_use[images->indices[0]], 0);
    while (result != VK_ERROR_SURFACE_LOST_KHR) {
        for (uint32_t place = 0; place < images->count; place++) {
            *index = images->indices[place];
            if (!link->in_use[*index])
                return VK_SUCCESS;
        }
        if (clock_now() >= deadline)
            return VK_TIMEOUT;
        if (!dispatch_events(link, deadline))
            result = VK_ERROR_SURFACE_LOST_KHR;
    }
    return result;
}

NativeWindow window_of_wayland(void *display, void *surface)
{
    /* The specification has the commit sent within vkQueuePresentKHR, so that the application can order its
     * own requests around it. */
    static const WindowSystem system = {describe, sizeof(Link), attach, detach, show, .shows_on_caller = true,
                                        reclaim};
    return (NativeWindow){&system, wayland_open() ? display : NULL, (uintptr_t)surface};
}
