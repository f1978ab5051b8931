/* Merges a pipeline's state with what commands have set, into the snapshots that draws point to. */
#include "pipelines/dynamic_state.h"

#include "commands/command_buffer.h"
#include "debug/inspection.h"
#include "device/device.h"
#include "pipelines/pipeline.h"

#define REPEATED(subset, state, member, count, stride) \
    {SUBSET_##subset,                                  \
     VK_DYNAMIC_STATE_##state,                         \
     offsetof(GraphicsState, member),                  \
     sizeof(((GraphicsState *)NULL)->member),          \
     count,                                            \
     stride}
#define FIELD(subset, state, member) REPEATED(subset, state, member, 1, 0)
#define FIXED(subset, member) FIELD(subset, MAX_ENUM, member)
#define EACH_FACE(state, member) \
    FIELD(FRAGMENT, state, depth_stencil.front.member), FIELD(FRAGMENT, state, depth_stencil.back.member)
#define EACH_COLOR(state, member)                                               \
    REPEATED(OUTPUT, state, blend.attachments[0].member, MAX_COLOR_ATTACHMENTS, \
             sizeof(VkPipelineColorBlendAttachmentState))

typedef struct {
    Subsets subset;
    VkDynamicState state;
    uint16_t offset, size, count, stride;
} Field;

