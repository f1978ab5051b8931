/* The image functions that shaders call. They take descriptors to a texture, a sampler and their kernel. */
#include "images.h"

enum { ALL_LANES = (1 << LANES) - 1 };

/* ---- YCbCr, with chroma reconstructed implicitly, as part of filtering. ---- */

static void fill(Lanes *lanes, float value)
{
    for (uint32_t lane = 0; lane < LANES; lane++)
        lanes->f[lane] = value;
}

static Lanes sample_channel(Call call, const YcbcrTexture *ycbcr, uint32_t c, Sampler sampler)
{
    ImageArguments own = *call.arguments;
    sampler.state.is_anisotropic = false;
    if (ycbcr->subsampled && c % 2 == 0) {
        sampler.state.linear_magnify = sampler.state.linear_minify = ycbcr->linear_chroma;
        for (uint32_t axis = 0; axis < 2; axis++)
            for (uint32_t lane = 0; lane < LANES; lane++)
                own.coordinates[axis].f[lane] += ycbcr->chroma_offset[axis];
    }
    call.arguments = &own;
    call.count = 1;
    call.flags = (call.flags & ~IMAGE_ALL_COMPONENTS) | 1 << IMAGE_USED_COMPONENTS_SHIFT;
    if (ycbcr->channels[c].memory)
        run_kernel(call, KERNEL_SAMPLE, &ycbcr->channels[c], &sampler);
    else
        fill(own.data, c == 3);
    return own.data[0];
}

static void convert_model(const YcbcrTexture *ycbcr, Lanes color[4])
{
    const Lanes cr = color[0], y = color[1], cb = color[2];
    for (uint32_t c = 0; c < 3; c++) {
        const float *row = ycbcr->matrix[c];
        for (uint32_t lane = 0; lane < LANES; lane++)
            color[c].f[lane] = cr.f[lane] * row[0] + y.f[lane] * row[1] + cb.f[lane] * row[2] + row[3];
    }
}

static void sample_ycbcr(Call call, const Texture *texture, const Sampler *sampler)
{
    for (; call.count; call.count--, call.arguments++) {
        Lanes *color = call.arguments->data;
        for (uint32_t c = 0; c < 4; c++) {
            uint32_t source = texture->state.swizzle[c];
            if (source < SWIZZLE_ZERO)
                color[c] = sample_channel(call, texture->ycbcr, source, *sampler);
            else
                fill(&color[c], source == SWIZZLE_ONE);
        }
        if (texture->ycbcr->has_matrix)
            convert_model(texture->ycbcr, color);
    }
}

/* ---- With a sampler ---- */

/* Below a view's minimum level, texels have zero bits. They are still swizzled and compared. */
static void gather_zeros(Call call, const Texture *texture, const Sampler *sampler)
{
    uint8_t zeros[2 * TEXEL_SLACK] = {0};
    Surface texel = {
        .memory = zeros, .format = texture->texel_format, .width = 1, .height = 1, .layers = 1, .samples = 1};
    Texture blank;
    texture_init(&blank, &texel, 1, (VkComponentMapping){0});
    memcpy(blank.state.swizzle, texture->state.swizzle, sizeof blank.state.swizzle);
    run_kernel(call, KERNEL_GATHER, &blank, &(Sampler){.state.compare = sampler->state.compare});
}

ALWAYS_INLINE void use_sampler(Call call, KernelKind kind, const Descriptor *image,
                               const Descriptor *samplers)
{
    const Texture *texture = is_of_buffer(call) ? NULL : image->texture;
    const Sampler *sampler = samplers->sampler;
    if (UNLIKELY(kind != KERNEL_QUERY_LOD && call.flags & IMAGE_RESIDENCY))
        find_holes(call, kind, image, sampler);
    else if (UNLIKELY(!texture || !sampler || (kind == KERNEL_GATHER && texture->ycbcr)))
        clear_results(call);
    else if (UNLIKELY(kind == KERNEL_SAMPLE && texture->ycbcr))
        sample_ycbcr(call, texture, sampler);
    else if (UNLIKELY(kind == KERNEL_GATHER && texture->min_level >= 1))
        gather_zeros(call, texture, sampler);
    else
        run_kernel(call, kind, texture, sampler);
}

