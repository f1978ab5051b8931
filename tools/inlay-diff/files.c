#include "diff.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

void *must(void *memory)
{
    if (memory)
        return memory;
    fputs("inlay-diff: out of memory\n", stderr);
    exit(TROUBLE);
}

char *format_text(const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return must(length < 0 ? NULL : text);
}

char *join_path(const char *folder, const char *name)
{
    return format_text("%s%s%s", folder, !*folder || !*name || text_ends_with(folder, "/") ? "" : "/", name);
}

bool has_suffix(const char *name, const char *suffix)
{
    const char *ending = strrchr(name, '.');
    return ending && strcasecmp(ending, suffix) == 0;
}

bool is_folder(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

bool is_same_file(const char *first, const char *second)
{
    struct stat a, b;
    return stat(first, &a) == 0 && stat(second, &b) == 0 && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

/* Keeps the errno of an earlier failure. */
static bool finish(int file, bool has_succeeded)
{
    int error = errno;
    if (file >= 0 && close(file) != 0 && has_succeeded)
        return false;
    errno = error;
    return has_succeeded;
}

/* It may be a pipe, as in inlay-diff <(git show HEAD:a.png) a.png. */
bool read_whole(const char *path, Bytes *bytes)
{
    *bytes = (Bytes){0};
    int file = open(path, O_RDONLY);
    ssize_t length = file < 0 ? -1 : 1;
    for (size_t room = 0; length > 0; bytes->size += MAX(length, 0)) {
        if (bytes->size == room) {
            room = MAX(2 * room, 1 << 16);
            bytes->data = must(realloc(bytes->data, room));
        }
        bytes->data[bytes->size] = '\0';
        length = read(file, bytes->data + bytes->size, room - bytes->size);
    }
    return finish(file, length == 0);
}

bool write_whole(const char *path, Bytes bytes)
{
    make_parents(path);
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0666);
    return finish(file, file >= 0 && file_write_all(file, bytes.data, bytes.size));
}

bool replace_whole(const char *path, Bytes bytes)
{
    char resolved[PATH_MAX]; /* a link stays one */
    const char *target = realpath(path, resolved) ? resolved : path;
    char *partial = format_text("%s.%d.part", target, (int)getpid());
    bool replaced = write_whole(partial, bytes) && rename(partial, target) == 0;
    int error = errno;
    unlink(partial);
    free(partial);
    errno = error;
    return replaced;
}

/* ---- The pictures of an earlier comparison ---- */

char *mark_for(const char *path)
{
    const char *slash = strrchr(path, '/');
    return format_text("inlay-diff (%s)", slash ? slash + 1 : path);
}

static bool is_marked(const char *path)
{
    char start[128 + NAME_MAX], *mark = mark_for(path);
    int file = open(path, O_RDONLY);
    ssize_t length = file < 0 ? 0 : read(file, start, sizeof start);
    bool found = length > 0 && memmem(start, length, mark, strlen(mark));
    free(mark);
    return finish(file, found);
}

static bool is_input(const Options *options, const char *path)
{
    return is_same_file(path, options->inputs[0]) || is_same_file(path, options->inputs[1]) ||
           (options->mask && is_same_file(path, options->mask));
}

/* A subfolder goes too, if it held nothing else. */
static bool sweep(const Options *options, const char *path, bool is_top, size_t *removed)
{
    struct stat status;
    if ((is_top ? stat : lstat)(path, &status) != 0 || is_input(options, path))
        return true;
    if (S_ISREG(status.st_mode) && is_marked(path)) {
        ++*removed;
        return unlink(path) == 0;
    }
    DIR *listing = S_ISDIR(status.st_mode) ? opendir(path) : NULL;
    if (!listing)
        return true;
    bool swept = true;
    size_t before = *removed;
    for (const struct dirent *entry; swept && (entry = readdir(listing));) {
        char *inside = join_path(path, entry->d_name);
        swept = entry->d_name[0] == '.' || sweep(options, inside, false, removed);
        free(inside);
    }
    closedir(listing);
    if (swept && !is_top && *removed != before)
        rmdir(path);
    return swept;
}

bool remove_old_differences(const Options *options)
{
    return sweep(options, options->output, true, &(size_t){0});
}
