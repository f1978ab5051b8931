/* Finds the samples that triangles cover, and tests them if that may precede the shader.
 *
 * The unit is a step: one vector of a tile's planes. Steps are listed first and then run in one flat loop,
 * because the loops over a small triangle's rows and columns would be mispredicted every time. */
#include "depth_stencil.h"
#include "setup.h"

enum {
    STEP_PIXELS = SIMD_WIDTH / 2,
    STEPS_PER_ROW = TILE_SIDE / STEP_PIXELS,
    TILE_STEPS = TILE_QUADS / SIMD_QUADS,
    FEW_STEPS = 16,
    FIRST_SAMPLE_OF_EACH_PIXEL = 0x01010101, /* as the coverage of a quad */
};

typedef enum { TESTS_NONE, TESTS_DEPTH, TESTS_ALL } Tests;

/* A step is its first quad, and above that its triangle's lane; so it is laid out like a place. */
typedef struct {
    uint32_t count;
    uint32_t at[2 * TILE_STEPS + FEW_STEPS];
} Steps;

typedef struct {
    Setup setup;
    Tests tests;
    uint32_t first_place;
    Steps steps;
} Walk;

/* ---- Listing steps ---- */

/* Lane i is step i of a box that is `columns` steps wide. */
ALWAYS_INLINE void list_box(Steps *steps, uint32_t first, uint32_t columns, uint32_t count)
{
    /* Vectors cannot divide. For so few steps, multiplying by 256 / columns, rounded up, is exact. */
    enum { RECIPROCAL_BITS = 8 };
#define OVER(columns) DIVIDE_UP(1 << RECIPROCAL_BITS, columns)
    static const uint16_t RECIPROCALS[FEW_STEPS + 1] = {
        0,       OVER(1),  OVER(2),  OVER(3),  OVER(4),  OVER(5),  OVER(6),  OVER(7), OVER(8),
        OVER(9), OVER(10), OVER(11), OVER(12), OVER(13), OVER(14), OVER(15), OVER(16)};
    for (uint32_t done = 0; done < FEW_STEPS && (SIMD_WIDTH == FEW_STEPS || done < count);
         done += SIMD_WIDTH) {
        vu32 index = (vu32)vlane_index() + done, row = index * RECIPROCALS[columns] >> RECIPROCAL_BITS;
        vstore(&steps->at[steps->count + done],
               first + index * SIMD_QUADS + row * (QUADS_PER_ROW - columns * SIMD_QUADS));
    }
    steps->count += count;
}

/* Narrows each row of quads to where the edges cross it, with a pixel to spare for rounding and samples. */
static void list_spans(Steps *steps, const Setup *setup, uint32_t lane)
{
    /* In pixels, how far above or below the middle of a row of quads a sample can be, counted from the first
     * sample of a pixel. */
    float reach = setup->command->plan->samples > 1 ? 1.5F : 0.501F;
    int32_t first_row = setup->top.i[lane] / 2, end_row = DIVIDE_UP(setup->bottom.i[lane], 2);
    for (int32_t row = first_row; row < end_row; row += SIMD_WIDTH) {
        vf32 y = vto_float((vlane_index() + row) * 2) + 0.5F;
        vf32 left = vsplat_f((float)setup->left.i[lane]), right = vsplat_f((float)setup->right.i[lane] - 1);
        for (uint32_t edge = 0; edge < 3; edge++) {
            float across = (float)setup->across[edge].i[lane], down = (float)setup->down[edge].i[lane];
            float slack = reach * __builtin_fabsf(down) + 1; /* 1 for the bits that edge functions drop */
            vf32 crossing = ((float)setup->at_corner[0][edge].i[lane] + slack + down * y) / -across;
            if (across > 0)
                left = vmax(crossing - 1, left);
            else if (across < 0)
                right = vmin(crossing + 1, right);
        }
        int32_t starts[SIMD_WIDTH], ends[SIMD_WIDTH];
        vstore(starts, vtruncate_to_int(vmin(left, vsplat_f(TILE_SIDE))) / STEP_PIXELS);
        vstore(ends, vtruncate_to_int(vmax(right, vsplat_f(-1)) + STEP_PIXELS) / STEP_PIXELS);
        uint32_t count = steps->count;
        for (int32_t i = 0; i < MIN(SIMD_WIDTH, end_row - row); i++) {
            uint32_t first =
                lane << PLACE_TRIANGLE_SHIFT | (uint32_t)((row + i) * QUADS_PER_ROW + starts[i] * SIMD_QUADS);
            for (uint32_t done = 0; done < STEPS_PER_ROW; done += SIMD_WIDTH)
                vstore(&steps->at[count + done], first + ((vu32)vlane_index() + done) * SIMD_QUADS);
            count += (uint32_t)MAX(ends[i] - starts[i], 0);
        }
        steps->count = count;
    }
}

