/* Applications that confine themselves. Each runs in a child. */
#include "family.h"
#include "scratch.h"
#include "workload.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

static void run_once(uint32_t unused)
{
    open_plain_gpu(INLAY_MANIFEST, NULL);
    run_workload();
    gpu_close();
}

static void run_cold_in_child(void (*application)(uint32_t), uint32_t argument)
{
    setenv("INLAY_CACHE", "off", true);
    child_expect_success(child_start(run_once, 0)); /* so that the GLSL is compiled */
    child_expect_success(child_start(application, argument));
}

/* On every thread, the system call fails if that argument has any of the bits, or if there are none. */
static void forbid(uint32_t call, uint32_t argument, uint32_t bits)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ, call, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args) + argument * sizeof(uint64_t)),
        BPF_JUMP(BPF_JMP | BPF_JSET, bits, 0, bits != 0),
        BPF_STMT(BPF_RET, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW),
    };
    assert_int_equal(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
    assert_int_equal(syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC,
                             &(struct sock_fprog){COUNT_OF(rules), rules}),
                     0);
}

static void enter_sandbox_after_device(uint32_t unused)
{
    open_plain_gpu(INLAY_MANIFEST, NULL);
    forbid(SYS_execve, 0, 0);
    forbid(SYS_socketpair, 0, 0);
    forbid(SYS_openat, 2, O_CLOEXEC); /* as the driver and the dynamic linker do, but not the harness */
    run_workload();
    gpu_close();
}

UNIT_TEST(a_sandbox_may_be_entered_once_there_is_a_device)
{
    run_cold_in_child(enter_sandbox_after_device, 0);
}

static void forbid_before_device(uint32_t call)
{
    forbid(call, 0, call == SYS_clone ? CLONE_UNTRACED : 0);
    run_once(0);
    assert_int_not_equal(count_mappings("libinlay_codegen"), 0);
}

UNIT_TEST(where_no_process_can_be_started_llvm_is_loaded_here)
{
    run_cold_in_child(forbid_before_device, SYS_clone);
    run_cold_in_child(forbid_before_device, SYS_execve);
    run_cold_in_child(forbid_before_device, SYS_socketpair);
}

static void deny_write_execute(uint32_t unused)
{
    open_plain_gpu(INLAY_MANIFEST, NULL);
    forbid(SYS_mprotect, 2, PROT_EXEC);
    run_workload();
    gpu_close();
}

UNIT_TEST(memory_need_not_be_allowed_to_become_executable)
{
    run_cold_in_child(deny_write_execute, 0);
}

static void pin_and_expect(uint32_t processors)
{
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    assert_int_equal(sched_setaffinity(0, sizeof one, &one), 0);
    open_plain_gpu(INLAY_MANIFEST, NULL);
    run_workload();

    glob_t threads;
    assert_int_equal(glob("/proc/self/task/*", 0, NULL, &threads), 0);
    Family family = find_family();
    assert_true(threads.gl_pathc >= 4 && family.count >= 4);
    for (size_t index = 0; index < threads.gl_pathc + family.count; index++) {
        pid_t task = index < family.count
                         ? family.members[index]
                         : (pid_t)strtol(strrchr(threads.gl_pathv[index - family.count], '/') + 1, NULL, 10);
        cpu_set_t mask;
        assert_int_equal(sched_getaffinity(task, sizeof mask, &mask), 0);
        assert_int_equal(CPU_COUNT(&mask), task == getpid() ? 1 : processors);
    }
    globfree(&threads);
    gpu_close();
}

static void *idle(void *unused)
{
    pause();
    return NULL;
}

static void pin_one_thread_of_two(uint32_t processors)
{
    pthread_t other;
    assert_int_equal(pthread_create(&other, NULL, idle, NULL), 0);
    pin_and_expect(processors);
}

UNIT_TEST(the_drivers_threads_and_processes_are_not_pinned_with_their_creator)
{
    cpu_set_t all;
    if (sched_getaffinity(0, sizeof all, &all) != 0 || CPU_COUNT(&all) < 2)
        skip();
    run_cold_in_child(pin_one_thread_of_two, CPU_COUNT(&all));
    run_cold_in_child(pin_and_expect, 1); /* as under taskset */
}
