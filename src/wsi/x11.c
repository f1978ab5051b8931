/* X11 windows, through XCB. The server copies from the images themselves where MIT-SHM can share them, and is
 * sent their rows otherwise.
 *
 * The connection is the application's, so every request is a checked one: no error of ours may reach its
 * event loop, where Xlib would end the process. */
#include "library.h"
#include "window_system.h"

#include <X11/Xlib-xcb.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <xcb/shm.h>
#include <xcb/xcbext.h>

/* clang-format off */
#define XCB_SYMBOLS(X) \
    X(xcb_connection_has_error) X(xcb_create_gc_checked) X(xcb_depth_next) X(xcb_depth_visuals) \
    X(xcb_discard_reply) X(xcb_flush) X(xcb_free_gc_checked) X(xcb_generate_id) X(xcb_get_extension_data) \
    X(xcb_get_file_descriptor) X(xcb_get_geometry) X(xcb_get_maximum_request_length) X(xcb_get_setup) \
    X(xcb_get_window_attributes) X(xcb_poll_for_reply) X(xcb_put_image_checked) X(xcb_request_check) \
    X(xcb_screen_allowed_depths_iterator) X(xcb_screen_next) X(xcb_set_clip_rectangles_checked) \
    X(xcb_setup_pixmap_formats) X(xcb_setup_roots_iterator) X(xcb_wait_for_reply)
#define SHM_SYMBOLS(X) \
    X(xcb_shm_attach_fd_checked) X(xcb_shm_detach_checked) X(xcb_shm_id) X(xcb_shm_put_image_checked) \
    X(xcb_shm_query_version)
#define XLIB_SYMBOLS(X) X(XGetXCBConnection)
/* clang-format on */

DEFINE_LIBRARY(xcb, "libxcb.so.1", XCB_SYMBOLS);
DEFINE_LIBRARY(mit_shm, "libxcb-shm.so.0", SHM_SYMBOLS);
DEFINE_LIBRARY(xlib, "libX11-xcb.so.1", XLIB_SYMBOLS);

typedef struct {
    const ImageStore *store;
    xcb_connection_t *connection;
    xcb_window_t window;
    uint8_t depth;
    xcb_gcontext_t context;
    xcb_shm_seg_t segment; /* 0 without MIT-SHM */
    uint32_t rows_per_request;
    /* A request for the window's size follows each image. Its reply also says that the image was read. */
    struct {
        bool awaited;
        unsigned sequence;
    } replies[MAX_SWAPCHAIN_IMAGES];

    /* Those who wait for a present ask for a reply of their own, since they run beside acquiring. */
    _Atomic uint64_t sent_id;
    pthread_mutex_t confirm_lock;
    uint64_t asked_id, confirmed_id; /* a reply is awaited while they differ */
    unsigned confirm_sequence;
} Link;

/* To be freed; NULL after an error. */
static void *wait_for_reply(xcb_connection_t *connection, unsigned sequence)
{
    xcb_generic_error_t *error = NULL;
    void *reply = xcb.xcb_wait_for_reply(connection, sequence, &error);
    free(error);
    return reply;
}

static bool succeeds(xcb_connection_t *connection, xcb_void_cookie_t request)
{
    xcb_generic_error_t *error = xcb.xcb_request_check(connection, request);
    bool succeeded = !error && !xcb.xcb_connection_has_error(connection);
    free(error);
    return succeeded;
}

static void ignore_errors(const Link *link, xcb_void_cookie_t request)
{
    xcb.xcb_discard_reply(link->connection, request.sequence);
}

/* ---- Visuals ---- */

static const xcb_visualtype_t *find_visual(const xcb_setup_t *setup, xcb_visualid_t id, uint8_t *depth)
{
    for (xcb_screen_iterator_t screen = xcb.xcb_setup_roots_iterator(setup); screen.rem;
         xcb.xcb_screen_next(&screen)) {
        for (xcb_depth_iterator_t group = xcb.xcb_screen_allowed_depths_iterator(screen.data); group.rem;
             xcb.xcb_depth_next(&group)) {
            const xcb_visualtype_t *visuals = xcb.xcb_depth_visuals(group.data);
            *depth = group.data->depth;
            for (uint32_t index = 0; index < group.data->visuals_len; index++)
                if (visuals[index].visual_id == id)
                    return &visuals[index];
        }
    }
    return NULL;
}

