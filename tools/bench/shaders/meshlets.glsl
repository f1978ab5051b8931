// Laid out as in src/rays/meshlets.c.
const uint VERTICES = 64, TRIANGLES = 98, MESHLETS_IN_TASK = 32;

struct Bounds {
    vec4 ball, cone;
};

struct Meshlet {
    vec4 vertices[VERTICES];
    uint triangles[TRIANGLES];
};

struct Survivors {
    uint meshlets[MESHLETS_IN_TASK];
};

layout(binding = 0) readonly buffer AllBounds { Bounds bounds[]; };
layout(binding = 1) readonly buffer Meshlets { Meshlet meshlets[]; };

layout(push_constant) uniform Draw {
    mat4 toView;
    vec2 focal, depth;
    float size;
    uint first, count;
} draw;
