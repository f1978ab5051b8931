/* How image instructions reach their kernels: shared calls, decoded twins, and specialising. */
#include "harness.h"
#include "scratch.h"

#include <stdlib.h>

static void open_with(const char *name, const char *value)
{
    setenv(name, value, true);
    reopen_gpu(.api_version = VK_API_VERSION_1_4);
    unsetenv(name);
}

static Binding trilinear(VkImageView view)
{
    return sampled(view, make_sampler(.magFilter = VK_FILTER_LINEAR, .minFilter = VK_FILTER_LINEAR,
                                      .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR,
                                      .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER));
}

static Binding random_texture(uint64_t seed)
{
    size_t size = sizeof(uint32_t[64][64]);
    Image image =
        make_image(.width = 64, .height = 64, .levels = 4, .data = scratch_random(size, &seed), .size = size);
    generate_mips(image);
    return trilinear(image.view);
}

enum { WIDTH = 96, HEIGHT = 40, PICTURE_WORDS = 4 * WIDTH * HEIGHT };

static Image make_target(void)
{
    return make_image(.format = VK_FORMAT_R32G32B32A32_SFLOAT, .width = WIDTH, .height = HEIGHT);
}

/* ---- Pauses ---- */

static Set two_textures_and(Binding last)
{
    Binding textures = random_texture(1);
    textures.count = 2;
    Set set = make_set(textures, last);
    write_binding(set.handle, 0, 1, random_texture(2));
    return set;
}

/* Each goes on from `uv` and `c`, with values, masks and loop counters alive across its samples. */
static const char *const SAMPLING_BODIES[] = {
    "for (int i = 0; i < 40; i++) c = c * 0.5 + textureLod(t[i & 1], uv + c.xy, c.z);",
    "for (int i = 0; i < int(uv.x * 9); i++) { c += textureLod(t[0], uv * i, 0); if (c.x > 2) break; }",
    R"(if (uv.y > 0.3) { vec4 a = texelFetch(t[0], ivec2(uv * 70), 1); c = a.x > 0.5 ? a : textureGather(t[1], a.yz); }
       else c = textureLod(t[1], uv, 1.5);
       c += textureLod(t[0], c.xy, 0);)",
    "c = textureLod(t[nonuniformEXT(int(uv.x * uv.x * 9) & 1)], uv, 0); c *= textureLod(t[0], c.zw, 0);",
    R"(vec4 kept[12];
       for (int i = 0; i < int(uv.y * 5) + 7; i++) kept[i] = textureLod(t[1], uv + c.xy * i, 0);
       c = kept[int(uv.x * 7)];)",
    R"(for (int i = 0; i < int(uv.y * 4); i++) {
           vec2 at = c.xy + uv;
           for (int j = 0; j < int(uv.x * 4); j++) { if (c.w > 3) continue; c += textureLod(t[j & 1], at * j, 0); }
           c.xy -= at;
       })",
    "c = rows[int(uv.x * 3)] + rows[int(uv.y * 6)]; if (uv.x > 0.4) c += rows[int(uv.x * uv.y * 200) & 7];",
};

static const char DECLARATIONS[] = R"(#extension GL_EXT_nonuniform_qualifier : require
    layout(binding = 0) uniform sampler2D t[2];
    layout(binding = 1) readonly buffer Rows { vec4 rows[]; };
    layout(set = 1, binding = 0, rgba32f) uniform writeonly image2D picture;)";

/* Rows from the fourth on are out of bounds. */
static const uint32_t *run_body(const char *body, bool as_compute)
{
    const float rows[] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16};
    Image target = make_target();
    Set sets[] = {two_textures_and(storage_buffer(make_buffer(.size = sizeof rows, .data = rows))),
                  make_set(storage_image(make_target().view))};
    if (!as_compute)
        return run_fragment(text(R"(%s layout(location = 0) in vec2 uv; layout(location = 0) out vec4 c;
                                    void main() { c = vec4(0.25); %s })",
                                 DECLARATIONS, body),
                            .sets = {sets[0], sets[1]}, .target = target);
    /* Subgroups pause different numbers of times between the barriers. */
    run_compute(text(R"(%s layout(local_size_x = 48, local_size_y = 8) in;
                        shared vec4 passed[384];
                        void main() {
                            vec2 uv = vec2(gl_GlobalInvocationID.xy) / vec2(96, 40);
                            vec4 c = vec4(0.25);
                            for (int round = 0; round < 2; round++) {
                                %s
                                passed[gl_LocalInvocationIndex] = c;
                                barrier();
                                c = passed[383 - gl_LocalInvocationIndex];
                                barrier();
                            }
                            imageStore(picture, ivec2(gl_GlobalInvocationID.xy), c);
                        })",
                     DECLARATIONS, body),
                .sets = {sets[0], make_set(storage_image(target.view))}, .groups = {2, 5});
    return read_image(target);
}

