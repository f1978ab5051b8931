#version 450
// One flat loop over the block, whose size VARIANT selects.

#define WORDS (4 * (VARIANT + 1) * (VARIANT + 1))

layout(local_size_x = 1) in;

layout(binding = 0) uniform Block { ivec4 data[WORDS / 4]; } block;
layout(binding = 1) uniform Tag { int value; } tag;
layout(binding = 2) writeonly buffer Results { int data[]; } results;
layout(push_constant) uniform Params {
    int slot;
} params;

void main()
{
    int hash = tag.value, i = 0;
    do {
        hash = (hash << 5) - hash + block.data[i / 4][i % 4];
    } while (++i < WORDS);
    results.data[params.slot] = hash;
}
