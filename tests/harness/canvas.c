#include "canvas.h"

#include <math.h>

Canvas canvas;

const char canvas_functions[] = R"(
    layout(push_constant) uniform Canvas { vec2 canvas_size; };
    vec4 place(vec3 pixel) { return vec4(pixel.xy / canvas_size * 2 - 1, pixel.z, 1); })";

static const char default_vertex_shader[] = R"(
    layout(location = 0) in vec4 vertex;
    layout(location = 1) in float w;
    layout(location = 0) out float value;
    void main()
    {
        gl_Position = place(vertex.xyz) * (w == 0 ? 1 : w);
        gl_PointSize = vertex.w;
        value = vertex.w;
    })";

static const char default_fragment_shader[] = R"(
    layout(location = 0) in float value;
    layout(location = 0) out vec4 color;
    void main() { color = vec4(value); })";

Vertices rectangle(float left, float top, float right, float bottom, float z, float value)
{
    static const uint8_t corners[] = {0, 1, 2, 2, 1, 3};
    Vertex *at = scratch(COUNT_OF(corners) * sizeof *at);
    for (size_t i = 0; i < COUNT_OF(corners); i++)
        at[i] = (Vertex){corners[i] & 1 ? right : left, corners[i] & 2 ? bottom : top, z, value};
    return (Vertices){at, COUNT_OF(corners)};
}

void harness_open_canvas(const CanvasOptions *options)
{
    ImageOptions image = {options->format ? options->format : VK_FORMAT_R32_SFLOAT, options->width,
                          options->height, .layers = options->layers};
    canvas = (Canvas){*options};
    if (options->samples > 1)
        canvas.resolved = kit_image(&image);
    image.samples = options->samples;
    if (options->samples > 1)
        image.usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_SAMPLED_BIT |
                      VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
    canvas.color = kit_image(&image);
    image.format = options->depth_format;
    image.usage = 0;
    if (image.format)
        canvas.depth = kit_image(&image);
    begin_rendering(.colors[0] = {canvas.color, canvas.resolved, options->clear},
                    .depth_stencil = {canvas.depth, .clear = options->clear_depth});
}

void *close_canvas(void)
{
    end_rendering();
    return read_image(canvas.resolved.handle ? canvas.resolved : canvas.color);
}

Pipeline harness_use_pipeline(GraphicsOptions options)
{
    if (!options.vertex && !options.mesh)
        options.vertex = text("%s%s", canvas_functions, default_vertex_shader);
    if (!options.fragment && !options.rasterization.rasterizerDiscardEnable)
        options.fragment = default_fragment_shader;
    options.vertex_stride = sizeof(Vertex);
    options.attributes[0].format = VK_FORMAT_R32G32B32A32_SFLOAT;
    options.attributes[1].format = VK_FORMAT_R32_SFLOAT;
    options.attributes[1].offset = offsetof(Vertex, w);
    options.multisample.rasterizationSamples = canvas.options.samples;
    options.colors[0] = canvas.color.format;
    options.depth_format = canvas.depth.aspects & VK_IMAGE_ASPECT_DEPTH_BIT ? canvas.depth.format : 0;
    options.stencil_format = canvas.depth.aspects & VK_IMAGE_ASPECT_STENCIL_BIT ? canvas.depth.format : 0;
    Pipeline pipeline = kit_graphics_pipeline(&options);
    bind_pipeline(pipeline);
    push_constants(pipeline, (float[]){(float)canvas.color.width, (float)canvas.color.height},
                   2 * sizeof(float));
    return pipeline;
}

void bind_vertices(Vertices vertices)
{
    Buffer buffer = make_buffer(.size = vertices.count * sizeof(Vertex), .data = vertices.at);
    vkCmdBindVertexBuffers(gpu.commands, 0, 1, &buffer.handle, &(VkDeviceSize){0});
}

void harness_draw(Vertices vertices, GraphicsOptions options)
{
    harness_use_pipeline(options);
    bind_vertices(vertices);
    vkCmdDraw(gpu.commands, vertices.count, 1, 0, 0);
}

void harness_assert_picture(const char *expected, const char *file, int line)
{
    const float *pixels = close_canvas();
    uint32_t width = canvas.color.width, rows = canvas.color.height * canvas.color.layers;
    char *got = scratch(width * rows + 1);
    for (uint32_t i = 0; i < width * rows; i++) {
        float whole = roundf(pixels[i]);
        got[i] =
            whole >= 0 && whole <= 9 && fabsf(pixels[i] - whole) < 1e-4F ? ".123456789"[(int)whole] : '?';
    }
    if (strcmp(got, expected) == 0)
        return;
    for (uint32_t row = 0; row < rows; row++)
        print_error("%.*s\n", (int)width, got + row * width);
    fail_msg("%s:%d: the picture is as above", file, line);
}

void harness_assert_filled(float value, const char *file, int line)
{
    const float *pixels = close_canvas();
    uint32_t width = canvas.color.width;
    for (uint32_t i = 0; i < width * canvas.color.height; i++)
        if (!(fabsf(pixels[i] - value) < 1e-4F))
            fail_msg("%s:%d: pixel %u, %u is %g, not %g", file, line, i % width, i / width, pixels[i], value);
}
