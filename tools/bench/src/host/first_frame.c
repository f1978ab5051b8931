/* From nothing to a textured triangle in host memory. Scale has no effect. */
#include "harness/pipeline.h"
#include "harness/texture.h"
#include "workloads.h"

enum { SIDE = 256, TEXTURE_SIDE = 16 };

/* In pixels. A corner's texture coordinate is its position as a fraction of the picture. */
static const float corners[3][2] = {{128, 16}, {16, 240}, {240, 208}};

static Vec4 pattern_checks(float u, float v, uint32_t seed)
{
    bool light = ((uint32_t)(u * 8) + (uint32_t)(v * 8) + seed) % 2;
    return light ? (Vec4){1, 0.9f, v, 1} : (Vec4){u, 0.3f, 0.6f, 1};
}

/* Distance to the nearest edge's line: positive inside the triangle. */
static float inside_by(float x, float y)
{
    float nearest = INFINITY;
    for (int i = 0; i < 3; i++) {
        const float *a = corners[i], *b = corners[(i + 1) % 3];
        float dx = b[0] - a[0], dy = b[1] - a[1];
        nearest = fminf(nearest, (dy * (x - a[0]) - dx * (y - a[1])) / hypotf(dx, dy));
    }
    return nearest;
}

/* The triangle stays clear of the texture's border, so addressing plays no part. */
static float bilinear(const uint8_t *channel, float x, float y)
{
    float s = x * TEXTURE_SIDE / SIDE - 0.5f, t = y * TEXTURE_SIDE / SIDE - 0.5f;
    int column = (int)s, row = (int)t;
    const uint8_t *upper = channel + 4 * (row * TEXTURE_SIDE + column), *lower = upper + 4 * TEXTURE_SIDE;
    return mix(mix(upper[0], upper[4], s - column), mix(lower[0], lower[4], s - column), t - row);
}

static void check(const uint8_t *got)
{
    uint8_t texels[TEXTURE_SIDE * TEXTURE_SIDE * 4];
    paint(texels, (VkExtent2D){TEXTURE_SIDE, TEXTURE_SIDE}, pattern_checks, 0);
    for (size_t i = 0; i < SIDE * SIDE * 4; i++) {
        size_t column = i / 4 % SIDE, row = i / 4 / SIDE;
        float x = column + 0.5f, y = row + 0.5f, margin = inside_by(x, y);
        if (margin > 0.1f)
            expect_near("byte", i, got[i], bilinear(texels + i % 4, x, y), 3);
        else if (margin < -0.1f)
            expect_near("byte", i, got[i], i % 4 == 3 ? 255 : 0, 0);
    }
}

void run_first_frame(void)
{
    const Spirv *vertex = spirv_load("first_frame.vert"), *fragment = spirv_load("first_frame.frag");
    Vertex vertices[3] = {0};
    for (int i = 0; i < 3; i++)
        vertices[i].position = (Vec3){corners[i][0] * 2 / SIDE - 1, corners[i][1] * 2 / SIDE - 1, 0};

    stopwatch_start();
    gpu_open();
    Image picture = picture_create((VkExtent2D){SIDE, SIDE}, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
    Image texture = texture_create(RGBA8, TEXTURE_SIDE, false, pattern_checks, 0);
    Buffer triangle = buffer_from(vertices, sizeof vertices, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    Binding binding = bind_texture(&texture, sampler_create(VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE, false));
    Layout layout = layout_create(VK_SHADER_STAGE_FRAGMENT_BIT, &binding, 1, 0);
    VkDescriptorSet set = set_create(&layout, &binding, 1);
    VkPipeline pipeline = graphics_pipeline_create(&(GraphicsState){
        .layout = &layout, .vertex = vertex, .fragment = fragment, .attributes = 1, .color = {RGBA8}});

    VkCommandBuffer commands = once_begin();
    rendering_begin(commands, &(Targets){.color = {&picture}, .background = {0, 0, 0, 1}});
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
    set_bind(commands, &layout, set);
    vkCmdBindVertexBuffers(commands, 0, 1, &triangle.handle, &(VkDeviceSize){0});
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdEndRendering(commands);
    once_finish(commands);
    Buffer pixels = image_download(&picture, USE_COLOR_TARGET);
    stopwatch_stop();

    check(pixels.data);
    report_picture(pixels.data, SIDE, SIDE);
}
