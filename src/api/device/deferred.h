#pragma once

#include "object.h"

/* What to return from a command that may be deferred, and has been carried out at once with this result. */
VkResult deferred_complete(VkDeferredOperationKHR operation, VkResult result);
