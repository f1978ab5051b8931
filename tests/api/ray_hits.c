/* What rays hit: against brute force, on edges, in odd geometry, and on every target. */
#include "rays.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

enum { TRIANGLES = 5000, DOUBTED = 1500, BOXES = 40, INSTANCES = 12, RAYS = 400 };

/* Every third instance is of triangles. */
typedef struct {
    Triangle *triangles;
    Box boxes[BOXES];
    Instance instances[INSTANCES];
    Ray *rays;
    Structure mesh, top;
} Scene;

static Scene make_scene(uint64_t seed, bool with_ties)
{
    Scene scene = {random_triangles(&seed, TRIANGLES)};
    for (uint32_t i = 0; with_ties && i < TRIANGLES; i += 2)
        scene.triangles[i] = scene.triangles[random_below(&seed, TRIANGLES) | 1];
    for (Box *box = scene.boxes; box < scene.boxes + BOXES; box++) {
        float x = random_within(&seed, 4), y = random_within(&seed, 4), z = random_within(&seed, 4);
        *box = (Box){x, y, z, x + 0.25F, y + 0.5F, z + 0.75F};
    }
    scene.mesh = build_structure(scene.triangles, .count = TRIANGLES, .doubted = DOUBTED);
    Structure boxes = build_structure(.boxes = scene.boxes, .count = BOXES);
    for (uint32_t i = 0; i < INSTANCES; i++) {
        Instance *instance = &scene.instances[i];
        *instance = instance_of(i % 3 ? boxes : scene.mesh);
        instance->instanceShaderBindingTableRecordOffset = i % 3 ? BOX_RECORD : 0;
        instance->instanceCustomIndex = random_below(&seed, 1 << 24);
        instance->mask = 1 << i % 8;
        instance->flags = i % 3 ? 0 : i / 3; /* the two that concern facing */
        for (uint32_t row = 0; row < 3; row++) {
            instance->transform.matrix[row][row] = random_below(&seed, 2) ? 1 : -1;
            for (uint32_t column = 0; column < 4; column++)
                instance->transform.matrix[row][column] += random_within(&seed, column < 3 ? 0.25F : 4);
        }
        if (with_ties && i >= INSTANCES / 2)
            instance->transform = scene.instances[i - INSTANCES / 2].transform;
    }
    scene.top = build_structure(.instances = scene.instances, .count = INSTANCES);
    scene.rays = random_rays(&seed, RAYS);
    for (uint32_t i = 0; i < RAYS; i += 2) {
        scene.rays[i].flags = (uint32_t[]){0, RAY_CULLS_BACK, RAY_CULLS_FRONT}[i % 3];
        scene.rays[i].hidden = random_below(&seed, 256);
        scene.rays[i].t_min = 0.5F + random_within(&seed, 0.5F);
        scene.rays[i].t_max = 2 + random_within(&seed, 1);
    }
    return scene;
}

static const Hit *cast_scene(Caster caster, const Scene *scene)
{
    caster.boxes = make_buffer(sizeof scene->boxes, scene->boxes);
    return cast(caster, scene->top, scene->rays, RAYS);
}

/* ---- Brute force ---- */

static double volume(const double a[3], const double b[3], const double c[3])
{
    return a[0] * (b[1] * c[2] - b[2] * c[1]) + a[1] * (b[2] * c[0] - b[0] * c[2]) +
           a[2] * (b[0] * c[1] - b[1] * c[0]);
}

/* Cramer's rule. Returns the determinant. */
static double solve(double columns[3][3], const double sum[3], double factors[3])
{
    double determinant = volume(columns[0], columns[1], columns[2]);
    for (uint32_t i = 0; i < 3; i++)
        factors[i] = volume(sum, columns[(i + 1) % 3], columns[(i + 2) % 3]) / determinant;
    return determinant;
}

typedef struct {
    const Ray *ray;
    double origin[3], direction[3]; /* in the instance */
    Hit nearest;
    double doubt; /* the least distance at which rounding might decide */
} Search;

/* `margin` is how far inside the primitive the ray passes. */
static void consider(Search *search, Hit hit, double margin)
{
    margin = fmin(margin, fminf(hit.t - search->ray->t_min, search->ray->t_max - hit.t));
    if (margin < -1e-4)
        return;
    if (margin < 1e-4 || fabsf(hit.t - search->nearest.t) < 1e-5)
        search->doubt = fmin(search->doubt, hit.t);
    if (margin > 0 && hit.t < search->nearest.t)
        search->nearest = hit;
}

