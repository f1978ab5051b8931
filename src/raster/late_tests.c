/* The tests of a run's fragments, where they could not be done as the fragments were found. */
#include "depth_stencil.h"

/* What each lane's triangle has to say about depth. */
typedef struct {
    vf32 origin_x, origin_y, gradient[4], bias, least, greatest;
    vmask front_facing;
} Slopes;

ALWAYS_INLINE Slopes slopes_of(const Triangle *const *triangles)
{
    vf32 second[4], third[4], last_row[4];
    spread_row(triangles, offsetof(Triangle, second), second);
    spread_row(triangles, offsetof(Triangle, third), third);
    spread_row(triangles, offsetof(Triangle, bias), last_row);
    Slopes slopes = {.origin_x = second[3],
                     .origin_y = third[3],
                     .bias = last_row[0],
                     .least = last_row[1],
                     .greatest = last_row[2],
                     .front_facing = vtest((vu32)last_row[3], vsplat_u(TRIANGLE_FRONT_FACING))};
    spread_row(triangles, offsetof(Triangle, depth), slopes.gradient);
    return slopes;
}

/* Leaves each pixel's depth in Run.words. */
ALWAYS_INLINE void find_depths(Tile *tile, SamplePosition position, bool is_written, bool has_one_triangle)
{
    Run *run = &tile->run;
    Slopes slopes = slopes_of(run->triangles);
    for (uint32_t batch = 0, count = run->batch_count; batch < count; batch++) {
        for_each_part (lane) {
            uint32_t quad = batch * QUADS_PER_BATCH + lane / 4;
            if (!has_one_triangle)
                slopes = slopes_of(run->triangles + quad);
            vf32 x, y;
            quad_pixels(run->quads + quad, &x, &y);
            vf32 depth = is_written ? vload_f(&slot_lanes(tile->slots->outputs, SLOT_DEPTH, batch)->f[lane])
                                    : evaluate_gradient(slopes.gradient,
                                                        x - slopes.origin_x + subpixel_fraction(position.x),
                                                        y - slopes.origin_y + subpixel_fraction(position.y)) +
                                          slopes.bias;
            vstore(&run->words[batch][0].f[lane], vclamp(depth, slopes.least, slopes.greatest));
        }
    }
}

/* Returns how many pass. With `only_depth`, the compiler drops the other tests. */
ALWAYS_INLINE uint32_t test_run(Tile *tile, uint32_t sample, bool only_depth)
{
    Run *run = &tile->run;
    const Plan *plan = run->plan;
    const ShaderInfo *shader = plan->stages[STAGE_FRAGMENT].info;
    const bool has_reference = shader->writes[SLOT_STENCIL] && !shader->early_tests,
               writes_depth = plan->depth_write;
    const VkCompareOp op = plan->state->depth_stencil.depth_compare;
    const float scale = plan->depth_scale;
    uint32_t *depths = plane_of(&tile->attachments[DEPTH_ATTACHMENT], sample, 0),
             *stencils = plane_of(&tile->attachments[STENCIL_ATTACHMENT], sample, 0), passed = 0;
    for (size_t batch = 0, count = run->batch_count; batch < count; batch++) {
        for_each_part (lane) {
            vu32 coverage = vload_u(&run->coverage[batch].u[lane]), reference;
            SampleTest test = {.covered = vtest(coverage, vsplat_u(1U << sample)),
                               .depth = vload_f(&run->words[batch][0].f[lane])};
            if (only_depth || plan->depth_test || plan->bounds_test)
                test.stored_depth = (vf32)read_quads(run, depths, batch, lane);
            if (!only_depth && plan->stencil_test) {
                reference = vload_u(&slot_lanes(tile->slots->outputs, SLOT_STENCIL, batch)->u[lane]);
                test.reference = has_reference ? &reference : NULL;
                test.has_one_side = run->has_one_triangle;
                test.is_front = run->triangles[0]->flags & TRIANGLE_FRONT_FACING;
                test.front_facing =
                    slopes_of(run->triangles + batch * QUADS_PER_BATCH + lane / 4).front_facing;
                test.stored_stencil = read_quads(run, stencils, batch, lane);
            }
            vf32 depth = quantise_depth(test.depth, scale);
            vmask alive = only_depth ? compare_where(test.covered, op, depth, test.stored_depth)
                                     : test_sample(plan, &test);
            if (writes_depth)
                write_quads(run, depths, batch, lane, alive, (vu32)depth);
            if (!only_depth && plan->stencil_write)
                write_quads(run, stencils, batch, lane, test.covered, test.stored_stencil);
            vstore(&run->coverage[batch].u[lane], vselect(alive, coverage, coverage & ~(1U << sample)));
            passed += (uint32_t)__builtin_popcount(vmask_bits(alive));
        }
    }
    return passed;
}

void run_late_tests(Tile *tile, uint32_t samples)
{
    const Run *run = &tile->run;
    const Plan *plan = run->plan;
    const ShaderInfo *shader = plan->stages[STAGE_FRAGMENT].info;
    if (!plan->depth_test && !plan->bounds_test && !plan->stencil_test &&
        !run->command->counters.samples_passed)
        return;
    bool is_written = shader->writes[SLOT_DEPTH] && !shader->early_tests;
    uint32_t passed = 0;
    for_each_bit (sample, samples) {
        if (run->has_one_triangle)
            find_depths(tile, plan->sample_positions[sample], is_written, true);
        else
            find_depths(tile, plan->sample_positions[sample], is_written, false);
        passed += plan->optimise && plan->depth_test && !plan->bounds_test && !plan->stencil_test
                      ? test_run(tile, sample, true)
                      : test_run(tile, sample, false);
    }
    count_samples(run->command, passed);
}