TEST(subgroups_that_share_calls_give_the_bits_of_those_that_do_not)
{
    static uint32_t expected[2 * COUNT_OF(SAMPLING_BODIES)][PICTURE_WORDS];
    open_with("INLAY_OPTIMISE", "0");
    for (size_t i = 0; i < COUNT_OF(expected); i++)
        memcpy(expected[i], run_body(SAMPLING_BODIES[i / 2], i % 2), sizeof expected[i]);
    for (int narrow = 0; narrow < 2; narrow++) {
        open_with("INLAY_ISA", narrow ? "avx2" : "avx512");
        for (size_t i = 0; i < COUNT_OF(expected); i++)
            assert_word_array(run_body(SAMPLING_BODIES[i / 2], i % 2), expected[i], PICTURE_WORDS);
    }
}

/* ---- Twins ---- */

enum { SIDE = 60, BLOCK_BYTES = 16 * 15 * 15 };

/* Most random blocks are errors in ASTC, so every other one gets a valid mode: RGBA with 4x4 weights. */
static void *random_blocks(uint64_t seed)
{
    uint32_t *words = scratch_random(BLOCK_BYTES, &seed);
    for (size_t at = 0; at < BLOCK_BYTES / sizeof *words; at += 8)
        words[at] = words[at] << 17 | 0x18042;
    return words;
}

static const uint32_t *show(VkImageView view)
{
    return run_fragment(R"(layout(binding = 0) uniform sampler2D t;
                           layout(location = 0) in vec2 uv;
                           layout(location = 0) out vec4 c;
                           void main() {
                               c = uv.y < 0.3   ? textureLod(t, uv * 1.2 - 0.1, uv.x)
                                   : uv.y < 0.6 ? textureGather(t, uv * 1.2 - 0.1, 3)
                                                : texelFetch(t, ivec2(uv * 64), int(uv.x * 2));
                           })",
                        .bindings = {trilinear(view)}, .target = make_target());
}

static Image make_compressed(VkFormat format, VkImageCreateFlags flags)
{
    Image image = make_image(format, SIDE, SIDE, .levels = 2, .flags = flags, .data = random_blocks(1),
                             .size = BLOCK_BYTES,
                             .usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                                      VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_HOST_TRANSFER_BIT |
                                      (flags ? VK_IMAGE_USAGE_STORAGE_BIT : 0));
    write_image(image, random_blocks(2), BLOCK_BYTES, .level = 1);
    return image;
}

static void copy_on_host(Image image)
{
    VkMemoryToImageCopy region = {VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY, .pHostPointer = random_blocks(4),
                                  .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, .layerCount = 1},
                                  .imageExtent = {SIDE, SIDE, 1}};
    VkCopyMemoryToImageInfo info = {VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO, .dstImage = image.handle,
                                    .dstImageLayout = VK_IMAGE_LAYOUT_GENERAL, .regionCount = 1,
                                    .pRegions = &region};
    VK(GPU_COMMAND(vkCopyMemoryToImage)(gpu.device, &info));
}

/* The image before any change, and after each kind of copy. */
static void show_changes(VkFormat format, uint32_t pictures[4][PICTURE_WORDS])
{
    Image image = make_compressed(format, 0), other = make_compressed(format, 0);
    VkImageView view = make_view(image, .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                 .components = {.r = VK_COMPONENT_SWIZZLE_A, .b = VK_COMPONENT_SWIZZLE_R});
    const VkImageSubresourceLayers first = {VK_IMAGE_ASPECT_COLOR_BIT, .layerCount = 1};
    for (int step = 0; step < 4; step++) {
        if (step == 1)
            write_image(image, random_blocks(3), BLOCK_BYTES, .level = 1);
        if (step == 2)
            copy_on_host(image);
        if (step == 3)
            vkCmdCopyImage(gpu.commands, other.handle, VK_IMAGE_LAYOUT_GENERAL, image.handle,
                           VK_IMAGE_LAYOUT_GENERAL, 1,
                           &(VkImageCopy){first, {0}, first, {0}, {SIDE, SIDE, 1}});
        barrier();
        memcpy(pictures[step], show(view), sizeof pictures[step]);
        assert_true(!step || memcmp(pictures[step], pictures[step - 1], sizeof pictures[step]) != 0);
    }
}

