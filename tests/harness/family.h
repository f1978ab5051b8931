/* The processes that descend from this one, as the driver's helpers do. */
#pragma once

#include "base.h"
#include "test.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    pid_t members[128]; /* this process first, and each after its parent */
    size_t count;
} Family;

/* The rest of the first line of /proc/PROCESS/NAME that holds `text`, until the next call; NULL if there is
 * none. */
static inline const char *find_in_process_file(pid_t process, const char *name, const char *text)
{
    static char line[4400];
    (void)snprintf(line, sizeof line, "/proc/%d/%s", (int)process, name);
    FILE *file = fopen(line, "re");
    const char *found = NULL;
    while (file && !found && fgets(line, sizeof line, file))
        found = strstr(line, text);
    if (file)
        (void)fclose(file);
    return found ? found + strlen(text) : NULL;
}

static inline Family find_family(void)
{
    Family family = {{getpid()}, 1};
    glob_t all;
    assert_int_equal(glob("/proc/[1-9]*", 0, NULL, &all), 0);
    for (size_t member = 0; member < family.count; member++) {
        for (size_t index = 0; index < all.gl_pathc && family.count < COUNT_OF(family.members); index++) {
            pid_t process = (pid_t)strtol(all.gl_pathv[index] + strlen("/proc/"), NULL, 10);
            const char *parent = find_in_process_file(process, "status", "PPid:");
            if (parent && strtol(parent, NULL, 10) == family.members[member])
                family.members[family.count++] = process;
        }
    }
    globfree(&all);
    return family;
}

static inline bool family_has_loaded(const char *file_name)
{
    Family family = find_family();
    bool found = false;
    for (size_t member = 0; member < family.count; member++)
        found |= find_in_process_file(family.members[member], "maps", file_name) != NULL;
    return found;
}
