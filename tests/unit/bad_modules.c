/* Damaged and oversized modules get an error and one line that names the cause. */
#include "codegen.h"
#include "compile.h"
#include "modules.h"
#include "scratch.h"

#include "../../src/cache/generator.h"

#include <fcntl.h>

/* A module that grows an instruction at a time. */
static uint32_t *words;
static size_t count;

enum { CAPACITY = (1 << 24) + 1 };
enum { VOID = 1, FUNCTION_TYPE, BOOL, UINT, ONE, UINT_POINTER, SHARED, MAIN, FIRST_FREE_ID };

static void append(SpvOp op, const uint32_t *operands, size_t operand_count)
{
    words[count++] = (operand_count + 1) << SpvWordCountShift | op;
    for (size_t i = 0; i < operand_count; i++)
        words[count++] = operands[i];
}
#define OP(name, ...) append(SpvOp##name, (uint32_t[]){__VA_ARGS__}, sizeof((uint32_t[]){__VA_ARGS__}) / 4)

static uint32_t new_id(void)
{
    return words[3]++;
}

static void begin_module(uint32_t workgroup_size)
{
    words = words ? words : malloc(CAPACITY * sizeof *words);
    memcpy(words, (uint32_t[HEADER_WORDS]){SpvMagicNumber, 0x10000, 0, FIRST_FREE_ID},
           HEADER_WORDS * sizeof *words);
    count = HEADER_WORDS;
    OP(EntryPoint, SpvExecutionModelGLCompute, MAIN, 'm' | 'a' << 8 | 'i' << 16 | 'n' << 24, 0);
    OP(ExecutionMode, MAIN, SpvExecutionModeLocalSize, workgroup_size, 1, 1);
    OP(TypeVoid, VOID);
    OP(TypeFunction, FUNCTION_TYPE, VOID);
    OP(TypeBool, BOOL);
    OP(TypeInt, UINT, 32, 0);
    OP(Constant, UINT, ONE, 1);
    OP(TypePointer, UINT_POINTER, SpvStorageClassWorkgroup, UINT);
    OP(Variable, UINT_POINTER, SHARED, SpvStorageClassWorkgroup);
}

static void begin_function(uint32_t id)
{
    OP(Function, VOID, id, 0, FUNCTION_TYPE);
    uint32_t label = new_id();
    OP(Label, label);
}

static void end_function(void)
{
    append(SpvOpReturn, NULL, 0);
    append(SpvOpFunctionEnd, NULL, 0);
}

static void add_empty_main(void)
{
    begin_function(MAIN);
    end_function();
}

static void use_glsl(VkShaderStageFlagBits stage, const char *source)
{
    size_t size;
    uint32_t *compiled = compile_shader(stage, source, VK_API_VERSION_1_3, &size);
    begin_module(1);
    memcpy(words, compiled, size);
    count = size / sizeof *words;
    free(compiled);
}

/* Returns the line that was printed, or NULL if the module was accepted. An accepted one may be kept. */
static const char *translate(IrShader **kept)
{
    /* An exact copy, so that a sanitizer sees any read beyond the end. */
    uint32_t *exact = memcpy(malloc(MAX(count * sizeof *words, 1)), words, count * sizeof *words);
    int saved = dup(STDERR_FILENO), log = open("log", O_WRONLY | O_CREAT | O_TRUNC, 0600);
    dup2(log, STDERR_FILENO);
    IrShader *shader;
    VkResult result = translate_module(exact, count, &shader);
    dup2(saved, STDERR_FILENO);
    close(saved);
    close(log);
    free(exact);
    if (kept)
        *kept = shader;
    else
        shader_free(shader);

    const char *printed = read_file("log");
    if (result == VK_SUCCESS) {
        assert_string_equal(printed, "");
        return NULL;
    }
    assert_int_equal(result, VK_ERROR_UNKNOWN);
    assert_ptr_equal(strchr(printed, '\n'), printed + strlen(printed) - 1);
    return printed;
}

static void assert_refused(const char *cause)
{
    const char *line = translate(NULL);
    if (!line || !strstr(line, cause))
        fail_msg("expected \"%s\", but got: %s", cause, line ? line : "success");
}

