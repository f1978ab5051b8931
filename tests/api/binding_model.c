/* Sets that come from no pool: pushed ones, and those in the application's buffers. */
#include "descriptors.h"

static VkDescriptorSetLayout make_flagged_layout(VkDescriptorSetLayoutCreateFlags flags,
                                                 VkDescriptorSetLayoutCreateInfo *info)
{
    info->flags = flags;
    return make_set_layout(info);
}

static void push_buffer(Pipeline pipeline, uint32_t set, uint32_t number, Buffer buffer)
{
    VkWriteDescriptorSet write = {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, .dstBinding = number,
                                  .descriptorCount = 1, .descriptorType = STORAGE,
                                  .pBufferInfo = &(VkDescriptorBufferInfo){buffer.handle, 0, buffer.size}};
    GPU_COMMAND(vkCmdPushDescriptorSetKHR)(gpu.commands, pipeline.bind_point, pipeline.layout, set, 1,
                                           &write);
}

TEST(a_push_keeps_the_other_descriptors_and_spares_earlier_dispatches)
{
    reopen_gpu(.extensions = {"VK_KHR_push_descriptor"});
    VkDescriptorSetLayout layout = make_flagged_layout(
        VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR, declare({0, STORAGE, 1}, {1, STORAGE, 1}));
    Pipeline pipeline = make_compute_pipeline(.shader = R"(
        layout(binding = 0) buffer Out { uint sum; };
        layout(binding = 1) buffer In { uint digit; };
        void main() { sum = 10 * sum + digit; })",
                                              .sets = {layout});
    VkDescriptorUpdateTemplateCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO,
        .descriptorUpdateEntryCount = 1,
        .pDescriptorUpdateEntries = &(VkDescriptorUpdateTemplateEntry){1, 0, 1, STORAGE},
        .templateType = VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS_KHR,
        .pipelineBindPoint = pipeline.bind_point,
        .pipelineLayout = pipeline.layout,
    };
    VkDescriptorUpdateTemplate update;
    VK(vkCreateDescriptorUpdateTemplate(gpu.device, &info, NULL, &update));
    gpu_own(VK_OBJECT_TYPE_DESCRIPTOR_UPDATE_TEMPLATE, update);

    Buffer out = buffer_of(0);
    bind_pipeline(pipeline);
    push_buffer(pipeline, 0, 0, out);
    for (uint32_t digit = 1; digit <= 2; digit++) {
        push_buffer(pipeline, 0, 1, buffer_of(digit));
        vkCmdDispatch(gpu.commands, 1, 1, 1);
        barrier();
    }
    GPU_COMMAND(vkCmdPushDescriptorSetWithTemplateKHR)(gpu.commands, update, pipeline.layout, 0,
                                                       &(VkDescriptorBufferInfo){buffer_of(3).handle, 0, 4});
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    submit();
    assert_words(out.data, 123);
}

static uint8_t *binding_in(uint8_t *set, VkDescriptorSetLayout layout, uint32_t number)
{
    VkDeviceSize offset;
    GPU_COMMAND(vkGetDescriptorSetLayoutBindingOffsetEXT)(gpu.device, layout, number, &offset);
    return set + offset;
}

static void get_descriptor(VkDescriptorType type, VkDescriptorDataEXT data, size_t size, void *to)
{
    VkDescriptorGetInfoEXT info = {VK_STRUCTURE_TYPE_DESCRIPTOR_GET_INFO_EXT, NULL, type, data};
    GPU_COMMAND(vkGetDescriptorEXT)(gpu.device, &info, size, to);
}

