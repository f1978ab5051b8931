/* Rows in which a second subpass reads, as an input attachment, what the first has drawn. */
#include "images.h"
#include "rows.h"
#include "shapes.h"

enum { INPUT, PICTURE, ATTACHMENTS };

static VkRenderPass render_pass_create(const Image *input)
{
    bool is_color = input->aspect == VK_IMAGE_ASPECT_COLOR_BIT;
    const VkAttachmentDescription attachments[] = {
        [INPUT] = {.format = input->format,
                   .samples = VK_SAMPLE_COUNT_1_BIT,
                   .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                   .storeOp = VK_ATTACHMENT_STORE_OP_DONT_CARE,
                   .finalLayout = VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL},
        [PICTURE] = {.format = RGBA8,
                     .samples = VK_SAMPLE_COUNT_1_BIT,
                     .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                     .finalLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL},
    };
    VkAttachmentReference drawn = {INPUT, is_color ? VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL
                                                   : VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL};
    VkAttachmentReference read = {INPUT, VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL};
    VkAttachmentReference picture = {PICTURE, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL};
    const VkSubpassDescription subpasses[] = {
        {.colorAttachmentCount = is_color,
         .pColorAttachments = &drawn,
         .pDepthStencilAttachment = is_color ? NULL : &drawn},
        {.inputAttachmentCount = 1,
         .pInputAttachments = &read,
         .colorAttachmentCount = 1,
         .pColorAttachments = &picture},
    };
    VkSubpassDependency dependency = {.dstSubpass = 1,
                                      .srcStageMask = VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT,
                                      .dstStageMask = VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT,
                                      .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
                                      .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
                                      .dependencyFlags = VK_DEPENDENCY_BY_REGION_BIT};
    VkRenderPassCreateInfo info = {.sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                                   .attachmentCount = ATTACHMENTS,
                                   .pAttachments = attachments,
                                   .subpassCount = COUNT(subpasses),
                                   .pSubpasses = subpasses,
                                   .dependencyCount = 1,
                                   .pDependencies = &dependency};
    VkRenderPass pass;
    VK(vkCreateRenderPass(gpu.device, &info, NULL, &pass));
    gpu_own(VK_OBJECT_TYPE_RENDER_PASS, pass);
    return pass;
}

static void render_pass_begin(VkCommandBuffer commands, VkRenderPass pass, const Image *input,
                              const Image *picture)
{
    const VkImageView views[] = {[INPUT] = input->view, [PICTURE] = picture->view};
    VkFramebufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
                                    .renderPass = pass,
                                    .attachmentCount = ATTACHMENTS,
                                    .pAttachments = views,
                                    .width = CANVAS.width,
                                    .height = CANVAS.height,
                                    .layers = 1};
    const VkClearValue clears[ATTACHMENTS] = {[INPUT].depthStencil.depth = 1}; /* as a colour, red */
    VkRenderPassBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                   .renderPass = pass,
                                   .renderArea.extent = CANVAS,
                                   .clearValueCount = ATTACHMENTS,
                                   .pClearValues = clears};
    VK(vkCreateFramebuffer(gpu.device, &info, NULL, &begin.framebuffer));
    gpu_own(VK_OBJECT_TYPE_FRAMEBUFFER, begin.framebuffer);
    vkCmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    set_viewport(commands, begin.renderArea);
}

static void run(FormatId format, bool is_depth)
{
    VkImageUsageFlags usage =
        is_depth ? VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT : VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
    Image input = plain_image(format, CANVAS, usage | VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT);
    Image picture = picture_create(CANVAS, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
    Binding binding = bind_texture(&input, VK_NULL_HANDLE);
    binding.type = VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT;
    Layout layout = layout_create(VK_SHADER_STAGE_FRAGMENT_BIT, &binding, 1, 0);
    Buffer surfaces = shapes_create(400, 3, 40), lights = shapes_create_large();

    GraphicsState first = shapes_state(&layout, PLACE_PLAIN, SHADE_SMOOTH);
    GraphicsState second =
        shapes_state(&layout, PLACE_PLAIN, is_depth ? SHADE_DEPTH_INPUT : SHADE_COLOR_INPUT);
    first.render_pass = second.render_pass = render_pass_create(&input);
    if (is_depth) {
        first.depth_test = true;
        first.fragment = NULL;
        first.color[0] = VK_FORMAT_UNDEFINED;
    }
    second.subpass = 1;
    second.blend = BLEND_ALPHA;

    VkCommandBuffer commands = job_begin();
    render_pass_begin(commands, first.render_pass, &input, &picture);
    vkCmdDraw(commands, shapes_bind(commands, &first, &surfaces), 1, 0, 0);
    vkCmdNextSubpass(commands, VK_SUBPASS_CONTENTS_INLINE);
    set_bind(commands, &layout, set_create(&layout, &binding, 1));
    vkCmdDraw(commands, shapes_bind(commands, &second, &lights), 1, 0, 0);
    vkCmdEndRenderPass(commands);
    measure_image(commands, RGBA8_UNORM, &picture, USE_COLOR_TARGET);
}

void subpass_rows(void)
{
    static const FormatId inputs[] = {RGBA16F, D32};
    for (size_t i = 0; i < COUNT(inputs); i++)
        if (row_wanted(CLOSE, "input_%s", formats[inputs[i]].name))
            run(inputs[i], inputs[i] == D32);
}
