/* Compute shaders that grow in one direction: wide switches, long chains, deep nesting and large aggregates.
 * Each turns the word of each of its invocations into another, which a function in C predicts. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

enum { SHAPE_INVOCATIONS = 32 };

typedef struct {
    const char *name;
    /* Writes a function `uint change(uint v)` of a length that is linear in `size`. */
    void (*write)(FILE *out, uint32_t size);
    uint32_t (*predict)(uint32_t v, uint32_t size);
    uint32_t largest; /* size, at which it is measured */
    bool optimised;   /* by spirv-opt -O */
} Shape;

extern const Shape shapes[];
extern const size_t shape_count;
const Shape *shape_named(const char *name); /* which must exist */

char *shape_source(const Shape *shape, uint32_t size); /* GLSL, for the caller to free */

/* The buffer at binding 0 has a word for each invocation, and then `size` words that hold their own index. */
uint32_t shape_input(uint32_t word, uint32_t size);
static inline uint32_t shape_word_count(uint32_t size)
{
    return SHAPE_INVOCATIONS + size;
}
