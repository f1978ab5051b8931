/* INLAY_CHECK: descriptors that are pushed, in buffers or in heaps. */
#include "checked.h"
#include "compile.h"

#include <stdlib.h>

enum { SLOT = 32 };
typedef enum { PUSHED, IN_BUFFER, IN_HEAP } Model;

/* Binding 0 is a storage buffer, and binding 1 two sampled images. */
static struct {
    Model model;
    Buffer memory; /* of the descriptor buffer or heap */
    VkDescriptorSetLayout layout;
    Binding pushes[3];
    uint32_t runs;
} bound;

/* The layer would refuse commands whose descriptors are missing, or whose resources are gone. */
static void open_model(Model model)
{
    reopen_listening(.api_version = VK_API_VERSION_1_4, .without_layer = true,
                     .extensions = {model == IN_HEAP ? "VK_EXT_descriptor_heap"
                                                     : "VK_EXT_descriptor_buffer"});
    VkDescriptorSetLayoutCreateInfo *info = declare({0, STORAGE, 1}, {1, SAMPLED, 2});
    info->flags = model == PUSHED ? VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT
                                  : VK_DESCRIPTOR_SET_LAYOUT_CREATE_DESCRIPTOR_BUFFER_BIT_EXT;
    VkBufferUsageFlags usage = model == IN_HEAP ? VK_BUFFER_USAGE_DESCRIPTOR_HEAP_BIT_EXT
                                                : VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT;
    bound = (typeof(bound)){
        model,
        make_buffer(.size = 3 * (size_t)SLOT, .usage = usage | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT),
        model == IN_HEAP ? VK_NULL_HANDLE : make_set_layout(info)};
}

/* Slot 0 is the buffer, and the images follow. */
static uint8_t *slot_bytes(uint32_t slot)
{
    VkDeviceSize images = SLOT;
    if (bound.model == IN_BUFFER)
        GPU_COMMAND(vkGetDescriptorSetLayoutBindingOffsetEXT)(gpu.device, bound.layout, 1, &images);
    return (uint8_t *)bound.memory.data + (slot ? images + (size_t)(slot - 1) * SLOT : 0);
}

static void put_buffer(Buffer buffer)
{
    bound.pushes[0] = storage_buffer(buffer);
    VkDescriptorAddressInfoEXT place = {VK_STRUCTURE_TYPE_DESCRIPTOR_ADDRESS_INFO_EXT, NULL,
                                        buffer_address(buffer), buffer.size};
    VkDescriptorGetInfoEXT get = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_GET_INFO_EXT, NULL, STORAGE, {.pStorageBuffer = &place}};
    VkResourceDescriptorInfoEXT write = {
        VK_STRUCTURE_TYPE_RESOURCE_DESCRIPTOR_INFO_EXT,
        NULL,
        STORAGE,
        {.pAddressRange = &(VkDeviceAddressRangeEXT){place.address, buffer.size}}};
    if (bound.model == IN_BUFFER)
        GPU_COMMAND(vkGetDescriptorEXT)(gpu.device, &get, SLOT / 2, slot_bytes(0));
    if (bound.model == IN_HEAP)
        VK(GPU_COMMAND(vkWriteResourceDescriptorsEXT)(gpu.device, 1, &write,
                                                      &(VkHostAddressRangeEXT){slot_bytes(0), SLOT}));
}

static Image put_image(uint32_t slot, VkDescriptorType type)
{
    Image image = make_image(VK_FORMAT_R32_UINT, .width = 1, .height = 1, .data = &(uint32_t){7}, .size = 4);
    submit();
    bound.pushes[slot] = sampled(image.view, NULL);
    VkDescriptorGetInfoEXT get = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_GET_INFO_EXT, NULL, type, {.pSampledImage = &bound.pushes[slot].image}};
    VkImageViewCreateInfo view = {VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO, .image = image.handle,
                                  .viewType = VK_IMAGE_VIEW_TYPE_2D, .format = image.format,
                                  .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    VkImageDescriptorInfoEXT described = {VK_STRUCTURE_TYPE_IMAGE_DESCRIPTOR_INFO_EXT, NULL, &view,
                                          VK_IMAGE_LAYOUT_GENERAL};
    VkResourceDescriptorInfoEXT write = {
        VK_STRUCTURE_TYPE_RESOURCE_DESCRIPTOR_INFO_EXT, NULL, type, {.pImage = &described}};
    if (bound.model == IN_BUFFER)
        GPU_COMMAND(vkGetDescriptorEXT)(gpu.device, &get, SLOT, slot_bytes(slot));
    if (bound.model == IN_HEAP)
        VK(GPU_COMMAND(vkWriteResourceDescriptorsEXT)(gpu.device, 1, &write,
                                                      &(VkHostAddressRangeEXT){slot_bytes(slot), SLOT}));
    return image;
}

static void bind_heap_pipeline(const char *source)
{
    VkDescriptorSetAndBindingMappingEXT mapping = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_SET_AND_BINDING_MAPPING_EXT, .bindingCount = 2,
        .resourceMask = VK_SPIRV_RESOURCE_TYPE_ALL_EXT, .sourceData.constantOffset = {0, SLOT}};
    VkShaderDescriptorSetAndBindingMappingInfoEXT mappings = {
        VK_STRUCTURE_TYPE_SHADER_DESCRIPTOR_SET_AND_BINDING_MAPPING_INFO_EXT, NULL, 1, &mapping};
    VkShaderModuleCreateInfo module = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, &mappings};
    module.pCode = gpu_own(VK_OBJECT_TYPE_UNKNOWN, compile_shader(VK_SHADER_STAGE_COMPUTE_BIT, source,
                                                                  VK_API_VERSION_1_3, &module.codeSize));
    VkPipelineCreateFlags2CreateInfo flags = {VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO, NULL,
                                              VK_PIPELINE_CREATE_2_DESCRIPTOR_HEAP_BIT_EXT};
    VkComputePipelineCreateInfo info = {VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO, &flags,
                                        .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                                                  &module, .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                                                  .pName = "main"}};
    VkPipeline pipeline;
    VK(vkCreateComputePipelines(gpu.device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE,
                      gpu_own(VK_OBJECT_TYPE_PIPELINE, pipeline));
    GPU_COMMAND(vkCmdBindResourceHeapEXT)(
        gpu.commands, &(VkBindHeapInfoEXT){VK_STRUCTURE_TYPE_BIND_HEAP_INFO_EXT,
                                           .heapRange = {buffer_address(bound.memory), bound.memory.size}});
}

