/* Offsets, indices and device addresses that lead outside what they may reach. */
#include "checker.h"

#include <inttypes.h>

/* A stray address this far beyond a buffer probably came from it. */
enum { NEAR_BYTES = 1 << 16 };

uint32_t check_bounds(const Visit *visit, uint32_t lanes, const char *what)
{
    const CheckSite *site = visit->site;
    const Lanes *offsets = &visit->operands[0], *sizes = &visit->operands[1];
    for_each_bit (lane, lanes) {
        if ((uint64_t)offsets->u[lane] + site->bytes <= sizes->u[lane])
            continue;
        lanes &= ~(1U << lane);
        report(visit, lane, FAULT_OUT_OF_BOUNDS, "%s of %u bytes at offset %d, in %s of %u bytes",
               describe_access(site->access), site->bytes, offsets->i[lane], what, sizes->u[lane]);
    }
    return lanes;
}

uint32_t visit_range(const Visit *visit)
{
    check_bounds(visit, visit->lanes, "a range");
    return visit->lanes;
}

uint32_t visit_index(const Visit *visit)
{
    for_each_bit (lane, visit->lanes) {
        uint32_t length = visit->operands[1].u[lane];
        report(visit, lane, FAULT_OUT_OF_BOUNDS, "%s at index %d of %s", describe_access(visit->site->access),
               visit->operands[0].i[lane],
               length == UNKNOWN_LENGTH ? "a runtime array" : phrase("%u elements", length).text);
    }
    return visit->lanes;
}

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

uint32_t visit_address(const Visit *visit)
{
    if (visit->checker->lost_a_range)
        return visit->lanes;
    uint32_t allowed = 0;
    for_each_bit (lane, visit->lanes) {
        uint64_t address = visit->operands[0].u[lane] | (uint64_t)visit->operands[1].u[lane] << 32;
        const AddressRange *range = range_find(visit->checker, address, visit->site->bytes);
        if (range && !resource_find_destroyed(range->buffer))
            allowed |= 1U << lane;
        else
            report_address(visit, lane, address, range);
    }
    return allowed;
}
