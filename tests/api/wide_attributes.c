/* Vertex attributes with 64-bit channels. */
#include "harness.h"

enum { VERTICES = 37, OFFSET = 8, STRIDE = 56, STRIDE_VALUES = STRIDE / sizeof(uint64_t), MAX_CHANNELS = 4 };

/* Draws points, whose vertex shader has `inputs` and stores `values`. Returns MAX_CHANNELS for each vertex.
 */
static const uint64_t *fetch(GraphicsOptions options, const char *inputs, const char *values, Buffer vertices)
{
    Buffer seen = make_buffer(.size = sizeof(uint64_t) * VERTICES * MAX_CHANNELS);
    Set set = make_set(storage_buffer(seen));
    options.vertex = text(R"(
        layout(binding = 0) buffer Seen { u64vec4 seen[]; };
        %s
        void main() { seen[gl_VertexIndex] = u64vec4(%s); gl_PointSize = 1; })",
                          inputs, values);
    options.sets[0] = set.layout;
    options.vertex_stride = STRIDE;
    options.points = true;
    options.rasterization.rasterizerDiscardEnable = true;
    options.colors[0] = VK_FORMAT_R8G8B8A8_UNORM;
    Pipeline pipeline = kit_graphics_pipeline(&options);
    bind_pipeline(pipeline);
    bind_set(pipeline, 0, set.handle);
    vkCmdBindVertexBuffers(gpu.commands, 0, 1, &vertices.handle, &(VkDeviceSize){0});
    begin_rendering(.colors[0].image = make_image(.width = 1, .height = 1));
    vkCmdDraw(gpu.commands, VERTICES, 1, 0, 0);
    end_rendering();
    submit();
    return seen.data;
}

static Buffer make_vertices(VkDeviceSize size)
{
    Buffer vertices = make_buffer(.size = size);
    uint64_t seed = size;
    for (size_t word = 0; word < size / sizeof(uint32_t); word++)
        ((uint32_t *)vertices.data)[word] = random_bits(&seed);
    return vertices;
}

TEST(every_format_arrives_whole_or_as_zeros)
{
    static const char *const scalars[] = {"uint64_t", "int64_t", "double"};
    static const char *const vectors[] = {"u64vec", "i64vec", "dvec"};
    static const char *const padding[] = {", 0, 0, 0", ", 0, 0", ", 0", ""};
    for (VkFormat format = VK_FORMAT_R64_UINT; format <= VK_FORMAT_R64G64B64A64_SFLOAT; format++) {
        VkFormatProperties properties;
        vkGetPhysicalDeviceFormatProperties(gpu.physical_device, format, &properties);
        assert_true(properties.bufferFeatures & VK_FORMAT_FEATURE_VERTEX_BUFFER_BIT);
        if (format > VK_FORMAT_R64_SINT) /* those two are also for atomics */
            assert_words(&properties, 0, 0, VK_FORMAT_FEATURE_VERTEX_BUFFER_BIT);

        uint32_t type = (format - VK_FORMAT_R64_UINT) % 3, channels = 1 + (format - VK_FORMAT_R64_UINT) / 3;
        /* The last vertex lacks its last word. */
        Buffer vertices = make_vertices((VERTICES - 1) * STRIDE + OFFSET + channels * sizeof(uint64_t) - 4);
        const uint64_t *seen = fetch(
            (GraphicsOptions){.attributes[2] = {format, OFFSET}},
            text("layout(location = 2) in %s given;",
                 channels > 1 ? text("%s%u", vectors[type], channels) : scalars[type]),
            text("%s(given)%s", type == 2 ? "doubleBitsToUint64" : "", padding[channels - 1]), vertices);
        const uint64_t *given = (const uint64_t *)vertices.data + OFFSET / sizeof *given;
        for (uint32_t vertex = 0; vertex < VERTICES; vertex++)
            for (uint32_t channel = 0; channel < channels; channel++)
                assert_int_equal(seen[vertex * MAX_CHANNELS + channel],
                                 vertex + 1 < VERTICES ? given[vertex * STRIDE_VALUES + channel] : 0);
    }
}

TEST(variables_share_an_attribute_beside_a_narrow_one)
{
    /* The layer does not know that an attribute can fill two locations. */
    tolerate("InputNotProduced");
    Buffer vertices = make_vertices(VERTICES * STRIDE);
    const uint64_t *seen =
        fetch((GraphicsOptions){.attributes = {{VK_FORMAT_R64G64B64A64_UINT}, {0}, {VK_FORMAT_R16_UINT, 32}}},
              R"(layout(location = 0, component = 2) in uint64_t second;
                 layout(location = 1) in u64vec2 rest;
                 layout(location = 2) in uint narrow;)",
              "second, rest, narrow", vertices);
    for (uint32_t vertex = 0; vertex < VERTICES; vertex++) {
        const uint64_t *given = (const uint64_t *)vertices.data + vertex * STRIDE_VALUES;
        assert_memory_equal(&seen[vertex * MAX_CHANNELS], &given[1], 3 * sizeof *given);
        assert_int_equal(seen[vertex * MAX_CHANNELS + 3], given[4] & UINT16_MAX);
    }
}
