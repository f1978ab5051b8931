/* Races on buffers and images, between the invocations of one command.
 *
 * Each word records its last read and its last write. `who` is whole in itself, and `when` is stored after
 * it, so a thread that finds its own command in `when` finds one of that command's accesses in `who`. */
#include "checker.h"

enum { READ, WRITE };
enum { WORD_BYTES = sizeof(uint32_t), TIME_BITS = 14, LAST_TIME = (1 << TIME_BITS) - 1 };

typedef union {
    struct {
        uint32_t group;       /* the workgroup, the vertex, or the pixel */
        uint32_t member : 10; /* the invocation there, the instance, or the layer and sample */
        uint32_t time : TIME_BITS, stage : 3, is_atomic : 1, bytes : WORD_BYTES;
    };
    uint64_t bits;
} Who;
_Static_assert(sizeof(Who) == sizeof(uint64_t) && MAX_WORKGROUP_INVOCATIONS <= 1 << 10, "it is one word");

bool may_race(const Visit *visit, bool is_image)
{
    const CheckedShader *shader = visit->shader;
    uint32_t hands_over = SHADER_HAS_ATOMICS | SHADER_HAS_FENCES;
    /* With atomics and fences, invocations may build any order that they like. */
    return visit->is_watched && shader->traits & SHADER_WRITES &&
           !(visit->site->flags & SITE_NEVER_WRITTEN) && (shader->traits & hands_over) != hands_over &&
           !(shader->traits & SHADER_IS_INTERLOCKED) &&
           (shader->stage == STAGE_COMPUTE || shader->stage == STAGE_VERTEX ||
            shader->stage == STAGE_FRAGMENT) &&
           work_of(visit)->stamp &&
           looks_for(visit->checker, is_image ? FAULT_IMAGE_RACE : FAULT_BUFFER_RACE);
}

/* ---- Invocations. A vertex or a pixel may be shaded twice, and is one invocation all the same. ---- */

static uint32_t group_side(const ShaderCall *call, uint32_t axis)
{
    return 32 - __builtin_clz(call->workgroup_count[axis]);
}

static Who invocation_of(const Visit *visit, uint32_t lane)
{
    const ShaderCall *call = visit->call;
    Who who = {.stage = visit->shader->stage, .is_atomic = !!(visit->site->access & ACCESS_ATOMIC)};
    if (who.stage == STAGE_VERTEX) {
        who.group = visit_input(visit, SLOT_VERTEX_INDEX)->u[lane];
        who.member = call->instance_index;
    } else if (who.stage == STAGE_FRAGMENT) {
        who.group = (uint32_t)visit_input(visit, SLOT_POSITION + 1)->f[lane] << 16 |
                    (uint32_t)visit_input(visit, SLOT_POSITION)->f[lane];
    } else {
        const uint32_t *first = call->first_workgroup;
        uint64_t row = (uint64_t)first[2] << group_side(call, 1) | first[1];
        who.group = (uint32_t)(row << group_side(call, 0)) + first[0] + visit->item;
        who.member = visit->subgroup * LANES + lane;
        who.time = MIN(workgroup_clock(visit), (uint32_t)LAST_TIME);
    }
    return who;
}

static Phrase describe_rival(const Visit *visit, Who who)
{
    if (who.stage == STAGE_VERTEX)
        return phrase("vertex %d of instance %u", (int32_t)who.group, who.member);
    if (who.stage == STAGE_FRAGMENT)
        return phrase("pixel (%u, %u)", who.group & UINT16_MAX, who.group >> 16);
    uint64_t row = (uint64_t)who.group >> group_side(visit->call, 0),
             slice = row >> group_side(visit->call, 1);
    return phrase("%s of workgroup (%u, %u, %u)", describe_local_id(visit->shader, who.member).text,
                  who.group - (uint32_t)(row << group_side(visit->call, 0)),
                  (uint32_t)(row - (slice << group_side(visit->call, 1))), (uint32_t)slice);
}

