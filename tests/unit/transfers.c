#include "textures.h"
#include "transfer.h"

#include <stdlib.h>

static int start_executor(void **state)
{
    static Executor executor;
    executor = (Executor){.workers = workers_create(3), .isa = widest_isa(), .optimise = true};
    executor.kernels = kernels_of(executor.isa, GENERAL);
    *state = &executor;
    return !executor.workers;
}

static int stop_executor(void **state)
{
    workers_destroy(((Executor *)*state)->workers);
    return 0;
}

#define TRANSFER_TEST(name) TEST_WITH_FIXTURE(name, start_executor, stop_executor)

/* Rows that are tiny, that merge, that are split among pieces, and that are streamed. */
static const struct {
    BoxSize size;
    size_t gap;
} boxes[] = {{{12, 5, 3}, 7}, {{1200, 300, 2}, 0}, {{600012, 2, 1}, 5}, {{4092, 520, 2}, 3}};

TRANSFER_TEST(copies_and_fills_touch_exactly_their_box)
{
    uint64_t seed = 1;
    for (size_t i = 0; i < 2 * COUNT_OF(boxes); i++) {
        BoxSize size = boxes[i / 2].size;
        size_t pitch = size.row_bytes + boxes[i / 2].gap, slice = pitch * size.rows + 9,
               total = slice * size.slices + 1;
        uint8_t *from = malloc(total), *to = calloc(total, 1), *expected = calloc(total, 1);
        for (size_t at = 0; at < total; at++)
            from[at] = random_bits(&seed);
        Copy copy = {{to + 1, pitch, slice}, {from, pitch, slice}, size};
        Fill fill = {copy.to, size, {0x04030201, 0x08070605, 0x0c0b0a09}, 12};
        if (i % 2)
            transfer_fill(*state, &fill);
        else
            transfer_copy(*state, &copy);
        for (size_t row = 0; row < (size_t)size.rows * size.slices; row++) {
            size_t start = row / size.rows * slice + row % size.rows * pitch;
            for (size_t x = 0; x < size.row_bytes; x++)
                expected[1 + start + x] = i % 2 ? 1 + x % 12 : from[start + x];
        }
        assert_memory_equal(to, expected, total);
        free(from);
        free(to);
        free(expected);
    }
}

/* Makes `to`, blits into it, and compares all of it with what the general path gives. */
static void blit_both_ways(Executor *executor, Blit blit, VkExtent3D extent, TestImage *to)
{
    Executor general_executor = *executor;
    general_executor.optimise = false;
    general_executor.kernels = kernels_of(executor->isa, WITHOUT_SHORTCUTS);
    TestImage general;
    for (int i = 0; i < 2; i++) {
        TestImage *target = i ? &general : to;
        make_test_image(target, (PlaneLayout){blit.from.format, extent, .layers = 2}, &(uint64_t){7});
        blit.to = target->levels[0];
        transfer_blit(i ? &general_executor : executor, &blit);
    }
    assert_memory_equal(to->levels->memory, general.levels->memory, 2 * to->levels->layer_pitch);
    free_test_image(&general);
}

TRANSFER_TEST(halving_agrees_with_the_general_blit)
{
    enum { WIDTH = 75, HEIGHT = 40 };
    Executor executor = *(Executor *)*state;
    uint64_t seed = 2;
    const Format *format = format_find(VK_FORMAT_R8G8B8A8_UNORM);
    for (executor.isa = ISA_BASELINE; executor.isa <= widest_isa(); executor.isa++) {
        TestImage from, to;
        make_test_image(&from, (PlaneLayout){format, {2 * WIDTH + 3, 2 * HEIGHT + 1}, .layers = 2}, &seed);
        Blit blit = {.from = from.levels[0],
                     .to_corners = {{1, 2, 0}, {WIDTH + 1, HEIGHT + 2, 2}},
                     .from_corners = {{3, 1, 0}, {2 * WIDTH + 3, 2 * HEIGHT + 1, 2}},
                     .linear = true};
        blit_both_ways(&executor, blit, (VkExtent3D){WIDTH + 1, HEIGHT + 2}, &to);
        double sum = 0;
        for (int i = 0; i < 4; i++)
            sum += read_texel(&from.texture, 3 + i % 2, 1 + i / 2, 1, 0).float32[1];
        assert_near(read_texel(&to.texture, 1, 2, 1, 0).float32[1], sum / 4, 0.501 / 255);
        free_test_image(&from);
        free_test_image(&to);
    }
}

