#pragma once

#include "object.h"
#include "wsi.h"

struct VkSwapchainKHR_T {
    Object object;
    Presenter *presenter;
    uint32_t image_count;
    VkImage images[MAX_SWAPCHAIN_IMAGES];
};
