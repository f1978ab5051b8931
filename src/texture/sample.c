/* Chooses the loop for a sample, and wraps it in anisotropic filtering, swizzles and YCbCr conversion. */
#include "filter.h"

ALWAYS_INLINE SampleLoop *choose_loop(const Texture *texture, const Sampler *sampler, uint32_t flags)
{
    if ((flags & IMAGE_DIM_MASK) != IMAGE_DIM_2D || texture->loop == GENERAL_LOOP)
        return sample_general;
    bool one_level = only_first_level(texture, sampler), compares = flags & IMAGE_HAS_REFERENCE;
    SampleLoop *bilinear = bilinear_loops[texture->loop][!one_level];
    if (LIKELY(sampler->bilinear && bilinear &&
               (!compares || texture->format->aspects & VK_IMAGE_ASPECT_DEPTH_BIT)))
        return bilinear;
    return sampler->nearest && (one_level || !sampler->linear_mipmap) && !compares ? sample_nearest
                                                                                   : sample_general;
}

/* ---- Anisotropy: the mean of several samples along the longer side of a pixel's footprint. ---- */

typedef struct {
    vf32 lod; /* without bias */
    vf32 taps;
    vf32 side[3];
} Stretch;

static Stretch stretch_of(const Texture *texture, const Sampler *sampler, const ImageArguments *arguments,
                          uint32_t flags, uint32_t lane)
{
    Gradients gradients = gradients_of(texture, arguments, flags, lane);
    vmask tall = vless(gradients.squared[0], gradients.squared[1]);
    vf32 longer = longer_squared(&gradients),
         shorter = vselect(tall, gradients.squared[0], gradients.squared[1]);
    vf32 one = vsplat_f(1), most = vsplat_f(sampler->anisotropy);
    vf32 ratio = vclamp(vsqrt(longer / shorter), one, most);
    /* Samples closer than a texel add nothing; nor does one more for a ratio that is barely above 1. */
    vf32 taps = vclamp(vmin_f(ratio, vsqrt(longer)), one, most);
    Stretch stretch = {.lod = lod_of_squared(longer / (ratio * ratio)), .taps = -vfloor(0.0625F - taps)};
    for (int i = 0; i < 3; i++)
        stretch.side[i] = vselect(tall, gradients.steps[1][i], gradients.steps[0][i]);
    return stretch;
}

static void sample_anisotropic(const Texture *texture, const Sampler *sampler, ImageArguments *arguments,
                               uint32_t flags, uint32_t mask)
{
    enum { PARTS = LANES / SIMD_WIDTH };
    Stretch stretches[PARTS];
    vf32 means[PARTS][4] = {0};
    ImageArguments tap = *arguments;
    Sampler unbiased = *sampler;
    unbiased.bias = 0;
    for_each_part (lane) {
        Stretch *stretch = &stretches[lane / SIMD_WIDTH];
        *stretch = stretch_of(texture, sampler, arguments, flags, lane);
        vstore(&tap.lod.f[lane], add_bias(sampler, arguments, flags, lane, stretch->lod));
    }
    SampleLoop *loop = choose_loop(texture, sampler, flags);
    for (int index = 0; index < MAX_ANISOTROPY; index++) {
        for_each_part (lane) {
            const Stretch *stretch = &stretches[lane / SIMD_WIDTH];
            vf32 along = ((float)index + 0.5F) / stretch->taps - 0.5F;
            mask &= ~(vmask_bits(vless_equal(stretch->taps, vsplat_f((float)index))) << lane);
            for (int i = 0; i < coordinate_count(flags); i++) {
                vf32 centre = vload_f(&arguments->coordinates[i].f[lane]);
                vstore(&tap.coordinates[i].f[lane],
                       vselect(vequal(along, vsplat_f(0)), centre, centre + stretch->side[i] * along));
            }
        }
        if (!mask)
            break;
        loop(texture, &unbiased, &tap, flags | IMAGE_HAS_LOD, mask, 1);
        /* A running mean gives back exactly the value that all samples share. */
        for_each_part (lane) {
            for (int c = 0; c < 4; c++) {
                vf32 *mean = &means[lane / SIMD_WIDTH][c], value = vload_f(&tap.data[c].f[lane]);
                vf32 updated = index ? *mean + (value - *mean) * (1 / (float)(index + 1)) : value;
                *mean = vselect(vmask_from_bits(mask >> lane), updated, *mean);
            }
        }
    }
    for_each_part (lane)
        store_color(arguments, lane, means[lane / SIMD_WIDTH]);
}

ALWAYS_INLINE bool is_anisotropic(const Texture *texture, const Sampler *sampler, uint32_t flags)
{
    return sampler->anisotropy > 1 && !(flags & IMAGE_HAS_LOD) && !format_is_integer(texture->texel_format);
}

