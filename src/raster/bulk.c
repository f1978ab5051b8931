/* Projects vertices and culls triangles a vector at a time. Only vertices of the survivors are stored. */
#include "front_end.h"
#include "primitive.h"

/* Why a vertex is outside. A triangle with all three outside for one reason is gone. */
enum {
    OUTSIDE_NEAR = 1,
    OUTSIDE_FAR = 2,
    OUTSIDE_GUARD = 4, /* but not for this one, which has no side */
    OUTSIDE_CLIP_SHIFT = 8,
    OUTSIDE_CULL_SHIFT = 16,
    NEEDS_CLIPPING = (1 << OUTSIDE_CULL_SHIFT) - 1,
};

/* What is to be done with a triangle that survives: bin it in this one tile, or one of these. */
enum { SPANS_TILES = -1, IS_CLIPPED = -2 };

/* Below this extent in subpixels, a triangle's area fits in 32 bits. */
enum { SMALL_EXTENT = 1 << 15 };

typedef struct {
    int32_t x, y;
    uint32_t outside, unused;
} Probe;

typedef struct {
    Lanes window[MAX_BATCHES][4]; /* the fields of Vertex */
    Probe probes[BATCH_VERTICES];
    uint8_t is_used[BATCH_VERTICES];
    uint16_t places[BATCH_VERTICES];                   /* of the used vertices, from the first mesh on */
    uint16_t mesh_places[BATCH_VERTICES / POOL_GRAIN]; /* in the pool, each draw has a mesh */
    struct {
        uint16_t first_index;
        bool is_clockwise;
        int32_t tile;
    } survivors[BATCH_INDICES / 3];
    uint32_t survivor_count;
} Bulk;

ALWAYS_INLINE vf32 output(const FrontEnd *front, uint32_t slot, uint32_t first)
{
    return vload_f(&slot_lanes(front->slots->outputs, slot, first / LANES)->f[first % LANES]);
}

ALWAYS_INLINE vu32 flag_unless(vmask holds, uint32_t flag)
{
    return vselect(holds, vsplat_u(0), vsplat_u(flag));
}

static void project_vertices(const FrontEnd *front, Bulk *bulk, uint32_t count)
{
    const Plan *plan = front->plan;
    const RasterizationState *state = &plan->state->rasterization;
    const View *view = front->command->views;
    for (uint32_t first = 0; first < count; first += SIMD_WIDTH) {
        vf32 w = output(front, SLOT_POSITION + 3, first), z = output(front, SLOT_POSITION + 2, first),
             inverse_w = 1 / w;
        vf32 x = output(front, SLOT_POSITION, first) * inverse_w * view->scale[0] + view->offset[0];
        vf32 y = output(front, SLOT_POSITION + 1, first) * inverse_w * view->scale[1] + view->offset[1];
        /* A pixel short of the guard band, which clip.c tests with other rounding. */
        vf32 low = vsplat_f(GUARD_LOW + 1), high = vsplat_f(GUARD_HIGH - 1);
        vmask is_tame =
            vless(vsplat_f(0), inverse_w) & vless(low, x) & vless(x, high) & vless(low, y) & vless(y, high);
        vu32 outside = flag_unless(is_tame, OUTSIDE_GUARD);
        if (state->depth_clip)
            outside |=
                flag_unless(vless_equal(state->negative_one_to_one ? -w : vsplat_f(0), z), OUTSIDE_NEAR) |
                flag_unless(vless_equal(z, w), OUTSIDE_FAR);
        for_each_bit (i, plan->clip_distances | plan->cull_distances << MAX_CLIP_CULL_DISTANCES)
            outside |= flag_unless(~vless(output(front, SLOT_CLIP_DISTANCE + i, first), vsplat_f(0)),
                                   1U << (OUTSIDE_CLIP_SHIFT + i));

        vf32 fields[] = {(vf32)vround_to_int(x * SUBPIXELS), (vf32)vround_to_int(y * SUBPIXELS),
                         z * inverse_w * view->scale[2] + view->offset[2], inverse_w};
        uint8_t *probes[SIMD_WIDTH];
        UNROLLED
        for (uint32_t i = 0; i < SIMD_WIDTH; i++)
            probes[i] = (uint8_t *)&bulk->probes[first + i];
        UNROLLED
        for (uint32_t i = 0; i < 4; i++)
            vstore(&bulk->window[first / LANES][i].f[first % LANES], fields[i]);
        fields[2] = (vf32)outside;
        vstore_transposed(probes, 0, fields);
    }
}

/* The span of pixels, clipped to [low, high), whose samples three coordinates reach. */
typedef struct {
    vi32 first, last;
    vmask is_small;
} Span;

