/* Copies on the host, by address and from records in memory; blits between kinds of image; resolve modes. */
#include "harness.h"

#define GENERAL VK_IMAGE_LAYOUT_GENERAL
#define COLOR VK_IMAGE_ASPECT_COLOR_BIT

enum {
    HOST_USAGE =
        VK_IMAGE_USAGE_HOST_TRANSFER_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT,
};

static uint32_t *random_words(size_t count, uint64_t seed)
{
    uint32_t *words = scratch(count * sizeof *words);
    for (size_t i = 0; i < count; i++)
        words[i] = random_bits(&seed);
    return words;
}

/* ---- On the host ---- */

/* Ready for the host: its change of layout has run. */
static Image make_host_image(VkFormat format, uint32_t width, uint32_t height, uint32_t layers)
{
    Image image = make_image(.format = format, .width = width, .height = height, .layers = layers,
                             .levels = 2, .usage = HOST_USAGE | VK_IMAGE_USAGE_SAMPLED_BIT);
    submit();
    return image;
}

static void upload(Image image, VkHostImageCopyFlags flags, VkMemoryToImageCopy region)
{
    region.sType = VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY;
    VkCopyMemoryToImageInfo info = {VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO,
                                    .flags = flags,
                                    .dstImage = image.handle,
                                    .dstImageLayout = GENERAL,
                                    .regionCount = 1,
                                    .pRegions = &region};
    VK(GPU_COMMAND(vkCopyMemoryToImage)(gpu.device, &info));
}

static void download(Image image, VkHostImageCopyFlags flags, VkImageToMemoryCopy region)
{
    region.sType = VK_STRUCTURE_TYPE_IMAGE_TO_MEMORY_COPY;
    VkCopyImageToMemoryInfo info = {VK_STRUCTURE_TYPE_COPY_IMAGE_TO_MEMORY_INFO,
                                    .flags = flags,
                                    .srcImage = image.handle,
                                    .srcImageLayout = GENERAL,
                                    .regionCount = 1,
                                    .pRegions = &region};
    VK(GPU_COMMAND(vkCopyImageToMemory)(gpu.device, &info));
}

TEST(the_host_copies_regions_in_across_and_out)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4);
    Image first = make_host_image(VK_FORMAT_R32_UINT, 6, 4, 3),
          second = make_host_image(VK_FORMAT_R32_UINT, 6, 4, 3);
    const uint32_t rows[] = {1, 2, 90, 3, 4, 91, 92, 93, 94, 5, 6, 95, 7, 8};
    VkImageSubresourceLayers last_two = {COLOR, 1, 1, VK_REMAINING_ARRAY_LAYERS}, both = {COLOR, 0, 0, 2};
    upload(first, 0,
           (VkMemoryToImageCopy){.pHostPointer = rows,
                                 .memoryRowLength = 3,
                                 .memoryImageHeight = 3,
                                 .imageSubresource = last_two,
                                 .imageOffset = {1},
                                 .imageExtent = {2, 2, 1}});
    assert_words(read_image(first, .level = 1), 0, 0, 0, 0, 0, 0, 0, 1, 2, 0, 3, 4, 0, 5, 6, 0, 7, 8);

    VkImageCopy2 region = {VK_STRUCTURE_TYPE_IMAGE_COPY_2, .srcSubresource = last_two, .srcOffset = {1, 1},
                           .dstSubresource = both, .extent = {2, 1, 1}};
    VkCopyImageToImageInfo across = {VK_STRUCTURE_TYPE_COPY_IMAGE_TO_IMAGE_INFO,
                                     .srcImage = first.handle,
                                     .srcImageLayout = GENERAL,
                                     .dstImage = second.handle,
                                     .dstImageLayout = GENERAL,
                                     .regionCount = 1,
                                     .pRegions = &region};
    VK(GPU_COMMAND(vkCopyImageToImage)(gpu.device, &across));
    uint32_t out[] = {9, 9, 9, 9, 9, 9, 9};
    download(
        second, 0,
        (VkImageToMemoryCopy){
            .pHostPointer = out, .memoryRowLength = 4, .imageSubresource = both, .imageExtent = {3, 1, 1}});
    assert_words(out, 3, 4, 0, 9, 7, 8, 0);
}

