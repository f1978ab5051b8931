// A tiling texture: veins in red, and three kinds of mottle in the other channels.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"

layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 result;

float noise(vec2 place, int period, int seed)
{
    vec2 within = fract(place * period), blend = within * within * (3.0 - 2.0 * within);
    ivec2 low = ivec2(floor(place * period)) & period - 1, high = low + 1 & period - 1;
    low += seed;
    high += seed;
    return mix(mix(random(low), random(ivec2(high.x, low.y)), blend.x),
               mix(random(ivec2(low.x, high.y)), random(high), blend.x), blend.y);
}

float mottle(vec2 place, int period, int seed)
{
    float sum = 0.0, total = 0.0, weight = 1.0;
    for (int octave = 0; octave < 7; octave++, weight *= 0.56) {
        sum += weight * noise(place, period << octave, seed + 1000 * octave);
        total += weight;
    }
    return sum / total;
}

float vein(float phase, float thinness)
{
    return exp(-thinness * abs(fract(phase) - 0.5));
}

void main()
{
    float broad = mottle(uv, 4, 1), fine = mottle(uv, 8, 50), other = mottle(uv, 8, 90);
    float veins = vein(2.0 * uv.x + uv.y + 2.6 * broad, 26.0) * smoothstep(0.25, 0.7, other) +
                  0.45 * vein(uv.x - 3.0 * uv.y + 3.0 * fine, 34.0) * smoothstep(0.35, 0.7, broad);
    result = vec4(veins, fine, broad, other);
}
