/* Samples and gathers, and what goes around them: anisotropic filtering, swizzles and YCbCr conversion. */
#include "footprint.h"

ALWAYS_INLINE void sample_isotropic(const Texture *texture, const Sampler *sampler, ImageArguments *arguments,
                                    uint32_t flags, uint32_t mask, uint32_t count)
{
    bool filters =
        (sampler->linear_magnify || sampler->linear_minify) && !format_is_integer(texture->texel_format);
    bool mixes = filters && sampler->linear_magnify != sampler->linear_minify;
    Request request = {
        .texture = texture,
        .sampler = sampler,
        .arguments = arguments,
        .flags = flags,
        .count = count,
        .mask = mask,
        .is_nearest = !filters,
        .mixes_filters = mixes,
        /* The level of detail is skipped only if it can choose neither a level nor a filter. */
        .has_levels = mixes || !only_first_level(texture, sampler) || flags & IMAGE_GENERAL,
    };
    BatchFootprint footprints[MAX_BATCHES];
    locate_texels(&request, footprints);
    filter_texels(&request, footprints);
}

static void clear_results(ImageArguments *arguments, uint32_t count)
{
    for (uint32_t batch = 0; batch < count; batch++)
        clear_result(&arguments[batch]);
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

typedef struct {
    Stretch parts[LANES / SIMD_WIDTH];
    uint32_t tap_count; /* the most that any lane takes */
} BatchStretch;

static void stretch_batch(const Texture *texture, const Sampler *sampler, const ImageArguments *arguments,
                          uint32_t flags, uint32_t mask, BatchStretch *stretch)
{
    stretch->tap_count = 1;
    for_each_part (lane) {
        Stretch *part = &stretch->parts[lane / SIMD_WIDTH];
        *part = stretch_of(texture, sampler, arguments, flags, lane);
        part->lod = add_bias(sampler, arguments, flags, lane, part->lod);
        while (vmask_bits(vless(vsplat_f((float)stretch->tap_count), part->taps)) & mask >> lane)
            stretch->tap_count++;
    }
}

static void place_taps(const BatchStretch *stretch, const ImageArguments *arguments, uint32_t flags,
                       ImageArguments *taps)
{
    for (uint32_t index = 0; index < stretch->tap_count; index++) {
        ImageArguments *tap = &taps[index];
        if (flags & (IMAGE_HAS_MIN_LOD | IMAGE_HAS_REFERENCE | IMAGE_HAS_OFFSET))
            *tap = *arguments;
        else
            memcpy(tap->coordinates, arguments->coordinates, sizeof tap->coordinates);
        for_each_part (lane) {
            const Stretch *part = &stretch->parts[lane / SIMD_WIDTH];
            vf32 along = (vmin_f(vsplat_f((float)index), part->taps - 1) + 0.5F) / part->taps - 0.5F;
            vstore(&tap->lod.f[lane], part->lod);
            for (int i = 0; i < coordinate_count(flags); i++) {
                vf32 centre = vload_f(&arguments->coordinates[i].f[lane]);
                vstore(&tap->coordinates[i].f[lane],
                       vselect(vequal(along, vsplat_f(0)), centre, centre + part->side[i] * along));
            }
        }
    }
}

/* A running mean gives back exactly the value that all samples share. */
static void average_taps(const BatchStretch *stretch, const ImageArguments *taps, ImageArguments *arguments)
{
    for_each_part (lane) {
        vf32 mean[4];
        for (int c = 0; c < 4; c++)
            mean[c] = vload_f(&taps->data[c].f[lane]);
        for (uint32_t index = 1; index < stretch->tap_count; index++) {
            vmask counts = vless(vsplat_f((float)index), stretch->parts[lane / SIMD_WIDTH].taps);
            for (int c = 0; c < 4; c++)
                mean[c] = vselect(counts,
                                  mean[c] + (vload_f(&taps[index].data[c].f[lane]) - mean[c]) *
                                                (1 / (float)(index + 1)),
                                  mean[c]);
        }
        store_color(arguments, lane, mean);
    }
}

/* The taps of as many batches as fit are sampled together. */
static void sample_anisotropic(const Texture *texture, const Sampler *sampler, ImageArguments *arguments,
                               uint32_t flags, uint32_t mask, uint32_t count)
{
    _Static_assert((int)MAX_ANISOTROPY <= MAX_BATCHES, "the taps of one batch always fit");
    BatchStretch stretches[MAX_BATCHES];
    for (uint32_t batch = 0; batch < count; batch++)
        stretch_batch(texture, sampler, &arguments[batch], flags, mask, &stretches[batch]);
    Sampler unbiased = *sampler;
    unbiased.bias = 0;
    ImageArguments taps[MAX_BATCHES];
    for (uint32_t placed = 0, averaged = 0; averaged < count;) {
        uint32_t tap = 0;
        for (; placed < count && tap + stretches[placed].tap_count <= MAX_BATCHES;
             tap += stretches[placed++].tap_count)
            place_taps(&stretches[placed], &arguments[placed], flags, &taps[tap]);
        sample_isotropic(texture, &unbiased, taps, flags | IMAGE_HAS_LOD, mask, tap);
        for (tap = 0; averaged < placed; tap += stretches[averaged++].tap_count)
            average_taps(&stretches[averaged], &taps[tap], &arguments[averaged]);
    }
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
            sample_isotropic(&ycbcr->channels[c], &filter, &one, flags, mask, 1);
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
        clear_results(first, count);
        return;
    }
    if (texture->swizzled)
        flags |= IMAGE_ALL_COMPONENTS;
    if (texture->ycbcr) {
        for (uint32_t batch = 0; batch < count; batch++)
            sample_channels(texture->ycbcr, sampler, &first[batch], flags, mask);
    } else if (is_anisotropic(texture, sampler, flags)) {
        sample_anisotropic(texture, sampler, first, flags, mask, count);
    } else {
        sample_isotropic(texture, sampler, first, flags, mask, count);
    }
    for (ImageArguments *arguments = first; arguments < first + count; arguments++) {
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
        sample_isotropic(texture, sampler, arguments, flags, mask, count);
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

/* ---- Gathers ---- */

ALWAYS_INLINE void gather_first_level(const Texture *texture, const Sampler *sampler,
                                      ImageArguments *arguments, uint32_t flags, uint32_t mask,
                                      uint32_t count)
{
    Request request = {
        .texture = texture,
        .sampler = sampler,
        .arguments = arguments,
        .flags = flags,
        .count = count,
        .mask = mask,
        .gathers = true,
    };
    BatchFootprint footprints[MAX_BATCHES];
    locate_texels(&request, footprints);
    gather_texels(&request, footprints);
}

/* Below a view's minimum level, texels have zero bits. They are still swizzled and compared. */
__attribute__((noinline)) static void gather_zeros(const Texture *texture, const Sampler *sampler,
                                                   ImageArguments *arguments, uint32_t flags, uint32_t mask,
                                                   uint32_t count)
{
    uint8_t zeros[2 * TEXEL_SLACK] = {0};
    Surface texel = {
        .memory = zeros, .format = texture->texel_format, .width = 1, .height = 1, .layers = 1, .samples = 1};
    Texture blank;
    texture_init(&blank, &texel, 1, (VkComponentMapping){0});
    memcpy(blank.swizzle, texture->swizzle, sizeof blank.swizzle);
    Sampler repeating = {.compare = sampler->compare, .anisotropy = 1};
    gather_first_level(&blank, &repeating, arguments, flags, mask, count);
}

static void gather(const Texture *texture, const Sampler *sampler, ImageArguments *arguments, uint32_t flags,
                   uint32_t mask, uint32_t count)
{
    if (!texture || !sampler || texture->ycbcr)
        clear_results(arguments, count);
    else if (UNLIKELY(texture->min_level >= 1))
        gather_zeros(texture, sampler, arguments, flags, mask, count);
    else
        gather_first_level(texture, sampler, arguments, flags, mask, count);
}

void image_gather(const Descriptor *image, const Descriptor *sampler, ImageArguments *arguments,
                  uint32_t flags, uint32_t mask)
{
    gather(image->texture, sampler->sampler, arguments, flags, mask, 1);
}

void image_gather_batches(const Descriptor *image, const Descriptor *sampler, ImageArguments *arguments,
                          uint32_t flags, uint32_t count)
{
    gather(image->texture, sampler->sampler, arguments, flags, (1 << LANES) - 1, count);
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
