/* Conversions and dot products of bfloat16. */
#include "harness.h"
#include "numbers.h"

#include <math.h>

enum { GROUP_SIZE = 64, EVERY_VALUE = 1 << 16 };

#define WITH_BFLOAT16 .extensions = {"VK_KHR_shader_bfloat16"}

/* Computes `expression` of the inputs x[i], and returns the results. */
static const void *map(const Scalar *from, const Scalar *to, const char *expression, Buffer inputs,
                       uint32_t count)
{
    Buffer results = make_buffer(.size = count * to->bytes);
    run_compute(text(R"(
        #extension GL_EXT_bfloat16 : require
        layout(local_size_x = %u) in;
        layout(binding = 0) buffer Inputs { %s x[]; };
        layout(binding = 1) buffer Results { %s results[]; };
        void main() { uint i = gl_GlobalInvocationID.x; results[i] = %s(%s); })",
                     GROUP_SIZE, from->name, to->name, to->name, expression),
                .bindings = {storage_buffer(inputs), storage_buffer(results)},
                .groups = {count / GROUP_SIZE});
    return results.data;
}

/* Any NaN will do for a NaN. */
static void assert_rounded(const Scalar *type, const void *results, uint32_t index, double exact)
{
    uint64_t got = read_bits(type, results, index), expected = encode_float(type, exact);
    if (isnan(exact) ? !isnan(decode_float(type, got)) : got != expected)
        fail_msg("result %u, %a as %s, is %#jx, not %#jx", index, exact, type->name, (uintmax_t)got,
                 (uintmax_t)expected);
}

/* SPV_KHR_bfloat16 has every conversion go by way of a float. */
static void check_conversion(const Scalar *from, const Scalar *to, Buffer inputs)
{
    uint32_t count = inputs.size / from->bytes;
    const void *results = map(from, to, "x[i]", inputs, count);
    for (uint32_t i = 0; i < count; i++) {
        uint64_t bits = read_bits(from, inputs.data, i);
        assert_rounded(to, results, i,
                       from->fraction_bits ? (float)decode_float(from, bits) : (float)(int64_t)bits);
    }
}

static Buffer every_value(void)
{
    Buffer buffer = make_buffer(.size = EVERY_VALUE * sizeof(uint16_t));
    for (uint32_t i = 0; i < EVERY_VALUE; i++)
        write_bits(&U16, buffer.data, i, i);
    return buffer;
}

TEST_ON_EVERY_TARGET(every_value_widens_exactly, WITH_BFLOAT16)
{
    check_conversion(&BF16, &F32, every_value());
    check_conversion(&BF16, &F64, every_value());
}

/* With every high half: so ties both ways, overflow, denormals, and NaNs whose payload is all cut off. */
TEST_ON_EVERY_TARGET(floats_round_to_the_nearest_even, WITH_BFLOAT16)
{
    static const uint32_t low_halves[] = {0, 1, 0x7fff, 0x8000, 0x8001, 0xffff};
    Buffer floats = make_buffer(.size = EVERY_VALUE * sizeof low_halves);
    for (uint32_t i = 0; i < EVERY_VALUE * COUNT_OF(low_halves); i++)
        write_bits(&U32, floats.data, i, i << 16 | low_halves[i / EVERY_VALUE]);
    check_conversion(&F32, &BF16, floats);
}

TEST_ON_EVERY_TARGET(every_half_and_short_integer_converts, WITH_BFLOAT16)
{
    check_conversion(&F16, &BF16, every_value());
    check_conversion(&BF16, &F16, every_value());
    check_conversion(&I16, &BF16, every_value());
    check_conversion(&U16, &BF16, every_value());
}