/* Large enough for several pieces, with padded rows. */
TEST(raw_host_copies_take_the_size_that_is_reported)
{
    enum { SIDE = 256, TEXELS = 2 * SIDE * SIDE, GUARD = 0x5a };
    reopen_gpu(.api_version = VK_API_VERSION_1_4);
    Image from = make_host_image(VK_FORMAT_R32_UINT, SIDE, SIDE, 2),
          to = make_host_image(VK_FORMAT_R32_UINT, SIDE, SIDE, 2);
    const uint32_t *texels = random_words(TEXELS, 1);
    VkImageSubresourceLayers both = {COLOR, 0, 0, 2};
    VkExtent3D extent = {SIDE, SIDE, 1};
    upload(from, 0,
           (VkMemoryToImageCopy){.pHostPointer = texels, .imageSubresource = both, .imageExtent = extent});

    VkSubresourceHostMemcpySize layer = {VK_STRUCTURE_TYPE_SUBRESOURCE_HOST_MEMCPY_SIZE};
    GPU_COMMAND(vkGetImageSubresourceLayout2)(
        gpu.device, from.handle,
        &(VkImageSubresource2){VK_STRUCTURE_TYPE_IMAGE_SUBRESOURCE_2, .imageSubresource = {COLOR}},
        &(VkSubresourceLayout2){VK_STRUCTURE_TYPE_SUBRESOURCE_LAYOUT_2, &layer});
    uint8_t *raw = memset(scratch(2 * layer.size + 1), GUARD, 2 * layer.size + 1);
    download(from, VK_HOST_IMAGE_COPY_MEMCPY_BIT,
             (VkImageToMemoryCopy){.pHostPointer = raw, .imageSubresource = both, .imageExtent = extent});
    assert_int_equal(raw[2 * layer.size], GUARD);
    for (uint32_t i = 0; i < 2; i++)
        upload(to, VK_HOST_IMAGE_COPY_MEMCPY_BIT,
               (VkMemoryToImageCopy){.pHostPointer = raw + i * layer.size,
                                     .imageSubresource = {COLOR, 0, i, 1},
                                     .imageExtent = extent});
    assert_word_array(read_image(to), texels, TEXELS);
}

TEST(layouts_for_host_copies_are_listed_like_other_arrays)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4);
    VkImageLayout listed[3] = {0};
    VkPhysicalDeviceHostImageCopyProperties own = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_HOST_IMAGE_COPY_PROPERTIES};
    VkPhysicalDeviceVulkan14Properties core = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_4_PROPERTIES, &own,
                                               .copySrcLayoutCount = 2, .pCopySrcLayouts = listed};
    vkGetPhysicalDeviceProperties2(
        gpu.physical_device,
        &(VkPhysicalDeviceProperties2){VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &core});
    assert_int_equal(core.copySrcLayoutCount, 2);
    assert_words(listed, GENERAL, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL, 0);
    assert_true(core.copyDstLayoutCount > 2);
    assert_int_equal(own.copySrcLayoutCount, core.copyDstLayoutCount);
    assert_int_equal(own.copyDstLayoutCount, core.copyDstLayoutCount);
}

/* ---- By address ---- */

