/* Descriptor sets made from a list of what they hold. */
#include "kit.h"

Binding uniform_buffer(Buffer buffer)
{
    return (Binding){VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, 1, .buffer = {buffer.handle, 0, VK_WHOLE_SIZE}};
}

Binding storage_buffer(Buffer buffer)
{
    return (Binding){VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, .buffer = {buffer.handle, 0, VK_WHOLE_SIZE}};
}

Binding inline_block(const void *bytes, uint32_t size)
{
    return (Binding){VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK, size, .bytes = bytes};
}

Binding sampled(VkImageView view, VkSampler sampler)
{
    Binding binding = {VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, 1,
                       .image = {sampler, view, VK_IMAGE_LAYOUT_GENERAL}};
    if (sampler)
        binding.type = view ? VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER : VK_DESCRIPTOR_TYPE_SAMPLER;
    return binding;
}

Binding storage_image(VkImageView view)
{
    return (Binding){VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, 1, .image = {NULL, view, VK_IMAGE_LAYOUT_GENERAL}};
}

Binding uniform_texels(VkBufferView view)
{
    return (Binding){VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER, 1, .texel_buffer = view};
}

Binding storage_texels(VkBufferView view)
{
    return (Binding){VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER, 1, .texel_buffer = view};
}

Binding acceleration_structure(VkAccelerationStructureKHR structure)
{
    return (Binding){VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR, 1, .structure = structure};
}

void write_binding(VkDescriptorSet set, uint32_t number, uint32_t element, Binding binding)
{
    VkWriteDescriptorSetInlineUniformBlock block = {
        VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK, .dataSize = binding.count,
        .pData = binding.bytes};
    VkWriteDescriptorSet write = {
        .sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
        .pNext = binding.bytes ? &block : NULL,
        .dstSet = set,
        .dstBinding = number,
        .dstArrayElement = element,
        .descriptorCount = binding.bytes ? binding.count : 1,
        .descriptorType = binding.type,
        .pImageInfo = &binding.image,
        .pBufferInfo = &binding.buffer,
        .pTexelBufferView = &binding.texel_buffer,
    };
    VkWriteDescriptorSetAccelerationStructureKHR structure = {
        VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR, .accelerationStructureCount = 1,
        .pAccelerationStructures = &binding.structure};
    if (binding.structure)
        write.pNext = &structure;
    for (; write.dstArrayElement < element + binding.count; write.dstArrayElement += write.descriptorCount)
        vkUpdateDescriptorSets(gpu.device, 1, &write, 0, NULL);
}

Set kit_set(const Binding bindings[KIT_MAX_BINDINGS])
{
    VkDescriptorSetLayoutBinding declared[KIT_MAX_BINDINGS];
    VkDescriptorPoolSize sizes[KIT_MAX_BINDINGS];
    VkDescriptorPoolInlineUniformBlockCreateInfo blocks = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_INLINE_UNIFORM_BLOCK_CREATE_INFO};
    uint32_t count = 0;
    for (uint32_t i = 0; i < KIT_MAX_BINDINGS; i++) {
        Binding binding = bindings[i];
        if (binding.count == 0)
            continue;
        bool is_input = binding.type == VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT;
        declared[count] = (VkDescriptorSetLayoutBinding){
            i, binding.type, binding.count, is_input ? VK_SHADER_STAGE_FRAGMENT_BIT : VK_SHADER_STAGE_ALL};
        sizes[count++] = (VkDescriptorPoolSize){binding.type, binding.count};
        blocks.maxInlineUniformBlockBindings += binding.type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK;
    }

    Set set;
    VkDescriptorSetLayoutCreateInfo layout = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
                                              .bindingCount = count, .pBindings = declared};
    VK(vkCreateDescriptorSetLayout(gpu.device, &layout, NULL, &set.layout));
    gpu_own(VK_OBJECT_TYPE_DESCRIPTOR_SET_LAYOUT, set.layout);

    VkDescriptorPoolCreateInfo pool = {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, &blocks, .maxSets = 1,
                                       .poolSizeCount = count, .pPoolSizes = sizes};
    VkDescriptorSetAllocateInfo allocation = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
                                              .descriptorSetCount = 1, .pSetLayouts = &set.layout};
    VK(vkCreateDescriptorPool(gpu.device, &pool, NULL, &allocation.descriptorPool));
    gpu_own(VK_OBJECT_TYPE_DESCRIPTOR_POOL, allocation.descriptorPool);
    VK(vkAllocateDescriptorSets(gpu.device, &allocation, &set.handle));
    for (uint32_t i = 0; i < count; i++)
        write_binding(set.handle, declared[i].binding, 0, bindings[declared[i].binding]);
    return set;
}
