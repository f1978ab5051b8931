/* Shader objects, and the binaries of shaders and pipelines. */
#include "canvas.h"
#include "compile.h"

#include <stdlib.h>

static void open_device(void)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4,
               .extensions = {"VK_EXT_shader_object", "VK_KHR_pipeline_binary",
                              "VK_EXT_mutable_descriptor_type"});
}

static Spirv compiled(VkShaderStageFlagBits stage, const char *source)
{
    size_t size;
    uint32_t *words = compile_shader(stage, source, VK_API_VERSION_1_3, &size);
    Spirv code = {memcpy(scratch(size), words, size), size};
    free(words);
    return code;
}

static VkShaderCreateInfoEXT shader_info(VkShaderStageFlagBits stage, const char *source,
                                         const VkDescriptorSetLayout *set)
{
    Spirv code = compiled(stage, source);
    return (VkShaderCreateInfoEXT){VK_STRUCTURE_TYPE_SHADER_CREATE_INFO_EXT,
                                   .stage = stage,
                                   .nextStage =
                                       stage == VK_SHADER_STAGE_VERTEX_BIT ? VK_SHADER_STAGE_FRAGMENT_BIT : 0,
                                   .codeType = VK_SHADER_CODE_TYPE_SPIRV_EXT,
                                   .codeSize = code.size,
                                   .pCode = code.words,
                                   .pName = "main",
                                   .setLayoutCount = set != NULL,
                                   .pSetLayouts = set};
}

static VkResult create_shaders(uint32_t count, const VkShaderCreateInfoEXT *infos, VkShaderEXT *shaders)
{
    return GPU_COMMAND(vkCreateShadersEXT)(gpu.device, count, infos, NULL, shaders);
}

static void destroy_shader(VkShaderEXT shader)
{
    GPU_COMMAND(vkDestroyShaderEXT)(gpu.device, shader, NULL);
}

/* Turns `info` into one for the shader's binary, and destroys the shader. */
static void take_binary(VkShaderEXT shader, VkShaderCreateInfoEXT *info)
{
    VK(GPU_COMMAND(vkGetShaderBinaryDataEXT)(gpu.device, shader, &info->codeSize, NULL));
    void *data = scratch(info->codeSize);
    assert_int_equal(
        GPU_COMMAND(vkGetShaderBinaryDataEXT)(gpu.device, shader, &(size_t){info->codeSize - 1}, data),
        VK_INCOMPLETE);
    VK(GPU_COMMAND(vkGetShaderBinaryDataEXT)(gpu.device, shader, &info->codeSize, data));
    info->pCode = data;
    info->codeType = VK_SHADER_CODE_TYPE_BINARY_EXT;
    info->pSpecializationInfo = NULL;
    destroy_shader(shader);
}

/* ---- Compute: an inline block, a mutable descriptor and a constant ---- */

static const char multiplies[] = R"(layout(constant_id = 3) const uint factor = 1;
                                    layout(binding = 0) uniform In { uint value; };
                                    layout(binding = 1) buffer Out { uint product; };
                                    void main() { product = value * factor; })";

static const VkSpecializationInfo by_seven = {1, &(VkSpecializationMapEntry){3, 0, 4}, 4, &(uint32_t){7}};

typedef struct {
    Buffer out;
    Set set;
    VkPipelineLayout layout;
} Product;

