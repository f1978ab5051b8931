/* Splits a YCbCr image into a texture for each channel, and works out its conversion matrix. */
#include "texture.h"

enum { RED, GREEN, BLUE, ALPHA };

/* Which plane holds a channel, and as which of the plane's own channels. */
static void find_channel(const Format *format, uint32_t channel, uint32_t *plane, uint32_t *within)
{
    *plane = 0;
    *within = channel;
    if (format->packing != PACKING_PLANES || channel == ALPHA)
        return;
    bool interleaved = format_plane_count(format) == 2;
    *plane = channel == GREEN ? 0 : channel == BLUE || interleaved ? 1 : 2;
    *within = channel == RED && interleaved;
}

/* Two texels of a 4:2:2 format are two narrow texels of green, or a wide one of red or blue. */
static const Format *unpaired_format(const Format *pair, bool is_narrow)
{
    static const VkFormat BY_BITS[][2] = {
        [8] = {VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R8G8_UNORM},
        [10] = {VK_FORMAT_R10X6G10X6B10X6A10X6_UNORM_4PACK16, VK_FORMAT_R10X6G10X6_UNORM_2PACK16},
        [12] = {VK_FORMAT_R12X4G12X4B12X4A12X4_UNORM_4PACK16, VK_FORMAT_R12X4G12X4_UNORM_2PACK16},
        [16] = {VK_FORMAT_R16G16B16A16_UNORM, VK_FORMAT_R16G16_UNORM},
    };
    return format_find(BY_BITS[pair->channels[GREEN].bits][is_narrow]);
}

static void init_channel(YcbcrTexture *ycbcr, const Format *whole, uint32_t channel,
                         const Surface *const *planes, uint32_t level_count)
{
    uint32_t plane, within;
    find_channel(whole, channel, &plane, &within);
    const Format *source = format_plane(whole, plane);
    if (!source->channels[within].bits)
        return;

    bool paired = source->packing == PACKING_422;
    Surface levels[MAX_LEVELS];
    for (uint32_t level = 0; level < level_count; level++) {
        levels[level] = planes[plane][level];
        levels[level].format = paired ? unpaired_format(source, channel == GREEN) : source;
        if (paired && channel != GREEN)
            levels[level].width = DIVIDE_UP(levels[level].width, 2);
    }
    uint32_t slot_bits = 8 * source->bytes / 4;
    uint32_t component = paired ? source->channels[within].shift / slot_bits : within;
    texture_init(&ycbcr->channels[channel], levels, level_count,
                 (VkComponentMapping){.r = VK_COMPONENT_SWIZZLE_R + component});
}

static uint32_t channel_bits(const Texture *channel)
{
    return channel->format ? channel->format->channels[channel->state.swizzle[0]].bits : 0;
}

/* Rows give red, green and blue from Cr, Y and Cb. */
static void model_matrix(VkSamplerYcbcrModelConversion model, double matrix[3][3])
{
    double red, blue; /* their shares of luma */
    switch (model) {
    case VK_SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_601: red = 0.299, blue = 0.114; break;
    case VK_SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_709: red = 0.2126, blue = 0.0722; break;
    case VK_SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_2020: red = 0.2627, blue = 0.0593; break;
    default: memcpy(matrix, (double[3][3]){{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, sizeof(double[3][3])); return;
    }
    double green = 1 - red - blue, from_cr = 2 - 2 * red, from_cb = 2 - 2 * blue;
    const double rows[3][3] = {
        {from_cr, 1, 0},
        {-from_cr * red / green, 1, -from_cb * blue / green},
        {0, 1, from_cb},
    };
    memcpy(matrix, rows, sizeof rows);
}

static void init_matrix(YcbcrTexture *ycbcr, const uint8_t swizzle[4],
                        const VkSamplerYcbcrConversionCreateInfo *conversion)
{
    double model[3][3], scale[3], bias[3];
    model_matrix(conversion->ycbcrModel, model);
    for (int c = 0; c < 3; c++) {
        uint32_t bits = swizzle[c] < 4 ? channel_bits(&ycbcr->channels[swizzle[c]]) : 0;
        double codes = 1U << (bits ? bits : 8), largest = codes - 1;
        if (conversion->ycbcrRange == VK_SAMPLER_YCBCR_RANGE_ITU_FULL) {
            scale[c] = 1;
            bias[c] = c == GREEN ? 0 : -codes / 2 / largest;
        } else {
            double span = c == GREEN ? 219 : 224;
            scale[c] = largest / (span * codes / 256);
            bias[c] = (c == GREEN ? -16 : -128) / span;
        }
    }
    for (int row = 0; row < 3; row++) {
        double added = 0;
        for (int c = 0; c < 3; c++) {
            ycbcr->matrix[row][c] = (float)(model[row][c] * scale[c]);
            added += model[row][c] * bias[c];
        }
        ycbcr->matrix[row][3] = (float)added;
    }
}

void texture_init_ycbcr(Texture *texture, YcbcrTexture *storage, const Surface *const *planes,
                        uint32_t level_count, const VkSamplerYcbcrConversionCreateInfo *conversion)
{
    const Format *format = format_find(conversion->format);
    *storage = (YcbcrTexture){
        .subsampled = format->chroma_shift[0],
        .linear_chroma = conversion->chromaFilter == VK_FILTER_LINEAR,
        .has_matrix = conversion->ycbcrModel != VK_SAMPLER_YCBCR_MODEL_CONVERSION_RGB_IDENTITY,
    };
    for (uint32_t channel = 0; channel < 4; channel++)
        init_channel(storage, format, channel, planes, level_count);
    texture_init(texture, planes[0], level_count, conversion->components);
    texture->ycbcr = storage;

    uint32_t float_mode = float_mode_enter();
    init_matrix(storage, texture->state.swizzle, conversion);
    /* Nearest filtering may treat all chroma as lying at midpoints, which needs no offset. */
    const VkChromaLocation locations[2] = {conversion->xChromaOffset, conversion->yChromaOffset};
    const uint32_t sides[2] = {planes[0]->width, planes[0]->height};
    for (int axis = 0; axis < 2; axis++)
        if (storage->linear_chroma && format->chroma_shift[axis] &&
            locations[axis] == VK_CHROMA_LOCATION_COSITED_EVEN)
            storage->chroma_offset[axis] = 0.5F / (float)sides[axis];
    float_mode_leave(float_mode);
}
