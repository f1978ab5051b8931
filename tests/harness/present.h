/* Swapchains for tests, and a pattern to show on them. Everything lasts until gpu_close. */
#pragma once

#include "kit.h"

#define PRESENTING(surface_extension)                                                                 \
    .instance_extensions = {"VK_KHR_surface", "VK_KHR_get_surface_capabilities2", surface_extension}, \
    .extensions = {"VK_KHR_swapchain", "VK_KHR_swapchain_mutable_format"}

/* The same with present ids, waits, fences and damage. */
#define PRESENTING_IN_FULL(surface_extension)                                     \
    .instance_extensions = {"VK_KHR_surface", "VK_KHR_get_surface_capabilities2", \
                            "VK_KHR_surface_maintenance1", surface_extension},    \
    .extensions = {"VK_KHR_swapchain",           "VK_KHR_swapchain_maintenance1", \
                   "VK_KHR_incremental_present", "VK_KHR_present_id",             \
                   "VK_KHR_present_wait",        "VK_KHR_present_id2",            \
                   "VK_KHR_present_wait2",       "VK_KHR_present_mode_fifo_latest_ready"}

enum { SECONDS_BEFORE_HUNG = 60 }; /* for alarm, around calls that would otherwise never return */

typedef struct {
    VkSwapchainKHR handle;
    VkFormat format;
    VkExtent2D extent;
    uint32_t image_count;
    VkImage images[16];
    VkSemaphore acquired, drawn;
    VkSemaphore finished[16];  /* for submit_and_present; only acquiring an image again frees its semaphore */
    const void *present_chain; /* for VkPresentInfoKHR */
} Swapchain;

VkSurfaceKHR make_headless_surface(void);
VkSurfaceCapabilitiesKHR capabilities_of(VkSurfaceKHR surface);

/* Takes fields of VkSwapchainCreateInfoKHR. By default it is BGRA8, opaque, and has the fewest images and the
 * surface's extent. Mind that the default mode, 0, is immediate. */
#define make_swapchain(...) harness_swapchain((VkSwapchainCreateInfoKHR){__VA_ARGS__})
Swapchain harness_swapchain(VkSwapchainCreateInfoKHR info);

/* 0xRRGGBB. No two pixels near each other are alike, nor two frames. */
static inline uint32_t pattern_at(uint32_t x, uint32_t y, uint32_t frame)
{
    return (x * 3 + frame * 40) % 256 << 16 | (y * 5 + frame) % 256 << 8 | (x ^ y) % 256;
}

void change_layout(VkImage image, VkImageLayout from, VkImageLayout to);
/* Submits gpu.commands, which leave the acquired image ready, and presents it. */
VkResult submit_and_present(const Swapchain *swapchain, uint32_t index);
/* Acquires, draws the pattern and presents; gives the first result that is not VK_SUCCESS. */
VkResult present_pattern(const Swapchain *swapchain, uint32_t frame);
/* The same, with an id or with damage. */
VkResult present_with_id(Swapchain swapchain, uint32_t frame, uint64_t id);
VkResult present_with_damage(Swapchain swapchain, uint32_t frame, uint32_t count,
                             const VkRectLayerKHR *rectangles);
VkResult wait_for_present(const Swapchain *swapchain, uint64_t id, uint64_t timeout);

/* Submits gpu.commands, which hold up the queue until the event is set. The semaphore may be null. */
VkEvent stall_on_event(VkSemaphore then_signal);
/* Finished images must be presented and acquired again while the queue waits for the host: for an event or a
 * semaphore, and with or without semaphores of their own. */
void expect_presents_during_stalls(const Swapchain *swapchain);

/* How many of tightly packed 0x..RRGGBB pixels are not the pattern's. */
static inline uint32_t count_off_pattern(const uint32_t *pixels, VkExtent2D extent, uint32_t frame)
{
    uint32_t count = 0;
    for (uint32_t index = 0; index < extent.width * extent.height; index++)
        count += (pixels[index] & 0xffffff) != pattern_at(index % extent.width, index / extent.width, frame);
    return count;
}
