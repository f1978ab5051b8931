#version 450

struct Rect {
    vec2 origin;
    vec2 size;
};

layout(push_constant) uniform Sprite {
    Rect screen;
    Rect atlas;
    vec4 color;
} sprite;

layout(location = 0) out vec2 texCoord;
layout(location = 1) flat out vec4 color;

vec2 corner(Rect rect)
{
    switch (gl_VertexIndex) {
    case 0: return rect.origin;
    case 1: return rect.origin + vec2(rect.size.x, 0.0);
    case 2: return rect.origin + vec2(0.0, rect.size.y);
    default: return rect.origin + rect.size;
    }
}

void main()
{
    gl_Position = vec4(corner(sprite.screen), 0.0, 1.0);
    texCoord = corner(sprite.atlas);
    color = sprite.color;
}
