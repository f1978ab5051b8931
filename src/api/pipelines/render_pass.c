/* Render pass and framebuffer objects. */
#include "pipelines/render_pass.h"

uint32_t rendering_samples(const void *chain)
{
    const VkMultisampledRenderToSingleSampledInfoEXT *info =
        chain_find(chain, VK_STRUCTURE_TYPE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_INFO_EXT);
    return info && info->multisampledRenderToSingleSampledEnable
               ? MIN((uint32_t)info->rasterizationSamples, MAX_SAMPLES)
               : 0;
}

static PassAttachment read_attachment(const VkAttachmentDescription2 *description)
{
    const Format *format = format_find(description->format);
    PassAttachment attachment = {
        .load_ops = {description->loadOp, description->stencilLoadOp},
        .store_ops = {description->storeOp, description->stencilStoreOp},
        .is_color = format && format->aspects & VK_IMAGE_ASPECT_COLOR_BIT,
        .resolves_encoded =
            description->flags & VK_ATTACHMENT_DESCRIPTION_RESOLVE_SKIP_TRANSFER_FUNCTION_BIT_KHR,
    };
    /* A later subpass may read these contents through another attachment. */
    if (description->flags & VK_ATTACHMENT_DESCRIPTION_MAY_ALIAS_BIT)
        attachment.store_ops[PART_MAIN] = attachment.store_ops[PART_STENCIL] = VK_ATTACHMENT_STORE_OP_STORE;
    return attachment;
}

/* Notes that subpass `number` has the reference, which may be NULL, and returns its attachment. */
static uint32_t use(VkRenderPass pass, uint32_t number, const VkAttachmentReference2 *reference)
{
    if (!reference || reference->attachment == VK_ATTACHMENT_UNUSED)
        return VK_ATTACHMENT_UNUSED;
    pass->attachments[reference->attachment].last_subpass = number;
    return reference->attachment;
}

static void read_subpass(VkRenderPass pass, uint32_t number, const VkSubpassDescription2 *description,
                         uint32_t *inputs)
{
    Subpass *subpass = &pass->subpasses[number];
    subpass->view_mask = description->viewMask;
    subpass->samples = rendering_samples(description->pNext);
    subpass->input_count = description->inputAttachmentCount;
    subpass->inputs = inputs;
    for (uint32_t index = 0; index < subpass->input_count; index++)
        inputs[index] = use(pass, number, &description->pInputAttachments[index]);

    subpass->color_count = MIN(description->colorAttachmentCount, (uint32_t)MAX_COLOR_ATTACHMENTS);
    const VkAttachmentReference2 *resolves = description->pResolveAttachments;
    for (uint32_t index = 0; index < subpass->color_count; index++) {
        subpass->colors[index] = use(pass, number, &description->pColorAttachments[index]);
        subpass->color_resolves[index] = use(pass, number, resolves ? &resolves[index] : NULL);
        if (subpass->colors[index] != VK_ATTACHMENT_UNUSED)
            subpass->aspects |= VK_IMAGE_ASPECT_COLOR_BIT;
    }

    subpass->depth_stencil = use(pass, number, description->pDepthStencilAttachment);
    if (subpass->depth_stencil != VK_ATTACHMENT_UNUSED)
        subpass->aspects |= VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT;
    const VkFragmentShadingRateAttachmentInfoKHR *rates =
        chain_find(description->pNext, VK_STRUCTURE_TYPE_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO_KHR);
    subpass->rates = use(pass, number, rates ? rates->pFragmentShadingRateAttachment : NULL);
    if (rates)
        subpass->rate_texel_size = rates->shadingRateAttachmentTexelSize;

    const VkSubpassDescriptionDepthStencilResolve *resolve =
        chain_find(description->pNext, VK_STRUCTURE_TYPE_SUBPASS_DESCRIPTION_DEPTH_STENCIL_RESOLVE);
    subpass->depth_stencil_resolve =
        use(pass, number, resolve ? resolve->pDepthStencilResolveAttachment : NULL);
    if (resolve) {
        subpass->depth_stencil_resolve_modes[PART_MAIN] = resolve->depthResolveMode;
        subpass->depth_stencil_resolve_modes[PART_STENCIL] = resolve->stencilResolveMode;
    }
}

