/* A service that does what a word says, and replies with its process's id. */
#include "helper.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

__attribute__((noinline)) static int recurse(volatile const int *depth)
{
    volatile int deeper = *depth + 1;
    return deeper < 0 ? 0 : recurse(&deeper) + deeper;
}

void service_main(const void *request, size_t size, Reply *reply)
{
    if (strcmp(request, "fail") == 0)
        service_fail("as %s", "asked");
    if (strcmp(request, "abort") == 0)
        abort();
    if (strcmp(request, "overflow") == 0)
        recurse(&(int){0});
    if (strcmp(request, "die") == 0)
        (void)raise(SIGKILL);
    if (strcmp(request, "print") == 0)
        (void)fputs("printed\n", stderr);
    if (strcmp(request, "hang") == 0)
        pause();
    pid_t *process = malloc(sizeof *process);
    *process = getpid();
    reply->parts[1] = (ReplyPart){process, sizeof *process};
}
