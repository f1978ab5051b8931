/* INLAY_OPTIMISE=0 takes no fast path, and must give the same bits. Seeded scenes run with it, with general
 * kernels and with specialised ones, on states and inputs both inside and outside each path's precondition.
 * TEST_SEEDS=1000 tries more. */
#include "canvas.h"

#include <math.h>
#include <stdlib.h>

static uint64_t seed;

static uint32_t below(uint32_t bound)
{
    return random_below(&seed, bound);
}

static bool one_in(uint32_t count)
{
    return below(count) == 0;
}

static float between(float low, float high)
{
    return low + (high - low) * (float)below(1 << 24) * 0x1p-24F;
}

#define ANY_OF(array) (array)[below(COUNT_OF(array))]

static void *random_bytes(size_t size)
{
    return scratch_random(size, &seed);
}

static uint64_t hash;

static void note(const void *data, size_t size)
{
    for (size_t at = 0; at < size; at++)
        hash = (hash ^ ((const uint8_t *)data)[at]) * UINT64_C(0x100000001b3);
}

/* The staging memory is zero beyond the texels. */
static void note_image(Image image, ImagePart part)
{
    enum { LARGEST_TEXEL_BYTES = 16 };
    size_t texels = (size_t)MAX(image.width >> part.level, 1) * MAX(image.height >> part.level, 1);
    note(kit_read_image(image, part), texels * image.layers * LARGEST_TEXEL_BYTES);
}

static void open_device_with(const char *name, const char *value)
{
    setenv(name, value, true);
    reopen_gpu(0);
    unsetenv(name);
}

static void assert_same_bits(void (*scene)(void), uint32_t count)
{
    enum { SEEDS_PER_DEVICE = 100 }; /* a device keeps all that was made on it */
    static const char *const SETTINGS[][2] = {
        {"INLAY_OPTIMISE", "0"}, {"INLAY_SPECIALISE", "never"}, {"INLAY_SPECIALISE", "always"}};
    const char *wanted = getenv("TEST_SEEDS");
    count = wanted ? strtoul(wanted, NULL, 10) : count;
    for (uint32_t first = 0; first < count; first += SEEDS_PER_DEVICE) {
        uint64_t hashes[SEEDS_PER_DEVICE];
        for (size_t i = 0; i < COUNT_OF(SETTINGS); i++) {
            open_device_with(SETTINGS[i][0], SETTINGS[i][1]);
            for (uint32_t round = first; round < MIN(first + SEEDS_PER_DEVICE, count); round++) {
                seed = round;
                hash = 1;
                scene();
                if (i && hash != hashes[round - first])
                    fail_msg("seed %u gives other bits with %s=%s", round, SETTINGS[i][0], SETTINGS[i][1]);
                hashes[round - first] = hash;
            }
        }
    }
}

/* ---- Draws ---- */

enum { WIDTH = 150, HEIGHT = 131, MAX_VERTICES = 90, GUARD_BAND_EDGE = -4096 };

typedef struct {
    float position[4], clip_distance;
    uint8_t color[4];
} Corner;

static const char vertex_shader[] = R"(
    layout(location = 0) in vec4 position;
    layout(location = 1) in float clip_distance;
    layout(location = 2) in vec4 color;
    layout(location = 0) out vec4 shade;
    layout(location = 1) out vec2 place;
    out float gl_ClipDistance[1];
    void main()
    {
        gl_Position = position + vec4(0.125 * gl_InstanceIndex, 0, 0, 0);
        gl_ClipDistance[0] = clip_distance;
        shade = color;
        place = color.gr;
    })";

/* How `shade` is interpolated, and the body. */
static const char *const fragment_shaders[][2] = {
    {"", "color = shade;"},
    {"", "color = vec4(place, dFdx(shade.r) * 20, shade.a) + counts[1];"},
    {"flat", "color = gl_FrontFacing ? shade : vec4(gl_FragCoord.zw, place);"},
    {"centroid", "color = shade;"},
    {"sample", "color = shade;"},
    {"", "color = vec4(interpolateAtCentroid(shade).rg, place);"},
    {"", "color = vec4(fwidth(float(gl_HelperInvocation)), gl_SampleMaskIn[0] / 255.0, place);"},
    {"", "color = vec4(fract(subgroupAdd(shade.r)), shade.gb, gl_HelperInvocation);"},
    {"", "color = vec4(fract(subgroupAdd(shade.r)), shade.gb, gl_SubgroupInvocationID / 16.0);"},
    {"", "if (shade.r < 0.4) discard; color = shade;"},
    {"", "gl_FragDepth = shade.g; color = shade;"},
    {"", "atomicAdd(counts[0], 1); color = shade;"},
    {"", "color = vec4(shade.rg, gl_PrimitiveID / 32.0, shade.a);"},
};

