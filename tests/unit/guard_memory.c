/* A guarded library that runs out of memory gives an error, leaves nothing behind, and works again.
 */
#include "check.h"
#include "compile.h"
#include "modules.h"
#include "scratch.h"

#include "../../src/cache/generator.h"
#include "cache.h"

#include <errno.h>

/* ---- The C library's allocator, replaced, so that the dynamic linker's requests are caught too ---- */

static atomic_long requests, failing_request, failure_period, live_blocks;

void *library_allocate(size_t alignment, size_t size) __asm__("__libc_memalign");
void *library_resize(void *block, size_t size) __asm__("__libc_realloc");
void library_free(void *block) __asm__("__libc_free");

#define REPLACE(Result, name, ...)                                                             \
    __attribute__((visibility("default"))) Result replaced_##name(__VA_ARGS__) __asm__(#name); \
    Result replaced_##name(__VA_ARGS__)

static bool refuses(void)
{
    long request = ++requests, period = failure_period;
    if (request != failing_request && !(period && request % period == 0))
        return false;
    errno = ENOMEM;
    return true;
}

REPLACE(void *, aligned_alloc, size_t alignment, size_t size)
{
    if (refuses())
        return NULL;
    live_blocks++;
    return library_allocate(alignment, size);
}

REPLACE(int, posix_memalign, void **block, size_t alignment, size_t size)
{
    *block = replaced_aligned_alloc(alignment, size);
    return *block ? 0 : ENOMEM;
}

REPLACE(void *, malloc, size_t size)
{
    return replaced_aligned_alloc(alignof(max_align_t), size);
}

REPLACE(void *, calloc, size_t count, size_t size)
{
    void *block = replaced_malloc(count * size);
    return block ? memset(block, 0, count * size) : NULL;
}

REPLACE(void *, realloc, void *block, size_t size)
{
    return !block ? replaced_malloc(size) : refuses() ? NULL : library_resize(block, size);
}

REPLACE(void, free, void *block)
{
    live_blocks -= block != NULL;
    library_free(block);
}

/* ---- Work for each library ---- */

static uint32_t *words;
static size_t module_bytes;
static MachineCode expected;

static CodegenOrder *translate(void)
{
    if (!words)
        words = compile_shader(VK_SHADER_STAGE_COMPUTE_BIT, R"(
            layout(binding = 0) buffer Out { uint n; };
            void main() { for (uint i = 0; i < n; i++) if (i > gl_LocalInvocationIndex) n ^= i; })",
                               VK_API_VERSION_1_3, &module_bytes);
    return module_order(words, module_bytes / sizeof *words, ISA_AVX2, KEEP_ASSEMBLY);
}

static int prepare(void **state)
{
    *state = translate();
    free(expected.bytes);
    free(expected.assembly);
    return generator_run(*state, &expected);
}

static int clean_up(void **state)
{
    failing_request = failure_period = 0;
    free(*state);
    return 0;
}

/* VK_INCOMPLETE if the code is wrong. */
static VkResult generate(void *shader)
{
    MachineCode code = {0};
    VkResult result = generator_run(shader, &code);
    if (result == VK_SUCCESS && (code.layout.size != expected.layout.size ||
                                 memcmp(code.bytes, expected.bytes, expected.layout.size) != 0))
        result = VK_INCOMPLETE;
    free(code.bytes);
    free(code.assembly);
    return result;
}

static VkResult validate(void *unused)
{
    ShaderHooks hooks;
    Checker *checker = checker_create(&(CheckerOptions){"", driver_folder()}, &hooks);
    VkResult result = checker ? checker_validate(checker, words, module_bytes) : VK_ERROR_OUT_OF_HOST_MEMORY;
    checker_destroy(checker);
    return result;
}

/* ---- Tests ---- */

typedef VkResult Work(void *argument);

static VkResult run_failing(long request, Work *work, void *argument)
{
    requests = 0;
    failing_request = request;
    VkResult result = work(argument);
    failing_request = 0;
    return result;
}

/* Each request is counted from before the library is loaded. */
static void fail_each_request(Work *work, void *argument)
{
    enum { INSIDE_THE_LIBRARY = 200 };
    /* The dynamic linker keeps tables of its own from the first loads on. */
    for (int load = 0; load < 3; load++) {
        assert_int_equal(work(argument), VK_SUCCESS);
        assert_int_equal(run_failing(INSIDE_THE_LIBRARY, work, argument), VK_ERROR_OUT_OF_HOST_MEMORY);
    }
    long blocks_before = live_blocks, total = INSIDE_THE_LIBRARY, errors = 0;
    bool tries_all = getenv("TEST_EVERY_FAULT");
    for (long request = 1; request <= total; request += 1 + (tries_all ? 0 : request / 8)) {
        VkResult result = run_failing(request, work, argument);
        if (result != VK_SUCCESS) {
            assert_int_equal(result, VK_ERROR_OUT_OF_HOST_MEMORY);
            assert_int_equal(run_failing(0, work, argument), VK_SUCCESS);
            total = MAX(total, requests);
            errors++;
        }
        assert_int_equal(run_failing(INSIDE_THE_LIBRARY, work, argument), VK_ERROR_OUT_OF_HOST_MEMORY);
        if (live_blocks > blocks_before)
            fail_msg("request %ld: %ld blocks are left", request, live_blocks - blocks_before);
    }
    print_message("%ld errors among %ld requests\n", errors, total);
    assert_true(errors >= 30);
}

TEST_WITH_FIXTURE(each_allocation_of_the_code_generator_may_fail, prepare, clean_up)
{
    fail_each_request(generate, *state);
}

TEST_WITH_FIXTURE(each_allocation_of_the_validator_may_fail, prepare, clean_up)
{
    fail_each_request(validate, NULL);
}

enum { THREADS = 4, ROUNDS = 20 };
static atomic_long successes, shortages;

static void *generate_repeatedly(void *shader)
{
    for (int round = 0; round < ROUNDS; round++) {
        VkResult result = generate(shader);
        successes += result == VK_SUCCESS;
        shortages += result == VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    return NULL;
}

/* The shorter periods strike while LLVM sets up its globals, and other threads wait for it. */
TEST_WITH_FIXTURE(one_thread_that_fails_stalls_no_other, prepare, clean_up)
{
    static const long periods[] = {211, 997, 4999, 99991};
    CodegenOrder *shaders[THREADS];
    for (int i = 0; i < THREADS; i++)
        shaders[i] = translate();
    for (size_t turn = 0; turn < COUNT_OF(periods); turn++) {
        pthread_t threads[THREADS];
        for (int i = 0; i < THREADS; i++)
            while (pthread_create(&threads[i], NULL, generate_repeatedly, shaders[i]) != 0)
                continue;
        failure_period = periods[turn];
        for (int i = 0; i < THREADS; i++)
            pthread_join(threads[i], NULL);
        failure_period = 0;
    }
    assert_int_equal(successes + shortages, COUNT_OF(periods) * THREADS * ROUNDS);
    assert_true(successes > 0 && shortages > 0);
    for (int i = 0; i < THREADS; i++) {
        assert_int_equal(generate(shaders[i]), VK_SUCCESS);
        free(shaders[i]);
    }
}
