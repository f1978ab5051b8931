#version 450
#extension GL_EXT_nonuniform_qualifier : require

// The variants are enum Read of src/sweep/sampling.c. Each defines the sampler's type and one read at p.
#if VARIANT == 0
#define SAMPLER sampler2D
#define READ texture(image, p)
#elif VARIANT == 1
#define SAMPLER sampler1D
#define READ texture(image, p.x)
#elif VARIANT == 2
#define SAMPLER sampler2DArray
#define READ texture(image, vec3(p, layer))
#elif VARIANT == 3
#define SAMPLER samplerCube
#define READ texture(image, direction(p))
#elif VARIANT == 4
#define SAMPLER samplerCubeArray
#define READ texture(image, vec4(direction(p), layer))
#elif VARIANT == 5
#define SAMPLER sampler3D
#define READ texture(image, vec3(p, uv.x * uv.y))
#elif VARIANT == 6
#define SAMPLER sampler2DShadow
#define READ vec4(texture(image, vec3(p, reference)))
#elif VARIANT == 7
#define SAMPLER sampler2DArrayShadow
#define READ vec4(texture(image, vec4(p, layer, reference)))
#elif VARIANT == 8
#define SAMPLER samplerCubeShadow
#define READ vec4(texture(image, vec4(direction(p), reference)))
#elif VARIANT == 9
#define SAMPLER sampler2D
// Drivers may round either way near the centre of a texel, so this stays at the corners.
#define READ textureGather(image, round(p * 512.0) / 512.0)
#elif VARIANT == 10
#define SAMPLER sampler2D
#define READ texelFetch(image, (pixel + ivec2(tap, 3 * tap)) & 511, 0)
#elif VARIANT == 11
#define SAMPLER usampler2D
#define READ vec4(texture(image, p)) / 255.0
#elif VARIANT == 12
#define SAMPLER sampler2D
#define READ textureLod(image, uv + scatter(pixel, tap), 0.0)
#elif VARIANT == 13
#define READ texture(images[nonuniformEXT((pixel.x / 6 + pixel.y / 6 * 3) & 7)], p)
#endif

#ifdef SAMPLER
layout(binding = 0) uniform SAMPLER image;
#else
layout(binding = 0) uniform sampler2D images[8];
#endif

layout(push_constant) uniform View {
    vec2 span;
    float recession;
};

layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 color;

// Unfolds an octahedron, which reaches all six faces.
vec3 direction(vec2 p)
{
    vec2 q = 2.0 * p - 1.0;
    return vec3(q, 1.0 - abs(q.x) - abs(q.y));
}

// Whole texels, up to 32 away, as ambient occlusion would read.
vec2 scatter(ivec2 pixel, int tap)
{
    uint bits = uint(pixel.x + pixel.y * 1031 + tap * 7919) * 0x9e3779b1u;
    bits = (bits ^ bits >> 15) * 0xb5297a4du;
    return (vec2(bits >> 26, bits >> 20 & 63u) - 31.875) / 512.0;
}

void main()
{
    const mat2 turn = mat2(0.9563, 0.2924, -0.2924, 0.9563);
    vec2 centre = turn * ((uv - 0.5) * span / (1.0 - recession * uv.y)) + 0.5;
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    float layer = float(pixel.x >> 8), reference = 0.3 + 0.4 * uv.x;

    color = vec4(0.0);
#define TAP(n, weight) { const int tap = n; vec2 p = centre + vec2(0.0113, 0.0071) * tap; color += weight * (READ); }
    // Unequal weights keep the errors of one read from being averaged away.
    TAP(0, 0.55) TAP(1, 0.2) TAP(2, 0.15) TAP(3, 0.1)
}
