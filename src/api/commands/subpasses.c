/* Turns each subpass into one rendering. A load operation belongs to the first subpass that uses a view of
 * the attachment, a store operation to the last; in between, contents pass through memory. */
#include "commands/rendering.h"
#include "debug/check_mode.h"
#include "debug/debug_utils.h"
#include "pipelines/render_pass.h"
#include "resources/image_view.h"

typedef struct {
    VkImageView view;
    VkClearValue clear;
    uint32_t loaded_views[PART_COUNT]; /* without multiview, the first bit stands for all layers */
} BoundAttachment;

typedef struct RenderPassInstance RenderPassInstance;
struct RenderPassInstance {
    VkCommandBuffer commands;
    VkRenderPass pass;
    uint32_t subpass;
    VkRect2D area;
    uint32_t layers;
    BoundAttachment attachments[];
};

static uint32_t view_mask(const RenderPassInstance *instance)
{
    return instance->pass->subpasses[instance->subpass].view_mask;
}

static uint32_t active_views(const RenderPassInstance *instance)
{
    return MAX(view_mask(instance), 1);
}

static Surface surface_of(const RenderPassInstance *instance, uint32_t index, AttachmentPart part)
{
    VkImageAspectFlagBits primary =
        instance->pass->attachments[index].is_color ? VK_IMAGE_ASPECT_COLOR_BIT : VK_IMAGE_ASPECT_DEPTH_BIT;
    return image_view_surface(instance->attachments[index].view,
                              part == PART_STENCIL ? VK_IMAGE_ASPECT_STENCIL_BIT : primary);
}

/* The views of this subpass whose load operation is still to come. It is then up to the caller. */
static uint32_t take_unloaded_views(RenderPassInstance *instance, uint32_t index, AttachmentPart part)
{
    uint32_t *loaded = &instance->attachments[index].loaded_views[part];
    uint32_t unloaded = active_views(instance) & ~*loaded;
    *loaded |= unloaded;
    return unloaded;
}

/* Carries out a load operation ahead of the subpass, where its rendering cannot. */
static void load_in_memory(RenderPassInstance *instance, uint32_t index, AttachmentPart part)
{
    if (index == VK_ATTACHMENT_UNUSED)
        return;
    const PassAttachment *description = &instance->pass->attachments[index];
    uint32_t views = take_unloaded_views(instance, index, part);
    Surface surface = surface_of(instance, index, part);
    if (!views || !surface.memory || description->load_ops[part] != VK_ATTACHMENT_LOAD_OP_CLEAR)
        return;

    Rendering rendering = {instance->area, instance->layers, view_mask(instance) & views};
    Attachment *primary = description->is_color ? &rendering.colors[0] : &rendering.depth;
    *(part == PART_STENCIL ? &rendering.stencil : primary) = (Attachment){
        .surface = surface,
        .load_op = VK_ATTACHMENT_LOAD_OP_CLEAR,
        .store_op = VK_ATTACHMENT_STORE_OP_STORE,
        .clear = instance->attachments[index].clear,
    };
    rendering_begin(instance->commands, &rendering);
    inlay_CmdEndRendering(instance->commands);
    if (is_checked(instance->commands->device))
        check_record_seam(instance->commands);
}

static Attachment attach(RenderPassInstance *instance, uint32_t index, AttachmentPart part)
{
    if (index == VK_ATTACHMENT_UNUSED)
        return (Attachment){0};
    if (instance->attachments[index].loaded_views[part] & active_views(instance))
        load_in_memory(instance, index, part); /* whichever views are not loaded yet */
    const PassAttachment *description = &instance->pass->attachments[index];
    bool is_first = take_unloaded_views(instance, index, part) != 0;
    bool is_last = description->last_subpass == instance->subpass;
    return (Attachment){
        .surface = surface_of(instance, index, part),
        .load_op = is_first ? description->load_ops[part] : VK_ATTACHMENT_LOAD_OP_LOAD,
        .store_op = is_last ? description->store_ops[part] : VK_ATTACHMENT_STORE_OP_STORE,
        .clear = instance->attachments[index].clear,
        .resolves_encoded = description->resolves_encoded,
    };
}

static void attach_resolve(RenderPassInstance *instance, uint32_t index, AttachmentPart part,
                           VkResolveModeFlagBits mode, Attachment *source)
{
    /* An attachment with fewer samples than its subpass is resolved in this mode too. */
    source->resolve_mode = mode ? mode : VK_RESOLVE_MODE_SAMPLE_ZERO_BIT;
    if (index == VK_ATTACHMENT_UNUSED || !source->surface.memory || mode == VK_RESOLVE_MODE_NONE) {
        load_in_memory(instance, index, part);
        return;
    }
    take_unloaded_views(instance, index, part); /* the resolve overwrites whatever they would load */
    source->resolve = surface_of(instance, index, part);
    source->resolves_encoded = instance->pass->attachments[index].resolves_encoded;
}

