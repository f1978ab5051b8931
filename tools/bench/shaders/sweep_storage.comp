#version 450

#if VARIANT == 0
#define FORMAT rgba8
#elif VARIANT == 1
#define FORMAT rgba16f
#else
#define FORMAT r32f
#endif

layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 0, FORMAT) uniform readonly image2D source;
layout(binding = 1, FORMAT) uniform writeonly image2D target;
layout(push_constant) uniform Constants { int reach; };

void main()
{
    ivec2 at = ivec2(gl_GlobalInvocationID.xy), last = imageSize(source) - 1;
    vec4 around = imageLoad(source, max(at - reach, 0)) + imageLoad(source, min(at + reach, last));
    imageStore(target, at, 0.6 * imageLoad(source, at) + 0.2 * around);
}
