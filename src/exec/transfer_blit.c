/* Blits and resolves. They read and write with the image functions that shaders use, so they take every
 * format that those do. */
#include "transfer.h"
#include "transfer_rows.h"

#include <stdlib.h>

enum { PIECE_TEXELS = 1 << 14 };

typedef struct Job Job;
struct Job {
    Texture to, from;
    Sampler sampler;
    const void *command;
    const Executor *executor;
    const TransferRows *rows;
    /* Produces the row of the destination that starts at `at`. */
    void (*row)(const Job *job, VkOffset3D at);
    VkOffset3D offset;
    VkExtent3D extent;
    uint32_t rows_per_piece;
};

static void run_piece(void *context, uint32_t piece, uint32_t worker)
{
    const Job *job = context;
    uint32_t first = piece * job->rows_per_piece, height = job->extent.height;
    uint32_t end = MIN(first + job->rows_per_piece, height * job->extent.depth);
    for (uint32_t row = first; row < end; row++)
        job->row(job,
                 (VkOffset3D){job->offset.x, job->offset.y + row % height, job->offset.z + row / height});
}

static void run_job(Job *job, const Surface *to, const Surface *from)
{
    if (!job->extent.width || !job->extent.height || !job->extent.depth)
        return;
    texture_init(&job->to, to, 1, (VkComponentMapping){0});
    texture_init(&job->from, from, 1, (VkComponentMapping){0});
    job->rows = SIMD_CHOOSE(job->executor->isa, transfer_rows);
    job->rows_per_piece = DIVIDE_UP(PIECE_TEXELS, job->extent.width);
    workers_run(job->executor->workers, run_piece, job,
                DIVIDE_UP(job->extent.height * job->extent.depth, job->rows_per_piece));
}

static uint32_t flat_flags(const Texture *texture)
{
    return IMAGE_DIM_2D | IMAGE_ALL_COMPONENTS | (texture->slices[0] > 1 ? IMAGE_ARRAYED : 0);
}

static void read_source(const Job *job, ImageFunctionKind kind, ImageArguments *arguments, uint32_t flags,
                        uint32_t batches)
{
    const ImageFunctions *functions = kernels_image_functions(job->executor->kernels);
    Descriptor source = {.texture = &job->from, .sampler = &job->sampler};
    functions->call_batches[kind](functions, &source, &source, arguments, flags, batches);
}

static void write_texels(const Job *job, ImageArguments *arguments, VkOffset3D at, uint32_t count)
{
    const ImageFunctions *functions = kernels_image_functions(job->executor->kernels);
    Descriptor target = {.texture = &job->to};
    uint32_t whole = count / LANES, flags = flat_flags(&job->to);
    job->rows->name_texels(arguments, DIVIDE_UP(count, LANES), at, 0);
    if (whole)
        functions->call_batches[IMAGE_WRITE](functions, &target, NULL, arguments, flags, whole);
    if (count % LANES)
        functions->call[IMAGE_WRITE](functions, &target, NULL, &arguments[whole], flags,
                                     (1U << count % LANES) - 1);
}

/* ---- Blits ---- */

static Mapping mapping(int32_t to_start, int32_t to_end, int32_t from_start, int32_t from_end)
{
    double scale = (double)(from_end - from_start) / (to_end - to_start);
    return (Mapping){scale, (0.5 - to_start) * scale + from_start};
}

static void blit_row(const Job *job, VkOffset3D at)
{
    const Blit *blit = job->command;
    const VkOffset3D *to = blit->to_corners, *from = blit->from_corners;
    Mapping across = mapping(to[0].x, to[1].x, from[0].x, from[1].x);
    float v = map(mapping(to[0].y, to[1].y, from[0].y, from[1].y), at.y);
    float w = map(mapping(to[0].z, to[1].z, from[0].z, from[1].z), at.z) - (blit->volume ? 0 : 0.5F);
    uint32_t flags = blit->volume ? IMAGE_DIM_3D | IMAGE_ALL_COMPONENTS : flat_flags(&job->from);
    ImageArguments arguments[MAX_BATCHES];
    for (uint32_t left = job->extent.width, count; left; left -= count, at.x += (int32_t)count) {
        count = MIN(left, MAX_BATCHES * LANES);
        uint32_t batches = DIVIDE_UP(count, LANES);
        job->rows->map_texels(arguments, batches, across, at.x, v, w);
        read_source(job, IMAGE_SAMPLE, arguments, flags, batches);
        if (blit->linear && format_is_four_unorm_bytes(blit->to.format))
            job->rows->nudge(arguments, batches);
        write_texels(job, arguments, at, count);
    }
}

static bool is_within(const Surface *surface, VkOffset3D corner)
{
    return (uint32_t)corner.x <= surface->width && (uint32_t)corner.y <= surface->height &&
           (uint32_t)corner.z <= surface->layers;
}

/* They work on bytes, which must come through decoding and encoding unchanged. And unlike the image
 * functions, they would follow a faulty region out of its image. */
