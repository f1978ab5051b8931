/* Ties the timestamps of queries to the host's clocks. */
#include "exec.h"
#include "object.h"

#include <time.h>

VkResult inlay_GetPhysicalDeviceCalibrateableTimeDomainsKHR(VkPhysicalDevice physical_device, uint32_t *count,
                                                            VkTimeDomainEXT *domains)
{
    static const VkTimeDomainEXT all[] = {VK_TIME_DOMAIN_DEVICE_EXT, VK_TIME_DOMAIN_CLOCK_MONOTONIC_EXT,
                                          VK_TIME_DOMAIN_CLOCK_MONOTONIC_RAW_EXT};
    VkResult result = enumerate(COUNT_OF(all), count, domains);
    if (domains)
        memcpy(domains, all, *count * sizeof *all);
    return result;
}

static uint64_t raw_clock_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC_RAW, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

/* The device's clock is the monotonic one. */
VkResult inlay_GetCalibratedTimestampsKHR(VkDevice device, uint32_t count,
                                          const VkCalibratedTimestampInfoEXT *infos, uint64_t *timestamps,
                                          uint64_t *max_deviation)
{
    uint64_t start = clock_now();
    for (uint32_t index = 0; index < count; index++)
        timestamps[index] =
            infos[index].timeDomain == VK_TIME_DOMAIN_CLOCK_MONOTONIC_RAW_EXT ? raw_clock_now() : start;
    *max_deviation = clock_now() - start + 1;
    return VK_SUCCESS;
}
