/* Rows that draw many small primitives of each kind. */
#include "images.h"
#include "rows.h"
#include "shapes.h"

enum { LAYERS = 32, CAPTURED_BYTES = 2 * sizeof(Vec4) };

typedef struct {
    const char *name;
    VkPrimitiveTopology topology;
    uint32_t groups, corners; /* no groups: one strip over the canvas */
    float radius;
    Placing placing;
    uint32_t instances, draws; /* the draws share out the groups */
} Primitives;

static const Primitives primitives[] = {
    {"points", VK_PRIMITIVE_TOPOLOGY_POINT_LIST, 60000, 1, 0.5f, PLACE_PLAIN, 1, 1},
    {"sprites", VK_PRIMITIVE_TOPOLOGY_POINT_LIST, 15000, 1, 4, PLACE_PLAIN, 1, 1},
    {"lines", VK_PRIMITIVE_TOPOLOGY_LINE_LIST, 10000, 2, 15, PLACE_PLAIN, 1, 1},
    {"line_strips", VK_PRIMITIVE_TOPOLOGY_LINE_STRIP, 200, 100, 80, PLACE_PLAIN, 1, 200},
    {"triangle_strip", VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP, 0, 0, 2, PLACE_PLAIN, 1, 1},
    {"fans", VK_PRIMITIVE_TOPOLOGY_TRIANGLE_FAN, 1000, 16, 16, PLACE_PLAIN, 1, 1000},
    {"instanced", VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP, 100, 4, 3, PLACE_INSTANCED, 200, 100},
    {"layered", VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST, 600, 3, 24, PLACE_LAYERED, LAYERS, 1},
};

static Image target_for(Placing placing)
{
    if (placing != PLACE_LAYERED)
        return picture_create(CANVAS, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
    VkImageCreateInfo info = {.imageType = VK_IMAGE_TYPE_2D,
                              .format = RGBA8,
                              .extent = {CANVAS.width / 4, CANVAS.height / 4},
                              .arrayLayers = LAYERS,
                              .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | COPYABLE};
    return image_from(info, VK_IMAGE_VIEW_TYPE_2D_ARRAY, (VkComponentMapping){0});
}

static void run(const Primitives *row)
{
    Image target = target_for(row->placing);
    Buffer shapes = row->groups ? shapes_create(row->groups, row->corners, row->radius)
                                : shapes_create_strip((uint32_t)(2 * row->radius));
    GraphicsState state = shapes_state(NULL, row->placing, SHADE_SMOOTH);
    state.topology = &row->topology;

    VkCommandBuffer commands = job_begin();
    rendering_begin(commands, &(Targets){.color = {&target}});
    uint32_t vertices = shapes_bind(commands, &state, &shapes) / row->draws;
    for (uint32_t draw = 0; draw < row->draws; draw++)
        vkCmdDraw(commands, vertices, row->instances, draw * vertices, 0);
    vkCmdEndRendering(commands);
    measure_image(commands, RGBA8_UNORM, &target, USE_COLOR_TARGET);
}

static void run_feedback(void)
{
    const uint32_t triangles = 50000;
    Image picture = picture_create((VkExtent2D){16, 16}, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
    Buffer shapes = shapes_create(triangles, 3, 2);
    Buffer captured =
        buffer_create(triangles * 3 * CAPTURED_BYTES, VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT);
    GraphicsState state = shapes_state(NULL, PLACE_CAPTURED, SHADE_SMOOTH);
    state.fragment = NULL;
    state.rasterizer_discard = true;

    VkCommandBuffer commands = job_begin();
    rendering_begin(commands, &(Targets){.color = {&picture}});
    uint32_t vertices = shapes_bind(commands, &state, &shapes);
    DEVICE_FUNCTION(vkCmdBindTransformFeedbackBuffersEXT)(commands, 0, 1, &captured.handle,
                                                          &(VkDeviceSize){0}, &captured.size);
    DEVICE_FUNCTION(vkCmdBeginTransformFeedbackEXT)(commands, 0, 0, NULL, NULL);
    vkCmdDraw(commands, vertices, 1, 0, 0);
    DEVICE_FUNCTION(vkCmdEndTransformFeedbackEXT)(commands, 0, 0, NULL, NULL);
    vkCmdEndRendering(commands);
    measure_buffer(commands, &captured, USE_FEEDBACK);
}

void primitive_rows(void)
{
    for (const Primitives *row = primitives; row < primitives + COUNT(primitives); row++)
        if (row_wanted(CLOSE, "draw_%s", row->name))
            run(row);
    if (row_wanted(SAME_BITS, "draw_feedback"))
        run_feedback();
}
