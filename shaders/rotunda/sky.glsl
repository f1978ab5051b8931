// An evening sky with thin cloud, over a calm sea. The includer defines read_stone, with or without mip levels.

vec3 sky(vec3 ray)
{
    float sunward = dot(ray, TO_SUN) * 0.5 + 0.5;
    vec3 horizon = mix(vec3(0.62, 0.40, 0.40), vec3(2.0, 0.95, 0.36), sunward * sunward);
    vec3 light = mix(vec3(0.10, 0.13, 0.27), vec3(0.11, 0.25, 0.52), exp(-ray.y * 2.0));
    light = mix(light, horizon, exp(-ray.y * mix(14.0, 7.0, sunward)));
    light += SUNLIGHT * (0.25 * pow(sunward, 24.0) + 2.0 * pow(sunward, 600.0));

    vec2 overhead = ray.xz / (ray.y + 0.09);
    float cloud = smoothstep(0.45, 0.68, textureLod(stone, overhead * vec2(0.07, 0.11) + 0.3, 0.0).g);
    return mix(light, horizon * 0.9 + vec3(0.3, 0.16, 0.1), cloud * 0.8 * smoothstep(0.0, 0.08, ray.y));
}

vec3 sky_and_sea(vec3 ray)
{
    vec2 on_sea = ray.xz / max(-ray.y, 0.001) * vec2(0.12, 0.25);
    vec2 slope = read_stone(on_sea).ga + read_stone(on_sea * 3.7).ag - 1.0;
    vec3 light = sky(vec3(ray.x, abs(ray.y), ray.z));
    if (ray.y < 0.0) {
        vec3 normal = normalize(vec3(slope.x, 2.2, slope.y + 0.1)), bounce = reflect(ray, normal);
        float fresnel = 0.03 + 0.8 * pow(1.0 - clamp(-dot(ray, normal), 0.0, 1.0), 5.0);
        vec3 sea = mix(vec3(0.006, 0.045, 0.075), sky(vec3(bounce.x, abs(bounce.y), bounce.z)), fresnel);
        light = mix(sea, light, 0.55 * exp(ray.y * 45.0));
    }
    return light;
}
