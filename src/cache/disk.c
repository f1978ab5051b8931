/* A blob is written under a temporary name and renamed, so readers see all of it or none. Nothing is synced:
 * the checksum catches what a power cut leaves.
 *
 * The folder's size is kept as the length of a ledger file, to which each writer first appends a byte for
 * each block that it will use. That needs no lock, and a writer that dies only makes the next count come
 * sooner. */
#include "disk.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define BLOB_SUFFIX ".inlay"
#define LEDGER_NAME "inlay-ledger"

enum {
    BLOCK_BYTES = 4096,
    MAX_BLOB_BLOCKS = 4096,
    NAME_BYTES = 64,
    SAFE_OPEN = O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK, /* the last, in case the name is a pipe's */
};

/* ---- Files ---- */

static bool is_private(int file, mode_t type, struct stat *status)
{
    return fstat(file, status) == 0 && (status->st_mode & S_IFMT) == type && status->st_uid == geteuid() &&
           !(status->st_mode & (S_IWGRP | S_IWOTH));
}

static void make_folders(const char *path)
{
    char partial[PATH_MAX];
    for (size_t length = 1; length < sizeof partial && path[length - 1]; length++) {
        if (path[length] == '/' || path[length] == '\0') {
            memcpy(partial, path, length);
            partial[length] = '\0';
            mkdir(partial, 0700);
        }
    }
}

Disk disk_open(const char *path, size_t capacity)
{
    Disk disk = {.folder = -1, .capacity = capacity};
    if (path[0] == '\0')
        return disk;
    disk.folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (disk.folder < 0 && errno == ENOENT) {
        make_folders(path);
        disk.folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    }
    struct stat status;
    if (disk_is_on(&disk) && !is_private(disk.folder, S_IFDIR, &status))
        disk_close(&disk);
    return disk;
}

void disk_close(Disk *disk)
{
    if (disk_is_on(disk))
        close(disk->folder);
    disk->folder = -1;
}

static void name_blob(Key key, char name[NAME_BYTES])
{
    key_format(key, name);
    memcpy(name + KEY_DIGITS, BLOB_SUFFIX, sizeof BLOB_SUFFIX);
}

/* True of temporary files too. The folder may hold others' files, which must be left alone. */
static bool is_blob_name(const char *name)
{
    return strspn(name, "0123456789abcdef") == KEY_DIGITS &&
           strncmp(name + KEY_DIGITS, BLOB_SUFFIX, strlen(BLOB_SUFFIX)) == 0 && strlen(name) < NAME_BYTES;
}

/* ---- Loading ---- */

static Blob *read_blob(int file, size_t size, Key build)
{
    Blob *blob = NULL;
    void *data = malloc(size);
    if (data && read(file, data, size) == (ssize_t)size)
        blob_read(build, data, size, &blob);
    free(data);
    return blob;
}

Blob *disk_load(const Disk *disk, Key build, Key key)
{
    if (!disk_is_on(disk))
        return NULL;
    char name[NAME_BYTES];
    name_blob(key, name);
    int file = openat(disk->folder, name, O_RDONLY | SAFE_OPEN);
    if (file < 0)
        return NULL;

    Blob *blob = NULL;
    struct stat status;
    if (is_private(file, S_IFREG, &status) && status.st_size <= (off_t)MAX_BLOB_BLOCKS * BLOCK_BYTES)
        blob = read_blob(file, status.st_size, build);
    close(file);
    if (blob && !key_equal(blob->key, key)) {
        host_free(NULL, blob);
        return NULL;
    }
    return blob;
}

/* ---- Keeping to the capacity ---- */

typedef struct {
    int64_t last_used; /* in microseconds */
    size_t blocks;
    char name[NAME_BYTES];
} StoredFile;

typedef struct {
    StoredFile *files;
    size_t count, room;
} Listing;

static int64_t microseconds(struct timespec time)
{
    return (int64_t)((uint64_t)time.tv_sec * 1000000 + time.tv_nsec / 1000);
}

static bool list_file(Listing *listing, const char *name, const struct stat *status)
{
    if (listing->count == listing->room) {
        size_t room = MAX(2 * listing->room, 256);
        StoredFile *files = reallocarray(listing->files, room, sizeof *files);
        if (!files)
            return false;
        listing->files = files;
        listing->room = room;
    }
    StoredFile *file = &listing->files[listing->count++];
    file->last_used = MAX(microseconds(status->st_atim), microseconds(status->st_mtim));
    /* A writer that was killed may leave an empty file, which would otherwise always fit. */
    file->blocks = MAX(DIVIDE_UP((size_t)status->st_size, BLOCK_BYTES), 1);
    memcpy(file->name, name, strlen(name) + 1);
    return true;
}

