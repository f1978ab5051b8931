/* INLAY_TIMEOUT. A thread raises a flag when a submission has used up its time, and shaders that see it
 * return. The flag is the device's, so it stops the shaders of every queue. */
#include "exec.h"

#include <stdio.h>
#include <stdlib.h>

typedef struct {
    uint64_t left;             /* of its submission's time */
    _Atomic uint64_t deadline; /* UINT64_MAX while no commands run */
} QueueClock;

struct Watchdog {
    ShaderHooks *hooks;
    uint64_t limit; /* in nanoseconds, for a submission */
    pthread_t thread;
    Monitor monitor;
    QueueClock clocks[MAX_QUEUES];
    pthread_mutex_t suspects_lock;
    bool stopped_several; /* queues */
    char suspects[512];
    atomic_bool has_reported;
};

typedef struct {
    const Watchdog *watchdog;
    uint64_t deadline;
} Vigil;

static uint64_t first_deadline(const Watchdog *watchdog)
{
    uint64_t first = UINT64_MAX;
    for (uint32_t queue = 0; queue < MAX_QUEUES; queue++) {
        uint64_t deadline = atomic_load(&watchdog->clocks[queue].deadline);
        first = MIN(first, deadline);
    }
    return first;
}

static uint32_t count_running(const Watchdog *watchdog)
{
    uint32_t count = 0;
    for (uint32_t queue = 0; queue < MAX_QUEUES; queue++)
        count += atomic_load(&watchdog->clocks[queue].deadline) != UINT64_MAX;
    return count;
}

static bool deadline_came_closer(const void *context)
{
    const Vigil *vigil = context;
    return first_deadline(vigil->watchdog) < vigil->deadline;
}

static void *watchdog_main(void *argument)
{
    Watchdog *watchdog = argument;
    for (;;) {
        Vigil vigil = {watchdog, first_deadline(watchdog)};
        VkResult result =
            monitor_wait(&watchdog->monitor, deadline_came_closer, &vigil, time_until(vigil.deadline));
        if (result == VK_ERROR_DEVICE_LOST)
            return NULL;
        if (result == VK_TIMEOUT && first_deadline(watchdog) == vigil.deadline) {
            pthread_mutex_lock(&watchdog->suspects_lock);
            watchdog->stopped_several = count_running(watchdog) > 1;
            pthread_mutex_unlock(&watchdog->suspects_lock);
            atomic_store(&watchdog->hooks->expired, true);
            return NULL;
        }
    }
}

/* A shader does not know its queue. So with several at work, the first to stop need not be the one at fault.
 */
static void note_suspect(const ShaderHooks *hooks, const char *shader_name)
{
    Watchdog *watchdog = hooks->watchdog;
    atomic_store(&watchdog->hooks->stopped, true);
    pthread_mutex_lock(&watchdog->suspects_lock);
    size_t used = strlen(watchdog->suspects);
    if (!used || (watchdog->stopped_several && !strstr(watchdog->suspects, shader_name)))
        (void)snprintf(watchdog->suspects + used, sizeof watchdog->suspects - used, "%s the %s",
                       used ? " or" : "in", shader_name);
    pthread_mutex_unlock(&watchdog->suspects_lock);
}

Watchdog *watchdog_create(uint64_t limit, ShaderHooks *hooks)
{
    Watchdog *watchdog = malloc(sizeof *watchdog);
    if (!watchdog)
        return NULL;
    *watchdog = (Watchdog){.hooks = hooks, .limit = limit, .suspects_lock = PTHREAD_MUTEX_INITIALIZER};
    for (uint32_t queue = 0; queue < MAX_QUEUES; queue++)
        atomic_init(&watchdog->clocks[queue].deadline, UINT64_MAX);
    monitor_init(&watchdog->monitor, false);
    if (!thread_start(&watchdog->thread, "inlay-watchdog", watchdog_main, watchdog)) {
        monitor_destroy(&watchdog->monitor);
        free(watchdog);
        return NULL;
    }
    hooks->stop = note_suspect;
    hooks->watchdog = watchdog;
    return watchdog;
}

void watchdog_destroy(Watchdog *watchdog)
{
    if (!watchdog)
        return;
    monitor_lose(&watchdog->monitor, VK_ERROR_DEVICE_LOST);
    pthread_join(watchdog->thread, NULL);
    monitor_destroy(&watchdog->monitor);
    free(watchdog);
}

static QueueClock *clock_of(const Executor *executor)
{
    return &executor->watchdog->clocks[executor->queue_number];
}

void watchdog_begin_submission(const Executor *executor)
{
    if (executor->watchdog)
        clock_of(executor)->left = executor->watchdog->limit;
}

uint64_t watchdog_time_left(const Executor *executor)
{
    return executor->watchdog ? time_until(atomic_load(&clock_of(executor)->deadline)) : UINT64_MAX;
}

static void report(Watchdog *watchdog, bool was_waiting)
{
    pthread_mutex_lock(&watchdog->suspects_lock);
    const char *in_shaders = watchdog->suspects[0] ? watchdog->suspects : "outside any shader";
    log_line("device lost: a submission ran longer than INLAY_TIMEOUT=%g, %s",
             (double)watchdog->limit / NANOSECONDS_PER_SECOND,
             was_waiting ? "waiting for an event" : in_shaders);
    pthread_mutex_unlock(&watchdog->suspects_lock);
}

void watchdog_run(Executor *executor, const Command *first)
{
    Watchdog *watchdog = executor->watchdog;
    QueueClock *clock = clock_of(executor);
    atomic_store(&clock->deadline, deadline_after(clock->left));
    monitor_notify(&watchdog->monitor);
    commands_run(executor, first);
    clock->left = time_until(atomic_exchange(&clock->deadline, UINT64_MAX));
    if (executor->result == VK_ERROR_OUT_OF_HOST_MEMORY)
        return;
    if (!clock->left && !atomic_exchange(&watchdog->has_reported, true))
        report(watchdog, executor->result == VK_TIMEOUT);
    /* Work that another queue's timeout has cut short must not be signalled as done. */
    if (!clock->left || atomic_load(&watchdog->hooks->stopped))
        executor->result = VK_ERROR_DEVICE_LOST;
}
