#version 450
// The matrix is read as its transpose and multiplied from the other side, as translated HLSL does.

struct Instance {
    mat4 transform;
    vec4 color;
};

layout(binding = 0, row_major) uniform PerDraw { Instance instance; };

layout(location = 0) in vec4 position;
layout(location = 0) out vec4 color;

void main()
{
    Instance self = instance;
    gl_Position = position * self.transform;
    color = self.color;
}
