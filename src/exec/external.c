/* Payloads that other devices and processes can reach. An opaque one lies in a memory file that all of them
 * map. A sync file belongs to somebody else, and is only polled. */
#include "external.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/futex.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* What an opaque file holds. Any process may write anything there, so it has no pointer, index or lock. */
typedef struct {
    uint32_t signature;
    atomic_uint changes; /* a futex */
    Payload payload;
} SharedPayload;

enum { FIRST_SIGNATURE = 0x496e5300 }; /* plus the PayloadKind */

struct External {
    atomic_uint references;
    int file;              /* -1 for a sync file that came signalled */
    SharedPayload *shared; /* NULL for a sync file */
    Payload copy;          /* of a sync file */
};

/* Takes the file over if it succeeds. A queue's thread may free it, which rules out the application's
 * callbacks. */
static External *wrap_file(int file, SharedPayload *shared)
{
    External *external = malloc(sizeof *external);
    if (external)
        *external = (External){.references = 1, .file = file, .shared = shared};
    return external;
}

static External *map_file(int file)
{
    void *shared = mmap(NULL, sizeof(SharedPayload), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (shared == MAP_FAILED)
        return NULL;
    External *external = wrap_file(file, shared);
    if (!external)
        munmap(shared, sizeof(SharedPayload));
    return external;
}

/* The seal keeps another process from cutting the page away, which would fault in this one. */
External *external_create(PayloadKind kind, uint64_t value)
{
    int file = memfd_create("inlay-payload", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (file < 0)
        return NULL;
    SharedPayload first = {.signature = FIRST_SIGNATURE + kind, .payload.value = value};
    bool is_filled = pwrite(file, &first, sizeof first, 0) == sizeof first &&
                     fcntl(file, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) == 0;
    External *external = is_filled ? map_file(file) : NULL;
    if (!external)
        close(file);
    return external;
}

static bool holds_payload(int file, PayloadKind kind)
{
    struct stat status;
    uint32_t signature;
    int seals = fcntl(file, F_GET_SEALS);
    return seals >= 0 && seals & F_SEAL_SHRINK && !(seals & F_SEAL_WRITE) &&
           (fcntl(file, F_GETFL) & O_ACCMODE) == O_RDWR && fstat(file, &status) == 0 &&
           status.st_size == sizeof(SharedPayload) &&
           pread(file, &signature, sizeof signature, 0) == sizeof signature &&
           signature == FIRST_SIGNATURE + kind;
}

VkResult external_import_opaque(int file, PayloadKind kind, External **imported)
{
    if (!holds_payload(file, kind))
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    *imported = map_file(file);
    return *imported ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

/* poll calls a file that has no readiness, such as a plain one, always ready. epoll refuses it. */
static VkResult check_pollable(int file)
{
    if (fcntl(file, F_GETFD) < 0)
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    int set = epoll_create1(EPOLL_CLOEXEC);
    if (set < 0)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    int error = epoll_ctl(set, EPOLL_CTL_ADD, file, &(struct epoll_event){EPOLLIN}) == 0 ? 0 : errno;
    close(set);
    if (error == ENOMEM || error == ENOSPC)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    return error ? VK_ERROR_INVALID_EXTERNAL_HANDLE : VK_SUCCESS;
}

VkResult external_import_sync_file(int file, External **imported)
{
    VkResult result = file == -1 ? VK_SUCCESS : check_pollable(file);
    if (result != VK_SUCCESS)
        return result;
    *imported = wrap_file(file, NULL);
    if (!*imported)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    (*imported)->copy = (Payload){.value = file == -1, .signals = 1};
    return VK_SUCCESS;
}

VkResult external_export(const External *external, int *file)
{
    *file = external->file < 0 ? -1 : fcntl(external->file, F_DUPFD_CLOEXEC, 0);
    return *file >= 0 || external->file < 0 ? VK_SUCCESS : VK_ERROR_TOO_MANY_OBJECTS;
}

void external_retain(External *external)
{
    atomic_fetch_add(&external->references, 1);
}

void external_release(External *external)
{
    if (!external || atomic_fetch_sub(&external->references, 1) > 1)
        return;
    if (external->shared)
        munmap(external->shared, sizeof *external->shared);
    if (external->file >= 0)
        close(external->file);
    free(external);
}

bool external_is_opaque(const External *external)
{
    return external->shared != NULL;
}

Payload *external_payload(External *external)
{
    return external->shared ? &external->shared->payload : &external->copy;
}

/* An error or a hang-up counts too: nothing else will ever come. */
bool external_poll(External *external)
{
    if (external->shared || poll(&(struct pollfd){external->file, POLLIN}, 1, 0) <= 0)
        return false;
    atomic_store(&external->copy.value, 1);
    return true;
}

void external_announce(External *external)
{
    if (!external->shared)
        return;
    atomic_fetch_add(&external->shared->changes, 1);
    syscall(SYS_futex, &external->shared->changes, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

/* ---- Lookouts ---- */

static void *watch_memory(void *argument)
{
    Lookout *lookout = argument;
    atomic_uint *changes = &lookout->external->shared->changes;
    for (;;) {
        uint32_t seen = atomic_load(changes);
        if (atomic_load(&lookout->dismissed))
            return NULL;
        monitor_notify(lookout->monitor);
        syscall(SYS_futex, changes, FUTEX_WAIT, seen, NULL, NULL, 0);
    }
}

static void *watch_file(void *argument)
{
    Lookout *lookout = argument;
    struct pollfd files[] = {{lookout->external->file, POLLIN}, {lookout->interrupter, POLLIN}};
    while (poll(files, COUNT_OF(files), -1) < 0 && errno == EINTR)
        continue;
    if (files[0].revents)
        timeline_set(lookout->monitor, &lookout->external->copy.value, 1);
    return NULL;
}

bool lookout_start(Lookout *lookout, External *external, Monitor *monitor)
{
    *lookout = (Lookout){.external = external, .monitor = monitor};
    if (external->shared)
        return thread_start(&lookout->thread, "inlay-lookout", watch_memory, lookout);
    lookout->interrupter = eventfd(0, EFD_CLOEXEC);
    if (lookout->interrupter < 0)
        return false;
    if (thread_start(&lookout->thread, "inlay-lookout", watch_file, lookout))
        return true;
    close(lookout->interrupter);
    return false;
}

void lookout_stop(Lookout *lookout)
{
    bool watches_memory = lookout->external->shared;
    atomic_store(&lookout->dismissed, true);
    if (watches_memory)
        external_announce(lookout->external);
    else
        eventfd_write(lookout->interrupter, 1);
    pthread_join(lookout->thread, NULL);
    if (!watches_memory)
        close(lookout->interrupter);
}
