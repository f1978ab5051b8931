#include "shapes.h"

#include "base.h"

#define PUT(...) (void)fprintf(out, __VA_ARGS__)
#define REPEAT(...)                     \
    for (uint32_t k = 0; k < size; k++) \
    PUT(__VA_ARGS__)

/* ---- Switches ---- */

static void write_wide_switch(FILE *out, uint32_t size)
{
    PUT("uint change(uint v) { switch (v) {\n");
    REPEAT("case %u: words[id] = v * %u; break;\n", k, k + 3);
    PUT("} return words[id]; }");
}

static uint32_t predict_one_arm(uint32_t v, uint32_t size)
{
    return v < size ? v * (v + 3) : v;
}

static void write_falling_switch(FILE *out, uint32_t size)
{
    PUT("uint change(uint v) { switch (v) {\n");
    REPEAT("case %u: v = v * 3 ^ %u;\n", k, k);
    PUT("} return v; }");
}

static uint32_t predict_falling_switch(uint32_t v, uint32_t size)
{
    for (uint32_t k = v; k < size; k++)
        v = v * 3 ^ k;
    return v;
}

static void write_interleaved_labels(FILE *out, uint32_t size)
{
    PUT("uint change(uint v) { switch (v) {\n");
    REPEAT("case %u:\n", 3 * k);
    PUT("words[id] = v + 1; break;\n");
    REPEAT("case %u:\n", 3 * k + 1);
    PUT("words[id] = v * 5; } return words[id]; }");
}

static uint32_t predict_interleaved_labels(uint32_t v, uint32_t size)
{
    return v >= 3 * size || v % 3 == 2 ? v : v % 3 ? v * 5 : v + 1;
}

/* ---- Chains ---- */

static void write_else_ifs(FILE *out, uint32_t size)
{
    PUT("uint change(uint v) {\n");
    REPEAT("if (v == %u) words[id] = v * %u; else\n", k, k + 3);
    PUT("; return words[id]; }");
}

static void write_returns(FILE *out, uint32_t size)
{
    PUT("uint change(uint v) {\n");
    REPEAT("if (v == %u) return v * %u;\n", k, k + 3);
    PUT("return v; }");
}

static void write_arithmetic(FILE *out, uint32_t size)
{
    PUT("uint change(uint v) {\n");
    REPEAT("v = (v ^ v >> 7) * 33 + %u;\n", k);
    PUT("return v; }");
}

static uint32_t predict_arithmetic(uint32_t v, uint32_t size)
{
    for (uint32_t k = 0; k < size; k++)
        v = (v ^ v >> 7) * 33 + k;
    return v;
}

static void write_barriers(FILE *out, uint32_t size)
{
    PUT("uint change(uint v) {\n");
    REPEAT("v = (v ^ v >> 7) * 33 + %u; barrier();\n", k);
    PUT("return v; }");
}

/* Each level has four cases that fall through to a call of the next. */
static void write_calls(FILE *out, uint32_t size)
{
    PUT("uint f0(uint v) { return v; }\n");
    REPEAT("uint f%u(uint v) { switch (v & 3) { case 0: v += 5; case 1: v *= 3; case 2: v ^= v >> 3;"
           "default: v = f%u(v); } return v + 1; }\n",
           k + 1, k);
    PUT("uint change(uint v) { return f%u(v); }", size);
}

static uint32_t predict_calls(uint32_t v, uint32_t size)
{
    for (uint32_t k = 0; k < size; k++) {
        uint32_t first = v & 3;
        v = first == 0 ? v + 5 : v;
        v = first <= 1 ? v * 3 : v;
        v = first <= 2 ? v ^ v >> 3 : v;
    }
    return v + size;
}

/* Each round, a value moves one variable along. */
static void write_shift_register(FILE *out, uint32_t size)
{
    PUT("uint change(uint v) {\n");
    REPEAT("uint r%u = %u;\n", k, k);
    PUT("uint r%u = v; for (uint i = 0; i < table[%u]; i++) {\n", size, size - 1);
    REPEAT("r%u = r%u + 1;\n", k, k + 1);
    PUT("} return r1; }");
}

