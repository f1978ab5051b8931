#version 450
// The end of a network's layer in half floats: scale and bias, hard swish, and 2x2 max pooling. Planes are stacked.
#extension GL_EXT_shader_explicit_arithmetic_types : require

layout(local_size_x = 32, local_size_y = 4) in;

layout(set = 0, binding = 0) readonly buffer Source { float16_t source[]; };
layout(set = 0, binding = 1) readonly buffer Norms { f16vec2 norms[]; };
layout(set = 0, binding = 2) writeonly buffer Target { float16_t target[]; };
layout(push_constant) uniform Settings {
    uint side; // of a result's plane
};

void main()
{
    uint x = gl_GlobalInvocationID.x, y = gl_GlobalInvocationID.y;
    f16vec2 norm = norms[y / side];
    float16_t best = -65504.0hf;
    for (uint dy = 0; dy < 2; dy++) {
        for (uint dx = 0; dx < 2; dx++) {
            float16_t value = source[(2 * y + dy) * 2 * side + 2 * x + dx] * norm.x + norm.y;
            best = max(best, value * clamp(value + 3.0hf, 0.0hf, 6.0hf) * (1.0hf / 6.0hf));
        }
    }
    target[y * side + x] = best;
}
