#pragma once

#include "object.h"

bool features_are_supported(const VkDeviceCreateInfo *info);