/* Which subset each part of a GraphicsState belongs to, and what makes it dynamic. */
static const Field fields[] = {
    FIELD(INPUT, VERTEX_INPUT_EXT, vertex_input),
    FIELD(INPUT, PRIMITIVE_TOPOLOGY, assembly.topology),
    FIELD(INPUT, PRIMITIVE_RESTART_ENABLE, assembly.primitive_restart),

    FIELD(GEOMETRY, PATCH_CONTROL_POINTS_EXT, assembly.patch_control_points),
    FIELD(GEOMETRY, TESSELLATION_DOMAIN_ORIGIN_EXT, assembly.lower_left_domain_origin),
    FIELD(GEOMETRY, RASTERIZER_DISCARD_ENABLE, rasterization.discard),
    FIELD(GEOMETRY, RASTERIZATION_STREAM_EXT, rasterization.stream),
    FIELD(GEOMETRY, DEPTH_CLAMP_ENABLE_EXT, rasterization.depth_clamp),
    FIELD(GEOMETRY, DEPTH_CLIP_ENABLE_EXT, rasterization.depth_clip),
    FIELD(GEOMETRY, DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT, rasterization.negative_one_to_one),
    FIELD(GEOMETRY, PROVOKING_VERTEX_MODE_EXT, rasterization.provoking_last),
    FIELD(GEOMETRY, POLYGON_MODE_EXT, rasterization.polygon_mode),
    FIELD(GEOMETRY, CULL_MODE, rasterization.cull_mode),
    FIELD(GEOMETRY, FRONT_FACE, rasterization.front_face),
    FIELD(GEOMETRY, LINE_WIDTH, rasterization.line_width),
    FIELD(GEOMETRY, LINE_RASTERIZATION_MODE_EXT, rasterization.line_mode),
    FIELD(GEOMETRY, LINE_STIPPLE_ENABLE_EXT, rasterization.line_stipple),
    FIELD(GEOMETRY, LINE_STIPPLE_EXT, rasterization.stipple_factor),
    FIELD(GEOMETRY, LINE_STIPPLE_EXT, rasterization.stipple_pattern),
    FIELD(GEOMETRY, DEPTH_BIAS_ENABLE, rasterization.depth_bias),
    FIELD(GEOMETRY, DEPTH_BIAS, rasterization.bias_constant),
    FIELD(GEOMETRY, DEPTH_BIAS, rasterization.bias_clamp),
    FIELD(GEOMETRY, DEPTH_BIAS, rasterization.bias_slope),
    FIELD(GEOMETRY, DEPTH_BIAS, rasterization.bias_representation),
    FIELD(GEOMETRY, DEPTH_BIAS, rasterization.bias_is_exact),
    FIELD(GEOMETRY, CONSERVATIVE_RASTERIZATION_MODE_EXT, rasterization.conservative),
    FIELD(GEOMETRY, EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT, rasterization.overestimation),
    FIELD(GEOMETRY, FRAGMENT_SHADING_RATE_KHR, shading_rate), /* the fragment subset has the same */

    FIXED(FRAGMENT, multisample.sample_shading),
    FIXED(FRAGMENT, multisample.min_sample_shading),
    FIELD(FRAGMENT, DEPTH_TEST_ENABLE, depth_stencil.depth_test),
    FIELD(FRAGMENT, DEPTH_WRITE_ENABLE, depth_stencil.depth_write),
    FIELD(FRAGMENT, DEPTH_COMPARE_OP, depth_stencil.depth_compare),
    FIELD(FRAGMENT, DEPTH_BOUNDS_TEST_ENABLE, depth_stencil.bounds_test),
    FIELD(FRAGMENT, DEPTH_BOUNDS, depth_stencil.min_bound),
    FIELD(FRAGMENT, DEPTH_BOUNDS, depth_stencil.max_bound),
    FIELD(FRAGMENT, STENCIL_TEST_ENABLE, depth_stencil.stencil_test),
    EACH_FACE(STENCIL_OP, failOp),
    EACH_FACE(STENCIL_OP, passOp),
    EACH_FACE(STENCIL_OP, depthFailOp),
    EACH_FACE(STENCIL_OP, compareOp),
    EACH_FACE(STENCIL_COMPARE_MASK, compareMask),
    EACH_FACE(STENCIL_WRITE_MASK, writeMask),
    EACH_FACE(STENCIL_REFERENCE, reference),

    FIELD(OUTPUT, RASTERIZATION_SAMPLES_EXT, multisample.samples),
    FIELD(OUTPUT, SAMPLE_MASK_EXT, multisample.sample_mask),
    FIELD(OUTPUT, ALPHA_TO_COVERAGE_ENABLE_EXT, multisample.alpha_to_coverage),
    FIELD(OUTPUT, ALPHA_TO_ONE_ENABLE_EXT, multisample.alpha_to_one),
    FIELD(OUTPUT, SAMPLE_LOCATIONS_ENABLE_EXT, multisample.has_locations),
    FIELD(OUTPUT, SAMPLE_LOCATIONS_EXT, multisample.locations),
    FIELD(OUTPUT, LOGIC_OP_ENABLE_EXT, blend.logic_op_enable),
    FIELD(OUTPUT, LOGIC_OP_EXT, blend.logic_op),
    FIELD(OUTPUT, BLEND_CONSTANTS, blend.constants),
    FIELD(OUTPUT, COLOR_WRITE_ENABLE_EXT, blend.write_disabled),
    EACH_COLOR(COLOR_BLEND_ENABLE_EXT, blendEnable),
    EACH_COLOR(COLOR_BLEND_EQUATION_EXT, srcColorBlendFactor),
    EACH_COLOR(COLOR_BLEND_EQUATION_EXT, dstColorBlendFactor),
    EACH_COLOR(COLOR_BLEND_EQUATION_EXT, colorBlendOp),
    EACH_COLOR(COLOR_BLEND_EQUATION_EXT, srcAlphaBlendFactor),
    EACH_COLOR(COLOR_BLEND_EQUATION_EXT, dstAlphaBlendFactor),
    EACH_COLOR(COLOR_BLEND_EQUATION_EXT, alphaBlendOp),
    EACH_COLOR(COLOR_WRITE_MASK_EXT, colorWriteMask),
    EACH_COLOR(COLOR_BLEND_ADVANCED_EXT, colorBlendOp),
    EACH_COLOR(COLOR_BLEND_ADVANCED_EXT, alphaBlendOp),
    FIELD(OUTPUT, COLOR_BLEND_ADVANCED_EXT, blend.advanced),
    FIXED(OUTPUT, blend.locations),
    FIXED(OUTPUT, unused_attachments),
    FIELD(OUTPUT, ATTACHMENT_FEEDBACK_LOOP_ENABLE_EXT, samples_attachments),
};

