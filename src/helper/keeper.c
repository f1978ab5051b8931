/* A child that is cloned without an exit signal sends no SIGCHLD, and wait() does not see it; but execve
 * undoes both. A grandchild whose parent ends is an orphan, which in a container may come back to the
 * application or never be reaped. So the child stays, as the helper's keeper: it never calls execve, and only
 * waits.
 *
 * The keeper shares the application's memory, as a copy would be slow to make and would pin every page. It
 * has the thread-local variables of a thread that in turn only waits for it, and calls nothing that an
 * application or a sanitizer might have replaced. */
#include "keeper.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#if __has_attribute(disable_sanitizer_instrumentation)
#define IN_KEEPER \
    __attribute__((disable_sanitizer_instrumentation, no_sanitize("address", "undefined"))) static
#else
#define IN_KEEPER __attribute__((no_sanitize("address", "thread", "undefined"))) static
#endif

/* ThreadSanitizer replaces the usual name, and takes every clone for a fork. */
#ifdef __GLIBC__
int plain_clone(int (*function)(void *), void *stack, int flags, void *argument, ...) __asm__("__clone");
#else
#define plain_clone clone
#endif

#ifdef __aarch64__
#define OWN_AUDIT_ARCH AUDIT_ARCH_AARCH64
#else
#define OWN_AUDIT_ARCH AUDIT_ARCH_X86_64
#endif

enum { STACK_BYTES = 32 << 10, MOST_DESCRIPTORS = 1 << 20 };

typedef struct {
    alignas(16) uint8_t keeper_stack[STACK_BYTES], helper_stack[STACK_BYTES];
    int control;
    const char *arguments[4], *environment[2];
    char library_path[PATH_MAX];
} Launch;

/* ---- In the keeper ---- */

IN_KEEPER void keep_only(int control)
{
    syscall(SYS_dup3, control, CONTROL_DESCRIPTOR, 0);
    syscall(SYS_fcntl, CONTROL_DESCRIPTOR, F_SETFD, 0);
    long end = CONTROL_DESCRIPTOR;
    if (syscall(SYS_close_range, CONTROL_DESCRIPTOR + 1, UINT_MAX, 0) != 0) { /* before Linux 5.9 */
        struct rlimit limit = {MOST_DESCRIPTORS, MOST_DESCRIPTORS};
        syscall(SYS_prlimit64, 0, RLIMIT_NOFILE, NULL, &limit);
        end = (long)MIN(limit.rlim_cur, MOST_DESCRIPTORS);
    }
    for (long descriptor = 0; descriptor < end; descriptor++) {
        if (descriptor != CONTROL_DESCRIPTOR)
            syscall(SYS_close, descriptor);
    }
}

/* Or else whoever takes over a sandboxed application could write to the keeper's stack, and so get out. */
IN_KEEPER void give_up_system_calls(void)
{
    static struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, arch)),
        BPF_JUMP(BPF_JMP | BPF_JEQ, OWN_AUDIT_ARCH, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_wait4, 2, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_exit, 1, 0),
        BPF_STMT(BPF_RET, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW),
    };
    static const struct sock_fprog filter = {COUNT_OF(rules), rules};
    syscall(SYS_prctl, PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L);
    syscall(SYS_prctl, PR_SET_SECCOMP, (long)SECCOMP_MODE_FILTER, &filter, 0L, 0L);
}

IN_KEEPER int become_helper(void *argument)
{
    const Launch *launch = argument;
    syscall(SYS_execve, launch->arguments[0], launch->arguments, launch->environment);
    return EXIT_FAILURE;
}

IN_KEEPER void report_start(int control)
{
    syscall(SYS_sendto, control, "", 1L, MSG_NOSIGNAL, NULL, 0);
}

IN_KEEPER int keep_helper(void *argument)
{
    Launch *launch = argument;
    keep_only(launch->control);
    report_start(CONTROL_DESCRIPTOR);
    int helper = plain_clone(become_helper, launch->helper_stack + STACK_BYTES,
                             CLONE_VM | CLONE_VFORK | SIGCHLD, launch);
    syscall(SYS_close, CONTROL_DESCRIPTOR);
    give_up_system_calls();
    if (helper > 0)
        syscall(SYS_wait4, helper, NULL, 0, NULL);
    return EXIT_SUCCESS;
}

/* Valgrind ends the program at a clone that is neither a thread nor a fork. There the helper is a plain
 * child. */
IN_KEEPER int become_helper_unkept(void *argument)
{
    keep_only(((const Launch *)argument)->control);
    report_start(CONTROL_DESCRIPTOR);
    return become_helper(argument);
}

/* ---- In the application ---- */

static bool is_under_valgrind(void)
{
    const char *preloaded = getenv("LD_PRELOAD");
    return preloaded && strstr(preloaded, "/vgpreload_core");
}

static void *wait_for_keeper(void *argument)
{
    const Keeper *keeper = argument;
    Launch launch = {
        .control = keeper->far_end,
        .arguments = {keeper->program, INLAY_VERSION, keeper->library},
    };
    const char *folders = secure_getenv("LD_LIBRARY_PATH");
    if (folders && snprintf(launch.library_path, PATH_MAX, "LD_LIBRARY_PATH=%s", folders) < PATH_MAX)
        launch.environment[0] = launch.library_path;

    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, NULL);
    thread_unpin(pthread_self()); /* its creator may not have got to that yet */
    uint8_t *stack = launch.keeper_stack + STACK_BYTES;
    /* A debugger would take a traced keeper for a thread. */
    int child = is_under_valgrind()
                    ? plain_clone(become_helper_unkept, stack, CLONE_VM | CLONE_VFORK | SIGCHLD, &launch)
                    : plain_clone(keep_helper, stack, CLONE_VM | CLONE_UNTRACED, &launch);
    syscall(SYS_close, launch.control);
    while (child > 0 && syscall(SYS_wait4, child, NULL, __WALL, NULL) < 0 && errno == EINTR)
        continue;
    return NULL;
}

bool keeper_start(Keeper *keeper)
{
    int ends[2];
    keeper->control = -1;
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return true;
    keeper->far_end = ends[1];
    keeper->owner = getpid();
    if (!thread_start(&keeper->thread, "inlay-keeper", wait_for_keeper, keeper)) {
        close(ends[0]);
        close(ends[1]);
        return false;
    }
    keeper->control = ends[0];
    wire_receive(keeper->control, &(char){0}, 1);
    return true;
}

void keeper_stop(Keeper *keeper)
{
    if (keeper->control < 0)
        return;
    if (keeper->owner == getpid()) {
        shutdown(keeper->control, SHUT_RDWR); /* closing would not do, if a child has a copy */
        pthread_join(keeper->thread, NULL);
    }
    close(keeper->control);
    keeper->control = -1;
}
