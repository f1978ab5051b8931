#include "shapes.h"

#include "images.h"

/* Positions are on the coarsest grid that Vulkan allows, and need no clipping, so that all drivers cover the
 * same pixels, and colours are whole 8-bit levels. The normal holds the colour, and `uv` the alpha and the
 * point size. */
static Vertex vertex_at(float x, float y, float z, float size, Random *random)
{
    x = fminf(fmaxf(x, 0), CANVAS.width);
    y = fminf(fmaxf(y, 0), CANVAS.height);
    uint32_t color = random_bits(random);
    return (Vertex){{roundf(x * 16) / 8 / CANVAS.width - 1, roundf(y * 16) / 8 / CANVAS.height - 1, z},
                    {(color & 255) / 255.0f, (color >> 8 & 255) / 255.0f, (color >> 16 & 255) / 255.0f},
                    {(32 + (color >> 25)) / 255.0f, size}};
}

Buffer shapes_create(uint32_t groups, uint32_t corners, float radius)
{
    Buffer shapes = buffer_create(sizeof(Vertex) * groups * corners, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    Vertex *vertex = shapes.data;
    Random random = {1};
    for (uint32_t group = 0; group < groups; group++) {
        Vec3 centre = random_vec3(&random, 0.02f, 0.98f);
        float turn = random_between(&random, 0, 2 * PI);
        for (uint32_t corner = 0; corner < corners; corner++) {
            float angle = turn + 2 * PI * corner / corners;
            *vertex++ = vertex_at(centre.x * CANVAS.width + radius * cosf(angle),
                                  centre.y * CANVAS.height + radius * sinf(angle),
                                  centre.z + 0.019f * sinf(angle), 2 * radius, &random);
        }
    }
    return shapes;
}

Buffer shapes_create_large(void)
{
    return shapes_create(128, 3, 120);
}

Buffer shapes_create_strip(uint32_t side)
{
    uint32_t columns = CANVAS.width / side + 1, rows = CANVAS.height / side;
    Buffer shapes = buffer_create(sizeof(Vertex) * 2 * columns * rows, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    Vertex *vertex = shapes.data;
    Random random = {1};
    for (uint32_t row = 0; row < rows; row++)
        for (uint32_t i = 0; i < 2 * columns; i++) {
            uint32_t column = row % 2 ? columns - 1 - i / 2 : i / 2;
            *vertex++ = vertex_at(column * side, (row + i % 2) * side, 0.5f, 1, &random);
        }
    return shapes;
}

GraphicsState shapes_state(const Layout *layout, Placing placing, Shading shading)
{
    static Layout empty;
    if (!layout && !empty.pipeline)
        empty = layout_create(GRAPHICS_STAGES, NULL, 0, 0);
    return (GraphicsState){.layout = layout ? layout : &empty,
                           .vertex = spirv_load_variant("sweep_shapes.vert", placing),
                           .fragment = spirv_load_variant("sweep_shapes.frag", shading),
                           .attributes = 3,
                           .color = {RGBA8}};
}

uint32_t shapes_bind(VkCommandBuffer commands, const GraphicsState *state, const Buffer *shapes)
{
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, graphics_pipeline_create(state));
    vkCmdBindVertexBuffers(commands, 0, 1, &shapes->handle, &(VkDeviceSize){0});
    return (uint32_t)(shapes->size / sizeof(Vertex));
}

void shapes_render(VkCommandBuffer commands, const GraphicsState *state, const Buffer *shapes,
                   const Targets *targets)
{
    rendering_begin(commands, targets);
    vkCmdDraw(commands, shapes_bind(commands, state, shapes), 1, 0, 0);
    vkCmdEndRendering(commands);
}
