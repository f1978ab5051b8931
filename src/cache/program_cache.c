/* A pipeline cache holds references to programs, which keeps them among the compiler's live ones. */
#include "compiler.h"
#include "table.h"

enum { POLLS_OF_A_WATCHER = 3 };

struct ProgramCache {
    pthread_mutex_t lock;
    Table programs;
    /* Questions about the size, since the data was last taken, that each found more programs. */
    uint32_t polls;
    size_t polled_count, polled_size;
};

/* The cache's lock is held, or nobody else has the cache yet. */
static VkResult keep(ProgramCache *cache, Program *program)
{
    if (table_find(&cache->programs, program_key(program)))
        return VK_SUCCESS;
    if (!table_insert(&cache->programs, program_key(program), program))
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    program_retain(program);
    return VK_SUCCESS;
}

VkResult program_create(Compiler *compiler, const ProgramRequest *request, Program **program,
                        bool *from_cache)
{
    *from_cache = false;
    Key key = compiler_key(compiler, &request->source);
    VkResult result = compiler_obtain(compiler, &request->source, key, request->only_if_cached, program);
    ProgramCache *cache = request->cache;
    if (result != VK_SUCCESS || !cache)
        return result;

    pthread_mutex_lock(&cache->lock);
    *from_cache = table_find(&cache->programs, key) != NULL;
    keep(cache, *program); /* the pipeline is as good if this fails */
    pthread_mutex_unlock(&cache->lock);
    return VK_SUCCESS;
}

/* Stops at the first damage, since nothing after it can be found for sure. */
static VkResult load_blobs(Compiler *compiler, ProgramCache *cache, const uint8_t *data, size_t size)
{
    VkResult result = VK_SUCCESS;
    for (size_t offset = 0, used = 0; offset < size && result == VK_SUCCESS; offset += used) {
        Program *program;
        result = compiler_load(compiler, data + offset, size - offset, &used, &program);
        if (result == VK_SUCCESS) {
            result = keep(cache, program);
            program_release(program);
        }
    }
    return result == VK_INCOMPLETE ? VK_SUCCESS : result;
}

VkResult program_cache_create(Compiler *compiler, const void *data, size_t size, ProgramCache **cache)
{
    *cache = host_alloc(NULL, sizeof **cache, alignof(ProgramCache), VK_SYSTEM_ALLOCATION_SCOPE_CACHE);
    if (!*cache)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    (*cache)->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    VkResult result = load_blobs(compiler, *cache, data, size);
    if (result != VK_SUCCESS) {
        program_cache_destroy(*cache);
        *cache = NULL;
    }
    return result;
}

void program_cache_destroy(ProgramCache *cache)
{
    if (!cache)
        return;
    for (size_t index = 0; index < cache->programs.capacity; index++)
        program_release(cache->programs.slots[index].program);
    table_free(&cache->programs);
    pthread_mutex_destroy(&cache->lock);
    host_free(NULL, cache);
}

VkResult program_cache_merge(ProgramCache *into, ProgramCache *from)
{
    if (into == from)
        return VK_SUCCESS;
    /* In the order of their addresses, so that two merges cannot wait for each other. */
    pthread_mutex_lock(&MIN(into, from)->lock);
    pthread_mutex_lock(&MAX(into, from)->lock);
    VkResult result = VK_SUCCESS;
    for (size_t index = 0; index < from->programs.capacity && result == VK_SUCCESS; index++) {
        if (from->programs.slots[index].program)
            result = keep(into, from->programs.slots[index].program);
    }
    pthread_mutex_unlock(&from->lock);
    pthread_mutex_unlock(&into->lock);
    return result;
}

/* Data is to make the next run warm, so it has the code of every program, and giving its size means compiling
 * them all. But an engine that asks for the size after each pipeline is watching for a good time to save, and
 * saves again as the size grows. That one gets the code that there is. */
static bool is_watched(ProgramCache *cache, bool takes_data)
{
    if (cache->polls < POLLS_OF_A_WATCHER)
        cache->polls = takes_data ? 0 : cache->polls + (cache->programs.count > cache->polled_count);
    cache->polled_count = cache->programs.count;
    return cache->polls == POLLS_OF_A_WATCHER;
}

static void compile_all(const Table *programs)
{
    for (size_t index = 0; index < programs->capacity; index++)
        program_prepare(programs->slots[index].program);
    for (size_t index = 0; index < programs->capacity; index++) {
        if (programs->slots[index].program)
            program_blob(programs->slots[index].program, &(const Blob *){NULL});
    }
}

VkResult program_cache_serialize(ProgramCache *cache, size_t *size, void *data)
{
    VkResult result = VK_SUCCESS;
    size_t written = 0;
    pthread_mutex_lock(&cache->lock);
    bool watched = is_watched(cache, data != NULL);
    if (!watched)
        compile_all(&cache->programs);
    for (size_t index = 0; index < cache->programs.capacity; index++) {
        Program *program = cache->programs.slots[index].program;
        const Blob *blob = program ? program_blob_if_ready(program) : NULL;
        if (!blob)
            continue;
        if (data && blob_size(blob) > *size - written) {
            result = VK_INCOMPLETE;
            continue;
        }
        if (data)
            memcpy((uint8_t *)data + written, blob, blob_size(blob));
        written += blob_size(blob);
    }
    if (!data)
        cache->polled_size = written;
    else if (watched && *size >= cache->polled_size) /* code that came since is for the next time */
        result = VK_SUCCESS;
    pthread_mutex_unlock(&cache->lock);
    *size = written;
    return result;
}
