#version 460
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

layout(location = 0) in vec3 mesh_position;

void main()
{
    gl_Position = vec4(seen_from_sun(object.centre + mesh_position * object.size), 1.0);
}
