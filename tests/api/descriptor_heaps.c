/* Descriptor heaps: each way to map a binding, and shaders that index the heaps themselves. */
#include "compile.h"
#include "harness.h"

#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum { HEAP_BYTES = 1024, SLOT = 32 };

static Buffer resources, samplers, out;

static VkBindHeapInfoEXT whole_heap(Buffer heap)
{
    return (VkBindHeapInfoEXT){VK_STRUCTURE_TYPE_BIND_HEAP_INFO_EXT,
                               .heapRange = {buffer_address(heap), heap.size}};
}

static void write_resource(uint32_t slot, VkDescriptorType type, VkResourceDescriptorDataEXT data)
{
    VkResourceDescriptorInfoEXT info = {VK_STRUCTURE_TYPE_RESOURCE_DESCRIPTOR_INFO_EXT, NULL, type, data};
    VK(GPU_COMMAND(vkWriteResourceDescriptorsEXT)(
        gpu.device, 1, &info,
        &(VkHostAddressRangeEXT){(uint8_t *)resources.data + (size_t)slot * SLOT, SLOT}));
}

static void write_buffer(uint32_t slot, VkDescriptorType type, Buffer buffer)
{
    write_resource(slot, type,
                   (VkResourceDescriptorDataEXT){
                       .pAddressRange = &(VkDeviceAddressRangeEXT){buffer_address(buffer), buffer.size}});
}

static void write_image_view(uint32_t slot, Image image)
{
    VkImageViewCreateInfo view = {VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO, .image = image.handle,
                                  .viewType = VK_IMAGE_VIEW_TYPE_2D, .format = image.format,
                                  .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    VkImageDescriptorInfoEXT info = {VK_STRUCTURE_TYPE_IMAGE_DESCRIPTOR_INFO_EXT, NULL, &view,
                                     VK_IMAGE_LAYOUT_GENERAL};
    write_resource(slot, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, (VkResourceDescriptorDataEXT){.pImage = &info});
}

static const VkSamplerCreateInfo nearest = {VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO},
                                 linear = {VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO,
                                           .magFilter = VK_FILTER_LINEAR};

static void write_sampler(uint32_t slot, const VkSamplerCreateInfo *info)
{
    VK(GPU_COMMAND(vkWriteSamplerDescriptorsEXT)(
        gpu.device, 1, info, &(VkHostAddressRangeEXT){(uint8_t *)samplers.data + (size_t)slot * SLOT, SLOT}));
}

/* Slot 0 is the buffer `out`. */
static void open_heaps(void)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4,
               .extensions = {"VK_EXT_descriptor_heap", "VK_EXT_shader_object",
                              "VK_KHR_shader_untyped_pointers"});
    VkBufferUsageFlags usage =
        VK_BUFFER_USAGE_DESCRIPTOR_HEAP_BIT_EXT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
    resources = make_buffer(.size = HEAP_BYTES, .usage = usage);
    samplers = make_buffer(.size = HEAP_BYTES, .usage = usage);
    out = make_buffer(.size = 64);
    write_buffer(0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, out);
}

static VkDescriptorSetAndBindingMappingEXT mapped(uint32_t binding, VkDescriptorMappingSourceEXT source,
                                                  VkDescriptorMappingSourceDataEXT data)
{
    return (VkDescriptorSetAndBindingMappingEXT){VK_STRUCTURE_TYPE_DESCRIPTOR_SET_AND_BINDING_MAPPING_EXT,
                                                 NULL,
                                                 0,
                                                 binding,
                                                 1,
                                                 VK_SPIRV_RESOURCE_TYPE_ALL_EXT,
                                                 source,
                                                 data};
}
#define MAPPED(binding, source, ...)                             \
    mapped(binding, VK_DESCRIPTOR_MAPPING_SOURCE_##source##_EXT, \
           (VkDescriptorMappingSourceDataEXT){__VA_ARGS__})

static void dispatch(const void *data, size_t size)
{
    VkBindHeapInfoEXT heaps[] = {whole_heap(resources), whole_heap(samplers)};
    GPU_COMMAND(vkCmdBindResourceHeapEXT)(gpu.commands, &heaps[0]);
    GPU_COMMAND(vkCmdBindSamplerHeapEXT)(gpu.commands, &heaps[1]);
    GPU_COMMAND(vkCmdPushDataEXT)(
        gpu.commands, &(VkPushDataInfoEXT){VK_STRUCTURE_TYPE_PUSH_DATA_INFO_EXT, .data = {data, size}});
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    submit();
}

