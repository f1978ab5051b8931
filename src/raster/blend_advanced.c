/* The operations of VK_EXT_blend_operation_advanced, as the spec's "Advanced Blend Operations" gives them. */
#include "tile.h"

#define OP(name) VK_BLEND_OP_##name##_EXT

typedef struct {
    vf32 rgb[3], alpha;
} Color;

#define ZEROS vsplat_f(0)
#define HALVES vsplat_f(0.5F)
#define ONES vsplat_f(1)

static Color premultiplied(Color color)
{
    for (uint32_t c = 0; c < 3; c++)
        color.rgb[c] *= color.alpha;
    return color;
}

static Color straightened(Color color)
{
    for (uint32_t c = 0; c < 3; c++)
        color.rgb[c] = vselect(vequal(color.alpha, ZEROS), ZEROS, color.rgb[c] / color.alpha);
    return color;
}

/* ---- The function f, of one channel ---- */

static vf32 hard_light(vf32 s, vf32 d)
{
    return vselect(vless_equal(s, HALVES), 2 * s * d, 1 - 2 * (1 - s) * (1 - d));
}

static vf32 soft_light(vf32 s, vf32 d)
{
    vf32 lift = vselect(vless_equal(d, vsplat_f(0.25F)), d * ((16 * d - 12) * d + 3), vsqrt(d) - d);
    return d + (2 * s - 1) * vselect(vless_equal(s, HALVES), d * (1 - d), lift);
}

static vf32 dodge(vf32 s, vf32 d)
{
    return vselect(vless(s, ONES), vmin(d / (1 - s), ONES), ONES);
}

static vf32 burn(vf32 s, vf32 d)
{
    return vselect(vless(ZEROS, s), 1 - vmin((1 - d) / s, ONES), ZEROS);
}

static vf32 pin_light(vf32 s, vf32 d)
{
    return vselect(vless(d, 2 * s - 1), vselect(vless(s, HALVES), ZEROS, 2 * s - 1),
                   vselect(vless(s, 0.5F * d), 2 * s, d));
}

static vf32 mix_channel(VkBlendOp op, vf32 s, vf32 d)
{
    switch (op) {
    case OP(SRC):
    case OP(SRC_OVER):
    case OP(SRC_IN):
    case OP(SRC_ATOP): return s;
    case OP(DST):
    case OP(DST_OVER):
    case OP(DST_IN):
    case OP(DST_ATOP): return d;
    case OP(MULTIPLY): return s * d;
    case OP(SCREEN): return s + d - s * d;
    case OP(OVERLAY): return hard_light(d, s);
    case OP(DARKEN): return vmin(s, d);
    case OP(LIGHTEN): return vmax(s, d);
    case OP(COLORDODGE): return vselect(vless_equal(d, ZEROS), ZEROS, dodge(s, d));
    case OP(COLORBURN): return vselect(vless_equal(ONES, d), ONES, burn(s, d));
    case OP(HARDLIGHT): return hard_light(s, d);
    case OP(SOFTLIGHT): return soft_light(s, d);
    case OP(DIFFERENCE): return vabs(d - s);
    case OP(EXCLUSION): return s + d - 2 * s * d;
    case OP(INVERT): return 1 - d;
    case OP(INVERT_RGB): return s * (1 - d);
    case OP(LINEARDODGE): return vmin(s + d, ONES);
    case OP(LINEARBURN): return vmax(s + d - 1, ZEROS);
    case OP(VIVIDLIGHT): return vselect(vless(s, HALVES), burn(2 * s, d), dodge(2 * s - 1, d));
    case OP(LINEARLIGHT): return vclamp(2 * s + d - 1, ZEROS, ONES);
    case OP(PINLIGHT): return pin_light(s, d);
    default: return ZEROS;
    }
}

/* ---- The function f, of hue, saturation and luminosity ---- */

static vf32 least_of(const Color *color)
{
    return vmin(vmin(color->rgb[0], color->rgb[1]), color->rgb[2]);
}

static vf32 greatest_of(const Color *color)
{
    return vmax(vmax(color->rgb[0], color->rgb[1]), color->rgb[2]);
}