/* Returns the size of the code. */
static uint32_t assert_compiles(IrShader *shader)
{
    CodegenOrder *order = module_order(words, count, ISA_AVX2, 0);
    MachineCode code = {0};
    static ServiceUser generator;
    assert_true(generator.service || generator_open(&generator, false));
    assert_int_equal(generator_run(&generator, order, &code), VK_SUCCESS);
    free(code.bytes);
    free(order);
    shader_free(shader);
    return code.layout.size;
}

static const char varied_shader[] = R"(
    layout(location = 0) in vec3 direction;
    layout(location = 0) out vec4 color;
    layout(binding = 0) uniform sampler2D images[2];
    layout(binding = 1) buffer Data { mat3 turn; uint counts[]; };
    layout(constant_id = 0) const int rounds = 3;
    float shade(vec3 v) { if (v.z < 0) discard; return sqrt(dot(v, turn * v)); }
    void main()
    {
        float parts[12];
        for (int i = 0; i < rounds + counts.length(); i++)
            switch (atomicAdd(counts[i], 1)) {
            case 0: continue;
            case 1: parts[i] = shade(direction);
            default: color += texture(images[i], direction.xy) * subgroupAdd(parts[i / 2]);
            }
    })";

SCRATCH_TEST(every_truncation_is_refused)
{
    use_glsl(VK_SHADER_STAGE_FRAGMENT_BIT, varied_shader);
    assert_null(translate(NULL));
    while (count--)
        assert_non_null(translate(NULL));
}

SCRATCH_TEST(a_damaged_module_is_refused_or_else_compiles)
{
    enum { ROUNDS = 1000, COMPILED = 40 };
    uint32_t accepted = 0;
    for (uint64_t round = 0, seed = 1; round < ROUNDS; round++) {
        use_glsl(VK_SHADER_STAGE_FRAGMENT_BIT, varied_shader);
        for (uint64_t changes = 0; changes <= round % 3; changes++)
            count = damage_module(words, count, CAPACITY, &seed);
        IrShader *shader;
        if (!translate(&shader) && accepted++ < COMPILED)
            assert_compiles(shader);
        else
            shader_free(shader);
    }
    assert_in_range(accepted, COMPILED, ROUNDS / 2);
}

SCRATCH_TEST(a_loop_without_an_exit_compiles)
{
    use_glsl(VK_SHADER_STAGE_COMPUTE_BIT,
             "layout(binding = 0) buffer Out { uint n; }; void main() { for (;;) n++; }");
    IrShader *shader;
    assert_null(translate(&shader));
    assert_compiles(shader);
}

SCRATCH_TEST(the_limit_on_size)
{
    begin_module(1);
    while (count < CAPACITY - 1 - 9)
        append(SpvOpNop, NULL, 0);
    add_empty_main();
    assert_null(translate(NULL));
    append(SpvOpNop, NULL, 0);
    assert_refused("more than 16777216 words");
}

SCRATCH_TEST(the_limits_on_the_id_bound_and_the_version)
{
    begin_module(1);
    add_empty_main();
    words[3] = 1 << 22;
    assert_null(translate(NULL));
    words[3]++;
    assert_refused("id bound");
    words[1] = 0x10700;
    assert_refused("newer than 1.6");
}

SCRATCH_TEST(the_limit_on_the_depth_of_types)
{
    for (uint32_t depth = 255; depth <= 256; depth++) {
        begin_module(1);
        for (uint32_t i = 0, inner = UINT; i < depth; i++) {
            uint32_t outer = new_id();
            OP(TypeArray, outer, inner, ONE);
            inner = outer;
        }
        add_empty_main();
        if (depth == 255)
            assert_null(translate(NULL));
    }
    assert_refused("nests too deep");
}

/* Each function calls the next `calls` times, and the last adds to shared memory. */
static void make_call_tree(uint32_t depth, uint32_t calls)
{
    begin_module(1);
    uint32_t function = MAIN;
    for (uint32_t level = 0; level < depth; level++) {
        begin_function(function);
        function = new_id();
        for (uint32_t i = 0; i < calls; i++) {
            uint32_t result = new_id();
            OP(FunctionCall, VOID, result, function);
        }
        end_function();
    }
    begin_function(function);
    uint32_t result = new_id();
    OP(AtomicIAdd, UINT, result, SHARED, ONE, ONE, ONE);
    end_function();
}