static void search_triangles(Search *search, const Scene *scene, Hit hit)
{
    uint32_t flags = scene->instances[hit.instance].flags;
    for (uint32_t i = 0; i < TRIANGLES; i++) {
        const Triangle *triangle = &scene->triangles[i];
        double columns[3][3], offset[3], uvt[3];
        for (uint32_t axis = 0; axis < 3; axis++) {
            columns[0][axis] = triangle->corners[1][axis] - triangle->corners[0][axis];
            columns[1][axis] = triangle->corners[2][axis] - triangle->corners[0][axis];
            columns[2][axis] = -search->direction[axis];
            offset[axis] = search->origin[axis] - triangle->corners[0][axis];
        }
        bool is_front = (solve(columns, offset, uvt) > 0) !=
                        !!(flags & VK_GEOMETRY_INSTANCE_TRIANGLE_FLIP_FACING_BIT_KHR);
        bool is_culled = search->ray->flags & (is_front ? RAY_CULLS_FRONT : RAY_CULLS_BACK) &&
                         !(flags & VK_GEOMETRY_INSTANCE_TRIANGLE_FACING_CULL_DISABLE_BIT_KHR);
        hit.kind = is_front ? FRONT_FACE : BACK_FACE;
        hit.geometry = i >= TRIANGLES - DOUBTED;
        hit.primitive = i - hit.geometry * (TRIANGLES - DOUBTED);
        hit.u = (float)uvt[0];
        hit.v = (float)uvt[1];
        hit.t = (float)uvt[2];
        if (!is_culled && !(hit.geometry && hit.primitive % 3 == 2) && fabs(uvt[0]) < 2)
            consider(search, hit, fmin(fmin(uvt[0], uvt[1]), 1 - uvt[0] - uvt[1]));
    }
}

static void search_boxes(Search *search, const Scene *scene, Hit hit)
{
    hit.kind = BOX_SIDE;
    for (; hit.primitive < BOXES; hit.primitive++) {
        float sides[2][3];
        memcpy(sides, &scene->boxes[hit.primitive], sizeof sides);
        double near = -INFINITY, far = INFINITY;
        for (uint32_t axis = 0; axis < 3; axis++) {
            bool falls = search->direction[axis] < 0;
            near = fmax(near, (sides[falls][axis] - search->origin[axis]) / search->direction[axis]);
            far = fmin(far, (sides[!falls][axis] - search->origin[axis]) / search->direction[axis]);
        }
        hit.t = (float)near;
        consider(search, hit, far - near);
    }
}

static Search search_scene(const Scene *scene, const Ray *ray)
{
    Search search = {ray, .nearest.t = FLT_MAX, .doubt = INFINITY};
    for (uint32_t i = 0; i < INSTANCES; i++) {
        const Instance *instance = &scene->instances[i];
        double columns[3][3], origin[3], direction[3];
        for (uint32_t row = 0; row < 3; row++) {
            for (uint32_t column = 0; column < 3; column++)
                columns[column][row] = instance->transform.matrix[row][column];
            origin[row] = ray->origin[row] - instance->transform.matrix[row][3];
            direction[row] = ray->direction[row];
        }
        solve(columns, origin, search.origin);
        solve(columns, direction, search.direction);
        if (instance->mask & ~ray->hidden)
            (i % 3 ? search_boxes : search_triangles)(
                &search, scene, (Hit){.instance = i, .custom_index = instance->instanceCustomIndex});
    }
    return search;
}

RAY_TEST(queries_and_pipelines_find_what_brute_force_does)
{
    Caster by_query = make_query_caster(), by_pipeline = make_pipeline_caster();
    for (uint64_t seed = 1; seed <= 2; seed++) {
        Scene scene = make_scene(seed, false);
        const Hit *hits = cast_scene(by_query, &scene);
        assert_memory_equal(cast_scene(by_pipeline, &scene), hits, RAYS * sizeof *hits);
        uint32_t kinds[BOX_SIDE + 1] = {0};
        for (uint32_t i = 0; i < RAYS; i++) {
            Search search = search_scene(&scene, &scene.rays[i]);
            Hit expected = search.nearest;
            if (search.doubt < expected.t + 1e-4)
                continue;
            kinds[expected.kind]++;
            assert_words(&hits[i], expected.kind, expected.instance, expected.custom_index, expected.geometry,
                         expected.primitive);
            assert_floats(&hits[i].t, 1e-4F, expected.kind ? expected.t : 0);
            assert_floats(&hits[i].u, 2e-3F, expected.u, expected.v);
        }
        for (uint32_t kind = 0; kind <= BOX_SIDE; kind++)
            assert_in_range(kinds[kind], 10, RAYS);
    }
}

