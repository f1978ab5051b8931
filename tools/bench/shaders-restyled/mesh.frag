#version 450
#extension GL_GOOGLE_include_directive : require
#include "world.glsl"

layout(location = 0) in Varyings {
    vec4 position;
    vec3 normal;
} surface;
layout(location = 0) out vec4 fragColor;

float saturate(float x)
{
    return clamp(x, 0.0, 1.0);
}

void addSun(vec3 n, inout vec3 diffuse, out vec3 specular)
{
    vec3 halfway = normalize(frame.sunDirection.xyz + normalize((frame.eye - surface.position).xyz));
    diffuse += SUN_COLOR * 0.8 * saturate(dot(n, frame.sunDirection.xyz));
    specular = SUN_COLOR * 0.4 * pow(saturate(dot(n, halfway)), 40.0);
}

void addLamp(int index, vec3 n, inout vec3 diffuse)
{
    vec3 l = (frame.lampPosition[index] - surface.position).xyz;
    if (dot(n, l) <= 0.0)
        return;
    float d = length(l);
    diffuse += frame.lampColor[index].rgb * dot(n, l / d) / (4.0 + d * d);
}

void main()
{
    vec3 n = normalize(surface.normal);
    vec3 diffuse = ambientLight(n), specular;
    addSun(n, diffuse, specular);
    addLamp(0, n, diffuse);
    fragColor.rgb = diffuse * object.color.rgb + specular;
    fragColor.a = 1.0;
}
