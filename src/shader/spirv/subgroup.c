/* Subgroup operations. Pure nodes run in every lane, so these are ordinary arithmetic on permuted values,
 * once the inactive lanes hold the operation's identity. */
#include "../maths.h"
#include "reader.h"

#include <math.h>

static IrNode *active(Builder *b)
{
    return ir_op(b, IR_ACTIVE, IR_BOOL, 0, 0, NULL);
}

static IrNode *ballot(Builder *b, IrNode *condition)
{
    IrNode *votes = ir_binary(b, IR_AND, active(b), condition);
    return ir_op(b, IR_LANE_BITS, IR_I32, 0, 1, &votes);
}

static IrNode *first_active_lane(Builder *b)
{
    return ir_unary(b, IR_TRAILING_ZEROS, ballot(b, ir_bool(b, true)));
}

static IrNode *shuffle(Builder *b, IrNode *value, IrNode *lane)
{
    return ir_op(b, IR_SHUFFLE, value->type, 0, 2, (IrNode *[]){value, ir_with(b, IR_AND, lane, LANES - 1)});
}

/* ---- Reductions and scans ---- */

static const struct {
    IrOp op;
    double identity; /* of an integer operation: 0, 1, -1, or an infinity for the signed extremes */
} ARITHMETIC[] = {
    {IR_IADD, 0},        {IR_FADD, 0},         {IR_IMUL, 1},        {IR_FMUL, 1},
    {IR_SMIN, INFINITY}, {IR_UMIN, -1},        {IR_FMIN, INFINITY}, {IR_SMAX, -INFINITY},
    {IR_UMAX, 0},        {IR_FMAX, -INFINITY}, {IR_AND, -1},        {IR_OR, 0},
    {IR_XOR, 0},         {IR_AND, -1},         {IR_OR, 0},          {IR_XOR, 0},
}; /* from OpGroupNonUniformIAdd on */

static IrNode *identity_of(Builder *b, IrType type, double identity)
{
    uint64_t highest = ir_all_ones(type) >> 1;
    if (ir_is_float(type))
        return ir_float(b, type, identity);
    return ir_constant(b, type,
                       !isinf(identity) ? (uint64_t)(int64_t)identity
                       : identity > 0   ? highest
                                        : ~highest);
}

static IrNode *combine(Builder *b, IrOp op, IrNode *x, IrNode *y)
{
    return op == IR_FMIN   ? ir_min_number(b, x, y)
           : op == IR_FMAX ? ir_max_number(b, x, y)
                           : ir_binary(b, op, x, y);
}

static uint32_t lane_below(uint32_t lane, uint32_t distance)
{
    return lane - distance;
}

static IrNode *shift_up(Builder *b, IrNode *value, uint32_t distance, IrNode *filler)
{
    return ir_select(b, ir_with(b, IR_ULT, ir_leaf(b, IR_LANE), distance), filler,
                     ir_permute(b, value, lane_below, distance));
}

static IrNode *arithmetic(Reader *r, IrNode *value)
{
    Builder *b = &r->builder;
    uint32_t index = opcode(r) - SpvOpGroupNonUniformIAdd, mode = word(r, 4);
    uint32_t cluster =
        mode == SpvGroupOperationClusteredReduce ? MIN(constant_at(r, 6), (uint32_t)LANES) : LANES;
    bool scans = mode == SpvGroupOperationInclusiveScan || mode == SpvGroupOperationExclusiveScan;
    value = widen(r, value);
    IrNode *identity = identity_of(b, value->type, ARITHMETIC[index].identity);
    value = ir_select(b, active(b), value, identity);
    if (mode == SpvGroupOperationExclusiveScan)
        value = shift_up(b, value, 1, identity);
    for (uint32_t step = 1; step < cluster; step *= 2)
        value = combine(b, ARITHMETIC[index].op,
                        scans ? shift_up(b, value, step, identity) : ir_permute(b, value, ir_lane_xor, step),
                        value);
    return mode == SpvGroupOperationReduce ? shuffle(b, value, ir_u32(b, 0)) : value;
}

/* ---- Moving values between lanes ---- */

