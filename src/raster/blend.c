/* From the shader's colours to the tile: blending, encoding, logic operations and write masks. */
#include "texel.h"
#include "tile.h"

ALWAYS_INLINE vf32 combine(VkBlendOp op, vf32 source, vf32 source_factor, vf32 destination,
                           vf32 destination_factor)
{
    if (LIKELY(op == VK_BLEND_OP_ADD))
        return source * source_factor + destination * destination_factor;
    switch (op) {
    case VK_BLEND_OP_SUBTRACT: return source * source_factor - destination * destination_factor;
    case VK_BLEND_OP_REVERSE_SUBTRACT: return destination * destination_factor - source * source_factor;
    case VK_BLEND_OP_MIN: return vmin(source, destination);
    default: return vmax(source, destination);
    }
}

/* ---- The general way: a pass over the run for each step ---- */

/* Of one channel. */
typedef struct {
    const Lanes *first;
    size_t step; /* from batch to batch */
    bool is_complement;
} Factor;

static void find_saturated_alpha(Run *run, const Format *format, const Lanes (*source)[4], Lanes (*result)[4])
{
    for (uint32_t batch = 0; batch < run->batch_count; batch++)
        for_each_part (lane)
            vstore(&result[batch]->f[lane], vmin(limited(format, vload_f(&source[batch][3].f[lane])),
                                                 1 - vload_f(&run->colors[batch][3].f[lane])));
}

/* Each factor is followed by one minus it, but for the saturating one in the middle. A constant is left in
 * `spare`. */
ALWAYS_INLINE Factor find_factor(Tile *tile, const ColorPlan *color, VkBlendFactor factor, uint32_t channel,
                                 Lanes *spare)
{
    Run *run = &tile->run;
    const Lanes(*source)[4] = tile->slots->outputs[color->location],
          (*second)[4] = tile->slots->outputs[SLOT_SECOND_COLOR / 4];
    if (factor == VK_BLEND_FACTOR_SRC_ALPHA_SATURATE && channel == 3)
        factor = VK_BLEND_FACTOR_ONE;
    bool is_complement = factor < VK_BLEND_FACTOR_SRC_ALPHA_SATURATE
                             ? factor % 2
                             : factor > VK_BLEND_FACTOR_SRC_ALPHA_SATURATE && factor % 2 == 0;
    float constant = 0;
    switch (factor - is_complement) {
    case VK_BLEND_FACTOR_SRC_COLOR: return (Factor){&source[0][channel], 4, is_complement};
    case VK_BLEND_FACTOR_SRC_ALPHA: return (Factor){&source[0][3], 4, is_complement};
    case VK_BLEND_FACTOR_DST_COLOR: return (Factor){&run->colors[0][channel], 4, is_complement};
    case VK_BLEND_FACTOR_DST_ALPHA: return (Factor){&run->colors[0][3], 4, is_complement};
    case VK_BLEND_FACTOR_SRC1_COLOR: return (Factor){&second[0][channel], 4, is_complement};
    case VK_BLEND_FACTOR_SRC1_ALPHA: return (Factor){&second[0][3], 4, is_complement};
    case VK_BLEND_FACTOR_SRC_ALPHA_SATURATE:
        find_saturated_alpha(run, color->format, source, run->words);
        return (Factor){run->words[0], 4};
    case VK_BLEND_FACTOR_CONSTANT_COLOR: constant = run->plan->state->blend.constants[channel]; break;
    case VK_BLEND_FACTOR_CONSTANT_ALPHA: constant = run->plan->state->blend.constants[3]; break;
    default: break;
    }
    for_each_part (lane)
        vstore(&spare->f[lane], vsplat_f(constant));
    return (Factor){spare, 0, is_complement};
}

/* Up to 2 for signed formats; see docs/conformance.md. */
ALWAYS_INLINE vf32 factor_at(const Format *format, Factor factor, size_t batch, uint32_t lane)
{
    vf32 value = limited(format, vload_f(&factor.first[batch * factor.step].f[lane]));
    return factor.is_complement ? 1 - value : value;
}

