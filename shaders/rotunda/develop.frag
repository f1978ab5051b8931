// From light to a picture: bloom out of the smaller levels, a vignette and a filmic curve.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"

layout(binding = 0) uniform sampler2D frame;
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 result;

void main()
{
    vec3 light = unsqueeze(textureLod(frame, uv, 0.0)), bloom = vec3(0);
    for (int level = 2; level < 7; level++) {
        vec2 texel = 1.0 / textureSize(frame, level);
        for (int corner = 0; corner < 4; corner++)
            bloom += unsqueeze(textureLod(frame, uv + (vec2(corner & 1, corner >> 1) - 0.5) * 1.5 * texel, level)) / 20.0;
    }
    light += bloom * 0.1 * min(largest(bloom), 2.0);
    light *= 1.0 - 0.7 * dot(uv - 0.5, uv - 0.5);

    vec3 contrasted = pow(light * 1.75, vec3(1.38));
    result = vec4(contrasted / (contrasted + 1.0), 1.0);
}
