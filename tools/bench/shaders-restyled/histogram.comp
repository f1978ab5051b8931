#version 450
// Each thread takes a contiguous run of pixels, four at a time.

layout(local_size_x = 8, local_size_y = 8) in;
const int THREADS = 64;

layout(std430, binding = 0) readonly buffer Photo { uvec4 quads[]; } photo;
layout(std430, binding = 1) buffer Histograms {
    int luma[256];
    int cube[16][16][16];
} result;
layout(push_constant) uniform Params {
    int n;
} params;

shared int luma[256];

void count(uint texel)
{
    ivec3 c = ivec3(bitfieldExtract(texel, 0, 8), bitfieldExtract(texel, 8, 8), bitfieldExtract(texel, 16, 8));
    atomicAdd(luma[(c.r * 54 + c.g * 183 + c.b * 19) / 256], 1);
    c /= 16;
    atomicAdd(result.cube[c.b][c.g][c.r], 1);
}

void main()
{
    int tid = int(gl_LocalInvocationIndex);
    for (int bin = tid; bin < 256; bin += THREADS)
        luma[bin] = 0;
    barrier();

    int run = params.n / 4 / THREADS;
    int first = (int(gl_WorkGroupID.x) * THREADS + tid) * run;
    for (int i = 0; i < run; ++i) {
        uvec4 quad = photo.quads[first + i];
        for (int k = 0; k < 4; ++k)
            count(quad[k]);
    }
    barrier();

    for (int bin = tid; bin < 256; bin += THREADS) {
        if (luma[bin] == 0)
            continue;
        atomicAdd(result.luma[bin], luma[bin]);
    }
}
