/* Integer dot products at their extremes. Where masks show that bytes are small, the back end uses an
 * instruction that would saturate on large ones, so operands come with masks on both sides of that line. */
#include "harness.h"
#include "numbers.h"

enum { GROUP_SIZE = 32, CASES = 512 };

typedef struct {
    uint32_t x, y, sum;
} Case;

typedef struct {
    const Scalar *x, *y, *sum;
} Signs;

static const Signs all_signs[] = {{&I8, &I8, &I32}, {&U8, &U8, &U32}, {&I8, &U8, &I32}};

#define FOR_EACH_MASKING(X)                                  \
    X(whole, v)                                              \
    X(seven_bits, v & 0x7f7f7f7fU)                           \
    X(six_bits, v & 0x3f3f3f3fU)                             \
    X(one_large_byte, v & 0x3fff3f3fU)                       \
    X(nibbles, v >> 4 & 0x0f0f0f0fU)                         \
    X(five_bits, (v & 0x0f0f0f0fU) | (v & 0x01010101U) << 4) \
    X(with_top_bits, (v & 0x3f3f3f3fU) | (v & 0x80808080U))  \
    X(doubled, (v & 0x7f7f7f7fU) << 1)                       \
    X(tripled, (v & 0x3f3f3f3fU) * 3U)                       \
    X(halved, (v & 0xfefefefeU) >> 1)                        \
    X(shifted_across, (v & 0x7f7f7f7fU) >> 1)                \
    X(offset, (v & 0x3f3f3f3fU) + 0x70707070U)               \
    X(small_constant, 0x7f7f7f7fU)                           \
    X(large_constant, 0x80808080U)

#define X(name, expression)          \
    static uint32_t name(uint32_t v) \
    {                                \
        return expression;           \
    }
FOR_EACH_MASKING(X)
#undef X

static const struct {
    const char *source;
    uint32_t (*model)(uint32_t v);
} maskings[] = {
#define X(name, expression) {#expression, name},
    FOR_EACH_MASKING(X)
#undef X
};

/* Every pair of extreme bytes, then mixtures of them, then anything. Sums start near a limit. */
static Buffer make_cases(void)
{
    static const uint32_t bytes[8] = {0, 1, 0x3f, 0x40, 0x7f, 0x80, 0x81, 0xff};
    Buffer buffer = make_buffer(.size = CASES * sizeof(Case));
    Case *cases = buffer.data;
    uint64_t seed = 1;
    for (uint32_t i = 0; i < CASES; i++) {
        for (uint32_t shift = 0; shift < 32; shift += 8) {
            uint32_t pair = i < 64 ? i : random_below(&seed, 64);
            cases[i].x |= (i < CASES / 2 ? bytes[pair % 8] : random_below(&seed, 256)) << shift;
            cases[i].y |= (i < CASES / 2 ? bytes[pair / 8] : random_below(&seed, 256)) << shift;
        }
        cases[i].sum = (i % 3 ? INT32_MAX : 0) + random_below(&seed, 20000) - 10000;
    }
    return buffer;
}

/* Each statement has x, y and sum, and gives its result to `next`. Returns CASES words for each result. */
static const uint32_t *run_cases(Buffer cases, const char *which, const char *statements, uint32_t count)
{
    Buffer results = make_buffer(.size = count * CASES * sizeof(uint32_t));
    run_compute(text(R"(
        #extension GL_EXT_integer_dot_product : require
        layout(local_size_x = %u) in;
        layout(binding = 0, scalar) readonly buffer Cases { uvec3 cases[]; };
        layout(binding = 1) buffer Results { uint results[]; };
        #define next results[%u * made++ + id]
        void main()
        {
            uint id = gl_GlobalInvocationID.x, which = %s, made = 0, v;
            uint x = cases[which].x, y = cases[which].y, sum = cases[which].z;
            %s
        })",
                     GROUP_SIZE, CASES, which, statements),
                .bindings = {storage_buffer(cases), storage_buffer(results)}, .groups = {CASES / GROUP_SIZE});
    return results.data;
}

static int64_t dot(Signs signs, uint32_t x, uint32_t y, uint32_t count)
{
    int64_t sum = 0;
    for (uint32_t i = 0; i < count; i++)
        sum += (int64_t)read_bits(signs.x, &x, i) * (int64_t)read_bits(signs.y, &y, i);
    return sum;
}

static uint32_t add_saturating(Signs signs, int64_t product, uint32_t sum)
{
    return signs.sum->is_signed ? CLAMP(product + (int32_t)sum, INT32_MIN, INT32_MAX)
                                : MIN(product + sum, UINT32_MAX);
}

static const char *as_word(const Scalar *type, const char *value)
{
    return text("%s(%s)", type->is_signed ? "int" : "uint", value);
}

