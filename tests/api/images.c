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

/* Each level of a 4x4 image holds ten times its number, plus ten. */
static Image make_numbered_levels(void)
{
    Image image = make_image(.format = VK_FORMAT_R32_SFLOAT, .width = 4, .height = 4, .levels = 3);
    for (uint32_t level = 0; level < image.levels; level++)
        vkCmdClearColorImage(gpu.commands, image.handle, VK_IMAGE_LAYOUT_GENERAL,
                             &(VkClearColorValue){.float32 = {10 * (float)(level + 1)}}, 1,
                             &(VkImageSubresourceRange){VK_IMAGE_ASPECT_COLOR_BIT, level, 1, 0, 1});
    barrier();
    return image;
}

static const float *read_with_min_lod(Image image, uint32_t first_level, float min_lod)
{
    VkImageViewMinLodCreateInfoEXT clamp = {VK_STRUCTURE_TYPE_IMAGE_VIEW_MIN_LOD_CREATE_INFO_EXT,
                                            .minLod = min_lod};
    VkImageView view = make_view(image, .pNext = &clamp, .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                 .subresourceRange.baseMipLevel = first_level);
    VkSampler sampler = make_sampler(.mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR);
    Buffer out = make_buffer(.size = 32);
    run_compute(R"(layout(binding = 0) uniform sampler2D image;
                   layout(binding = 1, r32f) uniform image2D stored;
                   layout(binding = 2) buffer Out { float values[]; };
                   void main() {
                       values[0] = textureLod(image, vec2(0.5), 0).r;
                       values[1] = textureLod(image, vec2(0.5), 9).r;
                       values[2] = texelFetch(image, ivec2(0), 0).r;
                       values[3] = texelFetch(image, ivec2(0), 1).r;
                       values[4] = textureGather(image, vec2(0.5)).x;
                       values[5] = textureGather(image, vec2(0.5), 3).x;
                       values[6] = textureSize(image, 0).x;
                       values[7] = imageLoad(stored, ivec2(0)).r;
                   })",
                .bindings = {sampled(view, sampler), storage_image(view), storage_buffer(out)});
    return out.data;
}

TEST_IN_EVERY_MODE(a_minimum_level_hides_the_levels_below_it)
{
    reopen_gpu(.extensions = {"VK_EXT_image_view_min_lod", "VK_EXT_robustness2"});
    Image image = make_numbered_levels();
    assert_floats(read_with_min_lod(image, 0, 0.5F), 0, 15, 30, 10, 20, 10, 1, 4, 10);
    assert_floats(read_with_min_lod(image, 0, 1.25F), 0, 22.5F, 30, 0, 20, 0, 1, 4, 10);
    assert_floats(read_with_min_lod(image, 1, 1.25F), 0, 22.5F, 30, 20, 30, 20, 1, 2, 20);
}

TEST(only_storage_images_see_a_range_of_slices)
{
    reopen_gpu(.extensions = {"VK_EXT_image_sliced_view_of_3d"});
    Image image = make_image(.format = VK_FORMAT_R32_UINT, .width = 1, .height = 1, .depth = 4,
                             .data = (uint32_t[]){1, 2, 3, 4}, .size = 16);
    VkImageViewSlicedCreateInfoEXT slices = {VK_STRUCTURE_TYPE_IMAGE_VIEW_SLICED_CREATE_INFO_EXT,
                                             .sliceOffset = 1, .sliceCount = 2};
    VkImageView view = make_view(image, .pNext = &slices, .viewType = VK_IMAGE_VIEW_TYPE_3D);
    Buffer out = make_buffer(.size = 16);
    run_compute(R"(layout(binding = 0) uniform usampler3D whole;
                   layout(binding = 1, r32ui) uniform uimage3D part;
                   layout(binding = 2) buffer Out { uvec4 seen; };
                   void main() {
                       seen = uvec4(textureSize(whole, 0).z, texelFetch(whole, ivec3(0), 0).r,
                                    imageSize(part).z, imageLoad(part, ivec3(0)).r);
                       imageStore(part, ivec3(0, 0, 1), uvec4(8));
                       imageStore(part, ivec3(0, 0, 2), uvec4(9));
                   })",
                .bindings = {sampled(view, make_sampler(.magFilter = VK_FILTER_NEAREST)), storage_image(view),
                             storage_buffer(out)});
    assert_words(out.data, 4, 1, 2, 2);
    assert_words(read_image(image), 1, 2, 8, 4);
}

