/* Takes the waiting quads through the fragment shader in runs, and through whatever must follow it. */
#include "tile.h"

/* From the last quad back, each hides the samples that it covers. The survivors end up last; returns the
 * first. */
static uint32_t drop_hidden(Tile *tile)
{
    uint32_t first = tile->quad_count;
    for (uint32_t i = tile->quad_count; i--;) {
        uint32_t place = tile->places[i], *covered = &tile->covered[place & PLACE_QUAD_MASK];
        uint32_t visible = tile->coverage[i] & ~*covered;
        *covered |= visible;
        tile->places[first - 1] = place;
        tile->coverage[first - 1] = visible;
        first -= visible != 0;
    }
    memset(tile->covered, 0, sizeof tile->covered);
    return first;
}

/* How many of the quads from `first` on, up to a run's worth, belong to triangles before `triangle`. */
static uint32_t count_before(const Tile *tile, uint32_t first, uint32_t triangle)
{
    uint64_t before = 0;
    UNROLLED
    for (uint32_t i = 0; i < RUN_QUADS; i += SIMD_WIDTH)
        before |= (uint64_t)vmask_bits(vless(vload_i(&tile->places[first + i]),
                                             vsplat_i((int32_t)(triangle << PLACE_TRIANGLE_SHIFT))))
                  << i;
    return MIN(~before ? (uint32_t)__builtin_ctzll(~before) : RUN_QUADS, tile->quad_count - first);
}

static uint32_t gather_one_triangle(Tile *tile, uint32_t first, uint32_t count, const Triangle *triangle)
{
    Run *run = &tile->run;
    UNROLLED
    for (uint32_t i = 0; i < RUN_QUADS; i += SIMD_WIDTH)
        vstore(&run->quads[i], vload_u(&tile->places[first + i]) & PLACE_QUAD_MASK);
    for (uint32_t i = 0; i < RUN_QUADS; i++)
        run->triangles[i] = triangle;
    return count;
}

ALWAYS_INLINE const Triangle *waiting_triangle(const Tile *tile, uint32_t quad)
{
    return &tile->triangles[tile->places[quad] >> PLACE_TRIANGLE_SHIFT];
}

ALWAYS_INLINE bool are_of_one_draw(const Mesh *a, const Mesh *b)
{
    return a->command == b->command && a->draw == b->draw;
}

/* A run is of one draw. Since it reads all its pixels before it writes any, it has no sample twice. */
ALWAYS_INLINE uint32_t gather_triangles(Tile *tile, uint32_t first, bool may_overlap)
{
    Run *run = &tile->run;
    uint32_t count = 0, most = MIN(tile->quad_count - first, (uint32_t)RUN_QUADS);
    const Mesh *mesh = waiting_triangle(tile, first)->entry->mesh;
    bool is_interlocked = run->plan->stages[STAGE_FRAGMENT].info->interlocked;
    bool is_wide = run->plan->samples > BYTE_SAMPLES;
    for (; count < most; count++) {
        uint32_t quad = tile->places[first + count] & PLACE_QUAD_MASK;
        const Triangle *triangle = waiting_triangle(tile, first + count);
        /* Folding the high samples onto the low ones can only end a run early. */
        uint32_t coverage =
            tile->coverage[first + count] | (may_overlap && is_wide ? tile->high_coverage[first + count] : 0);
        if (!are_of_one_draw(triangle->entry->mesh, mesh) || (may_overlap && tile->covered[quad] & coverage))
            break;
        if (may_overlap)
            tile->covered[quad] |= is_interlocked ? UINT32_MAX : coverage;
        run->quads[count] = quad;
        run->triangles[count] = triangle;
    }
    for (uint32_t i = 0; may_overlap && i < count; i++)
        tile->covered[run->quads[i]] = 0;
    return count;
}

/* A triangle with enough quads gets runs of its own, in which its constants stay in registers. */
static uint32_t gather_run(Tile *tile, uint32_t first)
{
    enum { MIN_OWN_QUADS = 24 };
    Run *run = &tile->run;
    uint32_t triangle = tile->places[first] >> PLACE_TRIANGLE_SHIFT,
             own = count_before(tile, first, triangle + 1);
    run->has_one_triangle = own >= MIN_OWN_QUADS || first + own == tile->quad_count;
    uint32_t count = run->has_one_triangle ? gather_one_triangle(tile, first, own, &tile->triangles[triangle])
                     : tile->shading == SHADE_IF_SEEN ? gather_triangles(tile, first, false)
                                                      : gather_triangles(tile, first, true);
    /* Only now, since which quads share a run shows in subgroup operations. */
    run->has_one_triangle &= run->plan->optimise;
    UNROLLED
    for (uint32_t i = 0; i < QUADS_PER_BATCH - 1; i++) {
        run->quads[count + i] = run->quads[0];
        run->triangles[count + i] = run->triangles[0];
    }
    return count;
}

