/* Images, views and transfers through the API. */
#include "harness.h"

TEST(depth_and_stencil_are_cleared_and_copied_apart)
{
    Image from = make_image(.format = VK_FORMAT_D32_SFLOAT_S8_UINT, .width = 2, .height = 2);
    Image to = make_image(.format = from.format, .width = 2, .height = 2);
    VkImageSubresourceRange all = {from.aspects, 0, VK_REMAINING_MIP_LEVELS, 0, VK_REMAINING_ARRAY_LAYERS};
    vkCmdClearDepthStencilImage(gpu.commands, from.handle, VK_IMAGE_LAYOUT_GENERAL,
                                &(VkClearDepthStencilValue){0.25F, 1}, 1, &all);
    vkCmdClearDepthStencilImage(gpu.commands, to.handle, VK_IMAGE_LAYOUT_GENERAL,
                                &(VkClearDepthStencilValue){1, 0x102}, 1, &all);
    barrier();
    const VkImageCopy regions[] = {
        {{from.aspects, 0, 0, 1}, {0}, {from.aspects, 0, 0, 1}, {1, 0, 0}, {1, 1, 1}},
        {{VK_IMAGE_ASPECT_STENCIL_BIT, 0, 0, 1},
         {0},
         {VK_IMAGE_ASPECT_STENCIL_BIT, 0, 0, 1},
         {0, 1, 0},
         {1, 1, 1}},
    };
    vkCmdCopyImage(gpu.commands, from.handle, VK_IMAGE_LAYOUT_GENERAL, to.handle, VK_IMAGE_LAYOUT_GENERAL, 2,
                   regions);
    barrier();
    assert_floats(read_image(to, .aspect = VK_IMAGE_ASPECT_DEPTH_BIT), 0, 1, 0.25F, 1, 1);
    assert_words(read_image(to, .aspect = VK_IMAGE_ASPECT_STENCIL_BIT), 0x02010102);
}

TEST(a_view_has_its_own_format_levels_layers_and_swizzle)
{
    Image image = make_image(.width = 2, .height = 2, .layers = 2, .levels = 2,
                             .flags = VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT,
                             .data = (uint32_t[]){0, 0, 0, 0, 0x0100, 0x0200, 0x0300, 0x040008}, .size = 32);
    generate_mips(image);
    VkImageView view = make_view(image, .viewType = VK_IMAGE_VIEW_TYPE_2D, .format = VK_FORMAT_R8G8B8A8_UINT,
                                 .components = {VK_COMPONENT_SWIZZLE_B, VK_COMPONENT_SWIZZLE_G,
                                                VK_COMPONENT_SWIZZLE_R, VK_COMPONENT_SWIZZLE_ONE},
                                 .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 1, 1, 1, 1});
    Buffer out = make_buffer(.size = 16);
    run_compute(
        R"(layout(binding = 0) uniform usampler2D image;
                   layout(binding = 1) buffer Out { uvec4 texel; };
                   void main() { texel = texelFetch(image, ivec2(0), 0); })",
        .bindings = {sampled(view, make_sampler(.magFilter = VK_FILTER_NEAREST)), storage_buffer(out)});
    assert_words(out.data, 1, 2, 2, 1);
}

TEST(a_wider_image_never_needs_less_memory)
{
    VkDeviceSize previous = 0;
    for (uint32_t width = 1; width < 600; width++) {
        VkImageCreateInfo image = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                                   .imageType = VK_IMAGE_TYPE_2D,
                                   .format = VK_FORMAT_R8G8B8A8_UNORM,
                                   .extent = {width, 16, 1},
                                   .mipLevels = 4,
                                   .arrayLayers = 1,
                                   .samples = 1,
                                   .usage = VK_IMAGE_USAGE_SAMPLED_BIT};
        VkMemoryRequirements2 needs = {VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
        vkGetDeviceImageMemoryRequirements(
            gpu.device,
            &(VkDeviceImageMemoryRequirements){VK_STRUCTURE_TYPE_DEVICE_IMAGE_MEMORY_REQUIREMENTS,
                                               .pCreateInfo = &image},
            &needs);
        assert_true(needs.memoryRequirements.size >= MAX(previous, 4 * 16 * width));
        previous = needs.memoryRequirements.size;
    }
}

static void *sample_when(const char *condition, const char *body, Binding texture, uint32_t mode)
{
    return run_fragment(text(R"(layout(binding = 0) uniform sampler2D image;
                                layout(push_constant) uniform Pushed { uint mode; };
                                layout(location = 0) in vec2 uv;
                                layout(location = 0) out vec4 color;
                                void main() { color = vec4(0.5); if (%s) { %s } })",
                             condition, body),
                        .bindings = {texture}, .constants = &mode, .constants_size = sizeof mode,
                        .target =
                            make_image(.format = VK_FORMAT_R32G32B32A32_SFLOAT, .width = 70, .height = 37));
}

/* The second condition holds too, but a compiler cannot know that, and so samples batch by batch. */
TEST(samples_taken_ahead_give_the_same_bits)
{
    const char *const bodies[] = {
        "color = texture(image, uv) + textureLodOffset(image, uv.yx, uv.x * 3, ivec2(1, -2)).gggg;",
        "color = texture(image, texture(image, uv * 3).ra + textureGrad(image, uv, uv / 9, uv.yx / 7).b);",
        R"(if (mode == 1) color.x = texture(image, uv).a; else color.y = texture(image, -uv, 1).r;
           color.z = texture(image, uv * color.xy).g;)",
        "color = texture(image, uv); if (mode == 0) return; color += texture(image, uv * 5);",
    };
    uint32_t texels[64 * 64];
    uint64_t seed = 1;
    for (size_t i = 0; i < COUNT_OF(texels); i++)
        texels[i] = random_bits(&seed);
    Image image = make_image(.width = 64, .height = 64, .levels = 4, .data = texels, .size = sizeof texels);
    generate_mips(image);
    Binding texture =
        sampled(image.view, make_sampler(.magFilter = VK_FILTER_LINEAR, .minFilter = VK_FILTER_LINEAR,
                                         .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR, .maxLod = 3));
    for (uint32_t i = 0; i < 2 * COUNT_OF(bodies); i++)
        assert_word_array(sample_when("true", bodies[i / 2], texture, i % 2),
                          sample_when("gl_FragCoord.x > 0", bodies[i / 2], texture, i % 2), 4 * 70 * 37);
}