enum { DISCARDING_SHADER = 9 };
static bool mostly_discards;

static const char *random_fragment_shader(void)
{
    const char *const *parts = mostly_discards && !one_in(5) ? fragment_shaders[DISCARDING_SHADER]
                               : one_in(3)                   ? fragment_shaders[0]
                                                             : ANY_OF(fragment_shaders);
    return text(R"(layout(binding = 0) buffer Counts { uint counts[]; };
                   layout(location = 0) %s in vec4 shade;
                   layout(location = 1) noperspective in vec2 place;
                   layout(location = 0) out vec4 color;
                   void main() { %s })",
                parts[0], parts[1]);
}

/* Triangles from specks to many times the picture; some behind the eye, or at the edge of what is clipped. */
static Buffer random_corners(void)
{
    static const float reaches[] = {0.02F, 0.1F, 0.5F, 2, 10, 200};
    static const float extremes[] = {NAN, INFINITY, -INFINITY, 0, -0.0F, 1e-40F, 3e38F};
    Buffer buffer = make_buffer(.size = MAX_VERTICES * sizeof(Corner));
    Corner *corners = buffer.data;
    for (uint32_t first = 0; first < MAX_VERTICES; first += 3) {
        float x = between(-1, 1), y = between(-1, 1), reach = ANY_OF(reaches);
        for (Corner *corner = &corners[first]; corner < &corners[first + 3]; corner++) {
            float w = one_in(40) ? -1 : between(0.5F, 2), *position = corner->position;
            position[0] = w * (one_in(15) ? 2.0F * GUARD_BAND_EDGE / WIDTH - 1 : x + between(-reach, reach));
            position[1] = w * (y + between(-reach, reach));
            position[2] = w * between(-0.03F, 1.03F);
            position[3] = w;
            corner->clip_distance = one_in(12) ? ANY_OF(extremes) : between(-0.1F, 1);
            memcpy(corner->color, random_bytes(4), 4);
            if (one_in(50)) {
                float extreme = ANY_OF(extremes);
                position[below(4)] = extreme;
            }
        }
    }
    return buffer;
}

static VkPipelineColorBlendAttachmentState random_blend(void)
{
    static const VkBlendFactor common[] = {VK_BLEND_FACTOR_ONE, VK_BLEND_FACTOR_SRC_ALPHA};
    VkPipelineColorBlendAttachmentState blend = {.blendEnable = one_in(2)};
    blend.colorWriteMask = one_in(6) ? below(16) : 0;
    blend.srcColorBlendFactor = ANY_OF(common);
    blend.srcAlphaBlendFactor = ANY_OF(common);
    blend.dstColorBlendFactor = blend.dstAlphaBlendFactor =
        one_in(4) ? VK_BLEND_FACTOR_ONE : VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA;
    if (one_in(6))
        blend.dstAlphaBlendFactor = below(VK_BLEND_FACTOR_SRC1_COLOR);
    if (one_in(6))
        blend.colorBlendOp = below(VK_BLEND_OP_MAX + 1);
    return blend;
}

static VkPipelineDepthStencilStateCreateInfo random_tests(void)
{
    VkPipelineDepthStencilStateCreateInfo tests = {.minDepthBounds = 0.2F, .maxDepthBounds = 0.8F};
    tests.depthTestEnable = !one_in(3);
    tests.depthWriteEnable = !one_in(4);
    tests.depthCompareOp =
        one_in(mostly_discards ? 2 : 3) ? below(VK_COMPARE_OP_ALWAYS + 1) : VK_COMPARE_OP_LESS;
    tests.depthBoundsTestEnable = one_in(8);
    tests.stencilTestEnable = one_in(3);
    tests.front = (VkStencilOpState){.compareMask = 3, .writeMask = 0xff, .reference = 1};
    tests.front.passOp = below(VK_STENCIL_OP_DECREMENT_AND_WRAP + 1);
    tests.front.depthFailOp = below(VK_STENCIL_OP_DECREMENT_AND_WRAP + 1);
    tests.front.compareOp = below(VK_COMPARE_OP_ALWAYS + 1);
    tests.back = tests.front;
    return tests;
}

