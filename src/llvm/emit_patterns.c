/* Accesses whose lanes lie in an IrPattern: plain vector accesses at the leaders' addresses, and constant
 * shuffles. One test finds whether the lanes are as guessed, and all that is touched is in bounds. */
#include "emit_memory.h"

#include <assert.h>
#include <stdlib.h>

/* A word that a lane wants. Sorting brings together those that one vector can hold. */
typedef struct {
    uint32_t leader, position; /* in bytes from the leader */
    uint8_t lane, word;
} Want;

static uint64_t rank_of(const Want *want, uint32_t alignment)
{
    return (uint64_t)want->leader << 40 | (uint64_t)(want->position % alignment) << 32 | want->position;
}

static int compare_ranks(uint64_t x, uint64_t y)
{
    return (x > y) - (x < y);
}

static int compare_by_alignment(const void *x, const void *y)
{
    return compare_ranks(rank_of(x, WORD_BYTES), rank_of(y, WORD_BYTES));
}

static int compare_by_position(const void *x, const void *y)
{
    return compare_ranks(rank_of(x, 1), rank_of(y, 1));
}

static uint32_t extent_of(const IrGroup *group)
{
    uint32_t farthest = 0;
    for (uint32_t lane = 0; lane < LANES; lane++)
        farthest = MAX(farthest, group->pattern.steps[lane]);
    return farthest + group->bytes;
}

static LLVMValueRef either_holds(Emitter *e, LLVMValueRef x, LLVMValueRef y)
{
    return x && y ? LLVMBuildOr(e->builder, x, y, "") : x ? x : y;
}

/* Tests that `reach` bytes from each leader are in bounds, and that the active lanes are as guessed. */
static Attempt begin_pattern(Emitter *e, const IrGroup *group, uint32_t reach, LLVMValueRef also_fails,
                             Places *places)
{
    LLVMBuilderRef b = e->builder;
    const IrPattern *pattern = &group->pattern;
    const IrNode *first = group->members[0], *offset = first->operands[IR_OFFSET];
    LLVMValueRef limit = group_limit(e, group, reach);
    *places = (Places){.pattern = pattern};
    if (pattern->odds == IR_PATTERN_CERTAIN) {
        uint32_t leader = pattern->leaders[0];
        LLVMValueRef start = LLVMBuildAdd(b, held(e, offset),
                                          int32(e, (uint32_t)ir_step(offset, leader) - group->starts[0]), "");
        places->of_leaders[leader] = at_offset(e, first, start);
        bool is_proven = is_in_bounds(group) && reach == extent_of(group);
        return begin_attempt(
            e, either_holds(e, also_fails, is_proven ? NULL : LLVMBuildICmp(b, LLVMIntUGE, start, limit, "")),
            true);
    }
    uint32_t leaders[LANES], leader_bits = 0;
    for (uint32_t lane = 0; lane < LANES; lane++)
        leader_bits |= 1U << (leaders[lane] = pattern->leaders[lane]);
    LLVMValueRef offsets = group_offsets(e, group, 0);
    LLVMValueRef starts = LLVMBuildShuffleVector(b, offsets, offsets, constant_lanes(e, leaders, LANES), "");
    LLVMValueRef strays = LLVMBuildICmp(
        b, LLVMIntNE, offsets, LLVMBuildAdd(b, starts, constant_lanes(e, pattern->steps, LANES), ""), "");
    strays = LLVMBuildAnd(b, e->active, strays, "");
    int leader_count = __builtin_popcount(leader_bits);
    for_each_bit (leader, leader_count <= 2 ? leader_bits : 0) {
        LLVMValueRef start = LLVMBuildExtractElement(b, offsets, int32(e, leader), "");
        places->of_leaders[leader] = at_offset(e, first, start);
        also_fails = either_holds(e, also_fails, LLVMBuildICmp(b, LLVMIntUGE, start, limit, ""));
    }
    if (leader_count > 2) {
        *places = spill_offsets(e, as_pointer(e, first->operands[IR_BASE]), offsets);
        places->pattern = pattern;
        strays = LLVMBuildOr(b, strays, LLVMBuildICmp(b, LLVMIntUGE, starts, splat(e, limit), ""), "");
    }
    return begin_attempt(e, either_holds(e, also_fails, any_lane(e, strays)),
                         pattern->odds == IR_PATTERN_LIKELY);
}

