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

/* ---- For INLAY_OPTIMISE=0 ---- */

#define DEFINE_GENERAL(function)                                                                      \
    static void general_##function(const Descriptor *image, const Descriptor *sampler,                \
                                   ImageArguments *arguments, uint32_t flags, uint32_t mask_or_count) \
    {                                                                                                 \
        function(image, sampler, arguments, flags | IMAGE_GENERAL, mask_or_count);                    \
    }
DEFINE_GENERAL(image_sample)
DEFINE_GENERAL(image_gather)
DEFINE_GENERAL(image_read)
DEFINE_GENERAL(image_write)
DEFINE_GENERAL(image_sample_batches)
DEFINE_GENERAL(image_gather_batches)

static TexelCodec *general_decoder(const Format *format)
{
    return decode_any;
}

static TexelCodec *general_encoder(const Format *format)
{
    return encode_any;
}

const TextureKernels SIMD_NAME(general_texture_kernels) = {
    .image.call =
        {
            [IMAGE_SAMPLE] = general_image_sample,
            [IMAGE_GATHER] = general_image_gather,
            [IMAGE_READ] = general_image_read,
            [IMAGE_WRITE] = general_image_write,
            [IMAGE_TEXEL_ADDRESS] = image_texel_address,
            [IMAGE_QUERY_SIZE] = image_query_size,
            [IMAGE_QUERY_LEVELS] = image_query_levels,
            [IMAGE_QUERY_SAMPLES] = image_query_samples,
            [IMAGE_QUERY_LOD] = image_query_lod,
        },
    .image.call_batches =
        {[IMAGE_SAMPLE] = general_image_sample_batches, [IMAGE_GATHER] = general_image_gather_batches},
    .decoder = general_decoder,
    .encoder = general_encoder,
};
