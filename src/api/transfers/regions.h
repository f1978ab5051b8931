/* What Vulkan's regions come to. Memory is bound by now, so they become addresses. Recorded copies and those
 * on the host share this. */
#pragma once

#include "resources/image.h"
#include "transfer.h"

/* The layers that a region names, or every slice of a 3D image. */
Surface region_surface(VkImage image, VkImageAspectFlags aspect, const VkImageSubresourceLayers *layers);

/* The size of the region's address range is not read. */
Copy region_into_image(VkImage image, const VkDeviceMemoryImageCopyKHR *region);

/* `aspect` is one of the source's. */
Copy region_between_images(VkImage to, VkImage from, const VkImageCopy2 *region, VkImageAspectFlags aspect);

static inline Copy copy_reversed(Copy copy)
{
    return (Copy){.to = copy.from, .from = copy.to, .size = copy.size};
}