static void bind_random_pipeline(Set set)
{
    GraphicsOptions options = {
        .vertex = vertex_shader,
        .sets = {set.layout},
        .vertex_stride = sizeof(Corner),
        .attributes = {{VK_FORMAT_R32G32B32A32_SFLOAT},
                       {VK_FORMAT_R32_SFLOAT, offsetof(Corner, clip_distance)},
                       {VK_FORMAT_R8G8B8A8_UNORM, offsetof(Corner, color)}},
        .rasterization = {.depthBiasConstantFactor = 100, .depthBiasSlopeFactor = 1},
        .multisample.rasterizationSamples = canvas.options.samples,
        .colors = {canvas.color.format},
        .depth_format = canvas.depth.format,
        .stencil_format = canvas.depth.aspects & VK_IMAGE_ASPECT_STENCIL_BIT ? canvas.depth.format : 0,
    };
    options.fragment = random_fragment_shader();
    options.topology = one_in(6) ? VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP : VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST;
    options.rasterization.cullMode = one_in(3) ? below(VK_CULL_MODE_FRONT_AND_BACK) : VK_CULL_MODE_NONE;
    options.rasterization.polygonMode = one_in(12) ? VK_POLYGON_MODE_LINE : VK_POLYGON_MODE_FILL;
    options.rasterization.depthClampEnable = one_in(5);
    options.rasterization.depthBiasEnable = one_in(5);
    options.multisample.alphaToCoverageEnable = one_in(10);
    options.multisample.pSampleMask = one_in(10) ? random_bytes(sizeof(VkSampleMask)) : NULL;
    options.blend[0] = random_blend();
    options.depth_stencil = random_tests();
    Pipeline pipeline = kit_graphics_pipeline(&options);
    bind_pipeline(pipeline);
    bind_set(pipeline, 0, set.handle);
}

/* One draw, or a series of small ones. */
static void draw_randomly(void)
{
    Buffer corners = random_corners(), indices = make_buffer(.size = MAX_VERTICES * sizeof(uint16_t));
    for (uint32_t index = 0; index < MAX_VERTICES; index++)
        ((uint16_t *)indices.data)[index] = one_in(8) ? below(MAX_VERTICES) : index;
    vkCmdBindVertexBuffers(gpu.commands, 0, 1, &corners.handle, &(VkDeviceSize){0});
    vkCmdBindIndexBuffer(gpu.commands, indices.handle, 0, VK_INDEX_TYPE_UINT16);
    bool is_indexed = one_in(2);
    uint32_t total = 3 + 3 * below(MAX_VERTICES / 3), each = one_in(2) ? total : 3 + 3 * below(3);
    for (uint32_t first = 0; first + each <= total; first += each) {
        uint32_t instances = one_in(4) ? 3 : 1;
        if (is_indexed)
            vkCmdDrawIndexed(gpu.commands, each, instances, first, 0, 0);
        else
            vkCmdDraw(gpu.commands, each, instances, first, 0);
    }
}

static void note_query(VkQueryPool pool)
{
    uint32_t counts[16] = {0};
    VK(vkGetQueryPoolResults(gpu.device, pool, 0, 1, sizeof counts, counts, sizeof counts, 0));
    note(counts, sizeof counts);
}

