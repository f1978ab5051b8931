/* Ray tracing pipelines: what passes between their shaders, and what happens when they break the rules. */
#include "rays.h"
#include "scratch.h"

/* One ray along z for each invocation, with the indices of its hit and miss records. */
#define TRACE                                                                                               \
    "\n#define trace(hit, miss) traceRayEXT(SCENE, 0, 0xff, hit, 0, miss, vec3(0), 0, vec3(0, 0, 1), 100, " \
    "0)\n#define ID gl_LaunchIDEXT.x\n"
#define PAYLOAD "layout(location = 0) rayPayloadEXT uint value;" TRACE
#define PAYLOAD_IN "layout(location = 0) rayPayloadInEXT uint value;" TRACE
#define DATA_IN "layout(location = 0) callableDataInEXT uint value;"

/* Triangles across the z axis at 1, 2 and 3. */
static Structure make_walls(void)
{
    Triangle walls[3];
    for (uint32_t i = 0; i < COUNT_OF(walls); i++) {
        float z = (float)i + 1;
        walls[i] = (Triangle){{{-1, -1, z}, {1, -1, z}, {0, 1, z}}};
    }
    return scene_of(build_structure(walls, .count = 3, .doubted = 3));
}

static const uint32_t *launch(Pipeline pipeline, Buffer records, Structure scene, uint32_t width)
{
    Buffer words = make_buffer(.size = 1024);
    record_launch(pipeline, records, (RayInputs){scene.address, .results = buffer_address(words)}, width);
    submit();
    return words.data;
}

TEST_ON_EVERY_TARGET(payloads_keep_members_of_every_width, .extensions = {RAY_EXTENSIONS})
{
#define MIXED "struct Mixed { uint8_t a; int64_t b; int16_t c[2]; bool d; double e; float16_t f; };"
#define CHANGE                                                                                             \
    "m.a += uint8_t(200); m.b *= -0x100000001l; m.c[gl_LaunchIDEXT.x % 2] -= 300s; m.d = !m.d; m.e /= 3; " \
    "m.f *= 2.hf;"
    Pipeline pipeline = make_ray_pipeline({
        {MIXED TRACE R"(
            layout(location = 0) rayPayloadEXT Mixed m;
            void main()
            {
                m = Mixed(uint8_t(20 * ID), ID + 1, int16_t[](1s, 2s), ID % 3 == 0, 1.lf + ID, float16_t(ID));
                if (ID != 5)
                    trace(1, 0);
                uint all[] = {m.a, uint(m.b), uint(m.b >> 32), m.c[0], m.c[1], uint(m.d), unpackDouble2x32(m.e).x, uint(m.f)};
                for (uint i = 0; i < 8; i++)
                    words.at[8 * ID + i] = all[i];
            })"},
        {.closest_hit = MIXED R"(
            layout(location = 0) rayPayloadInEXT Mixed given;
            layout(location = 1) callableDataEXT Mixed m;
            void main() { m = given; executeCallableEXT(2, 1); given = m; })"},
        {.callable = MIXED "layout(location = 1) callableDataInEXT Mixed m; void main() {" CHANGE "}"},
    });
    const uint32_t *words = launch(pipeline, make_records(pipeline, 3), make_walls(), 19);
    for (uint32_t id = 0; id < 19; id++, words += 8) {
        uint64_t product = (id + 1) * (uint64_t)-0x100000001, third;
        memcpy(&third, &(double){(1.0 + id) / 3}, sizeof third);
        if (id == 5)
            assert_words(words, 100, 6, 0, 1, 2, 0, 0, 5);
        else
            assert_words(words, (20 * id + 200) % 256, (uint32_t)product, product >> 32, id % 2 ? 1 : -299,
                         id % 2 ? -298 : 2, id % 3 != 0, (uint32_t)third, 2 * id);
    }
}