static void run(const char *shader, const VkDescriptorSetAndBindingMappingEXT *mappings, uint32_t count,
                const void *data, size_t size)
{
    VkShaderDescriptorSetAndBindingMappingInfoEXT all = {
        VK_STRUCTURE_TYPE_SHADER_DESCRIPTOR_SET_AND_BINDING_MAPPING_INFO_EXT, NULL, count, mappings};
    VkShaderModuleCreateInfo module = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, &all};
    uint32_t *words =
        compile_shader(VK_SHADER_STAGE_COMPUTE_BIT, shader, VK_API_VERSION_1_3, &module.codeSize);
    module.pCode = words;
    VkComputePipelineCreateInfo info = {
        VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        &(VkPipelineCreateFlags2CreateInfo){VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO, NULL,
                                            VK_PIPELINE_CREATE_2_DESCRIPTOR_HEAP_BIT_EXT},
        .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, &module,
                  .stage = VK_SHADER_STAGE_COMPUTE_BIT, .pName = "main"}};
    VkPipeline pipeline;
    VK(vkCreateComputePipelines(gpu.device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    free(words);
    vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE,
                      gpu_own(VK_OBJECT_TYPE_PIPELINE, pipeline));
    dispatch(data, size);
}

static Buffer holding(uint32_t value)
{
    return make_buffer(.size = 16, .data = (uint32_t[4]){value});
}

TEST_IN_EVERY_MODE(every_source_finds_its_buffer)
{
    open_heaps();
    for (uint32_t slot = 1; slot < 16; slot++)
        write_buffer(slot, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, holding(100 + slot));
    ((uint32_t *)resources.data)[(20 * SLOT + 16) / 4] = 201;
    struct {
        uint32_t indices[4];
        VkDeviceAddress address;
    } table = {{0, 7, 12, 9}, buffer_address(holding(204))};
    struct {
        uint32_t index, offset;
        VkDeviceAddress table;
        uint32_t value, gap;
        VkDeviceAddress address;
    } pushed = {2,   16, buffer_address(make_buffer(.size = sizeof table, .data = &table)),
                202, 0,  buffer_address(holding(203))};

    VkDescriptorSetAndBindingMappingEXT mappings[] = {
        MAPPED(0, HEAP_WITH_CONSTANT_OFFSET, .constantOffset = {0}),
        MAPPED(1, HEAP_WITH_CONSTANT_OFFSET, .constantOffset = {SLOT, 2 * SLOT}),
        MAPPED(3, HEAP_WITH_PUSH_INDEX, .pushIndex = {SLOT, 0, 2 * SLOT, SLOT}),
        MAPPED(4, HEAP_WITH_INDIRECT_INDEX, .indirectIndex = {0, 8, 4, SLOT, SLOT}),
        MAPPED(5, HEAP_WITH_INDIRECT_INDEX_ARRAY, .indirectIndexArray = {SLOT, 8, 8, SLOT}),
        MAPPED(6, RESOURCE_HEAP_DATA, .heapData = {20 * SLOT, 4}),
        MAPPED(7, PUSH_DATA, .pushDataOffset = 16),
        MAPPED(8, PUSH_ADDRESS, .pushAddressOffset = 24),
        MAPPED(9, INDIRECT_ADDRESS, .indirectAddress = {8, 16}),
    };
    mappings[1].bindingCount = 2;
    run(R"(layout(binding = 0) buffer Out { uint words[]; };
           layout(binding = 2) uniform A { uint x; } a[2];
           layout(binding = 3) uniform B { uint x; } b[2];
           layout(binding = 4) uniform C { uint x; } c[2];
           layout(binding = 5) uniform D { uint x; } d[2];
           layout(binding = 6) uniform E { uint e; };
           layout(binding = 7) uniform F { uint f; };
           layout(binding = 8) uniform G { uint g; };
           layout(binding = 9) uniform H { uint h; };
           void main() {
               uint found[] = uint[](a[0].x, a[1].x, b[1].x, c[1].x, d[0].x, d[1].x, e, f, g, h);
               for (int i = 0; i < found.length(); i++) words[i] = found[i];
           })",
        mappings, COUNT_OF(mappings), &pushed, sizeof pushed);
    assert_words(out.data, 103, 105, 106, 108, 113, 110, 201, 202, 203, 204);
}

static Image two_texels(float left, float right)
{
    return make_image(VK_FORMAT_R32_SFLOAT, 2, 1, .data = (float[]){left, right}, .size = 2 * sizeof(float));
}

TEST_IN_EVERY_MODE(samplers_come_from_their_heap_or_from_the_shader)
{
    open_heaps();
    write_image_view(3, two_texels(0, 8));
    write_sampler(0, &nearest);
    write_sampler(5, &linear);
    VkDescriptorSetAndBindingMappingEXT mappings[] = {
        MAPPED(0, HEAP_WITH_CONSTANT_OFFSET, .constantOffset = {0}),
        MAPPED(1, HEAP_WITH_CONSTANT_OFFSET, .constantOffset = {3 * SLOT}),
        MAPPED(2, HEAP_WITH_CONSTANT_OFFSET, .constantOffset = {3 * SLOT, .pEmbeddedSampler = &linear}),
        MAPPED(3, HEAP_WITH_PUSH_INDEX,
               .pushIndex = {.heapIndexStride = SLOT,
                             .useCombinedImageSamplerIndex = true,
                             .samplerHeapIndexStride = SLOT}),
    };
    run(R"(layout(binding = 0) buffer Out { float values[]; };
           layout(binding = 1) uniform sampler2D plain;
           layout(binding = 2) uniform sampler2D embedded;
           layout(binding = 3) uniform sampler2D packed;
           void main() {
               vec2 at = vec2(0.625, 0.5);
               values[0] = textureLod(plain, at, 0).r;
               values[1] = textureLod(embedded, at, 0).r;
               values[2] = textureLod(packed, at, 0).r;
           })",
        mappings, COUNT_OF(mappings), &(uint32_t){5 << 20 | 3}, sizeof(uint32_t));
    assert_floats(out.data, 0, 8, 6, 6);
}

