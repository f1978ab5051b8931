/* Dynamic rendering, which subpasses are built on too. */
#include "commands/rendering.h"

#include "debug/check_mode.h"
#include "debug/debug_utils.h"
#include "debug/inspection.h"
#include "pipelines/render_pass.h"
#include "resources/image_view.h"

void rendering_begin(VkCommandBuffer commands, const Rendering *rendering)
{
    if (is_inspected(commands->device))
        inspection_begin_pass(commands, rendering);
    command_record(commands, execute_begin_pass, rendering, sizeof *rendering);
    commands->state.in_pass = true;
}

VkRect2D rendering_area(const void *chain, VkRect2D area)
{
    const VkDeviceGroupRenderPassBeginInfo *group =
        chain_find(chain, VK_STRUCTURE_TYPE_DEVICE_GROUP_RENDER_PASS_BEGIN_INFO);
    return group && group->deviceRenderAreaCount ? group->pDeviceRenderAreas[0] : area;
}

/* A suspended pass leaves its attachments in memory, for the one that resumes it to load. */
static Attachment read_attachment(const VkRenderingAttachmentInfo *info, VkImageAspectFlagBits aspect,
                                  VkRenderingFlags flags, bool *has_feedback_loop)
{
    if (!info || !info->imageView)
        return (Attachment){0};
    bool suspends = flags & VK_RENDERING_SUSPENDING_BIT;
    Attachment attachment = {
        .surface = image_view_surface(info->imageView, aspect),
        .load_op = flags & VK_RENDERING_RESUMING_BIT ? VK_ATTACHMENT_LOAD_OP_LOAD : info->loadOp,
        .store_op = suspends ? VK_ATTACHMENT_STORE_OP_STORE : info->storeOp,
        .clear = info->clearValue,
    };
    const VkRenderingAttachmentFlagsInfoKHR *more =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_FLAGS_INFO_KHR);
    attachment.resolves_encoded =
        more && more->flags & VK_RENDERING_ATTACHMENT_RESOLVE_SKIP_TRANSFER_FUNCTION_BIT_KHR;
    attachment.resolve_mode = info->resolveMode ? info->resolveMode : VK_RESOLVE_MODE_SAMPLE_ZERO_BIT;
    if (!suspends && info->resolveMode != VK_RESOLVE_MODE_NONE && info->resolveImageView)
        attachment.resolve = image_view_surface(info->resolveImageView, aspect);
    const VkAttachmentFeedbackLoopInfoEXT *loop =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_ATTACHMENT_FEEDBACK_LOOP_INFO_EXT);
    *has_feedback_loop |= loop && loop->feedbackLoopEnable;
    return attachment;
}

void inlay_CmdBeginRendering(VkCommandBuffer commands, const VkRenderingInfo *info)
{
    Rendering rendering = {
        .area = rendering_area(info->pNext, info->renderArea),
        .layers = info->layerCount,
        .view_mask = info->viewMask,
        .samples = rendering_samples(info->pNext),
    };
    bool *loops = &rendering.has_feedback_loop;
    rendering.depth = read_attachment(info->pDepthAttachment, VK_IMAGE_ASPECT_DEPTH_BIT, info->flags, loops);
    rendering.stencil =
        read_attachment(info->pStencilAttachment, VK_IMAGE_ASPECT_STENCIL_BIT, info->flags, loops);
    for (uint32_t index = 0; index < info->colorAttachmentCount && index < MAX_COLOR_ATTACHMENTS; index++)
        rendering.colors[index] =
            read_attachment(&info->pColorAttachments[index], VK_IMAGE_ASPECT_COLOR_BIT, info->flags, loops);
    const VkRenderingFragmentShadingRateAttachmentInfoKHR *rates =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_RENDERING_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO_KHR);
    if (rates && rates->imageView)
        rendering.rates = (RateAttachment){image_view_surface(rates->imageView, VK_IMAGE_ASPECT_COLOR_BIT),
                                           rates->shadingRateAttachmentTexelSize};
    if (commands->state.dynamic.graphics.blend.locations.is_remapped)
        inlay_CmdSetRenderingAttachmentLocations(commands, &(VkRenderingAttachmentLocationInfo){0});
    if (is_checked(commands->device) && info->flags & VK_RENDERING_RESUMING_BIT)
        check_record_seam(commands);
    const VkRenderingAttachmentInfo *target =
        info->colorAttachmentCount ? info->pColorAttachments : info->pDepthAttachment;
    name_next_span(commands, target ? target->imageView : NULL);
    rendering_begin(commands, &rendering);
}

void inlay_CmdEndRendering2KHR(VkCommandBuffer commands, const VkRenderingEndInfoKHR *info)
{
    command_append(commands, execute_end_pass, 0);
    record_inspection(commands, inspect_end_step, NULL);
    commands->state.in_pass = false;
}

void inlay_CmdEndRendering(VkCommandBuffer commands)
{
    inlay_CmdEndRendering2KHR(commands, NULL);
}

void inlay_GetRenderingAreaGranularity(VkDevice device, const VkRenderingAreaInfo *info,
                                       VkExtent2D *granularity)
{
    inlay_GetRenderAreaGranularity(device, VK_NULL_HANDLE, granularity);
}
