/* Which resources are alive, what they depend on, and which device addresses they cover. */
#include "checker.h"

#include <search.h>
#include <stdlib.h>

static int compare_handles(const void *left, const void *right)
{
    uintptr_t x = (uintptr_t)((const Resource *)left)->handle.handle;
    uintptr_t y = (uintptr_t)((const Resource *)right)->handle.handle;
    return (x > y) - (x < y);
}

static Resource *find(const Checker *checker, const void *handle)
{
    Resource **node = (Resource **)tfind(&(Resource){{handle}}, &checker->resources, compare_handles);
    return node ? *node : NULL;
}

static Resource *add(Checker *checker, Handle handle)
{
    Resource *resource = malloc(sizeof *resource);
    if (!resource)
        return NULL;
    *resource = (Resource){handle, .references = 1}; /* the tree's */
    if (tsearch(resource, &checker->resources, compare_handles))
        return resource;
    free(resource);
    return NULL;
}

Resource *resource_retain(Checker *checker, Handle handle)
{
    Resource *resource = find(checker, handle.handle);
    if (!resource && handle.handle)
        resource = add(checker, handle);
    if (resource)
        resource->references++;
    return resource;
}

void resource_release(Resource *resource)
{
    while (resource && --resource->references == 0) {
        Resource *parent = resource->parent;
        free(resource);
        resource = parent;
    }
}

const Resource *resource_find_destroyed(const Resource *resource)
{
    while (resource && !resource->destroyed)
        resource = resource->parent;
    return resource;
}

void checker_add_parent(Checker *checker, Handle resource, Handle parent)
{
    lock_for_change(checker);
    Resource *child = resource_retain(checker, resource);
    if (child) {
        resource_release(child->parent);
        child->parent = resource_retain(checker, parent);
    }
    resource_release(child);
    pthread_rwlock_unlock(&checker->lock);
}

bool checker_knows(Checker *checker, const void *handle)
{
    pthread_rwlock_rdlock(&checker->lock);
    bool knows = find(checker, handle) != NULL;
    pthread_rwlock_unlock(&checker->lock);
    return knows;
}

/* ---- Device addresses ---- */

static size_t ranges_started_by(const Checker *checker, uint64_t address)
{
    size_t low = 0, high = checker->range_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (checker->ranges[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const AddressRange *range_before(const Checker *checker, uint64_t address)
{
    size_t count = ranges_started_by(checker, address);
    return count ? &checker->ranges[count - 1] : NULL;
}

const AddressRange *range_find(const Checker *checker, uint64_t address, uint32_t bytes)
{
    const AddressRange *unusable = NULL;
    for (size_t index = ranges_started_by(checker, address); index-- > 0;) {
        const AddressRange *range = &checker->ranges[index];
        if (address - range->start >= checker->longest_range)
            break;
        if (address + bytes > range->end)
            continue;
        if (!resource_find_destroyed(range->buffer))
            return range;
        unusable = range;
    }
    return unusable;
}

static bool make_room_for_range(Checker *checker)
{
    if (checker->range_count < checker->range_capacity)
        return true;
    size_t capacity = MAX(64, 2 * checker->range_capacity);
    AddressRange *ranges = reallocarray(checker->ranges, capacity, sizeof *ranges);
    if (!ranges)
        return false;
    checker->ranges = ranges;
    checker->range_capacity = capacity;
    return true;
}

void checker_add_range(Checker *checker, Handle handle, const void *address, uint64_t size,
                       bool has_device_address)
{
    lock_for_change(checker);
    Resource *resource = resource_retain(checker, handle);
    if (resource)
        resource->bytes = (Bytes){address, size};
    if (has_device_address && resource && make_room_for_range(checker)) {
        size_t index = ranges_started_by(checker, (uintptr_t)address);
        AddressRange *range = &checker->ranges[index];
        memmove(range + 1, range, (checker->range_count++ - index) * sizeof *range);
        *range = (AddressRange){(uintptr_t)address, (uintptr_t)address + size, resource};
        checker->longest_range = MAX(checker->longest_range, size);
        resource->has_range = true;
    } else if (has_device_address) {
        checker->lost_a_range = true;
    }
    resource_release(resource);
    pthread_rwlock_unlock(&checker->lock);
}

static void remove_ranges(Checker *checker, const Resource *buffer)
{
    size_t kept = 0;
    for (size_t index = 0; index < checker->range_count; index++)
        if (checker->ranges[index].buffer != buffer)
            checker->ranges[kept++] = checker->ranges[index];
    checker->range_count = kept;
}

/* ---- For reports ---- */

typedef struct {
    uintptr_t address;
    const Resource *smallest;
} Search;

/* twalk passes no context, and twalk_r is newer than the oldest C library that is supported. */
static pthread_mutex_t search_lock = PTHREAD_MUTEX_INITIALIZER;
static Search *current_search;

static void consider(const void *node, VISIT visit, int depth)
{
    Search *search = current_search;
    const Resource *resource = *(const Resource *const *)node;
    if (search->address - (uintptr_t)resource->bytes.start < resource->bytes.size &&
        !resource_find_destroyed(resource) &&
        (!search->smallest || resource->bytes.size < search->smallest->bytes.size))
        search->smallest = resource;
}

Phrase describe_address(Checker *checker, uintptr_t address)
{
    Search search = {address};
    pthread_rwlock_rdlock(&checker->lock);
    pthread_mutex_lock(&search_lock);
    current_search = &search;
    twalk(checker->resources, consider);
    current_search = NULL;
    pthread_mutex_unlock(&search_lock);
    Resource found = search.smallest ? *search.smallest : (Resource){0};
    pthread_rwlock_unlock(&checker->lock);
    if (!search.smallest)
        return phrase("address %#zx", (size_t)address);
    const char *name = checker->options.name_of(checker->options.context, found.handle.handle);
    if (found.handle.type == VK_OBJECT_TYPE_IMAGE)
        return describe_handle(&found, name);
    return phrase("byte %zu of %s", (size_t)(address - (uintptr_t)found.bytes.start),
                  describe_handle(&found, name).text);
}

/* ---- The end ---- */

void checker_note_destroyed(Checker *checker, const void *handle, const char *name)
{
    lock_for_change(checker);
    Resource *resource = find(checker, handle);
    if (resource) {
        tdelete(resource, &checker->resources, compare_handles);
        resource->destroyed = true;
        resource->name = name;
        if (resource->has_range)
            remove_ranges(checker, resource);
        resource_release(resource);
    }
    pthread_rwlock_unlock(&checker->lock);
}

static void release_node(void *resource)
{
    resource_release(resource);
}

void resources_free(Checker *checker)
{
    tdestroy(checker->resources, release_node);
    free(checker->ranges);
}
