/* Takes one ray at a time through the trees, testing the children of a node, or the triangles of a leaf, side
 * by side. No step is fused or estimated, and children are taken in order of distance and then of place. So
 * every instruction set meets the same candidates in the same order. */
#define SIMD_MAX_WIDTH 8
#include "simd.h"
#include "tracing.h"

#include <math.h>

#define for_each_child_part(first) UNROLLED for (uint32_t first = 0; first < TREE_WIDTH; first += SIMD_WIDTH)

/* A ray in the space of one tree. */
typedef struct {
    float origin[3], direction[3];
    float near_scale[3], far_scale[3];
    uint32_t near_side[3]; /* 1 where it runs downwards */
} Ray;

/* A space in which it runs along z, from Woop, Benthin and Wald: "Watertight Ray/Triangle Intersection". */
typedef struct {
    uint32_t axes[3];
    float origin[3], shear[3];
} RaySpace;

typedef struct {
    RayQuery *query;
    RayWalk *walk;
    uint32_t lane, flags;
    float t_min, t_max;
    uint64_t *top; /* of the stack: distances in the high words, and children in the low ones */
} Walker;

typedef enum { WALK_GOES_ON, WALK_HAS_CANDIDATE, WALK_ENDS } Step;

/* False if it is not finite or has no direction. The scales allow for the rounding of the box test. */
ALWAYS_INLINE bool prepare_ray(Ray *ray)
{
    float check = 0;
    bool moves = false;
    UNROLLED
    for (uint32_t axis = 0; axis < 3; axis++) {
        float scale = 1 / ray->direction[axis];
        ray->near_scale[axis] = scale * (1 - 0x1p-21F);
        ray->far_scale[axis] = scale * (1 + 0x1p-21F);
        ray->near_side[axis] = float_bits(scale) >> 31;
        check += ray->origin[axis] * 0 + ray->direction[axis] * 0;
        moves |= ray->direction[axis] != 0;
    }
    return check == 0 && moves;
}

/* ---- Nodes ---- */

/* A bit for each child that the ray enters. A ray in the plane of a side gives NaN, which changes nothing. */
ALWAYS_INLINE uint32_t test_children(const Node *node, const Ray *ray, float t_min, float t_max,
                                     uint32_t distances[TREE_WIDTH])
{
    uint32_t entered = 0;
    for_each_child_part (first) {
        vf32 near = vsplat_f(t_min), far = vsplat_f(t_max);
        UNROLLED
        for (uint32_t axis = 0; axis < 3; axis++) {
            vf32 front = vload_f(&node->bounds[axis][ray->near_side[axis]][first]),
                 back = vload_f(&node->bounds[axis][ray->near_side[axis] ^ 1][first]);
            near = vmax((front - ray->origin[axis]) * ray->near_scale[axis], near);
            far = vmin((back - ray->origin[axis]) * ray->far_scale[axis], far);
        }
        vstore(distances + first, near);
        entered |= vmask_bits(vless_equal(near, far)) << first;
    }
    return entered;
}

/* Returns the nearest of the children, and pushes the others, the farthest first. */
ALWAYS_INLINE Child take_nearest(const Node *node, const uint32_t *distances, uint32_t entered,
                                 uint64_t **top)
{
    uint32_t first = __builtin_ctz(entered);
    entered &= entered - 1;
    if (!entered)
        return node->children[first];
    uint64_t nearest = (uint64_t)distances[first] << 32 | node->children[first], *const bottom = *top;
    for_each_bit (i, entered) {
        uint64_t entry = (uint64_t)distances[i] << 32 | node->children[i], farther = MAX(entry, nearest);
        nearest = MIN(entry, nearest);
        for (uint64_t *place = bottom; place < *top; place++) {
            uint64_t there = *place;
            *place = MAX(there, farther);
            farther = MIN(there, farther);
        }
        *(*top)++ = farther;
    }
    return (Child)nearest;
}

