/* Accesses to buffers, through descriptors and device addresses. */
#include "checker.h"

#include <inttypes.h>

/* A stray address this far beyond a buffer probably came from it. */
enum { NEAR_BYTES = 1 << 16 };

static bool is_uniform(const Visit *visit)
{
    uint32_t operands = visit->site->kind == SITE_ADDRESS ? 1 : 3; /* the base, and the offset */
    return (visit->uniform & operands) == operands;
}

/* Makes the site the origin of each component that is undefined. */
static void mark_undefined(const Visit *visit, uint32_t lanes, const WideLanes *addresses)
{
    const CheckSite *site = visit->site;
    for_each_bit (lane,
                  site->components && looks_for(visit->checker, FAULT_UNINITIALISED_BUFFER) ? lanes : 0) {
        const Allocation *allocation = allocation_find(visit->checker, visit->watcher, addresses->u[lane]);
        uint32_t size = site->bytes / site->components;
        for (uint32_t component = 0; allocation && component < site->components; component++) {
            uintptr_t start = addresses->u[lane] + (uintptr_t)component * size;
            uint32_t undefined = 0;
            if (!bytes_have_undefined(allocation, start, start + size, false))
                continue;
            for (uintptr_t byte = start; byte < start + size; byte++)
                undefined += bytes_have_undefined(allocation, byte, byte + 1, false);
            visit->operands->found[component].u[is_uniform(visit) ? 0 : lane] =
                site->self | (undefined < size ? ORIGIN_PARTLY : 0);
        }
    }
}

static void note_clean(const Visit *visit, uint32_t lanes, const WideLanes *addresses, uint32_t what)
{
    const CheckedBindings *checked = &work_of(visit)->checked;
    for_each_bit (lane, lanes) {
        uint64_t key = addresses->u[lane] + checked->salt + ((uint64_t)what << CLEAN_SALT_SHIFT);
        _Atomic uint64_t *entry = &checked->clean_keys[clean_index(addresses->u[lane])];
        if (LOAD(entry) != key)
            STORE(entry, key);
    }
}

static void access_bytes(const Visit *visit, uint32_t lanes, const WideLanes *addresses)
{
    const CheckSite *site = visit->site;
    bool is_uniform_buffer = site->used_as == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER;
    bool is_followed = visit->is_watched || is_uniform_buffer || site->access != ACCESS_READS;
    lanes = site->bytes && is_followed ? real_lanes(visit, lanes) : 0;
    if (!lanes)
        return;
    Toucher toucher = toucher_of(visit, is_uniform_buffer ? READS_UNIFORM : USES_STORAGE, false);
    uint32_t distinct = is_uniform(visit) ? lanes & -lanes : lanes;
    if (site->access & ACCESS_READS && site->access & ACCESS_WRITES)
        mark_undefined(visit, distinct, addresses);
    if (touch_lanes(&toucher, distinct, addresses, site->bytes))
        mark_undefined(visit, distinct, addresses);
    else if (is_uniform_buffer)
        note_clean(visit, distinct, addresses, visit->shader->stage);
    /* Of lanes that do the same, the first and the last show all there is. */
    if (toucher.finds_races)
        find_races(&toucher, distinct | 1U << (31 - __builtin_clz(lanes)), addresses, site->bytes);
}

static void access_buffer(const Visit *visit, uint32_t lanes, const Descriptor *descriptor)
{
    const CheckOperands *operands = visit->operands;
    if (descriptor && !descriptor->buffer.address)
        return;
    if (!visit->is_watched)
        note_clean(visit, lanes & -lanes, &operands->memory.base, CLEAN_DESCRIPTOR);
    lanes = check_bounds(visit, lanes, descriptor ? "a buffer range" : "a range");
    WideLanes addresses;
    for (uint32_t lane = 0; lane < LANES; lane++)
        addresses.u[lane] = operands->memory.base.u[lane] + operands->memory.offset.u[lane];
    access_bytes(visit, lanes, &addresses);
}

uint32_t visit_buffer(const Visit *visit)
{
    if (visit->site->flags & (SITE_HAS_BINDING | SITE_IN_HEAP))
        return visit_descriptors(visit, access_buffer);
    access_buffer(visit, visit->lanes, NULL); /* behind a variable pointer */
    return visit->lanes;
}

/* ---- Device addresses ---- */

/* `range` holds the address but is of no use, or is NULL. */
static void report_address(const Visit *visit, uint32_t lane, uint64_t address, const AddressRange *range)
{
    const CheckSite *site = visit->site;
    Phrase access = phrase("%s of %u bytes at device address %#" PRIx64, describe_access(site->access),
                           site->bytes, address);
    const AddressRange *near = range_before(visit->checker, address);
    if (range)
        report(visit, lane, FAULT_DESTROYED_RESOURCE, "%s, whose %s", access.text,
               describe_destroyed(resource_find_destroyed(range->buffer)).text);
    else if (near && address < near->end + NEAR_BYTES)
        report(visit, lane, FAULT_OUT_OF_BOUNDS,
               "%s, which is offset %" PRIu64 " of a buffer of %" PRIu64 " bytes", access.text,
               address - near->start, near->end - near->start);
    else
        report(visit, lane, FAULT_OUT_OF_BOUNDS, "%s, which no live buffer has", access.text);
}

static bool is_in_live_buffer(const Visit *visit, uint32_t lane, uint64_t address)
{
    Checker *checker = visit->checker;
    Watcher *watcher = visit->watcher;
    if (watcher->range_generation == LOAD(&checker->generation) && address >= watcher->range.start &&
        address < watcher->range.end && visit->site->bytes <= watcher->range.end - address)
        return true;
    pthread_rwlock_rdlock(&checker->lock);
    const AddressRange *range = range_find(checker, address, visit->site->bytes);
    bool is_live = range && !resource_find_destroyed(range->buffer), may_be_live = checker->lost_a_range;
    if (is_live) {
        watcher->range = *range;
        watcher->range_generation = checker->generation;
    } else if (!may_be_live) {
        report_address(visit, lane, address, range);
    }
    pthread_rwlock_unlock(&checker->lock);
    return is_live || may_be_live;
}

uint32_t visit_address(const Visit *visit)
{
    const WideLanes *addresses = &visit->operands->memory.base;
    uint32_t allowed = 0;
    for_each_bit (lane, visit->lanes)
        allowed |= (uint32_t)is_in_live_buffer(visit, lane, addresses->u[lane]) << lane;
    access_bytes(visit, allowed, addresses);
    return allowed;
}
