/* What applications are told about the blocks of partially resident images. */
#include "resources/image.h"

static VkSparseImageFormatProperties plane_properties(const PlaneLayout *plane)
{
    return (VkSparseImageFormatProperties){
        .aspectMask = plane->format->aspects,
        .imageGranularity = sparse_block_extent(plane),
        .flags = VK_SPARSE_IMAGE_FORMAT_SINGLE_MIPTAIL_BIT,
    };
}

/* ---- Of a format ---- */

/* Returns how many there are. */
static uint32_t list_properties(VkPhysicalDevice physical, const VkPhysicalDeviceSparseImageFormatInfo2 *info,
                                VkSparseImageFormatProperties list[MAX_PLANES])
{
    VkImageFormatProperties limits;
    if (inlay_GetPhysicalDeviceImageFormatProperties(
            physical, info->format, info->type, info->tiling, info->usage,
            VK_IMAGE_CREATE_SPARSE_BINDING_BIT | VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT,
            &limits) != VK_SUCCESS ||
        !(limits.sampleCounts & info->samples))
        return 0;
    const Format *format = format_find(info->format);
    for (uint32_t p = 0; p < format_plane_count(format); p++)
        list[p] = plane_properties(&(PlaneLayout){.format = format_plane(format, p),
                                                  .samples = info->samples,
                                                  .is_volume = info->type == VK_IMAGE_TYPE_3D});
    return format_plane_count(format);
}

void inlay_GetPhysicalDeviceSparseImageFormatProperties2(VkPhysicalDevice physical,
                                                         const VkPhysicalDeviceSparseImageFormatInfo2 *info,
                                                         uint32_t *count,
                                                         VkSparseImageFormatProperties2 *properties)
{
    VkSparseImageFormatProperties list[MAX_PLANES];
    enumerate(list_properties(physical, info, list), count, properties);
    for (uint32_t i = 0; properties && i < *count; i++)
        properties[i].properties = list[i];
}

void inlay_GetPhysicalDeviceSparseImageFormatProperties(VkPhysicalDevice physical, VkFormat format,
                                                        VkImageType type, VkSampleCountFlagBits samples,
                                                        VkImageUsageFlags usage, VkImageTiling tiling,
                                                        uint32_t *count,
                                                        VkSparseImageFormatProperties *properties)
{
    VkPhysicalDeviceSparseImageFormatInfo2 info = {
        .format = format, .type = type, .samples = samples, .usage = usage, .tiling = tiling};
    VkSparseImageFormatProperties list[MAX_PLANES];
    enumerate(list_properties(physical, &info, list), count, properties);
    for (uint32_t i = 0; properties && i < *count; i++)
        properties[i] = list[i];
}

/* ---- Of an image ---- */

static uint32_t requirement_count(VkImage image)
{
    return image->planes[0].layout.in_blocks ? image->plane_count : 0;
}

static VkSparseImageMemoryRequirements plane_requirements(VkImage image, uint32_t index)
{
    const PlaneLayout *plane = &image->planes[index].layout;
    uint32_t first_level = sparse_tail_level(plane);
    uint64_t offset = plane_level_offset(plane, first_level);
    return (VkSparseImageMemoryRequirements){
        .formatProperties = plane_properties(plane),
        .imageMipTailFirstLod = first_level,
        .imageMipTailSize = plane_size(plane) - offset,
        .imageMipTailOffset = image_plane_start(image, index) + offset,
    };
}

void inlay_GetImageSparseMemoryRequirements(VkDevice device, VkImage image, uint32_t *count,
                                            VkSparseImageMemoryRequirements *requirements)
{
    enumerate(requirement_count(image), count, requirements);
    for (uint32_t i = 0; requirements && i < *count; i++)
        requirements[i] = plane_requirements(image, i);
}

void inlay_GetImageSparseMemoryRequirements2(VkDevice device,
                                             const VkImageSparseMemoryRequirementsInfo2 *info,
                                             uint32_t *count, VkSparseImageMemoryRequirements2 *requirements)
{
    enumerate(requirement_count(info->image), count, requirements);
    for (uint32_t i = 0; requirements && i < *count; i++)
        requirements[i].memoryRequirements = plane_requirements(info->image, i);
}

void inlay_GetDeviceImageSparseMemoryRequirements(VkDevice device,
                                                  const VkDeviceImageMemoryRequirements *info,
                                                  uint32_t *count,
                                                  VkSparseImageMemoryRequirements2 *requirements)
{
    const Format *format = format_find(info->pCreateInfo->format);
    struct VkImage_T image = {0};
    if (format)
        image_init(&image, info->pCreateInfo, format);
    inlay_GetImageSparseMemoryRequirements2(device, &(VkImageSparseMemoryRequirementsInfo2){.image = &image},
                                            count, requirements);
}
