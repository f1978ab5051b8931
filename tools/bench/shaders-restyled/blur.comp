#version 450
// Taps in symmetric pairs, and two rows for each thread.

layout(local_size_x = 8, local_size_y = 8) in;
layout(constant_id = 101) const int ROWS_PER_THREAD = 2;

layout(binding = 0, rgba8) uniform restrict readonly image2D inputImage;
layout(binding = 1, rgba8) uniform restrict writeonly image2D outputImage;
layout(push_constant) uniform Params {
    ivec2 axis;
    float kernel[5];
} params;

vec4 fetch(ivec2 p)
{
    return imageLoad(inputImage, min(max(p, 0), imageSize(inputImage) - 1));
}

void main()
{
    for (int row = 0; row < ROWS_PER_THREAD; ++row) {
        ivec2 p = ivec2(gl_GlobalInvocationID.xy) * ivec2(1, ROWS_PER_THREAD) + ivec2(0, row);
        if (any(greaterThanEqual(p, imageSize(outputImage))))
            return;
        vec4 result = fetch(p) * params.kernel[0];
        for (int i = 1; i < params.kernel.length(); ++i)
            result += (fetch(p + params.axis * i) + fetch(p - params.axis * i)) * params.kernel[i];
        imageStore(outputImage, p, result);
    }
}
