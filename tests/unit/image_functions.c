/* Whatever the arguments, the image functions stay inside the image and give one result: on every
 * instruction set, and through specialised kernels as through the general ones. */
#include "textures.h"

static const VkFormat common[] = {
    VK_FORMAT_R8_UNORM,        VK_FORMAT_R8G8_UNORM,          VK_FORMAT_R8G8B8A8_UNORM,
    VK_FORMAT_R8G8B8A8_SRGB,   VK_FORMAT_B8G8R8A8_UNORM,      VK_FORMAT_B8G8R8A8_SRGB,
    VK_FORMAT_R32_SFLOAT,      VK_FORMAT_R16G16B16A16_SFLOAT, VK_FORMAT_B10G11R11_UFLOAT_PACK32,
    VK_FORMAT_D16_UNORM,       VK_FORMAT_X8_D24_UNORM_PACK32, VK_FORMAT_D32_SFLOAT,
    VK_FORMAT_R32_UINT,        VK_FORMAT_R32G32B32A32_SFLOAT, VK_FORMAT_BC1_RGB_SRGB_BLOCK,
    VK_FORMAT_BC5_UNORM_BLOCK,
};

static void make_random_image(TestImage *image, const Format *format, uint64_t *seed)
{
    uint32_t width = 1 + random_below(seed, 40), volume = !random_below(seed, 4);
    PlaneLayout layout = {
        .format = format,
        .extent = {width, random_below(seed, 2) ? width : 1 + random_below(seed, 40), volume ? 5 : 1},
        .levels = 1 + random_below(seed, 5),
        .layers = volume ? 1 : 1 + random_below(seed, 13),
        .tight = random_below(seed, 2),
    };
    layout.samples = layout.levels == 1 && random_below(seed, 2) ? 2 << random_below(seed, 4) : 1;
    make_test_image(image, layout, seed);
    VkComponentMapping swizzle = {random_below(seed, 7), random_below(seed, 7), random_below(seed, 7)};
    if (!random_below(seed, 4))
        texture_init(&image->texture, image->levels, layout.levels, swizzle);
    if (!random_below(seed, 6))
        texture_set_min_level(&image->texture, random_between(seed, 0, 3));
}

static Sampler random_sampler(bool bilinear, uint64_t *seed)
{
    VkSamplerReductionModeCreateInfo reduction = {VK_STRUCTURE_TYPE_SAMPLER_REDUCTION_MODE_CREATE_INFO,
                                                  .reductionMode = bilinear ? 0 : random_below(seed, 3)};
    VkSamplerCreateInfo info = {
        .pNext = &reduction,
        .magFilter = bilinear || random_below(seed, 2),
        .minFilter = bilinear || random_below(seed, 2),
        .mipmapMode = random_below(seed, 2),
        .addressModeU = random_below(seed, 5),
        .addressModeV = random_below(seed, 5),
        .addressModeW = random_below(seed, 5),
        .mipLodBias = random_between(seed, -1, 1),
        .anisotropyEnable = !random_below(seed, 6),
        .maxAnisotropy = random_between(seed, 1, 16),
        .compareOp = random_below(seed, 8),
        .maxLod = (float)random_below(seed, 6),
        .borderColor = random_below(seed, 6),
        .unnormalizedCoordinates = !random_below(seed, 8),
    };
    Sampler sampler;
    sampler_init(&sampler, &info);
    return sampler;
}

static void random_arguments(ImageArguments *arguments, bool integers, bool wild, uint64_t *seed)
{
    static const uint32_t extremes[] = {0,          0x80000000, 0x7fffffff, 0xffffffff,
                                        0x7f800000, 0xff800000, 0x80000001, 0x3f800000};
    Lanes *rows = (Lanes *)arguments;
    for (Lanes *row = rows; row < rows + sizeof *arguments / sizeof *rows; row++) {
        bool whole = integers || (row >= arguments->offset && row < arguments->offset + 3);
        float start = random_below(seed, 2) ? random_between(seed, -2, 2) : 0.3F,
              spread = ldexpf(1, -(int)random_below(seed, 8));
        uint32_t first = random_below(seed, 4), step = random_below(seed, 2);
        for (uint32_t lane = 0; lane < LANES; lane++) {
            if (wild && !random_below(seed, 4))
                row->u[lane] = random_below(seed, 2) ? random_bits(seed)
                                                     : extremes[random_below(seed, COUNT_OF(extremes))];
            else if (whole)
                row->u[lane] = first + step * lane - 1;
            else
                row->f[lane] =
                    start + (step ? spread * (float)lane / LANES : random_between(seed, 0, spread));
        }
    }
}

