/* The error of each maths function against double precision, and results that do not depend on who computes
 * them. docs/determinism.md quotes the table that the first test prints. */
#include "harness.h"

#include <float.h>
#include <math.h>

typedef enum { ULP, ABSOLUTE } Unit;

typedef struct {
    const char *glsl;
    double (*exact)(double x);
    double low, high; /* sampled evenly, or by ratio if the range is positive */
    Unit unit;
    double bound;
} Function;

static double inverse_sqrt(double x)
{
    return 1 / sqrt(x);
}

static double reciprocal(double x)
{
    return 1 / x;
}

static double gamma_curve(double x)
{
    return pow(x, 2.2F);
}

static double fifth_power(double x)
{
    return pow(x, 5);
}

static double angle_to_the_left(double x)
{
    return atan2(x, -1.5);
}

static const Function functions[] = {
    {"1 / x", reciprocal, 1e-30, 1e30, ULP, 0.5},
    {"sqrt(x)", sqrt, 1e-30, 1e30, ULP, 0.5},
    {"inversesqrt(x)", inverse_sqrt, 1e-30, 1e30, ULP, 1.5},
    {"exp2(x)", exp2, -126, 127, ULP, 3},
    {"exp(x)", exp, -1, 1, ULP, 3},
    {"exp(x)", exp, -87, 88, ULP, 70},
    {"log2(x)", log2, 0.5, 2, ULP, 3},
    {"log2(x)", log2, 1e-37, 1e38, ULP, 3},
    {"log(x)", log, 1e-37, 1e38, ULP, 3},
    {"pow(x, 2.2)", gamma_curve, 0.001, 1000, ULP, 30},
    {"pow(x, 5)", fifth_power, 0.001, 1000, ULP, 4},
    {"sin(x)", sin, -M_PI, M_PI, ABSOLUTE, 2e-7},
    {"sin(x)", sin, -10000, 10000, ABSOLUTE, 2e-7},
    {"cos(x)", cos, -M_PI, M_PI, ABSOLUTE, 2e-7},
    {"cos(x)", cos, -10000, 10000, ABSOLUTE, 2e-7},
    {"tan(x)", tan, -1.5, 1.5, ULP, 5},
    {"asin(x)", asin, -1, 1, ULP, 5},
    {"acos(x)", acos, -1, 1, ULP, 5},
    {"atan(x)", atan, -20, 20, ULP, 4},
    {"atan(x, -1.5)", angle_to_the_left, -20, 20, ULP, 3},
    {"sinh(x)", sinh, -1, 1, ABSOLUTE, 4e-7},
    {"sinh(x)", sinh, 1, 10, ULP, 12},
    {"cosh(x)", cosh, -10, 10, ULP, 12},
    {"tanh(x)", tanh, -20, 20, ABSOLUTE, 2e-7},
    {"asinh(x)", asinh, -10, 10, ABSOLUTE, 5e-7},
    {"acosh(x)", acosh, 1, 10, ABSOLUTE, 5e-7},
    {"atanh(x)", atanh, -0.99, 0.99, ABSOLUTE, 5e-7},
};

static float sample_of(const Function *function, double share)
{
    double low = function->low, high = function->high;
    return (float)(low > 0 ? low * pow(high / low, share) : low + (high - low) * share);
}

static double error_of(const Function *function, float x, float got)
{
    double exact = function->exact(x), error = isnan(got) ? INFINITY : fabs(got - exact);
    return function->unit == ULP ? ldexp(error, FLT_MANT_DIG - 1 - ilogb(fmax(fabs(exact), FLT_MIN))) : error;
}

