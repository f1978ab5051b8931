/* The part of every service that is the same. */
#include "library.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

typedef struct {
    const void *request;
    size_t size;
    Reply *reply;
    jmp_buf on_failure;
} Call;

static _Thread_local Call *current;

/* What the call has allocated is lost, but a server ends anyway. */
void service_fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(current->reply->reason, REASON_BYTES, format, arguments);
    va_end(arguments);
    current->reply->result = VK_ERROR_UNKNOWN;
    longjmp(current->on_failure, 1);
}

static void *run(void *call)
{
    current = call;
    if (!setjmp(current->on_failure))
        service_main(current->request, current->size, current->reply);
    current = NULL;
    return NULL;
}

void inlay_service(const void *request, size_t size, Reply *reply)
{
    if (!call_on_deep_stack(run, &(Call){request, size, reply}))
        *reply = (Reply){VK_ERROR_OUT_OF_HOST_MEMORY, "no thread can be started"};
}