static IrNode *rotate(Reader *r, IrNode *value)
{
    Builder *b = &r->builder;
    int64_t within = (int64_t)(word_count(r) > 6 ? CLAMP(constant_at(r, 6), 1U, (uint32_t)LANES) : LANES) - 1;
    IrNode *lane = ir_leaf(b, IR_LANE), *ahead = ir_binary(b, IR_IADD, lane, index_at(r, 5));
    return shuffle(b, value,
                   ir_binary(b, IR_OR, ir_with(b, IR_AND, lane, ~within), ir_with(b, IR_AND, ahead, within)));
}

static IrNode *exchange(Reader *r, IrNode *value)
{
    Builder *b = &r->builder;
    IrNode *lane = ir_leaf(b, IR_LANE);
    switch (opcode(r)) {
    case SpvOpSubgroupFirstInvocationKHR:
    case SpvOpGroupNonUniformBroadcastFirst: return shuffle(b, value, first_active_lane(b));
    case SpvOpSubgroupReadInvocationKHR: return shuffle(b, value, index_at(r, 4));
    case SpvOpGroupNonUniformBroadcast:
    case SpvOpGroupNonUniformShuffle: return shuffle(b, value, index_at(r, 5));
    case SpvOpGroupNonUniformShuffleXor: return shuffle(b, value, ir_binary(b, IR_XOR, lane, index_at(r, 5)));
    case SpvOpGroupNonUniformShuffleUp: return shuffle(b, value, ir_binary(b, IR_ISUB, lane, index_at(r, 5)));
    case SpvOpGroupNonUniformShuffleDown:
        return shuffle(b, value, ir_binary(b, IR_IADD, lane, index_at(r, 5)));
    case SpvOpGroupNonUniformQuadBroadcast:
        return shuffle(
            b, value,
            ir_binary(b, IR_OR, ir_with(b, IR_AND, lane, ~3), ir_with(b, IR_AND, index_at(r, 5), 3)));
    case SpvOpGroupNonUniformQuadSwap: return ir_permute(b, value, ir_lane_xor, constant_at(r, 5) + 1);
    case SpvOpGroupNonUniformRotateKHR: return rotate(r, value);
    default: return arithmetic(r, value);
    }
}

static void read_exchange(Reader *r, uint32_t index)
{
    uint32_t count = MIN(result_type(r)->scalar_count, (uint32_t)MAX_VECTOR);
    IrNode **values = scalars_at(r, index, count), *result[MAX_VECTOR];
    for (uint32_t i = 0; i < count; i++)
        result[i] = exchange(r, values[i]);
    define_result(r, result, count);
}

/* ---- Votes and ballots ---- */

static IrNode *all_equal(Reader *r, uint32_t index)
{
    Builder *b = &r->builder;
    Numbers value = numbers_at(r, index);
    IrNode *same = ir_bool(b, true);
    for (uint32_t i = 0; i < value.count; i++)
        same = ir_binary(b, IR_AND, same,
                         ir_binary(b, ir_is_float(value.at[i]->type) ? IR_FEQ : IR_IEQ, value.at[i],
                                   shuffle(b, value.at[i], first_active_lane(b))));
    return ir_with(b, IR_IEQ, ballot(b, ir_not(b, same)), 0);
}

static IrNode *ballot_at(Reader *r, uint32_t index)
{
    return ir_with(&r->builder, IR_AND, scalars_at(r, index, 4)[0], (1 << LANES) - 1);
}

static IrNode *ballot_bit(Reader *r, IrNode *lane)
{
    return ir_nonzero(
        &r->builder, ir_with(&r->builder, IR_AND, ir_binary(&r->builder, IR_USHR, ballot_at(r, 4), lane), 1));
}

static IrNode *count_ballot(Reader *r)
{
    IrNode *bits = ballot_at(r, 5);
    if (word(r, 4) != SpvGroupOperationReduce)
        bits =
            ir_binary(&r->builder, IR_AND, bits,
                      builtin_input(r,
                                    word(r, 4) == SpvGroupOperationInclusiveScan ? SpvBuiltInSubgroupLeMask
                                                                                 : SpvBuiltInSubgroupLtMask,
                                    0));
    return ir_unary(&r->builder, IR_POPCOUNT, bits);
}

