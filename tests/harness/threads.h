/* The threads of this process, by name. */
#pragma once

#include "test.h"

#include <fnmatch.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

/* How many have a name that matches a shell pattern, and at least this niceness. */
static inline uint32_t count_nice_threads(const char *pattern, int niceness)
{
    static const char folder[] = "/proc/self/task/";
    glob_t found;
    uint32_t count = 0;
    if (glob("/proc/self/task/*/comm", 0, NULL, &found) != 0)
        return 0;
    for (size_t index = 0; index < found.gl_pathc; index++) {
        char name[32] = "";
        FILE *file = fopen(found.gl_pathv[index], "re");
        if (!file)
            continue;
        id_t thread = strtoul(found.gl_pathv[index] + strlen(folder), NULL, 10);
        count += fscanf(file, "%31s", name) == 1 && fnmatch(pattern, name, 0) == 0 &&
                 getpriority(PRIO_PROCESS, thread) >= niceness;
        (void)fclose(file);
    }
    globfree(&found);
    return count;
}

static inline uint32_t count_threads(const char *pattern)
{
    return count_nice_threads(pattern, PRIO_MIN);
}
