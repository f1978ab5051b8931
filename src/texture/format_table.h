/* Every format that the driver knows. Only format.c includes this. */
#pragma once

#include "texture.h"

/* Core formats are their own index, and the ranges that came from extensions follow them. */
enum {
    CORE_FORMAT_COUNT = VK_FORMAT_ASTC_12x12_SRGB_BLOCK + 1,
    FIRST_ASTC_HDR = VK_FORMAT_ASTC_4x4_SFLOAT_BLOCK,
    FIRST_YCBCR = VK_FORMAT_G8B8G8R8_422_UNORM,
    FIRST_444 = VK_FORMAT_G8_B8R8_2PLANE_444_UNORM,
    FIRST_4444 = VK_FORMAT_A4R4G4B4_UNORM_PACK16,
    FIRST_MAINTENANCE5 = VK_FORMAT_A1B5G5R5_UNORM_PACK16,
    ASTC_HDR_INDEX = CORE_FORMAT_COUNT,
    YCBCR_INDEX = ASTC_HDR_INDEX + VK_FORMAT_ASTC_12x12_SFLOAT_BLOCK - FIRST_ASTC_HDR + 1,
    INDEX_444 = YCBCR_INDEX + VK_FORMAT_G16_B16_R16_3PLANE_444_UNORM - FIRST_YCBCR + 1,
    INDEX_4444 = INDEX_444 + VK_FORMAT_G16_B16R16_2PLANE_444_UNORM - FIRST_444 + 1,
    MAINTENANCE5_INDEX = INDEX_4444 + VK_FORMAT_A4B4G4R4_UNORM_PACK16 - FIRST_4444 + 1,
};
#define FORMAT_INDEX(id)                                                                             \
    ((uint32_t)(id) >= FIRST_MAINTENANCE5 ? (uint32_t)(id) - FIRST_MAINTENANCE5 + MAINTENANCE5_INDEX \
     : (uint32_t)(id) >= FIRST_4444       ? (uint32_t)(id) - FIRST_4444 + INDEX_4444                 \
     : (uint32_t)(id) >= FIRST_444        ? (uint32_t)(id) - FIRST_444 + INDEX_444                   \
     : (uint32_t)(id) >= FIRST_YCBCR      ? (uint32_t)(id) - FIRST_YCBCR + YCBCR_INDEX               \
     : (uint32_t)(id) >= FIRST_ASTC_HDR   ? (uint32_t)(id) - FIRST_ASTC_HDR + ASTC_HDR_INDEX         \
                                          : (uint32_t)(id))

/* clang-format off */
#define ENTRY(name, ...) [FORMAT_INDEX(VK_FORMAT_##name)] = {.id = VK_FORMAT_##name, __VA_ARGS__}
#define TEXEL(name, aspect, size, type, ...) \
    ENTRY(name, .bytes = size, .numeric = NUMERIC_##type, .aspects = aspect, \
          .block_width = 1, .block_height = 1, __VA_ARGS__)
#define COLOR(name, size, type, ...) \
    TEXEL(name, VK_IMAGE_ASPECT_COLOR_BIT, size, type, .channels = {__VA_ARGS__})

