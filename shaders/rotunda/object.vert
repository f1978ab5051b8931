#version 460
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

layout(location = 0) in vec3 mesh_position;
layout(location = 1) in vec3 mesh_normal;
layout(location = 0) out vec3 position;
layout(location = 1) out vec3 normal;

const float NEAR = 0.1;

void main()
{
    position = object.centre + mesh_position * object.size;
    normal = mesh_normal;
    vec3 way = position - view.eye;
    float depth = dot(way, view.forward);
    gl_Position = vec4(dot(way, view.right) / dot(view.right, view.right),
                       dot(way, view.down) / dot(view.down, view.down), depth - NEAR, depth);
}
