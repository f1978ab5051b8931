/* Shaders that come close to what a pass looks for, and break its precondition. Aliasing and fusing have
 * files of their own. */
#include "descriptors.h"

enum { INVOCATIONS = 32 };

typedef struct {
    const char *statements; /* which compute `y` from `id`. `n` is 3, but only at run time. */
    uint32_t (*predict)(uint32_t id);
} Case;

static void check(Case tried)
{
    tolerate("Inlay-uninitialised-local"); /* some cases rely on the zeros that variables start as */
    Buffer out = make_buffer(.size = 2 * sizeof(uint32_t) * INVOCATIONS);
    run_compute(text(R"(
        layout(local_size_x = 32) in;
        layout(binding = 0) buffer Out { uint results[32], spare[32]; };
        layout(push_constant) uniform Pushed { uint n; };
        void main() { uint id = gl_LocalInvocationIndex, y = 0; %s results[id] = y; })",
                     tried.statements),
                .bindings = {storage_buffer(out)}, .constants = &(uint32_t){3}, .constants_size = 4);
    for (uint32_t id = 0; id < INVOCATIONS; id++)
        if (((uint32_t *)out.data)[id] != tried.predict(id))
            fail_msg("%s gives %u for %u", tried.statements, ((uint32_t *)out.data)[id], id);
}

