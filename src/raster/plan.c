#include "plan.h"

#include <math.h>

/* Vulkan's standard sample locations; those for n samples start at index n - 1. */
static const SampleLocation STANDARD_LOCATIONS[2 * MAX_SAMPLES - 1] = {
    /* clang-format off */
    {8, 8},
    {12, 12}, {4, 4},
    {6, 2}, {14, 6}, {2, 10}, {10, 14},
    {9, 5}, {7, 11}, {13, 9}, {5, 3}, {3, 13}, {1, 7}, {11, 15}, {15, 1},
    {9, 9}, {7, 5}, {5, 10}, {12, 7}, {3, 6}, {10, 13}, {13, 11}, {11, 3},
    {6, 14}, {8, 1}, {4, 2}, {2, 12}, {0, 8}, {15, 4}, {14, 15}, {1, 0},
    /* clang-format on */
};

static const ShaderInfo NO_SHADER;

enum { LOCATION_BYTES = 4 * sizeof(uint32_t) };

float depth_format_scale(const Format *format)
{
    return format->numeric == NUMERIC_UNORM ? (float)((1U << format->channels[0].bits) - 1) : 0;
}

/* A 64-bit component is two words of a location, and has no default ("Attribute Location and Component
 * Assignment"). The attribute starts `skipped` bytes before this location's part of it. */
static AttributePlan plan_wide_attribute(const VertexAttribute *attribute, uint32_t skipped)
{
    uint32_t bytes = wide_format_bytes(attribute->format);
    return (AttributePlan){
        .binding = attribute->binding,
        .offset = attribute->offset + skipped,
        .end = attribute->offset + bytes,
        .word_count = MIN(bytes - skipped, LOCATION_BYTES) / sizeof(uint32_t),
    };
}

static AttributePlan plan_attribute(const Plan *plan, uint32_t location, Kernels *kernels)
{
    const VertexAttribute *attribute = &plan->state->vertex_input.attributes[location];
    if (!attribute->format && location && wide_format_bytes(attribute[-1].format) > LOCATION_BYTES)
        return plan_wide_attribute(&attribute[-1], LOCATION_BYTES);
    if (wide_format_bytes(attribute->format))
        return plan_wide_attribute(attribute, 0);
    const Format *format = format_find(attribute->format);
    if (!format)
        return (AttributePlan){.fourth_word = float_bits(1)};
    /* Decoding leaves 32-bit channels as they are. */
    bool needs_decoding = format->channels[0].bits != 32 || !plan->optimise;
    return (AttributePlan){
        .binding = attribute->binding,
        .offset = attribute->offset,
        .end = attribute->offset + format->bytes,
        .word_count = DIVIDE_UP(format->bytes, sizeof(uint32_t)),
        .fourth_word = format_is_integer(format) ? 1 : float_bits(1),
        .format = format,
        .decode = needs_decoding ? kernel_for_decoding(kernels, format) : NULL,
    };
}

static void plan_attributes(Plan *plan, Kernels *kernels)
{
    for (uint32_t location = 0; location < MAX_LOCATIONS; location++) {
        if (!plan->stages[STAGE_VERTEX].info->locations_read[location])
            continue;
        AttributePlan *attribute = &plan->attributes[plan->attribute_count++];
        *attribute = plan_attribute(plan, location, kernels);
        attribute->location = location;
    }
}

static void plan_meshes(Plan *plan)
{
    const ShaderInfo *mesh = plan->last, *task = plan->stages[STAGE_TASK].info;
    plan->payload_bytes = MAX(mesh->payload_bytes, task ? task->payload_bytes : 0);
    for (uint32_t slot = 0; slot < SLOT_COUNT; slot++) {
        if (mesh->writes[slot])
            plan->mesh_slots[plan->mesh_slot_count++] = (uint8_t)slot;
        plan->has_primitive_attributes |= mesh->per_primitive[slot] && slot < SLOT_VERTEX_INDEX;
    }
}

static uint32_t weights_of(const Plan *plan, const ShaderInfo *fragment, uint32_t slot)
{
    uint32_t interpolation = fragment->interpolation[slot];
    if (interpolation & INTERPOLATE_FLAT)
        return WEIGHTS_FLAT;
    bool at_centroid =
        interpolation & INTERPOLATE_CENTROID && (plan->samples > 1 || plan->is_coarse) && !plan->per_sample;
    return (interpolation & INTERPOLATE_LINEAR ? WEIGHTS_LINEAR : 0) | (at_centroid ? WEIGHTS_CENTROID : 0);
}