RAY_TEST(any_hit_shaders_ignore_accept_and_end_rays)
{
    Pipeline pipeline = make_ray_pipeline({
        {PAYLOAD "void main() { value = 0; trace(2, 1); words.at[ID] = value; }"},
        {.miss = PAYLOAD_IN "void main() { value += 900; }"},
        {.closest_hit = PAYLOAD_IN "void main() { value = 100 * uint(gl_HitTEXT) + (ID == 4 ? value : 0); }",
         .any_hit = PAYLOAD_IN R"(
            void main()
            {
                value++;
                if (ID == 4)
                    terminateRayEXT;
                if (gl_PrimitiveID < ID)
                    ignoreIntersectionEXT;
            })"},
    });
    const uint32_t *words = launch(pipeline, make_records(pipeline, 3), make_walls(), 5);
    assert_words(words, 100, 200, 300, 903);
    assert_int_equal(words[4] % 100, 1);
}

RAY_TEST(an_intersection_shader_learns_which_reports_count)
{
#define ATTRIBUTES "hitAttributeEXT struct { uint64_t wide; uint16_t narrow; } mark;"
    Pipeline pipeline = make_ray_pipeline({
        {PAYLOAD "void main() { trace(1, 0); }"},
        {.closest_hit = ATTRIBUTES R"(
            void main() { words.at[10] = uint(gl_HitTEXT); words.at[11] = gl_HitKindEXT;
                          words.at[12] = uint(mark.wide >> 40); words.at[13] = mark.narrow; })",
         .any_hit =
             ATTRIBUTES "void main() { if (mark.narrow == 2 && gl_HitTEXT == 3) ignoreIntersectionEXT; }",
         .intersection = ATTRIBUTES R"(
            void main()
            {
                float distances[] = {200, 6, 3, 4, 5};
                for (uint i = 0; i < 5; i++) {
                    mark.wide = uint64_t(i) << 40;
                    mark.narrow = uint16_t(i);
                    words.at[i] = uint(reportIntersectionEXT(distances[i], 10 + i));
                    words.at[5 + i] = uint(gl_RayTmaxEXT);
                }
            })"},
    });
    Structure scene =
        scene_of(build_structure(.boxes = &(Box){-1, -1, 1, 1, 1, 9}, .count = 1, .doubted = 1));
    assert_words(launch(pipeline, make_records(pipeline, 2), scene, 1), 0, 1, 0, 1, 0, 100, 6, 6, 4, 4, 4, 13,
                 3, 3);
}

