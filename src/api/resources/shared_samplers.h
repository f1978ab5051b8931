/* What a device keeps for samplers that have no object (VK_EXT_descriptor_heap). Thread-safe. */
#pragma once

#include "resources/shared_table.h"
#include "texture.h"

enum { MAX_CUSTOM_BORDER_COLORS = 1 << 20 };

typedef struct {
    SharedTable table;
    /* A Sampler holds its own border colour, so a registered one is only an index that is taken. */
    pthread_mutex_t border_lock;
    uint64_t *taken_borders;  /* a bit for each index; NULL before the first */
    uint32_t full_word_count; /* no index is free in so many words at the start */
} SharedSamplers;

void shared_samplers_init(SharedSamplers *samplers);
void shared_samplers_destroy(SharedSamplers *samplers);

/* Equal samplers give the same pointer, which lives as long as the device. */
VkResult device_shared_sampler(VkDevice device, const VkSamplerCreateInfo *info, const Sampler **sampler);
