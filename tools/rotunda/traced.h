/* The scene as a path tracer needs it. */
#pragma once

#include "scene.h"

#define TRACING_EXTENSIONS                                                         \
    VK_KHR_ACCELERATION_STRUCTURE_EXTENSION_NAME, VK_KHR_RAY_QUERY_EXTENSION_NAME, \
        VK_KHR_DEFERRED_HOST_OPERATIONS_EXTENSION_NAME

/* Builds the acceleration structures. The set holds the top one, and each instance's mesh and material. */
Set make_traced_set(const Scene *scene);
