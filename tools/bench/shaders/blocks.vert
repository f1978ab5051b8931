#version 450

layout(location = 0) in vec3 inPosition;
layout(location = 0) out vec2 uv;

void main()
{
    uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1 & 1);
    gl_Position = vec4(inPosition, 1.0);
}