static void list_every_step(Steps *steps, uint32_t first, uint32_t columns, uint32_t rows)
{
    for (uint32_t row = 0; row < rows; row++)
        for (uint32_t column = 0; column < columns; column++)
            steps->at[steps->count++] = first + row * QUADS_PER_ROW + column * SIMD_QUADS;
}

/* Any list will do that has each covered step once, in rising order. */
ALWAYS_INLINE void list_steps(Steps *steps, const Setup *setup, uint32_t lane, bool optimise)
{
    uint32_t column = setup->left.u[lane] / STEP_PIXELS, row = setup->top.u[lane] / 2;
    uint32_t columns = DIVIDE_UP(setup->right.u[lane], STEP_PIXELS) - column,
             rows = DIVIDE_UP(setup->bottom.u[lane], 2) - row;
    uint32_t first = lane << PLACE_TRIANGLE_SHIFT | (row * QUADS_PER_ROW + column * SIMD_QUADS);
    if (UNLIKELY(!optimise))
        list_every_step(steps, first, columns, rows);
    else if (columns * rows <= FEW_STEPS && columns <= FEW_STEPS)
        list_box(steps, first, columns, columns * rows);
    else
        list_spans(steps, setup, lane);
}

/* ---- Running them ---- */

/* Appends those of a vector's quads that have any coverage; returns the new count. */
ALWAYS_INLINE uint32_t append_quads(Tile *tile, uint32_t count, vu32 coverage, uint32_t first_place)
{
#if SIMD_WIDTH == 16
    __m128i quads = _mm512_cvtepi32_epi8((__m512i)coverage),
            places = _mm_add_epi32(_mm_set1_epi32((int)first_place), _mm_setr_epi32(0, 1, 2, 3));
    __mmask8 any = _mm_test_epi32_mask(quads, quads);
    /* The merging form, since the zeroing one waits for its destination on some processors. */
    _mm_storeu_si128((__m128i *)&tile->coverage[count], _mm_mask_compress_epi32(quads, any, quads));
    _mm_storeu_si128((__m128i *)&tile->places[count], _mm_mask_compress_epi32(places, any, places));
    return count + (uint32_t)__builtin_popcount(any);
#else
    uint32_t quads[SIMD_QUADS];
    vstore_bytes(quads, coverage);
    UNROLLED
    for (uint32_t q = 0; q < SIMD_QUADS; q++) {
        tile->coverage[count] = quads[q];
        tile->places[count] = first_place + q;
        count += quads[q] != 0;
    }
    return count;
#endif
}

/* The same for more than BYTE_SAMPLES samples. */
static uint32_t append_wide_quads(Tile *tile, uint32_t count, vu32 coverage, uint32_t first_place)
{
    uint32_t low[SIMD_QUADS], high[SIMD_QUADS];
    vstore_bytes(low, coverage & UINT8_MAX);
    vstore_bytes(high, coverage >> BYTE_SAMPLES);
    for (uint32_t q = 0; q < SIMD_QUADS; q++) {
        tile->coverage[count] = low[q];
        tile->high_coverage[count] = high[q];
        tile->places[count] = first_place + q;
        count += (low[q] | high[q]) != 0;
    }
    return count;
}

