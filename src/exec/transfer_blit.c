/* Blits and resolves. They read and write with the image functions that shaders use, so they take every
 * format that those do. */
#include "transfer.h"
#include "transfer_halve.h"

#include <stdlib.h>

enum {
    PIECE_TEXELS = 1 << 14,
    LAYERED = IMAGE_DIM_2D | IMAGE_ARRAYED | IMAGE_ALL_COMPONENTS,
};

typedef struct Job Job;
struct Job {
    Texture to, from;
    Sampler sampler;
    const void *command;
    const Executor *executor;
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
    job->rows_per_piece = DIVIDE_UP(PIECE_TEXELS, job->extent.width);
    workers_run(job->executor->workers, run_piece, job,
                DIVIDE_UP(job->extent.height * job->extent.depth, job->rows_per_piece));
}

static void call(const Job *job, ImageFunctionKind kind, const Texture *texture, ImageArguments *arguments,
                 uint32_t flags, uint32_t mask)
{
    Descriptor descriptor = {.texture = texture, .sampler = &job->sampler};
    const ImageFunctions *functions = kernels_image_functions(job->executor->kernels);
    functions->call[kind](functions, &descriptor, &descriptor, arguments, flags, mask);
}

static void set_texels(ImageArguments *arguments, int32_t x, int32_t y, int32_t z)
{
    for (int32_t lane = 0; lane < LANES; lane++) {
        arguments->coordinates[0].i[lane] = x + lane;
        arguments->coordinates[1].i[lane] = y;
        arguments->coordinates[2].i[lane] = z;
    }
}

static uint32_t first_lanes(uint32_t count)
{
    return (1U << MIN(count, LANES)) - 1;
}

/* ---- Blits ---- */

/* Takes texels of the destination to unnormalised coordinates in the source, along one axis. */
typedef struct {
    double scale, at_zero;
} Mapping;

static Mapping mapping(int32_t to_start, int32_t to_end, int32_t from_start, int32_t from_end)
{
    double scale = (double)(from_end - from_start) / (to_end - to_start);
    return (Mapping){scale, (0.5 - to_start) * scale + from_start};
}

static float map(Mapping axis, int32_t texel)
{
    return (float)(texel * axis.scale + axis.at_zero);
}

/* Images without layers take the faster loops. */
static uint32_t flat_flags(const Texture *texture)
{
    return texture->slices[0] > 1 ? LAYERED : LAYERED & ~IMAGE_ARRAYED;
}

/* `count` texels of a row, which are at most MAX_BATCHES batches. */
static void sample_source(const Job *job, VkOffset3D at, uint32_t count, ImageArguments *arguments)
{
    const Blit *blit = job->command;
    const VkOffset3D *to = blit->to_corners, *from = blit->from_corners;
    Mapping across = mapping(to[0].x, to[1].x, from[0].x, from[1].x);
    float v = map(mapping(to[0].y, to[1].y, from[0].y, from[1].y), at.y);
    float w = map(mapping(to[0].z, to[1].z, from[0].z, from[1].z), at.z) - (blit->volume ? 0 : 0.5F);
    uint32_t batches = DIVIDE_UP(count, LANES);
    for (uint32_t batch = 0; batch < batches; batch++, at.x += LANES) {
        Lanes *coordinates = arguments[batch].coordinates;
        for (int32_t lane = 0; lane < LANES; lane++) {
            coordinates[0].f[lane] = map(across, at.x + lane);
            coordinates[1].f[lane] = v;
            coordinates[2].f[lane] = w;
        }
    }
    Descriptor source = {.texture = &job->from, .sampler = &job->sampler};
    const ImageFunctions *functions = kernels_image_functions(job->executor->kernels);
    functions->call_batches[IMAGE_SAMPLE](
        functions, &source, &source, arguments,
        blit->volume ? IMAGE_DIM_3D | IMAGE_ALL_COMPONENTS : flat_flags(&job->from), batches);
}

