#pragma once

#include "object.h"

/* A number below MAX_QUEUES for each queue of each family, and MAX_QUEUES for one that does not exist. */
uint32_t queue_number(uint32_t family, uint32_t index);

/* Fails as vkCreateDevice does for a global priority that cannot be had. */
VkResult queue_choose_priority(const VkDeviceQueueCreateInfo *info, const Features *features, bool *is_low);
