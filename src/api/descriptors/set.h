#pragma once

#include "descriptors/set_layout.h"

/* Lives in its pool's arena, which keeps `layout` alive for it. */
struct VkDescriptorSet_T {
    Object object;
    VkDescriptorSetLayout layout;
    uint32_t size; /* of `memory`, exactly */
    alignas(BINDING_ALIGNMENT) uint8_t memory[];
};

static inline SetMemory descriptor_set_memory(VkDescriptorSet set)
{
    return (SetMemory){&set->layout->layout.interface, set->memory, set->size};
}

/* Updates of any set memory, in a pool or not. `write->dstSet` is ignored. */
void descriptor_write(const SetMemory *memory, const VkWriteDescriptorSet *write);
void descriptor_template_apply(VkDevice device, VkDescriptorUpdateTemplate update, const SetMemory *memory,
                               const void *data);
VkPipelineBindPoint descriptor_template_bind_point(VkDescriptorUpdateTemplate update); /* if it pushes */