static Product bind_product(uint32_t value)
{
    Product product = {make_buffer(.size = 4)};
    static const VkDescriptorType types[] = {VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE,
                                             VK_DESCRIPTOR_TYPE_STORAGE_BUFFER};
    VkMutableDescriptorTypeCreateInfoEXT lists = {VK_STRUCTURE_TYPE_MUTABLE_DESCRIPTOR_TYPE_CREATE_INFO_EXT,
                                                  NULL, 2,
                                                  (VkMutableDescriptorTypeListEXT[]){{0}, {2, types}}};
    VkDescriptorSetLayoutBinding bindings[] = {
        {0, VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK, 4, VK_SHADER_STAGE_ALL},
        {1, VK_DESCRIPTOR_TYPE_MUTABLE_EXT, 1, VK_SHADER_STAGE_ALL}};
    VK(vkCreateDescriptorSetLayout(
        gpu.device,
        &(VkDescriptorSetLayoutCreateInfo){VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, &lists, 0, 2,
                                           bindings},
        NULL, &product.set.layout));
    gpu_own(VK_OBJECT_TYPE_DESCRIPTOR_SET_LAYOUT, product.set.layout);

    VkDescriptorPool pool;
    VkDescriptorPoolInlineUniformBlockCreateInfo blocks = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_INLINE_UNIFORM_BLOCK_CREATE_INFO, NULL, 1};
    VkDescriptorPoolSize sizes[] = {{VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK, 4},
                                    {VK_DESCRIPTOR_TYPE_MUTABLE_EXT, 1}};
    VK(vkCreateDescriptorPool(
        gpu.device,
        &(VkDescriptorPoolCreateInfo){VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, &blocks, 0, 1, 2, sizes},
        NULL, &pool));
    gpu_own(VK_OBJECT_TYPE_DESCRIPTOR_POOL, pool);
    VK(vkAllocateDescriptorSets(gpu.device,
                                &(VkDescriptorSetAllocateInfo){VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
                                                               NULL, pool, 1, &product.set.layout},
                                &product.set.handle));
    write_binding(product.set.handle, 0, 0, inline_block(&value, sizeof value));
    write_binding(product.set.handle, 1, 0, storage_buffer(product.out));

    VK(vkCreatePipelineLayout(gpu.device,
                              &(VkPipelineLayoutCreateInfo){VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                                            .setLayoutCount = 1,
                                                            .pSetLayouts = &product.set.layout},
                              NULL, &product.layout));
    gpu_own(VK_OBJECT_TYPE_PIPELINE_LAYOUT, product.layout);
    GPU_COMMAND(vkCmdBindDescriptorSets2)(
        gpu.commands, &(VkBindDescriptorSetsInfo){VK_STRUCTURE_TYPE_BIND_DESCRIPTOR_SETS_INFO, NULL,
                                                  VK_SHADER_STAGE_COMPUTE_BIT | VK_SHADER_STAGE_VERTEX_BIT,
                                                  product.layout, 0, 1, &product.set.handle});
    return product;
}

static void dispatch_shader(const VkShaderCreateInfoEXT *info)
{
    VkShaderEXT shader;
    VK(create_shaders(1, info, &shader));
    GPU_COMMAND(vkCmdBindShadersEXT)(gpu.commands, 1, &info->stage, &shader);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    submit();
    destroy_shader(shader);
}

TEST_IN_EVERY_MODE(a_shader_object_reads_inline_blocks_and_mutable_descriptors)
{
    open_device();
    Product product = bind_product(6);
    VkShaderCreateInfoEXT info = shader_info(VK_SHADER_STAGE_COMPUTE_BIT, multiplies, &product.set.layout);
    info.pSpecializationInfo = &by_seven;
    dispatch_shader(&info);
    assert_words(product.out.data, 42);
}

/* Another mode's code is of no use, as another build's would be. */
TEST(a_binary_works_where_its_code_does_not)
{
    open_device();
    Product product = bind_product(1);
    VkShaderCreateInfoEXT info = shader_info(VK_SHADER_STAGE_COMPUTE_BIT, multiplies, &product.set.layout);
    info.pSpecializationInfo = &by_seven;
    VkShaderEXT shader;
    VK(create_shaders(1, &info, &shader));
    take_binary(shader, &info);
    void *binary = memcpy(aligned_alloc(16, ALIGN_UP(info.codeSize, 16)), info.pCode, info.codeSize);
    info.pCode = binary;
    for (uint32_t value = 2; value < 4; value++) {
        setenv("INLAY_ISA", value == 2 ? "avx2" : "baseline", true);
        open_device();
        unsetenv("INLAY_ISA");
        product = bind_product(value);
        dispatch_shader(&info);
        assert_words(product.out.data, 7 * value);
    }
    free(binary);
}

TEST(a_damaged_binary_is_refused)
{
    open_device();
    VkShaderCreateInfoEXT whole = shader_info(VK_SHADER_STAGE_COMPUTE_BIT, "void main() {}", NULL);
    VkShaderEXT shaders[2];
    VK(create_shaders(1, &whole, shaders));
    take_binary(shaders[0], &whole);
    uint8_t *bytes = scratch(whole.codeSize);
    for (size_t at = 0; at < 2 * whole.codeSize; at += at < 128 ? 1 : 37) {
        VkShaderCreateInfoEXT infos[] = {whole, whole};
        infos[1].pCode = memcpy(bytes, whole.pCode, whole.codeSize);
        if (at < whole.codeSize)
            bytes[at] ^= 0x80;
        else
            infos[1].codeSize = MAX(at - whole.codeSize, 1);
        assert_int_equal(create_shaders(2, infos, shaders), VK_INCOMPATIBLE_SHADER_BINARY_EXT);
        assert_non_null(shaders[0]);
        assert_null(shaders[1]);
        destroy_shader(shaders[0]);
    }
}

