/* Buffers, images, views and samplers, and moving texels in and out. */
#include "kit.h"

enum { LARGEST_TEXEL_BYTES = 32 };

static bool has_device_addresses(void)
{
    return gpu.options.api_version >= VK_API_VERSION_1_3;
}

static VkDeviceMemory allocate_memory(VkMemoryRequirements needs, VkMemoryPropertyFlags properties)
{
    VkPhysicalDeviceMemoryProperties memory;
    vkGetPhysicalDeviceMemoryProperties(gpu.physical_device, &memory);
    for_each_bit (type, needs.memoryTypeBits) {
        if ((memory.memoryTypes[type].propertyFlags & properties) != properties)
            continue;
        VkMemoryAllocateFlagsInfo flags = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
                                           .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
        VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
                                     has_device_addresses() ? &flags : NULL, needs.size, type};
        VkDeviceMemory handle;
        VK(vkAllocateMemory(gpu.device, &info, NULL, &handle));
        return gpu_own(VK_OBJECT_TYPE_DEVICE_MEMORY, handle);
    }
    gpu_fail("no memory type has the properties %#x", properties);
}

Buffer kit_buffer(const BufferOptions *options)
{
    VkBufferUsageFlags every_usage = (VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT << 1) - 1;
    if (has_device_addresses())
        every_usage |= VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
    VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = options->size,
                               .usage = options->usage ? options->usage : every_usage};
    Buffer buffer = {.size = options->size};
    VK(vkCreateBuffer(gpu.device, &info, NULL, &buffer.handle));
    gpu_own(VK_OBJECT_TYPE_BUFFER, buffer.handle);

    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(gpu.device, buffer.handle, &needs);
    buffer.memory =
        allocate_memory(needs, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
    VK(vkBindBufferMemory(gpu.device, buffer.handle, buffer.memory, 0));
    VK(vkMapMemory(gpu.device, buffer.memory, 0, VK_WHOLE_SIZE, 0, &buffer.data));
    if (options->data)
        memcpy(buffer.data, options->data, buffer.size);
    else if (!options->untouched)
        memset(buffer.data, 0, buffer.size);
    return buffer;
}

VkBufferView make_buffer_view(Buffer buffer, VkFormat format)
{
    VkBufferViewCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_VIEW_CREATE_INFO, .buffer = buffer.handle,
                                   .format = format, .range = VK_WHOLE_SIZE};
    VkBufferView view;
    VK(vkCreateBufferView(gpu.device, &info, NULL, &view));
    return gpu_own(VK_OBJECT_TYPE_BUFFER_VIEW, view);
}

VkDeviceAddress buffer_address(Buffer buffer)
{
    VkBufferDeviceAddressInfo info = {VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, .buffer = buffer.handle};
    return vkGetBufferDeviceAddress(gpu.device, &info);
}

static VkImageAspectFlags aspects_of(VkFormat format)
{
    if (format < VK_FORMAT_D16_UNORM || format > VK_FORMAT_D32_SFLOAT_S8_UINT)
        return VK_IMAGE_ASPECT_COLOR_BIT;
    return (format != VK_FORMAT_S8_UINT ? VK_IMAGE_ASPECT_DEPTH_BIT : 0) |
           (format >= VK_FORMAT_S8_UINT ? VK_IMAGE_ASPECT_STENCIL_BIT : 0);
}

static VkImageUsageFlags supported_usage(VkFormat format)
{
    VkFormatProperties properties;
    vkGetPhysicalDeviceFormatProperties(gpu.physical_device, format, &properties);
    VkFormatFeatureFlags features = properties.optimalTilingFeatures;
    VkImageUsageFlags usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
    if (features & VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT)
        usage |= VK_IMAGE_USAGE_SAMPLED_BIT;
    if (features & VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT)
        usage |= VK_IMAGE_USAGE_STORAGE_BIT;
    if (features & VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT)
        usage |= VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT;
    if (features & VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT)
        usage |= VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT | VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT;
    return usage;
}

static VkImageViewType natural_view_type(const ImageOptions *options)
{
    if (options->depth)
        return VK_IMAGE_VIEW_TYPE_3D;
    if (options->flags & VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT)
        return options->layers > 6 ? VK_IMAGE_VIEW_TYPE_CUBE_ARRAY : VK_IMAGE_VIEW_TYPE_CUBE;
    if (options->height)
        return options->layers ? VK_IMAGE_VIEW_TYPE_2D_ARRAY : VK_IMAGE_VIEW_TYPE_2D;
    return options->layers ? VK_IMAGE_VIEW_TYPE_1D_ARRAY : VK_IMAGE_VIEW_TYPE_1D;
}

static void enter_general_layout(Image image)
{
    VkImageMemoryBarrier change = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
        .newLayout = VK_IMAGE_LAYOUT_GENERAL,
        .image = image.handle,
        .subresourceRange = {image.aspects, 0, image.levels, 0, image.layers},
    };
    vkCmdPipelineBarrier(gpu.commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                         0, 0, NULL, 0, NULL, 1, &change);
}

