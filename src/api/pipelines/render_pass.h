/* Subpasses run one after another, each as one rendering, so layouts are not kept, and dependencies only for
 * check mode. */
#pragma once

#include "check.h"
#include "object.h"
#include "raster.h"

/* An attachment has one set of operations for its colour or depth, and one for its stencil. */
typedef enum { PART_MAIN, PART_STENCIL, PART_COUNT } AttachmentPart;

typedef struct {
    VkAttachmentLoadOp load_ops[PART_COUNT];
    VkAttachmentStoreOp store_ops[PART_COUNT];
    bool is_color, resolves_encoded;
    uint32_t last_subpass; /* that uses it */
} PassAttachment;

/* Attachments are given by index, or as VK_ATTACHMENT_UNUSED. */
typedef struct {
    uint32_t view_mask;
    uint32_t samples;           /* as in Rendering */
    VkImageAspectFlags aspects; /* colour if it has such an attachment; depth and stencil if it has either */
    uint32_t color_count, colors[MAX_COLOR_ATTACHMENTS], color_resolves[MAX_COLOR_ATTACHMENTS];
    uint32_t depth_stencil, depth_stencil_resolve;
    VkResolveModeFlagBits depth_stencil_resolve_modes[PART_COUNT];
    uint32_t rates;
    VkExtent2D rate_texel_size;
    uint32_t input_count, *inputs;
} Subpass;

typedef struct {
    uint32_t before; /* a subpass, or VK_SUBPASS_EXTERNAL */
    Dependency dependency;
} PassDependency;

struct VkRenderPass_T {
    Object object;
    uint32_t attachment_count;
    PassAttachment *attachments;
    uint32_t dependency_count;
    PassDependency *dependencies;
    Subpass subpasses[];
};

/* What the chain of a subpass or a rendering gives for Rendering.samples. */
uint32_t rendering_samples(const void *chain);

struct VkFramebuffer_T {
    Object object;
    uint32_t layers;
    bool imageless;
    VkImageView views[];
};
