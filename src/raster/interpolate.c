/* The fragment shader's inputs. Each quad loads four words of its own triangle's vertices at once, so quads
 * of different triangles share a vector at no cost, and triangles need no set-up for their attributes. */
#include "tile.h"

/* The first covered sample, or the centre if the pixel is covered whole or not at all. */
static void centroid_of(const Run *run, uint32_t batch, uint32_t lane, vf32 *x, vf32 *y)
{
    const Plan *plan = run->plan;
    if (UNLIKELY(plan->is_coarse)) {
        *x = vload_f(&run->centroids[batch][0].f[lane]);
        *y = vload_f(&run->centroids[batch][1].f[lane]);
        return;
    }
    vu32 coverage = vload_u(&run->coverage[batch].u[lane]);
    *x = *y = vsplat_f(0.5F);
    vmask is_partial = ~vequal(coverage, vsplat_u((1U << plan->samples) - 1));
    for (uint32_t sample = plan->samples; sample--;) {
        vmask chosen = is_partial & vtest(coverage, vsplat_u(1U << sample));
        *x = vselect(chosen, vsplat_f(subpixel_fraction(plan->sample_positions[sample].x)), *x);
        *y = vselect(chosen, vsplat_f(subpixel_fraction(plan->sample_positions[sample].y)), *y);
    }
}

/* The Gradients of each lane's triangle. */
typedef struct {
    vf32 second[4], third[4], inverse_w[4], depth[4];
} Planes;

ALWAYS_INLINE Planes planes_of(const Run *run, uint32_t quad)
{
    Planes planes;
    spread_row(run->triangles + quad, offsetof(Triangle, second), planes.second);
    spread_row(run->triangles + quad, offsetof(Triangle, third), planes.third);
    spread_row(run->triangles + quad, offsetof(Triangle, inverse_w), planes.inverse_w);
    spread_row(run->triangles + quad, offsetof(Triangle, depth), planes.depth);
    return planes;
}

/* As quad_pixels, for fragments whose centres are half a pixel from there. */
ALWAYS_INLINE void fragment_corners(const Run *run, uint32_t quad, vf32 *x, vf32 *y)
{
    quad_pixels(run->quads + quad, x, y);
    if (UNLIKELY(run->is_coarse)) {
        const Lanes *shifts = run->shifts[quad / QUADS_PER_BATCH];
        *x += vload_f(&shifts[0].f[(size_t)4 * (quad % QUADS_PER_BATCH)]);
        *y += vload_f(&shifts[1].f[(size_t)4 * (quad % QUADS_PER_BATCH)]);
    }
}

/* Turns a point within each pixel into one from the origin of its triangle's gradients. */
ALWAYS_INLINE void from_origin(const Run *run, uint32_t quad, const Planes *planes, vf32 *x, vf32 *y)
{
    vf32 pixel_x, pixel_y;
    fragment_corners(run, quad, &pixel_x, &pixel_y);
    *x += pixel_x - planes->second[3];
    *y += pixel_y - planes->third[3];
}

/* The weights of the second and third vertices. */
ALWAYS_INLINE void weights_at(const Planes *planes, bool is_linear, vf32 x, vf32 y, vf32 weights[2])
{
    weights[0] = evaluate_gradient(planes->second, x, y);
    weights[1] = evaluate_gradient(planes->third, x, y);
    if (is_linear) {
        weights[0] /= planes->inverse_w[3];
        weights[1] /= planes->depth[3];
    } else {
        vf32 w = 1 / evaluate_gradient(planes->inverse_w, x, y);
        weights[0] *= w;
        weights[1] *= w;
    }
}

ALWAYS_INLINE void find_weights(Run *run, uint32_t kind, SamplePosition position, bool has_one_triangle)
{
    Planes planes = planes_of(run, 0);
    for (uint32_t batch = 0, count = run->batch_count; batch < count; batch++) {
        for_each_part (lane) {
            uint32_t quad = batch * QUADS_PER_BATCH + lane / 4;
            if (!has_one_triangle)
                planes = planes_of(run, quad);
            vf32 x = vsplat_f(subpixel_fraction(position.x)), y = vsplat_f(subpixel_fraction(position.y)),
                 weights[2];
            if (kind & WEIGHTS_CENTROID)
                centroid_of(run, batch, lane, &x, &y);
            from_origin(run, quad, &planes, &x, &y);
            weights_at(&planes, kind & WEIGHTS_LINEAR, x, y, weights);
            vstore(&run->weights[kind][batch][0].f[lane], weights[0]);
            vstore(&run->weights[kind][batch][1].f[lane], weights[1]);
        }
    }
}

