/* The driver's side: loads a guarded library, and closes it once it is spent. */
#include "call.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <sys/mman.h>

enum { MAX_ATTEMPTS = 16, ROOM_TO_LOAD = 128 << 20 };

/* The dynamic linker does not say why it could not map a file. */
static bool has_room_to_load(void)
{
    void *room = mmap(NULL, ROOM_TO_LOAD, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return room != MAP_FAILED && munmap(room, ROOM_TO_LOAD) == 0;
}

static void unload(GuardedLibrary *library)
{
    if (library->handle)
        dlclose(library->handle);
    library->handle = NULL;
    library->entry = NULL;
}

static VkResult load(GuardedLibrary *library, const char *path, char *reason)
{
    uint64_t start = span_begin();
    errno = 0;
    library->handle = dlopen(path, RTLD_LAZY | RTLD_LOCAL);
    void *entry = library->handle ? dlsym(library->handle, GUARDED_ENTRY_NAME) : NULL;
    VkResult result = VK_ERROR_UNKNOWN;
    if (!entry) {
        if (errno == ENOMEM || !has_room_to_load())
            result = VK_ERROR_OUT_OF_HOST_MEMORY;
        snprintf(reason, GUARD_REASON_BYTES, "%s", dlerror());
    } else if (library->accepts && !library->accepts(entry)) {
        snprintf(reason, GUARD_REASON_BYTES, "%s was replaced while the program ran", path);
    } else {
        result = VK_SUCCESS;
    }
    library->entry = (GuardedEntry *)entry;
    if (result != VK_SUCCESS)
        unload(library);
    span_end(start, "compile", library->span_name);
    return result;
}

static VkResult enter(GuardedLibrary *library, const char *path, char *reason)
{
    pthread_mutex_lock(&library->lock);
    while (library->is_spent)
        pthread_cond_wait(&library->closed, &library->lock);
    VkResult result = library->entry ? VK_SUCCESS : load(library, path, reason);
    library->users += result == VK_SUCCESS;
    pthread_mutex_unlock(&library->lock);
    return result;
}

static void leave(GuardedLibrary *library, bool is_spent)
{
    pthread_mutex_lock(&library->lock);
    library->is_spent |= is_spent;
    if (--library->users == 0 && library->is_spent) {
        unload(library);
        library->is_spent = false;
        pthread_cond_broadcast(&library->closed);
    }
    pthread_mutex_unlock(&library->lock);
}

static VkResult call_until_done(GuardedLibrary *library, const char *path, void *job, char *reason)
{
    GuardedCall call = {job, reason, CALL_INTERRUPTED};
    for (uint32_t attempt = 0; attempt < MAX_ATTEMPTS && call.end == CALL_INTERRUPTED; attempt++) {
        VkResult result = enter(library, path, reason);
        if (result != VK_SUCCESS)
            return result;
        library->entry(&call);
        leave(library, call.end != CALL_RETURNED);
    }
    if (call.end == CALL_RETURNED || call.end == CALL_FAILED)
        return call.end == CALL_RETURNED ? VK_SUCCESS : VK_ERROR_UNKNOWN;
    snprintf(reason, GUARD_REASON_BYTES, "out of memory");
    return VK_ERROR_OUT_OF_HOST_MEMORY;
}

typedef struct {
    GuardedLibrary *library;
    const char *path;
    void *job;
    char *reason;
    VkResult result;
} Request;

static void *serve(void *argument)
{
    Request *request = argument;
    request->result = call_until_done(request->library, request->path, request->job, request->reason);
    return NULL;
}

VkResult guarded_call(GuardedLibrary *library, const char *path, void *job, char reason[GUARD_REASON_BYTES])
{
    Request request = {.library = library, .path = path, .job = job, .reason = reason};
    if (call_on_deep_stack(serve, &request))
        return request.result;
    snprintf(reason, GUARD_REASON_BYTES, "no thread can be started");
    return VK_ERROR_OUT_OF_HOST_MEMORY;
}

/* The application may have called exit while a worker is in the library. */
void guarded_library_forget(GuardedLibrary *library)
{
    if (pthread_mutex_trylock(&library->lock) != 0)
        return;
    if (library->users == 0)
        unload(library);
    pthread_mutex_unlock(&library->lock);
}
