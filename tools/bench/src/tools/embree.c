/* Does the work of one of the sweep's ray rows with Embree, and checks and reports it as yardstick does. */
#include "rays/reference.h"

#include <embree3/rtcore.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <xmmintrin.h>

enum { PACKET_SIDE = 4, PACKET = PACKET_SIDE * PACKET_SIDE, TILE_SIDE = 16, DENORMALS_AS_ZERO = 0x8040 };

static const char usage[] = "usage: embree single|packets ROW [--warm-up S] [--seconds S] [--output FILE]";

typedef struct {
    RTCDevice device;
    Landscape *landscape;
    RTCScene shapes[SHAPES], top;
} World;

typedef struct {
    const World *world;
    RayKind kind;
    bool packets;
    uint32_t side;
    Ray *rays;
    Hit *hits;
    atomic_uint next_tile;
} Batch;

static uint32_t thread_count;

static void on_error(void *user, enum RTCError error, const char *message)
{
    fail("Embree: %s", message);
}

static void set_vertices(const World *world)
{
    for (uint32_t i = 0; i < SHAPES; i++) {
        const Shape *shape = &world->landscape->shapes[i];
        memcpy(rtcGetGeometryBufferData(rtcGetGeometry(world->shapes[i], 0), RTC_BUFFER_TYPE_VERTEX, 0),
               shape->vertices, shape->vertex_count * sizeof(Vec3));
    }
}

static void attach(RTCScene scene, RTCGeometry geometry)
{
    rtcAttachGeometry(scene, geometry);
    rtcReleaseGeometry(geometry);
}

static World world_create(Detail detail, bool updatable)
{
    char settings[32];
    snprintf(settings, sizeof settings, "threads=%u", thread_count);
    World world = {rtcNewDevice(settings), landscape_create(detail)};
    if (!world.device)
        fail("cannot start Embree");
    rtcSetDeviceErrorFunction(world.device, on_error, NULL);
    for (uint32_t i = 0; i < SHAPES; i++) {
        const Shape *shape = &world.landscape->shapes[i];
        RTCGeometry mesh = rtcNewGeometry(world.device, RTC_GEOMETRY_TYPE_TRIANGLE);
        rtcSetNewGeometryBuffer(mesh, RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3, sizeof(Vec3),
                                shape->vertex_count);
        rtcSetSharedGeometryBuffer(mesh, RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3, shape->triangles, 0,
                                   sizeof *shape->triangles, shape->triangle_count);
        world.shapes[i] = rtcNewScene(world.device);
        /* Only a scene of low quality keeps a tree for each geometry, which is what Embree refits. */
        if (updatable) {
            rtcSetGeometryBuildQuality(mesh, RTC_BUILD_QUALITY_REFIT);
            rtcSetSceneFlags(world.shapes[i], RTC_SCENE_FLAG_DYNAMIC);
            rtcSetSceneBuildQuality(world.shapes[i], RTC_BUILD_QUALITY_LOW);
        }
        attach(world.shapes[i], mesh);
    }
    set_vertices(&world);
    world.top = rtcNewScene(world.device);
    for (uint32_t i = 0; i < PLACEMENTS; i++) {
        const Placement *placement = &world.landscape->placements[i];
        RTCGeometry instance = rtcNewGeometry(world.device, RTC_GEOMETRY_TYPE_INSTANCE);
        rtcSetGeometryInstancedScene(instance, world.shapes[placement->shape]);
        rtcSetGeometryTransform(instance, 0, RTC_FORMAT_FLOAT4X4_COLUMN_MAJOR, &placement->matrix);
        attach(world.top, instance);
    }
    return world;
}

static void world_destroy(const World *world)
{
    rtcReleaseScene(world->top);
    for (uint32_t i = 0; i < SHAPES; i++)
        rtcReleaseScene(world->shapes[i]);
    rtcReleaseDevice(world->device);
    landscape_destroy(world->landscape);
}

