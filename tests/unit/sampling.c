/* What sampling gives, against the specification's formulas. */
#include "textures.h"

#define SAMPLER(...) make_sampler((VkSamplerCreateInfo){.maxLod = VK_LOD_CLAMP_NONE, __VA_ARGS__})
#define LINEAR .magFilter = VK_FILTER_LINEAR, .minFilter = VK_FILTER_LINEAR
#define CLAMPED                                            \
    .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE, \
    .addressModeV = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE

static Sampler make_sampler(VkSamplerCreateInfo info)
{
    Sampler sampler;
    sampler_init(&sampler, &info);
    return sampler;
}

static void run(ImageFunctionKind kind, const Texture *texture, Sampler sampler, ImageArguments *arguments,
                uint32_t flags)
{
    static Isa widest = ISA_COUNT;
    widest = widest == ISA_COUNT ? widest_isa() : widest;
    call_image(functions_of(widest, GENERAL), kind, texture, &sampler, arguments,
               flags | IMAGE_ALL_COMPONENTS, ALL_LANES);
}

static void set_floats(TestImage *image, const float *values)
{
    const Surface *surface = image->levels;
    for (uint32_t y = 0; y < surface->height; y++)
        memcpy(surface_address(surface, 0, y, 0), values + y * surface->width, 4 * surface->width);
}

/* -1 for the border. */
static int wrapped(VkSamplerAddressMode mode, int i, int size)
{
    int period = (i % (2 * size) + 2 * size) % (2 * size);
    switch (mode) {
    case VK_SAMPLER_ADDRESS_MODE_REPEAT: return period % size;
    case VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT: return period < size ? period : 2 * size - 1 - period;
    case VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE: return CLAMP(i, 0, size - 1);
    case VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER: return i >= 0 && i < size ? i : -1;
    default: return MIN(i < 0 ? -1 - i : i, size - 1);
    }
}

static double model(const TestImage *image, const Sampler *sampler, const ImageArguments *arguments, int axes,
                    int level, int lane, int c)
{
    const Surface *surface = &image->levels[level];
    const int sizes[3] = {surface->width, surface->height, surface->layers};
    double sum = 0;
    for (int corner = 0; corner < 1 << axes; corner++) {
        int at[3] = {0};
        double weight = 1;
        for (int axis = 0; axis < MIN(axes, 3); axis++) {
            double u =
                (double)arguments->coordinates[axis].f[lane] * sizes[axis] + arguments->offset[axis].i[lane];
            u = sampler->state.linear_minify ? u - 0.5 : floor(u);
            int side = corner >> axis & 1;
            at[axis] = wrapped(sampler->state.address[axis], (int)floor(u) + side, sizes[axis]);
            weight *= side ? u - floor(u) : 1 - (u - floor(u));
        }
        bool border = at[0] < 0 || at[1] < 0 || at[2] < 0;
        sum += weight * (border ? 1 : read_texel(&image->texture, at[0], at[1], at[2], level).float32[c]);
    }
    return sum;
}

UNIT_TEST(filters_and_wraps_as_the_model)
{
    const VkFormat formats[] = {VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB,
                                VK_FORMAT_R16G16B16A16_UNORM, VK_FORMAT_BC3_UNORM_BLOCK};
    uint64_t seed = 1;
    for (int round = 0; round < 600; round++) {
        int axes = 1 + round % 3;
        TestImage image;
        VkExtent3D extent = {4 + random_below(&seed, 20), 1 + random_below(&seed, 20),
                             1 + random_below(&seed, 9)};
        make_test_image(&image, (PlaneLayout){format_find(formats[round % 4]), extent, .levels = 3}, &seed);
        VkFilter filter = round % 5 != 0;
        Sampler sampler =
            SAMPLER(.magFilter = filter, .minFilter = filter, .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR,
                    .addressModeU = random_below(&seed, 5), .addressModeV = random_below(&seed, 5),
                    .addressModeW = random_below(&seed, 5),
                    .borderColor = VK_BORDER_COLOR_FLOAT_OPAQUE_WHITE);
        bool offsets = random_below(&seed, 2);
        ImageArguments arguments = {0};
        /* Multiples of 1/256 lose nothing to the precision of the weights. */
        for (int lane = 0; lane < LANES; lane++) {
            arguments.lod.f[lane] = (float)random_below(&seed, 512) / 256;
            for (int axis = 0; axis < 3; axis++) {
                arguments.coordinates[axis].f[lane] = (float)random_below(&seed, 1280) / 256 - 2;
                arguments.offset[axis].i[lane] = offsets ? (int)random_below(&seed, 64) - 32 : 0;
            }
        }
        run(IMAGE_SAMPLE, &image.texture, sampler, &arguments,
            (axes - 1) | IMAGE_HAS_LOD | (offsets ? IMAGE_HAS_OFFSET : 0));
        for (int lane = 0; lane < LANES; lane++) {
            int level = (int)arguments.lod.f[lane], c = lane % 4;
            double part = arguments.lod.f[lane] - (float)level;
            assert_near(arguments.data[c].f[lane],
                        (1 - part) * model(&image, &sampler, &arguments, axes, level, lane, c) +
                            part * model(&image, &sampler, &arguments, axes, level + 1, lane, c),
                        1e-5);
        }
        free_test_image(&image);
    }
}

