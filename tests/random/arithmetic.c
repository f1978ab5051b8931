/* Arithmetic, with each operand brought into the range where the result is defined. */
#include "generator.h"

typedef enum {
    ANY_OPERANDS,
    DIVISOR,      /* the second is neither 0 nor -1 */
    NOT_NEGATIVE, /* and neither is negative, which Vulkan asks of remainders */
    SHIFT_COUNT,
} Guard;

typedef struct {
    SpvOp opcode;
    enum GLSLstd450 function; /* where there is no opcode */
    uint32_t operands;
    Guard guard;
    bool only_unsigned, only_32_bits, not_64_bits;
} Operator;

static const Operator integer_operators[] = {
    {.opcode = SpvOpIAdd, .operands = 2},
    {.opcode = SpvOpIAdd, .operands = 2},
    {.opcode = SpvOpISub, .operands = 2},
    {.opcode = SpvOpIMul, .operands = 2},
    {.opcode = SpvOpBitwiseXor, .operands = 2},
    {.opcode = SpvOpBitwiseAnd, .operands = 2},
    {.opcode = SpvOpBitwiseOr, .operands = 2},
    {.opcode = SpvOpNot, .operands = 1},
    {.opcode = SpvOpSNegate, .operands = 1},
    {.opcode = SpvOpShiftLeftLogical, .operands = 2, .guard = SHIFT_COUNT},
    {.opcode = SpvOpShiftRightLogical, .operands = 2, .guard = SHIFT_COUNT},
    {.opcode = SpvOpShiftRightArithmetic, .operands = 2, .guard = SHIFT_COUNT},
    {.opcode = SpvOpUDiv, .operands = 2, .guard = DIVISOR, .only_unsigned = true},
    {.opcode = SpvOpUMod, .operands = 2, .guard = DIVISOR, .only_unsigned = true},
    {.opcode = SpvOpSDiv, .operands = 2, .guard = DIVISOR},
    {.opcode = SpvOpSRem, .operands = 2, .guard = NOT_NEGATIVE},
    {.opcode = SpvOpSMod, .operands = 2, .guard = NOT_NEGATIVE},
    {.opcode = SpvOpBitCount, .operands = 1, .only_32_bits = true},
    {.opcode = SpvOpBitReverse, .operands = 1, .only_32_bits = true},
    {.function = GLSLstd450UMin, .operands = 2},
    {.function = GLSLstd450UMax, .operands = 2},
    {.function = GLSLstd450SMin, .operands = 2},
    {.function = GLSLstd450SMax, .operands = 2},
    {.function = GLSLstd450SAbs, .operands = 1},
    {.function = GLSLstd450SSign, .operands = 1},
    {.function = GLSLstd450FindILsb, .operands = 1, .only_32_bits = true},
    {.function = GLSLstd450FindUMsb, .operands = 1, .only_32_bits = true},
    {.function = GLSLstd450FindSMsb, .operands = 1, .only_32_bits = true},
};

/* IEEE 754 fixes these results. */
static const Operator exact_operators[] = {
    {.opcode = SpvOpFAdd, .operands = 2},         {.opcode = SpvOpFAdd, .operands = 2},
    {.opcode = SpvOpFSub, .operands = 2},         {.opcode = SpvOpFSub, .operands = 2},
    {.opcode = SpvOpFMul, .operands = 2},         {.opcode = SpvOpFMul, .operands = 2},
    {.opcode = SpvOpFMul, .operands = 2},         {.opcode = SpvOpFDiv, .operands = 2},
    {.opcode = SpvOpFNegate, .operands = 1},      {.function = GLSLstd450FAbs, .operands = 1},
    {.function = GLSLstd450Floor, .operands = 1}, {.function = GLSLstd450Ceil, .operands = 1},
    {.function = GLSLstd450Trunc, .operands = 1}, {.function = GLSLstd450RoundEven, .operands = 1},
    {.function = GLSLstd450Sqrt, .operands = 1},
};

