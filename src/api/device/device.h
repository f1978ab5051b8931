#pragma once

#include "cache.h"
#include "exec.h"
#include "object.h"
#include "resources/pages.h"
#include "resources/shared_samplers.h"
#include "texture.h"

struct VkQueue_T {
    Object object;
    Queue *queue; /* NULL if the application did not ask for it */
    VkDevice device;
};

struct VkDevice_T {
    Object object;
    const VkAllocationCallbacks *allocator; /* its own or its instance's; may be NULL */
    SavedAllocator saved_allocator;
    bool extensions[EXTENSION_COUNT]; /* those of its instance too */
    Features features;                /* those that were enabled */
    VkInstance instance;
    const Settings *settings;
    Workers *workers;
    Compiler *compiler;
    Kernels *kernels;
    Monitor monitor; /* for every fence, semaphore, event and query */
    QueueGroup queue_group;
    struct VkQueue_T queues[MAX_QUEUES]; /* by queue_number */
    ShaderHooks hooks;                   /* see check_mode.h */
    struct Inspector *inspector;         /* see inspection.h */
    SharedSamplers shared_samplers;
    Pages pages;
    pthread_mutex_t sparse_lock;
    uint8_t *sparse_placeholder; /* see SparseSpace; NULL until a buffer needs it */

    pthread_mutex_t private_data_lock;
    uint64_t last_serial;
    VkPrivateDataSlot names; /* NULL if they are not kept; see debug_utils.h */
    void *name_texts;        /* a tree of tsearch */
};

/* The callbacks for an object that was given `allocator`. */
static inline const VkAllocationCallbacks *device_allocator(VkDevice device,
                                                            const VkAllocationCallbacks *allocator)
{
    return allocator ? allocator : device->allocator;
}

/* Tells every queue that two addresses may now be the same memory. Any thread. */
void device_expect_aliases(VkDevice device);
