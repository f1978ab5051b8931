/* Subgroup operations and derivatives. A subgroup is a run of lanes, and so is a quad. */
#include "machine.h"

#include <math.h>

/* The lanes of the aligned run of `size` that holds `lane`. */
static Mask run_around(uint64_t lane, uint32_t size)
{
    return low_bits(~(Mask)0, size) << (lane & -(uint64_t)size);
}

static Mask companions(uint64_t lane)
{
    return m.active & run_around(lane, m.subgroup_size);
}

/* Those of `lanes` that a reduction or scan takes in. */
static Mask extent(SpvGroupOperation operation, Mask lanes, uint64_t lane)
{
    switch (operation) {
    case SpvGroupOperationInclusiveScan: return lanes & low_bits(~(Mask)0, lane + 1);
    case SpvGroupOperationExclusiveScan: return lanes & low_bits(~(Mask)0, lane);
    case SpvGroupOperationClusteredReduce: return lanes & run_around(lane, value_of(operand(6))->lanes[0]);
    default: return lanes;
    }
}

static void give(Scalar *result, uint64_t lane, uint64_t bits, bool is_undefined)
{
    result->lanes[lane] = bits;
    result->undefined = (result->undefined & ~bit(lane)) | (is_undefined ? bit(lane) : 0);
}

static uint64_t identity(Combiner combiner, uint32_t width)
{
    switch (combiner) {
    case MULTIPLY: return 1;
    case SIGNED_MIN: return low_bits(UINT64_MAX, width - 1);
    case SIGNED_MAX: return UINT64_C(1) << (width - 1);
    case UNSIGNED_MIN:
    case AND: return low_bits(UINT64_MAX, width);
    default: return 0;
    }
}

static void run_reduction(Combiner combiner)
{
    uint32_t width = operand(1)->width;
    for (uint32_t i = 0; i < operand(1)->scalars; i++) {
        const Scalar *source = &value_of(operand(5))[i];
        for_each_lane(lane, m.active)
        {
            Mask taken = extent(m.instruction[4], companions(lane), lane);
            uint64_t total = identity(combiner, width);
            for_each_lane(other, taken) total = combine(combiner, total, source->lanes[other], width);
            give(&value_of(operand(2))[i], lane, total, source->undefined & taken);
        }
    }
}

/* Within the subgroup, and perhaps beyond it. */
static uint64_t source_lane(SpvOp opcode, uint64_t lane)
{
    uint64_t own = lane % m.subgroup_size;
    if (opcode == SpvOpGroupNonUniformBroadcastFirst)
        return __builtin_ctzll(companions(lane)) % m.subgroup_size;
    if (value_of(operand(5))->undefined & bit(lane))
        return UINT64_MAX;
    uint64_t given = value_of(operand(5))->lanes[lane];
    switch (opcode) {
    case SpvOpGroupNonUniformShuffleXor: return own ^ given;
    case SpvOpGroupNonUniformShuffleUp: return own - given;
    case SpvOpGroupNonUniformShuffleDown: return own + given;
    case SpvOpGroupNonUniformQuadBroadcast: return own / 4 * 4 + given;
    case SpvOpGroupNonUniformQuadSwap: return own ^ (given + 1);
    default: return given;
    }
}

static void run_permutation(SpvOp opcode)
{
    for_each_lane(lane, m.active)
    {
        uint64_t within = source_lane(opcode, lane);
        uint64_t other = lane - lane % m.subgroup_size + within % m.subgroup_size;
        for (uint32_t i = 0; i < operand(1)->scalars; i++) {
            const Scalar *source = &value_of(operand(4))[i];
            bool is_defined = within < m.subgroup_size && (m.active & ~source->undefined & bit(other));
            give(&value_of(operand(2))[i], lane, source->lanes[other], !is_defined);
        }
    }
}

static void run_vote(SpvOp opcode)
{
    const Scalar *source = value_of(operand(4));
    Scalar *result = value_of(operand(2));
    for_each_lane(lane, m.active)
    {
        Mask group = companions(lane), agreeing = 0;
        uint64_t wanted = opcode == SpvOpGroupNonUniformAllEqual ? source->lanes[lane] : true;
        for_each_lane(other, group) agreeing |= source->lanes[other] == wanted ? bit(other) : 0;
        uint64_t bits = opcode == SpvOpGroupNonUniformBallot ? agreeing >> (lane - lane % m.subgroup_size)
                        : opcode == SpvOpGroupNonUniformAny  ? agreeing != 0
                                                             : agreeing == group;
        for (uint32_t i = 0; i < operand(1)->scalars; i++)
            give(&result[i], lane, i ? 0 : bits, source->undefined & group);
    }
}

