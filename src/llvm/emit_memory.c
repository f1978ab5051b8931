/* Loads and stores. The shape of the address picks the instruction: a scalar access, a masked vector access
 * with shuffles, or failing those a gather or scatter. */
#include "emit_memory.h"

static LLVMValueRef in_bounds(Emitter *e, const IrNode *access,
                              LLVMValueRef (*get)(Emitter *e, const IrNode *value))
{
    return LLVMBuildICmp(e->builder, LLVMIntULT, get(e, access->operands[OFFSET]),
                         get(e, access->operands[BOUND]), "");
}

LLVMValueRef lanes_in_bounds(Emitter *e, const IrNode *access)
{
    return access->flags & IR_IN_BOUNDS
               ? e->active
               : LLVMBuildAnd(e->builder, e->active, in_bounds(e, access, vector), "");
}

/* Lane 0's. The offset is signed, since lane 0 may lie before the start while later lanes do not. */
static LLVMValueRef first_address(Emitter *e, const IrNode *access)
{
    const IrNode *offset = access->operands[OFFSET];
    uint64_t displacement = 0;
    /* A sum that cannot wrap may leave its constant to the addressing mode. */
    if (offset->op == IR_IADD && offset->operands[1]->op == IR_CONSTANT && offset->maximum <= INT32_MAX &&
        !ir_has_stops(e->shader)) {
        displacement = offset->operands[1]->immediate;
        offset = offset->operands[0];
    }
    LLVMValueRef base = LLVMBuildIntToPtr(e->builder, held(e, access->operands[BASE]), e->pointer, ""),
                 index = held(e, offset);
    return offset_by(e, LLVMBuildGEP2(e->builder, e->types[IR_I8], base, &index, 1, ""), displacement);
}

LLVMValueRef lane_addresses(Emitter *e, const IrNode *access)
{
    const IrNode *base = access->operands[BASE];
    LLVMValueRef offsets = vector(e, access->operands[OFFSET]);
    LLVMValueRef start = ir_is_uniform(base) ? LLVMBuildIntToPtr(e->builder, held(e, base), e->pointer, "")
                                             : LLVMBuildIntToPtr(e->builder, vector(e, base),
                                                                 LLVMVectorType(e->pointer, LANES), "");
    return LLVMBuildGEP2(e->builder, e->types[IR_I8], start, &offsets, 1, "");
}

static bool has_uniform_address(const IrNode *access)
{
    return ir_is_uniform(access->operands[BASE]) && ir_is_uniform(access->operands[OFFSET]) &&
           ir_is_uniform(access->operands[BOUND]);
}

static LLVMValueRef checked_address(Emitter *e, const IrNode *access, LLVMValueRef harmless)
{
    LLVMValueRef address = first_address(e, access);
    return access->flags & IR_IN_BOUNDS
               ? address
               : LLVMBuildSelect(e->builder, in_bounds(e, access, held), address, harmless, "");
}

static int32_t lane_stride(const IrNode *access)
{
    return access->operands[BASE]->shape.stride + access->operands[OFFSET]->shape.stride;
}

/* How many elements apart the lanes are, if one vector access can cover them; otherwise 0. */
static uint32_t interleave_of(const Emitter *e, const IrNode *access, IrType type, uint32_t components)
{
    int32_t bytes = (int32_t)ir_bits(type) / 8, elements = lane_stride(access) / bytes;
    bool fits = e->shader->optimise && ir_is_linear(access->operands[BASE]) &&
                ir_is_linear(access->operands[OFFSET]) && lane_stride(access) % bytes == 0;
    return fits && elements >= (int32_t)components && elements <= MAX_INTERLEAVE ? (uint32_t)elements : 0;
}

LLVMValueRef interleave_mask(Emitter *e, LLVMValueRef mask, uint32_t interleave, uint32_t components)
{
    uint32_t sources[MAX_INTERLEAVE * LANES];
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
    if (node->flags & (IR_WORKER_LOCAL | IR_READ_ONLY) || e->shader->info.stage != STAGE_COMPUTE)
        return;
    const IrNode *loop = node->parent;
    while (loop && loop->op != IR_LOOP)
        loop = loop->parent;
    uint64_t span = (uint64_t)lane_stride(node) * LANES;
    if (loop)
        prefetch_vectors(e, node, span, span);
    prefetch_vectors(e, node, STREAM_AHEAD_BYTES, span);
}

/* LLVM would make a plain access of one with a full mask too, but takes quadratic time over a run of them. */
static bool is_full(LLVMValueRef mask)
{
    return mask == LLVMConstAllOnes(LLVMTypeOf(mask));
}

/* ---- Loads ---- */

void load_scattered(Emitter *e, const IrNode *node, LLVMValueRef mask)
{
    if (should_transpose(e, node->type, (uint32_t)node->immediate))
        load_transposed(e, node, mask);
    else
        e->source = (Source){FROM_GATHERS, lane_addresses(e, node), mask};
}

