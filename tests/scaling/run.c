#include "run.h"

#include "compile.h"
#include "harness.h"

#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

static Spirv module;
static Set set;

static Spirv load_module(VkShaderStageFlagBits stage, const char *unused)
{
    return module;
}

/* A test cannot be failed from another thread. */
static void give_up(const char *message)
{
    (void)fprintf(stderr, "%s\n", message);
    abort();
}

static void *compile_and_dispatch(void *unused)
{
    Pipeline pipeline = make_compute_pipeline("", .sets = {set.layout});
    bind_pipeline(pipeline);
    bind_set(pipeline, 0, set.handle);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    submit();
    gpu_destroy(pipeline.handle);
    return NULL;
}

static void on_small_stack(void *(*function)(void *))
{
    pthread_attr_t attributes;
    pthread_t thread;
    assert_int_equal(pthread_attr_init(&attributes), 0);
    assert_int_equal(pthread_attr_setstacksize(&attributes, CALLER_STACK_BYTES), 0);
    assert_int_equal(pthread_create(&thread, &attributes, function, NULL), 0);
    assert_int_equal(pthread_join(thread, NULL), 0);
    assert_int_equal(pthread_attr_destroy(&attributes), 0);
}

static void load(const char *source)
{
    size_t size;
    module.words = gpu_own(VK_OBJECT_TYPE_UNKNOWN,
                           compile_shader(VK_SHADER_STAGE_COMPUTE_BIT, source, VK_API_VERSION_1_3, &size));
    module.size = size;
}

static Cost spent_so_far(void)
{
    struct rusage usage;
    assert_int_equal(getrusage(RUSAGE_SELF, &usage), 0);
    return (Cost){.seconds = (double)clock() / CLOCKS_PER_SEC, .mebibytes = (double)usage.ru_maxrss / 1024};
}

Cost run_shape(const Shape *shape, uint32_t size)
{
    /* Without the validation layer, which needs a deep stack itself. */
    harness_choose_driver();
    gpu_open(&(GpuOptions){.fail = give_up, .load_shader = load_module});
    Buffer data = make_buffer(.size = shape_word_count(size) * sizeof(uint32_t));
    set = make_set(storage_buffer(data));

    /* Loading LLVM is not a cost of the shape. */
    load("layout(binding = 0) buffer Data { uint n; }; void main() { n++; }");
    on_small_stack(compile_and_dispatch);

    uint32_t *words = data.data;
    for (uint32_t i = 0; i < shape_word_count(size); i++)
        words[i] = shape_input(i, size);
    load(gpu_own(VK_OBJECT_TYPE_UNKNOWN, shape_source(shape, size)));
    Cost before = spent_so_far();
    on_small_stack(compile_and_dispatch);
    Cost after = spent_so_far();

    for (uint32_t i = 0; i < SHAPE_INVOCATIONS; i++) {
        uint32_t input = shape_input(i, size), expected = shape->predict(input, size);
        if (words[i] != expected)
            fail_msg("%s, size %u: %u became %u, not %u", shape->name, size, input, words[i], expected);
    }
    gpu_close();
    return (Cost){module.size, after.seconds - before.seconds, after.mebibytes - before.mebibytes};
}
