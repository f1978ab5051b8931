/* Offsets and indices that lead outside what they may reach. */
#include "checker.h"

uint32_t check_bounds(const Visit *visit, uint32_t lanes, const char *what)
{
    const CheckSite *site = visit->site;
    const Lanes *offsets = &visit->operands->memory.offset, *sizes = &visit->operands->memory.size;
    uint32_t given = lanes, any_outside = 0;
    for (uint32_t lane = 0; lane < LANES; lane++)
        any_outside |=
            (offsets->u[lane] > sizes->u[lane]) | (sizes->u[lane] - offsets->u[lane] < site->bytes);
    for_each_bit (lane, any_outside ? lanes : 0) {
        if ((uint64_t)offsets->u[lane] + site->bytes <= sizes->u[lane])
            continue;
        bool is_first = lanes == given;
        lanes &= ~(1U << lane);
        if (is_first || visit->shader->stage == STAGE_FRAGMENT) /* where the first may be a helper */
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
        uint32_t length = visit->operands->index.length.u[lane];
        report(visit, lane, FAULT_OUT_OF_BOUNDS, "%s at index %d of %s", describe_access(visit->site->access),
               visit->operands->index.value.i[lane],
               length == UNKNOWN_LENGTH ? "a runtime array" : phrase("%u elements", length).text);
    }
    return visit->lanes;
}
