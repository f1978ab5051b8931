#include "setup.h"

enum {
    /* Below this extent in subpixels, a triangle's area and edge functions fit in 32 bits. */
    SMALL_EXTENT = 1 << 14,
    /* Farther than this from an edge, the whole tile is on one side of it. See GUARD_LOW. */
    EDGE_LIMIT = 1000000000,
};

typedef struct {
    vi32 x, y; /* from the tile's corner */
    vf32 z, inverse_w;
} Corners;

/* Lanes beyond the last entry repeat it. */
ALWAYS_INLINE const BinEntry *entry_at(const Setup *setup, uint32_t lane)
{
    return &setup->entries[MIN(lane, setup->count - 1)];
}

ALWAYS_INLINE Corners load_corners(const Tile *tile, const Setup *setup, uint32_t lane, uint32_t corner)
{
    const uint8_t *vertices[SIMD_WIDTH];
    UNROLLED
    for (uint32_t i = 0; i < SIMD_WIDTH; i++)
        vertices[i] = (const uint8_t *)entry_vertex(entry_at(setup, lane + i), corner);
    vf32 fields[4];
    vload_transposed(vertices, 0, fields);
    return (Corners){(vi32)fields[0] - tile->left * SUBPIXELS, (vi32)fields[1] - tile->top * SUBPIXELS,
                     fields[2], fields[3]};
}

/* Returns the lanes whose extent is small. */
ALWAYS_INLINE vmask find_span(vi32 a, vi32 b, vi32 c, int32_t margin, int32_t low, int32_t high,
                              int32_t *first, int32_t *end)
{
    vi32 least = vmin(vmin(a, b), c), greatest = vmax(vmax(a, b), c);
    vstore(first, vmax((least + (margin - 1)) >> SUBPIXEL_BITS, vsplat_i(low)));
    vstore(end, vmin((greatest + (SUBPIXELS - margin)) >> SUBPIXEL_BITS, vsplat_i(high)));
    return vless(greatest - least, vsplat_i(SMALL_EXTENT));
}

/* Samples on an edge belong to the triangle if it is a top or a left one. Wraps for large triangles. */
ALWAYS_INLINE void find_edge(Setup *setup, uint32_t lane, uint32_t edge, const Corners *from,
                             const Corners *to)
{
    const Plan *plan = setup->command->plan;
    vi32 across = from->y - to->y, down = to->x - from->x;
    vmask is_top_or_left = vless(vsplat_i(0), 2 * across + vclamp(down, vsplat_i(0), vsplat_i(1)));
    vu32 at_corner = vselect(is_top_or_left, vsplat_u(0), vsplat_u(UINT32_MAX)) -
                     (vu32)across * (vu32)from->x - (vu32)down * (vu32)from->y;
    vstore(&setup->across[edge].i[lane], across);
    vstore(&setup->down[edge].i[lane], down);
    for (uint32_t sample = 0; sample < plan->samples; sample++) {
        SamplePosition position = plan->sample_positions[sample];
        vstore(&setup->at_corner[sample][edge].i[lane],
               (vi32)(at_corner + (vu32)across * position.x + (vu32)down * position.y) >> SUBPIXEL_BITS);
    }
}

/* How an edge function changes from a pixel's corner to the point of it that decides: the farthest inside, or
 * for an underestimate the farthest outside. */
static int64_t conservative_reach(const Plan *plan, int64_t across, int64_t down)
{
    int64_t subpixel = MAX(across, -across) + MAX(down, -down);
    if (!plan->overestimation) /* snapping may have moved the edge out by half a subpixel */
        return (MIN(across, 0) + MIN(down, 0)) * SUBPIXELS - subpixel / 2 - 1;
    return (MAX(across, 0) + MAX(down, 0)) * SUBPIXELS + subpixel * plan->overestimation;
}