static void add_varying(Plan *plan, uint32_t slot, uint32_t weights)
{
    VaryingGroup *group = plan->groups;
    while (group < plan->groups + plan->group_count && (group->weights != weights || group->count == 4))
        group++;
    if (group == plan->groups + plan->group_count) {
        *group =
            (VaryingGroup){.weights = (uint8_t)weights, .from = {ZERO_SLOT, ZERO_SLOT, ZERO_SLOT, ZERO_SLOT}};
        plan->group_count++;
        plan->weights_used |= 1U << weights;
    }
    group->from[group->count] =
        plan->last->writes[slot] || slot - SLOT_BARYCENTRIC < 6 ? (uint8_t)slot : ZERO_SLOT;
    group->to[group->count++] = (uint8_t)slot;
}

static void plan_vertex_values(Plan *plan, const ShaderInfo *fragment)
{
    plan->input_group_count = plan->group_count;
    for (uint32_t slot = 0, word = 0; slot < SLOT_POSITION; slot++) {
        if (!(fragment->interpolation[slot] & INTERPOLATE_NONE))
            continue;
        for (uint32_t vertex = 0; word % 4 == 0 && vertex < 3; vertex++)
            plan->groups[plan->group_count++] =
                (VaryingGroup){.weights = WEIGHTS_FLAT, .from = {ZERO_SLOT, ZERO_SLOT, ZERO_SLOT, ZERO_SLOT}};
        for (uint32_t group = plan->group_count - 3; plan->last->writes[slot] && group < plan->group_count;
             group++)
            plan->groups[group].from[word % 4] = (uint8_t)slot;
        plan->vertex_words[slot] = (uint8_t)word++;
    }
}

static void plan_varyings(Plan *plan, const ShaderInfo *fragment)
{
    for (uint32_t slot = 0; slot < SLOT_POINT_SIZE; slot++)
        if (fragment->reads[slot] && slot / 4 != SLOT_POSITION / 4 &&
            !(fragment->interpolation[slot] & INTERPOLATE_NONE))
            add_varying(plan, slot, weights_of(plan, fragment, slot));
    plan->reads_point_coord = fragment->reads[SLOT_POINT_COORD] || fragment->reads[SLOT_POINT_COORD + 1];
    plan->smooth_lines =
        plan->state->rasterization.line_mode == VK_LINE_RASTERIZATION_MODE_RECTANGULAR_SMOOTH_EXT;
    for (uint32_t slot = SLOT_LINE_DISTANCE; plan->smooth_lines && slot <= SLOT_LINE_END; slot++)
        add_varying(plan, slot, WEIGHTS_LINEAR);
    plan_vertex_values(plan, fragment);
}

static bool changes_stencil(const VkStencilOpState *face)
{
    return face->writeMask & UINT8_MAX &&
           (face->failOp != VK_STENCIL_OP_KEEP || face->passOp != VK_STENCIL_OP_KEEP ||
            face->depthFailOp != VK_STENCIL_OP_KEEP);
}

static void plan_depth_stencil(Plan *plan, const Rendering *rendering)
{
    const DepthStencilState *state = &plan->state->depth_stencil;
    uint32_t unused = plan->state->unused_attachments;
    bool has_depth = rendering->depth.surface.memory && !(unused >> DEPTH_ATTACHMENT & 1);
    plan->depth_test = has_depth && state->depth_test;
    plan->depth_write = plan->depth_test && state->depth_write;
    plan->bounds_test = has_depth && state->bounds_test;
    plan->stencil_test =
        rendering->stencil.surface.memory && !(unused >> STENCIL_ATTACHMENT & 1) && state->stencil_test;
    plan->stencil_write =
        plan->stencil_test && (changes_stencil(&state->front) || changes_stencil(&state->back));
    plan->stencil_test &= plan->stencil_write || state->front.compareOp != VK_COMPARE_OP_ALWAYS ||
                          state->back.compareOp != VK_COMPARE_OP_ALWAYS;
    plan->depth_scale = has_depth ? depth_format_scale(rendering->depth.surface.format) : 0;
}

/* The fixed function reads whole colours, so it zeroes what the shader leaves out. */
static void note_unwritten(Plan *plan, const ShaderInfo *fragment, uint32_t first_slot)
{
    for (uint32_t slot = first_slot; slot < first_slot + 4; slot++)
        if (!fragment->writes[slot])
            plan->unwritten_outputs[plan->unwritten_output_count++] = (uint8_t)slot;
}

static bool uses_second_source(const ColorState *state)
{
    const BlendEquation *equations = state->equations;
    return MAX(MAX(equations[0].source, equations[0].destination),
               MAX(equations[1].source, equations[1].destination)) >= VK_BLEND_FACTOR_SRC1_COLOR;
}

