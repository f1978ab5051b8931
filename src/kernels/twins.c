/* Decoding a block for each texel that is read costs from three to twenty times as much as reading a plain
 * one. So a compressed texture that is read often gets a decoded twin, which stands in for it until a copy
 * changes it. */
#include "registry.h"

#include <stdlib.h>

/* The least that a twin counts as, which bounds their number. */
enum { MAX_TWIN_BYTES = 64 << 20, MIN_TWIN_BYTES = 64 << 10 };

/* Decoding so many texels costs about what one batch loses. */
enum { TEXELS_PER_BATCH = 8 };

Twin *twin_create(Kernels *kernels, const Texture *texture)
{
    uint64_t texels = 0;
    for (uint32_t level = 0; level < texture->levels; level++)
        texels += (uint64_t)texture->widths[level] * texture->heights[level] * texture->slices[level];
    if (kernels->specialising == SPECIALISE_NEVER || !texture->memory || texels > MAX_TWIN_BYTES)
        return NULL;
    Twin *twin = host_alloc(NULL, sizeof *twin, alignof(Twin), VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!twin)
        return NULL;
    uint32_t last = texture->levels - 1;
    twin->start = (uintptr_t)texture->memory;
    twin->end =
        twin->start + texture->offsets[last] + (size_t)texture->slices[last] * texture->slice_pitches[last];
    twin->batches_to_wait =
        kernels->specialising == SPECIALISE_ALWAYS ? 1 : (uint32_t)(texels / TEXELS_PER_BATCH) + 1;
    twin->state = TWIN_STALE;
    return twin;
}

void twin_destroy(Kernels *kernels, Twin *twin)
{
    if (twin && twin->bytes) {
        pthread_mutex_lock(&kernels->twins_lock);
        Twin **link = &kernels->twins;
        while (*link != twin)
            link = &(*link)->next;
        *link = twin->next;
        kernels->twin_bytes -= twin->bytes;
        pthread_mutex_unlock(&kernels->twins_lock);
        free(twin->texture.memory);
    }
    host_free(NULL, twin);
}

void twins_note_write(Kernels *kernels, const uint8_t *start, size_t size)
{
    if (!atomic_load(&kernels->twin_bytes))
        return;
    pthread_mutex_lock(&kernels->twins_lock);
    for (Twin *twin = kernels->twins; twin; twin = twin->next) {
        if (twin->start >= (uintptr_t)start + size || twin->end <= (uintptr_t)start)
            continue;
        twin->state = twin->state >= TWIN_DECODING ? TWIN_OUTDATED_WHILE_DECODING : TWIN_STALE;
        twin->batches = 0;
    }
    pthread_mutex_unlock(&kernels->twins_lock);
}

/* ---- Decoding ---- */

/* Texels whose size is a power of two are read faster. */
static const Format *padded_format(const Format *format)
{
    switch (format->id) {
    case VK_FORMAT_R8G8B8_UNORM: return format_find(VK_FORMAT_R8G8B8A8_UNORM);
    case VK_FORMAT_R8G8B8_SRGB: return format_find(VK_FORMAT_R8G8B8A8_SRGB);
    case VK_FORMAT_R16G16B16_SFLOAT: return format_find(VK_FORMAT_R16G16B16A16_SFLOAT);
    default: return format;
    }
}

/* Without `memory`, it only gives the size. */
static size_t lay_out(const Texture *original, uint8_t *memory, Surface levels[MAX_LEVELS])
{
    size_t size = 0;
    for (uint32_t level = 0; level < original->levels; level++) {
        PlaneLayout plane = {
            .format = padded_format(original->texel_format),
            .extent = {original->widths[level], original->heights[level], 1},
            .levels = 1,
            .layers = original->slices[level],
            .samples = 1,
        };
        levels[level] = plane_surface(&plane, memory ? memory + size : NULL, 0);
        size += plane_size(&plane);
    }
    return size;
}

