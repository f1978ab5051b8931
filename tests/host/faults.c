/* Fails each of the driver's requests for memory or a thread in turn. The driver here is linked with --wrap,
 * so that its calls of NAME, and nobody else's, come to __wrap_NAME. */
#include "scratch.h"
#include "workload.h"

#include <errno.h>
#include <search.h>
#include <sys/mman.h>

static atomic_long requests, failing_request, live_blocks, live_mapped_bytes;
static atomic_bool keeps_failing, saw_code, saw_writable_code;

static bool refuses(void)
{
    long request = ++requests;
    if (request != failing_request && !(keeps_failing && failing_request && request > failing_request))
        return false;
    errno = ENOMEM;
    return true;
}

static int compare_addresses(const void *a, const void *b)
{
    return (a > b) - (a < b);
}

/* The driver also frees blocks that others allocated, so a count is not enough. */
static void note_block(void *block, bool is_live)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static void *tree;
    pthread_mutex_lock(&lock);
    if (block && is_live)
        live_blocks += tsearch(block, &tree, compare_addresses) != NULL;
    else if (block)
        live_blocks -= tdelete(block, &tree, compare_addresses) != NULL;
    pthread_mutex_unlock(&lock);
}

static void *counted(void *block)
{
    note_block(block, true);
    return block;
}

static void note_protection(int protection)
{
    saw_code |= (protection & PROT_EXEC) != 0;
    saw_writable_code |= protection & PROT_EXEC && protection & PROT_WRITE;
}

#define WRAP(Result, name, ...)                                                                         \
    __attribute__((visibility("default"))) Result wrapped_##name(__VA_ARGS__) __asm__("__wrap_" #name); \
    Result wrapped_##name(__VA_ARGS__)

WRAP(void *, malloc, size_t size)
{
    return refuses() ? NULL : counted(malloc(size));
}

WRAP(void *, calloc, size_t count, size_t size)
{
    return refuses() ? NULL : counted(calloc(count, size));
}

WRAP(void *, aligned_alloc, size_t alignment, size_t size)
{
    return refuses() ? NULL : counted(aligned_alloc(alignment, size));
}

WRAP(int, posix_memalign, void **block, size_t alignment, size_t size)
{
    int code = refuses() ? ENOMEM : posix_memalign(block, alignment, size);
    note_block(code ? NULL : *block, true);
    return code;
}

WRAP(void *, reallocarray, void *block, size_t count, size_t size)
{
    if (refuses())
        return NULL;
    note_block(block, false);
    return counted(reallocarray(block, count, size));
}

WRAP(void *, realloc, void *block, size_t size)
{
    return wrapped_reallocarray(block, 1, size);
}

WRAP(char *, strdup, const char *string)
{
    return refuses() ? NULL : counted(strdup(string));
}

WRAP(void, free, void *block)
{
    note_block(block, false);
    free(block);
}

WRAP(void *, mmap64, void *address, size_t size, int protection, int flags, int file, off_t offset)
{
    note_protection(protection);
    void *memory = refuses() ? MAP_FAILED : mmap(address, size, protection, flags, file, offset);
    live_mapped_bytes += memory == MAP_FAILED || flags & MAP_FIXED ? 0 : (long)size;
    return memory;
}

WRAP(int, mprotect, void *address, size_t size, int protection)
{
    note_protection(protection);
    return refuses() ? -1 : mprotect(address, size, protection);
}

WRAP(int, munmap, void *address, size_t size)
{
    live_mapped_bytes -= (long)size;
    return munmap(address, size);
}

WRAP(int, create_thread, pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *),
     void *argument)
{
    return refuses() ? EAGAIN : pthread_create(thread, attributes, run, argument);
}

static jmp_buf on_error;
static char error[512];

static void give_up(const char *message)
{
    snprintf(error, sizeof error, "%s", message);
    longjmp(on_error, 1);
}

/* Returns whether the workload ran, in which case it has checked its results. */
static bool run_failing(long request, void (*workload)(void))
{
    requests = live_blocks = live_mapped_bytes = 0;
    failing_request = request;
    error[0] = '\0';
    if (!setjmp(on_error)) {
        open_plain_gpu(WRAPPED_MANIFEST, give_up);
        workload();
    }
    gpu_close();
    return !error[0];
}

static void fail_each_request(void (*workload)(void))
{
    uint32_t errors = 0;
    for (long request = 1; request == 1 || requests >= request - 1; request++) {
        errors += !run_failing(request, workload);
        if (error[0] && !tells_of_shortage(error))
            fail_msg("request %ld: %s", request, error);
        if (live_blocks || live_mapped_bytes)
            fail_msg("request %ld: %ld blocks and %ld mapped bytes are left", request, live_blocks,
                     live_mapped_bytes);
    }
    assert_true(errors >= 20); /* how many requests a run makes depends on the timing of its threads */
}

SCRATCH_TEST(with_a_warm_cache)
{
    setenv("INLAY_THREADS", "2", true);
    setenv("INLAY_CACHE", "cache", true);
    assert_true(run_failing(0, run_workload));
    fail_each_request(run_workload);
}

UNIT_TEST(while_compiling)
{
    setenv("INLAY_THREADS", "2", true);
    setenv("INLAY_CACHE", "off", true);
    fail_each_request(run_compute_workload);
}

UNIT_TEST(when_memory_stays_short)
{
    setenv("INLAY_THREADS", "2", true);
    setenv("INLAY_CACHE", "off", true);
    keeps_failing = true;
    fail_each_request(run_compute_workload);
    keeps_failing = false;
}

UNIT_TEST(no_page_is_ever_writable_and_executable)
{
    setenv("INLAY_CACHE", "off", true);
    assert_true(run_failing(0, run_workload));
    assert_true(saw_code && !saw_writable_code);
    assert_int_equal(count_mappings(" rwx"), 0);
}

/* Last, as it leaves its settings on. */
SCRATCH_TEST(in_check_mode_and_with_a_time_limit)
{
    setenv("INLAY_THREADS", "2", true);
    setenv("INLAY_CACHE", "cache", true);
    setenv("INLAY_CHECK", "1", true);
    setenv("INLAY_TIMEOUT", "3600", true);
    assert_true(run_failing(0, run_compute_workload));
    fail_each_request(run_compute_workload);
}
