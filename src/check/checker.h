/* What the files of check mode share. */
#pragma once

#include "check.h"
#include "helper.h"
#include "shader.h"
#include "texture.h"

/* X(fault, name, the hooks that it needs) */
#define FAULTS(X)                                                                                           \
    X(UNCHECKED, "unchecked", 0) /* not the application's fault, but no pass either */                      \
    X(INVALID_MODULE, "invalid-module", 0)                                                                  \
    X(OUT_OF_BOUNDS, "out-of-bounds", HOOK_ACCESSES)                                                        \
    X(UNWRITTEN_DESCRIPTOR, "unwritten-descriptor", HOOK_ACCESSES)                                          \
    X(DESTROYED_RESOURCE, "destroyed-resource", HOOK_ACCESSES)                                              \
    X(WRONG_TYPE, "wrong-descriptor-type", HOOK_ACCESSES)                                                   \
    X(UNWRITTEN_INLINE, "unwritten-inline-bytes", HOOK_ACCESSES)                                            \
    X(SHADER_TABLE, "shader-table", 0)                                                                      \
    X(UNBUILT_STRUCTURE, "unbuilt-structure", 0)                                                            \
    X(DIVERGENT_BARRIER, "divergent-barrier", HOOK_WORKGROUPS)                                              \
    X(SHARED_RACE, "shared-memory-race", HOOK_ACCESSES | HOOK_WORKGROUPS)                                   \
    X(BUFFER_RACE, "buffer-race", HOOK_ACCESSES | HOOK_WORKGROUPS)                                          \
    X(IMAGE_RACE, "image-race", HOOK_ACCESSES | HOOK_WORKGROUPS)                                            \
    X(MISSING_BARRIER, "missing-barrier", HOOK_ACCESSES)                                                    \
    X(UNINITIALISED_LOCAL, "uninitialised-local", HOOK_LOCALS)                                              \
    X(UNINITIALISED_SHARED, "uninitialised-shared-memory", HOOK_ACCESSES | HOOK_WORKGROUPS | HOOK_CONTENTS) \
    X(UNINITIALISED_BUFFER, "uninitialised-buffer", HOOK_ACCESSES | HOOK_CONTENTS)                          \
    X(UNINITIALISED_IMAGE, "uninitialised-image", HOOK_ACCESSES | HOOK_CONTENTS)                            \
    X(UNDEFINED_ARITHMETIC, "undefined-arithmetic", HOOK_ARITHMETIC)                                        \
    X(NAN, "nan", HOOK_NANS)                                                                                \
    X(EVERY_WORKGROUP, "every-workgroup", HOOK_EVERY_WORKGROUP)                                             \
    X(PRINTF, "printf", HOOK_PRINTF)

typedef enum {
#define X(fault, name, hooks) FAULT_##fault,
    FAULTS(X)
#undef X
        FAULT_COUNT,
} Fault;