/* The same in 64 bits, for one triangle; returns its area. */
static float find_edges_exactly(const Tile *tile, Setup *setup, uint32_t lane)
{
    const BinEntry *entry = entry_at(setup, lane);
    const Plan *plan = setup->command->plan;
    for (uint32_t edge = 0; edge < 3; edge++) {
        const Vertex *from = entry_vertex(entry, edge);
        int64_t across = setup->across[edge].i[lane], down = setup->down[edge].i[lane];
        bool is_top_or_left = 2 * across + (down > 0) > 0;
        bool by_pixels = entry->flags & (TRIANGLE_COVERS_PIXELS | TRIANGLE_SECOND_EDGE);
        int64_t at_corner =
            across * (tile->left * SUBPIXELS - from->x) + down * (tile->top * SUBPIXELS - from->y);
        for (uint32_t sample = 0; sample < plan->samples; sample++) {
            SamplePosition position = by_pixels ? PIXEL_CENTRE : plan->sample_positions[sample];
            int64_t reach = entry->flags & TRIANGLE_FIRST_EDGE << edge
                                ? conservative_reach(plan, across, down)
                                : across * position.x + down * position.y - !is_top_or_left;
            int64_t value = (at_corner + reach) >> SUBPIXEL_BITS;
            setup->at_corner[sample][edge].i[lane] = (int32_t)CLAMP(value, -EDGE_LIMIT, EDGE_LIMIT);
        }
    }
    return (float)signed_area(entry_vertex(entry, 0), entry_vertex(entry, 1), entry_vertex(entry, 2));
}

/* Returns the areas. */
ALWAYS_INLINE vf32 find_coverage(const Tile *tile, Setup *setup, uint32_t lane, const Corners *a,
                                 const Corners *b, const Corners *c)
{
    const Plan *plan = setup->command->plan;
    int32_t margin = plan->sample_margin;
    vmask is_small = find_span(a->x, b->x, c->x, margin, setup->box.left, setup->box.right,
                               &setup->left.i[lane], &setup->right.i[lane]) &
                     find_span(a->y, b->y, c->y, margin, setup->box.top, setup->box.bottom,
                               &setup->top.i[lane], &setup->bottom.i[lane]);
    find_edge(setup, lane, 0, a, b);
    find_edge(setup, lane, 1, b, c);
    find_edge(setup, lane, 2, c, a);
    vf32 area = vto_float(
        (vi32)((vu32)(b->x - a->x) * (vu32)(c->y - a->y) - (vu32)(c->x - a->x) * (vu32)(b->y - a->y)));

    bool may_cover_pixels = plan->state->rasterization.line_mode == VK_LINE_RASTERIZATION_MODE_BRESENHAM &&
                            !samples_pixel_centres(plan);
    /* 32 bits are enough for a small triangle that is tested at the usual sample positions. */
    uint32_t exact =
        (may_cover_pixels || is_conservative(plan) || !plan->optimise ? SIMD_ALL : ~vmask_bits(is_small)) &
        ((1U << MIN(setup->count - lane, (uint32_t)SIMD_WIDTH)) - 1);
    for_each_bit (i, exact)
        area = vselect(vmask_from_bits(1U << i), vsplat_f(find_edges_exactly(tile, setup, lane + i)), area);
    return area;
}

ALWAYS_INLINE void find_gradient(const vf32 second[3], const vf32 third[3], vf32 a, vf32 b, vf32 c,
                                 vf32 gradient[3])
{
    UNROLLED
    for (uint32_t i = 0; i < 3; i++)
        gradient[i] = second[i] * (b - a) + third[i] * (c - a);
    gradient[0] += a;
}

static vf32 find_biases(const Setup *setup, uint32_t lane)
{
    float biases[SIMD_WIDTH] = {0};
    for (uint32_t i = 0; i < SIMD_WIDTH && lane + i < setup->count; i++) {
        const BinEntry *entry = &setup->entries[lane + i];
        if (entry->flags & TRIANGLE_TAKES_BIAS)
            biases[i] = depth_bias(setup->command->plan, entry_vertex(entry, 0), entry_vertex(entry, 1),
                                   entry_vertex(entry, 2));
    }
    return vload_f(biases);
}

