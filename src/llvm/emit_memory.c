/* Loads and stores. The shape of the address picks the way: a scalar access, a masked vector access with
 * shuffles, or failing those a pattern, windows, or each lane on its own. */
#include "emit_memory.h"

static LLVMValueRef in_bounds(Emitter *e, const IrNode *access,
                              LLVMValueRef (*get)(Emitter *e, const IrNode *value))
{
    return LLVMBuildICmp(e->builder, LLVMIntULT, get(e, access->operands[IR_OFFSET]),
                         get(e, access->operands[IR_BOUND]), "");
}

LLVMValueRef lanes_in_bounds(Emitter *e, const IrNode *access)
{
    if (access->flags & IR_ALL_LANES)
        return LLVMConstAllOnes(vector_type(e, IR_BOOL));
    return access->flags & IR_IN_BOUNDS
               ? e->active
               : LLVMBuildAnd(e->builder, e->active, in_bounds(e, access, vector), "");
}

/* Lane 0's. The offset is signed, since lane 0 may lie before the start while later lanes do not. */
static LLVMValueRef first_address(Emitter *e, const IrNode *access)
{
    const IrNode *offset = access->operands[IR_OFFSET];
    uint64_t displacement = 0;
    /* A sum that cannot wrap may leave its constant to the addressing mode. */
    if (offset->op == IR_IADD && offset->operands[1]->op == IR_CONSTANT && offset->maximum <= INT32_MAX &&
        !offset->frame_offset && !offset->operands[0]->frame_offset) {
        displacement = offset->operands[1]->immediate;
        offset = offset->operands[0];
    }
    LLVMValueRef base = LLVMBuildIntToPtr(e->builder, held(e, access->operands[IR_BASE]), e->pointer, ""),
                 index = LLVMBuildIntCast2(e->builder, held(e, offset), e->types[IR_I64],
                                           offset->maximum > INT32_MAX, "");
    return offset_by(e, LLVMBuildGEP2(e->builder, e->types[IR_I8], base, &index, 1, ""), displacement);
}

static LLVMValueRef checked_address(Emitter *e, const IrNode *access, LLVMValueRef harmless)
{
    LLVMValueRef address = first_address(e, access);
    return access->flags & IR_IN_BOUNDS
               ? address
               : LLVMBuildSelect(e->builder, in_bounds(e, access, held), address, harmless, "");
}

/* One element of a private array, all of whose lanes are this subgroup's own to read and to write back. */
static bool is_private_vector(const IrNode *access)
{
    return ir_is_frame_address(access->operands[IR_BASE]) && access->flags & IR_IN_BOUNDS &&
           ir_interleave(access) == 1;
}

/* Only AVX-512 can mask what is narrower than a word. */
static uint32_t interleave_of(const Emitter *e, const IrNode *access)
{
    bool can_mask = e->isa == ISA_AVX512 || ir_bits(ir_accessed_type(access)) >= 32 ||
                    access->flags & IR_ALL_LANES || is_private_vector(access);
    bool is_alone = !access->group || access->group->count == 1;
    return e->shader->optimise && can_mask && is_alone ? ir_interleave(access) : 0;
}

static IrGroup group_of(const IrNode *access)
{
    return access->group
               ? *access->group
               : (IrGroup){.members = {(IrNode *)access}, .count = 1, .bytes = ir_accessed_bytes(access)};
}

static bool has_pattern(const Emitter *e, const IrGroup *group)
{
    return group->pattern.odds != IR_PATTERN_NONE && e->isa != ISA_BASELINE;
}

LLVMValueRef interleave_mask(Emitter *e, LLVMValueRef mask, uint32_t interleave, uint32_t components)
{
    uint32_t sources[IR_MAX_INTERLEAVE * LANES];
    for (uint32_t i = 0; i < interleave * e->lanes; i++)
        sources[i] = i % interleave < components ? i / interleave : e->lanes;
    return LLVMBuildShuffleVector(e->builder, mask, LLVMConstNull(LLVMTypeOf(mask)),
                                  constant_lanes(e, sources, interleave * e->lanes), "");
}

