/* Constant folding. Each result has the bits that the generated code would give. */
#include "builder.h"

#include <math.h>

static double half_to_double(uint64_t bits)
{
    int exponent = (int)(bits >> 10 & 31);
    double fraction = (double)(bits & 1023);
    double magnitude = exponent == 31 ? (fraction != 0 ? NAN : INFINITY)
                       : exponent     ? ldexp(1024 + fraction, exponent - 25)
                                      : ldexp(fraction, -24);
    return bits & 0x8000 ? -magnitude : magnitude;
}

static uint64_t double_to_half(double value)
{
    uint64_t sign = signbit(value) ? 0x8000 : 0;
    double magnitude = fabs(value);
    if (!(magnitude < 65520))
        return sign | (isnan(value) ? 0x7e00 : 0x7c00);
    int exponent = magnitude < 0x1p-14 ? -14 : ilogb(magnitude);
    /* The leading one, and a carry from rounding, add to the exponent field. */
    return sign | (((uint64_t)(exponent + 14) << 10) + (uint64_t)nearbyint(ldexp(magnitude, 10 - exponent)));
}

static double bits_to_float(IrType type, uint64_t bits)
{
    double wide;
    memcpy(&wide, &bits, sizeof wide);
    if (type == IR_BF16)
        return bits_float((uint32_t)bits << 16);
    return type == IR_F16 ? half_to_double(bits) : type == IR_F32 ? bits_float((uint32_t)bits) : wide;
}

uint64_t ir_float_to_bits(IrType type, double value)
{
    uint64_t wide;
    memcpy(&wide, &value, sizeof wide);
    return type == IR_F16 ? double_to_half(value) : type == IR_F32 ? float_bits((float)value) : wide;
}

double ir_float_value(const IrNode *constant)
{
    return bits_to_float(constant->type, constant->immediate);
}

static int64_t sign_extend(IrType type, uint64_t bits)
{
    return ir_signed_value(&(IrNode){.type = type, .immediate = bits});
}

static uint64_t reverse_bits(uint64_t value, uint32_t width)
{
    uint64_t reversed = 0;
    for (uint32_t i = 0; i < width; i++)
        reversed = reversed << 1 | (value >> i & 1);
    return reversed;
}

static uint64_t fold_integer(IrOp op, IrType type, uint64_t x, uint64_t y)
{
    uint32_t width = ir_bits(type), shift = (uint32_t)y & (width - 1);
    int64_t signed_x = sign_extend(type, x), signed_y = sign_extend(type, y);
    switch (op) {
    case IR_IADD: return x + y;
    case IR_ISUB: return x - y;
    case IR_IMUL: return x * y;
    case IR_UDIV: return y ? x / y : x;
    case IR_SDIV: return signed_y == -1 ? -x : y ? (uint64_t)(signed_x / signed_y) : x;
    case IR_UMIN: return MIN(x, y);
    case IR_UMAX: return MAX(x, y);
    case IR_SMIN: return signed_x < signed_y ? x : y;
    case IR_SMAX: return signed_x > signed_y ? x : y;
    case IR_AND: return x & y;
    case IR_OR: return x | y;
    case IR_XOR: return x ^ y;
    case IR_SHL: return x << shift;
    case IR_USHR: return x >> shift;
    case IR_SSHR: return (uint64_t)(signed_x >> shift);
    case IR_POPCOUNT: return __builtin_popcountll(x);
    case IR_LEADING_ZEROS: return x ? __builtin_clzll(x) - (64 - width) : width;
    case IR_TRAILING_ZEROS: return x ? (uint32_t)__builtin_ctzll(x) : width;
    case IR_REVERSE_BITS: return reverse_bits(x, width);
    case IR_IEQ: return x == y;
    case IR_ULT: return x < y;
    default: return signed_x < signed_y;
    }
}

