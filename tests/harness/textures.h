/* Textures for unit tests, in memory that has an unreadable page on either side. */
#pragma once

#include "kernels.h"
#include "test.h"

#include <math.h>
#include <sys/mman.h>

enum { PAGE = 4096, ALL_LANES = (1 << LANES) - 1 };

static inline Isa widest_isa(void)
{
    Settings settings;
    settings_read(&settings);
    return settings.isa;
}

typedef enum { WITHOUT_SHORTCUTS, GENERAL, SPECIALISED, TIER_COUNT } Tier;

/* They last as long as the process. */
static inline Kernels *kernels_of(Isa isa, Tier tier)
{
    static struct {
        Settings settings;
        Workers *workers;
        Compiler *compiler;
        Kernels *kernels;
    } all[ISA_COUNT][TIER_COUNT];
    __typeof__(&all[0][0]) own = &all[isa][tier];
    if (!own->kernels) {
        own->settings = (Settings){.isa = isa,
                                   .optimise = tier != WITHOUT_SHORTCUTS,
                                   .specialise = tier == SPECIALISED ? SPECIALISE_ALWAYS : SPECIALISE_NEVER};
        own->workers = workers_create(1);
        own->compiler = compiler_create(&own->settings, own->workers);
        own->kernels = kernels_create(&own->settings, own->compiler);
    }
    return own->kernels;
}

static inline const ImageFunctions *functions_of(Isa isa, Tier tier)
{
    return kernels_image_functions(kernels_of(isa, tier));
}

/* Fills `formats`, and returns how many the driver knows. */
static inline uint32_t all_formats(const Format *formats[256])
{
    const uint32_t firsts[] = {0,
                               VK_FORMAT_G8B8G8R8_422_UNORM,
                               VK_FORMAT_G8_B8R8_2PLANE_444_UNORM,
                               VK_FORMAT_A4R4G4B4_UNORM_PACK16,
                               VK_FORMAT_ASTC_4x4_SFLOAT_BLOCK,
                               VK_FORMAT_A1B5G5R5_UNORM_PACK16};
    uint32_t count = 0;
    for (size_t range = 0; range < COUNT_OF(firsts); range++)
        for (uint32_t id = firsts[range]; id < firsts[range] + 256; id++)
            if (format_find(id))
                formats[count++] = format_find(id);
    return count;
}

static inline float random_between(uint64_t *seed, float low, float high)
{
    return low + (high - low) * (float)(random_bits(seed) >> 8) * 0x1p-24F;
}

typedef struct {
    Texture texture;
    Surface levels[MAX_LEVELS];
    uint8_t *mapping;
    size_t mapped;
} TestImage;

/* Its bytes are random, except that every float is finite and below 2. */
static inline void make_test_image(TestImage *image, PlaneLayout layout, uint64_t *seed)
{
    layout.extent.depth = MAX(layout.extent.depth, 1);
    layout.levels = MAX(layout.levels, 1);
    layout.layers = MAX(layout.layers, 1);
    layout.samples = MAX(layout.samples, 1);
    size_t size = plane_size(&layout);
    image->mapped = ALIGN_UP(size, PAGE) + 2 * PAGE;
    image->mapping = mmap(NULL, image->mapped, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_int_equal(mprotect(image->mapping + PAGE, image->mapped - 2 * PAGE, PROT_READ | PROT_WRITE), 0);
    uint8_t *memory = image->mapping + (random_below(seed, 2) ? PAGE : image->mapped - PAGE - size);

    const Format *format = layout.format;
    uint32_t keep = UINT32_MAX;
    if (!format_is_compressed(format) && format->numeric == NUMERIC_SFLOAT)
        keep = 0xbfffbfff;
    if (format->id == VK_FORMAT_B10G11R11_UFLOAT_PACK32)
        keep = 0x7fdffbff;
    /* A recorded hash may depend on how many numbers this takes, so that does not follow TEXEL_SLACK. */
    for (size_t i = 0; i < (size - TEXEL_SLACK + CACHE_LINE) / 4; i++)
        ((uint32_t *)memory)[i] = random_bits(seed) & keep;
    for (uint32_t level = 0; level < layout.levels; level++)
        image->levels[level] = plane_surface(&layout, memory, level);
    texture_init(&image->texture, image->levels, layout.levels, (VkComponentMapping){0});
}

static inline void free_test_image(TestImage *image)
{
    munmap(image->mapping, image->mapped);
}

static inline void call_image(const ImageFunctions *functions, ImageFunctionKind kind, const Texture *texture,
                              const Sampler *sampler, ImageArguments *arguments, uint32_t flags,
                              uint32_t mask)
{
    Descriptor descriptor = {.texture = texture, .sampler = sampler};
    functions->call[kind](functions, &descriptor, &descriptor, arguments, flags, mask);
}

static inline VkClearColorValue read_texel(const Texture *texture, int32_t x, int32_t y, int32_t z,
                                           int32_t level)
{
    ImageArguments arguments = {.coordinates = {{.i = {x}}, {.i = {y}}, {.i = {z}}}, .lod.i = {level}};
    call_image(functions_of(ISA_BASELINE, GENERAL), IMAGE_READ, texture, NULL, &arguments,
               IMAGE_DIM_3D | IMAGE_HAS_LOD | IMAGE_ALL_COMPONENTS, 1);
    VkClearColorValue color;
    for (int c = 0; c < 4; c++)
        color.uint32[c] = arguments.data[c].u[0];
    return color;
}

#define assert_near(got, expected, tolerance)                        \
    do {                                                             \
        double got_ = (got), expected_ = (expected);                 \
        if (!(fabs(got_ - expected_) <= (tolerance)))                \
            fail_msg("%s is %.9g, not %.9g", #got, got_, expected_); \
    } while (0)
