#include "imports.h"

#include <math.h>

/* ---- For atomics on halves. Unlike the C library's, these define which zero wins. ---- */

static float min_number(float a, float b)
{
    return isnan(b) || a < b || (a == b && signbit(a)) ? a : b;
}

static float max_number(float a, float b)
{
    return isnan(b) || a > b || (a == b && !signbit(a)) ? a : b;
}

/* ---- Halves, for processors without F16C. These give the bits that its instructions give, NaNs too. ---- */

enum { HALF_SIGN = 0x8000, HALF_INFINITY = 0x7c00, HALF_QUIET = 0x200, HALF_FRACTION = 0x3ff };

static float half_bits_to_float(uint16_t half)
{
    uint32_t sign = (uint32_t)(half & HALF_SIGN) << 16, magnitude = half & ~HALF_SIGN;
    if (magnitude > HALF_INFINITY)
        magnitude |= HALF_QUIET;
    if (magnitude >= HALF_INFINITY)
        return bits_float(sign | float_bits(INFINITY) | magnitude << 13);
    if (magnitude <= HALF_FRACTION)
        return bits_float(sign | float_bits((float)magnitude * 0x1p-24f));
    return bits_float(sign | ((magnitude << 13) + ((127 - 15) << 23)));
}

static uint16_t double_to_half_bits(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    uint16_t sign = bits >> 48 & HALF_SIGN;
    if (isnan(value))
        return sign | HALF_INFINITY | HALF_QUIET | (bits >> 42 & HALF_FRACTION);

    int exponent = (int)(bits >> 52 & 0x7ff) - 1023;
    if (exponent > 15)
        return sign | HALF_INFINITY;
    if (exponent < -25)
        return sign;

    /* The leading one, and any carry out of the rounding, add to the exponent's field. */
    int half_exponent = MAX(exponent, -14), dropped = 42 + half_exponent - exponent;
    uint64_t significand = (bits & ((1ull << 52) - 1)) | 1ull << 52;
    uint64_t to_nearest_even = (1ull << (dropped - 1)) - 1 + (significand >> dropped & 1);
    return sign | (((half_exponent + 14) << 10) + ((significand + to_nearest_even) >> dropped));
}

static uint16_t float_to_half_bits(float value)
{
    return double_to_half_bits(value);
}

/* The psABI passes a half in the low bits of the register that a float would take. */

static float half_register_to_float(float half)
{
    return half_bits_to_float(float_bits(half));
}

static float float_to_half_register(float value)
{
    return bits_float(double_to_half_bits(value));
}

static float double_to_half_register(double value)
{
    return bits_float(double_to_half_bits(value));
}

/* ---- The table ---- */

typedef void Routine(void);
#define IMPORT_ADDRESS(name, function) (Routine *)(function),
static Routine *const routines[] = {CODE_IMPORTS(IMPORT_ADDRESS)};

static size_t slot_offset(const CodeLayout *layout, uint32_t slot)
{
    return layout->size - (layout->import_count - slot) * sizeof(uint64_t);
}

static uint64_t slot_position(const CodeLayout *layout, const uint8_t *code, uint32_t slot)
{
    uint64_t position;
    memcpy(&position, code + slot_offset(layout, slot), sizeof position);
    return position;
}

bool imports_are_known(const CodeLayout *layout, const uint8_t *code)
{
    if (layout->import_count > layout->size / sizeof(uint64_t))
        return false;
    for (uint32_t slot = 0; slot < layout->import_count; slot++) {
        if (slot_position(layout, code, slot) >= COUNT_OF(routines))
            return false;
    }
    return true;
}

void imports_bind(const CodeLayout *layout, uint8_t *code)
{
    for (uint32_t slot = 0; slot < layout->import_count; slot++) {
        uint64_t address = (uintptr_t)routines[slot_position(layout, code, slot)];
        memcpy(code + slot_offset(layout, slot), &address, sizeof address);
    }
}
