/* Accesses to images and texel buffers. Of all that a sample may filter, only the texel under its coordinates
 * counts as read, and only where it is sure to be. */
#include "checker.h"

#include <math.h>

typedef struct {
    uint32_t x, y, slice, level, sample;
} Texel;

static uint32_t dim_of(const Visit *visit)
{
    return visit->site->image_flags & IMAGE_DIM_MASK;
}

static uintptr_t texel_address(const Texture *texture, Texel texel)
{
    const Format *format = texture->format;
    if (format->block_width != 1) {
        texel.x /= format->block_width;
        texel.y /= format->block_height;
    }
    return (uintptr_t)texture->memory + texture->offsets[texel.level] +
           (size_t)texel.slice * texture->slice_pitches[texel.level] +
           (size_t)texel.sample * texture->sample_pitch +
           (size_t)texel.y * texture->row_pitches[texel.level] + (size_t)texel.x * format->bytes;
}

static ShaderUsage usage_of(const CheckSite *site)
{
    switch (site->used_as) {
    case VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT: return READS_ATTACHMENT;
    case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE:
    case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER: return USES_STORAGE;
    default: return site->access & ACCESS_WRITES ? USES_STORAGE : READS_SAMPLED;
    }
}

static void access_texels(const Visit *visit, uint32_t lanes, const WideLanes *addresses, uint32_t bytes)
{
    if (!lanes || (!visit->is_watched && visit->site->access == ACCESS_READS))
        return;
    bool is_image = dim_of(visit) != IMAGE_DIM_BUFFER;
    Toucher toucher = toucher_of(visit, usage_of(visit->site), is_image);
    bool has_undefined =
        touch_lanes(&toucher, lanes, addresses, bytes) &&
        looks_for(visit->checker, is_image ? FAULT_UNINITIALISED_IMAGE : FAULT_UNINITIALISED_BUFFER);
    for_each_bit (lane, has_undefined && toucher.allocation ? lanes : 0) {
        uintptr_t start = addresses->u[lane];
        if (start >= toucher.allocation->start &&
            bytes_have_undefined(toucher.allocation, start, start + bytes, is_image))
            visit->operands->found[0].u[lane] = visit->site->self;
    }
    if (toucher.finds_races) /* a texel is accessed whole, so its first word stands for it */
        find_races(&toucher, lanes, addresses, MIN(bytes, (uint32_t)sizeof(uint32_t)));
}

/* ---- Texels that are named ---- */

static Phrase describe_axes(const uint32_t *axes, uint32_t count, const char *separator)
{
    Phrase text = phrase("%d", (int32_t)axes[0]);
    for (uint32_t axis = 1; axis < count; axis++)
        text = phrase("%s%s%d", text.text, separator, (int32_t)axes[axis]);
    return text;
}

static void report_texel(const Visit *visit, uint32_t lane, const Texture *texture, Texel texel)
{
    const CheckSite *site = visit->site;
    /* The driver, not the shader, chooses an input attachment's texel. */
    if (site->used_as == VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT || !real_lanes(visit, 1U << lane) ||
        !is_news(visit->checker, visit->watcher, site->id, FAULT_OUT_OF_BOUNDS))
        return;
    const char *access = describe_access(site->access);
    uint32_t dim = dim_of(visit), level = texel.level % LANES;
    bool is_buffer = dim == IMAGE_DIM_BUFFER, is_row = dim == IMAGE_DIM_1D;
    uint32_t count = is_buffer ? 1 : MIN(dim + 1 + !!(site->image_flags & IMAGE_ARRAYED), 3U);
    uint32_t place[] = {texel.x, is_row ? texel.slice : texel.y, texel.slice};
    uint32_t size[] = {texture->widths[level], (is_row ? texture->slices : texture->heights)[level],
                       texture->slices[level]};
    Phrase problem =
        texel.level >= texture->levels ? phrase("%s of level %d, in an image of %u levels", access,
                                                (int32_t)texel.level, texture->levels)
        : texel.sample >= texture->samples
            ? phrase("%s of sample %d, in an image of %u samples", access, (int32_t)texel.sample,
                     texture->samples)
            : phrase("%s of texel (%s), in %s of %s texels", access, describe_axes(place, count, ", ").text,
                     is_buffer ? "a buffer view" : "an image", describe_axes(size, count, " x ").text);
    publish_visit(visit, lane, FAULT_OUT_OF_BOUNDS, problem.text);
}