/* That makes ties of these. */
TEST_ON_EVERY_TARGET(wide_numbers_round_to_a_float_first, WITH_BFLOAT16)
{
    static const Scalar *const types[] = {&F64, &I32, &U32, &I64};
    for (size_t t = 0; t < COUNT_OF(types); t++) {
        const Scalar *type = types[t];
        Buffer numbers = make_buffer(.size = GROUP_SIZE * type->bytes);
        for (uint32_t i = 0; i < GROUP_SIZE; i++) {
            int64_t near_tie = ((INT64_C(257) + 2 * (i / 6)) << (type->bytes == 8 ? 40 : 22)) + i % 3 - 1;
            near_tie = i % 6 < 3 || type == &U32 ? near_tie : -near_tie;
            write_bits(type, numbers.data, i,
                       type->fraction_bits ? encode_float(type, (double)near_tie) : (uint64_t)near_tie);
        }
        check_conversion(type, &BF16, numbers);
    }
}

TEST_ON_EVERY_TARGET(conversions_to_integers_truncate_and_saturate, WITH_BFLOAT16)
{
    const int32_t *results = map(&BF16, &I32, "x[i]", every_value(), EVERY_VALUE);
    for (uint32_t i = 0; i < EVERY_VALUE; i++)
        assert_int_equal(results[i], (int32_t)fmin(fmax(decode_float(&BF16, i), INT32_MIN), INT32_MAX));
}

TEST_ON_EVERY_TARGET(constants_and_uniform_values_round_alike, WITH_BFLOAT16)
{
    const uint32_t floats[] = {0x3f808000, 0x3f818000, 0x3f808001, 0x7f7f8000,
                               0xff7f7fff, 0x8000,     0x7f800001};
    const char *statements = "";
    for (size_t i = 0; i < COUNT_OF(floats); i++)
        statements = text("%sbits = %uu; results[%zu] = bfloat16_t(uintBitsToFloat(bits));\n"
                          "results[%zu] = bfloat16_t(x[%zu]);\n",
                          statements, floats[i], 2 * i, 2 * i + 1, i);
    Buffer results = make_buffer(.size = sizeof floats);
    run_compute(text(R"(
        #extension GL_EXT_bfloat16 : require
        layout(binding = 0) buffer Inputs { float x[]; };
        layout(binding = 1) buffer Results { bfloat16_t results[]; };
        void main() { uint bits; %s })",
                     statements),
                .bindings = {storage_buffer(make_buffer(.size = sizeof floats, .data = floats)),
                             storage_buffer(results)});
    for (uint32_t i = 0; i < 2 * COUNT_OF(floats); i++)
        assert_rounded(&BF16, results.data, i, bits_float(floats[i / 2]));
}

TEST_ON_EVERY_TARGET(a_dot_product_sums_in_floats_and_rounds_at_the_end, WITH_BFLOAT16)
{
    enum { COUNT = 4 * GROUP_SIZE };
    uint64_t seed = 1;
    uint16_t *factors = random_numbers(&BF16, 8 * COUNT, &seed);
    /* An overflow, infinity times zero, and terms that a bfloat16 sum would lose. */
    static const double special[][8] = {
        {0x1p127, 1, 1, 1, 2, 1, 1, 1}, {1, INFINITY, 1, 1, 1, 0, 1, 1}, {256, 1, 1, -256, 1, 1, 1, 1}};
    for (size_t i = 0; i < 8 * COUNT_OF(special); i++)
        factors[i] = encode_float(&BF16, special[i / 8][i % 8]);
    const void *results = map(&BF16, &BF16,
                              "dot(bf16vec4(x[8 * i], x[8 * i + 1], x[8 * i + 2], x[8 * i + 3]),"
                              "    bf16vec4(x[8 * i + 4], x[8 * i + 5], x[8 * i + 6], x[8 * i + 7]))",
                              make_buffer(.size = 8 * COUNT * sizeof *factors, .data = factors), COUNT);
    for (uint32_t i = 0; i < COUNT; i++, factors += 8) {
        float sum = 0;
        for (uint32_t k = 0; k < 4; k++)
            sum =
                fmaf((float)decode_float(&BF16, factors[k]), (float)decode_float(&BF16, factors[4 + k]), sum);
        assert_rounded(&BF16, results, i, sum);
    }
}