/* NO_CHILD once the stack is down to `floor`. */
ALWAYS_INLINE Child next_leaf(Walker *walker, const Node *nodes, const Ray *ray, const uint64_t *floor)
{
    float t_min = walker->t_min > 0 ? walker->t_min : 0;
    while (walker->top != floor) {
        uint64_t entry = *--walker->top;
        if (bits_float(entry >> 32) > walker->t_max)
            continue;
        for (Child child = (Child)entry;;) {
            if (child_count(child))
                return child;
            const Node *node = &nodes[child_index(child)];
            uint32_t distances[TREE_WIDTH],
                entered = test_children(node, ray, t_min, walker->t_max, distances);
            if (!entered)
                break;
            child = take_nearest(node, distances, entered, &walker->top);
        }
    }
    return NO_CHILD;
}

/* ---- Hits ---- */

/* "Ray Opacity Culling": the ray overrules the instance, and that the geometry. */
ALWAYS_INLINE bool is_opaque(const Walker *walker, uint32_t geometry)
{
    uint32_t forced = walker->walk->instance->flags;
    if (walker->flags & (RAY_OPAQUE | RAY_NO_OPAQUE))
        return walker->flags & RAY_OPAQUE;
    return forced & VK_GEOMETRY_INSTANCE_FORCE_OPAQUE_BIT_KHR ||
           (geometry & GEOMETRY_IS_OPAQUE && !(forced & VK_GEOMETRY_INSTANCE_FORCE_NO_OPAQUE_BIT_KHR));
}

ALWAYS_INLINE bool is_culled_by_opacity(const Walker *walker, bool opaque)
{
    return walker->flags & (opaque ? RAY_CULLS_OPAQUE : RAY_CULLS_NO_OPAQUE);
}

ALWAYS_INLINE void note_primitive(const Walker *walker, RayHits *hits, HitType type, const uint32_t *column,
                                  size_t count, bool opaque)
{
    uint32_t lane = walker->lane;
    hits->type.u[lane] = type;
    hits->primitive.u[lane] = column[ROW_PRIMITIVE * count];
    hits->geometry.u[lane] = column[ROW_GEOMETRY * count] & MAX_RAY_GEOMETRIES;
    hits->is_opaque.u[lane] = opaque;
    hits->vertex_stride.u[lane] = (uint32_t)(count * sizeof *column);
    hits->vertices.wide[lane] = (uintptr_t)(column + ROW_VERTICES * count);
    hits->instance.wide[lane] = (uintptr_t)walker->walk->instance;
}

/* ---- Triangles ---- */

ALWAYS_INLINE RaySpace space_of(const Ray *ray)
{
    static const uint8_t NEXT[] = {1, 2, 0, 1};
    const float *direction = ray->direction;
    uint32_t z = fabsf(direction[1]) > fabsf(direction[0]);
    z = fabsf(direction[2]) > fabsf(direction[z]) ? 2 : z;
    uint32_t x = NEXT[z + ray->near_side[z]], y = NEXT[z + 1 - ray->near_side[z]];
    float scale = 1 / direction[z];
    return (RaySpace){{x, y, z},
                      {ray->origin[x], ray->origin[y], ray->origin[z]},
                      {direction[x] * scale, direction[y] * scale, scale}};
}

/* The triangles of a leaf, as the ray sees them. */
typedef struct {
    float x[3][TREE_WIDTH], y[3][TREE_WIDTH]; /* by corner */
    float t[TREE_WIDTH], u[TREE_WIDTH], v[TREE_WIDTH];
    uint32_t faces_front, is_on_edge; /* a bit for each */
} Crossings;

/* A bit for each that it hits within its range, or perhaps only touches. It reads on past the leaf, into the
 * next or the nodes. */
