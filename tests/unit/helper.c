/* Every way in which a service or its helper can fail, and that the application sees none of it. */
#include "../../src/cache/generator.h"
#include "compile.h"
#include "family.h"
#include "modules.h"
#include "scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/resource.h>

enum { HELPER_PROCESS = 2, FIRST_SERVER }; /* in the family, after this process and the keeper */

static Service service;
static ServiceUser user;
static Reply reply;
static pid_t server;

static VkResult call(const char *word)
{
    VkResult result = service_call(&user, word, strlen(word) + 1, &reply);
    server = result == VK_SUCCESS ? *(pid_t *)reply.parts[1].bytes : 0;
    reply_free(&reply);
    return result;
}

static void expect_failure(const char *word, VkResult result, const char *reason)
{
    assert_int_equal(call(word), result);
    if (!strstr(reply.reason, reason))
        fail_msg("%s: %s", word, reply.reason);
}

/* Orphans would come to this process. */
static void start(const char *program, const char *library)
{
    assert_int_equal(prctl(PR_SET_CHILD_SUBREAPER, 1), 0);
    assert_true(service_open(&user, &service, program, library));
}

static void stop(void)
{
    service_close(&user);
    assert_int_equal(find_family().count, 1);
}

UNIT_TEST(a_failure_costs_only_its_own_call)
{
    start(HELPER, SAMPLE_SERVICE);
    expect_failure("fail", VK_ERROR_UNKNOWN, "as asked");
    expect_failure("abort", VK_ERROR_UNKNOWN, "aborted");
    if (strcmp(SANITIZER, "none") == 0) /* or else its own stack overflows first */
        expect_failure("overflow", VK_ERROR_UNKNOWN, "crashed");
    expect_failure("die", VK_ERROR_OUT_OF_HOST_MEMORY, "killed");
    assert_int_equal(call("work"), VK_SUCCESS);
    pid_t first = server;
    assert_int_not_equal(first, getpid());
    assert_int_equal(call("work"), VK_SUCCESS);
    assert_int_equal(server, first);
    stop();
}

UNIT_TEST(processes_that_someone_kills_are_replaced)
{
    start(HELPER, SAMPLE_SERVICE);
    assert_int_equal(call("work"), VK_SUCCESS);
    pid_t first = server;
    kill(first, SIGKILL);
    assert_int_equal(call("work"), VK_SUCCESS);
    assert_int_not_equal(server, first);

    expect_failure("fail", VK_ERROR_UNKNOWN, "as asked");
    while (find_family().count > FIRST_SERVER)
        usleep(1000);
    kill(find_family().members[HELPER_PROCESS], SIGKILL);
    assert_int_equal(call("work"), VK_SUCCESS);
    assert_int_not_equal(server, getpid());
    stop();
}

UNIT_TEST(the_application_gets_no_signal_has_no_child_to_reap_and_shares_no_descriptor)
{
    sigset_t child_signal, pending;
    sigemptyset(&child_signal);
    sigaddset(&child_signal, SIGCHLD);
    pthread_sigmask(SIG_BLOCK, &child_signal, NULL);
    int ends[2];
    assert_int_equal(pipe2(ends, O_NONBLOCK), 0);
    size_t descriptors = count_files("/proc/self/fd/*");

    start(HELPER, SAMPLE_SERVICE);
    expect_failure("abort", VK_ERROR_UNKNOWN, "aborted");
    assert_int_equal(call("work"), VK_SUCCESS);
    assert_true(waitpid(-1, NULL, WNOHANG) < 0 && errno == ECHILD);
    close(ends[1]);
    assert_int_equal(read(ends[0], &(char){0}, 1), 0);
    stop();

    sigpending(&pending);
    assert_false(sigismember(&pending, SIGCHLD));
    assert_int_equal(count_files("/proc/self/fd/*"), descriptors - 1);
    close(ends[0]);
    pthread_sigmask(SIG_UNBLOCK, &child_signal, NULL);
}

UNIT_TEST(the_keeper_gives_up_system_calls)
{
    start(HELPER, SAMPLE_SERVICE);
    pid_t keeper = find_family().members[1];
    for (int tries = 0; !find_in_process_file(keeper, "status", "Seccomp:\t2"); tries++) {
        assert_true(tries < 60000);
        usleep(1000);
    }
    stop();
}

static void *hang(void *result)
{
    *(VkResult *)result = service_call(&user, "hang", sizeof "hang", &(Reply){0});
    return NULL;
}

static pthread_t start_hanging(VkResult *result)
{
    pthread_t thread;
    assert_true(thread_start(&thread, "caller", hang, result));
    while (find_family().count <= FIRST_SERVER)
        usleep(1000);
    return thread;
}

UNIT_TEST(a_call_that_hangs_holds_up_neither_others_nor_the_end)
{
    VkResult result;
    start(HELPER, SAMPLE_SERVICE);
    pthread_t thread = start_hanging(&result);
    assert_int_equal(call("work"), VK_SUCCESS);
    service_give_up(&user);
    pthread_join(thread, NULL);
    assert_int_equal(result, VK_INCOMPLETE);
    assert_int_equal(call("work"), VK_INCOMPLETE);
    stop();
}

