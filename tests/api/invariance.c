/* Whether a product is fused into a sum depends on the expression alone: not on the code around it, nor on
 * what a pass makes of that. */
#include "harness.h"

#include <math.h>

enum { INVOCATIONS = 64, INPUTS = 8 };

static float inputs[INVOCATIONS][INPUTS];

/* `statements` compute `z` from the inputs `a` to `d`, and may change `other`. `n` is 4, but only at run
 * time. */
static const float *evaluate(const char *functions, const char *statements)
{
    uint64_t seed = 1;
    for (size_t i = 0; i < INVOCATIONS; i++)
        for (size_t j = 0; j < INPUTS; j++)
            inputs[i][j] = (float)random_bits(&seed) * 0x1p-31F - 1;
    Buffer in = make_buffer(.size = sizeof inputs, .data = inputs),
           out = make_buffer(.size = INVOCATIONS * 8);
    run_compute(text(R"(
        layout(local_size_x = 64) in;
        layout(binding = 0) readonly buffer In { vec4 inputs[][2]; };
        layout(binding = 1) buffer Out { float results[64], others[64]; };
        layout(push_constant) uniform Pushed { int n; };
        float z, other;
        %s
        void main()
        {
            uint id = gl_LocalInvocationIndex;
            float a = inputs[id][0].x, b = inputs[id][0].y, c = inputs[id][0].z, d = inputs[id][0].w;
            other = inputs[id][1].x;
            %s
            results[id] = z;
            others[id] = other;
        })",
                     functions, statements),
                .bindings = {storage_buffer(in), storage_buffer(out)}, .constants = &(int32_t){4},
                .constants_size = 4);
    return out.data;
}

static void assert_fusion(bool is_fused, const char *functions, const char *statements)
{
    const float *results = evaluate(functions, statements);
    uint32_t telling = 0;
    for (size_t i = 0; i < INVOCATIONS; i++) {
        float a = inputs[i][0], b = inputs[i][1], c = inputs[i][2], fused = fmaf(a, b, c),
              rounded = a * b + c;
        telling += fused != rounded;
        if (float_bits(results[i]) != float_bits(is_fused ? fused : rounded))
            fail_msg("%s is%s fused", statements, is_fused ? " not" : "");
    }
    assert_int_not_equal(telling, 0);
}

/* Too much for its loop to be unrolled. */
static const char heavy[] =
    "vec4 v = tan(other * inputs[id][0]);"
    "other += length(inverse(mat4(v, exp(v), log(abs(v)), atan(v))) * inputs[id][1]);";

TEST_IN_EVERY_MODE(a_product_that_only_one_assignment_can_bring_is_fused)
{
    static const char *const cases[] = {
        "z = a * b + c;",
        "float t = a * b, u = t; z = c + u;",
        "float t = a * b; if (d > 0) other = 1; z = t + c;",
        "float t = a * b; if (d > 0) t += c; else t = c + t; z = t;",
        "float t = a * b; for (int i = 0; i < n; i++) z = t + c;",
        "float t; for (int i = 0;; i++) { t = a * b; if (i > d * n) break; } z = t + c;",
        "vec4 t = vec4(a * b, 1, 2, 3); other = t[n - 2]; z = t.x + c;",
        "float t[20]; t[n] = d; t[3] = a * b; other = t[n]; z = t[3] + c;",
        "z = product(a, b) + c;",
        "leave_early(a, b, d); z += c;",
        "bool never = false; float t = a * b; if (never) t = d; z = t + c;",
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_fusion(
            true,
            "float product(float a, float b) { return a * b; }"
            "void leave_early(float a, float b, float d) { z = a * b; if (d > 0) return; other = 2; }",
            cases[i]);
}

TEST_IN_EVERY_MODE(no_other_product_is_fused_whatever_passes_make_of_it)
{
    static const char *const cases[] = {
        "precise float t = a * b + c; z = t;",
        "z = a * b; for (int i = 0; i < 1; i++) z += c;",
        "for (int i = 0; i < 2; i++) z = a * b; z += c;",
        "other = a * b; if (d > 0) z = a * b; else z = a * b; z += c;",
        "float t = a * b; z = mix(t, t, d > 0) + c;",
        "float t[2]; for (int i = 0; i < 2; i++) t[i] = a * b; z = t[1] + c;",
        "float t[2]; t[1] = a * b; t[n - 4] = d; z = t[1] + c;",
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_fusion(false, "", cases[i]);
}

TEST(other_work_in_the_same_loop_or_branch_changes_no_bit)
{
    static const char *const patterns[] = {
        "z = a * b; for (int i = 0; i < 4; i++) { z += c; @ }",
        "z = a; for (int i = 0; i < 3; i++) { z *= b; @ } z += c;",
        "float t[3]; for (int i = 0; i < 3; i++) { t[i] = a * (b + i); @ } z = t[0] + t[2];",
        "for (int i = 0; i < 3; i++) { float k = 0.3 * i; z += k; z += a * k; @ }",
        "z = a * b; if (d > 0) { z = b * c; @ } z += c;",
    };
    for (size_t i = 0; i < COUNT_OF(patterns); i++) {
        const char *pattern = patterns[i], *gap = strchr(pattern, '@');
        const void *alone = evaluate("", text("%.*s%s", (int)(gap - pattern), pattern, gap + 1));
        assert_word_array(evaluate("", text("%.*s%s%s", (int)(gap - pattern), pattern, heavy, gap + 1)),
                          alone, INVOCATIONS);
    }
}
