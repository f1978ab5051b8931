/* A ray near an edge may go either way. So what is reported must lie in a triangle grown by MARGIN, and no
 * triangle shrunk by MARGIN may come before it. */
#include "reference.h"

enum { SAMPLES = 1024, TRIANGLES_IN_RUN = 64, SILHOUETTE_SAMPLES = 4 };
#define MARGIN 0.02f /* in barycentric coordinates */

typedef struct {
    Vec3 centre;
    float radius;
} Ball;

/* The only aid to the search: a ball around each shape, and around each run of its triangles. */
typedef struct {
    const Landscape *landscape;
    Ball whole[SHAPES], *runs[SHAPES];
} Bounds;

typedef struct {
    float distance, u, v;
} Crossing;

static uint32_t run_end(const Shape *shape, uint32_t first)
{
    return first + TRIANGLES_IN_RUN < shape->triangle_count ? first + TRIANGLES_IN_RUN
                                                            : shape->triangle_count;
}

static Ball ball_around(const Shape *shape, uint32_t first, uint32_t end, Vec3 centre)
{
    float radius = 0;
    for (uint32_t i = first; i < end; i++) {
        for (int corner = 0; corner < 3; corner++) {
            float reach = length(subtract(shape->vertices[shape->triangles[i][corner]], centre));
            radius = reach > radius ? reach : radius;
        }
    }
    return (Ball){centre, radius * (1 + 4 * MARGIN)};
}

static Bounds bounds_create(const Landscape *landscape)
{
    Bounds bounds = {landscape};
    for (uint32_t i = 0; i < SHAPES; i++) {
        const Shape *shape = &landscape->shapes[i];
        bounds.whole[i] = ball_around(shape, 0, shape->triangle_count, (Vec3){0});
        Ball *run = bounds.runs[i] = allocate(shape->triangle_count / TRIANGLES_IN_RUN + 1, sizeof(Ball));
        for (uint32_t first = 0; first < shape->triangle_count; first += TRIANGLES_IN_RUN) {
            uint32_t end = run_end(shape, first);
            *run++ = ball_around(shape, first, end, shape->vertices[shape->triangles[(first + end) / 2][0]]);
        }
    }
    return bounds;
}

static void bounds_destroy(Bounds *bounds)
{
    for (uint32_t i = 0; i < SHAPES; i++)
        free(bounds->runs[i]);
}

/* The matrix only turns, scales and moves, so its transpose undoes it. */
static Vec3 unturned(const Placement *placement, Vec3 v)
{
    float result[3];
    for (int i = 0; i < 3; i++) {
        const float *axis = placement->matrix.column[i];
        result[i] = dot(v, (Vec3){axis[0], axis[1], axis[2]}) / (placement->size * placement->size);
    }
    return (Vec3){result[0], result[1], result[2]};
}

static Ray in_shape_space(const Placement *placement, Ray ray)
{
    const float *position = placement->matrix.column[3];
    ray.origin = unturned(placement, subtract(ray.origin, (Vec3){position[0], position[1], position[2]}));
    ray.direction = unturned(placement, ray.direction);
    return ray;
}

static bool line_meets(const Ray *ray, Ball ball)
{
    Vec3 off = cross(subtract(ball.centre, ray->origin), ray->direction);
    return dot(off, off) <= ball.radius * ball.radius * dot(ray->direction, ray->direction);
}

/* At an infinite distance if there is none. */
static Crossing cross_triangle(const Shape *shape, uint32_t triangle, const Ray *ray, float growth)
{
    const uint32_t *corners = shape->triangles[triangle];
    Vec3 first = shape->vertices[corners[0]], from = subtract(ray->origin, first);
    Vec3 along_u = subtract(shape->vertices[corners[1]], first);
    Vec3 along_v = subtract(shape->vertices[corners[2]], first);
    Vec3 normal = cross(along_u, along_v), off = cross(from, ray->direction);
    float scale = -1 / dot(normal, ray->direction);
    Crossing at = {dot(from, normal) * scale, dot(along_v, off) * scale, -dot(along_u, off) * scale};
    bool inside = at.u >= -growth && at.v >= -growth && at.u + at.v <= 1 + growth;
    return inside && at.distance > ray->near && at.distance < ray->far ? at : (Crossing){INFINITY};
}

