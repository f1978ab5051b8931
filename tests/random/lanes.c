/* Statements through which invocations see each other: barriers, subgroup operations and derivatives. */
#include "generator.h"

enum { QUAD = 4 };

static void barrier(Place place)
{
    NOTE(barrier);
    if (place.in_loop)
        NOTE(barrier_in_loop);
    if (place.in_branch)
        NOTE(barrier_in_branch);
    if (!g.function->is_main)
        NOTE(barrier_in_call);
    uint32_t scope = word(SpvScopeWorkgroup);
    DO(SpvOpControlBarrier, scope, scope,
       word(SpvMemorySemanticsAcquireReleaseMask | SpvMemorySemanticsWorkgroupMemoryMask));
}

void exchange_statement(Place place)
{
    if (chance(70))
        shared_statement(place);
    barrier(place);
    if (!chance(85))
        return;
    /* Nothing may jump past the second barrier. */
    Place between = inside(place, true);
    between.switch_merge = between.loop_merge = between.loop_continue = NULL;
    between.may_return = false;
    between.is_exchanging = true;
    shared_statement(between);
    if (chance(40))
        statements(between);
    barrier(place);
}

static Value group_operation(const Type *type, SpvOp opcode, const uint32_t *operands, uint32_t count)
{
    uint32_t scoped[4] = {word(SpvScopeSubgroup)};
    for (uint32_t i = 0; i < count; i++)
        scoped[i + 1] = operands[i];
    return operation(type, opcode, scoped, count + 1);
}

#define GROUP(type, name, ...) group_operation(type, SpvOpGroupNonUniform##name, LIST(__VA_ARGS__))

static Value some_operand(void)
{
    const Type *type = some_type();
    while (type->kind > VECTOR)
        type = part_of(type, 0);
    return type == g.word ? varying_word() : some_value(type, 1);
}

static Value ballot(Value condition)
{
    return GROUP(vector_of(g.word, 4), Ballot, condition.id);
}

static Value some_vote(void)
{
    NOTE(vote);
    switch (choose(4)) {
    case 0: return group_operation(g.boolean, SpvOpGroupNonUniformElect, NULL, 0);
    case 1: return GROUP(g.boolean, Any, some_condition(false).id);
    case 2: return GROUP(g.boolean, All, some_condition(false).id);
    default: return GROUP(g.boolean, AllEqual, with(SpvOpBitwiseAnd, varying_word(), 9).id);
    }
}

static Value some_ballot(void)
{
    NOTE(ballot);
    bool is_everyone = !chance(50);
    Value bits = ballot(is_everyone ? constant(g.boolean, true) : some_condition(false));
    /* Finding a bit needs one to be set. */
    switch (choose_weighted(LIST(4, 2, 1, is_everyone, is_everyone))) {
    case 0: return OP(g.word, SpvOpCompositeExtract, bits.id, 0);
    case 1: return GROUP(g.word, BallotBitCount, choose(SpvGroupOperationExclusiveScan + 1), bits.id);
    case 2: return GROUP(g.boolean, BallotBitExtract, bits.id, with(SpvOpBitwiseAnd, varying_word(), 7).id);
    case 3: return GROUP(g.word, BallotFindLSB, bits.id);
    default: return GROUP(g.word, BallotFindMSB, bits.id);
    }
}

static Value some_reduction(void)
{
    static const SpvOp on_integers[] = {
        SpvOpGroupNonUniformIAdd,       SpvOpGroupNonUniformIMul,      SpvOpGroupNonUniformSMin,
        SpvOpGroupNonUniformUMin,       SpvOpGroupNonUniformSMax,      SpvOpGroupNonUniformUMax,
        SpvOpGroupNonUniformBitwiseAnd, SpvOpGroupNonUniformBitwiseOr, SpvOpGroupNonUniformBitwiseXor,
    };
    static const SpvOp on_floats[] = {SpvOpGroupNonUniformFAdd, SpvOpGroupNonUniformFMul};
    static const SpvOp on_booleans[] = {SpvOpGroupNonUniformLogicalAnd, SpvOpGroupNonUniformLogicalOr,
                                        SpvOpGroupNonUniformLogicalXor};
    Value value = some_operand();
    /* The order of a float reduction is the driver's to choose. */
    if (scalar_of(value.type)->kind == FLOAT && !HAS(loose_floats))
        value = varying_word();
    Kind kind = scalar_of(value.type)->kind;
    SpvOp opcode = kind == INTEGER ? CHOOSE_FROM(on_integers)
                   : kind == FLOAT ? CHOOSE_FROM(on_floats)
                                   : CHOOSE_FROM(on_booleans);
    /* SPIR-V wants an unsigned type for these two. */
    if (scalar_of(value.type)->is_signed && opcode == SpvOpGroupNonUniformUMin)
        opcode = SpvOpGroupNonUniformSMin;
    if (scalar_of(value.type)->is_signed && opcode == SpvOpGroupNonUniformUMax)
        opcode = SpvOpGroupNonUniformSMax;
    SpvGroupOperation extent = choose(SpvGroupOperationClusteredReduce + 1);
    if (extent == SpvGroupOperationClusteredReduce)
        return group_operation(value.type, opcode, LIST(extent, value.id, word(1 << choose(4))));
    note(extent == SpvGroupOperationReduce ? TOPIC_reduction : TOPIC_scan);
    return group_operation(value.type, opcode, LIST(extent, value.id));
}