TRANSFER_TEST(unscaled_blits_agree_with_the_general_blit)
{
    enum { WIDTH = 37, HEIGHT = 9 };
    uint64_t seed = 5;
    const Format *format = format_find(VK_FORMAT_R8G8B8A8_UNORM);
    for (uint32_t choices = 0; choices < 32; choices++) {
        bool flips_to_x = choices & 1, flips_from_x = choices & 2, flips_to_y = choices & 4,
             flips_from_y = choices & 8;
        Blit blit = {.linear = choices & 16};
        for (int end = 0; end < 2; end++) {
            blit.to_corners[end] =
                (VkOffset3D){1 + WIDTH * (end ^ flips_to_x), 2 + HEIGHT * (end ^ flips_to_y), end};
            blit.from_corners[end] =
                (VkOffset3D){3 + WIDTH * (end ^ flips_from_x), HEIGHT * (end ^ flips_from_y), 1 + end};
        }
        TestImage from, to;
        make_test_image(&from, (PlaneLayout){format, {WIDTH + 3, HEIGHT}, .layers = 2}, &seed);
        blit.from = from.levels[0];
        blit_both_ways(*state, blit, (VkExtent3D){WIDTH + 2, HEIGHT + 3}, &to);
        free_test_image(&from);
        free_test_image(&to);
    }
}

TRANSFER_TEST(a_blit_stays_inside_images_that_its_regions_leave)
{
    enum { SIDE = 32, REACH = 200 };
    uint64_t seed = 6;
    PlaneLayout layout = {format_find(VK_FORMAT_R8G8B8A8_UNORM), {SIDE, SIDE}};
    for (int32_t scale = 1; scale <= 2; scale++) {
        TestImage from, to;
        make_test_image(&from, layout, &seed);
        make_test_image(&to, layout, &seed);
        transfer_blit(*state, &(Blit){to.levels[0],
                                      from.levels[0],
                                      {{0, 0, 0}, {REACH, REACH, 1}},
                                      {{0, 0, 0}, {scale * REACH, scale * REACH, 1}},
                                      .linear = true});
        if (scale == 1)
            assert_memory_equal(surface_address(to.levels, 0, SIDE - 1, 0),
                                surface_address(from.levels, 0, SIDE - 1, 0), 4 * SIDE);
        else
            assert_memory_equal(surface_address(to.levels, SIDE - 1, SIDE - 1, 0),
                                surface_address(from.levels, SIDE - 1, SIDE - 1, 0), 4);
        free_test_image(&from);
        free_test_image(&to);
    }
}

TRANSFER_TEST(blits_mirror_stretch_and_convert)
{
    uint64_t seed = 3;
    TestImage from, to;
    make_test_image(&from, (PlaneLayout){format_find(VK_FORMAT_R16G16_UINT), {20, 3, 2}}, &seed);
    make_test_image(&to, (PlaneLayout){format_find(VK_FORMAT_R32G32B32A32_UINT), {20, 9, 4}}, &seed);
    transfer_blit(
        *state,
        &(Blit){
            to.levels[0], from.levels[0], {{20, 0, 0}, {0, 9, 4}}, {{0, 0, 2}, {20, 3, 0}}, .volume = true});
    for (int i = 0; i < 20 * 9 * 4; i++) {
        int x = i % 20, y = i / 20 % 9, z = i / 180;
        VkClearColorValue got = read_texel(&to.texture, x, y, z, 0),
                          expected = read_texel(&from.texture, 19 - x, y / 3, 1 - z / 2, 0);
        assert_memory_equal(&got, &expected, sizeof got);
    }
    free_test_image(&from);
    free_test_image(&to);
}

static void check_resolve(Executor *executor, uint32_t samples, VkResolveModeFlagBits mode, uint64_t *seed)
{
    TestImage from, to;
    const Format *format =
        format_find(mode == VK_RESOLVE_MODE_AVERAGE_BIT ? VK_FORMAT_R8_UNORM : VK_FORMAT_S8_UINT);
    make_test_image(&from, (PlaneLayout){format, {21, 3}, .layers = 2, .samples = samples}, seed);
    make_test_image(&to, (PlaneLayout){format, {19, 4}, .layers = 2}, seed);
    transfer_resolve(executor,
                     &(Resolve){to.levels[0], from.levels[0], {0, 1, 0}, {2, 0, 0}, {19, 3, 2}, mode});
    for (int i = 0; i < 19 * 3 * 2; i++) {
        int x = i % 19, y = i / 19 % 3, z = i / 57;
        const uint8_t *first = surface_address(from.levels, x + 2, y, z);
        double sum = 0, least = *first, most = *first;
        for (uint32_t sample = 0; sample < samples; sample++) {
            double value = first[sample * from.levels->sample_pitch];
            sum += value;
            least = fmin(least, value);
            most = fmax(most, value);
        }
        double expected = mode == VK_RESOLVE_MODE_AVERAGE_BIT ? sum / samples
                          : mode == VK_RESOLVE_MODE_MIN_BIT   ? least
                          : mode == VK_RESOLVE_MODE_MAX_BIT   ? most
                                                              : *first;
        assert_near(*surface_address(to.levels, x, y + 1, z), expected, 0.5);
    }
    free_test_image(&from);
    free_test_image(&to);
}

TRANSFER_TEST(resolves_combine_any_count_of_samples_in_each_mode)
{
    uint64_t seed = 4;
    for (uint32_t samples = 2; samples <= MAX_SAMPLES; samples *= 2)
        for (uint32_t mode = VK_RESOLVE_MODE_SAMPLE_ZERO_BIT; mode <= VK_RESOLVE_MODE_MAX_BIT; mode *= 2)
            check_resolve(*state, samples, mode, &seed);
}
