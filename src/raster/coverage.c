/* Walks a triangle's box in the tile, a row of quads at a time, with three edge functions in fixed point. */
#include "depth_stencil.h"

/* Farther than this from an edge, the whole tile is on one side of it. See GUARD_LOW. */
enum { EDGE_LIMIT = 1000000000, STEP_PIXELS = SIMD_WIDTH / 2 };

typedef enum { TESTS_NONE, TESTS_DEPTH, TESTS_ALL } Tests;

/* Not negative inside. Whole pixels apart, it differs by multiples of SUBPIXELS, so the bits below are
 * dropped. */
typedef struct {
    int32_t across, down;
    int32_t at_start[MAX_SAMPLES];
} Edge;

typedef struct {
    const BinEntry *entry;
    const Command *command;
    const Plan *plan;
    const Vertex *a, *b, *c;
    Box box; /* within the tile */
    /* The plain weights of b and c, from a pixel of the tile that does not depend on the scissor. */
    int32_t origin_x, origin_y;
    double second[3], third[3];
    Gradient depth;
    float least_depth, greatest_depth;
} Setup;

ALWAYS_INLINE Edge edge_between(const Tile *tile, const Setup *setup, const Vertex *from, const Vertex *to,
                                uint32_t samples)
{
    Edge edge;
    edge.across = from->y - to->y;
    edge.down = to->x - from->x;
    bool is_top_or_left = 2 * edge.across + (edge.down > 0) > 0;
    int64_t x = (tile->left + (setup->box.left & -2)) * SUBPIXELS - from->x,
            y = (tile->top + (setup->box.top & -2)) * SUBPIXELS - from->y;
    for (uint32_t sample = 0; sample < samples; sample++) {
        SamplePosition position = samples == 1 || setup->entry->flags & TRIANGLE_COVERS_PIXELS
                                      ? PIXEL_CENTRE
                                      : setup->plan->sample_positions[sample];
        int64_t value = (edge.across * (x + position.x) + edge.down * (y + position.y) - !is_top_or_left) >>
                        SUBPIXEL_BITS;
        edge.at_start[sample] = (int32_t)CLAMP(value, -EDGE_LIMIT, EDGE_LIMIT);
    }
    return edge;
}

ALWAYS_INLINE Gradient gradient_of(const Setup *setup, double at_a, double at_b, double at_c, float extra)
{
    double to_b = at_b - at_a, to_c = at_c - at_a;
    return (Gradient){(float)(at_a + setup->second[0] * to_b + setup->third[0] * to_c),
                      (float)(setup->second[1] * to_b + setup->third[1] * to_c),
                      (float)(setup->second[2] * to_b + setup->third[2] * to_c), extra};
}

ALWAYS_INLINE void set_up_weights(const Tile *tile, Setup *setup)
{
    const Vertex *a = setup->a, *b = setup->b, *c = setup->c;
    setup->origin_x = CLAMP((a->x >> SUBPIXEL_BITS) - tile->left, 0, TILE_SIDE);
    setup->origin_y = CLAMP((a->y >> SUBPIXEL_BITS) - tile->top, 0, TILE_SIDE);
    double x = (double)((tile->left + setup->origin_x) * SUBPIXELS - a->x) * (1.0 / SUBPIXELS);
    double y = (double)((tile->top + setup->origin_y) * SUBPIXELS - a->y) * (1.0 / SUBPIXELS);
    double scale = SUBPIXELS / (double)signed_area(a, b, c);
    setup->second[1] = (c->y - a->y) * scale;
    setup->second[2] = (a->x - c->x) * scale;
    setup->second[0] = setup->second[1] * x + setup->second[2] * y;
    setup->third[1] = (a->y - b->y) * scale;
    setup->third[2] = (b->x - a->x) * scale;
    setup->third[0] = setup->third[1] * x + setup->third[2] * y;
    setup->depth = gradient_of(setup, a->z, b->z, c->z, setup->greatest_depth);
    if (UNLIKELY(setup->entry->flags & TRIANGLE_TAKES_BIAS))
        setup->depth.at_origin += depth_bias(setup->plan, a, b, c);
}

