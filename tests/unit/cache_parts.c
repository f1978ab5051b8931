/* Keys, the table that they index, and the routines that generated code imports. */
#include "../../src/base/cpu.h"
#include "../../src/cache/imports.h"
#include "../../src/cache/table.h"
#include "test.h"

#include <immintrin.h>
#include <math.h>

UNIT_TEST(a_key_covers_all_that_decides_the_code)
{
    uint32_t words[] = {1, 2, 3}, values[] = {4, 5, 6};
    char name[] = "main";
    VkSpecializationMapEntry entries[] = {{0, 0, 4}, {1, 8, 4}};
    VkSpecializationInfo constants = {2, entries, sizeof values, values};
    BindingLayout bindings[2] = {0};
    ShaderSource source = {
        .words = words, .word_count = 3, .entry_point = name, .specialization = &constants};
    source.sets[MAX_BOUND_SETS - 1] = (SetInterface){bindings, 2};
    Key build = {0};
    const Key original = key_of_source(&source, build);

    void *inputs[] = {
        &words[2],          &source.word_count,
        &name[3],           &source.stage,
        &values[2],         &entries[1].constantID,
        &entries[1].offset, &entries[0].size,
        &bindings[1].flags, &source.unused_outputs[MAX_LOCATIONS - 1],
        &build.high,
    };
    for (size_t index = 0; index < COUNT_OF(inputs); index++) {
        *(uint8_t *)inputs[index] ^= 1;
        assert_false(key_equal(key_of_source(&source, build), original));
        *(uint8_t *)inputs[index] ^= 1;
    }

    values[1]++; /* a gap between the constants */
    assert_true(key_equal(key_of_source(&source, build), original));
    source.sets[0] = source.sets[MAX_BOUND_SETS - 1];
    source.sets[MAX_BOUND_SETS - 1] = (SetInterface){0};
    assert_false(key_equal(key_of_source(&source, build), original));
}

UNIT_TEST(the_table_agrees_with_a_model)
{
    enum { KEYS = 60 };
    bool present[KEYS] = {0};
    Key keys[KEYS];
    uint64_t seed = 1;
    /* They crowd around the end of the table, whatever its size. */
    for (uint32_t index = 0; index < KEYS; index++)
        keys[index] = (Key){(uint64_t)random_below(&seed, 40) - 20, index};

    Table table = {0};
    for (int step = 0; step < 5000; step++) {
        uint32_t chosen = random_below(&seed, KEYS);
        if (present[chosen])
            table_remove(&table, keys[chosen]);
        else
            assert_true(table_insert(&table, keys[chosen], (Program *)&keys[chosen]));
        present[chosen] = !present[chosen];
        for (uint32_t index = 0; index < KEYS; index++)
            assert_ptr_equal(table_find(&table, keys[index]), present[index] ? &keys[index] : NULL);
    }
    table_free(&table);
}

static void *import_named(const char *wanted)
{
#define IMPORT_NAME(name, function) name,
    static const char *const names[] = {CODE_IMPORTS(IMPORT_NAME)};
    uint64_t slot = 0;
    while (slot < COUNT_OF(names) && strcmp(names[slot], wanted) != 0)
        slot++;
    const CodeLayout layout = {.size = sizeof slot, .import_count = 1};
    assert_true(imports_are_known(&layout, (uint8_t *)&slot));
    imports_bind(&layout, (uint8_t *)&slot);
    return (void *)slot;
}

__attribute__((target("f16c"))) static void compare_halves_with_f16c(void)
{
    float (*widen)(float) = import_named("__extendhfsf2");
    float (*narrow)(float) = import_named("__truncsfhf2");
    for (uint32_t half = 0; half <= UINT16_MAX; half++)
        assert_int_equal(float_bits(widen(bits_float(half | 0xabcd0000))), float_bits(_cvtsh_ss(half)));

    /* Every tie is a multiple of 1 << 12. */
    for (uint32_t step = 0; step < 1u << 20; step++) {
        for (int offset = -1; offset <= 1; offset++) {
            float value = bits_float((step << 12) + offset);
            assert_int_equal(float_bits(narrow(value)), _cvtss_sh(value, _MM_FROUND_TO_NEAREST_INT));
        }
    }
}

UNIT_TEST(imported_half_conversions_give_the_bits_of_f16c)
{
    if (cpu_widest_isa() < ISA_AVX2)
        skip();
    compare_halves_with_f16c();
}

UNIT_TEST(a_double_is_rounded_to_half_only_once)
{
    float (*narrow)(double) = import_named("__truncdfhf2");
    const double tie = 1 + 0x1p-11;
    assert_int_equal(float_bits(narrow(tie)), 0x3c00);
    assert_int_equal(float_bits(narrow(nextafter(tie, 2))), 0x3c01);
    assert_int_equal(float_bits(narrow(-1e300)), 0xfc00);
    assert_int_equal(float_bits(narrow(-1e-300)), 0x8000);
}
