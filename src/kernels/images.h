/* What the image functions share. */
#pragma once

#include "registry.h"

/* Of `count` batches. */
typedef struct {
    Kernels *kernels;
    ImageArguments *arguments;
    uint32_t flags, mask, count;
} Call;

ALWAYS_INLINE void run_kernel(Call call, KernelKind kind, const Texture *texture, const Sampler *sampler)
{
    if (kind <= KERNEL_READ)
        texture = texture_or_twin(call.kernels, texture, call.count);
    KernelKey key = kernel_key_of_image(kind, call.flags, &texture->state, sampler ? &sampler->state : NULL);
    ImageKernel *kernel = (ImageKernel *)kernel_function(kernel_for(call.kernels, key), call.count);
    kernel(texture, sampler, call.arguments, call.flags | call.kernels->image_flags, call.mask, call.count);
}

/* What a null descriptor gives. */
static inline void clear_results(Call call)
{
    for (uint32_t batch = 0; batch < call.count; batch++)
        memset(call.arguments[batch].data, 0, sizeof call.arguments->data);
}

ALWAYS_INLINE bool is_of_buffer(Call call)
{
    return (call.flags & IMAGE_DIM_MASK) >= IMAGE_DIM_BUFFER;
}

/* ---- residency.c ---- */

/* A call with IMAGE_RESIDENCY. `sampler` is NULL to read. */
void find_holes(Call call, KernelKind kind, const Descriptor *image, const Sampler *sampler);
/* Writes or finds addresses in a texture with LAYOUT_BLOCKS. Unbound texels count as out of bounds. */
void change_bound_texels(Call call, KernelKind kind, const Texture *texture);