ALWAYS_INLINE vmask test_fully(Tile *tile, const Setup *setup, uint32_t step, uint32_t sample, vmask covered,
                               vf32 depth)
{
    const Plan *plan = setup->command->plan;
    if (!(plan->sample_mask >> sample & 1) || !vmask_bits(covered))
        return vmask_from_bits(0);
    if (tile->shading == SHADE_AND_TEST)
        return covered;
    size_t word = 4 * (size_t)(step & PLACE_QUAD_MASK);
    uint32_t *depths = plane_of(&tile->attachments[DEPTH_ATTACHMENT], sample, 0) + word;
    uint32_t *stencils = plane_of(&tile->attachments[STENCIL_ATTACHMENT], sample, 0) + word;
    bool is_front = setup->entries[step >> PLACE_TRIANGLE_SHIFT].flags & TRIANGLE_FRONT_FACING;
    SampleTest test = {covered,
                       vmask_from_bits(is_front ? SIMD_ALL : 0),
                       depth,
                       NULL,
                       plan->depth_test || plan->bounds_test ? vload_f(depths) : depth,
                       plan->stencil_test ? vload_u(stencils) : vsplat_u(0)};
    vmask passed = test_sample(plan, &test);
    if (plan->depth_write)
        vstore(depths, test.stored_depth);
    if (plan->stencil_test)
        vstore(stencils, test.stored_stencil);
    return passed;
}

/* `samples` and `tests` are constants in the common cases. */
ALWAYS_INLINE void run_steps_with(Tile *tile, const Walk *walk, uint32_t samples, Tests tests)
{
    const Setup *setup = &walk->setup;
    const Plan *plan = setup->command->plan;
    const Box box = setup->box;
    const vf32 least = vsplat_f(setup->view->least_depth), greatest = vsplat_f(setup->view->greatest_depth);
    const VkCompareOp op = plan->state->depth_stencil.depth_compare;
    const bool writes = plan->depth_write, shades = tile->shading != SHADE_NEVER;
    const float depth_scale = plan->depth_scale;
    const SamplePosition *const positions =
        samples == 1 && tests != TESTS_ALL ? &PIXEL_CENTRE : plan->sample_positions;
    uint32_t *const depths = tile->attachments[DEPTH_ATTACHMENT].planes;
    uint32_t count = tile->quad_count, passed = 0;

    for (const uint32_t *step = walk->steps.at, *end = step + walk->steps.count; step < end; step++) {
        size_t lane = *step >> PLACE_TRIANGLE_SHIFT, word = 4 * (size_t)(*step & PLACE_QUAD_MASK);
        vi32 quad = vsplat_i((int32_t)*step);
        vi32 x = (quad << 1 & (TILE_SIDE - 1)) | lane_x(),
             y = (quad >> (TILE_BITS - 2) & (TILE_SIDE - 2)) | lane_y();
        vi32 outside = (x - box.left) | (box.right - 1 - x) | (y - box.top) | (box.bottom - 1 - y), edges[3];
        UNROLLED
        for (uint32_t e = 0; e < 3; e++)
            edges[e] = x * setup->across[e].i[lane] + y * setup->down[e].i[lane];
        vf32 gradient[] = {vsplat_f(setup->depth[0].f[lane]), vsplat_f(setup->depth[1].f[lane]),
                           vsplat_f(setup->depth[2].f[lane])};
        vf32 from_x = vto_float(x - setup->origin_x.i[lane]), from_y = vto_float(y - setup->origin_y.i[lane]);

        vu32 coverage = vsplat_u(0);
#pragma GCC unroll 4
        for (uint32_t sample = 0; sample < samples; sample++) {
            const Lanes *at_corner = setup->at_corner[sample];
            vmask alive = vless_equal(vsplat_i(0), outside | (edges[0] + at_corner[0].i[lane]) |
                                                       (edges[1] + at_corner[1].i[lane]) |
                                                       (edges[2] + at_corner[2].i[lane]));
            vf32 depth = vclamp(evaluate_gradient(gradient, from_x + subpixel_fraction(positions[sample].x),
                                                  from_y + subpixel_fraction(positions[sample].y)) +
                                    setup->bias.f[lane],
                                least, greatest);
            if (tests == TESTS_DEPTH) {
                uint32_t *words = depths + (size_t)sample * PLANE_WORDS + word;
                vf32 stored = vload_f(words);
                depth = quantise_depth(depth, depth_scale);
                alive = compare_where(alive, op, depth, stored);
                if (writes)
                    vstore(words, vselect(alive, depth, stored));
            } else if (tests == TESTS_ALL) {
                alive = test_fully(tile, setup, *step, sample, alive, depth);
                passed += (uint32_t)__builtin_popcount(vmask_bits(alive));
            }
            coverage = vselect(alive, coverage | 1U << sample, coverage);
        }
        if (shades && samples > BYTE_SAMPLES)
            count = append_wide_quads(tile, count, coverage, walk->first_place + *step);
        else if (shades)
            count = append_quads(tile, count, coverage, walk->first_place + *step);
    }
    if (tests == TESTS_ALL && tile->shading != SHADE_AND_TEST)
        count_samples(setup->command, passed);
    tile->quad_count = count;
}

