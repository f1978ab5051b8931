/* Dynamic rendering, which subpasses are built on too. */
#include "commands/rendering.h"

#include "debug/debug_utils.h"
#include "resources/image_view.h"

void rendering_begin(VkCommandBuffer commands, const Rendering *rendering)
{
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
                                  VkRenderingFlags flags)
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
    if (!suspends && info->resolveMode != VK_RESOLVE_MODE_NONE && info->resolveImageView) {
        attachment.resolve = image_view_surface(info->resolveImageView, aspect);
        attachment.resolve_mode = info->resolveMode;
    }
    return attachment;
}

void inlay_CmdBeginRendering(VkCommandBuffer commands, const VkRenderingInfo *info)
{
    Rendering rendering = {
        .area = rendering_area(info->pNext, info->renderArea),
        .layers = info->layerCount,
        .view_mask = info->viewMask,
        .depth = read_attachment(info->pDepthAttachment, VK_IMAGE_ASPECT_DEPTH_BIT, info->flags),
        .stencil = read_attachment(info->pStencilAttachment, VK_IMAGE_ASPECT_STENCIL_BIT, info->flags),
    };
    for (uint32_t index = 0; index < info->colorAttachmentCount && index < MAX_COLOR_ATTACHMENTS; index++)
        rendering.colors[index] =
            read_attachment(&info->pColorAttachments[index], VK_IMAGE_ASPECT_COLOR_BIT, info->flags);
    const VkRenderingAttachmentInfo *target =
        info->colorAttachmentCount ? info->pColorAttachments : info->pDepthAttachment;
    name_next_span(commands, target ? target->imageView : NULL);
    rendering_begin(commands, &rendering);
}

void inlay_CmdEndRendering(VkCommandBuffer commands)
{
    command_append(commands, execute_end_pass, 0);
    commands->state.in_pass = false;
}
