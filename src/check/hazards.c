/* Missing barriers, judged by the bytes that commands touch.
 *
 * Each line of memory records its last read and its last write. A record is one word, which holds the bytes,
 * the command's stamp, and whether the access was atomic. So threads need no lock: an update that is lost can
 * only hide a fault. Beside it is its author, the usage and the place. */
#include "checker.h"

#include <stdio.h>

enum { READ, WRITE };
enum { USAGE_SHIFT = PLACE_BITS + 1, SEVERAL_PLACES = 1 << PLACE_BITS };
static const uint64_t ATOMIC_RECORD = (uint64_t)1 << (LINE_BYTES + STAMP_BITS);

static uint32_t stamp_of(uint64_t record)
{
    return (uint32_t)((record & ~ATOMIC_RECORD) >> LINE_BYTES);
}

static Usage usage_of(uint32_t author)
{
    return author >> USAGE_SHIFT;
}

static bool is_attachment(Usage usage)
{
    return usage >= USAGE_COLOR && usage <= USAGE_RESOLVE;
}

/* ---- Reports ---- */

static Phrase describe_author(Checker *checker, uint32_t author)
{
    if (usage_of(author) < USAGE_OF_SHADERS)
        return phrase("by %s", describe_usage(usage_of(author)).text);
    return phrase("%s %s", author & SEVERAL_PLACES ? "at or beside" : "at",
                  describe_numbered_place(checker, author % SEVERAL_PLACES, true).text);
}

static void report_hazard(const Toucher *toucher, uint32_t lane, uintptr_t address, Touch earlier,
                          uint32_t author, Ordering ordering)
{
    static const char *const LACKS[] = {
        [LACKS_DEPENDENCY] = "no barrier orders it after",
        [LACKS_FLUSH] = "no barrier's source access and range cover",
        [LACKS_INVALIDATION] = "no barrier's destination access and range let it see",
    };
    Checker *checker = toucher->checker;
    uint64_t pair = (uint64_t)(author & ~SEVERAL_PLACES) << 32 | toucher->author;
    if (!is_news(checker, toucher->watcher, mix(pair, toucher->access << 8 | earlier.access),
                 FAULT_MISSING_BARRIER))
        return;
    uint32_t stamp = toucher->work->stamp, distance = MAX(stamp, earlier.stamp) - MIN(stamp, earlier.stamp);
    char text[5 * sizeof(Phrase)];
    (void)snprintf(text, sizeof text, "%s of %s by %s: %s the %s %s, %u command%s %s",
                   describe_access(toucher->access), describe_address(checker, address).text,
                   describe_usage(usage_of(toucher->author)).text, LACKS[ordering],
                   describe_access(earlier.access), describe_author(checker, author).text, distance,
                   distance == 1 ? "" : "s", earlier.stamp < stamp ? "earlier" : "later in the pass");
    if (toucher->visit)
        publish_visit(toucher->visit, lane, FAULT_MISSING_BARRIER, text);
    else
        publish(checker, FAULT_MISSING_BARRIER, text);
}

/* ---- Conflicts ---- */

/* Within a pass, whether a shader may read its attachments depends on rules that the layer checks. */
static bool is_within_pass(const Toucher *toucher, Touch earlier)
{
    return toucher->work->pass && earlier.stamp >= toucher->work->pass &&
           (is_attachment(earlier.usage) || is_attachment(usage_of(toucher->author)));
}

static void judge(const Toucher *toucher, uint32_t lane, const Line *line, uint32_t which, uint64_t record,
                  uint32_t common)
{
    if (record & ATOMIC_RECORD && toucher->access & ACCESS_ATOMIC)
        return;
    const CheckedWork *work = toucher->work;
    uint32_t author = LOAD(&line->authors[which]);
    uintptr_t address =
        toucher->allocation->start + (line - toucher->allocation->lines) * LINE_BYTES + __builtin_ctz(common);
    Clearance wanted = {(uint64_t)stamp_of(record) << 33 | (uint64_t)which << 32 | author,
                        (uint64_t)work->stamp << 33 | (uint64_t)(toucher->access & ACCESS_READS) << 32 |
                            toucher->author,
                        0, UINTPTR_MAX};
    Clearance *known = &toucher->watcher->clearances[mix(wanted.earlier, wanted.later) % WATCHER_CACHE_SIZE];
    if (known->earlier == wanted.earlier && known->later == wanted.later && known->start <= address &&
        address < known->end)
        return;

    Touch earlier = {stamp_of(record), usage_of(author),
                     (which == WRITE ? ACCESS_WRITES : ACCESS_READS) |
                         (record & ATOMIC_RECORD ? ACCESS_ATOMIC : 0)};
    Touch later = {work->stamp, usage_of(toucher->author), toucher->access};
    Ordering ordering = is_within_pass(toucher, earlier)
                            ? ORDERED
                            : order_judge(work->order, earlier, later, address, &wanted);
    *known = wanted;
    if (ordering != ORDERED)
        report_hazard(toucher, lane, address, earlier, author, ordering);
}

ALWAYS_INLINE void look_for_conflict(const Toucher *toucher, uint32_t lane, const Line *line, uint32_t which,
                                     uint32_t mask)
{
    const CheckedWork *work = toucher->work;
    uint64_t record = atomic_load_explicit(&line->records[which], memory_order_acquire);
    uint32_t stamp = stamp_of(record), settled = work->order->settled;
    if (record & mask && stamp - settled < work->order->end - settled && stamp != work->stamp)
        judge(toucher, lane, line, which, record, (uint32_t)record & mask);
}