static LLVMValueRef place_from_leader(Emitter *e, Places *places, const Want *want)
{
    return offset_by(e, place_of(e, places, want->leader), want->position);
}

/* ---- Loads. A register's worth of lanes picks its words from windows of one size, laid side by side. ----
 */

enum { MAX_WANTS = LANES * MAX_GROUP_WORDS };

typedef struct {
    uint32_t lane_count, window_words, window_count, cost, reach;
    Want windows[MAX_WANTS];                  /* the first word of each */
    uint32_t sources[MAX_GROUP_WORDS][LANES]; /* among the words of all windows */
} Covering;

/* Narrow values are then shifted out of words that several lanes share. */
static bool shares_words(const IrGroup *group)
{
    for (uint32_t lane = 0; lane < LANES; lane++)
        if (group->pattern.steps[lane] % WORD_BYTES + group->bytes > WORD_BYTES)
            return false;
    return true;
}

static uint32_t list_wants(const IrGroup *group, uint32_t first_lane, uint32_t lane_count, Want *wants)
{
    uint32_t count = 0, alignment = shares_words(group) ? WORD_BYTES : 1;
    for (uint32_t lane = 0; lane < lane_count; lane++)
        for (uint32_t word = 0; word < words_in(group); word++)
            wants[count++] =
                (Want){group->pattern.leaders[first_lane + lane],
                       group->pattern.steps[first_lane + lane] / alignment * alignment + word * WORD_BYTES,
                       (uint8_t)lane, (uint8_t)word};
    qsort(wants, count, sizeof *wants, compare_by_alignment);
    return count;
}

/* Costs are in instructions, roughly. */
static void cover(const Emitter *e, const Want *wants, uint32_t count, Covering *covering)
{
    uint64_t window_bytes = (uint64_t)covering->window_words * WORD_BYTES;
    uint32_t last_registers[MAX_GROUP_WORDS] = {0};
    const Want *window = NULL;
    for (const Want *want = wants; want < wants + count; want++) {
        if (!window || rank_of(want, WORD_BYTES) - rank_of(window, WORD_BYTES) >= window_bytes) {
            covering->windows[covering->window_count++] = *(window = want);
            covering->reach = MAX(covering->reach, want->position + (uint32_t)window_bytes);
            covering->cost += covering->window_words < covering->lane_count ? 2 : 1;
        }
        uint32_t source = (covering->window_count - 1) * covering->window_words +
                          (want->position - window->position) / WORD_BYTES;
        uint32_t next_register = source / covering->lane_count + 1;
        if (last_registers[want->word] != next_register)
            covering->cost += e->isa == ISA_AVX512 ? 1 : 2;
        last_registers[want->word] = next_register;
        covering->sources[want->word][want->lane] = source;
    }
}

static void find_cheapest_covering(const Emitter *e, const IrGroup *group, uint32_t first_lane,
                                   Covering *best)
{
    Want wants[MAX_WANTS];
    uint32_t lane_count = isa_lane_count(e->isa), count = list_wants(group, first_lane, lane_count, wants);
    for (uint32_t words = 1; words <= lane_count; words *= 2) {
        Covering covering = {.lane_count = lane_count, .window_words = words};
        cover(e, wants, count, &covering);
        if (words == 1 || covering.cost < best->cost)
            *best = covering;
    }
}

static LLVMValueRef load_register(Emitter *e, const Covering *covering, Places *places, uint32_t index)
{
    LLVMTypeRef type = LLVMVectorType(e->types[IR_F32], covering->window_words);
    uint32_t count = covering->lane_count / covering->window_words;
    LLVMValueRef windows[LANES];
    for (uint32_t i = 0, window = index * count; i < count; i++, window++)
        windows[i] = window < covering->window_count
                         ? load(e, type, place_from_leader(e, places, &covering->windows[window]))
                         : LLVMGetPoison(type);
    return concatenate(e, windows, count);
}

