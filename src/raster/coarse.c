/* Fragments of more than one pixel. None is larger than a quad, so each quad of pixels is shaded as a quad of
 * fragments, of which those that lie elsewhere are helpers. That gives exact derivatives, but saves no work.
 */
#include "tile.h"

static uint32_t combine(VkFragmentShadingRateCombinerOpKHR op, uint32_t first, uint32_t second)
{
    switch (op) {
    case VK_FRAGMENT_SHADING_RATE_COMBINER_OP_KEEP_KHR: return first;
    case VK_FRAGMENT_SHADING_RATE_COMBINER_OP_REPLACE_KHR: return second;
    case VK_FRAGMENT_SHADING_RATE_COMBINER_OP_MIN_KHR: return first & second;
    default: return first | second; /* once clamped, a product is the maximum */
    }
}

static uint32_t attachment_rate(const Tile *tile, uint32_t quad)
{
    const RateAttachment *rates = &tile->pass->rendering.rates;
    if (!rates->surface.memory)
        return 0;
    uint32_t x = (tile->left + 2 * (quad % QUADS_PER_ROW)) / rates->texel_size.width,
             y = (tile->top + 2 * (quad / QUADS_PER_ROW)) / rates->texel_size.height;
    uint32_t layer = rates->surface.layers > 1 ? tile->layer : 0;
    if (x >= rates->surface.width || y >= rates->surface.height || layer >= rates->surface.layers)
        return 0;
    return clamp_rate(*surface_address(&rates->surface, x, y, layer));
}

static uint32_t rate_of(const Tile *tile, uint32_t index)
{
    const Run *run = &tile->run;
    const ShadingRate *state = &run->plan->state->shading_rate;
    uint32_t rate =
        combine(state->combiners[0], state->rate, run->triangles[index]->flags >> TRIANGLE_RATE_SHIFT);
    return combine(state->combiners[1], rate, attachment_rate(tile, run->quads[index]));
}

/* How a quad's pixels belong to its lanes. Bit 0 of a place in a quad is x, and bit 1 is y. */
typedef struct {
    uint32_t coarse; /* the axes along which a fragment has two pixels */
    uint32_t own;    /* along those, where the quad is among its neighbours */
} Layout;

static Layout layout_of(const Run *run, uint32_t index)
{
    uint32_t rate = run->rates[index], quad = run->quads[index];
    uint32_t coarse = (rate & RATE_WIDE ? 1 : 0) | (rate & RATE_TALL ? 2 : 0);
    return (Layout){coarse, (quad % 2 | quad / QUADS_PER_ROW % 2 << 1) & coarse};
}

static uint32_t lane_of_pixel(Layout layout, uint32_t pixel)
{
    return (pixel & ~layout.coarse) | layout.own;
}

/* Where a pixel's samples start in its fragment's mask ("Multisampling": the last pixel comes first). */
static uint32_t first_sample(const Plan *plan, Layout layout, uint32_t pixel)
{
    uint32_t reversed = ~pixel & layout.coarse;
    return (layout.coarse == 2 ? reversed >> 1 : reversed) * plan->samples;
}

static uint32_t *quad_of(Lanes *lanes, uint32_t index)
{
    return &lanes->u[(size_t)4 * (index % QUADS_PER_BATCH)];
}

static uint32_t *slot_quad(const SlotGroup *slots, uint32_t slot, uint32_t index)
{
    return quad_of(slot_lanes(slots, slot, index / QUADS_PER_BATCH), index);
}

/* A bit for each covered sample of each fragment. */
static void gather_coverage(Run *run, uint32_t index, uint32_t masks[4])
{
    Layout layout = layout_of(run, index);
    const uint32_t *coverage = quad_of(&run->coverage[index / QUADS_PER_BATCH], index);
    memset(masks, 0, 4 * sizeof *masks);
    for (uint32_t pixel = 0; pixel < 4; pixel++)
        masks[lane_of_pixel(layout, pixel)] |= coverage[pixel] << first_sample(run->plan, layout, pixel);
}

static void place_quad(Run *run, uint32_t index)
{
    const Plan *plan = run->plan;
    Layout layout = layout_of(run, index);
    uint32_t batch = index / QUADS_PER_BATCH, first = 4 * (index % QUADS_PER_BATCH), partial = 0;
    const uint32_t *coverage = &run->coverage[batch].u[first];
    for (uint32_t lane = 0; lane < 4; lane++) {
        partial |= (uint32_t)(coverage[lane] != (1U << plan->samples) - 1) << lane_of_pixel(layout, lane);
        for (uint32_t axis = 0; axis < 2; axis++) {
            float side = (float)(lane >> axis & 1), own = (float)(layout.own >> axis & 1);
            run->shifts[batch][axis].f[first + lane] = layout.coarse >> axis & 1 ? side - 2 * own + 0.5F : 0;
            run->centroids[batch][axis].f[first + lane] = 0.5F;
        }
    }
    /* The first covered sample of the first covered pixel. */
    for (uint32_t pixel = 4; pixel-- > 0;) {
        uint32_t lane = lane_of_pixel(layout, pixel);
        if (!coverage[pixel] || !(partial >> lane & 1))
            continue;
        SamplePosition sample = plan->sample_positions[__builtin_ctz(coverage[pixel])];
        for (uint32_t axis = 0; axis < 2; axis++)
            run->centroids[batch][axis].f[first + lane] =
                subpixel_fraction(axis ? sample.y : sample.x) + (float)(pixel >> axis & 1) -
                (float)(lane >> axis & 1) - run->shifts[batch][axis].f[first + lane];
    }
}

void place_fragments(Tile *tile)
{
    Run *run = &tile->run;
    for (uint32_t index = 0; index < run->batch_count * QUADS_PER_BATCH; index++) {
        run->rates[index] = (uint8_t)rate_of(tile, index);
        place_quad(run, index);
    }
}

void fill_fragment_inputs(Tile *tile)
{
    Run *run = &tile->run;
    for (uint32_t index = 0; index < run->batch_count * QUADS_PER_BATCH; index++) {
        gather_coverage(run, index, slot_quad(tile->slots->inputs, SLOT_COVERAGE, index));
        for (uint32_t lane = 0; lane < 4; lane++)
            slot_quad(tile->slots->inputs, SLOT_SHADING_RATE, index)[lane] = run->rates[index];
    }
}

uint32_t fragments_alive(Run *run, uint32_t index)
{
    uint32_t masks[4];
    gather_coverage(run, index, masks);
    return (masks[0] != 0) | (masks[1] != 0) << 1 | (masks[2] != 0) << 2 | (masks[3] != 0) << 3;
}

static void spread_slot(Tile *tile, uint32_t slot)
{
    const Run *run = &tile->run;
    for (uint32_t index = 0; index < run->batch_count * QUADS_PER_BATCH; index++) {
        Layout layout = layout_of(run, index);
        uint32_t *values = slot_quad(tile->slots->outputs, slot, index), shaded[4];
        memcpy(shaded, values, sizeof shaded);
        for (uint32_t pixel = 0; pixel < 4; pixel++)
            values[pixel] = shaded[lane_of_pixel(layout, pixel)] >>
                            (slot == SLOT_COVERAGE ? first_sample(run->plan, layout, pixel) : 0);
    }
}

void spread_fragment_outputs(Tile *tile)
{
    const bool *writes = tile->run.plan->stages[STAGE_FRAGMENT].info->writes;
    for (uint32_t slot = 0; slot < SLOT_COUNT; slot++)
        if (writes[slot])
            spread_slot(tile, slot);
}
