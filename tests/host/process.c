/* What the driver leaves of the process that loads it, and what it puts up with there. */
#include "codegen.h"
#include "family.h"
#include "scratch.h"
#include "workload.h"

#include <dlfcn.h>
#include <link.h>
#include <malloc.h>
#include <sys/resource.h>

static void run_once(void)
{
    open_plain_gpu(INLAY_MANIFEST, NULL);
    run_workload();
    gpu_close();
}

static void run_expecting_llvm(uint32_t is_expected)
{
    open_plain_gpu(INLAY_MANIFEST, NULL);
    run_workload();
    assert_int_equal(family_has_loaded(CODEGEN_FILE_NAME), is_expected);
    assert_int_equal(count_mappings(CODEGEN_FILE_NAME), 0);
    gpu_close();
    assert_int_equal(find_family().count, 1);
}

SCRATCH_TEST(only_a_cold_run_loads_llvm)
{
    setenv("INLAY_CACHE", "cache", true);
    child_expect_success(child_start(run_expecting_llvm, true));
    child_expect_success(child_start(run_expecting_llvm, false));
}

SCRATCH_TEST(without_a_home_every_run_is_cold)
{
    unsetenv("INLAY_CACHE");
    unsetenv("XDG_CACHE_HOME");
    unsetenv("HOME");
    for (int run = 0; run < 2; run++)
        child_expect_success(child_start(run_expecting_llvm, true));
}

static jmp_buf on_shortage;

static void expect_shortage(const char *message)
{
    if (!tells_of_shortage(message))
        fail_msg("%s", message);
    longjmp(on_shortage, 1);
}

static void run_with_room(uint32_t mebibytes)
{
    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_AS, &usual), 0);
    mallopt(M_ARENA_MAX, 1); /* a thread's own arena would reserve far ahead */
    open_plain_gpu(INLAY_MANIFEST, expect_shortage);
    rlim_t used = strtoull(read_file("/proc/self/statm"), NULL, 10) * getpagesize();
    assert_int_equal(setrlimit(RLIMIT_AS, &(struct rlimit){used + (mebibytes << 20), usual.rlim_max}), 0);
    if (!setjmp(on_shortage)) {
        run_workload();
        assert_true(mebibytes > 0);
    }
    assert_int_equal(setrlimit(RLIMIT_AS, &usual), 0);
    gpu_close();
    run_once();
}

/* A real shortage, which also reaches the C library. */
SCRATCH_TEST(a_limit_on_address_space_gives_an_error_and_then_a_new_device_works)
{
#ifdef __SANITIZE_ADDRESS__ /* it ends the process when it cannot map */
    skip();
#endif
    setenv("INLAY_THREADS", "2", true);
    setenv("INLAY_CACHE", "off", true);
    child_expect_success(child_start(run_expecting_llvm, true)); /* so that the GLSL is compiled */
    for (uint32_t mebibytes = 0; mebibytes < 24; mebibytes += 1 + mebibytes / 2)
        child_expect_success(child_start(run_with_room, mebibytes));
}

/* Two LLVMs that saw each other's symbols would abort on registering their options twice. */
UNIT_TEST(another_llvm_may_be_loaded_first)
{
    setenv("INLAY_CACHE", "off", true);
    setenv("INLAY_HELPER", "0", true);
    void *llvm = dlopen(SHARED_LLVM, RTLD_NOW | RTLD_GLOBAL);
    if (!llvm)
        skip();
    void *(*first_target)(void) = dlsym(llvm, "LLVMGetFirstTarget");
    run_once();
    assert_null(first_target());

    void (*register_target)(void) = dlsym(llvm, "LLVMInitializeX86TargetInfo");
    register_target();
    run_once();
    assert_non_null(first_target());
    assert_int_not_equal(count_mappings(CODEGEN_FILE_NAME), 0);
    unsetenv("INLAY_HELPER");
}

static int find_thread_locals(struct dl_phdr_info *object, size_t size, void *unused)
{
    return strstr(object->dlpi_name, "libvulkan_inlay.so") ? object->dlpi_tls_modid ? 1 : -1 : 0;
}

/* The dynamic linker would end the process if it could not allocate them. */
UNIT_TEST(the_driver_has_no_thread_local_variables)
{
    open_plain_gpu(INLAY_MANIFEST, NULL);
    assert_int_equal(dl_iterate_phdr(find_thread_locals, NULL), -1);
    gpu_close();
}

typedef struct {
    size_t threads, descriptors, heap_bytes, mappings;
} Usage;

static Usage usage_after(uint32_t rounds)
{
    for (uint32_t round = 0; round < rounds; round++) {
        open_plain_gpu(INLAY_MANIFEST, NULL);
        if (round % 100 == 0)
            run_workload();
        else
            submit();
        gpu_close();
    }
    Usage usage = {.descriptors = count_files("/proc/self/fd/*"), .mappings = count_mappings("")};
    /* A thread that has been joined stays listed for a moment. */
    for (uint32_t tries = 0; (usage.threads = count_files("/proc/self/task/*")) > 1 && tries < 100; tries++)
        usleep(10000);
    struct mallinfo2 heap = mallinfo2();
    usage.heap_bytes = heap.uordblks + heap.hblkhd;
    return usage;
}

SCRATCH_TEST(a_thousand_instances_and_devices_leave_nothing)
{
    /* The C library keeps some freed memory and stacks, but less than the smallest leak, of 32 bytes, would
     * add. */
    enum { ROUNDS = 1000, HEAP_SLACK = 28 * ROUNDS, MAPPING_SLACK = 8 };
    setenv("INLAY_CACHE", "cache", true);
    setenv("INLAY_THREADS", "3", true);
    Usage before = usage_after(201), after = usage_after(ROUNDS);
    assert_int_equal(after.threads, before.threads);
    assert_int_equal(after.descriptors, before.descriptors);
    assert_in_range(after.heap_bytes, 0, before.heap_bytes + HEAP_SLACK);
#ifndef __SANITIZE_ADDRESS__ /* it maps more as its quarantine fills */
    assert_in_range(after.mappings, 0, before.mappings + MAPPING_SLACK);
#endif
}
