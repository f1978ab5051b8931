#include "loader.h"

#include "imports.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static void add_to_perf_map(const Blob *blob, const char *label, const uint8_t *memory)
{
    char path[32], key[KEY_DIGITS + 1];
    snprintf(path, sizeof path, "/tmp/perf-%d.map", (int)getpid());
    key_format(blob->key, key);

    /* perf fixes the name, and in /tmp anyone could have put something there first. */
    int file = open(path, O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
    if (file < 0)
        return;
    struct stat status;
    if (fstat(file, &status) == 0 && S_ISREG(status.st_mode) && status.st_uid == geteuid() &&
        status.st_nlink == 1)
        dprintf(file, "%" PRIxPTR " %" PRIx32 " %s_%s\n", (uintptr_t)memory, blob->layout.size, label, key);
    close(file);
}

static VkResult report_failure(int error)
{
    char text[128];
    log_line("cannot get executable memory for a shader: %s", strerror_r(error, text, sizeof text));
    return error == ENOMEM ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_ERROR_UNKNOWN;
}

VkResult loader_map(const Blob *blob, const char *perf_label, ShaderFunction **function)
{
    size_t size = blob->layout.size;
    uint8_t *memory =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    if (memory == MAP_FAILED)
        return report_failure(errno);
    memcpy(memory, blob->code, size);
    imports_bind(&blob->layout, memory);
    if (mprotect(memory, size, PROT_READ | PROT_EXEC) != 0) {
        int error = errno;
        munmap(memory, size);
        return report_failure(error);
    }
    if (perf_label)
        add_to_perf_map(blob, perf_label, memory);
    *function = (ShaderFunction *)(memory + blob->layout.entry);
    return VK_SUCCESS;
}

void loader_unmap(const Blob *blob, bool perf_map, ShaderFunction *function)
{
    uint8_t *memory = (uint8_t *)function - blob->layout.entry;
    /* A perf map cannot take an entry back, so its addresses stay reserved and only the pages go. */
    size_t size = blob->layout.size;
    if (!perf_map ||
        mmap(memory, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == MAP_FAILED)
        munmap(memory, size);
}
