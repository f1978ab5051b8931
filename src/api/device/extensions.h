#pragma once

#include "object.h"

/* Marks the named extensions of an instance, or of a device. False if one of them is not offered. */
bool extensions_enable(const char *const *names, uint32_t count, bool of_instance,
                       bool enabled[EXTENSION_COUNT]);
