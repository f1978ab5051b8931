/* The scene of the ray rows, its rays, and what they should hit. Nothing here knows about Vulkan. */
#pragma once

#include "harness/bench.h"
#include "harness/maths.h"

enum { SHAPES = 5, PLACEMENTS = 257 };

/* The quads of each ring. The ground has four times the rows, so the scene has 16 triangles for each. */
typedef struct {
    uint32_t columns, rows;
} Detail;

#define MILLION_TRIANGLES ((Detail){500, 125})
#define TENTH_OF_THAT ((Detail){125, 50})

/* A grid of quads. Seen from outside, its triangles run anticlockwise. */
typedef struct {
    uint32_t columns, rows, vertex_count, triangle_count;
    Vec3 *vertices;
    uint32_t (*triangles)[3];
} Shape;

typedef struct {
    Mat4 matrix;
    float size;
    uint32_t shape; /* which is also its material */
} Placement;

/* Hilly ground, and tumbled rings of four shapes over it. */
typedef struct {
    Shape shapes[SHAPES];
    Placement placements[PLACEMENTS];
} Landscape;

Landscape *landscape_create(Detail detail);
/* Moves every vertex, for a refit. */
void landscape_deform(Landscape *landscape);
void landscape_destroy(Landscape *landscape);

#define CAMERA_EYE ((Vec3){3, 9, 24})
#define CAMERA_ANGLE 0.9f
Mat4 camera_view(void);

/* These two are laid out as in shaders/rays.glsl. */
typedef struct {
    Vec3 origin;
    float near;
    Vec3 direction;
    float far;
} Ray;

typedef struct {
    float distance; /* NO_HIT, or 0 for a shadow ray that is blocked */
    uint32_t placement, triangle;
    float shade;
} Hit;

#define NO_HIT (-1.0f)

typedef enum { RAYS_PRIMARY, RAYS_SHADOW, RAYS_INCOHERENT, RAY_KINDS } RayKind;
extern const char *const ray_kind_names[RAY_KINDS];

/* Rays come in squares. The sides are those that are timed, and those that check a build. */
enum { TIMED_SIDE = 512, CHECKING_SIDE = 32 };

Ray camera_ray(uint32_t x, uint32_t y, uint32_t width, uint32_t height);
void rays_generate(RayKind kind, uint32_t side, Ray *rays);

/* What the shaders make of a hit's material and barycentric coordinates. */
static inline float material_shade(uint32_t material, float u, float v)
{
    const float patterns[SHAPES] = {u, v, 4 * u * v, 1 - u - v, fabsf(u - v)};
    return (float)material + patterns[material];
}
