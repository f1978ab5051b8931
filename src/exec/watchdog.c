/* INLAY_TIMEOUT. A thread raises a flag when a submission has used up its time, and shaders that see it
 * return. Only then does the queue lose the device, since the application may free everything once it learns
 * that. */
#include "exec.h"

#include <stdio.h>
#include <stdlib.h>

struct Watchdog {
    ShaderHooks *hooks;
    uint64_t limit, left; /* in nanoseconds, for a submission */
    pthread_t thread;
    Monitor monitor;
    _Atomic uint64_t deadline; /* UINT64_MAX while no commands run */
    char culprit[256];
};

typedef struct {
    const Watchdog *watchdog;
    uint64_t deadline;
} Vigil;

static bool deadline_came_closer(const void *context)
{
    const Vigil *vigil = context;
    return atomic_load(&vigil->watchdog->deadline) < vigil->deadline;
}

static uint64_t time_until(uint64_t deadline)
{
    uint64_t now = clock_now();
    return deadline == UINT64_MAX ? UINT64_MAX : deadline - MIN(now, deadline);
}

static void *watchdog_main(void *argument)
{
    Watchdog *watchdog = argument;
    for (;;) {
        Vigil vigil = {watchdog, atomic_load(&watchdog->deadline)};
        VkResult result =
            monitor_wait(&watchdog->monitor, deadline_came_closer, &vigil, time_until(vigil.deadline));
        if (result == VK_ERROR_DEVICE_LOST)
            return NULL;
        if (result == VK_TIMEOUT && atomic_load(&watchdog->deadline) == vigil.deadline) {
            atomic_store(&watchdog->hooks->expired, true);
            return NULL;
        }
    }
}

static void note_culprit(const ShaderHooks *hooks, const char *shader_name)
{
    Watchdog *watchdog = hooks->watchdog;
    if (!atomic_load(&hooks->stopped) && !atomic_exchange(&watchdog->hooks->stopped, true))
        (void)snprintf(watchdog->culprit, sizeof watchdog->culprit, "%s", shader_name);
}

Watchdog *watchdog_create(uint64_t limit, ShaderHooks *hooks)
{
    Watchdog *watchdog = malloc(sizeof *watchdog);
    if (!watchdog)
        return NULL;
    *watchdog = (Watchdog){hooks, limit, limit, .deadline = UINT64_MAX};
    monitor_init(&watchdog->monitor, false);
    if (!thread_start(&watchdog->thread, "inlay-watchdog", watchdog_main, watchdog)) {
        monitor_destroy(&watchdog->monitor);
        free(watchdog);
        return NULL;
    }
    hooks->stop = note_culprit;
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

void watchdog_begin_submission(Watchdog *watchdog)
{
    if (watchdog)
        watchdog->left = watchdog->limit;
}

uint64_t watchdog_time_left(const Watchdog *watchdog)
{
    return watchdog ? time_until(atomic_load(&watchdog->deadline)) : UINT64_MAX;
}

void watchdog_run(Executor *executor, const Command *first)
{
    Watchdog *watchdog = executor->watchdog;
    atomic_store(&watchdog->deadline, clock_now() + watchdog->left);
    monitor_notify(&watchdog->monitor);
    commands_run(executor, first);
    watchdog->left = time_until(atomic_exchange(&watchdog->deadline, UINT64_MAX));
    if (watchdog->left || (executor->result != VK_SUCCESS && executor->result != VK_TIMEOUT))
        return;
    log_line("device lost: a submission ran longer than INLAY_TIMEOUT=%g, %s%s",
             (double)watchdog->limit / NANOSECONDS_PER_SECOND,
             watchdog->culprit[0]             ? "in the "
             : executor->result == VK_TIMEOUT ? "waiting for an event"
                                              : "outside any shader",
             watchdog->culprit);
    executor->result = VK_ERROR_DEVICE_LOST;
}