LLVMValueRef masked_load(Emitter *e, const char *name, LLVMTypeRef type, LLVMValueRef address,
                         LLVMValueRef mask)
{
    return intrinsic(e, name, (LLVMTypeRef[]){type, LLVMTypeOf(address)}, 2,
                     (LLVMValueRef[]){address, int32(e, 1), mask, LLVMConstNull(type)}, 4);
}

void masked_store(Emitter *e, const char *name, LLVMValueRef value, LLVMValueRef address, LLVMValueRef mask)
{
    intrinsic(e, name, (LLVMTypeRef[]){LLVMTypeOf(value), LLVMTypeOf(address)}, 2,
              (LLVMValueRef[]){value, address, int32(e, 1), mask}, 4);
}

void prefetch(Emitter *e, LLVMValueRef address)
{
    LLVMValueRef read = int32(e, 0), keep = int32(e, 3), data = int32(e, 1);
    intrinsic(e, "llvm.prefetch", &e->pointer, 1, (LLVMValueRef[]){address, read, keep, data}, 4);
}

static void prefetch_vectors(Emitter *e, const IrNode *load, uint64_t ahead, uint64_t bytes)
{
    for (uint64_t offset = ahead; offset < ahead + bytes; offset += sizeof(Lanes))
        prefetch(e, offset_by(e, first_address(e, load), offset));
}

/* The processor does not fetch ahead of masked loads, and later subgroups usually stream on from here. In a
 * loop, subgroups often stride through a buffer together, so the next one also wants the very next bytes. */
static void prefetch_for_later_subgroups(Emitter *e, const IrNode *node)
{
    enum { STREAM_AHEAD_BYTES = 4096 };
    if (node->flags & (IR_WORKER_LOCAL | IR_READ_ONLY | IR_ALL_LANES) ||
        e->shader->info.stage != STAGE_COMPUTE)
        return;
    uint64_t span = (uint64_t)ir_interleave(node) * ir_bits(node->type) / 8 * LANES;
    if (is_in_loop(node))
        prefetch_vectors(e, node, span, span);
    prefetch_vectors(e, node, STREAM_AHEAD_BYTES, span);
}

/* LLVM would make a plain access of one with a full mask too, but takes quadratic time over a run of them. */
bool is_full(LLVMValueRef mask)
{
    return mask == LLVMConstAllOnes(LLVMTypeOf(mask));
}

/* ---- Loads ---- */

static void load_interleaved(Emitter *e, const IrNode *node, uint32_t interleave)
{
    LLVMValueRef mask = interleave_mask(e, lanes_in_bounds(e, node), interleave, ir_component_count(node));
    LLVMTypeRef type = LLVMVectorType(e->types[node->type], interleave * e->lanes);
    LLVMValueRef address = first_address(e, node);
    LLVMValueRef data = is_full(mask)             ? load(e, type, address)
                        : is_private_vector(node) ? LLVMBuildSelect(e->builder, mask, load(e, type, address),
                                                                    LLVMConstNull(type), "")
                                                  : masked_load(e, "llvm.masked.load", type, address, mask);
    prefetch_for_later_subgroups(e, node);
    e->source = (Source){FROM_INTERLEAVED, data, .interleave = interleave};
}

static Words load_words(Emitter *e, const IrGroup *group)
{
    if (group->pattern.odds < IR_PATTERN_LIKELY && may_lie_in_windows(e, group))
        return load_from_windows(e, group);
    if (has_pattern(e, group))
        return load_by_pattern(e, group);
    if (group->count == 1 && should_try_one_address(e, group->members[0]))
        return load_one_address_or_many(e, group);
    return load_scattered(e, group, false);
}

static void load_group(Emitter *e, const IrGroup *group)
{
    Words words = load_words(e, group);
    for (uint32_t i = 0; i < group->count; i++)
        for (const IrNode *node = group->members[i]->next; node && node->op == IR_EXTRACT; node = node->next)
            e->emitted[node->number].value = take_value(
                e, words.at, group->starts[i] + (uint32_t)node->immediate * ir_bits(node->type) / 8,
                node->type);
}

void emit_load(Emitter *e, const IrNode *node)
{
    IrGroup group = group_of(node);
    if (ir_has_uniform_address(node)) {
        e->source = (Source){FROM_SCALARS, checked_address(e, node, e->constant_data)};
    } else if (interleave_of(e, node)) {
        load_interleaved(e, node, interleave_of(e, node));
    } else {
        if (group.members[0] == node)
            load_group(e, &group);
        e->source = (Source){FROM_GROUP};
    }
}