static uint32_t random_flags(bool flat, uint64_t *seed)
{
    uint32_t dim = flat ? IMAGE_DIM_2D : random_below(seed, 4);
    uint32_t options = random_bits(seed) & ((1 << IMAGE_USED_COMPONENTS_SHIFT) - 1) & ~IMAGE_DIM_MASK;
    if (flat && random_below(seed, 2))
        options &= IMAGE_HAS_LOD | IMAGE_HAS_BIAS | IMAGE_HAS_REFERENCE;
    return dim | (options & random_bits(seed)) | (1 + random_below(seed, 15)) << IMAGE_USED_COMPONENTS_SHIFT;
}

static void assert_same_results(const ImageArguments *got, const ImageArguments *expected,
                                uint32_t components, uint32_t mask)
{
    for_each_bit (c, components)
        for_each_bit (lane, mask)
            if (!isnan(got->data[c].f[lane]) || !isnan(expected->data[c].f[lane]))
                assert_int_equal(got->data[c].u[lane], expected->data[c].u[lane]);
}

static void call_general(ImageFunctionKind kind, const Texture *texture, const Sampler *sampler,
                         ImageArguments *arguments, uint32_t flags, uint32_t mask)
{
    call_image(functions_of(ISA_BASELINE, WITHOUT_SHORTCUTS), kind, texture, sampler, arguments, flags, mask);
}

static void check_batches(const Texture *texture, bool favoured, Isa isa, uint64_t *seed)
{
    Sampler sampler = random_sampler(favoured, seed);
    uint32_t flags = random_flags(favoured, seed), count = 1 + random_below(seed, MAX_BATCHES);
    ImageFunctionKind kind = random_below(seed, 4) ? IMAGE_SAMPLE : IMAGE_GATHER;
    ImageArguments together[MAX_BATCHES], alone[MAX_BATCHES];
    for (uint32_t i = 0; i < count; i++) {
        random_arguments(&together[i], false, !random_below(seed, 4), seed);
        alone[i] = together[i];
        call_image(functions_of(isa, GENERAL), kind, texture, &sampler, &alone[i], flags, ALL_LANES);
    }
    Descriptor descriptor = {.texture = texture, .sampler = &sampler};
    const ImageFunctions *functions = functions_of(isa, GENERAL);
    functions->call_batches[kind](functions, &descriptor, &descriptor, together, flags, count);
    for (uint32_t i = 0; i < count; i++)
        assert_same_results(&together[i], &alone[i], flags >> IMAGE_USED_COMPONENTS_SHIFT, ALL_LANES);
}

static void check_agreement(const Format *format, bool favoured, Isa widest, uint64_t *seed)
{
    TestImage image;
    make_random_image(&image, format, seed);
    for (int round = 0; round < 60; round++) {
        ImageFunctionKind kind = favoured && round % 2 ? (round % 3 == 2 ? IMAGE_GATHER : IMAGE_SAMPLE)
                                                       : random_below(seed, IMAGE_FUNCTION_COUNT);
        if (kind == IMAGE_WRITE)
            continue;
        Sampler sampler = random_sampler(favoured, seed);
        uint32_t flags = random_flags(favoured, seed),
                 mask = round % 3 ? ALL_LANES : random_bits(seed) & ALL_LANES;
        ImageArguments given, expected;
        random_arguments(&given, kind >= IMAGE_READ && kind != IMAGE_QUERY_LOD, random_below(seed, 2), seed);
        expected = given;
        call_general(kind, &image.texture, &sampler, &expected, flags, mask);
        for (Isa isa = ISA_BASELINE; isa <= widest; isa++) {
            ImageArguments got = given;
            call_image(functions_of(isa, GENERAL), kind, &image.texture, &sampler, &got, flags, mask);
            assert_same_results(&got, &expected, flags >> IMAGE_USED_COMPONENTS_SHIFT, mask);
            assert_memory_equal(got.coordinates, given.coordinates, sizeof got - sizeof got.data);
        }
    }
    for (Isa isa = ISA_BASELINE; isa <= widest; isa++)
        check_batches(&image.texture, favoured, isa, seed);
    free_test_image(&image);
}

UNIT_TEST(shortcuts_agree_with_the_long_way)
{
    uint64_t seed = 2;
    Isa widest = widest_isa();
    for (size_t i = 0; i < 60 * COUNT_OF(common); i++)
        check_agreement(format_find(common[i % COUNT_OF(common)]), true, widest, &seed);
}

UNIT_TEST(instruction_sets_agree_on_every_format)
{
    const Format *formats[256];
    uint64_t seed = 3;
    Isa widest = widest_isa();
    for (uint32_t i = all_formats(formats); i--;)
        for (int round = 0; round < 4 && formats[i]->bytes; round++)
            check_agreement(formats[i], false, widest, &seed);
}