static void spread_coverage(Tile *tile, uint32_t first, uint32_t samples)
{
    Run *run = &tile->run;
    for (uint32_t batch = 0; batch < run->batch_count; batch++) {
        for_each_part (lane) {
            uint32_t pixel = batch * LANES + lane;
            vu32 coverage = vload_bytes((const uint8_t *)&tile->coverage[first] + pixel);
            if (UNLIKELY(samples >> BYTE_SAMPLES))
                coverage |= vload_bytes((const uint8_t *)&tile->high_coverage[first] + pixel) << BYTE_SAMPLES;
            coverage &= samples;
            vstore(&run->coverage[batch].u[lane],
                   vselect(vless((vu32)vlane_index() + pixel, vsplat_u(run->call.lane_count)), coverage,
                           vsplat_u(0)));
        }
    }
}

ALWAYS_INLINE vu32 output_bits(const Tile *tile, uint32_t slot, uint32_t batch, uint32_t lane)
{
    return vload_u(&slot_lanes(tile->slots->outputs, slot, batch)->u[lane]);
}

static void apply_shader_coverage(Tile *tile, const bool *writes)
{
    Run *run = &tile->run;
    const MultisampleState *state = &run->plan->state->multisample;
    for (uint32_t batch = 0; batch < run->batch_count; batch++) {
        for_each_part (lane) {
            vu32 coverage = vload_u(&run->coverage[batch].u[lane]);
            if (writes[SLOT_DISCARDED])
                coverage &= output_bits(tile, SLOT_DISCARDED, batch, lane) - 1;
            if (writes[SLOT_COVERAGE])
                coverage &= output_bits(tile, SLOT_COVERAGE, batch, lane);
            if (state->alpha_to_coverage && writes[3]) {
                vf32 alpha = vclamp((vf32)output_bits(tile, 3, batch, lane), vsplat_f(0), vsplat_f(1));
                coverage &= (vu32)(1 << vround_to_int(alpha * (float)run->plan->samples)) - 1;
            }
            vstore(&run->coverage[batch].u[lane], coverage);
        }
    }
}

/* Whether the fragment in a lane of the run has any sample left. */
static bool is_alive(Run *run, uint32_t lane)
{
    return run->is_coarse ? fragments_alive(run, lane / 4) >> lane % 4 & 1
                          : run->coverage[lane / LANES].u[lane % LANES];
}

/* A shader sees its samples as they were before the tests; but where none passed, it is only a helper. */
static void run_tests_first(Tile *tile, uint32_t samples)
{
    run_late_tests(tile, samples);
    for (uint32_t lane = 0; lane < tile->run.batch_count * LANES; lane++)
        if (!is_alive(&tile->run, lane))
            slot_lanes(tile->slots->inputs, SLOT_COVERAGE, lane / LANES)->u[lane % LANES] = 0;
}

static void count_invocations(Run *run)
{
    uint32_t count = 0;
    for (uint32_t lane = 0; lane < run->call.lane_count; lane++)
        count += is_alive(run, lane);
    count_statistic(run->command, COUNTER_FRAGMENT_INVOCATIONS, count);
}

static void fill_output(Tile *tile, uint32_t slot, float value)
{
    for (uint32_t batch = 0; batch < tile->run.batch_count; batch++)
        for_each_part (lane)
            vstore(&slot_lanes(tile->slots->outputs, slot, batch)->f[lane], vsplat_f(value));
}

/* Other primitives are at distance 0, and keep their alpha. */
static void fade_line_edges(Tile *tile, uint32_t alpha_slot)
{
    float reach = CLAMP(tile->run.plan->state->rasterization.line_width, 1, MAX_LINE_WIDTH) / 2 + 0.5F;
    for (uint32_t batch = 0; batch < tile->run.batch_count; batch++) {
        for_each_part (lane) {
            float *alpha = &slot_lanes(tile->slots->outputs, alpha_slot, batch)->f[lane];
            vf32 distance =
                vabs(vload_f(&slot_lanes(tile->slots->inputs, SLOT_LINE_DISTANCE, batch)->f[lane]));
            /* Both ends of a short line may lie in one pixel. */
            vf32 uncovered = vsplat_f(0);
            for (uint32_t end = SLOT_LINE_START; end <= SLOT_LINE_END; end++)
                uncovered +=
                    vmax(vload_f(&slot_lanes(tile->slots->inputs, end, batch)->f[lane]), vsplat_f(0));
            vstore(alpha, vload_f(alpha) * vclamp(reach - distance, vsplat_f(0), vsplat_f(1)) *
                              vclamp(1 - uncovered, vsplat_f(0), vsplat_f(1)));
        }
    }
}

