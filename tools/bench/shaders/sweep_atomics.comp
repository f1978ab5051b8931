#version 450
// Culls items, appends the rest to one list, and gives each a rank among those of its kind.

layout(local_size_x = 256) in;

layout(set = 0, binding = 0) readonly buffer Items { uint items[]; };
layout(set = 0, binding = 1) buffer Counters {
    uint kept;
    uint of_kind[4];
};
layout(set = 0, binding = 2) writeonly buffer List { uvec2 list[]; };
layout(push_constant) uniform Settings {
    uint count;
};

void main()
{
    uint id = gl_GlobalInvocationID.x;
    if (id >= count)
        return;
    uint item = items[id];
    if (item % 4 == 0)
        return;
    uint slot = atomicAdd(kept, 1);
    list[slot] = uvec2(id, atomicAdd(of_kind[item >> 30], 1));
}