/* The lock is held. */
static bool give_memory(Kernels *kernels, Twin *twin, const Texture *original)
{
    Surface levels[MAX_LEVELS];
    size_t size = lay_out(original, NULL, levels), counted = MAX(size, MIN_TWIN_BYTES);
    uint8_t *memory =
        kernels->twin_bytes + counted <= MAX_TWIN_BYTES ? aligned_alloc(PLANE_ALIGNMENT, size) : NULL;
    if (!memory)
        return false;
    lay_out(original, memory, levels);
    texture_init(&twin->texture, levels, original->levels, (VkComponentMapping){0});
    texture_set_min_level(&twin->texture, original->min_level);
    /* A border has no alpha either, if the format has none. */
    for (uint32_t c = 0; c < 4; c++) {
        uint8_t source = original->state.swizzle[c];
        twin->texture.state.swizzle[c] =
            source == 3 && !original->texel_format->channels[3].bits ? SWIZZLE_ONE : source;
    }
    twin->bytes = counted;
    twin->next = kernels->twins;
    kernels->twins = twin;
    kernels->twin_bytes += counted;
    return true;
}

/* Every decoded format comes back from floats with its bits. */
static void decode_row(Kernels *kernels, const Descriptor *from, const Descriptor *to, uint32_t level,
                       uint32_t y, uint32_t slice)
{
    enum { FLAGS = IMAGE_DIM_3D | IMAGE_HAS_LOD | IMAGE_ALL_COMPONENTS };
    ImageArguments arguments[MAX_BATCHES];
    for (uint32_t x = 0, width = from->texture->widths[level]; x < width; x += MAX_BATCHES * LANES) {
        uint32_t count = MIN(DIVIDE_UP(width - x, LANES), MAX_BATCHES);
        for (uint32_t batch = 0; batch < count; batch++) {
            for (uint32_t lane = 0; lane < LANES; lane++) {
                arguments[batch].coordinates[0].u[lane] = x + batch * LANES + lane;
                arguments[batch].coordinates[1].u[lane] = y;
                arguments[batch].coordinates[2].u[lane] = slice;
                arguments[batch].lod.u[lane] = level;
            }
        }
        kernels->images.call_batches[IMAGE_READ](&kernels->images, from, NULL, arguments, FLAGS, count);
        kernels->images.call_batches[IMAGE_WRITE](&kernels->images, to, NULL, arguments, FLAGS, count);
    }
}

static void decode(Kernels *kernels, const Twin *twin, const Texture *original)
{
    Texture plain = *original;
    plain.twin = NULL;
    plain.state =
        (TextureState){.format = original->state.format, .swizzle = {0, 1, 2, 3}, .has_mipmaps = true};
    const Descriptor from = {.texture = &plain}, to = {.texture = &twin->texture};
    for (uint32_t level = 0; level < plain.levels; level++)
        for (uint32_t slice = 0; slice < plain.slices[level]; slice++)
            for (uint32_t y = 0; y < plain.heights[level]; y++)
                decode_row(kernels, &from, &to, level, y, slice);
}

/* Another queue may copy to a part of the texture that nothing reads meanwhile. The twin is then not used. */
const Texture *twin_count_use(Kernels *kernels, const Texture *original, uint32_t batches)
{
    Twin *twin = original->twin;
    if (twin->state != TWIN_STALE ||
        atomic_fetch_add(&twin->batches, batches) + batches < twin->batches_to_wait)
        return original;
    pthread_mutex_lock(&kernels->twins_lock);
    bool decodes = twin->state == TWIN_STALE && (twin->bytes || give_memory(kernels, twin, original));
    if (twin->state == TWIN_STALE)
        twin->state = decodes ? TWIN_DECODING : TWIN_REFUSED;
    pthread_mutex_unlock(&kernels->twins_lock);
    if (!decodes)
        return original;

    decode(kernels, twin, original);
    pthread_mutex_lock(&kernels->twins_lock);
    bool is_current = twin->state == TWIN_DECODING;
    twin->state = is_current ? TWIN_CURRENT : TWIN_STALE;
    pthread_mutex_unlock(&kernels->twins_lock);
    return is_current ? &twin->texture : original;
}