void emit_load(Emitter *e, const IrNode *node)
{
    uint32_t components = (uint32_t)node->immediate,
             interleave = interleave_of(e, node, node->type, components);
    if (has_uniform_address(node)) {
        e->source = (Source){FROM_SCALARS, checked_address(e, node, e->constant_data)};
    } else if (interleave) {
        LLVMValueRef mask = interleave_mask(e, lanes_in_bounds(e, node), interleave, components);
        LLVMTypeRef type = LLVMVectorType(e->types[node->type], interleave * e->lanes);
        LLVMValueRef address = first_address(e, node);
        LLVMValueRef data =
            is_full(mask) ? load(e, type, address) : masked_load(e, "llvm.masked.load", type, address, mask);
        prefetch_for_later_subgroups(e, node);
        e->source = (Source){FROM_INTERLEAVED, data, .interleave = interleave};
    } else if (may_keep_together(e, node, node->type)) {
        load_halves(e, node);
    } else if (should_try_one_address(e, node)) {
        load_one_address_or_many(e, node);
    } else {
        load_scattered(e, node, lanes_in_bounds(e, node));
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
    case FROM_GATHERS:
        return masked_load(e, "llvm.masked.gather", node_type(e, node), offset_by(e, source->value, offset),
                           source->mask);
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
    for (uint32_t i = FIRST_VALUE; i < node->operand_count; i++) {
        const IrNode *value = node->operands[i];
        LLVMValueRef scalar = ir_is_uniform(value)
                                  ? held(e, value)
                                  : LLVMBuildExtractElement(e->builder, vector(e, value),
                                                            lowest_bit(e, lane_bits(e, e->active)), "");
        store(e, scalar, offset_by(e, address, (uint64_t)(i - FIRST_VALUE) * ir_bits(value->type) / 8));
    }
}

LLVMValueRef interleave_values(Emitter *e, const IrNode *node, uint32_t interleave)
{
    uint32_t components = node->operand_count - FIRST_VALUE, sources[MAX_INTERLEAVE * LANES];
    if (interleave == 1)
        return vector(e, node->operands[FIRST_VALUE]);
    LLVMValueRef pairs[2];
    for (uint32_t i = 0; i < 2 * LANES; i++)
        sources[i] = i;
    for (uint32_t pair = 0; pair < 2; pair++) {
        LLVMValueRef first = vector(e, node->operands[FIRST_VALUE + MIN(2 * pair, components - 1)]);
        LLVMValueRef second = vector(e, node->operands[FIRST_VALUE + MIN(2 * pair + 1, components - 1)]);
        pairs[pair] =
            LLVMBuildShuffleVector(e->builder, first, second, constant_lanes(e, sources, 2 * LANES), "");
    }
    for (uint32_t i = 0; i < interleave * LANES; i++)
        sources[i] = MIN(i % interleave, components - 1) * LANES + i / interleave;
    return LLVMBuildShuffleVector(e->builder, pairs[0], pairs[1],
                                  constant_lanes(e, sources, interleave * LANES), "");
}

void store_scattered(Emitter *e, const IrNode *node, LLVMValueRef mask)
{
    if (should_transpose(e, node->operands[FIRST_VALUE]->type, node->operand_count - FIRST_VALUE)) {
        store_transposed(e, node, mask);
        return;
    }
    LLVMValueRef addresses = lane_addresses(e, node);
    for (uint32_t i = FIRST_VALUE; i < node->operand_count; i++)
        masked_store(
            e, "llvm.masked.scatter", vector(e, node->operands[i]),
            offset_by(e, addresses, (uint64_t)(i - FIRST_VALUE) * ir_bits(node->operands[i]->type) / 8),
            mask);
}

static void store_interleaved(Emitter *e, const IrNode *node, uint32_t interleave)
{
    LLVMValueRef values = interleave_values(e, node, interleave), address = first_address(e, node);
    LLVMValueRef mask =
        interleave_mask(e, lanes_in_bounds(e, node), interleave, node->operand_count - FIRST_VALUE);
    if (is_full(mask))
        store(e, values, address);
    else
        masked_store(e, "llvm.masked.store", values, address, mask);
}

void emit_store(Emitter *e, const IrNode *node)
{
    IrType type = node->operands[FIRST_VALUE]->type;
    uint32_t components = node->operand_count - FIRST_VALUE,
             interleave = interleave_of(e, node, type, components);
    if (has_uniform_address(node))
        store_scalars(e, node);
    else if (interleave)
        store_interleaved(e, node, interleave);
    else if (may_keep_together(e, node, type))
        store_halves(e, node, lanes_in_bounds(e, node));
    else
        store_scattered(e, node, lanes_in_bounds(e, node));
}
