/* Decides when each program's code is generated. Thread-safe. */
#pragma once

#include "base.h"

typedef enum { JOB_NEEDED, JOB_DORMANT, JOB_GUESSED } JobState;

/* One that was never added, all zero but for its task's `run`, counts as needed and done. */
typedef struct Job Job;
struct Job {
    Task task;
    _Atomic(JobState) state;
    uint32_t cost;     /* in operations of the IR */
    Job *next, **link; /* in the backlog; `link` is NULL elsewhere */
};

typedef struct {
    Workers *workers;
    pthread_mutex_t lock;
    Job *backlog, **last_link; /* the dormant jobs that are worth a guess, oldest first */
    int64_t credit;            /* the cost that guesses may still run up */
} Schedule;

enum { CREDIT_PER_WORKER = 4096, UNLIKELY_JOB = 0 };

void schedule_init(Schedule *schedule, Workers *workers);

/* The job may run before it is needed, unless its cost is given as UNLIKELY_JOB. */
void schedule_add(Schedule *schedule, Job *job, uint32_t cost);

/* Afterwards its task has been posted, ahead of all guesses. Cheap when repeated. */
void schedule_need(Schedule *schedule, Job *job);

/* Afterwards it does not start. False while it is still running. */
bool schedule_withdraw(Schedule *schedule, Job *job);