static vf32 luminosity(const Color *color)
{
    return 0.30F * color->rgb[0] + 0.59F * color->rgb[1] + 0.11F * color->rgb[2];
}

/* Then draws the channels towards the luminosity until they are within [0, 1]. */
static Color with_luminosity(Color color, const Color *model)
{
    vf32 change = luminosity(model) - luminosity(&color);
    for (uint32_t c = 0; c < 3; c++)
        color.rgb[c] += change;
    vf32 middle = luminosity(&color), least = least_of(&color), greatest = greatest_of(&color);
    for (uint32_t c = 0; c < 3; c++) {
        vf32 value = color.rgb[c];
        value = vselect(vless(least, ZEROS), middle + (value - middle) * middle / (middle - least), value);
        color.rgb[c] = vselect(vless(ONES, greatest),
                               middle + (value - middle) * (1 - middle) / (greatest - middle), value);
    }
    return color;
}

static Color with_saturation(Color color, const Color *model)
{
    vf32 least = least_of(&color), own = greatest_of(&color) - least,
         wanted = greatest_of(model) - least_of(model);
    for (uint32_t c = 0; c < 3; c++)
        color.rgb[c] = vselect(vless(ZEROS, own), (color.rgb[c] - least) * wanted / own, ZEROS);
    return color;
}

/* `slack` is how far storing may have moved the destination. */
static Color mix_colors(VkBlendOp op, Color s, Color d, float slack)
{
    switch (op) {
    case OP(HARDMIX):
        /* It jumps from 0 to 1, so two colours that add up to 1 must still do so once one has been stored. */
        for (uint32_t c = 0; c < 3; c++)
            s.rgb[c] = vselect(vless(s.rgb[c] + d.rgb[c], vsplat_f(1 - slack)), ZEROS, ONES);
        return s;
    case OP(HSL_HUE): return with_luminosity(with_saturation(s, &d), &d);
    case OP(HSL_SATURATION): return with_luminosity(with_saturation(d, &s), &d);
    case OP(HSL_COLOR): return with_luminosity(s, &d);
    case OP(HSL_LUMINOSITY): return with_luminosity(d, &s);
    default:
        for (uint32_t c = 0; c < 3; c++)
            s.rgb[c] = mix_channel(op, s.rgb[c], d.rgb[c]);
        return s;
    }
}

/* ---- Operations on the parts of a pixel that both colours cover, or only one ---- */

enum { BOTH = 1, SOURCE = 2, DESTINATION = 4 }; /* the spec's X, Y and Z */

static uint32_t kept_parts(VkBlendOp op)
{
    switch (op) {
    case OP(ZERO): return 0;
    case OP(SRC):
    case OP(DST_ATOP): return BOTH | SOURCE;
    case OP(DST):
    case OP(SRC_ATOP):
    case OP(INVERT):
    case OP(INVERT_RGB): return BOTH | DESTINATION;
    case OP(SRC_IN):
    case OP(DST_IN): return BOTH;
    case OP(SRC_OUT): return SOURCE;
    case OP(DST_OUT): return DESTINATION;
    case OP(XOR): return SOURCE | DESTINATION;
    default: return BOTH | SOURCE | DESTINATION;
    }
}

typedef struct {
    vf32 both, source, destination;
} Shares;

static Shares shares_of(VkBlendOverlapEXT overlap, vf32 s, vf32 d)
{
    switch (overlap) {
    case VK_BLEND_OVERLAP_CONJOINT_EXT: return (Shares){vmin(s, d), vmax(s - d, ZEROS), vmax(d - s, ZEROS)};
    case VK_BLEND_OVERLAP_DISJOINT_EXT:
        return (Shares){vmax(s + d - 1, ZEROS), vmin(s, 1 - d), vmin(d, 1 - s)};
    default: return (Shares){s * d, s * (1 - d), d * (1 - s)};
    }
}