/* ---- Pipeline binaries ---- */

static VkPipelineBinaryKeyKHR key_of(VkComputePipelineCreateInfo info)
{
    VkPipelineBinaryKeyKHR key = {VK_STRUCTURE_TYPE_PIPELINE_BINARY_KEY_KHR};
    VK(GPU_COMMAND(vkGetPipelineKeyKHR)(
        gpu.device, &(VkPipelineCreateInfoKHR){VK_STRUCTURE_TYPE_PIPELINE_CREATE_INFO_KHR, &info}, &key));
    return key;
}

static VkPipelineBinaryKHR create_binary(VkPipeline pipeline, const VkPipelineBinaryKeysAndDataKHR *data)
{
    VkPipelineBinaryKHR binary;
    VkPipelineBinaryHandlesInfoKHR handles = {VK_STRUCTURE_TYPE_PIPELINE_BINARY_HANDLES_INFO_KHR, NULL, 1,
                                              &binary};
    VK(GPU_COMMAND(vkCreatePipelineBinariesKHR)(
        gpu.device,
        &(VkPipelineBinaryCreateInfoKHR){VK_STRUCTURE_TYPE_PIPELINE_BINARY_CREATE_INFO_KHR, NULL, data,
                                         pipeline},
        NULL, &handles));
    return binary;
}

