/* Rows that draw large overlapping triangles, with each attachment format, blend state and depth state. */
#include "images.h"
#include "rows.h"
#include "shapes.h"

enum { ALL_CHANNELS = 15, RED_AND_BLUE = VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_B_BIT };

#define BLEND(source, target, op, mask)   \
    {VK_TRUE,                             \
     VK_BLEND_FACTOR_##source,            \
     VK_BLEND_FACTOR_##target,            \
     VK_BLEND_OP_##op,                    \
     VK_BLEND_FACTOR_ONE,                 \
     VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA, \
     VK_BLEND_OP_ADD,                     \
     mask}

/* Each of these is a row for each of its formats. */
typedef struct {
    const char *name;
    FormatId formats[12];
    VkPipelineColorBlendAttachmentState state;
    Shading shading;
    VkLogicOp logic_op;
} Blending;

static const Blending blendings[] = {
    {"off", {SRGB8, RGBA16F}, {.colorWriteMask = ALL_CHANNELS}},
    {"off", {RGBA8UI}, {.colorWriteMask = ALL_CHANNELS}, SHADE_INTEGER},
    {"off_masked", {RGBA8_UNORM}, {.colorWriteMask = RED_AND_BLUE}},
    {"alpha",
     {R8, BGRA8, SRGB8, RGBA16F, RGBA32F, RGB565, RGB10A2},
     BLEND(SRC_ALPHA, ONE_MINUS_SRC_ALPHA, ADD, ALL_CHANNELS)},
    {"alpha_masked", {RGBA8_UNORM}, BLEND(SRC_ALPHA, ONE_MINUS_SRC_ALPHA, ADD, RED_AND_BLUE)},
    {"add", {RG11B10F}, BLEND(SRC_ALPHA, ONE, ADD, ALL_CHANNELS)},
    {"max", {R32F}, BLEND(ONE, ONE, MAX, ALL_CHANNELS)},
    {"dual", {RGBA8_UNORM}, BLEND(SRC1_COLOR, ONE_MINUS_SRC1_COLOR, ADD, ALL_CHANNELS), SHADE_DUAL_SOURCE},
    {"xor", {RGBA8_UNORM}, {.colorWriteMask = ALL_CHANNELS}, SHADE_FLAT, VK_LOGIC_OP_XOR},
};

typedef struct {
    const char *name;
    FormatId formats[4];
    Shading shading;
    bool stencil, without_color;
} DepthTesting;

static const DepthTesting depth_testings[] = {
    {"less", {D24S8, D32}},
    {"only", {D16}, .without_color = true},
    {"fragdepth", {D32}, SHADE_DEPTH},
    {"discard", {D24S8}, SHADE_DISCARD},
    {"stencil", {D24S8, D32S8}, .stencil = true},
};

static void run_blending(const Blending *row, FormatId format)
{
    Image target = plain_image(format, CANVAS, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
    Buffer shapes = shapes_create_large();
    GraphicsState state = shapes_state(NULL, PLACE_PLAIN, row->shading);
    state.color[0] = target.format;
    state.blending = &row->state;
    state.logic_op = row->logic_op;
    Vec4 background = formats[format].encoding == INTEGER ? (Vec4){0} : (Vec4){0.2f, 0.2f, 0.2f, 1};

    VkCommandBuffer commands = job_begin();
    shapes_render(commands, &state, &shapes, &(Targets){.color = {&target}, .background = background});
    measure_image(commands, format, &target, USE_COLOR_TARGET);
}

static void run_depth_testing(const DepthTesting *row, FormatId format)
{
    /* Only the first two fragments that pass the depth test are drawn. */
    const VkStencilOpState twice = {.passOp = VK_STENCIL_OP_INCREMENT_AND_CLAMP,
                                    .compareOp = VK_COMPARE_OP_GREATER,
                                    .compareMask = 255,
                                    .writeMask = 255,
                                    .reference = 2};
    VkPipelineDepthStencilStateCreateInfo tests = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO,
        .depthTestEnable = VK_TRUE,
        .depthWriteEnable = VK_TRUE,
        .depthCompareOp = VK_COMPARE_OP_LESS,
        .stencilTestEnable = row->stencil,
        .front = twice,
        .back = twice};
    Image picture = picture_create(CANVAS, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
    Image depth = plain_image(format, CANVAS, VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT);
    Buffer shapes = shapes_create_large();
    GraphicsState state = shapes_state(NULL, PLACE_PLAIN, row->shading);
    state.depth = depth.format;
    state.has_stencil = depth.aspect & VK_IMAGE_ASPECT_STENCIL_BIT;
    state.depth_stencil = &tests;
    Targets targets = {.color = {&picture}, .depth = &depth, .keep_depth = true};

    VkCommandBuffer commands = job_begin();
    if (row->without_color) {
        state.fragment = NULL;
        state.color[0] = VK_FORMAT_UNDEFINED;
        targets.color[0] = NULL;
        shapes_render(commands, &state, &shapes, &targets);
        measure_image(commands, format, &depth, USE_DEPTH_TARGET);
        return;
    }
    shapes_render(commands, &state, &shapes, &targets);
    measure_image(commands, RGBA8_UNORM, &picture, USE_COLOR_TARGET);
    Buffer depths = read_image(format, &depth, USE_DEPTH_TARGET);
    report_hash(depths.data, depths.size);
}

static Check blending_check(const Blending *row, FormatId format)
{
    if (row->shading == SHADE_FLAT || row->shading == SHADE_INTEGER)
        return SAME_BITS;
    return format == RGB565 || format == RG11B10F ? COARSE : CLOSE;
}

void attachment_rows(void)
{
    for (const Blending *row = blendings; row < blendings + COUNT(blendings); row++)
        for (const FormatId *format = row->formats; *format; format++)
            if (row_wanted(blending_check(row, *format), "blend_%s_%s", formats[*format].name, row->name))
                run_blending(row, *format);
    for (const DepthTesting *row = depth_testings; row < depth_testings + COUNT(depth_testings); row++)
        for (const FormatId *format = row->formats; *format; format++)
            if (row_wanted(CLOSE, "depth_%s_%s", formats[*format].name, row->name))
                run_depth_testing(row, *format);
}
