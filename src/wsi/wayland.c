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
    X(wl_proxy_get_version) X(wl_proxy_set_queue) X(wl_proxy_wrapper_destroy)
/* clang-format on */

DEFINE_LIBRARY(wayland, "libwayland-client.so.0", WAYLAND_SYMBOLS);

/* A compositor asks a hidden surface for no frames, which must not stop the application for good. */
enum { FRAME_PATIENCE_NANOSECONDS = 100 * NANOSECONDS_PER_MILLISECOND };

/* A frame callback for a present that has an id. */
typedef struct {
    struct wl_proxy *callback;
    bool pending;
    uint64_t id, patience_end;
} Receipt;

enum { MAX_RECEIPTS = 16 };

/* Threads wait for presents while others acquire and present, so receipts have a queue and a lock. */
typedef struct {
    pthread_mutex_t lock;
    struct wl_event_queue *queue;
    struct wl_proxy *surface; /* a wrapper on that queue */
    uint64_t issued, settled; /* those between them are in the ring */
    Receipt ring[MAX_RECEIPTS];
} Receipts;

typedef struct {
    struct wl_display *display;
    struct wl_event_queue *queue;
    struct wl_proxy *surface; /* a wrapper on our queue */
    struct wl_proxy *shm, *buffers[MAX_SWAPCHAIN_IMAGES];
    bool in_use[MAX_SWAPCHAIN_IMAGES];
    struct wl_proxy *frame; /* the callback of the last present, if that was in FIFO mode */
    bool frame_pending;
    Receipts receipts;
} Link;

