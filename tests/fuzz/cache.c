/* Any bytes as pipeline cache data, and as a file of the disk cache. The code is mapped, but never run. */
#include "cache.h"
#include "../../src/cache/disk.h"
#include "../../src/cache/identity.h"
#include "../../src/cache/loader.h"
#include "fuzzer.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static const Settings settings = {.threads = 1, .isa = ISA_BASELINE};
static Compiler *compiler;
static Key build;
static Disk disk;
static char folder[] = "/tmp/inlay-fuzz-XXXXXX";

static void require(bool holds)
{
    if (!holds)
        abort();
}

static void remove_folder(void)
{
    rmdir(folder);
}

static void start(void)
{
    compiler = compiler_create(&settings, workers_create(1));
    build = identity_build_key(settings.isa);
    require(compiler && mkdtemp(folder) && atexit(remove_folder) == 0);
    disk = disk_open(folder, DISK_CACHE_BYTES);
}

/* No mutation would get past the checksum, so blobs with an even one are given the right one. */
static void seal_blobs(uint8_t *data, size_t size)
{
    Blob header;
    for (; size >= offsetof(Blob, code); data += blob_size(&header), size -= blob_size(&header)) {
        memcpy(&header, data, offsetof(Blob, code));
        memcpy(data + offsetof(Blob, build), &build, sizeof build);
        if (header.checksum.low % 2 || blob_size(&header) > size)
            return;
        Key checksum = key_of_bytes(data + sizeof checksum, blob_size(&header) - sizeof checksum);
        memcpy(data, &checksum, sizeof checksum);
    }
}

static void load_as_pipeline_cache(const uint8_t *data, size_t size)
{
    ProgramCache *cache;
    require(program_cache_create(compiler, data, size, &cache) == VK_SUCCESS);
    uint8_t *copy = malloc(size + 1);
    require(copy && program_cache_serialize(cache, &size, copy) == VK_SUCCESS);
    free(copy);
    program_cache_destroy(cache);
}

static bool starts_with_a_blob(const uint8_t *data, size_t size)
{
    Blob *blob;
    VkResult result = blob_read(build, data, size, &blob);
    host_free(NULL, blob);
    return result == VK_SUCCESS;
}

static void load_as_file(const uint8_t *data, size_t size)
{
    Key key = {0};
    if (size >= offsetof(Blob, key) + sizeof key)
        memcpy(&key, data + offsetof(Blob, key), sizeof key);
    char digits[KEY_DIGITS + 1], name[2 * KEY_DIGITS];
    key_format(key, digits);
    (void)snprintf(name, sizeof name, "%s.inlay", digits);
    int file = openat(disk.folder, name, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    require(file >= 0 && write(file, data, size) == (ssize_t)size && close(file) == 0);
    Blob *blob = disk_load(&disk, build, key);
    unlinkat(disk.folder, name, 0);
    require((blob != NULL) == starts_with_a_blob(data, size));
    if (!blob)
        return;
    if (blob_has_code(blob)) {
        LoadedCode code;
        require(loader_map(blob, "fuzzed", false, &code) == VK_SUCCESS);
        loader_unmap(blob, false, &code);
    }
    host_free(NULL, blob);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!compiler)
        start();
    uint8_t *sealed = malloc(MAX(size, 1));
    require(sealed);
    seal_blobs(memcpy(sealed, data, size), size);
    load_as_pipeline_cache(sealed, size);
    load_as_file(sealed, size);
    free(sealed);
    return 0;
}