UNIT_TEST(derives_the_level_of_detail_across_quads)
{
    uint64_t seed = 2;
    TestImage image;
    make_test_image(&image, (PlaneLayout){format_find(VK_FORMAT_R8_UNORM), {64, 32}, .levels = 4}, &seed);
    for (int round = 0; round < 200; round++) {
        ImageArguments arguments = {0};
        float s = random_between(&seed, 0, 0.3F), t = random_between(&seed, 0, 0.3F);
        arguments.coordinates[0].f[4 + 1 + round % 2] = s;
        arguments.coordinates[1].f[4 + 1 + round % 2] = t;
        run(IMAGE_QUERY_LOD, &image.texture,
            SAMPLER(.mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR, .mipLodBias = -1), &arguments, IMAGE_DIM_2D);
        double expected = log2(hypot(64.0 * s, 32.0 * t)) - 1;
        assert_near(arguments.data[1].f[7], expected, 1.0 / 2000);
        assert_near(arguments.data[0].f[7], CLAMP(expected, 0, 3), 1.0 / 256);
    }
    free_test_image(&image);
}

UNIT_TEST(cubes_have_their_faces_in_order_and_no_seams)
{
    uint64_t seed = 3;
    TestImage image;
    make_test_image(&image, (PlaneLayout){format_find(VK_FORMAT_R16_UNORM), {3, 3}, .layers = 12}, &seed);
    /* For each face, the direction of its texel (2, 1). */
    const float directions[6][3] = {{3, 0, -2}, {-3, 0, 2}, {2, 3, 0}, {2, -3, 0}, {2, 0, 3}, {-2, 0, -3}};
    ImageArguments arguments = {0};
    for (int i = 0; i < 6 * 4; i++)
        arguments.coordinates[i % 4].f[i / 4] = i % 4 == 3 ? 1 : directions[i / 4][i % 4];
    run(IMAGE_SAMPLE, &image.texture, SAMPLER(LINEAR), &arguments, IMAGE_DIM_CUBE | IMAGE_ARRAYED);
    for (int face = 0; face < 6; face++)
        assert_near(arguments.data[0].f[face], read_texel(&image.texture, 2, 1, 6 + face, 0).float32[0], 0);

    /* Directions that crowd around a point of an edge, or a corner, fall on different faces. */
    for (int round = 0; round < 400; round++) {
        for (int axis = 0; axis < 3; axis++) {
            float centre =
                axis == round % 4 ? random_between(&seed, -1, 1) : (float)random_below(&seed, 2) * 2 - 1;
            for (int lane = 0; lane < LANES; lane++)
                arguments.coordinates[axis].f[lane] = centre + random_between(&seed, -1e-4F, 1e-4F);
        }
        run(IMAGE_SAMPLE, &image.texture, SAMPLER(LINEAR), &arguments, IMAGE_DIM_CUBE);
        for (int lane = 1; lane < LANES; lane++)
            assert_near(arguments.data[0].f[lane], arguments.data[0].f[0], 1.0 / 128);
    }
    free_test_image(&image);
}

