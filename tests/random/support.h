/* Small helpers. Nothing in this folder includes a header of the driver. */
#pragma once

#include <spirv/unified1/GLSL.std.450.h>
#include <spirv/unified1/spirv.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define ALIGN_UP(value, alignment) (((value) + (alignment) - 1) / (alignment) * (alignment))

enum { HEADER_WORDS = 5, HEADER_BOUND = 3 };

/* A growing list. All-zero is an empty one, and its owner frees `words`. */
typedef struct {
    uint32_t *words, count, capacity;
} Words;

void append(Words *list, const uint32_t *words, uint32_t count);

/* Zeroed memory that lasts until free_temporaries. */
void *temporary(size_t size);
void free_temporaries(void);

uint32_t next_random(uint64_t *state);

/* For faults of the test itself, or of its surroundings. */
void give_up(const char *format, ...) __attribute__((noreturn, format(printf, 1, 2)));

static inline uint64_t low_bits(uint64_t bits, uint32_t width)
{
    return width < 64 ? bits & ((UINT64_C(1) << width) - 1) : bits;
}

static inline int64_t sign_extend(uint64_t bits, uint32_t width)
{
    return (int64_t)(bits << (-width & 63)) >> (-width & 63);
}

/* Between a number and the bits of a float of 16, 32 or 64 bits, rounding to nearest even. */
double decode_float(uint64_t bits, uint32_t width);
uint64_t encode_float(double number, uint32_t width);