RAY_TEST(groups_of_a_library_follow_and_outlive_it)
{
    Pipeline library = make_ray_pipeline(
        {{.callable = DATA_IN
          "layout(shaderRecordEXT) buffer Record { uint factor; }; void main() { value *= factor; }"},
         {.callable = DATA_IN "void main() { value += 1; }"}},
        .is_library = true);
    Pipeline pipeline = make_ray_pipeline({{PAYLOAD R"(
        layout(location = 1) callableDataEXT uint data;
        void main() { data = 10 * ID; executeCallableEXT(1 + ID % 2, 1); words.at[ID] = data; })"}},
                                          library.handle);
    Buffer records = make_records(pipeline, 3);
    gpu_destroy(library.handle);
    ((uint32_t *)records.data)[(RECORD_BYTES + HANDLE_BYTES) / 4] = 7;
    assert_words(launch(pipeline, records, (Structure){0}, 4), 0, 11, 140, 31);
}

RAY_TEST(a_bad_index_or_handle_calls_nothing)
{
    Pipeline pipeline = make_ray_pipeline({
        {PAYLOAD R"(
            layout(location = 1) callableDataEXT uint data;
            void main()
            {
                uint index = ID < 6 ? ID : ~0u >> ID - 6;
                value = data = 0;
                trace(index, 0);
                traceRayEXT(SCENE, 0, 0, 0, 0, index, vec3(0), 0, vec3(1), 1, 0);
                executeCallableEXT(index, 1);
                words.at[ID] = value + data;
            })"},
        {.miss = PAYLOAD_IN "void main() { value += 1; }"},
        {.closest_hit = PAYLOAD_IN "void main() { value += 20; }"},
        {.callable = DATA_IN "void main() { value += 300; }"},
    });
    Structure scene = make_walls();
    Buffer records = make_records(pipeline, 4);
    assert_words(launch(pipeline, records, scene, 9), 0, 1, 20, 300, 0, 0, 0, 0, 0);
    uint64_t seed = 1;
    memcpy((uint8_t *)records.data + RECORD_BYTES, scratch_random(records.size, &seed),
           records.size - RECORD_BYTES);
    assert_words(launch(pipeline, records, scene, 4), 0, 0, 0, 0);
    memset(records.data, 0xff, records.size);
    assert_words(launch(pipeline, records, scene, 4), 0, 0, 0, 0);
}

/* ---- Recursion ---- */

static Pipeline make_recursion(uint32_t depth)
{
    return make_ray_pipeline({
        {PAYLOAD "void main() { value = 0; trace(0, 1); words.at[ID] = value; }"},
        {.miss = text(
             "%s void main() { uint mine = ++value; if (mine + ID < %uu) trace(0, 1); value += 100 * mine; }",
             PAYLOAD_IN, depth)},
    });
}

RAY_TEST(traces_nest_to_the_limit)
{
    Pipeline pipeline = make_recursion(31);
    assert_words(launch(pipeline, make_records(pipeline, 2), (Structure){0}, 3), 31 + 50 * 31 * 32,
                 30 + 50 * 30 * 31, 29 + 50 * 29 * 30);
}

static void assert_launch_loses_device(Pipeline pipeline)
{
    record_launch(pipeline, make_records(pipeline, 2),
                  (RayInputs){.results = buffer_address(make_buffer(.size = 1024))}, 200);
    VK(vkEndCommandBuffer(gpu.commands));
    VkSubmitInfo info = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
                         .pCommandBuffers = &gpu.commands};
    VK(vkQueueSubmit(gpu.queue, 1, &info, VK_NULL_HANDLE));
    assert_int_equal(vkQueueWaitIdle(gpu.queue), VK_ERROR_DEVICE_LOST);
    tolerate("VUID-vkDestroy"); /* the layer takes everything to be still in use */
}

RAY_TEST(endless_traces_lose_the_device)
{
    assert_launch_loses_device(make_recursion(UINT32_MAX));
}

RAY_TEST(so_do_endless_calls_however_they_are_made)
{
    static const char *const bodies[] = {
        "executeCallableEXT(1, 0); executeCallableEXT(1, 0);",
        "value++; while (value < 1000) executeCallableEXT(1, 0);",
        "uint big[4000]; big[value % 4000] = value++; executeCallableEXT(1, 0); value = big[value % 4000];",
    };
    for (size_t i = 0; i < COUNT_OF(bodies); i++) {
        reopen_gpu(.extensions = {RAY_EXTENSIONS});
        assert_launch_loses_device(make_ray_pipeline({
            {"layout(location = 0) callableDataEXT uint value; void main() { value = 0; "
             "executeCallableEXT(1, 0); }"},
            {.callable = text(DATA_IN "void main() { %s }", bodies[i])},
        }));
    }
}

SCRATCH_TEST(builds_and_launches_reach_the_trace)
{
    setenv("INLAY_TRACE", "trace.json", true);
    harness_choose_driver();
    reopen_gpu(.extensions = {RAY_EXTENSIONS});
    unsetenv("INLAY_TRACE");
    Pipeline pipeline = make_ray_pipeline({{"void main() { words.at[0] = 7; }"}});
    VkDebugUtilsObjectNameInfoEXT name = {VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                          VK_OBJECT_TYPE_PIPELINE, (uintptr_t)pipeline.handle, "sunlight"};
    VK(GPU_COMMAND(vkSetDebugUtilsObjectNameEXT)(gpu.device, &name));
    assert_words(launch(pipeline, make_records(pipeline, 1), make_walls(), 1), 7);
    assert_int_equal(harness_tear_down(NULL), 0);
    const char *trace = read_file("trace.json");
    assert_non_null(strstr(trace, R"("cat":"build")"));
    assert_non_null(strstr(trace, R"("name":"sunlight")"));
}
