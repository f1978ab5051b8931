/* The disk cache: a folder with a file for each blob. Any number of threads and processes may share it.
 * Nothing here fails or prints; what cannot be stored or trusted is a miss. */
#pragma once

#include "blob.h"

enum { DISK_CACHE_BYTES = 256 << 20 };

typedef struct {
    int folder; /* a descriptor, or negative when the cache is off */
    size_t capacity;
} Disk;

/* Creates the folder if need be. The cache is off if `path` is empty, or anyone else can write there. */
Disk disk_open(const char *path, size_t capacity);
void disk_close(Disk *disk);

static inline bool disk_is_on(const Disk *disk)
{
    return disk->folder >= 0;
}

/* The caller's to free, or NULL. */
Blob *disk_load(const Disk *disk, Key build, Key key);

/* Removes the least recently used files when the capacity is reached. A note replaces nothing. */
void disk_store(const Disk *disk, const Blob *blob);
