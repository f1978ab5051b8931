/* Arithmetic. Floats are computed as doubles and rounded once more, which for + - * / and the square root of
 * narrower floats gives the correctly rounded result. */
#include "machine.h"

#include <math.h>

enum { MAX_OPERANDS = 4, EXTENDED = 1 << 16 }; /* added to the number of a GLSL.std.450 instruction */

typedef struct {
    uint32_t operation;
    uint32_t width, result_width; /* the first is that of the first operand */
    uint64_t in[MAX_OPERANDS];
    bool is_undefined, is_unknown;
} Step;

uint64_t combine(Combiner combiner, uint64_t a, uint64_t b, uint32_t width)
{
    switch (combiner) {
    case ADD: return low_bits(a + b, width);
    case MULTIPLY: return low_bits(a * b, width);
    case SIGNED_MIN: return sign_extend(a, width) < sign_extend(b, width) ? a : b;
    case SIGNED_MAX: return sign_extend(a, width) > sign_extend(b, width) ? a : b;
    case UNSIGNED_MIN: return MIN(a, b);
    case UNSIGNED_MAX: return MAX(a, b);
    case AND: return a & b;
    case OR: return a | b;
    default: return a ^ b;
    }
}

static uint64_t undefined(Step *step)
{
    step->is_undefined = true;
    return 0;
}

static uint64_t highest_bit(uint64_t bits)
{
    return bits ? 63 - __builtin_clzll(bits) : -1;
}

static uint64_t reversed(uint64_t bits, uint32_t width)
{
    uint64_t result = 0;
    for (uint32_t i = 0; i < width; i++)
        result = result << 1 | (bits >> i & 1);
    return result;
}

static uint64_t bit_field(Step *step)
{
    bool inserts = step->operation == SpvOpBitFieldInsert;
    uint64_t base = step->in[0], offset = step->in[1 + inserts], count = step->in[2 + inserts];
    if (offset > step->width || count > step->width - offset)
        return undefined(step);
    if (count == 0)
        return inserts ? base : 0;
    if (inserts)
        return (base & ~(low_bits(UINT64_MAX, count) << offset)) | low_bits(step->in[1], count) << offset;
    uint64_t field = low_bits(base >> offset, count);
    return step->operation == SpvOpBitFieldSExtract ? (uint64_t)sign_extend(field, count) : field;
}

/* Straight to the result's width: by way of a double, 64 bits would be rounded twice. */
static uint64_t integer_to_float(long double exact, uint32_t width)
{
    return encode_float(width == 32 ? (float)exact : (double)exact, width);
}

static uint64_t integer_step(Step *step)
{
    uint32_t width = step->width;
    uint64_t a = step->in[0], b = step->in[1];
    int64_t signed_a = sign_extend(a, width), signed_b = sign_extend(b, width);
    bool overflows = signed_b == -1 && a == UINT64_C(1) << (width - 1);
    switch (step->operation) {
    case SpvOpIAdd: return a + b;
    case SpvOpISub: return a - b;
    case SpvOpIMul: return a * b;
    case SpvOpSNegate: return -a;
    case SpvOpUDiv: return b ? a / b : undefined(step);
    case SpvOpUMod: return b ? a % b : undefined(step);
    case SpvOpSDiv: return signed_b && !overflows ? (uint64_t)(signed_a / signed_b) : undefined(step);
    case SpvOpSRem:
    case SpvOpSMod: return signed_a >= 0 && signed_b > 0 ? (uint64_t)(signed_a % signed_b) : undefined(step);
    case SpvOpShiftLeftLogical: return b < width ? a << b : undefined(step);
    case SpvOpShiftRightLogical: return b < width ? a >> b : undefined(step);
    case SpvOpShiftRightArithmetic: return b < width ? (uint64_t)(signed_a >> b) : undefined(step);
    case SpvOpLogicalAnd:
    case SpvOpBitwiseAnd: return a & b;
    case SpvOpLogicalOr:
    case SpvOpBitwiseOr: return a | b;
    case SpvOpBitwiseXor: return a ^ b;
    case SpvOpLogicalNot:
    case SpvOpNot: return ~a;
    case SpvOpBitCount: return __builtin_popcountll(a);
    case SpvOpBitReverse: return reversed(a, width);
    case SpvOpBitFieldInsert:
    case SpvOpBitFieldSExtract:
    case SpvOpBitFieldUExtract: return bit_field(step);
    case SpvOpLogicalEqual:
    case SpvOpIEqual: return a == b;
    case SpvOpLogicalNotEqual:
    case SpvOpINotEqual: return a != b;
    case SpvOpULessThan: return a < b;
    case SpvOpULessThanEqual: return a <= b;
    case SpvOpUGreaterThan: return a > b;
    case SpvOpUGreaterThanEqual: return a >= b;
    case SpvOpSLessThan: return signed_a < signed_b;
    case SpvOpSLessThanEqual: return signed_a <= signed_b;
    case SpvOpSGreaterThan: return signed_a > signed_b;
    case SpvOpSGreaterThanEqual: return signed_a >= signed_b;
    case SpvOpConvertUToPtr:
    case SpvOpUConvert: return a;
    case SpvOpSConvert: return signed_a;
    case SpvOpConvertUToF: return integer_to_float(a, step->result_width);
    case SpvOpConvertSToF: return integer_to_float(signed_a, step->result_width);
    case EXTENDED + GLSLstd450UMin: return combine(UNSIGNED_MIN, a, b, width);
    case EXTENDED + GLSLstd450UMax: return combine(UNSIGNED_MAX, a, b, width);
    case EXTENDED + GLSLstd450SMin: return combine(SIGNED_MIN, a, b, width);
    case EXTENDED + GLSLstd450SMax: return combine(SIGNED_MAX, a, b, width);
    case EXTENDED + GLSLstd450SAbs: return signed_a < 0 ? -a : a;
    case EXTENDED + GLSLstd450SSign: return (signed_a > 0) - (signed_a < 0);
    case EXTENDED + GLSLstd450FindILsb: return highest_bit(a & -a);
    case EXTENDED + GLSLstd450FindUMsb: return highest_bit(a);
    case EXTENDED + GLSLstd450FindSMsb: return highest_bit(signed_a < 0 ? ~signed_a : signed_a);
    default: step->is_unknown = true; return 0;
    }
}