/* Takes the shader's colours into Run.colors. Alpha changes last, because the others may read it. */
static void blend_colors(Tile *tile, const ColorPlan *color)
{
    Run *run = &tile->run;
    const VkPipelineColorBlendAttachmentState *state = color->blend;
    const Format format = *color->format;
    for (uint32_t c = 0; c < 4; c++) {
        Lanes spare[2];
        Factor of_source = find_factor(
            tile, color, c < 3 ? state->srcColorBlendFactor : state->srcAlphaBlendFactor, c, &spare[0]);
        Factor of_destination = find_factor(
            tile, color, c < 3 ? state->dstColorBlendFactor : state->dstAlphaBlendFactor, c, &spare[1]);
        VkBlendOp op = c < 3 ? state->colorBlendOp : state->alphaBlendOp;
        const Lanes(*source)[4] = tile->slots->outputs[color->location];
        for (size_t batch = 0, count = run->batch_count; batch < count; batch++) {
            for_each_part (lane) {
                float *destination = &run->colors[batch][c].f[lane];
                vstore(destination, combine(op, limited(&format, vload_f(&source[batch][c].f[lane])),
                                            factor_at(&format, of_source, batch, lane), vload_f(destination),
                                            factor_at(&format, of_destination, batch, lane)));
            }
        }
    }
}

/* The four bits of a VkLogicOp are its truth table. */
ALWAYS_INLINE vu32 logic_operation(VkLogicOp op, vu32 source, vu32 destination)
{
    return (source & destination & -(op & 1U)) | (source & ~destination & -(op >> 1 & 1U)) |
           (~source & destination & -(op >> 2 & 1U)) | (~source & ~destination & -(op >> 3 & 1U));
}

static void merge_words(Run *run, const ColorPlan *color)
{
    VkLogicOp op = color->logic_op ? run->plan->state->blend.logic_op : VK_LOGIC_OP_COPY;
    for (uint32_t w = 0; w < color->word_count; w++) {
        for (uint32_t batch = 0; batch < run->batch_count; batch++) {
            for_each_part (lane) {
                vu32 old = vload_u(&run->old_words[batch][w].u[lane]),
                     fresh = logic_operation(op, vload_u(&run->words[batch][w].u[lane]), old);
                vstore(&run->words[batch][w].u[lane], old ^ ((old ^ fresh) & color->written_bits[w]));
            }
        }
    }
}

static void read_words(Run *run, const TileAttachment *attachment, uint32_t sample)
{
    for (uint32_t w = 0; w < attachment->word_count; w++) {
        const uint32_t *plane = plane_of(attachment, sample, w);
        for (size_t batch = 0, count = run->batch_count; batch < count; batch++)
            for_each_part (lane)
                vstore(&run->old_words[batch][w].u[lane], read_quads(run, plane, batch, lane));
    }
}

static void write_words(const Run *run, const TileAttachment *attachment, uint32_t sample)
{
    for (uint32_t w = 0; w < attachment->word_count; w++) {
        uint32_t *plane = plane_of(attachment, sample, w);
        for (size_t batch = 0, count = run->batch_count; batch < count; batch++)
            for_each_part (lane)
                write_quads(run, plane, batch, lane,
                            vtest(vload_u(&run->coverage[batch].u[lane]), vsplat_u(1U << sample)),
                            vload_u(&run->words[batch][w].u[lane]));
    }
}

static void write_any(Tile *tile, const ColorPlan *color, uint32_t samples)
{
    Run *run = &tile->run;
    const TileAttachment *attachment = &tile->attachments[color->index];
    const Lanes *shaded = tile->slots->outputs[color->location][0];
    bool merges = color->logic_op || color->masks_channels, reads = color->blend || merges;
    if (!reads)
        color->encode(color->format, shaded, run->words[0], run->batch_count);
    for_each_bit (sample, samples) {
        if (reads) {
            read_words(run, attachment, sample);
            if (color->blend) {
                color->decode(color->format, run->old_words[0], run->colors[0], run->batch_count);
                (color->advanced ? blend_advanced : blend_colors)(tile, color);
            }
            color->encode(color->format, color->blend ? run->colors[0] : shaded, run->words[0],
                          run->batch_count);
            if (merges)
                merge_words(run, color);
        }
        write_words(run, attachment, sample);
    }
}

/* ---- Common formats and ways to composite get one loop, by giving the same code constants ---- */

/* Additions whose factors are one, the source's alpha, or one minus that. */
typedef struct {
    VkBlendFactor source_color, source_alpha, destination;
} Composite;

ALWAYS_INLINE vf32 composite_factor(VkBlendFactor factor, vf32 alpha)
{
    return factor == VK_BLEND_FACTOR_ONE         ? vsplat_f(1)
           : factor == VK_BLEND_FACTOR_SRC_ALPHA ? alpha
                                                 : 1 - alpha;
}

