/* Merges a pipeline's state with what commands have set, into the snapshots that draws point to. */
#include "dynamic_state.h"

#include "command_buffer.h"
#include "pipeline.h"

#define FIELD(state, member) \
    {VK_DYNAMIC_STATE_##state, offsetof(GraphicsState, member), sizeof(((GraphicsState *)NULL)->member)}

static const struct {
    VkDynamicState state;
    uint16_t offset, size;
} fields[] = {
    FIELD(PRIMITIVE_TOPOLOGY, assembly.topology),
    FIELD(PRIMITIVE_RESTART_ENABLE, assembly.primitive_restart),
    FIELD(PATCH_CONTROL_POINTS_EXT, assembly.patch_control_points),
    FIELD(RASTERIZER_DISCARD_ENABLE, rasterization.discard),
    FIELD(CULL_MODE, rasterization.cull_mode),
    FIELD(FRONT_FACE, rasterization.front_face),
    FIELD(LINE_WIDTH, rasterization.line_width),
    FIELD(DEPTH_BIAS_ENABLE, rasterization.depth_bias),
    FIELD(DEPTH_BIAS, rasterization.bias_constant),
    FIELD(DEPTH_BIAS, rasterization.bias_clamp),
    FIELD(DEPTH_BIAS, rasterization.bias_slope),
    FIELD(DEPTH_TEST_ENABLE, depth_stencil.depth_test),
    FIELD(DEPTH_WRITE_ENABLE, depth_stencil.depth_write),
    FIELD(DEPTH_COMPARE_OP, depth_stencil.depth_compare),
    FIELD(DEPTH_BOUNDS_TEST_ENABLE, depth_stencil.bounds_test),
    FIELD(DEPTH_BOUNDS, depth_stencil.min_bound),
    FIELD(DEPTH_BOUNDS, depth_stencil.max_bound),
    FIELD(STENCIL_TEST_ENABLE, depth_stencil.stencil_test),
    FIELD(STENCIL_OP, depth_stencil.front.failOp),
    FIELD(STENCIL_OP, depth_stencil.front.passOp),
    FIELD(STENCIL_OP, depth_stencil.front.depthFailOp),
    FIELD(STENCIL_OP, depth_stencil.front.compareOp),
    FIELD(STENCIL_OP, depth_stencil.back.failOp),
    FIELD(STENCIL_OP, depth_stencil.back.passOp),
    FIELD(STENCIL_OP, depth_stencil.back.depthFailOp),
    FIELD(STENCIL_OP, depth_stencil.back.compareOp),
    FIELD(STENCIL_COMPARE_MASK, depth_stencil.front.compareMask),
    FIELD(STENCIL_COMPARE_MASK, depth_stencil.back.compareMask),
    FIELD(STENCIL_WRITE_MASK, depth_stencil.front.writeMask),
    FIELD(STENCIL_WRITE_MASK, depth_stencil.back.writeMask),
    FIELD(STENCIL_REFERENCE, depth_stencil.front.reference),
    FIELD(STENCIL_REFERENCE, depth_stencil.back.reference),
    FIELD(LOGIC_OP_EXT, blend.logic_op),
    FIELD(BLEND_CONSTANTS, blend.constants),
};
_Static_assert(COUNT_OF(fields) <= 64, "DynamicStateSet has a bit for each");

DynamicStateSet dynamic_state_set(const VkPipelineDynamicStateCreateInfo *info)
{
    DynamicStateSet set = {0};
    for (uint32_t index = 0; info && index < info->dynamicStateCount; index++) {
        VkDynamicState state = info->pDynamicStates[index];
        for (size_t row = 0; row < COUNT_OF(fields); row++)
            set.fields |= (uint64_t)(fields[row].state == state) << row;
        set.viewports |= state == VK_DYNAMIC_STATE_VIEWPORT || state == VK_DYNAMIC_STATE_VIEWPORT_WITH_COUNT;
        set.scissors |= state == VK_DYNAMIC_STATE_SCISSOR || state == VK_DYNAMIC_STATE_SCISSOR_WITH_COUNT;
        set.viewport_count |= state == VK_DYNAMIC_STATE_VIEWPORT_WITH_COUNT;
        set.strides |= state == VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE;
        set.discard |= state == VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE;
    }
    return set;
}

/* Keeps `previous` if it holds the same bytes, because the rasteriser reuses what it derived from equal
 * pointers. */
static const void *snapshot(VkCommandBuffer commands, const void *previous, const void *data, size_t size)
{
    return previous && memcmp(previous, data, size) == 0 ? previous : command_copy(commands, data, size);
}

static void snapshot_graphics(VkCommandBuffer commands, VkPipeline pipeline)
{
    CommandState *state = &commands->state;
    if (!pipeline->dynamic.fields) {
        state->draw.state = &pipeline->fixed.graphics;
        return;
    }
    GraphicsState merged;
    memcpy(&merged, &pipeline->fixed.graphics, sizeof merged);
    for (uint64_t rows = pipeline->dynamic.fields; rows; rows &= rows - 1) {
        int row = __builtin_ctzll(rows);
        memcpy((uint8_t *)&merged + fields[row].offset,
               (const uint8_t *)&state->dynamic.graphics + fields[row].offset, fields[row].size);
    }
    state->draw.state = snapshot(commands, state->draw.state, &merged, sizeof merged);
}

static const DrawState *source_of(VkCommandBuffer commands, bool is_dynamic)
{
    return is_dynamic ? &commands->state.dynamic : &commands->state.graphics_pipeline->fixed;
}

static void snapshot_viewports(VkCommandBuffer commands, VkPipeline pipeline)
{
    /* There is always one, even for a pipeline that discards everything before it would be used. */
    uint32_t count = MAX(source_of(commands, pipeline->dynamic.viewport_count)->viewport_count, 1);
    Viewport merged[MAX_VIEWPORTS];
    for (uint32_t index = 0; index < count; index++) {
        merged[index].viewport = source_of(commands, pipeline->dynamic.viewports)->viewports[index].viewport;
        merged[index].scissor = source_of(commands, pipeline->dynamic.scissors)->viewports[index].scissor;
    }
    Draw *draw = &commands->state.draw;
    const Viewport *previous = draw->viewport_count == count ? draw->viewports : NULL;
    draw->viewports = snapshot(commands, previous, merged, count * sizeof *merged);
    draw->viewport_count = (uint8_t)count;
}

static void snapshot_vertex_buffers(VkCommandBuffer commands, VkPipeline pipeline)
{
    CommandState *state = &commands->state;
    uint32_t count = pipeline->vertex_buffer_count;
    for (uint32_t index = 0; index < count; index++)
        state->vertex_buffers[index].stride = source_of(commands, pipeline->dynamic.strides)->strides[index];
    Draw *draw = &state->draw;
    const VertexBuffer *previous = draw->vertex_buffer_count == count ? draw->vertex_buffers : NULL;
    draw->vertex_buffers = snapshot(commands, previous, state->vertex_buffers, count * sizeof(VertexBuffer));
    draw->vertex_buffer_count = (uint8_t)count;
}

bool draw_state_snapshot(VkCommandBuffer commands)
{
    CommandState *state = &commands->state;
    VkPipeline pipeline = state->graphics_pipeline;
    if (!pipeline)
        return false;
    if (state->stale & STALE_STATE)
        snapshot_graphics(commands, pipeline);
    if (state->stale & STALE_VIEWPORTS)
        snapshot_viewports(commands, pipeline);
    if (state->stale & STALE_VERTEX_BUFFERS)
        snapshot_vertex_buffers(commands, pipeline);
    state->stale = 0;
    return commands->result == VK_SUCCESS;
}