static uint32_t bits_per_pixel(const xcb_setup_t *setup, uint8_t depth)
{
    const xcb_format_t *formats = xcb.xcb_setup_pixmap_formats(setup);
    for (uint32_t index = 0; index < setup->pixmap_formats_len; index++)
        if (formats[index].depth == depth)
            return formats[index].bits_per_pixel;
    return 0;
}

static uint32_t channel_mask(Channel channel)
{
    return ((1U << channel.bits) - 1) << channel.shift;
}

/* Adds the formats whose texels are the visual's pixels. */
static void list_formats(xcb_connection_t *connection, xcb_visualid_t id, WindowInfo *info)
{
    static const VkFormat candidates[] = {
        VK_FORMAT_B8G8R8A8_SRGB,       VK_FORMAT_B8G8R8A8_UNORM,           VK_FORMAT_R8G8B8A8_SRGB,
        VK_FORMAT_R8G8B8A8_UNORM,      VK_FORMAT_A2R10G10B10_UNORM_PACK32, VK_FORMAT_A2B10G10R10_UNORM_PACK32,
        VK_FORMAT_R5G6B5_UNORM_PACK16,
    };
    const xcb_setup_t *setup = xcb.xcb_get_setup(connection);
    uint8_t depth = 0;
    const xcb_visualtype_t *visual = setup ? find_visual(setup, id, &depth) : NULL;
    if (!visual || setup->image_byte_order != XCB_IMAGE_ORDER_LSB_FIRST ||
        (visual->_class != XCB_VISUAL_CLASS_TRUE_COLOR && visual->_class != XCB_VISUAL_CLASS_DIRECT_COLOR))
        return;
    for (size_t index = 0; index < COUNT_OF(candidates); index++) {
        const Format *format = format_find(candidates[index]);
        if (format->bytes * 8 == bits_per_pixel(setup, depth) &&
            channel_mask(format->channels[0]) == visual->red_mask &&
            channel_mask(format->channels[1]) == visual->green_mask &&
            channel_mask(format->channels[2]) == visual->blue_mask)
            info->formats[info->format_count++] = format->id;
    }
}

bool window_supports_x11_visual(NativeWindow window, uint32_t visual)
{
    WindowInfo info = {0};
    if (window.connection)
        list_formats(window.connection, visual, &info);
    return info.format_count > 0;
}

static VkResult describe(const NativeWindow *window, WindowInfo *info)
{
    *info = (WindowInfo){.crops = true, .min_images = 2, UNPACED_MODES};
    xcb_connection_t *connection = window->connection;
    if (!connection)
        return VK_ERROR_SURFACE_LOST_KHR;
    unsigned first = xcb.xcb_get_geometry(connection, window->handle).sequence;
    unsigned second = xcb.xcb_get_window_attributes(connection, window->handle).sequence;
    xcb_get_geometry_reply_t *geometry = wait_for_reply(connection, first);
    xcb_get_window_attributes_reply_t *attributes = wait_for_reply(connection, second);
    bool exists = geometry && attributes;
    if (exists) {
        info->extent = (VkExtent2D){geometry->width, geometry->height};
        info->alpha_modes = VK_COMPOSITE_ALPHA_INHERIT_BIT_KHR |
                            (geometry->depth == 32 ? VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR
                                                   : VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR);
        list_formats(connection, attributes->visual, info);
    }
    free(geometry);
    free(attributes);
    return exists ? VK_SUCCESS : VK_ERROR_SURFACE_LOST_KHR;
}

/* ---- Presenting ---- */

static bool can_pass_files(xcb_connection_t *connection)
{
    /* An attempt over TCP would break the connection. */
    int domain;
    if (getsockopt(xcb.xcb_get_file_descriptor(connection), SOL_SOCKET, SO_DOMAIN, &domain,
                   &(socklen_t){sizeof domain}) != 0 ||
        domain != AF_UNIX || !mit_shm_open())
        return false;
    const xcb_query_extension_reply_t *extension = xcb.xcb_get_extension_data(connection, mit_shm.xcb_shm_id);
    if (!extension || !extension->present)
        return false;
    xcb_shm_query_version_reply_t *version =
        wait_for_reply(connection, mit_shm.xcb_shm_query_version(connection).sequence);
    bool recent = version && (version->major_version > 1 || version->minor_version >= 2);
    free(version);
    return recent;
}

static xcb_shm_seg_t share_store(xcb_connection_t *connection, const ImageStore *store)
{
    if (store->file < 0 || store->size > UINT32_MAX || !can_pass_files(connection))
        return 0;
    int copy = fcntl(store->file, F_DUPFD_CLOEXEC, 0); /* XCB closes what it has sent */
    if (copy < 0)
        return 0;
    xcb_shm_seg_t segment = xcb.xcb_generate_id(connection);
    return succeeds(connection, mit_shm.xcb_shm_attach_fd_checked(connection, segment, copy, true)) ? segment
                                                                                                    : 0;
}

