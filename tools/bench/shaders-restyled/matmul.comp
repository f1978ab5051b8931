#version 450
// Register blocking: a thread holds 4x4 results, and a workgroup stages 32x32 tiles.

layout(local_size_x = 8, local_size_y = 8) in;
layout(constant_id = 100) const int COLUMNS_PER_THREAD = 4;
layout(constant_id = 101) const int ROWS_PER_THREAD = 4;

layout(std430, binding = 0) readonly buffer Lhs { vec4 data[]; } lhs;
layout(std430, binding = 1) readonly buffer Rhs { vec4 data[]; } rhs;
layout(std430, binding = 2) writeonly buffer Product { vec4 data[]; } product;
layout(push_constant) uniform Params {
    int n;
} params;

shared vec4 lhsTile[32 * 8];
shared vec4 rhsTile[32 * 8];

int at(int row, int vector)
{
    return row * (params.n / 4) + vector;
}

void main()
{
    ivec2 local = ivec2(gl_LocalInvocationID.xy);
    ivec2 global = ivec2(gl_GlobalInvocationID.xy);
    vec4 acc[4];
    for (int r = 0; r < 4; ++r)
        acc[r] = vec4(0.0);

    for (int tile = 0; tile < params.n / 32; ++tile) {
        for (int r = 0; r < 4; ++r) {
            int row = local.y * 4 + r;
            lhsTile[row * 8 + local.x] = lhs.data[at(global.y * 4 + r, tile * 8 + local.x)];
            rhsTile[row * 8 + local.x] = rhs.data[at(tile * 32 + row, global.x)];
        }
        memoryBarrierShared();
        barrier();
        for (int k = 0; k < 8; ++k) {
            int first = k * 32 + local.x;
            mat4 b = mat4(rhsTile[first], rhsTile[first + 8], rhsTile[first + 16], rhsTile[first + 24]);
            for (int r = 0; r < 4; ++r)
                acc[r] += b * lhsTile[(local.y * 4 + r) * 8 + k];
        }
        barrier();
    }
    for (int r = 0; r < 4; ++r)
        product.data[at(global.y * 4 + r, global.x)] = acc[r];
}
