#pragma once

#include "resources/memory.h"

/* If the chain of a VkMemoryAllocateInfo imports or exports, gives `memory`, whose size is set, its bytes. */
VkResult external_memory_back(VkDeviceMemory memory, const void *chain);

/* Has no features for a type of handle that the driver does not know. */
VkExternalMemoryProperties external_memory_properties(VkExternalMemoryHandleTypeFlagBits type);
