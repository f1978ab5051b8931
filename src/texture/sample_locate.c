/* From coordinates to the offsets of texels, and their weights. */
#include "footprint.h"

typedef enum { SHAPE_LINE, SHAPE_FLAT, SHAPE_CUBE, SHAPE_VOLUME } Shape;

/* One vector's samples, before a level is chosen. */
typedef struct {
    vf32 coordinates[3]; /* in their first period; of a cube, on its face */
    vi32 layer;          /* of a cube, its first face */
    Face face;
    vmask is_linear;
    const ImageArguments *arguments;
    uint32_t lane;
} Lookup;

/* Along which it filters. */
ALWAYS_INLINE int axis_count(Shape shape)
{
    return shape == SHAPE_LINE ? 1 : shape == SHAPE_VOLUME ? 3 : 2;
}

/* A seamless cube has other faces for its border. */
ALWAYS_INLINE VkSamplerAddressMode address_mode(const Request *request, Shape shape, int axis)
{
    return shape == SHAPE_CUBE && request->sampler->seamless ? VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER
                                                             : request->sampler->address[axis];
}

ALWAYS_INLINE const uint32_t *sides_along(const Texture *texture, int axis)
{
    return axis == 0 ? texture->widths : axis == 1 ? texture->heights : texture->slices;
}

/* `levels` is NULL for the first level in every lane. */
ALWAYS_INLINE vi32 entry(const uint32_t *table, const vi32 *levels)
{
    return levels ? vlookup16(table, *levels) : vsplat_i((int32_t)table[0]);
}

ALWAYS_INLINE void begin_lookup(Lookup *lookup, const Request *request, Shape shape)
{
    const Lanes *coordinates = lookup->arguments->coordinates;
    int count = shape == SHAPE_CUBE ? 3 : axis_count(shape);
    UNROLLED
    for (int i = 0; i < count; i++)
        lookup->coordinates[i] = vload_f(&coordinates[i].f[lookup->lane]);
    lookup->layer = vsplat_i(0);
    if (UNLIKELY(request->flags & IMAGE_ARRAYED)) {
        uint32_t slices = request->texture->slices[0],
                 layers = shape == SHAPE_CUBE ? MAX(slices / 6, 1) : slices;
        lookup->layer = choose_layer(vload_f(&coordinates[count].f[lookup->lane]), vsplat_i((int32_t)layers));
    }
    if (shape == SHAPE_CUBE) {
        vf32 local[3];
        lookup->layer *= 6;
        lookup->face = face_of(lookup->coordinates);
        onto_face(lookup->face, lookup->coordinates, local);
        for (int i = 0; i < 2; i++)
            lookup->coordinates[i] = vclamp(local[i] / local[2] * 0.5F + 0.5F, vsplat_f(0), vsplat_f(1));
    }
    UNROLLED
    for (int axis = 0; axis < axis_count(shape); axis++)
        lookup->coordinates[axis] =
            first_period(address_mode(request, shape, axis), lookup->coordinates[axis]);
}

ALWAYS_INLINE vi32 position_of(const Request *request, const Lookup *lookup, vf32 scaled)
{
    if (UNLIKELY(request->mixes_filters))
        return vselect(lookup->is_linear, linear_position(scaled), nearest_position(scaled));
    return request->is_nearest ? nearest_position(scaled) : linear_position(scaled);
}

/* The slice is kept within the level, since the view may not be of the shape that the shader says. */
ALWAYS_INLINE vu32 slice_start(const Texture *texture, const vi32 *levels, vi32 slice)
{
    return (vu32)entry(texture->offsets, levels) + (vu32)vmin_i(slice, entry(texture->slices, levels) - 1) *
                                                       (vu32)entry(texture->slice_pitches, levels);
}

/* ---- Anywhere: with address modes, borders, the edges of cubes, and blocks ---- */

/* Moves texels that lie just beyond an edge to the face that they touch. In units of half a texel from the
 * cube's centre, they are the furthest out along a new axis. */