/* The driver chooses these results, and promises only that no setting changes them. */
static const Operator loose_operators[] = {
    {.function = GLSLstd450FMix, .operands = 3},
    {.function = GLSLstd450Fma, .operands = 3},
    {.function = GLSLstd450FMin, .operands = 2},
    {.function = GLSLstd450FMax, .operands = 2},
    {.function = GLSLstd450FClamp, .operands = 3},
    {.function = GLSLstd450SmoothStep, .operands = 3},
    {.function = GLSLstd450Step, .operands = 2},
    {.function = GLSLstd450Fract, .operands = 1},
    {.function = GLSLstd450InverseSqrt, .operands = 1},
    {.function = GLSLstd450Normalize, .operands = 1},
    {.function = GLSLstd450Reflect, .operands = 2},
    {.opcode = SpvOpFMod, .operands = 2},
    {.function = GLSLstd450Pow, .operands = 2, .not_64_bits = true},
    {.function = GLSLstd450Pow, .operands = 2, .not_64_bits = true},
    {.function = GLSLstd450Sin, .operands = 1, .not_64_bits = true},
    {.function = GLSLstd450Cos, .operands = 1, .not_64_bits = true},
    {.function = GLSLstd450Exp, .operands = 1, .not_64_bits = true},
    {.function = GLSLstd450Log2, .operands = 1, .not_64_bits = true},
    {.function = GLSLstd450Radians, .operands = 1, .not_64_bits = true},
};

static Value unfused(Value value)
{
    if (!HAS(loose_floats) || chance(10))
        DECORATE(value.id, SpvDecorationNoContraction);
    return value;
}

static Value guarded_operand(const Type *type, Guard guard, uint32_t depth)
{
    uint32_t width = scalar_of(type)->width;
    if (guard == ANY_OPERANDS)
        return some_value(type, depth);
    if (!chance(50))
        return constant(type, guard == SHIFT_COUNT ? choose(width) : 1 + choose(17));
    if (guard == SHIFT_COUNT)
        return with(SpvOpBitwiseAnd, some_value(shaped_like(type, some_integer_type()), depth), width - 1);
    uint64_t kept = guard == NOT_NEGATIVE ? low_bits(UINT64_MAX, width - 1) : ~UINT64_C(2);
    return with(SpvOpBitwiseOr, with(SpvOpBitwiseAnd, some_value(type, depth), kept), 4);
}

static Value apply(const Operator *chosen, const Type *type, uint32_t depth)
{
    const Type *scalar = scalar_of(type);
    if ((chosen->only_unsigned && scalar->is_signed) || (chosen->only_32_bits && scalar->width != 32) ||
        (chosen->not_64_bits && scalar->width == 64))
        chosen = scalar->kind == FLOAT ? exact_operators : integer_operators;

    Value first = some_value(type, depth);
    if (chosen->guard == NOT_NEGATIVE)
        first = with(SpvOpShiftRightLogical, first, 1);
    uint32_t operands[5] = {g.glsl, chosen->function, first.id};
    for (uint32_t i = 1; i < chosen->operands; i++)
        operands[2 + i] = guarded_operand(type, chosen->guard, depth).id;
    if (chosen->function)
        return operation(type, SpvOpExtInst, operands, 2 + chosen->operands);
    Value result = operation(type, chosen->opcode, operands + 2, chosen->operands);
    return scalar->kind == FLOAT ? unfused(result) : result;
}

static Value bit_field(const Type *type, uint32_t depth)
{
    NOTE(bit_field);
    Value base = some_value(type, depth), offset, count;
    if (chance(50)) {
        offset = with(SpvOpBitwiseAnd, varying_word(), 15);
        count = below(varying_word(), 18);
    } else {
        uint32_t start = choose(33);
        offset = constant(g.word, start);
        count = constant(g.word, chance(30) ? 32 - start : choose(33 - start));
    }
    if (chance(33))
        return OP(type, SpvOpBitFieldInsert, base.id, some_value(type, 0).id, offset.id, count.id);
    return OP(type, chance(50) ? SpvOpBitFieldSExtract : SpvOpBitFieldUExtract, base.id, offset.id, count.id);
}

