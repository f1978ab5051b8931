#include "library.h"

#include <dlfcn.h>

bool library_open(const char *file, const char *names, void *addresses)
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