static void cross_edge(const Span spans[2], uint32_t corner, vi32 size, vi32 texels[2], Face *face)
{
    vf32 local[3] = {[2] = vto_float(size)}, direction[3];
    for (int axis = 0; axis < 2; axis++) {
        uint32_t side = corner >> axis & 1;
        vi32 step = vselect(spans[axis].beyond[side], vsplat_i(side ? 1 : -1), vsplat_i(0));
        local[axis] = vto_float(2 * (texels[axis] + step) + 1 - size);
    }
    off_face(*face, local, direction);
    *face = face_of(direction);
    onto_face(*face, direction, local);
    for (int i = 0; i < 2; i++)
        texels[i] = vclamp((vtruncate_to_int(local[i]) + size - 1) >> 1, vsplat_i(0), size - 1);
}

ALWAYS_INLINE void find_spans(const Request *request, Shape shape, const Lookup *lookup, vi32 levels,
                              Span spans[3])
{
    spans[1] = spans[2] = (Span){{vsplat_i(0), vsplat_i(0)}, vsplat_i(0), {vmask_none(), vmask_none()}};
    UNROLLED
    for (int axis = 0; axis < axis_count(shape); axis++) {
        VkSamplerAddressMode mode = address_mode(request, shape, axis);
        vi32 size = entry(sides_along(request->texture, axis), &levels);
        vf32 scaled =
            bound_coordinate(mode, scale_coordinate(request->sampler, lookup->coordinates[axis], size));
        spans[axis] = wrap(mode, position_of(request, lookup, scaled), size, request->flags,
                           texel_offset(lookup->arguments, request->flags, axis, lookup->lane));
        /* The far edge of a face is nearest to its own last texel. */
        if (shape == SHAPE_CUBE && request->sampler->seamless)
            spans[axis].beyond[0] &= lookup->is_linear;
    }
}

/* Returns the offsets. */
ALWAYS_INLINE vu32 locate_corner(const Request *request, Shape shape, const Lookup *lookup, vi32 levels,
                                 const Span spans[3], vi32 slice, uint32_t corner, Square *square)
{
    const Texture *texture = request->texture;
    const Format *format = texture->format;
    vi32 texels[2] = {spans[0].texels[corner & 1], spans[1].texels[corner >> 1]};
    vmask beside = spans[0].beyond[corner & 1], beneath = spans[1].beyond[corner >> 1];
    bool seamless = shape == SHAPE_CUBE && request->sampler->seamless;
    square->gaps[corner] = seamless ? beside & beneath : beside | beneath;
    if (shape == SHAPE_CUBE) {
        Face face = lookup->face;
        if (seamless && vmask_bits(beside | beneath) && texture->widths[0] == texture->heights[0])
            cross_edge(spans, corner, entry(texture->widths, &levels), texels, &face);
        slice += face_index(face);
    }
    if (format->block_width > 1)
        square->within_blocks |= find_blocks(format, &texels[0], &texels[1]) << 8 * corner;
    return slice_start(texture, &levels, slice) + (vu32)texels[0] * format->bytes +
           (vu32)texels[1] * (vu32)entry(texture->row_pitches, &levels);
}

