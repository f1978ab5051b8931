/* What sets the stages apart, for the compiler and for the API alike. */
#include "shader.h"

#include <spirv/unified1/spirv.h>

#define STAGE(NAME, BIT, MODEL, word, words, ...) \
    [STAGE_##NAME] = {word, words " shader", VK_SHADER_STAGE_##BIT, SpvExecutionModel##MODEL, __VA_ARGS__}

const StageFacts STAGES[STAGE_COUNT] = {
    STAGE(VERTEX, VERTEX_BIT, Vertex, "vertex", "Vertex", BIND_GRAPHICS),
    STAGE(TESS_CONTROL, TESSELLATION_CONTROL_BIT, TessellationControl, "tess_control", "Tessellation control",
          BIND_GRAPHICS),
    STAGE(TESS_EVALUATION, TESSELLATION_EVALUATION_BIT, TessellationEvaluation, "tess_evaluation",
          "Tessellation evaluation", BIND_GRAPHICS),
    STAGE(GEOMETRY, GEOMETRY_BIT, Geometry, "geometry", "Geometry", BIND_GRAPHICS),
    STAGE(FRAGMENT, FRAGMENT_BIT, Fragment, "fragment", "Fragment", BIND_GRAPHICS),
    STAGE(COMPUTE, COMPUTE_BIT, GLCompute, "compute", "Compute", BIND_COMPUTE, .has_workgroups = true),
    STAGE(TASK, TASK_BIT_EXT, TaskEXT, "task", "Task", BIND_GRAPHICS, .has_workgroups = true),
    STAGE(MESH, MESH_BIT_EXT, MeshEXT, "mesh", "Mesh", BIND_GRAPHICS, .has_workgroups = true),
    STAGE(RAY_GENERATION, RAYGEN_BIT_KHR, RayGenerationKHR, "ray_generation", "Ray generation", BIND_RAYS),
    STAGE(ANY_HIT, ANY_HIT_BIT_KHR, AnyHitKHR, "any_hit", "Any-hit", BIND_RAYS, .has_ray = true),
    STAGE(CLOSEST_HIT, CLOSEST_HIT_BIT_KHR, ClosestHitKHR, "closest_hit", "Closest-hit", BIND_RAYS,
          .has_ray = true),
    STAGE(MISS, MISS_BIT_KHR, MissKHR, "miss", "Miss", BIND_RAYS, .has_ray = true),
    STAGE(INTERSECTION, INTERSECTION_BIT_KHR, IntersectionKHR, "intersection", "Intersection", BIND_RAYS,
          .has_ray = true),
    STAGE(CALLABLE, CALLABLE_BIT_KHR, CallableKHR, "callable", "Callable", BIND_RAYS),
};

const Stage STAGES_FROM_LAST[BOUND_STAGE_COUNT] = {
    STAGE_COMPUTE,  STAGE_FRAGMENT,        STAGE_MESH,         STAGE_TASK,
    STAGE_GEOMETRY, STAGE_TESS_EVALUATION, STAGE_TESS_CONTROL, STAGE_VERTEX,
};

Stage stage_of_bit(VkShaderStageFlagBits bit)
{
    Stage stage = 0;
    while (stage < STAGE_COUNT && STAGES[stage].bit != bit)
        stage++;
    return stage;
}

const char *stage_name(Stage stage)
{
    return stage < STAGE_COUNT ? STAGES[stage].name : "shader";
}
