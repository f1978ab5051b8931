/* INLAY_CHECK: undefined values and NaNs, from where they arise to where they matter. */
#include "canvas.h"
#include "checked.h"

#include <math.h>

static const uint32_t *run_lines(uint32_t size, const char *source, Binding second)
{
    Buffer data = make_buffer(.size = 64 * sizeof(uint32_t));
    run_compute(with_lines("a", text("layout(local_size_x = %u) in;" WORDS_AT_0 "%s", size, source)),
                .bindings = {storage_buffer(data), second});
    return data.data;
}

/* ---- Locals ---- */

CHECKED(an_unwritten_local_is_reported_with_its_read_and_its_use)
{
    const char *format = "void main() { uint sum%s;\nuint next = sum + 1;\nwords[0] = next; }";
    assert_words(run_lines(1, text(format, " = 0"), (Binding){0}), 1);
    assert_silent();
    assert_words(run_lines(1, text(format, ""), (Binding){0}), 1);
    assert_report(
        "uninitialised-local: a value that was never written, read from \"sum\" at a.glsl:2, reaches a "
        "write to memory; \"Data.words\" at set 0, binding 0; a.glsl:3; invocation (0, 0, 0)");
}

CHECKED(locals_are_followed_by_lane_element_and_call)
{
    static const struct {
        const char *format, *right, *wrong;
    } cases[] = {
        {"void main() { uint x; if (ID < %s) x = 1; words[ID] = x; }", "32", "31"},
        {"void main() { uint x[40]; for (uint i = 0; i < words[63] + %s; i++) x[i] = i; words[ID] = x[ID]; }",
         "32", "31"},
        {"void main() { uvec2 x; x.x = 1; words[ID] = x.%s; }", "x", "y"},
        {"uint x; void main() { if (words[63] == %s) x = 1; words[ID] = x; }", "0", "1"},
        {"void set(out uint x) { if (ID < %s) x = 1; } void main() { uint x; set(x); words[ID] = x; }", "32",
         "5"},
        {"struct S { uint a, b; }; void main() { S s; s.a = 1; S t = s; words[ID] = t.%s; }", "a", "b"},
        {"void main() { uint x; if (ID != 3) x = 1; words[ID] = subgroupShuffle(x, %s); }", "2", "3"},
        {"void main() { uint x; if (ID < %s) x = 1; atomicAdd(words[x], 1); }", "32", "31"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        run_group(32, text(cases[i].format, cases[i].right));
        assert_silent();
        run_group(32, text(cases[i].format, cases[i].wrong));
        assert_report("uninitialised-local");
    }
}

CHECKED(an_undefined_value_may_not_decide_a_branch)
{
    const char *format = "void main() { uint x; if (words[1] == %d) x = 1; if (x > 0) words[0] = 1; }";
    run_group(1, text(format, 0));
    assert_silent();
    run_group(1, text(format, 1));
    assert_report("uninitialised-local: * decides a branch");
}

CHECKED(an_undefined_value_that_cannot_matter_is_not_reported)
{
    run_group(1, R"(void main() {
        uint x, zero = words[63];
        float f;
        uint unused = x * 3;
        words[0] = mix(x, 1u, zero == 0);
        words[1] = x & zero;
        words[2] = x * zero;
        words[3] = uint(f * float(zero));
        bool big = x > 5;
        if (zero != 0 && big) words[4] = 1;
        if (zero == 0 || big) words[5] = 1;
        words[6] = bitfieldInsert(bitfieldInsert(x, zero, 0, 16), zero, 16, 16);
        words[7] = (((x & 0xffff0000u) | zero) & 0xffffu) | (zero << 16);
        words[8] = unpack16(pack32(u16vec2(zero, x))).x;
    })");
    assert_silent();
}

CHECKED(an_output_counts_only_in_the_channels_that_are_kept)
{
    const char *format =
        "layout(location = 0) out vec4 color; void main() { vec4 c; c.%s = 1;\ncolor = c;\n%s }";
    Image target = make_image(VK_FORMAT_R32_SFLOAT, .width = 2, .height = 2);
    run_fragment(with_lines("a", text(format, "r", "")), .target = target);
    run_fragment(with_lines("a", text(format, "g", "color.r = 1;")), .target = target);
    run_fragment(with_lines("a", text(format, "g", "if (gl_FragCoord.x > 0) discard;")), .target = target);
    assert_silent();
    run_fragment(with_lines("a", text(format, "g", "")), .target = target);
    assert_report("uninitialised-local: * reaches an output; \"color\"; a.glsl:2; pixel (?, ?)");
}

CHECKED(a_texel_counts_only_in_the_channels_of_its_format)
{
    const char *format = "layout(binding = 1) writeonly uniform uimage2D target;"
                         "void main() { uvec4 c; c.%s = 1; imageStore(target, ivec2(0), c); }";
    Binding target = storage_image(make_image(VK_FORMAT_R32_UINT, .width = 1, .height = 1).view);
    run_lines(1, text(format, "r"), target);
    assert_silent();
    run_lines(1, text(format, "g"), target);
    assert_report("uninitialised-local: * reaches a write to an image; \"target\"");
}

