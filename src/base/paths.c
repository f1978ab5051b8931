#include "base.h"

#include <limits.h>
#include <sys/stat.h>

void make_parents(const char *path)
{
    char parent[PATH_MAX];
    for (size_t length = 0; path[length] && length < sizeof parent; length++) {
        parent[length] = '\0';
        if (path[length] == '/' && length > 0)
            mkdir(parent, 0777);
        parent[length] = path[length];
    }
}