ALWAYS_INLINE uint32_t test_triangles(const Walker *walker, const RaySpace *space, const uint32_t *rows,
                                      size_t count, uint32_t chosen, Crossings *out)
{
    uint32_t hits = 0;
    out->faces_front = out->is_on_edge = 0;
    for_each_child_part (first) {
        vf32 x[3], y[3], z[3], weights[3], zero = vsplat_f(0);
        /* What lies beyond may be integers, which are slow to compute with as floats. */
        vu32 is_present = vselect(vless(vlane_index() + (int32_t)first, vsplat_i((int32_t)count)),
                                  vsplat_u(UINT32_MAX), vsplat_u(0));
        UNROLLED
        for (uint32_t corner = 0; corner < 3; corner++) {
            const uint32_t *vertex = rows + (ROW_VERTICES + 3 * corner) * count + first;
#define COORDINATE(i) ((vf32)(vload_u(vertex + space->axes[i] * count) & is_present) - space->origin[i])
            z[corner] = COORDINATE(2);
            x[corner] = COORDINATE(0) - space->shear[0] * z[corner];
            y[corner] = COORDINATE(1) - space->shear[1] * z[corner];
#undef COORDINATE
        }
        UNROLLED
        for (uint32_t corner = 0; corner < 3; corner++) {
            uint32_t from = (corner + 1) % 3, to = (corner + 2) % 3;
            weights[corner] = x[to] * y[from] - y[to] * x[from];
        }
        vf32 least = vmin(vmin(weights[0], weights[1]), weights[2]),
             greatest = vmax(vmax(weights[0], weights[1]), weights[2]);
        uint32_t inside =
            vmask_bits(vless_equal(zero, least) | vless_equal(greatest, zero)) << first & chosen;
        if (!inside)
            continue;
        vf32 sum = weights[0] + weights[1] + weights[2], u = weights[1] / sum, v = weights[2] / sum;
        vf32 t = (z[0] + u * (z[1] - z[0]) + v * (z[2] - z[0])) * space->shear[2];
        hits |= inside & vmask_bits(vless(vsplat_f(walker->t_min), t) & vless(t, vsplat_f(walker->t_max)))
                             << first;
        out->faces_front |= vmask_bits(vless(zero, sum)) << first;
        out->is_on_edge |= vmask_bits(vequal(least, zero) | vequal(greatest, zero)) << first;
        vstore(out->t + first, t);
        vstore(out->u + first, vabs(u));
        vstore(out->v + first, vabs(v));
        UNROLLED
        for (uint32_t corner = 0; corner < 3; corner++) {
            vstore(out->x[corner] + first, x[corner]);
            vstore(out->y[corner] + first, y[corner]);
        }
    }
    return hits;
}

/* Decides without rounding. A ray that is exactly on an edge counts as moved along x by a little, and along y
 * by far less, so that it hits just one of the triangles around an edge or a vertex. */
static bool is_exactly_inside(const Crossings *crossings, uint32_t i)
{
    for (uint32_t from = 0; from < 3; from++) {
        uint32_t to = (from + 1) % 3;
        double from_x = crossings->x[from][i], from_y = crossings->y[from][i];
        double to_x = crossings->x[to][i], to_y = crossings->y[to][i], side = to_x * from_y - to_y * from_x;
        side = side != 0 ? side : to_y != from_y ? to_y - from_y : from_x - to_x;
        if (crossings->faces_front >> i & 1 ? side <= 0 : side >= 0)
            return false;
    }
    return true;
}

