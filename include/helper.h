/* Services: shared objects around C++ code (LLVM, SPIRV-Tools) that ends its process when it fails or runs
 * out of memory. Each runs in a helper process, which the application cannot notice; or else, where no
 * process can be started, in the application's own. */
#pragma once

#include "base.h"

#include <limits.h>

#define HELPER_FILE_NAME "inlay-helper"

enum { REASON_BYTES = 256, REPLY_PARTS = 3, FIRST_PAGE_BYTES = 4096 };

typedef struct {
    void *bytes; /* from malloc; NULL if there are none */
    size_t size;
} ReplyPart;

typedef struct {
    VkResult result;           /* a failure is VK_ERROR_OUT_OF_HOST_MEMORY or VK_ERROR_UNKNOWN */
    char reason[REASON_BYTES]; /* for a failure */
    ReplyPart parts[REPLY_PARTS];
} Reply;

void reply_free(Reply *reply);

/* ---- In the driver. Thread-safe. ---- */

typedef struct Helper Helper;

/* One static object for each service. All its users in a process share a helper. */
typedef struct {
    const char *span_name; /* for its loading, in a trace */
    /* Whether the file that was loaded is the expected one. May be NULL. */
    bool (*accepts)(const uint8_t first_page[FIRST_PAGE_BYTES]);
    Helper *helper;
} Service;

/* One user's hold on a service. All-zero is closed. */
typedef struct {
    Service *service;
    bool has_given_up;
} ServiceUser;

/* Looks in `folder`, and then where a build tree has the files of `module`. Leaves `path` empty if it fails.
 */
bool find_private_file(const char *folder, const char *module, const char *name, char path[PATH_MAX]);

/* Starts the helper now, as a sandbox may forbid that later. It loads nothing yet. Without a `program`, the
 * library is loaded into this process. False when memory or threads run out. */
bool service_open(ServiceUser *user, Service *service, const char *program, const char *library);
void service_close(ServiceUser *user);

/* Waits for the reply, which is to be freed even after a failure. What the service prints comes out on this
 * process's standard error. A NULL request only loads the library. */
VkResult service_call(ServiceUser *user, const void *request, size_t size, Reply *reply);

/* The user's calls, running or to come, fail with VK_INCOMPLETE rather than be waited for. */
void service_give_up(ServiceUser *user);

/* ---- In a service, where a failed allocation need not be checked ---- */

/* The library defines this. Any number of threads may run it at once. `reply` starts as zeros. */
void service_main(const void *request, size_t size, Reply *reply);

_Noreturn void service_fail(const char *format, ...) PRINTF_LIKE(1, 2);
