/* Buffers and images of about 4 GiB, used where a size or offset in 32 bits would wrap or turn negative. Only
 * the pages that a test touches cost memory. */
#include "harness.h"

#define GIB ((VkDeviceSize)1 << 30)

enum { ROOM = 256 }; /* that a test may use from each place on */
static const VkDeviceSize places[] = {0, 2 * GIB, 3 * GIB + ROOM, 4 * GIB - ROOM};

static Buffer make_huge_buffer(VkBufferUsageFlags usage)
{
    return make_buffer(.size = 4 * GIB, .usage = usage, .untouched = true);
}

static uint32_t *words_at(Buffer buffer, VkDeviceSize offset)
{
    return (uint32_t *)((uint8_t *)buffer.data + offset);
}

/* ---- Draws, watched through transform feedback ---- */

static const char index_shader[] = R"(
    layout(location = 0, xfb_buffer = 0, xfb_offset = 0) out uint value;
    void main() { value = gl_VertexIndex; gl_PointSize = 1; })";

static void begin_points(GraphicsOptions options)
{
    options.points = true;
    options.rasterization.rasterizerDiscardEnable = true;
    options.colors[0] = VK_FORMAT_R8G8B8A8_UNORM;
    bind_pipeline(kit_graphics_pipeline(&options));
    begin_rendering(.colors[0].image = make_image(.width = 1, .height = 1));
}

static const uint32_t *begin_capture(GraphicsOptions options)
{
    Buffer captured = make_buffer(.size = ROOM, .usage = VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT);
    begin_points(options);
    GPU_COMMAND(vkCmdBindTransformFeedbackBuffersEXT)(gpu.commands, 0, 1, &captured.handle,
                                                      &(VkDeviceSize){0}, NULL);
    GPU_COMMAND(vkCmdBeginTransformFeedbackEXT)(gpu.commands, 0, 0, NULL, NULL);
    return captured.data;
}

static void end_capture(void)
{
    GPU_COMMAND(vkCmdEndTransformFeedbackEXT)(gpu.commands, 0, 0, NULL, NULL);
    end_rendering();
    submit();
}

TEST(indices_of_each_size_come_from_anywhere)
{
    reopen_gpu(.extensions = {"VK_EXT_transform_feedback", "VK_EXT_index_type_uint8"});
    /* The layer works out where the indices end in 32 bits. */
    tolerate("VUID-vkCmdDrawIndexed-firstIndex");
    const VkIndexType types[] = {VK_INDEX_TYPE_UINT8_EXT, VK_INDEX_TYPE_UINT16, VK_INDEX_TYPE_UINT32};
    Buffer indices = make_huge_buffer(0);
    for (uint32_t place = 0; place < COUNT_OF(places); place++)
        *words_at(indices, places[place]) = 1 + place;
    for (uint32_t shift = 0; shift < COUNT_OF(types); shift++) {
        const uint32_t *captured = begin_capture((GraphicsOptions){index_shader});
        for (uint32_t place = 0; place < COUNT_OF(places); place++) {
            vkCmdBindIndexBuffer(gpu.commands, indices.handle, 0, types[shift]);
            vkCmdDrawIndexed(gpu.commands, 1, 1, places[place] >> shift, 0, 0);
            vkCmdBindIndexBuffer(gpu.commands, indices.handle, places[place], types[shift]);
            vkCmdDrawIndexed(gpu.commands, 1, 1, 0, 0, 0);
        }
        end_capture();
        assert_words(captured, 1, 1, 2, 2, 3, 3, 4, 4);
    }
}

TEST(vertices_come_from_anywhere_and_do_not_wrap)
{
    reopen_gpu(.extensions = {"VK_EXT_transform_feedback"});
    Buffer vertices = make_huge_buffer(0);
    const uint32_t *captured = begin_capture((GraphicsOptions){
        R"(layout(location = 0) in uint given;
           layout(location = 0, xfb_buffer = 0, xfb_offset = 0) out uint value;
           void main() { value = given; gl_PointSize = 1; })",
        .vertex_stride = ROOM, .attributes = {{VK_FORMAT_R32_UINT}}});
    for (uint32_t place = 0; place < COUNT_OF(places); place++) {
        *words_at(vertices, places[place]) = 1 + place;
        vkCmdBindVertexBuffers(gpu.commands, 0, 1, &vertices.handle, &places[place]);
        vkCmdDraw(gpu.commands, 1, 1, 0, 0);
        vkCmdBindVertexBuffers(gpu.commands, 0, 1, &vertices.handle, &(VkDeviceSize){0});
        vkCmdDraw(gpu.commands, 1, 1, places[place] / ROOM, 0);
    }
    vkCmdDraw(gpu.commands, 1, 1, 4 * GIB / ROOM, 0);
    end_capture();
    assert_words(captured, 1, 1, 2, 2, 3, 3, 4, 4, 0);
}