static void check_writes(const Format *format, Isa isa, uint64_t *seed)
{
    TestImage image, twin;
    uint64_t same_seed = *seed;
    make_random_image(&image, format, seed);
    make_random_image(&twin, format, &same_seed);
    for (int round = 0; round < 40; round++) {
        ImageArguments arguments;
        random_arguments(&arguments, true, round % 2, seed);
        uint32_t flags = round % 3 ? IMAGE_DIM_2D : random_flags(false, seed);
        uint32_t mask = round % 4 ? ALL_LANES : random_bits(seed) & ALL_LANES;
        call_image(functions_of(isa, GENERAL), IMAGE_WRITE, &image.texture, NULL, &arguments, flags, mask);
        call_general(IMAGE_WRITE, &twin.texture, NULL, &arguments, flags, mask);
    }
    assert_memory_equal(image.mapping + PAGE, twin.mapping + PAGE, image.mapped - 2 * PAGE);
    free_test_image(&image);
    free_test_image(&twin);
}

UNIT_TEST(writes_agree)
{
    const Format *formats[256];
    uint64_t seed = 4;
    Isa widest = widest_isa();
    for (uint32_t i = all_formats(formats); i--;)
        for (Isa isa = ISA_BASELINE; isa <= widest && formats[i]->bytes; isa++)
            check_writes(formats[i], isa, &seed);
}

/* Pixels in rows or quads, over a picture at about its own size, and often at the centres of its texels. */
static void upright_arguments(ImageArguments *arguments, const Texture *texture, bool integers,
                              uint32_t flags, uint64_t *seed)
{
    static const float SCALES[] = {1, 1, 1, 2, 0.5F, 1.9F, 0.3F, 2.2F};
    const uint32_t sides[2] = {texture->widths[0], texture->heights[0]},
                   row_length = 4 << random_below(seed, 3);
    float scale = SCALES[random_below(seed, COUNT_OF(SCALES))],
          shift = random_below(seed, 2) ? 0.5F : random_between(seed, 0, 1);
    for (uint32_t axis = 0; axis < 2; axis++) {
        float start = (float)random_below(seed, sides[axis] / 2 + 1) + shift;
        for (uint32_t lane = 0; lane < LANES; lane++) {
            uint32_t pixel = flags & IMAGE_IN_QUADS ? (axis ? lane / 2 % 2 : lane / 4 * 2 + lane % 2)
                                                    : (axis ? lane / row_length : lane % row_length);
            float texel = start + scale * (float)pixel;
            if (integers)
                arguments->coordinates[axis].i[lane] = (int32_t)texel;
            else
                arguments->coordinates[axis].f[lane] = texel / (float)sides[axis];
            arguments->offset[axis].i[lane] = arguments->offset[axis].i[0] % 2;
            arguments->coordinates[2].u[lane] = arguments->lod.u[lane] = arguments->sample.u[lane] = 0;
        }
    }
}

/* One state, with many arguments. */
static void check_specialised(const Format *format, bool favoured, Isa isa, uint64_t *seed)
{
    static const ImageFunctionKind KINDS[] = {
        IMAGE_SAMPLE, IMAGE_SAMPLE, IMAGE_SAMPLE, IMAGE_SAMPLE, IMAGE_SAMPLE,        IMAGE_GATHER,
        IMAGE_READ,   IMAGE_READ,   IMAGE_WRITE,  IMAGE_WRITE,  IMAGE_TEXEL_ADDRESS, IMAGE_QUERY_LOD};
    TestImage image, twin;
    uint64_t same_seed = *seed;
    make_random_image(&image, format, seed);
    make_random_image(&twin, format, &same_seed);
    ImageFunctionKind kind = KINDS[random_below(seed, COUNT_OF(KINDS))];
    Sampler sampler = random_sampler(favoured, seed);
    uint32_t flags = random_flags(favoured, seed) | random_below(seed, 2) * IMAGE_IN_QUADS;
    bool integers = kind >= IMAGE_READ && kind != IMAGE_QUERY_LOD;
    for (int round = 0; round < 100; round++) {
        ImageArguments got, expected;
        uint32_t mask = round % 5 ? ALL_LANES : random_bits(seed) & ALL_LANES;
        random_arguments(&got, integers, round % 3 == 0, seed);
        if (round % 2)
            upright_arguments(&got, &image.texture, integers, flags, seed);
        expected = got;
        call_image(functions_of(isa, SPECIALISED), kind, &image.texture, &sampler, &got, flags, mask);
        call_general(kind, kind == IMAGE_WRITE ? &twin.texture : &image.texture, &sampler, &expected, flags,
                     mask);
        assert_same_results(&got, &expected, flags >> IMAGE_USED_COMPONENTS_SHIFT & 15, mask);
    }
    assert_memory_equal(image.mapping + PAGE, twin.mapping + PAGE, image.mapped - 2 * PAGE);
    free_test_image(&image);
    free_test_image(&twin);
}

