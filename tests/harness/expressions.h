/* Expressions over 32-bit unsigned variables, which can be both evaluated and written as GLSL. They live in
 * scratch memory. */
#pragma once

#include <stdint.h>

typedef struct Expression Expression;

const Expression *literal(uint32_t value);
/* `number` is its place among the values given to `evaluate`. */
const Expression *variable(const char *name, uint32_t number);
/* The operation is one of + - * / % & | ^, or > for a shift to the right, or m for the minimum. */
const Expression *binary(const Expression *x, char operation, const Expression *y);
/* table[x % length], where the shader has an array of that name. */
const Expression *looked_up(const Expression *x, uint32_t length);

uint32_t evaluate(const Expression *expression, const uint32_t *variables, const uint32_t *table);
const char *as_glsl(const Expression *expression);
