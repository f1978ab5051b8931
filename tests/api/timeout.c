/* INLAY_TIMEOUT. The limit is either far too short for work that never ends, or far longer than the test. */
#include "rays.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define DATA "layout(binding = 0) buffer Data { uint never, count; };"

static void limit_to(const char *seconds)
{
    setenv("INLAY_TIMEOUT", seconds, true);
    reopen_gpu();
}

/* Submits what is recorded, and holds all that the driver prints against a shell pattern. */
static void assert_lost(const char *pattern)
{
    FILE *capture = tmpfile();
    assert_non_null(capture);
    VK(vkEndCommandBuffer(gpu.commands));
    VkSubmitInfo info = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
                         .pCommandBuffers = &gpu.commands};
    int saved = dup(STDERR_FILENO);
    dup2(fileno(capture), STDERR_FILENO);
    VkResult submitted = vkQueueSubmit(gpu.queue, 1, &info, VK_NULL_HANDLE);
    VkResult waited = vkQueueWaitIdle(gpu.queue);
    dup2(saved, STDERR_FILENO);
    close(saved);
    char printed[1024] = "";
    assert_true(pread(fileno(capture), printed, sizeof printed - 1, 0) >= 0);
    (void)fclose(capture);

    assert_int_equal(submitted, VK_SUCCESS);
    assert_int_equal(waited, VK_ERROR_DEVICE_LOST);
    if (fnmatch(text("inlay: device lost: a submission ran longer than INLAY_TIMEOUT=0.5, %s\n", pattern),
                printed, 0))
        fail_msg("the driver printed \"%s\"", printed);
    assert_ptr_equal(strchr(printed, '\n'), printed + strlen(printed) - 1);
    tolerate("VUID-vkDestroy"); /* the layer takes everything to be still in use */
}

static void bind_with_data(Pipeline pipeline, Set set)
{
    bind_pipeline(pipeline);
    bind_set(pipeline, 0, set.handle);
}

static void dispatch_endless(const char *source, uint32_t side)
{
    limit_to("0.5");
    Set set = make_set(storage_buffer(make_buffer(.size = 8)));
    bind_with_data(make_compute_pipeline(source, .sets = {set.layout}), set);
    vkCmdDispatch(gpu.commands, side, side, side);
    assert_lost("in the compute shader \"????????????????????????????????\", entry point \"main\"");
}

TEST(an_endless_loop_loses_the_device)
{
    dispatch_endless(DATA "void main() { uint i = 0; while (i != 1) i += never; count = i + never; }", 2);
}

TEST(so_does_one_that_does_nothing)
{
    dispatch_endless(DATA "void main() { count = 1; while (true) {} }", 1);
}

TEST(so_does_an_event_that_is_never_set)
{
    limit_to("0.5");
    tolerate("VUID-vkCmdWaitEvents-srcStageMask");
    VkEvent event;
    VK(vkCreateEvent(gpu.device, &(VkEventCreateInfo){VK_STRUCTURE_TYPE_EVENT_CREATE_INFO}, NULL, &event));
    gpu_own(VK_OBJECT_TYPE_EVENT, event);
    vkCmdWaitEvents(gpu.commands, 1, &event, VK_PIPELINE_STAGE_HOST_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                    0, NULL, 0, NULL, 0, NULL);
    assert_lost("waiting for an event");
}

TEST(so_does_a_loop_with_a_barrier_and_lanes_that_left)
{
    dispatch_endless("layout(local_size_x = 64) in;" DATA
                     "void main() { while (never < gl_LocalInvocationIndex) { count++; barrier(); } }",
                     1);
}

TEST(so_does_a_dispatch_of_too_many_short_workgroups)
{
    dispatch_endless(DATA "void main() { count = never; }", 65535);
}

TEST(the_message_names_the_stage_that_hung)
{
    static const char *const stages[] = {"vertex", "geometry", "fragment"};
    for (size_t hung = 0; hung < COUNT_OF(stages); hung++) {
        limit_to("0.5");
        const char *loops[] = {"", "", ""};
        loops[hung] = "while (never == 0) count++;";
        Set set = make_set(storage_buffer(make_buffer(.size = 8)));
        Image target = make_image(.width = 256, .height = 256);
        Pipeline pipeline = make_graphics_pipeline(
                .vertex = text(
                    DATA
                    "void main() { %s gl_Position = vec4(gl_VertexIndex & 1, gl_VertexIndex >> 1, 0, 1); }",
                    loops[0]),
                .geometry =
                    text("layout(triangles) in; layout(triangle_strip, max_vertices = 3) out;" DATA
                         "void main() { for (int i = 0; i < 3; i++) { gl_Position = gl_in[i].gl_Position;"
                         "EmitVertex(); %s } }",
                         loops[1]),
                .fragment =
                    text(DATA "layout(location = 0) out vec4 color; void main() { %s color = vec4(1); }",
                         loops[2]),
                .sets = {set.layout}, .colors = {target.format});
        bind_with_data(pipeline, set);
        begin_rendering(.colors[0].image = target);
        vkCmdDraw(gpu.commands, 3, 1, 0, 0);
        end_rendering();
        assert_lost(text("in the %s shader *", stages[hung]));
    }
}