TEST(a_single_layer_serves_as_an_array_and_as_a_picture)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4, .extensions = {"VK_KHR_maintenance11"});
    Image image = make_image(.format = VK_FORMAT_R32_SFLOAT, .width = 1, .height = 1, .layers = 3,
                             .flags = VK_IMAGE_CREATE_ALIAS_SINGLE_LAYER_DESCRIPTOR_BIT_KHR,
                             .data = (float[]){1, 2, 3}, .size = 12);
    VkImageSubresourceRange middle = {.baseArrayLayer = 1, .layerCount = 1};
    VkImageView picture = make_view(image, .viewType = VK_IMAGE_VIEW_TYPE_2D, .subresourceRange = middle),
                array = make_view(image, .viewType = VK_IMAGE_VIEW_TYPE_2D_ARRAY, .subresourceRange = middle);
    Buffer out = make_buffer(.size = 16);
    run_compute(R"(layout(binding = 0) uniform sampler2DArray array;
                   layout(binding = 1, r32f) uniform image2D picture;
                   layout(binding = 2) buffer Out { vec4 seen; };
                   void main() {
                       seen = vec4(textureSize(array, 0).z, textureLod(array, vec3(0, 0, 1), 0).r,
                                   texelFetch(array, ivec3(0, 0, 1), 0).r, imageLoad(picture, ivec2(0)).r);
                   })",
                .bindings = {sampled(picture, make_sampler(.magFilter = VK_FILTER_NEAREST)),
                             storage_image(array), storage_buffer(out)});
    assert_floats(out.data, 0, 1, 2, 0, 2);
}

TEST_IN_EVERY_MODE(a_format_of_only_alpha_is_blended_and_sampled)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4);
    Image alpha = make_image(.format = VK_FORMAT_A8_UNORM, .width = 4, .height = 1);
    begin_rendering(.colors = {{alpha, .clear.color.float32 = {1, 1, 1, 0.2F}}});
    bind_pipeline(make_graphics_pipeline(
            .vertex = covering_vertex_shader,
            .fragment = "layout(location = 0) out vec4 color; void main() { color = vec4(1, 1, 1, 0.4); }",
            .colors = {alpha.format},
            .blend = {{.blendEnable = true,
                       .srcAlphaBlendFactor = VK_BLEND_FACTOR_ONE,
                       .dstAlphaBlendFactor = VK_BLEND_FACTOR_ONE}}));
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
    end_rendering();
    assert_words(read_image(alpha), 0x99999999);

    void *packed = run_fragment(
        R"(layout(binding = 0) uniform sampler2D image;
                                   layout(location = 0) out vec4 color;
                                   void main() { color = texture(image, vec2(0.5)).arga; })",
        .bindings = {sampled(alpha.view, make_sampler(.magFilter = VK_FILTER_LINEAR))},
        .target = make_image(.format = VK_FORMAT_A1B5G5R5_UNORM_PACK16, .width = 1, .height = 1));
    assert_words(packed, 1 << 15 | 19);
}

TEST(a_clear_gives_all_64_bits_of_a_texel)
{
    reopen_gpu(.extensions = {"VK_EXT_shader_image_atomic_int64"});
    Image image = make_image(.format = VK_FORMAT_R64_SINT, .width = 2, .height = 1);
    vkCmdClearColorImage(gpu.commands, image.handle, VK_IMAGE_LAYOUT_GENERAL,
                         &(VkClearColorValue){.int32 = {-2, -3, 4, 5}}, 1,
                         &(VkImageSubresourceRange){VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1});
    assert_words(read_image(image), -2, -3, -2, -3);
}

TEST(an_index_of_a_border_color_has_one_holder)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4,
               .extensions = {"VK_EXT_descriptor_heap", "VK_EXT_custom_border_color"});
    PFN_vkRegisterCustomBorderColorEXT take = GPU_COMMAND(vkRegisterCustomBorderColorEXT);
    VkSamplerCustomBorderColorCreateInfoEXT color = {
        VK_STRUCTURE_TYPE_SAMPLER_CUSTOM_BORDER_COLOR_CREATE_INFO_EXT};
    uint32_t index = 1;
    VK(take(gpu.device, &color, true, &index));
    assert_int_equal(take(gpu.device, &color, true, &index), VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS);
    for (uint32_t i = 0; i < 100; i++) {
        VK(take(gpu.device, &color, false, &index));
        assert_int_equal(index, i ? i + 1 : 0);
    }
    GPU_COMMAND(vkUnregisterCustomBorderColorEXT)(gpu.device, 7);
    VK(take(gpu.device, &color, false, &index));
    assert_int_equal(index, 7);
}

