/* Which jobs run, and in what order. One worker does them all, and a gate holds it while they are arranged.
 */
#include "../../src/cache/schedule.h"
#include "test.h"

#include <semaphore.h>

enum { JOBS = 10, THIRD_OF_CREDIT = CREDIT_PER_WORKER / 3 + 1 };

static Workers *workers;
static Schedule schedule;
static Job jobs[JOBS];
static char order[JOBS + 1];
static sem_t arrived, may_go_on;

static void note_job(Task *task)
{
    order[strlen(order)] = (char)('0' + ((Job *)task - jobs));
}

static void wait_at_gate(Task *task)
{
    sem_post(&arrived);
    sem_wait(&may_go_on);
}

static Task gate = {.run = wait_at_gate};

static void close_gate(void)
{
    workers_post(workers, &gate, TASK_SPARE);
    sem_wait(&arrived);
}

static void announce_arrival(Task *task)
{
    sem_post(&arrived);
}

static void expect_order(const char *expected)
{
    Task last = {.run = announce_arrival};
    workers_post(workers, &last, TASK_SPARE);
    sem_post(&may_go_on);
    sem_wait(&arrived);
    workers_finish(workers, &last);
    assert_string_equal(order, expected);
    memset(order, 0, sizeof order);
    close_gate();
}

static int add_jobs(void **state)
{
    sem_init(&arrived, 0, 0);
    sem_init(&may_go_on, 0, 0);
    workers = workers_create(1);
    schedule_init(&schedule, workers);
    close_gate();
    for (int i = 0; i < JOBS; i++) {
        jobs[i] = (Job){.task.run = note_job};
        schedule_add(&schedule, &jobs[i], i == 3 ? UNLIKELY_JOB : THIRD_OF_CREDIT);
    }
    return 0;
}

static int stop(void **state)
{
    sem_post(&may_go_on);
    workers_destroy(workers);
    return 0;
}

#define SCHEDULE_TEST(name) TEST_WITH_FIXTURE(name, add_jobs, stop)

SCHEDULE_TEST(guesses_stop_with_the_credit_and_go_on_when_they_prove_right)
{
    expect_order("012");
    expect_order("");
    schedule_need(&schedule, &jobs[1]);
    schedule_need(&schedule, &jobs[1]);
    expect_order("4");
}

SCHEDULE_TEST(needed_jobs_come_first)
{
    schedule_need(&schedule, &jobs[2]);
    schedule_need(&schedule, &jobs[9]);
    schedule_need(&schedule, &jobs[3]);
    expect_order("2930145");
}

SCHEDULE_TEST(withdrawn_jobs_never_run)
{
    assert_true(schedule_withdraw(&schedule, &jobs[1]));
    assert_true(schedule_withdraw(&schedule, &jobs[4]));
    assert_false(workers_cancel(workers, &gate));
    schedule_need(&schedule, &jobs[0]);
    expect_order("025");
}