static void run_steps(Tile *tile, Walk *walk)
{
    const Plan *plan = walk->setup.command->plan;
    uint32_t samples = plan->samples;
    /* The number of steps varies with the instruction set, and with how they were listed. */
    uint32_t most_quads = plan->shows_packing ? TILE_QUADS : walk->steps.count * SIMD_QUADS;
    if (tile->quad_count + most_quads > MAX_WAITING_QUADS)
        shade_waiting(tile);
    if (samples == 1 && walk->tests == TESTS_DEPTH)
        run_steps_with(tile, walk, 1, TESTS_DEPTH);
    else if (samples == 1 && walk->tests == TESTS_NONE)
        run_steps_with(tile, walk, 1, TESTS_NONE);
    else if (samples == 4 && walk->tests == TESTS_DEPTH)
        run_steps_with(tile, walk, 4, TESTS_DEPTH);
    else
        run_steps_with(tile, walk, samples, walk->tests);
    walk->steps.count = 0;
}

/* ---- A triangle over the whole tile, with nothing to test, needs no steps ---- */

ALWAYS_INLINE bool covers_tile(const Setup *setup, uint32_t lane)
{
    if (setup->right.i[lane] - setup->left.i[lane] < TILE_SIDE ||
        setup->bottom.i[lane] - setup->top.i[lane] < TILE_SIDE)
        return false;
    for (uint32_t edge = 0; edge < 3; edge++) {
        int32_t fall = MIN(setup->across[edge].i[lane], 0) + MIN(setup->down[edge].i[lane], 0);
        if (setup->at_corner[0][edge].i[lane] + fall * (TILE_SIDE - 1) < 0)
            return false;
    }
    return true;
}

static void append_whole_tile(Tile *tile, uint32_t first_place)
{
    if (tile->shading == SHADE_IF_SEEN) {
        tile->quad_count = 0;
        overwrite_attachments(tile, (1U << MAX_COLOR_ATTACHMENTS) - 1);
    } else if (tile->quad_count + TILE_QUADS > MAX_WAITING_QUADS) {
        shade_waiting(tile);
    }
    for (uint32_t quad = 0, first = tile->quad_count; quad < TILE_QUADS; quad += SIMD_WIDTH) {
        vstore(&tile->coverage[first + quad], vsplat_u(FIRST_SAMPLE_OF_EACH_PIXEL));
        vstore(&tile->places[first + quad], (vu32)vlane_index() + first_place + quad);
    }
    tile->quad_count += TILE_QUADS;
}

/* ---- Groups of triangles ---- */

/* The lesser kinds take every sample as enabled and a single one as central, and know no stencil, bounds or
 * occlusion query. */
static Tests choose_tests(const PassCommand *command, Shading shading)
{
    const Plan *plan = command->plan;
    if (!plan->optimise || plan->sample_mask != (1U << plan->samples) - 1 ||
        (plan->samples == 1 && !samples_pixel_centres(plan)))
        return TESTS_ALL;
    if (shading == SHADE_AND_TEST)
        return TESTS_NONE;
    return plan->stencil_test || plan->bounds_test || command->counters.samples_passed ? TESTS_ALL
           : plan->depth_test                                                          ? TESTS_DEPTH
                                                                                       : TESTS_NONE;
}

