#include "pipelines/layout.h"

#include "descriptors/set_layout.h"

VkResult inlay_CreatePipelineLayout(VkDevice device, const VkPipelineLayoutCreateInfo *info,
                                    const VkAllocationCallbacks *allocator, VkPipelineLayout *handle)
{
    VkPipelineLayout layout = object_create(device, allocator, sizeof *layout);
    if (!layout)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    for (uint32_t set = 0; set < info->setLayoutCount && set < MAX_BOUND_SETS; set++) {
        layout->sets[set] = descriptor_set_layout_retain(info->pSetLayouts[set]);
        layout->has_variable_count |= layout->sets[set] && layout->sets[set]->layout.variable_stride;
    }
    *handle = layout;
    return VK_SUCCESS;
}

void inlay_DestroyPipelineLayout(VkDevice device, VkPipelineLayout layout,
                                 const VkAllocationCallbacks *allocator)
{
    for (uint32_t set = 0; layout && set < MAX_BOUND_SETS; set++)
        descriptor_set_layout_release(layout->sets[set]);
    object_destroy(device, allocator, layout);
}
