#include "guarded_sample.h"

#include "guard.h"

#include <sched.h>
#include <stdlib.h>

static atomic_int visits;
static _Thread_local SampleJob *current;
static _Thread_local int thread_local_value = 7;

static void end_job(void)
{
    current->holds_lock = true;
    while (current->end == SAMPLE_FAIL_WHILE_AWAITED && visits < 2)
        sched_yield();
    if (current->end == SAMPLE_ABORT)
        abort();
    if (current->end != SAMPLE_RETURN)
        guard_fail("as %s", "asked");
}

void guarded_main(void *job)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    current = job;
    current->entries++;
    current->visits = ++visits;
    current->thread_local_value = thread_local_value++;
    if (current->lock == SAMPLE_MUTEX) {
        pthread_mutex_lock(&mutex);
        end_job();
        pthread_mutex_unlock(&mutex);
    } else if (current->lock == SAMPLE_RWLOCK) {
        pthread_rwlock_wrlock(&rwlock);
        end_job();
        pthread_rwlock_unlock(&rwlock);
    } else {
        pthread_once(&once, end_job);
    }
}