/* One invocation for each pixel, whose result goes to the given samples. */
static void shade_samples(Tile *tile, uint32_t first, uint32_t samples, SamplePosition position)
{
    Run *run = &tile->run;
    const Plan *plan = run->plan;
    const StagePlan *shader = &plan->stages[STAGE_FRAGMENT];
    const MultisampleState *multisample = &plan->state->multisample;
    run->call.sample_index = plan->per_sample ? (uint32_t)__builtin_ctz(samples) : 0;
    run->call.sample_position[0] = subpixel_fraction(position.x);
    run->call.sample_position[1] = subpixel_fraction(position.y);
    spread_coverage(tile, first, samples);
    if (UNLIKELY(run->is_coarse))
        place_fragments(tile);
    interpolate_inputs(tile, position);
    if (UNLIKELY(run->is_coarse))
        fill_fragment_inputs(tile);
    if (tile->shading == SHADE_AND_TEST && shader->info->early_tests)
        run_tests_first(tile, samples);
    if (run->command->counters.statistics)
        count_invocations(run);
    shader->function(&run->call);
    if (UNLIKELY(run->is_coarse))
        spread_fragment_outputs(tile);

    for (uint32_t i = 0; i < plan->unwritten_output_count; i++)
        fill_output(tile, plan->unwritten_outputs[i], 0);
    if (shader->info->writes[SLOT_DISCARDED] || shader->info->writes[SLOT_COVERAGE] ||
        multisample->alpha_to_coverage)
        apply_shader_coverage(tile, shader->info->writes);
    if (tile->shading == SHADE_AND_TEST && !shader->info->early_tests)
        run_late_tests(tile, samples);
    if (multisample->alpha_to_one)
        fill_output(tile, SLOT_SECOND_COLOR + 3, 1);
    for (const ColorPlan *color = plan->colors; color < plan->colors + plan->color_count; color++) {
        if (multisample->alpha_to_one && !format_is_integer(color->format))
            fill_output(tile, 4 * color->location + 3, 1);
        if (plan->smooth_lines && !format_is_integer(color->format))
            fade_line_edges(tile, 4 * color->location + 3);
        write_color(tile, color, samples);
    }
}

/* Returns how many quads it took. */
static uint32_t shade_run(Tile *tile, uint32_t first)
{
    Run *run = &tile->run;
    const Mesh *mesh = waiting_triangle(tile, first)->entry->mesh;
    const Plan *plan = run->plan = mesh->command->plan;
    run->command = mesh->command;
    run->is_coarse = plan->is_coarse;
    uint32_t count = gather_run(tile, first);
    run->call.bindings = mesh->command->draws[mesh->draw].bindings;
    run->call.item_count = run->batch_count = DIVIDE_UP(count, QUADS_PER_BATCH);
    run->call.lane_count = 4 * count;
    run->call.scratch = scratch_reserve(&tile->workspace->shader, plan->scratch_bytes);
    if (!run->call.scratch) {
        tile->pass->result = VK_ERROR_OUT_OF_HOST_MEMORY;
    } else if (plan->per_sample) {
        for_each_bit (sample, plan->sample_mask)
            shade_samples(tile, first, 1U << sample, plan->sample_positions[sample]);
    } else {
        shade_samples(tile, first, plan->sample_mask, PIXEL_CENTRE);
    }
    return count;
}

void shade_waiting(Tile *tile)
{
    if (!tile->quad_count)
        return;
    tile->run.call = (ShaderCall){
        .images = kernels_image_functions(tile->pass->kernels),
        .rays = &SIMD_NAME(ray_functions),
        .inputs = tile->slots->inputs,
        .outputs = tile->slots->outputs,
        .view_index = tile->pass->rendering.view_mask ? tile->layer : 0,
        .layer = tile->layer,
        .interpolate = interpolate_at,
    };
    tile->run.flat_triangle = NULL;
    bool has_one_triangle = waiting_triangle(tile, 0) == waiting_triangle(tile, tile->quad_count - 1);
    uint32_t next = tile->shading == SHADE_IF_SEEN && !has_one_triangle ? drop_hidden(tile) : 0;
    while (next < tile->quad_count)
        next += shade_run(tile, next);
    tile->quad_count = 0;
}