static uint64_t float_to_integer(Step *step, double number, bool is_signed)
{
    double whole = trunc(number), limit = ldexp(1, (int)step->result_width - is_signed);
    if (!(whole < limit && whole >= (is_signed ? -limit : 0)))
        return undefined(step);
    return is_signed ? (uint64_t)(int64_t)whole : (uint64_t)whole;
}

/* The opcodes come in pairs, ordered and then unordered. */
static bool compare_floats(SpvOp opcode, double a, double b)
{
    bool relations[] = {a == b, a != b, (a < b), (a > b), a <= b, a >= b};
    uint32_t index = opcode - SpvOpFOrdEqual;
    return isnan(a) || isnan(b) ? index % 2 : relations[index / 2];
}

static uint64_t float_step(Step *step)
{
    double a = decode_float(step->in[0], step->width), b = decode_float(step->in[1], step->width), result;
    if (step->operation >= SpvOpFOrdEqual && step->operation <= SpvOpFUnordGreaterThanEqual)
        return compare_floats(step->operation, a, b);
    switch (step->operation) {
    case SpvOpIsNan: return isnan(a) != 0;
    case SpvOpIsInf: return isinf(a) != 0;
    case SpvOpConvertFToS: return float_to_integer(step, a, true);
    case SpvOpConvertFToU: return float_to_integer(step, a, false);
    case SpvOpFConvert: result = a; break;
    case SpvOpFNegate: result = -a; break;
    case SpvOpFAdd: result = a + b; break;
    case SpvOpFSub: result = a - b; break;
    case SpvOpVectorTimesScalar:
    case SpvOpMatrixTimesScalar:
    case SpvOpOuterProduct:
    case SpvOpFMul: result = a * b; break;
    case SpvOpFDiv: result = a / b; break;
    case EXTENDED + GLSLstd450FAbs: result = fabs(a); break;
    case EXTENDED + GLSLstd450Floor: result = floor(a); break;
    case EXTENDED + GLSLstd450Ceil: result = ceil(a); break;
    case EXTENDED + GLSLstd450Trunc: result = trunc(a); break;
    case EXTENDED + GLSLstd450RoundEven: result = nearbyint(a); break;
    case EXTENDED + GLSLstd450Sqrt: result = sqrt(a); break;
    default: step->is_unknown = true; return 0;
    }
    return encode_float(result, step->result_width);
}

/* Any value will do to go on with, as long as it differs between lanes. */
void give_loose_result(void)
{
    m.result.ending = EVALUATED_LOOSELY;
    Scalar *result = value_of(operand(2));
    for (uint32_t i = 0; i < operand(1)->scalars; i++) {
        for_each_lane(lane, m.active) result[i].lanes[lane] =
            encode_float((double)((lane * 7 + i + m.work) % 11) - 4.5, operand(1)->width);
        set_undefined(&result[i], 0);
    }
}

static bool may_be_fused(uint32_t operation)
{
    return operation == SpvOpFAdd || operation == SpvOpFSub || operation == SpvOpFMul ||
           operation == SpvOpVectorTimesScalar || operation == SpvOpMatrixTimesScalar ||
           operation == SpvOpOuterProduct;
}

/* Which scalar of an operand goes into scalar `i` of the result. */
static uint32_t source_scalar(uint32_t word, uint32_t i)
{
    if (opcode_of(m.instruction) != SpvOpOuterProduct)
        return i < operand(word)->type->scalars ? i : 0;
    uint32_t rows = operand(3)->type->count;
    return word == 3 ? i % rows : i / rows;
}

