// Laid out as in src/rays/landscape.h.
struct Ray {
    vec3 origin;
    float near;
    vec3 direction;
    float far;
};

struct Hit {
    float distance;
    uint placement, triangle;
    float shade;
};

const Hit MISSED = Hit(-1.0, 0, 0, 0.0), BLOCKED = Hit(0.0, 0, 0, 0.0);

layout(binding = 0) uniform accelerationStructureEXT landscape;
layout(binding = 1) readonly buffer Rays { Ray rays[]; };
layout(binding = 2) writeonly buffer Hits { Hit hits[]; };

float materialShade(int material, vec2 at)
{
    switch (material) {
    case 0: return at.x;
    case 1: return 1.0 + at.y;
    case 2: return 2.0 + 4.0 * at.x * at.y;
    case 3: return 4.0 - at.x - at.y;
    default: return 4.0 + abs(at.x - at.y);
    }
}