/* As in any flat picture, w is the same all over the run's one triangle. */
static void find_affine_weights(Run *run, SamplePosition position)
{
    const Planes planes = planes_of(run, 0);
    const vf32 w = 1 / planes.inverse_w[0];
    for (uint32_t batch = 0, count = run->batch_count; batch < count; batch++) {
        for_each_part (lane) {
            vf32 x = vsplat_f(subpixel_fraction(position.x)), y = vsplat_f(subpixel_fraction(position.y));
            from_origin(run, batch * QUADS_PER_BATCH + lane / 4, &planes, &x, &y);
            vstore(&run->weights[0][batch][0].f[lane], evaluate_gradient(planes.second, x, y) * w);
            vstore(&run->weights[0][batch][1].f[lane], evaluate_gradient(planes.third, x, y) * w);
        }
    }
}

ALWAYS_INLINE vf32 vertex_words(const Triangle *const *triangles, uint32_t corner, size_t offset)
{
    const uint8_t *from[SIMD_QUADS];
    for (uint32_t q = 0; q < SIMD_QUADS; q++)
        from[q] = triangles[q]->varyings[corner];
    return vload_quads(from, offset);
}

#define MIX(i)                                           \
    (is_flat ? vquad_broadcast(first, i)                 \
             : vfma(vquad_broadcast(to_third, i), third, \
                    vfma(vquad_broadcast(to_second, i), second, vquad_broadcast(first, i))))

ALWAYS_INLINE void interpolate_group(Tile *tile, const VaryingGroup *group, size_t offset, bool is_flat)
{
    const Run *run = &tile->run;
    const uint32_t count = group->count, kind = is_flat ? 0 : group->weights, batch_count = run->batch_count;
    float *to[4];
    for (uint32_t i = 0; i < 4; i++)
        to[i] = slot_lanes(tile->slots->inputs, group->to[i], 0)->f;
    for (uint32_t batch = 0; batch < batch_count; batch++) {
        for_each_part (lane) {
            const Triangle *const *triangles = run->triangles + (size_t)batch * QUADS_PER_BATCH + lane / 4;
            vf32 first = vertex_words(triangles, 0, offset);
            vf32 to_second = vertex_words(triangles, 1, offset) - first,
                 to_third = vertex_words(triangles, 2, offset) - first;
            vf32 second = vload_f(&run->weights[kind][batch][0].f[lane]),
                 third = vload_f(&run->weights[kind][batch][1].f[lane]);
            size_t at = (size_t)batch * 4 * LANES + lane;
            vstore(to[0] + at, MIX(0));
            if (count > 1)
                vstore(to[1] + at, MIX(1));
            if (count > 2)
                vstore(to[2] + at, MIX(2));
            if (count > 3)
                vstore(to[3] + at, MIX(3));
        }
    }
}

ALWAYS_INLINE void mix_words(Tile *tile, const VaryingGroup *group, size_t offset, uint32_t count)
{
    const Run *run = &tile->run;
    const uint8_t *const *varyings = run->triangles[0]->varyings;
    const Lanes(*weights)[2] = run->weights[group->weights];
    vf32 at_first[4], to_second[4], to_third[4];
    float *to[4];
    UNROLLED
    for (uint32_t i = 0; i < count; i++) {
        to[i] = slot_lanes(tile->slots->inputs, group->to[i], 0)->f;
        at_first[i] = vsplat_f(((const float *)(varyings[0] + offset))[i]);
        to_second[i] = ((const float *)(varyings[1] + offset))[i] - at_first[i];
        to_third[i] = ((const float *)(varyings[2] + offset))[i] - at_first[i];
    }
    for (size_t batch = 0, batch_count = run->batch_count; batch < batch_count; batch++) {
        for_each_part (lane) {
            vf32 second = vload_f(&weights[batch][0].f[lane]), third = vload_f(&weights[batch][1].f[lane]);
            UNROLLED
            for (uint32_t i = 0; i < count; i++)
                vstore(to[i] + batch * 4 * LANES + lane,
                       vfma(to_third[i], third, vfma(to_second[i], second, at_first[i])));
        }
    }
}

static void interpolate_group_of_one(Tile *tile, const VaryingGroup *group, size_t offset)
{
    const Run *run = &tile->run;
    for (uint32_t i = 0; group->weights == WEIGHTS_FLAT && i < group->count; i++) {
        Lanes(*to)[4] = (Lanes(*)[4])slot_lanes(tile->slots->inputs, group->to[i], 0);
        vf32 value = vsplat_f(((const float *)(run->triangles[0]->varyings[0] + offset))[i]);
        for (uint32_t batch = 0, count = run->batch_count; batch < count; batch++)
            for_each_part (lane)
                vstore(&to[batch]->f[lane], value);
    }
    switch (group->weights == WEIGHTS_FLAT ? 0 : group->count) {
    case 1: mix_words(tile, group, offset, 1); break;
    case 2: mix_words(tile, group, offset, 2); break;
    case 3: mix_words(tile, group, offset, 3); break;
    case 4: mix_words(tile, group, offset, 4); break;
    default: break;
    }
}