static void add_state(DynamicStateSet *set, VkDynamicState state, Subsets subsets)
{
    for (const Field *field = fields; field < fields + COUNT_OF(fields); field++) {
        if (field->state != state || !(field->subset & subsets))
            continue;
        for (size_t index = 0; index < field->count; index++)
            memset(set->mask + field->offset + index * field->stride, UINT8_MAX, field->size);
        set->has_mask = true;
    }
    if (subsets & SUBSET_INPUT)
        set->strides |= state == VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE ||
                        state == VK_DYNAMIC_STATE_VERTEX_INPUT_EXT;
    if (subsets & SUBSET_GEOMETRY) {
        set->viewports |= state == VK_DYNAMIC_STATE_VIEWPORT || state == VK_DYNAMIC_STATE_VIEWPORT_WITH_COUNT;
        set->scissors |= state == VK_DYNAMIC_STATE_SCISSOR || state == VK_DYNAMIC_STATE_SCISSOR_WITH_COUNT;
        set->viewport_count |= state == VK_DYNAMIC_STATE_VIEWPORT_WITH_COUNT;
    }
}

void dynamic_states_add(DynamicStateSet *set, const VkPipelineDynamicStateCreateInfo *info, Subsets subsets)
{
    for (uint32_t index = 0; info && index < info->dynamicStateCount; index++)
        add_state(set, info->pDynamicStates[index], subsets);
}

static void link_fields(VkPipeline pipeline, VkPipeline library)
{
    for (const Field *field = fields; field < fields + COUNT_OF(fields); field++) {
        for (size_t index = 0; field->subset & library->subsets && index < field->count; index++) {
            size_t offset = field->offset + index * field->stride;
            memcpy(object_at(&pipeline->fixed.graphics, offset), object_at(&library->fixed.graphics, offset),
                   field->size);
            memcpy(pipeline->dynamic.mask + offset, library->dynamic.mask + offset, field->size);
        }
    }
}

void pipeline_link_state(VkPipeline pipeline, VkPipeline library)
{
    DrawState *state = &pipeline->fixed;
    DynamicStateSet *dynamic = &pipeline->dynamic;
    /* Any library may have asked for these. */
    bool samples_attachments =
        state->graphics.samples_attachments || library->fixed.graphics.samples_attachments;
    state->graphics.ordered_attachment_access |= library->fixed.graphics.ordered_attachment_access;
    link_fields(pipeline, library);
    state->graphics.samples_attachments = samples_attachments;

    pipeline->subsets |= library->subsets;
    dynamic->has_mask |= library->dynamic.has_mask;
    if (library->subsets & SUBSET_INPUT) {
        state->vertex_buffer_count = library->fixed.vertex_buffer_count;
        memcpy(state->strides, library->fixed.strides, sizeof state->strides);
        dynamic->strides = library->dynamic.strides;
    }
    if (library->subsets & SUBSET_GEOMETRY) {
        state->viewport_count = library->fixed.viewport_count;
        memcpy(state->viewports, library->fixed.viewports, sizeof state->viewports);
        dynamic->viewports = library->dynamic.viewports;
        dynamic->scissors = library->dynamic.scissors;
        dynamic->viewport_count = library->dynamic.viewport_count;
        dynamic->clip_follows_clamp = library->dynamic.clip_follows_clamp;
    }
}

/* ---- Snapshots. Without a pipeline, shader objects are bound, and all state is dynamic. ---- */

/* Keeps `previous` if it holds the same bytes, because the rasteriser reuses what it derived from equal
 * pointers. */
static const void *snapshot(VkCommandBuffer commands, const void *previous, const void *data, size_t size)
{
    return previous && memcmp(previous, data, size) == 0 ? previous : command_copy(commands, data, size);
}

