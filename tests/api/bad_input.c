/* Damaged modules and cache data, as an application meets them. unit/bad_modules.c has the many kinds. */
#include "compile.h"
#include "harness.h"

#include <stdlib.h>

typedef VkPipelineCacheHeaderVersionOne Header;

static const char shader[] = "layout(binding = 0) buffer Out { uint word; }; void main() { word = 7; }";

/* From the shader without its last `missing_words`. */
static VkComputePipelineCreateInfo describe_pipeline(size_t missing_words, VkPipelineCreateFlags flags)
{
    VkShaderModuleCreateInfo code = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO};
    code.pCode = gpu_own(VK_OBJECT_TYPE_UNKNOWN, compile_shader(VK_SHADER_STAGE_COMPUTE_BIT, shader,
                                                                VK_API_VERSION_1_3, &code.codeSize));
    code.codeSize -= missing_words * sizeof(uint32_t);
    VkComputePipelineCreateInfo info = {VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO, .flags = flags,
                                        .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                                                  .stage = VK_SHADER_STAGE_COMPUTE_BIT, .pName = "main"}};
    VK(vkCreateShaderModule(gpu.device, &code, NULL, &info.stage.module));
    gpu_own(VK_OBJECT_TYPE_SHADER_MODULE, info.stage.module);
    Set set = make_set(storage_buffer(make_buffer(.size = 4)));
    info.layout = make_compute_pipeline("void main() {}", .sets = {set.layout}).layout;
    return info;
}

/* Without the validation layer, which would stop the module before the driver saw it. */
TEST(a_truncated_module_fails_its_own_pipeline_only)
{
    GpuOptions options = gpu.options;
    options.validate = NULL;
    gpu_close();
    gpu_open(&options);

    VkComputePipelineCreateInfo infos[] = {describe_pipeline(2, 0), describe_pipeline(0, 0)};
    VkPipeline pipelines[COUNT_OF(infos)];
    assert_int_equal(vkCreateComputePipelines(gpu.device, NULL, COUNT_OF(infos), infos, NULL, pipelines),
                     VK_ERROR_UNKNOWN);
    assert_null(pipelines[0]);
    assert_non_null(pipelines[1]);
    vkDestroyPipeline(gpu.device, pipelines[1], NULL);
}

static VkPipelineCache make_cache(const void *data, size_t size)
{
    VkPipelineCacheCreateInfo info = {VK_STRUCTURE_TYPE_PIPELINE_CACHE_CREATE_INFO, .initialDataSize = size,
                                      .pInitialData = data};
    VkPipelineCache cache;
    VK(vkCreatePipelineCache(gpu.device, &info, NULL, &cache));
    return cache;
}

static VkResult try_pipeline(VkPipelineCache cache, VkPipelineCreateFlags flags)
{
    VkComputePipelineCreateInfo info = describe_pipeline(0, flags);
    VkPipeline pipeline;
    VkResult result = vkCreateComputePipelines(gpu.device, cache, 1, &info, NULL, &pipeline);
    vkDestroyPipeline(gpu.device, pipeline, NULL);
    return result;
}

/* Whether it does or not, the pipeline can be made. */
static bool holds_the_shader(const void *data, size_t size)
{
    VkPipelineCache cache = make_cache(data, size);
    VkResult result = try_pipeline(cache, VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT);
    VK(try_pipeline(cache, 0));
    vkDestroyPipelineCache(gpu.device, cache, NULL);
    return result == VK_SUCCESS;
}

TEST(truncated_damaged_or_foreign_cache_data_is_ignored)
{
    setenv("INLAY_CACHE", "off", true);
    reopen_gpu();
    VkPipelineCache cache = make_cache(NULL, 0);
    VK(try_pipeline(cache, 0));
    size_t size;
    VK(vkGetPipelineCacheData(gpu.device, cache, &size, NULL));
    uint8_t *data = scratch(size);
    VK(vkGetPipelineCacheData(gpu.device, cache, &size, data));
    vkDestroyPipelineCache(gpu.device, cache, NULL);
    assert_true(holds_the_shader(data, size));

    const size_t places[] = {offsetof(Header, vendorID), offsetof(Header, pipelineCacheUUID), sizeof(Header),
                             size - 1};
    for (size_t index = 0; index < COUNT_OF(places); index++) {
        assert_false(holds_the_shader(data, places[index]));
        data[places[index]] ^= 1;
        assert_false(holds_the_shader(data, size));
        data[places[index]] ^= 1;
    }
}