/* ---- Built-in inputs ---- */

ALWAYS_INLINE float *input_at(const Tile *tile, uint32_t slot, uint32_t batch, uint32_t lane)
{
    return &slot_lanes(tile->slots->inputs, slot, batch)->f[lane];
}

static void fill_window_position(Tile *tile, SamplePosition position)
{
    const Run *run = &tile->run;
    float left = (float)tile->left + subpixel_fraction(position.x),
          top = (float)tile->top + subpixel_fraction(position.y);
    for (uint32_t batch = 0, count = run->batch_count; batch < count; batch++) {
        for_each_part (lane) {
            vf32 x, y;
            fragment_corners(run, batch * QUADS_PER_BATCH + lane / 4, &x, &y);
            vstore(input_at(tile, SLOT_POSITION, batch, lane), x + left);
            vstore(input_at(tile, SLOT_POSITION + 1, batch, lane), y + top);
        }
    }
}

ALWAYS_INLINE void fill_depth_and_w(Tile *tile, SamplePosition position, bool has_one_triangle)
{
    const Run *run = &tile->run;
    Planes planes = planes_of(run, 0);
    vf32 bias[4];
    spread_row(run->triangles, offsetof(Triangle, bias), bias);
    for (uint32_t batch = 0, count = run->batch_count; batch < count; batch++) {
        for_each_part (lane) {
            uint32_t quad = batch * QUADS_PER_BATCH + lane / 4;
            if (!has_one_triangle) {
                planes = planes_of(run, quad);
                spread_row(run->triangles + quad, offsetof(Triangle, bias), bias);
            }
            vf32 x = vsplat_f(subpixel_fraction(position.x)), y = vsplat_f(subpixel_fraction(position.y));
            from_origin(run, quad, &planes, &x, &y);
            vstore(input_at(tile, SLOT_POSITION + 2, batch, lane),
                   evaluate_gradient(planes.depth, x, y) + bias[0]);
            vstore(input_at(tile, SLOT_POSITION + 3, batch, lane), evaluate_gradient(planes.inverse_w, x, y));
        }
    }
}

static void fill_from_primitives(Tile *tile, uint32_t slot)
{
    const Run *run = &tile->run;
    for (uint32_t quad = 0; quad < run->batch_count * QUADS_PER_BATCH; quad++) {
        const BinEntry *entry = run->triangles[quad]->entry;
        uint32_t value = slot == SLOT_FRONT_FACING ? entry->flags & TRIANGLE_FRONT_FACING
                         : slot == SLOT_VIEWPORT   ? entry->mesh->viewport
                                                   : entry->mesh->primitive_id;
        _mm_storeu_si128((__m128i *)input_at(tile, slot, quad / QUADS_PER_BATCH, quad % QUADS_PER_BATCH * 4),
                         _mm_set1_epi32((int)value));
    }
}

static void fill_builtins(Tile *tile, SamplePosition position)
{
    static const uint8_t OF_PRIMITIVES[] = {SLOT_FRONT_FACING, SLOT_VIEWPORT, SLOT_PRIMITIVE_ID};
    const Run *run = &tile->run;
    const bool *reads = run->plan->stages[STAGE_FRAGMENT].info->reads;
    if (reads[SLOT_POSITION] || reads[SLOT_POSITION + 1])
        fill_window_position(tile, position);
    bool reads_depth_or_w = reads[SLOT_POSITION + 2] || reads[SLOT_POSITION + 3];
    if (reads_depth_or_w && run->has_one_triangle)
        fill_depth_and_w(tile, position, true);
    else if (reads_depth_or_w)
        fill_depth_and_w(tile, position, false);
    for (size_t i = 0; i < COUNT_OF(OF_PRIMITIVES); i++)
        if (reads[OF_PRIMITIVES[i]])
            fill_from_primitives(tile, OF_PRIMITIVES[i]);
    for (uint32_t batch = 0; reads[SLOT_COVERAGE] && batch < run->batch_count; batch++)
        *slot_lanes(tile->slots->inputs, SLOT_COVERAGE, batch) = run->coverage[batch];
    for (uint32_t batch = 0; reads[SLOT_SHADING_RATE] && batch < run->batch_count; batch++)
        *slot_lanes(tile->slots->inputs, SLOT_SHADING_RATE, batch) = (Lanes){0};
}

