/* Spreads the workgroups of a dispatch over the workers. */
#pragma once

#include "cache.h"

typedef struct {
    Program *program;
    const Bindings *bindings;
    const RayFunctions *rays;
    uint32_t base[3], count[3]; /* in workgroups */
} Dispatch;

/* One for each queue; it keeps the workers' shared and private memory. NULL when memory runs out. */
typedef struct Dispatcher Dispatcher;
Dispatcher *dispatcher_create(Workers *workers, const ImageFunctions *images);
void dispatcher_destroy(Dispatcher *dispatcher);

/* From now on, two addresses may be the same memory. Any thread. */
void dispatcher_expect_aliases(Dispatcher *dispatcher);

/* Returns when every workgroup has run. */
VkResult dispatcher_run(Dispatcher *dispatcher, const Dispatch *dispatch);
