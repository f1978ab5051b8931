#version 450
#extension GL_GOOGLE_include_directive : require
#include "world.glsl"

layout(location = 0) in vec4 position;
layout(location = 1) in vec3 normal;
layout(location = 0) out Varyings {
    vec4 position;
    vec3 normal;
} result;

void main()
{
    mat4 modelViewProjection = frame.viewProjection * object.model;
    gl_Position = modelViewProjection * position;
    result.position = object.model * position;
    result.normal = (object.model * vec4(normal, 0.0)).xyz;
}