/* Outlives its handle for as long as a descriptor or another resource refers to it. */
typedef struct Resource Resource;
struct Resource {
    Handle handle;
    Resource *parent;
    size_t references;
    bool destroyed, has_range;
    const char *name;
    Bytes bytes; /* of a buffer or an image */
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

/* What is known of LINE_BYTES of memory. Masks have a bit for each byte. */
enum { LINE_BYTES = 32 };
typedef struct {
    _Atomic uint64_t records[2]; /* the last read and write; see hazards.c */
    _Atomic uint32_t authors[2];
    _Atomic uint32_t written, discarded;
} Line;

/* The last read and write of a word by a shader; see races.c. */
typedef struct {
    _Atomic uint64_t who[2], when[2];
} Word;

/* The shadow of a VkDeviceMemory or of a swapchain's image. Only the pages that are used cost memory. */
typedef struct {
    uintptr_t start, end;
    _Atomic MemoryContents contents;
    Line *lines;
    Word *words;
} Allocation;

enum { WATCHER_CACHE_SIZE = 256, WATCHER_ALLOCATIONS = 8, MAX_PRINTED_VALUES = 64 };

/* Bytes for which two accesses were found to need no report. */
typedef struct {
    uint64_t earlier, later; /* each a stamp and an author */
    uintptr_t start, end;
} Clearance;

/* What one thread remembers, so that it seldom takes a lock. */
typedef struct Watcher Watcher;
struct Watcher {
    Watcher *next;
    uint64_t usable[WATCHER_CACHE_SIZE], seen[WATCHER_CACHE_SIZE]; /* hashes of descriptors and of reports */
    struct {
        uint64_t site;
        uint32_t place;
    } places[WATCHER_CACHE_SIZE];
    struct {
        uint32_t module_hash, visits;
    } costs[WATCHER_CACHE_SIZE];
    Clearance clearances[WATCHER_CACHE_SIZE];
    struct {
        uintptr_t start, end;
        Allocation *allocation;
    } allocations[WATCHER_ALLOCATIONS];
    uint32_t next_allocation;
    uint64_t memory_generation;
    AddressRange range; /* the last that a device address was in */
    uint64_t range_generation;
    struct {
        WideLanes bits;
        const CheckSite *site;
    } arguments[MAX_PRINTED_VALUES];
    uint32_t argument_count;
};

struct Checker {
    CheckerOptions options;
    _Atomic uint32_t kinds; /* a bit for each Fault that is looked for */
    uint32_t hooks;
    char *suppressions;   /* patterns, each ended by a zero byte, and then an empty one; or NULL */
    const uint8_t *zeros; /* MAX_SET_BYTES of them, in place of a set that is not bound; may be NULL */
    pthread_key_t watcher_key;
    /* These count the changes to what the lock guards, and those to its allocations. */
    _Atomic uint64_t generation, memory_generation;

    alignas(CACHE_LINE) pthread_rwlock_t lock;     /* shaders read what follows, and the API writes it */
    void *resources, *sets, *issued, *allocations; /* trees of tsearch */
    AddressRange *ranges;                          /* by their starts; they may overlap */
    size_t range_count, range_capacity;
    uint64_t longest_range;
    bool lost_a_range, lost_a_descriptor; /* for lack of memory */
    bool has_issued_null;