static bool run_by_component(uint32_t operation, uint32_t first)
{
    const Entry *source_type = operand(first)->type;
    uint32_t count = MIN(length_of(m.instruction) - first, MAX_OPERANDS);
    Scalar *result = value_of(operand(2));
    Step step = {.operation = operation, .width = source_type->width, .result_width = operand(1)->width};
    for (uint32_t i = 0; i < operand(1)->scalars; i++) {
        const Scalar *sources[MAX_OPERANDS];
        Mask undefined_lanes = 0;
        for (uint32_t k = 0; k < count; k++) {
            sources[k] = &value_of(operand(first + k))[source_scalar(first + k, i)];
            undefined_lanes |= sources[k]->undefined;
        }
        for_each_lane(lane, m.active)
        {
            for (uint32_t k = 0; k < count; k++)
                step.in[k] = sources[k]->lanes[lane];
            step.is_undefined = false;
            uint64_t bits = source_type->is_float ? float_step(&step) : integer_step(&step);
            result[i].lanes[lane] = low_bits(bits, step.result_width);
            undefined_lanes |= step.is_undefined ? bit(lane) : 0;
        }
        set_undefined(&result[i], undefined_lanes);
    }
    if (step.is_unknown && source_type->is_float && operand(1)->is_float) {
        give_loose_result();
        return true;
    }
    if (may_be_fused(operation) && !operand(2)->is_unfused)
        m.result.ending = EVALUATED_LOOSELY;
    return !step.is_unknown;
}

static void run_bitcast(void)
{
    const Entry *from = operand(3)->type, *to = operand(1);
    const Scalar *source = value_of(operand(3));
    Scalar *result = value_of(operand(2));
    Mask undefined_lanes = 0;
    for_each_lane(lane, m.active)
    {
        uint8_t bytes[4 * sizeof(uint64_t)];
        for (uint32_t i = 0; i < from->scalars; i++) {
            memcpy(bytes + i * from->width / 8, &source[i].lanes[lane], from->width / 8);
            bool is_nan = from->is_float && isnan(decode_float(source[i].lanes[lane], from->width));
            undefined_lanes |= source[i].undefined | (is_nan ? bit(lane) : 0);
        }
        for (uint32_t i = 0; i < to->scalars; i++)
            memcpy(&result[i].lanes[lane], bytes + i * to->width / 8, to->width / 8);
    }
    for (uint32_t i = 0; i < to->scalars; i++)
        set_undefined(&result[i], undefined_lanes);
}

static unsigned __int128 wide_result(SpvOp opcode, uint64_t a, uint64_t b, uint32_t width)
{
    switch (opcode) {
    case SpvOpIAddCarry: return (unsigned __int128)a + b;
    case SpvOpISubBorrow: return (unsigned __int128)(a < b) << width | low_bits(a - b, width);
    case SpvOpUMulExtended: return (unsigned __int128)a * b;
    default: return (__int128)sign_extend(a, width) * sign_extend(b, width);
    }
}

static void run_wide(SpvOp opcode)
{
    uint32_t count = operand(3)->type->scalars, width = operand(3)->type->width;
    const Scalar *a = value_of(operand(3)), *b = value_of(operand(4));
    Scalar *low = value_of(operand(2)), *high = low + count;
    for (uint32_t i = 0; i < count; i++) {
        for_each_lane(lane, m.active)
        {
            unsigned __int128 both = wide_result(opcode, a[i].lanes[lane], b[i].lanes[lane], width);
            low[i].lanes[lane] = low_bits(both, width);
            high[i].lanes[lane] = low_bits(both >> width, width);
        }
        set_undefined(&low[i], a[i].undefined | b[i].undefined);
        set_undefined(&high[i], a[i].undefined | b[i].undefined);
    }
}

static void run_any_or_all(Combiner combiner)
{
    Scalar *result = value_of(operand(2));
    const Scalar *source = value_of(operand(3));
    copy_scalars(result, source, 1, m.active);
    for (uint32_t i = 1; i < operand(3)->type->scalars; i++) {
        for_each_lane(lane, m.active) result->lanes[lane] =
            combine(combiner, result->lanes[lane], source[i].lanes[lane], 1);
        set_undefined(result, result->undefined | source[i].undefined);
    }
}

bool run_arithmetic(void)
{
    SpvOp opcode = opcode_of(m.instruction);
    if (opcode == SpvOpExtInst)
        return run_by_component(EXTENDED + m.instruction[4], 5);
    if (opcode < SpvOpConvertFToU || opcode > SpvOpBitCount)
        return false;
    if (opcode == SpvOpBitcast)
        run_bitcast();
    else if (opcode >= SpvOpIAddCarry && opcode <= SpvOpSMulExtended)
        run_wide(opcode);
    else if (opcode == SpvOpAny || opcode == SpvOpAll)
        run_any_or_all(opcode == SpvOpAny ? OR : AND);
    else
        return run_by_component(opcode, 3);
    return true;
}
