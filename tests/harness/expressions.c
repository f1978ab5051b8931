#include "expressions.h"
#include "harness.h"

enum { LITERAL = 1, VARIABLE, LOOK_UP };

struct Expression {
    char operation;
    uint32_t value;
    const Expression *x, *y;
    const char *glsl;
};

const Expression *literal(uint32_t value)
{
    return KEPT(Expression, LITERAL, value, .glsl = text("%uu", value));
}

const Expression *variable(const char *name, uint32_t number)
{
    return KEPT(Expression, VARIABLE, number, .glsl = name);
}

const Expression *binary(const Expression *x, char operation, const Expression *y)
{
    const char *glsl = operation == 'm'   ? text("min(%s, %s)", x->glsl, y->glsl)
                       : operation == '>' ? text("(%s >> %s)", x->glsl, y->glsl)
                                          : text("(%s %c %s)", x->glsl, operation, y->glsl);
    return KEPT(Expression, operation, 0, x, y, glsl);
}

const Expression *looked_up(const Expression *x, uint32_t length)
{
    x = binary(x, '%', literal(length));
    return KEPT(Expression, LOOK_UP, 0, x, .glsl = text("table[%s]", x->glsl));
}

uint32_t evaluate(const Expression *expression, const uint32_t *variables, const uint32_t *table)
{
    uint32_t x = expression->x ? evaluate(expression->x, variables, table) : 0;
    uint32_t y = expression->y ? evaluate(expression->y, variables, table) : 0;
    switch (expression->operation) {
    case LITERAL: return expression->value;
    case VARIABLE: return variables[expression->value];
    case LOOK_UP: return table[x];
    case '+': return x + y;
    case '-': return x - y;
    case '*': return x * y;
    case '/': return y ? x / y : x;
    case '%': return y ? x % y : x;
    case '&': return x & y;
    case '|': return x | y;
    case '^': return x ^ y;
    case '>': return x >> y % 32;
    case 'm': return MIN(x, y);
    default: gpu_fail("there is no operation %c", expression->operation);
    }
}

const char *as_glsl(const Expression *expression)
{
    return expression->glsl;
}