static void pick_words(Emitter *e, const Covering *covering, Places *places, uint32_t word_count,
                       LLVMValueRef *words)
{
    uint32_t lanes = covering->lane_count;
    for (uint32_t w = 0; w < word_count; w++)
        words[w] = LLVMGetPoison(LLVMVectorType(e->types[IR_F32], lanes));
    for (uint32_t index = 0; index * lanes < covering->window_count * covering->window_words; index++) {
        LLVMValueRef loaded = load_register(e, covering, places, index);
        for (uint32_t w = 0; w < word_count; w++) {
            uint32_t choices[LANES];
            bool takes_any = false;
            for (uint32_t lane = 0; lane < lanes; lane++) {
                bool takes = covering->sources[w][lane] / lanes == index;
                choices[lane] = takes ? lanes + covering->sources[w][lane] % lanes : lane;
                takes_any |= takes;
            }
            if (takes_any)
                words[w] = LLVMBuildShuffleVector(e->builder, words[w], loaded,
                                                  constant_lanes(e, choices, lanes), "");
        }
    }
}

static Words load_covered(Emitter *e, const IrGroup *group, const Covering *coverings, Places *places)
{
    uint32_t parts = LANES / coverings->lane_count, shifts[LANES];
    LLVMValueRef picked[2][MAX_GROUP_WORDS];
    for (uint32_t part = 0; part < parts; part++)
        pick_words(e, &coverings[part], places, words_in(group), picked[part]);
    Words words = {0};
    for (uint32_t w = 0; w < words_in(group); w++)
        words.at[w] = LLVMBuildBitCast(
            e->builder, concatenate(e, (LLVMValueRef[]){picked[0][w], picked[parts - 1][w]}, parts),
            vector_type(e, IR_I32), "");
    for (uint32_t lane = 0; lane < LANES; lane++)
        shifts[lane] = group->pattern.steps[lane] % WORD_BYTES * 8;
    if (shares_words(group))
        words.at[0] = LLVMBuildLShr(e->builder, words.at[0], constant_lanes(e, shifts, LANES), "");
    return words;
}

/* One narrow element after another, which needs no words. */
static bool is_dense(const IrGroup *group)
{
    for (uint32_t lane = 0; lane < LANES; lane++)
        if (group->pattern.leaders[lane] || group->pattern.steps[lane] != lane * group->bytes)
            return false;
    return group->count == 1 && group->bytes < WORD_BYTES && ir_component_count(group->members[0]) == 1;
}

/* Lanes that keep together mostly stream on, to the end of a long row. Those in several rows are at a tile.
 * Outside a loop, it is later subgroups that go on from here. */
static void prefetch_for_later_rounds(Emitter *e, const IrGroup *group, Places *places)
{
    enum { STREAM_AHEAD_BYTES = 2048, TILES_AHEAD = 2, SUBGROUPS_AHEAD = 8 };
    const IrPattern *pattern = &group->pattern;
    if (group->members[0]->flags & (IR_WORKER_LOCAL | IR_READ_ONLY))
        return;
    uint32_t extent = extent_of(group), leaders = 0;
    for (uint32_t lane = 0; lane < LANES; lane++)
        leaders |= 1U << pattern->leaders[lane];
    bool streams = is_in_loop(group->members[0]) && !(leaders & (leaders - 1));
    uint32_t ahead = streams ? STREAM_AHEAD_BYTES
                             : (is_in_loop(group->members[0]) ? TILES_AHEAD : SUBGROUPS_AHEAD) *
                                   MAX(extent, (uint32_t)CACHE_LINE);
    for_each_bit (leader, extent <= 4 * CACHE_LINE ? leaders : 0)
        for (uint32_t line = 0; line < extent; line += CACHE_LINE)
            prefetch(e, offset_by(e, place_of(e, places, leader), ahead + line));
}

Words load_by_pattern(Emitter *e, const IrGroup *group)
{
    Covering coverings[2];
    uint32_t parts = LANES / isa_lane_count(e->isa), cost = 0, reach = 0;
    assert(parts >= 1 && parts <= COUNT_OF(coverings));
    for (uint32_t part = 0; part < parts; part++) {
        find_cheapest_covering(e, group, part * LANES / parts, &coverings[part]);
        cost += coverings[part].cost;
        reach = MAX(reach, coverings[part].reach);
    }
    uint32_t whole_words = words_in(group), cost_by_lane = DIVIDE_UP(whole_words, 4) * (LANES + 8 * parts);
    bool goes_by_lane = cost_by_lane < cost && whole_words > 1;
    /* A worker's own memory has room to spare behind it. */
    if (is_dense(group) || group->members[0]->flags & IR_WORKER_LOCAL)
        reach = extent_of(group);
    else if (goes_by_lane)
        reach = extent_of(group) - group->bytes + whole_words * WORD_BYTES;

    Places places;
    Attempt attempt = begin_pattern(e, group, reach, NULL, &places);
    prefetch_for_later_rounds(e, group, &places);
    Words words = is_dense(group)
                      ? (Words){{load(e, vector_type(e, group->members[0]->type), place_of(e, &places, 0))}}
                  : goes_by_lane ? load_each_lane(e, &places, whole_words * WORD_BYTES)
                                 : load_covered(e, group, coverings, &places);
    if (begin_other_way(e, &attempt, zero_idle_lanes(e, words)))
        words = load_scattered(e, group, group->pattern.odds != IR_PATTERN_POSSIBLE);
    return end_attempt(e, &attempt, words);
}