    pthread_mutex_t report_lock; /* over what follows */
    Watcher *watchers;
    void *seen, *place_numbers;
    char **places;
    uint32_t place_count;
    bool log_failed;
    ServiceUser validator;
    atomic_bool validator_failed;
};

static inline bool looks_for(const Checker *checker, Fault fault)
{
    return atomic_load_explicit(&checker->kinds, memory_order_relaxed) >> fault & 1;
}

static inline uint64_t mix(uint64_t x, uint64_t y)
{
    uint64_t product = (x ^ y * 0xc2b2ae3d27d4eb4f) * 0x9e3779b97f4a7c15;
    return product ^ product >> 32;
}

/* One arrival of a batch or subgroup at a site. */
typedef struct {
    Checker *checker;
    Watcher *watcher;
    const ShaderCall *call;
    const uint8_t *constants;
    const CheckSite *site;
    const CheckedShader *shader;
    CheckOperands *operands;
    uint32_t lanes, item, subgroup;
    bool is_watched;  /* closely; otherwise reads and races are not followed */
    uint32_t uniform; /* a bit for each operand that all lanes share */
} Visit;

static inline const CheckedWork *work_of(const Visit *visit)
{
    return (const CheckedWork *)visit->call->bindings;
}

static inline const Lanes *visit_input(const Visit *visit, uint32_t slot)
{
    return &visit->call->inputs[slot / 4][visit->item][slot % 4];
}

/* Leaves out helper invocations. They lie outside their primitive, so their inputs may be anything. */
static inline uint32_t real_lanes(const Visit *visit, uint32_t lanes)
{
    if (visit->shader->stage != STAGE_FRAGMENT)
        return lanes;
    const Lanes *coverage = visit_input(visit, SLOT_COVERAGE);
    uint32_t real = 0;
    for (uint32_t lane = 0; lane < LANES; lane++)
        real |= coverage->u[lane] ? 1U << lane : 0;
    return lanes & real;
}

/* Returns the lanes that may go on. */
typedef uint32_t SiteFunction(const Visit *visit);

/* ---- checker.c ---- */

Watcher *watcher_of(Checker *checker); /* this thread's; NULL when memory runs out */
void lock_for_change(Checker *checker);

/* ---- choices.c ---- */

const char *fault_name(Fault fault);
void read_choices(Checker *checker);                            /* its kinds, hooks and suppressions */
bool is_suppressed(const Checker *checker, const char *report); /* which starts with its kind */

/* ---- resources.c, sets.c and issued.c; the checker's lock is held ---- */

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

/* Makes up the shadow of a descriptor in the application's memory. False if nothing is known. */
bool issued_slot(const Checker *checker, const Descriptor *descriptor, VkDescriptorType used,
                 SlotShadow *slot);
void issued_free(Checker *checker);

/* ---- report.c ---- */

typedef struct {
    char text[384];
} Phrase;

Phrase phrase(const char *format, ...) PRINTF_LIKE(1, 2);
Phrase describe_place(const Visit *visit, const CheckSite *site);
Phrase describe_local_id(const CheckedShader *shader, uint32_t invocation);
Phrase describe_handle(const Resource *resource, const char *name);
Phrase describe_address(Checker *checker,
                        uintptr_t address); /* by the buffer or image there; takes the lock */
const char *describe_access(uint32_t access);
const char *text_at(const Visit *visit, uint32_t offset);
bool is_first_sight(Checker *checker, uint64_t id, Fault fault);
bool has_seen(Checker *checker, uint64_t id, Fault fault); /* asks without counting as a sight */
/* Whether to report: the kind is looked for, and this is its first sight. Cheap when repeated. */
bool is_news(Checker *checker, Watcher *watcher, uint64_t id, Fault fault);
void publish(Checker *checker, Fault fault, const char *text);
MisuseFunction report_misuse;
/* These add the names, the invocation and the place. The first speaks once for each site and kind. */
void report(const Visit *visit, uint32_t lane, Fault fault, const char *format, ...) PRINTF_LIKE(4, 5);
void publish_visit(const Visit *visit, uint32_t lane, Fault fault, const char *problem);

/* ---- places.c: numbers for sites, whose shaders may be gone when a report names them. 0 is for none. ----
 */

enum { PLACE_BITS = 20 };
uint32_t place_add(const Visit *visit);
Phrase describe_numbered_place(Checker *checker, uint32_t place, bool with_shader);
void places_free(Checker *checker);

static inline uint32_t place_of(const Visit *visit)
{
    uint64_t id = visit->site->id;
    typeof(*visit->watcher->places) *entry = &visit->watcher->places[id % WATCHER_CACHE_SIZE];
    if (UNLIKELY(entry->site != id))
        *entry = (typeof(*entry)){id, place_add(visit)};
    return entry->place;
}

/* ---- memory.c ---- */

Allocation *allocation_find(Checker *checker, Watcher *watcher, uintptr_t address); /* NULL if none has it */
void allocations_free(Checker *checker);

/* Visits the lines of the bytes from `start` to `end` of an allocation, each with its mask. */
#define for_each_line(line, mask, allocation, start, end)                                                \
    for (size_t at_ = (start) - (allocation)->start, stop_ = (end) - (allocation)->start, mask;          \
         at_ < stop_ && (mask = line_mask(at_, stop_), (line) = &(allocation)->lines[at_ / LINE_BYTES]); \
         at_ = (at_ | (LINE_BYTES - 1)) + 1)

static inline uint32_t line_mask(size_t offset, size_t end)
{
    size_t first = offset % LINE_BYTES, count = MIN(end - offset, LINE_BYTES - first);
    return (uint32_t)((((uint64_t)1 << count) - 1) << first);
}

#define LOAD(place) atomic_load_explicit(place, memory_order_relaxed)
#define STORE(place, value) atomic_store_explicit(place, value, memory_order_relaxed)

static inline void line_define(Line *line, uint32_t mask)
{
    if (mask & ~LOAD(&line->written))
        atomic_fetch_or_explicit(&line->written, mask, memory_order_relaxed);
    if (mask & LOAD(&line->discarded))
        atomic_fetch_and_explicit(&line->discarded, ~mask, memory_order_relaxed);
}

static inline uint32_t line_undefined(const Allocation *allocation, const Line *line, bool is_image)
{
    return is_image                                      ? LOAD(&line->discarded)
           : LOAD(&allocation->contents) == MEMORY_FRESH ? ~LOAD(&line->written)
                                                         : 0;
}

bool bytes_have_undefined(const Allocation *allocation, uintptr_t start, uintptr_t end, bool is_image);
void bytes_discard(Checker *checker, Bytes bytes);

/* ---- order.c ---- */

/* A stamp is a queue's number and then a command's. 0 is for a command that is not followed. */
enum { STAMP_BITS = 31, SERIAL_BITS = 27 };

typedef struct Logged Logged;
struct Order {
    Checker *checker;
    uint32_t next, epoch, settled, end; /* stamps; commands before `settled` are safe */
    uint32_t count;
    Logged *log; /* the barriers since then */
    _Atomic uint64_t clean_keys[CLEAN_KEY_COUNT];
};

typedef enum { READS_UNIFORM, READS_SAMPLED, READS_ATTACHMENT, USES_STORAGE, SHADER_USAGE_COUNT } ShaderUsage;

static inline Usage shader_usage(Stage stage, ShaderUsage how)
{
    return USAGE_OF_SHADERS + stage * SHADER_USAGE_COUNT + how;
}

Phrase describe_usage(Usage usage);

typedef struct {
    uint32_t stamp;
    Usage usage;
    uint32_t access;
} Touch;

typedef enum { ORDERED, LACKS_DEPENDENCY, LACKS_FLUSH, LACKS_INVALIDATION } Ordering;

/* For the byte at `address`. Narrows `clearance` to the bytes for which ORDERED holds too. */
Ordering order_judge(const Order *order, Touch earlier, Touch later, uintptr_t address, Clearance *clearance);

/* ---- hazards.c ---- */

/* A command's or a site's accesses of one kind. */
typedef struct {
    Checker *checker;
    Watcher *watcher;
    const CheckedWork *work;
    const Visit *visit; /* NULL outside shaders */
    uint32_t access, author;
    bool is_image, finds_hazards, finds_races;
    Allocation *allocation; /* of the last */
} Toucher;

Toucher toucher_of(const Visit *visit, ShaderUsage how, bool is_image);
/* Notes and judges the accesses of one lane or more. Returns whether any reads bytes that are undefined. */
bool touch_lanes(Toucher *toucher, uint32_t lanes, const WideLanes *addresses, uint32_t bytes);

/* ---- races.c ---- */

bool may_race(const Visit *visit, bool is_image);
/* Of the lanes' `bytes` at their `addresses`, which lie in the allocation. */
void find_races(const Toucher *toucher, uint32_t lanes, const WideLanes *addresses, uint32_t bytes);

/* ---- bounds.c ---- */

/* Reports the lanes whose bytes end beyond their size, and returns the others. */
uint32_t check_bounds(const Visit *visit, uint32_t lanes, const char *what);
SiteFunction visit_range, visit_index;

/* ---- descriptors.c ---- */

typedef void AccessFunction(const Visit *visit, uint32_t lanes, const Descriptor *descriptor);
/* Judges each distinct descriptor among the lanes, and hands those that name something to `access`. */
uint32_t visit_descriptors(const Visit *visit, AccessFunction *access);
SiteFunction visit_inline, visit_image;
const Lanes *site_elements(const Visit *visit); /* in its binding; NULL if it has no such operand */
Phrase describe_destroyed(const Resource *resource);

/* ---- buffers.c, texels.c, values.c and printf.c ---- */

SiteFunction visit_buffer, visit_address, visit_texel, visit_sample, visit_use, visit_argument, visit_print;

/* ---- workgroup.c ---- */

SiteFunction visit_workgroup, visit_shared, visit_barrier_entry, visit_barrier_exit, visit_subgroup_barrier,
    visit_fence;
bool workgroup_is_watched(const Visit *visit); /* also counts the visit as part of its shader's cost */
uint32_t workgroup_clock(const Visit *visit);
/* Whether a barrier has come between what `invocation` did at `time` and what the visit's lanes do now. */
bool workgroup_orders(const Visit *visit, uint32_t invocation, uint32_t time);

/* ---- modules.c ---- */

bool validator_open(Checker *checker); /* as service_open */
