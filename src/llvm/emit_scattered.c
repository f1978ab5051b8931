/* Accesses at addresses that follow no pattern. One access of up to 16 bytes for each lane, and a
 * transposition, are several times faster than a gather or scatter for each word, but much longer. Lanes
 * outside the mask then go to harmless memory, so nothing branches. */
#include "emit_memory.h"

/* Each costs LLVM about a millisecond. */
enum { MAX_ACCESSES_BY_LANE = 32 };

LLVMValueRef mix_quads(Emitter *e, LLVMValueRef low, LLVMValueRef high, const uint32_t choices[4])
{
    uint32_t sources[LANES];
    for (uint32_t lane = 0; lane < LANES; lane++)
        sources[lane] = lane / 4 * 4 + choices[lane % 4] % 4 + choices[lane % 4] / 4 * e->lanes;
    return LLVMBuildShuffleVector(e->builder, low, high, constant_lanes(e, sources, e->lanes), "");
}

void transpose_quads(Emitter *e, LLVMValueRef rows[4])
{
    static const uint32_t WOVEN[2][4] = {{0, 4, 1, 5}, {2, 6, 3, 7}},
                          JOINED[2][4] = {{0, 1, 4, 5}, {2, 3, 6, 7}};
    LLVMValueRef upper[2], lower[2];
    for (uint32_t half = 0; half < 2; half++) {
        upper[half] = mix_quads(e, rows[0], rows[1], WOVEN[half]);
        lower[half] = mix_quads(e, rows[2], rows[3], WOVEN[half]);
    }
    for (uint32_t row = 0; row < 4; row++)
        rows[row] = mix_quads(e, upper[row / 2], lower[row / 2], JOINED[row % 2]);
}

/* ---- Lane by lane ---- */

/* They are read back one by one, which is faster than the extracts that LLVM would make of that. */
static void spill(Emitter *e, LLVMValueRef lanes)
{
    LLVMValueRef spill = LLVMBuildStore(e->builder, lanes, e->image_arguments);
    LLVMSetAlignment(spill, alignof(ImageArguments));
    LLVMSetVolatile(spill, true);
}

Places spill_offsets(Emitter *e, LLVMValueRef base, LLVMValueRef offsets)
{
    spill(e, offsets);
    return (Places){.base = base};
}

static LLVMValueRef spilled_place(Emitter *e, const Places *places, size_t lane)
{
    LLVMValueRef place =
        load(e, places->base ? e->types[IR_I32] : e->pointer,
             offset_by(e, e->image_arguments, lane * (places->base ? sizeof(uint32_t) : sizeof(void *))));
    LLVMSetVolatile(place, true);
    if (!places->base)
        return place;
    place = LLVMBuildZExt(e->builder, place, e->types[IR_I64], "");
    return LLVMBuildGEP2(e->builder, e->types[IR_I8], places->base, &place, 1, "");
}

LLVMValueRef place_of(Emitter *e, Places *places, uint32_t lane)
{
    if (!places->pattern)
        return spilled_place(e, places, lane);
    uint32_t leader = places->pattern->leaders[lane];
    if (!places->of_leaders[leader])
        places->of_leaders[leader] = spilled_place(e, places, leader);
    return offset_by(e, places->of_leaders[leader], places->pattern->steps[lane]);
}

static LLVMValueRef load_one_each(Emitter *e, Places *places, uint32_t start, uint32_t bytes)
{
    LLVMTypeRef type = LLVMIntTypeInContext(e->context, 8 * bytes);
    LLVMValueRef lanes = LLVMGetPoison(vector_type(e, IR_I32));
    for (uint32_t lane = 0; lane < LANES; lane++) {
        LLVMValueRef own = load(e, type, offset_by(e, place_of(e, places, lane), start));
        lanes = LLVMBuildInsertElement(e->builder, lanes,
                                       LLVMBuildZExtOrBitCast(e->builder, own, e->types[IR_I32], ""),
                                       int32(e, lane), "");
    }
    return lanes;
}

