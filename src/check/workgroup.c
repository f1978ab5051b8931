/* Barriers that only some invocations reach, and races on shared memory. A workgroup runs on one thread, a
 * subgroup at a time, so this needs no lock. Its state lies behind its shared memory.
 *
 * The workgroup has a clock, which each synchronising event advances. An access is ordered before a later one
 * if an event that joins their two invocations came between them. */
#include "checker.h"

typedef struct {
    uint32_t waits_at, waiting_lanes; /* at a barrier: its word in the module, and who is there */
    uint32_t last_barrier;            /* of its own lanes */
    /* A fence followed by an atomic hands earlier accesses to whoever performs a later atomic. */
    uint32_t last_fence, released_fence, last_atomic;
} Subgroup;

typedef struct {
    uint32_t clock, last_barrier;
    bool is_watched;
    Subgroup subgroups[MAX_WORKGROUP_INVOCATIONS / LANES];
} Workgroup;

typedef struct {
    uint32_t time, site;
    uint16_t invocation;
    uint8_t access; /* 0 where there was none */
} Access;

/* Two of each, so that one is always by someone other than the next to come. */
typedef struct {
    Access writes[2], reads[2];
    uint32_t origin; /* of what was written */
} History;

/* A granule is quiet until the next barrier once two have read it, if it is defined and nobody has written
 * it since the last: another read can tell nothing. These marks lie before the histories. */
typedef uint32_t QuietMark; /* one more than the workgroup's last barrier */

_Static_assert(sizeof(Workgroup) <= CHECK_GROUP_BYTES &&
                   sizeof(QuietMark) + sizeof(History) == CHECK_HISTORY_BYTES,
               "the compiler reserves the room");

static Workgroup *workgroup_of(const Visit *visit)
{
    return (Workgroup *)(visit->call->scratch + visit->shader->shared_bytes);
}

static Subgroup *subgroup_of(const Visit *visit)
{
    return &workgroup_of(visit)->subgroups[visit->subgroup];
}

/* ---- Hot shaders. Once one has cost a thread this many visits, only a share of its workgroups are watched
 * closely. Which ones differs from dispatch to dispatch. ---- */

enum { HOT_VISITS = 1 << 18, WATCHED_ONE_IN = 64 };

static uint32_t *visits_of(const Visit *visit)
{
    uint32_t hash = visit->shader->module_hash;
    typeof(*visit->watcher->costs) *cost = &visit->watcher->costs[hash % WATCHER_CACHE_SIZE];
    if (cost->module_hash != hash)
        *cost = (typeof(*cost)){hash};
    return &cost->visits;
}

/* The first subgroup runs first, and decides for all. */
uint32_t visit_workgroup(const Visit *visit)
{
    const uint32_t *first = visit->call->first_workgroup;
    Workgroup *group = workgroup_of(visit);
    uint64_t lot = mix(mix(first[0] + visit->item, first[1]), mix(first[2], work_of(visit)->stamp));
    if (!visit->subgroup)
        group->is_watched = *visits_of(visit) < HOT_VISITS || lot % WATCHED_ONE_IN == 0;
    return group->is_watched ? visit->lanes : 0;
}

bool workgroup_is_watched(const Visit *visit)
{
    bool is_watched = workgroup_of(visit)->is_watched;
    if (is_watched) {
        uint32_t *visits = visits_of(visit);
        *visits += *visits < HOT_VISITS;
    }
    return is_watched;
}

/* ---- Barriers ---- */

uint32_t visit_barrier_entry(const Visit *visit)
{
    subgroup_of(visit)->waits_at = visit->site->word;
    subgroup_of(visit)->waiting_lanes = visit->lanes;
    return visit->lanes;
}

