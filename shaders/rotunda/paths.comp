// Follows one more path from each pixel, and keeps the mean of those so far.
#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_ray_query : require
#extension GL_EXT_scalar_block_layout : require
#include "common.glsl"

layout(local_size_x = 8, local_size_y = 8) in;

layout(push_constant) uniform View {
    vec3 eye, forward, right, down;
    layout(offset = 64) uint earlier_paths;
} view;

struct Vertex {
    vec3 position, normal;
};

layout(buffer_reference, scalar, buffer_reference_align = 4) readonly buffer Vertices { Vertex at[]; };
layout(buffer_reference, scalar, buffer_reference_align = 4) readonly buffer Triangles { uvec3 at[]; };

struct Surface {
    vec3 color;
    float roughness;
    vec3 vein_color;
    float metalness;
    Vertices vertices;
    Triangles triangles;
    uint is_floor;
};

layout(set = 0, binding = 0) uniform sampler2D stone;
layout(set = 0, binding = 1) uniform sampler2D inlay;
layout(set = 0, binding = 2, rgba32f) uniform image2D sums;
layout(set = 0, binding = 3, rgba16f) uniform writeonly image2D frame;
layout(set = 1, binding = 0) uniform accelerationStructureEXT scene;
layout(set = 1, binding = 1) readonly buffer Surfaces { Surface surfaces[]; };

#define read_stone(place) textureLod(stone, place, 0.0)
#include "sky.glsl"

const int BOUNCES = 4;
const float CLEARANCE = 0.003, SUN_RADIUS = 0.02, FAR = 100.0;
const float BRIGHTEST_BOUNCE = 3.0; // a little bias instead of bright specks

struct Point {
    vec3 position, normal, color;
    float roughness, metalness;
};

// The paths of a pixel step through an additive sequence in each pair of dimensions, from a random start.
vec2 chance(int pair)
{
    ivec2 cell = ivec2(gl_GlobalInvocationID.xy) + pair * 4096;
    uint step = view.earlier_paths + (pair == 0 ? 0 : view.earlier_paths * view.earlier_paths * pair);
    return fract(vec2(random(cell), random(~cell)) + vec2(step * uvec2(0xc13fa9a9u, 0x91e10da5u)) / 4294967296.0);
}

vec3 on_sphere(vec2 place)
{
    float height = 1.0 - 2.0 * place.x;
    return vec3(vec2(cos(place.y * TURN), sin(place.y * TURN)) * sqrt(1.0 - height * height), height);
}

bool find_point(vec3 origin, vec3 ray, out Point point)
{
    rayQueryEXT query;
    rayQueryInitializeEXT(query, scene, gl_RayFlagsNoneEXT, 0xff, origin, 0.0, ray, FAR);
    while (rayQueryProceedEXT(query)) {
    }
    if (rayQueryGetIntersectionTypeEXT(query, true) == gl_RayQueryCommittedIntersectionNoneEXT)
        return false;

    Surface surface = surfaces[rayQueryGetIntersectionInstanceIdEXT(query, true)];
    uvec3 corners = surface.triangles.at[rayQueryGetIntersectionPrimitiveIndexEXT(query, true)];
    vec2 within = rayQueryGetIntersectionBarycentricsEXT(query, true);
    vec3 normal = normalize(surface.vertices.at[corners.x].normal * (1.0 - within.x - within.y) +
                            surface.vertices.at[corners.y].normal * within.x +
                            surface.vertices.at[corners.z].normal * within.y);
    vec3 position = origin + ray * rayQueryGetIntersectionTEXT(query, true);
    point = Point(position + normal * CLEARANCE, normal, surface.color, surface.roughness, surface.metalness);

    // The same materials as in floor.frag and object.frag.
    if (surface.is_floor != 0) {
        vec4 tile = textureLod(inlay, position.xz / (2.0 * FLOOR_RADIUS) + 0.5, 0.0);
        point.color = tile.rgb;
        point.roughness = mix(surface.roughness, 0.3, tile.a);
        point.metalness = tile.a * 0.6;
    } else {
        vec3 weights = normal * normal * normal * normal, place = position * 0.45;
        vec2 grain = mat3x2(read_stone(place.yz).rg, read_stone(place.zx).rg, read_stone(place.xy).rg) * weights /
                     dot(weights, vec3(1));
        point.color = mix(surface.color * mix(0.6 + 0.8 * grain.g, 1.0, surface.metalness), surface.vein_color, grain.r);
    }
    return true;
}

bool sees_sun(vec3 origin, vec2 place)
{
    rayQueryEXT query;
    rayQueryInitializeEXT(query, scene, gl_RayFlagsTerminateOnFirstHitEXT, 0xff, origin, 0.0,
                          TO_SUN + SUN_RADIUS * on_sphere(place), FAR);
    while (rayQueryProceedEXT(query)) {
    }
    return rayQueryGetIntersectionTypeEXT(query, true) == gl_RayQueryCommittedIntersectionNoneEXT;
}

vec3 follow(vec3 origin, vec3 ray)
{
    vec3 light = vec3(0), carried = vec3(1);
    for (int bounce = 0; bounce < BOUNCES; bounce++) {
        Point point;
        if (!find_point(origin, ray, point)) {
            vec3 distant = carried * sky_and_sea(ray);
            return light + (bounce == 0 ? distant : min(distant, BRIGHTEST_BOUNCE));
        }
        float facing_eye = clamp(-dot(point.normal, ray), 0.001, 1.0), facing_sun = dot(point.normal, TO_SUN);
        vec3 head_on = mix(vec3(0.045), point.color, point.metalness);
        vec3 fresnel = mix(head_on, max(head_on, 1.0 - point.roughness), pow(1.0 - facing_eye, 5.0));
        vec3 diffuse = point.color * (1.0 - point.metalness) * (1.0 - fresnel);
        float width = point.roughness * point.roughness + 0.01;

        if (facing_sun > 0.0 && sees_sun(point.position, chance(3 * bounce + 1))) {
            float aligned = max(dot(point.normal, normalize(TO_SUN - ray)), 0.0);
            float spread = width / (aligned * aligned * (width * width - 1.0) + 1.0);
            float masking = 0.5 / mix(2.0 * facing_sun * facing_eye, facing_sun + facing_eye, width);
            vec3 sun = carried * (diffuse + head_on * min(spread * spread * masking, 60.0)) * SUNLIGHT * facing_sun;
            light += bounce == 0 ? sun : min(sun, BRIGHTEST_BOUNCE);
        }

        // Go on by the glossy or the diffuse reflection, as often as each matters.
        float glossy_share = largest(fresnel) / (largest(fresnel) + largest(diffuse));
        vec3 scatter = on_sphere(chance(3 * bounce + 2));
        bool glossy = chance(3 * bounce + 3).x < glossy_share;
        carried *= glossy ? fresnel / glossy_share : diffuse / (1.0 - glossy_share);
        ray = normalize(glossy ? reflect(ray, point.normal) + 2.0 * width * scatter : point.normal + 0.999 * scatter);
        origin = point.position;
    }
    return light;
}

void main()
{
    ivec2 pixel = ivec2(gl_GlobalInvocationID.xy);
    vec2 place = (pixel + chance(0)) / imageSize(sums) * 2.0 - 1.0;
    vec3 light = follow(view.eye, normalize(view.forward + place.x * view.right + place.y * view.down));
    vec4 sum = vec4(light, 1.0) + (view.earlier_paths == 0 ? vec4(0) : imageLoad(sums, pixel));
    imageStore(sums, pixel, sum);
    imageStore(frame, pixel, squeeze(sum.rgb / sum.a));
}
