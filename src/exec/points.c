/* Signals and waits for any mix of a device's own payloads and external ones. */
#include "external.h"

#include <stdlib.h>

bool point_is_reached(TimelinePoint point)
{
    return atomic_load(point.timeline) >= point.value ||
           (UNLIKELY(point.external) && external_poll(point.external));
}

void point_store(TimelinePoint point)
{
    if (point.increments)
        atomic_fetch_add(point.timeline, 1);
    else
        atomic_store(point.timeline, point.value);
    if (UNLIKELY(point.external))
        external_announce(point.external);
}

void point_signal(Monitor *monitor, TimelinePoint point)
{
    point_store(point);
    monitor_notify(monitor);
}

static bool is_over(const void *context)
{
    const PointWait *wait = context;
    uint32_t reached = 0;
    for (uint32_t index = 0; index < wait->count; index++)
        reached += point_is_reached(wait->point(wait->context, index));
    return reached == wait->count || (reached && wait->for_any) ||
           (wait->is_interrupted && wait->is_interrupted(wait->context));
}

static bool has_externals(const PointWait *wait)
{
    for (uint32_t index = 0; index < wait->count; index++)
        if (wait->point(wait->context, index).external)
            return true;
    return false;
}

static VkResult wait_with_lookouts(Monitor *monitor, const PointWait *wait, uint64_t timeout)
{
    Lookout *lookouts = malloc(wait->count * sizeof *lookouts);
    if (!lookouts)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    uint32_t started = 0;
    bool is_watched = true;
    for (uint32_t index = 0; index < wait->count && is_watched; index++) {
        External *external = wait->point(wait->context, index).external;
        if (!external)
            continue;
        is_watched = lookout_start(&lookouts[started], external, monitor);
        started += is_watched;
    }
    VkResult result =
        is_watched ? monitor_wait(monitor, is_over, wait, timeout) : VK_ERROR_OUT_OF_HOST_MEMORY;
    while (started)
        lookout_stop(&lookouts[--started]);
    free(lookouts);
    return result;
}

static TimelinePoint only_point(const void *point, uint32_t index)
{
    return *(const TimelinePoint *)point;
}

static VkResult wait_for_any(Monitor *monitor, const PointWait *wait, uint64_t timeout)
{
    VkResult result = monitor_wait(monitor, is_over, wait, 0);
    return result == VK_TIMEOUT && timeout ? wait_with_lookouts(monitor, wait, timeout) : result;
}

VkResult point_wait(Monitor *monitor, TimelinePoint point, uint64_t timeout)
{
    PointWait wait = {.count = 1, .point = only_point, .context = &point};
    return point.external ? wait_for_any(monitor, &wait, timeout)
                          : monitor_wait(monitor, is_over, &wait, timeout);
}

VkResult points_wait(Monitor *monitor, const PointWait *wait, uint64_t timeout)
{
    if (LIKELY(!has_externals(wait)))
        return monitor_wait(monitor, is_over, wait, timeout);
    if (wait->for_any)
        return wait_for_any(monitor, wait, timeout);

    /* One after another, so that one lookout is enough. */
    uint64_t deadline = deadline_after(timeout);
    VkResult result = VK_SUCCESS;
    for (uint32_t index = 0; index < wait->count && result == VK_SUCCESS; index++)
        result = point_wait(monitor, wait->point(wait->context, index), time_until(deadline));
    return result;
}