/* ---- Shared memory ---- */

CHECKED(shared_memory_must_be_written_before_it_is_used)
{
    const char *format = "shared uint tile[32]; void main() { if (ID < %d) tile[ID] = 1; barrier();\n"
                         "uint x = tile[%s];\nwords[ID] = x; }";
    run_lines(32, text(format, 32, "31 - ID"), (Binding){0});
    run_lines(32, text(format, 31, "30"), (Binding){0});
    assert_silent();
    run_lines(32, text(format, 31, "31 - ID"), (Binding){0});
    assert_report("uninitialised-shared-memory: *read from \"tile\" at a.glsl:2, reaches *; a.glsl:3; "
                  "invocation (0, 0, 0)");
    run_lines(32, text(format, 31, "31"), (Binding){0});
    assert_report("uninitialised-shared-memory");
}

CHECKED(a_shared_counter_must_be_cleared)
{
    const char *format =
        "#extension GL_EXT_null_initializer : enable\nlayout(local_size_x = 8) in;" WORDS_AT_0
        "shared uint count%s; void main() { atomicAdd(count, 1); barrier(); words[gl_LocalInvocationIndex] = "
        "count; }";
    run_compute(text(format, " = {}"), .bindings = {storage_buffer(make_buffer(.size = 32))});
    assert_silent();
    run_compute(text(format, ""), .bindings = {storage_buffer(make_buffer(.size = 32))});
    assert_report("uninitialised-shared-memory");
}

CHECKED(an_undefined_value_passes_through_shared_memory)
{
    const char *format = "shared uvec2 tile[2]; void main() { tile[ID] = uvec2(1, 7 / ID); barrier();"
                         "uvec2 other = tile[1 - ID]; words[ID] = other.%s; }";
    run_group(2, text(format, "x"));
    assert_silent();
    run_group(2, text(format, "y"));
    assert_report("undefined-arithmetic: *; invocation (1, 0, 0)");
}

/* ---- Buffers and images ---- */

CHECKED(a_buffer_must_be_written_before_it_is_used)
{
    static const char *const kinds[] = {"buffer", "uniform"};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        const char *format = "layout(binding = 1) %s In { uvec4 given; }; void main() {\n"
                             "uvec4 all = given;\nwords[0] = all.%s; }";
        Buffer buffer = make_unmapped_buffer(16);
        Binding binding = i ? uniform_buffer(buffer) : storage_buffer(buffer);
        vkCmdFillBuffer(gpu.commands, buffer.handle, 0, 12, 5);
        barrier();
        assert_words(run_lines(1, text(format, kinds[i], "z"), binding), 5);
        assert_silent();
        run_lines(1, text(format, kinds[i], "w"), binding);
        assert_report("uninitialised-buffer: a value that was never written, read from \"In.given\" (set 0, "
                      "binding 1) at "
                      "a.glsl:2, reaches a write to memory; *; a.glsl:3");
    }
}

CHECKED(shaders_and_the_host_define_a_buffer_too)
{
    const char *format = "layout(binding = 1) buffer In { uint counts[]; }; void main() { %s; }";
    Buffer buffer = make_unmapped_buffer(16);
    run_lines(1, text(format, "counts[0] = 1"), storage_buffer(buffer));
    run_lines(1, text(format, "atomicAdd(counts[0], 1)"), storage_buffer(buffer));
    assert_silent();
    run_lines(1, text(format, "atomicAdd(counts[1], 1)"), storage_buffer(buffer));
    assert_report("uninitialised-buffer");
    VK(vkMapMemory(gpu.device, buffer.memory, 0, VK_WHOLE_SIZE, 0, &buffer.data));
    run_lines(1, text(format, "atomicAdd(counts[2], 1)"), storage_buffer(buffer));
    assert_silent();
}

CHECKED(vertices_must_be_written_before_they_are_drawn)
{
    Buffer buffer = make_unmapped_buffer(6 * sizeof(Vertex));
    give_name(VK_OBJECT_TYPE_BUFFER, buffer.handle, "mesh");
    vkCmdFillBuffer(gpu.commands, buffer.handle, 0, 3 * sizeof(Vertex), 0);
    barrier();
    for (uint32_t first = 0; first <= 3; first += 3) {
        assert_silent();
        open_canvas(2, 2);
        use_pipeline(0);
        vkCmdBindVertexBuffers(gpu.commands, 0, 1, &buffer.handle, &(VkDeviceSize){0});
        vkCmdDraw(gpu.commands, 3, 1, first, 0);
        close_canvas();
    }
    assert_report(
        "uninitialised-buffer: vertex input reads * never written, from byte 60 of VkBuffer \"mesh\"");
}

