/* Memory that runs out inside LLVM gives an error, and neither ends nor stalls the process. */
#include "compile.h"
#include "modules.h"
#include "scratch.h"

#include "../../src/cache/identity.h"

static uint32_t requests, failing_request;

/* LLVM is a library of its own, so its allocations are caught by replacing the C library's. */
void *library_allocate(size_t alignment, size_t size) __asm__("__libc_memalign");
__attribute__((visibility("default"))) void *allocate_aligned(size_t alignment,
                                                              size_t size) __asm__("aligned_alloc");
__attribute__((visibility("default"))) void *allocate(size_t size) __asm__("malloc");

void *allocate_aligned(size_t alignment, size_t size)
{
    return ++requests == failing_request ? NULL : library_allocate(alignment, size);
}

void *allocate(size_t size)
{
    return allocate_aligned(alignof(max_align_t), size);
}

static CodegenFunction *codegen;
static uint32_t *words;
static size_t module_bytes;

static bool compiles_despite(uint32_t request)
{
    IrShader *shader;
    assert_int_equal(translate_module(words, module_bytes / sizeof *words, &shader), VK_SUCCESS);
    MachineCode code;
    requests = 0;
    failing_request = request;
    bool compiled = codegen(shader, ISA_AVX2, 0, &code);
    failing_request = 0;
    assert_true(compiled || strstr(code.error, "out of memory"));
    free(code.bytes);
    shader_free(shader);
    return compiled;
}

static void fail_and_try_again(uint32_t request)
{
    assert_false(compiles_despite(request));
    assert_false(compiles_despite(0));
}

/* In children, each of which meets LLVM for the first time, when it sets up its globals. */
UNIT_TEST(a_failed_allocation_fails_that_shader_and_later_ones)
{
    words = compile_shader(VK_SHADER_STAGE_COMPUTE_BIT,
                           "layout(binding = 0) buffer Out { uint n; }; void main() { n++; }",
                           VK_API_VERSION_1_3, &module_bytes);
    codegen = identity_open_codegen();
    /* The first request is the dynamic linker's, for thread-local data. A compile makes nearly 4,000. */
    for (uint32_t request = 2; request < 3000; request += 1 + request / 4)
        child_expect_success(child_start(fail_and_try_again, request));
    assert_true(compiles_despite(0));
    free(words);
}
