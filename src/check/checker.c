/* A checker's life, and the way in from generated code. */
#include "checker.h"

#include <search.h>
#include <stdlib.h>
#include <sys/mman.h>

static SiteFunction *const SITES[SITE_KIND_COUNT] = {
    [SITE_BUFFER] = visit_buffer,
    [SITE_INLINE] = visit_inline,
    [SITE_RANGE] = visit_range,
    [SITE_SHARED] = visit_shared,
    [SITE_ADDRESS] = visit_address,
    [SITE_INDEX] = visit_index,
    [SITE_IMAGE] = visit_image,
    [SITE_TEXEL] = visit_texel,
    [SITE_SAMPLE] = visit_sample,
    [SITE_WORKGROUP] = visit_workgroup,
    [SITE_BARRIER_ENTRY] = visit_barrier_entry,
    [SITE_BARRIER_EXIT] = visit_barrier_exit,
    [SITE_SUBGROUP_BARRIER] = visit_subgroup_barrier,
    [SITE_FENCE] = visit_fence,
    [SITE_USE] = visit_use,
    [SITE_ARGUMENT] = visit_argument,
    [SITE_PRINT] = visit_print,
};

/* A key, unlike a thread-local variable, fails gracefully. */
Watcher *watcher_of(Checker *checker)
{
    Watcher *watcher = pthread_getspecific(checker->watcher_key);
    if (LIKELY(watcher))
        return watcher;
    watcher = host_alloc(NULL, sizeof *watcher, alignof(Watcher), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!watcher || pthread_setspecific(checker->watcher_key, watcher) != 0) {
        host_free(NULL, watcher);
        /* Writes and barriers will go unseen, so what seems to follow from their absence is false. */
        if (atomic_exchange(&checker->kinds, 1U << FAULT_UNCHECKED) != 1U << FAULT_UNCHECKED)
            publish(checker, FAULT_UNCHECKED, "all that follows, as memory ran out");
        return NULL;
    }
    pthread_mutex_lock(&checker->report_lock);
    watcher->next = checker->watchers;
    checker->watchers = watcher;
    pthread_mutex_unlock(&checker->report_lock);
    return watcher;
}

static uint32_t check_site(const ShaderCall *call, const uint8_t *constants, uint32_t site_offset,
                           CheckOperands *operands, uint32_t lanes, uint32_t item, uint32_t subgroup)
{
    Checker *checker = call->bindings->hooks->checker;
    const CheckSite *site = (const CheckSite *)(constants + site_offset);
    Visit visit = {
        .checker = checker,
        .watcher = watcher_of(checker),
        .call = call,
        .constants = constants,
        .site = site,
        .shader = (const CheckedShader *)(constants + site->shader),
        .operands = operands,
        .lanes = lanes & ((1U << LANES) - 1),
        .item = item,
        .subgroup = subgroup,
        .uniform = lanes >> LANES,
    };
    for (uint32_t component = 0; component < site->components; component++)
        operands->found[component] = (Lanes){0};
    if (!visit.watcher || !visit.lanes)
        return visit.lanes;
    visit.is_watched = !(visit.shader->traits & SHADER_CHOOSES_WORKGROUPS) || workgroup_is_watched(&visit);
    return SITES[site->kind](&visit);
}

void lock_for_change(Checker *checker)
{
    pthread_rwlock_wrlock(&checker->lock);
    checker->generation++;
}

uint32_t checker_hooks(const Checker *checker)
{
    return checker->hooks;
}

Checker *checker_create(const CheckerOptions *options, ShaderHooks *hooks)
{
    Checker *checker = host_alloc(NULL, sizeof *checker, alignof(Checker), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!checker)
        return NULL;
    /* Busy workers must not keep the application from updating a set. */
    *checker = (Checker){.options = *options,
                         .generation = 1,
                         .lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP,
                         .report_lock = PTHREAD_MUTEX_INITIALIZER};
    if (pthread_key_create(&checker->watcher_key, NULL) != 0) {
        host_free(NULL, checker);
        return NULL;
    }
    if (!validator_open(checker)) {
        pthread_key_delete(checker->watcher_key);
        host_free(NULL, checker);
        return NULL;
    }
    read_choices(checker);
    void *zeros = mmap(NULL, MAX_SET_BYTES, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    checker->zeros = zeros == MAP_FAILED ? NULL : zeros;
    hooks->check = check_site;
    hooks->misuse = report_misuse;
    hooks->checker = checker;
    return checker;
}

void checker_destroy(Checker *checker)
{
    if (!checker)
        return;
    service_close(&checker->validator);
    sets_free(checker);
    issued_free(checker);
    resources_free(checker);
    allocations_free(checker);
    places_free(checker);
    pthread_key_delete(checker->watcher_key);
    while (checker->watchers) {
        Watcher *watcher = checker->watchers;
        checker->watchers = watcher->next;
        host_free(NULL, watcher);
    }
    free(checker->suppressions);
    if (checker->zeros)
        munmap((void *)checker->zeros, MAX_SET_BYTES);
    tdestroy(checker->seen, free);
    pthread_mutex_destroy(&checker->report_lock);
    pthread_rwlock_destroy(&checker->lock);
    host_free(NULL, checker);
}