TEST(addresses_are_filled_updated_and_copied)
{
    reopen_gpu(.extensions = {"VK_KHR_device_address_commands"});
    const VkAddressCommandFlagsKHR flags = VK_ADDRESS_COMMAND_UNKNOWN_STORAGE_BUFFER_USAGE_BIT_KHR;
    Buffer buffer = make_buffer(.size = 40);
    VkDeviceAddress start = buffer_address(buffer);
    GPU_COMMAND(vkCmdFillMemoryKHR)(gpu.commands, &(VkDeviceAddressRangeKHR){start + 4, 8}, flags, 7);
    GPU_COMMAND(vkCmdUpdateMemoryKHR)(gpu.commands, &(VkDeviceAddressRangeKHR){start + 12, 8}, flags, 4,
                                      (uint32_t[]){8, 9});
    barrier();
    VkDeviceMemoryCopyKHR bytes = {VK_STRUCTURE_TYPE_DEVICE_MEMORY_COPY_KHR, .srcRange = {start + 12, 4},
                                   .srcFlags = flags, .dstRange = {start + 20, 8}, .dstFlags = flags};
    GPU_COMMAND(vkCmdCopyMemoryKHR)(
        gpu.commands, &(VkCopyDeviceMemoryInfoKHR){VK_STRUCTURE_TYPE_COPY_DEVICE_MEMORY_INFO_KHR,
                                                   .regionCount = 1, .pRegions = &bytes});

    Image image = make_image(.format = VK_FORMAT_R32_UINT, .width = 1, .height = 2);
    VkDeviceMemoryImageCopyKHR texels = {VK_STRUCTURE_TYPE_DEVICE_MEMORY_IMAGE_COPY_KHR,
                                         .addressRange = {start + 4, 12},
                                         .addressFlags = flags,
                                         .addressRowLength = 2,
                                         .imageSubresource = {COLOR, 0, 0, 1},
                                         .imageLayout = GENERAL,
                                         .imageExtent = {1, 2, 1}};
    VkCopyDeviceMemoryImageInfoKHR info = {VK_STRUCTURE_TYPE_COPY_DEVICE_MEMORY_IMAGE_INFO_KHR,
                                           .image = image.handle, .regionCount = 1, .pRegions = &texels};
    GPU_COMMAND(vkCmdCopyMemoryToImageKHR)(gpu.commands, &info);
    barrier();
    texels.addressRange = (VkDeviceAddressRangeKHR){start + 28, 8};
    texels.addressRowLength = 0;
    GPU_COMMAND(vkCmdCopyImageToMemoryKHR)(gpu.commands, &info);
    submit();
    assert_words(buffer.data, 0, 7, 7, 8, 0, 8, 0, 7, 8, 0);
}

/* The records are written after recording, and lie at addresses that are only multiples of four. */
TEST(indirect_copies_read_their_records_when_they_run)
{
    enum { STRIDE = sizeof(VkCopyMemoryIndirectCommandKHR) + 4 };
    reopen_gpu(.extensions = {"VK_KHR_copy_memory_indirect"});
    Buffer from = make_buffer(.size = 16, .data = (uint32_t[]){1, 2, 3, 4}), to = make_buffer(.size = 20);
    Buffer records = make_buffer(.size = 3 * STRIDE);
    VkCopyMemoryIndirectInfoKHR info = {VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR, .copyCount = 2,
                                        .copyAddressRange = {buffer_address(records), records.size, STRIDE}};
    GPU_COMMAND(vkCmdCopyMemoryIndirectKHR)(gpu.commands, &info);
    VkDeviceAddress source = buffer_address(from), target = buffer_address(to);
    const VkCopyMemoryIndirectCommandKHR copies[] = {
        {source, target + 12, 8}, {source + 12, target, 4}, {source, target + 4, 4}};
    for (size_t i = 0; i < COUNT_OF(copies); i++)
        memcpy((uint8_t *)records.data + i * STRIDE, &copies[i], sizeof *copies);
    submit();
    assert_words(to.data, 4, 0, 0, 1, 2);
}