/* Input attachments are read from memory, so what was drawn so far must be there. */
static void publish_box(Tile *tile, const Setup *setup)
{
    shade_waiting(tile);
    need_attachments(tile, tile->changed);
    Box whole = tile->box;
    tile->box = (Box){tile->left + setup->left.i[0], tile->top + setup->top.i[0],
                      tile->left + setup->right.i[0], tile->top + setup->bottom.i[0]};
    for_each_bit (index, tile->changed)
        store_attachment(tile, index, &tile->attachments[index].attachment->surface);
    tile->box = whole;
}

static bool are_alike(const Mesh *mesh, const Mesh *first)
{
    const PassCommand *a = mesh->command, *b = first->command;
    return mesh->layer == first->layer && mesh->viewport == first->viewport && a->plan == b->plan &&
           a->views == b->views && a->counters.samples_passed == b->counters.samples_passed &&
           a->counters.statistics == b->counters.statistics;
}

static void begin_shading(Tile *tile, const PassCommand *command)
{
    const Plan *plan = command->plan;
    Shading shading = command->counters.statistics ? plan->counted_shading : plan->shading;
    if (shading != tile->shading || tile->triangle_count + LANES > MAX_WAITING_TRIANGLES ||
        (plan->shows_packing && plan != tile->latest_plan))
        shade_waiting(tile);
    if (!tile->quad_count)
        tile->triangle_count = 0;
    tile->shading = shading;
    tile->latest_plan = plan;
    tile->changed |= attachments_written_by_tests(plan);
    need_attachments(tile, (uint32_t)(plan->depth_test || plan->bounds_test) << DEPTH_ATTACHMENT | (uint32_t)plan->stencil_test << STENCIL_ATTACHMENT);
}

uint32_t rasterise(Tile *tile, const BinEntry *entries, uint32_t most)
{
    const Mesh *mesh = entries->mesh;
    bool is_ordered = mesh->command->plan->state->ordered_attachment_access;
    uint32_t count = 1;
    for (; count < most && !is_ordered; count++) {
        const Mesh *next = entries[count].mesh;
        if (next == entries[count - 1].mesh)
            continue;
        if (!are_alike(next, mesh))
            break;
        __builtin_prefetch(&next->command->draws[next->draw].bindings);
    }
    begin_shading(tile, mesh->command);

    Walk walk;
    Setup *setup = &walk.setup;
    setup->entries = entries;
    setup->count = count;
    setup->command = mesh->command;
    setup->view = &mesh->command->views[mesh->viewport];
    Box box = box_intersect(setup->view->box, tile->box);
    setup->box =
        (Box){box.left - tile->left, box.top - tile->top, box.right - tile->left, box.bottom - tile->top};
    set_up_triangles(tile, setup,
                     tile->shading == SHADE_NEVER ? NULL : &tile->triangles[tile->triangle_count]);
    if (UNLIKELY(is_ordered))
        publish_box(tile, setup);

    walk.tests = choose_tests(mesh->command, tile->shading);
    walk.first_place = tile->triangle_count << PLACE_TRIANGLE_SHIFT;
    walk.steps.count = 0;
    tile->triangle_count += count;
    bool is_plain =
        walk.tests == TESTS_NONE && mesh->command->plan->samples == 1 && tile->shading != SHADE_NEVER;
    bool optimise = mesh->command->plan->optimise;
    uint32_t enough_steps = mesh->command->plan->shows_packing ? 0 : TILE_STEPS - STEPS_PER_ROW + 1;
    for (uint32_t lane = 0; lane < count; lane++) {
        bool is_whole = is_plain && covers_tile(setup, lane);
        if (!is_whole)
            list_steps(&walk.steps, setup, lane, optimise);
        if (is_whole || walk.steps.count >= enough_steps || lane + 1 == count)
            run_steps(tile, &walk);
        if (is_whole)
            append_whole_tile(tile, walk.first_place + (lane << PLACE_TRIANGLE_SHIFT));
    }
    return count;
}