/* ---- Stores. Lanes that follow each other without a gap form a run. ---- */

/* Returns the number of runs, or 0 if lanes overlap. */
static uint32_t order_lanes(const IrGroup *group, Want order[LANES])
{
    for (uint32_t lane = 0; lane < LANES; lane++)
        order[lane] = (Want){group->pattern.leaders[lane], group->pattern.steps[lane], (uint8_t)lane};
    qsort(order, LANES, sizeof *order, compare_by_position);
    uint32_t runs = 1;
    for (uint32_t i = 1; i < LANES; i++) {
        uint64_t distance = rank_of(&order[i], 1) - rank_of(&order[i - 1], 1);
        if (distance < group->bytes)
            return 0;
        runs += distance > group->bytes;
    }
    return runs;
}

/* The group's words, or its one narrower unit, as they are to lie in memory but for the gaps. */
static LLVMValueRef in_memory_order(Emitter *e, const IrGroup *group, const Want order[LANES])
{
    Words words = stored_words(e, group);
    uint32_t count = words_in(group), padded = 1, sources[MAX_WANTS];
    while (padded < count)
        padded *= 2;
    for (uint32_t w = count; w < padded; w++)
        words.at[w] = LLVMGetPoison(vector_type(e, IR_I32));
    if (group->bytes < WORD_BYTES)
        words.at[0] = take_value(e, words.at, 0, group->bytes == 1 ? IR_I8 : IR_I16);
    for (uint32_t i = 0; i < LANES * count; i++)
        sources[i] = i % count * LANES + order[i / count].lane;
    LLVMValueRef all = concatenate(e, words.at, padded);
    return LLVMBuildShuffleVector(e->builder, all, all, constant_lanes(e, sources, LANES * count), "");
}

static void store_runs(Emitter *e, const IrGroup *group, const Want order[LANES], Places *places)
{
    LLVMValueRef units = in_memory_order(e, group, order);
    uint32_t each = words_in(group), unit_bytes = group->bytes / each;
    for (uint32_t first = 0, end; first < LANES; first = end) {
        for (end = first + 1;
             end < LANES && rank_of(&order[end], 1) - rank_of(&order[end - 1], 1) == group->bytes;)
            end++;
        LLVMValueRef start = place_from_leader(e, places, &order[first]);
        for (uint32_t done = 0, total = (end - first) * each, count = LANES; done < total; done += count) {
            while (count > total - done)
                count /= 2;
            store(e, slice(e, units, units, first * each + done, count),
                  offset_by(e, start, (uint64_t)done * unit_bytes));
        }
    }
}

bool store_by_pattern(Emitter *e, const IrGroup *group)
{
    Want order[LANES];
    uint32_t runs = order_lanes(group, order);
    if (!runs || (group->bytes > 2 && group->bytes % WORD_BYTES))
        return false;
    Places places;
    LLVMValueRef lacks_lanes =
        is_full(e->active) ? NULL : any_lane(e, LLVMBuildNot(e->builder, e->active, ""));
    Attempt attempt = begin_pattern(e, group, extent_of(group), lacks_lanes, &places);
    /* AVX2's shuffles are cheap only within quads. */
    if (runs == LANES || (e->isa != ISA_AVX512 && words_in(group) > 2))
        store_each_lane(e, &places, stored_words(e, group), group->bytes);
    else
        store_runs(e, group, order, &places);
    if (begin_other_way(e, &attempt, (Words){0}))
        store_scattered(e, group, group->pattern.odds != IR_PATTERN_POSSIBLE);
    end_attempt(e, &attempt, (Words){0});
    return true;
}