ALWAYS_INLINE void keep_triangle(Tile *tile, const Setup *setup)
{
    const Vertex *a = setup->a, *b = setup->b, *c = setup->c;
    const double *second = setup->second, *third = setup->third;
    Triangle *triangle = &tile->triangles[tile->triangle_count++];
    triangle->second = (Gradient){(float)(second[0] * b->inverse_w), (float)(second[1] * b->inverse_w),
                                  (float)(second[2] * b->inverse_w), (float)setup->origin_x};
    triangle->third = (Gradient){(float)(third[0] * c->inverse_w), (float)(third[1] * c->inverse_w),
                                 (float)(third[2] * c->inverse_w), (float)setup->origin_y};
    triangle->inverse_w = gradient_of(setup, a->inverse_w, b->inverse_w, c->inverse_w, setup->least_depth);
    triangle->depth = setup->depth;
    triangle->second_inverse_w = b->inverse_w;
    triangle->third_inverse_w = c->inverse_w;
    triangle->front_facing = setup->entry->flags & TRIANGLE_FRONT_FACING;
    triangle->primitive_id = setup->entry->mesh->primitive_id;
    triangle->varyings[0] = (const uint8_t *)(a + 1);
    triangle->varyings[1] = (const uint8_t *)(b + 1);
    triangle->varyings[2] = (const uint8_t *)(c + 1);
    triangle->mesh = setup->entry->mesh;
}

/* Appends those of a vector's quads that have any coverage; returns the new count. */
ALWAYS_INLINE uint32_t append_quads(Tile *tile, uint32_t count, vu32 coverage, uint32_t first_place)
{
#if SIMD_WIDTH == 16
    __m128i quads = _mm512_cvtepi32_epi8((__m512i)coverage);
    __mmask8 any = _mm_test_epi32_mask(quads, quads);
    _mm_storeu_si128((__m128i *)&tile->coverage[count], _mm_maskz_compress_epi32(any, quads));
    _mm_storeu_si128((__m128i *)&tile->places[count],
                     _mm_maskz_compress_epi32(
                         any, _mm_add_epi32(_mm_set1_epi32((int)first_place), _mm_setr_epi32(0, 1, 2, 3))));
    return count + (uint32_t)__builtin_popcount(any);
#else
    uint32_t quads[SIMD_QUADS];
    vstore_bytes(quads, coverage);
    for (uint32_t q = 0; q < SIMD_QUADS; q++) {
        tile->coverage[count] = quads[q];
        tile->places[count] = first_place + q;
        count += quads[q] != 0;
    }
    return count;
#endif
}

static vmask test_fully(Tile *tile, const Setup *setup, uint32_t sample, uint32_t quad, vmask covered,
                        vf32 depth)
{
    const Plan *plan = setup->plan;
    uint32_t *depths = plane_of(&tile->attachments[DEPTH_ATTACHMENT], sample, 0) + 4 * (size_t)quad;
    uint32_t *stencils = plane_of(&tile->attachments[STENCIL_ATTACHMENT], sample, 0) + 4 * (size_t)quad;
    SampleTest test = {covered, vmask_from_bits(setup->entry->flags & TRIANGLE_FRONT_FACING ? SIMD_ALL : 0),
                       depth};
    if (plan->depth_test || plan->bounds_test)
        test.stored_depth = vload_f(depths);
    if (plan->stencil_test)
        test.stored_stencil = vload_u(stencils);
    vmask passed = test_sample(plan, &test);
    if (plan->depth_write)
        vstore(depths, test.stored_depth);
    if (plan->stencil_test)
        vstore(stencils, test.stored_stencil);
    return passed;
}