/* ---- By integer coordinates ---- */

/* An atomic on a narrower texel would reach beyond it. A texel buffer need only be aligned to a word, which
 * is enough for the processor's locked instructions. */
ALWAYS_INLINE bool can_access(Call call, KernelKind kind, const Texture *texture)
{
    if (!texture || !texture->memory || kind == KERNEL_READ)
        return texture && texture->memory;
    uint32_t atomic_bytes = call.flags & IMAGE_WIDE_TEXEL ? sizeof(uint64_t) : sizeof(uint32_t);
    return texture->format->block_width == 1 &&
           (kind == KERNEL_WRITE || (texture->format->bytes % atomic_bytes == 0 &&
                                     (uintptr_t)texture->memory % sizeof(uint32_t) == 0));
}

ALWAYS_INLINE void access_texture(Call call, KernelKind kind, const Texture *texture)
{
    if (UNLIKELY(!can_access(call, kind, texture))) {
        if (kind != KERNEL_WRITE)
            clear_results(call);
    } else if (UNLIKELY(kind != KERNEL_READ && texture->state.layout == LAYOUT_BLOCKS)) {
        change_bound_texels(call, kind, texture);
    } else {
        run_kernel(call, kind, texture, NULL);
    }
}

static void access_buffer(Call call, KernelKind kind, const BufferDescriptor *buffer)
{
    Texture row;
    call.flags &= IMAGE_HAS_OFFSET | IMAGE_ALL_COMPONENTS | IMAGE_WIDE_TEXEL;
    access_texture(call, kind, texture_init_buffer(&row, buffer) ? &row : NULL);
}

/* A texel buffer's descriptor ends before the field for a texture. */
ALWAYS_INLINE void access_texels(Call call, KernelKind kind, const Descriptor *image,
                                 const Descriptor *unused)
{
    if (UNLIKELY(kind == KERNEL_READ && call.flags & IMAGE_RESIDENCY))
        find_holes(call, kind, image, NULL);
    else if (UNLIKELY(is_of_buffer(call)))
        access_buffer(call, kind, &image->buffer);
    else
        access_texture(call, kind, image->texture);
}

/* ---- Queries ---- */

static void answer(Lanes *result, uint32_t value)
{
    for (uint32_t lane = 0; lane < LANES; lane++)
        result->u[lane] = value;
}

static void query_size(const ImageFunctions *functions, const Descriptor *image, const Descriptor *sampler,
                       ImageArguments *arguments, uint32_t flags, uint32_t mask)
{
    uint32_t dim = flags & IMAGE_DIM_MASK;
    if (dim == IMAGE_DIM_BUFFER) {
        Texture row;
        answer(arguments->data, texture_init_buffer(&row, &image->buffer) ? row.widths[0] : 0);
        return;
    }
    const Texture *texture = image->texture;
    if (!texture) {
        memset(arguments->data, 0, sizeof arguments->data);
        return;
    }
    const uint32_t *const sides[3] = {
        texture->widths, dim == IMAGE_DIM_1D ? texture->slices : texture->heights, texture->slices};
    bool varies = flags & IMAGE_HAS_LOD && texture->levels > 1;
    for (uint32_t axis = 0; axis < 3; axis++) {
        bool counts_cubes = axis == 2 && dim == IMAGE_DIM_CUBE;
        answer(&arguments->data[axis], counts_cubes ? sides[axis][0] / 6 : sides[axis][0]);
        for (uint32_t lane = 0; varies && !counts_cubes && lane < LANES; lane++)
            arguments->data[axis].u[lane] = sides[axis][arguments->lod.u[lane] % LANES];
    }
}

static void query_levels(const ImageFunctions *functions, const Descriptor *image, const Descriptor *sampler,
                         ImageArguments *arguments, uint32_t flags, uint32_t mask)
{
    answer(arguments->data, image->texture ? image->texture->levels : 0);
}

static void query_samples(const ImageFunctions *functions, const Descriptor *image, const Descriptor *sampler,
                          ImageArguments *arguments, uint32_t flags, uint32_t mask)
{
    answer(arguments->data, image->texture ? image->texture->samples : 0);
}

