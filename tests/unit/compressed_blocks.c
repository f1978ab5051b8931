#include "textures.h"

typedef struct {
    uint8_t bytes[16 + TEXEL_SLACK];
    Texture texture;
} OneBlock;

static void view_block(OneBlock *block, VkFormat id)
{
    const Format *format = format_find(id);
    Surface surface = {block->bytes, format, format->block_width, format->block_height, 1, 1};
    texture_init(&block->texture, &surface, 1, (VkComponentMapping){0});
}

static void assert_texel(const OneBlock *block, int x, int y, const double expected[4])
{
    VkClearColorValue color = read_texel(&block->texture, x, y, 0, 0);
    for (int c = 0; c < 4; c++)
        assert_near(color.float32[c], expected[c], 1e-4);
}

UNIT_TEST(a_read_sees_the_latest_bytes_in_the_format_of_its_view)
{
    /* Equal endpoints select three colours and transparent black. */
    OneBlock block = {{0x00, 0xf8, 0x00, 0xf8, 0x0c}};
    view_block(&block, VK_FORMAT_BC1_RGBA_UNORM_BLOCK);
    assert_texel(&block, 0, 0, (double[]){1, 0, 0, 1});
    assert_texel(&block, 1, 0, (double[]){0, 0, 0, 0});
    block.bytes[2] = 0x1f;
    block.bytes[3] = 0;
    assert_texel(&block, 1, 0, (double[]){1.0 / 3, 0, 2.0 / 3, 1});

    block = (OneBlock){{0xc0, 0x40}};
    view_block(&block, VK_FORMAT_BC4_UNORM_BLOCK);
    assert_texel(&block, 3, 3, (double[]){192.0 / 255, 0, 0, 1});
    view_block(&block, VK_FORMAT_BC4_SNORM_BLOCK);
    assert_texel(&block, 3, 3, (double[]){-64.0 / 127, 0, 0, 1});
}

UNIT_TEST(astc_has_constant_blocks_and_marks_illegal_ones)
{
    OneBlock block = {{0xfc, 0xfd, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0, 0x40, 0, 0x80, 0, 0, 0xff, 0xff}};
    view_block(&block, VK_FORMAT_ASTC_12x10_UNORM_BLOCK);
    assert_texel(&block, 11, 9, (double[]){0.25, 0.5, 0, 1});
    block.bytes[1] = 0xff; /* HDR */
    assert_texel(&block, 11, 9, (double[]){1, 0, 1, 1});
}

UNIT_TEST(astc_has_hdr_blocks_only_in_its_float_formats)
{
    OneBlock block = {{0xfc, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0, 0x40, 0, 0xc4, 0, 0, 0, 0x38}};
    view_block(&block, VK_FORMAT_ASTC_12x10_SFLOAT_BLOCK);
    assert_texel(&block, 11, 9, (double[]){2, -4, 0, 0.5});
    block.bytes[1] = 0xf7; /* a reserved bit */
    assert_texel(&block, 11, 9, (double[]){1, 0, 1, 1});

    /* A 4x4 grid of two-bit weights, and HDR luminance from 2^1 to 2^3. The first texel is at the far end. */
    block = (OneBlock){{0x42, 0x40, 0x00, 0x21, 0x01, [15] = 0xc0}};
    view_block(&block, VK_FORMAT_ASTC_4x4_SFLOAT_BLOCK);
    assert_texel(&block, 0, 0, (double[]){8, 8, 8, 1});
    assert_texel(&block, 1, 0, (double[]){2, 2, 2, 1});
    view_block(&block, VK_FORMAT_ASTC_4x4_UNORM_BLOCK);
    assert_texel(&block, 1, 0, (double[]){1, 0, 1, 1});
}

/* Seeded random blocks reach every mode, reserved ones included. The hashes hold the decoders to their bits.
 */
UNIT_TEST(decoders_keep_their_results)
{
    static const struct {
        VkFormat first, last;
        uint64_t hash;
    } families[] = {
        {VK_FORMAT_BC1_RGB_UNORM_BLOCK, VK_FORMAT_BC5_SNORM_BLOCK, 0x2a638620ab9dfb21},
        {VK_FORMAT_BC6H_UFLOAT_BLOCK, VK_FORMAT_BC7_SRGB_BLOCK, 0xb8cc32e7d2844e8d},
        {VK_FORMAT_ETC2_R8G8B8_UNORM_BLOCK, VK_FORMAT_EAC_R11G11_SNORM_BLOCK, 0xcdfd7e3e1123e01f},
        {VK_FORMAT_ASTC_4x4_UNORM_BLOCK, VK_FORMAT_ASTC_12x12_SRGB_BLOCK, 0xd91b3bc499250ed},
        {VK_FORMAT_ASTC_4x4_SFLOAT_BLOCK, VK_FORMAT_ASTC_12x12_SFLOAT_BLOCK, 0x86c8eb4dab194de3},
    };
    for (size_t i = 0; i < COUNT_OF(families); i++) {
        uint64_t seed = i, hash = 0;
        for (VkFormat id = families[i].first; id <= families[i].last; id++) {
            TestImage image;
            make_test_image(&image, (PlaneLayout){format_find(id), {160, 160}, .tight = true}, &seed);
            for (int texel = 0; texel < 160 * 160; texel++) {
                VkClearColorValue color = read_texel(&image.texture, texel % 160, texel / 160, 0, 0);
                for (int c = 0; c < 4; c++) {
                    hash += color.uint32[c];
                    hash += random_bits(&hash);
                }
            }
            free_test_image(&image);
        }
        assert_int_equal(hash, families[i].hash);
    }
}
