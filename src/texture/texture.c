/* Turns views and samplers into the form that sampling reads. */
#include "texture.h"

static void set_swizzle(Texture *texture, VkComponentMapping mapping)
{
    const VkComponentSwizzle swizzles[4] = {mapping.r, mapping.g, mapping.b, mapping.a};
    for (uint32_t c = 0; c < 4; c++) {
        switch (swizzles[c]) {
        case VK_COMPONENT_SWIZZLE_IDENTITY: texture->swizzle[c] = c; break;
        case VK_COMPONENT_SWIZZLE_ZERO: texture->swizzle[c] = SWIZZLE_ZERO; break;
        case VK_COMPONENT_SWIZZLE_ONE: texture->swizzle[c] = SWIZZLE_ONE; break;
        default: texture->swizzle[c] = (swizzles[c] - VK_COMPONENT_SWIZZLE_R) & 3;
        }
        texture->swizzled |= texture->swizzle[c] != c;
    }
}

static uint8_t loop_for(const Format *format)
{
    return (uint32_t)format->id < LOOP_COUNT ? format->id : GENERAL_LOOP;
}

void texture_init(Texture *texture, const Surface *levels, uint32_t level_count, VkComponentMapping swizzle)
{
    const Format *format = levels->format;
    *texture = (Texture){
        .memory = levels->memory,
        .format = format,
        .texel_format = format_is_compressed(format) ? format_find(format->decoded) : format,
        .levels = level_count,
        .samples = levels->samples,
        .sample_pitch = levels->sample_pitch,
        .loop = loop_for(format),
    };
    texture->filter_loop = loop_for(texture->texel_format);
    /* The last level repeats, so that every entry is safe to use. */
    for (uint32_t i = 0; i < LANES; i++) {
        const Surface *level = &levels[MIN(i, level_count - 1)];
        texture->widths[i] = level->width;
        texture->heights[i] = level->height;
        texture->slices[i] = level->layers;
        texture->offsets[i] = level->memory - levels->memory;
        texture->row_pitches[i] = level->row_pitch;
        texture->slice_pitches[i] = level->layer_pitch;
    }
    set_swizzle(texture, swizzle);
}

void texture_set_min_level(Texture *texture, float min_level)
{
    texture->min_level = CLAMP(min_level, 0, (float)(texture->levels - 1));
    /* The loops of single formats read any level. */
    if (texture->min_level >= 1)
        texture->loop = GENERAL_LOOP;
}

static VkClearColorValue border_color(const VkSamplerCreateInfo *info)
{
    const VkSamplerCustomBorderColorCreateInfoEXT *custom =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_SAMPLER_CUSTOM_BORDER_COLOR_CREATE_INFO_EXT);
    switch (info->borderColor) {
    case VK_BORDER_COLOR_FLOAT_OPAQUE_BLACK: return (VkClearColorValue){.float32 = {0, 0, 0, 1}};
    case VK_BORDER_COLOR_INT_OPAQUE_BLACK: return (VkClearColorValue){.int32 = {0, 0, 0, 1}};
    case VK_BORDER_COLOR_FLOAT_OPAQUE_WHITE: return (VkClearColorValue){.float32 = {1, 1, 1, 1}};
    case VK_BORDER_COLOR_INT_OPAQUE_WHITE: return (VkClearColorValue){.int32 = {1, 1, 1, 1}};
    case VK_BORDER_COLOR_FLOAT_CUSTOM_EXT:
    case VK_BORDER_COLOR_INT_CUSTOM_EXT: return custom ? custom->customBorderColor : (VkClearColorValue){0};
    default: return (VkClearColorValue){0};
    }
}

_Static_assert(offsetof(Sampler, address) == offsetof(Sampler, padding) + sizeof((Sampler){0}.padding),
               "samplers are compared as bytes");

void sampler_init(Sampler *sampler, const VkSamplerCreateInfo *info)
{
    const VkSamplerReductionModeCreateInfo *reduction =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_SAMPLER_REDUCTION_MODE_CREATE_INFO);
    *sampler = (Sampler){
        .linear_magnify = info->magFilter == VK_FILTER_LINEAR,
        .linear_minify = info->minFilter == VK_FILTER_LINEAR,
        .linear_mipmap = info->mipmapMode == VK_SAMPLER_MIPMAP_MODE_LINEAR,
        .unnormalized = info->unnormalizedCoordinates,
        .seamless = !(info->flags & VK_SAMPLER_CREATE_NON_SEAMLESS_CUBE_MAP_BIT_EXT),
        .address = {info->addressModeU, info->addressModeV, info->addressModeW},
        .reduction = reduction ? reduction->reductionMode : VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE,
        .compare = info->compareOp,
        .bias = CLAMP(info->mipLodBias, -MAX_LOD_BIAS, MAX_LOD_BIAS),
        .min_lod = info->minLod,
        .max_lod = info->maxLod,
        .anisotropy = 1,
        .border = border_color(info),
    };
    bool averages = sampler->reduction == VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE;
    if (averages && (sampler->linear_magnify || sampler->linear_minify) && info->anisotropyEnable &&
        info->maxAnisotropy > 1)
        sampler->anisotropy = MIN(info->maxAnisotropy, MAX_ANISOTROPY);
}
