#include "cgroup.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { LINE_BYTES = 128 };

static FILE *open_file(Cgroup group, const char *name)
{
    char path[PATH_MAX];
    return snprintf(path, sizeof path, "%s/%s", group.folder, name) < PATH_MAX ? fopen(path, "re") : NULL;
}

static uint64_t parse_number(const char *word, uint64_t otherwise)
{
    return word && *word >= '0' && *word <= '9' ? strtoull(word, NULL, 10) : otherwise;
}

uint64_t cgroup_number(Cgroup group, const char *file_name, uint32_t column, uint64_t otherwise)
{
    FILE *file = open_file(group, file_name);
    if (!file)
        return otherwise;
    char line[LINE_BYTES], *rest = fgets(line, sizeof line, file);
    fclose(file);
    for (; column > 0; column--)
        strsep(&rest, " ");
    return parse_number(rest, otherwise);
}

uint64_t cgroup_sum(Cgroup group, const char *file_name, const char *const *keys)
{
    FILE *file = open_file(group, file_name);
    if (!file)
        return 0;
    uint64_t sum = 0;
    for (char line[LINE_BYTES]; fgets(line, sizeof line, file);) {
        char *value = line;
        const char *name = strsep(&value, " ");
        for (const char *const *key = keys; *key; key++)
            if (strcmp(name, *key) == 0)
                sum += parse_number(value, 0);
    }
    fclose(file);
    return sum;
}

/* A container without a cgroup namespace is told its whole path, but only its own part of the tree is
 * mounted. So leading components are dropped until what is left exists below `mount`. */
static bool find_folder(const char *mount, const char *path, char folder[PATH_MAX])
{
    for (;; path = strchrnul(path + 1, '/')) {
        if (snprintf(folder, PATH_MAX, "%s%s", mount, strcmp(path, "/") == 0 ? "" : path) >= PATH_MAX)
            return false;
        if (!*path || access(folder, F_OK) == 0)
            return true;
    }
}

static uint64_t tightest_of_lineage(const char *mount, const char *path, bool is_unified,
                                    uint64_t (*limit_of)(Cgroup group))
{
    /* A process that has left its namespace's tree is under none of the groups that it can see. */
    bool is_outside = strncmp(path, "/..", 3) == 0 && (path[3] == '/' || path[3] == '\0');
    char folder[PATH_MAX];
    if (is_outside || !find_folder(mount, path, folder))
        return NO_LIMIT;

    for (uint64_t tightest = NO_LIMIT;;) {
        uint64_t limit = limit_of((Cgroup){folder, is_unified});
        tightest = MIN(tightest, limit);
        char *slash = strrchr(folder + strlen(mount), '/');
        if (!slash)
            return tightest;
        *slash = '\0';
    }
}

static bool lists(char *controllers, const char *wanted)
{
    while (controllers) {
        if (strcmp(strsep(&controllers, ","), wanted) == 0)
            return true;
    }
    return false;
}

uint64_t cgroup_tightest(const char *membership, const char *root, const char *controller,
                         uint64_t (*limit_of)(Cgroup group))
{
    uint64_t tightest = NO_LIMIT;
    FILE *file = fopen(membership, "re");
    if (!file)
        return tightest;
    char own_mount[NAME_MAX];
    snprintf(own_mount, sizeof own_mount, "%s/%s", root, controller);

    /* Each line is "number:controllers:path". Version 2, the unified hierarchy, names no controllers. */
    for (char line[PATH_MAX]; fgets(line, sizeof line, file);) {
        char *rest = line;
        strsep(&rest, ":");
        char *controllers = strsep(&rest, ":");
        const char *path = strsep(&rest, "\n");
        if (!path)
            continue;
        bool is_unified = controllers[0] == '\0';
        if (is_unified || lists(controllers, controller)) {
            uint64_t limit = tightest_of_lineage(is_unified ? root : own_mount, path, is_unified, limit_of);
            tightest = MIN(tightest, limit);
        }
    }
    fclose(file);
    return tightest;
}