Image kit_image(const ImageOptions *options)
{
    Image image = {
        .format = options->format ? options->format : VK_FORMAT_R8G8B8A8_UNORM,
        .aspects = aspects_of(options->format),
        .width = MAX(options->width, 1),
        .height = MAX(options->height, 1),
        .depth = MAX(options->depth, 1),
        .layers = MAX(options->layers, 1),
        .levels = MAX(options->levels, 1),
    };
    VkImageCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .flags = options->flags,
        .imageType = options->height ? VK_IMAGE_TYPE_2D : VK_IMAGE_TYPE_1D,
        .format = image.format,
        .extent = {image.width, image.height, image.depth},
        .mipLevels = image.levels,
        .arrayLayers = image.layers,
        .samples = MAX(options->samples, 1),
        .usage = options->usage ? options->usage : supported_usage(image.format),
    };
    if (options->depth)
        info.imageType = VK_IMAGE_TYPE_3D;
    VK(vkCreateImage(gpu.device, &info, NULL, &image.handle));
    gpu_own(VK_OBJECT_TYPE_IMAGE, image.handle);

    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(gpu.device, image.handle, &needs);
    VK(vkBindImageMemory(gpu.device, image.handle, allocate_memory(needs, 0), 0));
    if (info.usage & ~(VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT))
        image.view = make_view(image, .viewType = natural_view_type(options));
    enter_general_layout(image);
    if (options->data)
        write_image(image, options->data, options->size);
    return image;
}

VkImageView kit_view(Image image, VkImageViewCreateInfo info)
{
    VkImageSubresourceRange *range = &info.subresourceRange;
    info.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO;
    info.image = image.handle;
    info.format = info.format ? info.format : image.format;
    range->aspectMask = range->aspectMask ? range->aspectMask : image.aspects;
    range->levelCount = range->levelCount ? range->levelCount : VK_REMAINING_MIP_LEVELS;
    range->layerCount = range->layerCount ? range->layerCount : VK_REMAINING_ARRAY_LAYERS;
    VkImageView view;
    VK(vkCreateImageView(gpu.device, &info, NULL, &view));
    return gpu_own(VK_OBJECT_TYPE_IMAGE_VIEW, view);
}

VkSampler kit_sampler(VkSamplerCreateInfo info)
{
    info.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO;
    if (info.maxLod == 0 && !info.unnormalizedCoordinates)
        info.maxLod = VK_LOD_CLAMP_NONE;
    VkSampler sampler;
    VK(vkCreateSampler(gpu.device, &info, NULL, &sampler));
    return gpu_own(VK_OBJECT_TYPE_SAMPLER, sampler);
}

static VkBufferImageCopy region_of(Image image, ImagePart part)
{
    VkImageAspectFlags first_aspect = image.aspects & -image.aspects;
    return (VkBufferImageCopy){
        .imageSubresource = {part.aspect ? part.aspect : first_aspect, part.level, 0, image.layers},
        .imageExtent = {MAX(image.width >> part.level, 1), MAX(image.height >> part.level, 1),
                        MAX(image.depth >> part.level, 1)},
    };
}

void kit_write_image(Image image, const void *data, size_t size, ImagePart part)
{
    Buffer staging = make_buffer(.size = size, .data = data);
    VkBufferImageCopy region = region_of(image, part);
    vkCmdCopyBufferToImage(gpu.commands, staging.handle, image.handle, VK_IMAGE_LAYOUT_GENERAL, 1, &region);
    barrier();
}

void *kit_read_image(Image image, ImagePart part)
{
    VkBufferImageCopy region = region_of(image, part);
    VkExtent3D extent = region.imageExtent;
    size_t texels = (size_t)extent.width * extent.height * extent.depth * image.layers;
    Buffer staging = make_buffer(.size = texels * LARGEST_TEXEL_BYTES);
    barrier();
    vkCmdCopyImageToBuffer(gpu.commands, image.handle, VK_IMAGE_LAYOUT_GENERAL, staging.handle, 1, &region);
    submit();
    return staging.data;
}

static VkOffset3D far_corner(VkExtent3D extent)
{
    return (VkOffset3D){(int32_t)extent.width, (int32_t)extent.height, (int32_t)extent.depth};
}

void generate_mips(Image image)
{
    for (uint32_t level = 1; level < image.levels; level++) {
        VkBufferImageCopy from = region_of(image, (ImagePart){level - 1});
        VkBufferImageCopy to = region_of(image, (ImagePart){level});
        VkImageBlit blit = {.srcSubresource = from.imageSubresource,
                            .srcOffsets[1] = far_corner(from.imageExtent),
                            .dstSubresource = to.imageSubresource,
                            .dstOffsets[1] = far_corner(to.imageExtent)};
        vkCmdBlitImage(gpu.commands, image.handle, VK_IMAGE_LAYOUT_GENERAL, image.handle,
                       VK_IMAGE_LAYOUT_GENERAL, 1, &blit, VK_FILTER_LINEAR);
        barrier();
    }
}