TEST(indirect_records_counts_and_predicates_come_from_anywhere)
{
    reopen_gpu(.extensions = {"VK_EXT_transform_feedback", "VK_EXT_conditional_rendering"});
    Buffer records =
        make_huge_buffer(VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT);
    const uint32_t *captured = begin_capture((GraphicsOptions){index_shader});
    for (uint32_t place = 0; place < COUNT_OF(places); place++) {
        const uint32_t words[] = {1, 1, 1 + place, 0, place != 0};
        VkDeviceSize count_offset = places[place] + sizeof(VkDrawIndirectCommand);
        memcpy(words_at(records, places[place]), words, sizeof words);
        vkCmdDrawIndirectCount(gpu.commands, records.handle, places[place], records.handle, count_offset, 1,
                               sizeof(VkDrawIndirectCommand));
        VkConditionalRenderingBeginInfoEXT condition = {
            VK_STRUCTURE_TYPE_CONDITIONAL_RENDERING_BEGIN_INFO_EXT, NULL, records.handle, count_offset};
        GPU_COMMAND(vkCmdBeginConditionalRenderingEXT)(gpu.commands, &condition);
        vkCmdDraw(gpu.commands, 1, 1, 9, 0);
        GPU_COMMAND(vkCmdEndConditionalRenderingEXT)(gpu.commands);
    }
    vkCmdDrawIndirect(gpu.commands, records.handle, 0, 2, places[3]);
    end_capture();
    assert_words(captured, 2, 9, 3, 9, 4, 9, 1, 4);
}

TEST(capture_resumes_anywhere_and_stops_at_the_end)
{
    reopen_gpu(.extensions = {"VK_EXT_transform_feedback"});
    Buffer captured = make_huge_buffer(VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT);
    Buffer counter =
        make_buffer(.size = 4, .usage = VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_COUNTER_BUFFER_BIT_EXT);
    for (uint32_t place = 0; place < COUNT_OF(places); place++) {
        *words_at(counter, 0) = places[place];
        for (uint32_t part = 0; part < 2; part++) {
            begin_points((GraphicsOptions){index_shader});
            GPU_COMMAND(vkCmdBindTransformFeedbackBuffersEXT)(gpu.commands, 0, 1, &captured.handle,
                                                              &(VkDeviceSize){0}, NULL);
            GPU_COMMAND(vkCmdBeginTransformFeedbackEXT)(gpu.commands, 0, 1, &counter.handle, NULL);
            vkCmdDraw(gpu.commands, ROOM / sizeof(uint32_t), 1, 1 + place + 100 * part, 0);
            GPU_COMMAND(vkCmdEndTransformFeedbackEXT)(gpu.commands, 0, 1, &counter.handle, NULL);
            end_rendering();
            submit();
        }
    }
    for (uint32_t place = 0; place < COUNT_OF(places); place++)
        assert_words(words_at(captured, places[place]), 1 + place, 2 + place);
}

/* ---- Transfers and descriptors ---- */

TEST(fills_updates_copies_and_query_results_go_anywhere)
{
    Buffer buffer = make_huge_buffer(0);
    VkQueryPool pool = make_query_pool(VK_QUERY_TYPE_OCCLUSION, 0, 1);
    vkCmdBeginQuery(gpu.commands, pool, 0, 0);
    vkCmdEndQuery(gpu.commands, pool, 0);
    for (uint32_t place = 0; place < COUNT_OF(places); place++) {
        VkDeviceSize at = places[place];
        vkCmdFillBuffer(gpu.commands, buffer.handle, at, place == 3 ? VK_WHOLE_SIZE : ROOM, 7);
        barrier();
        vkCmdUpdateBuffer(gpu.commands, buffer.handle, at, 4, &place);
        barrier();
        vkCmdCopyBuffer(gpu.commands, buffer.handle, buffer.handle, 1, &(VkBufferCopy){at, at + 4, 4});
        vkCmdCopyQueryPoolResults(gpu.commands, pool, 0, 1, buffer.handle, at + 8, 8,
                                  VK_QUERY_RESULT_WITH_AVAILABILITY_BIT);
    }
    submit();
    for (uint32_t place = 0; place < COUNT_OF(places); place++)
        assert_words(words_at(buffer, places[place]), place, place, 0, 1, 7);
    assert_words(words_at(buffer, 4 * GIB - 4), 7);
}