static uint32_t predict_shift_register(uint32_t v, uint32_t size)
{
    return v + size - 1;
}

/* As many variables as ways out. */
static void write_exits(FILE *out, uint32_t size)
{
    PUT("uint change(uint v) {\n");
    REPEAT("uint r%u = 0;\n", k);
    PUT("do {\n");
    REPEAT("if (v == %u) break; r%u = %u;\n", k, k, k);
    PUT("} while (false); v = 0;\n");
    REPEAT("v += r%u;\n", k);
    PUT("return v; }");
}

static uint32_t predict_exits(uint32_t v, uint32_t size)
{
    return MIN(v, size) * (MIN(v, size) - 1) / 2;
}

/* ---- Nesting ---- */

static void write_nested_ifs(FILE *out, uint32_t size)
{
    PUT("uint change(uint v) { uint x = v;\n");
    REPEAT("if (v > %u) { x = x * 3 + %u;\n", k, k);
    REPEAT("x ^= x >> 5; }\n");
    PUT("return x; }");
}

static uint32_t predict_nesting(uint32_t v, uint32_t size)
{
    uint32_t depth = MIN(v, size);
    for (uint32_t k = 0; k < depth; k++)
        v = v * 3 + k;
    for (uint32_t k = 0; k < depth; k++)
        v ^= v >> 5;
    return v;
}

static void write_nested_loops(FILE *out, uint32_t size)
{
    PUT("uint change(uint v) { uint x = v;\n");
    REPEAT("for (uint i = %u; i < v; i += 1u << 30) { x = x * 3 + i;\n", k);
    REPEAT("x ^= x >> 5; }\n");
    PUT("return x; }");
}

/* As many variables as levels. */
static void write_nested_variables(FILE *out, uint32_t size)
{
    PUT("uint change(uint v) {\n");
    REPEAT("uint r%u = 0;\n", k);
    REPEAT("if (v > %u) { r%u = %u;\n", k, k, k);
    REPEAT("}");
    PUT("v = 0;\n");
    REPEAT("v += r%u;\n", k);
    PUT("return v; }");
}

/* ---- Aggregates ---- */

/* The array passes through a parameter, a result and a selection. */
static void write_array_copy(FILE *out, uint32_t size)
{
    PUT("uint[SIZE] raise(uint a[SIZE], uint v) { a[v %% SIZE] += v; return a; }\n"
        "uint change(uint v) { uint a[SIZE] = table; uint b[SIZE] = v %% 2 == 0 ? raise(a, v) : a;"
        "return b[v %% SIZE] + a[(v + 1) %% SIZE]; }");
}

static uint32_t predict_array_copy(uint32_t v, uint32_t size)
{
    return v % size + (v % 2 ? 0 : v) + (v + 1) % size;
}

static void write_array_copies(FILE *out, uint32_t size)
{
    PUT("uint change(uint v) { uint a[SIZE] = table, b[SIZE];\n");
    for (uint32_t k = 0; k < size / 20; k++)
        PUT("b = a; b[v %% SIZE]++; a = b;\n");
    PUT("return a[v %% SIZE]; }");
}

static uint32_t predict_array_copies(uint32_t v, uint32_t size)
{
    return v % size + size / 20;
}

/* spirv-opt makes a chain of OpCompositeInsert of this. */
static void write_insertions(FILE *out, uint32_t size)
{
    PUT("uint change(uint v) { uint a[SIZE] = table;\n");
    for (uint32_t k = 0; k < size; k += 2)
        PUT("a[%u] = v + %u;\n", k, k);
    PUT("uint b[SIZE] = a; return b[v %% SIZE]; }");
}

static uint32_t predict_insertions(uint32_t v, uint32_t size)
{
    return v % size + (v % size % 2 ? 0 : v);
}

