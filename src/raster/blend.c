/* From the shader's colours to the tile: blending, encoding, logic operations and write masks. */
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
#pragma GCC unroll 4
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
#pragma GCC unroll 4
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

/* The run's `colors` go in as the destination and come out as the result. */
ALWAYS_INLINE void blend_with(Tile *tile, const ColorPlan *color, VkPipelineColorBlendAttachmentState state)
{
    Run *run = &tile->run;
    Numeric numeric = color->format->numeric;
    Blend blend = {
        .constants = run->plan->state->blend.constants,
        .low = vsplat_f(numeric == NUMERIC_SNORM ? -1 : 0),
        .high = vsplat_f(1),
        .clamps = numeric != NUMERIC_SFLOAT && numeric != NUMERIC_UFLOAT,
    };
    const SlotGroup *outputs = tile->slots->outputs;
    for (uint32_t batch = 0, count = run->batch_count, index = color->index; batch < count; batch++) {
        for_each_part (lane) {
#pragma GCC unroll 4
            for (uint32_t i = 0; i < 4; i++) {
                blend.source[i] = limited(&blend, vload_f(&outputs[index][batch][i].f[lane]));
                blend.second[i] = vload_f(&outputs[SLOT_SECOND_COLOR / 4][batch][i].f[lane]);
                blend.destination[i] = vload_f(&run->colors[batch][i].f[lane]);
            }
            vf32 of_source[4], of_destination[4];
            find_factors(&blend, state.srcColorBlendFactor, of_source);
            find_factors(&blend, state.dstColorBlendFactor, of_destination);
#pragma GCC unroll 3
            for (uint32_t i = 0; i < 3; i++)
                vstore(&run->colors[batch][i].f[lane],
                       combine(state.colorBlendOp, blend.source[i], of_source[i], blend.destination[i],
                               of_destination[i]));
            find_factors(&blend, state.srcAlphaBlendFactor, of_source);
            find_factors(&blend, state.dstAlphaBlendFactor, of_destination);
            vstore(&run->colors[batch][3].f[lane], combine(state.alphaBlendOp, blend.source[3], of_source[3],
                                                           blend.destination[3], of_destination[3]));
        }
    }
}

/* The usual ways to composite get loops of their own, by giving the same code constants. */
static void blend_colors(Tile *tile, const ColorPlan *color)
{
    const VkBlendFactor one = VK_BLEND_FACTOR_ONE, alpha = VK_BLEND_FACTOR_SRC_ALPHA,
                        rest = VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA;
    VkPipelineColorBlendAttachmentState state = *color->blend;
#define SPECIALISE(source_color, source_alpha, destination)                                                \
    if (state.colorBlendOp == VK_BLEND_OP_ADD && state.alphaBlendOp == VK_BLEND_OP_ADD &&                  \
        state.srcColorBlendFactor == (source_color) && state.srcAlphaBlendFactor == (source_alpha) &&      \
        state.dstColorBlendFactor == (destination) && state.dstAlphaBlendFactor == (destination)) {        \
        blend_with(tile, color,                                                                            \
                   (VkPipelineColorBlendAttachmentState){true, source_color, destination, VK_BLEND_OP_ADD, \
                                                         source_alpha, destination, VK_BLEND_OP_ADD});     \
        return;                                                                                            \
    }
    SPECIALISE(one, one, rest)
    SPECIALISE(alpha, one, rest)
    SPECIALISE(alpha, alpha, rest)
    SPECIALISE(one, one, one)
#undef SPECIALISE
    blend_with(tile, color, state);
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

void write_color(Tile *tile, const ColorPlan *color, uint32_t samples)
{
    Run *run = &tile->run;
    const TileAttachment *attachment = &tile->attachments[color->index];
    const Lanes *shaded = tile->slots->outputs[color->index][0];
    bool merges = color->logic_op || color->masks_channels, reads = color->blend || merges;
    tile->changed |= 1U << color->index;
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