static void snapshot_graphics(VkCommandBuffer commands, VkPipeline pipeline)
{
    CommandState *state = &commands->state;
    if (pipeline && !pipeline->dynamic.has_mask) {
        state->setup.state = &pipeline->fixed.graphics;
        return;
    }
    GraphicsState merged;
    if (pipeline) {
        const uint8_t *fixed = (const uint8_t *)&pipeline->fixed.graphics, *mask = pipeline->dynamic.mask;
        const uint8_t *dynamic = (const uint8_t *)&state->dynamic.graphics;
        for (size_t index = 0; index < sizeof merged; index++)
            ((uint8_t *)&merged)[index] = (fixed[index] & ~mask[index]) | (dynamic[index] & mask[index]);
    } else {
        memcpy(&merged, &state->dynamic.graphics, sizeof merged);
        merged.rasterization.unrestricted_depth = commands->device->extensions[EXT_DEPTH_RANGE_UNRESTRICTED];
    }
    if (pipeline ? pipeline->dynamic.clip_follows_clamp : !commands->device->features.depthClipEnable)
        merged.rasterization.depth_clip = !merged.rasterization.depth_clamp;
    state->setup.state = snapshot(commands, state->setup.state, &merged, sizeof merged);
}

/* Where a part of the state comes from. `flag` is a member of DynamicStateSet. */
#define SOURCE_OF(commands, pipeline, flag) \
    (!(pipeline) || (pipeline)->dynamic.flag ? &(commands)->state.dynamic : &(pipeline)->fixed)

static void snapshot_viewports(VkCommandBuffer commands, VkPipeline pipeline)
{
    /* There is always one, even for a pipeline that discards everything before it would be used. */
    uint32_t count = MAX(SOURCE_OF(commands, pipeline, viewport_count)->viewport_count, 1);
    Viewport merged[MAX_VIEWPORTS];
    for (uint32_t index = 0; index < count; index++) {
        merged[index].viewport = SOURCE_OF(commands, pipeline, viewports)->viewports[index].viewport;
        merged[index].scissor = SOURCE_OF(commands, pipeline, scissors)->viewports[index].scissor;
    }
    DrawSetup *setup = &commands->state.setup;
    const Viewport *previous = setup->viewport_count == count ? setup->viewports : NULL;
    setup->viewports = snapshot(commands, previous, merged, count * sizeof *merged);
    setup->viewport_count = (uint8_t)count;
}

static void snapshot_vertex_buffers(VkCommandBuffer commands, VkPipeline pipeline)
{
    CommandState *state = &commands->state;
    uint32_t count =
        SOURCE_OF(commands, pipeline, mask[offsetof(GraphicsState, vertex_input)])->vertex_buffer_count;
    for (uint32_t index = 0; index < count; index++)
        state->vertex_buffers[index].stride = SOURCE_OF(commands, pipeline, strides)->strides[index];
    DrawSetup *setup = &state->setup;
    const VertexBuffer *previous = setup->vertex_buffer_count == count ? setup->vertex_buffers : NULL;
    setup->vertex_buffers = snapshot(commands, previous, state->vertex_buffers, count * sizeof(VertexBuffer));
    setup->vertex_buffer_count = (uint8_t)count;
}

bool draw_state_snapshot(VkCommandBuffer commands)
{
    CommandState *state = &commands->state;
    VkPipeline pipeline = state->graphics_pipeline;
    if (!pipeline && !state->dynamic.graphics.programs[STAGE_VERTEX] &&
        !state->dynamic.graphics.programs[STAGE_MESH])
        return false;
    if (state->stale & STALE_STATE)
        snapshot_graphics(commands, pipeline);
    if (state->stale & STALE_VIEWPORTS)
        snapshot_viewports(commands, pipeline);
    if (state->stale & STALE_VERTEX_BUFFERS)
        snapshot_vertex_buffers(commands, pipeline);
    if (is_inspected(commands->device))
        inspection_note_draw_state(commands);
    state->stale = 0;
    return commands->result == VK_SUCCESS;
}