static void write_constant_lookups(FILE *out, uint32_t size)
{
    PUT("const uint c[] = {");
    REPEAT("%u,\n", (k * 7 + 1) % size);
    PUT("}; uint change(uint v) { v %%= SIZE;\n");
    for (uint32_t k = 0; k < size / 20; k++)
        PUT("v = c[v];\n");
    PUT("return v; }");
}

static uint32_t predict_constant_lookups(uint32_t v, uint32_t size)
{
    v %= size;
    for (uint32_t k = 0; k < size / 20; k++)
        v = (v * 7 + 1) % size;
    return v;
}

static void write_wide_struct(FILE *out, uint32_t size)
{
    PUT("struct Wide {");
    REPEAT("uint m%u;\n", k);
    PUT("}; layout(binding = 0) buffer Whole { uint skipped[%u]; Wide wide; };\n"
        "uint change(uint v) { Wide copy = wide;\n",
        SHAPE_INVOCATIONS);
    REPEAT("v = (v ^ v >> 7) * 33 + copy.m%u;\n", k);
    PUT("return v; }");
}

const Shape shapes[] = {
    {"wide switch", write_wide_switch, predict_one_arm, 4000},
    {"switch that falls through", write_falling_switch, predict_falling_switch, 4000},
    {"switch that falls through, -O", write_falling_switch, predict_falling_switch, 1000, .optimised = true},
    {"interleaved labels", write_interleaved_labels, predict_interleaved_labels, 4000},
    {"else-if chain", write_else_ifs, predict_one_arm, 1000},
    {"early returns", write_returns, predict_one_arm, 4000},
    {"arithmetic chain", write_arithmetic, predict_arithmetic, 10000},
    {"barriers", write_barriers, predict_arithmetic, 2000},
    {"calls behind switches", write_calls, predict_calls, 500},
    {"shift register", write_shift_register, predict_shift_register, 2000},
    {"exits and variables", write_exits, predict_exits, 2000},
    {"nested ifs", write_nested_ifs, predict_nesting, 1000},
    {"nested ifs, -O", write_nested_ifs, predict_nesting, 1000, .optimised = true},
    {"nested loops", write_nested_loops, predict_nesting, 1000},
    {"nested ifs and variables", write_nested_variables, predict_exits, 1000},
    {"array copy", write_array_copy, predict_array_copy, 10240},
    {"array copy, -O", write_array_copy, predict_array_copy, 10240, .optimised = true},
    {"many array copies", write_array_copies, predict_array_copies, 4000},
    {"array insertions, -O", write_insertions, predict_insertions, 1000, .optimised = true},
    {"constant lookups", write_constant_lookups, predict_constant_lookups, 4000},
    {"wide structure", write_wide_struct, predict_arithmetic, 4000},
};
const size_t shape_count = COUNT_OF(shapes);

char *shape_source(const Shape *shape, uint32_t size)
{
    char *source = NULL;
    size_t length;
    FILE *out = open_memstream(&source, &length);
    PUT("%s#define SIZE %u\n#define id gl_LocalInvocationIndex\nlayout(local_size_x = %u) in;\n"
        "layout(binding = 0) buffer Data { uint words[%u], table[SIZE]; };\n",
        shape->optimised ? "// options: -O\n" : "", size, SHAPE_INVOCATIONS, SHAPE_INVOCATIONS);
    shape->write(out, size);
    PUT("\nvoid main() { words[id] = change(words[id]); }");
    (void)fclose(out);
    return source;
}

/* The invocations' words run from 0 to a little past the size. */
uint32_t shape_input(uint32_t word, uint32_t size)
{
    return word < SHAPE_INVOCATIONS ? word * size / (SHAPE_INVOCATIONS - 3) + word % 2
                                    : word - SHAPE_INVOCATIONS;
}

const Shape *shape_named(const char *name)
{
    const Shape *shape = shapes;
    while (strcmp(shape->name, name) != 0)
        shape++;
    return shape;
}
