/* Dynamic rendering over whole attachments. */
#include "kit.h"

static VkRenderingAttachmentInfo describe(const Attachment *attachment, VkResolveModeFlagBits resolve_mode)
{
    return (VkRenderingAttachmentInfo){
        .sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
        .imageView = attachment->image.view,
        .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
        .resolveMode = attachment->resolve.view ? resolve_mode : VK_RESOLVE_MODE_NONE,
        .resolveImageView = attachment->resolve.view,
        .resolveImageLayout = VK_IMAGE_LAYOUT_GENERAL,
        .loadOp = attachment->load ? VK_ATTACHMENT_LOAD_OP_LOAD : VK_ATTACHMENT_LOAD_OP_CLEAR,
        .storeOp = attachment->discard ? VK_ATTACHMENT_STORE_OP_DONT_CARE : VK_ATTACHMENT_STORE_OP_STORE,
        .clearValue = attachment->clear,
    };
}

void kit_begin_rendering(const RenderingOptions *options)
{
    Image target = options->depth_stencil.image;
    VkImageAspectFlags aspects = target.aspects;
    VkRenderingAttachmentInfo depth_stencil =
        describe(&options->depth_stencil, VK_RESOLVE_MODE_SAMPLE_ZERO_BIT);
    VkRenderingAttachmentInfo colors[KIT_MAX_COLORS];
    uint32_t color_count = 0;
    for (uint32_t i = 0; i < KIT_MAX_COLORS; i++) {
        colors[i] = describe(&options->colors[i], VK_RESOLVE_MODE_AVERAGE_BIT);
        if (colors[i].imageView) {
            target = options->colors[i].image;
            color_count = i + 1;
        }
    }
    VkRenderingInfo info = {
        .sType = VK_STRUCTURE_TYPE_RENDERING_INFO,
        .renderArea.extent = {target.width, target.height},
        .layerCount = target.layers,
        .viewMask = options->view_mask,
        .colorAttachmentCount = color_count,
        .pColorAttachments = colors,
        .pDepthAttachment = aspects & VK_IMAGE_ASPECT_DEPTH_BIT ? &depth_stencil : NULL,
        .pStencilAttachment = aspects & VK_IMAGE_ASPECT_STENCIL_BIT ? &depth_stencil : NULL,
    };
    vkCmdBeginRendering(gpu.commands, &info);
    vkCmdSetViewport(gpu.commands, 0, 1,
                     &(VkViewport){0, 0, (float)target.width, (float)target.height, 0, 1});
    vkCmdSetScissor(gpu.commands, 0, 1, &info.renderArea);
}

void end_rendering(void)
{
    vkCmdEndRendering(gpu.commands);
    barrier();
}
