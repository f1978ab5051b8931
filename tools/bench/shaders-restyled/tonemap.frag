#version 450

layout(binding = 0) uniform sampler2D sceneColor;
layout(push_constant) uniform Params {
    float exposure;
} params;

layout(location = 0) out vec4 fragColor;

float develop(float x)
{
    return pow((x * x + 0.25 * x) / (x * x + 0.7 * x + 0.25), 1.0 / 2.2);
}

void main()
{
    float radius = distance(gl_FragCoord.xy / vec2(textureSize(sceneColor, 0)), vec2(0.5));
    vec4 hdr = texelFetch(sceneColor, ivec2(gl_FragCoord.xy), 0) * params.exposure;
    for (int channel = 0; channel < 3; ++channel)
        fragColor[channel] = develop(hdr[channel] * (1.0 - 0.6 * radius * radius));
    fragColor.a = 1.0;
}
