#pragma once

#include "object.h"

/* Marks the features that `info` asks for. False if one of them is not offered. */
bool features_enable(const VkDeviceCreateInfo *info, Features *enabled);