ALWAYS_INLINE Step try_triangles(Walker *walker, const Structure *structure, const RaySpace *space,
                                 Child leaf, uint32_t chosen)
{
    const uint32_t *rows = leaf_of_type(structure, VK_GEOMETRY_TYPE_TRIANGLES_KHR, leaf);
    uint32_t count = child_count(leaf), lane = walker->lane, instance_flags = walker->walk->instance->flags;
    Crossings crossings;
    for (uint32_t left = test_triangles(walker, space, rows, count, chosen, &crossings); left;) {
        uint32_t nearest = __builtin_ctz(left);
        for_each_bit (i, left & (left - 1))
            nearest = crossings.t[i] < crossings.t[nearest] ? i : nearest;
        left &= ~(1U << nearest);
        bool is_front = (crossings.faces_front >> nearest & 1) !=
                        !!(instance_flags & VK_GEOMETRY_INSTANCE_TRIANGLE_FLIP_FACING_BIT_KHR);
        bool opaque = is_opaque(walker, rows[ROW_GEOMETRY * count + nearest]);
        if (is_culled_by_opacity(walker, opaque) ||
            (walker->flags & (is_front ? RAY_CULLS_FRONT : RAY_CULLS_BACK) &&
             !(instance_flags & VK_GEOMETRY_INSTANCE_TRIANGLE_FACING_CULL_DISABLE_BIT_KHR)) ||
            (crossings.is_on_edge >> nearest & 1 && !is_exactly_inside(&crossings, nearest)))
            continue;
        RayHits *hits = opaque ? &walker->query->committed : &walker->query->candidate;
        note_primitive(walker, hits, HIT_TRIANGLE, rows + nearest, count, opaque);
        hits->t.f[lane] = crossings.t[nearest];
        hits->kind.u[lane] = is_front ? HIT_KIND_FRONT : HIT_KIND_BACK;
        hits->attributes[0].words.f[lane] = crossings.u[nearest];
        hits->attributes[1].words.f[lane] = crossings.v[nearest];
        if (opaque) {
            walker->t_max = crossings.t[nearest];
            return walker->flags & RAY_ENDS_AT_FIRST_HIT ? WALK_ENDS : WALK_GOES_ON;
        }
        walker->walk->leaf = leaf;
        walker->walk->untried = left;
        return WALK_HAS_CANDIDATE;
    }
    return WALK_GOES_ON;
}

/* ---- Trees ---- */

ALWAYS_INLINE Step walk_triangles(Walker *walker, const Structure *structure, const Ray *ray)
{
    RayWalk *walk = walker->walk;
    const Node *nodes = structure_nodes(structure);
    const uint64_t *floor = walk->stack + walk->floor;
    RaySpace space = space_of(ray);
    Child leaf = walk->leaf;
    for (uint32_t chosen = walk->untried;; chosen = 0) {
        if (!chosen) {
            leaf = next_leaf(walker, nodes, ray, floor);
            if (leaf == NO_CHILD)
                return WALK_GOES_ON;
            chosen = (1U << child_count(leaf)) - 1;
        }
        Step step = try_triangles(walker, structure, &space, leaf, chosen);
        if (step != WALK_GOES_ON)
            return step;
    }
}

ALWAYS_INLINE Step walk_boxes(Walker *walker, const Structure *structure, const Ray *ray)
{
    const uint64_t *floor = walker->walk->stack + walker->walk->floor;
    for (Child leaf; (leaf = next_leaf(walker, structure_nodes(structure), ray, floor)) != NO_CHILD;) {
        const uint32_t *rows = leaf_of_type(structure, VK_GEOMETRY_TYPE_AABBS_KHR, leaf);
        bool opaque = is_opaque(walker, rows[ROW_GEOMETRY]);
        if (is_culled_by_opacity(walker, opaque))
            continue;
        RayHits *hits = &walker->query->candidate;
        note_primitive(walker, hits, HIT_BOX, rows, 1, opaque);
        hits->t.f[walker->lane] = walker->t_max;
        hits->kind.u[walker->lane] = 0;
        return WALK_HAS_CANDIDATE;
    }
    return WALK_GOES_ON;
}

/* Unless it goes on, the stack is down to the instance's floor afterwards. */
ALWAYS_INLINE Step walk_instance(Walker *walker, const Ray *world)
{
    const RayInstance *instance = walker->walk->instance;
    const Structure *structure = structure_at(instance->structure);
    Ray ray;
    UNROLLED
    for (uint32_t axis = 0; axis < 3; axis++) {
        const float *row = instance->to_object[axis], *from = world->origin, *along = world->direction;
        ray.origin[axis] = row[0] * from[0] + row[1] * from[1] + row[2] * from[2] + row[3];
        ray.direction[axis] = row[0] * along[0] + row[1] * along[1] + row[2] * along[2];
    }
    if (structure && prepare_ray(&ray)) {
        if (structure->type == VK_GEOMETRY_TYPE_TRIANGLES_KHR && !(walker->flags & RAY_SKIPS_TRIANGLES))
            return walk_triangles(walker, structure, &ray);
        if (structure->type == VK_GEOMETRY_TYPE_AABBS_KHR && !(walker->flags & RAY_SKIPS_BOXES))
            return walk_boxes(walker, structure, &ray);
    }
    walker->top = walker->walk->stack + walker->walk->floor;
    return WALK_GOES_ON;
}

