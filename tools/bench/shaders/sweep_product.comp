#version 450
// C = A * B with cooperative matrices. VARIANT 0 multiplies halves and 1 floats; both sum in floats.
#extension GL_EXT_control_flow_attributes : require
#extension GL_EXT_shader_explicit_arithmetic_types_float16 : require
#extension GL_KHR_cooperative_matrix : require
#extension GL_KHR_memory_scope_semantics : require
#extension GL_KHR_shader_subgroup_basic : require

#if VARIANT == 0
#define Factor float16_t
#else
#define Factor float
#endif

// A workgroup is 2x2 subgroups, each of which holds TILES x TILES accumulators.
layout(local_size_x_id = 0) in;
layout(constant_id = 1) const uint M = 16;
layout(constant_id = 2) const uint N = 16;
layout(constant_id = 3) const uint K = 16;
const uint TILES = 4;

layout(set = 0, binding = 0) readonly buffer A { Factor a[]; };
layout(set = 0, binding = 1) readonly buffer B { Factor b[]; };
layout(set = 0, binding = 2) writeonly buffer C { float c[]; };
layout(push_constant) uniform Settings {
    uint side;
};

void main()
{
    uint row = (gl_WorkGroupID.y * 2 + gl_SubgroupID / 2) * TILES * M;
    uint column = (gl_WorkGroupID.x * 2 + gl_SubgroupID % 2) * TILES * N;

    coopmat<float, gl_ScopeSubgroup, M, N, gl_MatrixUseAccumulator> sums[TILES][TILES];
    [[unroll]] for (uint i = 0; i < TILES; i++)
        [[unroll]] for (uint j = 0; j < TILES; j++)
            sums[i][j] = coopmat<float, gl_ScopeSubgroup, M, N, gl_MatrixUseAccumulator>(0.0);

    for (uint k = 0; k < side; k += K) {
        coopmat<Factor, gl_ScopeSubgroup, M, K, gl_MatrixUseA> left[TILES];
        [[unroll]] for (uint i = 0; i < TILES; i++)
            coopMatLoad(left[i], a, (row + i * M) * side + k, side, gl_CooperativeMatrixLayoutRowMajor);
        [[unroll]] for (uint j = 0; j < TILES; j++) {
            coopmat<Factor, gl_ScopeSubgroup, K, N, gl_MatrixUseB> right;
            coopMatLoad(right, b, k * side + column + j * N, side, gl_CooperativeMatrixLayoutRowMajor);
            [[unroll]] for (uint i = 0; i < TILES; i++)
                sums[i][j] = coopMatMulAdd(left[i], right, sums[i][j]);
        }
    }

    [[unroll]] for (uint i = 0; i < TILES; i++)
        [[unroll]] for (uint j = 0; j < TILES; j++)
            coopMatStore(sums[i][j], c, (row + i * M) * side + column + j * N, side,
                         gl_CooperativeMatrixLayoutRowMajor);
}