static Value half_of_wide_result(const Type *type, uint32_t depth)
{
    NOTE(wide_result);
    static const SpvOp opcodes[] = {SpvOpIAddCarry, SpvOpISubBorrow, SpvOpUMulExtended, SpvOpSMulExtended};
    const Type *pair = intern((Type){.kind = STRUCTURE, .count = 2, .members = {type, type}});
    Value a = some_value(type, depth), b = some_value(type, 0);
    Value both = OP(pair, CHOOSE_FROM(opcodes), a.id, b.id);
    return OP(type, SpvOpCompositeExtract, both.id, chance(75));
}

/* From a type with as many bits in all, which may have another number of components. */
static Value reinterpret(const Type *type, const Type *scalar, uint32_t depth)
{
    uint32_t bits = scalar_of(type)->width * type->scalars, count = bits / scalar->width;
    if (bits % scalar->width || count > 4 || scalar == scalar_of(type) ||
        MAX(count, type->scalars) % MIN(count, type->scalars))
        return some_value(type, depth);
    Value source = some_value(vector_of(scalar, count), depth);
    return OP(type, SpvOpBitcast, (scalar->kind == FLOAT ? without_nan(source) : source).id);
}

static Value truncate_float(Value source, const Type *type)
{
    const Type *to = scalar_of(type);
    bool is_signed = to->is_signed || chance(40);
    double limit = (double)(UINT64_C(1) << (to->width - 1)) * (is_signed ? 1 : 2);
    Value size = GLSL(source.type, GLSLstd450FAbs, source.id);
    Value bound = constant(source.type, encode_float(limit, scalar_of(source.type)->width));
    Value fits = OP(shaped_like(type, g.boolean), SpvOpFOrdLessThan, size.id, bound.id);
    Value safe =
        OP(source.type, SpvOpSelect, fits.id, is_signed ? source.id : size.id, constant(source.type, 0).id);
    return OP(type, is_signed ? SpvOpConvertFToS : SpvOpConvertFToU, safe.id);
}

static Value conversion(const Type *type, uint32_t depth)
{
    const Type *to = scalar_of(type), *from = chance(50) ? some_float_type() : NULL;
    if (!from)
        from = some_integer_type();
    if (chance(25))
        return reinterpret(type, from, depth);
    Value source = some_value(shaped_like(type, from), depth);
    if (from == to)
        return source;
    NOTE(conversion);
    if (from->kind == FLOAT)
        return to->kind == FLOAT ? OP(type, SpvOpFConvert, source.id) : truncate_float(source, type);
    if (to->kind == FLOAT)
        return OP(type, chance(50) ? SpvOpConvertSToF : SpvOpConvertUToF, source.id);
    if (from->width != to->width && chance(40))
        return OP(type, SpvOpSConvert, source.id);
    return convert_integer(source, type);
}

static Value binary(const Type *type, SpvOp opcode, const Type *left, const Type *right, uint32_t depth)
{
    Value a = some_value(left, depth), b = some_value(right, depth);
    return OP(type, opcode, a.id, b.id);
}