/* ---- Requests ---- */

static ImageRequest *request_after(ImageRequest *request, uint32_t stride)
{
    return (ImageRequest *)((uint8_t *)request + stride);
}

static bool are_alike(const ImageRequest *a, const ImageRequest *b)
{
    return a->image == b->image && a->sampler == b->sampler && a->flags == b->flags &&
           a->function == b->function;
}

/* Neighbours that ask the same share a call. Lanes that one of them does not need do no harm. */
static void serve(const ImageFunctions *functions, ImageRequest *next, uint32_t stride,
                  ImageArguments *arguments, uint32_t count)
{
    for (const ImageArguments *end = arguments + count; arguments < end;) {
        const ImageRequest *first = next;
        Call call = {.kernels = (Kernels *)functions, .arguments = arguments};
        for (; arguments < end && call.count < MAX_BATCHES && next->mask && are_alike(next, first);
             call.count++, arguments++) {
            call.mask |= next->mask;
            next->mask = 0;
            next = request_after(next, stride);
        }
        if (!call.count) {
            next = request_after(next, stride);
            arguments++;
            continue;
        }
        call.flags = first->flags;
        if (first->function == IMAGE_SAMPLE)
            use_sampler(call, KERNEL_SAMPLE, first->image, first->sampler);
        else if (first->function == IMAGE_GATHER)
            use_sampler(call, KERNEL_GATHER, first->image, first->sampler);
        else
            access_texels(call, KERNEL_READ, first->image, NULL);
    }
}

/* ---- The table ---- */

/* Its last parameter is `last`, which is the mask or the count. */
#define DEFINE_FUNCTION(name, how, kind, mask, count)                                                     \
    static void name(const ImageFunctions *functions, const Descriptor *image, const Descriptor *sampler, \
                     ImageArguments *arguments, uint32_t flags, uint32_t last)                            \
    {                                                                                                     \
        how((Call){(Kernels *)functions, arguments, flags, mask, count}, kind, image, sampler);           \
    }

DEFINE_FUNCTION(sample_batch, use_sampler, KERNEL_SAMPLE, last, 1)
DEFINE_FUNCTION(gather_batch, use_sampler, KERNEL_GATHER, last, 1)
DEFINE_FUNCTION(query_lod, use_sampler, KERNEL_QUERY_LOD, last, 1)
DEFINE_FUNCTION(read_batch, access_texels, KERNEL_READ, last, 1)
DEFINE_FUNCTION(write_batch, access_texels, KERNEL_WRITE, last, 1)
DEFINE_FUNCTION(find_addresses, access_texels, KERNEL_TEXEL_ADDRESS, last, 1)
DEFINE_FUNCTION(sample_batches, use_sampler, KERNEL_SAMPLE, ALL_LANES, last)
DEFINE_FUNCTION(gather_batches, use_sampler, KERNEL_GATHER, ALL_LANES, last)
DEFINE_FUNCTION(read_batches, access_texels, KERNEL_READ, ALL_LANES, last)
DEFINE_FUNCTION(write_batches, access_texels, KERNEL_WRITE, ALL_LANES, last)

const ImageFunctions image_functions = {
    .call =
        {
            [IMAGE_SAMPLE] = sample_batch,
            [IMAGE_GATHER] = gather_batch,
            [IMAGE_READ] = read_batch,
            [IMAGE_WRITE] = write_batch,
            [IMAGE_TEXEL_ADDRESS] = find_addresses,
            [IMAGE_QUERY_SIZE] = query_size,
            [IMAGE_QUERY_LEVELS] = query_levels,
            [IMAGE_QUERY_SAMPLES] = query_samples,
            [IMAGE_QUERY_LOD] = query_lod,
        },
    .call_batches =
        {
            [IMAGE_SAMPLE] = sample_batches,
            [IMAGE_GATHER] = gather_batches,
            [IMAGE_READ] = read_batches,
            [IMAGE_WRITE] = write_batches,
        },
    .serve = serve,
};

const ImageFunctions *kernels_image_functions(const Kernels *kernels)
{
    return &kernels->images;
}
