/* Guarded libraries: shared objects around C++ code (LLVM, SPIRV-Tools) that would end the process when it
 * fails or runs out of memory. Such code cannot be unwound, and may have failed halfway through changing its
 * globals. So the library is spent: its calls are abandoned, all its memory is freed, and the next call loads
 * it afresh. */
#pragma once

#include "base.h"

enum { GUARD_REASON_BYTES = 256 };

/* ---- In the driver. Thread-safe. ---- */

typedef struct GuardedCall GuardedCall;
typedef void GuardedEntry(GuardedCall *call);

typedef struct {
    const char *span_name;        /* for its loading, in a trace */
    bool (*accepts)(void *entry); /* whether the file that was loaded is the expected one; may be NULL */
    pthread_mutex_t lock;
    pthread_cond_t closed;
    void *handle;
    GuardedEntry *entry;
    uint32_t users;
    bool is_spent;
} GuardedLibrary;

#define GUARDED_LIBRARY(...) \
    {.lock = PTHREAD_MUTEX_INITIALIZER, .closed = PTHREAD_COND_INITIALIZER, __VA_ARGS__}

/* Runs the library's guarded_main, loading it from `path` if need be. Fails with VK_ERROR_OUT_OF_HOST_MEMORY
 * or VK_ERROR_UNKNOWN, and says why in `reason`. A job that another thread's failure interrupts is run again.
 * A NULL job only loads the library. */
VkResult guarded_call(GuardedLibrary *library, const char *path, void *job, char reason[GUARD_REASON_BYTES]);

/* For when the driver is unloaded. A library that is not spent stays, ready for the driver's next life. */
void guarded_library_forget(GuardedLibrary *library);

/* ---- In a guarded library, where malloc never returns NULL ---- */

/* The library defines this. Any number of threads run it at once. */
void guarded_main(void *job);

_Noreturn void guard_fail(const char *format, ...) PRINTF_LIKE(1, 2);

/* A copy that outlasts the library, for the driver to free() even if the call then fails. Make it last: a job
 * that goes on to take a lock may be run again. */
void *guard_export(const void *bytes, size_t size);
