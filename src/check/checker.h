/* What the files of check mode share. */
#pragma once

#include "check.h"
#include "helper.h"

typedef enum {
    FAULT_UNCHECKED, /* not the application's fault, but no pass either */
    FAULT_INVALID_MODULE,
    FAULT_OUT_OF_BOUNDS,
    FAULT_UNWRITTEN_DESCRIPTOR,
    FAULT_DESTROYED_RESOURCE,
    FAULT_WRONG_TYPE,
    FAULT_UNWRITTEN_INLINE,
    FAULT_DIVERGENT_BARRIER,
    FAULT_SHARED_RACE,
} Fault;

/* Outlives its handle for as long as a descriptor or another resource refers to it. */
typedef struct Resource Resource;
struct Resource {
    Handle handle;
    Resource *parent;
    size_t references;
    bool destroyed, has_range;
    const char *name;
};

/* Stands for BINDING_ALIGNMENT bytes of set memory: the start of a descriptor, or inline bytes. */
typedef struct {
    Resource *resource, *sampler;
    VkDescriptorType type;
    uint16_t written; /* a bit for each byte */
} SlotShadow;

typedef struct {
    uint64_t start, end;
    Resource *buffer;
} AddressRange;

struct Checker {
    CheckerOptions options;

    pthread_rwlock_t lock;  /* shaders read what follows, and the API writes it */
    void *resources, *sets; /* trees of tsearch */
    AddressRange *ranges;   /* by their starts; they may overlap */
    size_t range_count, range_capacity;
    uint64_t longest_range;
    bool lost_a_range; /* for lack of memory */

    pthread_mutex_t report_lock; /* over what follows */
    void *seen;
    bool log_failed;
    ServiceUser validator;
    atomic_bool validator_failed;
};

/* One arrival of a batch or subgroup at a site. */
typedef struct {
    Checker *checker;
    const ShaderCall *call;
    const uint8_t *constants;
    const CheckSite *site;
    const CheckedShader *shader;
    const Lanes *operands;
    uint32_t lanes, item, subgroup;
} Visit;

/* Returns the lanes that may go on. */
typedef uint32_t SiteFunction(const Visit *visit);

/* ---- resources.c and sets.c; the checker's lock is held ---- */

Resource *resource_retain(Checker *checker, Handle handle); /* NULL for a null handle */
void resource_release(Resource *resource);                  /* takes NULL */
/* The resource, or the parent of it, that was destroyed; NULL if none was. */
const Resource *resource_find_destroyed(const Resource *resource);
/* One that holds all of those bytes: a usable one if there is one. */
const AddressRange *range_find(const Checker *checker, uint64_t address, uint32_t bytes);
const AddressRange *range_before(const Checker *checker, uint64_t address); /* the last to start by then */
void resources_free(Checker *checker);

const SlotShadow *set_shadow(const Checker *checker, const uint8_t *memory); /* NULL if it has none */
void sets_free(Checker *checker);

/* ---- report.c ---- */

typedef struct {
    char text[256];
} Phrase;

Phrase phrase(const char *format, ...) PRINTF_LIKE(1, 2);
Phrase describe_place(const Visit *visit, const CheckSite *site);
Phrase describe_local_id(const Visit *visit, uint32_t invocation);
const char *describe_access(uint32_t access);
bool is_first_sight(Checker *checker, uint64_t id, Fault fault);
bool has_seen(Checker *checker, uint64_t id, Fault fault); /* asks without counting as a sight */
void publish(Checker *checker, Fault fault, const char *text);
/* Adds the names, the invocation and the place. */
void report(const Visit *visit, uint32_t lane, Fault fault, const char *format, ...) PRINTF_LIKE(4, 5);

/* ---- bounds.c ---- */

/* Reports the lanes whose bytes at operand 0 end beyond operand 1, and returns the others. */
uint32_t check_bounds(const Visit *visit, uint32_t lanes, const char *what);
SiteFunction visit_range, visit_address, visit_index;

/* ---- descriptors.c ---- */

SiteFunction visit_buffer, visit_inline, visit_image, visit_texel;
const Lanes *site_elements(const Visit *visit); /* in its binding; NULL if it has no such operand */
Phrase describe_destroyed(const Resource *resource);

/* ---- workgroup.c ---- */

SiteFunction visit_shared, visit_barrier_entry, visit_barrier_exit, visit_subgroup_barrier, visit_fence;

/* ---- modules.c ---- */

bool validator_open(Checker *checker); /* as service_open */
