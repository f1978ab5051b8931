/* Gathers and scatters are ten times slower than vector accesses, so a compute shader first tests whether
 * each half of the lanes keeps together. That is so for the rows of an 8x8 workgroup, for clamped indices,
 * and for strides that only run time knows. */
#include "emit_memory.h"

enum { HALF = LANES / 2 };

typedef struct {
    LLVMValueRef starts[2]; /* the offset of each half's first lane */
    LLVMValueRef within;    /* each lane's offset from that */
    LLVMBasicBlockRef apart, done;
} Halves;

bool may_keep_together(const Emitter *e, const IrNode *access, IrType type)
{
    return e->shader->optimise && e->shader->info.stage == STAGE_COMPUTE && e->isa != ISA_BASELINE &&
           ir_bits(type) == 32 && ir_is_uniform(access->operands[BASE]) &&
           ir_is_uniform(access->operands[BOUND]) && !ir_is_linear(access->operands[OFFSET]);
}

static LLVMValueRef half_of(Emitter *e, LLVMValueRef whole, uint32_t half)
{
    uint32_t count = LLVMGetVectorSize(LLVMTypeOf(whole)) / 2;
    return LLVMBuildShuffleVector(e->builder, whole, whole, lane_pattern(e, count, half * count, count, 1, 0),
                                  "");
}