RAY_TEST(hits_and_structures_have_the_same_bits_everywhere_ties_included)
{
    static const char *const settings[][3] = {
        {"avx512", "1", "1"}, {"avx2", "2", "1"}, {"baseline", "7", "1"}, {"avx512", "3", "0"}};
    static Hit first_hits[RAYS];
    static uint8_t first_bytes[1 << 20];
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        setenv("INLAY_ISA", settings[i][0], true);
        setenv("INLAY_THREADS", settings[i][1], true);
        setenv("INLAY_OPTIMISE", settings[i][2], true);
        reopen_gpu(.extensions = {RAY_EXTENSIONS});
        unsetenv("INLAY_ISA");
        unsetenv("INLAY_THREADS");
        unsetenv("INLAY_OPTIMISE");
        Scene scene = make_scene(3, true);
        const Hit *hits = cast_scene(make_query_caster(), &scene);
        Buffer bytes = serialise(scene.mesh);
        assert_in_range(bytes.size, TRIANGLES * sizeof(Triangle), sizeof first_bytes);
        if (i == 0) {
            memcpy(first_hits, hits, sizeof first_hits);
            memcpy(first_bytes, bytes.data, bytes.size);
        }
        assert_word_array(hits, (const uint32_t *)first_hits, sizeof first_hits / 4);
        assert_word_array(cast_scene(make_pipeline_caster(), &scene), (const uint32_t *)first_hits,
                          sizeof first_hits / 4);
        assert_word_array(bytes.data, (const uint32_t *)first_bytes, bytes.size / 4);
    }
}

/* ---- Edges ---- */

enum { GRID = 12 };

/* A rough sheet. With `regular`, whole rows of edges lie exactly in the planes of rays. */
static void sheet_point(uint32_t x, uint32_t y, bool regular, float point[3])
{
    uint64_t seed = x * 100 + y;
    point[0] = (float)x + (regular ? 0 : random_within(&seed, 0.125F));
    point[1] = (float)y + (regular ? 0 : random_within(&seed, 0.125F));
    point[2] = random_within(&seed, 0.125F);
}

/* Only ignored triangles have an area, so that the candidates of a ray are all that it crosses. */
static Structure make_sheet(bool regular)
{
    static const uint8_t corners[][3] = {{0, 1, 2}, {3, 2, 1}, {0, 3, 1}, {0, 3, 2}};
    enum { COUNT = 3 * 2 * GRID * GRID };
    Triangle *triangles = scratch(COUNT * sizeof *triangles);
    for (uint32_t i = 0; i < COUNT / 3; i++) {
        for (uint32_t corner = 0; corner < 3; corner++) {
            uint32_t place = corners[i % 2 + (i / 2 % 5 < 2 ? 2 : 0)][corner];
            sheet_point(i / 2 % GRID + place % 2, i / 2 / GRID + place / 2, regular,
                        triangles[3 * i + 2].corners[corner]);
        }
    }
    return scene_of(build_structure(triangles, .count = COUNT, .doubted = COUNT));
}

RAY_TEST(rays_through_shared_edges_and_vertices_hit_exactly_once)
{
    enum { COUNT = 8192 };
    Caster caster = make_query_caster();
    uint64_t seed = 4;
    for (uint32_t regular = 0; regular < 2; regular++) {
        Ray *rays = scratch(COUNT * sizeof *rays);
        for (uint32_t i = 0; i < COUNT; i++) {
            uint32_t x = 1 + random_below(&seed, GRID - 2), y = 1 + random_below(&seed, GRID - 2);
            float from[3], to[3];
            sheet_point(x, y, regular, from);
            sheet_point(x + i % 2, y + i / 2 % 2, regular, to);
            rays[i].t_max = 100;
            for (uint32_t axis = 0; axis < 3; axis++) {
                rays[i].direction[axis] = axis == 2 ? (i & 4 ? 3 : -3) : i & 8 ? random_within(&seed, 1) : 0;
                rays[i].origin[axis] = (from[axis] + to[axis]) / 2 - rays[i].direction[axis];
            }
        }
        const Hit *hits = cast(caster, make_sheet(regular), rays, COUNT);
        for (uint32_t i = 0; i < COUNT; i++)
            assert_int_equal(hits[i].candidates, 1);
    }
}

/* ---- Odd numbers ---- */

static void spoil(uint64_t *seed, float *numbers, size_t count)
{
    static const float odd[] = {NAN, INFINITY, FLT_MAX, 1e30F, 1e19F, 0, FLT_MIN, 1e-44F};
    bool all = random_below(seed, 4) == 0;
    for (size_t i = 0; i < count; i++)
        if (all || random_below(seed, count) < 2)
            numbers[i] = odd[random_below(seed, COUNT_OF(odd))] * (random_below(seed, 2) ? 1.0F : -1.0F);
}

