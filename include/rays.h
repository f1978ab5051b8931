/* Acceleration structures, and the launch of ray tracing pipelines. A structure is plain bytes in the
 * application's memory; docs/rays.md describes it. */
#pragma once

#include "base.h"
#include "cache.h"

enum {
    MAX_RAY_PRIMITIVES = (1 << 29) - 1,
    MAX_RAY_GEOMETRIES = (1 << 24) - 1,
    MAX_RAY_LAUNCH = 1 << 30,
    MAX_RECORD_BYTES = 4096,
};

/* For ShaderCall.rays. */
SIMD_DECLARE(RayFunctions, ray_functions);

/* ---- Structures. One that could not be built or copied is left unbuilt, with a message, and every ray
 * misses it. ---- */

typedef struct {
    uint8_t *address;
    uint64_t size;
} StructureMemory;

bool ray_vertex_format_is_supported(VkFormat format);

typedef struct {
    uint64_t structure, scratch;
} StructureSizes;

StructureSizes structure_sizes(VkGeometryTypeKHR type, uint64_t primitive_count);

typedef struct {
    VkAccelerationStructureGeometryKHR geometry;
    VkAccelerationStructureBuildRangeInfoKHR range;
} BuildPart;

typedef struct {
    StructureMemory to;
    const uint8_t *updated; /* the structure that this is an update of, or NULL */
    uint8_t *scratch;
    const BuildPart *parts;
    uint32_t part_count;
    /* Turns the reference in an instance into an address; NULL if it is one. */
    uint64_t (*address_of)(uint64_t reference);
} Build;

/* The bytes that it writes do not depend on the workers. Needs the default float mode. */
void structure_build(Workers *workers, const Build *build);

void structure_copy(StructureMemory to, const uint8_t *from);
void structure_serialise(uint8_t *to, const uint8_t *from);
void structure_deserialise(StructureMemory to, const uint8_t *from);
bool structure_version_is_readable(const uint8_t version[2 * VK_UUID_SIZE]);
uint64_t structure_property(const uint8_t *structure, VkQueryType type);

/* ---- Pipelines ---- */

typedef struct {
    uint64_t id; /* a digest of its source; 0 in an empty place of a table */
    Program *program;
    const Descriptor *embedded_samplers;
    ShaderFunction *_Atomic function; /* once it has been launched */
    const ShaderInfo *info;
} RayShader;

/* It names shaders by their ids, so it is the same in every pipeline that has them, and damaged bytes name
 * none. */
typedef enum { GROUP_MAIN, GROUP_ANY_HIT, GROUP_INTERSECTION, GROUP_SHADER_COUNT } GroupShader;
typedef struct {
    uint64_t ids[SHADER_HANDLE_BYTES / sizeof(uint64_t)];
} GroupHandle;

typedef struct {
    RayShader *shaders; /* a hash table that is at most half full */
    uint32_t capacity;  /* a power of two */
    uint32_t ray_flags; /* that every trace has */
    uint32_t attribute_count;
} RayPipeline;

/* The shader with this id, or the empty place for it. */
static inline RayShader *ray_pipeline_find(const RayPipeline *pipeline, uint64_t id)
{
    uint32_t place = (uint32_t)id & (pipeline->capacity - 1);
    while (pipeline->shaders[place].id && pipeline->shaders[place].id != id)
        place = (place + 1) & (pipeline->capacity - 1);
    return &pipeline->shaders[place];
}

typedef struct {
    const RayPipeline *pipeline;
    const Bindings *bindings;
    VkTraceRaysIndirectCommand2KHR command;
} Launch;

/* One for each queue; it keeps the memory of the workers' shaders. NULL when memory runs out. */
typedef struct Launcher Launcher;
Launcher *launcher_create(Workers *workers, const ImageFunctions *images, Isa isa);
void launcher_destroy(Launcher *launcher); /* takes NULL */

/* Returns when every ray has been traced. Shaders that nest too deep lose the device. */
VkResult launcher_run(Launcher *launcher, const Launch *launch);
