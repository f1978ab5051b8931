/* INLAY_IMAGES, and the numbers and names of pictures. */
#include "inspector.h"

#include <errno.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    char name[sizeof IMAGE_PREFIX + MAX_RESULT_NAME];
    uint64_t count;
} Series;

static int compare_series(const void *left, const void *right)
{
    return strcmp(((const Series *)left)->name, ((const Series *)right)->name);
}

/* Like frames, a series goes on through all the devices of a process. 0 when memory runs out. */
static uint64_t count_in_series(const Series *key)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static void *all;
    Series *fresh = malloc(sizeof *fresh);
    pthread_mutex_lock(&lock);
    Series **node = fresh ? tsearch(memcpy(fresh, key, sizeof *key), &all, compare_series) : NULL;
    uint64_t number = node ? ++(*node)->count : 0;
    pthread_mutex_unlock(&lock);
    if (number != 1)
        free(fresh);
    return number;
}

bool series_next(const Settings *settings, const char *prefix, const char *name, char stem[NAME_MAX + 1])
{
    Series key = {0};
    snprintf(key.name, sizeof key.name, "%s%s", prefix, name);
    uint64_t number = count_in_series(&key);
    if (!number)
        result_fail(key.name, ENOMEM);
    snprintf(stem, NAME_MAX + 1, "%s" RESULT_NUMBER, key.name, number);
    return number && frame_is_chosen(settings, number);
}

static const char *plane_suffix(const InspectedResource *image, uint32_t plane)
{
    VkImageAspectFlags aspect = image->planes[plane].format->aspects;
    if (aspect != VK_IMAGE_ASPECT_COLOR_BIT)
        return aspect == VK_IMAGE_ASPECT_DEPTH_BIT ? ".depth" : ".stencil";
    return image->plane_count == 1 ? "" : plane == 0 ? ".plane0" : plane == 1 ? ".plane1" : ".plane2";
}

void image_save(const Settings *settings, const char *stem, const InspectedResource *image, uint64_t start,
                uint64_t end)
{
    uint8_t *memory = image->address;
    for (uint32_t plane = 0; plane < image->plane_count; memory += plane_size(&image->planes[plane++])) {
        for (uint32_t level = 0; level < image->planes[plane].levels; level++) {
            Surface surface = plane_surface(&image->planes[plane], memory, level);
            uint64_t offset = surface.memory - image->address;
            if (offset >= end || offset + surface.layer_pitch * surface.layers <= start)
                continue;
            char name[NAME_MAX + 1], level_suffix[24] = "";
            if (level)
                snprintf(level_suffix, sizeof level_suffix, ".level%u", level);
            snprintf(name, sizeof name, "%s%s%s", stem, plane_suffix(image, plane), level_suffix);
            picture_save(settings, name, &surface);
        }
    }
}

static void save_if_written(const Settings *settings, Watched *watched)
{
    uint64_t hash = watched_hash(watched);
    if (hash == watched->hash && !watched->was_drawn_to)
        return;
    watched->hash = hash;
    watched->was_drawn_to = false;
    CleanName name;
    char stem[NAME_MAX + 1];
    result_name_clean(watched->resource.name, "", name.text);
    if (series_next(settings, IMAGE_PREFIX, name.text, stem))
        image_save(settings, stem, &watched->resource, 0, watched->resource.size);
}

void inspect_images(Executor *executor, const void *arguments)
{
    Inspector *inspector = ((const Inspection *)arguments)->inspector;
    pthread_mutex_lock(&inspector->lock);
    for (Watched *watched = TAILQ_FIRST(&inspector->resources); watched; watched = TAILQ_NEXT(watched, link))
        if (watched->is_chosen)
            save_if_written(inspector->settings, watched);
    pthread_mutex_unlock(&inspector->lock);
}
