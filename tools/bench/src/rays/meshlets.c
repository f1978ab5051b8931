/* The landscape in meshlets, which a task shader culls by the frustum and by their cones of normals. */
#include "harness/job.h"
#include "harness/pipeline.h"
#include "reference.h"
#include "tracing.h"

#define MESH_STAGES (VK_SHADER_STAGE_TASK_BIT_EXT | VK_SHADER_STAGE_MESH_BIT_EXT)

enum { SIDE = 7, VERTICES = (SIDE + 1) * (SIDE + 1), TRIANGLES = 2 * SIDE * SIDE, MESHLETS_IN_TASK = 32 };

/* These three are laid out as in shaders/meshlets.glsl. */
typedef struct {
    Vec4 ball, cone; /* centre and radius; axis and the sine of the half angle */
} MeshletBounds;

typedef struct {
    Vec4 vertices[VERTICES];
    uint32_t triangles[TRIANGLES], padding[2]; /* a byte for each corner */
} Meshlet;

typedef struct {
    Mat4 to_view;
    float focal[2], depth[2]; /* the projection */
    float size;
    uint32_t first, count;
} Draw;

static Meshlet meshlet_at(const Shape *shape, uint32_t column, uint32_t row)
{
    Meshlet meshlet = {0};
    for (uint32_t i = 0; i < VERTICES; i++) {
        uint32_t vertex = (row + i / (SIDE + 1)) * (shape->columns + 1) + column + i % (SIDE + 1);
        meshlet.vertices[i] = with_w(shape->vertices[vertex], 1);
    }
    for (uint32_t i = 0; i < TRIANGLES; i++) {
        uint32_t low = i / 2 + i / 2 / SIDE, high = low + SIDE + 1;
        meshlet.triangles[i] = (i % 2 ? high : low) | (low + 1) << 8 | (high + i % 2) << 16;
    }
    return meshlet;
}

static MeshletBounds bounds_of(const Meshlet *meshlet)
{
    Vec3 centre = {0}, axis = {0}, normals[TRIANGLES];
    for (uint32_t i = 0; i < VERTICES; i++)
        centre = add(centre, times(xyz(meshlet->vertices[i]), 1.0f / VERTICES));
    for (uint32_t i = 0; i < TRIANGLES; i++) {
        Vec3 corners[3];
        for (int k = 0; k < 3; k++)
            corners[k] = xyz(meshlet->vertices[meshlet->triangles[i] >> 8 * k & 0xff]);
        normals[i] = normalize(cross(subtract(corners[1], corners[0]), subtract(corners[2], corners[0])));
        axis = add(axis, normals[i]);
    }
    axis = normalize(axis);
    float radius = 0, cosine = 1;
    for (uint32_t i = 0; i < VERTICES; i++)
        radius = fmaxf(radius, length(subtract(xyz(meshlet->vertices[i]), centre)));
    for (uint32_t i = 0; i < TRIANGLES; i++)
        cosine = fminf(cosine, dot(axis, normals[i]));
    return (MeshletBounds){with_w(centre, radius), with_w(axis, cosine > 0 ? sqrtf(1 - cosine * cosine) : 1)};
}

/* Shape i gets the meshlets from starts[i] up to starts[i + 1]. */
static void split(const Landscape *landscape, uint32_t starts[SHAPES + 1], Buffer *meshlets, Buffer *bounds)
{
    starts[0] = 0;
    for (uint32_t i = 0; i < SHAPES; i++)
        starts[i + 1] = starts[i] + landscape->shapes[i].triangle_count / TRIANGLES;
    *meshlets = buffer_create(starts[SHAPES] * sizeof(Meshlet), VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    *bounds = buffer_create(starts[SHAPES] * sizeof(MeshletBounds), VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    Meshlet *meshlet = meshlets->data;
    MeshletBounds *bound = bounds->data;
    for (const Shape *shape = landscape->shapes; shape < landscape->shapes + SHAPES; shape++) {
        for (uint32_t row = 0; row < shape->rows; row += SIDE) {
            for (uint32_t column = 0; column < shape->columns; column += SIDE) {
                *meshlet = meshlet_at(shape, column, row);
                *bound++ = bounds_of(meshlet++);
            }
        }
    }
}

void run_meshlets(void)
{
    const VkExtent2D extent = {1280, 720};
    Landscape *landscape =
        landscape_create((Detail){scaled_side(16 * SIDE, 2, SIDE), scaled_side(8 * SIDE, 2, SIDE)});
    uint32_t starts[SHAPES + 1];
    Buffer meshlets, bounds;
    split(landscape, starts, &meshlets, &bounds);

    Image distances = image_create(VK_FORMAT_R32_SFLOAT, extent, 1, VK_SAMPLE_COUNT_1_BIT,
                                   VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                                       VK_IMAGE_USAGE_TRANSFER_DST_BIT);
    Image depth = depth_create(extent, VK_SAMPLE_COUNT_1_BIT);
    Binding bindings[] = {bind_storage(&bounds), bind_storage(&meshlets)};
    Layout layout = layout_create(MESH_STAGES, bindings, COUNT(bindings), sizeof(Draw));
    VkPipeline pipeline = graphics_pipeline_create(&(GraphicsState){.layout = &layout,
                                                                    .task = spirv_load("meshlets.task"),
                                                                    .mesh = spirv_load("meshlets.mesh"),
                                                                    .fragment = spirv_load("meshlets.frag"),
                                                                    .cull = VK_CULL_MODE_BACK_BIT,
                                                                    .depth_test = true,
                                                                    .color = {distances.format},
                                                                    .depth = DEPTH32});

    VkCommandBuffer commands = job_begin();
    rendering_begin(commands, &(Targets){.color = {&distances}, .depth = &depth, .background = {NO_HIT}});
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
    set_bind(commands, &layout, set_create(&layout, bindings, COUNT(bindings)));
    Mat4 lens = mat4_perspective(CAMERA_ANGLE, (float)extent.width / extent.height, 0.5f, 100);
    for (const Placement *at = landscape->placements; at < landscape->placements + PLACEMENTS; at++) {
        Draw draw = {.to_view = mat4_product(camera_view(), at->matrix),
                     .focal = {lens.column[0][0], lens.column[1][1]},
                     .depth = {lens.column[2][2], lens.column[3][2]},
                     .size = at->size,
                     .first = starts[at->shape],
                     .count = starts[at->shape + 1] - starts[at->shape]};
        push_constants(commands, &layout, &draw);
        uint32_t tasks = (draw.count + MESHLETS_IN_TASK - 1) / MESHLETS_IN_TASK;
        DEVICE_FUNCTION(vkCmdDrawMeshTasksEXT)(commands, tasks, 1, 1);
    }
    vkCmdEndRendering(commands);
    job_measure((Job){.commands = commands, .picture = &distances});

    Buffer pixels = image_download(&distances, USE_COLOR_TARGET);
    check_distances(landscape, pixels.data, extent.width, extent.height);
    report_bytes(pixels.data, pixels.size);
    landscape_destroy(landscape);
}
