/* Acceleration structures and ray tracing pipelines, and two ways to find what rays hit. */
#pragma once

#include "harness.h"

#define RAY_EXTENSIONS                                                                      \
    "VK_KHR_acceleration_structure", "VK_KHR_deferred_host_operations", "VK_KHR_ray_query", \
        "VK_KHR_ray_tracing_pipeline", "VK_KHR_ray_tracing_maintenance1", "VK_KHR_pipeline_library"

int rays_set_up(void **state);
#define RAY_TEST(name) TEST_WITH_FIXTURE(name, rays_set_up, harness_tear_down)

/* ---- Structures. Each of these submits. ---- */

typedef struct {
    VkAccelerationStructureKHR handle;
    VkDeviceAddress address;
    Buffer buffer;
    VkAccelerationStructureTypeKHR level;
} Structure;

typedef struct {
    float corners[3][3];
} Triangle;
typedef VkAabbPositionsKHR Box;
typedef VkAccelerationStructureInstanceKHR Instance;

typedef enum { ON_DEVICE, ON_HOST, INDIRECTLY } BuildWay;

/* It has one of the three arrays. */
typedef struct {
    const Triangle *triangles;
    const Box *boxes;
    const Instance *instances;
    uint32_t count;
    uint32_t
        doubted; /* so many of the last are not opaque; unless that is all, they form a second geometry */
    BuildWay way;
    Structure from, to; /* of an update; without `to`, a new one */
} StructureOptions;

Structure make_unbuilt(VkAccelerationStructureTypeKHR level, VkDeviceSize size);
#define build_structure(...) rays_build(&(StructureOptions){__VA_ARGS__})
Structure rays_build(const StructureOptions *options);
Instance instance_of(Structure structure); /* where it is, and seen by all rays */
Structure scene_of(Structure structure);   /* of that one instance */

uint64_t query_structure(Structure structure, VkQueryType type);
Buffer serialise(Structure structure);
void deserialise(Structure to, Buffer from);

/* ---- Pipelines ---- */

enum { MAX_GROUPS = 8, HANDLE_BYTES = 32, RECORD_BYTES = 64 };

/* The sources get GL_EXT_ray_tracing and ray_declarations. */
typedef struct {
    const char *generation, *miss, *callable, *closest_hit, *any_hit, *intersection;
} Group;

typedef struct {
    Group groups[MAX_GROUPS];
    VkPipeline library; /* whose groups follow those */
    bool is_library;
} RayPipelineOptions;

#define make_ray_pipeline(...) rays_pipeline(&(RayPipelineOptions){__VA_ARGS__})
Pipeline rays_pipeline(const RayPipelineOptions *options);

/* A record for each group, in their order. All tables start at the first, which generates the rays. */
Buffer make_records(Pipeline pipeline, uint32_t count);

/* Every shader is pushed these, as `SCENE`, `rays.at`, `hits.at` or `words.at`, and `boxes.at`. */
typedef struct {
    VkDeviceAddress scene, rays, results, boxes;
} RayInputs;
extern const char ray_declarations[];

void record_launch(Pipeline pipeline, Buffer records, RayInputs inputs, uint32_t width);

/* ---- Casting ---- */

typedef struct {
    float origin[3], t_min, direction[3], t_max;
    uint32_t flags, hidden; /* the bits that its cull mask lacks */
} Ray;

typedef enum { MISSED, FRONT_FACE, BACK_FACE, BOX_SIDE } HitKind;

/* Triangles that are not opaque are counted, and every third is ignored. A box is hit where it is entered. */
typedef struct {
    uint32_t kind, instance, custom_index, geometry, primitive;
    float t, u, v;
    uint32_t candidates;
} Hit;

typedef struct {
    Pipeline pipeline;
    Buffer records; /* none for queries */
    Buffer boxes;   /* of the scene's one geometry of boxes */
} Caster;

/* An instance of boxes needs this record offset. */
enum { BOX_RECORD = 1, RAY_CULLS_BACK = 16, RAY_CULLS_FRONT = 32 };

Caster make_query_caster(void);
Caster make_pipeline_caster(void);
const Hit *cast(Caster caster, Structure scene, const Ray *rays, uint32_t count);

/* ---- Random scenes, whose numbers are exact in any float mode ---- */

float random_within(uint64_t *seed, float reach); /* of 0; `reach` is a power of two */
Triangle *random_triangles(uint64_t *seed, uint32_t count);
Ray *random_rays(uint64_t *seed, uint32_t count);
