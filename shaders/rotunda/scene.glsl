#include "common.glsl"

layout(push_constant) uniform View {
    vec3 eye, forward, right, down;
    float mirror_strength;
} view;

// Both blocks are inline: the driver keeps their bytes in the descriptor set.
layout(set = 0, binding = 0) uniform Occluders {
    vec4 occluders[32]; // centre and radius
};

layout(set = 1, binding = 0) uniform Object {
    vec3 centre;
    float size;
    vec3 color;
    float roughness;
    vec3 vein_color;
    float metalness;
} object;

layout(set = 0, binding = 1) uniform sampler2D stone;
layout(set = 0, binding = 2) uniform sampler2D inlay;
layout(set = 0, binding = 3) uniform sampler2D shadow_depths;
layout(set = 0, binding = 4) uniform sampler2DShadow shadow_map;
layout(set = 0, binding = 5) uniform samplerCube probe;
layout(set = 0, binding = 6) uniform sampler2D mirror;
