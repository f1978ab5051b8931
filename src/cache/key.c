#include "key.h"

#include <inttypes.h>
#include <stdio.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

Key key_of_bytes(const void *bytes, size_t size)
{
    XXH128_hash_t hash = XXH3_128bits(bytes, size);
    return (Key){hash.low64, hash.high64};
}

/* The size goes in too, so that bytes cannot pass from one field to the next unnoticed. */
static void add_field(XXH3_state_t *state, const void *bytes, size_t size)
{
    XXH3_128bits_update(state, &size, sizeof size);
    if (size > 0)
        XXH3_128bits_update(state, bytes, size);
}

/* Only the values count: the data may have uninitialised gaps between them. */
static void add_specialization(XXH3_state_t *state, const VkSpecializationInfo *info)
{
    uint32_t count = info ? info->mapEntryCount : 0;
    add_field(state, &count, sizeof count);
    for (uint32_t index = 0; index < count; index++) {
        const VkSpecializationMapEntry *entry = &info->pMapEntries[index];
        add_field(state, &entry->constantID, sizeof entry->constantID);
        if (entry->offset < info->dataSize && entry->size <= info->dataSize - entry->offset)
            add_field(state, (const uint8_t *)info->pData + entry->offset, entry->size);
        else
            add_field(state, NULL, 0);
    }
}

Key key_of_source(const ShaderSource *source, Key build)
{
    XXH3_state_t state;
    XXH3_INITSTATE(&state);
    XXH3_128bits_reset(&state);
    add_field(&state, &build, sizeof build);
    add_field(&state, source->words, source->word_count * sizeof *source->words);
    add_field(&state, source->entry_point, strlen(source->entry_point));
    add_field(&state, &source->stage, sizeof source->stage);
    add_specialization(&state, source->specialization);
    for (const SetInterface *set = source->sets; set < source->sets + MAX_BOUND_SETS; set++)
        add_field(&state, set->bindings, set->binding_count * sizeof *set->bindings);
    add_field(&state, source->mappings, source->mapping_count * sizeof *source->mappings);
    add_field(&state, source->unused_outputs, sizeof source->unused_outputs);
    add_field(&state, &source->view_is_device, sizeof source->view_is_device);
    add_field(&state, &source->unoptimised, sizeof source->unoptimised);
    add_field(&state, &source->hooks, sizeof source->hooks);
    add_field(&state, source->name, source->name ? strlen(source->name) : 0);

    XXH128_hash_t hash = XXH3_128bits_digest(&state);
    return (Key){hash.low64, hash.high64};
}

void key_format(Key key, char text[KEY_DIGITS + 1])
{
    snprintf(text, KEY_DIGITS + 1, "%016" PRIx64 "%016" PRIx64, key.high, key.low);
}
