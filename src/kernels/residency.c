/* Which texels of sparse resources are bound.
 *
 * To learn that of an image instruction, its kernel runs once more, on a stand-in for the texture. That has
 * the same shape, but each texel is the word that Residency.holes has for its block. So the result is 0
 * unless a texel with any weight is unbound. */
#include "images.h"

enum { FIRST_COMPONENT = 1 << IMAGE_USED_COMPONENTS_SHIFT };

/* ---- Texel buffers, whose descriptors hold only an address ---- */

void kernels_add_sparse_buffer(Kernels *kernels, Residency *buffer)
{
    pthread_rwlock_wrlock(&kernels->sparse_buffers_lock);
    buffer->next = kernels->sparse_buffers;
    kernels->sparse_buffers = buffer;
    pthread_rwlock_unlock(&kernels->sparse_buffers_lock);
}

void kernels_remove_sparse_buffer(Kernels *kernels, const Residency *buffer)
{
    pthread_rwlock_wrlock(&kernels->sparse_buffers_lock);
    Residency **link = &kernels->sparse_buffers;
    while (*link && *link != buffer)
        link = &(*link)->next;
    if (*link)
        *link = buffer->next;
    pthread_rwlock_unlock(&kernels->sparse_buffers_lock);
}

/* NULL if none has that address. */
static const Residency *find_sparse_buffer(Kernels *kernels, const uint8_t *address)
{
    pthread_rwlock_rdlock(&kernels->sparse_buffers_lock);
    const Residency *buffer = kernels->sparse_buffers;
    while (buffer && (uintptr_t)address - (uintptr_t)buffer->start >= buffer->size)
        buffer = buffer->next;
    pthread_rwlock_unlock(&kernels->sparse_buffers_lock);
    return buffer;
}

static void find_holes_in_buffer(Call call, const BufferDescriptor *descriptor)
{
    Texture row;
    const Residency *buffer =
        texture_init_buffer(&row, descriptor) ? find_sparse_buffer(call.kernels, row.memory) : NULL;
    for (ImageArguments *batch = call.arguments; buffer && batch < call.arguments + call.count; batch++) {
        for_each_bit (lane, call.mask) {
            size_t x = batch->coordinates[0].u[lane] +
                       (call.flags & IMAGE_HAS_OFFSET ? batch->offset[0].u[lane] : 0);
            size_t first = (size_t)(row.memory - buffer->start) + x * row.format->bytes,
                   last = first + row.format->bytes - 1;
            if (x < row.widths[0] && last < buffer->size)
                batch->data[0].u[lane] =
                    buffer->holes[first / SPARSE_BLOCK_BYTES] || buffer->holes[last / SPARSE_BLOCK_BYTES];
        }
    }
}

/* ---- Images ---- */

static void run_on_holes(Call call, KernelKind kind, const Texture *texture, const Sampler *sampler)
{
    Texture holes = *texture;
    holes.memory = (uint8_t *)texture->sparse.holes;
    holes.texel_format = format_of_holes(texture->format);
    holes.state.layout = LAYOUT_HOLES;
    for (uint8_t c = 0; c < 4; c++)
        holes.state.swizzle[c] = c;
    Sampler averaging = sampler ? *sampler : (Sampler){0};
    averaging.state.reduction = VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE;
    averaging.border = (VkClearColorValue){0};
    call.flags &= ~(IMAGE_RESIDENCY | IMAGE_HAS_REFERENCE | IMAGE_WIDE_TEXEL | IMAGE_ALL_COMPONENTS |
                    3 << IMAGE_GATHER_COMPONENT_SHIFT);
    call.flags |= kind == KERNEL_GATHER ? IMAGE_ALL_COMPONENTS : FIRST_COMPONENT;
    run_kernel(call, kind, &holes, sampler ? &averaging : NULL);
    for (ImageArguments *batch = call.arguments; batch < call.arguments + call.count; batch++) {
        for (uint32_t lane = 0; lane < LANES; lane++) {
            uint32_t any = batch->data[0].u[lane];
            for (uint32_t c = 1; kind == KERNEL_GATHER && c < 4; c++)
                any |= batch->data[c].u[lane];
            batch->data[0].u[lane] = any != 0;
        }
    }
}

void find_holes(Call call, KernelKind kind, const Descriptor *image, const Sampler *sampler)
{
    clear_results(call);
    if (is_of_buffer(call)) {
        if (kind == KERNEL_READ)
            find_holes_in_buffer(call, &image->buffer);
        return;
    }
    const Texture *texture = image->texture;
    /* Below a view's minimum level, a gather reads nothing. */
    if (texture && texture->state.layout == LAYOUT_BLOCKS && (sampler || kind == KERNEL_READ) &&
        !(kind == KERNEL_GATHER && texture->min_level >= 1))
        run_on_holes(call, kind, texture, sampler);
}

/* Of the call's first batch. */
static uint32_t unbound_lanes(Call call, const Texture *texture)
{
    ImageArguments own = *call.arguments;
    call.arguments = &own;
    run_on_holes(call, KERNEL_READ, texture, NULL);
    uint32_t lanes = 0;
    for (uint32_t lane = 0; lane < LANES; lane++)
        lanes |= own.data[0].u[lane] << lane;
    return lanes;
}

void change_bound_texels(Call call, KernelKind kind, const Texture *texture)
{
    for (uint32_t i = 0; i < call.count; i++) {
        Call batch = {call.kernels, &call.arguments[i], call.flags, call.mask, .count = 1};
        uint32_t unbound = unbound_lanes(batch, texture);
        batch.mask &= ~unbound;
        if (batch.mask)
            run_kernel(batch, kind, texture, NULL);
        for_each_bit (lane, kind == KERNEL_TEXEL_ADDRESS ? unbound : 0)
            batch.arguments->data[0].u[lane] = batch.arguments->data[1].u[lane] = 0;
    }
}