TEST(a_descriptor_buffer_works_with_inline_mutable_pushed_and_embedded_bindings)
{
    reopen_gpu(.extensions = {"VK_EXT_descriptor_buffer", "VK_KHR_push_descriptor",
                              "VK_EXT_mutable_descriptor_type"});
    VkPhysicalDeviceDescriptorBufferPropertiesEXT sizes = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_PROPERTIES_EXT};
    vkGetPhysicalDeviceProperties2(
        gpu.physical_device,
        &(VkPhysicalDeviceProperties2){VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &sizes});
    const VkDescriptorSetLayoutCreateFlags in_buffer =
        VK_DESCRIPTOR_SET_LAYOUT_CREATE_DESCRIPTOR_BUFFER_BIT_EXT;
    VkSampler sampler = make_sampler(0);
    VkDescriptorSetLayout layout = make_flagged_layout(
        in_buffer, declare({0, INLINE, 4}, {1, MUTABLE, 2, .types = ANY_OF(UNIFORM, SAMPLED)}));
    Pipeline pipeline = make_compute_pipeline(
            .shader = R"(
        layout(binding = 0) uniform Inline { uint word; } block;
        layout(binding = 1) uniform Plain { uint word; } buffers[2];
        layout(binding = 1) uniform utexture2D images[2];
        layout(set = 1, binding = 0) buffer Out { uvec3 words; };
        layout(set = 2, binding = 0) uniform sampler embedded;
        void main()
        {
            words = uvec3(block.word, buffers[0].word, textureLod(usampler2D(images[1], embedded), vec2(0), 0).x);
        })",
            .flags = VK_PIPELINE_CREATE_DESCRIPTOR_BUFFER_BIT_EXT,
            .sets = {layout,
                     make_flagged_layout(in_buffer | VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR,
                                         declare({0, STORAGE, 1})),
                     make_flagged_layout(
                         in_buffer | VK_DESCRIPTOR_SET_LAYOUT_CREATE_EMBEDDED_IMMUTABLE_SAMPLERS_BIT_EXT,
                         declare({0, VK_DESCRIPTOR_TYPE_SAMPLER, 1, .immutable_samplers = &sampler}))});

    VkDeviceSize offset = sizes.descriptorBufferOffsetAlignment, size;
    GPU_COMMAND(vkGetDescriptorSetLayoutSizeEXT)(gpu.device, layout, &size);
    VkBufferUsageFlags usage =
        VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
    Buffer heap = make_buffer(.size = offset + size, .usage = usage), out = make_buffer(.size = 12);
    VkDescriptorBufferBindingInfoEXT bound = {VK_STRUCTURE_TYPE_DESCRIPTOR_BUFFER_BINDING_INFO_EXT, NULL,
                                              buffer_address(heap), usage};
    VkDescriptorImageInfo image = {NULL, image_of(3), VK_IMAGE_LAYOUT_GENERAL};
    bind_pipeline(pipeline);
    GPU_COMMAND(vkCmdBindDescriptorBuffersEXT)(gpu.commands, 1, &bound);
    GPU_COMMAND(vkCmdSetDescriptorBufferOffsetsEXT)(gpu.commands, pipeline.bind_point, pipeline.layout, 0, 1,
                                                    &(uint32_t){0}, &offset);
    push_buffer(pipeline, 1, 0, out);
    GPU_COMMAND(vkCmdBindDescriptorBufferEmbeddedSamplersEXT)(gpu.commands, pipeline.bind_point,
                                                              pipeline.layout, 2);
    vkCmdDispatch(gpu.commands, 1, 1, 1);

    /* Written after the dispatch was recorded, over bytes that are no descriptor. */
    uint8_t *set = memset((uint8_t *)heap.data + offset, 0xab, size), *slots = binding_in(set, layout, 1);
    VkDescriptorAddressInfoEXT uniform = {VK_STRUCTURE_TYPE_DESCRIPTOR_ADDRESS_INFO_EXT, NULL,
                                          buffer_address(buffer_of(2)), 4};
    memcpy(binding_in(set, layout, 0), &(uint32_t){1}, sizeof(uint32_t));
    get_descriptor(UNIFORM, (VkDescriptorDataEXT){.pUniformBuffer = &uniform},
                   sizes.robustUniformBufferDescriptorSize, slots);
    get_descriptor(SAMPLED, (VkDescriptorDataEXT){.pSampledImage = &image}, sizes.sampledImageDescriptorSize,
                   slots + MAX(sizes.robustUniformBufferDescriptorSize, sizes.sampledImageDescriptorSize));
    submit();
    assert_words(out.data, 1, 2, 3);
}