/* `samples` and `tests` are constants in the common cases. */
ALWAYS_INLINE void walk(Tile *tile, Setup *setup, uint32_t samples, Tests tests, Shading shading)
{
    const Plan *plan = setup->plan;
    const Box box = setup->box;
    const Edge edges[] = {edge_between(tile, setup, setup->a, setup->b, samples),
                          edge_between(tile, setup, setup->b, setup->c, samples),
                          edge_between(tile, setup, setup->c, setup->a, samples)};
    set_up_weights(tile, setup);
    vi32 rows[3];
#pragma GCC unroll 3
    for (uint32_t e = 0; e < 3; e++)
        rows[e] = lane_x() * edges[e].across + (-lane_y() & edges[e].down);
    const vf32 gradient[] = {vsplat_f(setup->depth.at_origin), vsplat_f(setup->depth.across),
                             vsplat_f(setup->depth.down), vsplat_f(0)};
    const vf32 least = vsplat_f(setup->least_depth), greatest = vsplat_f(setup->greatest_depth);
    const Comparison comparison = comparison_of(plan->state->depth_stencil.depth_compare);
    const vmask writes = vmask_from_bits(-(uint32_t)plan->depth_write);
    const float depth_scale = plan->depth_scale;
    const uint32_t sample_mask = plan->sample_mask;
    uint32_t *const depths = tile->attachments[DEPTH_ATTACHMENT].planes;
    uint32_t count = tile->quad_count, place = tile->triangle_count << PLACE_TRIANGLE_SHIFT, passed = 0;

    for (int32_t y = box.top & -2; y < box.bottom; y += 2) {
        vi32 values[] = {rows[0], rows[1], rows[2]};
        vmask in_rows = vless((vu32)(lane_y() + (y - box.top)), vsplat_u((uint32_t)(box.bottom - box.top)));
        vf32 pixel_y = vto_float(lane_y() + (y - setup->origin_y));
        for (int32_t x = box.left & -2; x < box.right; x += STEP_PIXELS) {
            vmask in_box = in_rows & vless((vu32)(lane_x() + (x - box.left)),
                                           vsplat_u((uint32_t)(box.right - box.left)));
            vf32 pixel_x = vto_float(lane_x() + (x - setup->origin_x));
            uint32_t quad = (uint32_t)(y * (QUADS_PER_ROW / 2) + x / 2);
            vmask covered[MAX_SAMPLES], any = vmask_from_bits(0);
#pragma GCC unroll 4
            for (uint32_t sample = 0; sample < samples; sample++) {
                vi32 signs = (values[0] + edges[0].at_start[sample]) |
                             (values[1] + edges[1].at_start[sample]) |
                             (values[2] + edges[2].at_start[sample]);
                any |= covered[sample] = in_box & vless_equal(vsplat_i(0), signs);
            }
#pragma GCC unroll 3
            for (uint32_t e = 0; e < 3; e++)
                values[e] += STEP_PIXELS * edges[e].across;
            /* In a small box, a branch would be mispredicted too often to pay. */
            if ((samples > 1 || box.right - box.left > 2 * STEP_PIXELS) && !vmask_bits(any))
                continue;

            vu32 coverage = vsplat_u(0);
#pragma GCC unroll 4
            for (uint32_t sample = 0; sample < samples; sample++) {
                if (tests == TESTS_ALL && !(sample_mask >> sample & 1))
                    continue;
                SamplePosition position = samples == 1 ? PIXEL_CENTRE : plan->sample_positions[sample];
                vf32 depth = vclamp(evaluate_gradient(gradient, pixel_x + subpixel_fraction(position.x),
                                                      pixel_y + subpixel_fraction(position.y)),
                                    least, greatest);
                vmask alive = covered[sample];
                if (tests == TESTS_DEPTH) {
                    uint32_t *words = depths + (size_t)sample * PLANE_WORDS + 4 * (size_t)quad;
                    vf32 stored = vload_f(words);
                    depth = quantise_depth(depth, depth_scale);
                    alive &= compare(comparison, depth, stored);
                    vstore(words, vselect(alive & writes, depth, stored));
                } else if (tests == TESTS_ALL && shading != SHADE_AND_TEST) {
                    alive = test_fully(tile, setup, sample, quad, alive, depth);
                    passed += (uint32_t)__builtin_popcount(vmask_bits(alive));
                }
                coverage = vselect(alive, coverage | 1U << sample, coverage);
            }
            if (shading != SHADE_NEVER)
                count = append_quads(tile, count, coverage, place | quad);
        }
#pragma GCC unroll 3
        for (uint32_t e = 0; e < 3; e++)
            rows[e] += 2 * edges[e].down;
    }
    if (tests == TESTS_ALL)
        count_samples(setup->command, passed);
    if (count != tile->quad_count)
        keep_triangle(tile, setup);
    tile->quad_count = count;
}

