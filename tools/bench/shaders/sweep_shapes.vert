#version 450

// The variants are enum Placing of src/sweep/shapes.h.
#define INSTANCED 1
#define LAYERED 2
#define CAPTURED 3

#if VARIANT == LAYERED
#extension GL_ARB_shader_viewport_layer_array : require
#endif

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 rgb;
layout(location = 2) in vec2 alpha_and_size;

#if VARIANT == CAPTURED
layout(location = 0, xfb_buffer = 0, xfb_offset = 0) out vec4 tint;
layout(location = 1, xfb_buffer = 0, xfb_offset = 16) out vec4 moved;
#else
layout(location = 0) out vec4 tint;
#endif

void main()
{
    tint = vec4(rgb, alpha_and_size.x);
    gl_Position = vec4(position, 1.0);
    gl_PointSize = alpha_and_size.y;
#if VARIANT == INSTANCED || VARIANT == LAYERED
    gl_Position.xy += vec2(gl_InstanceIndex % 16 - 8, gl_InstanceIndex / 16 - 6) / 64.0;
#endif
#if VARIANT == LAYERED
    gl_Layer = gl_InstanceIndex;
#elif VARIANT == CAPTURED
    moved = vec4(position + rgb, 1.0);
#endif
}