TEST(errors_stay_within_their_bounds)
{
    enum { SAMPLES = 1 << 17 };
    Buffer buffer = make_buffer(.size = COUNT_OF(functions) * SAMPLES * sizeof(float));
    float(*values)[SAMPLES] = buffer.data;
    const char *body = "";
    for (size_t f = 0; f < COUNT_OF(functions); f++) {
        body = text("%sx = values[%zu][id]; values[%zu][id] = %s;\n", body, f, f, functions[f].glsl);
        for (uint32_t i = 0; i < SAMPLES; i++)
            values[f][i] = sample_of(&functions[f], i / (SAMPLES - 1.0));
    }
    run_compute(text(R"(layout(local_size_x = 64) in;
                        layout(binding = 0) buffer Values { float values[][%u]; };
                        void main() { uint id = gl_GlobalInvocationID.x; float x; %s })",
                     SAMPLES, body),
                .bindings = {storage_buffer(buffer)}, .groups = {SAMPLES / 64});

    uint32_t beyond = 0;
    for (const Function *function = functions; function < functions + COUNT_OF(functions);
         function++, values++) {
        double worst = 0;
        for (uint32_t i = 0; i < SAMPLES; i++)
            worst = fmax(worst, error_of(function, sample_of(function, i / (SAMPLES - 1.0)), (*values)[i]));
        print_message("| `%s` | %.5g to %.5g | %.3g%s |%s\n", function->glsl, function->low, function->high,
                      worst, function->unit == ULP ? " ULP" : "",
                      worst > function->bound ? " beyond its bound" : "");
        beyond += worst > function->bound;
    }
    assert_int_equal(beyond, 0);
}

/* With the exact constant, this would round to the next half. */
TEST(degrees_of_a_half_use_a_half_constant)
{
    Buffer data = make_buffer(.size = 4, .data = &(uint32_t){0x03f0});
    run_compute(R"(layout(binding = 0) buffer Data { uint halves; };
                   void main() { halves = packFloat2x16(degrees(unpackFloat2x16(halves))); })",
                .bindings = {storage_buffer(data)});
    assert_words(data.data, 0x1b0c);
}

TEST(special_values)
{
    Buffer buffer = make_buffer(.size = 128);
    memcpy(buffer.data, (float[]){0, INFINITY, NAN}, 12);
    run_compute(R"(
        layout(binding = 0) buffer Values { float zero, huge, nan, results[16]; int integers[6]; };
        void main()
        {
            float one = zero + 1;
            results = float[](exp2(zero), exp2(-huge), exp2(huge), exp2(one * 10), log2(one), log2(zero), log2(huge),
                              log2(-one), sin(zero), cos(zero), tanh(huge), atan(zero, zero), pow(zero, one / 3),
                              sqrt(-one), inversesqrt(zero), exp(nan));
            integers = int[](int(huge), int(-huge), int(nan), int(uint(huge)), int(uint(-one)), int(uint(nan)));
        })",
                .bindings = {storage_buffer(buffer)});
    assert_floats((float *)buffer.data + 3, 0, 1, 0, INFINITY, 1024, 0, -INFINITY, INFINITY, NAN, 0, 1, 1, 0,
                  0, NAN, INFINITY, NAN);
    assert_words((uint32_t *)buffer.data + 19, INT32_MAX, INT32_MIN, INT32_MIN, UINT32_MAX, 0, 0);
}

/* Of the words a and b, which are also the integers i and j and the floats x and y. F() makes all NaNs alike.
 */