TEST(descriptors_start_anywhere)
{
    Buffer buffer = make_huge_buffer(0);
    for (uint32_t place = 0; place < COUNT_OF(places); place++) {
        VkBufferViewCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_VIEW_CREATE_INFO, .buffer = buffer.handle,
                                       VK_FORMAT_R32_UINT, places[place], ROOM};
        VkBufferView view;
        VK(vkCreateBufferView(gpu.device, &info, NULL, &view));
        Binding words = storage_buffer(buffer);
        words.buffer = (VkDescriptorBufferInfo){buffer.handle, places[place], ROOM};
        *words_at(buffer, places[place]) = 1 + place;
        run_compute(R"(layout(binding = 0) buffer Words { uint words[]; };
                       layout(binding = 1) uniform usamplerBuffer texels;
                       void main() { words[1] = texelFetch(texels, 0).r; })",
                    .bindings = {words, uniform_texels(gpu_own(VK_OBJECT_TYPE_BUFFER_VIEW, view))});
        assert_words(words_at(buffer, places[place]), 1 + place, 1 + place);
    }
}

/* ---- Images ---- */

enum { SIDE = 16384, FAR = SIDE - 2, LAYERS = 3 };

/* The last layer starts beyond 2 GiB, and its far corner lies beyond 3 GiB. */
TEST(the_far_corner_of_a_huge_image_is_reached_in_every_way)
{
    Image image = make_image(VK_FORMAT_R32_UINT, SIDE, SIDE, .layers = LAYERS);
    Buffer texels = make_huge_buffer(0);
    const VkImageSubresourceLayers last = {VK_IMAGE_ASPECT_COLOR_BIT, 0, LAYERS - 1, 1};
    /* Its second row is 2 GiB after the first. */
    const VkBufferImageCopy corner = {GIB, 2 * GIB / sizeof(uint32_t) - 1, 0, last, {FAR, FAR}, {2, 2, 1}};
    uint32_t *rows[] = {words_at(texels, GIB), words_at(texels, GIB) + corner.bufferRowLength};
    memcpy(rows[0], (uint32_t[]){1, 2}, 8);
    memcpy(rows[1], (uint32_t[]){3, 4}, 8);
    vkCmdCopyBufferToImage(gpu.commands, texels.handle, image.handle, VK_IMAGE_LAYOUT_GENERAL, 1, &corner);
    barrier();

    Buffer seen = make_buffer(.size = ROOM);
    run_compute(
        R"(layout(binding = 0) buffer Seen { uvec4 gathered; uint sampled, fetched, added; };
                   layout(binding = 1) uniform usampler2DArray picture;
                   layout(binding = 2, r32ui) uniform uimage2DArray stored;
                   void main()
                   {
                       ivec3 far = textureSize(picture, 0) - ivec3(2, 2, 1);
                       vec3 middle = vec3(vec2(far.xy + 1) / (far.xy + 2), far.z);
                       gathered = textureGather(picture, middle);
                       sampled = textureLod(picture, middle, 0).r;
                       fetched = texelFetch(picture, far, 0).r;
                       added = imageAtomicAdd(stored, far + ivec3(1, 0, 0), 10);
                       imageStore(stored, far, uvec4(5));
                   })",
        .bindings = {storage_buffer(seen), sampled(image.view, make_sampler()), storage_image(image.view)});
    assert_words(seen.data, 3, 4, 2, 1, 4, 1, 2);

    const VkImageBlit blit = {
        last, {{FAR, FAR}, {FAR + 1, FAR + 1, 1}}, last, {{FAR, FAR + 1}, {FAR + 1, SIDE, 1}}};
    vkCmdBlitImage(gpu.commands, image.handle, VK_IMAGE_LAYOUT_GENERAL, image.handle, VK_IMAGE_LAYOUT_GENERAL,
                   1, &blit, VK_FILTER_NEAREST);
    barrier();

    VkRenderingAttachmentInfo target = {VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO, .imageView = image.view,
                                        VK_IMAGE_LAYOUT_GENERAL, .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                        .clearValue.color.uint32 = {6}};
    vkCmdBeginRendering(gpu.commands, &(VkRenderingInfo){VK_STRUCTURE_TYPE_RENDERING_INFO,
                                                         .renderArea = {{FAR + 1, FAR + 1}, {1, 1}}, LAYERS,
                                                         .colorAttachmentCount = 1, &target});
    end_rendering();
    vkCmdCopyImageToBuffer(gpu.commands, image.handle, VK_IMAGE_LAYOUT_GENERAL, texels.handle, 1, &corner);
    submit();
    assert_words(rows[0], 5, 12);
    assert_words(rows[1], 5, 6);
}
