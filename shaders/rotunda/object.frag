#version 460
#extension GL_GOOGLE_include_directive : require
#include "lighting.glsl"

layout(location = 0) centroid in vec3 position;
layout(location = 1) centroid in vec3 rough_normal;
layout(location = 0) out vec4 result;

void main()
{
    // The stone is projected along all three axes, so meshes need no texture coordinates.
    vec3 normal = normalize(rough_normal), weights = normal * normal * normal * normal, place = position * 0.45;
    vec2 grain = mat3x2(texture(stone, place.yz).rg, texture(stone, place.zx).rg, texture(stone, place.xy).rg) *
                 weights / dot(weights, vec3(1));
    vec3 color = mix(object.color * mix(0.6 + 0.8 * grain.g, 1.0, object.metalness), object.vein_color, grain.r);
    vec3 reflection = reflected_light(position, reflect(normalize(position - view.eye), normal), object.roughness);
    // Gold would turn the blue sky green, so coloured metals reflect paler light.
    reflection = mix(reflection, vec3(largest(reflection) * 1.25), object.metalness * (color.r - color.b));
    result = squeeze(shade(position, normal, color, object.roughness, object.metalness, reflection));
}