static void plan_blending(ColorPlan *color, const BlendState *state, Kernels *kernels)
{
    const VkPipelineColorBlendAttachmentState *blend = &state->attachments[color->index];
    if (blend->colorBlendOp >= VK_BLEND_OP_ZERO_EXT && blend->colorBlendOp <= VK_BLEND_OP_BLUE_EXT) {
        color->advanced = &state->advanced[color->index];
        color->advanced_op = blend->colorBlendOp;
        color->decode = kernel_for_decoding(kernels, color->format);
        return;
    }
    color->state.blends = true;
    color->state.equations[0] =
        (BlendEquation){blend->srcColorBlendFactor, blend->dstColorBlendFactor, blend->colorBlendOp};
    color->state.equations[1] =
        (BlendEquation){blend->srcAlphaBlendFactor, blend->dstAlphaBlendFactor, blend->alphaBlendOp};
}

/* Returns whether it writes anything. */
static bool plan_color(ColorPlan *color, const Plan *plan, Kernels *kernels)
{
    const BlendState *state = &plan->state->blend;
    const VkPipelineColorBlendAttachmentState *attachment = &state->attachments[color->index];
    const Format *format = color->format;
    uint32_t present = 0;
    for (uint32_t channel = 0; channel < 4; channel++)
        present |= (uint32_t)(format->channels[channel].bits != 0) << channel;
    color->state = (ColorState){
        .format = format_index(format),
        .write_mask = (attachment->colorWriteMask | ~present) & ALL_CHANNELS,
        .is_multisampled = plan->samples > 1,
        .logic_op =
            state->logic_op_enable && format->numeric < NUMERIC_UFLOAT ? state->logic_op : VK_LOGIC_OP_COPY,
    };
    if (attachment->blendEnable && !state->logic_op_enable && !format_is_integer(format))
        plan_blending(color, state, kernels);
    color->write = kernel_for_colors(kernels, &color->state);
    return attachment->colorWriteMask & present && !(state->write_disabled >> color->index & 1);
}

static bool writes_location(const ShaderInfo *fragment, uint32_t location)
{
    const bool *writes = &fragment->writes[4 * (size_t)location];
    return location < MAX_COLOR_ATTACHMENTS && (writes[0] || writes[1] || writes[2] || writes[3]);
}

/* Returns whether every attachment is overwritten whole. */
static bool plan_colors(Plan *plan, const ShaderInfo *fragment, const Rendering *rendering, Kernels *kernels)
{
    const BlendState *blend = &plan->state->blend;
    bool replaces = true, has_second_source = false;
    for (uint32_t index = 0; index < MAX_COLOR_ATTACHMENTS; index++) {
        const Surface *surface = &rendering->colors[index].surface;
        if (!surface->memory)
            continue;
        ColorPlan color = {.index = index,
                           .location = blend->locations.is_remapped ? blend->locations.of[index] : index,
                           .format = surface->format};
        if (!plan_color(&color, plan, kernels) || !writes_location(fragment, color.location) ||
            plan->state->unused_attachments >> index & 1) {
            replaces = false;
            continue;
        }
        replaces &= !color.state.blends && !color.advanced && color.state.logic_op == VK_LOGIC_OP_COPY &&
                    color.state.write_mask == ALL_CHANNELS;
        has_second_source |= uses_second_source(&color.state);
        note_unwritten(plan, fragment, 4 * color.location);
        plan->colors[plan->color_count++] = color;
    }
    if (has_second_source)
        note_unwritten(plan, fragment, SLOT_SECOND_COLOR);
    return replaces;
}

/* Whether the shader's results depend on which samples are left when it runs. */
static bool sees_coverage(const Plan *plan, const ShaderInfo *fragment)
{
    return fragment->reads_coverage || fragment->sees_subgroup || fragment->interpolates_explicitly ||
           plan->weights_used & (1 << WEIGHTS_CENTROID | 1 << (WEIGHTS_CENTROID | WEIGHTS_LINEAR));
}

