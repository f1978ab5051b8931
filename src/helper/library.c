#include "library.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <sys/mman.h>

enum { ROOM_TO_LOAD = 128 << 20 };

/* The dynamic linker does not say why it could not map a file. */
static bool has_room_to_load(void)
{
    void *room = mmap(NULL, ROOM_TO_LOAD, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return room != MAP_FAILED && munmap(room, ROOM_TO_LOAD) == 0;
}

ServiceEntry *library_load(const char *path, Welcome *welcome)
{
    *welcome = (Welcome){VK_SUCCESS};
    errno = 0;
    void *handle = dlopen(path, RTLD_LAZY | RTLD_LOCAL);
    void *entry = handle ? dlsym(handle, SERVICE_ENTRY_NAME) : NULL;
    Dl_info loaded;
    if (entry && dladdr(entry, &loaded)) {
        memcpy(welcome->first_page, loaded.dli_fbase, FIRST_PAGE_BYTES);
        return (ServiceEntry *)entry;
    }
    bool lacks_memory = errno == ENOMEM || !has_room_to_load();
    const char *reason = dlerror();
    welcome->result = lacks_memory ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_ERROR_UNKNOWN;
    (void)snprintf(welcome->reason, sizeof welcome->reason, "%s", reason ? reason : "it cannot be loaded");
    return NULL;
}