static const char *const operations[] = {
    "a + b",
    "a * b",
    "a / b",
    "a % b",
    "i / j",
    "i % j",
    "a << b",
    "a >> b",
    "i >> j",
    "min(a, b)",
    "max(i, j)",
    "abs(i)",
    "bitCount(a)",
    "findLSB(a)",
    "findMSB(i)",
    "bitfieldReverse(a)",
    "bitfieldExtract(i, j, 5)",
    "a < b",
    "i < j",
    "int8_t(i) / int8_t(j)",
    "uint16_t(a) >> uint16_t(b)",
    "int64_t(i) * j / (int64_t(j) << 32 | j)",
    "F(x + y)",
    "F(x * y)",
    "F(x / y)",
    "F(fma(x, y, x))",
    "F(min(x, y))",
    "F(max(x, y))",
    "F(sqrt(x))",
    "F(floor(x))",
    "F(ceil(x))",
    "F(trunc(x))",
    "F(roundEven(x))",
    "F(sign(x))",
    "x < y",
    "x == y",
    "x != y",
    "int(x)",
    "uint(x)",
    "int16_t(x)",
    "int64_t(x) >> 20",
    "uint64_t(x) >> 20",
    "F(float(a))",
    "F(float(i))",
    "F(float(uint64_t(a) * b))",
    "F(float(float16_t(x)))",
    "F(float(double(x) / y))",
    "F(ldexp(x, j))",
    "F(exp2(x))",
    "F(log2(x))",
    "F(sin(x))",
    "F(atan(x, y))",
    "packUnorm2x16(vec2(x, y))",
};

static const uint32_t edge_words[] = {
    0,
    1,
    7,
    32,
    UINT32_MAX,
    0x80000000,
    0x7fffffff,
    0x3f800000 /* 1 */,
    0xc0200000 /* -2.5 */,
    0x4f000000 /* 2^31 */,
    0x477ff000 /* the least that overflows a half */,
    0xff800000,
};

/* Runs `calls` of evaluate(a, b), and returns a hash for each operation. */
static const uint32_t *hash_operations(const char *calls)
{
    const char *body = "";
    for (size_t k = 0; k < COUNT_OF(operations); k++)
        body = text("%ssums[%zu] = mix_in(sums[%zu], uint(%s));\n", body, k, k, operations[k]);
    Buffer out = make_buffer(.size = 256 * 4);
    run_compute(text(R"(
        layout(local_size_x = 2) in;
        layout(binding = 0) buffer In { uint words[]; };
        layout(binding = 1) buffer Out { uint hashes[%zu], zeros[2]; };
        uint sums[hashes.length()];
        uint F(float x) { return isnan(x) ? 1 : floatBitsToUint(x); }
        uint mix_in(uint sum, uint word) { return (sum ^ sum >> 15) * 0x2c1b3c6d + word; }
        void evaluate(uint a, uint b)
        {
            int i = int(a), j = int(b);
            float x = uintBitsToFloat(a), y = uintBitsToFloat(b);
            %s
        }
        void main() { uint zero = zeros[gl_LocalInvocationIndex]; for (int k = 0; k < sums.length(); k++) sums[k] = 0; %s hashes = sums; })",
                     COUNT_OF(operations), body, calls),
                .bindings = {storage_buffer(make_buffer(.size = sizeof edge_words, .data = edge_words)),
                             storage_buffer(out)});
    return out.data;
}

TEST(folded_uniform_and_varying_results_agree)
{
    const char *each = "for (int m = 0; m < words.length(); m++)", *pairs = "", *second = "";
    for (size_t m = 0; m < COUNT_OF(edge_words); m++) {
        second = text("%sevaluate(words[m] + zero, %uu);", second, edge_words[m]);
        for (size_t n = 0; n < COUNT_OF(edge_words); n++)
            pairs = text("%sevaluate(%uu, %uu);", pairs, edge_words[m], edge_words[n]);
    }
    const char *both = text("%s for (int n = 0; n < words.length(); n++)", each);
    const char *const ways[][2] = {
        {"uniform", text("%s evaluate(words[m], words[n]);", both)},
        {"varying", text("%s evaluate(words[m] + zero, words[n] + zero);", both)},
        {"half constant", text("%s { %s }", each, second)},
    };
    const uint32_t *folded = hash_operations(pairs);
    for (size_t way = 0; way < COUNT_OF(ways); way++) {
        const uint32_t *hashes = hash_operations(ways[way][1]);
        for (size_t k = 0; k < COUNT_OF(operations); k++)
            if (hashes[k] != folded[k])
                fail_msg("%s differs between constant and %s operands", operations[k], ways[way][0]);
    }
}
