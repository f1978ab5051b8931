/* Ties the timestamps of queries to the host's clocks. */
#include "exec.h"
#include "object.h"

#include <time.h>

VkResult inlay_GetPhysicalDeviceCalibrateableTimeDomainsKHR(VkPhysicalDevice physical_device, uint32_t *count,
                                                            VkTimeDomainKHR *domains)
{
    static const VkTimeDomainKHR all[] = {VK_TIME_DOMAIN_DEVICE_KHR, VK_TIME_DOMAIN_CLOCK_MONOTONIC_KHR,
                                          VK_TIME_DOMAIN_CLOCK_MONOTONIC_RAW_KHR};
    VkResult result = enumerate(COUNT_OF(all), count, domains);
    if (domains)
        memcpy(domains, all, *count * sizeof *all);
    return result;
}

static uint64_t raw_clock_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC_RAW, &now);
    return (uint64_t)now.tv_sec * NANOSECONDS_PER_SECOND + (uint64_t)now.tv_nsec;
}

/* The device's clock is the monotonic one. */
VkResult inlay_GetCalibratedTimestampsKHR(VkDevice device, uint32_t count,
                                          const VkCalibratedTimestampInfoKHR *infos, uint64_t *timestamps,
                                          uint64_t *max_deviation)
{
    uint64_t start = clock_now();
    for (uint32_t index = 0; index < count; index++)
        timestamps[index] =
            infos[index].timeDomain == VK_TIME_DOMAIN_CLOCK_MONOTONIC_RAW_KHR ? raw_clock_now() : start;
    *max_deviation = clock_now() - start + 1;
    return VK_SUCCESS;
}
