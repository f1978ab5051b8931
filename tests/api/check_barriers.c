/* INLAY_CHECK: missing barriers between commands, judged by the bytes that they touch. */
#include "canvas.h"
#include "checked.h"

#define STAGE(name) VK_PIPELINE_STAGE_2_##name##_BIT
#define ACCESS(name) VK_ACCESS_2_##name##_BIT
#define COMPUTE STAGE(COMPUTE_SHADER)

static void global_barrier(VkPipelineStageFlags2 from, VkAccessFlags2 flushed, VkPipelineStageFlags2 to,
                           VkAccessFlags2 invalidated)
{
    VkMemoryBarrier2 barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, NULL, from, flushed, to, invalidated};
    vkCmdPipelineBarrier2(gpu.commands,
                          &(VkDependencyInfo){VK_STRUCTURE_TYPE_DEPENDENCY_INFO, .memoryBarrierCount = 1,
                                              .pMemoryBarriers = &barrier});
}

/* Each has a module of its own, since a pair of places is reported only once. */
static void record_dispatch(const char *name, const char *source, Set set)
{
    static uint32_t count;
    Pipeline pipeline =
        make_compute_pipeline(with_lines(name, text("%s // %u", source, count++)), .sets = {set.layout});
    bind_pipeline(pipeline);
    bind_set(pipeline, 0, set.handle);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
}

static Buffer named_buffer(void)
{
    Buffer buffer = make_buffer(.size = 256);
    give_name(VK_OBJECT_TYPE_BUFFER, buffer.handle, "data");
    return buffer;
}

static void write_word(Buffer buffer, uint32_t index)
{
    record_dispatch("writer", text(WORDS_AT_0 "void main() { words[%u] = 1; }", index),
                    make_set(storage_buffer(buffer)));
}

static void read_word(Buffer buffer, uint32_t index)
{
    record_dispatch(
        "reader",
        text(WORDS_AT_0 "layout(binding = 1) buffer Out { uint x; };\nvoid main() { x = words[%u]; }", index),
        make_set(storage_buffer(buffer), storage_buffer(make_buffer(.size = 4))));
}

CHECKED(only_the_same_bytes_need_a_barrier)
{
    Buffer buffer = named_buffer();
    write_word(buffer, 2);
    read_word(buffer, 3);
    submit();
    assert_silent();
    write_word(buffer, 2);
    read_word(buffer, 2);
    submit();
    assert_report(
        "missing-barrier: read of byte 8 of VkBuffer \"data\" by a compute shader: no barrier orders it "
        "after the "
        "write at writer.glsl:1 of compute shader *, 1 command earlier; \"Data.words\" *; reader.glsl:2;");
}

