/* Rows that read a texture four times in each pixel. */
#include "harness/pipeline.h"
#include "images.h"
#include "rows.h"

enum { INDEXED_TEXTURES = 8 };

/* The variants of sweep_sample.frag, in its order. */
typedef enum {
    READ_2D,
    READ_1D,
    READ_ARRAY,
    READ_CUBE,
    READ_CUBE_ARRAY,
    READ_3D,
    READ_COMPARE,
    READ_COMPARE_ARRAY,
    READ_COMPARE_CUBE,
    READ_GATHER,
    READ_FETCH,
    READ_INTEGER,
    READ_SCATTERED,
    READ_INDEXED,
} Read;

typedef enum { SHAPE_2D, SHAPE_1D, SHAPE_ARRAY, SHAPE_CUBE, SHAPE_CUBE_ARRAY, SHAPE_3D } Shape;

static const struct {
    VkImageType type;
    VkImageViewType view;
    VkExtent3D extent;
    uint32_t layers;
    VkImageCreateFlags flags;
} shapes[] = {
    [SHAPE_2D] = {VK_IMAGE_TYPE_2D, VK_IMAGE_VIEW_TYPE_2D, {512, 512, 1}, 1},
    [SHAPE_1D] = {VK_IMAGE_TYPE_1D, VK_IMAGE_VIEW_TYPE_1D, {512, 1, 1}, 1},
    [SHAPE_ARRAY] = {VK_IMAGE_TYPE_2D, VK_IMAGE_VIEW_TYPE_2D_ARRAY, {300, 300, 1}, 4},
    [SHAPE_CUBE] =
        {VK_IMAGE_TYPE_2D, VK_IMAGE_VIEW_TYPE_CUBE, {256, 256, 1}, 6, VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT},
    [SHAPE_CUBE_ARRAY] = {VK_IMAGE_TYPE_2D,
                          VK_IMAGE_VIEW_TYPE_CUBE_ARRAY,
                          {128, 128, 1},
                          24,
                          VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT},
    [SHAPE_3D] = {VK_IMAGE_TYPE_3D, VK_IMAGE_VIEW_TYPE_3D, {64, 64, 64}, 1},
};

static const struct {
    const char *name;
    Shape shape;
} reads[] = {
    [READ_2D] = {"2d"},
    [READ_1D] = {"1d", SHAPE_1D},
    [READ_ARRAY] = {"array", SHAPE_ARRAY},
    [READ_CUBE] = {"cube", SHAPE_CUBE},
    [READ_CUBE_ARRAY] = {"cubearray", SHAPE_CUBE_ARRAY},
    [READ_3D] = {"3d", SHAPE_3D},
    [READ_COMPARE] = {"compare"},
    [READ_COMPARE_ARRAY] = {"comparearray", SHAPE_ARRAY},
    [READ_COMPARE_CUBE] = {"comparecube", SHAPE_CUBE},
    [READ_GATHER] = {"gather"},
    [READ_FETCH] = {"fetch"},
    [READ_INTEGER] = {"integer"},
    [READ_SCATTERED] = {"scattered"},
    [READ_INDEXED] = {"indexed"},
};

typedef enum { BILINEAR, NEAREST, TRILINEAR, ANISOTROPIC } Filter;

/* The push constants: how much of the texture the canvas spans, and how much more at its far edge. */
typedef struct {
    float span[2], recession;
} View;

static const struct {
    const char *name;
    View view;
    bool mipmapped;
} filters[] = {
    [BILINEAR] = {"bilinear", {{1.7f, 0.9f}}},
    [NEAREST] = {"nearest", {{1.7f, 0.9f}}},
    [TRILINEAR] = {"trilinear", {{2.4f, 1.2f}, 0.6f}, true},
    [ANISOTROPIC] = {"anisotropic", {{2.4f, 4}, 0.6f}, true},
};

static const char *const address_names[] = {
    [VK_SAMPLER_ADDRESS_MODE_REPEAT] = "",
    [VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT] = "_mirror",
    [VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE] = "_clamp",
    [VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER] = "_border",
};

/* A row for each of its formats. */
typedef struct {
    Read read;
    Filter filter;
    FormatId formats[16];
    VkSamplerAddressMode address;
    bool swizzled;
} Sampling;