ALWAYS_INLINE Span span_of(vi32 a, vi32 b, vi32 c, int32_t margin, int32_t low, int32_t high)
{
    vi32 least = vmin(vmin(a, b), c), greatest = vmax(vmax(a, b), c);
    return (Span){vmax((vi32)((vu32)least + (uint32_t)(margin - 1)) >> SUBPIXEL_BITS, vsplat_i(low)),
                  vmin((vi32)((vu32)greatest - (uint32_t)margin) >> SUBPIXEL_BITS, vsplat_i(high - 1)),
                  vless((vu32)greatest - (vu32)least, vsplat_u(SMALL_EXTENT))};
}

static void cull_triangles(const FrontEnd *front, Bulk *bulk, const Batch *batch)
{
    const Pass *pass = front->binner.pass;
    const RasterizationState *state = &front->plan->state->rasterization;
    uint16_t flags;
    vmask keeps_clockwise = vmask_from_bits(passes_culling(state, 1, &flags) ? SIMD_ALL : 0),
          keeps_others = vmask_from_bits(passes_culling(state, -1, &flags) ? SIMD_ALL : 0);
    Box box = front->command->views->box;
    int32_t margin = front->plan->sample_margin;
    uint32_t count = 0;
    for (uint32_t first = 0; first < batch->index_count; first += 3 * SIMD_WIDTH) {
        vu32 x[3], y[3], outside[3];
        UNROLLED
        for (uint32_t corner = 0; corner < 3; corner++) {
            const uint8_t *probes[SIMD_WIDTH];
            UNROLLED
            for (uint32_t i = 0; i < SIMD_WIDTH; i++)
                probes[i] = (const uint8_t *)&bulk->probes[batch->indices[first + 3 * i + corner]];
            vf32 fields[4];
            vload_transposed(probes, 0, fields);
            x[corner] = (vu32)fields[0];
            y[corner] = (vu32)fields[1];
            outside[corner] = (vu32)fields[2];
        }
        vmask is_gone = vtest(outside[0] & outside[1] & outside[2], vsplat_u(~(uint32_t)OUTSIDE_GUARD));
        vmask is_clipped = vtest(outside[0] | outside[1] | outside[2], vsplat_u(NEEDS_CLIPPING));
        Span across = span_of((vi32)x[0], (vi32)x[1], (vi32)x[2], margin, box.left, box.right),
             down = span_of((vi32)y[0], (vi32)y[1], (vi32)y[2], margin, box.top, box.bottom);
        vi32 area = (vi32)((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0]));
        vmask is_small = across.is_small & down.is_small, is_clockwise = vless(vsplat_i(0), area);
        vmask faces_right =
            (is_clockwise & keeps_clockwise) | (vless(area, vsplat_i(0)) & keeps_others) | ~is_small;
        vmask is_seen =
            vless_equal(across.first, across.last) & vless_equal(down.first, down.last) & faces_right;
        vmask in_one_tile = is_small & ~vtest((vu32)((across.first ^ across.last) | (down.first ^ down.last)),
                                              vsplat_u(-TILE_SIDE));
        vu32 tile = (vu32)((down.first >> TILE_BITS) - pass->tiles.top) * pass_columns(pass) +
                    (vu32)((across.first >> TILE_BITS) - pass->tiles.left);
        int32_t tiles[SIMD_WIDTH];
        vstore(tiles, vselect(is_clipped, vsplat_i(IS_CLIPPED),
                              vselect(in_one_tile, (vi32)tile, vsplat_i(SPANS_TILES))));

        uint32_t clockwise_bits = vmask_bits(is_clockwise),
                 present = MIN((batch->index_count - first) / 3, (uint32_t)SIMD_WIDTH);
        for_each_bit (lane, vmask_bits((is_seen | is_clipped) & ~is_gone) & ((1U << present) - 1)) {
            const uint8_t *corners = &batch->indices[first + 3 * lane];
            bulk->is_used[corners[0]] = bulk->is_used[corners[1]] = bulk->is_used[corners[2]] = 1;
            bulk->survivors[count].first_index = (uint16_t)(first + 3 * lane);
            bulk->survivors[count].is_clockwise = clockwise_bits >> lane & 1;
            bulk->survivors[count++].tile = tiles[lane];
        }
    }
    bulk->survivor_count = count;
}

/* Returns the place after the last. An unused vertex is stored where the next one overwrites it. */
static uint32_t place_vertices(const FrontEnd *front, Bulk *bulk, uint32_t count)
{
    uint32_t units = 1 + front->plan->group_count, end = 1;
    for (uint32_t i = 0; i < ALIGN_UP(count, SIMD_WIDTH); i++) {
        bulk->places[i] = (uint16_t)end;
        end += bulk->is_used[i] * units;
    }
    return end;
}

