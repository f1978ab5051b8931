/* Atomics. The result is that of the lanes taking their turns in order. A locked instruction costs as much as
 * dozens of others, and hundreds where threads contend, so lanes with one address share one. */
#include "emitter.h"

enum { COMPARAND = IR_FIRST_VALUE + 1, RESULTS = IR_BOUND }; /* the bound has done its work by then */

static const LLVMAtomicOrdering ORDERING = LLVMAtomicOrderingSequentiallyConsistent;

static const struct {
    LLVMAtomicRMWBinOp shared;
    LLVMOpcode plain;
    const char *intrinsic;
} ATOMICS[] = {
    [IR_ATOMIC_EXCHANGE] = {LLVMAtomicRMWBinOpXchg},
    [IR_ATOMIC_ADD] = {LLVMAtomicRMWBinOpAdd, LLVMAdd},
    [IR_ATOMIC_AND] = {LLVMAtomicRMWBinOpAnd, LLVMAnd},
    [IR_ATOMIC_OR] = {LLVMAtomicRMWBinOpOr, LLVMOr},
    [IR_ATOMIC_XOR] = {LLVMAtomicRMWBinOpXor, LLVMXor},
    [IR_ATOMIC_UMIN] = {LLVMAtomicRMWBinOpUMin, .intrinsic = "llvm.umin"},
    [IR_ATOMIC_UMAX] = {LLVMAtomicRMWBinOpUMax, .intrinsic = "llvm.umax"},
    [IR_ATOMIC_SMIN] = {LLVMAtomicRMWBinOpMin, .intrinsic = "llvm.smin"},
    [IR_ATOMIC_SMAX] = {LLVMAtomicRMWBinOpMax, .intrinsic = "llvm.smax"},
    [IR_ATOMIC_FADD] = {LLVMAtomicRMWBinOpFAdd, LLVMFAdd},
    [IR_ATOMIC_FMIN] = {LLVMAtomicRMWBinOpFMin},
    [IR_ATOMIC_FMAX] = {LLVMAtomicRMWBinOpFMax},
};

static bool can_combine(const IrNode *node)
{
    return ATOMICS[node->immediate].plain || ATOMICS[node->immediate].intrinsic;
}

/* Scalars or vectors. */
static LLVMValueRef combine(Emitter *e, const IrNode *node, LLVMValueRef x, LLVMValueRef y)
{
    if (ATOMICS[node->immediate].plain)
        return LLVMBuildBinOp(e->builder, ATOMICS[node->immediate].plain, x, y, "");
    return intrinsic(e, ATOMICS[node->immediate].intrinsic, (LLVMTypeRef[]){LLVMTypeOf(x)}, 1,
                     (LLVMValueRef[]){x, y}, 2);
}

static LLVMValueRef load_in_order(Emitter *e, LLVMTypeRef type, LLVMValueRef address)
{
    LLVMValueRef value = LLVMBuildLoad2(e->builder, type, address, "");
    LLVMSetOrdering(value, ORDERING);
    return value;
}

/* A minimum or maximum seldom changes, and until it does, threads can share its cache line. */
static LLVMValueRef update_extreme(Emitter *e, const IrNode *node, LLVMValueRef address, LLVMValueRef value)
{
    LLVMValueRef seen = load_in_order(e, LLVMTypeOf(value), address), old = local(e, LLVMTypeOf(value));
    LLVMBasicBlockRef changes = new_block(e), done = new_block(e);
    store(e, seen, old);
    LLVMBuildCondBr(e->builder, LLVMBuildICmp(e->builder, LLVMIntEQ, combine(e, node, seen, value), seen, ""),
                    done, changes);
    continue_in(e, changes);
    store(e, LLVMBuildAtomicRMW(e->builder, ATOMICS[node->immediate].shared, address, value, ORDERING, false),
          old);
    continue_in(e, done);
    return load(e, LLVMTypeOf(value), old);
}

