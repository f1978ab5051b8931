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

/* A shuffle can show what an inactive lane holds, so that must not depend on how it was loaded. */
static LLVMValueRef only_active(Emitter *e, LLVMValueRef loaded)
{
    return LLVMBuildSelect(e->builder, e->active, loaded, LLVMConstNull(LLVMTypeOf(loaded)), "");
}

/* A register's worth of elements for each half, from its first lane on, or else the last that are in bounds.
 */
static Windows find_windows(Emitter *e, const IrNode *node)
{
    LLVMBuilderRef b = e->builder;
    LLVMTypeRef words = vector_type(e, IR_I32);
    const uint32_t last_element = 4 * (isa_lane_count(e->isa) - 1);
    LLVMValueRef offsets = held(e, node->operands[OFFSET]), bound = held(e, node->operands[BOUND]);
    LLVMValueRef last_start =
        LLVMBuildAnd(b, LLVMBuildSub(b, bound, int32(e, last_element + 1), ""), int32(e, ~3U), "");
    LLVMValueRef firsts =
        LLVMBuildShuffleVector(b, offsets, offsets, lane_pattern(e, LANES, 0, HALF, 0, HALF), "");
    LLVMValueRef starts =
        intrinsic(e, "llvm.umin", &words, 1, (LLVMValueRef[]){firsts, splat(e, last_start)}, 2);
    LLVMValueRef within = LLVMBuildSub(b, offsets, starts, "");
    LLVMValueRef strays =
        LLVMBuildICmp(b, LLVMIntNE, LLVMBuildAnd(b, within, constant_like(words, ~last_element), ""),
                      LLVMConstNull(words), "");
    return (Windows){
        .starts = {LLVMBuildExtractElement(b, starts, int32(e, 0), ""),
                   LLVMBuildExtractElement(b, starts, int32(e, HALF), "")},
        .sources = LLVMBuildLShr(b, within, constant_like(words, 2), ""),
        .fails = LLVMBuildOr(b, any_lane(e, LLVMBuildAnd(b, e->active, strays, "")),
                             LLVMBuildICmp(b, LLVMIntULE, bound, int32(e, last_element), ""), ""),
    };
}

/* Rows of buffers and images are mostly read in order, which is cheaper still: all the lanes, active or not,
 * in one row that is within bounds. */
static bool may_be_consecutive(const Emitter *e, const IrNode *node)
{
    return !(node->flags & IR_WORKER_LOCAL) && e->shader->info.workgroup_size[0] % LANES == 0;
}

/* As when a shader reads several arrays at one index. */
static bool has_latest_windows(Emitter *e, const IrNode *node)
{
    const IrNode *latest = e->windows.load;
    if (!latest || latest->operands[OFFSET] != node->operands[OFFSET] ||
        latest->operands[BOUND] != node->operands[BOUND])
        return false;
    while (latest && latest != node &&
           (latest->op == IR_LOAD || latest->op == IR_EXTRACT || ir_traits(latest->op) & IR_PURE))
        latest = latest->next;
    return latest == node;
}

/* Any order within the windows: a load for each half, and a permutation. */
static LLVMValueRef load_windows(Emitter *e, const IrNode *node, Halves *halves)
{
    if (!has_latest_windows(e, node))
        e->windows = find_windows(e, node);
    e->windows.load = may_be_consecutive(e, node) ? NULL : node; /* later code may not have come this way */
    LLVMBasicBlockRef together = new_block(e);
    LLVMBuildCondBr(e->builder, e->windows.fails, halves->apart, together);
    continue_in(e, together);
    LLVMValueRef windows[2];
    for (uint32_t half = 0; half < 2; half++) {
        halves->starts[half] = e->windows.starts[half];
        windows[half] = load(e, LLVMVectorType(e->types[IR_I32], isa_lane_count(e->isa)),
                             half_address(e, node, halves, half));
    }
    LLVMValueRef picked = only_active(e, pick_from_windows(e, windows, e->windows.sources));
    return LLVMBuildBitCast(e->builder, picked, vector_type(e, node->type), "");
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
    store(e, only_active(e, load(e, vector_type(e, node->type), half_address(e, node, &row, 0))), results);
    begin_apart(e, &row);
}

void load_halves(Emitter *e, const IrNode *node)
{
    const IrNode *bound = node->operands[BOUND];
    bool has_bound = bound->op != IR_CONSTANT || bound->immediate;
    LLVMValueRef results = local(e, LLVMArrayType2(vector_type(e, node->type), node->immediate));
    LLVMBasicBlockRef done = new_block(e);
    bool has_windows = node->immediate == 1 && has_bound;
    if (has_windows && may_be_consecutive(e, node))
        load_if_consecutive(e, node, results, done);
    Halves halves = has_windows ? (Halves){.apart = new_block(e), .done = done} : halves_of(e, node, done);
    LLVMValueRef data =
        has_windows ? load_windows(e, node, &halves) : load_rows(e, node, &halves, lanes_in_bounds(e, node));
    e->source = (Source){FROM_INTERLEAVED, data, .interleave = (uint32_t)node->immediate};
    keep_components(e, node, results);
    begin_apart(e, &halves);
    load_scattered(e, node, lanes_in_bounds(e, node));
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
