/* What traversal, shading and launching share. */
#pragma once

#include "rays.h"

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
