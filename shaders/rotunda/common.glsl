const float TURN = 6.28318531;
const float FLOOR_RADIUS = 7.0;
const vec3 TO_SUN = normalize(vec3(-0.93, 0.31, 0.17));
const vec3 SUNLIGHT = vec3(1.0, 0.68, 0.38) * 3.6;

float largest(vec3 color)
{
    return max(color.r, max(color.g, color.b));
}

// Targets hold light squeezed below 1, so that one bright sample does not take over a resolved pixel.
vec4 squeeze(vec3 light)
{
    return vec4(light / (1.0 + largest(light)), 1.0);
}

vec3 unsqueeze(vec4 stored)
{
    return stored.rgb / max(1.0 - largest(stored.rgb), 0.02);
}

float random(ivec2 cell)
{
    uint bits = uint(cell.x) * 0x9e3779b1u ^ uint(cell.y) * 0x85ebca6bu;
    bits = (bits ^ bits >> 15) * 0x2c1b3c6du;
    bits = (bits ^ bits >> 13) * 0x297a2d39u;
    return float(bits >> 8) / 16777216.0;
}

// Where a point lies in the shadow map: x and y from -1 to 1, depth from 0 to 1.
const vec3 SHADOW_EXTENT = vec3(7.2, 5.2, 20.0);

vec3 seen_from_sun(vec3 position)
{
    vec3 right = normalize(cross(TO_SUN, vec3(0, 1, 0)));
    return (position - vec3(0, 2, 0)) * mat3(right, cross(right, TO_SUN), -TO_SUN) / SHADOW_EXTENT + vec3(0, 0, 0.5);
}
