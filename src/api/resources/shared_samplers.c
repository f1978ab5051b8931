#include "resources/shared_samplers.h"

#include "device/device.h"

enum { WORD_BITS = 64, BORDER_WORDS = MAX_CUSTOM_BORDER_COLORS / WORD_BITS };

void shared_samplers_init(SharedSamplers *samplers)
{
    *samplers = (SharedSamplers){0};
    shared_table_init(&samplers->table);
    pthread_mutex_init(&samplers->border_lock, NULL);
}

void shared_samplers_destroy(SharedSamplers *samplers)
{
    host_free(NULL, samplers->taken_borders);
    pthread_mutex_destroy(&samplers->border_lock);
    shared_table_destroy(&samplers->table);
}

static void copy_sampler(void *to, const void *from)
{
    memcpy(to, from, sizeof(Sampler));
}

VkResult device_shared_sampler(VkDevice device, const VkSamplerCreateInfo *info, const Sampler **sampler)
{
    Sampler wanted;
    sampler_init(&wanted, info);
    SharedRequest request = {
        .key = &wanted,
        .key_size = sizeof wanted,
        .value_size = sizeof wanted,
        .init = copy_sampler,
        .context = &wanted,
    };
    *sampler = shared_table_get(&device->shared_samplers.table, &request);
    return *sampler ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

/* ---- Indices of border colours ---- */

static uint64_t border_bit(uint32_t index)
{
    return UINT64_C(1) << index % WORD_BITS;
}

static VkResult take_border(SharedSamplers *samplers, bool is_requested, uint32_t *index)
{
    if (!samplers->taken_borders)
        samplers->taken_borders = host_alloc(NULL, BORDER_WORDS * sizeof(uint64_t), alignof(uint64_t),
                                             VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    uint64_t *taken = samplers->taken_borders;
    if (!taken)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    if (!is_requested) {
        uint32_t word = samplers->full_word_count;
        while (word < BORDER_WORDS && taken[word] == UINT64_MAX)
            word++;
        samplers->full_word_count = word;
        if (word == BORDER_WORDS)
            return VK_ERROR_TOO_MANY_OBJECTS;
        *index = word * WORD_BITS + __builtin_ctzll(~taken[word]);
    } else if (*index >= MAX_CUSTOM_BORDER_COLORS || taken[*index / WORD_BITS] & border_bit(*index)) {
        return VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS;
    }
    taken[*index / WORD_BITS] |= border_bit(*index);
    return VK_SUCCESS;
}

VkResult inlay_RegisterCustomBorderColorEXT(VkDevice device,
                                            const VkSamplerCustomBorderColorCreateInfoEXT *color,
                                            VkBool32 is_requested, uint32_t *index)
{
    SharedSamplers *samplers = &device->shared_samplers;
    pthread_mutex_lock(&samplers->border_lock);
    VkResult result = take_border(samplers, is_requested, index);
    pthread_mutex_unlock(&samplers->border_lock);
    return result;
}

void inlay_UnregisterCustomBorderColorEXT(VkDevice device, uint32_t index)
{
    SharedSamplers *samplers = &device->shared_samplers;
    pthread_mutex_lock(&samplers->border_lock);
    if (samplers->taken_borders && index < MAX_CUSTOM_BORDER_COLORS) {
        samplers->taken_borders[index / WORD_BITS] &= ~border_bit(index);
        samplers->full_word_count = MIN(samplers->full_word_count, index / WORD_BITS);
    }
    pthread_mutex_unlock(&samplers->border_lock);
}