static PassDependency read_dependency(const VkSubpassDependency2 *given)
{
    const VkMemoryBarrier2 *wide = chain_find(given->pNext, VK_STRUCTURE_TYPE_MEMORY_BARRIER_2);
    /* One of a subpass on itself only allows barriers. */
    if (given->srcSubpass == given->dstSubpass)
        return (PassDependency){given->dstSubpass};
    return (PassDependency){
        given->dstSubpass,
        wide ? (Dependency){wide->srcStageMask, wide->dstStageMask, wide->srcAccessMask, wide->dstAccessMask}
             : (Dependency){given->srcStageMask, given->dstStageMask, given->srcAccessMask,
                            given->dstAccessMask}};
}

VkResult inlay_CreateRenderPass2(VkDevice device, const VkRenderPassCreateInfo2 *info,
                                 const VkAllocationCallbacks *allocator, VkRenderPass *handle)
{
    size_t input_count = 0;
    for (uint32_t index = 0; index < info->subpassCount; index++)
        input_count += info->pSubpasses[index].inputAttachmentCount;
    size_t size = sizeof(struct VkRenderPass_T) + info->subpassCount * sizeof(Subpass);
    size_t attachments_at = object_reserve(&size, info->attachmentCount * sizeof(PassAttachment));
    size_t inputs_at = object_reserve(&size, input_count * sizeof(uint32_t));
    size_t dependencies_at = object_reserve(&size, info->dependencyCount * sizeof(PassDependency));
    VkRenderPass pass = object_create(device, allocator, size);
    if (!pass)
        return VK_ERROR_OUT_OF_HOST_MEMORY;

    pass->attachment_count = info->attachmentCount;
    pass->attachments = object_at(pass, attachments_at);
    for (uint32_t index = 0; index < info->attachmentCount; index++)
        pass->attachments[index] = read_attachment(&info->pAttachments[index]);
    pass->dependency_count = info->dependencyCount;
    pass->dependencies = object_at(pass, dependencies_at);
    for (uint32_t index = 0; index < info->dependencyCount; index++)
        pass->dependencies[index] = read_dependency(&info->pDependencies[index]);
    uint32_t *inputs = object_at(pass, inputs_at);
    for (uint32_t index = 0; index < info->subpassCount; index++) {
        read_subpass(pass, index, &info->pSubpasses[index], inputs);
        inputs += info->pSubpasses[index].inputAttachmentCount;
    }
    *handle = pass;
    return VK_SUCCESS;
}

/* ---- The first form, converted as far as the second reads it ---- */

static const VkAttachmentReference2 *convert_references(const VkAttachmentReference *references,
                                                        uint32_t count, VkAttachmentReference2 **next)
{
    if (!references)
        return NULL;
    VkAttachmentReference2 *converted = *next;
    for (uint32_t index = 0; index < count; index++)
        converted[index].attachment = references[index].attachment;
    *next += count;
    return converted;
}

static void convert_subpass(const VkSubpassDescription *from, VkSubpassDescription2 *to,
                            VkAttachmentReference2 **next)
{
    to->inputAttachmentCount = from->inputAttachmentCount;
    to->pInputAttachments = convert_references(from->pInputAttachments, from->inputAttachmentCount, next);
    to->colorAttachmentCount = from->colorAttachmentCount;
    to->pColorAttachments = convert_references(from->pColorAttachments, from->colorAttachmentCount, next);
    to->pResolveAttachments = convert_references(from->pResolveAttachments, from->colorAttachmentCount, next);
    to->pDepthStencilAttachment = convert_references(from->pDepthStencilAttachment, 1, next);
}

static const VkSubpassDependency2 *convert_dependencies(const VkRenderPassCreateInfo *info,
                                                        VkSubpassDependency2 *converted)
{
    for (uint32_t index = 0; index < info->dependencyCount; index++) {
        const VkSubpassDependency *from = &info->pDependencies[index];
        converted[index] = (VkSubpassDependency2){
            .srcSubpass = from->srcSubpass,
            .dstSubpass = from->dstSubpass,
            .srcStageMask = from->srcStageMask,
            .dstStageMask = from->dstStageMask,
            .srcAccessMask = from->srcAccessMask,
            .dstAccessMask = from->dstAccessMask,
        };
    }
    return converted;
}

