#version 450
// Rays as structures, a function for each shape, and returns from inside loops.

layout(push_constant) uniform Params {
    float aspect;
    float time;
    int maxSteps;
} params;

layout(location = 0) in vec2 texCoord;
layout(location = 0) out vec4 fragColor;

#define MAX_DISTANCE 22.0
#define LIGHT vec3(0.48, 0.8, 0.36)

struct Ray {
    vec3 origin;
    vec3 direction;
};

float torus(vec3 p, vec2 radii)
{
    return length(vec2(length(p.xz) - radii.x, p.y)) - radii.y;
}

float blend(float a, float b, float k)
{
    float h = clamp(0.5 + 0.5 * (b - a) / k, 0.0, 1.0);
    return mix(b, a, h) - k * h * (1.0 - h);
}

float map(vec3 p)
{
    vec3 cell = p;
    cell.xz = 4.0 * fract(p.xz / 4.0) - 2.0;
    cell.y -= 0.7;
    float d = p.y + 0.2 * sin(1.1 * p.x + params.time) * sin(0.9 * p.z);
    d = blend(d, length(cell) - 0.7 - 0.04 * sin(9.0 * cell.y + p.x), 0.5);
    return min(d, torus(cell, vec2(1.15, 0.13)));
}

vec3 gradient(vec3 p)
{
    vec3 g = vec3(-map(p));
    for (int axis = 0; axis < 3; ++axis) {
        vec3 q = p;
        q[axis] += 0.01;
        g[axis] += map(q);
    }
    return normalize(g);
}

bool trace(Ray ray, out float t)
{
    t = 0.0;
    int steps = 0;
    while (steps++ < params.maxSteps) {
        float d = map(ray.origin + t * ray.direction);
        t += d;
        if (t > MAX_DISTANCE)
            return false;
        if (d < 0.001 * t)
            return true;
    }
    return true;
}

float shadow(Ray ray)
{
    float result = 1.0, t = 0.1;
    for (int i = 0; i < 16; ++i) {
        float d = map(ray.origin + t * ray.direction);
        if (d <= 0.0)
            return 0.0;
        result = min(result, 5.0 * d / t);
        t += clamp(d, 0.06, 0.4);
        if (t >= 2.5)
            break;
    }
    return result;
}

vec3 render(Ray ray)
{
    vec3 sky = mix(vec3(0.7, 0.75, 0.85), vec3(0.2, 0.4, 0.85), sqrt(max(ray.direction.y, 0.0)));
    float t;
    if (!trace(ray, t))
        return sky;

    vec3 p = ray.origin + t * ray.direction, n = gradient(p);
    float direct = dot(n, LIGHT) > 0.0 ? dot(n, LIGHT) * shadow(Ray(p, LIGHT)) : 0.0;
    vec3 color = 0.45 + 0.35 * sin(vec3(0.0, 1.3, 2.6) + dot(p.xy, vec2(0.3, 2.2)));
    color *= 0.15 + 0.1 * n.y + direct;
    color += direct * pow(clamp(dot(reflect(ray.direction, n), LIGHT), 0.0, 1.0), 24.0);
    return mix(color, sky, pow(t / MAX_DISTANCE, 2.5));
}

mat3 lookAlong(vec3 w)
{
    vec3 u = normalize(cross(w, vec3(0.0, 1.0, 0.0)));
    return mat3(u, cross(u, w), w);
}

void main()
{
    vec3 lens = vec3((2.0 * texCoord.x - 1.0) * params.aspect, 1.0 - 2.0 * texCoord.y, 1.7);
    Ray ray = Ray(vec3(0.6, 3.2, 0.0), lookAlong(normalize(vec3(0.35, -0.45, -1.0))) * normalize(lens));
    fragColor = vec4(pow(render(ray), vec3(1.0 / 2.2)), 1.0);
}