/* What is read from a lane that is inactive, or outside the subgroup, is undefined. */
static Value if_active(Value read, Value source, Value fallback)
{
    Value size = built_in(SpvBuiltInSubgroupSize, g.word), active = ballot(constant(g.boolean, true));
    Value is_inside = OP(g.boolean, SpvOpULessThan, source.id, size.id);
    Value lane = OP(g.word, SpvOpUMod, source.id, size.id);
    Value is_active = GROUP(g.boolean, BallotBitExtract, active.id, lane.id);
    Value is_defined = OP(g.boolean, SpvOpLogicalAnd, is_inside.id, is_active.id);
    return OP(read.type, SpvOpSelect, is_defined.id, read.id, fallback.id);
}

static Value own_lane(void)
{
    return built_in(SpvBuiltInSubgroupLocalInvocationId, g.word);
}

static Value some_shuffle(void)
{
    static const struct {
        SpvOp opcode, source; /* how the source follows from the lane and the operand, if it does */
    } shuffles[] = {
        {SpvOpGroupNonUniformShuffle, SpvOpNop},      {SpvOpGroupNonUniformBroadcast, SpvOpNop},
        {SpvOpGroupNonUniformShuffleUp, SpvOpISub},   {SpvOpGroupNonUniformShuffleXor, SpvOpBitwiseXor},
        {SpvOpGroupNonUniformShuffleDown, SpvOpIAdd},
    };
    NOTE(shuffle);
    Value value = some_operand();
    if (!chance(80))
        return GROUP(value.type, BroadcastFirst, value.id);
    uint32_t kind = choose(COUNT_OF(shuffles));
    Value operand = kind == 0    ? with(SpvOpBitwiseAnd, varying_word(), 15)
                    : chance(40) ? with(SpvOpBitwiseAnd, pushed_word(), 7)
                                 : constant(g.word, choose(16));
    Value read = group_operation(value.type, shuffles[kind].opcode, LIST(value.id, operand.id));
    Value source =
        shuffles[kind].source ? OP(g.word, shuffles[kind].source, own_lane().id, operand.id) : operand;
    return if_active(read, source, value);
}

static Value some_quad_operation(void)
{
    NOTE(quad);
    Value value = some_operand();
    bool swaps = chance(50);
    uint32_t operand = choose(swaps ? QUAD - 1 : QUAD);
    SpvOp opcode = swaps ? SpvOpGroupNonUniformQuadSwap : SpvOpGroupNonUniformQuadBroadcast;
    Value read = group_operation(value.type, opcode, LIST(value.id, word(operand)));
    if (g.program.is_fragment)
        return read;
    Value source = swaps ? with(SpvOpBitwiseXor, own_lane(), operand + 1)
                         : with(SpvOpBitwiseOr, with(SpvOpBitwiseAnd, own_lane(), -QUAD), operand);
    return if_active(read, source, value);
}

void subgroup_statement(Place place)
{
    static Value (*const kinds[])(void) = {some_ballot,    some_ballot,  some_vote,          some_reduction,
                                           some_reduction, some_shuffle, some_quad_operation};
    if (place.in_branch)
        NOTE(subgroup_in_branch);
    /* Which quads share a subgroup is the driver's to choose. */
    observe(remember(g.program.is_fragment ? some_quad_operation() : CHOOSE_FROM(kinds)()));
}

void derivative_statement(Place place)
{
    static const SpvOp fine[] = {SpvOpDPdxFine, SpvOpDPdyFine, SpvOpFwidthFine};
    static const SpvOp loose[] = {SpvOpDPdx, SpvOpDPdy, SpvOpFwidth, SpvOpDPdxCoarse, SpvOpDPdyCoarse};
    NOTE(derivative);
    const Type *scalar = float_type(32);
    Value value = some_value(vector_of(scalar, HAS(vectors) ? 1 + choose(3) : 1), 1);
    SpvOp opcode = HAS(loose_floats) && chance(50) ? CHOOSE_FROM(loose) : CHOOSE_FROM(fine);
    observe(remember(OP(value.type, opcode, value.id)));
}

static void demote(void)
{
    NOTE(demote);
    put(&g.function->body, SpvOpDemoteToHelperInvocation, NULL, 0);
}

void demote_statement(Place place)
{
    if (place.in_branch)
        demote();
    else
        only_if(some_condition(false), demote);
    if (chance(30))
        observe(remember(operation(g.boolean, SpvOpIsHelperInvocationEXT, NULL, 0)));
}