ALWAYS_INLINE Step walk_scene(Walker *walker, const Structure *scene, const Ray *ray)
{
    RayWalk *walk = walker->walk;
    for (;;) {
        Step step = walk->instance ? walk_instance(walker, ray) : WALK_GOES_ON;
        if (step != WALK_GOES_ON)
            return step;
        Child leaf = next_leaf(walker, structure_nodes(scene), ray, walk->stack);
        if (leaf == NO_CHILD)
            return WALK_ENDS;
        const RayInstance *instance = leaf_of_type(scene, VK_GEOMETRY_TYPE_INSTANCES_KHR, leaf);
        walk->instance = instance->mask & walker->query->rays.cull_mask.u[walker->lane] ? instance : NULL;
        walk->floor = (uint32_t)(walker->top - walk->stack);
        walk->untried = 0;
        if (walk->instance)
            *walker->top++ = ROOT;
    }
}

static bool advance_lane(RayQuery *query, uint32_t lane, uint32_t flags)
{
    const Rays *rays = &query->rays;
    RayWalk *walk = &query->walks[lane];
    Walker walker = {.query = query,
                     .walk = walk,
                     .lane = lane,
                     .flags = rays->flags.u[lane] | flags,
                     .t_min = rays->t_min.f[lane],
                     .t_max = query->committed.t.f[lane]};
    if (query->progress.u[lane] == RAY_IS_NEW) {
        walk->instance = NULL;
        walk->stack[0] = ROOT;
        walk->height = 1;
    }
    Ray ray;
    for (uint32_t axis = 0; axis < 3; axis++) {
        ray.origin[axis] = rays->origin[axis].f[lane];
        ray.direction[axis] = rays->direction[axis].f[lane];
    }
    const Structure *scene = structure_at(scene_address(rays, lane));
    bool has_candidate = false;
    if (query->progress.u[lane] != RAY_HAS_ENDED && scene && scene->type == VK_GEOMETRY_TYPE_INSTANCES_KHR &&
        walker.t_min <= walker.t_max && prepare_ray(&ray)) {
        walker.top = walk->stack + walk->height;
        has_candidate = walk_scene(&walker, scene, &ray) == WALK_HAS_CANDIDATE;
        walk->height = (uint32_t)(walker.top - walk->stack);
    }
    query->progress.u[lane] = has_candidate ? RAY_IS_WALKING : RAY_HAS_ENDED;
    if (!has_candidate)
        query->candidate.type.u[lane] = HIT_NONE;
    return has_candidate;
}

static uint32_t advance(RayQuery *query, uint32_t lanes, uint32_t flags)
{
    uint32_t with_candidates = 0;
    for_each_bit (lane, lanes)
        with_candidates |= (uint32_t)advance_lane(query, lane, flags) << lane;
    return with_candidates;
}

static void proceed(const ShaderCall *call, void *memory, uint64_t bytes, Lanes *arguments, uint32_t lanes)
{
    for_each_bit (lane, lanes) {
        uint32_t number = arguments->u[lane];
        if (number)
            check_scenes(call, (RayQuery *)memory + (number - 1), 1U << lane);
        arguments->u[lane] = number && advance_lane((RayQuery *)memory + (number - 1), lane, 0);
    }
}

const Traversal SIMD_NAME(traversal) = {advance};

const RayFunctions SIMD_NAME(ray_functions) = {{
    [RAY_PROCEED] = proceed,
    [RAY_COMMIT] = commit_queries,
    [RAY_TRACE] = trace_rays,
    [RAY_CALL] = call_callables,
    [RAY_REPORT] = report_intersections,
}};
