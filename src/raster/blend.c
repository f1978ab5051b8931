/* From the shader's colours to the tile: blending, encoding, logic operations and write masks. */
#include "texel.h"
#include "tile.h"

typedef struct {
    vf32 source[4], second[4], destination[4];
    const float *constants;
    vf32 low, high; /* of a fixed-point format */
    bool clamps;
} Blend;

ALWAYS_INLINE vf32 limited(const Blend *blend, vf32 value)
{
    return blend->clamps ? vclamp(value, blend->low, blend->high) : value;
}

ALWAYS_INLINE void spread(vf32 factors[4], vf32 value)
{
    factors[0] = factors[1] = factors[2] = factors[3] = value;
}

/* Each factor from SRC_COLOR on is followed by one minus it, but for the saturating one in the middle. */
ALWAYS_INLINE void find_factors(const Blend *blend, VkBlendFactor factor, vf32 factors[4])
{
    bool is_complement = factor < VK_BLEND_FACTOR_SRC_ALPHA_SATURATE
                             ? factor % 2
                             : factor > VK_BLEND_FACTOR_SRC_ALPHA_SATURATE && factor % 2 == 0;
    switch (factor - is_complement) {
    case VK_BLEND_FACTOR_SRC_COLOR: memcpy(factors, blend->source, sizeof blend->source); break;
    case VK_BLEND_FACTOR_DST_COLOR: memcpy(factors, blend->destination, sizeof blend->destination); break;
    case VK_BLEND_FACTOR_SRC_ALPHA: spread(factors, blend->source[3]); break;
    case VK_BLEND_FACTOR_DST_ALPHA: spread(factors, blend->destination[3]); break;
    case VK_BLEND_FACTOR_CONSTANT_ALPHA:
        spread(factors, limited(blend, vsplat_f(blend->constants[3])));
        break;
    case VK_BLEND_FACTOR_SRC1_ALPHA: spread(factors, limited(blend, blend->second[3])); break;
    case VK_BLEND_FACTOR_CONSTANT_COLOR:
    case VK_BLEND_FACTOR_SRC1_COLOR:
        UNROLLED
        for (uint32_t i = 0; i < 4; i++)
            factors[i] = limited(blend, factor < VK_BLEND_FACTOR_SRC1_COLOR ? vsplat_f(blend->constants[i])
                                                                            : blend->second[i]);
        break;
    case VK_BLEND_FACTOR_SRC_ALPHA_SATURATE:
        spread(factors, vmin(blend->source[3], 1 - blend->destination[3]));
        factors[3] = vsplat_f(1);
        break;
    default: spread(factors, vsplat_f(0)); break;
    }
    UNROLLED
    for (uint32_t i = 0; i < 4; i++) /* up to 2 for signed formats; see docs/conformance.md */
        factors[i] = is_complement ? 1 - factors[i] : factors[i];
}

ALWAYS_INLINE vf32 combine(VkBlendOp op, vf32 source, vf32 source_factor, vf32 destination,
                           vf32 destination_factor)
{
    switch (op) {
    case VK_BLEND_OP_SUBTRACT: return source * source_factor - destination * destination_factor;
    case VK_BLEND_OP_REVERSE_SUBTRACT: return destination * destination_factor - source * source_factor;
    case VK_BLEND_OP_MIN: return vmin(source, destination);
    case VK_BLEND_OP_MAX: return vmax(source, destination);
    default: return source * source_factor + destination * destination_factor;
    }
}

ALWAYS_INLINE Blend blend_for(const Run *run, const Format *format)
{
    Blend blend;
    blend.constants = run->plan->state->blend.constants;
    blend.low = vsplat_f(format->numeric == NUMERIC_SNORM ? -1 : 0);
    blend.high = vsplat_f(1);
    blend.clamps = format->numeric != NUMERIC_SFLOAT && format->numeric != NUMERIC_UFLOAT;
    return blend;
}

/* Takes the shader's colour into the destination. */
ALWAYS_INLINE void blend_vector(Blend *blend, VkPipelineColorBlendAttachmentState state,
                                const SlotGroup *outputs, uint32_t index, uint32_t batch, uint32_t lane)
{
    UNROLLED
    for (uint32_t i = 0; i < 4; i++) {
        blend->source[i] = limited(blend, vload_f(&outputs[index][batch][i].f[lane]));
        blend->second[i] = vload_f(&outputs[SLOT_SECOND_COLOR / 4][batch][i].f[lane]);
    }
    vf32 of_source[4], of_destination[4], alpha_of_source[4], alpha_of_destination[4];
    find_factors(blend, state.srcColorBlendFactor, of_source);
    find_factors(blend, state.dstColorBlendFactor, of_destination);
    find_factors(blend, state.srcAlphaBlendFactor, alpha_of_source);
    find_factors(blend, state.dstAlphaBlendFactor, alpha_of_destination);
    UNROLLED
    for (uint32_t i = 0; i < 3; i++)
        blend->destination[i] = combine(state.colorBlendOp, blend->source[i], of_source[i],
                                        blend->destination[i], of_destination[i]);
    blend->destination[3] = combine(state.alphaBlendOp, blend->source[3], alpha_of_source[3],
                                    blend->destination[3], alpha_of_destination[3]);
}

/* ---- The general way: a pass over the run for each step ---- */

