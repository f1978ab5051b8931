#pragma once

#include "object.h"
#include "texture.h"

struct VkSampler_T {
    Object object;
    Sampler sampler; /* what descriptors point to */
};

/* Views carry out the conversion: Vulkan requires that their samplers name the same one. */
struct VkSamplerYcbcrConversion_T {
    Object object;
    VkSamplerYcbcrConversionCreateInfo info; /* without its chain */
};