/* Returns what was there. */
static LLVMValueRef update(Emitter *e, const IrNode *node, LLVMValueRef address, LLVMValueRef value,
                           LLVMValueRef comparand)
{
    LLVMBuilderRef b = e->builder;
    LLVMTypeRef type = e->types[node->type];
    IrAtomic kind = (IrAtomic)node->immediate;
    if (kind == IR_ATOMIC_LOAD)
        return load_in_order(e, type, address);
    if (kind == IR_ATOMIC_COMPARE_EXCHANGE)
        return LLVMBuildExtractValue(
            b, LLVMBuildAtomicCmpXchg(b, address, comparand, value, ORDERING, ORDERING, false), 0, "");
    if (node->type == IR_F16 && kind != IR_ATOMIC_EXCHANGE)
        value = as_half(e, value);
    LLVMValueRef old;
    if (node->flags & IR_WORKER_LOCAL && can_combine(node)) {
        old = load(e, LLVMTypeOf(value), address);
        store(e, combine(e, node, old, value), address);
    } else if (ATOMICS[kind].intrinsic) {
        old = update_extreme(e, node, address, value);
    } else {
        old = LLVMBuildAtomicRMW(b, ATOMICS[kind].shared, address, value, ORDERING, false);
    }
    return LLVMBuildBitCast(b, old, type, "");
}

/* ---- The operands and results wait in memory, where loops can index them. ---- */

static LLVMValueRef spilled(Emitter *e, uint64_t index)
{
    return offset_by(e, e->image_arguments, sizeof(uint64_t) * LANES * index);
}

static LLVMValueRef operand_of_lane(Emitter *e, const IrNode *node, uint32_t index, LLVMValueRef lane)
{
    const IrNode *value = node->operands[index];
    return ir_is_uniform(value)
               ? held(e, value)
               : load(e, e->types[value->type], element_at(e, value->type, spilled(e, index), lane));
}

static LLVMValueRef address_of_lane(Emitter *e, const IrNode *node, LLVMValueRef lane)
{
    LLVMValueRef base =
        LLVMBuildIntToPtr(e->builder, operand_of_lane(e, node, IR_BASE, lane), e->pointer, "");
    return element_at(e, IR_I8, base, operand_of_lane(e, node, IR_OFFSET, lane));
}

static void keep_result(Emitter *e, const IrNode *node, LLVMValueRef lane, LLVMValueRef old)
{
    if (node->flags & IR_RESULT_USED)
        store(e, old, element_at(e, node->type, spilled(e, RESULTS), lane));
}

static void update_each_lane(Emitter *e, const IrNode *node, LLVMValueRef mask)
{
    LaneLoop loop = begin_lane_loop(e, mask);
    LLVMValueRef comparand =
        node->immediate == IR_ATOMIC_COMPARE_EXCHANGE ? operand_of_lane(e, node, COMPARAND, loop.lane) : NULL;
    keep_result(e, node, loop.lane,
                update(e, node, address_of_lane(e, node, loop.lane),
                       operand_of_lane(e, node, IR_FIRST_VALUE, loop.lane), comparand));
    end_lane_loop(e, &loop, NULL);
}

/* ---- Lanes with one address ---- */

static LLVMValueRef identity_of(Emitter *e, const IrNode *node)
{
    uint64_t highest = UINT64_MAX >> (65 - ir_bits(node->type));
    IrAtomic kind = (IrAtomic)node->immediate;
    return constant_like(vector_type(e, node->type), kind == IR_ATOMIC_AND || kind == IR_ATOMIC_UMIN
                                                         ? UINT64_MAX
                                                     : kind == IR_ATOMIC_SMIN ? highest
                                                     : kind == IR_ATOMIC_SMAX ? ~highest
                                                                              : 0);
}

/* Each lane's result is what was there, combined with the values of the lanes before it. */
static void update_integers_together(Emitter *e, const IrNode *node, LLVMValueRef address, LLVMValueRef lanes,
                                     LLVMValueRef results)
{
    LLVMValueRef identity = identity_of(e, node);
    LLVMValueRef sums =
        LLVMBuildSelect(e->builder, lanes, vector(e, node->operands[IR_FIRST_VALUE]), identity, "");
    for (uint32_t step = 1; step < LANES; step *= 2)
        sums = combine(e, node, sums, slice(e, identity, sums, LANES - step, LANES));
    LLVMValueRef old =
        update(e, node, address, LLVMBuildExtractElement(e->builder, sums, int32(e, LANES - 1), ""), NULL);
    LLVMValueRef own = combine(e, node, splat(e, old), slice(e, identity, sums, LANES - 1, LANES));
    store(e, LLVMBuildSelect(e->builder, lanes, own, load(e, LLVMTypeOf(own), results), ""), results);
}

