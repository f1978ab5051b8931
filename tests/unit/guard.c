/* The ways out of a guarded library. guard_memory.c has those of the real ones. */
#include "guard.h"
#include "guarded_sample.h"
#include "test.h"

#include <sched.h>

static GuardedLibrary library = GUARDED_LIBRARY();
static _Thread_local char reason[GUARD_REASON_BYTES];

static VkResult run(SampleJob *job)
{
    return guarded_call(&library, GUARDED_SAMPLE, job, reason);
}

static int visits_so_far(void)
{
    SampleJob job = {SAMPLE_RETURN};
    assert_int_equal(run(&job), VK_SUCCESS);
    assert_int_equal(job.thread_local_value, 7);
    return job.visits - 1;
}

UNIT_TEST(a_library_stays_until_a_call_fails)
{
    int before = visits_so_far();
    guarded_library_forget(&library);
    assert_int_equal(visits_so_far(), before + 1);

    assert_int_equal(run(&(SampleJob){SAMPLE_FAIL}), VK_ERROR_UNKNOWN);
    assert_string_equal(reason, "as asked");
    assert_int_equal(visits_so_far(), 0);

    assert_int_equal(run(&(SampleJob){SAMPLE_ABORT}), VK_ERROR_UNKNOWN);
    assert_string_equal(reason, "the library aborted");
    assert_int_equal(visits_so_far(), 0);
}

UNIT_TEST(a_missing_file_is_no_lack_of_memory)
{
    GuardedLibrary missing = GUARDED_LIBRARY();
    assert_int_equal(guarded_call(&missing, "./no-such-library.so", NULL, reason), VK_ERROR_UNKNOWN);
    assert_non_null(strstr(reason, "no-such-library.so"));
}

static void *run_on_thread(void *job)
{
    return run(job) == VK_ERROR_UNKNOWN ? job : NULL;
}

UNIT_TEST(a_job_that_waits_for_a_failed_one_is_run_again)
{
    for (SampleLock lock = 0; lock < SAMPLE_LOCK_COUNT; lock++) {
        run(&(SampleJob){SAMPLE_FAIL});
        SampleJob failing = {SAMPLE_FAIL_WHILE_AWAITED, lock}, waiting = {SAMPLE_RETURN, lock};
        pthread_t thread;
        assert_int_equal(pthread_create(&thread, NULL, run_on_thread, &failing), 0);
        while (!failing.holds_lock)
            sched_yield();
        assert_int_equal(run(&waiting), VK_SUCCESS);
        void *failed;
        pthread_join(thread, &failed);
        assert_non_null(failed);
        assert_int_equal(failing.entries, 1);
        assert_int_equal(waiting.entries, 2);
        assert_int_equal(waiting.visits, 1);
    }
}