static Shading cheapest_shading(const Plan *plan, const ShaderInfo *fragment, bool replaces)
{
    const bool *writes = fragment->writes;
    bool drops_samples = writes[SLOT_DISCARDED] || writes[SLOT_COVERAGE] ||
                         (plan->state->multisample.alpha_to_coverage && writes[3]);
    if (fragment->reads_coverage && plan->samples > 1 && !fragment->post_depth_coverage)
        return SHADE_AND_TEST;
    /* The tests may come first if the shader changes nothing that they read, and has no effect where they
     * fail.
     */
    if (!fragment->early_tests &&
        (drops_samples || writes[SLOT_DEPTH] || writes[SLOT_STENCIL] || fragment->has_side_effects))
        return SHADE_AND_TEST;
    if (!plan->color_count && !fragment->has_side_effects)
        return SHADE_NEVER;
    /* A hidden fragment must leave no trace, and one that hides it must overwrite every attachment without
     * reading any. Hiding goes by bytes of coverage. */
    return replaces && !drops_samples && !sees_coverage(plan, fragment) && !fragment->has_side_effects &&
                   !fragment->reads_attachments && plan->samples <= BYTE_SAMPLES
               ? SHADE_IF_SEEN
               : SHADE_IN_ORDER;
}

/* For a shader that only precedes the tests because it drops samples. */
static void plan_early_rejection(Plan *plan, const ShaderInfo *fragment)
{
    if (plan->shading != SHADE_AND_TEST || fragment->writes[SLOT_DEPTH] || fragment->writes[SLOT_STENCIL] ||
        fragment->has_side_effects || sees_coverage(plan, fragment) || plan->stencil_write)
        return;
    VkCompareOp op = plan->state->depth_stencil.depth_compare;
    plan->rejects_early = plan->depth_test && op != VK_COMPARE_OP_NOT_EQUAL && op != VK_COMPARE_OP_ALWAYS;
    /* Tests that change nothing can be over before the shader, unless their samples are counted. */
    if (!plan->depth_write)
        plan->shading = SHADE_IN_ORDER;
}

static void plan_shading(Plan *plan, const ShaderInfo *fragment, bool replaces)
{
    plan->shading = plan->occlusion_shading = plan->counted_shading =
        cheapest_shading(plan, fragment, replaces);
    if (fragment == &NO_SHADER)
        return;
    plan->shows_packing = fragment->sees_subgroup;
    /* A statistics query counts the invocations of hidden fragments too. */
    plan->counted_shading = MAX(plan->shading, SHADE_IN_ORDER);
    /* Where a shader or a query can tell that the tests came first, that is part of the result. */
    if (!plan->optimise)
        plan->shading =
            fragment->early_tests || sees_coverage(plan, fragment) ? plan->counted_shading : SHADE_AND_TEST;
    plan->occlusion_shading = plan->shading;
    if (plan->optimise)
        plan_early_rejection(plan, fragment);
}

static VkResult plan_stages(Plan *plan)
{
    for (uint32_t stage = 0; stage < BOUND_STAGE_COUNT; stage++) {
        Program *program = plan->state->programs[stage];
        if (!program)
            continue;
        plan->stages[stage].info = program_info(program);
        VkResult result = program_function(program, &plan->stages[stage].function);
        if (result != VK_SUCCESS)
            return result;
        plan->scratch_bytes = MAX(plan->scratch_bytes, plan->stages[stage].info->scratch_bytes);
        if (stage != STAGE_FRAGMENT && stage != STAGE_TASK)
            plan->last = plan->stages[stage].info;
    }
    return plan->stages[STAGE_VERTEX].info || plan->stages[STAGE_MESH].info ? VK_SUCCESS : VK_ERROR_UNKNOWN;
}

static void plan_samples(Plan *plan, const ShaderInfo *fragment)
{
    const MultisampleState *state = &plan->state->multisample;
    plan->samples = CLAMP(state->samples, 1U, (uint32_t)MAX_SAMPLES);
    plan->sample_mask = state->sample_mask & ((1U << plan->samples) - 1);
    plan->per_sample = (plan->samples > 1 || state->has_locations) &&
                       (fragment->per_sample ||
                        (state->sample_shading && state->min_sample_shading * (float)plan->samples > 1));

    enum { SHIFT = SUBPIXEL_BITS - SAMPLE_LOCATION_BITS };
    const SampleLocation *locations =
        state->has_locations ? state->locations : &STANDARD_LOCATIONS[plan->samples - 1];
    plan->sample_margin = plan->samples == 1 ? SUBPIXELS / 2 : 1 << SHIFT;
    for (uint32_t sample = 0; sample < plan->samples; sample++) {
        SamplePosition at = {locations[sample].x << SHIFT, locations[sample].y << SHIFT};
        plan->sample_positions[sample] = at;
        plan->sample_margin = MIN(plan->sample_margin, MIN(MIN(at.x, at.y), SUBPIXELS - MAX(at.x, at.y)));
    }
}

