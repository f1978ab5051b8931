#version 460

layout(location = 0) in vec3 fromEye;
layout(location = 0) out float outDistance;

void main()
{
    outDistance = length(fromEye);
}