TEST(indirect_uploads_take_slices_from_layers_and_stay_in_the_image)
{
    reopen_gpu(.extensions = {"VK_KHR_copy_memory_indirect"});
    Buffer from = make_buffer(.size = 16, .data = (uint32_t[]){1, 2, 3, 4});
    Image volume = make_image(.format = VK_FORMAT_R32_UINT, .width = 2, .height = 1, .depth = 3);
    const VkImageSubresourceLayers slices[] = {{COLOR, 0, 1, 2}, {COLOR, 0, 0, 1}};
    const VkCopyMemoryToImageIndirectCommandKHR copies[] = {
        {buffer_address(from), 2, 0, slices[0], {1, 0, 1}, {1, 1, 2}},
        {buffer_address(from), 0, 0, slices[1], {1, 0, 0}, {2, 1, 1}}, /* one texel too wide */
    };
    Buffer records = make_buffer(.size = sizeof copies);
    VkCopyMemoryToImageIndirectInfoKHR info = {
        VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INDIRECT_INFO_KHR,
        .copyCount = 2,
        .copyAddressRange = {buffer_address(records), records.size, sizeof *copies},
        .dstImage = volume.handle,
        .dstImageLayout = GENERAL,
        .pImageSubresources = slices};
    GPU_COMMAND(vkCmdCopyMemoryToImageIndirectKHR)(gpu.commands, &info);
    memcpy(records.data, copies, sizeof copies);
    assert_words(read_image(volume), 0, 0, 0, 1, 0, 3);
}

/* ---- Between images ---- */

TEST(copies_join_depth_with_color_and_lines_with_volumes)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4, .extensions = {"VK_KHR_maintenance8"});
    Image lines = make_image(.format = VK_FORMAT_R32_SFLOAT, .width = 2, .layers = 2,
                             .data = (float[]){0.125F, 0.25F, 0.5F, 1}, .size = 16);
    Image volume = make_image(.format = lines.format, .width = 2, .height = 1, .depth = 2);
    Image depth = make_image(.format = VK_FORMAT_D32_SFLOAT_S8_UINT, .width = 2, .height = 1);
    VkImageCopy line = {{COLOR, 0, 1, 1}, {0}, {COLOR, 0, 0, 1}, {0, 0, 1}, {2, 1, 1}};
    vkCmdCopyImage(gpu.commands, lines.handle, GENERAL, volume.handle, GENERAL, 1, &line);
    barrier();
    VkImageCopy slice = {{COLOR, 0, 0, 1}, {0, 0, 1}, {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 0, 1}, {0}, {2, 1, 1}};
    vkCmdCopyImage(gpu.commands, volume.handle, GENERAL, depth.handle, GENERAL, 1, &slice);
    assert_floats(read_image(depth), 0, 0.5F, 1);
}

TEST(blits_go_between_a_slice_and_a_layer)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4, .extensions = {"VK_KHR_maintenance8"});
    Image volume = make_image(.format = VK_FORMAT_R32_SFLOAT, .width = 1, .height = 1, .depth = 3,
                              .data = (float[]){1, 2, 3}, .size = 12);
    Image layers = make_image(.format = volume.format, .width = 2, .height = 1, .layers = 2);
    VkImageBlit out = {{COLOR, 0, 0, 1}, {{0, 0, 2}, {1, 1, 3}}, {COLOR, 0, 1, 1}, {{0}, {2, 1, 1}}};
    vkCmdBlitImage(gpu.commands, volume.handle, GENERAL, layers.handle, GENERAL, 1, &out, VK_FILTER_LINEAR);
    assert_floats(read_image(layers), 0, 0, 0, 3, 3);
    VkImageBlit back = {out.dstSubresource, {{0}, {2, 1, 1}}, out.srcSubresource, {{0, 0, 1}, {1, 1, 2}}};
    vkCmdBlitImage(gpu.commands, layers.handle, GENERAL, volume.handle, GENERAL, 1, &back, VK_FILTER_LINEAR);
    assert_floats(read_image(volume), 0, 1, 3, 3);
}