static float nearest(const Bounds *bounds, const Ray *world_ray, float growth)
{
    float distance = INFINITY;
    for (uint32_t i = 0; i < PLACEMENTS; i++) {
        const Placement *placement = &bounds->landscape->placements[i];
        const Shape *shape = &bounds->landscape->shapes[placement->shape];
        Ray ray = in_shape_space(placement, *world_ray);
        if (!line_meets(&ray, bounds->whole[placement->shape]))
            continue;
        for (uint32_t first = 0; first < shape->triangle_count; first += TRIANGLES_IN_RUN)
            if (line_meets(&ray, bounds->runs[placement->shape][first / TRIANGLES_IN_RUN]))
                for (uint32_t triangle = first; triangle < run_end(shape, first); triangle++)
                    distance = fminf(distance, cross_triangle(shape, triangle, &ray, growth).distance);
    }
    return distance;
}

static void check_closest(const Bounds *bounds, const Ray *ray, const Hit *hit, uint32_t index)
{
    if (hit->placement >= PLACEMENTS)
        mismatch("ray %u hit instance %u, which does not exist", index, hit->placement);
    const Placement *placement = &bounds->landscape->placements[hit->placement];
    const Shape *shape = &bounds->landscape->shapes[placement->shape];
    Ray local = in_shape_space(placement, *ray);
    Crossing at = hit->triangle < shape->triangle_count ? cross_triangle(shape, hit->triangle, &local, MARGIN)
                                                        : (Crossing){INFINITY};
    if (isinf(at.distance))
        mismatch("ray %u does not meet triangle %u of instance %u", index, hit->triangle, hit->placement);
    const float tolerance = 1e-3f;
    expect_near("distance", index, hit->distance, at.distance, tolerance);
    expect_near("shade", index, hit->shade, material_shade(placement->shape, at.u, at.v), 2 * MARGIN);
    float first = nearest(bounds, ray, -MARGIN);
    if (first < at.distance - tolerance)
        mismatch("ray %u hit at %g, but a triangle lies at %g", index, hit->distance, first);
}

/* One from each of SAMPLES equal stretches. */
static uint32_t sample_index(uint32_t sample, uint32_t count)
{
    uint32_t stretch = count / SAMPLES;
    if (stretch == 0)
        fail("%u results are too few to sample", count);
    return sample * stretch + scramble(sample) % stretch;
}

void check_hits(const Landscape *landscape, RayKind kind, const Ray *rays, const Hit *hits, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        if (isnan(hits[i].distance))
            mismatch("ray %u has no result", i);
    Bounds bounds = bounds_create(landscape);
    for (uint32_t sample = 0; sample < SAMPLES; sample++) {
        uint32_t i = sample_index(sample, count);
        if (hits[i].distance == NO_HIT) {
            if (!isinf(nearest(&bounds, &rays[i], -MARGIN)))
                mismatch("ray %u missed, but a triangle is in its way", i);
        } else if (kind != RAYS_SHADOW) {
            check_closest(&bounds, &rays[i], &hits[i], i);
        } else if (isinf(nearest(&bounds, &rays[i], MARGIN))) {
            mismatch("ray %u was blocked, but nothing is in its way", i);
        }
    }
    bounds_destroy(&bounds);
}

/* A rasteriser snaps vertices to its grid, which moves silhouettes, so a few pixels may differ. */
void check_distances(const Landscape *landscape, const float *distances, uint32_t width, uint32_t height)
{
    Bounds bounds = bounds_create(landscape);
    uint32_t wrong = 0;
    for (uint32_t sample = 0; sample < SAMPLES; sample++) {
        uint32_t i = sample_index(sample, width * height);
        Ray ray = camera_ray(i % width, i / width, width, height);
        float wanted = nearest(&bounds, &ray, MARGIN / 10);
        wrong += isinf(wanted) ? distances[i] != NO_HIT : !(fabsf(distances[i] - wanted) < 2e-3f * wanted);
    }
    bounds_destroy(&bounds);
    if (wrong > SILHOUETTE_SAMPLES)
        mismatch("%u of %d pixels are not at the distance of their rays' hits", wrong, SAMPLES);
}
