#include "formats.h"

#include "harness/maths.h"

#include <string.h>

const Format formats[] = {
    [R8] = {"r8", VK_FORMAT_R8_UNORM, UNORM, 1, {8}},
    [RG8] = {"rg8", VK_FORMAT_R8G8_UNORM, UNORM, 2, {8, 8}},
    [RGBA8_UNORM] = {"rgba8", VK_FORMAT_R8G8B8A8_UNORM, UNORM, 4, {8, 8, 8, 8}},
    [BGRA8] = {"bgra8", VK_FORMAT_B8G8R8A8_UNORM, UNORM, 4, {8, 8, 8, 8}},
    [SRGB8] = {"srgb8", VK_FORMAT_R8G8B8A8_SRGB, UNORM, 4, {8, 8, 8, 8}},
    [RGBA16] = {"rgba16", VK_FORMAT_R16G16B16A16_UNORM, UNORM, 8, {16, 16, 16, 16}},
    [R16F] = {"r16f", VK_FORMAT_R16_SFLOAT, FLOAT, 2, {16}},
    [RGBA16F] = {"rgba16f", VK_FORMAT_R16G16B16A16_SFLOAT, FLOAT, 8, {16, 16, 16, 16}},
    [R32F] = {"r32f", VK_FORMAT_R32_SFLOAT, FLOAT, 4, {32}},
    [RGBA32F] = {"rgba32f", VK_FORMAT_R32G32B32A32_SFLOAT, FLOAT, 16, {32, 32, 32, 32}},
    [RGB565] = {"rgb565", VK_FORMAT_R5G6B5_UNORM_PACK16, UNORM, 2, {5, 6, 5}},
    [RGB10A2] = {"rgb10a2", VK_FORMAT_A2B10G10R10_UNORM_PACK32, UNORM, 4, {10, 10, 10, 2}},
    [RG11B10F] = {"rg11b10f", VK_FORMAT_B10G11R11_UFLOAT_PACK32, FLOAT, 4, {11, 11, 10}},
    [RGBA8UI] = {"rgba8ui", VK_FORMAT_R8G8B8A8_UINT, INTEGER, 4, {8, 8, 8, 8}},
    [R32UI] = {"r32ui", VK_FORMAT_R32_UINT, INTEGER, 4, {32}},
    [D16] = {"d16", VK_FORMAT_D16_UNORM, UNORM, 2, {16}},
    [D24S8] = {"d24s8", VK_FORMAT_D24_UNORM_S8_UINT, UNORM, 4, {24}},
    [D32] = {"d32", VK_FORMAT_D32_SFLOAT, FLOAT, 4, {32}},
    [D32S8] = {"d32s8", VK_FORMAT_D32_SFLOAT_S8_UINT, FLOAT, 4, {32}},
    [BC1] = {"bc1", VK_FORMAT_BC1_RGBA_UNORM_BLOCK, BLOCKS, 8},
    [BC3] = {"bc3", VK_FORMAT_BC3_SRGB_BLOCK, BLOCKS, 16},
    [BC5] = {"bc5", VK_FORMAT_BC5_UNORM_BLOCK, BLOCKS, 16},
    [BC7] = {"bc7", VK_FORMAT_BC7_UNORM_BLOCK, BLOCKS, 16},
};

typedef unsigned __int128 Texel;

static uint32_t dropped_mantissa_bits(uint32_t bits)
{
    return 23 - (bits == 16 ? 10 : bits - 5);
}

static uint32_t largest(uint32_t bits)
{
    return UINT32_MAX >> (32 - bits);
}

static uint32_t encode(Encoding encoding, uint32_t bits, float value)
{
    if (encoding != FLOAT)
        return (uint32_t)((double)value * largest(bits));
    if (bits == 32)
        return (FloatBits){.value = value}.word;
    return (FloatBits){.value = (float)(value / REBIAS)}.word >> dropped_mantissa_bits(bits);
}

static float decode(Encoding encoding, uint32_t bits, uint32_t word)
{
    if (encoding != FLOAT)
        return (float)word / (float)largest(bits);
    if (bits == 32)
        return (FloatBits){.word = word}.value;
    return (float)((FloatBits){.word = word << dropped_mantissa_bits(bits)}.value * REBIAS);
}

size_t format_size(const Format *format, VkExtent3D extent)
{
    uint32_t side = format->encoding == BLOCKS ? 4 : 1;
    return (size_t)((extent.width + side - 1) / side) * ((extent.height + side - 1) / side) * extent.depth *
           format->bytes;
}

/* Any bits are a valid block, but half of all BC7 blocks would have mode 0, which encoders seldom choose. */
static void paint_blocks(const Format *format, uint8_t *blocks, size_t size, Random *random)
{
    static const uint8_t modes[] = {6, 6, 6, 6, 6, 1, 1, 1, 1, 3, 3, 5, 4, 7, 0, 2};
    for (size_t i = 0; i < size; i++)
        blocks[i] = (uint8_t)random_bits(random);
    if (format != &formats[BC7])
        return;
    for (size_t i = 0; i < size; i += format->bytes)
        blocks[i] = (uint8_t)((blocks[i] | 1) << modes[random_bits(random) % COUNT(modes)]);
}

static float wave(float phase)
{
    return fabsf(2 * (phase - (float)(int)phase) - 1);
}

void format_paint(const Format *format, uint8_t *texels, VkExtent3D extent, uint32_t seed)
{
    Random random = {seed + extent.width};
    if (format->encoding == BLOCKS) {
        paint_blocks(format, texels, format_size(format, extent), &random);
        return;
    }
    for (uint32_t row = 0; row < extent.height * extent.depth; row++) {
        uint32_t slice = row / extent.height + seed;
        float v = (row % extent.height + 0.5f) / extent.height;
        for (uint32_t x = 0; x < extent.width; x++, texels += format->bytes) {
            float u = (x + 0.5f) / extent.width;
            uint32_t grain = random_bits(&random);
            Texel texel = 0;
            for (uint32_t c = 0, shift = 0; c < 4 && format->bits[c]; shift += format->bits[c++]) {
                float value = 0.05f + 0.6f * wave(u * (c + 1) + v * (4 - c) + slice * 0.15f) +
                              (grain >> 8 * c & 255) * (0.3f / 255);
                texel |= (Texel)encode(format->encoding, format->bits[c], value) << shift;
            }
            memcpy(texels, &texel, format->bytes);
        }
    }
}

void format_show(const Format *format, const uint8_t *texels, size_t count, uint8_t *rgba)
{
    for (size_t i = 0; i < count; i++) {
        Texel texel = 0;
        memcpy(&texel, texels + i * format->bytes, format->bytes);
        for (uint32_t c = 0; c < 4; texel >>= format->bits[c++]) {
            uint32_t bits = format->bits[c];
            float value =
                bits ? decode(format->encoding, bits, (uint32_t)texel & largest(bits)) : (float)(c == 3);
            *rgba++ = (uint8_t)(fminf(fmaxf(value, 0), 1) * 255 + 0.5f);
        }
    }
}
