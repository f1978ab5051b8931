/* Barriers and subpass dependencies, as the bytes that they cover. A wait for an event counts as a barrier in
 * its place. */
#include "commands/command_buffer.h"
#include "debug/check_mode.h"
#include "pipelines/render_pass.h"
#include "resources/buffer.h"
#include "resources/image.h"

#define MASKS_OF(barrier)                                                                     \
    ((Dependency){(barrier)->srcStageMask, (barrier)->dstStageMask, (barrier)->srcAccessMask, \
                  (barrier)->dstAccessMask})
#define WITH_STAGES(stages, barrier) \
    ((Dependency){(stages).from, (stages).to, (barrier)->srcAccessMask, (barrier)->dstAccessMask})

#define ATTACHMENT_WRITES \
    (VK_ACCESS_2_COLOR_ATTACHMENT_WRITE_BIT | VK_ACCESS_2_DEPTH_STENCIL_ATTACHMENT_WRITE_BIT)

static void record(VkCommandBuffer commands, Dependency dependency)
{
    command_record(commands, execute_dependency, &dependency, sizeof dependency);
}

static void record_for_range(VkCommandBuffer commands, Dependency dependency, VkDeviceAddressRangeKHR range)
{
    dependency.bytes = (Bytes){device_address_bytes(range.address), range.size};
    record(commands, dependency);
}

static bool has_plane(VkImage image, VkImageAspectFlags aspects, uint32_t plane)
{
    VkImageAspectFlags own = image->format->aspects & VK_IMAGE_ASPECT_COLOR_BIT
                                 ? VK_IMAGE_ASPECT_COLOR_BIT | (uint32_t)VK_IMAGE_ASPECT_PLANE_0_BIT << plane
                                 : image->planes[plane].layout.format->aspects;
    return aspects & own;
}

/* A barrier on a 3D image may name slices (maintenance9), so one that names any is for all, and discards
 * none. */
static Bytes level_bytes(VkImage image, uint32_t plane, uint32_t level, const VkImageSubresourceRange *range)
{
    Surface surface = plane_surface(&image->planes[plane].layout, image->planes[plane].address, level);
    bool is_volume = image->type == VK_IMAGE_TYPE_3D;
    uint32_t first = is_volume ? 0 : range->baseArrayLayer;
    uint32_t count = is_volume ? surface.layers : MIN(range->layerCount, surface.layers - first);
    return (Bytes){surface.memory + first * surface.layer_pitch, count * surface.layer_pitch};
}

/* The host may write a linear image at any time. */
static void record_for_image(VkCommandBuffer commands, Dependency dependency, VkImage image,
                             const VkImageSubresourceRange *range, bool discards)
{
    discards &= !image->planes[0].layout.tight &&
                (image->type != VK_IMAGE_TYPE_3D ||
                 (!range->baseArrayLayer && range->layerCount == VK_REMAINING_ARRAY_LAYERS));
    for (uint32_t plane = 0; plane < image->plane_count && image->planes[plane].address; plane++) {
        for (uint32_t level = 0; level < image_level_count(image, range); level++) {
            dependency.bytes = level_bytes(image, plane, range->baseMipLevel + level, range);
            record(commands, dependency);
            if (discards && has_plane(image, range->aspectMask, plane))
                command_record(commands, execute_discard, &dependency.bytes, sizeof dependency.bytes);
        }
    }
}

/* Equal layouts make no transition, and the two halves of a transfer of ownership make just one. */
#define DISCARDS(barrier)                                 \
    ((barrier)->oldLayout == VK_IMAGE_LAYOUT_UNDEFINED && \
     (barrier)->newLayout != VK_IMAGE_LAYOUT_UNDEFINED && \
     (barrier)->srcQueueFamilyIndex == (barrier)->dstQueueFamilyIndex)

void check_record_dependencies(VkCommandBuffer commands, const VkDependencyInfo *info)
{
    for (uint32_t i = 0; i < info->memoryBarrierCount; i++)
        record(commands, MASKS_OF(&info->pMemoryBarriers[i]));
    for (uint32_t i = 0; i < info->bufferMemoryBarrierCount; i++) {
        const VkBufferMemoryBarrier2 *barrier = &info->pBufferMemoryBarriers[i];
        record_for_range(commands, MASKS_OF(barrier),
                         buffer_addresses(barrier->buffer, barrier->offset, barrier->size));
    }
    const VkMemoryRangeBarriersInfoKHR *ranges =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_MEMORY_RANGE_BARRIERS_INFO_KHR);
    for (uint32_t i = 0; ranges && i < ranges->memoryRangeBarrierCount; i++)
        record_for_range(commands, MASKS_OF(&ranges->pMemoryRangeBarriers[i]),
                         ranges->pMemoryRangeBarriers[i].addressRange);
    for (uint32_t i = 0; i < info->imageMemoryBarrierCount; i++) {
        const VkImageMemoryBarrier2 *barrier = &info->pImageMemoryBarriers[i];
        record_for_image(commands, MASKS_OF(barrier), barrier->image, &barrier->subresourceRange,
                         DISCARDS(barrier));
    }
}

void check_record_barriers(VkCommandBuffer commands, Dependency stages, uint32_t memory_count,
                           const VkMemoryBarrier *memory, uint32_t buffer_count,
                           const VkBufferMemoryBarrier *buffers, uint32_t image_count,
                           const VkImageMemoryBarrier *images)
{
    if (!memory_count && !buffer_count && !image_count)
        record(commands, stages);
    for (uint32_t i = 0; i < memory_count; i++)
        record(commands, WITH_STAGES(stages, &memory[i]));
    for (uint32_t i = 0; i < buffer_count; i++)
        record_for_range(commands, WITH_STAGES(stages, &buffers[i]),
                         buffer_addresses(buffers[i].buffer, buffers[i].offset, buffers[i].size));
    for (uint32_t i = 0; i < image_count; i++)
        record_for_image(commands, WITH_STAGES(stages, &images[i]), images[i].image,
                         &images[i].subresourceRange, DISCARDS(&images[i]));
}

void check_record_seam(VkCommandBuffer commands)
{
    record(commands,
           (Dependency){VK_PIPELINE_STAGE_2_ALL_GRAPHICS_BIT, VK_PIPELINE_STAGE_2_ALL_GRAPHICS_BIT,
                        ATTACHMENT_WRITES, ATTACHMENT_WRITES | VK_ACCESS_2_INPUT_ATTACHMENT_READ_BIT});
}

void check_record_subpass(VkCommandBuffer commands, VkRenderPass pass, uint32_t subpass)
{
    /* The implicit dependencies of "Render Pass Creation", whether or not a layout changes. */
    if (subpass == VK_SUBPASS_EXTERNAL)
        record(commands, (Dependency){VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT, .flushed = ATTACHMENT_WRITES});
    else
        record(commands,
               (Dependency){.to = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,
                            .invalidated = ATTACHMENT_WRITES | VK_ACCESS_2_INPUT_ATTACHMENT_READ_BIT});
    if (subpass && subpass != VK_SUBPASS_EXTERNAL)
        check_record_seam(commands);
    for (uint32_t index = 0; index < pass->dependency_count; index++)
        if (pass->dependencies[index].before == subpass)
            record(commands, pass->dependencies[index].dependency);
}