/* A double holds over twice the digits of a float, so rounding twice is harmless but for the FMA. */
static uint64_t fold_float(IrOp op, IrType type, const uint64_t bits[3])
{
    double x = bits_to_float(type, bits[0]), y = bits_to_float(type, bits[1]),
           z = bits_to_float(type, bits[2]);
    uint64_t magnitude = ir_all_ones(type) >> 1;
    double result;
    switch (op) {
    case IR_FADD: result = x + y; break;
    case IR_FSUB: result = x - y; break;
    case IR_FMUL: result = x * y; break;
    case IR_FDIV: result = x / y; break;
    case IR_FMA: result = type == IR_F32 ? fmaf((float)x, (float)y, (float)z) : fma(x, y, z); break;
    case IR_SQRT: result = sqrt(x); break;
    case IR_FLOOR: result = floor(x); break;
    case IR_CEIL: result = ceil(x); break;
    case IR_TRUNC: result = trunc(x); break;
    case IR_ROUND: result = nearbyint(x); break;
    case IR_FMIN: return bits[x < y ? 0 : 1];
    case IR_FMAX: return bits[x > y ? 0 : 1];
    case IR_FNEG: return bits[0] ^ (magnitude + 1);
    case IR_FABS: return bits[0] & magnitude;
    case IR_FEQ: return x == y;
    case IR_FLT: return x < y;
    default: return x <= y;
    }
    return ir_float_to_bits(type, result);
}

static uint64_t saturate(double value, IrType type, bool is_signed)
{
    uint64_t highest = ir_all_ones(type) >> is_signed;
    double limit = ldexp(1, (int)ir_bits(type) - is_signed);
    if (value >= limit)
        return highest;
    if (!(value > (is_signed ? -limit : 0)))
        return ~highest;
    return is_signed ? (uint64_t)(int64_t)value : (uint64_t)value;
}

static uint64_t dot_bytes(uint64_t signs, const uint64_t words[2])
{
    int64_t sum = 0;
    for (uint32_t shift = 0; shift < 32; shift += 8) {
        int64_t product = 1;
        for (uint32_t i = 0; i < 2; i++) {
            uint8_t byte = (uint8_t)(words[i] >> shift);
            product *= signs >> i & 1 ? sign_extend(IR_I8, byte) : byte;
        }
        sum += product;
    }
    return (uint64_t)sum;
}

static bool fold_other(const IrNode *operation, const uint64_t bits[3], uint64_t *result)
{
    IrType from = operation->operands[0]->type, to = operation->type;
    uint64_t x = bits[0];
    int64_t signed_x = sign_extend(from, x);
    switch (operation->op) {
    case IR_SELECT: *result = x ? bits[1] : bits[2]; return true;
    case IR_DOT_BYTES: *result = dot_bytes(operation->immediate, bits); return true;
    case IR_URESIZE:
    case IR_BITCAST:
    case IR_PERMUTE:
    case IR_SHUFFLE: *result = x; return true;
    case IR_WIDEN_INDEX:
    case IR_SRESIZE: *result = (uint64_t)signed_x; return true;
    case IR_FRESIZE: *result = ir_float_to_bits(to, bits_to_float(from, x)); return true;
    case IR_FLOAT_TO_U:
    case IR_FLOAT_TO_S:
        *result = saturate(bits_to_float(from, x), to, operation->op == IR_FLOAT_TO_S);
        return true;
    case IR_U_TO_FLOAT:
        *result = ir_float_to_bits(to, to == IR_F32 ? (double)(float)x : (double)x);
        return true;
    case IR_S_TO_FLOAT:
        *result = ir_float_to_bits(to, to == IR_F32 ? (double)(float)signed_x : (double)signed_x);
        return true;
    default: return false;
    }
}

bool ir_fold(const IrNode *operation, const uint64_t *operands, uint64_t *result)
{
    uint64_t bits[3] = {0};
    memcpy(bits, operands, operation->operand_count * sizeof *bits);
    uint32_t traits = ir_traits(operation->op);
    if (traits & IR_ON_INTEGERS)
        *result = fold_integer(operation->op, operation->operands[0]->type, bits[0], bits[1]);
    else if (traits & IR_ON_FLOATS)
        *result = fold_float(operation->op, operation->operands[0]->type, bits);
    else if (!fold_other(operation, bits, result))
        return false;
    *result &= ir_all_ones(operation->type);
    return true;
}
