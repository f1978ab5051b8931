/* The buffers and images that exist, and how their bytes change. A step's writes are found by comparing with
 * a copy, so it does not matter how its shaders reached the memory. */
#include "inspector.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum { COMPARED_BYTES = 4096 }; /* at a time; pages that stay zero are never written in the shadow */

static int compare_handles(const void *left, const void *right)
{
    uintptr_t a = (uintptr_t)*(const void *const *)left, b = (uintptr_t)*(const void *const *)right;
    return (a > b) - (a < b);
}

static Watched *find(Inspector *inspector, const void *handle)
{
    Watched **node = tfind(&handle, &inspector->by_handle, compare_handles);
    return node ? *node : NULL;
}

static void forget(Inspector *inspector, Watched *watched)
{
    tdelete(watched, &inspector->by_handle, compare_handles);
    TAILQ_REMOVE(&inspector->resources, watched, link);
    free(watched->shadow);
    free(watched);
}

static void lose_track(Inspector *inspector)
{
    inspector->lost_track = true;
    result_fail("every result", ENOMEM);
}

static void set_name(const Inspector *inspector, Watched *watched, const char *name)
{
    CleanName clean;
    result_name_clean(name ? name : "", "", clean.text);
    bool was_chosen = watched->is_chosen;
    watched->resource.name = name;
    watched->is_chosen =
        name && watched->resource.plane_count && patterns_match(inspector->settings->images, clean.text);
    if (watched->is_chosen && !was_chosen)
        watched->hash = watched_hash(watched);
}

Inspector *inspector_create(const Settings *settings)
{
    Inspector *inspector = calloc(1, sizeof *inspector);
    if (!inspector)
        return NULL;
    inspector->settings = settings;
    pthread_mutex_init(&inspector->lock, NULL);
    TAILQ_INIT(&inspector->resources);
    return inspector;
}

void inspector_destroy(Inspector *inspector)
{
    if (!inspector)
        return;
    for (Watched *watched = TAILQ_FIRST(&inspector->resources), *next; watched; watched = next) {
        next = TAILQ_NEXT(watched, link);
        forget(inspector, watched);
    }
    pthread_mutex_destroy(&inspector->lock);
    free(inspector);
}

void inspector_add(Inspector *inspector, const InspectedResource *resource)
{
    inspector_remove(inspector, resource->handle);
    Watched *watched = malloc(sizeof *watched);
    if (watched)
        *watched = (Watched){*resource};
    pthread_mutex_lock(&inspector->lock);
    if (watched && tsearch(watched, &inspector->by_handle, compare_handles)) {
        TAILQ_INSERT_TAIL(&inspector->resources, watched, link);
        set_name(inspector, watched, resource->name);
    } else {
        free(watched);
        lose_track(inspector);
    }
    pthread_mutex_unlock(&inspector->lock);
}

void inspector_rename(Inspector *inspector, const void *handle, const char *name)
{
    pthread_mutex_lock(&inspector->lock);
    Watched *watched = find(inspector, handle);
    if (watched)
        set_name(inspector, watched, name);
    pthread_mutex_unlock(&inspector->lock);
}

void inspector_remove(Inspector *inspector, const void *handle)
{
    pthread_mutex_lock(&inspector->lock);
    Watched *watched = find(inspector, handle);
    if (watched)
        forget(inspector, watched);
    pthread_mutex_unlock(&inspector->lock);
}

void inspector_remove_memory(Inspector *inspector, const void *memory)
{
    pthread_mutex_lock(&inspector->lock);
    for (Watched *watched = TAILQ_FIRST(&inspector->resources), *next; watched; watched = next) {
        next = TAILQ_NEXT(watched, link);
        if (watched->resource.memory == memory)
            forget(inspector, watched);
    }
    pthread_mutex_unlock(&inspector->lock);
}

Watched *watched_image_at(Inspector *inspector, const uint8_t *address)
{
    for (Watched *watched = TAILQ_FIRST(&inspector->resources); watched;
         watched = TAILQ_NEXT(watched, link)) {
        const InspectedResource *resource = &watched->resource;
        if (resource->plane_count && (uintptr_t)address - (uintptr_t)resource->address < resource->size)
            return watched;
    }
    return NULL;
}

/* What a pass left there is not also a store by its shaders. */
void watched_note_attachment(Watched *image, const Surface *surface, bool has_shadows)
{
    uint64_t offset = surface->memory - image->resource.address;
    image->was_drawn_to = true;
    if (has_shadows && image->shadow)
        memcpy(image->shadow + offset, surface->memory,
               MIN(surface->layer_pitch * surface->layers, image->resource.size - offset));
}

/* ---- Hashes ---- */

uint64_t watched_hash(const Watched *watched)
{
    return XXH3_64bits(watched->resource.address, watched->resource.size);
}

uint64_t surface_hash(const Surface *surface)
{
    uint32_t shape[] = {surface->format->id, surface->width, surface->height};
    uint64_t hash = XXH3_64bits(shape, sizeof shape);
    for (size_t layer = 0; layer < surface->layers; layer++)
        for (size_t sample = 0; sample < surface->samples; sample++)
            for (uint32_t y = 0; y < surface->height; y++)
                hash = XXH3_64bits_withSeed(surface_address(surface, 0, y, layer) +
                                                sample * surface->sample_pitch,
                                            (size_t)surface->width * surface->format->bytes, hash);
    return hash;
}

static void take_words(Watched *watched, uint64_t start, uint64_t end, Change *change)
{
    for (uint64_t at = start; at < end; at += sizeof(uint32_t)) {
        size_t size = MIN(end - at, sizeof(uint32_t));
        uint32_t before = 0, now = 0;
        memcpy(&before, watched->shadow + at, size);
        memcpy(&now, watched->resource.address + at, size);
        if (before == now)
            continue;
        memcpy(watched->shadow + at, &now, size);
        change->hash = XXH3_64bits_withSeed(&(uint64_t){at << 32 | now}, sizeof(uint64_t), change->hash);
        change->start = change->end ? change->start : at;
        change->end = at + size;
    }
}

Change watched_take_change(Watched *watched)
{
    const InspectedResource *resource = &watched->resource;
    Change change = {0};
    for (uint64_t at = 0; watched->shadow && at < resource->size; at += COMPARED_BYTES) {
        size_t size = MIN(resource->size - at, (uint64_t)COMPARED_BYTES);
        if (memcmp(watched->shadow + at, resource->address + at, size) != 0)
            take_words(watched, at, at + size, &change);
    }
    return change;
}

void shadows_update(Inspector *inspector)
{
    for (Watched *watched = TAILQ_FIRST(&inspector->resources); watched;
         watched = TAILQ_NEXT(watched, link)) {
        const InspectedResource *resource = &watched->resource;
        if (!resource->shaders_may_write)
            continue;
        if (!watched->shadow)
            watched->shadow = calloc(1, resource->size);
        if (!watched->shadow)
            lose_track(inspector);
        for (uint64_t at = 0; watched->shadow && at < resource->size; at += COMPARED_BYTES) {
            size_t size = MIN(resource->size - at, (uint64_t)COMPARED_BYTES);
            if (memcmp(watched->shadow + at, resource->address + at, size) != 0)
                memcpy(watched->shadow + at, resource->address + at, size);
        }
    }
}