static void die_during_a_call(uint32_t unused)
{
    start(HELPER, SAMPLE_SERVICE);
    start_hanging(&(VkResult){0});
    (void)raise(SIGKILL);
}

UNIT_TEST(nothing_outlives_an_application_that_is_killed)
{
    assert_int_equal(prctl(PR_SET_CHILD_SUBREAPER, 1), 0);
    child_start(die_during_a_call, 0);
    int reaped = 0;
    while (wait(NULL) > 0)
        reaped++;
    assert_int_equal(reaped, 2); /* it and its keeper */
    assert_int_equal(find_family().count, 1);
}

static void call_a_helper_of_ones_own(uint32_t unused)
{
    assert_int_equal(call("work"), VK_SUCCESS);
    assert_int_equal(server, find_family().members[FIRST_SERVER]);
    stop();
}

UNIT_TEST(a_forked_child_leaves_its_parents_helper_alone)
{
    if (strstr(SANITIZER, "thread")) /* it allows no thread after a fork */
        skip();
    start(HELPER, SAMPLE_SERVICE);
    assert_int_equal(call("work"), VK_SUCCESS);
    pid_t first = server;
    child_expect_success(child_start(call_a_helper_of_ones_own, 0));
    assert_int_equal(call("work"), VK_SUCCESS);
    assert_int_equal(server, first);
    stop();
}

static void print_into_log(uint32_t unused)
{
    assert_non_null(freopen("log", "w", stderr));
    start(HELPER, SAMPLE_SERVICE);
    assert_int_equal(call("print"), VK_SUCCESS);
    stop();
    (void)fflush(stderr);
}

SCRATCH_TEST(what_a_service_prints_comes_out_here)
{
    child_expect_success(child_start(print_into_log, 0));
    assert_string_equal(read_file("log"), "printed\n");
}

UNIT_TEST(without_a_helper_the_service_runs_here)
{
    const char *programs[] = {NULL, "/no/such/program", "/bin/true"};
    for (size_t index = 0; index < COUNT_OF(programs); index++) {
        start(programs[index], SAMPLE_SERVICE);
        expect_failure("fail", VK_ERROR_UNKNOWN, "as asked");
        assert_int_equal(call("work"), VK_SUCCESS);
        assert_int_equal(server, getpid());
        stop();
    }
}

static bool accepts_nothing(const uint8_t first_page[FIRST_PAGE_BYTES])
{
    assert_memory_equal(first_page, "\177ELF", 4);
    return false;
}

UNIT_TEST(a_library_that_cannot_be_used_is_named)
{
    start(HELPER, "/no/such/library.so");
    expect_failure("work", VK_ERROR_UNKNOWN, "/no/such/library.so");
    stop();
    service.accepts = accepts_nothing;
    start(HELPER, SAMPLE_SERVICE);
    expect_failure("work", VK_ERROR_UNKNOWN, "was replaced");
    stop();
    service.accepts = NULL;
}

UNIT_TEST(the_code_generator_may_run_out_of_memory_anywhere)
{
    if (strcmp(SANITIZER, "none") != 0) /* it ends the process when it cannot map */
        skip();
    size_t size;
    uint32_t *words = compile_shader(VK_SHADER_STAGE_COMPUTE_BIT, R"(
        layout(binding = 0) buffer Out { uint n; };
        void main() { for (uint i = 0; i < n; i++) if (i > gl_LocalInvocationIndex) n ^= i; })",
                                     VK_API_VERSION_1_3, &size);
    CodegenOrder *order = module_order(words, size / sizeof *words, ISA_AVX2, 0);
    assert_true(generator_open(&user, false));
    while (find_family().count <= HELPER_PROCESS)
        usleep(1000);
    pid_t helper = find_family().members[HELPER_PROCESS];
    assert_int_equal(generator_check(&user), VK_SUCCESS);
    rlim_t used = strtoull(find_in_process_file(helper, "status", "VmSize:"), NULL, 10) << 10;

    uint32_t shortages = 0;
    MachineCode code = {0};
    for (pid_t next = find_family().members[FIRST_SERVER]; !code.bytes; next = helper) {
        struct rlimit limit = {used + ((rlim_t)shortages << 16), RLIM_INFINITY};
        assert_int_equal(prlimit(next, RLIMIT_AS, &limit, NULL), 0);
        if (order_run(&user, order, &code, &reply) == VK_SUCCESS)
            break;
        assert_int_equal(reply.result, VK_ERROR_OUT_OF_HOST_MEMORY);
        assert_string_not_equal(reply.reason, HELPER_FILE_NAME " was killed");
        shortages++;
    }
    assert_in_range(shortages, 3, 1000);
    free(code.bytes);
    free(order);
    free(words);
    stop();
}