/* Says that all vertices have changed, so that Embree builds or refits every tree. */
static void commit(void *state)
{
    const World *world = state;
    for (uint32_t i = 0; i < SHAPES; i++) {
        RTCGeometry mesh = rtcGetGeometry(world->shapes[i], 0);
        rtcUpdateGeometryBuffer(mesh, RTC_BUFFER_TYPE_VERTEX, 0);
        rtcCommitGeometry(mesh);
        rtcCommitScene(world->shapes[i]);
    }
    for (uint32_t i = 0; i < PLACEMENTS; i++)
        rtcCommitGeometry(rtcGetGeometry(world->top, i));
    rtcCommitScene(world->top);
}

/* Embree marks a blocked shadow ray by a negative `far`. */
static Hit hit_from(const Batch *batch, float far, uint32_t placement, uint32_t triangle, float u, float v)
{
    if (placement == RTC_INVALID_GEOMETRY_ID)
        return (Hit){far < 0 ? 0 : NO_HIT};
    return (Hit){far, placement, triangle,
                 material_shade(batch->world->landscape->placements[placement].shape, u, v)};
}

static void trace_one(const Batch *batch, struct RTCIntersectContext *context, uint32_t index)
{
    const Ray *ray = &batch->rays[index];
    struct RTCRayHit one = {.ray = {ray->origin.x, ray->origin.y, ray->origin.z, ray->near, ray->direction.x,
                                    ray->direction.y, ray->direction.z, .tfar = ray->far, .mask = UINT32_MAX},
                            .hit = {.geomID = RTC_INVALID_GEOMETRY_ID, .instID = {RTC_INVALID_GEOMETRY_ID}}};
    if (batch->kind == RAYS_SHADOW)
        rtcOccluded1(batch->world->top, context, &one.ray);
    else
        rtcIntersect1(batch->world->top, context, &one);
    batch->hits[index] =
        hit_from(batch, one.ray.tfar, one.hit.instID[0], one.hit.primID, one.hit.u, one.hit.v);
}

static uint32_t in_packet(const Batch *batch, uint32_t corner, uint32_t lane)
{
    return corner + lane / PACKET_SIDE * batch->side + lane % PACKET_SIDE;
}

static void trace_packet(const Batch *batch, struct RTCIntersectContext *context, uint32_t corner)
{
    _Alignas(64) int valid[PACKET];
    struct RTCRayHit16 all = {0};
    for (uint32_t i = 0; i < PACKET; i++) {
        const Ray *ray = &batch->rays[in_packet(batch, corner, i)];
        valid[i] = -1;
        all.ray.org_x[i] = ray->origin.x;
        all.ray.org_y[i] = ray->origin.y;
        all.ray.org_z[i] = ray->origin.z;
        all.ray.dir_x[i] = ray->direction.x;
        all.ray.dir_y[i] = ray->direction.y;
        all.ray.dir_z[i] = ray->direction.z;
        all.ray.tnear[i] = ray->near;
        all.ray.tfar[i] = ray->far;
        all.ray.mask[i] = UINT32_MAX;
        all.hit.geomID[i] = all.hit.instID[0][i] = RTC_INVALID_GEOMETRY_ID;
    }
    if (batch->kind == RAYS_SHADOW)
        rtcOccluded16(valid, batch->world->top, context, &all.ray);
    else
        rtcIntersect16(valid, batch->world->top, context, &all);
    for (uint32_t i = 0; i < PACKET; i++)
        batch->hits[in_packet(batch, corner, i)] = hit_from(batch, all.ray.tfar[i], all.hit.instID[0][i],
                                                            all.hit.primID[i], all.hit.u[i], all.hit.v[i]);
}

static void *trace_tiles(void *state)
{
    Batch *batch = state;
    _mm_setcsr(_mm_getcsr() | DENORMALS_AS_ZERO); /* as Embree's manual advises */
    struct RTCIntersectContext context;
    rtcInitIntersectContext(&context);
    if (batch->kind != RAYS_INCOHERENT)
        context.flags = RTC_INTERSECT_CONTEXT_FLAG_COHERENT;
    const uint32_t across = batch->side / TILE_SIDE, step = batch->packets ? PACKET_SIDE : 1;
    for (uint32_t tile = batch->next_tile++; tile < across * across; tile = batch->next_tile++) {
        uint32_t corner = (tile / across * batch->side + tile % across) * TILE_SIDE;
        for (uint32_t y = 0; y < TILE_SIDE; y += step)
            for (uint32_t x = 0; x < TILE_SIDE; x += step)
                (batch->packets ? trace_packet : trace_one)(batch, &context, corner + y * batch->side + x);
    }
    return NULL;
}

