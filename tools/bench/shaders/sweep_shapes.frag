#version 450

// The variants are enum Shading of src/sweep/shapes.h.
#define FLAT 1
#define INTEGER 2
#define DUAL_SOURCE 3
#define DEPTH 4
#define DISCARD 5
#define BUFFER_ATOMIC 6
#define IMAGE_ATOMIC 7
#define IMAGE_STORE 8
#define COLOR_INPUT 9
#define DEPTH_INPUT 10

#if VARIANT == FLAT || VARIANT == INTEGER || VARIANT == BUFFER_ATOMIC || VARIANT == IMAGE_ATOMIC
layout(location = 0) flat in vec4 tint;
#else
layout(location = 0) in vec4 tint;
#endif

#if VARIANT == INTEGER
layout(location = 0) out uvec4 color;
#else
layout(location = 0) out vec4 color;
#endif

#if VARIANT == DUAL_SOURCE
layout(location = 0, index = 1) out vec4 coverage;
#elif VARIANT == BUFFER_ATOMIC
layout(binding = 0) buffer Counters { uint counters[]; };
#elif VARIANT == IMAGE_ATOMIC
layout(binding = 0, r32ui) uniform uimage2D image;
#elif VARIANT == IMAGE_STORE
layout(binding = 0, rgba8) uniform writeonly image2D image;
#elif VARIANT == COLOR_INPUT || VARIANT == DEPTH_INPUT
layout(binding = 0, input_attachment_index = 0) uniform subpassInput below;
#endif

void main()
{
#if VARIANT == INTEGER
    color = uvec4(tint * 255.0 + 0.5);
#elif VARIANT == COLOR_INPUT
    color = vec4(tint.rgb * subpassLoad(below).rgb, tint.a);
#elif VARIANT == DEPTH_INPUT
    color = vec4(tint.rgb * subpassLoad(below).r, tint.a);
#else
    color = tint;
#endif

#if VARIANT == DUAL_SOURCE
    coverage = tint.gbra;
#elif VARIANT == DEPTH
    gl_FragDepth = 0.5 * (gl_FragCoord.z + tint.r);
#elif VARIANT == DISCARD
    if (fract(tint.g * 8.0) < 0.3)
        discard;
#elif VARIANT == BUFFER_ATOMIC
    atomicAdd(counters[int(gl_FragCoord.y) / 4 * 256 + int(gl_FragCoord.x) / 4], uint(tint.r * 255.0 + 1.5));
#elif VARIANT == IMAGE_ATOMIC
    imageAtomicAdd(image, ivec2(gl_FragCoord.xy), uint(tint.r * 255.0 + 1.5));
#elif VARIANT == IMAGE_STORE
    imageStore(image, ivec2(gl_FragCoord.xy), tint);
#endif
}
