#version 450
// A quantised 3x3 depthwise convolution. Channels are innermost, and texels beyond the edge count as zero.
#extension GL_EXT_shader_explicit_arithmetic_types : require

layout(local_size_x = 64) in;

layout(set = 0, binding = 0) readonly buffer Source { uint8_t source[]; };
layout(set = 0, binding = 1) readonly buffer Weights { int8_t weights[]; };
layout(set = 0, binding = 2) writeonly buffer Target { uint8_t target[]; };
layout(push_constant) uniform Settings {
    int side, channels;
};

void main()
{
    int at = int(gl_GlobalInvocationID.x), y = int(gl_GlobalInvocationID.y);
    int x = at / channels, channel = at % channels;
    if (x >= side)
        return;
    int sum = 0;
    for (int dy = -1; dy <= 1; dy++) {
        for (int dx = -1; dx <= 1; dx++) {
            if (x + dx < 0 || x + dx >= side || y + dy < 0 || y + dy >= side)
                continue;
            int16_t value = int16_t(source[((y + dy) * side + x + dx) * channels + channel]) - 128s;
            sum += int(value * int16_t(weights[((dy + 1) * 3 + dx + 1) * channels + channel]));
        }
    }
    target[y * side * channels + at] = uint8_t(clamp((sum >> 8) + 128, 0, 255));
}
