#include "library.h"

#include <dlfcn.h>

static bool find_symbols(const char *file, const char *names, void *addresses)
{
    void *library = dlopen(file, RTLD_LAZY | RTLD_LOCAL | RTLD_NODELETE);
    if (!library)
        return false;
    bool complete = true;
    for (void **address = addresses; *names; names += strlen(names) + 1, address++) {
        *address = dlsym(library, names);
        complete &= *address != NULL;
    }
    dlclose(library);
    return complete;
}

bool library_open(const char *file, const char *names, void *addresses, bool *is_open)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    bool opened = *is_open = *is_open || find_symbols(file, names, addresses);
    pthread_mutex_unlock(&lock);
    return opened;
}
