/* Reads the generated LLVM IR, to count the loads between a descriptor set and a member of a block. */
#include "cache.h"
#include "compile.h"
#include "test.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { MAX_VALUES = 1024 };

/* The call's argument leads to the bindings, and those to the set. */
enum { LOADS_TO_REACH_THE_SET = 2 };

static const char SHADER[] = R"(layout(binding = 0) uniform Block { vec4 before; float member; };
                                layout(location = 0) out float result;
                                void main() { result = member; })";

static FILE *generate_llvm(BindingLayout binding)
{
    size_t size;
    uint32_t *words = compile_shader(VK_SHADER_STAGE_VERTEX_BIT, SHADER, VK_API_VERSION_1_3, &size);
    ProgramRequest request = {.source = {.words = words,
                                         .word_count = size / 4,
                                         .entry_point = "main",
                                         .stage = STAGE_VERTEX,
                                         .sets = {{&binding, 1}}}};
    Settings settings = {.dump = DUMP_LLVM};
    Workers *workers = workers_create(1);
    Compiler *compiler = compiler_create(&settings, workers);

    FILE *dump = tmpfile();
    assert_non_null(dump);
    int standard_error = dup(STDERR_FILENO);
    assert_true(standard_error >= 0);
    dup2(fileno(dump), STDERR_FILENO);
    Program *program = NULL;
    bool from_cache, has_code = program_create(compiler, &request, &program, &from_cache) == VK_SUCCESS &&
                                program_function(program, &(ShaderFunction *){NULL}) == VK_SUCCESS;
    dup2(standard_error, STDERR_FILENO);
    close(standard_error);
    assert_true(has_code);

    program_release(program);
    compiler_destroy(compiler);
    workers_destroy(workers);
    free(words);
    assert_int_equal(fseek(dump, 0, SEEK_SET), 0);
    return dump;
}

/* The longest chain of dependent loads that ends in the only load of a float. */
static int loads_leading_to_member(BindingLayout binding)
{
    FILE *llvm = generate_llvm(binding);
    int depths[MAX_VALUES] = {0}, member_depth = 0, float_loads = 0;
    for (char line[1024]; fgets(line, sizeof line, llvm);) {
        char *rest;
        long value = strncmp(line, "  %", 3) == 0 ? strtol(line + 3, &rest, 10) : MAX_VALUES;
        if (value >= MAX_VALUES)
            continue;
        for (const char *use = strchr(rest, '%'); use; use = strchr(use + 1, '%'))
            depths[value] = MAX(depths[value], depths[strtol(use + 1, NULL, 10) % MAX_VALUES]);
        depths[value] += strstr(rest, "= load ") != NULL;
        if (strstr(rest, "= load float")) {
            member_depth = depths[value];
            float_loads++;
        }
    }
    assert_int_equal(fclose(llvm), 0);
    assert_int_equal(float_loads, 1);
    return member_depth - LOADS_TO_REACH_THE_SET;
}

UNIT_TEST(an_inline_member_is_one_load_from_the_set)
{
    BindingLayout binding = {
        .type = VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK, .count = 32, .offset = 48, .stride = 1};
    assert_int_equal(loads_leading_to_member(binding), 1);
}

UNIT_TEST(a_uniform_buffer_member_is_two)
{
    BindingLayout binding = {.type = VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER,
                             .count = 1,
                             .offset = 48,
                             .stride = sizeof(BufferDescriptor)};
    assert_int_equal(loads_leading_to_member(binding), 2);
}
