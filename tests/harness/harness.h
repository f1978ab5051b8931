/* Tests through the loader and the validation layer. Each has a fresh device (see kit.h), and fails on any
 * warning or error of the layer. Shaders are given as source (see compile.h).
 *
 *     TEST(doubles_its_index)
 *     {
 *         Buffer out = make_buffer(.size = 16);
 *         run_compute(R"(layout(local_size_x = 4) in;
 *                        layout(binding = 0) buffer Out { uint words[]; };
 *                        void main() { words[gl_LocalInvocationIndex] = 2 * gl_LocalInvocationIndex; })",
 *                     .bindings = {storage_buffer(out)});
 *         assert_words(out.data, 0, 2, 4, 6);
 *     }
 *
 * The device is of Vulkan 1.3. For more, open another, which has every feature of its version and extensions:
 *
 *     reopen_gpu(.api_version = VK_API_VERSION_1_4, .extensions = {"VK_EXT_shader_object"});
 *     GPU_COMMAND(vkCmdBindShadersEXT)(gpu.commands, ...);
 *
 * The loader, the layer, glslang and the assembler are as new as the headers (see tools/khronos). Programs
 * are linked against the system's loader, though, so the commands of Vulkan 1.4 also go through GPU_COMMAND.
 *
 * TEST_ICD=manifest.json runs them on another driver, and TEST_WITHOUT_LAYER=1 without the layer. */
#pragma once

#include "kit.h"
#include "test.h"

void harness_choose_driver(void); /* for those who call gpu_open themselves */
int harness_set_up(void **state);
int harness_tear_down(void **state);
#define TEST(name) TEST_WITH_FIXTURE(name, harness_set_up, harness_tear_down)

/* Replaces the device by one with other GpuOptions, or so that it sees changed INLAY_* variables. */
#define reopen_gpu(...) harness_reopen((GpuOptions){__VA_ARGS__})
void harness_reopen(GpuOptions options);

/* A test that runs on a device that optimises, on one that does not, and in check mode. */
#define TEST_IN_EVERY_MODE(name)            \
    static void name##_body(void);          \
    TEST(name)                              \
    {                                       \
        harness_in_every_mode(name##_body); \
    }                                       \
    static void name##_body(void)
void harness_in_every_mode(void (*body)(void));

/* A test that runs with each instruction set, and without optimisation. The arguments are GpuOptions. */
#define TEST_ON_EVERY_TARGET(name, ...)                                  \
    static void name##_body(void);                                       \
    TEST(name)                                                           \
    {                                                                    \
        harness_on_every_target(name##_body, (GpuOptions){__VA_ARGS__}); \
    }                                                                    \
    static void name##_body(void)
void harness_on_every_target(void (*body)(void), GpuOptions options);

/* For the rest of a test that breaks a rule on purpose, lets through messages whose id contains `id`. */
void tolerate(const char *id);

/* Random bytes in scratch memory. */
void *scratch_random(size_t size, uint64_t *seed);

/* Formatted text in scratch memory, for shaders with parameters. */
const char *text(const char *format, ...) PRINTF_LIKE(1, 2);

/* Also records a reset of its queries. */
VkQueryPool make_query_pool(VkQueryType type, VkQueryPipelineStatisticFlags statistics, uint32_t count);

/* One triangle over the whole viewport, at depth 0. Location 0 is a vec2 that runs from 0 to 1. */
extern const char covering_vertex_shader[];

typedef struct {
    const char *shader;
    Binding bindings[KIT_MAX_BINDINGS]; /* of set 0, unless `sets` are given */
    Set sets[KIT_MAX_SETS];
    const void *constants; /* to push */
    uint32_t constants_size;
    const VkSpecializationInfo *specialization;
    uint32_t groups[3]; /* 1 */
    Image target;       /* of run_fragment */
} RunOptions;

/* Makes a pipeline, dispatches it and waits. */
#define run_compute(...) harness_run_compute(&(RunOptions){__VA_ARGS__})
void harness_run_compute(const RunOptions *options);

/* Runs a fragment shader on each pixel of `target`, and returns the texels. */
#define run_fragment(...) harness_run_fragment(&(RunOptions){__VA_ARGS__})
void *harness_run_fragment(const RunOptions *options);

/* These compare memory with the listed values, and name the first that differs. */
#define WORDS(...) (const uint32_t[]){__VA_ARGS__}, sizeof((const uint32_t[]){__VA_ARGS__}) / sizeof(uint32_t)
#define FLOATS(...) (const float[]){__VA_ARGS__}, sizeof((const float[]){__VA_ARGS__}) / sizeof(float)
#define assert_words(got, ...) harness_assert_words(got, WORDS(__VA_ARGS__), __FILE__, __LINE__)
#define assert_word_array(got, expected, count) harness_assert_words(got, expected, count, __FILE__, __LINE__)
#define assert_floats(got, tolerance, ...) \
    harness_assert_floats(got, tolerance, FLOATS(__VA_ARGS__), __FILE__, __LINE__)
void harness_assert_words(const void *got, const uint32_t *expected, size_t count, const char *file,
                          int line);
void harness_assert_floats(const void *got, float tolerance, const float *expected, size_t count,
                           const char *file, int line);