ALWAYS_INLINE void locate_anywhere(const Request *request, Shape shape, const Lookup *lookup, vi32 levels,
                                   Square squares[2], vi32 *slice_weight)
{
    const Format *format = request->texture->format;
    Span spans[3];
    find_spans(request, shape, lookup, levels, spans);
    *slice_weight = spans[2].weight;
    for (int slice = 0; slice < (shape == SHAPE_VOLUME ? 2 : 1); slice++) {
        Square *square = &squares[slice];
        square->within_blocks = vsplat_u(0);
        vu32 offsets[CORNERS];
        vmask gaps = vmask_none();
        UNROLLED
        for (uint32_t corner = 0; corner < CORNERS; corner++) {
            offsets[corner] =
                locate_corner(request, shape, lookup, levels, spans,
                              shape == SHAPE_VOLUME ? spans[2].texels[slice] : lookup->layer, corner, square);
            vstore(square->offsets[corner].at, offsets[corner]);
            square->gaps[corner] |= spans[2].beyond[slice];
            gaps |= square->gaps[corner];
        }
        vu32 strays = (offsets[1] - offsets[0] - format->bytes) | (offsets[3] - offsets[2] - format->bytes);
        bool is_apart = vmask_bits(vnonzero((vi32)strays)) || request->flags & IMAGE_GENERAL;
        square->arrangement = format->block_width > 1 ? IN_BLOCKS : is_apart ? APART : SIDE_BY_SIDE;
        square->has_gaps = vmask_bits(gaps) & request->mask >> lookup->lane;
        square->weights[0] = spans[0].weight;
        square->weights[1] = spans[1].weight;
    }
}

/* ---- Away from the edges, where all address modes are alike ---- */

/* False if the texels do not fit in one. */
ALWAYS_INLINE bool locate_window(const Texture *texture, const vi32 texels[2], Square *square)
{
    uint32_t x = (uint32_t)texels[0][0], y = (uint32_t)texels[1][0];
    vu32 across = (vu32)texels[0] - x, down = (vu32)texels[1] - y;
    vmask fits = vless(across, vsplat_u(WINDOW_WIDTH - 1)) & vless(down, vsplat_u(WINDOW_HEIGHT - 1));
    if (vmask_bits(fits) != SIMD_ALL || y + WINDOW_HEIGHT > texture->heights[0])
        return false;
    size_t pitch = texture->row_pitches[0];
    const uint8_t *window = texture->memory + y * pitch + (size_t)x * WINDOW_TEXEL_BYTES;
    square->arrangement = IN_WINDOW;
    square->window = window;
    vstore(square->offsets[0].at, across + WINDOW_WIDTH * down);
    UNROLLED
    for (size_t row = 0; row < WINDOW_HEIGHT; row++)
        __builtin_prefetch(window + row * pitch + sizeof(Lanes) - 1);
    return true;
}

ALWAYS_INLINE void locate_rows(const Request *request, vu32 offsets, vu32 pitch, Square *square)
{
    square->arrangement = SIDE_BY_SIDE;
    UNROLLED
    for (uint32_t corner = 0; corner < CORNERS; corner += 2) {
        if (corner && request->is_nearest)
            break;
        vspill(&square->offsets[corner], corner ? offsets + pitch : offsets);
        __builtin_prefetch(request->texture->memory + square->offsets[corner].at[0]);
        __builtin_prefetch(request->texture->memory + square->offsets[corner].at[SIMD_WIDTH - 1]);
    }
}

