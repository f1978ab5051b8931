#include "harness.h"
#include "compile.h"

#include <dlfcn.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

const char covering_vertex_shader[] = R"(
    layout(location = 0) out vec2 uv;
    void main()
    {
        uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2;
        gl_Position = vec4(uv * 2 - 1, 0, 1);
    })";

static const char *tolerated[32];
static uint32_t tolerated_count;
static atomic_uint message_count;

/* Messages that say nothing against a test: part of the id, and part of the text. */
static const char *const needless_messages[][2] = {
    /* Guesses that a call will fail. Its result tells. */
    {"WARNING-VkDescriptorSetAllocateInfo-descriptorCount", ""},
    {"WARNING-vkCreateDevice-FeatureNotPresent", ""},
    /* A variable count that is left out is zero, which is valid. */
    {"WARNING-CoreValidation-AllocateDescriptorSets-VariableDescriptorCount", ""},
    /* The layer forgets the attachments of a pipeline that discards its primitives. */
    {"colorAttachmentCount-06179", "colorAttachmentCount (0) which"},
};

static bool is_tolerated(const char *id, const char *message)
{
    for (size_t i = 0; i < COUNT_OF(needless_messages); i++)
        if (strstr(id, needless_messages[i][0]) && strstr(message, needless_messages[i][1]))
            return true;
    for (uint32_t i = 0; i < tolerated_count; i++)
        if (strstr(id, tolerated[i]))
            return true;
    return false;
}

/* Failing here would jump out of the layer with its locks held, so messages are counted for the tear-down. */
static VkBool32 on_message(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                           VkDebugUtilsMessageTypeFlagsEXT type,
                           const VkDebugUtilsMessengerCallbackDataEXT *message, void *user)
{
    const char *id = message->pMessageIdName ? message->pMessageIdName : "";
    if (is_tolerated(id, message->pMessage))
        return VK_FALSE;
    (void)fprintf(stderr, "%s: %s\n", id, message->pMessage);
    message_count++;
    return VK_FALSE;
}

void tolerate(const char *id)
{
    assert_in_range(tolerated_count, 0, COUNT_OF(tolerated) - 1);
    tolerated[tolerated_count++] = id;
}

static void on_failure(const char *message)
{
    fail_msg("%s", message);
}

static Spirv load_shader(VkShaderStageFlagBits stage, const char *source)
{
    size_t size;
    uint32_t *words = compile_shader(stage, source, gpu.options.api_version, &size);
    return (Spirv){gpu_own(VK_OBJECT_TYPE_UNKNOWN, words), size};
}

/* Loading it for each instance would take longer than most tests. */
static void keep_layer_loaded(void)
{
    static void *layer;
    if (*LAYER_FOLDER)
        setenv("VK_LAYER_PATH", LAYER_FOLDER, true);
    if (!layer)
        layer = dlopen("libVkLayer_khronos_validation.so", RTLD_LAZY);
}

void harness_reopen(GpuOptions options)
{
    gpu_close();
    options.fail = on_failure;
    options.load_shader = load_shader;
    options.validate = on_message;
    options.without_layer |= getenv("TEST_WITHOUT_LAYER") != NULL;
    if (!options.without_layer)
        keep_layer_loaded();
    gpu_open(&options);
}

void harness_choose_driver(void)
{
    const char *other = getenv("TEST_ICD"), *manifest = text("%s", other ? other : INLAY_MANIFEST);
    setenv("VK_DRIVER_FILES", manifest, true);
    setenv("VK_ICD_FILENAMES", manifest, true);
    setenv("VK_LOADER_LAYERS_DISABLE", "~implicit~", true);
    setenv("INLAY_CACHE", "off", false);
}

int harness_set_up(void **state)
{
    harness_choose_driver();
    tolerated_count = 0;
    message_count = 0;
    harness_reopen((GpuOptions){0});
    return 0;
}

int harness_tear_down(void **state)
{
    gpu_close();
    return message_count != 0;
}

static void run_with_setting(void (*body)(void), GpuOptions options, const char *const setting[2])
{
    setenv(setting[0], setting[1], true);
    harness_reopen(options);
    unsetenv(setting[0]);
    print_message("with %s=%s\n", setting[0], setting[1]);
    body();
}

void harness_in_every_mode(void (*body)(void))
{
    static const char *const settings[][2] = {{"INLAY_OPTIMISE", "0"}, {"INLAY_CHECK", "1"}};
    body();
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        run_with_setting(body, gpu.options, settings[i]);
}