static VkResult describe(const NativeWindow *window, WindowInfo *info)
{
    *info = (WindowInfo){
        .extent = ANY_EXTENT,
        .min_images = 3, /* the compositor may keep one on screen and one for its next repaint */
        .alpha_modes = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR | VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR,
        .format_count = 2, /* what every compositor takes */
        .formats = {VK_FORMAT_B8G8R8A8_SRGB, VK_FORMAT_B8G8R8A8_UNORM},
        .mode_count = 3,
        .modes = {VK_PRESENT_MODE_MAILBOX_KHR, VK_PRESENT_MODE_FIFO_KHR,
                  VK_PRESENT_MODE_FIFO_LATEST_READY_KHR},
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

/* Once a read is prepared, moves what arrives in time from the socket to the queues. False if the connection
 * has failed. */
static bool read_events(const Link *link, uint64_t deadline)
{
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
    bool has_events = wayland.wl_display_prepare_read_queue(link->display, link->queue) != 0;
    return (has_events || read_events(link, deadline)) &&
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

static struct wl_proxy *request_frame(struct wl_proxy *surface, bool *pending)
{
    static const struct wl_callback_listener listener = {on_frame};
    struct wl_proxy *callback =
        wayland.wl_proxy_marshal_constructor(surface, WL_SURFACE_FRAME, wayland.wl_callback_interface, NULL);
    if (callback)
        listen_to(callback, &listener, pending);
    *pending = callback != NULL;
    return callback;
}

/* ---- Receipts ---- */

static void settle_oldest(Receipts *receipts)
{
    wayland.wl_proxy_destroy(receipts->ring[receipts->settled++ % MAX_RECEIPTS].callback);
}

/* The lock is held. Gives the oldest that is still open, or NULL. */
static const Receipt *settle_receipts(Link *link)
{
    Receipts *receipts = &link->receipts;
    wayland.wl_display_dispatch_queue_pending(link->display, receipts->queue);
    for (; receipts->settled < receipts->issued; settle_oldest(receipts)) {
        const Receipt *oldest = &receipts->ring[receipts->settled % MAX_RECEIPTS];
        if (oldest->pending && clock_now() < oldest->patience_end)
            return oldest;
    }
    return NULL;
}

static bool issue_receipt(Link *link, uint64_t id)
{
    Receipts *receipts = &link->receipts;
    pthread_mutex_lock(&receipts->lock);
    settle_receipts(link);
    if (receipts->issued - receipts->settled == MAX_RECEIPTS)
        settle_oldest(receipts); /* it has been replaced */
    Receipt *receipt = &receipts->ring[receipts->issued % MAX_RECEIPTS];
    *receipt = (Receipt){.id = id, .patience_end = deadline_after(FRAME_PATIENCE_NANOSECONDS)};
    receipt->callback = request_frame(receipts->surface, &receipt->pending);
    bool is_issued = receipt->callback != NULL;
    receipts->issued += is_issued;
    pthread_mutex_unlock(&receipts->lock);
    return is_issued;
}

static VkResult confirm(void *state, uint64_t id, uint64_t deadline)
{
    Link *link = state;
    for (bool has_read = false; !wayland.wl_display_get_error(link->display);) {
        /* The read is prepared under the lock, so that no other thread takes the event in between. */
        pthread_mutex_lock(&link->receipts.lock);
        const Receipt *oldest = settle_receipts(link);
        bool is_done = !oldest || oldest->id > id, is_late = has_read && clock_now() >= deadline;
        uint64_t wake_time = oldest ? MIN(oldest->patience_end, deadline) : 0;
        bool reads = !is_done && !is_late &&
                     wayland.wl_display_prepare_read_queue(link->display, link->receipts.queue) == 0;
        pthread_mutex_unlock(&link->receipts.lock);
        if (is_done || is_late)
            return is_done ? VK_SUCCESS : VK_TIMEOUT;
        if (reads && !read_events(link, wake_time))
            break;
        has_read |= reads;
    }
    return VK_ERROR_SURFACE_LOST_KHR;
}

/* ---- Presenting ---- */

static struct wl_proxy *wrap(struct wl_event_queue *queue, void *proxy)
{
    struct wl_proxy *wrapper = queue ? wayland.wl_proxy_create_wrapper(proxy) : NULL;
    if (wrapper)
        wayland.wl_proxy_set_queue(wrapper, queue);
    return wrapper;
}

static VkResult bind_shm(Link *link)
{
    static const struct wl_registry_listener listener = {on_global, on_global_removed};
    struct wl_proxy *display = wrap(link->queue, link->display);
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
    if (!link->display)
        return VK_ERROR_SURFACE_LOST_KHR;
    if (store->file < 0 || store->size > INT32_MAX)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    link->queue = wayland.wl_display_create_queue(link->display);
    if (!link->queue)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    void *surface = (void *)store->info->window.handle;
    link->surface = wrap(link->queue, surface);
    link->receipts.lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    link->receipts.queue = wayland.wl_display_create_queue(link->display);
    link->receipts.surface = wrap(link->receipts.queue, surface);
    VkResult result = link->surface && link->receipts.surface ? bind_shm(link) : VK_ERROR_OUT_OF_HOST_MEMORY;
    return result == VK_SUCCESS ? create_buffers(link, store) : result;
}

static void detach(void *state)
{
    Link *link = state;
    if (!link->queue)
        return;
    while (link->receipts.settled < link->receipts.issued)
        settle_oldest(&link->receipts);
    if (link->receipts.surface)
        wayland.wl_proxy_wrapper_destroy(link->receipts.surface);
    if (link->receipts.queue)
        wayland.wl_event_queue_destroy(link->receipts.queue);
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

/* A present in FIFO mode must reach the screen before the next replaces it, whatever mode that is in. In the
 * other modes the compositor takes the latest at each repaint. */
static VkResult keep_pace(Link *link, bool is_fifo)
{
    VkResult result = wait_while(link, &link->frame_pending, deadline_after(FRAME_PATIENCE_NANOSECONDS));
    if (result < VK_SUCCESS)
        return result;
    if (result == VK_TIMEOUT && is_fifo)
        return VK_SUCCESS; /* the old request still stands */
    if (link->frame)
        wayland.wl_proxy_destroy(link->frame);
    link->frame_pending = false;
    link->frame = is_fifo ? request_frame(link->surface, &link->frame_pending) : NULL;
    return is_fifo && !link->frame ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_SUCCESS;
}

/* Older surfaces take damage only in their own units, and the application alone knows their scale. */
static void send_damage(const Link *link, const Present *present)
{
    if (wayland.wl_proxy_get_version(link->surface) < WL_SURFACE_DAMAGE_BUFFER_SINCE_VERSION) {
        wayland.wl_proxy_marshal(link->surface, WL_SURFACE_DAMAGE, 0, 0, INT32_MAX, INT32_MAX);
        return;
    }
    for (const VkRect2D *area = present->damage; area < present->damage + present->damage_count; area++)
        wayland.wl_proxy_marshal(link->surface, WL_SURFACE_DAMAGE_BUFFER, area->offset.x, area->offset.y,
                                 area->extent.width, area->extent.height);
}

static VkResult show(void *state, const Present *present)
{
    Link *link = state;
    VkResult result = keep_pace(link, present->mode == VK_PRESENT_MODE_FIFO_KHR);
    if (result != VK_SUCCESS)
        return result;
    if (present->id && !issue_receipt(link, present->id))
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    link->in_use[present->index] = true;
    wayland.wl_proxy_marshal(link->surface, WL_SURFACE_ATTACH, link->buffers[present->index], 0, 0);
    send_damage(link, present);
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
                                        reclaim,  confirm};
    return (NativeWindow){&system, wayland_open() ? display : NULL, (uintptr_t)surface};
}
