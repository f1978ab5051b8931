/* INLAY_CHECK: races on buffers and images between the invocations of one command. */
#include "checked.h"

#define INDEX "gl_GlobalInvocationID.x"

/* On one thread, so that the same invocation always comes second. */
static void run_groups(uint32_t size, uint32_t groups, const char *source, Binding second)
{
    Buffer data = make_buffer(.size = 256 * sizeof(uint32_t));
    give_name(VK_OBJECT_TYPE_BUFFER, data.handle, "data");
    run_compute(with_lines("a", text("layout(local_size_x = %u) in;" WORDS_AT_0 "%s", size, source)),
                .bindings = {storage_buffer(data), second}, .groups = {groups});
}

static int set_up_one_thread(void **state)
{
    setenv("INLAY_THREADS", "1", true);
    return set_up(state);
}

#define RACE_TEST(name) TEST_WITH_FIXTURE(name, set_up_one_thread, tear_down)

RACE_TEST(a_race_names_both_invocations_and_both_lines)
{
    const char *format =
        "void main() { uint before = words[" INDEX " + %d];\nwords[" INDEX "] = before + 1; }";
    run_groups(1, 2, text(format, 0), (Binding){0});
    assert_silent();
    run_groups(1, 2, text(format, 1), (Binding){0});
    assert_report(
        "buffer-race: write of byte 4 of VkBuffer \"data\", which nothing orders with the read by invocation "
        "(0, 0, 0) of workgroup (0, 0, 0) at a.glsl:1; *; a.glsl:2; invocation (0, 0, 0) of workgroup (1, 0, "
        "0)");
}

RACE_TEST(a_sum_needs_atomics)
{
    run_groups(32, 4, "void main() { atomicAdd(words[0], 1); }", (Binding){0});
    assert_silent();
    run_groups(32, 4, "void main() { words[0] = ID; }", (Binding){0});
    assert_report("buffer-race: write * the write by");
    run_groups(32, 4, "void main() { if (" INDEX " == 0) words[0] = 0; else atomicAdd(words[0], 1); }",
               (Binding){0});
    assert_report("buffer-race: atomic update * the write by");
}

RACE_TEST(a_barrier_orders_only_its_own_workgroup)
{
    const char *format = "void main() { words[" INDEX "] = 1; memoryBarrierBuffer(); %s;"
                         "words[128 + " INDEX "] = words[" INDEX " %s]; }";
    run_groups(32, 2, text(format, "barrier()", "^ 31"), (Binding){0});
    run_groups(32, 2, text(format, "subgroupBarrier()", "^ 15"), (Binding){0});
    assert_silent();
    run_groups(32, 2, text(format, "", "^ 1"), (Binding){0});
    assert_report("buffer-race: read * the write by");
    run_groups(32, 2, text(format, "barrier()", "% 32"), (Binding){0});
    assert_report("buffer-race: read * the write by * of workgroup (0, 0, 0) *");
}

RACE_TEST(a_fence_and_an_atomic_hand_data_to_another_workgroup)
{
    const char *format = "layout(binding = 0) coherent buffer Parts { uint done, sum, parts[]; };"
                         "void main() { parts[" INDEX "] = 1; %s;"
                         "if (atomicAdd(done, 1) == 1) { %s; sum = parts[0] + parts[1]; } }";
    run_groups(1, 2, text(format, "memoryBarrierBuffer()", "memoryBarrierBuffer()"), (Binding){0});
    assert_silent();
    run_groups(1, 2, text(format, "", ""), (Binding){0});
    assert_report("buffer-race");
}

RACE_TEST(neighbouring_bytes_of_a_buffer_do_not_race)
{
    const char *format =
        "layout(binding = 0) buffer Bytes { uint8_t bytes[]; }; void main() { bytes[ID / %d] = uint8_t(1); }";
    run_groups(32, 1, text(format, 1), (Binding){0});
    assert_silent();
    run_groups(32, 1, text(format, 2), (Binding){0});
    assert_report("buffer-race");
}

RACE_TEST(a_race_is_seen_through_a_device_address)
{
    const char *format =
        "layout(buffer_reference) buffer Far { uint far[]; }; layout(binding = 1) uniform U { Far p; };"
        "void main() { p.far[" INDEX " / %d] = 1; }";
    VkDeviceAddress address = buffer_address(make_buffer(.size = 16));
    Binding pointer = uniform_buffer(make_buffer(.size = sizeof address, .data = &address));
    run_groups(1, 2, text(format, 1), pointer);
    assert_silent();
    run_groups(1, 2, text(format, 2), pointer);
    assert_report("buffer-race");
}

RACE_TEST(an_image_cannot_be_blurred_in_place)
{
    Image image =
        make_image(VK_FORMAT_R32_UINT, .width = 8, .height = 1, .data = (uint32_t[8]){0}, .size = 32);
    give_name(VK_OBJECT_TYPE_IMAGE, image.handle, "row");
    const char *format =
        "layout(binding = 1, r32ui) uniform uimage2D row; void main() {"
        "uvec4 x = imageLoad(row, ivec2(ID ^ %d, 0));\nimageStore(row, ivec2(ID, 0), x + 1); }";
    run_groups(8, 1, text(format, 0), storage_image(image.view));
    run_groups(
        8, 2,
        "layout(binding = 1, r32ui) uniform uimage2D row; void main() { imageAtomicAdd(row, ivec2(0), 1); }",
        storage_image(image.view));
    assert_silent();
    run_groups(8, 1, text(format, 1), storage_image(image.view));
    assert_report("image-race: write of VkImage \"row\", * the read by invocation (1, 0, 0) * at a.glsl:1; "
                  "*; a.glsl:2");
}

RACE_TEST(pixels_race_too)
{
    const char *format = WORDS_AT_0
        "layout(location = 0) out vec4 color;"
        "void main() { color = vec4(0); words[int(gl_FragCoord.x) + %d * int(gl_FragCoord.y)] = 1; }";
    Image target = make_image(.width = 3, .height = 2);
    run_fragment(text(format, 3), .bindings = {storage_buffer(make_buffer(.size = 24))}, .target = target);
    assert_silent();
    run_fragment(text(format, 2), .bindings = {storage_buffer(make_buffer(.size = 24))}, .target = target);
    assert_report("buffer-race: write * the write by pixel (?, ?) *; pixel (?, ?); fragment shader");
}

/* The first workgroup makes the shader hot. */
RACE_TEST(a_hot_shader_is_watched_in_some_workgroups_or_on_request_in_all)
{
    const char *format =
        "shared uint word; void main() { if (ID == 0) word = 0; barrier(); uint sum = 0;"
        "if (gl_WorkGroupID.x == 0) for (uint i = 0; i < (1 << 18) + words[0]; i++) sum += words[i %% 2];"
        "if (%s) word = 1; if (gl_WorkGroupID.x == 900) words[ID + 2] = sum + words[%d]; }";
    run_groups(2, 1000, text(format, "gl_WorkGroupID.x > 0", 1), (Binding){0});
    assert_report("shared-memory-race");
    run_groups(2, 1000, text(format, "gl_WorkGroupID.x == 900", 256), (Binding){0});
    assert_report("out-of-bounds");
    setenv("INLAY_CHECK_KINDS", "+every-workgroup", true);
    reopen_listening();
    run_groups(2, 1000, text(format, "gl_WorkGroupID.x == 900", 1), (Binding){0});
    assert_report("shared-memory-race");
}