CHECKED(a_barrier_needs_the_right_stages_and_accesses)
{
    static const struct {
        VkPipelineStageFlags2 from, to;
        VkAccessFlags2 flushed, invalidated;
        const char *lack;
    } cases[] = {
        {COMPUTE, COMPUTE, ACCESS(SHADER_WRITE), ACCESS(SHADER_READ)},
        {STAGE(ALL_COMMANDS), COMPUTE, ACCESS(MEMORY_WRITE), ACCESS(SHADER_STORAGE_READ)},
        {STAGE(TRANSFER), COMPUTE, ACCESS(TRANSFER_WRITE), ACCESS(SHADER_READ), "orders it"},
        {COMPUTE, STAGE(FRAGMENT_SHADER), ACCESS(SHADER_WRITE), ACCESS(SHADER_READ), "orders it"},
        {COMPUTE, COMPUTE, 0, ACCESS(SHADER_READ), "source access"},
        {COMPUTE, COMPUTE, ACCESS(SHADER_WRITE), ACCESS(UNIFORM_READ), "destination access"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Buffer buffer = named_buffer();
        write_word(buffer, 0);
        global_barrier(cases[i].from, cases[i].flushed, cases[i].to, cases[i].invalidated);
        read_word(buffer, 0);
        submit();
        if (cases[i].lack) {
            assert_non_null(strstr(reports[0], cases[i].lack));
            assert_report("missing-barrier");
        }
        assert_silent();
    }
}

CHECKED(barriers_chain_through_a_common_stage)
{
    for (int is_broken = 0; is_broken < 2; is_broken++) {
        assert_silent();
        Buffer buffer = named_buffer();
        write_word(buffer, 0);
        global_barrier(COMPUTE, ACCESS(SHADER_WRITE), STAGE(VERTEX_SHADER), 0);
        global_barrier(is_broken ? STAGE(TRANSFER) : STAGE(FRAGMENT_SHADER), 0, COMPUTE, ACCESS(SHADER_READ));
        read_word(buffer, 0);
        submit();
    }
    assert_report("missing-barrier");
}

CHECKED(a_buffer_barrier_covers_only_its_range)
{
    for (uint32_t index = 1; index <= 2; index++) {
        assert_silent();
        Buffer buffer = named_buffer();
        vkCmdFillBuffer(gpu.commands, buffer.handle, 0, 16, 1);
        VkBufferMemoryBarrier barrier = {VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER,
                                         NULL,
                                         VK_ACCESS_TRANSFER_WRITE_BIT,
                                         VK_ACCESS_SHADER_READ_BIT,
                                         .buffer = buffer.handle,
                                         .size = 8};
        vkCmdPipelineBarrier(gpu.commands, VK_PIPELINE_STAGE_TRANSFER_BIT,
                             VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, 0, 0, NULL, 1, &barrier, 0, NULL);
        read_word(buffer, index);
        submit();
    }
    assert_report("missing-barrier: read of byte 8 * the write by a transfer");
}

CHECKED(a_write_waits_for_reads_and_flushes_writes)
{
    Buffer buffer = named_buffer();
    read_word(buffer, 0);
    global_barrier(COMPUTE, 0, STAGE(TRANSFER), 0);
    vkCmdFillBuffer(gpu.commands, buffer.handle, 0, 4, 1);
    global_barrier(STAGE(CLEAR), ACCESS(TRANSFER_WRITE), COMPUTE, ACCESS(SHADER_WRITE));
    write_word(buffer, 0);
    submit();
    assert_silent();
    read_word(buffer, 0);
    vkCmdFillBuffer(gpu.commands, buffer.handle, 0, 4, 1);
    submit();
    assert_report("missing-barrier: write of byte 0 * by a transfer: * the read at reader.glsl:2");
    write_word(buffer, 0);
    global_barrier(COMPUTE, 0, COMPUTE, 0);
    write_word(buffer, 0);
    submit();
    assert_report("missing-barrier: write * source access");
}

CHECKED(atomics_need_no_barrier_between_them)
{
    Set set = make_set(storage_buffer(named_buffer()));
    record_dispatch("a", WORDS_AT_0 "void main() { atomicAdd(words[0], 1); }", set);
    record_dispatch("b", WORDS_AT_0 "void main() { atomicAdd(words[0], 1); }", set);
    submit();
    assert_silent();
    record_dispatch("a", WORDS_AT_0 "void main() { atomicAdd(words[0], 1); }", set);
    record_dispatch("b", WORDS_AT_0 "void main() { words[1] = words[0]; }", set);
    submit();
    assert_report("missing-barrier: read * the atomic update at a.glsl:1");
}

CHECKED(an_event_serves_as_a_barrier)
{
    VkEvent event;
    VK(vkCreateEvent(gpu.device, &(VkEventCreateInfo){VK_STRUCTURE_TYPE_EVENT_CREATE_INFO}, NULL, &event));
    gpu_own(VK_OBJECT_TYPE_EVENT, event);
    for (uint32_t barriers = 2; barriers-- > 0;) {
        assert_silent();
        VK(vkResetEvent(gpu.device, event));
        Buffer buffer = named_buffer();
        write_word(buffer, 0);
        vkCmdSetEvent(gpu.commands, event, COMPUTE);
        VkMemoryBarrier barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_SHADER_WRITE_BIT,
                                   VK_ACCESS_SHADER_READ_BIT};
        vkCmdWaitEvents(gpu.commands, 1, &event, COMPUTE, COMPUTE, barriers, &barrier, 0, NULL, 0, NULL);
        read_word(buffer, 0);
        submit();
    }
    assert_report("missing-barrier");
}

/* Unlike submit(), it adds no barrier and does not wait. */
static void submit_bare(VkFence fence)
{
    VK(vkEndCommandBuffer(gpu.commands));
    VK(vkQueueSubmit(gpu.queue, 1,
                     &(VkSubmitInfo){VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
                                     .pCommandBuffers = &gpu.commands},
                     fence));
    VkCommandBufferAllocateInfo info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, NULL,
                                        gpu.command_pool, .commandBufferCount = 1};
    VK(vkAllocateCommandBuffers(gpu.device, &info, &gpu.commands));
    VK(vkBeginCommandBuffer(gpu.commands,
                            &(VkCommandBufferBeginInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO}));
}

