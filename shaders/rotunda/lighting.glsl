#include "scene.glsl"

const vec3 PROBE_CENTRE = vec3(0, 1.74, 0);

vec2 spiral(int index, int count)
{
    float angle = index * 2.39996 + random(ivec2(gl_FragCoord.xy)) * TURN;
    return vec2(cos(angle), sin(angle)) * sqrt((index + 0.5) / count) / (2.0 * SHADOW_EXTENT.xy);
}

// A shadow grows softer with the distance to what casts it.
float sun_visibility(vec3 position, vec3 normal)
{
    vec3 place = seen_from_sun(position + normal * 0.025);
    place.xy = place.xy * 0.5 + 0.5;
    float gaps = 0.0, blockers = 0.001;
    for (int i = 0; i < 6; i++) {
        float gap = place.z - textureLod(shadow_depths, place.xy + spiral(i, 6) * 0.04, 0.0).r;
        gaps += max(gap, 0.0);
        blockers += step(0.0, gap);
    }
    float blur = 0.006 + 0.007 * gaps / blockers * SHADOW_EXTENT.z, lit = 0.0;
    for (int i = 0; i < 12; i++)
        lit += textureLod(shadow_map, place + vec3(spiral(i, 12) * blur, -blur / SHADOW_EXTENT.z), 0.0);
    return lit / 12.0;
}

float ambient_visibility(vec3 position, vec3 normal)
{
    float open = 1.0;
    for (int i = 0; i < occluders.length(); i++) {
        vec3 way = occluders[i].xyz - position;
        float squared = max(dot(way, way), occluders[i].w * occluders[i].w + 0.001);
        open *= 1.0 - max(dot(normal, way), 0.0) * inversesqrt(squared) * occluders[i].w * occluders[i].w / squared;
    }
    return open * open;
}

// The probe was drawn from one point, so look it up towards where the ray meets the floor or the colonnade.
vec3 reflected_light(vec3 position, vec3 ray, float roughness)
{
    float along = dot(position, ray);
    float reach = sqrt(max(along * along - dot(position, position) + FLOOR_RADIUS * FLOOR_RADIUS, 0.0)) - along;
    if (ray.y < 0.0)
        reach = min(reach, -position.y / ray.y);
    return unsqueeze(textureLod(probe, position + ray * reach - PROBE_CENTRE, 0.7 + roughness * 9.0));
}

// Lambert and GGX for the sun, the probe for the rest.
vec3 shade(vec3 position, vec3 normal, vec3 color, float roughness, float metalness, vec3 reflection)
{
    vec3 to_eye = normalize(view.eye - position), halfway = normalize(to_eye + TO_SUN);
    float facing_eye = clamp(dot(normal, to_eye), 0.001, 1.0), facing_sun = max(dot(normal, TO_SUN), 0.0);
    vec3 head_on = mix(vec3(0.045), color, metalness);
    vec3 fresnel = mix(head_on, max(head_on, 1.0 - roughness), pow(1.0 - facing_eye, 5.0));

    float width = roughness * roughness + 0.01, aligned = max(dot(normal, halfway), 0.0);
    float spread = width / (aligned * aligned * (width * width - 1.0) + 1.0);
    float masking = 0.5 / mix(2.0 * facing_sun * facing_eye, facing_sun + facing_eye, width);
    vec3 glint = head_on * min(spread * spread * masking, 60.0);

    vec3 diffuse = color * (1.0 - metalness) * (1.0 - fresnel);
    vec3 sun = facing_sun > 0.0 ? SUNLIGHT * facing_sun * sun_visibility(position, normal) : vec3(0);
    float open = ambient_visibility(position, normal);
    vec3 ambient = unsqueeze(textureLod(probe, normal, 7.3));
    return (diffuse + glint) * sun + diffuse * ambient * open + fresnel * reflection * mix(open, 1.0, 0.6);
}