/* The same, with a mesh before each draw's vertices. That would come between an unused vertex and the next,
 * so the unused are stored at the end. */
static uint32_t place_pooled_vertices(const FrontEnd *front, Bulk *bulk, uint32_t count)
{
    uint32_t units = 1 + front->plan->group_count, end = 0, mesh_place = 0, draw = UINT32_MAX;
    for (uint32_t first = LANES; first < count; first += POOL_GRAIN) {
        if (draw != front->pooled_draws[first / POOL_GRAIN]) {
            draw = front->pooled_draws[first / POOL_GRAIN];
            mesh_place = end++;
        }
        bulk->mesh_places[first / POOL_GRAIN] = (uint16_t)mesh_place;
        UNROLLED
        for (uint32_t i = first; i < first + POOL_GRAIN; i++) {
            bulk->places[i] = (uint16_t)end;
            end += bulk->is_used[i] * units;
        }
    }
    for (uint32_t i = 0; i < ALIGN_UP(count, SIMD_WIDTH); i++)
        bulk->places[i] = bulk->is_used[i] ? bulk->places[i] : (uint16_t)end;
    return end;
}

static Mesh mesh_of(const FrontEnd *front, uint32_t draw)
{
    return (Mesh){front->command, .layer = (uint16_t)front->binner.view, .draw = (uint8_t)draw};
}

static Mesh *store_vertices(FrontEnd *front, Bulk *bulk, uint32_t count, bool is_pooled)
{
    const Plan *plan = front->plan;
    uint32_t units = 1 + plan->group_count,
             end = is_pooled ? place_pooled_vertices(front, bulk, count) : place_vertices(front, bulk, count);
    Mesh *mesh = binner_alloc(&front->binner, (end + units) * sizeof(Vertex));
    if (!mesh)
        return NULL;
    *mesh = mesh_of(front, front->binner.draw);
    for (uint32_t grain = LANES / POOL_GRAIN; is_pooled && grain < count / POOL_GRAIN; grain++)
        mesh[bulk->mesh_places[grain]] = mesh_of(front, front->pooled_draws[grain]);
    for (uint32_t first = 0; first < count; first += SIMD_WIDTH) {
        if (memcmp(&bulk->is_used[first], (uint8_t[SIMD_WIDTH]){0}, SIMD_WIDTH) == 0)
            continue;
        uint8_t *to[SIMD_WIDTH];
        UNROLLED
        for (uint32_t i = 0; i < SIMD_WIDTH; i++)
            to[i] = (uint8_t *)((Vertex *)mesh + bulk->places[first + i]);
        for (uint32_t unit = 0; unit < units; unit++) {
            vf32 words[4];
            UNROLLED
            for (uint32_t i = 0; i < 4; i++)
                words[i] = unit ? output(front, plan->groups[unit - 1].from[i], first)
                                : vload_f(&bulk->window[first / LANES][i].f[first % LANES]);
            vstore_transposed(to, unit * sizeof(Vertex), words);
        }
    }
    return mesh;
}

ALWAYS_INLINE void bin_survivors(FrontEnd *front, const Bulk *bulk, const Batch *batch,
                                 const Mesh *first_mesh, bool is_pooled)
{
    const RasterizationState *state = &front->plan->state->rasterization;
    uint32_t provoking = state->provoking_last ? 2 : 0, second = (provoking + 1) % 3,
             third = (provoking + 2) % 3;
    uint16_t flags[2];
    passes_culling(state, -1, &flags[0]);
    passes_culling(state, 1, &flags[1]);
    for (uint32_t i = 0; i < bulk->survivor_count; i++) {
        const uint8_t *corners = &batch->indices[bulk->survivors[i].first_index];
        bool is_clockwise = bulk->survivors[i].is_clockwise;
        uint16_t origin = is_pooled ? bulk->mesh_places[corners[0] / POOL_GRAIN] : 0;
        const Mesh *mesh = first_mesh + origin;
        uint16_t a = bulk->places[corners[provoking]] - origin, b = bulk->places[corners[second]] - origin,
                 c = bulk->places[corners[third]] - origin;
        if (LIKELY(bulk->survivors[i].tile >= 0)) {
            bin_append(&front->binner, (uint32_t)bulk->survivors[i].tile,
                       bin_entry(mesh, a, is_clockwise ? b : c, is_clockwise ? c : b, flags[is_clockwise]));
        } else if (bulk->survivors[i].tile == IS_CLIPPED) {
            front->binner.draw = mesh->draw;
            bin_primitive(&front->binner, corners, 3, 0);
        } else {
            const Vertex *vertices = (const Vertex *)mesh;
            uint16_t own_flags;
            if (passes_culling(state, signed_area(vertices + a, vertices + b, vertices + c), &own_flags))
                bin_triangle(&front->binner, mesh, a, b, c, own_flags);
        }
    }
}