static void drawing_scene(void)
{
    static const VkFormat colors[] = {VK_FORMAT_R8G8B8A8_UNORM,      VK_FORMAT_B8G8R8A8_UNORM,
                                      VK_FORMAT_R16G16B16A16_SFLOAT, VK_FORMAT_R8G8B8A8_SRGB,
                                      VK_FORMAT_R5G6B5_UNORM_PACK16, VK_FORMAT_R32G32B32A32_SFLOAT};
    static const VkFormat depths[] = {VK_FORMAT_UNDEFINED, VK_FORMAT_D16_UNORM, VK_FORMAT_D32_SFLOAT,
                                      VK_FORMAT_D24_UNORM_S8_UINT};
    static const uint32_t sample_counts[] = {1, 1, 1, 4, 4, 8};
    Buffer counts = make_buffer(.size = 2 * sizeof(uint32_t));
    Set set = make_set(storage_buffer(counts));
    VkQueryPool pools[] = {make_query_pool(VK_QUERY_TYPE_OCCLUSION, 0, 1),
                           make_query_pool(VK_QUERY_TYPE_PIPELINE_STATISTICS, 0xff, 1)};
    CanvasOptions target = {WIDTH, HEIGHT, .clear.color.float32 = {0.1F, 0.2F, 0.3F, 0.4F},
                            .clear_depth.depthStencil = {0.7F, 1}};
    target.samples = ANY_OF(sample_counts);
    target.format = ANY_OF(colors);
    target.depth_format = ANY_OF(depths);
    harness_open_canvas(&target);
    if (one_in(4))
        vkCmdSetScissor(gpu.commands, 0, 1, &(VkRect2D){{3, 1}, {WIDTH - 20, HEIGHT - 5}});
    for (uint32_t step = 0; step < 5; step++) {
        VkQueryPool pool = step < COUNT_OF(pools) ? pools[step] : VK_NULL_HANDLE;
        bind_random_pipeline(set);
        if (pool)
            vkCmdBeginQuery(gpu.commands, pool, 0, 0);
        draw_randomly();
        if (pool)
            vkCmdEndQuery(gpu.commands, pool, 0);
    }
    end_rendering();

    note_image(target.samples > 1 ? canvas.resolved : canvas.color, (ImagePart){0});
    for_each_bit (aspect, target.samples > 1 ? 0 : canvas.depth.aspects)
        note_image(canvas.depth, (ImagePart){.aspect = 1U << aspect});
    note(counts.data, counts.size);
    for (size_t index = 0; index < COUNT_OF(pools); index++)
        note_query(pools[index]);
}

TEST(draws_give_the_same_bits)
{
    mostly_discards = false;
    assert_same_bits(drawing_scene, 60);
}

TEST(draws_that_discard_give_the_same_bits)
{
    mostly_discards = true;
    assert_same_bits(drawing_scene, 40);
}

/* More quads than can wait in a tile, so they are shaded in several goes. */
static void overdraw_scene(void)
{
    enum { SIDE = 64, COUNT = 3 * 60 };
    Vertex *vertices = scratch(COUNT * sizeof *vertices);
    for (Vertex *vertex = vertices; vertex < vertices + COUNT; vertex++) {
        vertex->x = between(-SIDE, 2 * SIDE);
        vertex->y = between(-SIDE, 2 * SIDE);
        vertex->value = between(0, 1);
    }
    open_canvas(SIDE, SIDE);
    draw(((Vertices){vertices, COUNT / 4}), ADDING);
    draw(((Vertices){vertices, COUNT}), ADDING, .fragment = R"(
        layout(location = 0) in float value;
        layout(location = 0) out vec4 color;
        void main() { color = vec4(subgroupAdd(value)); })");
    note(close_canvas(), sizeof(float[SIDE][SIDE]));
}

TEST(subgroups_hold_the_same_quads)
{
    assert_same_bits(overdraw_scene, 10);
}

/* Reading the primitive's number keeps a triangle off the bulk path, whatever the setting. */
TEST(a_clip_distance_of_infinity_is_inside_on_each_path)
{
    static const char *const shaders[] = {
        NULL, "layout(location = 0) out vec4 color; void main() { color = vec4(gl_PrimitiveID < 2); }"};
    tolerate("OutputNotConsumed");
    for (size_t index = 0; index < COUNT_OF(shaders); index++) {
        open_canvas(4, 4);
        draw(rectangle(0, 0, 4, 4, 0, INFINITY), .vertex = text("%s%s", canvas_functions, R"(
            layout(location = 0) in vec4 vertex;
            layout(location = 0) out float value;
            out float gl_ClipDistance[1];
            void main() { gl_Position = place(vertex.xyz); gl_ClipDistance[0] = vertex.w; value = 1; })"),
             .fragment = shaders[index]);
        assert_filled(1);
    }
}

/* ---- Images and transfers. tests/unit/image_functions.c goes deeper. ---- */

static VkSampler random_sampler(void)
{
    VkSamplerCreateInfo info = {.maxAnisotropy = 4};
    info.magFilter = one_in(4) ? VK_FILTER_NEAREST : VK_FILTER_LINEAR;
    info.minFilter = one_in(4) ? VK_FILTER_NEAREST : VK_FILTER_LINEAR;
    info.mipmapMode = below(VK_SAMPLER_MIPMAP_MODE_LINEAR + 1);
    info.addressModeU = below(VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE + 1);
    info.addressModeV = below(VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE + 1);
    info.anisotropyEnable = one_in(5);
    return kit_sampler(info);
}

