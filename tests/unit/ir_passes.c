/* What the passes make of small shaders, as the printed IR shows it. */
#include "compile.h"
#include "modules.h"

#include "../../src/shader/passes.h"

#include <fnmatch.h>
#include <stdlib.h>

static char *listing;

static void translate_stage(VkShaderStageFlagBits stage, const char *declarations, const char *body)
{
    char source[1024];
    snprintf(source, sizeof source, R"(
        layout(binding = 0) buffer Data { uint n; float x; uint words[]; };
        layout(push_constant) uniform Pushed { float scale; };
        %s
        void main() { %s })",
             declarations, body);
    size_t size;
    uint32_t *words = compile_shader(stage, source, VK_API_VERSION_1_3, &size);
    IrShader *shader;
    assert_int_equal(translate_module(words, size / sizeof *words, &shader), VK_SUCCESS);
    free(words);
    free(listing);
    FILE *out = open_memstream(&listing, &size);
    ir_print(shader, out);
    assert_int_equal(fclose(out), 0);
    shader_free(shader);
}

static void translate(const char *body)
{
    translate_stage(VK_SHADER_STAGE_COMPUTE_BIT,
                    "layout(local_size_x = 32) in; uint id = gl_LocalInvocationIndex;", body);
}

/* How many lines match a shell pattern. */
static void assert_lines(size_t expected, const char *pattern)
{
    size_t count = 0;
    char *copy = strdup(listing), *rest = copy;
    for (const char *line; (line = strsep(&rest, "\n"));)
        count += fnmatch(pattern, line, 0) == 0;
    free(copy);
    if (count != expected)
        fail_msg("%zu lines match \"%s\", not %zu:\n%s", count, pattern, expected, listing);
}

static void assert_order(const char *first, const char *second)
{
    if (!strstr(listing, first) || !strstr(listing, second) ||
        strstr(listing, first) > strstr(listing, second))
        fail_msg("%s does not come before %s:\n%s", first, second, listing);
}

UNIT_TEST(variables_and_short_arrays_become_values)
{
    translate("uint a[4] = {n, 2, 3, 4}; vec2 v = vec2(x); a[n] = 9; v.y += a[id]; x = v.y;");
    assert_lines(0, "*VARIABLE*");
    assert_lines(0, "*FRAME*");
    assert_lines(1, "*STORE*");
}

UNIT_TEST(long_arrays_go_to_the_frame_and_constant_ones_to_a_table)
{
    translate("uint a[40]; a[n] = 9; n = a[id];");
    assert_lines(1, "*FRAME*");
    translate("uint a[10] = {2, 3, 5, 7, 11, 13, 17, 19, 23, 29}; n = a[id];");
    assert_lines(1, "*CONSTANT_DATA*");
    assert_lines(1, "*STORE*");
}

UNIT_TEST(large_arrays_are_copied_in_loops)
{
    translate("uint a[65536], b[65536]; a[n] = 9; b = a; n = b[id];");
    assert_lines(1, "*LOOP*");
    assert_lines(3, "*STORE*");
}

UNIT_TEST(constants_fold_through_variables_branches_and_maths)
{
    translate("float a = 3; uint b = 7; if (b / 2 == 3) a = exp2(a) + b; else words[0] = 1; x = a;");
    assert_lines(1, "*STORE*");
    assert_lines(1, "*STORE * 15");
}

UNIT_TEST(equal_values_are_computed_once_and_unused_ones_never)
{
    translate("float y = x, unused = floor(y); x = sqrt(y) / sqrt(y);");
    assert_lines(1, "*SQRT*");
    assert_lines(0, "*FLOOR*");
}

UNIT_TEST(products_fuse_unless_they_are_precise)
{
    translate("x = x * scale + 1;");
    assert_lines(1, "*FMA*");
    translate("precise float y = x * scale + 1; x = y;");
    assert_lines(0, "*FMA*");
}

UNIT_TEST(only_short_counted_loops_are_unrolled)
{
    translate("for (uint i = 0; i < 5; i++) words[i] = i;");
    assert_lines(0, "*LOOP*");
    assert_lines(5, "*STORE*");
    translate("for (uint i = 0; i < 500; i++) words[i] = i; for (uint i = 0; i < n; i++) words[i] = i;");
    assert_lines(2, "*LOOP*");
    assert_lines(2, "*STORE*");
}

UNIT_TEST(short_branches_become_selections)
{
    translate("uint y = n; if (id > 3) y = y * y; words[id] = y;");
    assert_lines(1, "*SELECT*");
}

UNIT_TEST(values_are_uniform_strided_or_varying)
{
    translate("words[3 * id + n] = id * id; x = sqrt(x);");
    assert_lines(1, "*: i32+12 = IMUL *");
    assert_lines(1, "*: i32\\* = IMUL *");
    assert_lines(1, "*: f32 = SQRT *");
}