ALWAYS_INLINE void composite(const Format *format, const Composite *how, const vf32 source[4], vu32 words[4])
{
    vf32 color[4], alpha = limited(format, source[3]);
    decode_texel(format, words, color);
    UNROLLED
    for (uint32_t c = 0; c < 4; c++)
        color[c] = combine(VK_BLEND_OP_ADD, limited(format, source[c]),
                           composite_factor(c < 3 ? how->source_color : how->source_alpha, alpha), color[c],
                           composite_factor(how->destination, alpha));
    encode_texel(format, color, words);
}

/* `how` is NULL without blending. */
ALWAYS_INLINE void write_known(Tile *tile, const ColorPlan *color, uint32_t samples, const Format *format,
                               const Composite *how)
{
    const Run *run = &tile->run;
    const Lanes(*shaded)[4] = tile->slots->outputs[color->location];
    uint32_t *const planes = tile->attachments[color->index].planes;
    const uint32_t word_count = format->bytes / 4;
    for (size_t batch = 0, count = run->batch_count; batch < count; batch++) {
        for_each_part (lane) {
            vu32 coverage = vload_u(&run->coverage[batch].u[lane]), words[4];
            vf32 source[4];
            UNROLLED
            for (uint32_t c = 0; c < 4; c++)
                source[c] = vload_f(&shaded[batch][c].f[lane]);
            if (!how)
                encode_texel(format, source, words);
            for_each_bit (sample, samples) {
                uint32_t *plane = planes + (size_t)sample * word_count * PLANE_WORDS;
                if (how) {
                    UNROLLED
                    for (size_t w = 0; w < word_count; w++)
                        words[w] = read_quads(run, plane + w * PLANE_WORDS, batch, lane);
                    composite(format, how, source, words);
                }
                UNROLLED
                for (size_t w = 0; w < word_count; w++)
                    write_quads(run, plane + w * PLANE_WORDS, batch, lane,
                                vtest(coverage, vsplat_u(1U << sample)), words[w]);
            }
        }
    }
}

ALWAYS_INLINE bool is_composite(const VkPipelineColorBlendAttachmentState *state, const Composite *how)
{
    return state->colorBlendOp == VK_BLEND_OP_ADD && state->alphaBlendOp == VK_BLEND_OP_ADD &&
           state->srcColorBlendFactor == how->source_color &&
           state->srcAlphaBlendFactor == how->source_alpha &&
           state->dstColorBlendFactor == how->destination && state->dstAlphaBlendFactor == how->destination;
}

ALWAYS_INLINE bool write_common(Tile *tile, const ColorPlan *color, uint32_t samples, const Format *format)
{
    static const Composite COMMON[] = {
        {VK_BLEND_FACTOR_ONE, VK_BLEND_FACTOR_ONE, VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA},
        {VK_BLEND_FACTOR_SRC_ALPHA, VK_BLEND_FACTOR_ONE, VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA},
        {VK_BLEND_FACTOR_SRC_ALPHA, VK_BLEND_FACTOR_SRC_ALPHA, VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA},
        {VK_BLEND_FACTOR_ONE, VK_BLEND_FACTOR_ONE, VK_BLEND_FACTOR_ONE},
    };
    if (!color->blend) {
        write_known(tile, color, samples, format, NULL);
        return true;
    }
    UNROLLED
    for (size_t i = 0; i < COUNT_OF(COMMON); i++) {
        if (is_composite(color->blend, &COMMON[i])) {
            write_known(tile, color, samples, format, &COMMON[i]);
            return true;
        }
    }
    return false;
}

void write_color(Tile *tile, const ColorPlan *color, uint32_t samples)
{
    bool is_done = false;
    tile->changed |= 1U << color->index;
    switch (color->loop) {
    case VK_FORMAT_R8G8B8A8_UNORM:
        is_done = write_common(tile, color, samples, KNOWN_FORMAT(R8G8B8A8_UNORM));
        break;
    case VK_FORMAT_B8G8R8A8_UNORM:
        is_done = write_common(tile, color, samples, KNOWN_FORMAT(B8G8R8A8_UNORM));
        break;
    case VK_FORMAT_R16G16B16A16_SFLOAT:
        is_done = write_common(tile, color, samples, KNOWN_FORMAT(R16G16B16A16_SFLOAT));
        break;
    default: break;
    }
    if (!is_done)
        write_any(tile, color, samples);
}
