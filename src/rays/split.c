/* Splits a range of primitives in two, where the surface area heuristic likes it best among a few planes on
 * each axis. */
#include "build.h"

enum { MIN_BINS = 4, MAX_BINS = 24, ITEMS_PER_BIN = 16 };

typedef struct {
    vf32 start, scale;
    uint32_t count;
} Binning;

typedef struct {
    Bounds bounds[3][MAX_BINS];
    uint32_t counts[3][MAX_BINS];
} Bins;

typedef struct {
    uint32_t axis, bin; /* the first of the upper half; 0 if no plane parts the items */
} Plane;

static float half_area(Bounds bounds)
{
    vf32 sides = bounds.high - bounds.low, faces = sides * vquad_shuffle(sides, 1, 2, 0, 0);
    return faces[0] + faces[1] + faces[2];
}

Range range_of(const Item *items, uint32_t first, uint32_t count)
{
    Bounds all = empty_bounds(), centres = empty_bounds();
    for (const Item *item = items + first; item < items + first + count; item++) {
        Bounds bounds = item_bounds(item);
        vf32 centre = bounds.low + bounds.high;
        all = unite(all, bounds);
        centres = unite(centres, (Bounds){centre, centre});
    }
    return (Range){first, count, centres, half_area(all)};
}

static Binning binning_for(Range range)
{
    uint32_t count = MIN(MIN_BINS + range.count / ITEMS_PER_BIN, (uint32_t)MAX_BINS);
    vf32 sides = range.centres.high - range.centres.low;
    /* A little short of the count, so that the last centre is in the last bin. */
    vf32 scale = vselect(vless(vsplat_f(0x1p-100F), sides), ((float)count - 0.01F) / sides, vsplat_f(0));
    return (Binning){range.centres.low, scale, count};
}

ALWAYS_INLINE vi32 bins_of(const Binning *binning, Bounds bounds)
{
    return vtruncate_to_int((bounds.low + bounds.high - binning->start) * binning->scale);
}

static void fill_bins(Bins *bins, const Binning *binning, const Item *items, uint32_t count)
{
    for (uint32_t axis = 0; axis < 3; axis++) {
        for (uint32_t bin = 0; bin < binning->count; bin++) {
            bins->bounds[axis][bin] = empty_bounds();
            bins->counts[axis][bin] = 0;
        }
    }
    for (const Item *item = items; item < items + count; item++) {
        Bounds bounds = item_bounds(item);
        vi32 chosen = bins_of(binning, bounds);
        UNROLLED
        for (uint32_t axis = 0; axis < 3; axis++) {
            bins->bounds[axis][chosen[axis]] = unite(bins->bounds[axis][chosen[axis]], bounds);
            bins->counts[axis][chosen[axis]]++;
        }
    }
}

/* A leaf costs the same however full it is. */
static float cost_of(Bounds bounds, uint32_t count, uint32_t leaf_size)
{
    return half_area(bounds) * (float)(leaf_size == 1 ? count : DIVIDE_UP(count, MAX_LEAF_TRIANGLES));
}

static Plane cheapest_plane(const Bins *bins, uint32_t bin_count, uint32_t total, uint32_t leaf_size)
{
    Plane best = {0};
    float least = INFINITY;
    for (uint32_t axis = 0; axis < 3; axis++) {
        float upper_costs[MAX_BINS];
        Bounds bounds = empty_bounds();
        for (uint32_t bin = bin_count - 1, count = 0; bin > 0; bin--) {
            bounds = unite(bounds, bins->bounds[axis][bin]);
            count += bins->counts[axis][bin];
            upper_costs[bin] = cost_of(bounds, count, leaf_size);
        }
        bounds = empty_bounds();
        for (uint32_t bin = 1, count = 0; bin < bin_count; bin++) {
            bounds = unite(bounds, bins->bounds[axis][bin - 1]);
            count += bins->counts[axis][bin - 1];
            float cost = cost_of(bounds, count, leaf_size) + upper_costs[bin];
            if (count && count < total && cost < least) {
                least = cost;
                best = (Plane){axis, bin};
            }
        }
    }
    return best;
}

/* Without a branch, since the side cannot be predicted. Returns how many are below. */
static uint32_t partition(Item *items, uint32_t count, const Binning *binning, Plane plane)
{
    uint32_t below = 0;
    for (uint32_t i = 0; i < count; i++) {
        Item item = items[i];
        vmask are_below = vless(bins_of(binning, item_bounds(&items[i])), vsplat_i((int32_t)plane.bin));
        items[i] = items[below];
        items[below] = item;
        below += vmask_bits(are_below) >> plane.axis & 1;
    }
    return below;
}

void split_range(Item *items, Range range, uint32_t leaf_size, bool evenly, Range halves[2])
{
    uint32_t below = range.count / 2;
    if (!evenly) {
        Binning binning = binning_for(range);
        Bins bins;
        fill_bins(&bins, &binning, items + range.first, range.count);
        Plane plane = cheapest_plane(&bins, binning.count, range.count, leaf_size);
        if (plane.bin)
            below = partition(items + range.first, range.count, &binning, plane);
    }
    halves[0] = range_of(items, range.first, below);
    halves[1] = range_of(items, range.first + below, range.count - below);
}