UNIT_TEST(shapes_follow_the_number_through_divisions_and_masks)
{
    const struct {
        const char *value, *line;
    } cases[] = {
        {"id / 4", "*: i32~ = USHR * 2"},
        {"id / 16", "*: i32 = USHR * 4"},
        {"id % 8", "*: i32~ = AND * 7"},
        {"id & 15", "*: i32+1 = AND * 15"},
        {"id ^ 3", "*: i32~ = XOR * 3"},
        {"(id + 64 * n) % 8", "*: i32~ = AND * 7"},
        {"uint(id < 16)", "*: bool = ULT *"},
        /* Here, where the lanes part depends on bits that only run time knows. */
        {"(id + n) / 4", "*: i32\\* = USHR * 2"},
        {"(id + n) % 8", "*: i32\\* = AND * 7"},
        {"(id + 8) / 32", "*: i32\\* = USHR * 5"},
        {"id ^ n", "*: i32\\* = XOR *"},
        {"uint(id < 24)", "*: bool\\* = ULT *"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char body[64];
        snprintf(body, sizeof body, "x = float(%s);", cases[i].value);
        translate(body);
        assert_lines(1, cases[i].line);
    }
}

UNIT_TEST(low_bits_last_through_a_loop_only_if_its_step_keeps_them)
{
    translate("uint at = id; for (uint i = 0; i < n; i++, at += 32) x += float(at % 8);");
    assert_lines(1, "*: i32~ = AND * 7");
    translate("uint at = id; for (uint i = 0; i < n; i++, at += 33) x += float(at % 8);");
    assert_lines(1, "*: i32\\* = AND * 7");
}

/* `at` differs from lane to lane in a way that nothing can guess. */
static void translate_accesses(const char *body)
{
    translate_stage(VK_SHADER_STAGE_COMPUTE_BIT, R"(
        layout(local_size_x = 32) in;
        layout(binding = 1) buffer Bytes { uint8_t bytes[]; };
        layout(binding = 2) buffer Shorts { uint16_t shorts[]; };
        shared uint own[64];
        uint id = gl_LocalInvocationIndex, at = words[id];)",
                    body);
}

UNIT_TEST(neighbouring_accesses_join)
{
    translate_accesses("n = bytes[at + 1] + bytes[at] + bytes[at + 6];");
    assert_lines(1, "*LOAD * 7-bytes scattered");
    assert_lines(2, "*LOAD * joined");
    translate_accesses("shorts[at + 1] = 1us; shorts[at + 2] = 2us; shorts[at] = 3us;");
    assert_lines(1, "*STORE * 6-bytes scattered");
    assert_lines(2, "*STORE * joined");
}

UNIT_TEST(accesses_join_across_those_to_memory_that_is_known_to_be_apart)
{
    translate_accesses("uint a = bytes[at]; own[id] = a; n = bytes[at + 1] + own[3];");
    assert_lines(1, "*LOAD * joined");
}

UNIT_TEST(accesses_stay_apart_if_far_apart_or_if_something_comes_between)
{
    static const char *const bodies[] = {
        "n = bytes[at] + bytes[at + 32];",
        "n = bytes[at] + bytes[at + n];",
        "n = bytes[2 * at] + shorts[at + 1];",
        "uint a = bytes[at]; subgroupBarrier(); n = a + bytes[at + 1];",
        "uint a = own[at]; subgroupBarrier(); n = a + own[at + 1];",
        "uint a = bytes[at]; barrier(); n = a + bytes[at + 1];",
        "uint a = bytes[at]; memoryBarrierBuffer(); n = a + bytes[at + 1];",
        "uint a = bytes[at]; shorts[id] = 1us; n = a + bytes[at + 1];",
        "uint a = own[at]; own[id] = 1; n = a + own[at + 1];",
        "uint a = bytes[at]; atomicAdd(words[0], 1); n = a + bytes[at + 1];",
        "uint a = bytes[at]; if (a > 3) n = bytes[at + 1];",
        "shorts[at] = 1us; shorts[at + 2] = 2us;",
        "shorts[at] = 1us; shorts[at + 1] = bytes[id];",
        "shorts[at] = 1us; words[id] = 3; shorts[at + 1] = 2us;",
        "shorts[at] = 1us; subgroupBarrier(); shorts[at + 1] = 2us;",
    };
    for (size_t i = 0; i < COUNT_OF(bodies); i++) {
        translate_accesses(bodies[i]);
        assert_lines(0, "* joined*");
    }
}

