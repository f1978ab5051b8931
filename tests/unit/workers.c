/* The worker pool. A lost wake-up shows as a hang. */
#include "base.h"
#include "test.h"

#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>
#include <xmmintrin.h>

enum { MAX_ITEMS = 100, DEFAULT_MXCSR = 0x1f80, ROUND_UP_AND_FLUSH = 0xdfc0, MXCSR_FLAGS = 0x3f };

static void wait_until_at_least(atomic_uint *counter, uint32_t value)
{
    while (atomic_load(counter) < value)
        sched_yield();
}

typedef struct {
    uint32_t worker_count;
    uint32_t visits[MAX_ITEMS]; /* not atomic: the end of the run must publish them */
    atomic_bool busy[MAX_WORKERS];
    atomic_bool clashed;
} Tally;

static void tally_item(void *context, uint32_t item, uint32_t worker)
{
    Tally *tally = context;
    if (worker >= tally->worker_count || atomic_exchange(&tally->busy[worker], true)) {
        tally->clashed = true;
        return;
    }
    if (item % 32 == 31)
        sched_yield();
    tally->visits[item]++;
    tally->busy[worker] = false;
}

/* Returns NULL if a run went wrong. */
static void *make_runs(void *workers)
{
    uint64_t seed = 1;
    for (int round = 0; round < 100; round++) {
        Tally tally = {.worker_count = workers_count(workers)};
        uint32_t count = random_below(&seed, MAX_ITEMS + 1);
        workers_run(workers, tally_item, &tally, count);
        for (uint32_t item = 0; item < MAX_ITEMS; item++) {
            if (tally.clashed || tally.visits[item] != (item < count))
                return NULL;
        }
    }
    return workers;
}

UNIT_TEST(each_item_runs_once_on_a_worker_of_its_own)
{
    static const uint32_t counts[] = {1, 2, 7, MAX_WORKERS};
    for (size_t index = 0; index < COUNT_OF(counts); index++) {
        Workers *workers = workers_create(counts[index]);
        assert_int_equal(workers_count(workers), counts[index]);
        assert_non_null(make_runs(workers));
        workers_destroy(workers);
    }
}

UNIT_TEST(many_threads_may_run_at_once)
{
    Workers *workers = workers_create(4);
    pthread_t callers[12]; /* more than the pool has places for runs */
    for (size_t index = 0; index < COUNT_OF(callers); index++)
        assert_true(thread_start(&callers[index], "caller", make_runs, workers));
    for (size_t index = 0; index < COUNT_OF(callers); index++) {
        void *result;
        pthread_join(callers[index], &result);
        assert_non_null(result);
    }
    workers_destroy(workers);
}

enum { MEETING_SIZE = 5 };

typedef struct {
    atomic_uint arrived;
    pid_t threads[MEETING_SIZE];
    uint32_t float_modes[MEETING_SIZE];
    sigset_t blocked[MEETING_SIZE];
} Meeting;

/* Ends only if all items run at the same time. */
static void meet(void *context, uint32_t item, uint32_t worker)
{
    Meeting *meeting = context;
    meeting->arrived++;
    wait_until_at_least(&meeting->arrived, MEETING_SIZE);
    if (worker != 0)
        usleep(1000); /* lets the caller fall asleep too */
    meeting->threads[worker] = gettid();
    meeting->float_modes[worker] = _mm_getcsr() & ~MXCSR_FLAGS;
    pthread_sigmask(SIG_BLOCK, NULL, &meeting->blocked[worker]);
}

static bool is_asleep(pid_t thread)
{
    char path[64], status = 0;
    snprintf(path, sizeof path, "/proc/self/task/%d/stat", (int)thread);
    FILE *file = fopen(path, "r");
    assert_non_null(file);
    assert_int_equal(fscanf(file, "%*d (inlay-worker) %c", &status), 1);
    fclose(file);
    return status == 'S';
}

