/* Any bytes as a module. Whatever the front end accepts must pass LLVM's verifier and become machine code. */
#include "codegen.h"
#include "fuzzer.h"
#include "ir.h"
#include "modules.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

enum { SMALLEST_ONE_IN = 8, OPERATIONS_PER_STEP = 8, MOST_COMPILED_OPERATIONS = 4096 };

/* LLVM takes a hundred times as long as the front end, so the larger a shader, the rarer its turn. */
static bool has_its_turn(IrShader *shader, uint64_t *seed)
{
    uint32_t operations = 0;
    ir_walk (node, shader->root)
        operations++;
    return operations <= MOST_COMPILED_OPERATIONS &&
           random_below(seed, SMALLEST_ONE_IN + operations / OPERATIONS_PER_STEP) == 0;
}

/* The code generator is linked in, not run by a helper: here any failure is a finding. */
void service_fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    abort();
}

static void compile(const uint32_t *words, size_t count, Isa isa)
{
    CodegenOrder *order = module_order(words, count, isa, 0);
    Reply reply = {0};
    service_main(order, order->size, &reply);
    reply_free(&reply);
    free(order);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const uint32_t *words = (const uint32_t *)data;
    size_t count = size / sizeof *words;
    uint64_t seed = 0;
    for (size_t i = 0; i < count; i++)
        seed = seed * 31 + words[i];

    IrShader *shader;
    if (translate_module(words, count, &shader) == VK_SUCCESS && has_its_turn(shader, &seed))
        compile(words, count, random_below(&seed, ISA_COUNT));
    shader_free(shader);
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t capacity, unsigned seed)
{
    uint64_t state = seed;
    size_t count = size / sizeof(uint32_t);
    if (count <= HEADER_WORDS || random_below(&state, 8) == 0)
        return LLVMFuzzerMutate(data, size, capacity);
    return damage_module((uint32_t *)data, count, capacity / sizeof(uint32_t), &state) * sizeof(uint32_t);
}
