/* What each kind of window implements. */
#pragma once

#include "wsi.h"

/* The images of a presenter, one after another. */
typedef struct {
    const PresenterInfo *info;
    uint8_t *memory;
    size_t stride, size;
    int file; /* that holds the memory, while attach runs; -1 if there is none */
} ImageStore;

/* The images that the application does not hold, from the one presented longest ago. */
typedef struct {
    uint32_t count, indices[MAX_SWAPCHAIN_IMAGES];
} ImageOrder;

enum { MAX_DAMAGE_RECTANGLES = 16 };

typedef struct {
    uint32_t index; /* of the image */
    uint64_t id;    /* 0 for none */
    VkPresentModeKHR mode;
    /* Where it may differ from the one before. None is empty, and all lie inside the image. */
    uint32_t damage_count;
    VkRect2D damage[MAX_DAMAGE_RECTANGLES];
} Present;

typedef struct WindowSystem {
    VkResult (*describe)(const NativeWindow *window, WindowInfo *info);

    /* The rest is left out by a system that shows nothing. */
    size_t link_bytes; /* of `link`, its state for one presenter, which starts as zeros */
    VkResult (*attach)(void *link, const ImageStore *store);
    void (*detach)(void *link); /* also after attach has failed */
    /* Runs on a queue's thread, perhaps while another image is reclaimed, unless `shows_on_caller`. Presents
     * come one at a time, in the application's order. */
    VkResult (*show)(void *link, const Present *present);
    bool shows_on_caller;
    /* Waits until the server has finished with one of the images and names the first such, or gives
     * VK_TIMEOUT at `deadline` on clock_now. Unless `shows_on_caller`, only the first is sure to have been
     * shown. VK_ERROR_OUT_OF_DATE_KHR names an image too. */
    VkResult (*reclaim)(void *link, const ImageOrder *images, uint64_t deadline, uint32_t *index);
    /* Waits until the server has put up or dropped what was shown up to `id`, or gives VK_TIMEOUT at
     * `deadline`. Any threads, beside any other call. */
    VkResult (*confirm)(void *link, uint64_t id, uint64_t deadline);
} WindowSystem;

/* All five, for a system that has no vertical blank to wait for. */
#define UNPACED_MODES                                                                               \
    .mode_count = 5,                                                                                \
    .modes = {VK_PRESENT_MODE_IMMEDIATE_KHR, VK_PRESENT_MODE_MAILBOX_KHR, VK_PRESENT_MODE_FIFO_KHR, \
              VK_PRESENT_MODE_FIFO_RELAXED_KHR, VK_PRESENT_MODE_FIFO_LATEST_READY_KHR}

enum { NANOSECONDS_PER_MILLISECOND = 1000000 };

/* For poll: the time left until `deadline`, rounded up, but at most `limit`. */
static inline int milliseconds_until(uint64_t deadline, int limit)
{
    uint64_t now = clock_now();
    return now < deadline ? (int)MIN((deadline - now - 1) / NANOSECONDS_PER_MILLISECOND + 1, (uint64_t)limit)
                          : 0;
}