UNIT_TEST(specialised_kernels_agree_with_the_general_ones)
{
    const Format *formats[256];
    uint64_t seed = 6;
    Isa widest = widest_isa();
    for (uint32_t i = all_formats(formats); i--;)
        if (formats[i]->bytes)
            check_specialised(formats[i], false, random_below(&seed, widest + 1), &seed);
    for (size_t i = 0; i < 16 * COUNT_OF(common); i++)
        check_specialised(format_find(common[i % COUNT_OF(common)]), true,
                          widest - random_below(&seed, MAX(widest, 1)), &seed);
}

UNIT_TEST(texel_buffers_end_where_their_view_does)
{
    uint16_t texels[TEXEL_SLACK] = {1, 2, 3, 4, 5, 6, 7, 8};
    const Descriptor view = {.buffer = {(uint8_t *)texels, 14, VK_FORMAT_R16G16_UINT}};
    const ImageFunctions *functions = functions_of(widest_isa(), SPECIALISED);
    ImageFunction *const *call = functions->call;
    const uint32_t flags = IMAGE_DIM_BUFFER | IMAGE_ALL_COMPONENTS;
    ImageArguments arguments = {.coordinates[0].i = {2, 3, -1}};

    call[IMAGE_QUERY_SIZE](functions, &view, NULL, &arguments, flags, 7);
    assert_int_equal(arguments.data[0].u[0], 3);
    call[IMAGE_TEXEL_ADDRESS](functions, &view, NULL, &arguments, flags, 7);
    assert_int_equal((uint64_t)arguments.data[1].u[0] << 32 | arguments.data[0].u[0], (uintptr_t)&texels[4]);
    assert_int_equal(arguments.data[1].u[1] | arguments.data[0].u[1], 0);
    call[IMAGE_READ](functions, &view, NULL, &arguments, flags, 7);
    const uint32_t expected[4][3] = {{5, 0, 0}, {6, 0, 0}, {0, 0, 0}, {1, 1, 1}};
    for (int c = 0; c < 4; c++)
        assert_memory_equal(arguments.data[c].u, expected[c], sizeof expected[c]);
    arguments.data[1].u[0] = 9;
    call[IMAGE_WRITE](functions, &view, NULL, &arguments, flags, 7);
    assert_memory_equal(texels, ((uint16_t[]){1, 2, 3, 4, 5, 9, 7, 8}), 16);
}

UNIT_TEST(null_descriptors_give_zero)
{
    uint64_t seed = 5;
    for (ImageFunctionKind kind = 0; kind < IMAGE_FUNCTION_COUNT; kind++) {
        for (uint32_t dim = 0; dim <= IMAGE_DIM_BUFFER; dim++) {
            ImageArguments arguments;
            random_arguments(&arguments, false, true, &seed);
            call_image(functions_of(widest_isa(), GENERAL), kind, NULL, NULL, &arguments,
                       dim | IMAGE_ALL_COMPONENTS, ALL_LANES);
            if (kind != IMAGE_WRITE)
                assert_memory_equal(&arguments.data[0], &(Lanes){0}, sizeof(Lanes));
        }
    }
}

static uintptr_t atomic_address(uint8_t *start, VkFormat format, uint32_t flags)
{
    const Descriptor view = {.buffer = {start, 32, format}};
    ImageArguments arguments = {.coordinates[0].i = {1}};
    const ImageFunctions *functions = functions_of(ISA_BASELINE, GENERAL);
    functions->call[IMAGE_TEXEL_ADDRESS](functions, &view, NULL, &arguments, IMAGE_DIM_BUFFER | flags, 1);
    return (uint64_t)arguments.data[1].u[0] << 32 | arguments.data[0].u[0];
}

UNIT_TEST(an_atomic_needs_a_texel_that_is_wide_and_aligned_enough)
{
    alignas(uint64_t) uint8_t bytes[TEXEL_SLACK];
    assert_int_equal(atomic_address(bytes, VK_FORMAT_R64_SINT, IMAGE_WIDE_TEXEL), (uintptr_t)&bytes[8]);
    assert_int_equal(atomic_address(bytes + 4, VK_FORMAT_R64_UINT, IMAGE_WIDE_TEXEL), (uintptr_t)&bytes[12]);
    assert_int_equal(atomic_address(bytes, VK_FORMAT_R32_UINT, IMAGE_WIDE_TEXEL), 0);
    assert_int_equal(atomic_address(bytes, VK_FORMAT_R32G32B32_UINT, IMAGE_WIDE_TEXEL), 0);
    assert_int_equal(atomic_address(bytes + 4, VK_FORMAT_R32_UINT, 0), (uintptr_t)&bytes[8]);
    assert_int_equal(atomic_address(bytes + 2, VK_FORMAT_R32_UINT, 0), 0);
    assert_int_equal(atomic_address(bytes, VK_FORMAT_R16_UINT, 0), 0);
}