#define FIXED_POINT(name, suffix, size, ...) \
    COLOR(name##_UNORM##suffix, size, UNORM, __VA_ARGS__), \
    COLOR(name##_SNORM##suffix, size, SNORM, __VA_ARGS__), \
    COLOR(name##_USCALED##suffix, size, USCALED, __VA_ARGS__), \
    COLOR(name##_SSCALED##suffix, size, SSCALED, __VA_ARGS__), \
    COLOR(name##_UINT##suffix, size, UINT, __VA_ARGS__), \
    COLOR(name##_SINT##suffix, size, SINT, __VA_ARGS__)
#define BYTES(name, suffix, size, ...) \
    FIXED_POINT(name, suffix, size, __VA_ARGS__), COLOR(name##_SRGB##suffix, size, SRGB, __VA_ARGS__)
#define SHORTS(name, size, ...) \
    FIXED_POINT(name, , size, __VA_ARGS__), COLOR(name##_SFLOAT, size, SFLOAT, __VA_ARGS__)
#define WORDS(name, size, ...) \
    COLOR(name##_UINT, size, UINT, __VA_ARGS__), COLOR(name##_SINT, size, SINT, __VA_ARGS__), \
    COLOR(name##_SFLOAT, size, SFLOAT, __VA_ARGS__)

#define DEPTH_STENCIL(name, type, depth, bits) \
    TEXEL(name, VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT, 0, type, .channels = {{0, bits}}, \
          .packing = PACKING_PLANES, .planes = {VK_FORMAT_##depth, VK_FORMAT_S8_UINT})

#define BLOCK(name, type, kind, size, width, height, texel) \
    ENTRY(name##_##type##_BLOCK, .bytes = size, .numeric = NUMERIC_##type, .packing = PACKING_##kind, \
          .aspects = VK_IMAGE_ASPECT_COLOR_BIT, .block_width = width, .block_height = height, \
          .decoded = VK_FORMAT_##texel)
#define COLOR_BLOCKS(name, kind, size, texel) \
    BLOCK(name, UNORM, kind, size, 4, 4, texel##_UNORM), BLOCK(name, SRGB, kind, size, 4, 4, texel##_SRGB)
#define DATA_BLOCKS(name, kind, size, texel) \
    BLOCK(name, UNORM, kind, size, 4, 4, texel##_UNORM), BLOCK(name, SNORM, kind, size, 4, 4, texel##_SNORM)
#define ASTC(width, height) \
    BLOCK(ASTC_##width##x##height, UNORM, ASTC, 16, width, height, R16G16B16A16_SFLOAT), \
    BLOCK(ASTC_##width##x##height, SFLOAT, ASTC, 16, width, height, R16G16B16A16_SFLOAT), \
    BLOCK(ASTC_##width##x##height, SRGB, ASTC, 16, width, height, R8G8B8A8_SRGB)

/* `slot` is the bits that a channel takes up, of which it uses the highest. */
#define PAIR(name, slot, bits, red, green, blue) \
    ENTRY(name, .bytes = (slot) / 2, .packing = PACKING_422, .aspects = VK_IMAGE_ASPECT_COLOR_BIT, \
          .block_width = 2, .block_height = 1, .chroma_shift = {1, 0}, \
          .channels = {{((red) + 1) * (slot) - (bits), bits}, {((green) + 1) * (slot) - (bits), bits}, \
                       {((blue) + 1) * (slot) - (bits), bits}})
#define PLANAR(name, half_width, half_height, ...) \
    TEXEL(name, VK_IMAGE_ASPECT_COLOR_BIT, 0, UNORM, .packing = PACKING_PLANES, \
          .chroma_shift = {half_width, half_height}, .planes = {__VA_ARGS__})
#define YCBCR(g, b, r, pack3, pack4, slot, bits, one, two) \
    PAIR(g##b##g##r##_422_UNORM##pack4, slot, bits, 3, 0, 1), \
    PAIR(b##g##r##g##_422_UNORM##pack4, slot, bits, 2, 1, 0), \
    PLANAR(g##_##b##_##r##_3PLANE_420_UNORM##pack3, 1, 1, one, one, one), \
    PLANAR(g##_##b##_##r##_3PLANE_422_UNORM##pack3, 1, 0, one, one, one), \
    PLANAR(g##_##b##_##r##_3PLANE_444_UNORM##pack3, 0, 0, one, one, one), \
    PLANAR(g##_##b##r##_2PLANE_420_UNORM##pack3, 1, 1, one, two), \
    PLANAR(g##_##b##r##_2PLANE_422_UNORM##pack3, 1, 0, one, two), \
    PLANAR(g##_##b##r##_2PLANE_444_UNORM##pack3, 0, 0, one, two)

static const Format format_table[] = {
    COLOR(R4G4_UNORM_PACK8, 1, UNORM, {4, 4}, {0, 4}),
    COLOR(R4G4B4A4_UNORM_PACK16, 2, UNORM, {12, 4}, {8, 4}, {4, 4}, {0, 4}),
    COLOR(B4G4R4A4_UNORM_PACK16, 2, UNORM, {4, 4}, {8, 4}, {12, 4}, {0, 4}),
    COLOR(A4R4G4B4_UNORM_PACK16, 2, UNORM, {8, 4}, {4, 4}, {0, 4}, {12, 4}),
    COLOR(A4B4G4R4_UNORM_PACK16, 2, UNORM, {0, 4}, {4, 4}, {8, 4}, {12, 4}),
    COLOR(R5G6B5_UNORM_PACK16, 2, UNORM, {11, 5}, {5, 6}, {0, 5}),
    COLOR(B5G6R5_UNORM_PACK16, 2, UNORM, {0, 5}, {5, 6}, {11, 5}),
    COLOR(R5G5B5A1_UNORM_PACK16, 2, UNORM, {11, 5}, {6, 5}, {1, 5}, {0, 1}),
    COLOR(B5G5R5A1_UNORM_PACK16, 2, UNORM, {1, 5}, {6, 5}, {11, 5}, {0, 1}),
    COLOR(A1R5G5B5_UNORM_PACK16, 2, UNORM, {10, 5}, {5, 5}, {0, 5}, {15, 1}),
    COLOR(A1B5G5R5_UNORM_PACK16, 2, UNORM, {0, 5}, {5, 5}, {10, 5}, {15, 1}),
    COLOR(A8_UNORM, 1, UNORM, {0}, {0}, {0}, {0, 8}),

    BYTES(R8, , 1, {0, 8}),
    BYTES(R8G8, , 2, {0, 8}, {8, 8}),
    BYTES(R8G8B8, , 3, {0, 8}, {8, 8}, {16, 8}),
    BYTES(B8G8R8, , 3, {16, 8}, {8, 8}, {0, 8}),
    BYTES(R8G8B8A8, , 4, {0, 8}, {8, 8}, {16, 8}, {24, 8}),
    BYTES(B8G8R8A8, , 4, {16, 8}, {8, 8}, {0, 8}, {24, 8}),
    BYTES(A8B8G8R8, _PACK32, 4, {0, 8}, {8, 8}, {16, 8}, {24, 8}),
    FIXED_POINT(A2R10G10B10, _PACK32, 4, {20, 10}, {10, 10}, {0, 10}, {30, 2}),
    FIXED_POINT(A2B10G10R10, _PACK32, 4, {0, 10}, {10, 10}, {20, 10}, {30, 2}),
    SHORTS(R16, 2, {0, 16}),
    SHORTS(R16G16, 4, {0, 16}, {16, 16}),
    SHORTS(R16G16B16, 6, {0, 16}, {16, 16}, {32, 16}),
    SHORTS(R16G16B16A16, 8, {0, 16}, {16, 16}, {32, 16}, {48, 16}),
    WORDS(R32, 4, {0, 32}),
    WORDS(R32G32, 8, {0, 32}, {32, 32}),
    WORDS(R32G32B32, 12, {0, 32}, {32, 32}, {64, 32}),
    WORDS(R32G32B32A32, 16, {0, 32}, {32, 32}, {64, 32}, {96, 32}),
    COLOR(R64_UINT, 8, UINT, {0, 32}, {32, 32}), /* shaders join the words, and give them a sign */
    COLOR(R64_SINT, 8, UINT, {0, 32}, {32, 32}),
    COLOR(B10G11R11_UFLOAT_PACK32, 4, UFLOAT, {0, 11}, {11, 11}, {22, 10}),
    TEXEL(E5B9G9R9_UFLOAT_PACK32, VK_IMAGE_ASPECT_COLOR_BIT, 4, UFLOAT,
          .channels = {{0, 9}, {9, 9}, {18, 9}}, .packing = PACKING_SHARED_EXPONENT),

    TEXEL(D16_UNORM, VK_IMAGE_ASPECT_DEPTH_BIT, 2, UNORM, .channels = {{0, 16}}),
    TEXEL(X8_D24_UNORM_PACK32, VK_IMAGE_ASPECT_DEPTH_BIT, 4, UNORM, .channels = {{0, 24}}),
    TEXEL(D32_SFLOAT, VK_IMAGE_ASPECT_DEPTH_BIT, 4, SFLOAT, .channels = {{0, 32}}),
    TEXEL(S8_UINT, VK_IMAGE_ASPECT_STENCIL_BIT, 1, UINT, .channels = {{0, 8}}),
    DEPTH_STENCIL(D16_UNORM_S8_UINT, UNORM, D16_UNORM, 16),
    DEPTH_STENCIL(D24_UNORM_S8_UINT, UNORM, X8_D24_UNORM_PACK32, 24),
    DEPTH_STENCIL(D32_SFLOAT_S8_UINT, SFLOAT, D32_SFLOAT, 32),

    COLOR_BLOCKS(BC1_RGB, BC1, 8, R8G8B8),
    COLOR_BLOCKS(BC1_RGBA, BC1, 8, R8G8B8A8),
    COLOR_BLOCKS(BC2, BC2, 16, R8G8B8A8),
    COLOR_BLOCKS(BC3, BC3, 16, R8G8B8A8),
    DATA_BLOCKS(BC4, BC4, 8, R16),
    DATA_BLOCKS(BC5, BC5, 16, R16G16),
    BLOCK(BC6H, UFLOAT, BC6H, 16, 4, 4, R16G16B16_SFLOAT),
    BLOCK(BC6H, SFLOAT, BC6H, 16, 4, 4, R16G16B16_SFLOAT),
    COLOR_BLOCKS(BC7, BC7, 16, R8G8B8A8),
    COLOR_BLOCKS(ETC2_R8G8B8, ETC2, 8, R8G8B8),
    COLOR_BLOCKS(ETC2_R8G8B8A1, ETC2_PUNCH_THROUGH, 8, R8G8B8A8),
    COLOR_BLOCKS(ETC2_R8G8B8A8, ETC2_EAC, 16, R8G8B8A8),
    DATA_BLOCKS(EAC_R11, EAC, 8, R16),
    DATA_BLOCKS(EAC_R11G11, EAC, 16, R16G16),
    ASTC(4, 4), ASTC(5, 4), ASTC(5, 5), ASTC(6, 5), ASTC(6, 6), ASTC(8, 5), ASTC(8, 6), ASTC(8, 8),
    ASTC(10, 5), ASTC(10, 6), ASTC(10, 8), ASTC(10, 10), ASTC(12, 10), ASTC(12, 12),

    COLOR(R10X6_UNORM_PACK16, 2, UNORM, {6, 10}),
    COLOR(R10X6G10X6_UNORM_2PACK16, 4, UNORM, {6, 10}, {22, 10}),
    COLOR(R10X6G10X6B10X6A10X6_UNORM_4PACK16, 8, UNORM, {6, 10}, {22, 10}, {38, 10}, {54, 10}),
    COLOR(R12X4_UNORM_PACK16, 2, UNORM, {4, 12}),
    COLOR(R12X4G12X4_UNORM_2PACK16, 4, UNORM, {4, 12}, {20, 12}),
    COLOR(R12X4G12X4B12X4A12X4_UNORM_4PACK16, 8, UNORM, {4, 12}, {20, 12}, {36, 12}, {52, 12}),
    YCBCR(G8, B8, R8, , , 8, 8, VK_FORMAT_R8_UNORM, VK_FORMAT_R8G8_UNORM),
    YCBCR(G10X6, B10X6, R10X6, _3PACK16, _4PACK16, 16, 10,
          VK_FORMAT_R10X6_UNORM_PACK16, VK_FORMAT_R10X6G10X6_UNORM_2PACK16),
    YCBCR(G12X4, B12X4, R12X4, _3PACK16, _4PACK16, 16, 12,
          VK_FORMAT_R12X4_UNORM_PACK16, VK_FORMAT_R12X4G12X4_UNORM_2PACK16),
    YCBCR(G16, B16, R16, , , 16, 16, VK_FORMAT_R16_UNORM, VK_FORMAT_R16G16_UNORM),
};
/* clang-format on */