/* ---- Points and lines, which are only projected in bulk ---- */

static void gather_vertex(const FrontEnd *front, const Bulk *bulk, uint32_t vertex, uint32_t provoking,
                          FullVertex *out)
{
    const Plan *plan = front->plan;
    const Lanes *window = bulk->window[vertex / LANES];
    uint32_t lane = vertex % LANES;
    out->vertex = (Vertex){window[0].i[lane], window[1].i[lane], window[2].f[lane], window[3].f[lane]};
    out->point_size = plan->last->writes[SLOT_POINT_SIZE]
                          ? slot_lanes(front->slots->outputs, SLOT_POINT_SIZE, vertex / LANES)->f[lane]
                          : 1;
    for (uint32_t g = 0; g < plan->group_count; g++) {
        const VaryingGroup *group = &plan->groups[g];
        uint32_t from = group->weights == WEIGHTS_FLAT ? provoking : vertex;
        __m128 words = {0};
        UNROLLED
        for (uint32_t i = 0; i < 4; i++)
            words[i] = slot_lanes(front->slots->outputs, group->from[i], from / LANES)->f[from % LANES];
        _mm_storeu_ps(out->words[g], words);
    }
}

static void bin_unclipped(FrontEnd *front, const Bulk *bulk, const uint8_t *vertices, uint32_t size)
{
    Primitive primitive = {.binner = &front->binner,
                           .plan = front->plan,
                           .view = front->command->views,
                           .mesh = mesh_of(front, front->binner.draw),
                           .flags = TRIANGLE_FRONT_FACING};
    FullVertex ends[2];
    for (uint32_t i = 0; i < size; i++)
        gather_vertex(front, bulk, vertices[i],
                      vertices[front->plan->state->rasterization.provoking_last ? size - 1 : 0], &ends[i]);
    if (size == 1)
        bin_point(&primitive, ends);
    else
        bin_line(&primitive, &ends[0], &ends[1]);
}

/* Without `bulk`, all take the general path. */
static void bin_one_by_one(FrontEnd *front, const Bulk *bulk, const Batch *batch)
{
    for (uint32_t i = 0, size = batch->primitive_size; i < batch->index_count / size; i++) {
        const uint8_t *vertices = batch->indices + (size_t)i * size;
        if (size == 2 && !batch->continues_strip[i])
            front->binner.stipple_position = 0;
        if (bulk && !(bulk->probes[vertices[0]].outside | bulk->probes[vertices[size - 1]].outside))
            bin_unclipped(front, bulk, vertices, size);
        else
            bin_primitive(&front->binner, vertices, size, batch_primitive_id(batch, i));
    }
}

void bin_batch(FrontEnd *front, const Batch *batch)
{
    const Plan *plan = front->plan;
    uint32_t size = batch->primitive_size;
    if (size > 3)
        return;
    if (UNLIKELY(front->command->counters.feedback))
        capture_primitives(&front->binner, batch->stream, batch->indices, size, batch->index_count / size);
    if (plan->state->rasterization.discard || batch->stream != plan->state->rasterization.stream)
        return;
    count_statistic(front->command, COUNTER_CLIPPING_INVOCATIONS, batch->index_count / size);
    count_statistic(front->command, COUNTER_CLIPPING_PRIMITIVES, batch->index_count / size);
    for (uint32_t slot = SLOT_POSITION; slot < SLOT_POSITION + 4; slot++)
        for (uint32_t first = 0; !plan->last->writes[slot] && first < batch->vertex_count; first += LANES)
            *slot_lanes(front->slots->outputs, slot, first / LANES) = (Lanes){0};
    Bulk bulk;
    if (plan->bins_in_bulk)
        project_vertices(front, &bulk, batch->vertex_count);
    if (size < 3 || !plan->bins_in_bulk) {
        bin_one_by_one(front, plan->bins_in_bulk ? &bulk : NULL, batch);
        return;
    }
    memset(bulk.is_used, 0, sizeof bulk.is_used);
    arena_prefetch(front->binner.arena, 0, batch->vertex_count * (1 + plan->group_count) * sizeof(Vertex));
    cull_triangles(front, &bulk, batch);
    bool is_pooled = batch == &front->pool;
    const Mesh *mesh =
        bulk.survivor_count ? store_vertices(front, &bulk, batch->vertex_count, is_pooled) : NULL;
    if (mesh && is_pooled)
        bin_survivors(front, &bulk, batch, mesh, true);
    else if (mesh)
        bin_survivors(front, &bulk, batch, mesh, false);
}