static bool list_folder(const Disk *disk, Listing *listing)
{
    int folder = openat(disk->folder, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return false;
    DIR *entries = fdopendir(folder);
    if (!entries) {
        close(folder);
        return false;
    }
    bool complete = true;
    for (const struct dirent *entry; complete && (entry = readdir(entries));) {
        struct stat status;
        if (is_blob_name(entry->d_name) && fstatat(folder, entry->d_name, &status, AT_SYMLINK_NOFOLLOW) == 0)
            complete = list_file(listing, entry->d_name, &status);
    }
    closedir(entries);
    return complete;
}

static int newest_first(const void *a, const void *b)
{
    int64_t first = ((const StoredFile *)a)->last_used, second = ((const StoredFile *)b)->last_used;
    return (first < second) - (first > second);
}

/* Keeps the newest files, up to three quarters of the capacity so that this is rare. Returns their blocks. */
static size_t remove_oldest(const Disk *disk, const Listing *listing)
{
    if (listing->count > 0)
        qsort(listing->files, listing->count, sizeof *listing->files, newest_first);
    size_t kept = 0;
    for (size_t index = 0; index < listing->count; index++) {
        const StoredFile *file = &listing->files[index];
        if (kept + file->blocks <= disk->capacity / BLOCK_BYTES * 3 / 4)
            kept += file->blocks;
        else
            unlinkat(disk->folder, file->name, 0);
    }
    return kept;
}

/* Trims the folder and corrects the ledger. Another process that is at it is not waited for: it may be
 * stopped. */
static bool trim(const Disk *disk, int ledger)
{
    if (flock(ledger, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return false;
    off_t before = lseek(ledger, 0, SEEK_END);
    Listing listing = {0};
    bool trimmed = list_folder(disk, &listing);
    if (trimmed) {
        off_t kept = (off_t)remove_oldest(disk, &listing);
        off_t added_meanwhile = lseek(ledger, 0, SEEK_END) - before;
        trimmed = ftruncate(ledger, kept + added_meanwhile) == 0;
    }
    free(listing.files);
    flock(ledger, LOCK_UN); /* closing would not do, had the application forked meanwhile */
    return trimmed;
}

static bool reserve_blocks(const Disk *disk, size_t blocks)
{
    int ledger = openat(disk->folder, LEDGER_NAME, O_WRONLY | O_CREAT | O_APPEND | SAFE_OPEN, 0600);
    if (ledger < 0)
        return false;
    struct stat status;
    bool reserved = is_private(ledger, S_IFREG, &status);
    if (reserved && status.st_size + blocks > disk->capacity / BLOCK_BYTES)
        reserved = trim(disk, ledger);
    else if (reserved && status.st_size == 0)
        trim(disk, ledger); /* a new ledger knows nothing of files that are there already */

    const uint8_t marks[MAX_BLOB_BLOCKS] = {0};
    reserved = reserved && write(ledger, marks, blocks) == (ssize_t)blocks;
    close(ledger);
    return reserved;
}

/* ---- Storing ---- */

void disk_store(const Disk *disk, const Blob *blob)
{
    size_t size = blob_size(blob), blocks = DIVIDE_UP(size, BLOCK_BYTES);
    if (!disk_is_on(disk) || blocks > MAX_BLOB_BLOCKS || size > disk->capacity / 4 ||
        !reserve_blocks(disk, blocks))
        return;

    /* Containers that share a folder repeat thread ids, hence the time. */
    char name[NAME_BYTES], temporary[NAME_BYTES];
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    name_blob(blob->key, name);
    snprintf(temporary, sizeof temporary, "%.40s.%x.%x", name, (unsigned)gettid(), (unsigned)now.tv_nsec);

    int file = openat(disk->folder, temporary, O_WRONLY | O_CREAT | O_EXCL | SAFE_OPEN, 0600);
    if (file < 0)
        return;
    bool written = write(file, blob, size) == (ssize_t)size;
    bool is_wanted = blob_has_code(blob) || faccessat(disk->folder, name, F_OK, 0) != 0;
    if (close(file) != 0 || !written || !is_wanted ||
        renameat(disk->folder, temporary, disk->folder, name) != 0)
        unlinkat(disk->folder, temporary, 0);
}