/* By the time that the first subgroup leaves, each of the others has ended or come to some barrier. */
uint32_t visit_barrier_exit(const Visit *visit)
{
    Workgroup *group = workgroup_of(visit);
    if (!subgroup_of(visit)->waiting_lanes)
        return visit->lanes;
    const uint32_t *sides = visit->shader->workgroup_size;
    uint32_t size = STAGES[visit->shader->stage].has_workgroups ? sides[0] * sides[1] * sides[2]
                                                                : visit->call->lane_count;
    uint32_t arrived = size, first_missing = size;
    for (uint32_t index = DIVIDE_UP(size, LANES); index-- > 0;) {
        const Subgroup *subgroup = &group->subgroups[index];
        uint32_t all = (1U << MIN(size - index * LANES, (uint32_t)LANES)) - 1;
        uint32_t missing = subgroup->waits_at == visit->site->word ? all & ~subgroup->waiting_lanes : all;
        if (missing) {
            arrived -= __builtin_popcount(missing);
            first_missing = index * LANES + __builtin_ctz(missing);
        }
    }
    if (arrived < size)
        report(visit, __builtin_ctz(visit->lanes), FAULT_DIVERGENT_BARRIER,
               "%u of %u invocations reach a barrier together, and %s does not", arrived, size,
               describe_local_id(visit->shader, first_missing).text);
    for (uint32_t index = 0; index < DIVIDE_UP(size, LANES); index++)
        group->subgroups[index].waiting_lanes = 0;
    group->last_barrier = ++group->clock;
    return visit->lanes;
}

uint32_t visit_subgroup_barrier(const Visit *visit)
{
    subgroup_of(visit)->last_barrier = ++workgroup_of(visit)->clock;
    return visit->lanes;
}

uint32_t visit_fence(const Visit *visit)
{
    subgroup_of(visit)->last_fence = ++workgroup_of(visit)->clock;
    return visit->lanes;
}

/* ---- Races ---- */

static bool is_ordered(const Workgroup *group, const Access *earlier, const Access *later)
{
    uint32_t subgroup = earlier->invocation / LANES;
    return !earlier->access || earlier->time < group->last_barrier ||
           earlier->invocation == later->invocation ||
           (subgroup == later->invocation / LANES && earlier->time < group->subgroups[subgroup].last_barrier);
}

static bool races(const Workgroup *group, const Access *earlier, const Access *later)
{
    const Subgroup *giver = &group->subgroups[earlier->invocation / LANES];
    const Subgroup *taker = &group->subgroups[later->invocation / LANES];
    bool is_handed_over =
        earlier->time < giver->released_fence && giver->released_fence <= taker->last_atomic;
    return !is_ordered(group, earlier, later) && !(earlier->access & later->access & ACCESS_ATOMIC) &&
           !is_handed_over;
}

/* Whatever races with the earlier of these also races with the later. An atomic cannot stand for a plain
 * access, which other atomics race with too. */
static bool is_superseded(const Workgroup *group, const Access *earlier, const Access *later)
{
    if (!earlier->access || earlier->time < group->last_barrier)
        return true;
    return is_ordered(group, earlier, later) && !(later->access & ~earlier->access & ACCESS_ATOMIC);
}

/* Returns an earlier access that races with this one, or one whose `access` is 0. */
static Access record(const Workgroup *group, History *history, const Access *access)
{
    bool writes = access->access & ACCESS_WRITES;
    Access rival = {0};
    for (uint32_t i = 0; i < COUNT_OF(history->writes); i++) {
        if (races(group, &history->writes[i], access))
            rival = history->writes[i];
        else if (writes && races(group, &history->reads[i], access))
            rival = history->reads[i];
    }
    Access *own = writes ? history->writes : history->reads;
    own[is_superseded(group, &own[0], access) ? 0 : 1] = *access;
    return rival;
}

static void report_race(const Visit *visit, uint32_t lane, const Access *rival)
{
    const CheckSite *other = (const CheckSite *)(visit->constants + rival->site);
    report(visit, lane, FAULT_SHARED_RACE,
           "%s of %u bytes at offset %u, with no barrier since the %s by %s at %s",
           describe_access(visit->site->access), visit->site->bytes, visit->operands->memory.offset.u[lane],
           describe_access(rival->access), describe_local_id(visit->shader, rival->invocation).text,
           describe_place(visit, other).text);
}

uint32_t workgroup_clock(const Visit *visit)
{
    return workgroup_of(visit)->clock;
}

bool workgroup_orders(const Visit *visit, uint32_t invocation, uint32_t time)
{
    return time < workgroup_of(visit)->last_barrier ||
           (invocation / LANES == visit->subgroup && time < subgroup_of(visit)->last_barrier);
}

/* ---- Accesses ---- */

typedef struct {
    QuietMark *marks;
    History *histories;
    uint32_t shift, count; /* from bytes to granules; and how many there are */
} Granules;