static void trace(void *state)
{
    Batch *batch = state;
    batch->next_tile = 0;
    pthread_t threads[CPU_SETSIZE];
    const uint32_t others = thread_count - 1;
    for (uint32_t i = 0; i < others; i++)
        if (pthread_create(&threads[i], NULL, trace_tiles, batch))
            fail("cannot start a thread");
    trace_tiles(batch);
    for (uint32_t i = 0; i < others; i++)
        pthread_join(threads[i], NULL);
}

static void trace_and_check(Batch *batch, bool timed)
{
    const uint32_t count = batch->side * batch->side;
    batch->rays = allocate(count, sizeof(Ray));
    batch->hits = allocate(count, sizeof(Hit));
    rays_generate(batch->kind, batch->side, batch->rays);
    if (timed) {
        warm_up(trace, batch);
        memset(batch->hits, 0xff, count * sizeof(Hit));
        time_iterations(trace, batch);
    } else {
        trace(batch);
    }
    check_hits(batch->world->landscape, batch->kind, batch->rays, batch->hits, count);
    report_bytes(batch->hits, count * sizeof(Hit));
    free(batch->rays);
    free(batch->hits);
}

static void measure_rays(RayKind kind, bool packets)
{
    World world = world_create(MILLION_TRIANGLES, false);
    commit(&world);
    trace_and_check(&(Batch){&world, kind, packets, TIMED_SIDE}, true);
    world_destroy(&world);
}

static void measure_building(Detail detail, bool refit)
{
    World world = world_create(detail, refit);
    if (refit) {
        commit(&world);
        landscape_deform(world.landscape);
        set_vertices(&world);
    }
    warm_up(commit, &world);
    time_iterations(commit, &world);
    trace_and_check(&(Batch){&world, RAYS_PRIMARY, false, CHECKING_SIDE}, false);
    world_destroy(&world);
}

/* Queries and pipelines are the same work to Embree. */
static void run(const char *row, bool packets)
{
    for (RayKind kind = 0; kind < RAY_KINDS; kind++) {
        char prefix[32];
        snprintf(prefix, sizeof prefix, "rays_%s_", ray_kind_names[kind]);
        if (strncmp(row, prefix, strlen(prefix)) == 0) {
            measure_rays(kind, packets);
            return;
        }
    }
    bool small = strcmp(row, "rays_build_100k") == 0, refit = strcmp(row, "rays_refit") == 0;
    if (packets || !(small || refit || strcmp(row, "rays_build_1m") == 0))
        unsupported(row);
    measure_building(small ? TENTH_OF_THAT : MILLION_TRIANGLES, refit);
}

int main(int argc, char **argv)
{
    if (argc < 3 || argc % 2 == 0 || (strcmp(argv[1], "single") != 0 && strcmp(argv[1], "packets") != 0))
        fail("%s", usage);
    for (int i = 3; i < argc; i += 2) {
        if (strcmp(argv[i], "--warm-up") == 0)
            options.warm_up = parse_number(argv[i], argv[i + 1], 0, 3600, false);
        else if (strcmp(argv[i], "--seconds") == 0)
            options.seconds = parse_number(argv[i], argv[i + 1], 0, 3600, false);
        else if (strcmp(argv[i], "--output") == 0)
            options.output = argv[i + 1];
        else
            fail("%s", usage);
    }
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores))
        fail("cannot count the cores");
    thread_count = (uint32_t)CPU_COUNT(&cores);

    run(argv[2], strcmp(argv[1], "packets") == 0);
    report_print(argv[2], "Embree " RTC_VERSION_STRING);
    return EXIT_SUCCESS;
}
