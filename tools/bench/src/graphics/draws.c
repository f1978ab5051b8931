/* Many tiny draws, each with its own descriptor set. Each fills a cell of a grid, so none can go missing
 * unseen. Scale adds cells of the same size. */
#include "harness/job.h"
#include "harness/world.h"
#include "workloads.h"

typedef struct {
    Mat4 transform;
    Vec4 color;
} DrawUniforms;

typedef struct {
    Image picture;
    Mesh quad;
    Layout layout;
    VkPipeline pipeline;
    VkDescriptorSet *sets;
    uint32_t count;
} Draws;

static DrawUniforms cell_uniforms(uint32_t index, uint32_t columns, uint32_t rows, Random *random)
{
    uint32_t column = index % columns, row = index / columns;
    float x = (column + 0.5f) * 2 / columns - 1, y = (row + 0.5f) * 2 / rows - 1;
    float wave = sinf(9 * hypotf(x * 1.8f, y)), angle = wave + 3 * x;
    float c = 0.72f * cosf(angle), s = 0.72f * sinf(angle);
    Vec3 color = add((Vec3){0.6f + 0.2f * wave, 0.6f + 0.2f * x, 0.6f - 0.2f * wave},
                     random_vec3(random, -0.2f, 0.2f));
    /* The quad lies in the xz plane. */
    return (DrawUniforms){
        {{{c / columns, s / rows, 0, 0}, {0, 0, 1, 0}, {-s / columns, c / rows, 0, 0}, {x, y, 0.5f, 1}}},
        with_w(color, 1)};
}

static void record(VkCommandBuffer commands, const void *state)
{
    const Draws *draws = state;
    rendering_begin(commands, &(Targets){.color = {&draws->picture}, .background = {0.04f, 0.04f, 0.06f, 1}});
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, draws->pipeline);
    mesh_bind(commands, &draws->quad);
    for (uint32_t i = 0; i < draws->count; i++) {
        set_bind(commands, &draws->layout, draws->sets[i]);
        vkCmdDrawIndexed(commands, draws->quad.index_count, 1, 0, 0, 0);
    }
    vkCmdEndRendering(commands);
}

static void run_draws(bool inline_blocks)
{
    uint32_t columns = scaled_side(200, 2, 1), rows = scaled_side(100, 2, 1);
    Draws draws = {.count = columns * rows};
    draws.picture = picture_create(scaled_extent(1920, 1080), VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
    draws.quad = mesh_create(surface_plane, 1, 1);

    Random random = {6};
    DrawUniforms *uniforms = allocate(draws.count, sizeof *uniforms);
    for (uint32_t i = 0; i < draws.count; i++)
        uniforms[i] = cell_uniforms(i, columns, rows, &random);
    draws.sets = block_sets_create(VK_SHADER_STAGE_VERTEX_BIT, inline_blocks, uniforms, sizeof *uniforms,
                                   draws.count, &draws.layout);
    free(uniforms);
    draws.pipeline = graphics_pipeline_create(&(GraphicsState){.layout = &draws.layout,
                                                               .vertex = spirv_load("draws.vert"),
                                                               .fragment = spirv_load("draws.frag"),
                                                               .attributes = 1,
                                                               .color = {RGBA8}});

    job_measure_frame((Job){.record = record, .state = &draws, .picture = &draws.picture});
    free(draws.sets);
}

void run_draws_inline(void)
{
    run_draws(true);
}

void run_draws_ubo(void)
{
    run_draws(false);
}
