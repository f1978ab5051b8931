/* The loop that samples and gathers from any texture with any sampler. */
#include "filter.h"
#include "texel.h"

typedef struct {
    vf32 c[4];
} Color;

/* One vector of a call. */
typedef struct {
    const Texture *texture;
    const Sampler *sampler;
    const ImageArguments *arguments;
    uint32_t flags, lane;
    vmask live;
    int axes;           /* along which it filters */
    bool seamless;      /* it is a cube whose edges lead to other faces */
    bool whole_numbers; /* see whole_number_scale */
    vf32 coordinates[3];
    Face face;
    vi32 layer; /* of a cube, its first face */
} Lookup;

/* Where it falls in one level. */
typedef struct {
    Span spans[3];
    vi32 size, slices, offset, row_pitch, slice_pitch;
} Footprint;

static void begin_lookup(Lookup *lookup, const Texture *texture, const Sampler *sampler,
                         const ImageArguments *arguments, uint32_t flags, uint32_t mask, uint32_t lane)
{
    bool cube = (flags & IMAGE_DIM_MASK) == IMAGE_DIM_CUBE;
    int count = coordinate_count(flags);
    /* Field by field: an initialiser would clear all of it first, which costs as much as a sample. */
    lookup->texture = texture;
    lookup->sampler = sampler;
    lookup->arguments = arguments;
    lookup->flags = flags;
    lookup->lane = lane;
    lookup->live = vmask_from_bits(mask >> lane);
    lookup->axes = cube ? 2 : count;
    lookup->seamless = cube && sampler->seamless;
    lookup->whole_numbers = false;
    lookup->layer = vsplat_i(0);
    for (int i = 0; i < 3; i++)
        lookup->coordinates[i] = vload_f(&arguments->coordinates[i].f[lane]);
    if (flags & IMAGE_ARRAYED) {
        uint32_t layers = cube ? MAX(texture->slices[0] / 6, 1) : texture->slices[0];
        lookup->layer = choose_layer(vload_f(&arguments->coordinates[count].f[lane]), vsplat_i(layers));
    }
    if (cube) {
        vf32 local[3];
        lookup->layer *= 6;
        lookup->face = face_of(lookup->coordinates);
        onto_face(lookup->face, lookup->coordinates, local);
        for (int i = 0; i < 2; i++)
            lookup->coordinates[i] = vclamp(local[i] / local[2] * 0.5F + 0.5F, vsplat_f(0), vsplat_f(1));
    }
}

static void find_footprint(const Lookup *lookup, vi32 level, vmask linear, Footprint *footprint)
{
    const Texture *texture = lookup->texture;
    const uint32_t *const sides[3] = {texture->widths, texture->heights, texture->slices};
    footprint->size = vlookup16(texture->widths, level);
    footprint->slices = vlookup16(texture->slices, level);
    footprint->offset = vlookup16(texture->offsets, level);
    footprint->row_pitch = vlookup16(texture->row_pitches, level);
    footprint->slice_pitch = vlookup16(texture->slice_pitches, level);
    for (int axis = 0; axis < 3; axis++) {
        Span *span = &footprint->spans[axis];
        if (axis >= lookup->axes) {
            span->texels[0] = span->texels[1] = vsplat_i(0);
            span->beyond[0] = span->beyond[1] = vmask_none();
            continue;
        }
        /* A seamless cube has other faces for its border. */
        VkSamplerAddressMode mode =
            lookup->seamless ? VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER : lookup->sampler->address[axis];
        vi32 size = vlookup16(sides[axis], level);
        vf32 scaled = scale_coordinate(lookup->sampler, first_period(mode, lookup->coordinates[axis]), size);
        scaled = bound_coordinate(mode, scaled);
        vi32 position = vselect(linear, linear_position(scaled), nearest_position(scaled));
        *span = wrap(mode, position, size, lookup->flags,
                     texel_offset(lookup->arguments, lookup->flags, axis, lookup->lane));
        if (lookup->seamless)
            span->beyond[0] &= linear;
    }
}

/* Moves texels that lie just beyond an edge, on the side `steps` says, to the face that they touch. In units
 * of half a texel from the cube's centre, they are the furthest out along a new axis. */
static void cross_edge(const Footprint *footprint, const vi32 steps[2], vi32 texels[2], Face *face)
{
    vi32 size = footprint->size;
    vf32 local[3] = {[2] = vto_float(size)}, direction[3];
    for (int i = 0; i < 2; i++)
        local[i] = vto_float(2 * (texels[i] + steps[i]) + 1 - size);
    off_face(*face, local, direction);
    *face = face_of(direction);
    onto_face(*face, direction, local);
    for (int i = 0; i < 2; i++)
        texels[i] = vclamp((vtruncate_to_int(local[i]) + size - 1) >> 1, vsplat_i(0), size - 1);
}

