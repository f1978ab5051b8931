#version 450
// Each invocation runs a program of its own on an accumulator and eight registers. See src/compute/interpreter.c.

layout(local_size_x = 64) in;

layout(set = 0, binding = 0) readonly buffer Code { uint code[]; };
layout(set = 0, binding = 1) readonly buffer Entries { uint entries[]; };
layout(set = 0, binding = 2) writeonly buffer Results { uint results[]; };
layout(push_constant) uniform Settings {
    uint count;
};

void main()
{
    uint id = gl_GlobalInvocationID.x;
    if (id >= count)
        return;
    uint registers[8];
    for (uint i = 0; i < 8; i++)
        registers[i] = id * (2 * i + 1) + i;
    uint a = id, pc = entries[id];
    bool running = true;
    while (running) {
        uint word = code[pc++];
        uint r = word >> 8 & 7, number = word >> 16;
        uint b = registers[r];
        switch (word & 0xff) {
        case 0: a += b; break;
        case 1: a -= b; break;
        case 2: a *= b | 1; break;
        case 3: a ^= b; break;
        case 4: a &= b | number; break;
        case 5: a |= b & number; break;
        case 6: a = ~a; break;
        case 7: a = -a; break;
        case 8: a <<= number & 3; break;
        case 9: a >>= number & 3; break;
        case 10: a = a << 7 | a >> 25; break;
        case 11: a = min(a, b); break;
        case 12: a = max(a, b); break;
        case 13: a += number; break;
        case 14: a = a * number + b; break;
        case 15: a += bitCount(b); break;
        case 16: a += b / (number | 1); break;
        case 17: a ^= code[b & 0xff]; break;
        case 18: registers[r] = a; break;
        case 19: registers[r] = b + a; break;
        case 20: registers[r] = a; a = b; break;
        case 21: if ((a & 1) != 0) pc += number & 3; break;
        case 22: if (a < b) pc += number & 3; break;
        default: running = false; break;
        }
    }
    for (uint i = 0; i < 8; i++)
        a = a * 31 + registers[i];
    results[id] = a;
}