TEST(binding_reports_its_status_and_memory_maps_at_an_offset)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4);
    Buffer backing = make_buffer(.size = 4096);
    VkImageCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              .imageType = VK_IMAGE_TYPE_2D,
                              .format = VK_FORMAT_R32_UINT,
                              .extent = {3, 2, 1},
                              .mipLevels = 1,
                              .arrayLayers = 1,
                              .samples = 1,
                              .tiling = VK_IMAGE_TILING_LINEAR,
                              .usage = VK_IMAGE_USAGE_HOST_TRANSFER_BIT};
    VkImage image;
    VK(vkCreateImage(gpu.device, &info, NULL, &image));
    gpu_own(VK_OBJECT_TYPE_IMAGE, image);
    VkResult result = VK_ERROR_UNKNOWN;
    VkBindMemoryStatus status = {VK_STRUCTURE_TYPE_BIND_MEMORY_STATUS, .pResult = &result};
    VK(vkBindImageMemory2(gpu.device, 1,
                          &(VkBindImageMemoryInfo){VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, &status, image,
                                                   backing.memory, 256}));
    assert_int_equal(result, VK_SUCCESS);

    VkHostImageLayoutTransitionInfo change = {VK_STRUCTURE_TYPE_HOST_IMAGE_LAYOUT_TRANSITION_INFO,
                                              .image = image, .newLayout = VK_IMAGE_LAYOUT_GENERAL,
                                              .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    VK(GPU_COMMAND(vkTransitionImageLayout)(gpu.device, 1, &change));
    VkMemoryToImageCopy region = {
        VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY, .pHostPointer = (uint32_t[]){1, 2, 3, 4, 5, 6},
        .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, .imageExtent = info.extent};
    VkCopyMemoryToImageInfo upload = {VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO, .dstImage = image,
                                      .dstImageLayout = VK_IMAGE_LAYOUT_GENERAL, .regionCount = 1,
                                      .pRegions = &region};
    VK(GPU_COMMAND(vkCopyMemoryToImage)(gpu.device, &upload));

    /* The second row is where a query without the image says. */
    VkImageSubresource2 first = {VK_STRUCTURE_TYPE_IMAGE_SUBRESOURCE_2,
                                 .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT}};
    VkDeviceImageSubresourceInfo query = {VK_STRUCTURE_TYPE_DEVICE_IMAGE_SUBRESOURCE_INFO,
                                          .pCreateInfo = &info, .pSubresource = &first};
    VkSubresourceLayout2 layout = {VK_STRUCTURE_TYPE_SUBRESOURCE_LAYOUT_2};
    GPU_COMMAND(vkGetDeviceImageSubresourceLayout)(gpu.device, &query, &layout);
    VK(GPU_COMMAND(vkUnmapMemory2)(
        gpu.device, &(VkMemoryUnmapInfo){VK_STRUCTURE_TYPE_MEMORY_UNMAP_INFO, .memory = backing.memory}));
    VkMemoryMapInfo map = {VK_STRUCTURE_TYPE_MEMORY_MAP_INFO, .memory = backing.memory,
                           .offset =
                               256 + layout.subresourceLayout.offset + layout.subresourceLayout.rowPitch,
                           .size = VK_WHOLE_SIZE};
    void *row;
    VK(GPU_COMMAND(vkMapMemory2)(gpu.device, &map, &row));
    assert_words(row, 4, 5, 6);
}

static VkResult query_image(VkPhysicalDeviceImageFormatInfo2 info)
{
    VkImageFormatProperties limits;
    return vkGetPhysicalDeviceImageFormatProperties(
        gpu.physical_device, info.format ? info.format : VK_FORMAT_R32_UINT, info.type, info.tiling,
        info.usage | VK_IMAGE_USAGE_TRANSFER_DST_BIT, info.flags, &limits);
}

