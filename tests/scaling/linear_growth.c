/* Ten times the shader takes about ten times the work, counted rather than timed. */
#include "codegen.h"
#include "compile.h"
#include "ir.h"
#include "modules.h"
#include "shapes.h"

#include "../../src/cache/generator.h"

#include <stdlib.h>

enum { SMALL = 100, LARGE = 1000, MOST_GROWTH = 15 };

static uint32_t *compile_shape(const Shape *shape, uint32_t size, size_t *bytes)
{
    char *source = shape_source(shape, size);
    uint32_t *words = compile_shader(VK_SHADER_STAGE_COMPUTE_BIT, source, VK_API_VERSION_1_3, bytes);
    free(source);
    return words;
}

static IrShader *translate(const Shape *shape, uint32_t size)
{
    size_t bytes;
    uint32_t *words = compile_shape(shape, size, &bytes);
    IrShader *shader;
    assert_int_equal(translate_module(words, bytes / sizeof *words, &shader), VK_SUCCESS);
    free(words);
    return shader;
}

static size_t operand_count(IrShader *shader)
{
    size_t count = 0;
    ir_walk (node, shader->root)
        count += 1 + node->operand_count;
    return count;
}

static void assert_linear(const Shape *shape, const char *what, size_t small, size_t large)
{
    if (large > MOST_GROWTH * small)
        fail_msg("%s: %s grow from %zu to %zu", shape->name, what, small, large);
}

/* spirv-opt is not linear itself. */
UNIT_TEST(translation_is_linear)
{
    for (const Shape *shape = shapes; shape < shapes + shape_count; shape++) {
        if (shape->optimised)
            continue;
        IrShader *small = translate(shape, SMALL), *large = translate(shape, LARGE);
        assert_linear(shape, "steps", small->steps, large->steps);
        assert_linear(shape, "bytes", small->allocated, large->allocated);
        assert_linear(shape, "operands", operand_count(small), operand_count(large));
        shader_free(small);
        shader_free(large);
    }
}

UNIT_TEST(a_chain_of_insertions_fills_one_array)
{
    IrShader *shader = translate(shape_named("array insertions, -O"), LARGE);
    assert_in_range(shader->private_bytes, 1, 2 * sizeof(Lanes) * LARGE);
    shader_free(shader);
}

static size_t count_functions(const Shape *shape, uint32_t size)
{
    size_t bytes, count = 0;
    uint32_t *words = compile_shape(shape, size, &bytes);
    CodegenOrder *order = module_order(words, bytes / sizeof *words, ISA_AVX2, KEEP_ASSEMBLY);
    MachineCode code = {0};
    ServiceUser generator;
    assert_true(generator_open(&generator, false));
    assert_int_equal(generator_run(&generator, order, &code), VK_SUCCESS);
    service_close(&generator);
    for (const char *at = code.assembly; (at = strstr(at, "@function")); at++)
        count++;
    free(code.assembly);
    free(code.bytes);
    free(order);
    free(words);
    return count;
}

UNIT_TEST(only_long_functions_are_cut_into_pieces)
{
    assert_int_equal(count_functions(shape_named("barriers"), SMALL), 1);
    assert_in_range(count_functions(shape_named("barriers"), LARGE), 5, 20);
}