/* False if any lane is at an edge. */
ALWAYS_INLINE bool locate_inside(const Request *request, Shape shape, uint32_t bytes, const Lookup *lookup,
                                 const vi32 *levels, Square squares[2], vi32 *slice_weight)
{
    const Texture *texture = request->texture;
    vi32 texels[3], weights[3];
    vmask inside = vmask_all();
    UNROLLED
    for (int axis = 0; axis < axis_count(shape); axis++) {
        vi32 size = entry(sides_along(texture, axis), levels);
        vi32 position =
            position_of(request, lookup, scale_coordinate(request->sampler, lookup->coordinates[axis], size));
        texels[axis] = position >> FILTER_BITS;
        weights[axis] = position & (FILTER_ONE - 1);
        if (UNLIKELY(request->flags & IMAGE_HAS_OFFSET))
            texels[axis] += texel_offset(lookup->arguments, request->flags, axis, lookup->lane);
        inside &= vless((vu32)texels[axis], (vu32)size - !request->is_nearest);
    }
    if (UNLIKELY(vmask_bits(inside) != SIMD_ALL))
        return false;

    int slices = shape == SHAPE_VOLUME ? 2 : 1;
    for (int slice = 0; slice < slices; slice++) {
        squares[slice].has_gaps = false;
        squares[slice].weights[0] = weights[0];
        squares[slice].weights[1] = weights[1];
    }
    bool is_picture = shape == SHAPE_FLAT && LIKELY(!(request->flags & IMAGE_ARRAYED));
    if (HAS_WINDOWS && is_picture && !levels && bytes == WINDOW_TEXEL_BYTES &&
        locate_window(texture, texels, squares))
        return true;
    vu32 pitch = (vu32)entry(texture->row_pitches, levels),
         offsets = (vu32)texels[0] * bytes + (vu32)texels[1] * pitch;
    vi32 first_slice = shape == SHAPE_VOLUME ? texels[2]
                       : shape == SHAPE_CUBE ? lookup->layer + face_index(lookup->face)
                                             : lookup->layer;
    for (int slice = 0; slice < slices; slice++)
        locate_rows(request,
                    offsets + (is_picture ? (vu32)entry(texture->offsets, levels)
                                          : slice_start(texture, levels, first_slice + slice)),
                    pitch, &squares[slice]);
    if (shape == SHAPE_VOLUME)
        *slice_weight = weights[2];
    return true;
}

/* ---- Levels ---- */

ALWAYS_INLINE void choose_levels(const Request *request, uint32_t flags, BatchFootprint *footprints)
{
    const Sampler *sampler = request->sampler;
    bool filters = !format_is_integer(request->texture->texel_format);
    uint32_t blending_lanes = filters ? request->mask : 0;
    for_each_vector (batch, lane, request) {
        const ImageArguments *arguments = &request->arguments[batch];
        Footprint *footprint = &footprints[batch][lane / SIMD_WIDTH];
        vf32 lod = clamp_lod(sampler, arguments, flags, lane,
                             biased_lod(request->texture, sampler, arguments, flags, lane));
        vi32 level = footprint->level = choose_level(request->texture, sampler, lod);
        footprint->level_count =
            vmask_bits(vnonzero(level & (FILTER_ONE - 1))) & blending_lanes >> lane ? 2 : 1;
        footprint->is_minified = vless(vsplat_f(0), lod);
    }
}

/* ---- The loops over a request's vectors ---- */

ALWAYS_INLINE Lookup lookup_of(const Request *request, Shape shape, uint32_t batch, uint32_t lane,
                               const Footprint *footprint)
{
    Lookup lookup = {.arguments = &request->arguments[batch], .lane = lane};
    lookup.is_linear = !request->mixes_filters           ? (request->is_nearest ? vmask_none() : vmask_all())
                       : request->sampler->linear_minify ? footprint->is_minified
                                                         : (vmask)~footprint->is_minified;
    begin_lookup(&lookup, request, shape);
    return lookup;
}

/* Returns whether every vector was inside. */
ALWAYS_INLINE bool locate_all_inside(const Request *request, Shape shape, BatchFootprint *footprints)
{
    uint32_t bytes = request->texture->format->bytes;
    bool all_inside = true;
    for_each_vector (batch, lane, request) {
        Footprint *footprint = &footprints[batch][lane / SIMD_WIDTH];
        Lookup lookup = lookup_of(request, shape, batch, lane, footprint);
        vi32 first = request->has_levels ? footprint->level >> FILTER_BITS : vsplat_i(0), second = first + 1;
        bool is_inside = locate_inside(request, shape, bytes, &lookup, request->has_levels ? &first : NULL,
                                       footprint->squares[0], &footprint->slice_weights[0]);
        if (is_inside && level_count(request, footprint) > 1)
            is_inside = locate_inside(request, shape, bytes, &lookup, &second, footprint->squares[1],
                                      &footprint->slice_weights[1]);
        footprint->is_inside = is_inside;
        all_inside &= is_inside;
    }
    return all_inside;
}