/* A texel of four samples. The first keeps its clear value, and the others are drawn over. */
static Image make_two_tone_texel(VkFormat format, VkClearValue first, const char *others)
{
    Image image = make_image(.format = format, .width = 1, .height = 1, .samples = 4);
    GraphicsOptions options = {.vertex = covering_vertex_shader,
                               .fragment = others,
                               .multisample = {.rasterizationSamples = 4, .pSampleMask = (uint32_t[]){0xe}}};
    if (image.aspects == COLOR) {
        options.colors[0] = format;
        begin_rendering(.colors = {{image, .clear = first}});
    } else {
        VkStencilOpState increment = {.passOp = VK_STENCIL_OP_INCREMENT_AND_CLAMP,
                                      .compareOp = VK_COMPARE_OP_ALWAYS,
                                      .writeMask = 0xff};
        options.depth_format = options.stencil_format = format;
        options.depth_stencil =
            (VkPipelineDepthStencilStateCreateInfo){.depthTestEnable = true,
                                                    .depthWriteEnable = true,
                                                    .depthCompareOp = VK_COMPARE_OP_ALWAYS,
                                                    .stencilTestEnable = true,
                                                    .front = increment,
                                                    .back = increment};
        begin_rendering(.depth_stencil = {image, .clear = first});
    }
    bind_pipeline(kit_graphics_pipeline(&options));
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
    end_rendering();
    return image;
}

static Image resolved(Image from, VkResolveImageModeInfoKHR modes)
{
    Image to = make_image(.format = from.format, .width = 1, .height = 1);
    modes.sType = VK_STRUCTURE_TYPE_RESOLVE_IMAGE_MODE_INFO_KHR;
    VkImageResolve2 region = {VK_STRUCTURE_TYPE_IMAGE_RESOLVE_2, .srcSubresource = {from.aspects, 0, 0, 1},
                              .dstSubresource = {from.aspects, 0, 0, 1}, .extent = {1, 1, 1}};
    vkCmdResolveImage2(gpu.commands,
                       &(VkResolveImageInfo2){VK_STRUCTURE_TYPE_RESOLVE_IMAGE_INFO_2, &modes, from.handle,
                                              GENERAL, to.handle, GENERAL, 1, &region});
    return to;
}

TEST(srgb_is_resolved_in_linear_light_unless_told_otherwise)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4, .extensions = {"VK_KHR_maintenance10"});
    Image image =
        make_two_tone_texel(VK_FORMAT_R8G8B8A8_SRGB, (VkClearValue){.color.float32 = {1, 0, 0, 1}},
                            "layout(location = 0) out vec4 color; void main() { color = vec4(0); }");
    VkResolveImageModeInfoKHR modes = {.resolveMode = VK_RESOLVE_MODE_AVERAGE_BIT};
    assert_words(read_image(resolved(image, modes)), 64 << 24 | 137);
    modes.flags = VK_RESOLVE_IMAGE_SKIP_TRANSFER_FUNCTION_BIT_KHR;
    assert_words(read_image(resolved(image, modes)), 64 << 24 | 64);
}

TEST(depth_and_stencil_have_a_resolve_mode_each)
{
    static const struct {
        VkResolveModeFlagBits depth_mode, stencil_mode;
        float depth;
        uint32_t stencil;
    } cases[] = {
        {VK_RESOLVE_MODE_AVERAGE_BIT, VK_RESOLVE_MODE_SAMPLE_ZERO_BIT, 0.125F, 5},
        {VK_RESOLVE_MODE_MIN_BIT, VK_RESOLVE_MODE_MAX_BIT, 0, 6},
        {VK_RESOLVE_MODE_MAX_BIT, VK_RESOLVE_MODE_MIN_BIT, 0.5F, 5},
    };
    reopen_gpu(.api_version = VK_API_VERSION_1_4, .extensions = {"VK_KHR_maintenance10"});
    Image image =
        make_two_tone_texel(VK_FORMAT_D32_SFLOAT_S8_UINT, (VkClearValue){.depthStencil = {0.5F, 5}}, NULL);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Image result =
            resolved(image, (VkResolveImageModeInfoKHR){.resolveMode = cases[i].depth_mode,
                                                        .stencilResolveMode = cases[i].stencil_mode});
        assert_floats(read_image(result), 0, cases[i].depth);
        assert_words(read_image(result, .aspect = VK_IMAGE_ASPECT_STENCIL_BIT), cases[i].stencil);
    }
}