UNIT_TEST(idle_workers_sleep_and_all_wake_for_a_run)
{
    Workers *workers = workers_create(MEETING_SIZE);
    for (int round = 0; round < 5; round++) {
        Meeting meeting = {0};
        workers_run(workers, meet, &meeting, MEETING_SIZE);
        assert_int_equal(meeting.threads[0], gettid());
        for (int worker = 1; worker < MEETING_SIZE; worker++) {
            while (!is_asleep(meeting.threads[worker]))
                usleep(100);
        }
    }
    workers_destroy(workers);
}

UNIT_TEST(workers_inherit_neither_signals_nor_the_float_mode)
{
    _mm_setcsr(ROUND_UP_AND_FLUSH);
    Workers *workers = workers_create(MEETING_SIZE);
    Meeting meeting = {0};
    workers_run(workers, meet, &meeting, MEETING_SIZE);
    workers_destroy(workers);
    _mm_setcsr(DEFAULT_MXCSR);

    for (int worker = 0; worker < MEETING_SIZE; worker++) {
        assert_int_equal(meeting.float_modes[worker], worker == 0 ? ROUND_UP_AND_FLUSH : DEFAULT_MXCSR);
        assert_int_equal(sigismember(&meeting.blocked[worker], SIGUSR1), worker != 0);
        assert_false(sigismember(&meeting.blocked[worker], SIGSEGV));
    }
}

typedef struct TestTask TestTask;
struct TestTask {
    Task task;
    atomic_uint runs;
    TestTask *waits_for; /* to have started */
    pid_t thread;
    uint32_t float_mode;
};

static void run_test_task(Task *task)
{
    TestTask *test = (TestTask *)task;
    test->runs++;
    if (test->waits_for)
        wait_until_at_least(&test->waits_for->runs, 1);
    test->thread = gettid();
    test->float_mode = _mm_getcsr() & ~MXCSR_FLAGS;
}

UNIT_TEST(tasks_run_unasked_even_in_a_pool_of_one)
{
    Workers *workers = workers_create(1);
    TestTask test = {.task.run = run_test_task};
    workers_finish(workers, &test.task);
    assert_int_equal(test.runs, 0);

    workers_post(workers, &test.task, TASK_URGENT);
    wait_until_at_least(&test.runs, 1);
    workers_finish(workers, &test.task);
    assert_int_not_equal(test.thread, gettid());
    workers_destroy(workers);
}

UNIT_TEST(a_thread_that_finishes_a_task_runs_queued_ones)
{
    for (int finish_first = 0; finish_first < 2; finish_first++) {
        Workers *workers = workers_create(2);
        TestTask tests[2] = {{.task.run = run_test_task, .waits_for = &tests[1]},
                             {.task.run = run_test_task}};
        workers_post(workers, &tests[0].task, TASK_URGENT);
        wait_until_at_least(&tests[0].runs, 1);
        workers_post(workers, &tests[1].task, TASK_URGENT);

        _mm_setcsr(ROUND_UP_AND_FLUSH);
        workers_finish(workers, &tests[finish_first].task);
        assert_int_equal(_mm_getcsr() & ~MXCSR_FLAGS, ROUND_UP_AND_FLUSH);
        _mm_setcsr(DEFAULT_MXCSR);
        workers_finish(workers, &tests[!finish_first].task);

        assert_int_equal(tests[1].thread, gettid());
        assert_int_equal(tests[1].float_mode, DEFAULT_MXCSR);
        workers_destroy(workers);
    }
}

UNIT_TEST(each_task_runs_once_in_whatever_order_they_are_finished)
{
    Workers *workers = workers_create(3);
    uint64_t seed = 1;
    for (int round = 0; round < 100; round++) {
        TestTask tests[20] = {0};
        for (uint32_t index = 0; index < COUNT_OF(tests); index++) {
            tests[index].task.run = run_test_task;
            workers_post(workers, &tests[index].task, TASK_URGENT);
            if (random_below(&seed, 3) == 0)
                workers_finish(workers, &tests[random_below(&seed, index + 1)].task);
        }
        for (size_t index = COUNT_OF(tests); index-- > 0;) {
            workers_finish(workers, &tests[index].task);
            assert_int_equal(tests[index].runs, 1);
            assert_int_not_equal(tests[index].thread, 0);
        }
    }
    workers_destroy(workers);
}