VkResult inlay_CreateRenderPass(VkDevice device, const VkRenderPassCreateInfo *info,
                                const VkAllocationCallbacks *allocator, VkRenderPass *handle)
{
    size_t reference_count = 0;
    for (uint32_t index = 0; index < info->subpassCount; index++)
        reference_count += info->pSubpasses[index].inputAttachmentCount +
                           2 * info->pSubpasses[index].colorAttachmentCount + 1;
    size_t size = info->subpassCount * sizeof(VkSubpassDescription2);
    size_t attachments_at = object_reserve(&size, info->attachmentCount * sizeof(VkAttachmentDescription2));
    size_t references_at = object_reserve(&size, reference_count * sizeof(VkAttachmentReference2));
    size_t dependencies_at = object_reserve(&size, info->dependencyCount * sizeof(VkSubpassDependency2));
    VkSubpassDescription2 *subpasses = object_create(device, allocator, size);
    if (!subpasses)
        return VK_ERROR_OUT_OF_HOST_MEMORY;

    VkAttachmentDescription2 *attachments = object_at(subpasses, attachments_at);
    for (uint32_t index = 0; index < info->attachmentCount; index++) {
        const VkAttachmentDescription *from = &info->pAttachments[index];
        attachments[index] = (VkAttachmentDescription2){
            .flags = from->flags,
            .format = from->format,
            .loadOp = from->loadOp,
            .storeOp = from->storeOp,
            .stencilLoadOp = from->stencilLoadOp,
            .stencilStoreOp = from->stencilStoreOp,
        };
    }
    const VkRenderPassMultiviewCreateInfo *multiview =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_RENDER_PASS_MULTIVIEW_CREATE_INFO);
    VkAttachmentReference2 *references = object_at(subpasses, references_at);
    for (uint32_t index = 0; index < info->subpassCount; index++) {
        convert_subpass(&info->pSubpasses[index], &subpasses[index], &references);
        if (multiview && multiview->subpassCount)
            subpasses[index].viewMask = multiview->pViewMasks[index];
    }

    VkRenderPassCreateInfo2 converted = {
        .attachmentCount = info->attachmentCount,
        .pAttachments = attachments,
        .subpassCount = info->subpassCount,
        .pSubpasses = subpasses,
        .dependencyCount = info->dependencyCount,
        .pDependencies = convert_dependencies(info, object_at(subpasses, dependencies_at))};
    VkResult result = inlay_CreateRenderPass2(device, &converted, allocator, handle);
    object_destroy(device, allocator, subpasses);
    return result;
}

void inlay_DestroyRenderPass(VkDevice device, VkRenderPass pass, const VkAllocationCallbacks *allocator)
{
    object_destroy(device, allocator, pass);
}

void inlay_GetRenderAreaGranularity(VkDevice device, VkRenderPass pass, VkExtent2D *granularity)
{
    *granularity = (VkExtent2D){1, 1};
}

/* ---- Framebuffers ---- */

VkResult inlay_CreateFramebuffer(VkDevice device, const VkFramebufferCreateInfo *info,
                                 const VkAllocationCallbacks *allocator, VkFramebuffer *handle)
{
    bool imageless = info->flags & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT;
    uint32_t view_count = imageless ? 0 : info->attachmentCount;
    VkFramebuffer framebuffer =
        object_create(device, allocator, sizeof *framebuffer + view_count * sizeof(VkImageView));
    if (!framebuffer)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    framebuffer->layers = info->layers;
    framebuffer->imageless = imageless;
    for (uint32_t index = 0; index < view_count; index++)
        framebuffer->views[index] = info->pAttachments[index];
    *handle = framebuffer;
    return VK_SUCCESS;
}

void inlay_DestroyFramebuffer(VkDevice device, VkFramebuffer framebuffer,
                              const VkAllocationCallbacks *allocator)
{
    object_destroy(device, allocator, framebuffer);
}
