/* A checker's life, and the way in from generated code. */
#include "checker.h"

#include <search.h>
#include <stdlib.h>

static const struct {
    SiteFunction *function;
    bool reads_shadows;
} SITES[SITE_KIND_COUNT] = {
    [SITE_BUFFER] = {visit_buffer, true},
    [SITE_INLINE] = {visit_inline, true},
    [SITE_RANGE] = {visit_range},
    [SITE_SHARED] = {visit_shared},
    [SITE_ADDRESS] = {visit_address, true},
    [SITE_INDEX] = {visit_index},
    [SITE_IMAGE] = {visit_image, true},
    [SITE_TEXEL] = {visit_texel, true},
    [SITE_BARRIER_ENTRY] = {visit_barrier_entry},
    [SITE_BARRIER_EXIT] = {visit_barrier_exit},
    [SITE_SUBGROUP_BARRIER] = {visit_subgroup_barrier},
    [SITE_FENCE] = {visit_fence},
};

static uint32_t check_site(const ShaderCall *call, const uint8_t *constants, uint32_t site_offset,
                           const Lanes *operands, uint32_t lanes, uint32_t item, uint32_t subgroup)
{
    Checker *checker = call->bindings->hooks->checker;
    const CheckSite *site = (const CheckSite *)(constants + site_offset);
    const CheckedShader *shader = (const CheckedShader *)(constants + site->shader);
    Visit visit = {checker, call, constants, site, shader, operands, lanes, item, subgroup};
    if (!SITES[site->kind].reads_shadows)
        return SITES[site->kind].function(&visit);
    pthread_rwlock_rdlock(&checker->lock);
    uint32_t allowed = SITES[site->kind].function(&visit);
    pthread_rwlock_unlock(&checker->lock);
    return allowed;
}

Checker *checker_create(const CheckerOptions *options, ShaderHooks *hooks)
{
    Checker *checker = malloc(sizeof *checker);
    if (!checker)
        return NULL;
    /* Busy workers must not keep the application from updating a set. */
    *checker = (Checker){.options = *options,
                         .lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP,
                         .report_lock = PTHREAD_MUTEX_INITIALIZER};
    if (!validator_open(checker)) {
        free(checker);
        return NULL;
    }
    hooks->check = check_site;
    hooks->checker = checker;
    return checker;
}

void checker_destroy(Checker *checker)
{
    if (!checker)
        return;
    service_close(&checker->validator);
    sets_free(checker);
    resources_free(checker);
    tdestroy(checker->seen, free);
    pthread_mutex_destroy(&checker->report_lock);
    pthread_rwlock_destroy(&checker->lock);
    free(checker);
}
