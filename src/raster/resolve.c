/* Combines the samples of a tile. */
#include "tile.h"

enum { PLANE_PIXELS = 4 * TILE_QUADS, STRETCH = MAX_BATCHES * LANES };

/* For UNORM or sRGB bytes. Two channels share a word, with room for their sums. */
static void average_bytes(const TileAttachment *attachment)
{
    const uint32_t alternate = 0x00ff00ff, samples = attachment->samples,
                   shift = (uint32_t)__builtin_ctz(samples);
    uint32_t *planes = attachment->planes;
    for (uint32_t i = 0; i < PLANE_PIXELS; i += SIMD_WIDTH) {
        vu32 even = vsplat_u(0x00010001 * (samples / 2)), odd = even;
        for (size_t sample = 0; sample < samples; sample++) {
            vu32 texels = vload_u(planes + sample * PLANE_WORDS + i);
            even += texels & alternate;
            odd += texels >> 8 & alternate;
        }
        vstore(planes + i, (even >> shift & alternate) | (odd >> shift & alternate) << 8);
    }
}

static void average_colors(Tile *tile, const TileAttachment *attachment)
{
    const Format *format = attachment->attachment->surface.format;
    Kernel *decode = kernel_for_decoding(tile->pass->kernels, format),
           *encode = kernel_for_encoding(tile->pass->kernels, format);
    Run *run = &tile->run;
    float share = 1.0F / (float)attachment->samples, *sums = run->colors[0][0].f;
    for (uint32_t first = 0; first < PLANE_PIXELS; first += STRETCH) {
        for (uint32_t sample = 0; sample < attachment->samples; sample++) {
            for (size_t b = 0; b < MAX_BATCHES; b++)
                for (uint32_t w = 0; w < attachment->word_count; w++)
                    memcpy(&run->words[b][w], plane_of(attachment, sample, w) + first + b * LANES,
                           sizeof(Lanes));
            kernel_convert(decode, format, run->words[0], run->old_words[0], MAX_BATCHES);
            for (uint32_t i = 0; i < 4 * STRETCH; i += SIMD_WIDTH) {
                vf32 part = vload_f((const float *)run->old_words + i) * share;
                vstore(sums + i, sample ? vload_f(sums + i) + part : part);
            }
        }
        for (uint32_t i = 0; format_is_four_unorm_bytes(format) && i < 4 * STRETCH; i += SIMD_WIDTH)
            vstore(sums + i, vload_f(sums + i) + TIE_NUDGE);
        kernel_convert(encode, format, run->colors[0], run->words[0], MAX_BATCHES);
        for (size_t b = 0; b < MAX_BATCHES; b++)
            for (uint32_t w = 0; w < attachment->word_count; w++)
                memcpy(plane_of(attachment, 0, w) + first + b * LANES, &run->words[b][w], sizeof(Lanes));
    }
}

static void combine_depths_or_stencils(const TileAttachment *attachment, bool is_depth)
{
    VkResolveModeFlagBits mode = attachment->attachment->resolve_mode;
    float share = mode == VK_RESOLVE_MODE_AVERAGE_BIT ? 1.0F / (float)attachment->samples : 1;
    for (uint32_t i = 0; i < PLANE_PIXELS; i += SIMD_WIDTH) {
        vf32 result = vsplat_f(0);
        for (uint32_t sample = 0; sample < attachment->samples; sample++) {
            const uint32_t *words = plane_of(attachment, sample, 0) + i;
            vf32 value = (is_depth ? vload_f(words) : vto_float(vload_i(words))) * share;
            result = !sample                           ? value
                     : mode == VK_RESOLVE_MODE_MIN_BIT ? vmin(result, value)
                     : mode == VK_RESOLVE_MODE_MAX_BIT ? vmax(result, value)
                                                       : result + value;
        }
        vstore(attachment->planes + i, is_depth ? result : (vf32)vround_to_int(result));
    }
}

void resolve_attachment(Tile *tile, uint32_t index)
{
    const TileAttachment *attachment = &tile->attachments[index];
    const Format *format = attachment->attachment->surface.format;
    need_attachments(tile, 1U << index);
    if (attachment->attachment->resolve_mode == VK_RESOLVE_MODE_SAMPLE_ZERO_BIT)
        return;
    if (index >= DEPTH_ATTACHMENT)
        combine_depths_or_stencils(attachment, index == DEPTH_ATTACHMENT);
    else if ((tile->pass->optimise && format_is_four_unorm_bytes(format)) ||
             (attachment->attachment->resolves_encoded && format->numeric == NUMERIC_SRGB))
        average_bytes(attachment);
    else if (!format_is_integer(format))
        average_colors(tile, attachment);
}
