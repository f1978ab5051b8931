#version 450
// A fixed-point filter that halves the rate of interleaved stereo sound. Each row is a recording.
#extension GL_EXT_shader_explicit_arithmetic_types : require

const uint TAPS = 16;
layout(local_size_x = 64) in;

layout(set = 0, binding = 0) readonly buffer Source { int16_t source[]; };
layout(set = 0, binding = 1) readonly buffer Taps { int16_t taps[TAPS]; };
layout(set = 0, binding = 2) writeonly buffer Target { int16_t target[]; };
layout(push_constant) uniform Settings {
    uint frames; // of a result
};

void main()
{
    uint frame = gl_GlobalInvocationID.y * frames + gl_GlobalInvocationID.x;
    ivec2 sum = ivec2(0);
    for (uint tap = 0; tap < TAPS; tap++) {
        uint at = (2 * frame + tap) * 2;
        sum += ivec2(source[at], source[at + 1]) * int(taps[tap]);
    }
    i16vec2 result = i16vec2(clamp(sum >> 12, -32768, 32767));
    target[2 * frame] = result.x;
    target[2 * frame + 1] = result.y;
}
