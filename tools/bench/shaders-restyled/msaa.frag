#version 450
#extension GL_GOOGLE_include_directive : require
#include "world.glsl"

precision highp float;
precision highp int;

layout(early_fragment_tests) in;
layout(binding = 1) uniform sampler2D diffuseMap;

layout(location = 0) in vec3 normal;
layout(location = 1) in vec2 texCoord;
layout(location = 0) out vec4 fragColor;

void main()
{
    mediump vec4 base = object.color * textureGrad(diffuseMap, texCoord, dFdx(texCoord), dFdy(texCoord));
    mediump vec3 n = normal / length(normal);
    mediump vec3 light = ambientLight(n) * 2.0;
    mediump float facing = dot(n, frame.sunDirection.xyz);
    if (facing > 0.0)
        light += facing * SUN_COLOR;
    fragColor = vec4(base.rgb * light, 1.0);
}
