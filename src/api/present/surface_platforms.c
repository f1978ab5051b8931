/* The commands that name a window system's types. They are apart because Xlib's header defines common words.
 */
#define VK_USE_PLATFORM_WAYLAND_KHR
#define VK_USE_PLATFORM_XCB_KHR
#define VK_USE_PLATFORM_XLIB_KHR
#include <vulkan/vk_icd.h>

#include "present/surface.h"

NativeWindow surface_window(VkSurfaceKHR surface)
{
    if (!surface)
        return (NativeWindow){0};
    const VkIcdSurfaceXcb *xcb = (const void *)surface;
    const VkIcdSurfaceXlib *xlib = (const void *)surface;
    const VkIcdSurfaceWayland *wayland = (const void *)surface;
    switch (surface->platform) {
    case OWN_PLATFORM: return surface->window;
    case VK_ICD_WSI_PLATFORM_HEADLESS: return window_headless();
    case VK_ICD_WSI_PLATFORM_XCB: return window_of_xcb(xcb->connection, xcb->window);
    case VK_ICD_WSI_PLATFORM_XLIB: return window_of_xlib(xlib->dpy, xlib->window);
    case VK_ICD_WSI_PLATFORM_WAYLAND: return window_of_wayland(wayland->display, wayland->surface);
    default: return (NativeWindow){0};
    }
}

VkResult inlay_CreateXcbSurfaceKHR(VkInstance instance, const VkXcbSurfaceCreateInfoKHR *info,
                                   const VkAllocationCallbacks *allocator, VkSurfaceKHR *handle)
{
    return surface_create(instance, allocator, window_of_xcb(info->connection, info->window), handle);
}

VkResult inlay_CreateXlibSurfaceKHR(VkInstance instance, const VkXlibSurfaceCreateInfoKHR *info,
                                    const VkAllocationCallbacks *allocator, VkSurfaceKHR *handle)
{
    return surface_create(instance, allocator, window_of_xlib(info->dpy, info->window), handle);
}

VkResult inlay_CreateWaylandSurfaceKHR(VkInstance instance, const VkWaylandSurfaceCreateInfoKHR *info,
                                       const VkAllocationCallbacks *allocator, VkSurfaceKHR *handle)
{
    return surface_create(instance, allocator, window_of_wayland(info->display, info->surface), handle);
}

VkBool32 inlay_GetPhysicalDeviceXcbPresentationSupportKHR(VkPhysicalDevice physical_device, uint32_t family,
                                                          xcb_connection_t *connection, xcb_visualid_t visual)
{
    return window_supports_x11_visual(window_of_xcb(connection, 0), visual);
}

VkBool32 inlay_GetPhysicalDeviceXlibPresentationSupportKHR(VkPhysicalDevice physical_device, uint32_t family,
                                                           Display *display, VisualID visual)
{
    return window_supports_x11_visual(window_of_xlib(display, 0), visual);
}

VkBool32 inlay_GetPhysicalDeviceWaylandPresentationSupportKHR(VkPhysicalDevice physical_device,
                                                              uint32_t family, struct wl_display *display)
{
    return window_of_wayland(display, NULL).connection != NULL;
}