TEST(a_decoded_twin_has_the_same_bits_and_follows_every_copy)
{
    static const VkFormat FORMATS[] = {
        VK_FORMAT_BC1_RGB_SRGB_BLOCK,   VK_FORMAT_BC1_RGBA_UNORM_BLOCK,    VK_FORMAT_BC3_SRGB_BLOCK,
        VK_FORMAT_BC4_UNORM_BLOCK,      VK_FORMAT_BC5_SNORM_BLOCK,         VK_FORMAT_BC6H_SFLOAT_BLOCK,
        VK_FORMAT_BC7_UNORM_BLOCK,      VK_FORMAT_ETC2_R8G8B8_UNORM_BLOCK, VK_FORMAT_EAC_R11G11_SNORM_BLOCK,
        VK_FORMAT_ASTC_5x4_UNORM_BLOCK, VK_FORMAT_ASTC_12x10_SRGB_BLOCK,   VK_FORMAT_ASTC_6x6_SFLOAT_BLOCK,
    };
    static uint32_t expected[COUNT_OF(FORMATS)][4][PICTURE_WORDS], got[4][PICTURE_WORDS];
    open_with("INLAY_SPECIALISE", "never");
    for (size_t i = 0; i < COUNT_OF(FORMATS); i++)
        show_changes(FORMATS[i], expected[i]);
    open_with("INLAY_SPECIALISE", "always");
    for (size_t i = 0; i < COUNT_OF(FORMATS); i++) {
        show_changes(FORMATS[i], got);
        assert_word_array(got, expected[i][0], 4 * PICTURE_WORDS);
    }
}

TEST(blocks_that_a_shader_stores_are_seen)
{
    open_with("INLAY_SPECIALISE", "always");
    tolerate("VUID-VkImageViewCreateInfo-usage-02275");
    Image image = make_compressed(VK_FORMAT_BC3_UNORM_BLOCK,
                                  VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_EXTENDED_USAGE_BIT |
                                      VK_IMAGE_CREATE_BLOCK_TEXEL_VIEW_COMPATIBLE_BIT);
    VkImageView blocks =
        make_view(image, .viewType = VK_IMAGE_VIEW_TYPE_2D, .format = VK_FORMAT_R32G32B32A32_UINT,
                  .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1});
    const uint32_t *before = show(image.view);
    run_compute(R"(layout(local_size_x = 15, local_size_y = 15) in;
                   layout(binding = 0, rgba32ui) uniform writeonly uimage2D blocks;
                   void main() { imageStore(blocks, ivec2(gl_LocalInvocationID.xy), uvec4(0xffff, 0, -1, 0)); })",
                .bindings = {storage_image(blocks)});
    const uint32_t *after = show(image.view);
    size_t fetched = 4 * (30 * WIDTH + 10);
    assert_memory_not_equal(before + fetched, after + fetched, 4 * sizeof *after);
    assert_floats(after + fetched, 0, 1, 1, 1, 1);
}

/* ---- Specialising ---- */

/* Samples of a format that has no kernel of its own, in a process's first device. Returns the files in its
 * cache. */
static size_t sample_often(const char *mode, uint32_t rounds)
{
    setenv("INLAY_CACHE", "cache", true);
    setenv("INLAY_SPECIALISE", mode, true);
    harness_set_up(NULL);
    Image image = make_image(VK_FORMAT_R16G16_UNORM, 1, 1, .data = (uint16_t[]){UINT16_MAX, 0}, .size = 4);
    Buffer out = make_buffer(.size = sizeof(float));
    run_compute(R"(layout(local_size_x = 16) in;
                   layout(binding = 0) uniform sampler2D t;
                   layout(binding = 1) buffer Out { float sum; };
                   layout(push_constant) uniform Pushed { uint rounds; };
                   void main() { float own = 0; for (uint i = 0; i < rounds; i++) own += textureLod(t, vec2(own), 0).r; sum = own; })",
                .bindings = {sampled(image.view, make_sampler(0)), storage_buffer(out)}, .constants = &rounds,
                .constants_size = sizeof rounds);
    assert_floats(out.data, 0, (float)rounds);
    assert_int_equal(harness_tear_down(NULL), 0);
    unsetenv("INLAY_SPECIALISE");
    unsetenv("INLAY_CACHE");
    return count_files("cache/*.inlay");
}

SCRATCH_TEST(a_kernel_is_compiled_once_it_has_been_used_enough)
{
    assert_int_equal(sample_often("never", 100000), 1);
    assert_int_equal(sample_often("auto", 10000), 1);
    assert_int_equal(sample_often("auto", 100000), 2);
    assert_int_equal(sample_often("auto", 100000), 2);
}

SCRATCH_TEST(a_kernel_can_be_compiled_at_its_first_use)
{
    assert_int_equal(sample_often("always", 1), 2);
}