static void sampling_scene(void)
{
    enum { SIDE = 48, LEVELS = 3 };
    static const VkFormat formats[] = {
        VK_FORMAT_R8G8B8A8_UNORM,        VK_FORMAT_B8G8R8A8_SRGB,      VK_FORMAT_R8_UNORM,
        VK_FORMAT_R16G16_UNORM,          VK_FORMAT_R16G16B16A16_SNORM, VK_FORMAT_BC7_UNORM_BLOCK,
        VK_FORMAT_ETC2_R8G8B8_SRGB_BLOCK};
    VkFormat format = ANY_OF(formats);
    Image image = make_image(format, SIDE, SIDE, .levels = one_in(2) ? 1 : LEVELS);
    for (uint32_t level = 0; level < image.levels; level++) {
        size_t size = sizeof(uint64_t) * SIDE * SIDE;
        write_image(image, random_bytes(size), size, .level = level);
    }
    Image target = make_image(VK_FORMAT_R32G32B32A32_SFLOAT, SIDE, SIDE);
    float scale = one_in(2) ? 1 : between(0.3F, 4);
    const void *texels = run_fragment(R"(
        layout(binding = 0) uniform sampler2D picture;
        layout(push_constant) uniform Constants { float scale; };
        layout(location = 0) in vec2 uv;
        layout(location = 0) out vec4 color;
        void main()
        {
            color = texture(picture, uv * scale - 0.1) + textureGather(picture, uv, 0) +
                    texelFetch(picture, ivec2(gl_FragCoord.xy), 0);
        })",
                                      .bindings = {sampled(image.view, random_sampler())},
                                      .constants = &scale, .constants_size = sizeof scale, .target = target);
    note(texels, sizeof(float[SIDE][SIDE][4]));
}

TEST(sampling_gives_the_same_bits)
{
    assert_same_bits(sampling_scene, 40);
}

static void blit_scene(void)
{
    enum { SIDE = 64, LAYERS = 2 };
    static const VkFormat formats[] = {VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R8G8B8A8_UNORM,
                                       VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_B8G8R8A8_UNORM,
                                       VK_FORMAT_R8G8B8A8_SRGB};
    size_t size = sizeof(uint32_t[LAYERS][SIDE][SIDE]);
    Image images[2];
    VkOffset3D corners[2][2];
    int32_t width = 1 + (int32_t)below(SIDE / 3), height = 1 + (int32_t)below(SIDE / 3),
            scale = 1 + (int32_t)below(2);
    for (int side = 0; side < 2; side++, scale = 1) {
        VkFormat format = ANY_OF(formats);
        images[side] = make_image(format, SIDE, SIDE, .layers = LAYERS, .data = random_bytes(size), size);
        int32_t left = (int32_t)below(8), top = (int32_t)below(8), right = left + scale * width + one_in(8),
                bottom = top + scale * height;
        bool mirrors = one_in(5), flips = one_in(5);
        corners[side][0] = (VkOffset3D){mirrors ? right : left, flips ? bottom : top, 0};
        corners[side][1] = (VkOffset3D){mirrors ? left : right, flips ? top : bottom, 1};
    }
    VkImageSubresourceLayers layers = {VK_IMAGE_ASPECT_COLOR_BIT, .layerCount = 1 + below(LAYERS)};
    VkImageBlit blit = {layers, {corners[0][0], corners[0][1]}, layers, {corners[1][0], corners[1][1]}};
    vkCmdBlitImage(gpu.commands, images[0].handle, VK_IMAGE_LAYOUT_GENERAL, images[1].handle,
                   VK_IMAGE_LAYOUT_GENERAL, 1, &blit, one_in(4) ? VK_FILTER_NEAREST : VK_FILTER_LINEAR);
    note_image(images[1], (ImagePart){0});
}

TEST(blits_give_the_same_bits)
{
    assert_same_bits(blit_scene, 100);
}

/* Large enough for streaming stores, from the tiles and in the copy. */
static void large_scene(void)
{
    uint32_t width = 512 + below(20), height = 512 + below(20);
    const void *texels = run_fragment(R"(
        layout(location = 0) in vec2 uv;
        layout(location = 0) out vec4 color;
        void main() { color = vec4(uv, gl_FragCoord.xy); })",
                                      .target = make_image(VK_FORMAT_R32G32B32A32_SFLOAT, width, height));
    note(texels, sizeof(float[4]) * width * height);
}

TEST(streamed_pictures_give_the_same_bits)
{
    unsetenv("TEST_SEEDS"); /* each takes too much memory */
    assert_same_bits(large_scene, 2);
}
