/* The processes of a run agree through locks on the folder itself, so they leave no file but their results.
 * Each holds a read lock on byte RUN_BYTE, and each that writes holds one on the byte of its number. A folder
 * takes no write locks, so whoever tests and takes those holds flock meanwhile. */
#include "results.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define PROCESS_PREFIX "process-"
#define DIGITS "0123456789"
#define PLAIN_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ" DIGITS ".-+"

enum { RUN_BYTE = 0, MARK_WITHIN_BYTES = 128, OPEN_FOLDER = O_RDONLY | O_DIRECTORY | O_CLOEXEC };

/* ---- Names ---- */

void result_name_clean(const char *name, const char *kept, char clean[MAX_RESULT_NAME + 1])
{
    size_t used = 0;
    while (*name) {
        size_t length = utf8_length(name);
        bool is_plain = length > 1 || strchr(PLAIN_LETTERS, *name) || strchr(kept, *name);
        length = MAX(length, 1);
        if (used + length > MAX_RESULT_NAME)
            break;
        memcpy(clean + used, is_plain ? name : "_", length);
        used += length;
        name += length;
    }
    clean[used] = '\0';
}

bool patterns_take(const char **patterns, char pattern[MAX_RESULT_NAME + 1])
{
    *patterns += strspn(*patterns, ", ");
    size_t length = strcspn(*patterns, ",");
    char typed[2 * MAX_RESULT_NAME] = "";
    memcpy(typed, *patterns, MIN(length, sizeof typed - 1));
    *patterns += length;
    result_name_clean(text_trim(typed), "*?", pattern);
    return length != 0;
}

bool patterns_match(const char *patterns, const char *name)
{
    for (char pattern[MAX_RESULT_NAME + 1]; patterns_take(&patterns, pattern);)
        if (fnmatch(pattern, name, 0) == 0)
            return true;
    return false;
}

/* Whether a name is the prefix, at least `least` digits, and the suffix. */
static bool is_numbered(const char *name, const char *prefix, size_t least, const char *suffix)
{
    if (!text_starts_with(name, prefix))
        return false;
    const char *number = name + strlen(prefix);
    size_t digits = strspn(number, DIGITS);
    return digits >= least && strcmp(number + digits, suffix) == 0;
}

static bool has_mark(int folder, const char *name, const char *mark)
{
    char start[MARK_WITHIN_BYTES];
    int file = openat(folder, name, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0)
        return false;
    ssize_t length = read(file, start, sizeof start);
    close(file);
    return length > 0 && memmem(start, length, mark, strlen(mark));
}

static bool is_result(int folder, const char *name)
{
    if (is_numbered(name, FRAME_SERIES "-", 6, ".png"))
        return true;
    if (text_starts_with(name, STEPS_PREFIX))
        return text_ends_with(name, ".txt") && has_mark(folder, name, STEPS_HEADING);
    return (text_starts_with(name, IMAGE_PREFIX) || text_starts_with(name, PASS_PREFIX)) &&
           (text_ends_with(name, ".png") || text_ends_with(name, ".exr")) &&
           has_mark(folder, name, RESULT_MARK);
}

/* ---- Runs ---- */

/* Closing the listing closes `*folder`. */
static DIR *list_folder(int parent, const char *name, int *folder)
{
    *folder = openat(parent, name, OPEN_FOLDER);
    DIR *listing = *folder < 0 ? NULL : fdopendir(*folder);
    if (*folder >= 0 && !listing)
        close(*folder);
    return listing;
}

/* Returns 0, or the cause of a failure. */
static int retire_results(int parent, const char *name, bool with_processes)
{
    int folder;
    DIR *listing = list_folder(parent, name, &folder);
    if (!listing)
        return errno == ENOTDIR ? 0 : errno;
    int error = 0;
    for (const struct dirent *entry; !error && (entry = readdir(listing));) {
        char stale[sizeof entry->d_name + sizeof STALE_SUFFIX];
        snprintf(stale, sizeof stale, "%s" STALE_SUFFIX, entry->d_name);
        if (with_processes && is_numbered(entry->d_name, PROCESS_PREFIX, 1, ""))
            error = retire_results(folder, entry->d_name, false);
        else if (is_result(folder, entry->d_name) && renameat(folder, entry->d_name, folder, stale) != 0)
            error = errno;
    }
    closedir(listing);
    return error;
}

static bool holds_results(int parent, const char *name, const char *pattern, bool with_processes)
{
    int folder;
    DIR *listing = list_folder(parent, name, &folder);
    if (!listing)
        return false;
    bool found = false;
    for (const struct dirent *entry; !found && (entry = readdir(listing));) {
        if (with_processes && is_numbered(entry->d_name, PROCESS_PREFIX, 1, ""))
            found = holds_results(folder, entry->d_name, pattern, false);
        else
            found = fnmatch(pattern, entry->d_name, 0) == 0 && is_result(folder, entry->d_name);
    }
    closedir(listing);
    return found;
}

