#include "loader.h"

#include "imports.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static void add_to_perf_map(const uint8_t *memory, size_t size, const char *name)
{
    char path[32];
    snprintf(path, sizeof path, "/tmp/perf-%d.map", (int)getpid());

    /* perf fixes the name, and in /tmp anyone could have put something there first. */
    int file = open(path, O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
    if (file < 0)
        return;
    struct stat status;
    if (fstat(file, &status) == 0 && S_ISREG(status.st_mode) && status.st_uid == geteuid() &&
        status.st_nlink == 1)
        dprintf(file, "%" PRIxPTR " %zx %s\n", (uintptr_t)memory, size, name);
    close(file);
}

static VkResult report_failure(void)
{
    int error = errno;
    log_line("cannot get executable memory for a shader: %m");
    return error == ENOMEM ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_ERROR_UNKNOWN;
}

/* A process that may not make memory executable, as under systemd's MemoryDenyWriteExecute, may still map a
 * file that way. */
static bool make_executable(uint8_t *memory, size_t size)
{
    if (mprotect(memory, size, PROT_READ | PROT_EXEC) == 0)
        return true;
    int file = errno == ENOMEM ? -1 : memfd_create("inlay-code", MFD_CLOEXEC);
    if (file < 0)
        return false;
    errno = ENOMEM; /* for a short write */
    bool is_mapped =
        write(file, memory, size) == (ssize_t)size &&
        mmap(memory, size, PROT_READ | PROT_EXEC, MAP_PRIVATE | MAP_FIXED, file, 0) != MAP_FAILED;
    close(file);
    return is_mapped;
}

VkResult loader_map(const Blob *blob, const char *label, bool perf_map, LoadedCode *code)
{
    size_t size = blob->layout.size;
    uint8_t *memory =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    if (memory == MAP_FAILED)
        return report_failure();
    memcpy(memory, blob->code, size);
    imports_bind(&blob->layout, memory);

    char key[KEY_DIGITS + 1], name[MAX_SPAN_NAME];
    key_format(blob->key, key);
    snprintf(name, sizeof name, "%s_%s", label, key);
    DebuggerEntry *debugger =
        make_executable(memory, size) ? debugger_add(memory, &blob->layout, name) : NULL;
    if (!debugger) {
        VkResult result = report_failure();
        munmap(memory, size);
        return result;
    }
    if (perf_map)
        add_to_perf_map(memory, size, name);
    *code = (LoadedCode){memory, debugger};
    return VK_SUCCESS;
}

void loader_unmap(const Blob *blob, bool perf_map, const LoadedCode *code)
{
    uint8_t *memory = code->memory;
    debugger_remove(code->debugger);
    /* A perf map cannot take an entry back, so its addresses stay reserved and only the pages go. */
    size_t size = blob->layout.size;
    if (!perf_map ||
        mmap(memory, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == MAP_FAILED)
        munmap(memory, size);
}
