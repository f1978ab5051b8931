/* The helper process. It loads a service when it is first asked for one, and forks a server for each
 * connection; so a failure costs one request, and no server needs to load or lock anything.
 *
 * usage: inlay-helper VERSION LIBRARY, with every signal blocked and only CONTROL_DESCRIPTOR open */
#include "library.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

/* ---- A server, whose connection is its standard error ---- */

/* A failed allocation shows as an abort, or as the use of a null pointer. */
static void report_crash(int signal_number)
{
    Reply reply = {0};
    if (errno == ENOMEM)
        reply_fail(&reply, VK_ERROR_OUT_OF_HOST_MEMORY, "out of memory");
    else
        reply_fail(&reply, VK_ERROR_UNKNOWN,
                   signal_number == SIGABRT ? HELPER_FILE_NAME " aborted" : HELPER_FILE_NAME " crashed");
    wire_send_reply(STDERR_FILENO, &reply);
    _exit(EXIT_FAILURE);
}

static void catch_crashes(void)
{
    static const int crashes[] = {SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGTRAP};
    static uint8_t stack[64 << 10];
    sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
    for (size_t index = 0; index < COUNT_OF(crashes); index++)
        sigaction(crashes[index], &(struct sigaction){.sa_handler = report_crash, .sa_flags = SA_ONSTACK},
                  NULL);
    (void)signal(SIGTERM, SIG_DFL);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

static bool serve_request(ServiceEntry *entry)
{
    size_t size;
    if (!wire_receive(STDERR_FILENO, &size, sizeof size))
        return false;
    errno = 0;
    void *request = malloc(size);
    if (!request)
        abort();
    Reply reply = {0};
    bool is_received = wire_receive(STDERR_FILENO, request, size);
    if (is_received)
        entry(request, size, &reply);
    bool goes_on = is_received && wire_send_reply(STDERR_FILENO, &reply) && reply.result == VK_SUCCESS;
    reply_free(&reply);
    free(request);
    return goes_on;
}

static _Noreturn void serve(ServiceEntry *entry, int connection)
{
    close(CONTROL_DESCRIPTOR);
    dup2(connection, STDERR_FILENO);
    close(connection);
    catch_crashes();
    while (serve_request(entry))
        continue;
    _exit(EXIT_SUCCESS);
}

/* ---- The helper itself ---- */

/* Returns the driver's end of its connection. */
static int fork_server(ServiceEntry *entry)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) != 0)
        return -1;
    pid_t server = fork();
    if (server <= 0)
        close(ends[0]);
    if (server == 0)
        serve(entry, ends[1]);
    close(ends[1]);
    return server > 0 ? ends[0] : -1;
}

/* Were the signal ignored instead, the servers' time would not count as the application's children's. */
static void reap_servers(int signal_number)
{
    int error = errno;
    while (waitpid(-1, NULL, WNOHANG) > 0)
        continue;
    errno = error;
}

/* The terminal's signals are for the application, and no folder is to be kept busy. */
static bool stand_apart(void)
{
    for (int standard = STDIN_FILENO; standard <= STDERR_FILENO; standard++) {
        if (open("/dev/null", O_RDWR) < 0 && open("/", O_RDONLY) < 0)
            return false;
    }
    sigset_t child_signal;
    sigemptyset(&child_signal);
    sigaddset(&child_signal, SIGCHLD);
    sigaction(SIGCHLD, &(struct sigaction){.sa_handler = reap_servers, .sa_flags = SA_RESTART}, NULL);
    sigprocmask(SIG_UNBLOCK, &child_signal, NULL);
    return setpgid(0, 0) == 0 && chdir("/") == 0;
}

int main(int argc, char **argv)
{
    char byte = 0;
    if (argc != 3 || strcmp(argv[1], INLAY_VERSION) != 0 || !stand_apart() ||
        !wire_send(CONTROL_DESCRIPTOR, &byte, 1)) {
        (void)fputs(HELPER_FILE_NAME ": only the driver of Inlay " INLAY_VERSION " starts this\n", stderr);
        return EXIT_FAILURE;
    }

    Welcome welcome;
    for (ServiceEntry *entry = NULL; wire_receive(CONTROL_DESCRIPTOR, &byte, 1);) {
        entry = entry ? entry : library_load(argv[2], &welcome);
        int connection = entry ? fork_server(entry) : -1;
        wire_send_welcome(CONTROL_DESCRIPTOR, &welcome, connection);
        if (connection >= 0)
            close(connection);
    }

    kill(-getpid(), SIGTERM); /* which this process has blocked */
    while (wait(NULL) > 0)
        continue;
    _exit(EXIT_SUCCESS);
}
