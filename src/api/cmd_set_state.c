/* The commands that set dynamic state. dynamic_state.c decides which of it a draw sees. */
#include "command_buffer.h"

static GraphicsState *change_state(VkCommandBuffer commands)
{
    commands->state.stale |= STALE_STATE;
    return &commands->state.dynamic.graphics;
}

void inlay_CmdSetViewport(VkCommandBuffer commands, uint32_t first, uint32_t count,
                          const VkViewport *viewports)
{
    for (uint32_t index = 0; index < count; index++)
        commands->state.dynamic.viewports[first + index].viewport = viewports[index];
    commands->state.stale |= STALE_VIEWPORTS;
}

void inlay_CmdSetViewportWithCount(VkCommandBuffer commands, uint32_t count, const VkViewport *viewports)
{
    commands->state.dynamic.viewport_count = count;
    inlay_CmdSetViewport(commands, 0, count, viewports);
}

void inlay_CmdSetScissor(VkCommandBuffer commands, uint32_t first, uint32_t count, const VkRect2D *scissors)
{
    for (uint32_t index = 0; index < count; index++)
        commands->state.dynamic.viewports[first + index].scissor = scissors[index];
    commands->state.stale |= STALE_VIEWPORTS;
}

/* By the time of a draw, there must be as many scissors as viewports. */
void inlay_CmdSetScissorWithCount(VkCommandBuffer commands, uint32_t count, const VkRect2D *scissors)
{
    inlay_CmdSetScissor(commands, 0, count, scissors);
}

void inlay_CmdSetPrimitiveTopology(VkCommandBuffer commands, VkPrimitiveTopology topology)
{
    change_state(commands)->assembly.topology = topology;
}

void inlay_CmdSetPrimitiveRestartEnable(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->assembly.primitive_restart = enable;
}

void inlay_CmdSetPatchControlPointsEXT(VkCommandBuffer commands, uint32_t count)
{
    change_state(commands)->assembly.patch_control_points = count;
}

void inlay_CmdSetRasterizerDiscardEnable(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->rasterization.discard = enable;
}

void inlay_CmdSetCullMode(VkCommandBuffer commands, VkCullModeFlags mode)
{
    change_state(commands)->rasterization.cull_mode = mode;
}

void inlay_CmdSetFrontFace(VkCommandBuffer commands, VkFrontFace face)
{
    change_state(commands)->rasterization.front_face = face;
}

void inlay_CmdSetLineWidth(VkCommandBuffer commands, float width)
{
    change_state(commands)->rasterization.line_width = width;
}

void inlay_CmdSetDepthBiasEnable(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->rasterization.depth_bias = enable;
}

void inlay_CmdSetDepthTestEnable(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->depth_stencil.depth_test = enable;
}

void inlay_CmdSetDepthWriteEnable(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->depth_stencil.depth_write = enable;
}

void inlay_CmdSetDepthCompareOp(VkCommandBuffer commands, VkCompareOp compare)
{
    change_state(commands)->depth_stencil.depth_compare = compare;
}

void inlay_CmdSetDepthBoundsTestEnable(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->depth_stencil.bounds_test = enable;
}

void inlay_CmdSetStencilTestEnable(VkCommandBuffer commands, VkBool32 enable)
{
    change_state(commands)->depth_stencil.stencil_test = enable;
}

void inlay_CmdSetLogicOpEXT(VkCommandBuffer commands, VkLogicOp operation)
{
    change_state(commands)->blend.logic_op = operation;
}

void inlay_CmdSetDepthBias(VkCommandBuffer commands, float constant, float clamp, float slope)
{
    RasterizationState *state = &change_state(commands)->rasterization;
    state->bias_constant = constant;
    state->bias_clamp = clamp;
    state->bias_slope = slope;
}

void inlay_CmdSetDepthBounds(VkCommandBuffer commands, float min, float max)
{
    DepthStencilState *state = &change_state(commands)->depth_stencil;
    state->min_bound = min;
    state->max_bound = max;
}

void inlay_CmdSetBlendConstants(VkCommandBuffer commands, const float constants[4])
{
    memcpy(change_state(commands)->blend.constants, constants, 4 * sizeof *constants);
}

/* `face` is the number of a bit of VkStencilFaceFlags. */
static VkStencilOpState *change_stencil(VkCommandBuffer commands, uint32_t face)
{
    DepthStencilState *state = &change_state(commands)->depth_stencil;
    return 1U << face == VK_STENCIL_FACE_FRONT_BIT ? &state->front : &state->back;
}

void inlay_CmdSetStencilOp(VkCommandBuffer commands, VkStencilFaceFlags faces, VkStencilOp fail,
                           VkStencilOp pass, VkStencilOp depth_fail, VkCompareOp compare)
{
    for_each_bit (face, faces) {
        VkStencilOpState *stencil = change_stencil(commands, face);
        stencil->failOp = fail;
        stencil->passOp = pass;
        stencil->depthFailOp = depth_fail;
        stencil->compareOp = compare;
    }
}

void inlay_CmdSetStencilCompareMask(VkCommandBuffer commands, VkStencilFaceFlags faces, uint32_t mask)
{
    for_each_bit (face, faces)
        change_stencil(commands, face)->compareMask = mask;
}

void inlay_CmdSetStencilWriteMask(VkCommandBuffer commands, VkStencilFaceFlags faces, uint32_t mask)
{
    for_each_bit (face, faces)
        change_stencil(commands, face)->writeMask = mask;
}

void inlay_CmdSetStencilReference(VkCommandBuffer commands, VkStencilFaceFlags faces, uint32_t reference)
{
    for_each_bit (face, faces)
        change_stencil(commands, face)->reference = reference;
}
