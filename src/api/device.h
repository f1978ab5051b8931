#pragma once

#include "cache.h"
#include "object.h"
#include "texture.h"

struct VkDevice_T {
    Object object;
    const VkAllocationCallbacks *allocator; /* its own or its instance's; may be NULL */
    VkAllocationCallbacks allocator_copy;
    const Settings *settings;
    Workers *workers;
    Compiler *compiler;
    const TextureKernels *texture_kernels;
};

/* The callbacks for an object that was given `allocator`. */
static inline const VkAllocationCallbacks *device_allocator(VkDevice device,
                                                            const VkAllocationCallbacks *allocator)
{
    return allocator ? allocator : device->allocator;
}
