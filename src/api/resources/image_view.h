#pragma once

#include "resources/image.h"

typedef struct VkImageView_T ImageView;
struct VkImageView_T {
    Object object;
    VkImage image;
    const Format *format;
    VkImageSubresourceRange range;
    Texture texture; /* what descriptors point to, through texture_for_descriptor */
    /* Its YcbcrTexture or its texture for storage follows, if it has one. */
};

/* The texture of a view that has no object; pass it to texture_for_descriptor. Equal views give the same
 * pointer, which lives until the image is destroyed. Any thread. */
VkResult image_shared_texture(VkDevice device, const VkImageViewCreateInfo *info, const Texture **texture);

/* The view's first level as an attachment. It has no memory if the format lacks `aspect`. The aspects that
 * the view was created with do not matter, as Vulkan ignores them for depth and stencil attachments. */
Surface image_view_surface(const ImageView *view, VkImageAspectFlagBits aspect);