RAY_TEST(odd_geometry_transforms_and_rays_hide_nothing_and_give_hits_in_range)
{
    Caster casters[] = {make_query_caster(), make_pipeline_caster()};
    Scene scene = make_scene(5, false);
    const Hit *before = cast_scene(casters[0], &scene);
    uint64_t seed = 6;
    for (uint32_t i = 0; i < TRIANGLES; i += 4)
        spoil(&seed, (float *)&scene.triangles[i], 9);
    for (uint32_t i = 0; i < BOXES; i += 4)
        spoil(&seed, (float *)&scene.boxes[i], 6);
    for (uint32_t i = 0; i < RAYS; i += 4)
        spoil(&seed, (float *)&scene.rays[i], 8);
    Structure mesh = build_structure(scene.triangles, .count = TRIANGLES, .doubted = DOUBTED),
              boxes = build_structure(.boxes = scene.boxes, .count = BOXES);
    Instance instances[4 * INSTANCES];
    for (uint32_t i = 0; i < COUNT_OF(instances); i++) {
        instances[i] = scene.instances[i % INSTANCES];
        instances[i].accelerationStructureReference = i % 3 ? boxes.address : mesh.address;
        if (i >= INSTANCES)
            spoil(&seed, (float *)&instances[i].transform, 12);
    }
    scene.top = build_structure(.instances = instances, .count = COUNT_OF(instances));
    for (size_t way = 0; way < COUNT_OF(casters); way++) {
        const Hit *hits = cast_scene(casters[way], &scene);
        for (uint32_t i = 0; i < RAYS; i++) {
            assert_in_range(hits[i].kind, MISSED, BOX_SIDE);
            assert_true(!hits[i].kind ||
                        (hits[i].t >= scene.rays[i].t_min && hits[i].t <= scene.rays[i].t_max));
            if (i % 4 && before[i].kind && before[i].primitive % 4)
                assert_true(hits[i].kind && hits[i].t <= before[i].t);
        }
    }
}

RAY_TEST(degenerate_and_inactive_primitives_are_never_hit)
{
    const Triangle triangles[] = {{{{0}}},
                                  {{{-1, -1}, {0, 0}, {1, 1}}},
                                  {{{NAN, -1}, {NAN, -1}, {NAN, 1}}},
                                  {{{-1, -1, 1}, {1, -1, 1}, {0, 1, 1}}}};
    Structure mesh = build_structure(triangles, .count = 4);
    Instance instances[] = {instance_of((Structure){0}), instance_of(build_structure(triangles, .count = 0)),
                            instance_of(mesh), instance_of(mesh)};
    instances[2].transform = (VkTransformMatrixKHR){0};
    const Ray ray = {{0, 0, -1}, 0, {0, 0, 1}, INFINITY};
    Caster caster = make_query_caster();
    assert_words(cast(caster, build_structure(.instances = instances, .count = 4), &ray, 1), BACK_FACE, 3, 0,
                 0, 3, float_bits(2));
    assert_words(cast(caster, build_structure(.instances = instances, .count = 0), &ray, 1), MISSED);
}

/* Any cheap split takes off only the largest few, and a ray along the axis enters every node. */
RAY_TEST(a_distribution_that_asks_for_a_very_deep_tree)
{
    enum { COUNT = 6000, SIZES = 100, COPIES = COUNT / SIZES };
    Triangle *triangles = scratch(COUNT * sizeof *triangles);
    Instance *instances = scratch(SIZES * sizeof *instances);
    Ray rays[SIZES];
    for (int i = 0; i < COUNT; i++) {
        float size = ldexpf(1, i / COPIES - 55);
        triangles[i] = (Triangle){{{-size, -size, size}, {size, -size, size}, {0, size, size}}};
        rays[i / COPIES] = (Ray){{0}, 0.75F * size, {0, 0, 1}, INFINITY};
    }
    Structure mesh = build_structure(triangles, .count = COUNT);
    for (int i = 0; i < SIZES; i++) {
        instances[i] = instance_of(mesh);
        instances[i].transform.matrix[2][3] = i ? ldexpf(1, i / 2 + 46) : 0;
    }
    const Hit *hits =
        cast(make_query_caster(), build_structure(.instances = instances, .count = SIZES), rays, SIZES);
    for (int i = 0; i < SIZES; i++) {
        assert_int_equal(hits[i].primitive / COPIES, i);
        assert_floats(&hits[i].t, 0, ldexpf(1, i - 55));
    }
}