TEST(a_pipeline_is_made_again_from_its_binary)
{
    open_device();
    Product product = bind_product(5);
    Spirv code = compiled(VK_SHADER_STAGE_COMPUTE_BIT, multiplies);
    VkShaderModuleCreateInfo module = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, NULL, 0, code.size,
                                       code.words};
    VkComputePipelineCreateInfo info = {
        VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO, .layout = product.layout,
        .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, &module,
                  .stage = VK_SHADER_STAGE_COMPUTE_BIT, .pName = "main"}};
    VkPipelineBinaryKeyKHR key = key_of(info);
    assert_memory_equal(key.key, key_of(info).key, key.keySize);
    info.stage.pSpecializationInfo = &by_seven;
    assert_memory_not_equal(key.key, key_of(info).key, key.keySize);

    info.pNext = &(VkPipelineCreateFlags2CreateInfo){VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO,
                                                     NULL, VK_PIPELINE_CREATE_2_CAPTURE_DATA_BIT_KHR};
    VkPipeline pipeline;
    VK(vkCreateComputePipelines(gpu.device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    VkPipelineBinaryDataInfoKHR which = {VK_STRUCTURE_TYPE_PIPELINE_BINARY_DATA_INFO_KHR, NULL,
                                         create_binary(pipeline, NULL)};
    vkDestroyPipeline(gpu.device, pipeline, NULL);
    VkPipelineBinaryDataKHR data = {1, scratch(1)};
    assert_int_equal(
        GPU_COMMAND(vkGetPipelineBinaryDataKHR)(gpu.device, &which, &key, &data.dataSize, data.pData),
        VK_ERROR_NOT_ENOUGH_SPACE_KHR);
    data.pData = scratch(data.dataSize);
    VK(GPU_COMMAND(vkGetPipelineBinaryDataKHR)(gpu.device, &which, &key, &data.dataSize, data.pData));
    GPU_COMMAND(vkDestroyPipelineBinaryKHR)(gpu.device, which.pipelineBinary, NULL);

    VkPipelineBinaryKHR binary =
        create_binary(VK_NULL_HANDLE, &(VkPipelineBinaryKeysAndDataKHR){1, &key, &data});
    info.pNext = &(VkPipelineBinaryInfoKHR){VK_STRUCTURE_TYPE_PIPELINE_BINARY_INFO_KHR, NULL, 1, &binary};
    info.stage.pNext = NULL;
    VK(vkCreateComputePipelines(gpu.device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    GPU_COMMAND(vkDestroyPipelineBinaryKHR)(gpu.device, binary, NULL);
    vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE,
                      gpu_own(VK_OBJECT_TYPE_PIPELINE, pipeline));
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    submit();
    assert_words(product.out.data, 35);
}

/* ---- Graphics ---- */

/* Adds to one column of the canvas. */
static void set_all_state(int32_t column)
{
    VkCommandBuffer commands = gpu.commands;
    vkCmdSetViewportWithCount(commands, 1, &(VkViewport){0, 0, 4, 1, 0, 1});
    vkCmdSetScissorWithCount(commands, 1, &(VkRect2D){{column, 0}, {1, 1}});
    vkCmdSetPrimitiveTopology(commands, VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST);
    vkCmdSetCullMode(commands, VK_CULL_MODE_NONE);
    static const char *const switches[] = {
        "vkCmdSetRasterizerDiscardEnable",  "vkCmdSetPrimitiveRestartEnable",
        "vkCmdSetDepthTestEnable",          "vkCmdSetDepthWriteEnable",
        "vkCmdSetDepthBoundsTestEnable",    "vkCmdSetDepthBiasEnable",
        "vkCmdSetStencilTestEnable",        "vkCmdSetDepthClampEnableEXT",
        "vkCmdSetAlphaToCoverageEnableEXT", "vkCmdSetAlphaToOneEnableEXT",
        "vkCmdSetLogicOpEnableEXT"};
    for (size_t i = 0; i < COUNT_OF(switches); i++)
        ((PFN_vkCmdSetDepthTestEnable)vkGetDeviceProcAddr(gpu.device, switches[i]))(commands, VK_FALSE);
    GPU_COMMAND(vkCmdSetVertexInputEXT)(commands, 0, NULL, 0, NULL);
    GPU_COMMAND(vkCmdSetPolygonModeEXT)(commands, VK_POLYGON_MODE_FILL);
    GPU_COMMAND(vkCmdSetRasterizationSamplesEXT)(commands, VK_SAMPLE_COUNT_1_BIT);
    GPU_COMMAND(vkCmdSetSampleMaskEXT)(commands, VK_SAMPLE_COUNT_1_BIT, &(VkSampleMask){1});
    GPU_COMMAND(vkCmdSetColorWriteMaskEXT)(commands, 0, 1,
                                           &(VkColorComponentFlags){VK_COLOR_COMPONENT_R_BIT});
    GPU_COMMAND(vkCmdSetColorBlendEnableEXT)(commands, 0, 1, &(VkBool32){VK_TRUE});
    GPU_COMMAND(vkCmdSetColorBlendEquationEXT)(
        commands, 0, 1, &(VkColorBlendEquationEXT){VK_BLEND_FACTOR_ONE, VK_BLEND_FACTOR_ONE});
}

static void draw_with(VkShaderEXT vertex, VkShaderEXT fragment, int32_t column)
{
    static const VkShaderStageFlagBits stages[] = {
        VK_SHADER_STAGE_VERTEX_BIT, VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT,
        VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT, VK_SHADER_STAGE_GEOMETRY_BIT,
        VK_SHADER_STAGE_FRAGMENT_BIT};
    GPU_COMMAND(vkCmdBindShadersEXT)(gpu.commands, COUNT_OF(stages), stages,
                                     (VkShaderEXT[]){vertex, [4] = fragment});
    set_all_state(column);
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
}

TEST_IN_EVERY_MODE(shader_objects_and_pipelines_take_turns)
{
    open_device();
    static const char reads[] = "layout(location = 0) in vec2 at; layout(location = 0) out float color; void "
                                "main() { color = ceil(4 * at.x); }";
    VkShaderCreateInfoEXT infos[] = {
        shader_info(VK_SHADER_STAGE_VERTEX_BIT, covering_vertex_shader, NULL),
        shader_info(VK_SHADER_STAGE_FRAGMENT_BIT,
                    "layout(location = 0) out float color; void main() { color = 5; }", NULL),
        shader_info(VK_SHADER_STAGE_VERTEX_BIT, covering_vertex_shader, NULL),
        shader_info(VK_SHADER_STAGE_FRAGMENT_BIT, reads, NULL)};
    infos[0].flags = infos[1].flags = VK_SHADER_CREATE_LINK_STAGE_BIT_EXT;
    VkShaderEXT shaders[4];
    VK(create_shaders(2, infos, shaders));
    VK(create_shaders(2, infos + 2, shaders + 2));

    open_canvas(4, 1);
    VkViewport viewport = {0, 0, 4, 1, 0, 1};
    draw_with(shaders[0], shaders[1], 0);
    draw_with(shaders[2], shaders[3], 2);
    vkCmdSetViewport(gpu.commands, 0, 1, &viewport);
    vkCmdSetScissor(gpu.commands, 0, 1, &(VkRect2D){.extent = {4, 1}});
    draw(rectangle(1, 0, 3, 1, 0, 1), ADDING);
    draw_with(shaders[2], shaders[3], 1);
    draw_with(shaders[2], VK_NULL_HANDLE, 3);
    assert_picture("534.");
    for (size_t i = 0; i < COUNT_OF(shaders); i++)
        destroy_shader(shaders[i]);
}