SCRATCH_TEST(the_limit_on_nesting)
{
    make_call_tree(8000, 1);
    assert_null(translate(NULL));
    make_call_tree(8192, 1);
    assert_refused("nests more than 8192 deep");
}

SCRATCH_TEST(recursion_and_a_loop_without_a_merge_are_refused)
{
    begin_module(1);
    begin_function(MAIN);
    OP(Branch, words[3] - 1);
    end_function();
    assert_refused("not structured");

    begin_module(1);
    begin_function(MAIN);
    uint32_t result = new_id();
    OP(FunctionCall, VOID, result, MAIN);
    end_function();
    assert_refused("is recursive");
}

SCRATCH_TEST(the_limits_on_inlined_size)
{
    make_call_tree(2, 200);
    assert_null(translate(NULL));
    make_call_tree(2, 730);
    assert_refused("more than 524288 operations");

    make_call_tree(8, 8);
    words[count - 9] = 7 << SpvWordCountShift | SpvOpNop; /* the atomic would run into another limit first */
    assert_refused("more than 4194304 instructions");
}

SCRATCH_TEST(the_limit_on_memory_for_translating)
{
    use_glsl(VK_SHADER_STAGE_COMPUTE_BIT, R"(
        #define FOUR(call) call; call; call; call;
        layout(binding = 0) buffer Out { uint n; };
        void one() { uint a[4096]; a[0] = n; }
        void many() { FOUR(FOUR(FOUR(FOUR(one())))) }
        void main() { FOUR(FOUR(FOUR(FOUR(many())))) })");
    assert_refused("too large once inlined");
}

/* Each call looks through all of the sum's decorations. */
SCRATCH_TEST(the_limit_on_work)
{
    enum { DECORATIONS = 20000, CALLS = 150 };
    begin_module(1);
    uint32_t sum = new_id(), callee = new_id(), middle = new_id();
    for (uint32_t i = 0; i < DECORATIONS; i++)
        OP(Decorate, sum, SpvDecorationRelaxedPrecision);
    for (uint32_t level = 0; level < 2; level++) {
        begin_function(level ? middle : MAIN);
        for (uint32_t i = 0; i < CALLS; i++) {
            uint32_t result = new_id();
            OP(FunctionCall, VOID, result, level ? callee : middle);
        }
        end_function();
    }
    begin_function(callee);
    OP(IAdd, UINT, sum, ONE, ONE);
    end_function();
    assert_refused("too many steps");
}

static void use_arrays(uint32_t invocations, const char *storage, uint32_t length)
{
    char source[256];
    snprintf(source, sizeof source,
             "layout(local_size_x = %u) in; layout(binding = 0) buffer Out { uint n; }; %s uint words[%u];"
             "void main() { words[n] = n; barrier(); n = words[n]; }",
             invocations, storage, length);
    use_glsl(VK_SHADER_STAGE_COMPUTE_BIT, source);
}

SCRATCH_TEST(the_limits_on_a_workgroup_and_its_memory)
{
    use_arrays(1, "", 1 << 20);
    assert_null(translate(NULL));
    use_arrays(1, "", (1 << 20) + 1);
    assert_refused("private arrays take more than 4194304 bytes");
    use_arrays(1024, "", 1 << 18);
    assert_refused("private memory takes more than 1073741824 bytes");
    use_arrays(1, "shared", (1 << 18) + 1);
    assert_refused("shared memory");

    begin_module(1025);
    add_empty_main();
    assert_refused("from 1 to 1024 invocations");
}

/* Compile time follows the size of the code, and code for each element would take minutes. */
SCRATCH_TEST(a_private_array_of_256_kib_makes_little_code)
{
    use_arrays(64, "", 1 << 16);
    IrShader *shader;
    assert_null(translate(&shader));
    assert_in_range(assert_compiles(shader), 1, 8192);
}