/* Snapping moves a vertex by less than the one subpixel that is always added. */
static void plan_overestimation(Plan *plan)
{
    const RasterizationState *state = &plan->state->rasterization;
    if (state->conservative != VK_CONSERVATIVE_RASTERIZATION_MODE_OVERESTIMATE_EXT)
        return;
    plan->overestimation =
        1 + (int32_t)(fminf(fmaxf(state->overestimation, 0), MAX_OVERESTIMATION) * SUBPIXELS);
    plan->sample_margin = -plan->overestimation;
}

/* "Combining the Fragment Shading Rates" lists what leaves fragments at one pixel. */
static bool may_be_coarse(const Plan *plan, const ShaderInfo *fragment, const Rendering *rendering)
{
    const MultisampleState *state = &plan->state->multisample;
    bool is_asked_for = plan->state->shading_rate.rate || plan->last->writes[SLOT_SHADING_RATE] ||
                        rendering->rates.surface.memory;
    return is_asked_for && !fragment->per_sample && !state->sample_shading &&
           plan->samples <= MAX_COARSE_SAMPLES && !(~state->sample_mask & ((1U << 4 * plan->samples) - 1));
}

/* No triangle needs a layer, viewport, rate or number of its own, or its own vertices; or becomes lines or
 * points. */
static bool may_bin_in_bulk(const Plan *plan, const ShaderInfo *fragment)
{
    const bool *writes = plan->last->writes;
    return plan->optimise && plan->state->rasterization.polygon_mode == VK_POLYGON_MODE_FILL &&
           !is_conservative(plan) && !writes[SLOT_LAYER] && !writes[SLOT_VIEWPORT] &&
           !writes[SLOT_SHADING_RATE] && !fragment->reads[SLOT_PRIMITIVE_ID] &&
           !memchr(&fragment->reads[SLOT_BARYCENTRIC], true, 6) &&
           plan->input_group_count == plan->group_count;
}

VkResult plan_create(Plan *plan, const GraphicsState *state, const Rendering *rendering, Kernels *kernels,
                     bool optimise)
{
    *plan = (Plan){.state = state, .optimise = optimise};
    VkResult result = plan_stages(plan);
    if (result != VK_SUCCESS)
        return result;
    const ShaderInfo *fragment =
        plan->stages[STAGE_FRAGMENT].info ? plan->stages[STAGE_FRAGMENT].info : &NO_SHADER;
    for (uint32_t i = 0; i < MAX_CLIP_CULL_DISTANCES; i++) {
        plan->clip_distances |= (uint32_t)plan->last->writes[SLOT_CLIP_DISTANCE + i] << i;
        plan->cull_distances |= (uint32_t)plan->last->writes[SLOT_CULL_DISTANCE + i] << i;
    }
    plan_samples(plan, fragment);
    plan_overestimation(plan);
    plan->is_coarse = may_be_coarse(plan, fragment, rendering);
    if (plan->last->stage == STAGE_MESH)
        plan_meshes(plan);
    else
        plan_attributes(plan, kernels);
    plan_varyings(plan, fragment);
    plan->bins_in_bulk = may_bin_in_bulk(plan, fragment);
    plan_depth_stencil(plan, rendering);
    plan_shading(plan, fragment, plan_colors(plan, fragment, rendering, kernels));
    return VK_SUCCESS;
}

/* The first pixel whose centre is not before `edge`. */
static int32_t pixel_from(float edge)
{
    return (int32_t)ceilf(fminf(fmaxf(edge - 0.5F, 0), MAX_FRAMEBUFFER_SIDE));
}

View view_create(const Viewport *viewport, const RasterizationState *state, Box area)
{
    VkViewport v = viewport->viewport;
    float depth_range = v.maxDepth - v.minDepth, bottom = v.y + v.height;
    Box covered = {pixel_from(v.x), pixel_from(MIN(v.y, bottom)), pixel_from(v.x + v.width),
                   pixel_from(MAX(v.y, bottom))};
    float nearest = MIN(v.minDepth, v.maxDepth), farthest = MAX(v.minDepth, v.maxDepth);
    return (View){
        .scale = {v.width / 2, v.height / 2, state->negative_one_to_one ? depth_range / 2 : depth_range},
        .offset = {v.x + v.width / 2, v.y + v.height / 2,
                   state->negative_one_to_one ? (v.minDepth + v.maxDepth) / 2 : v.minDepth},
        .least_depth = state->depth_clamp          ? nearest
                       : state->unrestricted_depth ? -INFINITY
                                                   : 0,
        .greatest_depth = state->depth_clamp          ? farthest
                          : state->unrestricted_depth ? INFINITY
                                                      : 1,
        .box = box_intersect(box_intersect(covered, box_of_rect(viewport->scissor)), area),
    };
}
