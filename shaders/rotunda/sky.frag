#version 460
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 result;

#define read_stone(place) texture(stone, place)
#include "sky.glsl"

void main()
{
    vec3 ray = normalize(view.forward + (uv.x * 2.0 - 1.0) * view.right + (uv.y * 2.0 - 1.0) * view.down);
    result = squeeze(sky_and_sea(ray));
}