static void run_ballot_query(SpvOp opcode)
{
    const Scalar *ballot = value_of(operand(opcode == SpvOpGroupNonUniformBallotBitCount ? 5 : 4));
    Scalar *result = value_of(operand(2));
    for_each_lane(lane, m.active)
    {
        uint64_t bits = low_bits(ballot->lanes[lane], m.subgroup_size);
        bool is_undefined = ballot->undefined & bit(lane);
        if (opcode == SpvOpGroupNonUniformBallotBitCount) {
            Mask counted = extent(m.instruction[4], bits, lane % m.subgroup_size);
            give(result, lane, __builtin_popcountll(counted), is_undefined);
        } else if (opcode == SpvOpGroupNonUniformBallotBitExtract) {
            uint64_t index = value_of(operand(5))->lanes[lane];
            give(result, lane, (bits & bit(index)) != 0, is_undefined || index >= m.subgroup_size);
        } else if (!bits) {
            give(result, lane, 0, true);
        } else {
            bool is_lowest = opcode == SpvOpGroupNonUniformBallotFindLSB;
            give(result, lane, is_lowest ? __builtin_ctzll(bits) : 63 - __builtin_clzll(bits), is_undefined);
        }
    }
}

/* `axis` is the bit of a lane's number that tells the two sides of its quad apart. */
static float difference(const Scalar *source, uint64_t lane, uint64_t axis)
{
    return (float)decode_float(source->lanes[lane | axis], 32) -
           (float)decode_float(source->lanes[lane & ~axis], 32);
}

static void run_derivative(SpvOp opcode)
{
    for (uint32_t i = 0; i < operand(1)->scalars; i++) {
        const Scalar *source = &value_of(operand(3))[i];
        for_each_lane(lane, m.active)
        {
            float across = difference(source, lane, 1), down = difference(source, lane, 2);
            float result = opcode == SpvOpDPdxFine   ? across
                           : opcode == SpvOpDPdyFine ? down
                                                     : fabsf(across) + fabsf(down);
            give(&value_of(operand(2))[i], lane, encode_float(result, 32),
                 run_around(lane, 4) & (~m.active | source->undefined));
        }
    }
}

static void give_flags(Mask set)
{
    for_each_lane(lane, m.active) give(value_of(operand(2)), lane, (set & bit(lane)) != 0, false);
}

static Mask elected(void)
{
    Mask lanes = 0;
    for_each_lane(lane, m.active) lanes |= companions(lane) & -companions(lane);
    return lanes;
}

bool run_group(void)
{
    SpvOp opcode = opcode_of(m.instruction);
    switch (opcode) {
    case SpvOpGroupNonUniformIAdd: run_reduction(ADD); break;
    case SpvOpGroupNonUniformIMul: run_reduction(MULTIPLY); break;
    case SpvOpGroupNonUniformSMin: run_reduction(SIGNED_MIN); break;
    case SpvOpGroupNonUniformUMin: run_reduction(UNSIGNED_MIN); break;
    case SpvOpGroupNonUniformSMax: run_reduction(SIGNED_MAX); break;
    case SpvOpGroupNonUniformUMax: run_reduction(UNSIGNED_MAX); break;
    case SpvOpGroupNonUniformLogicalAnd:
    case SpvOpGroupNonUniformBitwiseAnd: run_reduction(AND); break;
    case SpvOpGroupNonUniformLogicalOr:
    case SpvOpGroupNonUniformBitwiseOr: run_reduction(OR); break;
    case SpvOpGroupNonUniformLogicalXor:
    case SpvOpGroupNonUniformBitwiseXor: run_reduction(XOR); break;
    case SpvOpGroupNonUniformBroadcast:
    case SpvOpGroupNonUniformBroadcastFirst:
    case SpvOpGroupNonUniformShuffle:
    case SpvOpGroupNonUniformShuffleXor:
    case SpvOpGroupNonUniformShuffleUp:
    case SpvOpGroupNonUniformShuffleDown:
    case SpvOpGroupNonUniformQuadBroadcast:
    case SpvOpGroupNonUniformQuadSwap: run_permutation(opcode); break;
    case SpvOpGroupNonUniformAll:
    case SpvOpGroupNonUniformAny:
    case SpvOpGroupNonUniformAllEqual:
    case SpvOpGroupNonUniformBallot: run_vote(opcode); break;
    case SpvOpGroupNonUniformBallotBitCount:
    case SpvOpGroupNonUniformBallotBitExtract:
    case SpvOpGroupNonUniformBallotFindLSB:
    case SpvOpGroupNonUniformBallotFindMSB: run_ballot_query(opcode); break;
    case SpvOpGroupNonUniformElect: give_flags(elected()); break;
    case SpvOpIsHelperInvocationEXT: give_flags(m.helpers); break;
    case SpvOpDPdxFine:
    case SpvOpDPdyFine:
    case SpvOpFwidthFine: run_derivative(opcode); break;
    case SpvOpDPdx:
    case SpvOpDPdy:
    case SpvOpFwidth:
    case SpvOpDPdxCoarse:
    case SpvOpDPdyCoarse:
    case SpvOpGroupNonUniformFAdd:
    case SpvOpGroupNonUniformFMul: give_loose_result(); break;
    default: return false;
    }
    return true;
}
