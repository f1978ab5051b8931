#pragma once

#include "resources/image.h"

typedef struct VkImageView_T ImageView;
struct VkImageView_T {
    Object object;
    VkImage image;
    const Format *format;
    VkImageSubresourceRange range;
    Texture texture;      /* what descriptors point to */
    YcbcrTexture ycbcr[]; /* one, if the view has a conversion */
};

/* The view's first level as an attachment. It has no memory if the format lacks `aspect`. The aspects that
 * the view was created with do not matter, as Vulkan ignores them for depth and stencil attachments. */
Surface image_view_surface(const ImageView *view, VkImageAspectFlagBits aspect);