/* The border colour as a texel of this format could hold it. */
static uint32_t border_channel(const Format *format, const VkClearColorValue *border, int c)
{
    uint32_t bits = format->channels[c].bits;
    if (!bits)
        return c == 3 ? format_one(format) : 0;
    int32_t half = (int32_t)(low_bits(bits) / 2);
    switch (format->numeric) {
    case NUMERIC_UINT: return MIN(border->uint32[c], low_bits(bits));
    case NUMERIC_SINT: return CLAMP(border->int32[c], ~half, half);
    case NUMERIC_UNORM:
    case NUMERIC_SRGB: return float_bits(CLAMP(border->float32[c], 0.0F, 1.0F));
    case NUMERIC_SNORM: return float_bits(CLAMP(border->float32[c], -1.0F, 1.0F));
    case NUMERIC_UFLOAT: return float_bits(MAX(border->float32[c], 0.0F));
    default: return border->uint32[c];
    }
}

/* Bit i of `corner` chooses the texel along axis i. */
static void read_corner(const Lookup *lookup, const Footprint *footprint, uint32_t corner, Color *color)
{
    const Texture *texture = lookup->texture;
    const Format *format = texture->texel_format;
    vi32 texels[3];
    vmask beyond = vmask_none();
    for (int axis = 0; axis < 3; axis++) {
        texels[axis] = footprint->spans[axis].texels[corner >> axis & 1];
        beyond |= footprint->spans[axis].beyond[corner >> axis & 1];
    }
    vi32 slice = lookup->axes == 3 ? texels[2] : lookup->layer;
    if ((lookup->flags & IMAGE_DIM_MASK) == IMAGE_DIM_CUBE) {
        Face face = lookup->face;
        if (lookup->seamless && vmask_bits(beyond) && texture->widths[0] == texture->heights[0]) {
            vi32 steps[2];
            for (int axis = 0; axis < 2; axis++) {
                uint32_t side = corner >> axis & 1;
                steps[axis] =
                    vselect(footprint->spans[axis].beyond[side], vsplat_i(side ? 1 : -1), vsplat_i(0));
            }
            cross_edge(footprint, steps, texels, &face);
        }
        slice += face_index(face);
    }
    vu32 offset =
        (vu32)footprint->offset + (vu32)vmin_i(slice, footprint->slices - 1) * (vu32)footprint->slice_pitch;
    fetch_texels(texture, (vi32)offset, footprint->row_pitch, texels[0], texels[1], lookup->live, color->c);

    if (!lookup->seamless && vmask_bits(beyond))
        for (int c = 0; c < 4; c++)
            color->c[c] = vselect(beyond, (vf32)vsplat_u(border_channel(format, &lookup->sampler->border, c)),
                                  color->c[c]);
    if (lookup->flags & IMAGE_HAS_REFERENCE)
        compare_depths(lookup->sampler->compare, depth_reference(format, lookup->arguments, lookup->lane),
                       color->c, 1);
    if (lookup->whole_numbers)
        for (int c = 0; c < 4; c++)
            color->c[c] = vto_float(vround_to_int(color->c[c] * whole_number_scale(format, c)));
}

/* Only three texels meet at the corner of a cube, and their mean stands in for the fourth. */
static void mend_cube_corners(const Footprint *footprint, Color colors[4])
{
    for (uint32_t corner = 0; corner < 4; corner++) {
        vmask missing = footprint->spans[0].beyond[corner & 1] & footprint->spans[1].beyond[corner >> 1];
        for (int c = 0; c < 4 && vmask_bits(missing); c++) {
            vf32 own = colors[corner ^ 3].c[c];
            vf32 mean =
                own + ((colors[corner ^ 1].c[c] - own) + (colors[corner ^ 2].c[c] - own)) * (1.0F / 3);
            colors[corner].c[c] = vselect(missing, mean, colors[corner].c[c]);
        }
    }
}

static void blend(VkSamplerReductionMode reduction, Color *first, const Color *second, vi32 weight)
{
    for (int c = 0; c < 4; c++) {
        vf32 a = first->c[c], b = second->c[c];
        if (reduction == VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE)
            first->c[c] = lerp(a, b, weight);
        else
            first->c[c] =
                vselect(vnonzero(weight),
                        reduction == VK_SAMPLER_REDUCTION_MODE_MIN ? vmin_f(a, b) : vmax_f(a, b), a);
    }
}