CHECKED(an_image_must_be_written_before_it_is_used)
{
    static const char *const reads[] = {
        "texelFetch(levels, ivec2(1), %d)",
        "textureLod(levels, vec2(0.7), %d)",
    };
    Image image = make_image(.width = 4, .height = 4, .levels = 2);
    vkCmdClearColorImage(gpu.commands, image.handle, VK_IMAGE_LAYOUT_GENERAL, &(VkClearColorValue){0}, 1,
                         &(VkImageSubresourceRange){VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1});
    barrier();
    for (size_t i = 0; i < COUNT_OF(reads); i++) {
        const char *format =
            "layout(binding = 1) uniform sampler2D levels; void main() { words[0] = uint(%s.x); }";
        run_lines(1, text(format, text(reads[i], 0)), sampled(image.view, make_sampler(0)));
        assert_silent();
        run_lines(1, text(format, text(reads[i], 1)), sampled(image.view, make_sampler(0)));
        assert_report(
            "uninitialised-image: a value that was discarded or never written, read from \"levels\"");
    }
}

CHECKED(an_attachment_that_is_not_stored_is_undefined)
{
    const char *source = "layout(binding = 0) uniform sampler2D scene; layout(location = 0) out vec4 color;"
                         "void main() { color = texture(scene, gl_FragCoord.xy / 4); }";
    Image image = make_image(.width = 4, .height = 4), target = make_image(.width = 4, .height = 4);
    for (int discards = 0; discards < 2; discards++) {
        assert_silent();
        begin_rendering(.colors = {{image, .discard = discards}});
        end_rendering();
        run_fragment(source, .bindings = {sampled(image.view, make_sampler(0))}, .target = target);
    }
    assert_report("uninitialised-image: * reaches an output");
}

/* ---- Arithmetic ---- */

CHECKED(undefined_arithmetic_is_reported_where_it_reaches_an_output)
{
    static const struct {
        const char *expression, *cause;
        int right, wrong;
    } cases[] = {
        {"7u / uint(n)", "division", 1, 0},
        {"7 % n", "division", 1, 0},
        {"(-2147483647 - 1) / n", "division", -2, -1},
        {"1 << n", "shift", 31, 32},
        {"8u >> n", "shift", 0, -1},
        {"1ul << n", "shift", 63, 64},
        {"bitfieldExtract(77, 24, n)", "bit field", 8, 9},
        {"bitfieldInsert(77, n, n, 8)", "bit field", 24, 25},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *format =
            "void main() { int n = int(words[63]) + %d;\nuint x = uint(%s);\nwords[0] = %s; }";
        run_lines(1, text(format, cases[i].right, cases[i].expression, "x"), (Binding){0});
        run_lines(1,
                  text(format, cases[i].wrong, cases[i].expression, text("n == %d ? 0 : x", cases[i].wrong)),
                  (Binding){0});
        assert_silent();
        run_lines(1, text(format, cases[i].wrong, cases[i].expression, "x"), (Binding){0});
        assert_non_null(strstr(reports[0], cases[i].cause));
        assert_report(
            "undefined-arithmetic: the result of a * at a.glsl:2 reaches a write to memory; *; a.glsl:3");
    }
}

/* ---- NaNs ---- */

static const char NAN_SOURCE[] = "layout(binding = 1) buffer Floats { float floats[]; }; void main() {\n"
                                 "float root = sqrt(floats[0] - 1);\n"
                                 "vec2 pair = normalize(vec2(root, 1)) * 2 + exp(floats[1]);\n"
                                 "floats[2] = %s; }";

static float run_with_floats(const char *result, float first, float second)
{
    Buffer floats = make_buffer(.size = 12, .data = (float[3]){first, second});
    run_lines(1, text(NAN_SOURCE, result), storage_buffer(floats));
    return ((float *)floats.data)[2];
}

CHECKED(a_nan_is_traced_to_its_birth_on_request)
{
    assert_true(isnan(run_with_floats("pair.y", 0, 0)));
    assert_silent();
    setenv("INLAY_CHECK_KINDS", "+nan", true);
    reopen_listening();
    assert_true(run_with_floats("pair.y", 1, 0) == 3);
    assert_true(run_with_floats("isnan(pair.y) ? 5 : pair.y", 0, 0) == 5);
    assert_silent();
    assert_true(isnan(run_with_floats("pair.y", 0, 0)));
    assert_report("nan: a NaN that was born at a.glsl:2 reaches a write to memory; *; a.glsl:4");
    assert_true(isnan(run_with_floats("pair.y", 1, NAN)));
    assert_report("nan: a NaN that was read from \"Floats.floats\" (set 0, binding 1) at a.glsl:3");
}

/* The sum is 0 unless the product is fused into it. */
CHECKED(following_values_leaves_products_fused)
{
    static const char *const kinds[] = {"printf", "default", "all"};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        setenv("INLAY_CHECK_KINDS", kinds[i], true);
        reopen_listening();
        Buffer floats = make_buffer(.size = 12, .data = (float[3]){1 + 0x1p-12F, -1 - 0x1p-11F});
        run_lines(1,
                  "layout(binding = 1) buffer Floats { float floats[]; };"
                  "void main() { float square = floats[0] * floats[0]; floats[2] = square + floats[1]; }",
                  storage_buffer(floats));
        assert_true(((float *)floats.data)[2] == 0x1p-24F);
    }
}
