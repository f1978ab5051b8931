#include "resources/shared_table.h"

#include <search.h>

typedef struct {
    const void *bytes;
    size_t size;
} SharedKey;

typedef struct {
    SharedKey key; /* its bytes follow the value */
    alignas(CACHE_LINE) uint8_t value[];
} SharedEntry;

static int compare_keys(const void *first, const void *second)
{
    const SharedKey *a = first, *b = second;
    return memcmp(a->bytes, b->bytes, a->size);
}

static void free_entry(void *entry)
{
    host_free(NULL, entry);
}

void shared_table_init(SharedTable *table)
{
    table->entries = NULL;
    pthread_mutex_init(&table->lock, NULL);
}

void shared_table_destroy(SharedTable *table)
{
    tdestroy(table->entries, free_entry);
    pthread_mutex_destroy(&table->lock);
}

static SharedEntry *add_entry(SharedTable *table, const SharedRequest *request)
{
    SharedEntry *entry = host_alloc(NULL, sizeof *entry + request->value_size + request->key_size,
                                    alignof(SharedEntry), VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!entry)
        return NULL;
    entry->key.bytes = memcpy(entry->value + request->value_size, request->key, request->key_size);
    entry->key.size = request->key_size;
    if (!tsearch(entry, &table->entries, compare_keys)) {
        free_entry(entry);
        return NULL;
    }
    request->init(entry->value, request->context);
    return entry;
}

const void *shared_table_get(SharedTable *table, const SharedRequest *request)
{
    pthread_mutex_lock(&table->lock);
    SharedEntry **node =
        (SharedEntry **)tfind(&(SharedKey){request->key, request->key_size}, &table->entries, compare_keys);
    const SharedEntry *entry = node ? *node : add_entry(table, request);
    pthread_mutex_unlock(&table->lock);
    return entry ? entry->value : NULL;
}
