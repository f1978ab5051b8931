#pragma once

#include "descriptor.h"
#include "object.h"

typedef struct {
    uint32_t offset; /* of its descriptor in set memory */
    const Sampler *sampler;
} ImmutableSampler;

/* Immutable. Pipeline layouts, pipelines and sets may outlive its handle, so it counts references and comes
 * from the device's allocator. */
struct VkDescriptorSetLayout_T {
    Object object;
    SetLayout layout;
    uint32_t immutable_sampler_count;
    ImmutableSampler *immutable_samplers;
    VkDescriptorSetLayoutCreateFlags flags;
    VkDevice device;
    atomic_uint references;
};

/* Any thread. Both take VK_NULL_HANDLE. */
VkDescriptorSetLayout descriptor_set_layout_retain(VkDescriptorSetLayout layout);
void descriptor_set_layout_release(VkDescriptorSetLayout layout);

/* Puts the immutable samplers into new set memory. */
void descriptor_set_layout_place_samplers(VkDescriptorSetLayout layout, const SetMemory *memory);