static Tests choose_tests(const Command *command, Shading shading)
{
    const Plan *plan = command->plan;
    if (plan->sample_mask != (1U << plan->samples) - 1)
        return TESTS_ALL;
    if (shading == SHADE_AND_TEST)
        return TESTS_NONE;
    return plan->stencil_test || plan->bounds_test || command->counters.samples_passed ? TESTS_ALL
           : plan->depth_test                                                          ? TESTS_DEPTH
                                                                                       : TESTS_NONE;
}

/* Input attachments are read from memory, so what was drawn so far must be there. */
static void publish_box(Tile *tile, Box box)
{
    shade_waiting(tile);
    Box whole = tile->box;
    tile->box = box;
    for_each_bit (index, tile->changed)
        store_attachment(tile, index, &tile->attachments[index].attachment->surface);
    tile->box = whole;
}

void rasterise(Tile *tile, const BinEntry *entry)
{
    const Command *command = entry->mesh->command;
    const Plan *plan = command->plan;
    const View *view = &command->views[entry->mesh->viewport];
    Setup setup;
    setup.entry = entry;
    setup.command = command;
    setup.plan = plan;
    setup.a = entry_vertex(entry, 0);
    setup.b = entry_vertex(entry, 1);
    setup.c = entry_vertex(entry, 2);
    setup.least_depth = view->least_depth;
    setup.greatest_depth = view->greatest_depth;
    Box box =
        box_intersect(box_intersect(triangle_box(plan, setup.a, setup.b, setup.c), view->box), tile->box);
    setup.box =
        (Box){box.left - tile->left, box.top - tile->top, box.right - tile->left, box.bottom - tile->top};

    /* A statistics query counts the invocations of hidden fragments too. */
    bool is_counted =
        command->counters.statistics && plan->shading < SHADE_IN_ORDER && plan->stages[STAGE_FRAGMENT].info;
    Shading shading = is_counted ? SHADE_IN_ORDER : plan->shading;
    if (UNLIKELY(shading != tile->shading || tile->quad_count > MAX_WAITING_QUADS - TILE_QUADS ||
                 tile->triangle_count == MAX_WAITING_TRIANGLES)) {
        shade_waiting(tile);
        tile->shading = shading;
    }
    if (UNLIKELY(plan->state->ordered_attachment_access))
        publish_box(tile, box);
    tile->changed |= attachments_written_by_tests(plan);

    Tests tests = choose_tests(command, shading);
    if (plan->samples == 1 && tests == TESTS_DEPTH)
        walk(tile, &setup, 1, TESTS_DEPTH, shading);
    else if (plan->samples == 1 && tests == TESTS_NONE)
        walk(tile, &setup, 1, TESTS_NONE, shading);
    else if (plan->samples == 4 && tests == TESTS_DEPTH)
        walk(tile, &setup, 4, TESTS_DEPTH, shading);
    else
        walk(tile, &setup, plan->samples, tests, shading);
}