static void access_named(const Visit *visit, uint32_t lanes, const Texture *texture)
{
    const typeof(visit->operands->image) *operands = &visit->operands->image;
    bool is_row = dim_of(visit) == IMAGE_DIM_1D;
    WideLanes addresses;
    lanes = real_lanes(visit, lanes);
    for_each_bit (lane, lanes) {
        Texel texel = {operands->coordinates[0].u[lane], is_row ? 0 : operands->coordinates[1].u[lane],
                       operands->coordinates[is_row ? 1 : 2].u[lane], operands->lod.u[lane],
                       operands->sample.u[lane]};
        if (texel.level < texture->levels && texel.sample < texture->samples &&
            texel.x < texture->widths[texel.level] && texel.y < texture->heights[texel.level] &&
            texel.slice < texture->slices[texel.level]) {
            addresses.u[lane] = texel_address(texture, texel);
        } else {
            report_texel(visit, lane, texture, texel);
            lanes &= ~(1U << lane);
        }
    }
    if (!texture->state.has_min_level) /* which keeps fetches off some levels */
        access_texels(visit, lanes, &addresses, texture->format->bytes);
}

static void access_view(const Visit *visit, uint32_t lanes, const Descriptor *descriptor)
{
    if (dim_of(visit) != IMAGE_DIM_BUFFER) {
        if (descriptor->texture && !descriptor->texture->ycbcr)
            access_named(visit, lanes, descriptor->texture);
        return;
    }
    Texture row = {.heights = {1}, .slices = {1}, .levels = 1, .samples = 1};
    if (descriptor->buffer.address && texture_init_buffer(&row, &descriptor->buffer))
        access_named(visit, lanes, &row);
}

uint32_t visit_texel(const Visit *visit)
{
    return visit_descriptors(visit, access_view);
}

/* ---- Samples ---- */

/* This near to where the choice of a texel or a level changes, rounding may decide it. */
static const float DOUBT = 1.0F / 64;

/* Which of `count` cells a position is in. False if it is outside, or if that is in doubt and matters. */
static bool find_cell(float position, uint32_t count, bool is_filtered, uint32_t *cell)
{
    if (!(position >= 0 && position < (float)count))
        return false;
    *cell = (uint32_t)position;
    float fraction = position - (float)*cell;
    return is_filtered || (fraction > DOUBT && fraction < 1 - DOUBT);
}

/* Gives the face, and turns the direction into coordinates on it ("Cube Map Face Selection"). */
static uint32_t project_on_cube(float place[3])
{
    float x = place[0], y = place[1], z = place[2];
    uint32_t axis = fabsf(z) >= fabsf(x) && fabsf(z) >= fabsf(y) ? 2 : fabsf(y) >= fabsf(x);
    float major = place[axis], sign = major < 0 ? -1 : 1;
    place[0] = (axis == 0 ? -sign * z : axis == 1 ? x : sign * x) / (2 * fabsf(major)) + 0.5F;
    place[1] = (axis == 1 ? sign * z : -y) / (2 * fabsf(major)) + 0.5F;
    return 2 * axis + (major < 0);
}

