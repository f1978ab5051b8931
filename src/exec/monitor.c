#include "exec.h"

#include <sched.h>
#include <time.h>
#include <xmmintrin.h>

enum { SPIN_NANOSECONDS = 30000 }; /* about the cost of sleeping and being woken */

void monitor_init(Monitor *monitor, bool spins)
{
    *monitor = (Monitor){.lock = PTHREAD_MUTEX_INITIALIZER, .spins = spins};
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&monitor->changed, &attributes);
    pthread_condattr_destroy(&attributes);
}

void monitor_destroy(Monitor *monitor)
{
    pthread_cond_destroy(&monitor->changed);
    pthread_mutex_destroy(&monitor->lock);
}

void monitor_notify(Monitor *monitor)
{
    /* A sleeper counts itself before it tests its condition, so either it sees the change or we see it. */
    if (!atomic_load(&monitor->sleepers))
        return;
    pthread_mutex_lock(&monitor->lock);
    pthread_mutex_unlock(&monitor->lock);
    pthread_cond_broadcast(&monitor->changed);
}

void monitor_begin_publishing(Monitor *monitor)
{
    pthread_mutex_lock(&monitor->lock);
    atomic_store(&monitor->publishing, true);
}

void monitor_end_publishing(Monitor *monitor)
{
    atomic_store(&monitor->publishing, false);
    pthread_mutex_unlock(&monitor->lock);
    pthread_cond_broadcast(&monitor->changed);
}

void monitor_await_publishing(Monitor *monitor)
{
    if (!atomic_load(&monitor->publishing))
        return;
    pthread_mutex_lock(&monitor->lock); /* the publisher holds it */
    pthread_mutex_unlock(&monitor->lock);
}

void monitor_lose(Monitor *monitor, VkResult cause)
{
    atomic_compare_exchange_strong(&monitor->loss, &(VkResult){VK_SUCCESS}, cause);
    monitor_notify(monitor);
}

VkResult monitor_status(Monitor *monitor)
{
    return LIKELY(atomic_load(&monitor->loss) == VK_SUCCESS)
               ? VK_SUCCESS
               : atomic_exchange(&monitor->loss, VK_ERROR_DEVICE_LOST);
}

static VkResult poll_condition(Monitor *monitor, Condition *condition, const void *context)
{
    VkResult status = monitor_status(monitor);
    return status != VK_SUCCESS || condition(context) ? status : VK_TIMEOUT;
}

static VkResult poll_without_lock(Monitor *monitor, Condition *condition, const void *context)
{
    VkResult result = poll_condition(monitor, condition, context);
    if (result == VK_SUCCESS)
        monitor_await_publishing(monitor);
    return result;
}

static VkResult sleep_until(Monitor *monitor, Condition *condition, const void *context, uint64_t deadline)
{
    struct timespec limit = {(time_t)(deadline / NANOSECONDS_PER_SECOND),
                             (long)(deadline % NANOSECONDS_PER_SECOND)};
    pthread_mutex_lock(&monitor->lock);
    atomic_fetch_add(&monitor->sleepers, 1);
    VkResult result;
    while ((result = poll_condition(monitor, condition, context)) == VK_TIMEOUT && clock_now() < deadline) {
        if (deadline == UINT64_MAX)
            pthread_cond_wait(&monitor->changed, &monitor->lock);
        else
            pthread_cond_timedwait(&monitor->changed, &monitor->lock, &limit);
    }
    atomic_fetch_sub(&monitor->sleepers, 1);
    pthread_mutex_unlock(&monitor->lock);
    return result;
}

VkResult monitor_wait(Monitor *monitor, Condition *condition, const void *context, uint64_t timeout)
{
    VkResult result = poll_without_lock(monitor, condition, context);
    /* Programs that poll in a loop would keep a processor from the threads that they wait for. */
    if (result == VK_TIMEOUT && !timeout)
        sched_yield();
    if (result != VK_TIMEOUT || !timeout)
        return result;

    uint64_t start = clock_now();
    while (monitor->spins && clock_now() - start < MIN(timeout, (uint64_t)SPIN_NANOSECONDS)) {
        _mm_pause();
        result = poll_without_lock(monitor, condition, context);
        if (result != VK_TIMEOUT)
            return result;
    }
    return sleep_until(monitor, condition, context, start + MIN(timeout, UINT64_MAX - start));
}

uint64_t deadline_after(uint64_t timeout)
{
    uint64_t now = clock_now();
    return now + MIN(timeout, UINT64_MAX - now);
}

uint64_t time_until(uint64_t deadline)
{
    uint64_t now = clock_now();
    return deadline == UINT64_MAX ? UINT64_MAX : deadline - MIN(now, deadline);
}

void timeline_set(Monitor *monitor, Timeline *timeline, uint64_t value)
{
    atomic_store(timeline, value);
    monitor_notify(monitor);
}

static bool has_value(const void *context)
{
    const TimelinePoint *point = context;
    return atomic_load(point->timeline) >= point->value;
}

VkResult timeline_wait(Monitor *monitor, const Timeline *timeline, uint64_t value, uint64_t timeout)
{
    return monitor_wait(monitor, has_value, &(TimelinePoint){(Timeline *)timeline, value}, timeout);
}