ALWAYS_INLINE void locate_rest(const Request *request, Shape shape, bool none_is_done,
                               BatchFootprint *footprints)
{
    for_each_vector (batch, lane, request) {
        Footprint *footprint = &footprints[batch][lane / SIMD_WIDTH];
        footprint->is_inside = !none_is_done && footprint->is_inside;
        if (footprint->is_inside)
            continue;
        Lookup lookup = lookup_of(request, shape, batch, lane, footprint);
        vi32 levels = request->has_levels ? footprint->level >> FILTER_BITS : vsplat_i(0);
        for (uint32_t i = 0; i < level_count(request, footprint); i++, levels += 1)
            locate_anywhere(request, shape, &lookup, levels, footprint->squares[i],
                            &footprint->slice_weights[i]);
    }
}

ALWAYS_INLINE void locate_shape(const Request *request, Shape shape, BatchFootprint *footprints)
{
    if (request->has_levels)
        choose_levels(
            request, shape == SHAPE_FLAT ? (request->flags & ~IMAGE_DIM_MASK) | IMAGE_DIM_2D : request->flags,
            footprints);
    bool has_shortcut = shape != SHAPE_LINE && request->texture->format->block_width == 1 &&
                        !(request->flags & IMAGE_GENERAL);
    if (!has_shortcut || !locate_all_inside(request, shape, footprints))
        locate_rest(request, shape, !has_shortcut, footprints);
}

/* The commonest requests get loops in which most is constant. */
ALWAYS_INLINE bool locate_picture(Request request, bool has_levels, bool is_nearest,
                                  BatchFootprint *footprints)
{
    request.flags = (request.flags & ~(IMAGE_DIM_MASK | IMAGE_ARRAYED | IMAGE_HAS_OFFSET)) | IMAGE_DIM_2D;
    request.has_levels = has_levels;
    request.is_nearest = is_nearest;
    request.mixes_filters = false;
    if (has_levels)
        choose_levels(&request, request.flags, footprints);
    return locate_all_inside(&request, SHAPE_FLAT, footprints);
}

/* `restrict` lets what is read of the texture and the sampler stay in registers. */
__attribute__((noinline)) static bool locate_pictures(const Request *original,
                                                      const Texture *restrict texture,
                                                      const Sampler *restrict sampler,
                                                      BatchFootprint *restrict footprints)
{
    Request request = *original;
    request.texture = texture;
    request.sampler = sampler;
    return request.has_levels   ? locate_picture(request, true, false, footprints)
           : request.is_nearest ? locate_picture(request, false, true, footprints)
                                : locate_picture(request, false, false, footprints);
}

__attribute__((noinline)) static void locate_rest_of_pictures(const Request *request,
                                                              BatchFootprint *footprints)
{
    locate_rest(request, SHAPE_FLAT, false, footprints);
}

__attribute__((noinline)) static void locate_any(const Request *request, BatchFootprint *footprints)
{
    switch (request->flags & IMAGE_DIM_MASK) {
    case IMAGE_DIM_1D: locate_shape(request, SHAPE_LINE, footprints); break;
    case IMAGE_DIM_2D: locate_shape(request, SHAPE_FLAT, footprints); break;
    case IMAGE_DIM_CUBE: locate_shape(request, SHAPE_CUBE, footprints); break;
    default: locate_shape(request, SHAPE_VOLUME, footprints); break;
    }
}

void locate_texels(const Request *request, BatchFootprint *footprints)
{
    /* All that locate_picture takes as constant. */
    bool is_picture = (request->flags &
                       (IMAGE_DIM_MASK | IMAGE_ARRAYED | IMAGE_HAS_OFFSET | IMAGE_GENERAL)) == IMAGE_DIM_2D &&
                      request->texture->format->block_width == 1;
    if (!is_picture || request->mixes_filters || (request->has_levels && request->is_nearest))
        locate_any(request, footprints);
    else if (!locate_pictures(request, request->texture, request->sampler, footprints))
        locate_rest_of_pictures(request, footprints);
}