static VkResult attach(void *state, const ImageStore *store)
{
    Link *link = state;
    const Surface *shape = &store->info->shape;
    xcb_connection_t *connection = store->info->window.connection;
    *link = (Link){store, connection, store->info->window.handle, .confirm_lock = PTHREAD_MUTEX_INITIALIZER};
    xcb_get_geometry_reply_t *geometry =
        connection ? wait_for_reply(connection, xcb.xcb_get_geometry(connection, link->window).sequence)
                   : NULL;
    if (!geometry)
        return VK_ERROR_SURFACE_LOST_KHR;
    link->depth = geometry->depth;
    free(geometry);

    xcb_gcontext_t context = xcb.xcb_generate_id(connection);
    if (!succeeds(connection, xcb.xcb_create_gc_checked(connection, context, link->window,
                                                        XCB_GC_GRAPHICS_EXPOSURES, &(uint32_t){false})))
        return VK_ERROR_SURFACE_LOST_KHR;
    link->context = context;
    link->segment = share_store(connection, store);
    if (link->segment)
        return VK_SUCCESS;

    /* Rows are sent with their padding, which saves a copy, and the server clips it off. */
    xcb_rectangle_t visible = {0, 0, shape->width, shape->height};
    ignore_errors(link, xcb.xcb_set_clip_rectangles_checked(connection, XCB_CLIP_ORDERING_UNSORTED, context,
                                                            0, 0, 1, &visible));
    size_t limit = (size_t)xcb.xcb_get_maximum_request_length(connection) * 4;
    size_t header =
        sizeof(xcb_put_image_request_t) + sizeof(uint32_t); /* a big request has a second length */
    link->rows_per_request = limit > header ? (limit - header) / shape->row_pitch : 0;
    return link->rows_per_request ? VK_SUCCESS : VK_ERROR_INITIALIZATION_FAILED;
}

static void detach(void *state)
{
    const Link *link = state;
    if (!link->context)
        return;
    for (uint32_t index = 0; index < MAX_SWAPCHAIN_IMAGES; index++)
        if (link->replies[index].awaited)
            xcb.xcb_discard_reply(link->connection, link->replies[index].sequence);
    if (link->asked_id != link->confirmed_id)
        xcb.xcb_discard_reply(link->connection, link->confirm_sequence);
    if (link->segment)
        ignore_errors(link, mit_shm.xcb_shm_detach_checked(link->connection, link->segment));
    ignore_errors(link, xcb.xcb_free_gc_checked(link->connection, link->context));
    xcb.xcb_flush(link->connection);
}

static void put_rectangle(const Link *link, uint32_t index, VkRect2D area)
{
    const Surface *shape = &link->store->info->shape;
    size_t offset = index * link->store->stride;
    uint16_t padded_width = shape->row_pitch / shape->format->bytes;
    if (link->segment) {
        ignore_errors(link, mit_shm.xcb_shm_put_image_checked(
                                link->connection, link->window, link->context, padded_width, shape->height,
                                area.offset.x, area.offset.y, area.extent.width, area.extent.height,
                                area.offset.x, area.offset.y, link->depth, XCB_IMAGE_FORMAT_Z_PIXMAP, false,
                                link->segment, offset));
        return;
    }
    for (uint32_t y = area.offset.y, end = y + area.extent.height; y < end; y += link->rows_per_request) {
        uint32_t rows = MIN(link->rows_per_request, end - y);
        ignore_errors(link, xcb.xcb_put_image_checked(link->connection, XCB_IMAGE_FORMAT_Z_PIXMAP,
                                                      link->window, link->context, padded_width, rows, 0, y,
                                                      0, link->depth, rows * shape->row_pitch,
                                                      link->store->memory + offset + y * shape->row_pitch));
    }
}

/* Without shared memory whole rows are sent, and rectangles side by side would send them again. */
static VkRect2D damaged_rows(const Present *present)
{
    int32_t top = INT32_MAX, bottom = 0;
    for (const VkRect2D *area = present->damage; area < present->damage + present->damage_count; area++) {
        top = MIN(top, area->offset.y);
        bottom = MAX(bottom, area->offset.y + (int32_t)area->extent.height);
    }
    return (VkRect2D){.offset.y = top, .extent.height = MAX(bottom - top, 0)};
}