static bool find_texel(const Visit *visit, uint32_t lane, const Texture *texture, const SamplerState *state,
                       Texel *texel)
{
    const Lanes *coordinates = visit->operands->image.coordinates;
    uint32_t dim = dim_of(visit), axes = dim == IMAGE_DIM_CUBE ? 2 : dim + 1, level = texel->level;
    float place[] = {coordinates[0].f[lane], coordinates[1].f[lane], coordinates[2].f[lane]};
    uint32_t sides[] = {texture->widths[level], texture->heights[level], texture->slices[level]},
             cells[3] = {0};
    uint32_t faces = dim == IMAGE_DIM_CUBE ? 6 : 1, face = dim == IMAGE_DIM_CUBE ? project_on_cube(place) : 0;
    bool is_filtered = (state->linear_magnify && state->linear_minify) || visit->site->flags & SITE_GATHERS;
    for (uint32_t axis = 0; axis < axes; axis++) {
        if (state->address[axis] == VK_SAMPLER_ADDRESS_MODE_REPEAT && !(place[axis] >= 0 && place[axis] < 1))
            place[axis] -= floorf(place[axis]);
        if (!find_cell(state->unnormalized ? place[axis] : place[axis] * (float)sides[axis], sides[axis],
                       is_filtered, &cells[axis]))
            return false;
    }
    if (visit->site->image_flags & IMAGE_ARRAYED &&
        !find_cell(coordinates[MIN(dim + 1, 3U)].f[lane] + 0.5F, sides[2] / faces, false, &cells[2]))
        return false;
    *texel = (Texel){cells[0], cells[1], cells[2] * faces + face, level};
    return texel->slice < sides[2];
}

/* The levels of detail, before they are held to the view. False if they are not known. */
static bool find_levels(const Visit *visit, uint32_t lanes, const Descriptor *image,
                        const Descriptor *sampler, Lanes *levels)
{
    const typeof(visit->operands->image) *operands = &visit->operands->image;
    uint32_t flags = visit->site->image_flags;
    if (flags & (IMAGE_HAS_BIAS | IMAGE_HAS_GRADIENTS | IMAGE_HAS_MIN_LOD))
        return false;
    if (flags & IMAGE_HAS_LOD) {
        const Sampler *limits = sampler->sampler;
        for (uint32_t lane = 0; lane < LANES; lane++)
            levels->f[lane] = CLAMP(operands->lod.f[lane] + limits->bias, limits->min_lod, limits->max_lod);
        return true;
    }
    ImageArguments query;
    memcpy(query.coordinates, operands->coordinates, sizeof query.coordinates);
    visit->call->images->call[IMAGE_QUERY_LOD](visit->call->images, image, sampler, &query,
                                               (flags & IMAGE_DIM_MASK) | IMAGE_ALL_COMPONENTS, lanes);
    *levels = query.data[0];
    return true;
}

/* The pixels of a quad sample side by side, so one stands for them all. */
static uint32_t first_of_each_quad(uint32_t lanes)
{
    uint32_t firsts = 0;
    for (uint32_t quad = 0xf; quad < 1U << LANES; quad <<= 4)
        firsts |= lanes & quad & -(lanes & quad);
    return firsts;
}

static void access_sampled(const Visit *visit, uint32_t lanes, const Descriptor *image)
{
    const Texture *texture = image->texture;
    const WideLanes *samplers = &visit->operands->image.sampler;
    uint64_t first = samplers->u[__builtin_ctz(lanes)];
    const Descriptor *sampler = (const Descriptor *)(uintptr_t)first;
    if (!texture || !sampler->sampler || texture->ycbcr || texture->state.has_min_level ||
        visit->site->image_flags & IMAGE_HAS_OFFSET)
        return;
    const SamplerState *state = &sampler->sampler->state;
    if (visit->shader->stage == STAGE_FRAGMENT)
        lanes = first_of_each_quad(real_lanes(visit, lanes));
    bool has_levels = texture->levels > 1 && state->has_mipmaps && !(visit->site->flags & SITE_GATHERS);
    Lanes levels;
    if (!lanes || (has_levels && !find_levels(visit, lanes, image, sampler, &levels)))
        return;
    WideLanes addresses;
    for_each_bit (lane, lanes) {
        Texel texel = {0};
        float level = has_levels ? CLAMP(levels.f[lane], 0, (float)texture->levels - 1) + 0.5F : 0;
        if (samplers->u[lane] == first &&
            (!has_levels || find_cell(level, texture->levels, state->linear_mipmap, &texel.level)) &&
            find_texel(visit, lane, texture, state, &texel))
            addresses.u[lane] = texel_address(texture, texel);
        else
            lanes &= ~(1U << lane);
    }
    access_texels(visit, lanes, &addresses, texture->format->bytes);
}

uint32_t visit_sample(const Visit *visit)
{
    return visit_descriptors(visit, visit->is_watched ? access_sampled : NULL);
}