void harness_on_every_target(void (*body)(void), GpuOptions options)
{
    static const char *const settings[][2] = {
        {"INLAY_ISA", "avx512"}, {"INLAY_ISA", "avx2"}, {"INLAY_ISA", "baseline"}, {"INLAY_OPTIMISE", "0"}};
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        run_with_setting(body, options, settings[i]);
}

const char *text(const char *format, ...)
{
    char *result;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&result, format, arguments);
    va_end(arguments);
    assert_true(length >= 0);
    return gpu_own(VK_OBJECT_TYPE_UNKNOWN, result);
}

VkQueryPool make_query_pool(VkQueryType type, VkQueryPipelineStatisticFlags statistics, uint32_t count)
{
    VkQueryPoolCreateInfo info = {VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, .queryType = type,
                                  .queryCount = count, .pipelineStatistics = statistics};
    VkQueryPool pool;
    VK(vkCreateQueryPool(gpu.device, &info, NULL, &pool));
    vkCmdResetQueryPool(gpu.commands, pool, 0, count);
    return gpu_own(VK_OBJECT_TYPE_QUERY_POOL, pool);
}

typedef struct {
    VkDescriptorSetLayout layouts[KIT_MAX_SETS];
    VkDescriptorSet handles[KIT_MAX_SETS];
} RunSets;

static RunSets sets_of(const RunOptions *options)
{
    RunSets sets;
    for (uint32_t i = 0; i < KIT_MAX_SETS; i++) {
        Set set = options->sets[i];
        for (uint32_t j = 0; i == 0 && !set.layout && j < KIT_MAX_BINDINGS; j++)
            if (options->bindings[j].count != 0)
                set = kit_set(options->bindings);
        sets.layouts[i] = set.layout;
        sets.handles[i] = set.handle;
    }
    return sets;
}

static void bind_all(Pipeline pipeline, const RunSets *sets, const RunOptions *options)
{
    bind_pipeline(pipeline);
    for (uint32_t i = 0; i < KIT_MAX_SETS && sets->handles[i]; i++)
        bind_set(pipeline, i, sets->handles[i]);
    if (options->constants)
        push_constants(pipeline, options->constants, options->constants_size);
}

void harness_run_compute(const RunOptions *options)
{
    RunSets sets = sets_of(options);
    ComputeOptions pipeline = {options->shader, .specialization = options->specialization};
    memcpy((void *)pipeline.sets, (void *)sets.layouts, sizeof sets.layouts);
    bind_all(kit_compute_pipeline(&pipeline), &sets, options);
    const uint32_t *groups = options->groups;
    vkCmdDispatch(gpu.commands, MAX(groups[0], 1), MAX(groups[1], 1), MAX(groups[2], 1));
    submit();
}

void *harness_run_fragment(const RunOptions *options)
{
    RunSets sets = sets_of(options);
    GraphicsOptions pipeline = {.vertex = covering_vertex_shader,
                                .fragment = options->shader,
                                .specialization = options->specialization,
                                .colors = {options->target.format}};
    memcpy((void *)pipeline.sets, (void *)sets.layouts, sizeof sets.layouts);
    bind_all(kit_graphics_pipeline(&pipeline), &sets, options);
    begin_rendering(.colors[0].image = options->target);
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
    end_rendering();
    return read_image(options->target);
}

void harness_assert_words(const void *got, const uint32_t *expected, size_t count, const char *file, int line)
{
    const uint32_t *words = got;
    for (size_t i = 0; i < count; i++)
        if (words[i] != expected[i])
            fail_msg("%s:%d: word %zu is %u (%#x), not %u (%#x)", file, line, i, words[i], words[i],
                     expected[i], expected[i]);
}

void harness_assert_floats(const void *got, float tolerance, const float *expected, size_t count,
                           const char *file, int line)
{
    const float *floats = got;
    for (size_t i = 0; i < count; i++) {
        bool same = floats[i] == expected[i] || (isnan(floats[i]) && isnan(expected[i]));
        if (!same && !(fabsf(floats[i] - expected[i]) <= tolerance))
            fail_msg("%s:%d: float %zu is %.9g, not %.9g", file, line, i, floats[i], expected[i]);
    }
}

void *scratch_random(size_t size, uint64_t *seed)
{
    uint8_t *bytes = scratch(size);
    for (size_t at = 0; at < size; at++)
        bytes[at] = random_below(seed, 256);
    return bytes;
}
