#version 450

layout(binding = 0) uniform sampler2D atlas;

layout(location = 0) in vec2 texCoord;
layout(location = 1) flat in vec4 color;
layout(location = 0) out vec4 fragColor;

void main()
{
    fragColor = color;
    fragColor *= textureLod(atlas, texCoord, 0.0);
    if (fragColor == vec4(0.0))
        discard;
}