static void begin_subpass(RenderPassInstance *instance)
{
    const Subpass *subpass = &instance->pass->subpasses[instance->subpass];
    if (is_checked(instance->commands->device))
        check_record_subpass(instance->commands, instance->pass, instance->subpass);
    for (uint32_t index = 0; index < subpass->input_count; index++)
        for (AttachmentPart part = 0; part < PART_COUNT; part++)
            load_in_memory(instance, subpass->inputs[index], part);

    Rendering rendering = {.area = instance->area,
                           .layers = instance->layers,
                           .view_mask = subpass->view_mask,
                           .samples = subpass->samples};
    if (subpass->rates != VK_ATTACHMENT_UNUSED)
        rendering.rates =
            (RateAttachment){surface_of(instance, subpass->rates, PART_MAIN), subpass->rate_texel_size};
    for (uint32_t index = 0; index < subpass->color_count; index++) {
        Attachment *color = &rendering.colors[index];
        *color = attach(instance, subpass->colors[index], PART_MAIN);
        bool is_integer = color->surface.memory && format_is_integer(color->surface.format);
        attach_resolve(instance, subpass->color_resolves[index], PART_MAIN,
                       is_integer ? VK_RESOLVE_MODE_SAMPLE_ZERO_BIT : VK_RESOLVE_MODE_AVERAGE_BIT, color);
    }
    for (AttachmentPart part = 0; part < PART_COUNT; part++) {
        Attachment *attachment = part == PART_STENCIL ? &rendering.stencil : &rendering.depth;
        *attachment = attach(instance, subpass->depth_stencil, part);
        attach_resolve(instance, subpass->depth_stencil_resolve, part,
                       subpass->depth_stencil_resolve_modes[part], attachment);
    }
    name_next_span(instance->commands, instance->pass);
    rendering_begin(instance->commands, &rendering);
}

void inlay_CmdBeginRenderPass2(VkCommandBuffer commands, const VkRenderPassBeginInfo *info,
                               const VkSubpassBeginInfo *begin)
{
    VkRenderPass pass = info->renderPass;
    RenderPassInstance *instance =
        command_alloc(commands, sizeof *instance + pass->attachment_count * sizeof(BoundAttachment));
    commands->state.render_pass = instance;
    if (!instance)
        return;
    *instance = (RenderPassInstance){
        .commands = commands,
        .pass = pass,
        .area = rendering_area(info->pNext, info->renderArea),
        .layers = info->framebuffer->layers,
    };

    const VkRenderPassAttachmentBeginInfo *given =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_RENDER_PASS_ATTACHMENT_BEGIN_INFO);
    const VkImageView *views =
        given && info->framebuffer->imageless ? given->pAttachments : info->framebuffer->views;
    for (uint32_t index = 0; index < pass->attachment_count; index++) {
        const VkAttachmentLoadOp *load_ops = pass->attachments[index].load_ops;
        bool clears = load_ops[PART_MAIN] == VK_ATTACHMENT_LOAD_OP_CLEAR ||
                      load_ops[PART_STENCIL] == VK_ATTACHMENT_LOAD_OP_CLEAR;
        instance->attachments[index] = (BoundAttachment){.view = views[index]};
        if (clears && index < info->clearValueCount)
            instance->attachments[index].clear = info->pClearValues[index];
    }
    begin_subpass(instance);
}

void inlay_CmdNextSubpass2(VkCommandBuffer commands, const VkSubpassBeginInfo *begin,
                           const VkSubpassEndInfo *end)
{
    RenderPassInstance *instance = commands->state.render_pass;
    if (!instance)
        return;
    inlay_CmdEndRendering(commands);
    instance->subpass++;
    begin_subpass(instance);
}

void inlay_CmdEndRenderPass2(VkCommandBuffer commands, const VkSubpassEndInfo *end)
{
    inlay_CmdEndRendering(commands);
    if (is_checked(commands->device) && commands->state.render_pass)
        check_record_subpass(commands, commands->state.render_pass->pass, VK_SUBPASS_EXTERNAL);
    commands->state.render_pass = NULL;
}

void inlay_CmdBeginRenderPass(VkCommandBuffer commands, const VkRenderPassBeginInfo *info,
                              VkSubpassContents contents)
{
    inlay_CmdBeginRenderPass2(commands, info, &(VkSubpassBeginInfo){.contents = contents});
}

void inlay_CmdNextSubpass(VkCommandBuffer commands, VkSubpassContents contents)
{
    inlay_CmdNextSubpass2(commands, &(VkSubpassBeginInfo){.contents = contents}, &(VkSubpassEndInfo){0});
}

void inlay_CmdEndRenderPass(VkCommandBuffer commands)
{
    inlay_CmdEndRenderPass2(commands, &(VkSubpassEndInfo){0});
}