/* A slot that was never written, and one beyond the heap, are null descriptors. */
TEST_IN_EVERY_MODE(each_invocation_indexes_the_heap_itself)
{
    open_heaps();
    write_image_view(1, two_texels(1, 2));
    write_image_view(2, two_texels(3, 4));
    write_sampler(0, &nearest);
    run(R"(#version 460
           #extension GL_EXT_descriptor_heap : require
           #extension GL_EXT_nonuniform_qualifier : require
           layout(local_size_x = 4) in;
           layout(descriptor_heap) buffer Out { float values[]; } buffers[];
           layout(descriptor_heap) uniform texture2D textures[];
           layout(descriptor_heap) uniform sampler samplers[];
           layout(push_constant) uniform Slots { uint slots[4]; };
           void main() {
               uint i = gl_LocalInvocationIndex;
               buffers[0].values[i] = 10 + textureLod(sampler2D(textures[slots[i]], samplers[0]), vec2(0.75), 0).r;
           })",
        NULL, 0, (uint32_t[]){2, 1, 9, HEAP_BYTES / SLOT}, 16);
    assert_floats(out.data, 0, 14, 12, 10, 10);
}

static uint8_t *append(uint8_t *at, const void *bytes, size_t size)
{
    return (uint8_t *)memcpy(at, bytes, size) + size;
}

/* Laid out here word by word, so that a change to the driver's structures cannot go unnoticed. */
TEST(a_stored_binary_of_version_1_still_runs)
{
    open_heaps();
    write_image_view(3, two_texels(0, 8));
    size_t module_size;
    uint32_t *module =
        compile_shader(VK_SHADER_STAGE_COMPUTE_BIT, R"(layout(constant_id = 9) const float factor = 1;
        layout(set = 1, binding = 2) buffer Out { float value; };
        layout(set = 1, binding = 4) uniform sampler2D texels;
        void main() { value = factor * textureLod(texels, vec2(0.875), 0).r; })",
                       VK_API_VERSION_1_3, &module_size);
    const uint32_t sizes[18] = {5 /* compute */, 1, 2, 0, (uint32_t)module_size / 4, 0, sizeof(float), 0,
                                sizeof "main"};
    const uint32_t constant[] = {9, 0, sizeof(float), 0};
    const uint32_t mappings[2][32] = {
        {1, 2, 1, VK_SPIRV_RESOURCE_TYPE_ALL_EXT, VK_DESCRIPTOR_MAPPING_SOURCE_PUSH_ADDRESS_EXT, [6] = 8},
        {1, 3, 2, VK_SPIRV_RESOURCE_TYPE_ALL_EXT, VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_CONSTANT_OFFSET_EXT,
         SLOT, [9] = 2 * SLOT, [16] = VK_TRUE, [18] = VK_FILTER_LINEAR, [21] = VK_SAMPLER_ADDRESS_MODE_REPEAT,
         [22] = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE},
    };
    uint8_t *binary = scratch(module_size + 1024), *body = binary + 32;
    uint8_t *end = append(append(append(body, sizes, sizeof sizes), constant, sizeof constant), mappings,
                          sizeof mappings);
    end =
        append(append(append(end, module, module_size), &(float){10}, sizeof(float)), "main", sizeof "main");
    end = append(end, "another build's code", 20);
    free(module);
    XXH128_hash_t digest = XXH3_128bits(body, (size_t)(end - body));
    append(append(append(binary, "Inlay shader", 12), &(uint32_t){1}, 4),
           (uint64_t[]){digest.low64, digest.high64}, 16);

    VkShaderCreateInfoEXT info = {
        VK_STRUCTURE_TYPE_SHADER_CREATE_INFO_EXT, .flags = VK_SHADER_CREATE_DESCRIPTOR_HEAP_BIT_EXT,
        .stage = VK_SHADER_STAGE_COMPUTE_BIT,     .codeType = VK_SHADER_CODE_TYPE_BINARY_EXT,
        .codeSize = (size_t)(end - binary),       .pCode = binary};
    VkShaderEXT shader;
    VK(GPU_COMMAND(vkCreateShadersEXT)(gpu.device, 1, &info, NULL, &shader));
    GPU_COMMAND(vkCmdBindShadersEXT)(gpu.commands, 1, &info.stage, &shader);
    dispatch((VkDeviceAddress[]){0, buffer_address(out)}, 16);
    GPU_COMMAND(vkDestroyShaderEXT)(gpu.device, shader, NULL);
    assert_floats(out.data, 0, 60);
}
