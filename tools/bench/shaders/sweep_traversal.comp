#version 450
// The distance along each ray to the nearest leaf of a tree of boxes, taking the nearer child first.

layout(local_size_x = 64) in;

struct Node {
    vec3 low;
    uint children; // the first of two; 0 in a leaf
    vec3 high;
};
struct Ray {
    vec3 origin, inverse_direction;
};
layout(set = 0, binding = 0) readonly buffer Nodes { Node nodes[]; };
layout(set = 0, binding = 1) readonly buffer Rays { Ray rays[]; };
layout(set = 0, binding = 2) writeonly buffer Distances { float distances[]; };
layout(push_constant) uniform Settings {
    uint count;
};

const float MISS = 1e30;

float entry(Ray ray, uint node)
{
    precise vec3 a = (nodes[node].low - ray.origin) * ray.inverse_direction;
    precise vec3 b = (nodes[node].high - ray.origin) * ray.inverse_direction;
    vec3 near = min(a, b), far = max(a, b);
    float enters = max(max(near.x, near.y), max(near.z, 0.0));
    return enters <= min(min(far.x, far.y), far.z) ? enters : MISS;
}

void main()
{
    uint id = gl_GlobalInvocationID.x;
    if (id >= count)
        return;
    Ray ray = rays[id];
    float nearest = MISS;
    uint stack[32];
    uint depth = 0;
    stack[depth++] = 0;
    while (depth > 0) {
        uint node = stack[--depth];
        uint first = nodes[node].children;
        if (first == 0) {
            nearest = min(nearest, entry(ray, node));
            continue;
        }
        float left = entry(ray, first), right = entry(ray, first + 1);
        bool left_first = left <= right;
        if (max(left, right) < nearest)
            stack[depth++] = left_first ? first + 1 : first;
        if (min(left, right) < nearest)
            stack[depth++] = left_first ? first : first + 1;
    }
    distances[id] = nearest;
}
