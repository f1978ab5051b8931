#version 450
#extension GL_GOOGLE_include_directive : require
// A material and an array of lights, which are skipped when they cannot reach the surface.
#include "world.glsl"
#include "microfacet.glsl"

layout(binding = 1) uniform sampler2D baseColorTexture;
layout(binding = 2) uniform sampler2D normalTexture;
layout(binding = 3) uniform sampler2D ormTexture;
layout(binding = 4) uniform sampler2DShadow shadowTexture;

layout(location = 0) in vec3 worldPosition;
layout(location = 1) in vec3 worldNormal;
layout(location = 2) in vec2 texCoord;
layout(location = 3) in vec3 worldTangent;
layout(location = 4) in vec3 shadowCoord;
layout(location = 0) out vec4 fragColor;

struct Material {
    vec3 baseColor;
    vec3 normal;
    float occlusion;
    float roughness;
    float metallic;
};

struct Light {
    vec3 direction;
    vec3 radiance;
};

const vec2 PCF_OFFSETS[4] = vec2[](vec2(-0.5, -0.5), vec2(0.5, -0.5), vec2(-0.5, 0.5), vec2(0.5, 0.5));

Material getMaterial()
{
    vec3 orm = texture(ormTexture, texCoord).rgb * vec3(1.0, object.material.zw);
    vec3 t = 2.0 * texture(normalTexture, texCoord).rgb - 1.0;
    vec3 n = t.x * worldTangent + t.y * cross(worldNormal, worldTangent) + t.z * worldNormal;
    return Material((object.color * texture(baseColorTexture, texCoord)).rgb, normalize(n), orm.r, orm.g, orm.b);
}

float getShadow(sampler2DShadow map)
{
    float sum = 0.0;
    for (int i = 0; i < PCF_OFFSETS.length(); ++i)
        sum += textureLod(map, shadowCoord + vec3(PCF_OFFSETS[i] / vec2(textureSize(map, 0)), 0.0), 0.0);
    return sum / 4.0;
}

Light getLamp(int index)
{
    vec3 l = frame.lampPosition[index].xyz - worldPosition;
    float d = length(l);
    return Light(l / d, frame.lampColor[index].rgb * 3.0 / (1.0 + d * d));
}

void main()
{
    Material m = getMaterial();
    Light sun = Light(frame.sunDirection.xyz, SUN_COLOR * 4.0 * getShadow(shadowTexture));
    Light lights[3] = Light[](sun, getLamp(0), getLamp(1));
    vec3 view = normalize(frame.eye.xyz - worldPosition);

    fragColor = vec4(m.baseColor * m.occlusion * ambientLight(m.normal), 1.0);
    for (int i = 0; i < lights.length(); ++i) {
        if (dot(m.normal, lights[i].direction) <= 0.0)
            continue;
        fragColor.rgb += lights[i].radiance *
                         microfacet(m.normal, view, lights[i].direction, m.baseColor, m.roughness, m.metallic);
    }
}