bool results_include(int folder, const char *pattern)
{
    return holds_results(folder, ".", pattern, true);
}

static void take_turn(int folder)
{
    while (flock(folder, LOCK_EX) != 0 && errno == EINTR)
        continue;
}

static bool is_held_by_another(int folder, off_t byte)
{
    struct flock lock = {.l_type = F_WRLCK, .l_start = byte, .l_len = 1};
    return fcntl(folder, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

static void hold(int folder, off_t byte)
{
    fcntl(folder, F_OFD_SETLK, &(struct flock){.l_type = F_RDLCK, .l_start = byte, .l_len = 1});
}

int results_open(const char *path, bool *began_run)
{
    make_parents(path);
    mkdir(path, 0777);
    int folder = open(path, OPEN_FOLDER);
    if (folder < 0)
        return -1;
    take_turn(folder);
    *began_run = !is_held_by_another(folder, RUN_BYTE);
    int error = *began_run ? retire_results(folder, ".", true) : 0;
    hold(folder, RUN_BYTE);
    flock(folder, LOCK_UN);
    if (!error)
        return folder;
    close(folder);
    errno = error;
    return -1;
}

/* ---- This process ---- */

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
    pid_t process; /* a forked child joins anew */
    char path[sizeof((Settings){0}).frames_folder];
    int folder;
    char subfolder[32]; /* empty until it writes */
} joined = {.folder = -1};

void result_fail(const char *name, int error)
{
    static atomic_bool reported;
    errno = error;
    if (!atomic_exchange(&reported, true))
        log_line("cannot write %s: %m", name);
}

/* The lock is held. */
static bool join(const char *path)
{
    if (joined.folder >= 0 && joined.process == getpid() && strcmp(joined.path, path) == 0)
        return true;
    bool began_run;
    int folder = results_open(path, &began_run);
    if (folder < 0) {
        result_fail(path, errno);
        return false;
    }
    if (joined.folder >= 0)
        close(joined.folder);
    joined.folder = folder;
    joined.process = getpid();
    joined.subfolder[0] = '\0';
    memcpy(joined.path, path, sizeof joined.path);
    return true;
}

void results_join(const Settings *settings)
{
    pthread_mutex_lock(&lock);
    join(settings->frames_folder);
    pthread_mutex_unlock(&lock);
}

/* The first whose process neither lives nor has left results. The lock is held. */
static void claim_subfolder(void)
{
    take_turn(joined.folder);
    uint32_t number = 1;
    snprintf(joined.subfolder, sizeof joined.subfolder, ".");
    while (is_held_by_another(joined.folder, number) ||
           holds_results(joined.folder, joined.subfolder, "*", false))
        snprintf(joined.subfolder, sizeof joined.subfolder, PROCESS_PREFIX "%u", ++number);
    hold(joined.folder, number);
    flock(joined.folder, LOCK_UN);
}

static bool find_path(const Settings *settings, const char *name, char path[PATH_MAX])
{
    pthread_mutex_lock(&lock);
    bool is_joined = join(settings->frames_folder);
    if (is_joined && !joined.subfolder[0])
        claim_subfolder();
    snprintf(path, PATH_MAX, "%s/%s/%s", settings->frames_folder, joined.subfolder, name);
    pthread_mutex_unlock(&lock);
    if (is_joined)
        make_parents(path);
    return is_joined;
}

/* The new result takes the place of the old, as if that had been overwritten. */
static void replace_stale(const char *path)
{
    char stale[PATH_MAX + sizeof STALE_SUFFIX];
    snprintf(stale, sizeof stale, "%s" STALE_SUFFIX, path);
    unlink(stale);
}

void result_write(const Settings *settings, const char *name, ResultWriter *write, const void *context)
{
    char path[PATH_MAX], partial[PATH_MAX + 32];
    if (!find_path(settings, name, path))
        return;
    snprintf(partial, sizeof partial, "%s.%d.part", path, (int)getpid());
    int file = open(partial, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    int error = file >= 0 && write(file, context) ? 0 : errno;
    if (file >= 0 && close(file) != 0 && !error)
        error = errno;
    if (!error && rename(partial, path) != 0)
        error = errno;
    if (error) {
        result_fail(path, error);
        unlink(partial);
    } else {
        replace_stale(path);
    }
}

void result_append(const Settings *settings, const char *name, const char *heading, const char *text)
{
    char path[PATH_MAX];
    if (!find_path(settings, name, path))
        return;
    int file = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    bool is_new = file >= 0 && lseek(file, 0, SEEK_END) == 0;
    if (file < 0 || (is_new && !file_write_all(file, heading, strlen(heading))) ||
        !file_write_all(file, text, strlen(text)))
        result_fail(path, errno);
    else if (is_new)
        replace_stale(path);
    if (file >= 0)
        close(file);
}