LLVMValueRef emit_extract(Emitter *e, const IrNode *node)
{
    const Source *source = &e->source;
    uint64_t offset = node->immediate * ir_bits(node->type) / 8;
    uint32_t sources[LANES];
    switch (source->kind) {
    case FROM_SCALARS: return load(e, e->types[node->type], offset_by(e, source->value, offset));
    case FROM_LANES: return load(e, node_type(e, node), offset_by(e, source->value, offset * LANES));
    case FROM_WORDS: return source->words[node->immediate];
    case FROM_GROUP: return e->emitted[node->number].value;
    default:
        for (uint32_t lane = 0; lane < LANES; lane++)
            sources[lane] = lane * source->interleave + (uint32_t)node->immediate;
        return LLVMBuildShuffleVector(e->builder, source->value, LLVMGetPoison(LLVMTypeOf(source->value)),
                                      constant_lanes(e, sources, e->lanes), "");
    }
}

/* ---- Stores ---- */

/* The lanes race, so any one of them may win. */
static void store_scalars(Emitter *e, const IrNode *node)
{
    LLVMValueRef address = checked_address(e, node, e->image_arguments);
    for (uint32_t i = IR_FIRST_VALUE; i < node->operand_count; i++) {
        const IrNode *value = node->operands[i];
        LLVMValueRef scalar = ir_is_uniform(value)
                                  ? held(e, value)
                                  : LLVMBuildExtractElement(e->builder, vector(e, value),
                                                            lowest_bit(e, lane_bits(e, e->active)), "");
        store(e, scalar, offset_by(e, address, (uint64_t)(i - IR_FIRST_VALUE) * ir_bits(value->type) / 8));
    }
}

static LLVMValueRef interleave_values(Emitter *e, const IrNode *node, uint32_t interleave)
{
    uint32_t components = node->operand_count - IR_FIRST_VALUE, sources[IR_MAX_INTERLEAVE * LANES];
    if (interleave == 1)
        return vector(e, node->operands[IR_FIRST_VALUE]);
    LLVMValueRef pairs[2];
    for (uint32_t i = 0; i < 2 * LANES; i++)
        sources[i] = i;
    for (uint32_t pair = 0; pair < 2; pair++) {
        LLVMValueRef first = vector(e, node->operands[IR_FIRST_VALUE + MIN(2 * pair, components - 1)]);
        LLVMValueRef second = vector(e, node->operands[IR_FIRST_VALUE + MIN(2 * pair + 1, components - 1)]);
        pairs[pair] =
            LLVMBuildShuffleVector(e->builder, first, second, constant_lanes(e, sources, 2 * LANES), "");
    }
    for (uint32_t i = 0; i < interleave * LANES; i++)
        sources[i] = MIN(i % interleave, components - 1) * LANES + i / interleave;
    return LLVMBuildShuffleVector(e->builder, pairs[0], pairs[1],
                                  constant_lanes(e, sources, interleave * LANES), "");
}

static void store_interleaved(Emitter *e, const IrNode *node, uint32_t interleave)
{
    LLVMValueRef values = interleave_values(e, node, interleave), address = first_address(e, node);
    LLVMValueRef mask =
        interleave_mask(e, lanes_in_bounds(e, node), interleave, node->operand_count - IR_FIRST_VALUE);
    if (is_full(mask))
        store(e, values, address);
    else if (is_private_vector(node) && e->isa != ISA_AVX512)
        store(e, LLVMBuildSelect(e->builder, mask, values, load(e, LLVMTypeOf(values), address), ""),
              address);
    else
        masked_store(e, "llvm.masked.store", values, address, mask);
}

void emit_store(Emitter *e, const IrNode *node)
{
    IrGroup group = group_of(node);
    if (ir_has_uniform_address(node))
        store_scalars(e, node);
    else if (interleave_of(e, node))
        store_interleaved(e, node, interleave_of(e, node));
    else if (group.members[group.count - 1] == node &&
             !(has_pattern(e, &group) && store_by_pattern(e, &group)))
        store_scattered(e, &group, false);
}