static Granules granules_of(const Visit *visit)
{
    uint32_t shift = __builtin_ctz(visit->shader->granule_bytes),
             count = visit->shader->shared_bytes >> shift;
    QuietMark *marks = (QuietMark *)((uint8_t *)workgroup_of(visit) + CHECK_GROUP_BYTES);
    return (Granules){marks, (History *)(marks + count), shift, count};
}

/* Hands origins between a granule and the components that lie in it, from `first` to `last`. */
static void pass_origins(const Visit *visit, uint32_t lane, History *history, uint32_t first, uint32_t last)
{
    const CheckSite *site = visit->site;
    bool is_unwritten = !history->writes[0].access && !(visit->shader->traits & SHADER_ZEROES_SHARED) &&
                        looks_for(visit->checker, FAULT_UNINITIALISED_SHARED);
    uint32_t found = !(site->access & ACCESS_READS) ? 0 : is_unwritten ? site->self : history->origin;
    uint32_t stored = UINT32_MAX;
    for (uint32_t component = first; component <= last; component++) {
        if (found)
            visit->operands->found[component].u[lane] = found;
        if (site->access & ACCESS_WRITES)
            stored = MIN(stored, visit->operands->memory.stored[component].u[lane]);
    }
    if (site->access & ACCESS_WRITES)
        history->origin = found ? found : stored;
}

static bool has_become_quiet(const Workgroup *group, const History *history)
{
    return history->reads[1].access && history->reads[1].time >= group->last_barrier &&
           history->reads[0].time >= group->last_barrier && history->writes[0].access && !history->origin &&
           MAX(history->writes[0].time, history->writes[1].time) < group->last_barrier;
}

static void access_granules(const Visit *visit, uint32_t lane, const Granules *granules, uint32_t first,
                            uint32_t count)
{
    const CheckSite *site = visit->site;
    const Workgroup *group = workgroup_of(visit);
    Access access = {group->clock, site->self, visit->subgroup * LANES + lane, site->access};
    for (uint32_t step = 0; step < count && first + step < granules->count; step++) {
        History *history = &granules->histories[first + step];
        bool is_plain = site->access == ACCESS_READS && history->writes[0].access && !history->origin;
        if (site->components && !is_plain)
            pass_origins(visit, lane, history, step * site->components / count,
                         ((step + 1) * site->components - 1) / count);
        Access rival = record(group, history, &access);
        if (rival.access)
            report_race(visit, lane, &rival);
        granules->marks[first + step] = has_become_quiet(group, history) ? group->last_barrier + 1 : 0;
    }
}

static bool is_quiet(const Granules *granules, uint32_t first, uint32_t count, QuietMark mark)
{
    bool quiet = first + count <= granules->count;
    for (uint32_t step = 0; quiet && step < count; step++)
        quiet = granules->marks[first + step] == mark;
    return quiet;
}

uint32_t visit_shared(const Visit *visit)
{
    const CheckSite *site = visit->site;
    if (!visit->is_watched || !(visit->shader->traits & SHADER_WATCHES_WORKGROUPS)) {
        check_bounds(visit, visit->lanes, "a shared variable");
        return visit->lanes;
    }
    Workgroup *group = workgroup_of(visit);
    if (site->access & ACCESS_ATOMIC) {
        Subgroup *subgroup = subgroup_of(visit);
        subgroup->last_atomic = group->clock;
        if (site->access & ACCESS_WRITES)
            subgroup->released_fence = subgroup->last_fence;
    }
    Granules granules = granules_of(visit);
    CheckOperands *operands = visit->operands;
    uint32_t count = site->bytes >> granules.shift, scratch = (uint32_t)(uintptr_t)visit->call->scratch;
    uint32_t lanes = check_bounds(visit, visit->lanes, "a shared variable");
    bool only_reads = site->access == ACCESS_READS, is_uniform = (visit->uniform & 3) == 3;
    for_each_bit (lane, lanes) {
        uint32_t first =
            ((uint32_t)operands->memory.base.u[lane] - scratch + operands->memory.offset.u[lane]) >>
            granules.shift;
        if (!only_reads || !is_quiet(&granules, first, count, group->last_barrier + 1))
            access_granules(visit, lane, &granules, first, count);
        else if (is_uniform)
            break;
    }
    /* The shader takes a uniform result from the first lane, active or not. */
    for (uint32_t component = 0; is_uniform && lanes && component < site->components; component++)
        operands->found[component].u[0] = operands->found[component].u[__builtin_ctz(lanes)];
    return visit->lanes;
}