/* As floats, whose shuffles take two sources on every instruction set. */
static void load_transposed(Emitter *e, Places *places, uint32_t start, uint32_t count, LLVMValueRef *words)
{
    LLVMTypeRef type = LLVMVectorType(e->types[IR_F32], count);
    LLVMValueRef rows[4];
    for (uint32_t row = 0; row < 4; row++) {
        LLVMValueRef quads[QUADS];
        for (uint32_t quad = 0; quad < QUADS; quad++)
            quads[quad] = slice(e, load(e, type, offset_by(e, place_of(e, places, 4 * quad + row), start)),
                                LLVMGetPoison(type), 0, 4);
        rows[row] = concatenate(e, quads, QUADS);
    }
    transpose_quads(e, rows);
    for (uint32_t w = 0; w < count; w++)
        words[w] = LLVMBuildBitCast(e->builder, rows[w], vector_type(e, IR_I32), "");
}

/* The last bytes come in a word that starts earlier, so that nothing beyond them is read. */
static LLVMValueRef top_bytes(Emitter *e, LLVMValueRef words, uint32_t count)
{
    return LLVMBuildLShr(e->builder, words,
                         constant_like(LLVMTypeOf(words), 8 * (uint64_t)(WORD_BYTES - count)), "");
}

Words load_each_lane(Emitter *e, Places *places, uint32_t bytes)
{
    Words words = {0};
    uint32_t whole = bytes / WORD_BYTES, rest = bytes % WORD_BYTES;
    for (uint32_t w = 0; w < whole; w += 4) {
        if (whole - w > 1)
            load_transposed(e, places, w * WORD_BYTES, MIN(whole - w, 4U), &words.at[w]);
        else
            words.at[w] = load_one_each(e, places, w * WORD_BYTES, WORD_BYTES);
    }
    if (rest)
        words.at[whole] = whole ? top_bytes(e, load_one_each(e, places, bytes - WORD_BYTES, WORD_BYTES), rest)
                                : load_one_each(e, places, 0, rest);
    return words;
}

static void store_one_each(Emitter *e, Places *places, uint32_t start, LLVMValueRef word, uint32_t bytes)
{
    for (uint32_t lane = 0; lane < LANES; lane++)
        store(e,
              LLVMBuildTruncOrBitCast(e->builder,
                                      LLVMBuildExtractElement(e->builder, word, int32(e, lane), ""),
                                      LLVMIntTypeInContext(e->context, 8 * bytes), ""),
              offset_by(e, place_of(e, places, lane), start));
}

static void store_transposed(Emitter *e, Places *places, uint32_t start, uint32_t count,
                             const LLVMValueRef *words)
{
    LLVMValueRef rows[4];
    for (uint32_t row = 0; row < 4; row++)
        rows[row] = LLVMBuildBitCast(e->builder, words[MIN(row, count - 1)], vector_type(e, IR_F32), "");
    transpose_quads(e, rows);
    for (uint32_t lane = 0; lane < LANES; lane++)
        store(e, slice(e, rows[lane % 4], rows[lane % 4], lane / 4 * 4, count),
              offset_by(e, place_of(e, places, lane), start));
}

void store_each_lane(Emitter *e, Places *places, Words words, uint32_t bytes)
{
    uint32_t whole = bytes / WORD_BYTES;
    for (uint32_t w = 0; w < whole; w += 4) {
        if (whole - w > 1)
            store_transposed(e, places, w * WORD_BYTES, MIN(whole - w, 4U), &words.at[w]);
        else
            store_one_each(e, places, w * WORD_BYTES, words.at[w], WORD_BYTES);
    }
    if (bytes % WORD_BYTES)
        store_one_each(e, places, whole * WORD_BYTES, words.at[whole], bytes % WORD_BYTES);
}

/* ---- One member at a time ---- */

static LLVMValueRef addresses_of(Emitter *e, const IrGroup *group, LLVMValueRef offsets)
{
    const IrNode *base = group->members[0]->operands[IR_BASE];
    LLVMValueRef start = ir_is_uniform(base) ? as_pointer(e, base)
                                             : LLVMBuildIntToPtr(e->builder, vector(e, base),
                                                                 LLVMVectorType(e->pointer, LANES), "");
    return LLVMBuildGEP2(e->builder, e->types[IR_I8], start, &offsets, 1, "");
}

static LLVMValueRef lanes_below(Emitter *e, LLVMValueRef offsets, LLVMValueRef limits)
{
    return LLVMBuildAnd(e->builder, e->active, LLVMBuildICmp(e->builder, LLVMIntULT, offsets, limits, ""),
                        "");
}

