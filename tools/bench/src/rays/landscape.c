#include "landscape.h"

enum { RINGS_IN_LINE = 16 };
#define GROUND_RADIUS 32.0f
#define FAR 1000.0f

const char *const ray_kind_names[RAY_KINDS] = {"primary", "shadow", "incoherent"};

static float ground_height(float x, float z)
{
    return 1.2f * sinf(0.23f * x) * cosf(0.19f * z) + 0.25f * sinf(0.9f * x + 0.7f * z);
}

static Vec3 ground_point(float u, float v)
{
    float x = (2 * u - 1) * GROUND_RADIUS, z = (1 - 2 * v) * GROUND_RADIUS;
    return (Vec3){x, ground_height(x, z), z};
}

static Vec3 ring_point(uint32_t shape, float u, float v)
{
    float around = 2 * PI * u, across = 2 * PI * v, lobes = (float)shape + 1;
    float tube = 0.24f + 0.03f * sinf(3 * lobes * around + 2 * across);
    float radius = 0.75f + 0.1f * cosf(lobes * around) + tube * cosf(across);
    return (Vec3){radius * cosf(around), tube * sinf(across) + 0.15f * sinf(lobes * around),
                  -radius * sinf(around)};
}

static Shape shape_create(uint32_t number, uint32_t columns, uint32_t rows)
{
    Shape shape = {columns, rows, (columns + 1) * (rows + 1), 2 * columns * rows};
    Vec3 *vertex = shape.vertices = allocate(shape.vertex_count, sizeof *shape.vertices);
    for (uint32_t row = 0; row <= rows; row++)
        for (uint32_t column = 0; column <= columns; column++)
            *vertex++ =
                number ? ring_point(number, (float)(column % columns) / columns, (float)(row % rows) / rows)
                       : ground_point((float)column / columns, (float)row / rows);

    shape.triangles = allocate(shape.triangle_count, sizeof *shape.triangles);
    for (uint32_t i = 0; i < shape.triangle_count; i++) {
        uint32_t low = i / 2 + i / 2 / columns, high = low + columns + 1;
        shape.triangles[i][0] = i % 2 ? high : low;
        shape.triangles[i][1] = low + 1;
        shape.triangles[i][2] = high + i % 2;
    }
    return shape;
}

Landscape *landscape_create(Detail detail)
{
    Landscape *landscape = allocate(1, sizeof *landscape);
    for (uint32_t i = 0; i < SHAPES; i++)
        landscape->shapes[i] = shape_create(i, detail.columns, i ? detail.rows : 4 * detail.rows);

    landscape->placements[0] = (Placement){mat4_place((Vec3){0}, 1, 0, 0), 1, 0};
    Random random = {31};
    for (uint32_t i = 1; i < PLACEMENTS; i++) {
        uint32_t column = (i - 1) % RINGS_IN_LINE, row = (i - 1) / RINGS_IN_LINE;
        Vec3 cell = ground_point((column + 0.5f) / RINGS_IN_LINE, (row + 0.5f) / RINGS_IN_LINE);
        Vec3 position = add(add(cell, (Vec3){0, 2, 0}), random_vec3(&random, -1.3f, 1.3f));
        Vec3 angles = random_vec3(&random, 0, 2 * PI);
        float size = random_between(&random, 1, 2.2f);
        landscape->placements[i] = (Placement){mat4_place(position, size, angles.x, angles.y), size,
                                               1 + random_bits(&random) % (SHAPES - 1)};
    }
    return landscape;
}

void landscape_deform(Landscape *landscape)
{
    for (Shape *shape = landscape->shapes; shape < landscape->shapes + SHAPES; shape++)
        for (Vec3 *vertex = shape->vertices; vertex < shape->vertices + shape->vertex_count; vertex++)
            vertex->y += 0.2f * sinf(2 * vertex->x + vertex->z);
}

void landscape_destroy(Landscape *landscape)
{
    for (uint32_t i = 0; i < SHAPES; i++) {
        free(landscape->shapes[i].vertices);
        free(landscape->shapes[i].triangles);
    }
    free(landscape);
}

Mat4 camera_view(void)
{
    return mat4_look_at(CAMERA_EYE, (Vec3){0, 0, 8});
}

Ray camera_ray(uint32_t x, uint32_t y, uint32_t width, uint32_t height)
{
    Mat4 view = camera_view();
    float step = tanf(CAMERA_ANGLE / 2) / height;
    Vec3 seen = {(2.0f * x + 1 - width) * step, (height - 2.0f * y - 1) * step, -1};
    float way[3];
    for (int i = 0; i < 3; i++)
        way[i] = dot(seen, (Vec3){view.column[i][0], view.column[i][1], view.column[i][2]});
    return (Ray){CAMERA_EYE, 0, normalize((Vec3){way[0], way[1], way[2]}), FAR};
}

static Ray shadow_ray(float u, float v)
{
    Vec3 origin = add(ground_point(u, v), (Vec3){0, 0.02f, 0}), way = subtract((Vec3){-40, 45, 15}, origin);
    return (Ray){origin, 0, normalize(way), length(way)};
}

static Ray incoherent_ray(Random *random)
{
    Vec3 place = random_vec3(random, 0.05f, 0.95f);
    float up = random_between(random, -1, 1), turn = random_between(random, 0, 2 * PI);
    float level = sqrtf(1 - up * up);
    return (Ray){add(ground_point(place.x, place.z), (Vec3){0, 4 * place.y, 0}),
                 0,
                 {level * cosf(turn), up, level * sinf(turn)},
                 FAR};
}

void rays_generate(RayKind kind, uint32_t side, Ray *rays)
{
    Random random = {37};
    for (uint32_t y = 0; y < side; y++)
        for (uint32_t x = 0; x < side; x++)
            *rays++ = kind == RAYS_PRIMARY  ? camera_ray(x, y, side, side)
                      : kind == RAYS_SHADOW ? shadow_ray((x + 0.5f) / side, (y + 0.5f) / side)
                                            : incoherent_ray(&random);
}
