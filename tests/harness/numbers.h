/* The scalar types of shaders, for models in C. Integers travel as their bits, and floats as doubles. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    const char *name; /* in GLSL */
    uint32_t bytes;
    bool is_signed;
    uint32_t fraction_bits; /* 0 for an integer */
} Scalar;

extern const Scalar U8, I8, U16, I16, U32, I32, U64, I64, F16, BF16, F32, F64;

/* Elements of an array. Reading extends the sign of a signed integer. */
uint64_t read_bits(const Scalar *type, const void *array, size_t index);
void write_bits(const Scalar *type, void *array, size_t index, uint64_t bits);

double decode_float(const Scalar *type, uint64_t bits);
/* Rounds once, to the nearest even. A NaN becomes the positive quiet one. */
uint64_t encode_float(const Scalar *type, double value);

/* In scratch memory: any integers, or floats within 4 of zero that use their whole fraction. */
void *random_numbers(const Scalar *type, size_t count, uint64_t *seed);