UNIT_TEST(gathers_compares_and_reduces_four_texels)
{
    uint64_t seed = 4;
    TestImage image;
    make_test_image(&image, (PlaneLayout){format_find(VK_FORMAT_D32_SFLOAT), {2, 2}}, &seed);
    set_floats(&image, (float[]){3, 2, 1, 4});
    ImageArguments arguments = {.coordinates = {{.f = {0.5F, 0.5F}}, {.f = {0.5F, 0.25F}}},
                                .reference.f = {3}};
    run(IMAGE_GATHER, &image.texture, SAMPLER(), &arguments, IMAGE_DIM_2D);
    for (int i = 0; i < 4; i++)
        assert_near(arguments.data[i].f[0], ((float[]){1, 4, 2, 3})[i], 0);

    for (VkCompareOp op = VK_COMPARE_OP_NEVER; op <= VK_COMPARE_OP_ALWAYS; op++) {
        run(IMAGE_SAMPLE, &image.texture, SAMPLER(LINEAR, .compareOp = op), &arguments,
            IMAGE_DIM_2D | IMAGE_HAS_REFERENCE);
        assert_near(arguments.data[0].f[0], ((float[]){0, 1, 1, 2, 2, 3, 3, 4})[op] / 4, 0);
    }

    VkSamplerReductionModeCreateInfo least = {VK_STRUCTURE_TYPE_SAMPLER_REDUCTION_MODE_CREATE_INFO,
                                              .reductionMode = VK_SAMPLER_REDUCTION_MODE_MIN};
    run(IMAGE_SAMPLE, &image.texture, SAMPLER(LINEAR, .pNext = &least), &arguments, IMAGE_DIM_2D);
    assert_near(arguments.data[0].f[0], 1, 0);
    assert_near(arguments.data[0].f[1], 2, 0); /* the lower row has no weight */
    free_test_image(&image);
}

UNIT_TEST(anisotropy_averages_along_the_longer_side_only)
{
    uint64_t seed = 5;
    TestImage image;
    make_test_image(&image, (PlaneLayout){format_find(VK_FORMAT_R32_SFLOAT), {4, 2}, .levels = 3}, &seed);
    set_floats(&image, (float[]){1, 2, 4, 9, 100, 100, 100, 100});
    ImageArguments arguments = {
        .coordinates = {{.f = {0.5F}}, {.f = {0.25F}}}, .ddx[0].f = {1}, .ddy[1].f = {0.5F}};
    run(IMAGE_SAMPLE, &image.texture, SAMPLER(LINEAR, .anisotropyEnable = true, .maxAnisotropy = 16),
        &arguments, IMAGE_DIM_2D | IMAGE_HAS_GRADIENTS);
    assert_near(arguments.data[0].f[0], 4, 1e-6);
    run(IMAGE_SAMPLE, &image.texture,
        SAMPLER(.magFilter = VK_FILTER_LINEAR, .anisotropyEnable = true, .maxAnisotropy = 16), &arguments,
        IMAGE_DIM_2D | IMAGE_HAS_GRADIENTS);
    assert_near(arguments.data[0].f[0], 4, 1e-6);
    free_test_image(&image);
}

UNIT_TEST(converts_ycbcr_from_each_arrangement)
{
    /* Pure red in BT.601's narrow range, then the same chroma at the luma of black. */
    enum { Y = 81, CB = 90, CR = 240, BLACK = 16 };
    static const struct {
        VkFormat format;
        uint8_t planes[MAX_PLANES][TEXEL_SLACK];
    } cases[] = {
        {VK_FORMAT_G8B8G8R8_422_UNORM, {{Y, CB, BLACK, CR}}},
        {VK_FORMAT_B8G8R8G8_422_UNORM, {{CB, Y, CR, BLACK}}},
        {VK_FORMAT_G8_B8R8_2PLANE_422_UNORM, {{Y, BLACK}, {CB, CR}}},
        {VK_FORMAT_G8_B8_R8_3PLANE_422_UNORM, {{Y, BLACK}, {CB}, {CR}}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const Format *format = format_find(cases[i].format);
        Surface planes[MAX_PLANES];
        for (uint32_t p = 0; p < format_plane_count(format); p++)
            planes[p] = (Surface){(uint8_t *)cases[i].planes[p], format_plane(format, p), p ? 1 : 2, 1, 1, 1};
        Texture texture;
        YcbcrTexture storage;
        VkSamplerYcbcrConversionCreateInfo conversion = {.format = format->id,
                                                         .ycbcrModel =
                                                             VK_SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_601,
                                                         .ycbcrRange = VK_SAMPLER_YCBCR_RANGE_ITU_NARROW};
        texture_init_ycbcr(&texture, &storage, (const Surface *[]){planes, planes + 1, planes + 2}, 1,
                           &conversion);
        ImageArguments arguments = {.coordinates[0].f = {0.25F, 0.75F}};
        run(IMAGE_SAMPLE, &texture, SAMPLER(CLAMPED), &arguments, IMAGE_DIM_2D);
        for (int c = 0; c < 4; c++)
            assert_near(arguments.data[c].f[0], c == 0 || c == 3, 0.005);
        assert_near(arguments.data[0].f[1], 0.701, 1e-5);
    }
}