#define CASE(name, statements, prediction)         \
    static uint32_t predict_##name(uint32_t id)    \
    {                                              \
        return prediction;                         \
    }                                              \
    TEST_IN_EVERY_MODE(name)                       \
    {                                              \
        check((Case){statements, predict_##name}); \
    }

/* ---- Forwarding and promotion ---- */

CASE(a_later_store_comes_round_the_loop, "uint t = 1; for (uint i = 0; i < n; i++) { y += t; t = id; }",
     1 + 2 * id)

CASE(a_store_in_another_branch_comes_round_the_loop,
     "uint t = 1; for (uint i = 0; i < n; i++) { if (i == 0) t = id; else y += t; }", 2 * id)

CASE(a_store_that_some_lanes_skip, "y = 5; do { if (id % 2 == 0) break; y = 7; } while (false);",
     id % 2 ? 7 : 5)

CASE(an_indexed_store_may_hit_a_constant_index, "uint t[12]; t[3] = 1; t[id % 12] = 9; y = t[3];",
     id % 12 == 3 ? 9 : 1)

CASE(an_indexed_store_comes_round_the_loop,
     "uint t[12]; t[1] = 1; for (uint i = 0; i < n; i++) { y += t[1]; t[i] = id; }", 2 + id)

/* ---- Tables, selections and frames ---- */

CASE(constants_that_some_lanes_never_store, "uint t[12]; if (id % 2 == 0) { t[2] = 5; t[3] = 6; } y = t[n];",
     id % 2 ? 0 : 6)

CASE(a_constant_that_is_stored_after_its_load,
     "uint t[12]; for (uint i = 0; i < n; i++) { y += t[n]; t[3] = 6; }", 12)

CASE(two_constants_for_one_element, "uint t[12]; t[3] = 1; y = t[n]; t[3] = 2; y += t[n];", 3)

CASE(a_short_array_of_two_types,
     "struct S { uint a; float b; } t[2] = {{1, 2.0}, {3, 4.0}}; t[id % 2].a = id; y = t[1].a + uint(t[n % "
     "2].b);",
     (id % 2 ? id : 3) + 4)

#define TEN(text) text text text text text text text text text text

CASE(a_large_constant_that_is_changed_after_its_copy,
     "const uint c[201] = uint[](" TEN(TEN("4, 5,")) "0); uint t[201] = c; t[n] = 9; y = t[id] + c[id];",
     (id == 3 ? 9 : 4 + id % 2) + 4 + id % 2)

/* Both sides of the selection are loaded whole, and so are alive together. */
CASE(large_values_that_are_alive_together,
     "uint a[200], b[200], c[200]; a[id] = 1; b[id] = 2;"
     "for (uint i = 0; i < n; i++) { c = id % 2 == 0 ? a : b; a[id] += c[id]; } y = a[id];",
     id % 2 ? 7 : 8)

/* ---- Unrolling and selections ---- */

CASE(a_counted_loop_that_lanes_leave_early, "for (uint i = 0; i < 4; i++) { if (i == id) break; y += 10; }",
     10 * MIN(id, 4))

CASE(a_counted_exit_that_a_round_may_skip,
     "for (uint i = 0;; i++) { y++; if (i < id % 5) continue; if (i >= 1) break; }", MAX(id % 5, 1) + 1)

CASE(a_short_branch_that_guards_a_division, "y = 1; if (id != 0) y = 64 / id;", id ? 64 / id : 1)

CASE(a_short_branch_with_a_store, "if (id % 2 == 0) spare[id] = 4; y = spare[id];", id % 2 ? 0 : 4)

CASE(a_short_branch_with_a_vote, "if (id % 4 == 0) y = subgroupAdd(1);", id % 4 ? 0 : 4)

/* ---- Hoisting and shapes ---- */

CASE(a_load_of_what_the_loop_stores, "for (uint i = 0; i < n; i++) { y += spare[id]; spare[id] = id; }",
     2 * id)

CASE(a_ballot_of_an_invariant_as_lanes_leave,
     "for (uint i = 0; i <= id % 4; i++) y = bitCount(subgroupBallot(n == 3).x);", 16 - 4 * (id % 4))

CASE(a_stride_that_wraps, "y = id * 0x40000000u + id * 0x10000u * 0x10000u;", id << 30)

CASE(lanes_whose_offsets_start_before_the_buffer,
     "spare[id] = id; barrier(); if (id >= 20) y = spare[id - 20];", id >= 20 ? id - 20 : 0)

CASE(a_uniform_value_from_a_loop_that_lanes_leave_apart,
     "uint i = 0; do { y = n * i; } while (i++ < id); barrier();", 3 * id)

/* Hoisting these loads would follow a descriptor to memory that has been unmapped. */
TEST_IN_EVERY_MODE(a_stale_descriptor_that_the_shader_does_not_reach)
{
    Buffer out = make_buffer(.size = 4), stale = make_buffer(.size = 1 << 20);
    Set set = allocate_exactly(declare({0, STORAGE, 1}, {1, UNIFORM, 1, PARTIAL}), 0);
    write_binding(set.handle, 0, 0, storage_buffer(out));
    Binding start = uniform_buffer(stale);
    start.buffer.range = 4;
    write_binding(set.handle, 1, 0, start);
    gpu_destroy(stale.handle);
    gpu_destroy(stale.memory);
    run_compute(R"(layout(binding = 0) buffer Out { uint n; };
                   layout(binding = 1) uniform Stale { uint unread; };
                   void main() { n = n == 0 ? 7 : unread; })",
                .sets = {set});
    assert_words(out.data, 7);
}

/* An output that is assigned counts as written, whatever the value. */
TEST_IN_EVERY_MODE(an_output_that_is_a_variable_nothing_wrote)
{
    tolerate("Inlay-uninitialised-local");
    Image depth = make_image(VK_FORMAT_D32_SFLOAT, 1, 1);
    bind_pipeline(
        make_graphics_pipeline(.vertex = "void main() { gl_Position = vec4(gl_VertexIndex % 2 * 4 - 1, "
                                         "gl_VertexIndex / 2 * 4 - 1, 0.5, 1); }",
                               .fragment = "float unwritten; void main() { gl_FragDepth = unwritten; }",
                               .depth_format = depth.format,
                               .depth_stencil = {.depthTestEnable = true,
                                                 .depthWriteEnable = true,
                                                 .depthCompareOp = VK_COMPARE_OP_ALWAYS}));
    begin_rendering(.depth_stencil = {depth, .clear.depthStencil.depth = 1});
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
    end_rendering();
    assert_floats(read_image(depth), 0, 0);
}

/* ---- Windows of elements ---- */

/* A buffer whose word i is `first + i`, of which only some are bound. */
static Binding counting_words(uint32_t first, uint32_t bound_words)
{
    Buffer buffer = make_buffer(.size = 4 * sizeof(uint32_t) * INVOCATIONS);
    for (uint32_t i = 0; i < 4 * INVOCATIONS; i++)
        ((uint32_t *)buffer.data)[i] = first + i;
    Binding binding = storage_buffer(buffer);
    binding.buffer.range = bound_words * sizeof(uint32_t);
    return binding;
}

TEST_IN_EVERY_MODE(indices_that_keep_together_pass_the_ends_of_arrays)
{
    static const uint32_t SIZES[][2] = {{1, 40}, {7, 8}, {9, 15}, {16, 17}, {40, 23}};
    enum { STARTS = 48 };
    tolerate("Inlay-out-of-bounds");
    for (size_t i = 0; i < COUNT_OF(SIZES); i++) {
        Buffer out = make_buffer(.size = sizeof(uint32_t[STARTS][INVOCATIONS]));
        run_compute(R"(layout(local_size_x = 32) in;
                       layout(binding = 0) buffer Out { uint results[]; };
                       layout(binding = 1) buffer A { uint a[]; };
                       layout(binding = 2) buffer B { uint b[]; };
                       void main() {
                           uint id = gl_LocalInvocationIndex, at = gl_WorkGroupID.x + id / 3 - 2;
                           results[gl_GlobalInvocationID.x] = id % 5 == 0 ? 0 : a[at] + b[at] * 1000;
                       })",
                    .bindings = {storage_buffer(out), counting_words(1, SIZES[i][0]),
                                 counting_words(101, SIZES[i][1])},
                    .groups = {STARTS});
        for (uint32_t word = 0; word < STARTS * INVOCATIONS; word++) {
            uint32_t id = word % INVOCATIONS, at = word / INVOCATIONS + id / 3 - 2;
            uint32_t sum = (at < SIZES[i][0] ? 1 + at : 0) + (at < SIZES[i][1] ? (101 + at) * 1000 : 0);
            assert_int_equal(((uint32_t *)out.data)[word], id % 5 ? sum : 0);
        }
    }
}
