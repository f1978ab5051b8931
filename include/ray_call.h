/* What generated code shares with the code that traces rays. Each lane keeps its place from shader to shader,
 * so all of this is laid out lane beside lane. */
#pragma once

#include "abi.h"

enum {
    MAX_RAY_RECURSION = 31,
    MAX_RAY_ATTRIBUTES = 32, /* bytes, and so scalars */
    SHADER_HANDLE_BYTES = 32,
    BARYCENTRIC_COUNT = 2,
    TREE_WIDTH = 8,
    MAX_TREE_DEPTH = 16,
};

/* SPIR-V's RayFlags. */
enum {
    RAY_OPAQUE = 1 << 0,
    RAY_NO_OPAQUE = 1 << 1,
    RAY_ENDS_AT_FIRST_HIT = 1 << 2,
    RAY_SKIPS_CLOSEST_HIT = 1 << 3,
    RAY_CULLS_BACK = 1 << 4,
    RAY_CULLS_FRONT = 1 << 5,
    RAY_CULLS_OPAQUE = 1 << 6,
    RAY_CULLS_NO_OPAQUE = 1 << 7,
    RAY_SKIPS_TRIANGLES = 1 << 8,
    RAY_SKIPS_BOXES = 1 << 9,
};

/* One scalar of any type for each lane. Narrow ones are widened to a word. */
typedef struct {
    Lanes words, high_words;
} LaneSlot;

typedef struct {
    alignas(Lanes) uint64_t wide[LANES];
} LaneAddresses;

/* As a top-level structure stores it. Matrices have three rows. */
typedef struct {
    float to_object[3][4];
    uint64_t structure;
    uint32_t custom_index : 24, mask : 8, record_offset : 24, flags : 8;
    float to_world[3][4];
    uint32_t index, unused[3];
} RayInstance;

/* Where its two words of bit-fields lie. */
enum { INSTANCE_CUSTOM_INDEX_OFFSET = 56, INSTANCE_RECORD_OFFSET = 60, INSTANCE_FIELD_MASK = (1 << 24) - 1 };

typedef struct {
    Lanes scene[2]; /* the low and high words of the top-level structure's address */
    Lanes flags, cull_mask;
    Lanes origin[3], t_min, direction[3], t_max;
} Rays;

typedef enum { HIT_NONE, HIT_TRIANGLE, HIT_BOX } HitType; /* as SPIR-V numbers committed intersections */
enum { HIT_KIND_FRONT = 0xfe, HIT_KIND_BACK = 0xff };

/* Without a hit, only `type` and `t` hold anything. */
typedef struct {
    Lanes type, t;
    Lanes primitive, geometry, kind, is_opaque;
    Lanes vertex_stride; /* in bytes, between the nine coordinates of a triangle */
    LaneAddresses vertices, instance;
    LaneSlot attributes[MAX_RAY_ATTRIBUTES]; /* of a triangle, two barycentrics */
} RayHits;

/* How far one ray has come, while a shader looks at a candidate. */
typedef struct {
    const RayInstance *instance; /* that it is inside, or NULL */
    uint32_t height, floor;      /* of the stack; and what that was when it entered the instance */
    uint32_t leaf, untried;      /* the leaf of the candidate, and a bit for each triangle that may follow */
    uint64_t stack[2 * (TREE_WIDTH - 1) * MAX_TREE_DEPTH + 2];
} RayWalk;

typedef enum { RAY_IS_NEW, RAY_IS_WALKING, RAY_HAS_ENDED } RayProgress;

/* A new one needs its rays, its progress, and the type and distance of both hits. */
typedef struct {
    Rays rays;
    Lanes progress;
    RayHits committed, candidate;
    RayWalk walks[LANES];
} RayQuery;

typedef enum { VERDICT_ACCEPT, VERDICT_IGNORE, VERDICT_TERMINATE } RayVerdict;

/* What a shader of a ray tracing pipeline is called with. */
typedef struct {
    uint32_t lanes; /* a bit for each that runs */
    uint32_t launch_size[3];
    const Lanes *launch_id;
    LaneSlot *payload;
    uint32_t payload_bytes;
    RayQuery *query; /* in stages that have a ray */
    RayHits *hits;   /* of the query: those that the stage is about */
    const Descriptor *embedded_samplers;
    LaneAddresses record; /* the data behind the handle */
    Lanes record_bytes;
    Lanes verdict; /* of an any-hit shader; VERDICT_ACCEPT unless it says otherwise */
} RayCall;

/* The arguments of each are in brackets, and its result replaces the first. A query's number counts from 1,
 * among those that start at `memory`; 0 is one that was never initialised. */
typedef enum {
    RAY_PROCEED, /* [query]: whether there is a candidate */
    RAY_COMMIT,  /* [query, the distance if the candidate is a box] */
    RAY_TRACE,   /* TraceArguments; `memory` is the payload */
    RAY_CALL,    /* [index of the callable shader]; `memory` is its data */
    RAY_REPORT,  /* [distance, hit kind]: a RayVerdict */
    RAY_FUNCTION_COUNT,
} RayFunctionKind;

typedef struct {
    Rays rays;
    Lanes record_offset, record_stride, miss_index;
} TraceArguments;
_Static_assert(sizeof(TraceArguments) <= sizeof(ImageArguments), "they share their place on the stack");

typedef struct ShaderCall ShaderCall;
typedef void RayFunction(const ShaderCall *call, void *memory, uint64_t bytes, Lanes *arguments,
                         uint32_t lanes);

typedef struct {
    RayFunction *call[RAY_FUNCTION_COUNT];
} RayFunctions;