static void check_maskings(Signs signs)
{
    const char *statements = "";
    for (size_t i = 0; i < COUNT_OF(maskings); i++)
        statements =
            text("%sv = x; next = dotPacked4x8EXT(%s, %s);\nv = y; next = dotPacked4x8EXT(%s, %s);\n",
                 statements, as_word(signs.x, maskings[i].source), as_word(signs.y, "y"),
                 as_word(signs.x, "x"), as_word(signs.y, maskings[i].source));
    Buffer buffer = make_cases();
    const uint32_t *got = run_cases(buffer, "id", statements, 2 * COUNT_OF(maskings));
    for (size_t i = 0; i < 2 * COUNT_OF(maskings); i++) {
        for (const Case *c = buffer.data; c < (const Case *)buffer.data + CASES; c++, got++) {
            uint32_t x = i % 2 ? c->x : maskings[i / 2].model(c->x),
                     y = i % 2 ? maskings[i / 2].model(c->y) : c->y;
            if (*got != (uint32_t)dot(signs, x, y, 4))
                fail_msg("%s %#x times %s %#x gives %d where operand %zu is %s", signs.x->name, x,
                         signs.y->name, y, (int32_t)*got, i % 2, maskings[i / 2].source);
        }
    }
}

TEST_ON_EVERY_TARGET(packed_bytes_with_and_without_masks)
{
    for (size_t i = 0; i < COUNT_OF(all_signs); i++)
        check_maskings(all_signs[i]);
}

static void check_forms(Signs signs, bool is_uniform)
{
    const char *x = as_word(signs.x, "x"), *y = as_word(signs.y, "y"), *sum = as_word(signs.sum, "sum");
    const char *xs = text("unpack8(%s)", x), *ys = text("unpack8(%s)", y);
    const char *statements =
        text(R"(
        next = dotPacked4x8AccSatEXT(%s, %s, %s);
        next = dotAccSatEXT(%s, %s, %s);
        next = dotEXT(%s.xyz, %s.xyz);
        next = dotEXT(%s.xy, %s.xy);
        next = dotAccSatEXT(%s(%s), %s(%s), %s);
        x = 0x80ff7f80u, y = 0x80ff80ffu;
        next = dotPacked4x8AccSatEXT(%s, %s, %s);)",
             x, y, sum, xs, ys, sum, xs, ys, xs, ys, signs.x->is_signed ? "i16vec4" : "u16vec4", xs,
             signs.y->is_signed ? "i16vec4" : "u16vec4", ys, sum, x, y, sum);
    Buffer buffer = make_cases();
    const uint32_t *got = run_cases(buffer, is_uniform ? "9 * gl_WorkGroupID.x" : "id", statements, 6);
    for (uint32_t id = 0; id < CASES; id++, got++) {
        Case c = ((const Case *)buffer.data)[is_uniform ? 9 * (id / GROUP_SIZE) : id];
        uint32_t saturated = add_saturating(signs, dot(signs, c.x, c.y, 4), c.sum);
        assert_words(((uint32_t[]){got[0], got[CASES], got[2 * CASES], got[3 * CASES], got[4 * CASES],
                                   got[5 * CASES]}),
                     saturated, saturated, dot(signs, c.x, c.y, 3), dot(signs, c.x, c.y, 2), saturated,
                     add_saturating(signs, dot(signs, 0x80ff7f80, 0x80ff80ff, 4), c.sum));
    }
}

TEST_ON_EVERY_TARGET(vectors_constants_and_saturating_sums)
{
    for (size_t i = 0; i < 2 * COUNT_OF(all_signs); i++)
        check_forms(all_signs[i / 2], i % 2);
}

TEST_ON_EVERY_TARGET(wider_components_wrap)
{
    Buffer buffer = make_cases();
    const uint32_t *got = run_cases(buffer, "id", R"(
        next = dotEXT(unpack16(int(x)), unpack16(int(y)));
        next = dotEXT(unpack16(x), unpack16(y));
        next = dotEXT(unpack16(int(x)), unpack16(y));
        next = dotEXT(ivec2(x, sum), ivec2(y, x));
        next = uint(dotEXT(i64vec2(int(x), int(sum)), u64vec2(y, x)) >> 32);)",
                                    5);
    for (const Case *c = buffer.data; c < (const Case *)buffer.data + CASES; c++, got++)
        assert_words(((uint32_t[]){got[0], got[CASES], got[2 * CASES], got[3 * CASES], got[4 * CASES]}),
                     dot((Signs){&I16, &I16}, c->x, c->y, 2), dot((Signs){&U16, &U16}, c->x, c->y, 2),
                     dot((Signs){&I16, &U16}, c->x, c->y, 2), c->x * c->y + c->sum * c->x,
                     (read_bits(&I32, &c->x, 0) * c->y + read_bits(&I32, &c->sum, 0) * c->x) >> 32);
}
