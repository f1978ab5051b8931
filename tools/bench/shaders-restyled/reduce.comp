#version 450
// A tree in shared memory, without subgroup operations. A segment is a whole number of vectors.

#define THREADS 64
layout(local_size_x = THREADS) in;

struct Stats {
    float total;
    float peak;
};

layout(std430, binding = 0) readonly buffer Input { vec4 data[]; } src;
layout(std430, binding = 1) writeonly buffer Output { Stats data[]; } dst;
layout(push_constant) uniform Params {
    int n;
} params;

shared Stats scratch[THREADS];

Stats combine(Stats a, Stats b)
{
    return Stats(a.total + b.total, max(a.peak, b.peak));
}

void main()
{
    int tid = int(gl_LocalInvocationID.x), group = int(gl_WorkGroupID.x), vectors = params.n / 4;
    Stats mine = Stats(0.0, -3.0e38);
    for (int i = tid; i < vectors; i += THREADS) {
        vec4 v = src.data[group * vectors + i];
        mine = combine(mine, Stats(dot(v, vec4(1.0)), max(max(v.x, v.y), max(v.z, v.w))));
    }
    scratch[tid] = mine;
    barrier();

    for (int stride = THREADS / 2; stride > 0; stride >>= 1) {
        if (tid < stride)
            scratch[tid] = combine(scratch[tid], scratch[tid + stride]);
        barrier();
    }
    if (tid == 0)
        dst.data[group] = scratch[0];
}
