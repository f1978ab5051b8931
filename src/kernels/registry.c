/* The kernels that a device has met, and when each is specialised. */
#include "registry.h"

/* A look at the disk costs about what a general kernel loses over the first number of batches, and compiling
 * what it loses over the second; or over the third, if it is one for common states. Counts, unlike times, are
 * the same in the next run; so that finds on the disk all that it would compile. */
enum {
    BATCHES_BEFORE_LOADING = 1 << 10,
    BATCHES_FOR_ANY_STATE = 1 << 16,
    BATCHES_FOR_COMMON_STATES = 1 << 19
};

static uint32_t dim_of(KernelKey key)
{
    return kernel_takes_image(key.kind) ? key.flags & IMAGE_DIM_MASK : 0;
}

static bool serves(const GeneralKernel *general, KernelKey key)
{
    for (size_t i = 0; i < COUNT_OF(key.words); i++)
        key.words[i] = (key.words[i] & ~general->open.words[i]) ^ general->key.words[i];
    return kernel_key_is_zero(key);
}

static const GeneralKernel *find_general(const Kernels *kernels, KernelKey key, bool for_any_state)
{
    const GeneralKernel *general = kernels->built_in;
    while (!serves(general, key) || (for_any_state && !general->open.format))
        general++;
    return general;
}

Kernels *kernels_create(const Settings *settings, Compiler *compiler)
{
    Kernels *kernels = host_alloc(NULL, sizeof *kernels, alignof(Kernels), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!kernels)
        return NULL;
    kernels->images = image_functions;
    kernels->compiler = compiler;
    kernels->built_in = settings->isa == ISA_AVX512 ? general_kernels_avx512
                        : settings->isa == ISA_AVX2 ? general_kernels_avx2
                                                    : general_kernels_baseline;
    kernels->specialising = settings->optimise ? settings->specialise : SPECIALISE_NEVER;
    kernels->image_flags = settings->optimise ? 0 : IMAGE_NO_SHORTCUTS;
    kernels->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    kernels->twins_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    kernels->sparse_buffers_lock = (pthread_rwlock_t)PTHREAD_RWLOCK_INITIALIZER;
    for (uint32_t kind = 0; kind < KERNEL_KIND_COUNT; kind++)
        for (uint32_t dim = 0; dim < (kernel_takes_image(kind) ? KERNEL_DIMS : 1); dim++)
            kernels->general[kind][dim].settled =
                find_general(kernels, (KernelKey){.flags = dim, .kind = kind}, true)->function;
    return kernels;
}

void kernels_destroy(Kernels *kernels)
{
    if (!kernels)
        return;
    for (size_t bucket = 0; bucket < COUNT_OF(kernels->buckets); bucket++) {
        for (Kernel *kernel = kernels->buckets[bucket], *next; kernel; kernel = next) {
            next = kernel->next;
            program_release(kernel->program);
            pthread_mutex_destroy(&kernel->lock);
            host_free(NULL, kernel);
        }
    }
    pthread_mutex_destroy(&kernels->lock);
    pthread_mutex_destroy(&kernels->twins_lock);
    pthread_rwlock_destroy(&kernels->sparse_buffers_lock);
    host_free(NULL, kernels);
}

/* The lock is held. NULL when memory runs out. */
static Kernel *create_kernel(Kernels *kernels, KernelKey key)
{
    Kernel *kernel = host_alloc(NULL, sizeof *kernel, alignof(Kernel), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!kernel)
        return NULL;
    const GeneralKernel *general = find_general(kernels, key, false);
    *kernel = (Kernel){
        .key = key,
        .settled = kernels->specialising == SPECIALISE_NEVER ? general->function : NULL,
        .next = *bucket_of(kernels, key),
        .owner = kernels,
        .general = general->function,
        .batches_before_compiling = general->open.format ? BATCHES_FOR_ANY_STATE : BATCHES_FOR_COMMON_STATES,
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
    *bucket_of(kernels, key) = kernel;
    return kernel;
}

Kernel *kernel_add(Kernels *kernels, KernelKey key)
{
    Kernel *general = &kernels->general[key.kind][dim_of(key)];
    if (kernels->image_flags & IMAGE_NO_SHORTCUTS)
        return general;
    pthread_mutex_lock(&kernels->lock);
    Kernel *kernel = kernel_find(kernels, key);
    kernel = kernel ? kernel : create_kernel(kernels, key);
    pthread_mutex_unlock(&kernels->lock);
    return kernel ? kernel : general;
}

/* A compilation that fails is not tried again. */
static void specialise(Kernel *kernel, bool may_compile)
{
    pthread_mutex_lock(&kernel->lock);
    ShaderFunction *function = NULL;
    if (!kernel->settled && !kernel->program &&
        program_create_kernel(kernel->owner->compiler, kernel_key_reduced(kernel->key), !may_compile,
                              &kernel->program) == VK_SUCCESS)
        program_function(kernel->program, &function);
    if (function || (may_compile && !kernel->settled))
        kernel->settled = function ? (KernelFunction *)function : kernel->general;
    pthread_mutex_unlock(&kernel->lock);
}

/* The thread that takes the count past a mark does the work, while the others go on with the general kernel.
 * In the background it would have to wait for an idle worker, which a busy program never has. */
KernelFunction *kernel_count_use(Kernel *kernel, uint32_t batches)
{
    uint32_t before = atomic_fetch_add_explicit(&kernel->batches, batches, memory_order_relaxed);
    if (kernel->owner->specialising == SPECIALISE_ALWAYS ||
        kernel->batches_before_compiling - before - 1 < batches)
        specialise(kernel, true);
    else if (BATCHES_BEFORE_LOADING - before - 1 < batches)
        specialise(kernel, false);
    KernelFunction *function = kernel->settled;
    return function ? function : kernel->general;
}
