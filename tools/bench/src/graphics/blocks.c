/* Many small draws, each with its own block of constants that the fragment shader reads. The three ways to
 * supply a block give the same picture. Scale adds cells of the same size. */
#include "harness/job.h"
#include "harness/world.h"
#include "workloads.h"

typedef enum { FROM_INLINE_BLOCK, FROM_UNIFORM_BUFFER, FROM_PUSH_CONSTANTS } Source;

enum { CORNERS = 4, PALETTE_SIZE = 8 };

/* See shaders/blocks.frag. */
typedef struct {
    Vec4 paper, tint, disc, ramp, light;
    Vec4 palette[PALETTE_SIZE];
} Block;

typedef struct {
    Image picture;
    Buffer vertices;
    Layout layout;
    VkPipeline pipeline;
    Block *blocks;
    VkDescriptorSet *sets; /* absent for push constants */
    uint32_t count;
} Cells;

static Block random_block(Random *random)
{
    Block block;
    block.paper = with_w(random_vec3(random, 0.1f, 0.4f), 1);
    block.tint = with_w(random_vec3(random, 0.7f, 1), 1);
    block.disc = with_w(random_vec3(random, 0.4f, 0.6f), 0.15f);
    block.ramp = with_w(random_vec3(random, 0.1f, 0.4f), 0.3f);
    block.light = with_w(random_vec3(random, -0.4f, 0.4f), 0.9f);
    for (size_t i = 0; i < PALETTE_SIZE; i++)
        block.palette[i] = with_w(random_vec3(random, 0.2f, 1), 1);
    return block;
}

static Buffer grid_create(uint32_t columns, uint32_t rows)
{
    Buffer buffer =
        buffer_create(sizeof(Vertex) * CORNERS * columns * rows, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    Vertex *vertex = buffer.data;
    for (uint32_t row = 0; row < rows; row++) {
        for (uint32_t column = 0; column < columns; column++) {
            for (uint32_t corner = 0; corner < CORNERS; corner++) {
                float u = corner & 1, v = corner >> 1;
                *vertex++ =
                    (Vertex){.position = {(column + u) * 2 / columns - 1, (row + v) * 2 / rows - 1, 0}};
            }
        }
    }
    return buffer;
}

static void supply_by_pushing(Cells *cells)
{
    if (sizeof(Block) > gpu.limits.maxPushConstantsSize)
        fail("a block needs %zu bytes of push constants; the device has %u", sizeof(Block),
             gpu.limits.maxPushConstantsSize);
    cells->layout = layout_create(VK_SHADER_STAGE_FRAGMENT_BIT, NULL, 0, sizeof(Block));
}

static void record(VkCommandBuffer commands, const void *state)
{
    const Cells *cells = state;
    rendering_begin(commands, &(Targets){.color = {&cells->picture}});
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, cells->pipeline);
    vkCmdBindVertexBuffers(commands, 0, 1, &cells->vertices.handle, &(VkDeviceSize){0});
    for (uint32_t i = 0; i < cells->count; i++) {
        if (cells->sets)
            set_bind(commands, &cells->layout, cells->sets[i]);
        else
            push_constants(commands, &cells->layout, &cells->blocks[i]);
        vkCmdDraw(commands, CORNERS, 1, i * CORNERS, 0);
    }
    vkCmdEndRendering(commands);
}

static void run_blocks(Source source)
{
    uint32_t columns = scaled_side(96, 2, 1), rows = scaled_side(54, 2, 1);
    Cells cells = {.count = columns * rows, .vertices = grid_create(columns, rows)};
    cells.picture = picture_create(scaled_extent(1920, 1080), VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);

    Random random = {14};
    cells.blocks = allocate(cells.count, sizeof *cells.blocks);
    for (uint32_t i = 0; i < cells.count; i++)
        cells.blocks[i] = random_block(&random);

    bool pushed = source == FROM_PUSH_CONSTANTS;
    if (pushed)
        supply_by_pushing(&cells);
    else
        cells.sets = block_sets_create(VK_SHADER_STAGE_FRAGMENT_BIT, source == FROM_INLINE_BLOCK,
                                       cells.blocks, sizeof(Block), cells.count, &cells.layout);
    cells.pipeline = graphics_pipeline_create(&(GraphicsState){
        .layout = &cells.layout,
        .vertex = spirv_load("blocks.vert"),
        .fragment = spirv_load_variant("blocks.frag", pushed),
        .attributes = 1,
        .strip = true,
        .color = {RGBA8},
    });

    job_measure_frame((Job){.record = record, .state = &cells, .picture = &cells.picture});
    free(cells.sets);
    free(cells.blocks);
}

void run_blocks_inline(void)
{
    run_blocks(FROM_INLINE_BLOCK);
}

void run_blocks_ubo(void)
{
    run_blocks(FROM_UNIFORM_BUFFER);
}

void run_blocks_push(void)
{
    run_blocks(FROM_PUSH_CONSTANTS);
}
