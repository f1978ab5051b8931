/* SPIR-V modules for the tests and the fuzzer of the front end: how to translate any, and how to damage one.
 */
#pragma once

#include "codegen.h"
#include "test.h"

#include <spirv/unified1/spirv.h>

enum { HEADER_WORDS = 5, SCHEMA_WORD = 4, ANY_BINDINGS = 16 };

/* Each set gets the same bindings, of a kind that `choice` picks. */
static inline void bind_anything(ShaderSource *source, BindingLayout bindings[ANY_BINDINGS], uint32_t choice)
{
    static const BindingLayout kinds[] = {
        {.type = VK_DESCRIPTOR_TYPE_MUTABLE_EXT, .count = 4, .stride = sizeof(Descriptor)},
        {.type = VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK, .count = 64, .stride = 1},
        {.type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, .count = 2, .stride = sizeof(BufferDescriptor)},
        {.type = VK_DESCRIPTOR_TYPE_MUTABLE_EXT,
         .count = 4,
         .stride = sizeof(Descriptor),
         .flags = VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT},
    };
    for (uint32_t i = 0; i < ANY_BINDINGS; i++, choice /= COUNT_OF(kinds)) {
        bindings[i] = kinds[choice % COUNT_OF(kinds)];
        bindings[i].number = i;
        bindings[i].offset = i * 4 * sizeof(Descriptor);
    }
    for (uint32_t set = 0; set < MAX_BOUND_SETS; set++)
        source->sets[set] = (SetInterface){bindings, ANY_BINDINGS};
}

/* Where the next instruction starts. One that claims no words counts as one. */
static inline size_t instruction_end(const uint32_t *words, size_t count, size_t start)
{
    return MIN(count, start + MAX(words[start] >> SpvWordCountShift, 1));
}

/* Takes "main" for the stage of the first entry point. The header's unused word picks the bindings and
 * the hooks. */
static inline ShaderSource module_source(const uint32_t *words, size_t count,
                                         BindingLayout bindings[ANY_BINDINGS])
{
    ShaderSource source = {
        .words = words, .word_count = count, .entry_point = "main", .stage = STAGE_COMPUTE};
    size_t at = HEADER_WORDS;
    while (at + 1 < count && (words[at] & SpvOpCodeMask) != SpvOpEntryPoint)
        at = instruction_end(words, count, at);
    if (at + 1 < count)
        source.stage = MIN(words[at + 1], STAGE_COMPUTE); /* execution models are in the same order */
    uint32_t choice = count > SCHEMA_WORD ? words[SCHEMA_WORD] : 0;
    bind_anything(&source, bindings, choice);
    source.hooks = choice >> 30;
    return source;
}

static inline VkResult translate_module(const uint32_t *words, size_t count, IrShader **shader)
{
    BindingLayout bindings[ANY_BINDINGS];
    ShaderSource source = module_source(words, count, bindings);
    return shader_translate(&source, 0, shader);
}

/* To free(). */
static inline CodegenOrder *module_order(const uint32_t *words, size_t count, Isa isa, uint32_t dump)
{
    BindingLayout bindings[ANY_BINDINGS];
    ShaderSource source = module_source(words, count, bindings);
    return order_for_shader(&source, isa, dump);
}

static inline size_t random_instruction(const uint32_t *words, size_t count, uint64_t *seed)
{
    size_t wanted = HEADER_WORDS + random_below(seed, count - HEADER_WORDS), at = HEADER_WORDS;
    while (instruction_end(words, count, at) <= wanted)
        at = instruction_end(words, count, at);
    return at;
}

/* Makes one change that keeps instructions whole, since the front end sees at once if they are not. Needs
 * more words than the header. Returns the new count, which is at most `capacity`. */
static inline size_t damage_module(uint32_t *words, size_t count, size_t capacity, uint64_t *seed)
{
    static const uint32_t edges[] = {0,  1,  2,  3,   4,        5,         8,         16,
                                     32, 33, 64, 255, 1U << 16, INT32_MAX, UINT32_MAX};
    size_t start = random_instruction(words, count, seed), end = instruction_end(words, count, start);
    size_t other = random_instruction(words, count, seed), length = end - start;
    size_t index = length > 1 ? 1 + random_below(seed, length - 1) : 0;
    uint32_t *operand = &words[start + index];
    switch (random_below(seed, 12)) {
    case 0: words[SCHEMA_WORD] = random_bits(seed); break;
    case 1: *operand = edges[random_below(seed, COUNT_OF(edges))]; break;
    case 2:
    case 3: *operand += random_below(seed, 9) - 4; break;
    case 4: words[start] += random_below(seed, 17) - 8; break; /* to a related opcode */
    case 5: words[start] = (words[start] & ~SpvOpCodeMask) | (words[other] & SpvOpCodeMask); break;
    case 6: memmove(&words[start], &words[end], (count - end) * sizeof *words); return count - length;
    case 7:
        if (count + length > capacity)
            break;
        memmove(&words[other + length], &words[other], (count - other) * sizeof *words);
        memmove(&words[other], &words[start < other ? start : end], length * sizeof *words);
        return count + length;
    case 8: *operand = words[MIN(other + index, count - 1)]; break;
    default: *operand = random_below(seed, words[3]); break; /* any id */
    }
    return count;
}