static void blit_row(const Job *job, VkOffset3D at)
{
    const Blit *blit = job->command;
    bool nudge = blit->linear && format_is_four_unorm_bytes(blit->to.format);
    ImageArguments sampled[MAX_BATCHES];
    for (uint32_t done = 0; done < job->extent.width; done += LANES, at.x += LANES) {
        ImageArguments *arguments = &sampled[done / LANES % MAX_BATCHES];
        if (arguments == sampled)
            sample_source(job, at, MIN(job->extent.width - done, MAX_BATCHES * LANES), sampled);
        for (int c = 0; nudge && c < 4; c++)
            for (int lane = 0; lane < LANES; lane++)
                arguments->data[c].f[lane] += TIE_NUDGE;
        set_texels(arguments, at.x, at.y, at.z);
        call(job, IMAGE_WRITE, &job->to, arguments, flat_flags(&job->to),
             first_lanes(job->extent.width - done));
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
    const HalveKernel *kernel = SIMD_CHOOSE(job->executor->isa, halve_kernel);
    kernel->row(surface_address(&blit->to, at.x, at.y, at.z), upper, upper + blit->from.row_pitch,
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

/* Leaves the result in the first. Adding in pairs leaves equal samples exactly as they were. */
static void average_samples(Lanes samples[][4], uint32_t count)
{
    for (uint32_t half = count / 2; half; half /= 2) {
        float scale = half == count / 2 ? 1.0F / (float)count : 1;
        for (uint32_t sample = 0; sample < half; sample++)
            for (int c = 0; c < 4; c++)
                for (int lane = 0; lane < LANES; lane++)
                    samples[sample][c].f[lane] =
                        samples[sample][c].f[lane] * scale + samples[sample + half][c].f[lane] * scale;
    }
}

/* Of depths or stencils, which have one channel. Leaves the result in the first. */
static void pick_extreme_sample(Lanes samples[][4], uint32_t count, bool is_integer, bool takes_largest)
{
    for (uint32_t sample = 1; sample < count; sample++) {
        const Lanes *low = samples[takes_largest ? 0 : sample], *high = samples[takes_largest ? sample : 0];
        for (int lane = 0; lane < LANES; lane++)
            if (is_integer ? low->u[lane] < high->u[lane] : low->f[lane] < high->f[lane])
                samples[0]->u[lane] = samples[sample]->u[lane];
    }
}

static void resolve_row(const Job *job, VkOffset3D at)
{
    const Resolve *resolve = job->command;
    uint32_t samples = resolve->mode == VK_RESOLVE_MODE_SAMPLE_ZERO_BIT ? 1 : resolve->from.samples;
    ImageArguments arguments = {0};
    for (uint32_t done = 0; done < job->extent.width; done += LANES, at.x += LANES) {
        uint32_t mask = first_lanes(job->extent.width - done);
        set_texels(&arguments, resolve->from_offset.x + at.x - job->offset.x,
                   resolve->from_offset.y + at.y - job->offset.y,
                   resolve->from_offset.z + at.z - job->offset.z);
        Lanes read[MAX_SAMPLES][4];
        for (uint32_t sample = 0; sample < samples; sample++) {
            for (int lane = 0; lane < LANES; lane++)
                arguments.sample.u[lane] = sample;
            call(job, IMAGE_READ, &job->from, &arguments, LAYERED | IMAGE_HAS_SAMPLE, mask);
            memcpy(read[sample], arguments.data, sizeof arguments.data);
        }
        if (resolve->mode == VK_RESOLVE_MODE_AVERAGE_BIT)
            average_samples(read, samples);
        else
            pick_extreme_sample(read, samples, format_is_integer(resolve->from.format),
                                resolve->mode == VK_RESOLVE_MODE_MAX_BIT);
        memcpy(arguments.data, read[0], sizeof arguments.data);
        set_texels(&arguments, at.x, at.y, at.z);
        call(job, IMAGE_WRITE, &job->to, &arguments, LAYERED, mask);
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
