/* A window that shows nothing. INLAY_FRAMES is the way to see it. */
#include "window_system.h"

static VkResult describe(const NativeWindow *window, WindowInfo *info)
{
    *info = (WindowInfo){
        .extent = ANY_EXTENT,
        .min_images = 2,
        .alpha_modes = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR | VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR,
        .format_count = 4,
        .formats = {VK_FORMAT_B8G8R8A8_SRGB, VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_R8G8B8A8_SRGB,
                    VK_FORMAT_R8G8B8A8_UNORM},
        UNPACED_MODES,
    };
    return VK_SUCCESS;
}

NativeWindow window_headless(void)
{
    static const WindowSystem headless = {describe};
    return (NativeWindow){&headless};
}
