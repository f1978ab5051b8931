#version 460
#extension GL_GOOGLE_include_directive : require
#include "lighting.glsl"

layout(location = 0) in vec3 position;
layout(location = 0) out vec4 result;

void main()
{
    const vec3 up = vec3(0, 1, 0);
    vec4 tile = texture(inlay, position.xz / (2.0 * FLOOR_RADIUS) + 0.5);
    float brass = tile.a, wear = texture(stone, position.xz * 0.3).g;
    vec3 reflection = reflected_light(position, reflect(normalize(position - view.eye), up), object.roughness);
    if (view.mirror_strength > 0.0)
        reflection = unsqueeze(textureLod(mirror, gl_FragCoord.xy / textureSize(mirror, 0), wear * 2.0)) * 1.5;
    result = squeeze(shade(position, up, tile.rgb, mix(object.roughness, 0.3, brass), brass * 0.6, reflection));
}