/* Takes straight colours, and gives a premultiplied one. */
static Color blend_parts(VkBlendOp op, VkBlendOverlapEXT overlap, Color s, Color d, float slack)
{
    uint32_t kept = kept_parts(op);
    Shares shares = shares_of(overlap, s.alpha, d.alpha);
    vf32 source = kept & SOURCE ? shares.source : ZEROS,
         destination = kept & DESTINATION ? shares.destination : ZEROS;
    Color result = mix_colors(op, s, d, slack);
    for (uint32_t c = 0; c < 3; c++)
        result.rgb[c] = result.rgb[c] * shares.both + s.rgb[c] * source + d.rgb[c] * destination;
    result.alpha = (kept & BOTH ? shares.both : ZEROS) + source + destination;
    return result;
}

/* ---- Operations on premultiplied colours ---- */

static vf32 combined_alpha(VkBlendOp op, vf32 s, vf32 d)
{
    switch (op) {
    case OP(PLUS): return s + d;
    case OP(PLUS_CLAMPED):
    case OP(PLUS_CLAMPED_ALPHA):
    case OP(PLUS_DARKER): return vmin(s + d, ONES);
    case OP(MINUS): return d - s;
    case OP(MINUS_CLAMPED): return vmax(d - s, ZEROS);
    case OP(INVERT_OVG): return s + d - s * d;
    default: return d;
    }
}

static vf32 combined_channel(VkBlendOp op, const Color *source, const Color *destination, uint32_t c,
                             vf32 alpha)
{
    vf32 s = source->rgb[c], d = destination->rgb[c], s_alpha = source->alpha, d_alpha = destination->alpha;
    switch (op) {
    case OP(PLUS): return s + d;
    case OP(PLUS_CLAMPED): return vmin(s + d, ONES);
    case OP(PLUS_CLAMPED_ALPHA): return vmin(s + d, alpha);
    case OP(PLUS_DARKER): return vmax(alpha - ((s_alpha - s) + (d_alpha - d)), ZEROS);
    case OP(MINUS): return d - s;
    case OP(MINUS_CLAMPED): return vmax(d - s, ZEROS);
    case OP(CONTRAST): return d_alpha / 2 + 2 * (d - d_alpha / 2) * (s - s_alpha / 2);
    case OP(INVERT_OVG): return s_alpha * (1 - d) + (1 - s_alpha) * d;
    default: return op == OP(RED) + c ? s : d; /* then green and blue */
    }
}

static Color blend_premultiplied(VkBlendOp op, Color s, Color d)
{
    Color result = {.alpha = combined_alpha(op, s.alpha, d.alpha)};
    for (uint32_t c = 0; c < 3; c++)
        result.rgb[c] = combined_channel(op, &s, &d, c, result.alpha);
    return result;
}

/* ---- A run ---- */

static Color blend_vector(VkBlendOp op, const AdvancedBlend *state, Color s, Color d, float slack)
{
    Color result = op >= OP(PLUS)
                       ? blend_premultiplied(op, state->straight_source ? premultiplied(s) : s,
                                             state->straight_destination ? premultiplied(d) : d)
                       : blend_parts(op, state->overlap, state->straight_source ? s : straightened(s),
                                     state->straight_destination ? d : straightened(d), slack);
    return state->straight_destination ? straightened(result) : result;
}

static Color load_color(const Format *format, const Lanes channels[4], uint32_t lane)
{
    Color color = {.alpha = limited(format, vload_f(&channels[3].f[lane]))};
    for (uint32_t c = 0; c < 3; c++)
        color.rgb[c] = limited(format, vload_f(&channels[c].f[lane]));
    return color;
}

void blend_advanced(Tile *tile, const ColorPlan *color)
{
    Run *run = &tile->run;
    const Format *format = color->format;
    float slack = format->numeric == NUMERIC_UNORM ? 0.5F / (float)(1U << format->channels[0].bits) : 0;
    for (uint32_t batch = 0; batch < run->batch_count; batch++) {
        for_each_part (lane) {
            Color result =
                blend_vector(color->advanced_op, color->advanced,
                             load_color(color->format, tile->slots->outputs[color->location][batch], lane),
                             load_color(color->format, run->colors[batch], lane), slack);
            for (uint32_t c = 0; c < 4; c++) {
                vf32 value = c < 3 ? result.rgb[c] : result.alpha;
                vstore(&run->colors[batch][c].f[lane],
                       color->advanced->clamps ? vclamp(value, ZEROS, ONES) : value);
            }
        }
    }
}