static VkResult show(void *state, const Present *present)
{
    Link *link = state;
    uint32_t index = present->index;
    if (!link->segment)
        put_rectangle(link, index, damaged_rows(present));
    for (uint32_t area = 0; link->segment && area < present->damage_count; area++)
        put_rectangle(link, index, present->damage[area]);
    link->replies[index].sequence = xcb.xcb_get_geometry(link->connection, link->window).sequence;
    link->replies[index].awaited = true;
    if (present->id)
        atomic_store(&link->sent_id, present->id);
    return xcb.xcb_flush(link->connection) > 0 ? VK_SUCCESS : VK_ERROR_SURFACE_LOST_KHR;
}

/* Only a short step, since another thread may read a reply from the socket first. False at the deadline. */
static bool wait_for_input(xcb_connection_t *connection, uint64_t deadline)
{
    int step = milliseconds_until(deadline, 1);
    if (step)
        poll(&(struct pollfd){xcb.xcb_get_file_descriptor(connection), POLLIN}, 1, step);
    return step;
}

/* False at the deadline. Otherwise as wait_for_reply. */
static bool wait_for_reply_until(xcb_connection_t *connection, unsigned sequence, uint64_t deadline,
                                 void **reply)
{
    if (deadline == UINT64_MAX) {
        *reply = wait_for_reply(connection, sequence);
        return true;
    }
    xcb_generic_error_t *error = NULL;
    while (!xcb.xcb_poll_for_reply(connection, sequence, reply, &error))
        if (!wait_for_input(connection, deadline))
            return false;
    free(error);
    return true;
}

/* The server answers in order, so no image is free before the first. */
static VkResult reclaim(void *state, const ImageOrder *images, uint64_t deadline, uint32_t *reclaimed)
{
    Link *link = state;
    uint32_t index = *reclaimed = images->indices[0];
    if (!link->replies[index].awaited)
        return VK_SUCCESS;
    void *reply = NULL;
    if (!wait_for_reply_until(link->connection, link->replies[index].sequence, deadline, &reply))
        return VK_TIMEOUT;
    link->replies[index].awaited = false;
    if (!reply)
        return VK_ERROR_SURFACE_LOST_KHR;
    const xcb_get_geometry_reply_t *geometry = reply;
    const Surface *shape = &link->store->info->shape;
    bool fits = geometry->width == shape->width && geometry->height == shape->height;
    free(reply);
    return fits || link->store->info->any_window_extent ? VK_SUCCESS : VK_ERROR_OUT_OF_DATE_KHR;
}

/* The lock is held. A question outlasts a wait that times out, so that polling gets its answer too. */
static VkResult poll_confirmation(Link *link, uint64_t id)
{
    while (link->confirmed_id < id) {
        if (link->asked_id == link->confirmed_id) {
            link->asked_id = atomic_load(&link->sent_id);
            link->confirm_sequence = xcb.xcb_get_geometry(link->connection, link->window).sequence;
            xcb.xcb_flush(link->connection);
        }
        void *reply = NULL;
        xcb_generic_error_t *error = NULL;
        if (!xcb.xcb_poll_for_reply(link->connection, link->confirm_sequence, &reply, &error))
            return VK_TIMEOUT;
        free(error);
        if (!reply) {
            link->asked_id = link->confirmed_id;
            return VK_ERROR_SURFACE_LOST_KHR;
        }
        free(reply);
        link->confirmed_id = link->asked_id;
    }
    return VK_SUCCESS;
}

static VkResult confirm(void *state, uint64_t id, uint64_t deadline)
{
    Link *link = state;
    VkResult result;
    do {
        pthread_mutex_lock(&link->confirm_lock);
        result = poll_confirmation(link, id);
        pthread_mutex_unlock(&link->confirm_lock);
    } while (result == VK_TIMEOUT && wait_for_input(link->connection, deadline));
    return result;
}

/* Without its libraries, a window has no connection and counts as lost. */
NativeWindow window_of_xcb(void *connection, uint32_t id)
{
    static const WindowSystem x11 = {describe, sizeof(Link),       attach, detach,
                                     show,     .reclaim = reclaim, confirm};
    return (NativeWindow){&x11, xcb_open() ? connection : NULL, id};
}

NativeWindow window_of_xlib(void *display, uint32_t id)
{
    if (xlib_open())
        return window_of_xcb(xlib.XGetXCBConnection(display), id);
    log_line("cannot present to an Xlib window: libX11-xcb.so.1 is not installed");
    return window_of_xcb(NULL, id);
}