/* Each lane is printed as its leader, and its distance from that in bytes. */
UNIT_TEST(patterns_are_proven_guessed_or_unknown)
{
    const struct {
        const char *index, *line;
    } cases[] = {
        {"id / 4 * 10 + id % 4", "*2-bytes certainly 0+0 0+2 0+4 0+6 0+20 0+22 * 0+66"},
        {"id ^ 1", "*2-bytes certainly 1+2 1+0 1+6 1+4 * 1+28"},
        {"id / 4 * n + id % 4", "*2-bytes likely 0+0 0+2 0+4 0+6 4+0 4+2 * c+6"},
        {"id % 2 * n + id / 2", "*2-bytes likely 0+0 1+0 0+2 1+2 * 1+14"},
        {"min(id, n)", "*2-bytes likely 0+0 0+2 0+4 * 0+30"},
        {"(id + n) / 2", "*2-bytes likely 0+0 0+0 0+2 0+2 * 0+14"},
        {"words[id / 8] + id % 8", "*2-bytes likely 0+0 0+2 * 0+14 8+0 * 8+14"},
        {"id * n", "*2-bytes possibly 0+0 0+2 * 0+14 8+0 * 8+14"},
        {"at", "*2-bytes scattered"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char body[64];
        snprintf(body, sizeof body, "x = shorts[%s];", cases[i].index);
        translate_accesses(body);
        assert_lines(1, cases[i].line);
    }
}

UNIT_TEST(a_counter_stays_uniform_in_a_loop_that_lanes_leave_apart)
{
    translate("uint i = 0; while (i < id) i++; words[id] = i;");
    assert_lines(1, "*: i32 = PHI 0");
    assert_lines(1, "*: i32\\* = PHI");
}

UNIT_TEST(invariants_leave_the_loops_that_they_do_not_depend_on)
{
    translate(
        "float y = x; for (uint i = 0; i < n; i++) words[i] = uint(sqrt(scale) * floor(y) * ceil(i / y));");
    assert_order("SQRT", "ITEMS");
    assert_order("ITEMS", "FLOOR");
    assert_order("FLOOR", "LOOP");
    assert_order("LOOP", "CEIL");
}

UNIT_TEST(only_what_crosses_a_barrier_is_kept_in_the_frame)
{
    translate("float y = sqrt(x); x = floor(y); barrier(); x = y;");
    assert_lines(1, "*SQRT*in-frame");
    assert_lines(0, "*FLOOR*in-frame");
}

UNIT_TEST(subgroups_pause_only_where_their_order_cannot_show)
{
    const struct {
        const char *body;
        size_t pauses;
    } cases[] = {
        {"x = uint(textureLod(t, vec2(id), 0).x + texelFetch(t, ivec2(id), 0).x);", 2},
        {"atomicMax(most, uint(textureLod(t, vec2(id), 0).x));", 0},
        {"x = textureSize(t, int(id)).x;", 0},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        translate_stage(VK_SHADER_STAGE_COMPUTE_BIT,
                        "layout(local_size_x = 32) in; uint id = gl_LocalInvocationIndex; layout(binding = "
                        "1) uniform sampler2D t; shared uint most;",
                        cases[i].body);
        assert_lines(cases[i].pauses, "* pauses*");
    }
    translate_stage(VK_SHADER_STAGE_FRAGMENT_BIT, "layout(binding = 1) uniform sampler2D t;",
                    "x = uint(texture(t, gl_FragCoord.xy).x);");
    assert_lines(0, "* pauses*");
}

UNIT_TEST(only_samples_that_are_sure_to_happen_are_taken_ahead)
{
    const struct {
        const char *body;
        size_t ahead, left, loops;
    } cases[] = {
        {"c = texture(t[0], uv) + texture(t[1], uv * scale);", 2, 0, 1},
        {"c = texture(t[0], texture(t[1], uv).xy);", 2, 0, 2},
        {"if (scale > 0) c = texture(t[0], uv); else c = texture(t[1], uv);", 2, 0, 2},
        {"if (uv.x > 0) c = texture(t[0], uv); else c = texture(t[1], uv); c += texture(t[2], uv);", 1, 2, 1},
        {"c = texture(t[0], uv); if (c.a < 0.5) discard; c += texture(t[1], uv);", 1, 1, 1},
        {"c = texture(t[int(uv.x)], uv);", 0, 1, 0},
        {"c = texture(t[0], uv + x);", 0, 1, 0},
        {"x = 1; c = texture(t[0], uv);", 0, 1, 0},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        translate_stage(VK_SHADER_STAGE_FRAGMENT_BIT, R"(layout(binding = 1) uniform sampler2D t[3];
                                                         layout(location = 0) in vec2 uv;
                                                         layout(location = 0) out vec4 c;)",
                        cases[i].body);
        assert_lines(cases[i].ahead, "*SAMPLE_ITEMS*");
        assert_lines(cases[i].left, "*= IMAGE*");
        assert_lines(cases[i].loops + 1, "*ITEMS");
    }
}
