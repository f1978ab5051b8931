/* Where bindings lie in set memory: in the order of their numbers, each aligned to BINDING_ALIGNMENT. */
#include "descriptor.h"

#include <stdlib.h>

static bool is_dynamic(VkDescriptorType type)
{
    return type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC ||
           type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC;
}

static uint32_t plain_size(VkDescriptorType type)
{
    switch (type) {
    case VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK: return 1;
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER:
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER:
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC:
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC:
    case VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER:
    case VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR:
    case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER: return sizeof(BufferDescriptor);
    case VK_DESCRIPTOR_TYPE_SAMPLER:
    case VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER:
    case VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE:
    case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE:
    case VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT: return sizeof(Descriptor);
    default: return 0;
    }
}

uint32_t descriptor_size(VkDescriptorType type, const VkMutableDescriptorTypeListEXT *list)
{
    if (type != VK_DESCRIPTOR_TYPE_MUTABLE_EXT)
        return plain_size(type);
    if (!list || list->descriptorTypeCount == 0)
        return sizeof(Descriptor);
    uint32_t largest = 0;
    for (uint32_t i = 0; i < list->descriptorTypeCount; i++) {
        uint32_t size = plain_size(list->pDescriptorTypes[i]);
        if (size < sizeof(BufferDescriptor) || is_dynamic(list->pDescriptorTypes[i]))
            return 0;
        largest = MAX(largest, size);
    }
    return largest;
}

/* Flags and type lists go with a binding's position in pBindings, not with its number. */
static BindingLayout describe_binding(const VkDescriptorSetLayoutCreateInfo *info, uint32_t position)
{
    const VkDescriptorSetLayoutBindingFlagsCreateInfo *flags =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO);
    const VkDescriptorSetLayoutBinding *given = &info->pBindings[position];
    VkDescriptorType type = given->descriptorType;
    BindingLayout binding = {
        .number = given->binding,
        .type = type,
        .count = given->descriptorCount,
        .stride = descriptor_size(type, mutable_type_list(info->pNext, position)),
        .flags = flags && position < flags->bindingCount ? flags->pBindingFlags[position] : 0,
    };
    if (descriptor_has_sampler(type) && given->pImmutableSamplers)
        binding.flags |= BINDING_HAS_IMMUTABLE_SAMPLERS;
    /* In a buffer, only the descriptors that a shader reaches have to be valid. */
    if (info->flags & VK_DESCRIPTOR_SET_LAYOUT_CREATE_DESCRIPTOR_BUFFER_BIT_EXT)
        binding.flags |= VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT;
    return binding;
}

const VkMutableDescriptorTypeListEXT *mutable_type_list(const void *chain, uint32_t position)
{
    const VkMutableDescriptorTypeCreateInfoEXT *lists =
        chain_find(chain, VK_STRUCTURE_TYPE_MUTABLE_DESCRIPTOR_TYPE_CREATE_INFO_EXT);
    if (!lists || position >= lists->mutableDescriptorTypeListCount)
        return NULL;
    return &lists->pMutableDescriptorTypeLists[position];
}

static bool is_variable(const BindingLayout *binding)
{
    return binding->flags & VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT;
}

/* The largest count that the binding could have in `room` bytes. */
static uint32_t count_limit(const BindingLayout *binding, uint32_t room)
{
    if (binding->type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
        return MIN(room, MAX_INLINE_BLOCK_BYTES);
    return binding->stride ? room / binding->stride : 0;
}

LayoutSurvey set_layout_survey(const VkDescriptorSetLayoutCreateInfo *info)
{
    LayoutSurvey survey = {0};
    BindingLayout variable = {0};
    uint32_t room = MAX_SET_BYTES;
    for (uint32_t i = 0; i < info->bindingCount; i++) {
        BindingLayout binding = describe_binding(info, i);
        survey.binding_count += binding.count != 0;
        if (is_variable(&binding) && !is_variable(&variable))
            variable = binding;
        else if (binding.count <= count_limit(&binding, room))
            room -= ALIGN_UP(binding.count * binding.stride, BINDING_ALIGNMENT);
        else
            return survey;
    }
    survey.max_variable_count = count_limit(&variable, room);
    /* An empty binding of variable count is judged as if it held one descriptor. */
    survey.supported = !is_variable(&variable) || MAX(variable.count, 1) <= survey.max_variable_count;
    return survey;
}

static int compare_numbers(const void *left, const void *right)
{
    const BindingLayout *a = left, *b = right;
    return (a->number > b->number) - (a->number < b->number);
}

SetLayout set_layout_make(const VkDescriptorSetLayoutCreateInfo *info, BindingLayout *bindings)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < info->bindingCount; i++)
        if (info->pBindings[i].descriptorCount != 0)
            bindings[count++] = describe_binding(info, i);
    qsort(bindings, count, sizeof *bindings, compare_numbers);

    SetLayout layout = {.interface = {bindings, count}};
    for (uint32_t i = 0; i < count; i++) {
        BindingLayout *binding = &bindings[i];
        binding->offset = layout.fixed_size = ALIGN_UP(layout.fixed_size, BINDING_ALIGNMENT);
        if (is_dynamic(binding->type)) {
            binding->dynamic_index = layout.dynamic_count;
            layout.dynamic_count += binding->count;
        }
        if (is_variable(binding) && i == count - 1) {
            layout.variable_stride = binding->stride;
            layout.variable_limit = binding->count;
        } else {
            layout.fixed_size += binding->count * binding->stride;
        }
    }
    return layout;
}

const BindingLayout *set_interface_search(const SetInterface *set, uint32_t number)
{
    uint32_t low = 0, high = set->binding_count;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (set->bindings[middle].number < number)
            low = middle + 1;
        else
            high = middle;
    }
    return set->bindings + low;
}

const BindingLayout *set_interface_find(const SetInterface *set, uint32_t number)
{
    if (set->binding_count == 0)
        return NULL;
    const BindingLayout *binding = set_interface_search(set, number);
    return binding != set->bindings + set->binding_count && binding->number == number ? binding : NULL;
}
