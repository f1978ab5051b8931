#include "descriptors/set_layout.h"

#include "device/device.h"
#include "resources/sampler.h"

static bool has_immutable_samplers(const VkDescriptorSetLayoutBinding *binding)
{
    return descriptor_has_sampler(binding->descriptorType) && binding->pImmutableSamplers;
}

static void list_immutable_samplers(VkDescriptorSetLayout layout, const VkDescriptorSetLayoutCreateInfo *info)
{
    for (uint32_t i = 0; i < info->bindingCount; i++) {
        const VkDescriptorSetLayoutBinding *given = &info->pBindings[i];
        const BindingLayout *binding = set_interface_find(&layout->layout.interface, given->binding);
        for (uint32_t j = 0; has_immutable_samplers(given) && j < given->descriptorCount; j++) {
            VkSampler sampler = given->pImmutableSamplers[j];
            layout->immutable_samplers[layout->immutable_sampler_count++] =
                (ImmutableSampler){binding->offset + j * binding->stride, sampler ? &sampler->sampler : NULL};
        }
    }
}

VkResult inlay_CreateDescriptorSetLayout(VkDevice device, const VkDescriptorSetLayoutCreateInfo *info,
                                         const VkAllocationCallbacks *allocator,
                                         VkDescriptorSetLayout *result)
{
    *result = VK_NULL_HANDLE;
    LayoutSurvey survey = set_layout_survey(info);
    if (!survey.supported)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    size_t sampler_count = 0;
    for (uint32_t i = 0; i < info->bindingCount; i++)
        sampler_count += has_immutable_samplers(&info->pBindings[i]) ? info->pBindings[i].descriptorCount : 0;

    size_t size = sizeof(struct VkDescriptorSetLayout_T);
    size_t bindings = object_reserve(&size, survey.binding_count * sizeof(BindingLayout));
    size_t samplers = object_reserve(&size, sampler_count * sizeof(ImmutableSampler));
    VkDescriptorSetLayout layout = object_create(device, NULL, size);
    if (!layout)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    layout->layout = set_layout_make(info, object_at(layout, bindings));
    layout->immutable_samplers = object_at(layout, samplers);
    list_immutable_samplers(layout, info);
    layout->flags = info->flags;
    layout->device = device;
    atomic_init(&layout->references, 1);
    *result = layout;
    return VK_SUCCESS;
}

void inlay_DestroyDescriptorSetLayout(VkDevice device, VkDescriptorSetLayout layout,
                                      const VkAllocationCallbacks *allocator)
{
    descriptor_set_layout_release(layout);
}

void inlay_GetDescriptorSetLayoutSupport(VkDevice device, const VkDescriptorSetLayoutCreateInfo *info,
                                         VkDescriptorSetLayoutSupport *support)
{
    LayoutSurvey survey = set_layout_survey(info);
    support->supported = survey.supported;
    for_each_chained (structure, support->pNext)
        if (structure->sType == VK_STRUCTURE_TYPE_DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_LAYOUT_SUPPORT)
            ((VkDescriptorSetVariableDescriptorCountLayoutSupport *)structure)->maxVariableDescriptorCount =
                survey.max_variable_count;
}

void inlay_GetDescriptorSetLayoutSizeEXT(VkDevice device, VkDescriptorSetLayout layout, VkDeviceSize *size)
{
    *size = set_layout_size(&layout->layout, UINT32_MAX);
}

/* An empty binding lies where the next one starts. */
void inlay_GetDescriptorSetLayoutBindingOffsetEXT(VkDevice device, VkDescriptorSetLayout layout,
                                                  uint32_t number, VkDeviceSize *offset)
{
    const SetInterface *interface = &layout->layout.interface;
    const BindingLayout *binding = set_interface_search(interface, number);
    *offset = binding != interface->bindings + interface->binding_count ? binding->offset
                                                                        : layout->layout.fixed_size;
}

VkDescriptorSetLayout descriptor_set_layout_retain(VkDescriptorSetLayout layout)
{
    if (layout)
        atomic_fetch_add_explicit(&layout->references, 1, memory_order_relaxed);
    return layout;
}

void descriptor_set_layout_release(VkDescriptorSetLayout layout)
{
    if (layout && atomic_fetch_sub_explicit(&layout->references, 1, memory_order_acq_rel) == 1)
        object_destroy(layout->device, NULL, layout);
}

void descriptor_set_layout_place_samplers(VkDescriptorSetLayout layout, const SetMemory *memory)
{
    for (uint32_t i = 0; i < layout->immutable_sampler_count; i++) {
        ImmutableSampler immutable = layout->immutable_samplers[i];
        if (immutable.offset < memory->size) /* a variable count may cut the list short */
            ((Descriptor *)(memory->bytes + immutable.offset))->sampler = immutable.sampler;
    }
}