/* ---- Words ---- */

static bool races(const Visit *visit, Who earlier, Who later)
{
    if (!(earlier.bytes & later.bytes) || (earlier.is_atomic && later.is_atomic) ||
        earlier.stage != later.stage)
        return false;
    if (earlier.group != later.group)
        return true;
    return earlier.member != later.member &&
           (later.stage != STAGE_COMPUTE ||
            (later.time != LAST_TIME && !workgroup_orders(visit, earlier.member, earlier.time)));
}

static void report_race(const Toucher *toucher, uint32_t lane, uintptr_t address, Who rival, uint32_t which,
                        uint32_t place)
{
    const Visit *visit = toucher->visit;
    Fault fault = toucher->is_image ? FAULT_IMAGE_RACE : FAULT_BUFFER_RACE;
    if (!is_news(visit->checker, visit->watcher, visit->site->id, fault))
        return;
    uint32_t access = (which == WRITE ? ACCESS_WRITES : ACCESS_READS) | (rival.is_atomic ? ACCESS_ATOMIC : 0);
    Phrase own = phrase("%s of %s", describe_access(visit->site->access),
                        describe_address(visit->checker, address).text);
    publish_visit(visit, lane, fault,
                  phrase("%s, which nothing orders with the %s by %s at %s", own.text,
                         describe_access(access), describe_rival(visit, rival).text,
                         describe_numbered_place(visit->checker, place, false).text)
                      .text);
}

ALWAYS_INLINE void access_word(const Toucher *toucher, uint32_t lane, size_t offset, Who who, uint64_t when)
{
    Word *word = &toucher->allocation->words[offset / WORD_BYTES];
    uint32_t own = toucher->access & ACCESS_WRITES ? WRITE : READ;
    for (uint32_t which = own == WRITE ? READ : WRITE; which <= WRITE; which++) {
        uint64_t then = atomic_load_explicit(&word->when[which], memory_order_acquire);
        if (then >> 32 != when >> 32)
            continue;
        Who earlier = {.bits = LOAD(&word->who[which])};
        if (races(toucher->visit, earlier, who))
            report_race(toucher, lane, toucher->allocation->start + offset, earlier, which, (uint32_t)then);
        /* Atomics stand for each other, and threads need not fight over the record. */
        if (which == own && earlier.is_atomic && who.is_atomic)
            return;
    }
    /* Otherwise an invocation that reads and then writes would hide all who read before it. */
    if (own == READ && LOAD(&word->when[READ]) >> 32 == when >> 32) {
        Who earlier = {.bits = LOAD(&word->who[READ])};
        if (earlier.group != who.group || earlier.time == who.time)
            return;
    }
    STORE(&word->who[own], who.bits);
    atomic_store_explicit(&word->when[own], when, memory_order_release);
}

void find_races(const Toucher *toucher, uint32_t lanes, const WideLanes *addresses, uint32_t bytes)
{
    const Allocation *allocation = toucher->allocation;
    uint64_t when = (uint64_t)toucher->work->stamp << 32 | place_of(toucher->visit);
    if (!allocation || !lanes)
        return;
    Who who = invocation_of(toucher->visit, __builtin_ctz(lanes));
    for_each_bit (lane, lanes) {
        size_t offset = addresses->u[lane] - allocation->start, end = offset + bytes;
        if (offset >= allocation->end - allocation->start || end > allocation->end - allocation->start)
            continue;
        if (who.stage == STAGE_COMPUTE)
            who.member = toucher->visit->subgroup * LANES + lane;
        else
            who = invocation_of(toucher->visit, lane);
        for (; offset < end; offset = (offset | (WORD_BYTES - 1)) + 1) {
            who.bytes = ((1U << MIN(end - offset, (size_t)WORD_BYTES)) - 1) << offset % WORD_BYTES;
            access_word(toucher, lane, offset, who, when);
        }
    }
}
