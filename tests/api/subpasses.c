/* When attachments are loaded, stored and resolved across subpasses and suspended passes. */
#include "harness.h"

#define FORMAT VK_FORMAT_R32_UINT
#define REFERENCE(index) (&(VkAttachmentReference){index, VK_IMAGE_LAYOUT_GENERAL})

static Image make_target(uint32_t layers)
{
    const uint32_t old[] = {9, 9, 9};
    return make_image(.format = FORMAT, .width = 1, .height = 1, .layers = layers, .data = old,
                      .size = layers * sizeof *old);
}

/* Two subpasses and two attachments, which are cleared to 1 and 2. */
typedef struct {
    Image images[2];
    bool discards_first;
    VkSubpassDescription subpasses[2];
    uint32_t view_masks[2];
} PassOptions;

static VkRenderPass make_pass(const PassOptions *options)
{
    VkAttachmentDescription attachments[2];
    for (uint32_t index = 0; index < 2; index++)
        attachments[index] = (VkAttachmentDescription){
            .format = FORMAT,
            .samples = VK_SAMPLE_COUNT_1_BIT,
            .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
            .initialLayout = VK_IMAGE_LAYOUT_GENERAL,
            .finalLayout = VK_IMAGE_LAYOUT_GENERAL,
        };
    if (options->discards_first)
        attachments[0].storeOp = VK_ATTACHMENT_STORE_OP_DONT_CARE;
    VkRenderPassMultiviewCreateInfo multiview = {VK_STRUCTURE_TYPE_RENDER_PASS_MULTIVIEW_CREATE_INFO,
                                                 .subpassCount = 2, .pViewMasks = options->view_masks};
    VkSubpassDependency dependency = {0,
                                      1,
                                      VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT,
                                      VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT,
                                      VK_ACCESS_MEMORY_WRITE_BIT,
                                      VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
    VkRenderPassCreateInfo info = {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                                   &multiview,
                                   0,
                                   2,
                                   attachments,
                                   2,
                                   options->subpasses,
                                   1,
                                   &dependency};
    VkRenderPass pass;
    VK(vkCreateRenderPass(gpu.device, &info, NULL, &pass));
    return gpu_own(VK_OBJECT_TYPE_RENDER_PASS, pass);
}

static void begin_pass(VkRenderPass pass, const PassOptions *options)
{
    VkImageView views[] = {options->images[0].view, options->images[1].view};
    VkFramebufferCreateInfo info = {
        VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, NULL, 0, pass, 2, views, 1, 1, 1};
    VkFramebuffer framebuffer;
    VK(vkCreateFramebuffer(gpu.device, &info, NULL, &framebuffer));
    gpu_own(VK_OBJECT_TYPE_FRAMEBUFFER, framebuffer);
    VkClearValue clears[] = {{.color.uint32 = {1}}, {.color.uint32 = {2}}};
    VkRenderPassBeginInfo begin = {
        VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, NULL, pass, framebuffer, {.extent = {1, 1}}, 2, clears};
    vkCmdBeginRenderPass(gpu.commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    vkCmdSetViewport(gpu.commands, 0, 1, &(VkViewport){.width = 1, .height = 1, .maxDepth = 1});
    vkCmdSetScissor(gpu.commands, 0, 1, &begin.renderArea);
}

static void next_subpass(void)
{
    vkCmdNextSubpass(gpu.commands, VK_SUBPASS_CONTENTS_INLINE);
}

static void end_pass(void)
{
    vkCmdEndRenderPass(gpu.commands);
    barrier();
}

static void clear_color(uint32_t value)
{
    VkClearAttachment clear = {VK_IMAGE_ASPECT_COLOR_BIT, .clearValue.color.uint32 = {value}};
    vkCmdClearAttachments(gpu.commands, 1, &clear, 1, &(VkClearRect){.rect.extent = {1, 1}, .layerCount = 1});
}

static void draw_input_plus_ten(VkRenderPass pass, uint32_t subpass, Image input)
{
    Set set = make_set((Binding){VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT, 1,
                                 .image = {.imageView = input.view, .imageLayout = VK_IMAGE_LAYOUT_GENERAL}});
    Pipeline pipeline = make_graphics_pipeline(.vertex = covering_vertex_shader, .fragment = R"(
        layout(binding = 0, input_attachment_index = 0) uniform usubpassInput previous;
        layout(location = 0) out uint color;
        void main() { color = subpassLoad(previous).x + 10; })",
                                               .sets = {set.layout}, .colors = {FORMAT}, .render_pass = pass,
                                               .subpass = subpass);
    bind_pipeline(pipeline);
    bind_set(pipeline, 0, set.handle);
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
}

TEST(a_discarded_attachment_still_reaches_the_next_subpass)
{
    PassOptions options = {
        .images = {make_target(1), make_target(1)},
        .discards_first = true,
        .subpasses = {{.colorAttachmentCount = 1, .pColorAttachments = REFERENCE(0)},
                      {.inputAttachmentCount = 1,
                       .pInputAttachments = REFERENCE(0),
                       .colorAttachmentCount = 1,
                       .pColorAttachments = REFERENCE(1)}},
    };
    VkRenderPass pass = make_pass(&options);
    begin_pass(pass, &options);
    clear_color(5);
    next_subpass();
    draw_input_plus_ten(pass, 1, options.images[0]);
    end_pass();
    assert_words(read_image(options.images[1]), 15);
}

TEST(an_input_sees_its_clear_and_an_unused_attachment_has_none)
{
    PassOptions options = {
        .images = {make_target(1), make_target(1)},
        .subpasses = {{.inputAttachmentCount = 1,
                       .pInputAttachments = REFERENCE(0),
                       .colorAttachmentCount = 1,
                       .pColorAttachments = REFERENCE(0)}},
    };
    VkRenderPass pass = make_pass(&options);
    begin_pass(pass, &options);
    draw_input_plus_ten(pass, 0, options.images[0]);
    next_subpass();
    end_pass();
    assert_words(read_image(options.images[0]), 11);
    assert_words(read_image(options.images[1]), 9);
}

TEST(each_view_is_cleared_by_its_first_subpass)
{
    VkSubpassDescription subpass = {.colorAttachmentCount = 1, .pColorAttachments = REFERENCE(0)};
    PassOptions options = {
        .images = {make_target(3), make_target(3)}, .subpasses = {subpass, subpass}, .view_masks = {1, 5}};
    begin_pass(make_pass(&options), &options);
    clear_color(5);
    next_subpass();
    end_pass();
    assert_words(read_image(options.images[0]), 5, 9, 1);
}

TEST(a_resumed_pass_is_not_cleared_again)
{
    Image samples = make_image(.format = FORMAT, .width = 1, .height = 1, .samples = 4),
          resolved = make_target(1);
    VkRenderingAttachmentInfo color = {
        VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO, .imageView = samples.view,
        .imageLayout = VK_IMAGE_LAYOUT_GENERAL,      .resolveMode = VK_RESOLVE_MODE_SAMPLE_ZERO_BIT,
        .resolveImageView = resolved.view,           .resolveImageLayout = VK_IMAGE_LAYOUT_GENERAL,
        .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,       .storeOp = VK_ATTACHMENT_STORE_OP_DONT_CARE,
    };
    VkRenderingInfo info = {VK_STRUCTURE_TYPE_RENDERING_INFO, .flags = VK_RENDERING_SUSPENDING_BIT,
                            .renderArea.extent = {1, 1},      .layerCount = 1,
                            .colorAttachmentCount = 1,        .pColorAttachments = &color};
    vkCmdBeginRendering(gpu.commands, &info);
    clear_color(5);
    vkCmdEndRendering(gpu.commands);
    info.flags = VK_RENDERING_RESUMING_BIT;
    vkCmdBeginRendering(gpu.commands, &info);
    end_rendering();
    assert_words(read_image(resolved), 5);
}