static Value some_logic(const Type *type, uint32_t depth)
{
    enum { COMPARE_INTEGERS, COMPARE_FLOATS, CLASSIFY, COMBINE, NEGATE, REDUCE };
    const Type *number = some_float_type();
    uint32_t floats = number != NULL, reduces = HAS(vectors) && type->kind == BOOLEAN;
    uint32_t kind = choose_weighted(LIST(6, 6 * floats, floats, 2, 1, 2 * reduces));
    const Type *compared =
        shaped_like(type, number && kind != COMPARE_INTEGERS ? number : some_integer_type());
    switch (kind) {
    case COMPARE_INTEGERS:
        return binary(type, SpvOpIEqual + choose(SpvOpFOrdEqual - SpvOpIEqual), compared, compared, depth);
    case COMPARE_FLOATS:
        return binary(type, SpvOpFOrdEqual + choose(SpvOpFUnordGreaterThanEqual - SpvOpFOrdEqual + 1),
                      compared, compared, depth);
    case COMBINE:
        return binary(type, SpvOpLogicalEqual + choose(SpvOpLogicalNot - SpvOpLogicalEqual), type, type,
                      depth);
    case NEGATE: return OP(type, SpvOpLogicalNot, some_value(type, depth).id);
    case CLASSIFY: {
        Value tested = some_value(compared, depth);
        return OP(type, chance(50) ? SpvOpIsInf : SpvOpIsNan, tested.id);
    }
    default: {
        Value tested = some_value(vector_of(type, 2 + choose(3)), depth);
        return OP(type, chance(50) ? SpvOpAll : SpvOpAny, tested.id);
    }
    }
}

static const Type *matrix_of(const Type *column, uint32_t count)
{
    return intern((Type){.kind = MATRIX, .element = column, .count = count});
}

static Value sum_of_products(const Type *type, uint32_t depth)
{
    const Type *vector = vector_of(scalar_of(type), 2 + choose(3));
    if (type->kind == FLOAT)
        return binary(type, SpvOpDot, vector, vector, depth);
    if (chance(50))
        return binary(type, SpvOpVectorTimesMatrix, vector, matrix_of(vector, type->count), 0);
    return binary(type, SpvOpMatrixTimesVector, matrix_of(type, vector->count), vector, 0);
}

static Value some_float_arithmetic(const Type *type, uint32_t depth)
{
    enum { EXACT, CONVERT, SCALE, LOOSE, PRODUCTS };
    uint32_t loose = HAS(loose_floats);
    uint32_t kind = choose_weighted(LIST(12, 3, type->kind == VECTOR, 6 * loose, 2 * loose));
    if (kind >= LOOSE)
        NOTE(loose_float);
    switch (kind) {
    case EXACT: return apply(&CHOOSE_FROM(exact_operators), type, depth);
    case CONVERT: return conversion(type, depth);
    case SCALE: return unfused(binary(type, SpvOpVectorTimesScalar, type, type->element, depth));
    case LOOSE: return apply(&CHOOSE_FROM(loose_operators), type, depth);
    default: return sum_of_products(type, depth);
    }
}

Value some_arithmetic(const Type *type, uint32_t depth)
{
    enum { OPERATOR, CONVERT, BIT_FIELD, WIDE };
    const Type *scalar = scalar_of(type);
    if (scalar->kind != INTEGER)
        return (scalar->kind == FLOAT ? some_float_arithmetic : some_logic)(type, depth);
    switch (choose_weighted(LIST(18, 5, 2 * (scalar->width == 32), !scalar->is_signed))) {
    case OPERATOR: return apply(&CHOOSE_FROM(integer_operators), type, depth);
    case CONVERT: return conversion(type, depth);
    case BIT_FIELD: return bit_field(type, depth);
    default: return half_of_wide_result(type, depth);
    }
}

Value some_matrix_arithmetic(const Type *type, uint32_t depth)
{
    enum { SCALE, TRANSPOSE, OUTER, MULTIPLY };
    const Type *column = type->element, *row = vector_of(column->element, type->count);
    switch (choose_weighted(LIST(1, 1, 1, HAS(loose_floats)))) {
    case SCALE: return unfused(binary(type, SpvOpMatrixTimesScalar, type, column->element, depth));
    case TRANSPOSE: return OP(type, SpvOpTranspose, some_value(matrix_of(row, column->count), depth).id);
    case OUTER: return unfused(binary(type, SpvOpOuterProduct, column, row, depth));
    default: return binary(type, SpvOpMatrixTimesMatrix, type, matrix_of(row, type->count), 0);
    }
}
