#pragma once

#include "object.h"

/* Gives a message of the driver's own to the callbacks of VK_EXT_debug_report. Any thread. */
void debug_report_error(VkInstance instance, const char *text);
