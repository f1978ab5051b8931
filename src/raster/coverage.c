/* Finds the samples that triangles cover, and tests them if that may precede the shader.
 *
 * The unit is a step: one vector of a tile's planes. Steps are listed first and then run in one flat loop,
 * because the loops over a small triangle's rows and columns would be mispredicted every time. A wide
 * triangle goes row by row, which leaves each step less to work out. */
#include "depth_stencil.h"
#include "setup.h"

enum {
    STEP_PIXELS = SIMD_WIDTH / 2,
    STEPS_PER_ROW = TILE_SIDE / STEP_PIXELS,
    TILE_STEPS = TILE_QUADS / SIMD_QUADS,
    FEW_STEPS = 16,
    WIDE_PIXELS = 32,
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

/* By row of quads: the columns of its first step, and of the one after its last. */
typedef struct {
    int32_t first_row, end_row;
    int32_t starts[QUADS_PER_ROW + SIMD_WIDTH], ends[QUADS_PER_ROW + SIMD_WIDTH];
} Spans;

/* Narrows each row of quads to where the edges cross it, with a pixel to spare for rounding and samples. */
static void find_spans(Spans *spans, const Setup *setup, uint32_t lane)
{
    /* In pixels, how far above or below the middle of a row of quads a sample can be, counted from the first
     * sample of a pixel. */
    float reach = setup->command->plan->samples > 1 ? 1.5F : 0.501F;
    spans->first_row = setup->top.i[lane] / 2;
    spans->end_row = DIVIDE_UP(setup->bottom.i[lane], 2);
    for (int32_t row = spans->first_row; row < spans->end_row; row += SIMD_WIDTH) {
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
        vstore(&spans->starts[row], vtruncate_to_int(vmin(left, vsplat_f(TILE_SIDE))) / STEP_PIXELS);
        vstore(&spans->ends[row], vtruncate_to_int(vmax(right, vsplat_f(-1)) + STEP_PIXELS) / STEP_PIXELS);
    }
}

static void list_spans(Steps *steps, const Setup *setup, uint32_t lane)
{
    Spans spans;
    find_spans(&spans, setup, lane);
    uint32_t count = steps->count;
    for (int32_t row = spans.first_row; row < spans.end_row; row++) {
        uint32_t first =
            lane << PLACE_TRIANGLE_SHIFT | (uint32_t)(row * QUADS_PER_ROW + spans.starts[row] * SIMD_QUADS);
        for (uint32_t done = 0; done < STEPS_PER_ROW; done += SIMD_WIDTH)
            vstore(&steps->at[count + done], first + ((vu32)vlane_index() + done) * SIMD_QUADS);
        count += (uint32_t)MAX(spans.ends[row] - spans.starts[row], 0);
    }
    steps->count = count;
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

/* What the steps of a group share. Being a local, it stays in registers. */
typedef struct {
    Tile *tile;
    const Setup *setup;
    const Plan *plan;
    uint32_t samples; /* this and `tests` are constants in the common cases */
    Tests tests;
    vf32 least, greatest;
    VkCompareOp op;
    bool writes, shades, tests_later;
    float depth_scale;
    const SamplePosition *positions;
    uint32_t *depths, *stencils;
    uint32_t first_place, quad_count, passed;
} Stepper;

ALWAYS_INLINE Stepper stepper_of(Tile *tile, const Walk *walk, uint32_t samples, Tests tests)
{
    const Plan *plan = walk->setup.command->plan;
    return (Stepper){
        .tile = tile,
        .setup = &walk->setup,
        .plan = plan,
        .samples = samples,
        .tests = tests,
        .least = vsplat_f(walk->setup.view->least_depth),
        .greatest = vsplat_f(walk->setup.view->greatest_depth),
        .op = plan->state->depth_stencil.depth_compare,
        .writes = plan->depth_write && tile->shading != SHADE_AND_TEST,
        .tests_later = tile->shading == SHADE_AND_TEST,
        .shades = tile->shading != SHADE_NEVER,
        .depth_scale = plan->depth_scale,
        .positions = samples == 1 && tests != TESTS_ALL ? &PIXEL_CENTRE : plan->sample_positions,
        .depths = tile->attachments[DEPTH_ATTACHMENT].planes,
        .stencils = tile->attachments[STENCIL_ATTACHMENT].planes,
        .first_place = walk->first_place,
        .quad_count = tile->quad_count,
    };
}

ALWAYS_INLINE vmask test_fully(Stepper *stepper, uint32_t step, uint32_t sample, vmask covered, vf32 depth)
{
    const Plan *plan = stepper->plan;
    if (!(plan->sample_mask >> sample & 1))
        return vmask_from_bits(0);
    if (stepper->tests_later)
        return covered;
    size_t word = (size_t)sample * PLANE_WORDS + 4 * (size_t)(step & PLACE_QUAD_MASK);
    SampleTest test = {
        .covered = covered,
        .has_one_side = true,
        .is_front = stepper->setup->entries[step >> PLACE_TRIANGLE_SHIFT].flags & TRIANGLE_FRONT_FACING,
        .depth = depth,
        .stored_depth = plan->depth_test || plan->bounds_test ? vload_f(stepper->depths + word) : depth,
        .stored_stencil = plan->stencil_test ? vload_u(stepper->stencils + word) : vsplat_u(0),
    };
    vmask passed = test_sample(plan, &test);
    if (plan->depth_write)
        vstore(stepper->depths + word, test.stored_depth);
    if (plan->stencil_write)
        vstore(stepper->stencils + word, test.stored_stencil);
    stepper->passed += (uint32_t)__builtin_popcount(vmask_bits(passed));
    return passed;
}

/* A triangle at the pixels of a step. */
typedef struct {
    vi32 outside;  /* negative beyond the box */
    vi32 edges[3]; /* at the first sample */
    vf32 from_x, from_y, gradient[3], bias;
} Step;

ALWAYS_INLINE Step step_at(const Setup *setup, Box box, size_t lane, vi32 x, vi32 y)
{
    Step step = {
        .outside = (x - box.left) | (box.right - 1 - x) | (y - box.top) | (box.bottom - 1 - y),
        .from_x = vto_float(x - setup->origin_x.i[lane]),
        .from_y = vto_float(y - setup->origin_y.i[lane]),
        .bias = vsplat_f(setup->bias.f[lane]),
    };
    UNROLLED
    for (uint32_t i = 0; i < 3; i++) {
        step.edges[i] =
            x * setup->across[i].i[lane] + y * setup->down[i].i[lane] + setup->at_corner[0][i].i[lane];
        step.gradient[i] = vsplat_f(setup->depth[i].f[lane]);
    }
    return step;
}

/* `place` is as in Steps. */
ALWAYS_INLINE void run_step(Stepper *stepper, const Step *step, uint32_t place)
{
    const Setup *setup = stepper->setup;
    size_t lane = place >> PLACE_TRIANGLE_SHIFT, word = 4 * (size_t)(place & PLACE_QUAD_MASK);
    vu32 coverage = vsplat_u(0);
#pragma GCC unroll 4
    for (uint32_t sample = 0; sample < stepper->samples; sample++) {
        vi32 outside = step->outside;
        UNROLLED
        for (uint32_t e = 0; e < 3; e++)
            outside |= sample ? step->edges[e] +
                                    (setup->at_corner[sample][e].i[lane] - setup->at_corner[0][e].i[lane])
                              : step->edges[e];
        vmask alive = vless_equal(vsplat_i(0), outside);
        SamplePosition position = stepper->positions[sample];
        vf32 depth = vclamp(evaluate_gradient(step->gradient, step->from_x + subpixel_fraction(position.x),
                                              step->from_y + subpixel_fraction(position.y)) +
                                step->bias,
                            stepper->least, stepper->greatest);
        if (stepper->tests == TESTS_DEPTH) {
            uint32_t *words = stepper->depths + (size_t)sample * PLANE_WORDS + word;
            vf32 stored = vload_f(words);
            depth = quantise_depth(depth, stepper->depth_scale);
            alive = compare_where(alive, stepper->op, depth, stored);
            if (stepper->writes)
                vstore(words, vselect(alive, depth, stored));
        } else if (stepper->tests == TESTS_ALL) {
            alive = test_fully(stepper, place, sample, alive, depth);
        }
        coverage = vselect(alive, coverage | 1U << sample, coverage);
    }
    if (stepper->shades && stepper->samples > BYTE_SAMPLES)
        stepper->quad_count =
            append_wide_quads(stepper->tile, stepper->quad_count, coverage, stepper->first_place + place);
    else if (stepper->shades)
        stepper->quad_count =
            append_quads(stepper->tile, stepper->quad_count, coverage, stepper->first_place + place);
}

ALWAYS_INLINE void run_listed(Stepper *stepper, const Steps *steps)
{
    const Box box = stepper->setup->box;
    for (const uint32_t *place = steps->at, *end = place + steps->count; place < end; place++) {
        vi32 quad = vsplat_i((int32_t)*place);
        vi32 x = (quad << 1 & (TILE_SIDE - 1)) | lane_x(),
             y = (quad >> (TILE_BITS - 2) & (TILE_SIDE - 2)) | lane_y();
        Step step = step_at(stepper->setup, box, *place >> PLACE_TRIANGLE_SHIFT, x, y);
        run_step(stepper, &step, *place);
    }
}

ALWAYS_INLINE void run_rows(Stepper *stepper, uint32_t lane)
{
    const Setup *setup = stepper->setup;
    const Box box = setup->box;
    Spans spans;
    find_spans(&spans, setup, lane);
    vi32 beside[STEPS_PER_ROW], strides[3];
    for (int32_t column = 0; column < STEPS_PER_ROW; column++)
        beside[column] = (lane_x() + (column * STEP_PIXELS - box.left)) |
                         (box.right - 1 - column * STEP_PIXELS - lane_x());
    for (uint32_t e = 0; e < 3; e++)
        strides[e] = vsplat_i(setup->across[e].i[lane] * STEP_PIXELS);
    for (int32_t row = spans.first_row; row < spans.end_row; row++) {
        int32_t column = spans.starts[row], end = spans.ends[row];
        vi32 y = lane_y() + 2 * row, above_or_below = (y - box.top) | (box.bottom - 1 - y);
        Step step = step_at(setup, box, lane, lane_x() + MIN(column, STEPS_PER_ROW - 1) * STEP_PIXELS, y);
        uint32_t place = lane << PLACE_TRIANGLE_SHIFT | (uint32_t)(row * QUADS_PER_ROW + column * SIMD_QUADS);
        for (; column < end; column++, place += SIMD_QUADS, step.from_x += STEP_PIXELS) {
            step.outside = beside[column] | above_or_below;
            run_step(stepper, &step, place);
            UNROLLED
            for (uint32_t e = 0; e < 3; e++)
                step.edges[e] = (vi32)((vu32)step.edges[e] + (vu32)strides[e]);
        }
    }
}

/* A long, thin one has few steps in a row, however wide its box. */
ALWAYS_INLINE bool is_wide_triangle(const Setup *setup, uint32_t lane)
{
    int32_t height = setup->bottom.i[lane] - setup->top.i[lane];
    return setup->right.i[lane] - setup->left.i[lane] >= WIDE_PIXELS && height > 4 &&
           setup->area.f[lane] >= (float)height * WIDE_PIXELS / 2;
}

enum { NO_WIDE_TRIANGLE = LANES };

ALWAYS_INLINE void run_steps_with(Tile *tile, const Walk *walk, uint32_t wide, uint32_t samples, Tests tests)
{
    Stepper stepper = stepper_of(tile, walk, samples, tests);
    run_listed(&stepper, &walk->steps);
    if (wide != NO_WIDE_TRIANGLE)
        run_rows(&stepper, wide);
    if (tests == TESTS_ALL)
        count_samples(walk->setup.command, stepper.passed);
    tile->quad_count = stepper.quad_count;
}

/* Those that are listed, and then those of the triangle in lane `wide`. */
static void run_steps(Tile *tile, Walk *walk, uint32_t wide)
{
    const Plan *plan = walk->setup.command->plan;
    uint32_t samples = plan->samples;
    /* The number of steps varies with the instruction set, and with how they were listed. */
    uint32_t most_quads = walk->steps.count * SIMD_QUADS + (wide == NO_WIDE_TRIANGLE ? 0 : TILE_QUADS);
    if (tile->quad_count + (plan->shows_packing ? TILE_QUADS : most_quads) > MAX_WAITING_QUADS)
        shade_waiting(tile);
    if (samples == 1 && walk->tests == TESTS_DEPTH)
        run_steps_with(tile, walk, wide, 1, TESTS_DEPTH);
    else if (samples == 1 && walk->tests == TESTS_NONE)
        run_steps_with(tile, walk, wide, 1, TESTS_NONE);
    else if (samples == 1)
        run_steps_with(tile, walk, wide, 1, TESTS_ALL);
    else if (samples == 4 && walk->tests == TESTS_DEPTH)
        run_steps_with(tile, walk, wide, 4, TESTS_DEPTH);
    else
        run_steps_with(tile, walk, wide, samples, walk->tests);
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
        return plan->rejects_early && !command->counters.statistics ? TESTS_DEPTH : TESTS_NONE;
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

/* Rejecting early goes by depths that the waiting quads have yet to change, so they must all move them one
 * way. */
static bool turns_depth_around(const Tile *tile, const Plan *plan)
{
    return tile->shading == SHADE_AND_TEST &&
           plan->state->depth_stencil.depth_compare != tile->latest_plan->state->depth_stencil.depth_compare;
}

static void begin_shading(Tile *tile, const PassCommand *command)
{
    const Plan *plan = command->plan;
    Shading shading = command->counters.statistics       ? plan->counted_shading
                      : command->counters.samples_passed ? plan->occlusion_shading
                                                         : plan->shading;
    if (shading != tile->shading || tile->triangle_count + LANES > MAX_WAITING_TRIANGLES ||
        (plan != tile->latest_plan && (plan->shows_packing || turns_depth_around(tile, plan))))
        shade_waiting(tile);
    if (!tile->quad_count)
        tile->triangle_count = 0;
    tile->shading = shading;
    tile->latest_plan = plan;
    tile->changed |= attachments_written_by_tests(plan);
    need_attachments(tile, (uint32_t)(plan->depth_test || plan->bounds_test) << DEPTH_ATTACHMENT |
                               (uint32_t)plan->stencil_test << STENCIL_ATTACHMENT);
}

uint32_t rasterise(Tile *tile, const BinEntry *entries, uint32_t most)
{
    const Mesh *mesh = entries->mesh;
    bool is_ordered = mesh->command->plan->state->ordered_attachment_access;
    uint32_t count = 1;
    bool goes_alone = is_ordered || is_conservative(mesh->command->plan);
    for (; count < most && !goes_alone; count++) {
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
    /* Edges that are moved outwards meet far beyond a sharp corner. */
    if (UNLIKELY(goes_alone))
        setup->box = (Box){setup->left.i[0], setup->top.i[0], setup->right.i[0], setup->bottom.i[0]};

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
        bool is_wide = !is_whole && optimise && is_wide_triangle(setup, lane);
        if (!is_whole && !is_wide)
            list_steps(&walk.steps, setup, lane, optimise);
        if (is_whole || is_wide || walk.steps.count >= enough_steps || lane + 1 == count)
            run_steps(tile, &walk, is_wide ? lane : NO_WIDE_TRIANGLE);
        if (is_whole)
            append_whole_tile(tile, walk.first_place + (lane << PLACE_TRIANGLE_SHIFT));
    }
    return count;
}
