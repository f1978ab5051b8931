#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_ray_query : require
#include "rays.glsl"

layout(local_size_x = 8, local_size_y = 8) in;
layout(push_constant) uniform Push { uint side; };

const bool SHADOW = VARIANT == 1;

void main()
{
    uint index = gl_GlobalInvocationID.y * side + gl_GlobalInvocationID.x;
    Ray ray = rays[index];
    rayQueryEXT query;
    rayQueryInitializeEXT(query, landscape, SHADOW ? gl_RayFlagsTerminateOnFirstHitEXT : gl_RayFlagsNoneEXT, 0xff,
                          ray.origin, ray.near, ray.direction, ray.far);
    while (rayQueryProceedEXT(query)) {
    }
    if (rayQueryGetIntersectionTypeEXT(query, true) == gl_RayQueryCommittedIntersectionNoneEXT)
        hits[index] = MISSED;
    else if (SHADOW)
        hits[index] = BLOCKED;
    else
        hits[index] = Hit(rayQueryGetIntersectionTEXT(query, true), rayQueryGetIntersectionInstanceIdEXT(query, true),
                          rayQueryGetIntersectionPrimitiveIndexEXT(query, true),
                          materialShade(rayQueryGetIntersectionInstanceCustomIndexEXT(query, true),
                                        rayQueryGetIntersectionBarycentricsEXT(query, true)));
}
