/* Barriers that only some invocations reach, and races on shared memory. A workgroup runs on one thread, a
 * subgroup at a time, so this needs no lock. Its state lies behind its shared memory.
 *
 * The workgroup has a clock, which each synchronising event advances. An access is ordered before a later one
 * if an event that joins their two invocations came between them. */
#include "checker.h"
#include "shader.h"

typedef struct {
    uint32_t waits_at, waiting_lanes; /* at a barrier: its word in the module, and who is there */
    uint32_t last_barrier;            /* of its own lanes */
    /* A fence followed by an atomic hands earlier accesses to whoever performs a later atomic. */
    uint32_t last_fence, released_fence, last_atomic;
} Subgroup;

typedef struct {
    uint32_t clock, last_barrier;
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
} History;

_Static_assert(sizeof(Workgroup) <= CHECK_GROUP_BYTES && sizeof(History) == CHECK_HISTORY_BYTES,
               "the compiler reserves the room");

static Workgroup *workgroup_of(const Visit *visit)
{
    return (Workgroup *)(visit->call->scratch + visit->shader->shared_bytes);
}

static Subgroup *subgroup_of(const Visit *visit)
{
    return &workgroup_of(visit)->subgroups[visit->subgroup];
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
    uint32_t size =
        visit->shader->stage == STAGE_COMPUTE ? sides[0] * sides[1] * sides[2] : visit->call->lane_count;
    uint32_t arrived = 0, first_missing = size;
    for (uint32_t invocation = size; invocation-- > 0;) {
        const Subgroup *subgroup = &group->subgroups[invocation / LANES];
        if (subgroup->waits_at == visit->site->word && subgroup->waiting_lanes >> invocation % LANES & 1)
            arrived++;
        else
            first_missing = invocation;
    }
    if (arrived < size)
        report(visit, __builtin_ctz(visit->lanes), FAULT_DIVERGENT_BARRIER,
               "%u of %u invocations reach a barrier together, and %s does not", arrived, size,
               describe_local_id(visit, first_missing).text);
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
           describe_access(visit->site->access), visit->site->bytes, visit->operands[0].u[lane],
           describe_access(rival->access), describe_local_id(visit, rival->invocation).text,
           describe_place(visit, other).text);
}

uint32_t visit_shared(const Visit *visit)
{
    const CheckSite *site = visit->site;
    Workgroup *group = workgroup_of(visit);
    History *histories = (History *)((uint8_t *)group + CHECK_GROUP_BYTES);
    uint32_t granule = visit->shader->granule_bytes;
    if (site->access & ACCESS_ATOMIC) {
        Subgroup *subgroup = subgroup_of(visit);
        subgroup->last_atomic = group->clock;
        if (site->access & ACCESS_WRITES)
            subgroup->released_fence = subgroup->last_fence;
    }
    for_each_bit (lane, check_bounds(visit, visit->lanes, "a shared variable")) {
        Access access = {group->clock, (uint32_t)((const uint8_t *)site - visit->constants),
                         visit->subgroup * LANES + lane, site->access};
        uint64_t start = (uint64_t)visit->operands[2].u[lane] + visit->operands[0].u[lane];
        uint64_t end = MIN(start + site->bytes, visit->shader->shared_bytes);
        for (uint64_t index = start / granule; index * granule < end; index++) {
            Access rival = record(group, &histories[index], &access);
            if (rival.access)
                report_race(visit, lane, &rival);
        }
    }
    return visit->lanes;
}