/* The older extensions lack the scope, so their operand comes a word earlier. */
static IrNode *vote(Reader *r, uint32_t operand)
{
    Builder *b = &r->builder;
    switch (opcode(r)) {
    case SpvOpGroupNonUniformElect: return ir_binary(b, IR_IEQ, ir_leaf(b, IR_LANE), first_active_lane(b));
    case SpvOpSubgroupAllKHR:
    case SpvOpGroupNonUniformAll: return ir_with(b, IR_IEQ, ballot(b, ir_not(b, scalar_at(r, operand))), 0);
    case SpvOpSubgroupAnyKHR:
    case SpvOpGroupNonUniformAny: return ir_nonzero(b, ballot(b, scalar_at(r, operand)));
    case SpvOpSubgroupAllEqualKHR:
    case SpvOpGroupNonUniformAllEqual: return all_equal(r, operand);
    case SpvOpSubgroupBallotKHR:
    case SpvOpGroupNonUniformBallot: return ballot(b, scalar_at(r, operand));
    case SpvOpGroupNonUniformInverseBallot: return ballot_bit(r, ir_leaf(b, IR_LANE));
    case SpvOpGroupNonUniformBallotBitExtract: return ballot_bit(r, index_at(r, 5));
    case SpvOpGroupNonUniformBallotBitCount: return count_ballot(r);
    case SpvOpGroupNonUniformBallotFindLSB: return ir_unary(b, IR_TRAILING_ZEROS, ballot_at(r, 4));
    case SpvOpGroupNonUniformBallotFindMSB:
        return ir_binary(b, IR_ISUB, ir_u32(b, 31), ir_unary(b, IR_LEADING_ZEROS, ballot_at(r, 4)));
    default: return NULL;
    }
}

static void read_quad_vote(Reader *r, bool needs_all)
{
    Builder *b = &r->builder;
    IrNode *any = ir_binary(b, IR_AND, active(b), needs_all ? ir_not(b, scalar_at(r, 3)) : scalar_at(r, 3));
    for (uint32_t step = 1; step < 4; step *= 2)
        any = ir_binary(b, IR_OR, any, ir_permute(b, any, ir_lane_xor, step));
    IrNode *result = needs_all ? ir_not(b, any) : any;
    define_result(r, &result, 1);
}

bool read_subgroup(Reader *r)
{
    SpvOp op = opcode(r);
    if (op == SpvOpGroupNonUniformQuadAllKHR || op == SpvOpGroupNonUniformQuadAnyKHR) {
        read_quad_vote(r, op == SpvOpGroupNonUniformQuadAllKHR);
        return true;
    }
    bool is_older = (op >= SpvOpSubgroupAllKHR && op <= SpvOpSubgroupAllEqualKHR) ||
                    op == SpvOpSubgroupBallotKHR || op == SpvOpSubgroupFirstInvocationKHR ||
                    op == SpvOpSubgroupReadInvocationKHR;
    if (!is_older && op != SpvOpGroupNonUniformRotateKHR &&
        (op < SpvOpGroupNonUniformElect || op > SpvOpGroupNonUniformQuadSwap))
        return false;
    r->info->sees_subgroup |= op != SpvOpGroupNonUniformQuadBroadcast && op != SpvOpGroupNonUniformQuadSwap;
    IrNode *zero = ir_u32(&r->builder, 0), *result[] = {vote(r, is_older ? 3 : 4), zero, zero, zero};
    if (!result[0]) {
        bool is_arithmetic = op >= SpvOpGroupNonUniformIAdd && op <= SpvOpGroupNonUniformLogicalXor;
        r->shader->shows_idle_lanes |= !is_arithmetic;
        read_exchange(r, is_older ? 3 : is_arithmetic ? 5 : 4);
        return true;
    }
    if (result[0]->type != IR_BOOL)
        result[0] = ir_convert(&r->builder, IR_URESIZE, result_type(r)->scalar, result[0]);
    define_result(r, result, result_type(r)->scalar_count == 4 ? 4 : 1);
    return true;
}