static void blend_colors(Tile *tile, const ColorPlan *color)
{
    Run *run = &tile->run;
    Blend blend = blend_for(run, color->format);
    for (uint32_t batch = 0; batch < run->batch_count; batch++) {
        for_each_part (lane) {
            for (uint32_t i = 0; i < 4; i++)
                blend.destination[i] = vload_f(&run->colors[batch][i].f[lane]);
            blend_vector(&blend, *color->blend, tile->slots->outputs, color->index, batch, lane);
            for (uint32_t i = 0; i < 4; i++)
                vstore(&run->colors[batch][i].f[lane], blend.destination[i]);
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
                vstore(&run->old_words[batch][w].u[lane],
                       gather_quads(plane, run->quads + batch * QUADS_PER_BATCH + lane / 4));
    }
}

static void write_words(const Run *run, const TileAttachment *attachment, uint32_t sample)
{
    for (uint32_t w = 0; w < attachment->word_count; w++) {
        uint32_t *plane = plane_of(attachment, sample, w);
        for (size_t batch = 0, count = run->batch_count; batch < count; batch++)
            for_each_part (lane)
                scatter_quads(plane, run->quads + batch * QUADS_PER_BATCH + lane / 4,
                              vtest(vload_u(&run->coverage[batch].u[lane]), vsplat_u(1U << sample)),
                              vload_u(&run->words[batch][w].u[lane]));
    }
}

static void write_any(Tile *tile, const ColorPlan *color, uint32_t samples)
{
    Run *run = &tile->run;
    const TileAttachment *attachment = &tile->attachments[color->index];
    const Lanes *shaded = tile->slots->outputs[color->index][0];
    bool merges = color->logic_op || color->masks_channels, reads = color->blend || merges;
    if (!reads)
        color->encode(color->format, shaded, run->words[0], run->batch_count);
    for_each_bit (sample, samples) {
        if (reads) {
            read_words(run, attachment, sample);
            if (color->blend) {
                color->decode(color->format, run->old_words[0], run->colors[0], run->batch_count);
                blend_colors(tile, color);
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

ALWAYS_INLINE void write_known(Tile *tile, uint32_t index, uint32_t samples, const Format *format,
                               VkPipelineColorBlendAttachmentState state)
{
    const Run *run = &tile->run;
    const SlotGroup *outputs = tile->slots->outputs;
    uint32_t *const planes = tile->attachments[index].planes;
    const uint32_t word_count = format->bytes / 4;
    Blend blend = blend_for(run, format);
    for (uint32_t batch = 0, count = run->batch_count; batch < count; batch++) {
        for_each_part (lane) {
            uint32_t first = batch * QUADS_PER_BATCH + lane / 4;
            const uint32_t *quads = run->quads + first;
            bool is_adjacent = are_adjacent(run, first);
            vu32 coverage = vload_u(&run->coverage[batch].u[lane]), words[4];
            if (!state.blendEnable) {
                UNROLLED
                for (uint32_t i = 0; i < 4; i++)
                    blend.destination[i] = vload_f(&outputs[index][batch][i].f[lane]);
                encode_texel(format, blend.destination, words);
            }
            for_each_bit (sample, samples) {
                uint32_t *plane = planes + (size_t)sample * word_count * PLANE_WORDS;
                if (state.blendEnable) {
                    UNROLLED
                    for (size_t w = 0; w < word_count; w++)
                        words[w] = is_adjacent ? vload_u(plane + w * PLANE_WORDS + 4 * (size_t)*quads)
                                               : gather_quads(plane + w * PLANE_WORDS, quads);
                    decode_texel(format, words, blend.destination);
                    blend_vector(&blend, state, outputs, index, batch, lane);
                    encode_texel(format, blend.destination, words);
                }
                vmask covered = vtest(coverage, vsplat_u(1U << sample));
                UNROLLED
                for (size_t w = 0; w < word_count; w++, plane += PLANE_WORDS) {
                    if (is_adjacent)
                        vstore_where(plane + 4 * (size_t)*quads, covered, words[w]);
                    else
                        scatter_quads(plane, quads, covered, words[w]);
                }
            }
        }
    }
}

/* X(source colour, source alpha, destination) */
#define COMMON_BLENDS(X)             \
    X(ONE, ONE, ONE_MINUS_SRC_ALPHA) \
    X(SRC_ALPHA, ONE, ONE_MINUS_SRC_ALPHA) X(SRC_ALPHA, SRC_ALPHA, ONE_MINUS_SRC_ALPHA) X(ONE, ONE, ONE)

ALWAYS_INLINE bool write_common(Tile *tile, const ColorPlan *color, uint32_t samples, const Format *format)
{
    if (!color->blend) {
        write_known(tile, color->index, samples, format, (VkPipelineColorBlendAttachmentState){0});
        return true;
    }
#define TRY(source_color, source_alpha, destination)                                                        \
    {                                                                                                       \
        const VkPipelineColorBlendAttachmentState state = {true,                                            \
                                                           VK_BLEND_FACTOR_##source_color,                  \
                                                           VK_BLEND_FACTOR_##destination,                   \
                                                           VK_BLEND_OP_ADD,                                 \
                                                           VK_BLEND_FACTOR_##source_alpha,                  \
                                                           VK_BLEND_FACTOR_##destination,                   \
                                                           VK_BLEND_OP_ADD};                                \
        if (!memcmp(color->blend, &state, offsetof(VkPipelineColorBlendAttachmentState, colorWriteMask))) { \
            write_known(tile, color->index, samples, format, state);                                        \
            return true;                                                                                    \
        }                                                                                                   \
    }
    COMMON_BLENDS(TRY)
#undef TRY
    return false;
}

void write_color(Tile *tile, const ColorPlan *color, uint32_t samples)
{
    bool is_done = false;
    tile->changed |= 1U << color->index;
    switch (color->logic_op || color->masks_channels ? VK_FORMAT_UNDEFINED : color->format->id) {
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
