#version 450
// A lit disc filled with a gradient. VARIANT 0 takes its block from a descriptor, 1 from push constants.

#if VARIANT == 0
layout(set = 0, binding = 0)
#else
layout(push_constant)
#endif
uniform Block {
    vec4 paper;
    vec4 tint;
    vec4 disc;  // centre, radius, width of the soft edge
    vec4 ramp;  // position in the palette: change along u and v, start, change along the radius
    vec4 light; // brightness: change along u, v and the radius, start
    vec4 palette[8];
} block;

layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 outColor;

void main()
{
    vec2 offset = uv - block.disc.xy;
    float radius = length(offset);
    float along = 7.0 * clamp(dot(vec4(offset, 1.0, radius), block.ramp), 0.0, 0.999);
    int entry = int(along);
    vec4 ink = mix(block.palette[entry], block.palette[entry + 1], fract(along)) * block.tint;
    ink.rgb *= dot(vec4(offset, radius, 1.0), block.light);
    outColor = mix(block.paper, ink, clamp((block.disc.z - radius) / block.disc.w, 0.0, 1.0));
}