static bool allows_shortcuts(const Blit *blit)
{
    if (blit->to.sparse || blit->from.sparse)
        return false;
    for (int end = 0; end < 2; end++)
        if (!is_within(&blit->to, blit->to_corners[end]) || !is_within(&blit->from, blit->from_corners[end]))
            return false;
    return blit->to.format == blit->from.format && format_is_four_unorm_bytes(blit->to.format);
}

/* Each texel is then the mean of exactly 2x2, in one slice. */
static bool halves(const Blit *blit)
{
    const VkOffset3D *to = blit->to_corners, *from = blit->from_corners;
    return blit->linear && to[1].x > to[0].x && from[1].x - from[0].x == 2 * (to[1].x - to[0].x) &&
           from[1].y - from[0].y == 2 * (to[1].y - to[0].y) && to[1].y > to[0].y &&
           from[1].z - from[0].z == to[1].z - to[0].z;
}

static void halve_row(const Job *job, VkOffset3D at)
{
    const Blit *blit = job->command;
    const VkOffset3D *to = blit->to_corners, *from = blit->from_corners;
    const uint8_t *upper =
        surface_address(&blit->from, from->x, from->y + 2 * (at.y - to->y), from->z + at.z - to->z);
    job->rows->halve(surface_address(&blit->to, at.x, at.y, at.z), upper, upper + blit->from.row_pitch,
                     job->extent.width);
}

/* Each sample is then at a texel's centre, whatever the filter. Rows may be turned upside down, as between
 * OpenGL and a window. */
static bool copies_rows(const Blit *blit)
{
    const VkOffset3D *to = blit->to_corners, *from = blit->from_corners;
    return from[1].x - from[0].x == to[1].x - to[0].x &&
           abs(from[1].y - from[0].y) == abs(to[1].y - to[0].y) && from[1].z - from[0].z == to[1].z - to[0].z;
}

static void copy_row(const Job *job, VkOffset3D at)
{
    const Blit *blit = job->command;
    const VkOffset3D *to = blit->to_corners, *from = blit->from_corners;
    int32_t y = (int32_t)map(mapping(to[0].y, to[1].y, from[0].y, from[1].y), at.y);
    memmove(surface_address(&blit->to, at.x, at.y, at.z),
            surface_address(&blit->from, from->x + at.x - to->x, y, from->z + at.z - to->z),
            (size_t)job->extent.width * blit->to.format->bytes);
}

void transfer_blit(Executor *executor, const void *arguments)
{
    const Blit *blit = arguments;
    const VkOffset3D *to = blit->to_corners;
    VkOffset3D low = {MIN(to[0].x, to[1].x), MIN(to[0].y, to[1].y), MIN(to[0].z, to[1].z)};
    VkOffset3D high = {MAX(to[0].x, to[1].x), MAX(to[0].y, to[1].y), MAX(to[0].z, to[1].z)};
    bool is_plain = executor->optimise && allows_shortcuts(blit);
    Job job = {
        .command = blit,
        .executor = executor,
        .row = !is_plain           ? blit_row
               : halves(blit)      ? halve_row
               : copies_rows(blit) ? copy_row
                                   : blit_row,
        .offset = low,
        .extent = {high.x - low.x, high.y - low.y, high.z - low.z},
    };
    VkFilter filter = blit->linear ? VK_FILTER_LINEAR : VK_FILTER_NEAREST;
    sampler_init(&job.sampler, &(VkSamplerCreateInfo){
                                   .magFilter = filter,
                                   .minFilter = filter,
                                   .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE,
                                   .addressModeV = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE,
                                   .addressModeW = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE,
                                   .unnormalizedCoordinates = true,
                               });
    run_job(&job, &blit->to, &blit->from);
}

/* ---- Resolves ---- */

static void resolve_row(const Job *job, VkOffset3D at)
{
    const Resolve *resolve = job->command;
    uint32_t samples = resolve->mode == VK_RESOLVE_MODE_SAMPLE_ZERO_BIT ? 1 : resolve->from.samples;
    ImageArguments arguments[MAX_SAMPLES];
    for (uint32_t left = job->extent.width, count; left; left -= count, at.x += (int32_t)count) {
        count = MIN(left, MAX_SAMPLES / samples * LANES);
        uint32_t batches = DIVIDE_UP(count, LANES);
        VkOffset3D source = {resolve->from_offset.x + at.x - job->offset.x,
                             resolve->from_offset.y + at.y - job->offset.y,
                             resolve->from_offset.z + at.z - job->offset.z};
        for (uint32_t sample = 0; sample < samples; sample++)
            job->rows->name_texels(arguments + (size_t)sample * batches, batches, source, sample);
        read_source(job, IMAGE_READ, arguments, flat_flags(&job->from) | IMAGE_HAS_SAMPLE, samples * batches);
        job->rows->combine(arguments, batches, samples, resolve->mode,
                           format_is_integer(resolve->from.format));
        write_texels(job, arguments, at, count);
    }
}

void transfer_resolve(Executor *executor, const void *arguments)
{
    const Resolve *resolve = arguments;
    Job job = {
        .command = resolve,
        .executor = executor,
        .row = resolve_row,
        .offset = resolve->to_offset,
        .extent = resolve->extent,
    };
    run_job(&job, &resolve->to, &resolve->from);
}