static void sample_level(const Lookup *lookup, vi32 level, vmask linear, Color *result)
{
    Footprint footprint;
    find_footprint(lookup, level, linear, &footprint);
    if (!vmask_bits(linear & lookup->live)) {
        read_corner(lookup, &footprint, 0, result);
        return;
    }
    Color colors[8];
    uint32_t count = 1U << lookup->axes;
    for (uint32_t corner = 0; corner < count; corner++)
        read_corner(lookup, &footprint, corner, &colors[corner]);
    if (lookup->seamless)
        mend_cube_corners(&footprint, colors);
    for (int axis = 0; axis < lookup->axes; axis++)
        for (uint32_t corner = 0; corner < count; corner += 2U << axis)
            blend(lookup->sampler->reduction, &colors[corner], &colors[corner + (1U << axis)],
                  footprint.spans[axis].weight);
    *result = colors[0];
}

static void sample_batch(const Texture *texture, const Sampler *sampler, ImageArguments *arguments,
                         uint32_t flags, uint32_t mask)
{
    const Format *format = texture->texel_format;
    bool filters = !format_is_integer(format);
    vmask magnify = filters && sampler->linear_magnify ? vmask_all() : vmask_none();
    vmask minify = filters && sampler->linear_minify ? vmask_all() : vmask_none();
    for_each_part (lane) {
        if (!part_of(mask, lane))
            continue;
        Lookup lookup;
        begin_lookup(&lookup, texture, sampler, arguments, flags, mask, lane);
        lookup.whole_numbers =
            sampler->bilinear && whole_number_scale(format, 0) && !(flags & IMAGE_HAS_REFERENCE);
        vf32 lod = vsplat_f(0);
        if (!only_first_level(texture, sampler) || sampler->linear_magnify != sampler->linear_minify)
            lod = clamp_lod(sampler, arguments, flags, lane,
                            biased_lod(texture, sampler, arguments, flags, lane));
        vmask minified = vless(vsplat_f(0), lod), linear = (minified & minify) | (~minified & magnify);
        vi32 level = choose_level(texture, sampler, lod), weight = level & (FILTER_ONE - 1);

        Color color, next;
        sample_level(&lookup, level >> FILTER_BITS, linear, &color);
        if (filters && vmask_bits(vnonzero(weight) & lookup.live)) {
            sample_level(&lookup, (level >> FILTER_BITS) + 1, linear, &next);
            blend(sampler->reduction, &color, &next, weight);
        }
        for (int c = 0; c < 4 && lookup.whole_numbers; c++)
            color.c[c] *= 1 / whole_number_scale(format, c);
        store_color(arguments, lane, color.c);
    }
}

void sample_general(const Texture *texture, const Sampler *sampler, ImageArguments *arguments, uint32_t flags,
                    uint32_t mask, uint32_t count)
{
    for (uint32_t batch = 0; batch < count; batch++)
        sample_batch(texture, sampler, &arguments[batch], flags, mask);
}

void image_gather(const Descriptor *image, const Descriptor *sampler, ImageArguments *arguments,
                  uint32_t flags, uint32_t mask)
{
    const Texture *texture = image->texture;
    if (!texture || !sampler->sampler || texture->ycbcr) {
        clear_result(arguments);
        return;
    }
    uint32_t channel = texture->swizzle[flags >> IMAGE_GATHER_COMPONENT_SHIFT & 3];
    vf32 constant = (vf32)vsplat_u(channel == SWIZZLE_ONE ? format_one(texture->texel_format) : 0);
    for_each_part (lane) {
        if (!part_of(mask, lane))
            continue;
        Lookup lookup;
        Footprint footprint;
        Color colors[4];
        begin_lookup(&lookup, texture, sampler->sampler, arguments, flags, mask, lane);
        find_footprint(&lookup, vsplat_i(0), vmask_all(), &footprint);
        for (uint32_t corner = 0; corner < 4; corner++)
            read_corner(&lookup, &footprint, corner, &colors[corner]);
        if (lookup.seamless && !format_is_integer(texture->texel_format))
            mend_cube_corners(&footprint, colors);
        static const uint8_t order[4] = {2, 3, 1, 0};
        for (int i = 0; i < 4; i++)
            vstore(&arguments->data[i].f[lane], channel < 4 ? colors[order[i]].c[channel] : constant);
    }
}