static LLVMValueRef lanes_of_member(Emitter *e, const IrNode *member, LLVMValueRef offsets)
{
    return member->flags & IR_IN_BOUNDS ? e->active
                                        : lanes_below(e, offsets, vector(e, member->operands[IR_BOUND]));
}

static LLVMValueRef gather(Emitter *e, LLVMValueRef addresses, LLVMValueRef mask)
{
    return masked_load(e, "llvm.masked.gather", vector_type(e, IR_I32), addresses, mask);
}

/* From the aligned word around it, which cannot reach into another page. */
static LLVMValueRef gather_narrow(Emitter *e, const IrGroup *group, LLVMValueRef offsets, LLVMValueRef mask,
                                  uint32_t bytes)
{
    LLVMBuilderRef b = e->builder;
    LLVMTypeRef words = vector_type(e, IR_I32);
    LLVMValueRef low_bits = LLVMBuildTrunc(b, vector(e, group->members[0]->operands[IR_BASE]), words, "");
    LLVMValueRef within =
        LLVMBuildAnd(b, LLVMBuildAdd(b, low_bits, offsets, ""), constant_like(words, WORD_BYTES - 1), "");
    LLVMValueRef around = gather(e, addresses_of(e, group, LLVMBuildSub(b, offsets, within, "")), mask);
    return LLVMBuildAnd(b, LLVMBuildLShr(b, around, LLVMBuildShl(b, within, constant_like(words, 3), ""), ""),
                        constant_like(words, (1U << 8 * bytes) - 1), "");
}

static void gather_member(Emitter *e, const IrGroup *group, uint32_t index, Words *words)
{
    const IrNode *member = group->members[index];
    uint32_t start = group->starts[index], bytes = ir_accessed_bytes(member),
             element = ir_bits(member->type) / 8;
    LLVMValueRef offsets = group_offsets(e, group, start), mask = lanes_of_member(e, member, offsets);
    for (uint32_t done = 0; bytes < WORD_BYTES && done < bytes; done += element)
        put_bytes(e, words, start + done,
                  gather_narrow(e, group, group_offsets(e, group, start + done), mask, element), element);
    for (uint32_t done = 0; bytes >= WORD_BYTES && done < bytes; done += WORD_BYTES) {
        uint32_t count = MIN(bytes - done, (uint32_t)WORD_BYTES);
        LLVMValueRef word =
            gather(e, offset_by(e, addresses_of(e, group, offsets), done + count - WORD_BYTES), mask);
        put_bytes(e, words, start + done, count < WORD_BYTES ? top_bytes(e, word, count) : word, count);
    }
}

static Words gather_members(Emitter *e, const IrGroup *group)
{
    Words words = {0};
    for (uint32_t i = 0; i < group->count; i++)
        gather_member(e, group, i, &words);
    return words;
}

static void store_in_loop(Emitter *e, const IrNode *member, LLVMValueRef addresses, LLVMValueRef mask)
{
    enum { SPILL_BYTES = LANES * sizeof(uint64_t) };
    IrType type = ir_accessed_type(member);
    store(e, addresses, e->image_arguments);
    for (uint32_t c = 0; c < ir_component_count(member); c++)
        store(e, vector(e, member->operands[IR_FIRST_VALUE + c]),
              offset_by(e, e->image_arguments, (uint64_t)(c + 1) * SPILL_BYTES));
    LaneLoop loop = begin_lane_loop(e, mask);
    LLVMValueRef address = load(e, e->pointer, element_at(e, IR_I64, e->image_arguments, loop.lane));
    for (uint64_t c = 0; c < ir_component_count(member); c++)
        store(e,
              load(e, e->types[type],
                   element_at(e, type, offset_by(e, e->image_arguments, (c + 1) * SPILL_BYTES), loop.lane)),
              offset_by(e, address, c * ir_bits(type) / 8));
    end_lane_loop(e, &loop, NULL);
}

/* Only AVX-512 can scatter, and not what is narrower than a word. */
static void scatter_members(Emitter *e, const IrGroup *group)
{
    for (uint32_t i = 0; i < group->count; i++) {
        const IrNode *member = group->members[i];
        uint64_t element = ir_bits(ir_accessed_type(member)) / 8;
        LLVMValueRef offsets = group_offsets(e, group, group->starts[i]);
        LLVMValueRef addresses = addresses_of(e, group, offsets), mask = lanes_of_member(e, member, offsets);
        if (e->isa != ISA_AVX512 || element < WORD_BYTES) {
            store_in_loop(e, member, addresses, mask);
            continue;
        }
        for (uint32_t c = 0; c < ir_component_count(member); c++)
            masked_store(e, "llvm.masked.scatter", vector(e, member->operands[IR_FIRST_VALUE + c]),
                         offset_by(e, addresses, c * element), mask);
    }
}

