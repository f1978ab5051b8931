/* Windows, and the images that are presented to them. The libraries of X11 and Wayland are opened at first
 * use, so a machine needs only those that its applications use themselves. */
#pragma once

#include "exec.h"

/* ---- Windows. Plain values that borrow the application's connection. Thread-safe. ---- */

typedef struct {
    const struct WindowSystem *system; /* NULL for a kind of window that is unknown here */
    void *connection;
    uintptr_t handle;
} NativeWindow;

NativeWindow window_headless(void);
NativeWindow window_of_xcb(void *connection, uint32_t id);
NativeWindow window_of_xlib(void *display, uint32_t id);
NativeWindow window_of_wayland(void *display, void *surface);

/* Whether windows of a visual can be presented to. Only the connection of `window` counts. */
bool window_supports_x11_visual(NativeWindow window, uint32_t visual);

enum { MAX_WINDOW_FORMATS = 4, MAX_PRESENT_MODES = 5, MAX_SWAPCHAIN_IMAGES = 16 };
#define ANY_EXTENT ((VkExtent2D){UINT32_MAX, UINT32_MAX})

typedef struct {
    VkExtent2D extent; /* ANY_EXTENT if the images decide it */
    bool crops;        /* can show images of another extent, from its top left corner */
    uint32_t min_images;
    VkCompositeAlphaFlagsKHR alpha_modes;
    uint32_t format_count, mode_count; /* no format if it cannot be presented to */
    VkFormat formats[MAX_WINDOW_FORMATS];
    VkPresentModeKHR modes[MAX_PRESENT_MODES]; /* a swapchain can change among all of them */
} WindowInfo;

/* May fail with VK_ERROR_SURFACE_LOST_KHR, as it does without a system. */
VkResult window_describe(NativeWindow window, WindowInfo *info);

/* ---- Presenters: the images of a swapchain, in memory that the window system reads where it can.
 * One application thread at a time. ---- */

typedef struct Presenter Presenter;

typedef struct {
    NativeWindow window;
    Surface shape; /* of each image; it has no memory */
    size_t image_bytes;
    uint32_t image_count; /* at most MAX_SWAPCHAIN_IMAGES */
    VkPresentModeKHR mode;
    bool opaque;
    bool any_window_extent; /* otherwise one that differs from the images' is out of date */
    /* These outlive the presenter. */
    const Settings *settings;
    Monitor *monitor;
} PresenterInfo;

VkResult presenter_create(const PresenterInfo *info, Presenter **created);
void presenter_destroy(Presenter *presenter); /* waits for its presents; takes NULL */
uint8_t *presenter_memory(const Presenter *presenter, uint32_t index);
/* No image can be acquired from now on, but those that were can still be presented. */
void presenter_retire(Presenter *presenter);

/* As vkAcquireNextImageKHR. On success nothing reads the image any longer. */
VkResult presenter_acquire(Presenter *presenter, uint64_t timeout, uint32_t *index);
void presenter_release(Presenter *presenter, uint32_t index); /* undoes that */

void presenter_set_mode(Presenter *presenter, VkPresentModeKHR mode); /* for later presents */

typedef struct {
    uint32_t index;
    uint64_t id;                      /* 0 for none */
    const VkPresentRegionKHR *damage; /* may be NULL */
} PresentRequest;

enum { STEPS_PER_PRESENT = 2 };

/* Whether presenter_finish_present waits for the steps. */
bool presenter_blocks(const Presenter *presenter);
/* A present takes two calls: one adds steps to a submission, and the other follows once that is submitted.
 * The second gives the swapchain's result for vkQueuePresentKHR. */
void presenter_add_present(Presenter *presenter, const PresentRequest *request, Submission *submission);
VkResult presenter_finish_present(Presenter *presenter, uint32_t index);

/* As vkWaitForPresentKHR, and so on any thread, beside any other call but presenter_destroy. */
VkResult presenter_wait(Presenter *presenter, uint64_t id, uint64_t timeout);
