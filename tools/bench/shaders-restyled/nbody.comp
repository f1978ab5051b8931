#version 450
// Bodies pass through shared memory a tile at a time. The count is a multiple of the tile.

#define TILE 64
layout(local_size_x = TILE) in;

struct Body {
    vec3 position;
    float mass;
};

layout(std430, binding = 0) readonly buffer Bodies { Body bodies[]; };
layout(std430, binding = 1) writeonly buffer Accelerations { vec4 accelerations[]; };
layout(push_constant) uniform Params {
    int n;
    float epsilon;
} params;

shared Body tile[TILE];

void attract(inout vec3 acceleration, in Body self, in Body other)
{
    vec3 r = other.position - self.position;
    float d2 = r.x * r.x + r.y * r.y + r.z * r.z + params.epsilon;
    acceleration += r * (other.mass / sqrt(d2 * d2 * d2));
}

void main()
{
    int id = int(gl_GlobalInvocationID.x), tid = int(gl_LocalInvocationIndex);
    Body self = bodies[id];
    vec3 acceleration = vec3(0.0);
    for (int base = 0; base < params.n; base += TILE) {
        tile[tid] = bodies[base + tid];
        barrier();
        for (int j = 0; j < TILE; ++j)
            attract(acceleration, self, tile[j]);
        barrier();
    }
    accelerations[id] = vec4(acceleration, 0.0);
}