CHECKED(submissions_are_ordered_only_by_a_wait)
{
    enum { FENCE, IDLE, NOTHING };
    VkFence fence;
    VK(vkCreateFence(gpu.device, &(VkFenceCreateInfo){VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, NULL, &fence));
    gpu_own(VK_OBJECT_TYPE_FENCE, fence);
    for (int wait = FENCE; wait <= NOTHING; wait++) {
        assert_silent();
        Buffer buffer = named_buffer();
        write_word(buffer, 0);
        submit_bare(wait == FENCE ? fence : VK_NULL_HANDLE);
        if (wait != NOTHING)
            VK(wait == FENCE ? vkWaitForFences(gpu.device, 1, &fence, true, UINT64_MAX)
                             : vkDeviceWaitIdle(gpu.device));
        read_word(buffer, 0);
        submit();
    }
    assert_report("missing-barrier");
}

CHECKED(it_sees_through_device_addresses_and_descriptor_arrays)
{
    Buffer buffers[] = {make_buffer(.size = 256), named_buffer()};
    Set array = allocate_exactly(declare({0, STORAGE, 2}, {1, STORAGE, 1}), 0);
    for (uint32_t element = 0; element < 2; element++)
        write_binding(array.handle, 0, element, storage_buffer(buffers[element]));
    VkDeviceAddress address = buffer_address(buffers[1]);
    Set pointer = make_set(uniform_buffer(make_buffer(.size = sizeof address, .data = &address)));
    for (uint32_t element = 0; element < 2; element++) {
        assert_silent();
        write_binding(array.handle, 1, 0, storage_buffer(buffer_of(element)));
        record_dispatch(
            "writer",
            "layout(buffer_reference) buffer Far { uint far; }; layout(binding = 0) uniform U { Far p; };"
            "void main() { p.far = 1; }",
            pointer);
        record_dispatch(
            "reader",
            "layout(binding = 0) buffer One { uint word; } all[2]; layout(binding = 1) buffer I { uint i; };"
            "void main() { i = all[i].word; }",
            array);
        submit();
    }
    assert_report("missing-barrier: read of byte 0 of VkBuffer \"data\" * writer.glsl:1 *, element 1;");
}

CHECKED(a_uniform_buffer_is_checked_again_after_a_barrier)
{
    Buffer buffer = named_buffer();
    Set set = make_set(uniform_buffer(buffer), storage_buffer(named_buffer()));
    const char *source =
        "layout(binding = 0) uniform U { uint u; }; layout(binding = 1) buffer Out { uint x; };"
        "void main() { x = u; }";
    record_dispatch("a", source, set);
    barrier();
    vkCmdFillBuffer(gpu.commands, buffer.handle, 0, 4, 1);
    record_dispatch("b", source, set);
    submit();
    assert_report("missing-barrier: read * the write by a transfer");
}

/* ---- Images and draws ---- */

static void image_barrier(Image image, uint32_t layer, VkPipelineStageFlags2 from, VkAccessFlags2 flushed)
{
    VkImageMemoryBarrier2 barrier = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER_2,
                                     NULL,
                                     from,
                                     flushed,
                                     COMPUTE,
                                     ACCESS(SHADER_SAMPLED_READ),
                                     VK_IMAGE_LAYOUT_GENERAL,
                                     VK_IMAGE_LAYOUT_GENERAL,
                                     .image = image.handle,
                                     .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, layer, 1}};
    vkCmdPipelineBarrier2(gpu.commands,
                          &(VkDependencyInfo){VK_STRUCTURE_TYPE_DEPENDENCY_INFO, .imageMemoryBarrierCount = 1,
                                              .pImageMemoryBarriers = &barrier});
}

static void sample(Image image, const char *type, const char *place)
{
    record_dispatch(
        "reader",
        text(WORDS_AT_0
             "layout(binding = 1) uniform %s image; void main() { words[0] = uint(texture(image, %s).x); }",
             type, place),
        make_set(storage_buffer(named_buffer()), sampled(image.view, make_sampler(0))));
}

CHECKED(a_sample_touches_only_its_layer_and_face)
{
    Image cube =
        make_image(.width = 4, .height = 4, .layers = 6, .flags = VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT);
    for (uint32_t covered = 3; covered <= 4; covered++) {
        assert_silent();
        vkCmdClearColorImage(gpu.commands, cube.handle, VK_IMAGE_LAYOUT_GENERAL, &(VkClearColorValue){0}, 1,
                             &(VkImageSubresourceRange){VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 6});
        image_barrier(cube, covered, STAGE(CLEAR), ACCESS(TRANSFER_WRITE));
        sample(cube, "samplerCube", "vec3(0.2, -1, 0.2)");
        submit();
    }
    assert_report("missing-barrier: read of VkImage");
}

