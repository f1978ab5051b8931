/* What the module's files share. */
#pragma once

#include "kernels.h"

#include <stdatomic.h>

/* Stands for any of the types in shader_kernels.h. */
typedef void KernelFunction(void);

/* Made when the driver is built, by generate.c. The last of each kind and dimension serves any state. */
typedef struct {
    KernelFunction *function;
    KernelKey key, open; /* as in KernelSource */
} GeneralKernel;

extern const GeneralKernel general_kernels_baseline[], general_kernels_avx2[], general_kernels_avx512[];

struct Kernel {
    alignas(CACHE_LINE) KernelKey key;
    _Atomic(KernelFunction *) settled; /* NULL for as long as it may yet be specialised */
    Kernel *next;                      /* in its bucket */
    Kernels *owner;
    KernelFunction *general;
    uint32_t batches_before_compiling;

    alignas(CACHE_LINE) atomic_uint batches; /* that the general kernel has done for it */
    pthread_mutex_t lock;                    /* held while it is specialised */
    Program *program;
};

typedef enum {
    TWIN_CURRENT,
    TWIN_STALE,
    TWIN_REFUSED, /* there was no memory for it */
    TWIN_DECODING,
    TWIN_OUTDATED_WHILE_DECODING,
} TwinState;

struct Twin {
    Texture texture;
    _Atomic TwinState state; /* changed under the lock of all twins */
    uintptr_t start, end;    /* of the original's memory */
    size_t bytes;            /* that it counts as; 0 until it has memory and is in the list */
    Twin *next;
    uint32_t batches_to_wait;
    alignas(CACHE_LINE) atomic_uint batches; /* that have read the original since it last changed */
};

enum { BUCKET_BITS = 9 };

struct Kernels {
    ImageFunctions images; /* first, so that they can find the rest */
    Compiler *compiler;
    const GeneralKernel *built_in;
    Specialising specialising;
    uint32_t image_flags; /* that join those of every call */
    /* They serve any state, with INLAY_OPTIMISE=0 or when memory runs out. */
    Kernel general[KERNEL_KIND_COUNT][KERNEL_DIMS];
    pthread_mutex_t lock; /* held to add to a bucket. Nothing is ever removed, so readers need none. */
    _Atomic(Kernel *) buckets[1 << BUCKET_BITS];

    pthread_mutex_t twins_lock;
    Twin *twins;
    atomic_size_t twin_bytes;

    pthread_rwlock_t sparse_buffers_lock;
    Residency *sparse_buffers;
};

extern const ImageFunctions image_functions;

Kernel *kernel_add(Kernels *kernels, KernelKey key);
KernelFunction *kernel_count_use(Kernel *kernel, uint32_t batches);

ALWAYS_INLINE _Atomic(Kernel *) *bucket_of(Kernels *kernels, KernelKey key)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < COUNT_OF(key.words); i++)
        hash += key.words[i] * (UINT64_C(0x9e3779b97f4a7c15) + i * UINT64_C(0x2545f4914f6cdd1e));
    return &kernels->buckets[hash >> (64 - BUCKET_BITS)];
}

/* NULL if the state has none yet. */
ALWAYS_INLINE Kernel *kernel_find(Kernels *kernels, KernelKey key)
{
    Kernel *kernel = atomic_load_explicit(bucket_of(kernels, key), memory_order_acquire);
    while (kernel && UNLIKELY((kernel->key.words[0] ^ key.words[0]) | (kernel->key.words[1] ^ key.words[1]) |
                              (kernel->key.words[2] ^ key.words[2])))
        kernel = kernel->next;
    return kernel;
}

ALWAYS_INLINE Kernel *kernel_for(Kernels *kernels, KernelKey key)
{
    Kernel *kernel = kernel_find(kernels, key);
    return LIKELY(kernel) ? kernel : kernel_add(kernels, key);
}

/* The code that should do the next `batches`. */
ALWAYS_INLINE KernelFunction *kernel_function(Kernel *kernel, uint32_t batches)
{
    KernelFunction *function = atomic_load_explicit(&kernel->settled, memory_order_acquire);
    return LIKELY(function) ? function : kernel_count_use(kernel, batches);
}

const Texture *twin_count_use(Kernels *kernels, const Texture *original, uint32_t batches);

/* What the next `batches` should read. */
ALWAYS_INLINE const Texture *texture_or_twin(Kernels *kernels, const Texture *texture, uint32_t batches)
{
    if (LIKELY(!texture->twin))
        return texture;
    return texture->twin->state == TWIN_CURRENT ? &texture->twin->texture
                                                : twin_count_use(kernels, texture, batches);
}