/* ---- Choosing ---- */

static bool should_go_by_lane(Emitter *e, const IrGroup *group)
{
    const IrNode *first = group->members[0];
    bool is_worth_it =
        group->bytes > WORD_BYTES || (is_in_loop(first) && (first->group || first->flags & IR_WORKER_LOCAL));
    return e->shader->optimise && is_worth_it && group->bytes % WORD_BYTES != 3 &&
           e->accesses_by_lane++ < MAX_ACCESSES_BY_LANE;
}

/* The lanes that have the whole group in bounds. The attempt fails if another has a part of it there. */
static LLVMValueRef begin_with_whole_lanes(Emitter *e, const IrGroup *group, LLVMValueRef offsets,
                                           Attempt *attempt)
{
    *attempt = (Attempt){0};
    if (group->count == 1 || is_in_bounds(group))
        return lanes_of_member(e, group->members[0], offsets);
    LLVMValueRef whole = lanes_below(e, offsets, splat(e, group_limit(e, group, group->bytes)));
    *attempt = begin_attempt(e, any_lane(e, LLVMBuildXor(e->builder, whole, e->active, "")), true);
    return e->active;
}

static Places spill_addresses(Emitter *e, const IrGroup *group, LLVMValueRef offsets, LLVMValueRef mask,
                              LLVMValueRef harmless)
{
    spill(e, LLVMBuildSelect(e->builder, mask, addresses_of(e, group, offsets), splat(e, harmless), ""));
    return (Places){0};
}

/* Within one range, the start of that is harmless to read, unless the range is too short. */
static Places places_to_load(Emitter *e, const IrGroup *group, LLVMValueRef offsets, LLVMValueRef mask)
{
    _Static_assert((int)IR_MAX_GROUP_BYTES <= (int)IR_ZERO_BYTES, "a whole group can be read from the zeros");
    const IrNode *first = group->members[0];
    if (!ir_has_bound(first) || !ir_is_uniform(first->operands[IR_BASE]) ||
        !ir_is_uniform(first->operands[IR_BOUND]))
        return spill_addresses(e, group, offsets, mask, e->constant_data);
    LLVMValueRef has_room =
        LLVMBuildICmp(e->builder, LLVMIntNE, group_limit(e, group, group->bytes), int32(e, 0), "");
    return spill_offsets(
        e,
        LLVMBuildSelect(e->builder, has_room, as_pointer(e, first->operands[IR_BASE]), e->constant_data, ""),
        zero_outside(e, (Words){{offsets}}, mask).at[0]);
}

Words load_scattered(Emitter *e, const IrGroup *group, bool seldom)
{
    if (seldom || !should_go_by_lane(e, group))
        return gather_members(e, group);
    Attempt attempt;
    LLVMValueRef offsets = group_offsets(e, group, 0),
                 mask = begin_with_whole_lanes(e, group, offsets, &attempt);
    Places places = places_to_load(e, group, offsets, mask);
    Words words = load_each_lane(e, &places, group->bytes);
    if (places.base)
        words = mask == e->active ? zero_idle_lanes(e, words) : zero_outside(e, words, mask);
    if (begin_other_way(e, &attempt, words))
        words = gather_members(e, group);
    return end_attempt(e, &attempt, words);
}

void store_scattered(Emitter *e, const IrGroup *group, bool seldom)
{
    if (seldom || !should_go_by_lane(e, group)) {
        scatter_members(e, group);
        return;
    }
    Attempt attempt;
    LLVMValueRef offsets = group_offsets(e, group, 0),
                 mask = begin_with_whole_lanes(e, group, offsets, &attempt);
    Places places =
        spill_addresses(e, group, offsets, mask, offset_by(e, e->image_arguments, LANES * sizeof(void *)));
    store_each_lane(e, &places, stored_words(e, group), group->bytes);
    if (begin_other_way(e, &attempt, (Words){0}))
        scatter_members(e, group);
    end_attempt(e, &attempt, (Words){0});
}