/* ---- YCbCr, with chroma reconstructed implicitly, as part of filtering. ---- */

static void sample_channels(const YcbcrTexture *ycbcr, const Sampler *sampler, ImageArguments *arguments,
                            uint32_t flags, uint32_t mask)
{
    for (int c = 0; c < 4; c++) {
        ImageArguments one = *arguments;
        Sampler filter = *sampler;
        if (ycbcr->subsampled && c % 2 == 0) {
            filter.linear_magnify = filter.linear_minify = ycbcr->linear_chroma;
            for_each_part (lane)
                for (int axis = 0; axis < 2; axis++)
                    vstore(&one.coordinates[axis].f[lane],
                           vload_f(&one.coordinates[axis].f[lane]) + ycbcr->chroma_offset[axis]);
        }
        if (ycbcr->channels[c].memory)
            sample_general(&ycbcr->channels[c], &filter, &one, flags, mask, 1);
        else
            for_each_part (lane)
                vstore(&one.data[0].f[lane], vsplat_f(c == 3));
        arguments->data[c] = one.data[0];
    }
}

static void convert_model(const YcbcrTexture *ycbcr, ImageArguments *arguments)
{
    for_each_part (lane) {
        vf32 cr = vload_f(&arguments->data[0].f[lane]), y = vload_f(&arguments->data[1].f[lane]);
        vf32 cb = vload_f(&arguments->data[2].f[lane]);
        for (int c = 0; c < 3; c++) {
            const float *row = ycbcr->matrix[c];
            vstore(&arguments->data[c].f[lane], cr * row[0] + y * row[1] + cb * row[2] + row[3]);
        }
    }
}

__attribute__((noinline)) static void sample_wrapped(const Texture *texture, const Sampler *sampler,
                                                     ImageArguments *first, uint32_t flags, uint32_t mask,
                                                     uint32_t count)
{
    if (!texture || !sampler) {
        for (uint32_t batch = 0; batch < count; batch++)
            clear_result(&first[batch]);
        return;
    }
    if (texture->swizzled)
        flags |= IMAGE_ALL_COMPONENTS;
    bool is_stretched = is_anisotropic(texture, sampler, flags);
    if (!texture->ycbcr && !is_stretched)
        choose_loop(texture, sampler, flags)(texture, sampler, first, flags, mask, count);
    for (ImageArguments *arguments = first; arguments < first + count; arguments++) {
        if (texture->ycbcr)
            sample_channels(texture->ycbcr, sampler, arguments, flags, mask);
        else if (is_stretched)
            sample_anisotropic(texture, sampler, arguments, flags, mask);
        if (texture->swizzled)
            swizzle_result(texture, arguments);
        if (texture->ycbcr && texture->ycbcr->has_matrix)
            convert_model(texture->ycbcr, arguments);
    }
}

ALWAYS_INLINE void sample(const Texture *texture, const Sampler *sampler, ImageArguments *arguments,
                          uint32_t flags, uint32_t mask, uint32_t count)
{
    if (UNLIKELY(!texture || !sampler || texture->swizzled || texture->ycbcr || sampler->anisotropy > 1))
        sample_wrapped(texture, sampler, arguments, flags, mask, count);
    else
        choose_loop(texture, sampler, flags)(texture, sampler, arguments, flags, mask, count);
}

void image_sample(const Descriptor *image, const Descriptor *sampler, ImageArguments *arguments,
                  uint32_t flags, uint32_t mask)
{
    sample(image->texture, sampler->sampler, arguments, flags, mask, 1);
}

void image_sample_batches(const Descriptor *image, const Descriptor *sampler, ImageArguments *arguments,
                          uint32_t flags, uint32_t count)
{
    sample(image->texture, sampler->sampler, arguments, flags, (1 << LANES) - 1, count);
}

void image_query_lod(const Descriptor *image, const Descriptor *sampler, ImageArguments *arguments,
                     uint32_t flags, uint32_t mask)
{
    const Texture *texture = image->texture;
    const Sampler *state = sampler->sampler;
    if (!texture || !state) {
        clear_result(arguments);
        return;
    }
    for_each_part (lane) {
        vf32 lod = is_anisotropic(texture, state, flags)
                       ? stretch_of(texture, state, arguments, flags, lane).lod + state->bias
                       : biased_lod(texture, state, arguments, flags, lane);
        vi32 level = choose_level(texture, state, clamp_lod(state, arguments, flags, lane, lod));
        vstore(&arguments->data[0].f[lane], vto_float(level) * (1.0F / FILTER_ONE));
        vstore(&arguments->data[1].f[lane], lod);
    }
}