CHECKED(an_attachment_needs_a_barrier_before_it_is_sampled)
{
    Image image = make_image(.width = 4, .height = 4);
    for (int has_barrier = 1; has_barrier >= 0; has_barrier--) {
        assert_silent();
        begin_rendering(.colors = {{image}});
        vkCmdEndRendering(gpu.commands);
        if (has_barrier)
            image_barrier(image, 0, STAGE(COLOR_ATTACHMENT_OUTPUT), ACCESS(COLOR_ATTACHMENT_WRITE));
        sample(image, "sampler2D", "vec2(0.4)");
        submit();
    }
    assert_report("missing-barrier: read * the write by a colour attachment");
}

static VkRenderPass make_pass(uint32_t dependency_count)
{
    VkAttachmentDescription attachment = {.format = VK_FORMAT_R8G8B8A8_UNORM,
                                          .samples = 1,
                                          .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                          .initialLayout = VK_IMAGE_LAYOUT_GENERAL,
                                          .finalLayout = VK_IMAGE_LAYOUT_GENERAL};
    VkSubpassDescription subpass = {
        .colorAttachmentCount = 1, .pColorAttachments = &(VkAttachmentReference){0, VK_IMAGE_LAYOUT_GENERAL}};
    VkSubpassDependency outwards = {0,
                                    VK_SUBPASS_EXTERNAL,
                                    STAGE(COLOR_ATTACHMENT_OUTPUT),
                                    COMPUTE,
                                    ACCESS(COLOR_ATTACHMENT_WRITE),
                                    ACCESS(SHADER_READ)};
    VkRenderPassCreateInfo info = {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                                   NULL,
                                   0,
                                   1,
                                   &attachment,
                                   1,
                                   &subpass,
                                   dependency_count,
                                   &outwards};
    VkRenderPass pass;
    VK(vkCreateRenderPass(gpu.device, &info, NULL, &pass));
    return gpu_own(VK_OBJECT_TYPE_RENDER_PASS, pass);
}

CHECKED(a_subpass_dependency_serves_as_a_barrier)
{
    Image image = make_image(.width = 4, .height = 4);
    for (uint32_t dependencies = 2; dependencies-- > 0;) {
        assert_silent();
        VkRenderPassBeginInfo begin = {VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                       .renderPass = make_pass(dependencies), .renderArea = {{0, 0}, {4, 4}},
                                       .clearValueCount = 1,
                                       .pClearValues = &(VkClearValue){.color.uint32 = {0}}};
        VkFramebufferCreateInfo info = {
            VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, NULL, 0, begin.renderPass, 1, &image.view, 4, 4, 1};
        VK(vkCreateFramebuffer(gpu.device, &info, NULL, &begin.framebuffer));
        gpu_own(VK_OBJECT_TYPE_FRAMEBUFFER, begin.framebuffer);
        vkCmdBeginRenderPass(gpu.commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
        vkCmdEndRenderPass(gpu.commands);
        sample(image, "sampler2D", "vec2(0.4)");
        submit();
    }
    assert_report("missing-barrier");
}

CHECKED(a_draw_reads_its_arguments_its_indices_and_the_vertices_that_those_name)
{
    enum { ARGUMENTS = 0, INDICES = 8, VERTICES = 16, VERTEX_WORDS = sizeof(Vertex) / sizeof(uint32_t) };
    static const struct {
        uint32_t written;
        const char *reader;
    } cases[] = {
        {INDICES + 3},
        {VERTICES + VERTEX_WORDS},
        {ARGUMENTS + 1, "by an indirect command"},
        {INDICES + 1, "by index input"},
        {VERTICES + 2 * VERTEX_WORDS, "by vertex input"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Buffer buffer = make_buffer(.size = 256, .data = (uint32_t[64]){3, 1, [INDICES] = 0, 2, 3});
        open_canvas(2, 2);
        vkCmdEndRendering(gpu.commands);
        barrier();
        write_word(buffer, cases[i].written);
        begin_rendering(.colors = {{canvas.color}});
        use_pipeline(0);
        vkCmdBindVertexBuffers(gpu.commands, 0, 1, &buffer.handle,
                               &(VkDeviceSize){VERTICES * sizeof(uint32_t)});
        vkCmdBindIndexBuffer(gpu.commands, buffer.handle, INDICES * sizeof(uint32_t), VK_INDEX_TYPE_UINT32);
        vkCmdDrawIndexedIndirect(gpu.commands, buffer.handle, 0, 1, 0);
        close_canvas();
        if (cases[i].reader) {
            assert_non_null(strstr(reports[0], cases[i].reader));
            assert_report("missing-barrier");
        }
        assert_silent();
    }
}
