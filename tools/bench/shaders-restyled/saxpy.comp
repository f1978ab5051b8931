#version 450
// Four floats at a time, in a grid-stride loop. The count is a multiple of four.

layout(local_size_x = 64) in;
layout(constant_id = 100) const int FLOATS_PER_THREAD = 16;

layout(std430, binding = 0) restrict readonly buffer Input { vec4 data[]; } src;
layout(std430, binding = 1) restrict buffer Output { vec4 data[]; } dst;
layout(push_constant) uniform Params {
    float alpha;
    int n;
} params;

void main()
{
    int stride = int(gl_NumWorkGroups.x * gl_WorkGroupSize.x);
    for (int i = int(gl_GlobalInvocationID.x); i < params.n / 4; i += stride)
        dst.data[i] += params.alpha * src.data[i];
}
