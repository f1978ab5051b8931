/* Turns views and samplers into the form that sampling reads. */
#include "compressed.h"

#include <assert.h>

static void set_swizzle(Texture *texture, VkComponentMapping mapping)
{
    const VkComponentSwizzle swizzles[4] = {mapping.r, mapping.g, mapping.b, mapping.a};
    for (uint32_t c = 0; c < 4; c++) {
        switch (swizzles[c]) {
        case VK_COMPONENT_SWIZZLE_IDENTITY: texture->state.swizzle[c] = c; break;
        case VK_COMPONENT_SWIZZLE_ZERO: texture->state.swizzle[c] = SWIZZLE_ZERO; break;
        case VK_COMPONENT_SWIZZLE_ONE: texture->state.swizzle[c] = SWIZZLE_ONE; break;
        default: texture->state.swizzle[c] = (swizzles[c] - VK_COMPONENT_SWIZZLE_R) & 3;
        }
    }
}

static void set_blocks(Texture *texture, const Surface *levels)
{
    const SparseLevel *first = levels->sparse;
    texture->state.layout = LAYOUT_BLOCKS;
    texture->sparse.holes = first->residency->holes;
    texture->sparse.start = levels->memory - first->residency->start;
    texture->sparse.byte_bits = first->byte_bits;
    texture->sparse.row_bits = first->row_bits;
    for (uint32_t axis = 0; axis < 3; axis++)
        for (uint32_t i = 0; i < LANES; i++)
            texture->sparse.skips[axis][i] = levels[MIN(i, texture->levels - 1)].sparse->skips[axis];
}

void texture_init(Texture *texture, const Surface *levels, uint32_t level_count, VkComponentMapping swizzle)
{
    const Format *format = levels->format;
    *texture = (Texture){
        .memory = levels->memory,
        .format = format,
        .texel_format = format_of_texels(format),
        .levels = level_count,
        .samples = levels->samples,
        .sample_pitch = levels->sample_pitch,
        .read_blocks = read_compressed_texels,
        .state = {.format = format_index(format), .has_mipmaps = level_count > 1},
    };
    /* The last level repeats, so that every entry is safe to use. */
    for (uint32_t i = 0; i < LANES; i++) {
        const Surface *level = &levels[MIN(i, level_count - 1)];
        texture->widths[i] = level->width;
        texture->heights[i] = level->height;
        texture->slices[i] = level->layers;
        texture->offsets[i] = level->memory - levels->memory;
        texture->row_pitches[i] = level->row_pitch;
        texture->slice_pitches[i] = level->layer_pitch;
        /* A window of texels is permuted as words. */
        assert(format->bytes % 4 || (texture->offsets[i] | level->row_pitch | level->layer_pitch) % 4 == 0);
    }
    set_swizzle(texture, swizzle);
    if (levels->sparse)
        set_blocks(texture, levels);
}

bool texture_init_buffer(Texture *texture, const BufferDescriptor *buffer)
{
    const Format *format = format_find(buffer->format);
    if (!format || format->block_width != 1 || !format->bytes)
        return false;
    texture->widths[0] = buffer->size / format->bytes;
    texture->memory = buffer->address;
    texture->twin = NULL;
    texture->format = texture->texel_format = format;
    texture->state = (TextureState){.format = format_index(format), .swizzle = {0, 1, 2, 3}};
    return true;
}

void texture_set_min_level(Texture *texture, float min_level)
{
    texture->min_level = CLAMP(min_level, 0, (float)(texture->levels - 1));
    texture->state.has_min_level = texture->min_level > 0;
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

_Static_assert(offsetof(Sampler, bias) == sizeof(SamplerState), "samplers are compared as bytes");

void sampler_init(Sampler *sampler, const VkSamplerCreateInfo *info)
{
    const VkSamplerReductionModeCreateInfo *reduction =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_SAMPLER_REDUCTION_MODE_CREATE_INFO);
    SamplerState state = {
        .linear_magnify = info->magFilter == VK_FILTER_LINEAR,
        .linear_minify = info->minFilter == VK_FILTER_LINEAR,
        .linear_mipmap = info->mipmapMode == VK_SAMPLER_MIPMAP_MODE_LINEAR,
        .unnormalized = info->unnormalizedCoordinates,
        .seamless = !(info->flags & VK_SAMPLER_CREATE_NON_SEAMLESS_CUBE_MAP_BIT_EXT),
        .has_mipmaps = !(info->maxLod <= 0),
        .address = {info->addressModeU, info->addressModeV, info->addressModeW},
        .reduction = reduction ? reduction->reductionMode : VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE,
        .compare = info->compareOp,
    };
    state.is_anisotropic = state.reduction == VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE &&
                           (state.linear_magnify || state.linear_minify) && info->anisotropyEnable &&
                           info->maxAnisotropy > 1;
    *sampler = (Sampler){
        .state = state,
        .bias = CLAMP(info->mipLodBias, -MAX_LOD_BIAS, MAX_LOD_BIAS),
        .min_lod = info->minLod,
        .max_lod = info->maxLod,
        .anisotropy = state.is_anisotropic ? MIN(info->maxAnisotropy, MAX_ANISOTROPY) : 1,
        .border = border_color(info),
    };
}