TEST(queries_refuse_values_that_the_driver_does_not_know)
{
    enum { UNKNOWN = 1 << 30 };
    static const VkPhysicalDeviceImageFormatInfo2 refused[] = {
        {.format = (VkFormat)UNKNOWN},
        {.type = (VkImageType)UNKNOWN},
        {.tiling = (VkImageTiling)UNKNOWN},
        {.usage = UNKNOWN},
        {.flags = UNKNOWN},
        {.format = VK_FORMAT_R64_UINT, .usage = VK_IMAGE_USAGE_SAMPLED_BIT},
    };
    reopen_gpu(.api_version = VK_API_VERSION_1_4);
    VK(query_image((VkPhysicalDeviceImageFormatInfo2){0}));
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        assert_int_equal(query_image(refused[i]), VK_ERROR_FORMAT_NOT_SUPPORTED);
}

/* The application's memory lacks the slack that vertex fetch reads into. */
TEST(the_wide_usage_of_a_buffer_replaces_the_narrow_one)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4, .extensions = {"VK_EXT_external_memory_host"});
    for (int is_vertex = 0; is_vertex < 2; is_vertex++) {
        const VkBufferUsageFlags usages[] = {VK_BUFFER_USAGE_TRANSFER_SRC_BIT,
                                             VK_BUFFER_USAGE_VERTEX_BUFFER_BIT};
        VkBufferUsageFlags2CreateInfo wide = {VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO,
                                              .usage = usages[is_vertex]};
        VkPhysicalDeviceExternalBufferInfo info = {
            VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_BUFFER_INFO, &wide, .usage = usages[!is_vertex],
            .handleType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT};
        VkExternalBufferProperties answer = {VK_STRUCTURE_TYPE_EXTERNAL_BUFFER_PROPERTIES};
        vkGetPhysicalDeviceExternalBufferProperties(gpu.physical_device, &info, &answer);
        assert_int_equal(answer.externalMemoryProperties.externalMemoryFeatures,
                         is_vertex ? 0 : VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT);
    }
}

/* What descriptor heaps point to: it must not grow with each write of the same view or sampler. */
TEST(equal_views_and_samplers_give_equal_descriptors)
{
    enum { COUNT = 3, SIZE = 64 };
    reopen_gpu(.api_version = VK_API_VERSION_1_4,
               .extensions = {"VK_EXT_descriptor_heap", "VK_EXT_image_view_min_lod"});
    Image image = make_numbered_levels();
    alignas(SIZE) uint8_t views[COUNT][SIZE] = {0}, samplers[COUNT][SIZE] = {0};
    for (uint32_t i = 0; i < COUNT; i++) {
        VkImageViewMinLodCreateInfoEXT clamp = {VK_STRUCTURE_TYPE_IMAGE_VIEW_MIN_LOD_CREATE_INFO_EXT,
                                                .minLod = (float)(i % 2)};
        VkImageViewCreateInfo view = {VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                      &clamp,
                                      .image = image.handle,
                                      .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                      .format = image.format,
                                      .subresourceRange = {image.aspects, 0, image.levels, 0, 1}};
        VkImageDescriptorInfoEXT used = {VK_STRUCTURE_TYPE_IMAGE_DESCRIPTOR_INFO_EXT, .pView = &view,
                                         .layout = VK_IMAGE_LAYOUT_GENERAL};
        VkResourceDescriptorInfoEXT resource = {VK_STRUCTURE_TYPE_RESOURCE_DESCRIPTOR_INFO_EXT,
                                                .type = VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE,
                                                .data.pImage = &used};
        VK(GPU_COMMAND(vkWriteResourceDescriptorsEXT)(gpu.device, 1, &resource,
                                                      &(VkHostAddressRangeEXT){views[i], SIZE}));
        VkSamplerCreateInfo sampler = {VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO, .maxLod = clamp.minLod};
        VK(GPU_COMMAND(vkWriteSamplerDescriptorsEXT)(gpu.device, 1, &sampler,
                                                     &(VkHostAddressRangeEXT){samplers[i], SIZE}));
    }
    assert_memory_equal(views[0], views[2], SIZE);
    assert_memory_not_equal(views[0], views[1], SIZE);
    assert_memory_equal(samplers[0], samplers[2], SIZE);
    assert_memory_not_equal(samplers[0], samplers[1], SIZE);
}
