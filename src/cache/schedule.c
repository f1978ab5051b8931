/* Engines create several times the pipelines that they use, so a job is dormant until its program is bound.
 * Yet many programs use all that they create, and have idle processors meanwhile. So jobs are also run on a
 * guess, in the order of their creation, against a credit that right guesses pay back. Wrong ones then cost
 * little more than the first credit, however many pipelines there are. */
#include "schedule.h"

/* A job that was not guessed earns this fraction of its cost, so that guessing can recover. */
enum { EARNING_DIVISOR = 16 };

static int64_t full_credit(const Schedule *schedule)
{
    return (int64_t)CREDIT_PER_WORKER * workers_count(schedule->workers);
}

void schedule_init(Schedule *schedule, Workers *workers)
{
    *schedule =
        (Schedule){.workers = workers, .lock = PTHREAD_MUTEX_INITIALIZER, .last_link = &schedule->backlog};
    schedule->credit = full_credit(schedule);
}

static void leave_backlog(Schedule *schedule, Job *job)
{
    if (!job->link)
        return;
    *job->link = job->next;
    *(job->next ? &job->next->link : &schedule->last_link) = job->link;
    job->link = NULL;
}

static void guess(Schedule *schedule)
{
    for (Job *job; schedule->credit > 0 && (job = schedule->backlog);) {
        leave_backlog(schedule, job);
        schedule->credit -= job->cost;
        job->state = JOB_GUESSED;
        workers_post(schedule->workers, &job->task, TASK_SPARE);
    }
}

void schedule_add(Schedule *schedule, Job *job, uint32_t cost)
{
    job->state = JOB_DORMANT;
    job->cost = cost;
    if (cost == UNLIKELY_JOB)
        return;
    pthread_mutex_lock(&schedule->lock);
    job->link = schedule->last_link;
    *job->link = job;
    schedule->last_link = &job->next;
    guess(schedule);
    pthread_mutex_unlock(&schedule->lock);
}

void schedule_need(Schedule *schedule, Job *job)
{
    if (LIKELY(job->state == JOB_NEEDED))
        return;
    pthread_mutex_lock(&schedule->lock);
    if (job->state == JOB_GUESSED) {
        workers_hurry(schedule->workers, &job->task);
        schedule->credit += job->cost;
    } else if (job->state == JOB_DORMANT) {
        leave_backlog(schedule, job);
        workers_post(schedule->workers, &job->task, TASK_URGENT);
        schedule->credit += job->cost / EARNING_DIVISOR;
    }
    job->state = JOB_NEEDED;
    schedule->credit = MIN(schedule->credit, full_credit(schedule));
    guess(schedule);
    pthread_mutex_unlock(&schedule->lock);
}

bool schedule_withdraw(Schedule *schedule, Job *job)
{
    pthread_mutex_lock(&schedule->lock);
    leave_backlog(schedule, job);
    pthread_mutex_unlock(&schedule->lock);
    return workers_cancel(schedule->workers, &job->task);
}
