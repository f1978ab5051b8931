#include "numbers.h"
#include "harness.h"

#include <math.h>

const Scalar U8 = {"uint8_t", 1}, I8 = {"int8_t", 1, true};
const Scalar U16 = {"uint16_t", 2}, I16 = {"int16_t", 2, true};
const Scalar U32 = {"uint", 4}, I32 = {"int", 4, true};
const Scalar U64 = {"uint64_t", 8}, I64 = {"int64_t", 8, true};
const Scalar F16 = {"float16_t", 2, .fraction_bits = 10}, BF16 = {"bfloat16_t", 2, .fraction_bits = 7};
const Scalar F32 = {"float", 4, .fraction_bits = 23}, F64 = {"double", 8, .fraction_bits = 52};

static uint64_t sign_bit(const Scalar *type)
{
    return UINT64_C(1) << (8 * type->bytes - 1);
}

uint64_t read_bits(const Scalar *type, const void *array, size_t index)
{
    uint64_t bits = 0, sign = type->is_signed ? sign_bit(type) : 0;
    memcpy(&bits, (const char *)array + index * type->bytes, type->bytes);
    return (bits ^ sign) - sign;
}

void write_bits(const Scalar *type, void *array, size_t index, uint64_t bits)
{
    memcpy((char *)array + index * type->bytes, &bits, type->bytes);
}

static uint64_t infinity_of(const Scalar *type)
{
    return sign_bit(type) - (UINT64_C(1) << type->fraction_bits);
}

/* Of the smallest normal number. */
static int least_exponent(const Scalar *type)
{
    return 1 - (int)(infinity_of(type) >> type->fraction_bits >> 1);
}

double decode_float(const Scalar *type, uint64_t bits)
{
    uint64_t magnitude = bits & (sign_bit(type) - 1), infinity = infinity_of(type);
    uint64_t doublings = MAX(magnitude >> type->fraction_bits, 1) - 1;
    double value = ldexp((double)(magnitude - (doublings << type->fraction_bits)),
                         (int)doublings + least_exponent(type) - (int)type->fraction_bits);
    if (magnitude >= infinity)
        value = magnitude == infinity ? INFINITY : NAN;
    return bits & sign_bit(type) ? -value : value;
}

uint64_t encode_float(const Scalar *type, double value)
{
    uint64_t sign = signbit(value) ? sign_bit(type) : 0, infinity = infinity_of(type);
    if (isnan(value))
        return infinity | infinity >> 1;
    if (isinf(value) || value == 0)
        return sign | (value == 0 ? 0 : infinity);
    int exponent = MAX(ilogb(value), least_exponent(type));
    uint64_t units = (uint64_t)nearbyint(ldexp(fabs(value), (int)type->fraction_bits - exponent));
    return sign | MIN(((uint64_t)(exponent - least_exponent(type)) << type->fraction_bits) + units, infinity);
}

void *random_numbers(const Scalar *type, size_t count, uint64_t *seed)
{
    void *numbers = scratch_random(count * type->bytes, seed);
    for (size_t i = 0; type->fraction_bits && i < count; i++)
        write_bits(type, numbers, i, encode_float(type, 4 * sin(random_bits(seed))));
    return numbers;
}