TEST(so_it_does_for_each_stage_of_a_ray_tracing_pipeline)
{
    static const char *const stages[] = {"ray_generation", "miss",    "callable",
                                         "closest_hit",    "any_hit", "intersection"};
    for (size_t hung = 0; hung < COUNT_OF(stages); hung++) {
        setenv("INLAY_TIMEOUT", "0.5", true);
        reopen_gpu(.extensions = {RAY_EXTENSIONS});
        const char *loops[] = {"", "", "", "", "", ""};
        loops[hung] = "while (words.at[0] == 0) words.at[1]++;";
        Pipeline pipeline = make_ray_pipeline({
            {text(R"(layout(location = 0) rayPayloadEXT uint payload;
                     layout(location = 1) callableDataEXT uint data;
                     void main()
                     {
                         %s
                         for (uint mask = 0; mask < 2; mask++)
                             traceRayEXT(SCENE, 0, mask, 3, 0, 1, vec3(0), 0, vec3(1), 9, 0);
                         executeCallableEXT(2, 1);
                     })",
                  loops[0])},
            {.miss = text("void main() { %s }", loops[1])},
            {.callable = text("void main() { %s }", loops[2])},
            {.closest_hit = text("void main() { %s }", loops[3]),
             .any_hit = text("void main() { %s }", loops[4]),
             .intersection = text("void main() { %s reportIntersectionEXT(1, 0); }", loops[5])},
        });
        Structure scene =
            scene_of(build_structure(.boxes = &(Box){0, 0, 0, 2, 2, 2}, .count = 1, .doubted = 1));
        record_launch(pipeline, make_records(pipeline, 4),
                      (RayInputs){scene.address, .results = buffer_address(make_buffer(.size = 8))}, 1);
        assert_lost(text("in the %s shader *", stages[hung]));
    }
}

TEST(and_for_task_and_mesh_shaders)
{
    static const char *const stages[] = {"task", "mesh"};
    for (size_t hung = 0; hung < COUNT_OF(stages); hung++) {
        setenv("INLAY_TIMEOUT", "0.5", true);
        reopen_gpu(.extensions = {"VK_EXT_mesh_shader", "VK_KHR_fragment_shading_rate"});
        const char *loops[] = {"", ""}, *head = "#extension GL_EXT_mesh_shader : enable\n" DATA;
        loops[hung] = "while (never == 0) count++;";
        Set set = make_set(storage_buffer(make_buffer(.size = 8)));
        Image target = make_image(.width = 4, .height = 4);
        Pipeline pipeline = make_graphics_pipeline(
                .task = text("%s void main() { %s EmitMeshTasksEXT(1000, 1, 1); }", head, loops[0]),
                .mesh = text("%s layout(points, max_vertices = 1, max_primitives = 1) out;"
                             "void main() { %s SetMeshOutputsEXT(0, 0); }",
                             head, loops[1]),
                .fragment = "layout(location = 0) out vec4 color; void main() { color = vec4(1); }",
                .sets = {set.layout}, .colors = {target.format});
        bind_with_data(pipeline, set);
        begin_rendering(.colors[0].image = target);
        GPU_COMMAND(vkCmdDrawMeshTasksEXT)(gpu.commands, 1, 1, 1);
        end_rendering();
        assert_lost(text("in the %s shader *", stages[hung]));
    }
}

TEST(a_long_loop_that_ends_in_time_gives_its_result)
{
    limit_to("3600");
    Buffer data = make_buffer(.size = 8);
    run_compute(DATA
                "void main() { uint sum = 0; for (uint i = never; i < 1000000; i++) sum += i; count = sum; }",
                .bindings = {storage_buffer(data)});
    assert_words(data.data, 0, (uint32_t)(UINT64_C(999999) * 1000000 / 2));
}