/* Their sum depends on its order, so they are added one by one, and again if another thread came between. */
static void add_floats_together(Emitter *e, const IrNode *node, LLVMValueRef address, LLVMValueRef lanes,
                                LLVMValueRef results)
{
    LLVMBuilderRef b = e->builder;
    LLVMTypeRef type = e->types[node->type], bits = LLVMIntTypeInContext(e->context, ir_bits(node->type));
    LLVMValueRef sum = local(e, type);
    LLVMBasicBlockRef again = new_block(e);
    continue_in(e, again);
    LLVMValueRef seen = load_in_order(e, bits, address);
    store(e, LLVMBuildBitCast(b, seen, type, ""), sum);
    LaneLoop loop = begin_lane_loop(e, lanes);
    LLVMValueRef before = load(e, type, sum);
    if (node->flags & IR_RESULT_USED)
        store(e, before, element_at(e, node->type, results, loop.lane));
    store(e, combine(e, node, before, operand_of_lane(e, node, IR_FIRST_VALUE, loop.lane)), sum);
    end_lane_loop(e, &loop, NULL);
    LLVMValueRef exchange = LLVMBuildAtomicCmpXchg(
        b, address, seen, LLVMBuildBitCast(b, load(e, type, sum), bits, ""), ORDERING, ORDERING, false);
    repeat_while(e, LLVMBuildNot(b, LLVMBuildExtractValue(b, exchange, 1, ""), ""), again);
}

static LLVMValueRef lanes_at_address_of(Emitter *e, const IrNode *node, LLVMValueRef lanes, LLVMValueRef lane)
{
    for (uint32_t i = IR_BASE; i <= IR_OFFSET; i++)
        if (!ir_is_uniform(node->operands[i]))
            lanes = LLVMBuildAnd(e->builder, lanes,
                                 LLVMBuildICmp(e->builder, LLVMIntEQ, vector(e, node->operands[i]),
                                               splat(e, operand_of_lane(e, node, i, lane)), ""),
                                 "");
    return lanes;
}

/* Takes address after address, unless the first has a single lane, which suggests that the others do too.
 * Returns the lanes that are left. */
static LLVMValueRef update_together(Emitter *e, const IrNode *node, LLVMValueRef mask)
{
    LLVMBuilderRef b = e->builder;
    LLVMValueRef results = ir_is_float(node->type) ? spilled(e, RESULTS) : local(e, node_type(e, node));
    store(e, LLVMConstNull(node_type(e, node)), results);
    LaneLoop loop = begin_lane_loop(e, mask);
    LLVMValueRef lanes = lanes_at_address_of(e, node, mask, loop.lane), bits = lane_bits(e, lanes);
    LLVMBasicBlockRef several = new_block(e);
    LLVMValueRef others = LLVMBuildAnd(b, bits, LLVMBuildSub(b, bits, int32(e, 1), ""), "");
    LLVMValueRef done = LLVMBuildXor(b, loop.left, lane_bits(e, mask), "");
    LLVMBuildCondBr(b, LLVMBuildIsNotNull(b, LLVMBuildOr(b, others, done, ""), ""), several, loop.end);
    continue_in(e, several);
    (ir_is_float(node->type) ? add_floats_together : update_integers_together)(
        e, node, address_of_lane(e, node, loop.lane), lanes, results);
    end_lane_loop(e, &loop, bits);
    if (node->flags & IR_RESULT_USED && !ir_is_float(node->type))
        store(e, load(e, node_type(e, node), results), spilled(e, RESULTS));
    return LLVMBuildBitCast(b, LLVMBuildTrunc(b, loop.left, e->types[IR_I16], ""), LLVMTypeOf(mask), "");
}

static bool may_share_addresses(const Emitter *e, const IrNode *node)
{
    const IrNode *offset = node->operands[IR_OFFSET];
    if (!e->shader->optimise || !can_combine(node) || node->type == IR_F16)
        return false;
    if (node->flags & IR_WORKER_LOCAL)
        return ir_is_uniform(offset) && !ir_is_float(node->type);
    return ir_is_uniform(offset) || !ir_is_strided(offset);
}

LLVMValueRef emit_atomic(Emitter *e, const IrNode *node)
{
    for (uint32_t i = 0; i < node->operand_count; i++) {
        bool is_used = i != IR_BOUND && (i != COMPARAND || node->immediate == IR_ATOMIC_COMPARE_EXCHANGE);
        if (is_used && !ir_is_uniform(node->operands[i]))
            store(e, vector(e, node->operands[i]), spilled(e, i));
    }
    LLVMValueRef mask = lanes_in_bounds(e, node);
    if (may_share_addresses(e, node))
        mask = update_together(e, node, mask);
    else if (node->flags & IR_RESULT_USED)
        store(e, LLVMConstNull(node_type(e, node)), spilled(e, RESULTS));
    update_each_lane(e, node, mask);
    return load(e, node_type(e, node), spilled(e, RESULTS));
}