/* Each push but the last is followed by a dispatch of nothing, so that the next has to keep what it wrote. */
static void push(Pipeline pipeline)
{
    for (uint32_t slot = 0; slot < COUNT_OF(bound.pushes); slot++) {
        const Binding *binding = &bound.pushes[slot];
        VkWriteDescriptorSet write = {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, .dstBinding = slot > 0,
                                      .dstArrayElement = slot == 2,           .descriptorCount = 1,
                                      .descriptorType = binding->type,        .pImageInfo = &binding->image,
                                      .pBufferInfo = &binding->buffer};
        vkCmdDispatch(gpu.commands, 0, 0, 0);
        if (binding->count)
            GPU_COMMAND(vkCmdPushDescriptorSet)(gpu.commands, pipeline.bind_point, pipeline.layout, 0, 1,
                                                &write);
    }
}

static void record(const char *statement)
{
    const char *source = text(WORDS_AT_0 "layout(binding = 1) uniform utexture2D images[2];"
                                         "uint texel(uint i) { return texelFetch(images[i], ivec2(0), 0).x; }"
                                         "void main() { uint run%u; %s; }",
                              bound.runs++, statement);
    if (bound.model == IN_HEAP) {
        bind_heap_pipeline(source);
    } else {
        Pipeline pipeline = make_compute_pipeline(
            source, .sets = {bound.layout},
            .flags = bound.model == PUSHED ? 0 : VK_PIPELINE_CREATE_DESCRIPTOR_BUFFER_BIT_EXT);
        VkDescriptorBufferBindingInfoEXT info = {VK_STRUCTURE_TYPE_DESCRIPTOR_BUFFER_BINDING_INFO_EXT, NULL,
                                                 buffer_address(bound.memory),
                                                 VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT};
        bind_pipeline(pipeline);
        if (bound.model == PUSHED) {
            push(pipeline);
        } else {
            GPU_COMMAND(vkCmdBindDescriptorBuffersEXT)(gpu.commands, 1, &info);
            GPU_COMMAND(vkCmdSetDescriptorBufferOffsetsEXT)(
                gpu.commands, pipeline.bind_point, pipeline.layout, 0, 1, &(uint32_t){0}, &(VkDeviceSize){0});
        }
    }
    vkCmdDispatch(gpu.commands, 1, 1, 1);
}

static void run(const char *statement)
{
    record(statement);
    submit();
}

CHECKED(each_model_has_its_bounds_and_unwritten_descriptors_checked)
{
    for (Model model = PUSHED; model <= IN_HEAP; model++) {
        open_model(model);
        run("words[0] = 1");
        assert_report("unwritten-descriptor: use of a storage buffer");
        Buffer out = buffer_of(0);
        put_buffer(out);
        put_image(1, SAMPLED);
        run("words[0] = texel(0)");
        assert_words(out.data, 7);
        assert_silent();
        run("words[1] = 1");
        assert_report("out-of-bounds: write of 4 bytes at offset 4, in a buffer range of 4 bytes");
        run("words[0] = texel(1)");
        assert_report("unwritten-descriptor: use of a sampled image");
        run("words[0] = texel(2)");
        assert_report("out-of-bounds: use of a sampled image");
    }
}

CHECKED(bytes_that_were_never_a_descriptor_are_not_followed)
{
    for (Model model = IN_BUFFER; model <= IN_HEAP; model++) {
        open_model(model);
        Buffer out = buffer_of(5);
        put_buffer(out);
        memset(slot_bytes(1), 0xcd, SLOT);
        run("words[0] = texel(0)");
        assert_words(out.data, 0);
        assert_report("unwritten-descriptor");
    }
}

CHECKED(a_descriptor_in_memory_keeps_its_type)
{
    for (Model model = IN_BUFFER; model <= IN_HEAP; model++) {
        open_model(model);
        put_buffer(buffer_of(0));
        put_image(1, SAMPLED);
        put_image(2, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE);
        run("words[0] = texel(0)");
        assert_silent();
        run("words[0] = texel(1)");
        assert_report("wrong-descriptor-type: use as a sampled image of a descriptor that was last written "
                      "as a storage image");
    }
}

CHECKED(each_model_knows_what_was_destroyed)
{
    for (Model model = PUSHED; model <= IN_HEAP; model++) {
        open_model(model);
        Buffer out = buffer_of(5);
        put_buffer(out);
        Image image = put_image(1, SAMPLED);
        give_name(VK_OBJECT_TYPE_IMAGE, image.handle, "gone");
        record("words[0] = texel(0)");
        gpu_destroy(image.handle);
        submit();
        assert_words(out.data, 0);
        assert_report("destroyed-resource: use of a sampled image whose VkImage \"gone\" was destroyed");
        bound.pushes[1] = (Binding){0};
        record("words[0] = 1");
        gpu_destroy(out.handle);
        submit();
        assert_words(out.data, 0);
        assert_report("destroyed-resource: use of a storage buffer");
    }
}
