#include "scene.h"

enum { COLUMNS = 18, FLUTES = 20, STONES = 9 };
static const float COLONNADE_RADIUS = 6.3F, SHAFT_BASE = 0.3F, SHAFT_TOP = 3.3F;

static const Material gold = {{1, 0.55F, 0.15F}, 0.19F, {1, 0.5F, 0.13F}, 1};
static const Material silver = {{0.93F, 0.93F, 0.95F}, 0.05F, {0.93F, 0.93F, 0.95F}, 1};
static const Material copper = {{0.95F, 0.5F, 0.33F}, 0.2F, {0.8F, 0.38F, 0.24F}, 1};
static const Material limestone = {{0.8F, 0.74F, 0.65F}, 0.6F, {0.56F, 0.49F, 0.41F}};
static const Material white_marble = {{0.84F, 0.82F, 0.78F}, 0.08F, {0.25F, 0.25F, 0.28F}};
static const Material black_marble = {{0.012F, 0.012F, 0.015F}, 0.1F, {0.5F, 0.38F, 0.2F}};
static const Material lapis = {{0.008F, 0.04F, 0.4F}, 0.06F, {0.45F, 0.5F, 0.7F}};
static const Material malachite = {{0.004F, 0.14F, 0.07F}, 0.06F, {0.15F, 0.6F, 0.36F}};
static const Material jasper = {{0.26F, 0.012F, 0.01F}, 0.06F, {0.8F, 0.45F, 0.25F}};

static Vector ball(float u, float v)
{
    float latitude = (v - 0.5F) * TURN * 0.499F; /* short of the poles, where no normal can be found */
    return around(u, cosf(latitude), sinf(latitude));
}

static Vector fluted_shaft(float u, float v)
{
    float radius = (0.27F - 0.05F * v * v) * (1 - 0.075F * fabsf(sinf(u * FLUTES * TURN / 2)));
    return around(u, radius, SHAFT_BASE + v * (SHAFT_TOP - SHAFT_BASE));
}

static Vector trefoil(float t)
{
    float radius = 0.66F + 0.3F * cosf(3 * t * TURN);
    return (Vector){radius * sinf(2 * t * TURN), -radius * cosf(2 * t * TURN), 0.36F * sinf(3 * t * TURN)};
}

/* A gently twisted tube along the trefoil. */
static Vector knot(float u, float v)
{
    Vector tangent = normalize(subtract(trefoil(v + 0.002F), trefoil(v - 0.002F)));
    Vector side = normalize(cross(tangent, (Vector){0, 0, 1})), front = cross(tangent, side);
    float radius = 0.165F + 0.007F * cosf((5 * u + 15 * v) * TURN);
    return add(trefoil(v), add(scale(side, radius * cosf(u * TURN)), scale(front, radius * sinf(u * TURN))));
}

static void place(Scene *scene, Role role, Mesh mesh, Ball where, Material material)
{
    struct {
        Ball where;
        Material material;
    } block = {where, material};
    scene->objects[scene->object_count++] =
        (Object){mesh, role, where, material, make_set(inline_block(&block, sizeof block))};
}

static void occlude(Scene *scene, Vector centre, float radius)
{
    scene->occluders[scene->occluder_count++] = (Ball){centre, radius};
}

static void build_colonnade(Scene *scene)
{
    Mesh shaft = mesh_of_shape(fluted_shaft, FLUTES * 6, 6);
    Mesh ends = make_turned(40, {0.42F, 0}, {0.42F, 0.08F}, {0.37F, 0.08F}, {0.36F, 0.17F, 0.035F},
                            {0.32F, 0.22F, -0.02F}, {0.3F, 0.29F, 0.025F}, {0.27F, 0.32F}, {0, 0.32F},
                            {0, 3.26F}, {0.225F, 3.26F}, {0.225F, 3.31F, 0.02F}, {0.225F, 3.37F},
                            {0.36F, 3.5F, 0.03F}, {0.39F, 3.5F}, {0.39F, 3.6F}, {0, 3.6F});
    for (uint32_t i = 0; i < COLUMNS; i++) {
        Ball where = {around((i + 0.5F) / COLUMNS, COLONNADE_RADIUS, 0), 1};
        place(scene, ROLE_SURROUNDINGS, shaft, where, limestone);
        place(scene, ROLE_SURROUNDINGS, ends, where, limestone);
        occlude(scene, add(where.centre, (Vector){0, 0.25F}), 0.33F);
    }
    const float inner = COLONNADE_RADIUS - 0.33F, outer = COLONNADE_RADIUS + 0.33F;
    Mesh beam =
        make_turned(144, {inner, 3.6F}, {outer, 3.6F}, {outer, 4.25F}, {inner - 0.2F, 4.25F},
                    {inner - 0.2F, 4.18F}, {inner - 0.06F, 4.03F, -0.03F}, {inner - 0.06F, 3.97F, 0.02F},
                    {inner - 0.03F, 3.97F}, {inner - 0.03F, 3.78F}, {inner, 3.78F}, {inner, 3.6F});
    place(scene, ROLE_SURROUNDINGS, beam, (Ball){.radius = 1}, limestone);
}

static void build_stones(Scene *scene)
{
    const struct {
        float turns, distance, radius;
        const Material *material;
    } stones[STONES] = {
        {0.075F, 2.75F, 0.34F, &jasper},       {0.2F, 2.9F, 0.5F, &silver},
        {0.36F, 4.0F, 0.42F, &malachite},      {0.425F, 3.2F, 0.3F, &white_marble},
        {0.58F, 3.2F, 0.34F, &copper},         {0.645F, 4.2F, 0.36F, &white_marble},
        {0.825F, 2.8F, 0.54F, &lapis},         {0.915F, 2.9F, 0.22F, &gold},
        {0.125F, 3.15F, 0.17F, &black_marble},
    };
    Mesh mesh = mesh_of_shape(ball, 64, 32);
    for (uint32_t i = 0; i < STONES; i++) {
        Ball where = {around(stones[i].turns, stones[i].distance, stones[i].radius), stones[i].radius};
        place(scene, ROLE_SURROUNDINGS, mesh, where, *stones[i].material);
        occlude(scene, where.centre, where.radius);
    }
}

void scene_build(Scene *scene)
{
    const Ball origin = {.radius = 1};
    scene->centre = (Vector){0, 1.74F};
    place(scene, ROLE_CENTREPIECE, mesh_of_shape(knot, 48, 640), (Ball){scene->centre, 1}, gold);
    Mesh pedestal = make_turned(96, {0.92F, 0}, {0.92F, 0.09F}, {0.84F, 0.09F}, {0.82F, 0.19F, 0.04F},
                                {0.6F, 0.46F, -0.09F}, {0.6F, 0.51F, 0.02F}, {0.72F, 0.57F, 0.015F},
                                {0.72F, 0.62F}, {0, 0.62F});
    place(scene, ROLE_SURROUNDINGS, pedestal, origin, black_marble);
    occlude(scene, (Vector){0, 0.3F}, 0.8F);
    build_stones(scene);
    build_colonnade(scene);
    place(scene, ROLE_FLOOR, make_turned(144, {7, 0}, {0, 0}), origin, white_marble);
}
