#include "kernels.h"

const TextureKernels SIMD_NAME(texture_kernels) = {
    .image.call =
        {
            [IMAGE_SAMPLE] = image_sample,
            [IMAGE_GATHER] = image_gather,
            [IMAGE_READ] = image_read,
            [IMAGE_WRITE] = image_write,
            [IMAGE_TEXEL_ADDRESS] = image_texel_address,
            [IMAGE_QUERY_SIZE] = image_query_size,
            [IMAGE_QUERY_LEVELS] = image_query_levels,
            [IMAGE_QUERY_SAMPLES] = image_query_samples,
            [IMAGE_QUERY_LOD] = image_query_lod,
        },
    .image.call_batches = {[IMAGE_SAMPLE] = image_sample_batches, [IMAGE_GATHER] = image_gather_batches},
    .decoder = choose_decoder,
    .encoder = choose_encoder,
};