/* Reads with no barrier between them are alike, so they share a record even if their commands differ. */
ALWAYS_INLINE void remember(const Toucher *toucher, Line *line, uint32_t which, uint32_t mask)
{
    const CheckedWork *work = toucher->work;
    uint64_t atomic = toucher->access & ACCESS_ATOMIC ? ATOMIC_RECORD : 0;
    uint64_t record = atomic_load_explicit(&line->records[which], memory_order_acquire);
    uint32_t author = LOAD(&line->authors[which]), stamp = stamp_of(record);
    bool is_recent =
        which == READ ? stamp - work->epoch < work->order->end - work->epoch : stamp == work->stamp;
    if (is_recent && usage_of(author) == usage_of(toucher->author) && (record & ATOMIC_RECORD) == atomic) {
        if (!(mask & ~record))
            return;
        if (author != toucher->author)
            STORE(&line->authors[which], author | SEVERAL_PLACES);
    } else {
        record = atomic | (uint64_t)work->stamp << LINE_BYTES;
        STORE(&line->authors[which], toucher->author);
    }
    atomic_store_explicit(&line->records[which], record | mask, memory_order_release);
}

static bool find_allocation(Toucher *toucher, uintptr_t address)
{
    const Allocation *last = toucher->allocation;
    if (!last || address - last->start >= last->end - last->start)
        toucher->allocation = allocation_find(toucher->checker, toucher->watcher, address);
    return toucher->allocation;
}

ALWAYS_INLINE bool touch(Toucher *toucher, uint32_t lane, uintptr_t start, uintptr_t end)
{
    if (!find_allocation(toucher, start))
        return false;
    const Allocation *allocation = toucher->allocation;
    uint32_t undefined = 0;
    Line *line;
    for_each_line (line, mask, allocation, start, MIN(end, allocation->end)) {
        if (toucher->finds_hazards)
            look_for_conflict(toucher, lane, line, WRITE, mask);
        if (!(toucher->access & ACCESS_WRITES)) {
            undefined |= line_undefined(allocation, line, toucher->is_image) & mask;
            if (toucher->finds_hazards)
                remember(toucher, line, READ, mask);
            continue;
        }
        line_define(line, mask);
        if (toucher->finds_hazards) {
            look_for_conflict(toucher, lane, line, READ, mask);
            remember(toucher, line, WRITE, mask);
        }
    }
    return undefined;
}

/* Lanes that are side by side make one access. */
bool touch_lanes(Toucher *toucher, uint32_t lanes, const WideLanes *addresses, uint32_t bytes)
{
    uint32_t first = __builtin_ctz(lanes);
    uintptr_t start = addresses->u[first], end = start + bytes;
    bool is_undefined = false;
    for_each_bit (lane, lanes & (lanes - 1)) {
        uintptr_t address = addresses->u[lane];
        if (address - start > end - start) {
            is_undefined |= touch(toucher, first, start, end);
            first = lane;
            start = end = address;
        }
        end = MAX(end, address + bytes);
    }
    return touch(toucher, first, start, end) || is_undefined;
}

Toucher toucher_of(const Visit *visit, ShaderUsage how, bool is_image)
{
    /* An interlock orders a pixel's accesses across draws, as atomics are ordered. */
    bool is_interlocked = how == USES_STORAGE && visit->shader->traits & SHADER_IS_INTERLOCKED;
    return (Toucher){
        .checker = visit->checker,
        .watcher = visit->watcher,
        .work = work_of(visit),
        .visit = visit,
        .access = visit->site->access | (is_interlocked ? ACCESS_ATOMIC : 0),
        .author = shader_usage(visit->shader->stage, how) << USAGE_SHIFT | place_of(visit),
        .is_image = is_image,
        .finds_hazards = work_of(visit)->stamp && looks_for(visit->checker, FAULT_MISSING_BARRIER),
        .finds_races = how == USES_STORAGE && may_race(visit, is_image),
    };
}

/* ---- Commands without shaders ---- */

static bool is_all_undefined(const Allocation *allocation, uintptr_t start, uintptr_t end)
{
    const Line *line;
    for_each_line (line, mask, allocation, start, MIN(end, allocation->end))
        if (mask & ~line_undefined(allocation, line, false))
            return false;
    return true;
}

bool work_touch(const CheckedWork *work, Usage usage, uint32_t access, Bytes bytes)
{
    Checker *checker = work->order->checker;
    Toucher toucher = {
        .checker = checker,
        .watcher = watcher_of(checker),
        .work = work,
        .access = access,
        .author = usage << USAGE_SHIFT,
        .finds_hazards = work->stamp && looks_for(checker, FAULT_MISSING_BARRIER),
    };
    uintptr_t start = (uintptr_t)bytes.start, end = start + bytes.size;
    return toucher.watcher && checker->hooks & HOOK_ACCESSES && touch(&toucher, 0, start, end) &&
           is_all_undefined(toucher.allocation, start, end);
}

void work_report_undefined(const CheckedWork *work, Usage usage, Bytes bytes)
{
    Checker *checker = work->order->checker;
    Watcher *watcher = watcher_of(checker);
    if (watcher && is_news(checker, watcher, usage, FAULT_UNINITIALISED_BUFFER))
        publish(checker, FAULT_UNINITIALISED_BUFFER,
                phrase("%s reads %zu bytes that were never written, from %s", describe_usage(usage).text,
                       bytes.size, describe_address(checker, (uintptr_t)bytes.start).text)
                    .text);
}