ALWAYS_INLINE void store_row(Triangle *triangles, size_t offset, vf32 a, vf32 b, vf32 c, vf32 d)
{
    uint8_t *to[SIMD_WIDTH];
    UNROLLED
    for (uint32_t i = 0; i < SIMD_WIDTH; i++)
        to[i] = (uint8_t *)&triangles[i];
    vstore_transposed(to, offset, (vf32[]){a, b, c, d});
}

static void set_up_vector(const Tile *tile, Setup *setup, uint32_t lane, Triangle *triangles)
{
    Corners a = load_corners(tile, setup, lane, 0), b = load_corners(tile, setup, lane, 1),
            c = load_corners(tile, setup, lane, 2);
    vf32 area = find_coverage(tile, setup, lane, &a, &b, &c), scale = SUBPIXELS / area;
    vstore(&setup->area.f[lane], area * (0.5F / SUBPIXELS / SUBPIXELS));

    /* Gradients start from the tile's pixel nearest the first vertex: close, yet the same under any scissor.
     */
    vi32 origin_x = vclamp(a.x >> SUBPIXEL_BITS, vsplat_i(0), vsplat_i(TILE_SIDE)),
         origin_y = vclamp(a.y >> SUBPIXEL_BITS, vsplat_i(0), vsplat_i(TILE_SIDE));
    vf32 x = vto_float(origin_x * SUBPIXELS - a.x) * (1.0F / SUBPIXELS),
         y = vto_float(origin_y * SUBPIXELS - a.y) * (1.0F / SUBPIXELS);
    vf32 second[3], third[3], depth[3], inverse_w[3];
    second[1] = vto_float(c.y - a.y) * scale;
    second[2] = vto_float(a.x - c.x) * scale;
    second[0] = second[1] * x + second[2] * y;
    third[1] = vto_float(a.y - b.y) * scale;
    third[2] = vto_float(b.x - a.x) * scale;
    third[0] = third[1] * x + third[2] * y;
    find_gradient(second, third, a.z, b.z, c.z, depth);
    vstore(&setup->bias.f[lane],
           setup->command->plan->state->rasterization.depth_bias ? find_biases(setup, lane) : vsplat_f(0));
    vstore(&setup->origin_x.i[lane], origin_x);
    vstore(&setup->origin_y.i[lane], origin_y);
    UNROLLED
    for (uint32_t i = 0; i < 3; i++)
        vstore(&setup->depth[i].f[lane], depth[i]);
    if (!triangles)
        return;

    find_gradient(second, third, a.inverse_w, b.inverse_w, c.inverse_w, inverse_w);
    triangles += lane;
    store_row(triangles, offsetof(Triangle, second), second[0] * b.inverse_w, second[1] * b.inverse_w,
              second[2] * b.inverse_w, vto_float(origin_x));
    store_row(triangles, offsetof(Triangle, third), third[0] * c.inverse_w, third[1] * c.inverse_w,
              third[2] * c.inverse_w, vto_float(origin_y));
    store_row(triangles, offsetof(Triangle, inverse_w), inverse_w[0], inverse_w[1], inverse_w[2],
              b.inverse_w);
    store_row(triangles, offsetof(Triangle, depth), depth[0], depth[1], depth[2], c.inverse_w);
}

void set_up_triangles(const Tile *tile, Setup *setup, Triangle *triangles)
{
    for (uint32_t lane = 0; lane < setup->count; lane += SIMD_WIDTH)
        set_up_vector(tile, setup, lane, triangles);
    for (uint32_t i = 0; triangles && i < setup->count; i++) {
        const BinEntry *entry = &setup->entries[i];
        UNROLLED
        for (uint32_t corner = 0; corner < 3; corner++)
            triangles[i].varyings[corner] = (const uint8_t *)(entry_vertex(entry, corner) + 1);
        triangles[i].entry = entry;
        triangles[i].bias = setup->bias.f[i];
        triangles[i].least_depth = setup->view->least_depth;
        triangles[i].greatest_depth = setup->view->greatest_depth;
        triangles[i].flags = entry->flags;
    }
}