static const Sampling samplings[] = {
    {READ_2D,
     BILINEAR,
     {R8, RGBA8_UNORM, SRGB8, RGBA16, RGBA16F, R32F, RGBA32F, RGB565, RGB10A2, RG11B10F, BC1, BC5, BC7}},
    {READ_2D, NEAREST, {BGRA8, D24S8}},
    {READ_2D, TRILINEAR, {RGBA8_UNORM, RGBA16F, BC3}},
    {READ_2D, ANISOTROPIC, {SRGB8}},
    {READ_2D, BILINEAR, {RG8}, VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT},
    {READ_2D, BILINEAR, {R16F}, VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE},
    {READ_2D, BILINEAR, {RGBA8_UNORM}, VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER},
    {READ_2D, BILINEAR, {RGBA8_UNORM}, .swizzled = true},
    {READ_1D, BILINEAR, {RGBA32F}, VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE},
    {READ_ARRAY, TRILINEAR, {SRGB8}},
    {READ_CUBE, BILINEAR, {RGBA8_UNORM}},
    {READ_CUBE, TRILINEAR, {RGBA16F}},
    {READ_CUBE_ARRAY, BILINEAR, {RGBA16F}},
    {READ_3D, BILINEAR, {RGBA8_UNORM, RGBA16F}},
    {READ_COMPARE, BILINEAR, {D16}, VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE},
    {READ_COMPARE_ARRAY, BILINEAR, {D32}, VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER},
    {READ_COMPARE_CUBE, BILINEAR, {D24S8}},
    {READ_GATHER, NEAREST, {R32F}, VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE},
    {READ_FETCH, NEAREST, {RGBA8_UNORM, RGBA16F}},
    {READ_INTEGER, NEAREST, {RGBA8UI}},
    {READ_SCATTERED, NEAREST, {D32}, VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE},
    {READ_INDEXED, BILINEAR, {RGBA8_UNORM}},
};

static VkSampler sampler_for(const Sampling *row)
{
    VkFilter filter = row->filter == NEAREST ? VK_FILTER_NEAREST : VK_FILTER_LINEAR;
    bool mipmapped = filters[row->filter].mipmapped;
    return sampler_from((VkSamplerCreateInfo){
        .magFilter = filter,
        .minFilter = filter,
        .mipmapMode = mipmapped ? VK_SAMPLER_MIPMAP_MODE_LINEAR : VK_SAMPLER_MIPMAP_MODE_NEAREST,
        .addressModeU = row->address,
        .addressModeV = row->address,
        .addressModeW = row->address,
        .anisotropyEnable = row->filter == ANISOTROPIC,
        .maxAnisotropy = 8,
        .compareEnable = row->read >= READ_COMPARE && row->read <= READ_COMPARE_CUBE,
        .compareOp = VK_COMPARE_OP_LESS_OR_EQUAL,
        .maxLod = mipmapped ? VK_LOD_CLAMP_NONE : 0,
        .borderColor = VK_BORDER_COLOR_FLOAT_OPAQUE_WHITE});
}

static Image texture_for(const Sampling *row, FormatId format, uint32_t seed)
{
    static const VkComponentMapping swizzle = {VK_COMPONENT_SWIZZLE_A, VK_COMPONENT_SWIZZLE_R,
                                               VK_COMPONENT_SWIZZLE_G, VK_COMPONENT_SWIZZLE_ONE};
    Shape shape = reads[row->read].shape;
    VkImageCreateInfo info = {.flags = shapes[shape].flags,
                              .imageType = shapes[shape].type,
                              .format = formats[format].vulkan,
                              .extent = shapes[shape].extent,
                              .arrayLayers = shapes[shape].layers,
                              .usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    if (filters[row->filter].mipmapped)
        info.mipLevels = full_level_count((VkExtent2D){info.extent.width, info.extent.height});
    Image image = image_from(info, shapes[shape].view, row->swizzled ? swizzle : (VkComponentMapping){0});
    paint_image(format, &image, seed, USE_TEXTURE);
    return image;
}

static void run(const Sampling *row, FormatId format)
{
    VkSampler sampler = sampler_for(row);
    VkDescriptorImageInfo textures[INDEXED_TEXTURES];
    Binding binding = {VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
                       row->read == READ_INDEXED ? INDEXED_TEXTURES : 1, .images = textures};
    for (uint32_t i = 0; i < binding.count; i++) {
        Image texture = texture_for(row, format, i);
        textures[i] = bind_texture(&texture, sampler).image;
    }
    Layout layout = layout_create(VK_SHADER_STAGE_FRAGMENT_BIT, &binding, 1, sizeof(View));
    VkPipeline pipeline = graphics_pipeline_create(
        &(GraphicsState){.layout = &layout,
                         .vertex = spirv_load("fullscreen.vert"),
                         .fragment = spirv_load_variant("sweep_sample.frag", row->read),
                         .color = {RGBA8}});
    Image picture = picture_create(CANVAS, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);

    VkCommandBuffer commands = job_begin();
    rendering_begin(commands, &(Targets){.color = {&picture}});
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
    set_bind(commands, &layout, set_create(&layout, &binding, 1));
    push_constants(commands, &layout, &filters[row->filter].view);
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdEndRendering(commands);
    measure_image(commands, RGBA8_UNORM, &picture, USE_COLOR_TARGET);
}

/* The levels of a compressed texture are unrelated noise, which magnifies any difference in the level. */
static Check check_for(const Sampling *row, FormatId format)
{
    bool noisy_levels = row->filter == TRILINEAR && formats[format].encoding == BLOCKS;
    return row->filter == ANISOTROPIC || noisy_levels ? LOOSE : CLOSE;
}

void sampling_rows(void)
{
    for (const Sampling *row = samplings; row < samplings + COUNT(samplings); row++)
        for (const FormatId *format = row->formats; *format; format++)
            if (row_wanted(check_for(row, *format), "sample_%s_%s_%s%s%s", reads[row->read].name,
                           formats[*format].name, filters[row->filter].name, address_names[row->address],
                           row->swizzled ? "_swizzled" : ""))
                run(row, *format);
}