static Halves halves_of(Emitter *e, const IrNode *access, LLVMBasicBlockRef done)
{
    LLVMValueRef offsets = held(e, access->operands[OFFSET]);
    return (Halves){
        {LLVMBuildExtractElement(e->builder, offsets, int32(e, 0), ""),
         LLVMBuildExtractElement(e->builder, offsets, int32(e, HALF), "")},
        LLVMBuildSub(e->builder, offsets,
                     LLVMBuildShuffleVector(e->builder, offsets, offsets,
                                            lane_pattern(e, LANES, 0, HALF, 0, HALF), ""),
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

static LLVMValueRef pick_from_windows(Emitter *e, LLVMValueRef windows[2], LLVMValueRef sources)
{
    if (e->isa == ISA_AVX512) {
        sources = LLVMBuildOr(e->builder, sources, lane_pattern(e, LANES, 0, HALF, 0, LANES), "");
        return intrinsic(e, "llvm.x86.avx512.vpermi2var.d.512", NULL, 0,
                         (LLVMValueRef[]){windows[0], sources, windows[1]}, 3);
    }
    for (uint32_t half = 0; half < 2; half++)
        windows[half] = intrinsic(e, "llvm.x86.avx2.permd", NULL, 0,
                                  (LLVMValueRef[]){windows[half], half_of(e, sources, half)}, 2);
    return concatenate(e, windows, 2);
}

/* Any order within a register's worth of elements: a load for each half, and a permutation. */
static LLVMValueRef load_windows(Emitter *e, const IrNode *node, Halves *halves, LLVMValueRef mask)
{
    LLVMTypeRef words = vector_type(e, IR_I32);
    uint32_t size = isa_lane_count(e->isa);
    begin_together(
        e, halves, mask,
        LLVMBuildAnd(e->builder, halves->within, constant_like(words, ~(uint64_t)(4 * (size - 1))), ""),
        LLVMConstNull(words));
    LLVMValueRef windows[2];
    for (uint32_t half = 0; half < 2; half++) {
        LLVMValueRef offsets = LLVMBuildAdd(e->builder, splat(e, halves->starts[half]),
                                            lane_pattern(e, LANES, 0, LANES, 4, 0), "");
        LLVMValueRef readable =
            LLVMBuildICmp(e->builder, LLVMIntULT, offsets, vector(e, node->operands[BOUND]), "");
        windows[half] =
            masked_load(e, "llvm.masked.load", LLVMVectorType(e->types[IR_I32], size),
                        half_address(e, node, halves, half), slice(e, readable, readable, 0, size));
    }
    LLVMValueRef picked =
        pick_from_windows(e, windows, LLVMBuildLShr(e->builder, halves->within, constant_like(words, 2), ""));
    return LLVMBuildBitCast(e->builder, LLVMBuildSelect(e->builder, mask, picked, LLVMConstNull(words), ""),
                            vector_type(e, node->type), "");
}

static LLVMValueRef load_rows(Emitter *e, const IrNode *node, Halves *halves, LLVMValueRef mask)
{
    uint32_t components = (uint32_t)node->immediate, count = components * HALF;
    begin_together(e, halves, mask, halves->within, lane_pattern(e, LANES, 0, HALF, 4 * components, 0));
    LLVMValueRef rows[2], elements = interleave_mask(e, mask, components, components);
    for (uint32_t half = 0; half < 2; half++)
        rows[half] = masked_load(e, "llvm.masked.load", LLVMVectorType(e->types[node->type], count),
                                 half_address(e, node, halves, half), half_of(e, elements, half));
    return LLVMBuildShuffleVector(e->builder, rows[0], rows[1],
                                  lane_pattern(e, 2 * count, 0, 2 * count, 1, 0), "");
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
    LLVMValueRef strays =
        LLVMBuildICmp(b, LLVMIntNE, offsets,
                      LLVMBuildAdd(b, splat(e, first), lane_pattern(e, LANES, 0, LANES, 4, 0), ""), "");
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

void load_halves(Emitter *e, const IrNode *node)
{
    const IrNode *bound = node->operands[BOUND];
    bool has_bound = bound->op != IR_CONSTANT || bound->immediate;
    LLVMValueRef results = local(e, LLVMArrayType2(vector_type(e, node->type), node->immediate));
    LLVMBasicBlockRef done = new_block(e);
    if (node->immediate == 1 && has_bound && e->shader->info.workgroup_size[0] % LANES == 0)
        load_if_consecutive(e, node, results, done);
    LLVMValueRef mask = lanes_in_bounds(e, node);
    Halves halves = halves_of(e, node, done);
    LLVMValueRef data = node->immediate == 1 && has_bound ? load_windows(e, node, &halves, mask)
                                                          : load_rows(e, node, &halves, mask);
    e->source = (Source){FROM_INTERLEAVED, data, .interleave = (uint32_t)node->immediate};
    keep_components(e, node, results);
    begin_apart(e, &halves);
    load_scattered(e, node, mask);
    keep_components(e, node, results);
    continue_in(e, halves.done);
    e->source = (Source){FROM_LANES, results};
}

/* ---- Outside compute shaders, lanes that could differ mostly read the same: a material, a light, an
 * instance. ---- */

bool should_try_one_address(Emitter *e, const IrNode *load)
{
    /* Each costs LLVM a branch. */
    enum { MAX_TRIES = 192 };
    return e->shader->optimise && e->shader->info.stage != STAGE_COMPUTE && ir_bits(load->type) == 32 &&
           !(load->flags & IR_WORKER_LOCAL) && ir_is_uniform(load->operands[BASE]) &&
           e->one_address_tries++ < MAX_TRIES;
}

void load_one_address_or_many(Emitter *e, const IrNode *node)
{
    LLVMBuilderRef b = e->builder;
    LLVMValueRef results = local(e, LLVMArrayType2(vector_type(e, node->type), node->immediate));
    LLVMValueRef mask = lanes_in_bounds(e, node), offsets = vector(e, node->operands[OFFSET]),
                 lanes = lane_bits(e, mask);
    LLVMValueRef first = lowest_bit(e, LLVMBuildOr(b, lanes, int32(e, 1U << (LANES - 1)), ""));
    Halves one = {
        {LLVMBuildExtractElement(b, offsets, first, "")}, .apart = new_block(e), .done = new_block(e)};
    begin_together(e, &one, mask, offsets, splat(e, one.starts[0]));
    LLVMValueRef address =
        LLVMBuildSelect(b, any_lane(e, mask), half_address(e, node, &one, 0), e->constant_data, "");
    for (const IrNode *extract = node->next; extract && extract->op == IR_EXTRACT; extract = extract->next) {
        LLVMValueRef value = splat(
            e, load(e, e->types[node->type], offset_by(e, address, extract->immediate * sizeof(uint32_t))));
        store(e, LLVMBuildSelect(b, mask, value, LLVMConstNull(LLVMTypeOf(value)), ""),
              offset_by(e, results, extract->immediate * sizeof(Lanes)));
    }
    begin_apart(e, &one);
    load_scattered(e, node, mask);
    keep_components(e, node, results);
    continue_in(e, one.done);
    e->source = (Source){FROM_LANES, results};
}

/* ---- Stores ---- */

void store_halves(Emitter *e, const IrNode *node, LLVMValueRef mask)
{
    uint32_t components = node->operand_count - FIRST_VALUE;
    Halves halves = halves_of(e, node, new_block(e));
    begin_together(e, &halves, mask, halves.within, lane_pattern(e, LANES, 0, HALF, 4 * components, 0));
    LLVMValueRef data = interleave_values(e, node, components),
                 elements = interleave_mask(e, mask, components, components);
    for (uint32_t half = 0; half < 2; half++)
        masked_store(e, "llvm.masked.store", half_of(e, data, half), half_address(e, node, &halves, half),
                     half_of(e, elements, half));
    begin_apart(e, &halves);
    store_scattered(e, node, mask);
    continue_in(e, halves.done);
}
