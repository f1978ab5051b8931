/* Linear algebra. Matrices are stored column by column. */
#include "../maths.h"
#include "reader.h"

/* `inner` is the number of columns on the left, and of rows on the right. */
static void define_product(Reader *r, const Numbers *left, const Numbers *right, uint32_t inner)
{
    if (!inner || left->count % inner || right->count % inner || inner > MAX_VECTOR)
        reject_instruction(r, "multiplies sizes that do not match");
    uint32_t rows = left->count / inner, columns = right->count / inner;
    if (rows > MAX_VECTOR || columns > MAX_VECTOR)
        reject_instruction(r, "has a result that is too large");
    Numbers result = {.count = rows * columns};
    for (uint32_t i = 0; i < result.count; i++) {
        IrNode *row[MAX_VECTOR];
        for (uint32_t k = 0; k < inner; k++)
            row[k] = left->at[k * rows + i % rows];
        result.at[i] = ir_dot(&r->builder, row, right->at + (size_t)(i / rows * inner), inner);
    }
    define_result(r, result.at, result.count);
}

static void read_transpose(Reader *r)
{
    const Type *type = value_at(r, 3)->type;
    if (type->op != SpvOpTypeMatrix)
        reject_instruction(r, "needs a matrix");
    IrNode **matrix = scalars_at(r, 3, type->scalar_count), *result[MAX_VECTOR * MAX_VECTOR];
    for (uint32_t i = 0; i < type->scalar_count; i++)
        result[i] = matrix[i % type->length * type->element->length + i / type->length];
    define_result(r, result, type->scalar_count);
}

bool read_matrix(Reader *r)
{
    SpvOp op = opcode(r);
    if (op == SpvOpTranspose) {
        read_transpose(r);
        return true;
    }
    if (op < SpvOpVectorTimesScalar || op > SpvOpDot)
        return false;
    Numbers left = numbers_at(r, 3), right = numbers_at(r, 4);
    if (op == SpvOpVectorTimesScalar || op == SpvOpMatrixTimesScalar) {
        for (uint32_t i = 0; i < left.count; i++)
            left.at[i] = ir_binary(&r->builder, ir_is_float(right.at[0]->type) ? IR_FMUL : IR_IMUL,
                                   left.at[i], right.at[0]);
        define_result(r, left.at, left.count);
    } else {
        define_product(r, &left, &right, op == SpvOpOuterProduct ? 1 : value_at(r, 3)->type->length);
    }
    return true;
}

/* The determinant of the given rows and columns, a bit each. Value numbering shares the smaller ones. */
static IrNode *minor_of(Builder *b, IrNode *const *matrix, uint32_t side, uint32_t rows, uint32_t columns)
{
    IrNode *const *column = matrix + (size_t)__builtin_ctz(columns) * side;
    uint32_t other_columns = columns & (columns - 1);
    IrNode *sum = NULL;
    bool subtract = false;
    for_each_bit (row, rows) {
        IrNode *term = other_columns
                           ? ir_binary(b, IR_FMUL, column[row],
                                       minor_of(b, matrix, side, rows & ~(1U << row), other_columns))
                           : column[row];
        sum = sum ? ir_binary(b, subtract ? IR_FSUB : IR_FADD, sum, term) : term;
        subtract = !subtract;
    }
    return sum;
}

IrNode *matrix_determinant(Builder *b, IrNode *const *matrix, uint32_t side)
{
    return minor_of(b, matrix, side, (1U << side) - 1, (1U << side) - 1);
}

void matrix_invert(Builder *b, IrNode *const *matrix, uint32_t side, IrNode **inverse)
{
    uint32_t all = (1U << side) - 1;
    IrNode *scale = ir_reciprocal(b, matrix_determinant(b, matrix, side));
    for (uint32_t column = 0; column < side; column++) {
        for (uint32_t row = 0; row < side; row++) {
            IrNode *cofactor = minor_of(b, matrix, side, all & ~(1U << column), all & ~(1U << row));
            inverse[column * side + row] =
                ir_binary(b, IR_FMUL, cofactor, (row + column) % 2 ? ir_unary(b, IR_FNEG, scale) : scale);
        }
    }
}
