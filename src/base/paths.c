#include "base.h"

#include <errno.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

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

bool file_write_all(int file, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t written = write(file, (const uint8_t *)bytes + done, size - done);
        if (written < 0 && errno != EINTR)
            return false;
        done += MAX(written, 0);
    }
    return true;
}
