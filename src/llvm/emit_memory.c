/* Loads and stores. The shape of the address picks the instruction: a scalar access, a masked vector access
 * with shuffles, or failing those a gather or scatter.
 *
 * Those two are ten times slower, so a compute shader first tests whether each half of the lanes keeps
 * together. That is so for the rows of an 8x8 workgroup, for clamped indices, and for strides that only run
 * time knows. */
#include "emitter.h"

enum { BASE, OFFSET, BOUND, FIRST_VALUE };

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
        !e->shader->barrier_count) {
        displacement = offset->operands[1]->immediate;
        offset = offset->operands[0];
    }
    LLVMValueRef base = LLVMBuildIntToPtr(e->builder, held(e, access->operands[BASE]), e->pointer, ""),
                 index = held(e, offset);
    return offset_by(e, LLVMBuildGEP2(e->builder, e->types[IR_I8], base, &index, 1, ""), displacement);
}

static LLVMValueRef lane_addresses(Emitter *e, const IrNode *access)
{
    const IrNode *base = access->operands[BASE];
    LLVMValueRef offsets = vector(e, access->operands[OFFSET]);
    LLVMValueRef start = LLVMBuildIntToPtr(
        e->builder, held(e, base), ir_is_uniform(base) ? e->pointer : LLVMVectorType(e->pointer, LANES), "");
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

/* How many elements apart the lanes are, if one vector access can cover them; otherwise 0. */
static uint32_t interleave_of(const IrNode *access, IrType type, uint32_t components)
{
    const IrNode *offset = access->operands[OFFSET];
    int32_t bytes = (int32_t)ir_bits(type) / 8, elements = offset->shape.stride / bytes;
    bool fits =
        ir_is_uniform(access->operands[BASE]) && ir_is_linear(offset) && offset->shape.stride % bytes == 0;
    return fits && elements >= (int32_t)components && elements <= MAX_INTERLEAVE ? (uint32_t)elements : 0;
}

static LLVMValueRef interleave_mask(Emitter *e, LLVMValueRef mask, uint32_t interleave, uint32_t components)
{
    uint32_t sources[MAX_INTERLEAVE * LANES];
    for (uint32_t i = 0; i < interleave * LANES; i++)
        sources[i] = i % interleave < components ? i / interleave : LANES;
    return LLVMBuildShuffleVector(e->builder, mask, LLVMConstNull(LLVMTypeOf(mask)),
                                  constant_lanes(e, sources, interleave * LANES), "");
}

static LLVMValueRef masked_load(Emitter *e, const char *name, LLVMTypeRef type, LLVMValueRef address,
                                LLVMValueRef mask)
{
    return intrinsic(e, name, (LLVMTypeRef[]){type, LLVMTypeOf(address)}, 2,
                     (LLVMValueRef[]){address, int32(e, 1), mask, LLVMConstNull(type)}, 4);
}

static void masked_store(Emitter *e, const char *name, LLVMValueRef value, LLVMValueRef address,
                         LLVMValueRef mask)
{
    intrinsic(e, name, (LLVMTypeRef[]){LLVMTypeOf(value), LLVMTypeOf(address)}, 2,
              (LLVMValueRef[]){value, address, int32(e, 1), mask}, 4);
}

/* The processor does not fetch ahead of masked loads. Outside a loop, later subgroups stream on from here. In
 * a loop, workgroups often stride through a buffer together: the next subgroup will want the bytes that come
 * next. */
static void prefetch_for_later_subgroups(Emitter *e, const IrNode *node)
{
    enum { STREAM_AHEAD_BYTES = 4096 };
    const IrNode *loop = node->parent;
    while (loop && loop->op != IR_LOOP)
        loop = loop->parent;
    if (node->flags & (IR_WORKER_LOCAL | IR_READ_ONLY) || e->shader->info.stage != STAGE_COMPUTE)
        return;
    uint64_t span = (uint64_t)node->operands[OFFSET]->shape.stride * LANES,
             first = loop ? span : STREAM_AHEAD_BYTES;
    for (uint64_t ahead = first; ahead < first + span; ahead += sizeof(Lanes)) {
        LLVMValueRef read = int32(e, 0), keep = int32(e, 3), data = int32(e, 1);
        intrinsic(e, "llvm.prefetch", &e->pointer, 1,
                  (LLVMValueRef[]){offset_by(e, first_address(e, node), ahead), read, keep, data}, 4);
    }
}

/* ---- Halves ---- */

enum { HALF = LANES / 2 };

typedef struct {
    LLVMValueRef starts[2]; /* the offset of each half's first lane */
    LLVMValueRef within;    /* each lane's offset from that */
    LLVMBasicBlockRef apart, done;
} Halves;

static bool may_keep_together(const Emitter *e, const IrNode *access, IrType type)
{
    return e->shader->info.stage == STAGE_COMPUTE && e->isa != ISA_BASELINE && ir_bits(type) == 32 &&
           ir_is_uniform(access->operands[BASE]) && ir_is_uniform(access->operands[BOUND]) &&
           !ir_is_linear(access->operands[OFFSET]);
}

/* Element i of the result is first + (i % period) * step + (i / period) * jump. */
static LLVMValueRef pattern(const Emitter *e, uint32_t count, uint32_t first, uint32_t period, uint32_t step,
                            uint32_t jump)
{
    uint32_t values[MAX_INTERLEAVE * LANES];
    for (uint32_t i = 0; i < count; i++)
        values[i] = first + i % period * step + i / period * jump;
    return constant_lanes(e, values, count);
}

static LLVMValueRef half_of(Emitter *e, LLVMValueRef whole, uint32_t half)
{
    uint32_t count = LLVMGetVectorSize(LLVMTypeOf(whole)) / 2;
    return LLVMBuildShuffleVector(e->builder, whole, whole, pattern(e, count, half * count, count, 1, 0), "");
}

static Halves halves_of(Emitter *e, const IrNode *access, LLVMBasicBlockRef done)
{
    LLVMValueRef offsets = held(e, access->operands[OFFSET]);
    return (Halves){
        {LLVMBuildExtractElement(e->builder, offsets, int32(e, 0), ""),
         LLVMBuildExtractElement(e->builder, offsets, int32(e, HALF), "")},
        LLVMBuildSub(
            e->builder, offsets,
            LLVMBuildShuffleVector(e->builder, offsets, offsets, pattern(e, LANES, 0, HALF, 0, HALF), ""),
            ""),
        new_block(e),
        done,
    };
}

static LLVMValueRef half_address(Emitter *e, const IrNode *access, Halves *halves, uint32_t half)
{
    LLVMValueRef base = LLVMBuildIntToPtr(e->builder, held(e, access->operands[BASE]), e->pointer, "");
    return LLVMBuildGEP2(e->builder, e->types[IR_I8], base, &halves->starts[half], 1, "");
}

static void begin_together(Emitter *e, const Halves *halves, LLVMValueRef mask, LLVMValueRef found,
                           LLVMValueRef expected)
{
    LLVMBasicBlockRef together = new_block(e);
    LLVMValueRef strays =
        LLVMBuildAnd(e->builder, mask, LLVMBuildICmp(e->builder, LLVMIntNE, found, expected, ""), "");
    LLVMBuildCondBr(e->builder, any_lane(e, strays), halves->apart, together);
    continue_in(e, together);
}

static void begin_apart(Emitter *e, const Halves *halves)
{
    LLVMBuildBr(e->builder, halves->done);
    continue_in(e, halves->apart);
}

/* Any order within LANES elements: two loads and one permutation. */
static LLVMValueRef load_windows(Emitter *e, const IrNode *node, Halves *halves, LLVMValueRef mask)
{
    LLVMTypeRef words = vector_type(e, IR_I32);
    begin_together(
        e, halves, mask,
        LLVMBuildAnd(e->builder, halves->within, constant_like(words, ~(uint64_t)(4 * (LANES - 1))), ""),
        LLVMConstNull(words));
    LLVMValueRef windows[2];
    for (uint32_t half = 0; half < 2; half++) {
        LLVMValueRef offsets =
            LLVMBuildAdd(e->builder, splat(e, halves->starts[half]), pattern(e, LANES, 0, LANES, 4, 0), "");
        LLVMValueRef readable =
            LLVMBuildICmp(e->builder, LLVMIntULT, offsets, vector(e, node->operands[BOUND]), "");
        windows[half] =
            masked_load(e, "llvm.masked.load", words, half_address(e, node, halves, half), readable);
    }
    LLVMValueRef sources =
        LLVMBuildOr(e->builder, LLVMBuildLShr(e->builder, halves->within, constant_like(words, 2), ""),
                    pattern(e, LANES, 0, HALF, 0, LANES), "");
    LLVMValueRef picked = intrinsic(e, "llvm.x86.avx512.vpermi2var.d.512", NULL, 0,
                                    (LLVMValueRef[]){windows[0], sources, windows[1]}, 3);
    return LLVMBuildBitCast(e->builder, LLVMBuildSelect(e->builder, mask, picked, LLVMConstNull(words), ""),
                            vector_type(e, node->type), "");
}

static LLVMValueRef load_rows(Emitter *e, const IrNode *node, Halves *halves, LLVMValueRef mask)
{
    uint32_t components = (uint32_t)node->immediate, count = components * HALF;
    begin_together(e, halves, mask, halves->within, pattern(e, LANES, 0, HALF, 4 * components, 0));
    LLVMValueRef rows[2], elements = interleave_mask(e, mask, components, components);
    for (uint32_t half = 0; half < 2; half++)
        rows[half] = masked_load(e, "llvm.masked.load", LLVMVectorType(e->types[node->type], count),
                                 half_address(e, node, halves, half), half_of(e, elements, half));
    return LLVMBuildShuffleVector(e->builder, rows[0], rows[1], pattern(e, 2 * count, 0, 2 * count, 1, 0),
                                  "");
}

static void keep_components(Emitter *e, const IrNode *node, LLVMValueRef results)
{
    for (const IrNode *extract = node->next; extract && extract->op == IR_EXTRACT; extract = extract->next)
        store(e, emit_extract(e, extract), offset_by(e, results, extract->immediate * sizeof(Lanes)));
}

/* The cheapest case comes first: all the lanes, active or not, in one row that is within bounds. */
static void load_if_consecutive(Emitter *e, const IrNode *node, LLVMValueRef results, LLVMBasicBlockRef done)
{
    LLVMBuilderRef b = e->builder;
    LLVMValueRef offsets = held(e, node->operands[OFFSET]),
                 first = LLVMBuildExtractElement(b, offsets, int32(e, 0), "");
    LLVMValueRef strays = LLVMBuildICmp(
        b, LLVMIntNE, offsets, LLVMBuildAdd(b, splat(e, first), pattern(e, LANES, 0, LANES, 4, 0), ""), "");
    LLVMValueRef last = intrinsic(e, "llvm.uadd.sat", &e->types[IR_I32], 1,
                                  (LLVMValueRef[]){first, int32(e, 4 * (LANES - 1))}, 2);
    LLVMValueRef is_outside = LLVMBuildICmp(b, LLVMIntUGE, last, held(e, node->operands[BOUND]), "");
    Halves row = {{first}, .apart = new_block(e), .done = done};
    LLVMBasicBlockRef together = new_block(e);
    LLVMBuildCondBr(b, LLVMBuildOr(b, any_lane(e, strays), is_outside, ""), row.apart, together);
    continue_in(e, together);
    store(e, load(e, vector_type(e, node->type), half_address(e, node, &row, 0)), results);
    begin_apart(e, &row);
}

static void load_halves(Emitter *e, const IrNode *node)
{
    const IrNode *bound = node->operands[BOUND];
    bool has_bound = bound->op != IR_CONSTANT || bound->immediate;
    LLVMValueRef results = local(e, LLVMArrayType2(vector_type(e, node->type), node->immediate));
    LLVMBasicBlockRef done = new_block(e);
    if (node->immediate == 1 && has_bound && e->shader->info.workgroup_size[0] % LANES == 0)
        load_if_consecutive(e, node, results, done);
    LLVMValueRef mask = lanes_in_bounds(e, node);
    Halves halves = halves_of(e, node, done);
    LLVMValueRef data = e->isa == ISA_AVX512 && node->immediate == 1 && has_bound
                            ? load_windows(e, node, &halves, mask)
                            : load_rows(e, node, &halves, mask);
    e->source = (Source){FROM_INTERLEAVED, data, .interleave = (uint32_t)node->immediate};
    keep_components(e, node, results);
    begin_apart(e, &halves);
    e->source = (Source){FROM_GATHERS, lane_addresses(e, node), mask};
    keep_components(e, node, results);
    continue_in(e, halves.done);
    e->source = (Source){FROM_LANES, results};
}

/* ---- Loads ---- */

void emit_load(Emitter *e, const IrNode *node)
{
    uint32_t components = (uint32_t)node->immediate, interleave = interleave_of(node, node->type, components);
    if (has_uniform_address(node)) {
        e->source = (Source){FROM_SCALARS, checked_address(e, node, e->constant_data)};
    } else if (interleave) {
        LLVMValueRef mask = interleave_mask(e, lanes_in_bounds(e, node), interleave, components);
        LLVMValueRef data =
            masked_load(e, "llvm.masked.load", LLVMVectorType(e->types[node->type], interleave * LANES),
                        first_address(e, node), mask);
        prefetch_for_later_subgroups(e, node);
        e->source = (Source){FROM_INTERLEAVED, data, .interleave = interleave};
    } else if (may_keep_together(e, node, node->type)) {
        load_halves(e, node);
    } else {
        e->source = (Source){FROM_GATHERS, lane_addresses(e, node), lanes_in_bounds(e, node)};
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
    case FROM_GATHERS:
        return masked_load(e, "llvm.masked.gather", node_type(e, node), offset_by(e, source->value, offset),
                           source->mask);
    default:
        for (uint32_t lane = 0; lane < LANES; lane++)
            sources[lane] = lane * source->interleave + (uint32_t)node->immediate;
        return LLVMBuildShuffleVector(e->builder, source->value, LLVMGetPoison(LLVMTypeOf(source->value)),
                                      constant_lanes(e, sources, LANES), "");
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

static LLVMValueRef interleave_values(Emitter *e, const IrNode *node, uint32_t interleave)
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

static void scatter(Emitter *e, const IrNode *node, LLVMValueRef mask)
{
    LLVMValueRef addresses = lane_addresses(e, node);
    for (uint32_t i = FIRST_VALUE; i < node->operand_count; i++)
        masked_store(
            e, "llvm.masked.scatter", vector(e, node->operands[i]),
            offset_by(e, addresses, (uint64_t)(i - FIRST_VALUE) * ir_bits(node->operands[i]->type) / 8),
            mask);
}

static void store_halves(Emitter *e, const IrNode *node, LLVMValueRef mask)
{
    uint32_t components = node->operand_count - FIRST_VALUE;
    Halves halves = halves_of(e, node, new_block(e));
    begin_together(e, &halves, mask, halves.within, pattern(e, LANES, 0, HALF, 4 * components, 0));
    LLVMValueRef data = interleave_values(e, node, components),
                 elements = interleave_mask(e, mask, components, components);
    for (uint32_t half = 0; half < 2; half++)
        masked_store(e, "llvm.masked.store", half_of(e, data, half), half_address(e, node, &halves, half),
                     half_of(e, elements, half));
    begin_apart(e, &halves);
    scatter(e, node, mask);
    continue_in(e, halves.done);
}

void emit_store(Emitter *e, const IrNode *node)
{
    IrType type = node->operands[FIRST_VALUE]->type;
    uint32_t components = node->operand_count - FIRST_VALUE,
             interleave = interleave_of(node, type, components);
    if (has_uniform_address(node))
        store_scalars(e, node);
    else if (interleave)
        masked_store(e, "llvm.masked.store", interleave_values(e, node, interleave), first_address(e, node),
                     interleave_mask(e, lanes_in_bounds(e, node), interleave, components));
    else if (may_keep_together(e, node, type))
        store_halves(e, node, lanes_in_bounds(e, node));
    else
        scatter(e, node, lanes_in_bounds(e, node));
}
