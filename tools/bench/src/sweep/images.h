/* Images of any of the sweep's formats and shapes: filling them, and reporting them as a row's output. */
#pragma once

#include "formats.h"
#include "harness/job.h"

/* The size of what is drawn. */
#define CANVAS ((VkExtent2D){1024, 512})
#define COPYABLE (VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT)

/* A 2D image with one level, which can also be copied. */
Image plain_image(FormatId format, VkExtent2D extent, VkImageUsageFlags usage);

/* Buffers hold an image level after level, without padding and without stencil. */
VkBufferImageCopy packed_region(FormatId format, const Image *image, uint32_t level);
Buffer painted_texels(FormatId format, const Image *image, uint32_t seed);
void paint_image(FormatId format, const Image *image, uint32_t seed, Use next);
Buffer read_image(FormatId format, const Image *image, Use last);

/* Times commands from job_begin, then reports the image that they leave in the use `last`. */
void measure_image(VkCommandBuffer commands, FormatId format, const Image *image, Use last);
/* The same for a buffer, whose bits are the output. */
void measure_buffer(VkCommandBuffer commands, const Buffer *buffer, Use last);
