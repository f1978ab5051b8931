/* What traversal, shading and launching share. */
#pragma once

#include "rays.h"
#include "structure.h"

#include <setjmp.h>

/* Takes rays on until each has a candidate for a shader, or has ended. Returns the lanes with a candidate.
 * `flags` are added to those of each ray. */
typedef uint32_t AdvanceFunction(RayQuery *query, uint32_t lanes, uint32_t flags);
typedef struct {
    AdvanceFunction *advance;
} Traversal;
SIMD_DECLARE(Traversal, traversal);

enum { MAX_SHADER_NESTING = 256 };

/* What a worker keeps from launch to launch. */
typedef struct {
    Scratch shaders[MAX_SHADER_NESTING], queries[MAX_RAY_RECURSION];
} RayMemory;

/* One worker's part in a launch. */
typedef struct {
    const Launch *launch;
    const ImageFunctions *images;
    const RayFunctions *functions;
    AdvanceFunction *advance;
    RayMemory *memory;
    _Atomic VkResult *result;
    jmp_buf way_out; /* of all running shaders, after any worker's failure; they hold nothing */
    uintptr_t stack_start;
    uint32_t nesting, recursion;
    Lanes launch_id[3];
} Tracer;

/* ---- shading.c ---- */

void run_generation(Tracer *tracer, uint32_t lanes);
RayFunction commit_queries, trace_rays, call_callables, report_intersections;

static inline uint64_t scene_address(const Rays *rays, uint32_t lane)
{
    return rays->scene[0].u[lane] | (uint64_t)rays->scene[1].u[lane] << 32;
}

static inline void tell_checker(const ShaderCall *call, RayMisuse misuse, const char *table, uint64_t value)
{
    const ShaderHooks *hooks = call->bindings->hooks;
    if (hooks && hooks->misuse)
        hooks->misuse(hooks->checker, misuse, table, value);
}

/* A null structure is valid, and all rays miss it. */
static inline void check_scenes(const ShaderCall *call, const RayQuery *query, uint32_t lanes)
{
    if (!call->bindings->hooks)
        return;
    for_each_bit (lane, lanes) {
        uint64_t address = scene_address(&query->rays, lane);
        const Structure *scene = structure_at(address);
        if (address && !(scene && scene->type == VK_GEOMETRY_TYPE_INSTANCES_KHR))
            tell_checker(call, MISUSE_UNBUILT_SCENE, NULL, address);
    }
}