void interpolate_inputs(Tile *tile, SamplePosition position)
{
    Run *run = &tile->run;
    const Plan *plan = run->plan;
    const Gradient *inverse_w = &run->triangles[0]->inverse_w;
    if (plan->weights_used & 1 && run->has_one_triangle && inverse_w->across == 0 && inverse_w->down == 0 &&
        inverse_w->at_origin != 0)
        find_affine_weights(run, position);
    else if (plan->weights_used & 1 && run->has_one_triangle)
        find_weights(run, 0, position, true);
    else if (plan->weights_used & 1)
        find_weights(run, 0, position, false);
    for_each_bit (kind, plan->weights_used & ((1 << WEIGHTS_FLAT) - 2))
        find_weights(run, kind, position, false);
    bool has_flat_inputs = run->has_one_triangle && run->flat_triangle == run->triangles[0] &&
                           run->flat_batches >= run->batch_count;
    if (!has_flat_inputs) {
        run->flat_triangle = run->has_one_triangle ? run->triangles[0] : NULL;
        run->flat_batches = run->batch_count;
    }
    for (uint32_t g = 0; g < plan->input_group_count; g++) {
        if (has_flat_inputs && plan->groups[g].weights == WEIGHTS_FLAT)
            continue;
        if (run->has_one_triangle)
            interpolate_group_of_one(tile, &plan->groups[g], g * sizeof(Vertex));
        else if (plan->groups[g].weights == WEIGHTS_FLAT)
            interpolate_group(tile, &plan->groups[g], g * sizeof(Vertex), true);
        else
            interpolate_group(tile, &plan->groups[g], g * sizeof(Vertex), false);
    }
    fill_builtins(tile, position);
}

static float interpolate_slot(const Plan *plan, const Triangle *triangle, uint32_t slot, float weights[2][2])
{
    for (uint32_t word = 0; word < 4 * plan->input_group_count; word++) {
        const VaryingGroup *group = &plan->groups[word / 4];
        if (word % 4 >= group->count || group->to[word % 4] != slot)
            continue;
        float values[3];
        for (uint32_t corner = 0; corner < 3; corner++)
            values[corner] = ((const float *)triangle->varyings[corner])[word];
        const float *chosen = weights[group->weights & WEIGHTS_LINEAR];
        vf32 partial = vfma(vsplat_f(values[1] - values[0]), vsplat_f(chosen[0]), vsplat_f(values[0]));
        return group->weights == WEIGHTS_FLAT
                   ? values[0]
                   : vfma(vsplat_f(values[2] - values[0]), vsplat_f(chosen[1]), partial)[0];
    }
    return 0;
}

static void read_vertex_values(const Run *run, Lanes data[3], uint32_t batch)
{
    const Plan *plan = run->plan;
    for (uint32_t lane = 0; lane < LANES; lane++) {
        uint32_t word = plan->vertex_words[data[0].u[lane] % SLOT_POSITION];
        uint32_t group = plan->input_group_count + word / 4 * 3 + MIN(data[1].u[lane], 2U);
        const uint8_t *varyings = run->triangles[batch * QUADS_PER_BATCH + lane / 4]->varyings[0];
        data[0].u[lane] = group < plan->group_count ? ((const uint32_t *)varyings)[4 * group + word % 4] : 0;
    }
}

void interpolate_at(const ShaderCall *call, Lanes data[3], uint32_t at, uint32_t batch)
{
    const Run *run = (const Run *)call;
    const Plan *plan = run->plan;
    if (at == AT_VERTEX) {
        read_vertex_values(run, data, batch);
        return;
    }
    for_each_part (lane) {
        uint32_t quad = batch * QUADS_PER_BATCH + lane / 4;
        vf32 x = vload_f(&data[1].f[lane]) + 0.5F, y = vload_f(&data[2].f[lane]) + 0.5F, weights[2][2];
        if (at == AT_CENTROID)
            centroid_of(run, batch, lane, &x, &y);
        for (uint32_t i = 0; at == AT_SAMPLE && i < SIMD_WIDTH; i++) {
            SamplePosition position = plan->sample_positions[data[1].u[lane + i] % plan->samples];
            x[i] = subpixel_fraction(position.x);
            y[i] = subpixel_fraction(position.y);
        }
        Planes planes = planes_of(run, quad);
        from_origin(run, quad, &planes, &x, &y);
        weights_at(&planes, false, x, y, weights[0]);
        weights_at(&planes, true, x, y, weights[1]);
        for (uint32_t i = 0; i < SIMD_WIDTH; i++) {
            float own[2][2] = {{weights[0][0][i], weights[0][1][i]}, {weights[1][0][i], weights[1][1][i]}};
            data[0].f[lane + i] =
                interpolate_slot(plan, run->triangles[quad + i / 4], data[0].u[lane + i], own);
        }
    }
}
