/* Messages, the program's environment, and running it. */
#include "run.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

void say(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("inlay-run: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
}

_Noreturn void quit_over(const char *path)
{
    quit(STATUS_OWN_FAILURE, "%s: %s", path, strerror(errno));
}

const char *variable_or(const char *name, const char *fallback)
{
    const char *value = getenv(name);
    return value && *value ? value : fallback;
}

void set(const char *name, const char *value)
{
    if (setenv(name, value, true) != 0)
        quit_over(name);
}

void set_path(const char *name, const char *path)
{
    char absolute[PATH_MAX];
    if (!realpath(path, absolute))
        quit_over(path);
    set(name, absolute);
}

_Noreturn void become(char **command)
{
    execvp(command[0], command);
    quit(errno == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN, "%s: %s", command[0], strerror(errno));
}

int supervise(char **command)
{
    sigset_t awaited, saved;
    sigfillset(&awaited);
    sigdelset(&awaited, SIGTSTP); /* a terminal stops both processes */
    sigdelset(&awaited, SIGTTIN);
    sigdelset(&awaited, SIGTTOU);
    sigprocmask(SIG_BLOCK, &awaited, &saved);
    void (*on_child)(int) = signal(SIGCHLD, SIG_DFL); /* if ignored, it would leave no status */

    pid_t child = fork();
    if (child < 0)
        quit_over("fork");
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL); /* the one signal that cannot be passed on */
        signal(SIGCHLD, on_child);
        sigprocmask(SIG_SETMASK, &saved, NULL);
        become(command);
    }
    int status = 0;
    while (waitpid(child, &status, WNOHANG) == 0) {
        /* What a terminal sends, the program has had already, except for a hang-up to a session's leader. */
        siginfo_t sender;
        int number = sigwaitinfo(&awaited, &sender);
        if (number > 0 && number != SIGCHLD && (sender.si_code != SI_KERNEL || number == SIGHUP))
            kill(child, number);
    }
    return status;
}

_Noreturn void die_by(int number)
{
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, number);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0}); /* ours would replace the program's */
    signal(number, SIG_DFL);
    sigprocmask(SIG_UNBLOCK, &only, NULL);
    raise(number);
    exit(128 + number); /* the first process of a container ignores its own signals */
}
