#pragma once

#include "debug/inspection.h"

/* The name that the application gave an object, which lasts as long as the device, or NULL. Names are only
 * kept while there is a use for them. `object` may be NULL. Thread-safe. */
const char *debug_name(VkDevice device, const void *object);
void debug_names_free(VkDevice device);

/* In a trace and to the inspector, the next pass or dispatch takes the name of this object, if it has one. */
void debug_record_name(VkCommandBuffer commands, const void *object);

static inline void name_next_span(VkCommandBuffer commands, const void *object)
{
    if (trace_is_on() || is_inspected(commands->device))
        debug_record_name(commands, object);
}
